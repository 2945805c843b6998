"""The parts of a grid: titles, the header, a row of units, the data and what follows them."""

import re
from itertools import zip_longest

from odefit.base.errors import InputError
from odefit.data.account import Account, counted, on_lines, quote
from odefit.data.cells import Cell, is_number, to_text
from odefit.data.delimited import SPACED_CELL, split_line
from odefit.data.grid import Grid, is_value, is_word
from odefit.data.limits import check_shape
from odefit.data.vocabulary import BRACKETED, is_just, meanings

# The header is looked for this far down.
SAMPLE_ROWS = 200
TIME_WORDS = frozenset({"time", "date", "years", "quarters", "months", "weeks", "days", "hours"})
UNIT = re.compile(r"[(\[].*[)\]]|.*(?:[/%²³°^]|\bper\b|-[123]\b).*|ind\w*\.?|[a-z#-]|thousands?")
RULE = re.compile(r"[-=:+_* ]*")


def outline(
    grid: Grid, source: str, account: Account
) -> tuple[list[str], list[list[Cell]], list[int]]:
    """The headers ("" where there is none), the columns under them and the line of each row."""
    _drop_rules(grid)
    if not any(is_value(cell) for row in grid.rows[:SAMPLE_ROWS] for cell in row):
        raise InputError(
            f"{source} holds no rows of numbers. A table has a header, then one row a sample."
        )
    _turn_if_sideways(grid, source, account)
    valued = _value_columns(grid.rows[:SAMPLE_ROWS])
    start = _first_data_row(grid.rows[:SAMPLE_ROWS], valued)
    header = _take_header(grid, start, valued, account)
    account.skipped("comment", list(grid.comments))
    rows, lines = _body(Grid(grid.rows[start:], grid.lines[start:]), header, valued, account)
    if not rows:
        raise InputError(f"{source} has no rows of data under its header.")
    if grid.delimiter is not None:
        header = _check_widths(Grid(rows, lines, grid.delimiter), header, source, account)
    width = max(len(header), *map(len, rows))
    check_shape(source, len(rows), width)
    columns = [[row[i] if i < len(row) else "" for row in rows] for i in range(width)]
    return header + [""] * (width - len(header)), columns, lines


def _drop_rules(grid: Grid) -> None:
    """Lines of dashes only decorate a table."""
    for i in reversed(range(min(len(grid.rows), SAMPLE_ROWS))):
        if all(isinstance(cell, str) and RULE.fullmatch(cell) for cell in grid.rows[i]):
            del grid.rows[i], grid.lines[i]


def _turn_if_sideways(grid: Grid, source: str, account: Account) -> None:
    """A table may run across the page, with the times in its first row."""
    first, *times = (cell for cell in grid.rows[0] if cell != "")
    across = len(times) > 1 and len(grid.rows) > 1 and all(map(is_value, times))
    if across and meanings(to_text(first)) & TIME_WORDS and all(is_word(r[0]) for r in grid.rows):
        check_shape(source, max(map(len, grid.rows)), len(grid.rows))
        turned = zip_longest(*grid.rows, fillvalue="")
        grid.rows = [list(row) for row in turned if any(cell != "" for cell in row)]
        grid.lines = list(range(1, len(grid.rows) + 1))
        account.note("Times run across the table, so its columns were read, and counted, as lines.")


def _value_columns(rows: list[list[Cell]]) -> list[int]:
    """The columns that hold mostly numbers or dates."""
    counts = [sum(map(is_value, row)) for row in rows]
    least = min(2, max(counts))
    data = [row for row, count in zip(rows, counts, strict=True) if count >= least]
    columns = list(zip_longest(*data, fillvalue=""))
    balance = [(sum(map(is_value, cells)), sum(map(is_word, cells))) for cells in columns]
    mostly = [i for i, (values, words) in enumerate(balance) if values >= max(words, 1)]
    return mostly or [i for i, (values, _) in enumerate(balance) if values]


def _under(row: list[Cell], valued: list[int]) -> list[Cell]:
    return [row[i] if i < len(row) else "" for i in valued]


def _is_data(row: list[Cell], valued: list[int]) -> bool:
    cells = _under(row, valued)
    return is_value(cells[0]) or sum(map(is_value, cells)) > sum(map(is_word, cells))


def _names(row: list[Cell], valued: list[int]) -> int:
    """How many of the columns of values a row would name, if it were the header."""
    enough = sum(map(is_word, row)) >= min(2, len(valued))
    return sum(map(is_word, _under(row, valued))) if enough and not _is_data(row, valued) else 0


def _first_data_row(rows: list[list[Cell]], valued: list[int]) -> int:
    """The row under the fullest header. No header comes after a complete row of values."""
    data = [i for i, row in enumerate(rows) if _is_data(row, valued)]
    complete = (i for i in data if not any(map(is_word, _under(rows[i], valued))) and rows[i][1:])
    last = next((i for i in complete if sum(map(is_value, rows[i])) >= 2), len(rows))
    starts = [i for i in data if i <= last and i - 1 not in data]

    def fullness(start: int) -> int:
        return max((_names(row, valued) for row in rows[max(0, start - 2) : start]), default=0)

    start = max(starts, key=fullness, default=0)
    # A row of words and numbers under a plain header is faulty data, not another header.
    faulty = start > 1 and _heads_time(rows[start - 2], valued)
    return start - 1 if faulty and any(map(is_value, rows[start - 1])) else start


