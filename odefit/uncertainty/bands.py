"""Bands round the fitted curves, within the data and past them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice, whole_number
from odefit.base.result import Block, Result, Table, listed
from odefit.estimation.estimate import DETERMINED
from odefit.estimation.fit import Fit
from odefit.estimation.objective import Objective, Prediction
from odefit.estimation.problem import Curves
from odefit.uncertainty.contour import Contour
from odefit.uncertainty.draws import Draws, require_fit
from odefit.uncertainty.posterior import Posterior
from odefit.uncertainty.refits import error_scale
from odefit.uncertainty.resampling import LEAST_DRAWS, resampled, widened_tail
from odefit.uncertainty.survey import MANY_OBSERVATIONS, quick_walk

DRAWS, MOST_DRAWS = 500, 2000
# The delta method's step along each axis of the covariance, in standard errors.
NUDGE = 1e-3
# A curve that is never observed has no band if plausible fits make it this many times larger.
UNBOUNDED = 300.0
# A table for reading shows at most this many points of each curve.
SHOWN = 12

Ends = tuple[Array, Array]


@dataclass(frozen=True, repr=False, eq=False)
class Bands(Result):
    """Pointwise 95% bands, as (lower, upper) by curve, at the points ``at``.

    ``mean`` is for the curve itself, and ``new`` for a new observation of it. NaN means no band.
    """

    kind = "bands"
    at: Mapping[str, Array]
    fitted: Mapping[str, Array]
    mean: Mapping[str, Ends]
    new: Mapping[str, Ends]
    method: str
    warnings: tuple[Notice, ...] = ()

    def _table(self, points: Any) -> Table:
        rows = []
        for name, fitted in self.fitted.items():
            new = self.new.get(name, (fitted * np.nan,) * 2)
            columns = (*self.at.values(), fitted, *self.mean[name], *new)
            cells = (np.asarray(column)[points].tolist() for column in columns)
            rows += [(name, *row) for row in zip(*cells, strict=True)]
        names = ("fitted", "lower", "upper", "new_lower", "new_upper")
        return Table("bands", ("curve", *self.at, *names), rows)

    def _tables(self) -> list[Table]:
        return [self._table(slice(None))]

    def _blocks(self) -> list[Block]:
        count = len(next(iter(self.at.values())))
        shown = np.linspace(0, count - 1, min(count, SHOWN)).round().astype(int)
        some = f" ({SHOWN} of {count} points)" if count > SHOWN else ""
        lead = f"95% bands for each curve and for a new observation, by {self.method}{some}."
        return [lead, self._table(shown)]

    def _content(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("method", "at", "fitted", "mean", "new")}


def bands(
    fit: Fit | Draws, at: Any = None, *, draws: int = DRAWS, seed: int = 0, **where: Any
) -> Bands:
    """95% bands round the curves of a fit, a bootstrap or a posterior sample.

    at: times or prey densities, as in ``Fit.predict``. Times past the data give a forecast.
    draws: the bootstrap refits, for a fit that has no draws of its own.
    """
    whole_number("draws", draws, LEAST_DRAWS)
    rng = np.random.default_rng(whole_number("seed", seed))
    source = fit if isinstance(fit, Draws) else require_fit(fit, "bands")._draws
    fit = fit._fit if isinstance(fit, Draws) else fit
    problem = fit._problem

    def curves(x: Array) -> Curves:
        return problem.curves(problem.space.values(x), at, **where)

    with np.errstate(all="ignore"):
        best, contour = curves(fit._x[None]), Contour.around(fit, quick=True)
        if source is None and fit.n <= MANY_OBSERVATIONS:
            source = resampled(fit, draws, "parametric", seed, None)
        if source is None:
            drawn = _linearised(best, curves(_axes(contour)), _normal_scores(draws, rng))
            scales: Array | float = error_scale(fit)
            method, tail = "the delta method", widened_tail(contour)
        else:
            rows = slice(None, None, -(-len(source._x) // MOST_DRAWS))
            drawn, scales = curves(source._x[rows]), source._scales[rows, None]
            method, tail = source.kind, source._tail
        mean = {name: _quantiles(values, tail) for name, values in drawn.values.items()}
        loose = any(fit.estimates[name].status != DETERMINED for name in problem.space.free)
        if loose and not isinstance(source, Posterior):
            # Refits never wander along a ridge, but profiles do.
            walk = quick_walk(contour)
            mean = _widened(mean, curves(np.vstack([walk.found.x, walk.edges])), best)
        new = {}
        for name in best.groups:
            seen = _observations(problem.objective_at(best), drawn, name, scales, rng)
            new[name] = _enclosing(_quantiles(seen, tail), np.array(mean[name]))
    fitted = {name: values[0] for name, values in best.values.items()}
    for found in (mean, new):
        found |= {name: _floored(ends, fit, best, name) for name, ends in found.items()}
    failures = [w for w in (source.warnings if source else ()) if w.code != "low-coverage"]
    return Bands(best.at, fitted, mean, new, method, (*failures, *_notices(mean)))


def _axes(contour: Contour) -> Array:
    """A point near the fit, and a small step from it along each axis of the covariance."""
    home = contour.home.x
    return np.vstack([home, home + NUDGE * contour.home_covariance.factor.T])


def _linearised(best: Curves, axes: Curves, scores: Array) -> Curves:
    def drawn(name: str) -> Array:
        error = np.linalg.norm(axes.values[name][1:] - axes.values[name][0], axis=0) / NUDGE
        return best.values[name] + scores * error

    return best._replace(values={name: drawn(name) for name in best.values})


def _normal_scores(count: int, rng: np.random.Generator) -> Array:
    """A column of evenly spaced quantiles of the normal distribution, shuffled."""
    from scipy.special import ndtri

    return rng.permutation(ndtri((np.arange(count) + 0.5) / count))[:, None]


class _Steady(np.random.Generator):
    """Gives a row the same normal error at every point, so that a band's edges are smooth."""

    def standard_normal(self, size: Any = None, *_: Any, **__: Any) -> Any:
        return np.broadcast_to(_normal_scores(size[0], self), size)


