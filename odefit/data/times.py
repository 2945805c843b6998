"""The time of each row, from numbers, dates or the parts of a date."""

import calendar
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.data.account import Account, quote, quoted
from odefit.data.cells import to_number
from odefit.data.column import Column
from odefit.data.dates import (
    COMPACT,
    MONTH_DOT_YEAR,
    Spelled,
    from_serial,
    is_date,
    parse_date,
    with_centuries,
)
from odefit.data.grid import CLOCK_TIME
from odefit.data.time_columns import calendar_part, first_text, holds_dates
from odefit.data.time_units import SECONDS, conversion, standard_name, unit_in
from odefit.data.vocabulary import fold, meanings, month_number

MONTHS_IN = {"months": 1, "quarters": 3, "years": 12}
# A spreadsheet's count of days, from 1927 to 2119.
SERIAL_DAYS = (10_000, 80_000)
YEAR_DOT_MONTH = re.compile(r"(?:1[89]|20)\d\d\.(?:0[1-9]|1[0-2]?)")
SPLIT_YEAR = re.compile(r"(\d{4}) ?[-–/] ?(\d{4}|\d\d)")
PART_RANGES = {
    "years": (0, 9999),
    "quarters": (1, 4),
    "months": (1, 12),
    "weeks": (1, 53),
    "days": (1, 366),
    "hours": (0, 24),
}


@dataclass(frozen=True)
class Times:
    """``origin`` is the date of time 0, where times are counted from a date."""

    values: Array
    unit: str | None
    origin: str | None = None


def read_times(
    columns: list[Column], stated: str | None, wanted: str | None, account: Account
) -> Times:
    """Times in the ``wanted`` unit. ``stated`` is the file's unit, where it is already known."""
    wanted = standard_name(str(wanted)) if wanted else None
    first = columns[0]
    if len(columns) == 2 and first.numeric and calendar_part(first) == "days":
        values, unit = first.numbers() + _hours_of_day(columns[1]) / 24, "days"
    elif len(columns) > 1:
        return _from_dates(_joined(columns), wanted, account)
    elif years := _split_years(first):
        values, unit = np.array(years), "years"
        account.note(
            f"{quote(first_text(first))} was read as a season that begins in {years[0]:g}."
        )
    elif dates := _dates_in_digits(first) or (_dates(first) if holds_dates(first) else None):
        return _from_dates(dates, wanted, account)
    elif CLOCK_TIME.fullmatch(first_text(first)):
        values, unit = _elapsed_hours(first), "hours"
        account.note("Times such as 1:30 were read as hours and minutes.")
    else:
        values, unit = _plain_times(first), stated or unit_in(first.header) or ""
    if unit and wanted and unit != wanted:
        account.note(f"Times were converted from {unit} to {wanted}.")
        with np.errstate(over="ignore"):
            values = values * conversion(unit, wanted)
    return Times(values, wanted or unit or None)


def _split_years(column: Column) -> list[float] | None:
    """The first year of each season such as 2000/01, which by itself would pass for a month."""
    if column.numeric or not SPLIT_YEAR.fullmatch(first_text(column)):
        return None
    found = [SPLIT_YEAR.fullmatch(text) for text in column.texts()]
    years = [float(f[1]) for f in found if f and str(int(f[1]) + 1).endswith(f[2])]
    return years if len(years) == len(found) and len(set(years)) > 1 else None


def _plain_times(column: Column) -> Array:
    if not column.numeric:
        row = next((i for i, c in enumerate(column.cells) if np.isinf(to_number(c, "."))), 0)
        raise column.fault(
            row,
            "is neither a number nor a date with a year. Write dates as 2000-02-15, "
            "or name another column with --time-column.",
        )
    return column.numbers()


def _dates_in_digits(column: Column) -> list[Spelled] | None:
    """Dates that pass for numbers: 20000215, 02.2000, 2000.02 and a spreadsheet's day counts."""
    if not column.numeric:
        return None
    called_date = "date" in meanings(column.header)
    for pattern in (COMPACT, MONTH_DOT_YEAR, YEAR_DOT_MONTH):
        if not pattern.fullmatch(first_text(column)):
            continue
        texts = column.texts()
        if not all(pattern.fullmatch(text) and is_date(text) for text in texts):
            continue
        if pattern is YEAR_DOT_MONTH and len({text[:4] for text in texts}) > 1:
            raise column.fault(
                0, "could be a decimal year, or a year and a month. Write months as 2000-02."
            )
        if pattern is not YEAR_DOT_MONTH and (called_date or len(set(texts)) > 1):
            return _dates(column)
    if called_date:
        days = column.numbers()
        if SERIAL_DAYS[0] <= days.min() and days.max() <= SERIAL_DAYS[1]:
            return [from_serial(day) for day in days.tolist()]
    return None


def _dates(column: Column) -> list[Spelled]:
    texts = column.texts()
    order, *rivals = column.date_orders
    read = {}
    for row, text in enumerate(texts):
        if text in read:
            continue
        spelled = parse_date(text, order)
        if spelled is None:
            remedy = "Write all dates the same way, or give their order with --date-order."
            raise column.fault(row, f"is not a date like the others. {remedy}")
        for rival in rivals if text[1:3].strip("0123456789") and text[0].isdigit() else ():
            other = parse_date(text, rival)
            if other and other != spelled and not re.search(r"[^\W\d]{3}", text):
                raise column.fault(
                    row,
                    f"could be {spelled.moment():%d %B %Y} or {other.moment():%d %B %Y}. "
                    f"Say which with --date-order {order} or --date-order {rival}.",
                )
        read[text] = spelled
    return [read[text] for text in texts]


