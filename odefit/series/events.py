"""Events at known times, written as ``P+=stocked@3,6``, ``N-=catch`` or ``N*=0.5@culled``."""

import re
from dataclasses import dataclass

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.data.series import Series
from odefit.engine.jumps import ADD, MULTIPLY
from odefit.models.formula import check_name
from odefit.models.system import System

_FORM = re.compile(r"\s*(\w+)\s*([-+*])=([^@]+)(?:@(.+))?", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Event:
    """A change to one state, just after any sample at the same time."""

    typed: str
    state: int
    kind: int
    # The amounts are multiplied by this parameter, if there is one.
    parameter: str | None
    times: Array
    amounts: Array
    # The data's row for each time; None where the times hold for every experiment.
    rows: Array | None

    def within(self, rows: Array) -> tuple[Array, Array]:
        """The distinct times and amounts in the experiment that has these rows."""
        own = slice(None) if self.rows is None else np.isin(self.rows, rows)
        times, amounts = np.unique(np.array([self.times[own], self.amounts[own]]), axis=1)
        for time in times[1:][np.diff(times) == 0]:
            raise InputError(f'"{self.typed}" has two amounts at time {time:g}. Give it one.')
        return times, amounts


def parse_event(typed: str, model: System, data: Series) -> Event:
    form = _FORM.fullmatch(typed) if isinstance(typed, str) else None
    if form is None:
        raise InputError(
            f'Cannot read the event "{typed}". Write a state, then +=, -= or *=, an amount (a number, '
            'a parameter to fit or a column), then @ and its times or a yes/no column: "P+=5@3,6".'
        )
    state = model.states.index(one_of("state", form[1], model.states))
    amount, when, parameter = form[3].strip(), form[4], None
    column = data.column(amount) if amount in (*data.covariates, *data.unreadable) else None
    if when is None:
        column = data.column(amount)
        rows: Array | None = np.flatnonzero(np.nan_to_num(column))
    elif (given := _numbers(when)) is None or when.strip() in data.covariates:
        rows = np.flatnonzero(np.nan_to_num(data.column(when.strip())))
    else:
        rows = None if column is None else np.flatnonzero(np.isin(data.time, given))
    times = given if rows is None else data.time[rows]
    assert times is not None
    if column is not None:
        amounts = column[rows]
    elif (number := _numbers(amount)) is not None and len(number) == 1:
        amounts = np.full(len(times), number[0])
    else:
        amounts, parameter = np.ones(len(times)), check_name(amount, "parameter")
    if not len(times) or np.isnan(amounts).any() or parameter in model.states:
        raise InputError(f'The event "{typed}" needs at least one time, and an amount at each.')
    kind, sign = MULTIPLY if form[2] == "*" else ADD, -1 if form[2] == "-" else 1
    return Event(typed, state, kind, parameter, times, sign * amounts, rows)


def _numbers(text: str) -> Array | None:
    try:
        numbers = np.array([float(item) for item in text.split(",")])
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None
