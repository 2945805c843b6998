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
    # The columns that gave the amounts or the times.
    columns: tuple[Array, ...]

    def within(self, rows: Array) -> tuple[Array, Array]:
        """The distinct times and amounts in the experiment that has these rows."""
        own = slice(None) if self.rows is None else np.isin(self.rows, rows)
        times, amounts = np.unique(np.array([self.times[own], self.amounts[own]]), axis=1)
        for time in times[1:][np.diff(times) == 0]:
            raise InputError(f'"{self.typed}" has two amounts at time {time:g}. Give it one.')
        return times, amounts


def parse_event(typed: str, model: System, data: Series) -> Event:
    form = _FORM.fullmatch(typed) if isinstance(typed, str) else None
    if form is None or (form[4] is None and _numbers(form[3]) is not None):
        raise InputError(
            f'Cannot read the event "{typed}". Write a state, then +=, -= or *=, an amount (a '
            "number, a parameter to fit or a column), then @ and its times or a yes/no column: "
            '"P+=5@3,6".'
        )
    state = model.states.index(one_of("state", form[1], model.states))
    amount, when = form[3].strip(), (form[4] or form[3]).strip()
    if amount in model.states:
        raise InputError(
            f'The amount of "{typed}" is a state. Give a number, a parameter or a column.'
        )
    headers = (*data.covariates, *data.unreadable, *data.headers.values())
    sizes = data.column(amount) if amount in headers or form[4] is None else None
    times = None if when in headers else _numbers(when)
    marks = data.column(when) if times is None else None
    rows = _rows(typed, data, times, marks, sizes)
    times = data.time[rows] if times is None or rows is not None else times
    amounts, parameter = _amounts(amount, len(times)) if sizes is None else (sizes[rows], None)
    if not len(times) or np.isnan(amounts).any():
        raise InputError(f'The event "{typed}" needs at least one time, and an amount at each.')
    kind, sign = MULTIPLY if form[2] == "*" else ADD, -1 if form[2] == "-" else 1
    columns = tuple(column for column in (sizes, marks) if column is not None)
    return Event(typed, state, kind, parameter, times, sign * amounts, rows, columns)


def _rows(
    typed: str, data: Series, times: Array | None, marks: Array | None, sizes: Array | None
) -> Array | None:
    """The rows that a column marks, or that hold the amounts for the given times."""
    if marks is not None:
        return np.flatnonzero(np.nan_to_num(marks))
    if sizes is None or times is None:
        return None
    rows = np.flatnonzero(np.isin(data.time, times) & ~np.isnan(sizes))
    for time in np.setdiff1d(times, data.time[rows]):
        raise InputError(
            f'The column of "{typed}" has no amount at time {time:g}. Add a row with one.'
        )
    return rows


def _amounts(text: str, count: int) -> tuple[Array, str | None]:
    """The same amount at every time: a number, or one unit of a parameter."""
    number = _numbers(text)
    if number is not None and len(number) == 1:
        return np.full(count, number[0]), None
    return np.ones(count), check_name(text, "parameter")


def _numbers(text: str) -> Array | None:
    try:
        numbers = np.array([float(item) for item in text.split(",")])
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None
