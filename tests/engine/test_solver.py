import numpy as np
import pytest
from scipy.integrate import solve_ivp

import odefit
from odefit.engine.jumps import ADD, MULTIPLY, PULL, Jump
from odefit.engine.solver import Solver
from odefit.models.catalogue import GROWTH_LAWS, PREDATOR_EQUATIONS, RESPONSES
from odefit.models.expression import evaluate

TYPICAL = {
    "r": 0.9, "K": 8.0, "p": 1.5, "A": 0.2, "a": 0.5, "h": 0.6, "b": 0.3, "m": 0.6, "theta": 1.4,
    "w": 0.4, "Ni": 6.0, "z": 0.99, "c": 0.8, "tau": 1.0, "Pc": 1.5, "v": 2.2, "e": 0.6,
    "mu": 0.3, "d": 0.05, "s": 0.4, "k": 0.5, "N0": 3.0, "P0": 1.0,
}  # fmt: skip
MODELS = [
    *({"response": name} for name in RESPONSES),
    *({"growth": name} for name in GROWTH_LAWS),
    *({"predator": name} for name in PREDATOR_EQUATIONS),
    {"response": "theta-sigmoid+refuge+interference"},
    {"inflow": "0.3*(1 + sin(2*t))", "harvest": 0.02},
]
ROBERTSON = {"x": "-k*x + j*y*z", "y": "k*x - j*y*z - q*y^2", "z": "q*y^2"}
ROBERTSON_VALUES = {"k": 0.04, "j": 1e4, "q": 3e7, "x0": 1, "y0": 0, "z0": 0}


def typical(model):
    return {name: TYPICAL[name] for name in (*model.parameters, "N0", "P0")}


def check_jacobian(model, values, times, rtol=2e-4):
    found = odefit.simulate(model, values, times, jacobian=True)
    for j, name in enumerate(found.parameters):
        if values[name]:
            nudged = {**values, name: values[name] * np.array([1 - 1e-5, 1 + 1e-5])}
            pair = odefit.simulate(model, nudged, times, tolerance=1e-13)
            for i, state in enumerate(model.states):
                slope = (pair[state][1] - pair[state][0]) / 2e-5
                allowed = rtol * (abs(slope).max() + 1e-2 * abs(found[state]).max())
                assert abs(found.jacobian[:, i, j] * values[name] - slope).max() <= allowed, name


@pytest.mark.parametrize("parts", MODELS, ids=lambda parts: "-".join(map(str, parts.values())))
def test_every_model_agrees_with_scipy_on_its_printed_equations_and_with_differences(parts):
    model = odefit.PredatorPrey(**parts)
    values, times = typical(model), np.linspace(0, 6, 13)
    functions = {"exp": np.exp, "log": np.log, "sin": np.sin, "min": min, "max": max}
    source = "rates = lambda t, N, P: ({N}, {P})".format(**model.equations).replace("^", "**")
    exec(source, scope := {**functions, **values})
    truth = solve_ivp(
        lambda t, y: scope["rates"](t, *y), (0, 6), [3, 1], "DOP853", times, rtol=1e-12, atol=1e-14
    )
    found = odefit.simulate(model, values, times)
    np.testing.assert_allclose([found["N"], found["P"]], truth.y, rtol=1e-6)
    check_jacobian(model, values, times)


@pytest.mark.parametrize("name", RESPONSES)
def test_no_response_gives_nan_at_the_edges(name):
    model = odefit.PredatorPrey(name)
    values = {**typical(model), **({"h": 0.0} if "h" in model.parameters else {}), "z": 1.0}
    edges = {"N": np.array([0, 0, 2.0, 2.0]), "P": np.array([0, 3.0, 0, 3.0])}
    (flux,) = evaluate([model._response.flux()], {**values, **edges})
    (limit,) = evaluate([model._response.flux()], {**values, **edges, "h": 1e-9})
    assert flux[:3].tolist() == [0, 0, 0]
    assert flux[3] == pytest.approx(limit[3], rel=1e-7)
    alone = odefit.simulate(model, {**typical(model), "P0": 0}, [0, 2])
    assert alone["P"][-1] == 0
    assert alone["N"][-1] == pytest.approx(8 / (1 + (8 / 3 - 1) * np.exp(-1.8)), rel=1e-8)


def test_lotka_volterra_keeps_its_phase_over_many_cycles():
    model = odefit.PredatorPrey("linear", growth="exponential")
    values = {"r": 1.1, "a": 0.4, "e": 0.25, "mu": 0.4, "N0": 10, "P0": 10}
    end = odefit.simulate(model, values, [0, 100])
    assert [end["N"][-1], end["P"][-1]] == pytest.approx([24.056375, 5.923804], rel=1e-6)


