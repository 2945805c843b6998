import numpy as np
import pytest
from scipy.integrate import odeint

import odefit
from odefit.series.fitting import _problems


class World:
    """A Rosenzweig-MacArthur system solved by scipy, and ways to look inside a fit."""

    def __init__(self):
        self.truth = {"r": 1.0, "K": 100.0, "a": 0.06, "h": 0.3, "e": 0.5, "mu": 0.5}
        self.times = np.arange(0, 30.0, 0.75)

    def path(self, times, start=(40.0, 6.0), inflow=lambda t: 0, **changes):
        r, K, a, h, e, mu = {**self.truth, **changes}.values()

        def rates(y, t):
            n, p = y
            eaten = a * n / (1 + a * h * n) * p
            return inflow(t) + r * n * (1 - n / K) - eaten, e * eaten - mu * p

        return odeint(rates, start, times, rtol=1e-11, atol=1e-11, mxstep=50_000)

    def noisy(self, values, size=0.02, seed=0):
        return values * np.exp(size * np.random.default_rng(seed).normal(size=np.shape(values)))

    def series(self, values, times=None, **more):
        times = self.times if times is None else times
        return odefit.Series(times, {"N": values[:, 0], "P": values[:, 1]}, **more)

    def fit(self, data, model="holling2", **options):
        return odefit.fit(model, data, **{"intervals": "wald", "jobs": 1, **options})

    def problem(self, data, model="holling2", **options):
        model = odefit.PredatorPrey(model) if isinstance(model, str) else model
        return _problems([model], data, options)[0]

    def row(self, problem, **values):
        """One row of values: the truth, but for those given."""
        known = {**self.truth, "N0": 40.0, "P0": 6.0, **problem.space.fixed, **values}
        return np.array([[known[name] for name in problem.space.names]], dtype=float)

    def loglik(self, problem, **values):
        x = problem.space.coordinates(self.row(problem, **values))
        return float(problem.objective.loglik(problem.loss(x)[0]))

    def recovered(self, fit, rel=0.1, **changes):
        truth = {**self.truth, **changes}
        truth = {name: value for name, value in truth.items() if value is not None}
        assert {name: fit.values[name] for name in truth} == pytest.approx(truth, rel=rel)
        return True

    def codes(self, result):
        return [notice.code for notice in result.warnings]


@pytest.fixture(scope="session")
def world():
    return World()
