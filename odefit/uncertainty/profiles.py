"""Profile likelihoods: the best objective at each value of one parameter, the others refitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.base.result import Block, Result, Table, show
from odefit.estimation.estimate import Estimate
from odefit.estimation.fit import Fit
from odefit.uncertainty.assessment import KNIFE_EDGE, OWN_CODES, assess
from odefit.uncertainty.draws import require_fit
from odefit.uncertainty.quantities import Parameters
from odefit.uncertainty.survey import MANY_OBSERVATIONS
from odefit.uncertainty.walk import Outcome, Walk

# Points on each side of a curve, and how far past the end of the interval they go.
POINTS, FEW_POINTS, OVERSHOOT = 15, 4, 1.25
# Towards an open end a curve spans this much of its coordinate: a factor of 400.
OPEN_SPAN = 6.0


class Curve(NamedTuple):
    """The objective along one parameter: NaN where the model fails or is aliased."""

    values: Array
    objective: Array


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Result):
    """``fit`` has the profile intervals, and is a better fit than the one given if one was found.

    An interval holds the values at which the curve is below ``threshold``.
    """

    kind = "profile"
    fit: Fit
    curves: Mapping[str, Curve]
    threshold: float
    warnings: tuple[Notice, ...] = ()

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {**self.fit.estimates, **self.fit.derived}

    def _blocks(self) -> list[Block]:
        lead = (
            f"Profile intervals of {self.fit.name}: the values at which the objective can be kept "
            f"below {show(self.threshold, 6)}, from its least of {show(self.fit.objective, 6)}."
        )
        return [lead, *self.fit._findings()]

    def _tables(self) -> list[Table]:
        return [self.fit._tables()[0], curve_table("profiles", self.curves)]

    def _content(self) -> dict[str, Any]:
        return {
            "name": self.fit.name,
            "objective": self.fit.objective,
            "threshold": self.threshold,
            "params": self.fit.estimates,
            "derived": self.fit.derived,
            "curves": {name: curve._asdict() for name, curve in self.curves.items()},
        }


def curve_table(name: str, curves: Mapping[str, Curve]) -> Table:
    rows = [(key, *row) for key, curve in curves.items() for row in np.column_stack(curve).tolist()]
    return Table(name, ("parameter", "value", "objective"), rows)


def profile(fit: Fit) -> Profile:
    """Profile every free parameter: intervals that may be open at either end, and their curves."""
    walk = require_fit(fit, "profile")._walk
    if walk is None or fit.intervals != "profile":
        fit, walk = assess(fit, wald=False)
    assert walk is not None
    with np.errstate(all="ignore"):
        curves = _curves(walk, POINTS if fit.n <= MANY_OBSERVATIONS else FEW_POINTS)
    threshold = float(fit._problem.objective.value(walk.contour.loss + walk.contour.gap))
    notices = tuple(w for w in fit.warnings if w.code in (*OWN_CODES, KNIFE_EDGE, "better-optimum"))
    return Profile(fit, curves, threshold, notices)


def _curves(walk: Walk, count: int) -> dict[str, Curve]:
    quantities, problem = walk.quantities, walk.contour.problem
    assert isinstance(quantities, Parameters)
    spans = abs(walk.ends - walk.origin)
    widest = OPEN_SPAN * np.where(quantities.logarithmic[walk.which], 1, 1 + abs(walk.origin))
    spans = np.where(walk.outcome == Outcome.OPEN, np.minimum(spans, widest), OVERSHOOT * spans)
    targets = walk.origin[:, None] + np.outer(walk.sign * spans, np.arange(1, count + 1) / count)
    targets = np.column_stack([walk.origin, targets])
    starts = np.vstack([_along(walk, ray, own) for ray, own in enumerate(targets)])
    which = np.repeat(walk.which, count + 1)
    found = quantities.held(starts, which, targets.ravel(), 1e-3)
    usable = walk.contour.admissible(found, np.inf) & np.isfinite(found.loss)
    objective = np.where(usable, problem.objective.value(found.loss), np.nan)
    curves = {}
    for i, name in enumerate(quantities.names):
        positions, rows = np.unique(found.x[which == i, i], return_index=True)
        curves[name] = Curve(quantities.value(i, positions), objective[which == i][rows])
    return curves


def _along(walk: Walk, ray: int, targets: Array) -> Array:
    """Starts for refits at some positions, between the points that a ray has passed."""
    trail = np.vstack([walk.contour.home.x, *walk.trails[ray]])
    come = walk.sign[ray] * trail[:, walk.which[ray]]
    order = np.argsort(come)
    columns = [np.interp(walk.sign[ray] * targets, come[order], own) for own in trail[order].T]
    return np.column_stack(columns)
