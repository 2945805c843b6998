import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import odefit
from odefit import FoodChain, InputError, PredatorPrey, System

RM = {"r": 1, "a": 1, "h": 1, "e": 0.5, "mu": 0.2}
VAN_DER_POL = System({"x": "y", "y": "m*(1 - x^2)*y - x"})


def test_the_published_cycle_is_found():
    (cycle,) = odefit.phase_plane(PredatorPrey(), {**RM, "K": 3}).cycles
    assert cycle.stable
    assert cycle.period == pytest.approx(24.946293, abs=1e-6)
    assert cycle.min == pytest.approx({"N": 0.091590, "P": 0.537705}, abs=1e-6)
    assert cycle.max == pytest.approx({"N": 2.116647, "P": 1.962306}, abs=1e-6)


def test_a_trough_of_a_billionth_keeps_its_digits_and_gets_log_axes():
    portrait = odefit.phase_plane(PredatorPrey(), {**RM, "K": 10})
    (cycle,) = portrait.cycles
    assert (cycle.period, cycle.max["N"]) == pytest.approx((63.449643, 9.939816), abs=1e-6)
    assert cycle.min["N"] == pytest.approx(1.43976e-9, rel=1e-5)
    assert portrait._drawing.window.log.all()


@pytest.mark.parametrize(("capacity", "cycles"), [(2, 0), (2.333, 0), (2.334, 1), (500, 1)])
def test_there_is_one_cycle_beyond_the_hopf_point_and_none_before(capacity, cycles):
    assert len(odefit.phase_plane(PredatorPrey(), {**RM, "K": capacity}).cycles) == cycles


@pytest.mark.parametrize("m", [1, -1])
def test_van_der_pol_has_its_cycle_which_repels_when_time_is_reversed(m):
    (cycle,) = odefit.phase_plane(VAN_DER_POL, {"m": m}).cycles
    assert cycle.stable == (m > 0)
    found = cycle.period, cycle.min["x"], cycle.max["x"]
    assert found == pytest.approx((6.663287, -2.008620, 2.008620), abs=1e-6)


def test_nested_cycles_of_known_radii_are_all_found():
    radial = "(x^2 + y^2 - 1)*(x^2 + y^2 - 4)*(9 - x^2 - y^2)/100"
    model = System({"x": f"x*{radial} - y", "y": f"y*{radial} + x"})
    cycles = odefit.phase_plane(model, {}).cycles
    assert [cycle.max["y"] for cycle in cycles] == pytest.approx([1, 2, 3], abs=1e-7)
    assert [cycle.stable for cycle in cycles] == [True, False, True]
    assert [cycle.period for cycle in cycles] == pytest.approx([2 * np.pi] * 3)


