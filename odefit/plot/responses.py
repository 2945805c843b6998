"""A functional response by itself: its curves, isotrophs and surface, and predator isoclines.

Each takes a catalogue name or a formula, and values, of which it ignores those that it does not
use. ``ranges``, such as ``{"N": (0, 50), "P": (0, 5)}``, overrules the choice of axes.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.base.result import show
from odefit.dynamics import setting
from odefit.dynamics.window import Window, frame
from odefit.models import parts
from odefit.models.algebra import per_unit
from odefit.models.declaration import finite
from odefit.models.expression import Expr, evaluate, names, symbol
from odefit.models.formula import substitute
from odefit.models.system import System
from odefit.plot import plane, style

Surface = Callable[[Any, Any], Array]

LABELS = ("Prey, N", "Predators, P")
INTAKE = "Intake of one predator, g"
CURVE_POINTS, MESH_LINES, SURFACE_LINES = 400, 200, 41
# Curves are drawn at these shares of the greatest predator density.
PREDATOR_SHARES = (0.1, 0.25, 0.5, 1.0)
# An axis reaches this many times the density at which the response bends, sought on this ladder.
BEYOND_BEND, LADDER = 6, np.logspace(-15, 15, 301)
# A response that is unbounded as P → 0 is drawn from this share of the predator axis.
FEWEST_PREDATORS = 0.05
DASHES = ("-", "--", "-.", ":")


def response(
    response: str,
    params: Mapping[str, Any],
    *,
    predators: Sequence[float] | None = None,
    ranges: setting.Ranges | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw intake against prey density, at each density of ``predators`` if they matter."""
    g, window = _prepared(response, params, ranges)
    ax, prey = style.axes(ax), window.states(np.linspace(0, 1, CURVE_POINTS)[:, None])[:, 0]
    if "P" in names(parts.response(response).intake()):
        usual = [float(f"{share * window.high[1]:.2g}") for share in PREDATOR_SHARES]
        levels = usual if predators is None else [finite("P", x) for x in np.ravel(predators)]
        for level, shade in zip(levels, shades(len(levels)), strict=True):
            ax.plot(prey, g(prey, level), color=shade, linewidth=1.8, label=f"P = {show(level, 3)}")
        legend_beside(ax)
    else:
        ax.plot(prey, g(prey, 1.0), color=style.PREDATOR, linewidth=1.8)
    ax.set(xlabel=LABELS[0], ylabel=INTAKE, xscale="log" if window.log[0] else "linear")
    ax.set(xlim=(window.low[0], window.high[0]), ylim=(0, None))
    return ax


def shades(count: int) -> Array:
    """The colours of rising predator densities, short of the palest."""
    return colormaps[style.COLOUR_MAP](np.linspace(0, 0.85, count))


