"""A table as a time series."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, unknown
from odefit.data import long_format, suspicions
from odefit.data.account import Account, counted, on_lines, quote, quoted
from odefit.data.column import Column, note_marks
from odefit.data.populations import (
    NOT_COUNTED,
    ROLES,
    Chosen,
    flag,
    match_roles,
    match_states,
    named_columns,
)
from odefit.data.read_table import read_table
from odefit.data.series import Series
from odefit.data.table import DataTable, by_name, select
from odefit.data.time_columns import find_time
from odefit.data.times import Times, read_times

# Numbers that data loggers and old databases write in place of a missing value.
MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -9999, -99999)


@dataclass(frozen=True)
class Samples:
    """A table with the time and experiment of each row. ``used`` are the headers that gave them."""

    table: DataTable
    times: Times
    experiment: Array | None
    used: frozenset[str]
    long: bool = False

    def keys(self) -> list[Hashable]:
        names = [""] * len(self.table) if self.experiment is None else self.experiment.tolist()
        return list(zip(names, self.times.values.tolist(), strict=True))


def read_series(
    source: Any,
    *,
    time_column: str | None = None,
    prey_column: str | None = None,
    predator_column: str | None = None,
    column: Mapping[str, str] | None = None,
    states: Sequence[str] | None = None,
    species_column: str | None = None,
    value_column: str | None = None,
    experiment_column: str | None = None,
    se_column: Mapping[str, str] | None = None,
    weight_column: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Series:
    """Read a time series from a path, "-", an open file, a DataFrame or a dataset's name.

    Columns are found from their headers, and need naming only where those leave a doubt.
    ``"A+B"`` adds columns up, and ``"none"`` says that a population was never counted. For a
    general system, ``states`` are looked for among the headers and ``column`` maps a state to
    another header. The ``notes`` of the result say how the table was read, and its ``warnings``
    what was assumed.
    """
    table = read_table(
        source, sheet=sheet, encoding=encoding, decimal=decimal, date_order=date_order
    )
    table = select(table, where)
    account = table.account()
    names = _names(prey_column, predator_column, column, states)
    wanted = [*names.values(), *(state for state in states or () if state not in names)]
    samples = _samples(table, time_column, experiment_column, time_unit, wanted, account)
    samples = _one_row_a_sample(
        samples, species_column, value_column, wanted, experiment_column, account
    )
    chosen = _choose(samples, names, states, account)
    errors, error_columns = _errors(samples, chosen, se_column, weight_column, account)
    used = samples.used | error_columns | {c.header for cs in chosen.values() for c in cs}
    if samples.long:
        long_format.warn_of_misspellings(samples.table, used, account)
    elif experiment_column is None:
        _warn_of_pooling(samples, used, account)
    elif samples.experiment is not None:
        suspicions.check_order(samples.table, samples.times.values, samples.experiment, account)
    return _build(samples, chosen, errors, used, account)


def _names(
    prey: str | None,
    predator: str | None,
    column: Mapping[str, str] | None,
    states: Sequence[str] | None,
) -> dict[str, str]:
    """The header that the user gave for each key."""
    names = {key: str(name) for key, name in by_name("column", column).items()}
    for key, name in (("N", prey), ("P", predator)):
        if name is not None and names.setdefault(key, str(name)) != str(name):
            raise InputError(f'{flag(key)} is "{name}", but --column gives {key}={names[key]}.')
    for key in names:
        if states is not None and key not in states:
            raise InputError(f"{flag(key)}: {unknown('state', key, states)}")
    return names


def _samples(
    table: DataTable,
    time_column: str | None,
    experiment_column: str | None,
    time_unit: str | None,
    wanted: list[str],
    account: Account,
) -> Samples:
    _refuse_trials(table)
    grouping = []
    if experiment_column is not None and (
        table.matches(str(experiment_column)) or str(experiment_column).lower() != NOT_COUNTED
    ):
        grouping = [c.header for c in table.summed(experiment_column, "--experiment-column")]
    timing = [c.header for c in find_time(table, time_column, {*wanted, *grouping}, account)]
    table = _timed_rows(table, timing, account)
    columns = dict(zip(table.headers, table.columns, strict=True))
    stated = table.bundled.time_unit if table.bundled else None
    times = read_times([columns[header] for header in timing], stated, time_unit, account)
    suspicions.check_time([columns[header] for header in timing], times, account)
    since = f" since {times.origin}" if times.origin else ""
    unit = f"in {times.unit}{since}" if times.unit else "in no stated unit (--time-unit names it)"
    account.note(f"Time is from {quoted(timing)}, {unit}.")
    experiment = _experiments([columns[header] for header in grouping], account)
    return Samples(table, times, experiment, frozenset({*timing, *grouping}))


def _refuse_trials(table: DataTable) -> None:
    if table.bundled and table.bundled.kind != "series":
        raise InputError(
            f'"{table.bundled.name}" holds feeding trials, not a time series. Use odefit feeding.'
        )


def _timed_rows(table: DataTable, timing: list[str], account: Account) -> DataTable:
    """The table without its rows that have neither a time nor a number."""
    untimed = {c: c.missing() for c in table.columns if c.header in timing}
    skipped = np.any(list(untimed.values()), axis=0)
    if not skipped.any():
        return table
    numeric = [c for c in table.columns if c.numeric and c.named and c.header not in timing]
    filled = np.any([~c.missing() for c in numeric or table.columns], axis=0)
    for column, missing in untimed.items():
        if (lost := missing & (filled | skipped.all())).any():
            raise column.fault(int(lost.argmax()), "gives no time. Fill it in or delete the row.")
    account.skipped("empty row", table.lines[skipped].tolist())
    return table.take(np.flatnonzero(~skipped))


def _experiments(columns: list[Column], account: Account) -> Array | None:
    if not columns:
        return None
    texts = [column.texts() for column in columns]
    for column, names in zip(columns, texts, strict=True):
        if "" in names:
            raise column.fault(names.index(""), "names no experiment. Fill in every row.")
        suspicions.check_names(column, account)
    names = [", ".join(parts) for parts in zip(*texts, strict=True)]
    headers = quoted(column.header for column in columns)
    account.note(f"{headers} separates {counted(len(set(names)), 'experiment')}.")
    return np.array(names)


def _one_row_a_sample(
    samples: Samples,
    species_column: str | None,
    value_column: str | None,
    wanted: list[str],
    experiment_column: str | None,
    account: Account,
) -> Samples:
    """The samples as they are, or if the table is long, with a column for each species."""
    table, used = samples.table, samples.used
    found = long_format.find_long_columns(table, species_column, value_column, wanted, used)
    if found is None:
        return samples
    species, value = found
    keys = samples.keys()
    if experiment_column is None:
        counts = list(zip(keys, species.texts(), strict=True))
        if apart := long_format.separating_columns(table, counts, used | {value.header}):
            raise InputError(f"{table.source}: {long_format.describe_separation(apart)}")
    wide, rows = long_format.widen(table, species, value, keys, used, account)
    times = replace(samples.times, values=samples.times.values[rows])
    experiment = None if samples.experiment is None else samples.experiment[rows]
    return Samples(wide, times, experiment, frozenset(), long=True)


def _choose(
    samples: Samples, names: dict[str, str], states: Sequence[str] | None, account: Account
) -> Chosen:
    table, used = samples.table, samples.used
    chosen = named_columns(table, names)
    for key, columns in chosen.items():
        if twice := [column.header for column in columns if column.header in used]:
            raise InputError(
                f"{flag(key)}: {quoted(twice)} already gives the time or the experiment. "
                "Name another column."
            )
    if states is not None and set(states) != set(ROLES):
        return match_states(table, list(states), chosen, used, account)
    if not set(chosen) <= set(ROLES):
        return chosen
    if states is not None:  # a system's own N and P go by those names before any other
        named = {c.header: [c] for c in table.columns if c.header in ROLES}
        chosen = {key: cs for key, cs in named.items() if cs not in chosen.values()} | chosen
    return match_roles(table, chosen, used, account, by_order=not samples.long)


def _errors(
    samples: Samples,
    chosen: Chosen,
    se_column: Mapping[str, str] | None,
    weight_column: Mapping[str, str] | None,
    account: Account,
) -> tuple[dict[str, Array], set[str]]:
    """Standard errors by key, and the headers that they came from."""
    table, errors, headers = samples.table, {}, set()
    aliases = {role: key for key, role in ROLES.items() if role not in chosen}
    for kind, given in (("se", se_column), ("weight", weight_column)):
        for typed, name in by_name(f"{kind}_column", given).items():
            key, option = aliases.get(typed, typed), f"--{kind}-column"
            if not chosen.get(key):
                counted_keys = [key for key in chosen if chosen[key]]
                raise InputError(f"{option}: {unknown('population', typed, counted_keys)}")
            if key in errors:
                raise InputError(f'"{key}" has both a standard error and a weight. Give only one.')
            of_species = f"{name} of {_label(chosen[key])}"
            column = table.column(of_species if table.matches(of_species) else name, option)
            values = column.numbers()
            observed = np.all([~part.missing() for part in chosen[key]], axis=0)
            if (unusable := observed & ~(values > 0)).any():
                raise column.fault(
                    int(unusable.argmax()), f"must be above 0, as {option} names it for a count."
                )
            values = np.where(values > 0, values, np.nan)
            errors[key] = values if kind == "se" else 1 / np.sqrt(values)
            headers.add(column.header)
            what = "standard errors" if kind == "se" else "weights"
            account.note(f"{quote(column.header)} holds the {what} of {key}.")
    return errors, headers


def _warn_of_pooling(samples: Samples, used: frozenset[str], account: Account) -> None:
    if apart := long_format.separating_columns(samples.table, samples.keys(), used):
        account.warn(
            "pooled-rows",
            f"All rows were read as one series. {long_format.describe_separation(apart)}",
        )
    else:
        suspicions.check_order(samples.table, samples.times.values, None, account)


def _label(columns: list[Column]) -> str:
    return "+".join(column.header for column in columns)


def _population(key: str, columns: list[Column], table: DataTable, account: Account) -> Array:
    """The values of one population: its column, the sum of several, or nothing but NaN."""
    name = f"{ROLES[key].capitalize()} ({key})" if key in ROLES else key
    if not columns:
        account.note(f"{name} was never counted.")
        return np.full(len(table), np.nan)
    parts = np.array([column.numbers() for column in columns])
    with np.errstate(over="ignore"):
        values = parts.sum(axis=0)
    missing = np.isnan(values)
    gaps = f", with {counted(int(missing.sum()), 'missing value')}" if missing.any() else ""
    gaps = ", which has no values: it was never counted" if missing.all() else gaps
    summed = "the sum of " if len(columns) > 1 else ""
    account.note(f"{name} is {summed}{quoted(column.header for column in columns)}{gaps}.")
    if (partial := missing & ~np.isnan(parts).all(axis=0)).any():
        account.warn(
            "incomplete-sum",
            f"{quote(_label(columns))} is missing where any of its parts is "
            f"({on_lines(np.sort(table.lines[partial]).tolist())}). Write 0 for a species that "
            "was looked for and not found.",
        )
    for column, part in zip(columns, parts, strict=True):
        coded = np.isin(part, MISSING_CODES)
        if len(columns) > 1 and coded.any():  # in a sum nothing later could notice it
            raise column.fault(int(coded.argmax()), "looks like a code. Leave the cell empty.")
        if coded.any():
            remedy = "was read as a number. If it marks a missing value, leave the cell empty."
            account.warn("missing-code", str(column.fault(int(coded.argmax()), remedy)))
    return values


def _covariates(
    table: DataTable, used: frozenset[str], account: Account
) -> tuple[dict[str, Array], dict[str, str]]:
    """The other columns that read as numbers, and the reason why each of the rest does not."""
    covariates, unreadable = {}, {}
    for column in table.columns:
        if column.header not in used:
            try:
                covariates[column.header] = column.numbers_or_answers()
            except InputError as why:
                unreadable[column.header] = str(why)
    if others := [header for header in table.headers if header not in used | table.spent]:
        account.note(f"Other columns, used only if asked for: {quoted(others)}.")
    return covariates, unreadable


def _build(
    samples: Samples,
    chosen: Chosen,
    errors: dict[str, Array],
    used: frozenset[str],
    account: Account,
) -> Series:
    table, times = samples.table, samples.times
    values = {key: _population(key, columns, table, account) for key, columns in chosen.items()}
    populations = [column for columns in chosen.values() for column in columns]
    note_marks(populations, account)
    suspicions.check_scale(populations, account)
    if repeats := len(table) - len(set(samples.keys())):
        account.note(f"Times repeat on {counted(repeats, 'row')}, read as replicate samples.")
    covariates, unreadable = _covariates(table, used, account)
    headers = {key: _label(columns) for key, columns in chosen.items() if columns}
    return Series(
        times.values,
        values,
        errors=errors,
        covariates=covariates,
        unreadable=unreadable,
        experiment=samples.experiment,
        time_unit=times.unit,
        origin=times.origin,
        design=copy.deepcopy(table.bundled.design) if table.bundled else {},
        headers=headers,
        labels={key: table.label(headers.get(key, ROLES.get(key, key))) for key in chosen},
        source=table.source,
        lines=table.lines,
        notes=(f"Read {counted(len(table), 'row')} from {table.source}.", *account.notes),
        warnings=tuple(account.warnings),
    )
