"""Likelihoods for the number eaten out of the number offered, with their constants."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.special import betaln, digamma, gammaln

from odefit.base.arrays import Array
from odefit.estimation.counts import NEARLY_POISSON, Poisson
from odefit.estimation.objective import Prediction, Terms

# Chances are divided by as if they were at least e⁻³⁰⁰, whose square is still a number.
GREATEST_RISK = 300.0
LEAST_CHANCE = float(np.exp(-GREATEST_RISK))


class Depleted(Prediction):
    """Numbers eaten, with the risk ln(offered/left) that rounding loses when nearly all are."""

    risk: Array | None = None

    @classmethod
    def of(cls, offered: Array, risk: Array, slopes: Array | None) -> "Depleted":
        if slopes is not None:
            slopes = slopes * (offered * np.exp(-np.minimum(risk, GREATEST_RISK)))[..., None]
        found = cls(-offered * np.expm1(-risk), slopes)
        found.risk = risk
        return found

    def _replace(self, **changes: Any) -> "Depleted":  # type: ignore[override]
        changed = super()._replace(**changes)
        changed.risk = None if "mean" in changes else self.risk
        return changed


@dataclass(frozen=True, eq=False)
class Binomial(Poisson):
    """Each of the prey ``offered`` is eaten with one chance, whatever befalls the others."""

    offered: Array = field(kw_only=True)
    name = "binomial"

    def _chances(self, prediction: Prediction) -> tuple[Array, Array, Array]:
        """Of being eaten and of being left, and minus the logarithm of the second."""
        eaten = np.clip(prediction.mean / self.offered, LEAST_CHANCE, 1)
        risk = getattr(prediction, "risk", None)
        if risk is None:
            risk = -np.log(np.maximum(1 - eaten, LEAST_CHANCE))
        risk = np.maximum(risk, 0)
        return eaten, np.exp(-np.minimum(risk, GREATEST_RISK)), risk

    def _arrangements(self, observed: Array) -> Array:
        """The logarithm of the binomial coefficient."""
        return -np.log1p(self.offered) - betaln(observed + 1, self.offered - observed + 1)

    def terms(self, observed: Array, prediction: Prediction) -> Terms:
        y, n, (p, q, risk) = observed, self.offered, self._chances(prediction)
        loglik = self._arrangements(y) + y * np.log(p) - (n - y) * risk
        return Terms(-2 * loglik, ((n - y) / q - y / p) / n, 1 / (n * p * q))

    def r2(self, prediction: Prediction) -> float:
        """Against one chance of being eaten in every trial."""
        alike = self.offered * self.observed.sum() / self.offered.sum()
        total = self.deviances(prediction._replace(mean=alike[None])).sum()
        return float(1 - self.deviances(prediction).sum() / total) if total > 0 else np.nan

    def draw(
        self, rng: np.random.Generator, prediction: Prediction, scale: float, groups: Array | None
    ) -> Array:
        chance = np.nan_to_num(prediction.mean / self.offered).clip(0, 1)
        return rng.binomial(self.offered.astype(np.int64), chance) + 0 * prediction.mean

    def part(self, kept: Array) -> Self:
        return replace(super().part(kept), offered=self.offered[kept])


@dataclass(frozen=True, eq=False)
class BetaBinomial(Binomial):
    """The chance varies between trials, as a beta distribution with α + β = dispersion.

    The variance is the binomial's times 1 + (offered − 1)/(dispersion + 1).
    """

    spreads: dict[str, float] = field(default_factory=lambda: {"dispersion": 10.0})
    name = "beta-binomial"

    def terms(self, observed: Array, prediction: Prediction) -> Terms:
        y, n, k = observed, self.offered, prediction.spread
        assert k is not None
        p, q, risk = self._chances(prediction)
        (eaten, by_eaten), (left, by_left) = _rising(p * k, y), _rising(q * k, n - y)
        whole, by_whole = _rising(k, n)
        # A risk beyond the greatest counts once for all the survivors, since they share one chance.
        beyond = np.minimum(n - y, 1) * (risk + np.log(q))
        binomial = self._arrangements(y) + y * np.log(p) + (n - y) * np.log(q) - beyond
        by_p = y / p - (n - y) / q + k * (by_eaten - by_left)
        by_k = p * by_eaten + q * by_left - by_whole
        variance = n * p * q * (k + n) / (k + 1)
        # The information about k is that of a normal variance, which is close enough to steer by.
        information = 0.5 * ((n - 1) / ((k + 1) * (k + n))) ** 2 * np.maximum(1, 1 / k)
        loss = -2 * (binomial + eaten + left - whole)
        return Terms(loss, -by_p / n, 1 / variance, -by_k, information)

    def draw(
        self, rng: np.random.Generator, prediction: Prediction, scale: float, groups: Array | None
    ) -> Array:
        shapes = (
            np.nan_to_num(x * prediction.spread, nan=1) for x in self._chances(prediction)[:2]
        )
        varied = self.offered * rng.beta(*shapes) + 0 * prediction.mean
        return super().draw(rng, Prediction(varied), scale, groups)


def _rising(x: Array, count: Array) -> tuple[Array, Array]:
    """ln Γ(x + count) − ln Γ(x) − count·ln x, and its derivative by x. Both vanish as x → ∞."""
    some = np.maximum(count, 1)
    far = x > NEARLY_POISSON * np.sqrt(some)
    exact = gammaln(some) - betaln(some, x) - some * np.log(x)
    value = np.where(far, (some + x - 0.5) * np.log1p(some / x) - some, exact)
    exact = digamma(x + some) - digamma(x) - some / x
    slope = np.where(far, -some * (some - 1) / (2 * x * x), exact)
    return np.where(count > 1, value, 0), np.where(count > 1, slope, 0)
