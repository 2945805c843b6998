import json

import lmfit
import numpy as np
import pytest

import odefit
from odefit import ComputationError, InputError, PredatorPrey, System

RM = {"r": 1, "a": 1, "h": 1, "e": 0.5, "mu": 0.2}
FEW = {"points": 24}


def found(points):
    return [(point.type, pytest.approx(point.value, abs=1e-8)) for point in points]


@pytest.mark.parametrize("ends", [(0, 30), (0.01, 5)])
def test_enrichment_has_its_transcritical_and_hopf_points(ends):
    diagram = odefit.bifurcation(PredatorPrey(), RM, "K", ends, **FEW)
    assert found(diagram.points) == [("transcritical", 2 / 3), ("hopf", 7 / 3)]
    assert diagram.points[0].state == pytest.approx({"N": 2 / 3, "P": 0})
    (interior,) = (branch for branch in diagram.branches if branch.state["P"].any())
    assert interior.state["N"] == pytest.approx(2 / 3)
    clear = interior.value > 0.667
    assert (interior.stable == (interior.value < 7 / 3))[clear].all()


def test_the_cycles_extremes_are_the_published_ones():
    diagram = odefit.bifurcation(PredatorPrey(), RM, "K", (1, 3), **FEW)
    assert min(cycle.value for cycle in diagram.cycles) > 7 / 3
    last = diagram.cycles[-1]
    assert (last.period, last.max["N"]) == pytest.approx((24.946293, 2.116647), abs=1e-6)
    saved = json.loads(json.dumps(diagram.to_dict()))
    assert (saved["kind"], set(saved["points"][0])) == ("bifurcation", {"type", "value", "state"})


def test_bazykins_branch_is_followed_round_its_fold():
    values = {"r": 1, "a": 1, "h": 1, "e": 1, "mu": 0.1, "d": 0.15}
    diagram = odefit.bifurcation(PredatorPrey(predator="bazykin"), values, "K", (10, 25), **FEW)
    (fold,) = diagram.points
    assert (fold.type, fold.value) == ("fold", pytest.approx(19.215240, abs=1e-6))
    (bent,) = (b for b in diagram.branches if b.value[0] == b.value[-1] == 25)
    assert bent.value.min() == pytest.approx(fold.value)
    assert bent.stable[0] != bent.stable[-1]


@pytest.mark.parametrize(
    ("rate", "expected", "branches"),
    [
        ("m + x - x^3", [("fold", -2 / 27**0.5), ("fold", 2 / 27**0.5)], 1),
        ("m*x - x^2", [("transcritical", 0)], 2),
        ("m*x - x^3", [("pitchfork", 0)], None),
        ("m - abs(x - 1)", [("fold", 0)], 1),
        ("0.25 - m^2 - (x - 2)^2", [("fold", -0.5), ("fold", 0.5)], 1),
    ],
)
def test_normal_forms_have_their_points(rate, expected, branches):
    diagram = odefit.bifurcation(System({"x": rate, "y": "-y"}), {}, "m", (-1, 1), points=21)
    assert found(diagram.points + diagram.other_points) == expected
    assert branches in (None, len(diagram.branches))


def test_ratio_dependent_coexistence_turns_unstable_and_then_collapses():
    model = PredatorPrey("arditi-ginzburg")
    diagram = odefit.bifurcation(model, {**RM, "K": 5}, "a", (0.5, 2), **FEW)
    assert found(diagram.points + diagram.other_points) == [("hopf", 4 / 3), ("collapse", 5 / 3)]


def test_a_centre_is_not_a_string_of_hopf_points():
    model = PredatorPrey("linear", growth="exponential")
    diagram = odefit.bifurcation(model, {"r": 1.1, "a": 0.4, "e": 0.25}, "mu", (0.1, 1), points=9)
    assert diagram.points == diagram.other_points == diagram.cycles == ()


def test_tied_parameters_follow_the_one_that_varies():
    params = lmfit.create_params(**RM, food=1, K={"expr": "2*food"})
    diagram = odefit.bifurcation(PredatorPrey(), params, "food", (0.5, 2), points=9)
    assert found(diagram.points) == [("hopf", 7 / 6)]


