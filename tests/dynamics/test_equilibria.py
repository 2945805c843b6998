import json

import lmfit
import numpy as np
import pytest

import odefit
from odefit import FoodChain, InputError, PredatorPrey, System
from odefit.dynamics.summary import coexistence
from odefit.models import parts
from odefit.models.catalogue import RESPONSES
from odefit.models.expression import evaluate

RM = {"r": 1, "a": 1, "h": 1, "e": 0.5, "mu": 0.2}
BAZYKIN = {"r": 1, "a": 1, "h": 1, "e": 1, "mu": 0.1, "d": 0.15, "K": 21}


def states(found):
    return np.array([list(e.state.values()) for e in found])


def kinds(found):
    return [(e.type, e.stable) for e in found]


def test_rosenzweig_macarthur_has_two_saddles_and_the_published_focus():
    found = odefit.equilibria(PredatorPrey(), {**RM, "K": 2})
    assert states(found) == pytest.approx(np.array([[0, 0], [2 / 3, 10 / 9], [2, 0]]), rel=1e-12)
    assert kinds(found) == [("saddle", False), ("focus", True), ("saddle", False)]
    assert found[1].eigenvalues[0] == pytest.approx(-0.033333 + 0.280872j, abs=1e-6)
    assert found[0].eigenvalues == pytest.approx((1, -0.2))


def test_bazykin_has_three_interior_equilibria():
    found = odefit.equilibria(PredatorPrey(predator="bazykin"), BAZYKIN)[1:4]
    published = [[0.457406, 1.425662], [6.199093, 5.073957], [12.343501, 5.500381]]
    assert states(found) == pytest.approx(np.array(published), abs=1e-6)
    assert kinds(found) == [("focus", False), ("saddle", False), ("node", True)]


def test_two_equilibria_a_hair_from_their_fold_are_told_apart():
    found = odefit.equilibria(PredatorPrey(predator="bazykin"), {**BAZYKIN, "K": 19.215241})
    assert [e.type for e in found] == ["saddle", "focus", "saddle", "node", "saddle"]


def random_values(model, rng):
    values = {name: float(np.exp(rng.uniform(-1.5, 1.5))) for name in model.parameters}
    limits = {"K": (1, 40), "mu": (0.02, 0.5), "h": (0.1, 2), "z": (0.8, 1), "d": (0.01, 0.3)}
    limits |= {"m": (0.2, 1.6), "theta": (0.5, 3), "A": (0.1, 0.9), "tau": (0.01, 0.04)}
    return values | {n: float(rng.uniform(*ends)) for n, ends in limits.items() if n in values}


def scanned(model, v):
    """Brackets on N for the interior equilibria. All that the prey gain feeds the predators."""
    share = np.geomspace(1e-9, 0.5, 20_000)
    prey = v["K"] * np.concatenate([share, 1 - share[-2::-1]])
    growth = evaluate([parts.growth_law(model.growth).lowered()], {**v, "N": prey})[0]
    prey, food = prey[growth > 0], v["e"] * growth[growth > 0]
    predators = 2 * food / (v["mu"] + np.sqrt(v["mu"] ** 2 + 4 * v.get("d", 0) * food))
    if model.predator == "leslie-gower":
        predators = v["k"] * prey
    g = evaluate([parts.response(model.response).intake()], {**v, "N": prey, "P": predators})[0]
    changes = np.flatnonzero(np.diff(np.sign(food / v["e"] - g * predators)))
    return np.column_stack([prey[changes], prey[changes + 1]])


VARIANTS = [
    *({"response": name, "predator": "bazykin"} for name in RESPONSES),
    {"response": "holling2+refuge"},
    {"response": "holling4", "growth": "allee"},
    {"response": "arditi-ginzburg", "growth": "fox"},
    {"response": "holling3", "growth": "pella-tomlinson", "predator": "leslie-gower"},
    {"response": "ivlev+interference", "growth": "encounter"},
]


@pytest.mark.parametrize("recipe", VARIANTS, ids=lambda recipe: " ".join(recipe.values()))
def test_no_equilibrium_that_a_dense_scan_finds_is_missed(recipe):
    model, rng = PredatorPrey(**recipe), np.random.default_rng(3)
    for trial in range(3):
        values = random_values(model, rng)
        if trial % 2 and "d" in values:
            values["d"] = 0
        found = states(odefit.equilibria(model, values))
        inside = found[found.all(axis=1) & (found[:, 0] > 1e-9 * values["K"]), 0]
        brackets = scanned(model, {"e": 1, "mu": 1, **values})
        assert len(inside) == len(brackets), values
        assert ((brackets[:, 0] <= inside) & (inside <= brackets[:, 1])).all()
        assert [0, 0] in found.tolist()
        assert np.isclose(found, [values["K"], 0], rtol=1e-10, atol=0).all(axis=1).any()


@pytest.mark.parametrize(
    ("attack", "attracts"), [(0.9, "none"), (1.3, "some"), (2, "all"), (5 / 3, "all")]
)
def test_the_ratio_dependent_origin_is_singular_and_attracts_once_attack_exceeds_r_plus_mu(
    attack, attracts
):
    found = odefit.equilibria(PredatorPrey("arditi-ginzburg"), {**RM, "K": 5, "a": attack})
    assert (found[0].type, found[0].attracts, found[0].eigenvalues) == ("singular", attracts, ())
    assert ("both populations die out" in " ".join(str(found).split())) == (attracts != "none")
    assert len(found) == (3 if attack < 1.5 else 2)
    assert not found.warnings