def test_cycles_that_cross_a_kink_close_under_scipy():
    cycles = odefit.phase_plane(PredatorPrey("holling1"), {**RM, "K": 6}).cycles
    assert [cycle.stable for cycle in cycles] == [False, True]

    def rates(t, x):
        g = min(x[0], 1)
        return [x[0] * (1 - x[0] / 6) - g * x[1], (0.5 * g - 0.2) * x[1]]

    for cycle in cycles:
        top = [0.4, cycle.max["P"]]
        end = solve_ivp(rates, (0, cycle.period), top, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
        assert end == pytest.approx(top, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_lotka_volterra_has_a_centre_and_no_limit_cycle(seed):
    values = np.exp(np.random.default_rng(seed).uniform(-4, 2, 4))
    model = PredatorPrey("linear", growth="exponential")
    portrait = odefit.phase_plane(model, dict(zip(model.parameters, values, strict=True)))
    assert [e.type for e in portrait.equilibria] == ["saddle", "centre"]
    assert portrait.cycles == portrait.warnings == ()
    assert "none of them is a limit cycle" in " ".join(str(portrait).split())


@pytest.mark.parametrize("attack", [1.4, 1.5, 1.6])
def test_joint_extinction_is_not_mistaken_for_a_deep_cycle(attack):
    portrait = odefit.phase_plane(PredatorPrey("arditi-ginzburg"), {**RM, "K": 5, "a": attack})
    assert portrait.cycles == ()
    assert portrait.equilibria[0].stable


def test_a_carrying_capacity_that_ran_off_is_listed_but_does_not_stretch_the_axes():
    values = {"r": 1, "a": 1, "e": 0.5, "mu": 0.2, "K": 1e9}
    portrait = odefit.phase_plane(PredatorPrey("linear"), values)
    assert portrait.equilibria[-1].state["N"] == pytest.approx(1e9)
    assert portrait.to_dict()["ranges"]["N"][1] < 10


def test_a_spiral_without_end_gets_a_warning():
    portrait = odefit.phase_plane(PredatorPrey(growth="exponential"), RM)
    assert portrait.cycles == ()
    assert [notice.code for notice in portrait.warnings] == ["no-attractor"]


@pytest.mark.parametrize("units", [(1e6, 1), (1, 1e6), (1e-6, 1e6)])
@pytest.mark.parametrize(("response", "attack"), [("holling2", 1), ("arditi-ginzburg", 1.34)])
def test_units_change_nothing(response, attack, units):
    n, p = units
    values = {**RM, "K": 5, "a": attack}
    rescaled = {**values, "K": 5 * n, "h": p / n, "e": 0.5 * p / n}
    rescaled["a"] = attack / p if response == "holling2" else attack
    plain, scaled = (odefit.phase_plane(PredatorPrey(response), v) for v in (values, rescaled))
    for a, b in zip(plain.equilibria, scaled.equilibria, strict=True):
        assert (a.type, a.attracts) == (b.type, b.attracts)
        assert a._point * units == pytest.approx(b._point, rel=1e-10, abs=0)
        assert a.eigenvalues == pytest.approx(b.eigenvalues)
    (a,), (b,) = plain.cycles, scaled.cycles
    assert (a.period, a.min["N"] * n) == pytest.approx((b.period, b.min["N"]), rel=1e-6, abs=0)
    assert plain._classes() == scaled._classes()
    assert plain._drawing.window.high * units == pytest.approx(scaled._drawing.window.high, 1e-3)


def test_energy_balance_fails_for_leslie_gower_where_the_closed_form_says():
    model = PredatorPrey("linear", predator="leslie-gower")
    values, unit = {"r": 1, "K": 5, "a": 1, "s": 1, "k": 1}, {"N": (0, 1), "P": (0, 1)}
    saved = odefit.phase_plane(model, values, ranges=unit, energy_balance=True).to_dict()
    # It fails below P = N·(1 − N), which encloses a sixth of the unit square.
    assert saved["energy_balance"]["failing_share"] == pytest.approx(1 / 6, abs=2e-3)
    gause = odefit.phase_plane(PredatorPrey(), {**RM, "K": 2}, energy_balance=True)
    assert gause.to_dict()["energy_balance"]["holds"]


def test_the_json_has_the_promised_keys():
    saved = json.loads(json.dumps(odefit.phase_plane(PredatorPrey(), {**RM, "K": 3}).to_dict()))
    assert saved["kind"] == "phase"
    assert set(saved["cycles"][0]) == {"period", "stable", "min", "max"}
    focus = saved["equilibria"][1]
    assert (focus["type"], focus["stable"], list(focus["state"])) == ("focus", False, ["N", "P"])
    assert focus["class"] == {"prey": "exposure", "hunting": "none", "growth": "none"}


def test_trajectories_start_where_they_are_told_to():
    values = {**RM, "K": 3, "N0": 1, "P0": 2}
    portrait = odefit.phase_plane(PredatorPrey(), values, trajectories=[(4, 0.5)])
    starts = [path[0] for path in portrait._drawing.trajectories]
    assert np.array(starts) == pytest.approx(np.array([[1, 2], [4, 0.5]]))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (FoodChain(["linear"] * 2), {}, r"has 3 \(N, P and Q\).*odefit.equilibria"),
        (PredatorPrey(inflow="1 + sin(t)"), {}, "depend on the time t.*simulate"),
        (PredatorPrey("beddington-deangelis"), {}, "No value for b"),
        (PredatorPrey(), {"responses": ["hassell"]}, 'No value for b, which "hassell" needs'),
        (PredatorPrey(), {"trajectories": (1, 2)}, "Give pairs"),
        (PredatorPrey(), {"trajectories": [(-1, 2)]}, "negative"),
        (PredatorPrey(), {"scale": "log", "ranges": {"N": (0, 1)}}, "log scale"),
        (VAN_DER_POL, {"energy_balance": True}, "predator-prey model"),
        ("holling2", {}, "not a model"),
    ],
)
def test_what_cannot_be_drawn_says_what_to_do(model, options, message):
    with pytest.raises(InputError, match=message):
        odefit.phase_plane(model, {**RM, "K": 3}, **options)


def test_half_an_initial_state_is_not_dropped_in_silence():
    values = {"r": 1, "K": 2, "a": 1, "h": 1, "e": 0.5, "mu": 0.2, "N0": 1}
    (notice,) = odefit.phase_plane(odefit.PredatorPrey("holling2"), values).warnings
    assert notice.code == "half-a-start"
    assert "P0" in notice.message


@pytest.mark.parametrize("mu", [0.0009, 0.0027123811088071844])
def test_a_long_cycle_with_a_brief_outbreak_is_found(mu):
    values = {"r": 1, "K": 3, "a": 1, "h": 1, "e": 0.5, "mu": mu}
    (cycle,) = odefit.phase_plane(odefit.PredatorPrey("holling2"), values).cycles
    # For nearly all of it the predators starve, and so fall at the rate mu.
    assert cycle.period == pytest.approx(np.log(cycle.max["P"] / cycle.min["P"]) / mu, rel=0.03)


def test_a_negative_carrying_capacity_is_pointed_out():
    model, values = odefit.PredatorPrey("linear"), {"r": 1, "K": -3, "a": 1, "e": 1, "mu": 1}
    simulation = odefit.simulate(model, {**values, "N0": 1, "P0": 1}, [0, 0.1])
    for result in (simulation, odefit.phase_plane(model, values)):
        assert "K (carrying capacity)" in result.warnings[0].message
