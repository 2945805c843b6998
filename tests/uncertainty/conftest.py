"""Fits that several files examine. Results are immutable, so they can be shared."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import odefit


class Line(NamedTuple):
    """A straight line fitted as the ODE x' = b, and ordinary least squares for the same data."""

    fit: odefit.Fit
    time: np.ndarray
    values: np.ndarray  # x0 and b
    covariance: np.ndarray
    variance: float
    spare: int

    @property
    def t(self):
        return stats.t.ppf(0.975, self.spare)

    def interval(self, weights, extra_variance=0.0):
        """Of a linear combination of x0 and b."""
        error = np.sqrt(weights @ self.covariance @ weights + extra_variance)
        return weights @ self.values + self.t * error * np.array([-1, 1])


def fitted_line(count, **options):
    time = np.linspace(0, 10, count)
    x = 5 + 2 * time + np.random.default_rng(3).normal(size=count)
    design = np.column_stack([np.ones(count), time])
    values, (squares,), *_ = np.linalg.lstsq(design, x)
    variance = squares / (count - 2)
    model, data = odefit.System({"x": "b"}), odefit.Series(time, {"x": x})
    fit = odefit.fit(model, data, objective="plain", **options)
    return Line(fit, time, values, variance * np.linalg.inv(design.T @ design), variance, count - 2)


@pytest.fixture(scope="session")
def make_line():
    return fitted_line


@pytest.fixture(scope="session")
def line():
    return fitted_line(25)


@pytest.fixture(scope="session")
def lotka():
    return odefit.PredatorPrey("linear", growth="exponential")


@pytest.fixture(scope="session")
def hare_lynx(lotka):
    return odefit.fit(lotka, odefit.dataset("hare-lynx"), objective="log")


@pytest.fixture(scope="session")
def prey_only(lotka):
    data = odefit.dataset("hare-lynx")
    uncounted = odefit.Series(data.time, {"N": data.values["N"], "P": np.nan * data.time})
    return odefit.fit(lotka, uncounted, objective="log")
