"""The figures that say how sure a fit is."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from odefit.estimation.fit import Fit
from odefit.plot import style
from odefit.plot import uncertainty_checks as checks
from odefit.plot import uncertainty_curves as curves
from odefit.plot import uncertainty_draws as drawn
from odefit.plot.gallery import Exhibit, Missing, exhibits, guarded
from odefit.uncertainty.draws import Draws
from odefit.uncertainty.profiles import Profile, profile
from odefit.uncertainty.selection import Recovery, Wins
from odefit.uncertainty.slicing import Slices

# Inches, for one of several panels.
SMALL_PANEL = (3.0, 2.5)
COLUMNS, MOST_PANELS = 3, 24


def fit_exhibits(fit: Fit) -> Iterator[Exhibit | Missing]:
    """Profiles and draws if the fit's intervals came from them, then the checks and the extras."""
    if fit._walk is not None and fit.intervals == "profile":
        yield from guarded("profiles", lambda: exhibits(profile(fit)))
    if fit._draws is not None:
        yield from guarded("pairs", partial(exhibits, fit._draws))
    yield from guarded("residual checks", partial(_checks, fit))
    for name, extra in fit.extras.items():
        yield from guarded(name, partial(exhibits, extra))


def _panels(draw: Callable[..., Any], items: Sequence[str]) -> Figure:
    """``draw(item, ax=)`` for each, in rows, with the vertical axis named once a row."""
    items = items[:MOST_PANELS]
    columns = 2 if len(items) == 4 else min(len(items), COLUMNS)
    rows = -(-len(items) // columns)
    size = (0.4 + SMALL_PANEL[0] * columns, 0.3 + SMALL_PANEL[1] * rows)
    figure = style.new_figure(size if len(items) > 1 else style.PANEL)
    for i, item in enumerate(items):
        ax = draw(item, ax=figure.add_subplot(rows, columns, i + 1))
        if i % columns:
            ax.set_ylabel("")
    return figure


def _checks(fit: Fit) -> Iterator[Exhibit]:
    in_time = "population" in fit._problem.points()
    wanted = ["quantiles", "fitted", "lag"] if in_time else ["quantiles", "fitted"]
    caption = (
        "Residual checks. If the errors are as the objective assumes, the residuals follow the "
        "diagonal and are equally spread at every fitted value"
    )
    caption += ", and none foretells the next." if in_time else "."
    figure = _panels(lambda check, ax: checks.residuals(fit, check=check, ax=ax), wanted)
    yield Exhibit("residual-checks", caption, figure)
    if fit.search.hits < fit.search.starts:
        checks.starts(fit, ax=(figure := style.new_figure((6.0, 3.2))).add_subplot())
        caption = (
            "Where each start of the search ended. Each step is a local optimum; the longer the "
            "first, the less likely it is that a better fit was missed."
        )
        yield Exhibit("starts", caption, figure)


@exhibits.register
def _profiles(result: Profile) -> Iterator[Exhibit]:
    caption = (
        "Profiles: the best objective at each value of a parameter, with the others refitted. The "
        "95% interval (shaded) is where it stays under the dashed line; the dot is the estimate."
    )
    figure = _panels(partial(curves.profile, result), list(result.curves))
    yield Exhibit("profiles", caption, figure)


@exhibits.register
def _slices(result: Slices) -> Iterator[Exhibit]:
    caption = "The objective along each parameter, with the others held at their fitted values."
    if result.curves:
        figure = _panels(partial(curves.slices, result), list(result.curves))
        yield Exhibit("slices", caption, figure)


@exhibits.register
def _pairs(result: Draws) -> Iterator[Exhibit]:
    caption = (
        f"The {result.kind} draws of each parameter and each pair. A narrow slanting cloud means "
        "that the data fix a combination of the two better than either; a separate cloud at one "
        "edge is often the draws that ran off to zero or infinity."
    )
    yield Exhibit("pairs", caption, drawn.pairs_figure(result))


@exhibits.register
def _wins(result: Wins) -> Iterator[Exhibit]:
    caption = f"How often each model ranks first in {result.draws} bootstrap data sets."
    yield Exhibit("wins", caption, drawn.wins_figure(result))


@exhibits.register
def _recovery(result: Recovery) -> Iterator[Exhibit]:
    side = 0.42 * len(result.models)
    figure = style.new_figure((3.4 + side, 2.4 + side))
    drawn.recovery(result, ax=figure.add_subplot())
    caption = (
        f"Model recovery, from {result.draws} data sets simulated from each fitted model. Data "
        "that could tell the models apart would put everything on the diagonal."
    )
    yield Exhibit("recovery", caption, figure)