def test_the_regime_map_agrees_with_the_closed_form_in_every_cell():
    chart = odefit.bifurcation(PredatorPrey(), RM, "K", (0.2, 9), second=("mu", (0.03, 0.6)), **FEW)
    capacity, mu = np.meshgrid(*chart.grid.values(), indexing="ij")
    prey = np.where(mu < 0.5, mu / (0.5 - mu), np.inf)
    truth = [capacity < prey, capacity < 1 + 2 * prey]
    assert (chart.regimes == np.select(truth, ["predator lost", "coexistence"], "cycles")).all()
    assert len(chart.to_frame()) == 24 * 24


def test_the_ratio_dependent_map_has_both_lost_where_no_interior_equilibrium_is_left():
    model, second = PredatorPrey("arditi-ginzburg"), ("mu", (0.03, 0.6))
    chart = odefit.bifurcation(model, {**RM, "K": 5}, "a", (0.1, 3), second=second, **FEW)
    attack, mu = np.meshgrid(*chart.grid.values(), indexing="ij")
    assert (chart.regimes[(attack * (1 - 2 * mu) > 1)] == "both lost").all()
    assert (chart.regimes[mu > 0.5] == "predator lost").all()
    assert (chart.regimes[(attack < 1) & (mu < 0.5)] == "coexistence").all()


def test_a_slow_spiral_outward_is_not_called_a_cycle():
    model, second = PredatorPrey(growth="exponential"), ("mu", (0.1, 0.3))
    chart = odefit.bifurcation(model, RM, "h", (0.01, 1), second=second, points=4)
    assert set(chart.regimes.ravel()) == {"unbounded"}


def test_a_conserved_total_is_explained():
    with pytest.raises(ComputationError, match="not isolated"):
        odefit.bifurcation(System({"S": "-b*S*I", "I": "b*S*I - I"}), {}, "b", (1, 2))


@pytest.mark.parametrize(
    ("name", "ends", "options", "message"),
    [
        ("k", (1, 2), {}, 'Did you mean "K"'),
        ("K", (2, 2), {}, "lower first"),
        ("K", (1, np.inf), {}, "not a finite number"),
        ("h", (1, 2), {}, "No value for K"),
        ("K", (1, 2), {"second": ("K", (1, 2))}, "varied twice"),
        ("K", (1, 2), {"second": "h"}, "second parameter"),
        ("K", (1, 2), {"points": 1}, "3 or more"),
    ],
)
def test_bad_input_is_named(name, ends, options, message):
    with pytest.raises(InputError, match=message):
        odefit.bifurcation(PredatorPrey(), RM, name, ends, **options)


def two_species(sign):
    model = System({"A": f"A*(1 - A {sign} p*B)", "B": f"B*(1 - B {sign} q*A)"})
    chart = odefit.bifurcation(model, {}, "p", (0.2, 2.1), second=("q", (0.2, 2.1)), points=12)
    return chart.regimes, *np.meshgrid(*chart.grid.values(), indexing="ij")


def test_competition_has_its_four_outcomes():
    regimes, p, q = two_species("-")
    cases = [(p > 1) & (q > 1), p > 1, q > 1]
    expected = np.select(cases, ["depends on start", "A lost", "B lost"], "coexistence")
    assert (regimes == expected).all()


def test_strong_mutualism_is_unbounded_however_soon_it_blows_up():
    regimes, p, q = two_species("+")
    assert (regimes == np.where(p * q > 1, "unbounded", "coexistence")).all()


def test_a_lone_population_is_steady_until_the_harvest_passes_its_growth():
    model = System({"N": "r*N*(1 - N) - H*N"})
    chart = odefit.bifurcation(model, {}, "r", (0.5, 2), second=("H", (0.1, 1.7)), points=6)
    r, harvest = np.meshgrid(*chart.grid.values(), indexing="ij")
    assert (chart.regimes == np.where(r > harvest, "steady", "N lost")).all()


def test_a_hopf_point_at_zero_reads_zero():
    model = System({"x": "x*(m - x^2 - y^2) - y", "y": "y*(m - x^2 - y^2) + x"})
    (point,) = odefit.bifurcation(model, {}, "m", (-0.4, 0.2), points=12).points
    assert (point.type, point.value) == ("hopf", 0)
