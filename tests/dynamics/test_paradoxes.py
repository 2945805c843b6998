"""The three paradoxes of prey dependence (Tyutyunov & Titova 2021), and the exponent m."""

import numpy as np
import pytest
from scipy.optimize import brentq

import odefit
from odefit import FoodChain, PredatorPrey

VALUES = {"r": 1, "a": 1, "h": 1, "e": 0.5, "mu": 0.2}
CHAIN = {"r": 1, "a_P": 0.8, "h_P": 1, "e_P": 0.5, "mu_P": 0.1}
CHAIN |= {"a_Q": 0.2, "h_Q": 1, "e_Q": 0.5, "mu_Q": 0.05}


def interior(diagram):
    (branch,) = (b for b in diagram.branches if all(x.all() for x in b.state.values()))
    return branch


def test_enrichment_destabilises_prey_dependence_alone():
    prey_dependent, ratio_dependent = (
        odefit.bifurcation(PredatorPrey(response), VALUES, "K", (1, 10), points=24)
        for response in ("holling2", "arditi-ginzburg")
    )
    assert [point.type for point in prey_dependent.points] == ["hopf"]
    troughs = [cycle.min["N"] for cycle in prey_dependent.cycles]
    assert troughs == sorted(troughs, reverse=True)
    assert troughs[-1] < 1e-8
    assert ratio_dependent.points == ratio_dependent.cycles == ()
    assert interior(ratio_dependent).stable.all()


def test_only_ratio_dependence_holds_a_pest_both_low_and_steady():
    values, lowest = {**VALUES, "K": 100, "a": 0.98}, {}
    for response in ("holling2", "arditi-ginzburg"):
        diagram = odefit.bifurcation(PredatorPrey(response), values, "mu", (0.01, 0.499), points=24)
        branch = interior(diagram)
        hopf = [point.state["N"] for point in diagram.points if point.type == "hopf"]
        lowest[response] = min(*hopf, *branch.state["N"][branch.stable]) / 100
    assert lowest["holling2"] == pytest.approx((1 - 1 / 98) / 2)
    assert lowest["arditi-ginzburg"] == pytest.approx(1 - 0.98 * (1 - 0.01 / 0.5))


def test_enrichment_skips_the_middle_of_a_prey_dependent_chain_and_lifts_all_of_the_other():
    prey_dependent, ratio_dependent = (
        interior(odefit.bifurcation(FoodChain([response] * 2), CHAIN, "K", (0.8, 1.4), points=9))
        for response in ("holling2", "arditi-ginzburg")
    )
    assert prey_dependent.stable.all()
    assert prey_dependent.state["P"] == pytest.approx(0.05 / (0.2 * 0.45))
    assert all((np.diff(prey_dependent.state[level]) > 0).all() for level in "NQ")
    assert ratio_dependent.stable.all()
    for level in ratio_dependent.state.values():
        assert level / ratio_dependent.value == pytest.approx(level[0] / 0.8)


def test_a_chain_oscillates_beyond_its_hopf_point_as_a_long_simulation_does():
    chain = FoodChain(["holling2"] * 2)
    diagram = odefit.bifurcation(chain, CHAIN, "K", (0.1, 3.5), points=13)
    assert [point.type for point in diagram.points][:2] == ["transcritical"] * 2
    values = {**CHAIN, "K": 3.5, "N0": 1, "P0": 1, "Q0": 1}
    late = odefit.simulate(chain, values, [0, *np.linspace(9000, 10_000, 20_000)])["N"][1:]
    last = diagram.cycles[-1]
    assert (last.min["N"], last.max["N"]) == pytest.approx((late.min(), late.max()), rel=1e-3)


def test_interference_stabilises_where_the_trace_changes_sign():
    model = PredatorPrey("hassell-varley-holling")
    diagram = odefit.bifurcation(model, {**VALUES, "K": 10}, "m", (0, 1), points=24)

    def trace(m):
        # At rest g = mu/e = 0.4, so that N = P^m/1.5 and N·(1 − N/K) = 0.4·P.
        n = brentq(lambda n: n * (1 - n / 10) - 0.4 * (1.5 * n) ** (1 / m), 0.1, 10, xtol=1e-14)
        return 1 - n / 5 - 0.6 * (1 - n / 10) - 0.2 * 0.6 * m

    (hopf,) = diagram.points
    assert hopf.value == pytest.approx(brentq(trace, 0.5, 1), abs=1e-8)
    branch = interior(diagram)
    assert (branch.stable == (branch.value > hopf.value)).all()
