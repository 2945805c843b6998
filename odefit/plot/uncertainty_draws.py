"""Bootstrap and posterior draws, pair by pair, and how often each model wins."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.estimation.fit import Fit
from odefit.plot import style
from odefit.plot.gallery import require
from odefit.plot.uncertainty_curves import parameter_label, value_axis
from odefit.uncertainty.draws import Draws
from odefit.uncertainty.selection import Recovery, Wins

# The share of the draws left outside each edge of a panel, so that a stray one cannot squash it.
STRAYS = 0.002
MOST_POINTS, MOST_PARAMETERS, BINS = 2000, 8, 25


def pair(draws: Draws | Fit, x: str, y: str, *, ax: Axes | None = None) -> Axes:
    """Draw two parameters, or derived quantities, of a bootstrap or a posterior sample."""
    found = draws._draws if isinstance(draws, Fit) else draws
    if not isinstance(found, Draws):
        raise InputError(
            "plot.pair needs draws: pass it odefit.bootstrap(fit) or odefit.sample(fit)."
        )
    ax, every = style.axes(ax), slice(None, None, -(-len(found._x) // MOST_POINTS))
    columns = [found._columns[one_of("quantity", name, found._columns)] for name in (x, y)]
    look: dict[str, Any] = {"ms": 2, "mew": 0, "alpha": 0.35, "rasterized": True}
    ax.plot(*(column[every] for column in columns), "o", color=style.PREY, **look)
    for which, name, column in zip("xy", (x, y), columns, strict=True):
        value_axis(ax, which, span := _span(column), ticks=3)
        ax.set(**{f"{which}lim": span, f"{which}label": parameter_label(found._fit, name)})
    return ax


def pairs_figure(draws: Draws) -> Figure:
    """Every pair of the first few free parameters, with a histogram of each on the diagonal."""
    names = draws._fit._problem.space.free[:MOST_PARAMETERS]
    size = max(3.5, 0.9 + 1.35 * len(names))
    figure = style.new_figure((size, size))
    grid = figure.add_gridspec(len(names), len(names))
    for row, column in np.transpose(np.tril_indices(len(names))).tolist():
        ax = style.axes(figure.add_subplot(grid[row, column]))
        if row == column:
            _histogram(ax, draws._columns[names[row]])
        else:
            pair(draws, names[column], names[row], ax=ax)
        bottom, left = row == len(names) - 1, column == 0
        ax.set_xlabel(style.wrapped(names[column], 14, 2) if bottom else "")
        ax.set_ylabel((style.wrapped(names[row], 14, 2) if row else "Draws") if left else "")
        ax.tick_params(labelsize="x-small", labelbottom=bottom, labelleft=left)
        ax.tick_params(axis="x", labelrotation=45)
    return figure


def _span(column: Array) -> Array:
    low, high = np.nanquantile(column, [STRAYS, 1 - STRAYS])
    return np.array([low, max(high, low + 1e-6 * (abs(low) or 1))])


def _histogram(ax: Axes, column: Array) -> None:
    value_axis(ax, "x", span := _span(column), ticks=3)
    edges = (np.geomspace if ax.get_xscale() == "log" else np.linspace)(span[0], span[1], BINS + 1)
    ax.stairs(np.histogram(column, edges)[0], edges, fill=True, color=style.PREY, alpha=0.6)
    ax.set_xlim(*span)


def recovery(result: Recovery, *, ax: Axes | None = None) -> Axes:
    """Draw the confusion table: how often each model ranks first on data from each."""
    require(result, Recovery, "recovery", "odefit.recovery")
    ax, places = style.axes(ax), range(len(result.models))
    names = [style.wrapped(name, 26, 1) for name in result.models]
    ax.imshow(result.confusion, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(result.confusion):
        ink = "white" if share > 0.55 else style.INK
        ax.text(
            column, row, f"{100 * share:.0f}", ha="center", va="center", color=ink, size="small"
        )
    ax.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor")
    ax.set_yticks(places, names)
    ax.set(xlabel="Model ranked first (% of data sets)", ylabel="Model simulated")
    return ax


def wins_figure(result: Wins) -> Figure:
    figure = style.new_figure((6.0, 1.1 + 0.32 * len(result.shares)))
    ax, places = style.axes(figure.add_subplot()), range(len(result.shares))
    bars = ax.barh(places, [100 * share for share in result.shares.values()], color=style.PREY)
    ax.bar_label(bars, fmt="%.0f%%", padding=3, fontsize="small")
    ax.set_yticks(places, [style.wrapped(name, 30, 1) for name in result.shares])
    ax.set(xlabel="Bootstrap data sets in which it ranks first (%)", ylabel="Model", xlim=(0, 110))
    ax.invert_yaxis()
    return figure
