"""Text as rows of cells, whatever separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from odefit.base.errors import InputError
from odefit.data.account import Account
from odefit.data.cells import Cell, as_seen
from odefit.data.grid import Grid, is_value
from odefit.data.limits import MAX_COLUMNS, check_shape

SPACE, ALIGNED = " ", "  "
DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    ALIGNED: "runs of spaces",
    SPACE: "spaces",
}
# Commas and spaces also occur inside cells. These do not, so they win if they do nearly as well.
DELIBERATE = ("\t", ";", "|")
NEARLY_AS_WELL = 0.75
SAMPLE_LINES = 100
SAMPLE_CELLS = 50
MOST_SHARED = 4096

COMMENT = re.compile(r'\s*(?:"?#(?!N/?A\b|NV\b|[A-Z/0]+[!?])|//|%(?=[\s%]))#*')
DECLARED_DELIMITER = re.compile(r'"?sep=([,;\t|])"?[,;\t]*', re.IGNORECASE)
SPACED_CELL = {
    SPACE: re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]{0,80}[)\]])?)'),
    ALIGNED: re.compile(r'"([^"]*)"|(\S+(?: \S+)*)'),
}
# A spreadsheet keeps a number as text when it is written ="12" or '12.
KEPT_AS_TEXT = re.compile(r"""="(.*)"|'([^']*)'|'([-+]?\d[^']*)""")


def split_text(text: str, source: str, account: Account) -> Grid:
    text = as_seen(text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_shape(source, text.count("\n") - 1, 1)
    lines = text.split("\n")
    declared = DECLARED_DELIMITER.fullmatch(lines[0].strip(" "))
    if declared:
        lines[0] = ""
    comments = {}
    for i, line in enumerate(lines):
        if mark := COMMENT.match(line):
            comments[i + 1], lines[i] = line[mark.end() :], ""
    delimiter = declared[1] if declared else _find_delimiter(lines)
    account.note(f"Columns are separated by {DELIMITERS[delimiter]}.")
    grid = _to_grid(lines, delimiter, source)
    if "'" in text or '="' in text:
        grid.rows = [[_unwrapped(str(cell)) for cell in row] for row in grid.rows]
    grid.comments = comments
    return grid


def _to_grid(lines: list[str], delimiter: str, source: str) -> Grid:
    grid = Grid([], [], delimiter)
    start = 1
    # Names and times recur from row to row, and one copy of each serves them all.
    shared = lru_cache(maxsize=MOST_SHARED)(str)
    try:
        for end, cells in _rows(lines, delimiter):
            if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
                check_shape(source, 1, len(cells))
            if end > start and _swallows_rows(cells, delimiter):
                raise csv.Error
            if any(cells):
                grid.rows.append([*map(shared, cells[:MAX_COLUMNS])])
                grid.lines.append(start)
            start = end + 1
    except csv.Error as why:
        raise InputError(
            f"{source}, line {start}: a cell runs on without end. "
            'Look for a quotation mark (") that is never closed.'
        ) from why
    return grid


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    """Each row, with the line on which it ends."""
    if delimiter in SPACED_CELL:
        for number, line in enumerate(lines, 1):
            found = SPACED_CELL[delimiter].findall(line.partition(" # ")[0])
            yield number, [inside.strip() or plain for inside, plain in found]
    else:
        ended = (line + "\n" for line in lines)
        reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            yield reader.line_num, list(map(str.strip, cells))


def split_line(line: str, delimiter: str) -> list[Cell]:
    try:
        return next(_rows([line], delimiter))[1]
    except csv.Error:
        return []


def _swallows_rows(cells: list[Cell], delimiter: str) -> bool:
    """Whether a cell of several lines holds rows of data, as it does after a stray quote."""
    inner = (line for cell in cells for line in str(cell).split("\n")[1:])
    return any(sum(map(is_value, split_line(line, delimiter))) >= 2 for line in inner)


def _unwrapped(cell: str) -> str:
    found = KEPT_AS_TEXT.fullmatch(cell)
    return found[found.lastindex or 0] if found else cell


def _find_delimiter(lines: list[str]) -> str:
    """The delimiter that frees two values on the most lines, and then gives the most even rows."""
    filled = [line for line in lines if line]
    sample = filled[:SAMPLE_LINES] + filled[SAMPLE_LINES:][-SAMPLE_LINES:]
    scores = {}
    for delimiter in DELIMITERS:
        rows = [split_line(line, delimiter) for line in sample]
        rows = [[_unwrapped(str(cell)) for cell in row[:SAMPLE_CELLS]] for row in rows if row[1:]]
        values = sum(min(2, sum(map(is_value, row))) for row in rows)
        scores[delimiter] = values, max(Counter(map(len, rows)).values(), default=0)
    best = max(scores, key=scores.__getitem__)
    enough = max(1, NEARLY_AS_WELL * scores[best][0])
    return next((mark for mark in DELIBERATE if scores[mark][0] >= enough), best)
