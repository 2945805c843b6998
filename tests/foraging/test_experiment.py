import json

import numpy as np
import pytest

from odefit import InputError, forage
from odefit.foraging.pond import Pond, Run
from odefit.foraging.rules import SATIATIONS

SMALL = {"size": 40, "steps": 300}


@pytest.mark.parametrize("satiation", SATIATIONS)
def test_a_long_run_without_renewal_gives_the_hockey_stick(satiation):
    result = forage(food=[50, 400], fish=[5, 25], size=30, satiation=satiation, max_ration=20)
    assert [ration.mean for ration in result.rations] == [10, 2, 20, 16]


def test_the_hockey_stick_ranks_first_after_long_runs():
    result = forage(food=[20, 50, 120, 200, 400], fish=[5, 10], size=30, max_ration=20)
    assert result.fits[0].name == "donor-control"
    assert result.fits[0].values == pytest.approx({"a": 1, "h": 1 / 20}, rel=1e-4)
    assert result.to_dict()["fits"][0]["response"] == "donor-control"
    assert "donor-control ranks first" in str(result)


def test_directed_fish_with_linear_satiation_follow_ivlevs_curve():
    result = forage(
        food=[200, 500, 1000, 2000, 4000], replicates=2, renew=True, satiation="linear",
        responses="holling2,ivlev",
    )  # fmt: skip
    assert [fit.name for fit in result.fits] == ["ivlev", "holling2"]
    assert result.fits[0].values == pytest.approx({"a": 0.94 * 0.1, "h": 0.01}, rel=0.04)


def test_a_seed_gives_the_same_result_for_any_jobs():
    options = {"food": [100, 200], "fish": [3, 9], "replicates": 3, "patches": 2, **SMALL}
    alone = forage(**options, jobs=1).to_dict()
    assert alone == forage(**options, jobs=3).to_dict()
    assert alone["rations"] != forage(**options, seed=1).to_dict()["rations"]


def test_a_run_does_not_depend_on_the_rest_of_the_grid():
    grid = forage(food=np.array([100, 200]), fish=range(3, 5), replicates=2, **SMALL)
    assert grid.rations[-1] == forage(food=200, fish=4, replicates=2, **SMALL).rations[0]


def test_the_summary_is_that_of_the_individual_fish(rules):
    ponds = [Pond(rules(**SMALL), Run(0, 200, 6, replicate)) for replicate in (1, 2, 3)]
    for pond in ponds:
        pond.swim_to(300)
    each = np.array([pond.fish["ration"] for pond in ponds])
    found = forage(food=200, fish=6, replicates=3, **SMALL).rations[0]
    se = each.mean(axis=1).std(ddof=1) / np.sqrt(3)
    assert (found.mean, found.sd, found.se, found.min, found.max) == pytest.approx(
        (each.mean(), each.std(ddof=1), se, each.min(), each.max())
    )


def test_a_small_grid_has_no_fits_and_says_why():
    result = forage(food=0, fish=1, **SMALL)
    saved = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (saved["kind"], saved["fits"], result.fits) == ("forage", [], ())
    assert (saved["rations"][0]["mean"], saved["rations"][0]["sd"]) == (0, None)
    assert "grid is too small" in result.warnings[0].message
    assert list(result.to_frame().columns[:4]) == ["food", "fish", "mean", "sd"]


def test_rations_that_never_vary_are_not_fitted():
    result = forage(food=[400, 500, 600], fish=2, replicates=2, max_ration=3, **SMALL)
    assert not result.fits
    assert "same in every run" in result.warnings[0].message


def test_full_patches_are_reported():
    result = forage(food=100, fish=2, patches=1, spread=2, **SMALL)
    assert "crowded-patches" in [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"food": [5, 250_001]}, '"250001" is more than the 250000 cells'),
        ({"food": 5000, "patches": 2, "spread": 1}, "too tight .* cover 58 cells"),
        ({"food": []}, "--food is empty"),
        ({"food": [5, 5]}, "twice"),
        ({"food": 2.5}, "--food must be a whole number"),
        ({"fish": 0}, "--fish must be"),
        ({"replicates": 0}, "--replicates must be"),
        ({"size": 10**6}, "--size can be at most"),
        ({"movement": "randon"}, 'Did you mean "random"'),
        ({"radius": 0.5}, "reaches no other cell"),
        ({"radius": float("nan")}, "--radius must be"),
        ({"max_ration": -1}, "--max-ration must be"),
        ({"threshold": 30}, "--threshold must be a number from 0 to 1"),
        ({"renew": "no"}, "--renew must be true or false"),
        ({"responses": "holing2", "steps": 10**10}, "holling2"),
    ],
)
def test_bad_options_are_refused_before_any_run(options, message):
    with pytest.raises(InputError, match=message):
        forage(**options)


def test_the_weight_comes_with_how_far_the_curve_misses():
    result = forage(food=[20, 50, 100, 200], replicates=2, fish=5, size=40, steps=300)
    runs = result.to_dict()["runs"]
    food, rations = np.array([(run["food"], run["ration"]) for run in runs]).T
    fitted = result.fits[0].predict(food, predators=5)["rate"]
    miss = 100 * np.sqrt(np.mean((rations - fitted) ** 2)) / rations.mean()
    assert f"depart from {result.fits[0].name} by {miss:.2g}%" in " ".join(str(result).split())
