"""Dates in their usual spellings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from odefit.data.vocabulary import fold, month_number

ORDERS = ("dmy", "mdy", "ymd")
LONGEST_DATE = 60
# Two-digit years from this one on begin in the 1900s.
CENTURY_PIVOT = 40

ISO = re.compile(r"\d{4}-(?:\d\d-\d\d(?:[T ]\d\d:\d\d.*)?|W\d\d(?:-\d)?)")
CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
    r" ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?$"
)
QUARTER = re.compile(r"(?P<year>\d{4})[-/ ]?[qt](?P<quarter>[1-4])")
QUARTER_FIRST = re.compile(r"[qt](?P<quarter>[1-4])[-/ ]?(?P<year>\d{4})")
COMPACT = re.compile(r"((?:1[6-9]|20)\d\d)(\d\d)(\d\d)?")
MONTH_DOT_YEAR = re.compile(r"(?:0?[1-9]|1[0-2])\.(?:1[89]|20)\d\d")
SPREADSHEET_MONTH = re.compile(r"[^\W\d]+\.?(?:[-/]| ?')\d\d")
FILLERS = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b|[年月日]"
    r"|^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b"
)
THREE_NUMBERS = re.compile(r"\d{1,2}[-/. ]+\d{1,2}[-/. ]+\d{1,4}")


@dataclass(frozen=True, slots=True)
class Spelled:
    """A date as it was written: perhaps with no day, perhaps with no century."""

    year: int
    month: int
    day: int | None = None
    seconds: float = 0.0

    def moment(self) -> datetime:
        year = self.year if self.year >= 100 else 2000 + self.year
        day = 1 if self.day is None else self.day
        return datetime(year, self.month, day) + timedelta(seconds=self.seconds)


def parse_date(text: str, order: str) -> Spelled | None:
    """The date in a cell, or None. ``order`` matters only where the text does not settle it."""
    if len(text) > LONGEST_DATE:
        return None
    try:
        spelled = _iso(text) if ISO.fullmatch(text) else None
        spelled = spelled or _free_form(fold(text), order)
        return spelled if spelled and spelled.moment() else None
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    return any(parse_date(text, order) for order in ORDERS)


def possible_orders(texts: Iterable[str]) -> tuple[str, ...]:
    """The orders of day, month and year that make sense of the most dates in a column."""
    starts = (THREE_NUMBERS.search(text) if len(text) <= LONGEST_DATE else None for text in texts)
    doubtful = list(dict.fromkeys(m[0] for m in starts if m and not m.string[:3].isdigit()))
    read = {
        order: [found.moment() for text in doubtful if (found := parse_date(text, order))]
        for order in ORDERS
    }
    most = max(map(len, read.values()))
    orders = [order for order in ORDERS if len(read[order]) == most]
    # A two-digit year seldom comes first, so that reading counts only if it runs forward in time.
    if len(orders) > 1 and "ymd" in orders and read["ymd"] != sorted(read["ymd"]):
        orders.remove("ymd")
    return tuple(orders)


def with_centuries(dates: list[Spelled]) -> list[Spelled]:
    """Two-digit years made whole, so that the series spans as few years as it can."""
    short = sorted({spelled.year for spelled in dates if spelled.year < 100})
    if not short:
        return dates
    gaps = {year: (year - short[i - 1]) % 100 for i, year in enumerate(short)}
    first = max(gaps, key=gaps.__getitem__)
    start = first + (1900 if first >= CENTURY_PIVOT else 2000)
    return [replace(d, year=start + (d.year - first) % 100) if d.year < 100 else d for d in dates]


def _iso(text: str) -> Spelled | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    if moment.tzinfo:
        moment = moment.astimezone(UTC)
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    return Spelled(moment.year, moment.month, moment.day, seconds)


def _free_form(text: str, order: str) -> Spelled | None:
    if quarter := QUARTER.fullmatch(text) or QUARTER_FIRST.fullmatch(text):
        return Spelled(int(quarter["year"]), 3 * int(quarter["quarter"]) - 2)
    if compact := COMPACT.fullmatch(text):
        return Spelled(int(compact[1]), int(compact[2]), int(compact[3]) if compact[3] else None)
    seconds = 0.0
    if clock := CLOCK.search(text):
        text, seconds = text[: clock.start()], _seconds(clock)
    parts = re.findall(r"\d+|[^\W\d]+|[^-/.,' ]", FILLERS.sub(" ", text))
    digits = [part for part in parts if part.isdecimal()]
    months = [month_number(part) for part in parts if not part.isdecimal()]
    if len(months) > 1 or None in months or any(len(part) not in (1, 2, 4) for part in digits):
        return None
    if months and len(digits) == 1 and SPREADSHEET_MONTH.fullmatch(text):
        return Spelled(int(digits[0]), months[0] or 0)
    letters = _letters(digits, order, named_month=bool(months))
    if letters is None:
        return None
    fields = dict(zip(letters, map(int, digits), strict=True))
    return Spelled(
        fields["y"], fields.get("m", months[0] if months else 0) or 0, fields.get("d"), seconds
    )


def _letters(digits: list[str], order: str, *, named_month: bool) -> str | None:
    """Which of year, month and day each group of digits is."""
    size = len(digits) + named_month
    whole_years = [i for i, part in enumerate(digits) if len(part) == 4]
    if size == 2 and len(whole_years) == 1:
        letters = "ym" if whole_years == [0] else "my"
    elif size == 3 and whole_years == [0]:
        letters = "ymd"
    elif size == 3 and named_month:
        letters = "dmy" if whole_years or order != "ymd" else order
    elif size == 3:
        letters = order
    else:
        return None
    letters = letters.replace("m", "") if named_month else letters
    year = letters.index("y")
    return letters if whole_years in ([], [year]) and len(digits[year]) > 1 else None


def _seconds(clock: re.Match[str]) -> float:
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups()
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    if hour > 24:
        raise ValueError("no such hour")
    zone = 60 * int(zone_hours or 0) + int(zone_minutes or 0)
    return 60 * (60 * hour + int(minutes) + (zone if sign == "-" else -zone)) + float(seconds or 0)


def from_serial(days: float) -> Spelled:
    """The date that a spreadsheet stores as a count of days."""
    day = date(1899, 12, 30) + timedelta(days=int(days))
    return Spelled(day.year, day.month, day.day, round(days % 1 * 86400))