def _observations(
    objective: Objective, drawn: Curves, name: str, scales: Any, rng: np.random.Generator
) -> Array:
    """New observations about each drawn curve."""
    mean = drawn.values[name]
    rows = np.arange(max(len(mean), min(MOST_DRAWS, 2_000_000 // mean.shape[1]))) % len(mean)

    def repeated(values: Any) -> Any:
        return None if values is None else np.broadcast_to(values, mean.shape)[rows]

    prediction = Prediction(mean[rows], spread=repeated(drawn.spreads.get(name)))
    groups = np.full(mean.shape[1], drawn.groups[name])
    return objective.draw(_Steady(rng.bit_generator), prediction, repeated(scales), groups)


def _quantiles(rows: Array, tail: float) -> Ends:
    """Of the rows that did not fail, at each point where most did not."""
    ordered, counts = np.sort(rows, axis=0), (~np.isnan(rows)).sum(axis=0)
    places = np.rint(np.outer([tail, 1 - tail], counts) - 0.5).clip(0, np.maximum(counts - 1, 0))
    ends = np.take_along_axis(ordered, places.astype(int), axis=0)
    low, high = np.where(counts > len(rows) / 2, ends, np.nan)
    return low, high


def _enclosing(ends: Ends, rows: Array) -> Ends:
    return np.minimum(ends[0], np.fmin.reduce(rows)), np.maximum(ends[1], np.fmax.reduce(rows))


def _widened(mean: Mapping[str, Ends], plausible: Curves, best: Curves) -> dict[str, Ends]:
    found = {}
    for name, ends in mean.items():
        low, high = _enclosing(ends, plausible.values[name])
        width, size = np.fmax.reduce(high - low), np.fmax.reduce(abs(best.values[name][0]))
        lost = name not in best.groups and width > UNBOUNDED * size
        found[name] = (low * np.nan, high * np.nan) if lost else (low, high)
    return found


def _floored(ends: Ends, fit: Fit, best: Curves, name: str) -> Ends:
    """Bands stop at zero, unless the curve or its observations go below it."""
    objective = fit._problem.objective
    observed = objective.observed[objective.groups == best.groups.get(name, -1)]
    if (observed < 0).any() or (best.values[name] < 0).any():
        return ends
    return np.maximum(ends[0], 0), ends[1]


def _notices(mean: Mapping[str, Ends]) -> list[Notice]:
    if not (names := [name for name, (low, _) in mean.items() if np.isnan(low).all()]):
        return []
    return [Notice("no-band", f"The data do not determine {listed(names)}, so there is no band.")]
