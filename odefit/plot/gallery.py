"""Which figures belong to a result. Each module of figures registers the results it draws."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from matplotlib.figure import Figure

from odefit.base.errors import InputError, OdefitError
from odefit.base.result import Result

if TYPE_CHECKING:
    from odefit.estimation.fit import Fit

Drawn = TypeVar("Drawn")


class Exhibit(NamedTuple):
    name: str  # a plain word, fit to name a file
    caption: str
    figure: Figure


class Missing(NamedTuple):
    """In place of figures that could not be drawn."""

    name: str
    why: str


@functools.singledispatch
def exhibits(result: Result) -> Iterator[Exhibit | Missing]:
    """The figures that ``--out`` writes and the report shows, the main one first."""
    return iter(())


@functools.singledispatch
def problem_exhibits(problem: object, fits: Sequence["Fit"]) -> Iterator[Exhibit | Missing]:
    """The figures that depend on the kind of data, for one fit or several, best first."""
    return iter(())


def require(given: object, kind: type, function: str, source: str) -> None:
    """Refuse what ``plot.function`` cannot draw, and name the ``source`` of what it can."""
    if not isinstance(given, kind):
        raise InputError(
            f"plot.{function} cannot draw a {type(given).__name__}. Pass it the result of {source}."
        )


def guarded(name: str, draw: Callable[[], Iterable[Drawn]]) -> Iterator[Drawn | Missing]:
    """What ``draw`` gives until it fails. No figure is worth the loss of a finished result."""
    try:
        yield from draw()
    except Exception as error:
        why = str(error) if isinstance(error, OdefitError) else f"{type(error).__name__}: {error}"
        yield Missing(name, why.strip().rstrip("."))
