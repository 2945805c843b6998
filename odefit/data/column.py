"""One column of a table, and its reading as numbers or names."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.data.account import Account, quote
from odefit.data.cells import (
    MARK_NAMES,
    OTHER_MARK,
    YES_NO,
    is_missing,
    is_number,
    to_number,
    to_numbers,
    to_text,
)
from odefit.data.dates import ORDERS


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Column:
    """Cells as they were typed, each with its line.

    ``numeric``, ``decimal`` and ``date_orders`` are settled on the whole file, and stay with any
    part of it. ``decimal`` is None where nothing in the file tells which mark it uses.
    """

    header: str
    cells: Array
    lines: Array
    source: str
    named: bool = True
    numeric: bool = True
    decimal: str | None = None
    date_orders: tuple[str, ...] = ORDERS

    def fault(self, row: int, complaint: str) -> InputError:
        """The error for one cell: its place and its text, then the complaint."""
        text = to_text(self.cells[row])
        cell = quote(text) if text else "the empty cell"
        return InputError(
            f"{self.source}, line {self.lines[row]}: {cell} in column {quote(self.header)} "
            f"{complaint}"
        )

    def texts(self) -> list[str]:
        return [to_text(cell) for cell in self.cells.tolist()]

    def missing(self) -> Array:
        return np.array([is_missing(cell) for cell in self.cells.tolist()], dtype=bool)

    def numbers(self) -> Array:
        """The column as numbers, with NaN where a value is missing."""
        values = self._read(self.decimal or ".")
        if self.decimal is None:
            with_comma = self._read(",")
            differs = (values != with_comma) & np.isfinite(values) & np.isfinite(with_comma)
            if differs.any():
                row = int(differs.argmax())
                raise self.fault(
                    row,
                    f"could be {values[row]:g} or {with_comma[row]:g}. "
                    'Say which mark is the decimal one: --decimal "." or --decimal ",".',
                )
        unread = np.isinf(values)
        if unread.any():
            raise self._not_a_number(int(unread.argmax()))
        return values

    def numbers_or_answers(self) -> Array:
        """The column as numbers, or as 1 and 0 if it holds yes and no."""
        if not self.numeric:
            answers = [text.lower() for text in self.texts()]
            if all(answer in YES_NO or is_missing(answer) for answer in answers):
                return np.array([YES_NO.get(answer, np.nan) for answer in answers])
        return self.numbers()

    def _read(self, decimal: str) -> Array:
        return np.array(to_numbers(self.cells.tolist(), decimal), dtype=float)

    def _not_a_number(self, row: int) -> InputError:
        cell, mark = self.cells[row], self.decimal or "."
        if is_number(cell) and np.isfinite(to_number(cell, OTHER_MARK[mark])):
            return self.fault(
                row,
                f"is not a number with a decimal {MARK_NAMES[mark]}. Use one decimal mark "
                f'throughout, or name the other with --decimal "{OTHER_MARK[mark]}".',
            )
        if is_number(cell):
            return self.fault(row, "is not a finite number. Correct it or leave the cell empty.")
        if cell.startswith("="):
            return self.fault(
                row, "is a formula with no saved value. Open the file in a spreadsheet and save it."
            )
        return self.fault(row, "is not a number. Leave the cell empty if it was not counted.")


def note_marks(columns: Iterable[Column], account: Account) -> None:
    """Say how commas and points were read, wherever it is not the way that Python reads them."""
    for column in columns:
        text = "".join([cell for cell in column.cells.tolist() if isinstance(cell, str)])
        if column.decimal == "," and ("," in text or "." in text):
            account.note("Numbers have a decimal comma, so a point separates thousands.")
        elif "," in text:
            account.note("Numbers have a decimal point, so a comma separates thousands.")
