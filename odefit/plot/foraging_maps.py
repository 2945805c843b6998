"""The torus from above: the tracks of fish, and the food. A run is made again to be drawn."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from odefit.base.arrays import Array
from odefit.foraging.pond import Pond, Run
from odefit.foraging.rules import Rules
from odefit.plot import style

# More than this would cover the torus with ink.
TRACKED_FISH, TRACKED_STEPS = 3, 25_000
# About the side of a map, in points.
SIDE = 280


def tracks(rules: Rules, run: Run) -> Figure:
    """The paths of a few fish."""
    steps, count = min(rules.steps, TRACKED_STEPS), min(run.fish, TRACKED_FISH)
    pond = Pond(rules, run, tracked=(steps, count))
    pond.swim_to(steps)
    figure = style.new_figure((5.2, 5.4))
    ax = torus(figure.add_subplot(), rules.size)
    for index, cells in enumerate(pond.tracks.T):
        path = _broken_at_edges(np.column_stack(np.divmod(cells, rules.size)))
        ax.plot(path[:, 1], path[:, 0], color=style.colour(index), linewidth=0.4, rasterized=True)
        ax.plot(*path[0, ::-1], style.marker(index), color=style.colour(index), zorder=3,
                markeredgecolor=style.INK, label=f"fish {index + 1} (start)")  # fmt: skip
    style.legend_above(ax, count)
    return figure


def food_maps(rules: Rules, run: Run) -> Figure:
    """The food before the first step and after the last."""
    pond = Pond(rules, run)
    figure = style.new_figure((9.0, 4.6))
    for ax, step in zip(figure.subplots(1, 2), (0, rules.steps), strict=True):
        pond.swim_to(step)
        rows, columns = np.nonzero(pond.masses)
        torus(ax, rules.size).plot(columns, rows, **food_style(rules.size), rasterized=True)
        ax.set_title(moment(step, len(rows)), fontsize="medium")
    return figure


def torus(ax: Axes, size: int) -> Axes:
    """Square axes that show every cell."""
    edges = (-0.5, size - 0.5)
    ax.set(xlim=edges, ylim=edges, xlabel="x (cells)", ylabel="y (cells)", aspect="equal")
    return ax


def food_style(size: int) -> dict:
    """A dot that fills most of a cell, or else is just visible."""
    width = max(0.7 * SIDE / size, 1.3)
    return {"ls": "none", "marker": "o", "ms": width, "mew": 0, "color": style.PREY}


def moment(step: int, items: int) -> str:
    return f"Step {step:,}: {items:,} item{'s' * (items != 1)}"


def _broken_at_edges(path: Array) -> Array:
    """With a gap wherever the fish leaves at one edge and returns at the other."""
    crossings = np.flatnonzero(abs(np.diff(path, axis=0)).max(axis=1) > 1)
    return np.insert(path.astype(float), crossings + 1, np.nan, axis=0)