def test_a_ratio_written_by_the_user_has_a_singular_origin_too():
    model = System({"N": "N*(1 - N/5) - 2*N*P/(P + 2*N)", "P": "N*P/(P + 2*N) - 0.2*P"})
    assert kinds(odefit.equilibria(model, {})) == [("singular", True), ("saddle", False)]


def test_a_harvested_predator_can_be_lost_for_good():
    found = odefit.equilibria(PredatorPrey(harvest="C"), {**RM, "K": 2, "C": 0.01})
    assert found[-1].state == pytest.approx({"N": 2, "P": 0})
    assert kinds(found)[1:] == [("focus", True), ("saddle", False), ("singular", True)]


def test_at_the_bifurcations_themselves_the_types_are_degenerate_and_a_weak_focus():
    assert kinds(odefit.equilibria(PredatorPrey(), {**RM, "K": 2 / 3}))[1:] == [
        ("degenerate", True)
    ]
    assert kinds(odefit.equilibria(PredatorPrey(), {**RM, "K": 7 / 3}))[1] == ("focus", True)


def test_states_that_change_sign_are_searched_on_both_sides():
    duffing = odefit.equilibria(System({"x": "y", "y": "x - x^3 - 0.2*y"}), {})
    assert states(duffing) == pytest.approx(np.array([[-1, 0], [0, 0], [1, 0]]), abs=1e-14)
    lorenz = System({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"})
    wing = 72**0.5
    expected = np.array([[-wing, -wing, 27], [0, 0, 0], [wing, wing, 27]])
    assert states(odefit.equilibria(lorenz, {})) == pytest.approx(expected)


def test_endless_equilibria_get_a_warning_and_ranges_confine_them():
    pendulum = System({"x": "y", "y": "-sin(x) - 0.2*y"})
    assert [notice.code for notice in odefit.equilibria(pendulum, {}).warnings] == ["incomplete"]
    found = odefit.equilibria(pendulum, {}, ranges={"x": (-1, 10)})
    assert states(found)[:, 0] == pytest.approx(np.pi * np.arange(4))
    assert not found.warnings


def test_a_line_of_equilibria_is_reported_as_one():
    found = odefit.equilibria(System({"S": "-b*S*I", "I": "b*S*I - g*I"}), {"b": 1, "g": 0.5})
    assert [notice.code for notice in found.warnings] == ["continuum"]
    assert {e.type for e in found} == {"degenerate"}


@pytest.mark.parametrize("links", [2, 10])
def test_a_food_chain_has_an_equilibrium_for_each_length_that_it_can_feed(links):
    chain = FoodChain(["linear"] * links)
    each = {"a": 1, "e": 0.9, "mu": 0.01}
    values = {"r": 1, "K": 10, **{n: each[n.split("_")[0]] for n in chain.parameters[2:]}}
    expected = [np.zeros(links + 1)]
    for length in range(1, links + 2):
        matrix = 0.9 * np.eye(length, k=-1) - np.eye(length, k=1)
        matrix[0, 0] = -0.1
        x = np.linalg.solve(matrix, [-1, *[0.01] * (length - 1)])
        expected += [np.pad(x, (0, links + 1 - length))] * bool((x > 0).all())
    found = states(odefit.equilibria(chain, values))
    found = found[np.argsort((found > 0).sum(axis=1))]
    assert found == pytest.approx(np.array(expected), rel=1e-9)


def test_a_fits_parameters_serve_as_values_and_the_result_is_json():
    params = lmfit.create_params(**RM, K=2, N0=1, P0=1, sigma=0.3)
    saved = json.loads(json.dumps(odefit.equilibria(PredatorPrey(), params).to_dict()))
    assert saved["equilibria"][1]["eigenvalues"][1] == pytest.approx([-1 / 30, -0.280872], 1e-5)


@pytest.mark.parametrize(
    ("params", "options", "message"),
    [
        (RM, {}, "No value for K"),
        ({**RM, "K": [1, 2]}, {}, "several values"),
        ({**RM, "K": 2}, {"ranges": {"X": (0, 1)}}, 'Unknown state "X"'),
        ({**RM, "K": 2}, {"ranges": {"N": (2, 1)}}, "lower first"),
        ({**RM, "K": 2}, {"ranges": {"N": 5}}, "two ends"),
    ],
)
def test_bad_input_is_named(params, options, message):
    with pytest.raises(InputError, match=message):
        odefit.equilibria(PredatorPrey(), params, **options)


def test_coexistence_matches_the_closed_form_and_is_nan_without_one():
    capacity = np.array([0.5, 2, 3, 50])
    found = coexistence(PredatorPrey(), {**RM, "K": capacity}, np.array([30, 0.1]))
    assert np.isnan([column[0] for column in found.values()]).all()
    assert found["equilibrium_N"][1:] == pytest.approx(2 / 3, rel=1e-13)
    assert found["equilibrium_P"][1:] == pytest.approx(5 / 3 * (1 - 2 / 3 / capacity[1:]), 1e-13)
    assert found["period"][1] == pytest.approx(2 * np.pi / 0.280872, rel=1e-5)


@pytest.mark.parametrize(("near", "prey"), [((0.5, 1), 0.457406), ((14, 6), 12.343501)])
def test_coexistence_picks_the_equilibrium_nearest_the_data(near, prey):
    found = coexistence(PredatorPrey(predator="bazykin"), BAZYKIN, np.array(near))
    assert found["equilibrium_N"] == pytest.approx(prey, abs=1e-6)
