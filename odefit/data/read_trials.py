"""A table as feeding trials."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.data.account import Account, counted, on_lines, quote, quoted
from odefit.data.column import Column, note_marks
from odefit.data.read_table import read_table
from odefit.data.table import DataTable, select
from odefit.data.trial_columns import QUANTITIES, find_trial_columns
from odefit.data.trials import COLUMNS, Trials

OUTCOMES = ("eaten", "rate", "alive", "end")


def read_trials(
    source: Any,
    *,
    prey_column: str | None = None,
    predator_column: str | None = None,
    eaten_column: str | None = None,
    rate_column: str | None = None,
    time_column: str | None = None,
    se_column: str | None = None,
    duration: float | None = None,
    start_column: str | None = None,
    end_column: str | None = None,
    volume: float | None = None,
    volume_column: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Trials:
    """Read feeding trials from a path, "-", an open file, a DataFrame or a dataset's name.

    Columns are found from their headers, and need naming only where those leave a doubt.
    ``duration`` is one length for all trials. A clearance experiment has the concentrations at
    the start and the end, and the ``volume`` for each animal. It gives rates at mean densities.
    """
    table = select(read_table(source, sheet=sheet, encoding=encoding, decimal=decimal), where)
    if table.bundled and table.bundled.kind != "trials":
        raise InputError(
            f'"{table.bundled.name}" is a time series, not feeding trials. '
            "Use odefit fit, compare or kdd."
        )
    names = {
        "prey": prey_column,
        "predators": predator_column,
        "eaten": eaten_column,
        "rate": rate_column,
        "time": time_column,
        "se": se_column,
        "start": start_column,
        "end": end_column,
        "volume": volume_column,
    }
    given = {key: name for key, name in names.items() if name is not None}
    constants = _constants(duration, volume, given)
    account = table.account()
    columns = find_trial_columns(table, given, constants, account)
    return _build(table, columns, constants, account)


def _constants(
    duration: float | None, volume: float | None, given: Mapping[str, str]
) -> dict[str, float]:
    """The quantities that are one number for all trials."""
    constants: dict[str, float] = {}
    for key, option, value in (("time", "--duration", duration), ("volume", "--volume", volume)):
        if value is None:
            continue
        if not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise InputError(f'{option} must be a number above 0, not "{value}".')
        if key in given:
            raise InputError(f"Give either {option} or {QUANTITIES[key].flag}, not both.")
        constants[key] = float(value)
    return constants


def _build(
    table: DataTable, columns: dict[str, Column], constants: dict[str, float], account: Account
) -> Trials:
    values = {key: column.numbers() for key, column in columns.items()}
    note_marks(columns.values(), account)
    done = _with_outcome(columns, values, account)
    for key, column in columns.items():
        _check(key, column, values[key], done)
    values = {key: column[done] for key, column in values.items()}
    values |= {key: np.full(done.sum(), value) for key, value in constants.items()}
    labels = {key: table.label(column.header) for key, column in columns.items() if key in COLUMNS}
    if "alive" in values:
        values["eaten"] = values["prey"] - values["alive"]
    if "end" in values:
        values["prey"], values["rate"] = _clearance(values)
        labels["prey"] = "Mean prey density"
        account.note("Rates and mean densities were worked out from the fall in concentration.")
    return Trials(
        **{key: values[key] for key in COLUMNS if key in values},
        replaced=table.bundled.design.get("replaced") if table.bundled else None,
        labels=labels,
        source=table.source,
        lines=table.lines[done],
        notes=(f"Read {counted(int(done.sum()), 'trial')} from {table.source}.", *account.notes),
        warnings=tuple(account.warnings),
    )


def _with_outcome(columns: dict[str, Column], values: dict[str, Array], account: Account) -> Array:
    """Which rows have an outcome. The others are left out, aloud."""
    key = next(key for key in OUTCOMES if key in columns)
    column, done = columns[key], ~np.isnan(values[key])
    if not done.any():
        raise InputError(
            f"{column.source}: the column {quote(column.header)} has no values. "
            "Name the outcome with --eaten-column or --rate-column."
        )
    if not done.all():
        account.warn(
            "missing-outcome",
            f"Left out {counted(int((~done).sum()), 'trial')} with no value in "
            f"{quoted([column.header])} ({on_lines(column.lines[~done].tolist())}). "
            "Write 0 where nothing was eaten.",
        )
    return done


def _check(key: str, column: Column, values: Array, done: Array) -> None:
    if key != "se" and (empty := done & np.isnan(values)).any():
        raise column.fault(int(empty.argmax()), "has no value. Fill it in or delete the row.")
    if key in ("start", "end", "volume", "time") and (low := done & (values <= 0)).any():
        raise column.fault(int(low.argmax()), "must be above 0. Correct it or delete the row.")


def _clearance(values: dict[str, Array]) -> tuple[Array, Array]:
    """Mean density and ration, for a concentration that falls exponentially during the trial."""
    start, end = values["start"], values["end"]
    with np.errstate(all="ignore"):
        fall = np.log1p((start - end) / end)
        mean_density = np.where(fall == 0, start, (start - end) / fall)
        clearance = values["volume"] * fall / values.get("time", 1.0)
        return mean_density, clearance * mean_density
