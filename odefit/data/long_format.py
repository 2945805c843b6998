"""Tables with one row for each species and time, and rows that share a time."""

import difflib
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.data.account import Account, on_lines, quote, quoted
from odefit.data.cells import is_missing, to_numbers
from odefit.data.column import Column
from odefit.data.limits import check_shape
from odefit.data.populations import candidates, is_recognised
from odefit.data.table import DataTable
from odefit.data.vocabulary import fold, meanings

# Enough names to tell whether a column lists species.
SAMPLE_NAMES = 200
# The share of letters that two spellings of one name have in common, as in "lynx" and "lyxn".
ALIKE = 0.7


def find_long_columns(
    table: DataTable,
    species: str | None,
    value: str | None,
    wanted: Collection[str],
    used: Collection[str],
) -> tuple[Column, Column] | None:
    """The column of species and the column of values, or None if the table is not long.

    ``wanted`` are the names under which populations are being looked for.
    """
    spare = candidates(table, used)
    if species is not None:
        names = table.column(species, "--species-column")
    else:
        wide = any(is_recognised(c.header) for c in spare) or any(map(table.matches, wanted))
        found = [] if wide and value is None else _species_columns(table, wanted, used, spare)
        if not found and value is None:
            return None
        if len(found) != 1:
            raise InputError(
                f"{table.source}: name the column of species with --species-column; the choices "
                f"are {quoted(column.header for column in found or table.columns)}."
            )
        names = found[0]
    if value is not None:
        return names, table.column(value, "--value-column")
    spare = [column for column in spare if column is not names]
    likely = [column for column in spare if "value" in meanings(column.header)] or spare
    if len(likely) != 1:
        raise InputError(
            f"{table.source} lists species in {quote(names.header)}. Name the column of their "
            f"values with --value-column; the choices are "
            f"{quoted(column.header for column in likely or table.columns)}."
        )
    return names, likely[0]


def _species_columns(
    table: DataTable, wanted: Collection[str], used: Collection[str], spare: list[Column]
) -> list[Column]:
    asked = {fold(part) for name in wanted for part in (name, *name.split("+"))}
    names = {
        column: list(dict.fromkeys(column.texts()))[:SAMPLE_NAMES]
        for column in table.columns
        if not column.numeric and column.header not in used and column.header not in table.spent
    }
    return (
        [column for column in names if asked & set(map(fold, names[column]))]
        or [column for column in names if "species" in meanings(column.header)]
        or [column for column in names if sum(map(is_recognised, names[column])) > 1]
        or [column for column in names if sorted(names[column]) == ["N", "P"]]
        or [column for column in names if len(spare) == 1 and _alternates(column, table, used)]
    )


def _alternates(column: Column, table: DataTable, used: Collection[str]) -> bool:
    """Whether a column of unknown meaning has two names, which share each time between them."""
    if meanings(column.header) or len(set(column.cells)) != 2:
        return False
    samples = list(zip(*(c.texts() for c in table.columns if c.header in used), strict=True))
    return column in separating_columns(table, samples, used)


def warn_of_misspellings(table: DataTable, chosen: Collection[str], account: Account) -> None:
    """A slip in the name of a species would otherwise drop its row from a widened table."""
    for column in table.columns:
        if column.header in chosen or column.header in table.spent:
            continue
        near = difflib.get_close_matches(column.header, chosen, n=1, cutoff=ALIKE)
        usual = table.matches(near[0])[0] if near else None
        if usual and (usual.missing() | column.missing()).all():
            account.warn(
                "similar-names",
                f"{quote(column.header)} ({on_lines(column.lines[~column.missing()].tolist())}) "
                f"was not counted as {quote(usual.header)}. If it is the same, spell it the same.",
            )


def separating_columns(
    table: DataTable, samples: Sequence[Hashable], used: Collection[str]
) -> list[Column]:
    """The columns that tell apart rows which would otherwise pass for replicates."""
    distinct = len(set(samples))
    if distinct == len(samples):
        return []
    found = []
    for column in table.columns:
        if column.header in used or meanings(column.header) & {"replicate", "error"}:
            continue
        texts = column.texts()
        told_apart = len(set(zip(samples, texts, strict=True)))
        separates = told_apart == len(samples) or (_holds_labels(column) and told_apart > distinct)
        if separates and all(texts) and 2 * len(set(texts)) <= len(samples):
            found.append(column)
    return list(filter(_holds_labels, found)) or found


def _holds_labels(column: Column) -> bool:
    return not column.numeric or "identifier" in meanings(column.header)


