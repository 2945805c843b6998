"""Each bundled scenario runs, and shows what its text says."""

import numpy as np
import pytest

import odefit
from odefit.studies.scenario.file import bundled_titles


def results(name):
    study = odefit.run_scenario(name)
    assert not study.failed
    return list(study.results.values())


def points(diagram, kind):
    return [point for point in diagram.to_dict()["points"] if point["type"] == kind]


def coexisting(diagram):
    """The parameter, the states and the stability along the branch that has every population."""
    (branch,) = (
        branch
        for branch in diagram.to_dict()["branches"]
        if all(max(values) > 0 for values in branch["state"].values())
    )
    states = {name: np.array(values) for name, values in branch["state"].items()}
    return np.array(branch["value"]), states, np.array(branch["stable"])


def test_every_bundled_scenario_has_a_test_here():
    tests = " ".join(globals())
    assert [
        name for name in bundled_titles() if f"test_{name.replace('-', '_')}_" not in tests
    ] == []


def test_osmar_ranks_type_three_first_and_finds_no_use_for_a_carrying_capacity():
    study = odefit.run_scenario("osmar")
    assert not study.failed
    ranking = study["Seven models"]
    assert (len(ranking), ranking[0].name, ranking[-1].name) == (7, "holling3", "arditi-ginzburg")
    ours = [row[3] for row in study.published["Seven models"].rows if row[1] == "objective"]
    best_known = [4.85102, 4.85102, 1.14574, 0.96040, 4.85102, 0.77199]
    assert ours[:4] + ours[5:] == pytest.approx(best_known, rel=1e-3)
    along_k = study["Model 2, carrying capacity"].extras["slices"].curves["K"]
    along_v = study["Model 6, refuge"].extras["slices"].curves["v"]
    assert along_k.objective[-1] == pytest.approx(along_k.objective.min(), rel=1e-4)
    assert along_v.objective.argmin() == 0
    free, limited = (study[f"Prey without predators, {law}"] for law in ("exponential", "logistic"))
    assert free["N"][-1] == pytest.approx(185.7 * np.exp(25 * 0.68552), rel=1e-2)
    assert limited["N"][-1] == pytest.approx(7.8e7, rel=0.02)


def test_enrichment_destabilises_only_the_prey_dependent_system():
    prey_dependent, ratio_dependent, cycling, steady = results("enrichment")
    assert [p["value"] for p in points(prey_dependent, "hopf")] == pytest.approx([7 / 3])
    capacity, states, stable = coexisting(ratio_dependent)
    assert stable.all()
    assert states["N"] == pytest.approx(0.4 * capacity)
    assert cycling.cycles[0].min["N"] == pytest.approx(1.43976e-9, rel=1e-3)
    assert not steady.cycles


def test_biological_control_is_low_and_steady_only_with_ratio_dependence():
    prey_dependent, ratio_dependent, cycling, steady = results("biological-control")
    (hopf,) = points(prey_dependent, "hopf")
    assert hopf["state"]["N"] == pytest.approx((100 - 1 / 0.98) / 2)
    _, states, stable = coexisting(ratio_dependent)
    assert states["N"][stable].min() == pytest.approx(100 * (1 - 0.98 * (1 - 0.01 / 0.5)))
    assert cycling.cycles[0].max["N"] > 95
    assert not steady.cycles


def test_food_chain_levels_all_gain_only_with_ratio_dependence():
    prey_dependent, ratio_dependent = results("food-chain")
    _, states, _ = coexisting(prey_dependent)
    assert states["P"] == pytest.approx(0.05 / (0.2 * (0.5 - 0.05)))
    assert np.ptp(states["N"]) > 1
    capacity, states, stable = coexisting(ratio_dependent)
    assert stable.all()
    for level in states.values():
        assert level / capacity == pytest.approx(level[0] / capacity[0])


def test_interference_stops_the_cycles_and_more_is_needed_in_a_richer_habitat():
    along, regimes = results("interference")
    (hopf,) = points(along, "hopf")
    m, _, stable = coexisting(along)
    assert stable[m > hopf["value"] + 1e-6].all()
    assert not stable[m < hopf["value"] - 1e-6].any()
    cycling = (np.array(regimes.to_dict()["regimes"]) == "cycles").sum(axis=1)
    assert cycling[0] == 0 < cycling[len(cycling) // 2] < cycling[-1]


def test_rotifers_reach_the_least_sums_of_squares():
    least = [(2.86816, 2.86816, 2.86816), (23.51660, 26.95774, 14.67742), (34.95371,) * 3]
    for ranking, expected in zip(results("rotifers"), least, strict=True):
        found = [ranking[n].objective for n in ("beddington-deangelis", "arditi-ginzburg", "grd1")]
        assert found == pytest.approx(expected, rel=1e-3)


def test_kdd_finds_the_simulated_response_and_the_order_of_the_lakes():
    one, lakes = results("kdd")
    assert one.best.name == "crowley-martin"
    assert one.best.values["b"] == pytest.approx(1, rel=0.2)
    poor, middling, rich = (lakes[name].best.values["b"] for name in ("poor", "middling", "rich"))
    assert poor > middling > rich


def test_foraging_gives_the_smoothed_hockey_stick_and_random_fish_fall_short_of_it():
    _, _, random, directed, surface, *_ = results("foraging")
    assert surface.fits[0].name == "smooth-hockey-stick"
    assert random.rations[0].mean / random.rations[0].smoothed == pytest.approx(1 / 3, abs=0.1)
    assert all(0.85 < ration.mean / ration.smoothed < 1.05 for ration in directed.rations)
