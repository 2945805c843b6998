"""Units of time: finding them in a header, and converting between them."""

import re

from odefit.base.errors import InputError
from odefit.data.vocabulary import all_meanings, fold

YEAR = 365.25 * 86400
SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86400.0,
    "weeks": 7 * 86400.0,
    "months": YEAR / 12,
    "quarters": YEAR / 4,
    "years": YEAR,
}
UNITS = frozenset({*SECONDS, "generations"})
SYMBOLS = {"s": "seconds", "h": "hours", "d": "days", "w": "weeks", "mo": "months", "y": "years"}
TRAILING_SYMBOL = re.compile(r"[(\[_/,. ]([a-z]+)[)\]]?$")
# "Time (10 days)" counts in a unit of its own.
MULTIPLE = re.compile(r"[(\[][^a-z)\]]{0,9}\d")


def unit_in(header: str) -> str | None:
    """The unit that a header states: "Weeks", "time (days)" or "t_h"."""
    named = all_meanings(header) & UNITS
    if MULTIPLE.search(header) or len(named) > 1:
        return None
    symbol = TRAILING_SYMBOL.search(fold(header))
    return min(named) if named else SYMBOLS.get(symbol[1]) if symbol else None


def standard_name(unit: str) -> str:
    """The usual spelling of a unit ("day", "d" and "dias" are "days"), or the user's own word."""
    named = all_meanings(unit) & UNITS if unit.isalpha() else frozenset()
    return min(named) if named else SYMBOLS.get(unit, unit)


def conversion(unit: str, wanted: str) -> float:
    """The factor that turns times in one unit into times in another."""
    if unit == wanted:
        return 1.0
    if unit not in SECONDS or wanted not in SECONDS:
        raise InputError(
            f'Times in {unit} cannot be converted to "{wanted}". '
            f"--time-unit converts between {', '.join(SECONDS)}."
        )
    return SECONDS[unit] / SECONDS[wanted]