def _heads_time(row: list[Cell], valued: list[int]) -> bool:
    """Whether a row names every column of values, and one of them is just a word for time."""
    names = [to_text(cell) for cell in _under(row, valued)]
    timed = any(is_just(name, word) for name in names for word in TIME_WORDS)
    return timed and all(map(is_word, names))


def _take_header(grid: Grid, start: int, valued: list[int], account: Account) -> list[str]:
    above = grid.rows[:start]
    names = [_names(row, valued) for row in above]
    at = next((i for i in reversed(range(start)) if names[i]), None)
    if at is None:
        account.skipped("title row", grid.lines[:start])
        return _commented_header(grid, start, account)
    header, used = [to_text(cell) for cell in above[at]], {at}
    second = at > 0 and _heads_time(above[at - 1], valued) and not _heads_time(above[at], valued)
    if second or (at > 0 and names[at - 1] >= names[at] and _holds_units(header)):
        pairs = zip_longest(map(to_text, above[at - 1]), header, fillvalue="")
        header = [_with_unit(name, unit) for name, unit in pairs]
        used.add(at - 1)
        account.note(f"Line {grid.lines[at]} gives the units.")
    account.skipped("title row", [grid.lines[i] for i in range(start) if i not in used])
    return header


def _holds_units(row: list[str]) -> bool:
    """Whether a row holds units such as "days" and "ind/l", and names no population."""
    filled = [cell for cell in row if cell]
    outside = [BRACKETED.sub("", cell).strip() or cell for cell in filled]
    if any(meanings(cell) & {"prey", "predator", "0", "1", "2"} for cell in outside):
        return False
    units = [UNIT.fullmatch(cell) or meanings(cell) & (TIME_WORDS | {"value"}) for cell in outside]
    return all(units)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[]')})" if name and unit.strip("-") else name or unit


def _commented_header(grid: Grid, start: int, account: Account) -> list[str]:
    """The comment just above the data, if it has a word for each column."""
    line = max((line for line in grid.comments if line < grid.lines[start]), default=0)
    cells = split_line(grid.comments[line], grid.delimiter) if line and grid.delimiter else []
    if len(cells) == len(grid.rows[start]) and all(map(is_word, cells[1:])):
        del grid.comments[line]
        return [to_text(cell) for cell in cells]
    account.note("There is no header, so columns go by their position.")
    return []


def _body(
    grid: Grid, header: list[str], valued: list[int], account: Account
) -> tuple[list[list[Cell]], list[int]]:
    """The rows of data, without repeats of the header, totals and closing remarks."""
    rows, lines = grid.rows, grid.lines
    end = len(rows)
    while end and _is_footer(rows[end - 1], valued):
        end -= 1
    if end < len(rows):
        text = " ".join(filter(None, map(to_text, rows[end])))
        account.note(
            f"Skipped what follows the data, from {quote(text)} ({on_lines(lines[end:])})."
        )
    if repeats := [lines[i] for i in range(end) if rows[i] == header]:
        account.warn(
            "repeated-header",
            f"The header is repeated ({on_lines(repeats)}), and all rows were read as one table. "
            "If its parts are separate experiments, name them in a column for --experiment-column.",
        )
    kept = [i for i in range(end) if rows[i] != header]
    return [rows[i] for i in kept], [lines[i] for i in kept]


def _is_footer(row: list[Cell], valued: list[int]) -> bool:
    if not any(map(is_value, row)):
        return True
    first = next(to_text(cell) for cell in row if cell != "")
    if is_value(_under(row, valued)[0]):
        return False
    return is_just(first, "summary") or first.endswith(":")


def _check_widths(grid: Grid, header: list[str], source: str, account: Account) -> list[str]:
    """Refuse rows whose cells may have slipped into the wrong columns. Returns the header."""
    rows, lines = grid.rows, grid.lines
    if header and _has_row_numbers(grid, len(header)):
        header = ["", *header]
    width = len(header or rows[0])
    spaced = grid.delimiter in SPACED_CELL
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width and (spaced or any(map(is_number, row[width:]))):
            remedy = (
                "Write NA for a missing value, and put quotes round a name with spaces in it."
                if spaced
                else "Give each column a header, and put quotes round a number with a comma in it."
            )
            raise InputError(
                f"{source}, line {line} has {counted(len(row), 'cell')}, but the "
                f"{'header' if header else 'first row'} has {width}. {remedy}"
            )
    named = max((i + 1 for i, name in enumerate(header) if name), default=width)
    if short := [line for row, line in zip(rows, lines, strict=True) if len(row) < named]:
        account.warn(
            "short-rows",
            f"Some rows stop short of the last column ({on_lines(short)}), so their last cells "
            "were read as missing. Check that it is not an earlier cell that was left out.",
        )
    return header


def _has_row_numbers(grid: Grid, width: int) -> bool:
    """R numbers the rows of a table, and leaves that column out of the header."""
    return grid.delimiter != "," and all(
        len(row) == width + 1 and row[0] == str(number) and row[-1] != ""
        for number, row in enumerate(grid.rows, 1)
    )