def test_robertsons_stiff_system_is_solved_with_its_derivatives():
    model = odefit.System(ROBERTSON)
    found = odefit.simulate(model, ROBERTSON_VALUES, [0, 40, 4e8])
    at_40 = [found[state][1] for state in "xyz"]
    assert at_40 == pytest.approx([0.715827069, 9.18553476e-6, 0.284163746], rel=1e-7)
    assert sum(found[state][2] for state in "xyz") == pytest.approx(1, rel=1e-7)
    assert found._solution.steps[0] < 3000
    check_jacobian(model, ROBERTSON_VALUES, [0, 1, 40, 4000])


def test_a_stiff_system_follows_its_forcing():
    times = np.linspace(0, 10, 11)
    model = odefit.System({"x": "-k*(x - sin(t)) + cos(t)"})
    found = odefit.simulate(model, {"k": 1e7, "x0": 0}, times)
    np.testing.assert_allclose(found["x"], np.sin(times), atol=1e-7)


def test_van_der_pol_changes_sign_and_returns_after_its_period():
    model = odefit.System({"x": "y", "y": "m*(1 - x^2)*y - x"})
    found = odefit.simulate(model, {"m": 1, "x0": 2.008620, "y0": 0}, [0, 6.663287 / 2, 6.663287])
    assert found["x"] == pytest.approx([2.008620, -2.008620, 2.008620], abs=2e-6)


def test_a_state_whose_rate_vanishes_may_start_below_zero():
    found = odefit.simulate(odefit.System({"x": "-k*x"}), {"k": 2, "x0": -3}, [0, 1])
    assert found["x"][1] == pytest.approx(-3 * np.exp(-2), rel=1e-8)


def test_deep_troughs_keep_their_digits():
    found = odefit.simulate(odefit.System({"x": "(t - 10)*x"}), {"x0": 1}, [0, 10, 20])
    np.testing.assert_allclose(found["x"], [1, np.exp(-50), 1], rtol=1e-8)


def test_derivatives_are_right_at_an_equilibrium_where_the_states_allow_any_step():
    model = odefit.PredatorPrey("linear", growth="exponential")
    check_jacobian(model, {"r": 1, "a": 1, "e": 1, "mu": 1, "N0": 1, "P0": 1}, [0, 30])


def test_a_constant_harvest_ends_the_predators_at_the_time_of_the_closed_form():
    model = odefit.PredatorPrey("linear", harvest="C")
    values = {"r": 1, "K": 5, "a": 1, "e": 0, "mu": 0.5, "C": 0.4, "N0": 1, "P0": 2}
    found = odefit.simulate(model, values, np.arange(8))
    assert found.extinctions == {"P": pytest.approx(np.log(1 + 0.5 * 2 / 0.4) / 0.5, rel=1e-7)}
    assert not found["P"][3:].any()
    check_jacobian(model, values, np.arange(8))


def test_a_power_below_one_ends_a_state_at_the_time_of_the_closed_form():
    found = odefit.simulate(odefit.System({"x": "-k*x^q"}), {"k": 1, "q": 0.5, "x0": 4}, [0, 2, 9])
    assert found["x"] == pytest.approx([4, 1, 0], rel=1e-7)
    assert found.extinctions["x"] == pytest.approx(4, rel=1e-7)


def test_derivatives_carry_the_jump_in_feeding_when_the_prey_die_out():
    model = odefit.PredatorPrey("ivlev-offset")
    values = {**typical(model), "z": 0.3, "P0": 3.0}
    assert "N" in odefit.simulate(model, values, [0, 5]).extinctions
    check_jacobian(model, values, np.arange(6))


def test_inflow_revives_a_population_from_zero():
    model = odefit.PredatorPrey("linear", growth="exponential", inflow="max(t - 1, 0)")
    values = {"r": 0, "a": 1, "e": 1, "mu": 1, "N0": 0, "P0": 0}
    assert odefit.simulate(model, values, [0, 0.5, 3])["N"] == pytest.approx([0, 0, 2], rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "message"),
    [("x^2", "x blows up at t = 1:"), ("1 + x^2", "x blows up at t = 0.785398"),
     ("sqrt(-x)", "rate of x is undefined at t = 0"), ("max(log(-x), 0)", "undefined"),
     ("cos(1e9*t)*1e9", "used up")],
)  # fmt: skip
def test_a_failure_says_when_and_in_which_state(rate, message):
    with pytest.raises(odefit.ComputationError, match=message):
        odefit.simulate(odefit.System({"w": "-w", "x": rate}), {"w0": 1, "x0": 1}, [0, 2])


