"""What a bootstrap and a posterior sample share: many plausible sets of parameters."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice
from odefit.base.result import Result, Table
from odefit.estimation.estimate import DETERMINED, FIXED, Estimate
from odefit.estimation.fit import Fit
from odefit.uncertainty.quantities import BEYOND, dependent_values
from odefit.uncertainty.verdicts import SIDES, STATUSES

if TYPE_CHECKING:
    import pandas as pd

# With fewer observations to spare than this, intervals from draws cover too seldom.
FEW_SPARE = 15


@dataclass(frozen=True, repr=False, eq=False)
class Draws(Result):
    _fit: Fit
    _x: Array
    # The error scale of each draw, and the share of the draws beyond each end of a 95% interval.
    _scales: Array
    _tail: float
    seed: int
    warnings: tuple[Notice, ...]

    @abstractmethod
    def _account(self) -> str:
        """How the draws were made, for a reader."""

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """The same, as JSON keys."""

    def _sampled(self) -> dict[str, Array]:
        space = self._fit._problem.space
        return dict(zip(space.free, space.natural(self._x).T, strict=True))

    @cached_property
    def _columns(self) -> dict[str, Array]:
        dependents = dependent_values(self._fit._problem, self._x)
        return self._sampled() | {name: v for name, v in dependents.items() if np.isfinite(v).any()}

    @property
    def draws(self) -> "pd.DataFrame":
        """A row for each draw; a column for each parameter and derived quantity."""
        return self._draw_table().to_frame()

    def _draw_table(self) -> Table:
        rows = np.column_stack(list(self._columns.values())).tolist()
        return Table(f"{self.kind}-draws", list(self._columns), rows)

    def _ends(self, name: str) -> tuple[float, float]:
        column = self._columns[name]
        low, high = np.quantile(column[np.isfinite(column)], [self._tail, 1 - self._tail])
        return float(low), float(high)

    def _applied(self, estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
        """A fit's estimates, with the ends that exist placed by these draws."""
        return {
            name: each
            if each.status == FIXED or name not in self._columns
            else self._one(name, each)
            for name, each in estimates.items()
        }

    def _one(self, name: str, profiled: Estimate) -> Estimate:
        # Refits pile up at a limit, and then their quantiles say little of how far it reaches.
        if profiled.arbitrary:
            return profiled
        verdict = "" if profiled.status == DETERMINED else profiled.verdict
        column, ends = self._columns[name], self._ends(name)
        kept: list[float | None] = []
        for side, (end, known) in enumerate(zip(ends, profiled.interval, strict=True)):
            strays = known is not None and _strays(end, known, profiled.value, side, column)
            if strays:
                verdict += f" {name} has no {SIDES[side]} bound by {self.kind}: many draws run off."
            kept.append(None if known is None or strays else end)
        status = STATUSES[kept[0] is not None, kept[1] is not None]
        stderr = None
        if profiled.stderr is not None and status == DETERMINED:
            stderr = float(np.nanstd(column, ddof=1))
            # A few draws that ran off swamp a standard deviation.
            stderr = stderr if stderr < ends[1] - ends[0] else None
        interval = kept[0], kept[1]
        return replace(
            profiled, stderr=stderr, interval=interval, status=status, verdict=verdict.strip()
        )


def _strays(end: float, known: float, value: float, side: int, column: Array) -> bool:
    """Whether an end is so far beyond the profile's that it stands for zero or infinity."""
    if side == 0 and np.nanmin(column) > 0:
        return bool(end < known * np.exp(-BEYOND))
    return bool(abs(end - value) > np.exp(BEYOND) * abs(known - value) > 0)


def low_coverage(fit: Fit, kind: str) -> Iterator[Notice]:
    if fit.n - fit._p < FEW_SPARE:
        message = (
            f"With only {fit.n} observations for {fit._p} parameters, {kind} intervals can be "
            "somewhat too narrow. Compare them with --intervals profile."
        )
        yield Notice("low-coverage", message)


def refuse_other_than_fit(fit: Any, function: str) -> None:
    if not isinstance(fit, Fit):
        raise InputError(
            f"{function} needs a fit, not a {type(fit).__name__}. Give the result of odefit.fit, "
            "or of a comparison, comparison.best."
        )


def require_fit(fit: Any, function: str) -> Fit:
    """The fit itself, once it is found to have free parameters and a measure of its error."""
    refuse_other_than_fit(fit, function)
    if not len(fit._x):
        raise InputError(f"Every parameter of {fit.name} is fixed. Free one for {function}.")
    if not np.isfinite(fit._problem.objective.variance(fit._loss, fit._p)):
        raise InputError(
            f"{fit.name} has as many free parameters as observations ({fit.n}), so {function} has "
            "no measure of the error. Fix some parameters, or add data."
        )
    return fit