def isotrophs(
    response: str,
    params: Mapping[str, Any],
    *,
    ranges: setting.Ranges | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the lines of equal intake on the plane of prey and predators."""
    g, window = _prepared(response, params, ranges)
    ax, grid = style.axes(ax), plane.mesh(window, MESH_LINES)
    intake = np.ma.masked_invalid(g(grid[..., 0], grid[..., 1]))
    plane.fit_axes(ax, window, LABELS)
    # Along the diagonal, so that each line can be labelled there, clear of the others.
    diagonal = window.states(np.linspace(0.03, 0.97, MESH_LINES)[:, None] * [1, -0.85] + [0, 0.95])
    along = np.nan_to_num(g(*diagonal.T))
    levels = _levels(along)
    if len(levels):
        look: dict[str, Any] = {"colors": shades(len(levels)), "linewidths": 1.4}
        lines = ax.contour(grid[..., 0], grid[..., 1], intake, levels, **look)
        spots = [diagonal[np.argmax(along >= level)] for level in levels]
        look = {"manual": spots, "colors": style.INK, "fontsize": 8}
        ax.clabel(lines, fmt=lambda level: f"g = {show(level, 3)}", **look)
    return ax


def _levels(along: Array) -> Array:
    """Round values of intake whose lines are spread evenly across the plane."""
    picks = np.maximum.accumulate(along)[np.linspace(0, len(along) - 1, 10)[1:-1].astype(int)]
    levels = np.unique([float(f"{pick:.2g}") for pick in picks])
    levels = levels[(levels > along[0]) & (levels < along.max())]
    places = np.array([np.argmax(along >= level) for level in levels])
    return levels[np.diff(places, prepend=-len(along)) > len(along) / 20]


def surface(
    response: str,
    params: Mapping[str, Any],
    *,
    ranges: setting.Ranges | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw intake over the plane of prey and predators. Axes that are given must be 3-D."""
    g, window = _prepared(response, params, ranges)
    if ax is not None and ax.name != "3d":
        raise InputError('A surface needs 3-D axes. Make them with add_subplot(projection="3d").')
    space: Any = ax or style.axes(None, projection="3d")
    grid = Window(window.low, window.high, np.zeros(2, bool)).grid(np.linspace(0, 1, SURFACE_LINES))
    prey, predators = grid[..., 0], grid[..., 1]
    fewest = FEWEST_PREDATORS * window.high[1]
    unbounded = g(window.high[0], plane.INSIDE * fewest) > 2 * g(window.high[0], 1e-3 * fewest)
    predators = np.maximum(predators, fewest if unbounded else plane.INSIDE * fewest)
    look = {"cmap": style.COLOUR_MAP, "linewidth": 0.2, "edgecolor": "white", "alpha": 0.9}
    space.plot_surface(prey, predators, g(prey, predators), **look)
    space.set(xlabel=LABELS[0], ylabel=LABELS[1], zlabel="Intake, g")
    for axis in (space.xaxis, space.yaxis, space.zaxis):
        axis.set_major_locator(MaxNLocator(5))
    space.view_init(elev=24, azim=140)
    space.set_box_aspect(None, zoom=0.92)
    return space


def isoclines(
    responses: str | Sequence[str],
    params: Mapping[str, Any],
    *,
    predator: str = "conversion",
    ranges: setting.Ranges | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw where the predators neither grow nor decline, under each of several responses."""
    typed, equation = parts.response_list(responses), parts.predator_equation(predator)
    windows = [_prepared(name, params, ranges)[1] for name in typed]
    window = windows[0]._replace(high=np.median([each.high for each in windows], axis=0))
    growths = []
    for part in map(parts.response, typed):
        rate = per_unit(equation.lowered({"g": part.intake()}), symbol("P"))
        growths.append(_bound(rate, part, params, substitute(equation.formula, {"g": "N"})))
    fed = [LADDER[growth(LADDER, window.high[1]) > 0] for growth in growths]
    if "N" not in (ranges or {}) and (needed := [prey[0] for prey in fed if len(prey)]):
        window.high[0] = 1.2 * max(needed)
    ax, grid = style.axes(ax), plane.mesh(window, MESH_LINES)
    for i, (name, growth) in enumerate(zip(typed, growths, strict=True)):
        curve = plane.zero_lines(grid, growth(grid[..., 0], grid[..., 1]))
        label = style.text(name if len(curve) > 1 else f"{name} (none in range)")
        dashes = DASHES[(i + i // len(style.PALETTE)) % len(DASHES)]
        ax.plot(*curve.T, dashes, color=style.colour(i), linewidth=1.8, label=label)
    plane.fit_axes(ax, window, LABELS)
    legend_beside(ax, "dP/dt = 0")
    return ax


def legend_beside(ax: Axes, title: str | None = None) -> None:
    """A legend clear of the drawing, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    if once:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
        ax.legend(once.values(), once, title=title, frameon=False, fontsize="small", **place)


def _bound(
    formula: Expr, part: parts.Response, params: Mapping[str, Any], predator: str = "0"
) -> Surface:
    """A lowered formula as a function of N and P alone."""
    system = System({"N": part.formula, "P": predator}, parameters=part.entry.declared)
    setting.check_autonomous(system, "response")
    if isinstance(params, Mapping):
        params = {name: value for name, value in params.items() if name in system.parameters}
    values = dict(zip(system.parameters, setting.parameter_rows(system, params), strict=True))

    def at(prey: Any, predators: Any) -> Array:
        found = evaluate([formula], {**values, "N": prey, "P": predators})[0]
        return found + np.zeros(np.broadcast_shapes(np.shape(prey), np.shape(predators)))

    return at


def _prepared(
    typed: str, params: Mapping[str, Any], ranges: setting.Ranges | None
) -> tuple[Surface, Window]:
    """The response as a function of N and P, and the part of their plane to show."""
    part = parts.response(typed)
    g = _bound(part.intake(), part, params)
    given = setting.checked_ranges(System({"N": "0", "P": "0"}), ranges)
    top_p = given["P"][1] if "P" in given else _past_bend(g(LADDER[0], LADDER))
    top_n = _past_bend(g(LADDER, top_p / BEYOND_BEND))
    limits = [given.get("N", (0, top_n)), given.get("P", (0, top_p))]
    return g, frame(np.empty((0, 2)), np.ones(2), False, "auto", limits)


@np.errstate(all="ignore")
def _past_bend(curve: Array) -> float:
    """A density well past the one at which a curve over the ladder changes its elasticity."""
    turning = np.abs(np.nan_to_num(np.diff(np.log(curve), 2), posinf=0, neginf=0))
    if turning.sum() < 1e-3:
        return BEYOND_BEND
    return float(BEYOND_BEND * np.exp(np.average(np.log(LADDER[1:-1]), weights=turning)))
