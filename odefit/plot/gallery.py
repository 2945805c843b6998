"""Which figures belong to a result. Each module of figures registers the results it draws."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from odefit.base.result import Result


class Exhibit(NamedTuple):
    name: str  # a plain word, fit to name a file
    caption: str
    figure: Figure


@functools.singledispatch
def exhibits(result: Result) -> Iterator[Exhibit]:
    """The figures that ``--out`` writes and the report shows, the main one first."""
    return iter(())
