"""Rows of cells before any header is known, and the kind of thing that each cell holds."""

import re
from dataclasses import dataclass, field

from odefit.data.cells import Cell, is_missing, is_number
from odefit.data.dates import is_date

CLOCK_TIME = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?([AaPp])[Mm])?")


@dataclass
class Grid:
    """The rows that hold anything, with their line numbers.

    ``delimiter`` is None for a workbook. ``comments`` holds each comment by line,
    since a header is sometimes written as one.
    """

    rows: list[list[Cell]]
    lines: list[int]
    delimiter: str | None = None
    comments: dict[int, str] = field(default_factory=dict)


def is_value(cell: Cell) -> bool:
    """Whether a cell holds a number, a date or a time of day."""
    if is_number(cell):
        return True
    if not isinstance(cell, str) or not any(map(str.isdigit, cell)):
        return False
    return bool(CLOCK_TIME.fullmatch(cell)) or is_date(cell)


def is_word(cell: Cell) -> bool:
    return not is_missing(cell) and not is_value(cell)
