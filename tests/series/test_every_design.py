"""What must hold whatever the design: exact gradients, and saving without loss."""

import json

import numpy as np
import pytest

import odefit
from odefit.estimation.problem import EXACT
from odefit.series.fitting import restore_problem

DESIGNS = {
    "pinned": {"initial": "first"},
    "relative": {"objective": "relative"},
    "separate": {"separate": "r,h"},
    "tied": {"separate": "r", "params": {"mu": {"expr": "r*share"}, "share": 0.5}},
    "index": {"observe": {"cpue": "q*N^b + P"}, "objective": "log"},
    "forcing": {"forcing": {"K": "food"}},
    "events": {"event": ["P+=stocked@2,4.5", "N*=left@3", "N-=0.1@5"]},
    "scales": {"error_scale": "separate"},
    "censored": {"objective": "log", "detection_limit": 5},
    "poisson": {"objective": "poisson"},
    "negative-binomial": {"objective": "negative-binomial"},
    "process": {"noise": "process", "event": "P+=stocked@3", "forcing": {"K": "food"}},
    "censored process": {"noise": "process", "detection_limit": 5, "error_scale": "separate"},
    "both": {"noise": "both", "event": "P+=stocked@3", "forcing": {"K": "food"}},
    "both, index": {"noise": "both", "error_scale": "separate", "observe": {"cpue": "q*N"}},
}


@pytest.fixture(params=DESIGNS)
def design(request, world):
    """Two experiments with replicates and gaps, and the options of one design."""
    options, times = DESIGNS[request.param], np.array([0, 1, 2, 2, 3, 4.5, 6, 7, 8, 10, 11, 13])
    paths = np.vstack([world.path(times), world.path(times, (20, 9))])
    values = np.ceil(world.noisy(paths, 0.1))
    values[5, 0] = np.nan
    if "detection_limit" in options:
        values[[7, 19], 0] = 0
    columns = {"cpue": world.noisy(paths[:, 0], seed=1), "food": 100 + np.tile(times, 2)}
    names = np.repeat(["a", "b"], len(times))
    return world.series(values, np.tile(times, 2), experiment=names, covariates=columns), options


def test_the_gradient_agrees_with_differences(world, design):
    data, options = design
    problem = world.problem(data, **options)
    x, step = problem.space.centre[None] + 0.05, 1e-5
    nudges = step * np.eye(x.shape[1])
    above, below = (problem.loss(x + sign * nudges, accuracy=EXACT) for sign in (1, -1))
    expected = (above - below) / (2 * step)
    gradient = 2 * problem.quadratic(x, accuracy=EXACT)[1][0]
    assert gradient == pytest.approx(expected, rel=1e-3, abs=1e-5 * abs(expected).max())


def test_a_saved_fit_comes_back_the_same(world, design):
    data, options = design
    fit = world.fit(data, **options, starts=8)
    saved = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    problem = restore_problem(saved)
    restored = odefit.Fit._restored(saved, problem)
    assert problem.loss(restored._x[None])[0] == pytest.approx(fit._loss, rel=1e-4)
    assert restored.to_dict()["settings"] == saved["settings"]
    assert (restored.n, restored.k, restored.values) == (fit.n, fit.k, fit.values)
    curves = restored.predict([0.5, 12], experiment="b").drop(columns="experiment")
    expected = fit.predict([0.5, 12], experiment="b").drop(columns="experiment")
    assert curves.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)
