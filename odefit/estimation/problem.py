"""A fitting problem: predictions and their derivatives, given parameters, and an objective.

Series, feeding trials and monitoring data each supply one. The search, the result, the ranking and
the uncertainty tools know nothing else about them. Every method takes many rows of values at once.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from odefit.base.arrays import Array, compilable
from odefit.base.errors import Notice
from odefit.base.result import Table
from odefit.engine.quadratic import normal_equations
from odefit.estimation.objective import Objective, Prediction
from odefit.estimation.space import Space

# Rows are scored in parts whose Jacobians hold about this many numbers, but at least 8 rows.
PART_SIZE = 2_000_000


class Accuracy(NamedTuple):
    tolerance: float  # the integrator's
    effort: float  # its step budget, as a multiple of what an ordinary trajectory may need


# For finding a basin, for telling basins apart, for a fit, and for the figures that are reported.
COARSE, ROUGH = Accuracy(2e-3, 1), Accuracy(2e-4, 1)
FINE, EXACT = Accuracy(1e-7, 12), Accuracy(1e-10, 60)


class Curves(NamedTuple):
    """The model at points of the user's choosing."""

    at: dict[str, Array]  # the points: time, or prey and predators
    values: dict[str, Array]  # [row, point]
    # For the curves that are observed: the objective's population, and the prediction's spread.
    groups: dict[str, int]
    spreads: dict[str, Array | None]


