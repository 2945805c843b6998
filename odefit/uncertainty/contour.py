"""A fit's 95% confidence region: the admissible points whose loss is under a threshold."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from odefit.base.arrays import Array
from odefit.estimation.descent import descend
from odefit.estimation.fit import Fit
from odefit.estimation.problem import FINE, Accuracy, Problem
from odefit.uncertainty.covariance import Covariance

# The integrator cannot resolve a rise in a sum of squares below this many of the objective's units.
LEAST_GAP = 10.0
# A coordinate whose standard error is above this may be on a plateau, where no gradient leads back.
WEAK = 1.5
# The pull that brings it back to the plateau's edge, in gaps for a squared unit of distance.
PULL = 0.003
# A quick survey integrates this loosely, if the fit's loss moves by under this share of the gap.
LOOSE, HARMLESS = Accuracy(1e-5, 4), 2e-3

# Rows of coordinates and of terms give a penalty, half its gradient and half its curvature.
Penalty = Callable[[Array, Array], tuple[Array, Array, Array]]


class Points(NamedTuple):
    x: Array
    loss: Array

    def joined(self, other: "Points") -> "Points":
        return Points(np.vstack([self.x, other.x]), np.append(self.loss, other.loss))

    def taken(self, rows: Array | slice) -> "Points":
        return Points(self.x[rows], self.loss[rows])


@dataclass(frozen=True, eq=False)
class Contour:
    """``gap`` is the rise in loss at the region's edge: NaN if no observation is to spare."""

    problem: Problem
    x: Array
    loss: float
    gap: float
    variance: float
    # The standard errors in half an interval.
    reach: float
    covariance: Covariance
    accuracy: Accuracy

    @classmethod
    def around(cls, fit: Fit, quick: bool = False) -> "Contour":
        problem, objective = fit._problem, fit._problem.objective
        losses, _, curvature = problem.quadratic(fit._x[None])
        loss = float(losses[0]) if np.isfinite(losses[0]) else fit._loss
        least, critical = LEAST_GAP * float(np.prod(objective.unit())), objective.critical(fit._p)
        gap = float(np.maximum(objective.threshold(fit._loss, fit._p) - fit._loss, least))
        variance = float(np.maximum(objective.variance(fit._loss, fit._p), least / critical))
        covariance = Covariance.of(curvature[0], variance)
        reach, accuracy = float(np.sqrt(critical)), FINE
        if quick and abs(problem.loss(fit._x[None], None, LOOSE)[0] - loss) < HARMLESS * gap:
            accuracy = LOOSE
        return cls(problem, fit._x, loss, gap, variance, reach, covariance, accuracy)

    def height(self, loss: Array) -> Array:
        """0 at the fit and 1 on the edge; linear in a parameter where the loss is quadratic."""
        return np.sqrt(np.maximum(loss - self.loss, 0) / self.gap)

    def gain(self, share: float) -> float:
        """The ``gain`` at which a descent stops within this share of the gap."""
        absolute, relative = self.problem.objective.unit()
        return share * self.gap / (absolute + relative * abs(self.loss))

    def admissible(self, points: Points, up_to: float = 1.0) -> Array:
        """Which points are no higher than this, and not aliased."""
        fine = self.height(points.loss) <= up_to
        if fine.any():
            fine[fine] = self.problem.admissible(self.problem.space.values(points.x[fine]))
        return fine

    def refitted(self, x: Array, held: Array, share: float, iterations: int) -> Points:
        """Local fits with some coordinates of each row held, to within a share of the gap."""
        return Points(*descend(self.problem, x, held=held, **self._effort(share, iterations))[:2])

    def penalised(
        self, x: Array, penalty: Penalty, terms: Array, share: float, iterations: int
    ) -> Points:
        """Local fits of the loss plus a penalty, each with its row of terms, and their own loss."""
        problem = cast(Problem, _Penalised(self.problem, penalty))
        found = descend(problem, x, observed=terms, **self._effort(share, iterations))
        loss = self.problem.loss(found.x, None, self.accuracy)
        return Points(found.x, np.where(found.loss < np.inf, loss, np.inf))

    def _effort(self, share: float, iterations: int) -> dict[str, Any]:
        return {"accuracy": self.accuracy, "iterations": iterations, "gain": self.gain(share)}

    @cached_property
    def home(self) -> Points:
        """A point that fits all but as well as the fit, and at which every parameter has effect.

        A refit that began with h at 10⁻¹² would leave it there, however much a larger h helped.
        """
        space, best = self.problem.space, Points(self.x[None], np.array([self.loss]))
        weak = ~(self.covariance.errors() < WEAK) & space.logarithmic
        if not weak.any():
            return best
        metric = PULL * self.gap * space.shear[weak].T @ space.shear[weak]

        def ridge(x: Array, typical: Array) -> tuple[Array, Array, Array]:
            force = (x - typical) @ metric
            return ((x - typical) * force).sum(axis=1), force, metric

        found = self.penalised(best.x, ridge, space.centre[None], share=3e-3, iterations=30)
        return found if self.admissible(found, 0.7)[0] else best

    @cached_property
    def home_covariance(self) -> Covariance:
        """For functions of the parameters, whose slopes on a plateau are lost in rounding."""
        if np.array_equal(self.home.x[0], self.x):
            return self.covariance
        return Covariance.of(self.problem.quadratic(self.home.x)[2][0], self.variance)


class _Penalised:
    """As much of a problem as ``descend`` uses. Each row's terms travel as its observations."""

    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        self.space, self.objective = problem.space, problem.objective
        self._problem, self._penalty = problem, penalty

    def quadratic(self, x: Array, terms: Array, accuracy: Accuracy) -> tuple[Array, ...]:
        own, added = self._problem.quadratic(x, None, accuracy), self._penalty(x, terms)
        loss, gradient, curvature = (a + b for a, b in zip(own, added, strict=True))
        return np.fmin(loss, np.inf), gradient, curvature
