"""Objectives for normal errors, on the scale of the data or of their logarithms."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from odefit.base.arrays import Array, compilable
from odefit.engine.quadratic import SMALLEST, squares
from odefit.estimation.objective import LEVEL, Objective, Prediction, Terms

# A perfect fit's sum of squares counts as this share of the total, so that ratios stay finite.
ROUNDING = 1e-18


@dataclass(frozen=True, eq=False)
class LeastSquares(Objective):
    """Σ (w·(y − ŷ))², or the same of the logarithms, with one error scale that is profiled out."""

    name: str
    observed: Array
    groups: Array
    weights: Array
    logarithmic: bool = False
    # Whether errors are in proportion to the level, so that a new observation's is too.
    proportional: bool = False
    # The variation about the means of all the data, if some are pinned and so not observed here.
    total: float | None = None
    spreads: dict[str, float] = field(default_factory=dict)
    measure = "sum of squares"
    hidden_scales = 1

    def scaled(self, values: Array) -> Array:
        """Values on the scale on which errors are normal."""
        return np.log(np.maximum(values, SMALLEST)) if self.logarithmic else values

    @cached_property
    def variation(self) -> float:
        """ET: the sum of squares when each population is predicted by its mean."""
        values = self.scaled(self.observed)
        own = float(np.sum((self.weights * (values - self.group_means(values))) ** 2))
        return own if self.total is None else self.total

    def _gain(self, mean: Array) -> Array:
        """The derivative of a weighted deviation by the mean."""
        if self.logarithmic:
            return np.where(mean > SMALLEST, self.weights / mean, 0)
        return self.weights[None]

    def terms(self, observed: Array, prediction: Prediction) -> Terms:
        arrays = map(compilable, (prediction.mean, observed, self.weights))
        return Terms(*squares(*arrays, self.logarithmic))

    def residuals(self, prediction: Prediction) -> Array:
        return self.weights * (self.scaled(self.observed) - self.scaled(prediction.mean))

    def r2(self, prediction: Prediction) -> float:
        left = np.sum(LeastSquares.residuals(self, prediction) ** 2)
        return float(1 - left / self.variation) if self.variation > 0 else np.nan

    def displaced(self, mean: Array, errors: Array, groups: Array | None = None) -> Array:
        """The observations that lie these weighted deviations from the mean."""
        weights = self.weights
        if groups is not None:
            typical = {g: np.median(weights[self.groups == g]) for g in np.unique(self.groups)}
            weights = np.array([typical.get(group, np.nan) for group in groups])
        if self.proportional:
            return mean * (1 + errors)
        return mean * np.exp(errors / weights) if self.logarithmic else mean + errors / weights

    def draw(
        self, rng: np.random.Generator, prediction: Prediction, scale: float, groups: Array | None
    ) -> Array:
        size = scale if prediction.spread is None else scale * prediction.spread
        errors = size * rng.standard_normal(prediction.mean.shape)
        return self.displaced(prediction.mean, errors, groups)

    def part(self, kept: Array) -> Self:
        arrays = {name: getattr(self, name)[kept] for name in ("observed", "groups", "weights")}
        return replace(self, **arrays, total=None)

    def value(self, loss: Array | float) -> Array | float:
        return loss

    def _floor(self) -> float:
        return ROUNDING * (self.variation or 1.0)

    def loglik(self, loss: Array | float) -> Array | float:
        jacobian = np.log(self.weights).sum() - self.logarithmic * self.scaled(self.observed).sum()
        variance = np.maximum(loss, self._floor()) / self.n
        return jacobian - self.n / 2 * (np.log(2 * np.pi * variance) + 1)

    def unit(self) -> tuple[float, float]:
        return self._floor() / np.sqrt(ROUNDING), 1.0

    def variance(self, loss: float, p: int) -> float:
        return max(loss, self._floor()) / (self.n - p) if self.n > p else np.nan

    def critical(self, p: int, level: float = LEVEL) -> float:
        from scipy.special import fdtri

        return float(fdtri(1, self.n - p, level)) if self.n > p else np.nan


@dataclass(frozen=True, eq=False)
class Normal(LeastSquares):
    """The same errors as a likelihood, for when no single error scale can be profiled out.

    Each observation's scale is the prediction's ``spread``. With a ``limit``, an observation of
    zero means only that the value was below it.
    """

    limit: Array | None = None  # for each population
    measure = Objective.measure
    hidden_scales = 0
    value, loglik, unit = Objective.value, Objective.loglik, Objective.unit  # type: ignore[assignment]

    def _filled(self, observed: Array) -> Array:
        if self.limit is None:
            return observed
        return np.where(observed > 0, observed, self.limit[self.groups])

    def terms(self, observed: Array, prediction: Prediction) -> Terms:
        mean, spread = prediction.mean, prediction.spread
        assert spread is not None
        seen = self.scaled(self._filled(observed))
        z, gain = self.weights * (self.scaled(mean) - seen) / spread, self._gain(mean) / spread
        constant = np.log(2 * np.pi) + 2 * (self.logarithmic * seen - np.log(self.weights))
        loss = z * z + 2 * np.log(spread) + constant
        terms = Terms(loss, z * gain, gain * gain, (1 - z * z) / spread, 2 / spread**2)
        if self.limit is None:
            return terms
        below = _censored(z, gain, spread)
        return Terms(*(np.where(observed > 0, *pair) for pair in zip(terms, below, strict=True)))  # type: ignore[arg-type]

    def _uncensored(self, prediction: Prediction) -> LeastSquares:
        """With each value below the limit put at the fitted value, or at the limit if lower."""
        nearest = np.minimum(prediction.mean[0], self._filled(self.observed))
        observed = (
            self.observed
            if self.limit is None
            else np.where(self.observed > 0, self.observed, nearest)
        )
        return LeastSquares(self.name, observed, self.groups, self.weights, self.logarithmic)

    def residuals(self, prediction: Prediction) -> Array:
        return self._uncensored(prediction).residuals(prediction) / prediction.spread

    def r2(self, prediction: Prediction) -> float:
        assert prediction.spread is not None
        filled = replace(self._uncensored(prediction), observed=self._filled(self.observed))
        total = replace(filled, weights=self.weights / prediction.spread[0]).variation
        return float(1 - np.sum(self.residuals(prediction) ** 2) / total) if total > 0 else np.nan

    def draw(
        self, rng: np.random.Generator, prediction: Prediction, scale: float, groups: Array | None
    ) -> Array:
        drawn = super().draw(rng, prediction, scale, groups)
        if self.limit is None or groups is not None:
            return drawn
        return np.where(drawn < self.limit[self.groups], 0, drawn)

    # Fitted error scales run low in small samples. These corrections give exactly the F rule of
    # least squares when there is one scale; p counts the other parameters.
    def variance(self, loss: float, p: int) -> float:
        return self.n / (self.n - p) if self.n > p else np.nan

    def threshold(self, loss: float, p: int, level: float = LEVEL) -> float:
        return loss + self.n * np.log1p(self.critical(p, level) / max(self.n - p, 1))


def _censored(z: Array, gain: Array, spread: Array) -> Terms:
    """The terms of −2·ln Φ(−z): the chance of falling below a limit z scales under the mean."""
    from scipy.special import erfcx, log_ndtr

    hazard = np.sqrt(2 / np.pi) / erfcx(z / np.sqrt(2))
    bend = np.clip(hazard * (hazard - z), 0, 1)
    by_spread = -z / spread
    return Terms(
        -2 * log_ndtr(-z), hazard * gain, bend * gain**2, hazard * by_spread, bend * by_spread**2
    )
