"""Tables whose cells already have types: workbooks and DataFrames."""

import io
import re
import warnings
import zipfile
from datetime import date, time, timedelta
from itertools import chain, repeat
from numbers import Number
from typing import Any

from odefit.base.errors import InputError, OdefitError, unknown
from odefit.data.account import Account, quote, quoted
from odefit.data.cells import Cell, as_seen
from odefit.data.grid import Grid, is_value
from odefit.data.limits import MAX_UNZIPPED_BYTES, check_bytes, check_shape
from odefit.data.vocabulary import fold, meanings, trophic_level

UNSAVED_FORMULA = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
SAMPLE_ROWS = 30


def to_cell(value: Any) -> Cell:
    """A stored value as a cell: numbers stay exact, and dates take their ISO spelling."""
    if isinstance(value, str):
        return as_seen(value).strip()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, Number) and not isinstance(value, complex):
        return float(str(value))
    return str(value)


def frame_columns(frame: Any, source: str) -> tuple[list[str], list[list[Cell]]]:
    """The headers and cells of a DataFrame. An index that means something becomes a column."""
    check_shape(source, *frame.shape)
    index = frame.index
    unnamed_count = index.names == [None] and index.dtype.kind in "iu"
    levels = [] if unnamed_count else [index.get_level_values(i) for i in range(index.nlevels)]
    columns = [level for level in levels if level.name is None or level.name not in frame.columns]
    columns += [frame.iloc[:, i] for i in range(frame.shape[1])]
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    return [_header(column.name, numbered) for column in columns], [
        column.tolist() if column.dtype == float else list(map(to_cell, column.tolist()))
        for column in columns
    ]


def _header(name: Any, numbered: bool) -> str:
    if name is None or (numbered and not isinstance(name, str)):
        return ""
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def read_workbook(content: bytes, sheet: str | int | None, source: str, account: Account) -> Grid:
    """The sheet that is named, or else the one that holds the data."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, not of values
            return _read_workbook(content, sheet, source, account)
    except OdefitError:
        raise
    except Exception as why:  # a damaged file can fail anywhere in the zip and XML libraries
        raise InputError(
            f"{source} is not an xlsx workbook that can be read ({why}). "
            "Open it in a spreadsheet and save it as xlsx or CSV."
        ) from why


def _read_workbook(content: bytes, sheet: str | int | None, source: str, account: Account) -> Grid:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(source, sum(part.file_size for part in archive.infolist()), MAX_UNZIPPED_BYTES)
        parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        unsaved = any(UNSAVED_FORMULA.search(archive.read(name)) for name in parts)
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    name = _find_sheet(book, source) if sheet is None else _named_sheet(book, str(sheet), source)
    account.note(f"Used the sheet {quote(name)}.")
    rows = _values(book[name])
    if unsaved:  # such a cell would pass for a missing value, so it shows its formula instead
        formulas = _values(load_workbook(io.BytesIO(content), read_only=True)[name])
        rows = (
            [f if v is None else v for v, f in zip(chain(row, repeat(None)), typed, strict=False)]
            for row, typed in zip(rows, formulas, strict=True)
        )
    return _to_grid(rows, source)


def _values(sheet: Any) -> Any:
    sheet.reset_dimensions()  # the size that a file declares is often wrong
    return sheet.iter_rows(values_only=True)


def _to_grid(rows: Any, source: str, most: int | None = None) -> Grid:
    grid = Grid([], [])
    for line, row in enumerate(rows, 1):
        cells = list(map(to_cell, row))
        while cells and cells[-1] == "":
            cells.pop()
        check_shape(source, line - 1, 1)
        check_shape(source, len(grid.rows), len(cells))
        if cells:
            grid.rows.append(cells)
            grid.lines.append(line)
        if len(grid.rows) == most:
            break
    return grid


def _named_sheet(book: Any, sheet: str, source: str) -> str:
    names = [page.title for page in book.worksheets]
    found = (
        [name for name in names if name == sheet]
        or [name for name in names if fold(name) == fold(sheet)]
        or [name for position, name in enumerate(names, 1) if str(position) == sheet]
    )
    if not found:
        raise InputError(f"{source}, --sheet: {unknown('sheet', sheet, names)}")
    return found[0]


def _find_sheet(book: Any, source: str) -> str:
    visible = [page for page in book.worksheets if page.sheet_state == "visible"]
    starts = {page.title: _to_grid(_values(page), source, SAMPLE_ROWS).rows for page in visible}
    tables = [
        name for name, rows in starts.items() if sum(sum(map(is_value, r)) >= 2 for r in rows) >= 2
    ]
    likely = [name for name in tables if any(map(_heads_populations, starts[name]))] or tables
    if len(likely) > 1:
        raise InputError(
            f"{source} has data on the sheets {quoted(likely)}. Choose one with --sheet."
        )
    return (likely or [name for name, rows in starts.items() if rows] or book.sheetnames)[0]


def _heads_populations(row: list[Cell]) -> bool:
    return not any(map(is_value, row)) and any(
        meanings(cell) & {"prey", "predator", "species", "eaten"} or trophic_level(cell) is not None
        for cell in row
        if isinstance(cell, str) and len(row) > 1
    )
