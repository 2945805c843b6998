"""The one way in for every table: a file, a stream, a DataFrame or a bundled dataset."""

import os
import re
import sys
import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from odefit.base.errors import InputError, one_of, unknown
from odefit.data import bundled, limits
from odefit.data.account import Account
from odefit.data.cells import MARK_NAMES, Cell, is_missing, is_number, proven_marks, to_text
from odefit.data.column import Column
from odefit.data.dates import MONTH_DOT_YEAR, ORDERS, possible_orders
from odefit.data.decoding import decode
from odefit.data.delimited import split_text
from odefit.data.outline import outline
from odefit.data.stored import frame_columns, read_workbook
from odefit.data.table import DataTable

ZIP_SIGNATURE = b"PK\x03\x04"
OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
# Enough cells to tell a column of numbers from a column of names.
SAMPLE_CELLS = 200
WHOLE_NUMBER = re.compile(r"[1-9]\d*")


def read_table(
    source: Any,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> DataTable:
    """A table from a path, "-", an open file, a DataFrame, a dataset's name or a DataTable."""
    changes: dict[str, Any] = {}
    if decimal is not None:
        by_name = {name: mark for mark, name in MARK_NAMES.items()}
        changes["decimal"] = one_of("--decimal mark", by_name.get(decimal, decimal), MARK_NAMES)
    if date_order is not None:
        changes["date_orders"] = (one_of("--date-order", str(date_order).lower(), ORDERS),)
    table = source if isinstance(source, DataTable) else _read(source, sheet, encoding)
    if changes:
        table = replace(table, columns=tuple(replace(c, **changes) for c in table.columns))
    return table


def read_bundled(description: bundled.Description) -> DataTable:
    table = _parse(description.path.read_bytes(), description.source, None, None)
    return replace(table, notes=description.notes, bundled=description)


def _read(source: Any, sheet: str | int | None, encoding: str | None) -> DataTable:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        headers, columns = frame_columns(source, "DataFrame")
        lines = list(range(1, len(source) + 1))
        return _assemble("DataFrame", headers, columns, lines, None, Account())
    if hasattr(source, "read"):
        name = getattr(source, "name", None)
        name = Path(name).name if isinstance(name, str) else "the open file"
        return _parse(_content(source, name), name, sheet, encoding)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "Data must be a path, an open file, a DataFrame or the name of a bundled dataset, "
            f"not {type(source).__name__}."
        )
    if source == "-":
        content = _content(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
        return _parse(content, "standard input", sheet, encoding)
    return _read_path(os.fspath(source), sheet, encoding)


def _read_path(typed: str, sheet: str | int | None, encoding: str | None) -> DataTable:
    if typed in bundled.names() and not os.path.isfile(typed):
        return read_bundled(bundled.describe(typed))
    if os.path.isdir(typed):
        raise InputError(f'"{typed}" is a folder. Name a file in it.')
    try:
        with open(os.path.expanduser(typed), "rb") as file:
            limits.check_bytes(typed, os.fstat(file.fileno()).st_size, limits.MAX_BYTES)
            content = _content(file, typed)
    except FileNotFoundError as why:
        if re.search(r"[./\\]", typed):
            raise InputError(f'There is no file "{typed}". Check its name and folder.') from why
        raise unknown("file or dataset", typed, bundled.names()) from why
    except (OSError, ValueError) as why:
        raise InputError(f'"{typed}" cannot be opened: {getattr(why, "strerror", why)}.') from why
    return _parse(content, Path(typed).name, sheet, encoding)


def _content(file: Any, source: str) -> bytes | str:
    try:
        content = file.read(limits.MAX_BYTES + 1)
    except (OSError, ValueError) as why:
        raise InputError(f"{source} cannot be read ({why}). Give its path instead.") from why
    limits.check_bytes(source, len(content), limits.MAX_BYTES)
    return content


def _parse(
    content: bytes | str, source: str, sheet: str | int | None, encoding: str | None
) -> DataTable:
    account = Account()
    if isinstance(content, bytes) and content.startswith(OLD_EXCEL_SIGNATURE):
        raise InputError(
            f"{source} is an old (.xls) or password-protected workbook. Save it as xlsx or CSV."
        )
    if isinstance(content, bytes) and content.startswith(ZIP_SIGNATURE):
        grid = read_workbook(content, sheet, source, account)
    elif sheet is not None:
        raise InputError(f'{source} is not a workbook, so it has no sheet "{sheet}". Drop --sheet.')
    else:
        text = content if isinstance(content, str) else decode(content, encoding, source, account)
        grid = split_text(text, source, account)
    return _assemble(source, *outline(grid, source, account), grid.delimiter, account)


def _assemble(
    source: str,
    headers: list[str],
    contents: list[list[Cell]],
    lines: list[int],
    delimiter: str | None,
    account: Account,
) -> DataTable:
    """Name the columns, and settle how each spells its numbers and dates."""
    names = [" ".join(unicodedata.normalize("NFC", header).split()) for header in headers]
    kept = [i for i, name in enumerate(names) if name or any(cell != "" for cell in contents[i])]
    if not kept or not lines:
        raise InputError(f"{source} has no rows of data.")
    uses, places = Counter(names), np.array(lines)
    marks = _decimal_marks([contents[i] for i in kept], delimiter)
    columns = []
    for position, (i, mark) in enumerate(zip(kept, marks, strict=True), 1):
        name, cells = names[i], contents[i]
        if not name or uses[name] > 1:
            name = f"{name} (column {position})" if name else f"column {position}"
        numeric = _is_numeric(cells)
        orders = ORDERS if numeric else possible_orders(map(to_text, dict.fromkeys(cells)))
        typed = np.array(cells, dtype=object)
        columns.append(Column(name, typed, places, source, bool(names[i]), numeric, mark, orders))
    return DataTable(source, tuple(columns), places, tuple(account.notes), tuple(account.warnings))


def _is_numeric(cells: list[Cell]) -> bool:
    filled = (cell for cell in cells if not is_missing(cell))
    sample = [cell for cell, _ in zip(filled, range(SAMPLE_CELLS), strict=False)]
    return 2 * sum(map(is_number, sample)) >= len(sample)


def _decimal_marks(columns: list[list[Cell]], delimiter: str | None) -> list[str | None]:
    """Each column's decimal mark: from its own cells, or else from the rest of the file."""
    proofs = [
        set() if all(MONTH_DOT_YEAR.fullmatch(to_text(c)) for c in cells) else proven_marks(cells)
        for cells in columns
    ]
    in_file = set().union(*proofs)
    marks: list[str | None] = []
    for cells, proof in zip(columns, proofs, strict=True):
        if proof:
            marks.append("," if proof == {","} else ".")
        elif len(in_file) == 1:
            marks.append(min(in_file))
        else:
            marks.append("." if _point_is_safe(cells, delimiter) else None)
    return marks


def _point_is_safe(cells: list[Cell], delimiter: str | None) -> bool:
    """Whether to read 1.234 as a decimal when no cell of the file proves it.

    Not after semicolons, which come from countries that group thousands with a point, nor beside
    whole numbers, as in 850 and 1.234. The first row is often a round starting value.
    """
    texts = [cell for cell in cells if isinstance(cell, str)]
    if any("," in text for text in texts):
        return False
    if delimiter == "," or not any("." in text for text in texts):
        return True
    return delimiter != ";" and not any(WHOLE_NUMBER.fullmatch(text) for text in texts[1:])
