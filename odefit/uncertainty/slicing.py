"""Sensitivity slices: the objective along one parameter, with all the others held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice, one_of, whole_number
from odefit.base.result import Block, Result, Table, show
from odefit.estimation.fit import Fit
from odefit.models.declaration import finite
from odefit.models.formula import split_list
from odefit.uncertainty.draws import refuse_other_than_fit
from odefit.uncertainty.profiles import Curve, curve_table

# A range is spaced by logarithms when its ends differ by more than this factor.
WIDE = 30.0
# By default a slice goes this factor past the one end of an interval, and this towards the other.
PAST_END, TOWARDS_OPEN = 3.0, 1000.0

Range = tuple[float, float]


@dataclass(frozen=True, repr=False, eq=False)
class Slices(Result):
    """``curves`` holds each parameter's values, and the objective at each."""

    kind = "slices"
    fit: Fit
    curves: Mapping[str, Curve]
    warnings: tuple[Notice, ...] = ()

    def _blocks(self) -> list[Block]:
        rows = []
        for name, (values, objective) in self.curves.items():
            least = np.fmin(objective, np.inf).argmin()
            ends = values[0], objective[0], values[-1], objective[-1]
            rows.append((name, *map(float, (*ends, values[least], objective[least]))))
        columns = ("parameter", "from", "objective there", "to", "objective there", "best", "least")
        lead = (
            f"The objective of {self.fit.name} ({show(self.fit.objective, 6)} at the fit) along "
            "each parameter, with the others held. A slice shows sensitivity, not uncertainty: "
            "refitting the others would make it shallower."
        )
        return [lead, Table("slices", columns, rows)]

    def _tables(self) -> list[Table]:
        return [curve_table("slices", self.curves)]

    def _content(self) -> dict[str, Any]:
        curves = {name: curve._asdict() for name, curve in self.curves.items()}
        return {"name": self.fit.name, "objective": self.fit.objective, "curves": curves}


def slices(
    fit: Fit,
    *,
    vary: Mapping[str, Range | None] | Sequence[str] | None = None,
    points: int = 101,
) -> Slices:
    """The objective along each free parameter in turn, with the others at their fitted values.

    vary: some parameters' names, or their ranges as in ``{"K": (500, 1e5)}``; by default, all.
    """
    refuse_other_than_fit(fit, "slices")
    whole_number("points", points, 2)
    problem, space = fit._problem, fit._problem.space
    if not isinstance(vary, Mapping):
        vary = dict.fromkeys(split_list(vary) if isinstance(vary, str) else vary or space.free)
    curves = {}
    for name, span in vary.items():
        i = space.free.index(one_of("free parameter", name, space.free))
        values = _spaced(_checked(fit, i, span) if span is not None else _usual(fit, i), points)
        x = np.repeat(fit._x[None], points, axis=0)
        with np.errstate(divide="ignore"):
            x[:, i] = np.log(np.maximum(values, 1e-300)) if space.logarithmic[i] else values
        x[:, i] /= space.scale[i]
        objective = np.asarray(problem.objective.value(problem.loss(x)))
        curves[name] = Curve(values, np.where(np.isfinite(objective), objective, np.nan))
    return Slices(fit, curves)


def _spaced(span: Range, points: int) -> Array:
    low, high = span
    return (np.geomspace if 0 < WIDE * low < high else np.linspace)(low, high, points)


def _checked(fit: Fit, i: int, span: Any) -> Range:
    space = fit._problem.space
    name = space.free[i]
    if isinstance(span, str) or np.shape(span) != (2,):
        raise InputError(f"The range of {name} is a pair (lower, upper), not {span!r}.")
    low, high = (finite(name, end) for end in span)
    if low >= high:
        raise InputError(f"The range {low:g}:{high:g} of {name} is empty. Give lower:upper.")
    if low < 0 and not space.signed[i]:
        raise InputError(f"{name} is positive in this fit, so its range cannot start at {low:g}.")
    return low, high


def _usual(fit: Fit, i: int) -> Range:
    """The interval, or the part of an open one in which the objective still changes."""
    space = fit._problem.space
    estimate = fit.estimates[space.free[i]]
    value, (low, high) = estimate.value, estimate.interval
    if low is not None and high is not None and low < high:
        return low, high
    if space.signed[i]:
        size = max(abs(value), space.scale[i])
        return value - size, value + size
    if low is not None:
        return low / PAST_END, low * TOWARDS_OPEN
    return (0.0, high) if high is not None else (value / PAST_END, value * PAST_END)