def describe_separation(columns: list[Column]) -> str:
    """What to say of separating columns: which they are, and the flags that use them."""
    column = columns[-1]
    values = list(dict.fromkeys(column.texts()))
    return (
        f"Rows at the same time differ in {quoted(c.header for c in columns)}. If "
        f"{quoted(values)} are separate experiments, fit them together with --experiment-column "
        f'"{column.header}", one by one with --by "{column.header}", or keep one with --where '
        f'"{column.header}={values[0]}". If they are replicates, say --experiment-column none.'
    )


def widen(
    table: DataTable,
    species: Column,
    value: Column,
    samples: Sequence[Hashable],
    used: Collection[str],
    account: Account,
) -> tuple[DataTable, Array]:
    """A table with a column for each species, and for each of its rows a row of the long one.

    Another column stays one column if it agrees between the species of a sample; if not, it
    becomes a column for each, such as "se of hare".
    """
    slots = _slots(table, species, value, samples)
    first = np.where(slots < 0, len(table), slots).min(axis=0)
    names = _species_names(species)
    columns = [_spread(value, name, slots[i], first) for i, name in enumerate(dict.fromkeys(names))]
    headers = [column.header for column in columns]
    others = []
    for column in table.columns:
        if column in (species, value) or column.header in (*used, *headers):
            continue
        if (shared := _shared_rows(column, slots, first)) is not None:
            others.append(replace(column, cells=column.cells[shared], lines=column.lines[shared]))
        else:
            check_shape(table.source, len(first), len(others) + 2 * len(headers))
            others += [
                _spread(column, f"{column.header} of {name}", rows, first)
                for name, rows in zip(headers, slots, strict=True)
            ]
    account.note(
        f"The table is long: {quote(species.header)} names the species and {quote(value.header)} "
        f"holds their values, on {len(table):,} lines."
    )
    spent = table.spent | {column.header for column in others}
    return replace(table, columns=(*columns, *others), lines=table.lines[first], spent=spent), first


def _species_names(species: Column) -> list[str]:
    """The name on each row, with one spelling for those that differ only in case or spacing."""
    texts = species.texts()
    if "" in texts:
        raise species.fault(texts.index(""), "names no species. Fill in every row.")
    usual = {fold(text): text for text, _ in reversed(Counter(texts).most_common())}
    # One-letter names are symbols, and there "r" is not "R".
    spelling = {text: usual[fold(text)] if len(text) > 1 else text for text in set(texts)}
    return [spelling[text] for text in texts]


def _slots(table: DataTable, species: Column, value: Column, samples: Sequence[Hashable]) -> Array:
    """For each species and each wide row, the long row that fills it, or -1."""
    names = _species_names(species)
    order = {name: i for i, name in enumerate(dict.fromkeys(names))}
    tags = [c.texts() for c in table.columns if "replicate" in meanings(c.header)]
    tag = tags[0] if tags and len(set(tags[0])) < len(table) else [""] * len(table)
    # Replicates with no tag are paired by size, so that the order of the rows does not matter.
    sizes = np.array(to_numbers(value.cells.tolist(), value.decimal or "."))
    seen: Counter[Hashable] = Counter()
    wide_rows: dict[Hashable, int] = {}
    places = np.empty(len(table), dtype=int)
    for row in np.argsort(sizes, kind="stable").tolist():
        seen[samples[row], tag[row], names[row]] += 1
        key = samples[row], tag[row], seen[samples[row], tag[row], names[row]]
        places[row] = wide_rows.setdefault(key, len(wide_rows))
    check_shape(table.source, len(wide_rows), len(order))
    slots = np.full((len(order), len(wide_rows)), -1)
    slots[[order[name] for name in names], places] = np.arange(len(table))
    return slots


def _spread(column: Column, header: str, rows: Array, first: Array) -> Column:
    cells = np.where(rows < 0, "", column.cells[rows])
    lines = column.lines[np.where(rows < 0, first, rows)]
    return replace(column, header=header, cells=cells, lines=lines, named=True)


def _shared_rows(column: Column, slots: Array, first: Array) -> Array | None:
    """For each wide row a long row with this column's value, or None if the species disagree."""
    filled = (slots >= 0) & np.array([not is_missing(cell) for cell in column.cells])[slots]
    rows = np.where(filled.any(axis=0), np.where(filled, slots, -1).max(axis=0), first)
    agree = (column.cells[slots] == column.cells[rows]) | ~filled
    return rows if agree.all() else None