class Problem(ABC):
    space: Space
    objective: Objective
    model: Any
    data: Any
    # What tables call the model, and the response as it was typed, if there is one.
    name: str
    response: str | None
    # Equal for two problems whose models are one and the same under different names.
    identity: Hashable
    # What each parameter means, and the model left at a limit such as "K→∞", where these are known.
    meanings: Mapping[str, str]
    limits: Mapping[str, str]
    # Parameters that are held at a noisy observation, as if it were exact.
    pinned: Sequence[str] = ()
    # How to check a ranking against the likeliest misfit, in a sentence.
    second_opinion: str = ""

    @abstractmethod
    def predict(
        self, values: Array, observed: Array, accuracy: Accuracy, derivatives: bool
    ) -> Prediction:
        """The mean of each observation, NaN where the model fails.

        ``observed`` has one row, or one for each row of values; few predictions depend on it.
        """

    @abstractmethod
    def curves(self, values: Array, at: Any = None, **where: Any) -> Curves:
        """The fitted curves, by default on a fine grid over the data."""

    @abstractmethod
    def points(self) -> dict[str, Array]:
        """What identifies each observation to a reader: its time and population, say."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The JSON keys from which the problem can be built again: model, data and settings."""

    @abstractmethod
    def summary(self) -> list[str]:
        """Paragraphs that say what was fitted to what."""

    def routes(self) -> Sequence[Sequence["Problem"]]:
        """Ways to the optimum: each a list of easier problems to solve first, in one space."""
        return [[]]

    def sketches(self) -> Sequence["Problem"]:
        """For large data: a small problem to search instead, then ever larger ones up to this."""
        return []

    def admissible(self, values: Array) -> Array:
        """Which rows may be an answer: those that are not aliased."""
        return np.ones(len(values), dtype=bool)

    def derived(self, values: Array) -> dict[str, Array]:
        """Quantities that follow from the parameters, NaN where they do not exist."""
        return {}

    def diagnose(self, values: Array, prediction: Prediction) -> list[Notice]:
        """Warnings about the data, and about the fit at one row of values."""
        return []

    def statistics(self, prediction: Prediction) -> dict[str, Any]:
        """Further JSON keys of a fit."""
        return {}

    def explain_failure(self, values: Array) -> str:
        """Why one row of values has no finite objective."""
        return "The model's predictions are undefined there."

    def simulate(self, values: Array, scale: float, rng: np.random.Generator) -> Array:
        """A new set of observations for each row. ``scale`` is √(objective.variance)."""
        return self.objective.draw(rng, self.prediction(values), scale, None)

    def objective_at(self, curves: Curves) -> Objective:
        """The objective that draws new observations at the curves' points."""
        return self.objective

    def prediction(
        self,
        values: Array,
        observed: Array | None = None,
        accuracy: Accuracy = FINE,
        derivatives: bool = False,
    ) -> Prediction:
        """``predict``, with the objective's own parameters put in."""
        observed = self.objective.observed[None] if observed is None else observed
        found = self.predict(values, observed, accuracy, derivatives)
        if found.spread is not None or not self.objective.spreads:
            return found
        spread = self.spread(values, self.objective.groups)
        if found.d_mean is None:
            return found._replace(spread=spread)
        own = self.spread(np.eye(len(self.space.names)), self.objective.groups)
        own = own[self.space.columns(self.space.varying)].T  # type: ignore[index]
        return found._replace(spread=spread, d_spread=np.repeat(own[None], len(values), axis=0))

    def spread(self, values: Array, groups: Sequence[int] | Array) -> Array | None:
        """The objective's own parameter for each of some populations, if it has any."""
        columns = self.space.columns(list(self.objective.spreads))
        return values[:, columns[np.minimum(groups, len(columns) - 1)]] if len(columns) else None

    def loss(self, x: Array, observed: Array | None = None, accuracy: Accuracy = FINE) -> Array:
        """The loss at each row of coordinates, infinite where the model fails."""
        return self._scored(x, observed, accuracy, derivatives=False)[0]

    def quadratic(
        self, x: Array, observed: Array | None = None, accuracy: Accuracy = FINE
    ) -> tuple[Array, Array, Array]:
        """The loss, half its gradient, and half its expected curvature, in the coordinates."""
        loss, gradient, curvature = self._scored(x, observed, accuracy, derivatives=True)
        return loss, gradient, curvature

    def _scored(
        self, x: Array, observed: Array | None, accuracy: Accuracy, derivatives: bool
    ) -> tuple[Array, ...]:
        observed = self.objective.observed[None] if observed is None else observed
        size = max(8, PART_SIZE // (self.objective.n * (1 + len(self.space.varying))) // 8 * 8)
        with np.errstate(all="ignore"):
            if len(x) <= size:
                return self._part(x, observed, accuracy, derivatives)
            parts = []
            for first in range(0, len(x), size):
                own = observed[first : first + size] if len(observed) > 1 else observed
                parts.append(self._part(x[first : first + size], own, accuracy, derivatives))
        return tuple(np.concatenate(arrays) for arrays in zip(*parts, strict=True))

    def _part(
        self, x: Array, observed: Array, accuracy: Accuracy, derivatives: bool
    ) -> tuple[Array, ...]:
        values = self.space.values(x)
        found = self.prediction(values, observed, accuracy, derivatives)
        terms = self.objective.terms(observed, found)
        loss = np.fmin(terms.loss.sum(axis=1), np.inf)
        if not derivatives:
            return (loss,)
        tied = len(self.space.varying) > x.shape[1]
        stretch = np.ones((len(x), len(self.space.varying))) if tied else self.space.stretch(values)

        def summed(*arrays: Any) -> tuple[Array, Array]:
            return normal_equations(*map(compilable, (*arrays, stretch)))

        g, h = summed(found.d_mean, terms.slope, terms.weight)
        if terms.spread_slope is not None:
            more = summed(found.d_spread, terms.spread_slope, terms.spread_weight)
            g, h = g + more[0], h + more[1]
        if not tied:
            return loss, g, h
        chain = self.space.chain(values)
        return loss, (g[:, None] @ chain)[:, 0], chain.transpose(0, 2, 1) @ h @ chain

    def residual_table(self, prediction: Prediction) -> Table:
        columns = {
            **self.points(),
            "observed": self.objective.observed,
            "fitted": prediction.mean[0],
            "residual": self.objective.residuals(prediction)[0],
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return Table("residuals", list(columns), list(rows))
