"""Feeding trials: how much was eaten at known densities."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.data.records import Records, numbers

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("prey", "predators", "time", "eaten", "rate", "se")
# One predator, one unit of time: what a study that does not mention them has used.
ONE: Any = 1.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trials(Records):
    """One row a trial: ``Trials(prey=[5, 10, 20], eaten=[2, 3, 5])``.

    The outcome is either the number ``eaten`` by all the predators in the trial's ``time``, or
    the ``rate`` for each predator. ``predators`` and ``time`` may be one number for all rows.
    ``replaced`` says whether eaten prey were replaced, where that is known.
    """

    prey: Array
    predators: Array = ONE
    time: Array = ONE
    eaten: Array | None = None
    rate: Array | None = None
    se: Array | None = None
    replaced: bool | None = None

    def __post_init__(self) -> None:
        if (self.eaten is None) == (self.rate is None):
            raise InputError('Trials need one outcome: either the number "eaten" or a "rate".')
        if not isinstance(self.replaced, bool | None):
            raise InputError(f'"replaced" must be True, False or None, not "{self.replaced}".')
        self._set(prey=numbers("prey", self.prey))
        for name, column in self._measurements().items():
            filled = [column] * len(self) if np.isscalar(column) else column
            self._set(**{name: numbers(name, filled, len(self))})
        self._check_account(list(self._measurements()))
        for name, column in self._measurements().items():
            self._check_column(name, column)

    def _check_column(self, name: str, column: Array) -> None:
        what, finite = f'"{self.labels[name]}"', np.isfinite(column)
        if name == "rate":  # a measured rate can fall below 0 by error alone
            self._require(finite, column, what, "a finite number")
        elif name == "time":
            self._require(finite & (column > 0), column, what, "above 0")
        elif name == "se":
            self._require(np.isnan(column) | (finite & (column >= 0)), column, what, "0 or more")
        else:
            self._require(finite & (column >= 0), column, what, "0 or more")

    def __len__(self) -> int:
        return len(self.prey)

    def __repr__(self) -> str:
        outcome = "counts" if self.rate is None else "rates"
        return f"<Trials {self.source}: {len(self)} {outcome}>"

    def to_frame(self) -> "pd.DataFrame":
        """One row a trial."""
        import pandas as pd

        return pd.DataFrame(self._measurements())

    def _measurements(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in COLUMNS if getattr(self, name) is not None}
