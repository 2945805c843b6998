"""How a mismatch counts: what every objective offers to the search and to the statistics.

The search minimises a *loss*: a sum of squares, or twice a negative log-likelihood.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array

LEVEL = 0.95


class Prediction(NamedTuple):
    """Arrays ``[row, observation]``, and their derivatives ``[row, observation, varying]``."""

    mean: Array
    d_mean: Array | None = None
    # An error scale or a dispersion, where the objective has one.
    spread: Array | None = None
    d_spread: Array | None = None


class Terms(NamedTuple):
    """Each observation's loss, half its derivative, and half its expected second derivative."""

    loss: Array
    slope: Array
    weight: Array
    spread_slope: Array | None = None
    spread_weight: Array | None = None


class Objective(ABC):
    """A likelihood for some observations. ``LeastSquares`` overrides what differs for it."""

    name: str
    observed: Array
    # Each observation's population, as an index.
    groups: Array
    # Parameters that only the objective uses, with their typical values; one for every
    # observation, or one for each population.
    spreads: dict[str, float]
    measure = "negative log-likelihood"
    # Error scales that are estimated without being parameters.
    hidden_scales = 0

    @abstractmethod
    def terms(self, observed: Array, prediction: Prediction) -> Terms:
        """``observed`` has one row, or one for each row of the prediction."""

    @abstractmethod
    def residuals(self, prediction: Prediction) -> Array:
        """Signed deviations, observed less fitted, that should all be alike in size."""

    @abstractmethod
    def r2(self, prediction: Prediction) -> float:
        """The share of the variation, or deviance, about each population's mean explained."""

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, prediction: Prediction, scale: float, groups: Array | None
    ) -> Array:
        """New observations: repeats of the real ones, or else of the given populations."""

    @abstractmethod
    def part(self, kept: Array) -> "Objective":
        """The same objective for the observations that a mask keeps."""

    @property
    def n(self) -> int:
        return len(self.observed)

    def value(self, loss: Array | float) -> Array | float:
        """The objective as it is reported."""
        return loss / 2

    def loglik(self, loss: Array | float) -> Array | float:
        return -loss / 2

    def unit(self) -> tuple[float, float]:
        """(a, b): a change of loss by the share s of a + b·loss moves the likelihood by s·n/2."""
        return float(self.n), 0.0

    def variance(self, loss: float, p: int) -> float:
        """What the inverse curvature is multiplied by to give the covariance."""
        return 1.0

    def critical(self, p: int, level: float = LEVEL) -> float:
        """The squared number of standard errors in half an interval."""
        from scipy.special import chdtri

        return float(chdtri(1, 1 - level))

    def threshold(self, loss: float, p: int, level: float = LEVEL) -> float:
        """The loss at the ends of a profile interval."""
        return loss + self.variance(loss, p) * self.critical(p, level)

    def group_means(self, values: Array) -> Array:
        """For each observation, the mean of its population's values."""
        counts = np.maximum(np.bincount(self.groups), 1)
        return (np.bincount(self.groups, values) / counts)[self.groups]
