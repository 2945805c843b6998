"""Single cells: numbers in their many spellings, and the marks for a missing value."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

# Text as typed, or a number that a workbook or a DataFrame already held as one.
Cell = str | float

# "ND" is left out on purpose: it means "no data" to some and "not detected", a zero, to others.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "#nv", "<na>", "nan", "-nan", "nat", "null"}
    | {"none", "missing", "no data", "k.a.", "\\n", ".", "..", "...", "?", "-", "--", "---"}
    | {"–", "—"}
)
YES_NO = dict.fromkeys(("y", "yes", "true", "t", "sim", "sí", "si", "oui", "ja", "да"), 1.0)
YES_NO |= dict.fromkeys(("n", "no", "false", "f", "não", "non", "nein", "nee", "нет"), 0.0)

OTHER_MARK = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}
SPACERS = " '’\u00a0\u2009\u202f"
SIGN = "[-+−–]?"


def _number_pattern(decimal: str) -> str:
    mark, spacer = re.escape(decimal), f"[{OTHER_MARK[decimal]}{SPACERS}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{spacer}\d{{3}})+|[1-9]\d?(?:{spacer}\d\d)+{spacer}\d{{3}}"
    ungrouped = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE]{SIGN}\d+)?"
    return rf"{SIGN}(?:{ungrouped}|(?:{grouped})(?:{mark}\d*)?)"


NUMBER = {mark: re.compile(_number_pattern(mark)) for mark in OTHER_MARK}
# A line that is a number with this decimal mark, and no number with the other.
PROOF = {
    mark: re.compile(f"^(?!{_number_pattern(other)}$){_number_pattern(mark)}$", re.MULTILINE)
    for mark, other in OTHER_MARK.items()
}
GROUPED_TWICE = {mark: re.compile(rf"[{other}]\d+[{other}]") for mark, other in OTHER_MARK.items()}
TO_PYTHON = {
    mark: str.maketrans(f"{mark}−–", ".--", other + SPACERS) for mark, other in OTHER_MARK.items()
}
NOT_PLAIN = {mark: re.compile(rf"[^-+0-9eE\n{mark}]") for mark in OTHER_MARK}
# Zero-width characters, and the colour codes of a terminal.
INVISIBLE = re.compile(r"[\ufeff\u200b\u200e\u200f\u2060]|\x1b\[[\d;]*m")


def as_seen(text: str) -> str:
    """Text without what cannot be seen, and with full-width points and signs as plain ones."""
    if text.isascii() and "\x1b" not in text:
        return text
    return INVISIBLE.sub("", text).replace("．", ".").replace("－", "-")


def is_missing(cell: Cell) -> bool:
    return cell.lower() in MISSING if isinstance(cell, str) else math.isnan(cell)


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if not isinstance(cell, str):
        return not math.isnan(cell)
    return any(pattern.fullmatch(cell) for pattern in NUMBER.values())


def to_number(cell: Cell, decimal: str) -> float:
    """The number in a cell: NaN if it is missing, and infinity if it is no finite number."""
    if not isinstance(cell, str):
        return cell
    if NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(TO_PYTHON[decimal]))
    return math.nan if is_missing(cell) else math.inf


def to_numbers(cells: list[Cell], decimal: str) -> list[float]:
    """``to_number`` for a column, at the speed of ``float`` where all of it is plainly written."""
    with suppress(TypeError, ValueError):
        text = "\n".join(cells)  # type: ignore[arg-type]
        if not NOT_PLAIN[decimal].search(text) and text.count("\n") == len(cells) - 1:
            return [float(cell or "nan") for cell in text.replace(",", ".").split("\n")]
    return [to_number(cell, decimal) for cell in cells]


def to_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return "" if math.isnan(cell) else repr(cell).removesuffix(".0")


def proven_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell cannot be read without: "1,5" proves one, "1,234" none."""
    text = "\n".join([cell for cell in cells if isinstance(cell, str)])
    possible = [mark for mark in PROOF if mark in text or GROUPED_TWICE[mark].search(text)]
    return {mark for mark in possible if PROOF[mark].search(text)}
