"""Tables that can be read as they stand, but probably do not mean what they then say."""

from collections.abc import Iterable

import numpy as np

from odefit.base.arrays import Array
from odefit.data.account import Account, on_lines, quote
from odefit.data.column import Column
from odefit.data.table import DataTable
from odefit.data.times import Times
from odefit.data.vocabulary import fold, meanings, words

LOGARITHMS = {"log", "ln", "lg"}
BACKWARDS = {"bp", "ago", "bc", "bce"}
# Rows were meant to be in order if time falls at most once in this many. Shuffled, it is every 2.
ROWS_PER_FALL = 4
# In a short code, such as the genotype Aa, the case is meant.
LONGEST_CODE = 2


def check_time(timing: list[Column], times: Times, account: Account) -> None:
    column, *others = timing
    # Only --date-order narrows a column of numbers to one order.
    if column.numeric and len(column.date_orders) == 1 and not (others or times.origin):
        account.warn(
            "not-dates",
            f"--date-order has no effect: {quote(column.header)} was read as plain numbers. If it "
            "holds dates, write them as in 2000-02-15.",
        )
    if BACKWARDS & {*words(column.header)} and (times.values > 0).any():
        account.warn(
            "time-backwards",
            f"{quote(column.header)} seems to count backwards, but larger times were read as "
            "later. If they are earlier, give them a minus sign.",
        )


def check_order(table: DataTable, times: Array, experiment: Array | None, account: Account) -> None:
    """In rows that are otherwise in order, a fall is a new year, a new experiment or a slip."""
    falls = np.diff(times) < 0
    if experiment is not None:
        falls &= experiment[1:] == experiment[:-1]
    replicated = any("replicate" in meanings(header) for header in table.headers)
    if 0 < ROWS_PER_FALL * falls.sum() <= len(times) and not replicated:
        account.warn(
            "time-falls",
            f"The time goes back ({on_lines(table.lines[1:][falls].tolist())}), so the rows were "
            "sorted, and any at one time read as replicates. If it starts again with a new year, "
            "add the year; if with a new experiment, name that in a column for "
            "--experiment-column. If the times are right, sorting the rows silences this.",
        )


def check_names(column: Column, account: Account) -> None:
    """A slip in the case or the accents of a name would split one group of rows in two."""
    usual: dict[str, str] = {}
    for name in dict.fromkeys(column.texts()):
        first = usual.setdefault(fold(name), name)
        if first != name and len(name) > LONGEST_CODE:
            account.warn(
                "similar-names",
                f"{quote(name)} and {quote(first)} in column {quote(column.header)} were kept "
                "apart. If they are the same, spell them the same.",
            )


def check_scale(populations: Iterable[Column], account: Account) -> None:
    for column in populations:
        if LOGARITHMS & {*words(column.header)}:
            account.warn(
                "logarithms",
                f"{quote(column.header)} seems to hold logarithms, but was read as abundances. "
                "Give the abundances themselves; --objective log then fits their logarithms.",
            )
