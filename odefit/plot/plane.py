"""The marks of a phase plane, which the figure and the explorer both make."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from odefit.base.arrays import Array
from odefit.dynamics.equilibria import Equilibrium
from odefit.dynamics.field import Field
from odefit.dynamics.window import Window
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System
from odefit.plot import style

# A grid's first line is this share inside the window, since rates may jump on an axis.
INSIDE = 1e-9
# Arrows along each axis, and their length as a share of it.
ARROWS, ARROW_LENGTH = 17, 0.03
ARROW_COLOUR = "#D0D0D0"

_FILLS = {"all": "full", "some": "left", "none": "none"}
_SHAPES = {"saddle": "X", "centre": "D", "singular": "s", "degenerate": "^"}


def state_labels(model: System) -> list[str]:
    if isinstance(model, PredatorPrey):
        return ["Prey, N", "Predators, P"]
    return [style.text(name) for name in model.states]


def fit_axes(ax: Axes, window: Window, labels: Sequence[str]) -> None:
    scales = ["log" if log else "linear" for log in window.log]
    ax.set(xscale=scales[0], yscale=scales[1], xlabel=labels[0], ylabel=labels[1])
    ax.set(xlim=(window.low[0], window.high[0]), ylim=(window.low[1], window.high[1]))


def mesh(window: Window, lines: int) -> Array:
    """States ``[row, column, state]`` over the window, closer near the axes, where curves bunch."""
    shares = np.union1d(np.linspace(0, 1, lines)[1:], np.geomspace(INSIDE, 1 / lines, 8)[:-1])
    return window.grid(shares)


def zero_lines(grid: Array, values: Array) -> Array:
    """Where values on a mesh change sign, as one run of points with NaN between its lines."""
    from contourpy import contour_generator

    heights = np.ma.masked_invalid(values)
    tracer: Any = contour_generator(grid[..., 0], grid[..., 1], heights, line_type="Separate")
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap, *(np.vstack([line, gap]) for line in tracer.lines(0))])


@np.errstate(all="ignore")
def isoclines(field: Field, p: Array, window: Window, lines: int) -> list[Array]:
    """For each state, the curves on which it does not change."""
    grid = mesh(window, lines)
    imbalance = field.budget(grid, p).imbalance
    return [zero_lines(grid, imbalance[..., i]) for i in range(2)]


@np.errstate(all="ignore")
def draw_flow(ax: Axes, field: Field, p: Array, window: Window) -> Artist:
    """Faint arrows along the flow, all of one length on the page."""
    x = window.grid((np.arange(ARROWS) + 0.5) / ARROWS).reshape(-1, 2)
    extent = np.where(window.log, x * np.log(window.high / window.low), window.high - window.low)
    heading = field.budget(x, p).rates / extent
    half = np.nan_to_num(ARROW_LENGTH / 2 * heading / np.hypot(*heading.T)[:, None])
    tail, tip = (window.states(window.shares(x) + sign * half) for sign in (-1, 1))
    return ax.quiver(
        *tail.T, *(tip - tail).T, angles="xy", scale_units="xy", scale=1,
        color=ARROW_COLOUR, width=0.003, headwidth=4, zorder=1,
    )  # fmt: skip


def draw_equilibrium(ax: Axes, equilibrium: Equilibrium, window: Window) -> list[Line2D]:
    """A mark, if it is in the window. Zero goes at the lower end of a logarithmic axis."""
    x = equilibrium._point
    x = np.where(window.log & (x == 0), window.low, x)
    if (np.abs(window.shares(x) - 0.5) > 0.5 + INSIDE).any():
        return []
    return ax.plot(*x, label=equilibrium._kind, **_marker(equilibrium))


def _marker(equilibrium: Equilibrium) -> dict[str, Any]:
    """Its shape tells the type, and its filling how much it attracts."""
    fill = _FILLS[equilibrium.attracts]
    return {
        "marker": _SHAPES.get(equilibrium.type, "o"),
        "markerfacecolor": "white" if fill == "none" else style.INK,
        "markerfacecoloralt": "white",
        "fillstyle": "left" if fill == "left" else "full",
        "markeredgecolor": style.INK,
        "markersize": 8.5 if equilibrium.type == "saddle" else 7,
        "linestyle": "none",
        "clip_on": False,
        "zorder": 6,
    }