def test_a_set_in_a_batch_gets_exactly_what_it_gets_alone_on_any_number_of_threads():
    model, times = odefit.System(ROBERTSON), [0, 0.1, 3]
    q = np.geomspace(1, 1e8, 1100)
    one, two = (
        odefit.simulate(model, {**ROBERTSON_VALUES, "q": q}, times, jacobian=True, jobs=jobs)
        for jobs in (1, 2)
    )
    np.testing.assert_array_equal(one.jacobian, two.jacobian)
    for i in (0, 403, 1099):
        alone = odefit.simulate(model, {**ROBERTSON_VALUES, "q": [q[i]]}, times, jacobian=True)
        np.testing.assert_array_equal(alone.jacobian[0], one.jacobian[i])


@pytest.mark.parametrize(("tolerance", "allowed"), [(1e-3, 3e-2), (1e-9, 1e-6)])
def test_one_set_fanned_over_the_lanes_has_the_derivatives_of_a_batch(tolerance, allowed):
    model, times = odefit.PredatorPrey("crowley-martin", predator="bazykin"), np.arange(9)
    options = {"jacobian": True, "tolerance": tolerance}
    fanned = odefit.simulate(model, typical(model), times, **options).jacobian
    batch = odefit.simulate(model, {**typical(model), "r": [0.9]}, times, jacobian=True).jacobian
    assert fanned.shape == (9, 2, 10)
    np.testing.assert_allclose(fanned, batch[0], atol=allowed, rtol=allowed)


def test_a_ratio_dependent_collapse_never_rebounds():
    values = {"r": 1, "K": 10, "a": 3, "h": 0.5, "e": 0.5, "mu": 0.4, "N0": 1, "P0": 2}
    found = odefit.simulate(odefit.PredatorPrey("arditi-ginzburg"), values, np.arange(0, 9000, 50))
    assert (np.diff(found["N"]) <= 0).all()
    assert found["N"][-1] == 0


def test_a_population_that_nothing_depends_on_returns_from_any_depth():
    found = odefit.simulate(odefit.System({"x": "(t - 40)*x"}), {"x0": 1}, [0, 40, 80])
    assert found["x"][-1] == pytest.approx(1, rel=1e-6)


def test_one_failure_does_not_spoil_a_batch():
    found = odefit.simulate(odefit.System({"x": "x^2"}), {"x0": [0.1, 1]}, [0, 2])
    assert found["x"][0, 1] == pytest.approx(0.125)
    assert np.isnan(found["x"][1, 1])
    assert "1 of 2" in found.warnings[0].message


def test_jumps_and_forcing_match_a_closed_form_with_its_derivatives():
    solver = Solver(odefit.System({"x": "F*x"}), forced=["F"], extra=["u"])
    times = np.arange(4.0)
    events = [Jump(0, ADD, 0, 2, solver.places(["u"])[0]), Jump(1, MULTIPLY, 0, 0.5),
              Jump(2, PULL, 0, 0.5, 0)]  # fmt: skip
    jumps = np.vstack([solver.forcing("F", times, times), events])
    jumps = jumps[np.argsort(jumps[:, 0], kind="stable")]
    found = solver.solve(
        np.array([[0, 3.0]]),
        times,
        by=solver.places(["u"]),
        jumps=jumps,
        observed=np.array([[7.0]]),
    )
    x = np.array([0, 6 * np.exp(0.5), 3 * np.exp(2), np.sqrt(21 * np.exp(2)) * np.exp(2.5)])
    np.testing.assert_allclose(found.states.ravel(), x, rtol=1e-8)
    np.testing.assert_allclose(found.derivatives.ravel(), x / 3 * [1, 1, 1, 0.5], rtol=1e-8)


@pytest.mark.parametrize("centre", [3.3, 37, 50.5, 81.7])
def test_a_brief_pulse_between_two_output_times_is_not_stepped_over(centre):
    model = odefit.System({"x": "max(0, 1 - abs(t - c)/0.2)"})
    found = odefit.simulate(model, {"c": centre, "x0": 1}, [0, 100])
    assert found["x"][1] == pytest.approx(1.2, rel=1e-5)


def test_pella_tomlinson_growth_with_a_shape_of_zero_is_fox_growth():
    fox, pella = (odefit.PredatorPrey(growth=name) for name in ("fox", "pella-tomlinson"))
    limit = odefit.simulate(pella, {**typical(pella), "p": 0}, [0, 5])["N"]
    assert limit == pytest.approx(odefit.simulate(fox, typical(fox), [0, 5])["N"], rel=1e-9)
