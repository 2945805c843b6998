"""Which columns hold the time."""

from collections.abc import Collection

import numpy as np

from odefit.base.errors import InputError
from odefit.data.account import Account, quote, quoted
from odefit.data.cells import is_missing, is_number, to_numbers, to_text
from odefit.data.column import Column
from odefit.data.grid import CLOCK_TIME, is_value
from odefit.data.table import DataTable
from odefit.data.time_units import UNITS
from odefit.data.vocabulary import bare, meanings, trophic_level, words

TIME_WORDS = UNITS | {"time", "date"}
# "Day length" and "prey per day" hold a word for time and measure something else.
OTHER_QUANTITIES = {"prey", "predator", "environment", "error", "rate", "trait", "share", "eaten"}
# The columns that add up to one date, the fullest first.
CALENDARS = (
    ("years", "months", "days", "hours"),
    ("years", "months", "days"),
    ("years", "months"),
    ("years", "quarters"),
    ("years", "weeks"),
    ("years", "days"),
)


def find_time(
    table: DataTable, name: str | None, claimed: Collection[str], account: Account
) -> list[Column]:
    """One column, or the parts of a date. ``claimed`` are the headers that have another use."""
    free = [column for column in table.columns if column.header not in claimed]
    timed = [column for column in free if _speaks_of_time(column)]
    if name is None:
        return _by_header(timed, table.source) or [_by_content(table, free, account)]
    chosen = table.summed(name, "--time-column")
    calendar = _calendar(timed)
    # A year that repeats beside a column of months is not a set of replicates.
    repeats = len(set(chosen[0].cells)) < len(table)
    return calendar if calendar[:1] == chosen and repeats else chosen


def calendar_part(column: Column) -> str | None:
    """The unit that a column counts in, if it is part of a date: "Day of year" counts days."""
    said = meanings(column.header)
    units = said & UNITS
    return min(units - {"years"} or units) if units and "time" not in said else None


def first_text(column: Column) -> str:
    return next((to_text(cell) for cell in column.cells if not is_missing(cell)), "")


def holds_dates(column: Column) -> bool:
    text = first_text(column)
    return is_value(text) and not is_number(text) and not CLOCK_TIME.fullmatch(text)


def _speaks_of_time(column: Column) -> bool:
    said = meanings(column.header)
    if not first_text(column) or said & OTHER_QUANTITIES:
        return False
    if trophic_level(column.header) is not None:
        return False
    if "date" in said or "time" in said:
        return (
            column.numeric or is_value(first_text(column)) or len(bare(column.header).split()) < 2
        )
    parts = words(bare(column.header))
    ends = " ".join(parts[:1] + parts[-1:])  # "Days since start", but not a syllable in the middle
    return bool(said & TIME_WORDS and meanings(ends) & TIME_WORDS) or bare(column.header) == "t"


def _calendar(timed: list[Column]) -> list[Column]:
    parts = {calendar_part(column): column for column in reversed(timed) if not holds_dates(column)}
    found = next((units for units in CALENDARS if all(unit in parts for unit in units)), ())
    return [parts[unit] for unit in found]


def _by_header(timed: list[Column], source: str) -> list[Column]:
    dates = [column for column in timed if holds_dates(column)]
    clocks = [column for column in timed if CLOCK_TIME.fullmatch(first_text(column))]
    if len(dates) == len(clocks) == 1:
        return [*dates, *clocks]
    calendar = _calendar(timed)
    days = [column for column in timed if calendar_part(column) == "days"]
    if len(days) == len(clocks) == 1 and len(timed) == 2 and days != clocks:
        return [*days, *clocks]
    elapsed = [c for c in timed if "time" in meanings(c.header) and c not in clocks]
    if calendar and not dates and not elapsed:
        return calendar + clocks[:1]
    for found in (
        elapsed,
        dates,
        [
            column
            for column in timed
            if column.header.startswith("t") and bare(column.header) == "t"
        ],
        [column for column in timed if bare(column.header) != "t"],
        timed,
    ):
        if len(found) > 1:
            raise InputError(
                f"{source}: the time could be in {quoted((c.header for c in found), 'or')}. "
                "Name its column with --time-column."
            )
        if found:
            return found
    return []


def _by_content(table: DataTable, free: list[Column], account: Account) -> Column:
    """With no help from the header: the dates, or the column that runs steadily forward."""
    dates = [column for column in free if holds_dates(column)]
    if len(dates) == 1:
        return dates[0]
    unexplained = [
        column
        for column in free
        if column.numeric
        and column.header not in table.spent
        and not meanings(column.header) & {"prey", "predator", "environment", "0", "1", "2"}
    ]
    ordered = [column for column in unexplained if _is_ordered(column)]
    headless = not any(column.named for column in table.columns)
    found = ordered or (unexplained if headless else [])
    if not headless:  # an unnamed column of row numbers is the last resort
        found = [column for column in found if column.named] or found
    if dates or not found:
        raise InputError(
            f"{table.source}: no column is plainly the time. Name it with --time-column; the "
            f"columns are {quoted(table.headers)}."
        )
    account.warn(
        "assumed-columns",
        f"No header names the time, so {quote(found[0].header)} was taken for it. "
        "Change that with --time-column.",
    )
    return found[0]


def _is_ordered(column: Column) -> bool:
    values = np.array(to_numbers(column.cells.tolist(), column.decimal or "."))
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps.any() and (steps >= 0).all())
