"""A table that has been read but not yet interpreted, and ways to pick its columns and rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice, unknown
from odefit.data.account import MOST_NAMES, Account, counted, quote, quoted
from odefit.data.bundled import Description
from odefit.data.cells import to_number, to_text
from odefit.data.column import Column
from odefit.data.vocabulary import bare, fold

BLANK_GROUP = "(blank)"


@dataclass(frozen=True, eq=False, repr=False)
class DataTable:
    """Columns of cells. ``spent`` holds the headers that were used to choose these rows."""

    source: str
    columns: tuple[Column, ...]
    lines: Array
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    spent: frozenset[str] = frozenset()
    bundled: Description | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<DataTable {self.source}: {counted(len(self), 'row')} of {quoted(self.headers)}>"

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def account(self) -> Account:
        """The account so far, for a reader to continue."""
        return Account(list(self.notes), list(self.warnings))

    def label(self, header: str) -> str:
        """What a figure calls a column."""
        return self.bundled.labels.get(header, header) if self.bundled else header

    def matches(self, name: str) -> list[Column]:
        """The columns with this header: exactly, or else but for case, or else but for units."""
        if exact := [column for column in self.columns if column.header == name]:
            return exact
        wanted = fold(name)
        alike = [column for column in self.columns if fold(column.header) == wanted]
        return alike or [column for column in self.columns if bare(column.header) == wanted]

    def column(self, name: object, flag: str) -> Column:
        """The column that an option names, by its header or else by its position from 1."""
        text = str(name)
        found = self.matches(text)
        if len(found) > 1:
            choices = quoted((column.header for column in found), "or")
            raise InputError(f'{self.source}: {flag} "{text}" could mean {choices}. Name one.')
        positions = {str(i): column for i, column in enumerate(self.columns, 1)}
        if not found and text not in positions:
            raise InputError(f"{self.source}, {flag}: {unknown('column', text, self.headers)}")
        return found[0] if found else positions[text]

    def summed(self, name: object, flag: str) -> list[Column]:
        """The columns of "A+B+C". A header that itself holds a plus sign wins."""
        pieces, found = str(name).split("+"), []
        while pieces:
            ends = range(min(len(pieces), self._most_pluses() + 1), 0, -1)
            end = next((n for n in ends if self.matches("+".join(pieces[:n]))), 1)
            column = self.column("+".join(pieces[:end]), flag)
            if column in found:
                raise InputError(f'{flag} "{name}" names {quote(column.header)} twice.')
            found.append(column)
            pieces = pieces[end:]
        return found

    def _most_pluses(self) -> int:
        return max(header.count("+") for header in self.headers)

    def take(self, rows: Array, **changes: Any) -> "DataTable":
        """The table of these rows alone."""
        columns = tuple(replace(c, cells=c.cells[rows], lines=c.lines[rows]) for c in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows], **changes)


def select(table: DataTable, where: Mapping[str, object] | None) -> DataTable:
    """The rows in which each column has the given value, or one of a list of values."""
    for name, wanted in by_name("where", where).items():
        column, values = _condition(table, name, wanted)
        rows = np.flatnonzero(np.any([_equal(column, value) for value in values], axis=0))
        note = (
            f"Kept the {counted(len(rows), 'row')} of {len(table):,} where "
            f"{quote(column.header)} is {quoted(values, 'or')}."
        )
        table = table.take(rows, notes=(*table.notes, note), spent=table.spent | {column.header})
    return table


def groups(table: DataTable, column: str) -> Iterator[tuple[str, DataTable]]:
    """Each value of a column with its rows, in order of first appearance, built as it is needed."""
    by = table.column(column, "--by")
    members = defaultdict(list)
    for row, name in enumerate(by.texts()):
        members[name or BLANK_GROUP].append(row)
    spent = table.spent | {by.header}
    return ((name, table.take(np.array(rows), spent=spent)) for name, rows in members.items())


def by_name(option: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """An option that maps names to values, once it is found to be one."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f'{option} must map names to values, as in {{"A": "B"}}, not "{given}".')
    return {str(name): value for name, value in (given or {}).items()}


def _condition(table: DataTable, name: str, wanted: object) -> tuple[Column, list[str]]:
    if isinstance(wanted, Iterable) and not isinstance(wanted, str):
        values = [str(value) for value in wanted]
        return table.column(name, "--where"), values or [""]
    # COLUMN=VALUE is split at its first equals sign, which may belong to the header.
    whole = f"{name}={wanted}"
    longer = [h for h in table.headers if h.startswith(f"{name}=") and whole.startswith(f"{h}=")]
    header = max(longer, key=len, default=name)
    return table.column(header, "--where"), [whole[len(header) + 1 :]]


def _equal(column: Column, value: str) -> Array:
    """Which cells hold a value: exactly, or else but for case, or else as a number."""
    texts = column.texts()
    present = list(dict.fromkeys(texts))
    number, decimal = to_number(value.strip(), "."), column.decimal or "."
    same = (
        {text for text in present if text == value}
        or {text for text in present if fold(text) == fold(value)}
        or {to_text(c) for c in set(column.cells) if to_number(c, decimal) == number != np.inf}
    )
    if not same:
        if len(present) <= MOST_NAMES:
            raise InputError(
                f"{column.source}, --where {column.header}: {unknown('value', value, present)}"
            )
        raise InputError(
            f'{column.source}, --where: no row has "{value}" in column {quote(column.header)}, '
            f"which holds {quoted(present)}."
        )
    return np.array([text in same for text in texts])
