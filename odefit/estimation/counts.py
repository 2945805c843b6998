"""Likelihoods for counts, with their constants."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import betaln, digamma, gammaln, xlogy

from odefit.base.arrays import Array
from odefit.estimation.objective import Objective, Prediction, Terms

# An expected count below this counts as this: very unlikely, but not undefined.
SMALLEST = 1e-150
# Above this dispersion the differences of gamma functions lose their digits, and series take over.
NEARLY_POISSON = 1e7


@dataclass(frozen=True, eq=False)
class Poisson(Objective):
    """Counts whose variance is their mean. Other counts override ``terms`` and ``draw``."""

    observed: Array
    groups: Array
    spreads: dict[str, float] = field(default_factory=dict)
    name = "poisson"

    def terms(self, observed: Array, prediction: Prediction) -> Terms:
        mean = np.maximum(prediction.mean, SMALLEST)
        loss = 2 * (mean - xlogy(observed, mean) + gammaln(observed + 1))
        return Terms(loss, 1 - observed / mean, 1 / mean)

    def deviances(self, prediction: Prediction) -> Array:
        """Each observation's loss, less what it would be if it were predicted exactly."""
        observed = self.observed[None]
        exact = self.terms(observed, prediction._replace(mean=observed)).loss
        return np.maximum(self.terms(observed, prediction).loss - exact, 0)

    def residuals(self, prediction: Prediction) -> Array:
        return np.sign(self.observed - prediction.mean) * np.sqrt(self.deviances(prediction))

    def r2(self, prediction: Prediction) -> float:
        means = prediction._replace(mean=self.group_means(self.observed)[None])
        total = self.deviances(means).sum()
        return float(1 - self.deviances(prediction).sum() / total) if total > 0 else np.nan

    def draw(
        self, rng: np.random.Generator, prediction: Prediction, scale: float, groups: Array | None
    ) -> Array:
        mean = prediction.mean
        return rng.poisson(np.nan_to_num(mean).clip(0, 1e18)) + 0 * mean

    def part(self, kept: Array) -> Self:
        return replace(self, observed=self.observed[kept], groups=self.groups[kept])


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Poisson):
    """Counts with variance mean + mean²/dispersion. An infinite dispersion gives Poisson's."""

    spreads: dict[str, float] = field(default_factory=lambda: {"dispersion": 5.0})
    name = "negative-binomial"

    def terms(self, observed: Array, prediction: Prediction) -> Terms:
        y, mean, k = observed, np.maximum(prediction.mean, SMALLEST), prediction.spread
        assert k is not None
        # ln Γ(y + k) − ln Γ(k) − y·ln k, and its derivative by k.
        some, far = np.maximum(y, 1), k > NEARLY_POISSON * np.maximum(y, 1) ** 0.5
        exact = np.where(y > 0, gammaln(some) - betaln(some, k) - y * np.log(k), 0)
        rising = np.where(far, (y + k - 0.5) * np.log1p(y / k) - y, exact)
        by_k = np.where(far, -y * (y - 1) / (2 * k * k), digamma(y + k) - digamma(k) - y / k)
        loglik = rising + xlogy(y, mean) - gammaln(y + 1) - (y + k) * np.log1p(mean / k)
        score = by_k - np.log1p(mean / k) + (y + k) * mean / (k * (k + mean))
        variance = mean + mean * mean / k
        # The information about k is that of a normal variance, which is close enough to steer by.
        information = 0.5 * (mean / (k * (k + mean))) ** 2 * np.maximum(1, 1 / np.sqrt(k))
        return Terms(-2 * loglik, (mean - y) / variance, 1 / variance, -score, information)

    def draw(
        self, rng: np.random.Generator, prediction: Prediction, scale: float, groups: Array | None
    ) -> Array:
        k = np.broadcast_to(prediction.spread, prediction.mean.shape)  # type: ignore[arg-type]
        return super().draw(rng, Prediction(prediction.mean * rng.gamma(k, 1 / k)), scale, groups)