def _joined(columns: list[Column]) -> list[Spelled]:
    """Dates from a date and a time of day, or from columns for the year, the month and so on."""
    *others, last = columns
    if CLOCK_TIME.fullmatch(first_text(last)):
        days = _joined(others) if len(others) > 1 else _dates(others[0])
        hours = _hours(last).tolist()
        return [replace(day, seconds=3600 * h) for day, h in zip(days, hours, strict=True)]
    units = [calendar_part(column) for column in columns]
    if not any(units):  # headers in an unknown language: year, month and day, in that order
        units[:3] = ["years", "months", "days"][: len(columns)]
    known = {unit for unit in units if unit in PART_RANGES}
    if "years" not in known or len(known) < len(columns):
        raise InputError(
            f"{last.source}: {quoted(column.header for column in columns)} do not make a date. "
            "--time-column joins a year with a month (and a day), or a date with a time of day."
        )
    parts = {str(unit): _part(c, str(unit)) for unit, c in zip(units, columns, strict=True)}
    dates = []
    for row in range(len(last.cells)):
        try:
            dates.append(_from_parts({unit: values[row] for unit, values in parts.items()}))
        except (ValueError, OverflowError):
            raise last.fault(row, "does not make a date with the rest of its row.") from None
    return dates


def _part(column: Column, unit: str) -> list[int]:
    low, high = PART_RANGES[unit]
    values = []
    for row, text in enumerate(column.texts()):
        named = month_number(fold(text).rstrip(".")) if unit == "months" else None
        value = named or to_number(text.lstrip("QqWw"), ".")
        if not low <= value <= high or value % 1:
            raise column.fault(
                row,
                f"is not one of the {unit} {low} to {high}, so it is not part of a date. "
                "Correct it, or name the one column that holds the time with --time-column.",
            )
        values.append(int(value))
    return values


def _from_parts(parts: dict[str, int]) -> Spelled:
    year, seconds = parts["years"], 3600 * parts.get("hours", 0)
    if "months" in parts or "quarters" in parts:
        month = parts.get("months") or 3 * parts["quarters"] - 2
        spelled = Spelled(year, month, parts.get("days"), seconds)
        spelled.moment()
        return spelled
    days = 7 * (parts.get("weeks", 1) - 1) + parts.get("days", 1) - 1
    new_year = Spelled(year, 1).moment()
    day = new_year + timedelta(days=days)
    return Spelled(year + day.year - new_year.year, day.month, day.day, seconds)


def _hours(column: Column) -> Array:
    hours = []
    for row, text in enumerate(column.texts()):
        clock = CLOCK_TIME.fullmatch(text)
        if clock is None:
            raise column.fault(row, "is not a time like the others. Write it as 14:30.")
        hour = int(clock[1]) % 12 + 12 * (clock[4] in "Pp") if clock[4] else int(clock[1])
        hours.append(hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600)
    return np.array(hours)


def _hours_of_day(column: Column) -> Array:
    if not column.numeric:
        return _hours(column)
    if unit_in(column.header) != "hours":
        raise InputError(
            f'{column.source}: --time-column joins a day with an hour, not with "{column.header}".'
        )
    return column.numbers()


def _elapsed_hours(column: Column) -> Array:
    """Times of day with no date, which must not run past midnight."""
    hours = _hours(column)
    back = np.flatnonzero(hours < hours[0])
    if back.size and hours.max() < 24:
        raise column.fault(
            int(back[0]), "is earlier than the first time, perhaps on the next day. Add the dates."
        )
    return hours


def _from_dates(dates: list[Spelled], wanted: str | None, account: Account) -> Times:
    """Months are counted in calendar years, and days from the first one, unless told otherwise."""
    dates = with_centuries(dates)
    try:
        moments = [spelled.moment() for spelled in dates]
    except (ValueError, OverflowError) as why:
        raise InputError(f"A date cannot be read ({why}). Write years with four digits.") from why
    monthly = all(spelled.day is None for spelled in dates)
    unit = wanted or ("years" if monthly else "days")
    conversion("days", unit)
    first, last = min(moments), max(moments)
    account.note(f"The dates run from {_iso(first)} to {_iso(last)}.")
    if unit in MONTHS_IN and _whole_months_apart(moments):
        months = np.array([12 * moment.year + moment.month - 1 for moment in moments])
        if monthly and unit == "years":
            return Times(months / 12, unit)
        return Times((months - months.min()) / MONTHS_IN[unit], unit, _iso(first))
    seconds = np.array([(moment - first).total_seconds() for moment in moments])
    return Times(seconds / SECONDS[unit], unit, _iso(first))


def _whole_months_apart(moments: list[datetime]) -> bool:
    if len({moment.time() for moment in moments}) > 1:
        return False
    month_ends = (m.day == calendar.monthrange(m.year, m.month)[1] for m in moments)
    return len({moment.day for moment in moments}) == 1 or all(month_ends)


def _iso(moment: datetime) -> str:
    return moment.isoformat().removesuffix("T00:00:00")
