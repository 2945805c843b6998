"""Bifurcation diagrams and maps of regimes."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.dynamics import regimes
from odefit.dynamics.diagram import Branch, Diagram, RegimeMap, is_wide
from odefit.models.system import System
from odefit.plot import plane, style
from odefit.plot.gallery import Exhibit, exhibits, require
from odefit.plot.responses import legend_beside

# Inches: the width, and the height for each state.
WIDTH, ROW = 7.0, 2.4
# A branch that runs off to infinity is cut at this many times the bulk of what is drawn.
BULK, BEYOND = 90, 3

_MARKERS = {"hopf": "o", "fold": "s", "transcritical": "D"}
_REGIME_COLOURS = {
    regimes.COEXISTENCE: style.PALETTE[2],
    regimes.STEADY: style.PALETTE[2],
    regimes.CYCLES: style.PALETTE[4],
    "predator lost": style.PALETTE[5],
    "both lost": style.INK,
    "all lost": style.INK,
    regimes.UNBOUNDED: style.PALETTE[3],
    regimes.EITHER: style.PALETTE[7],
    regimes.UNDECIDED: "#EEEEEE",
}
_SPARE_COLOURS = (style.PALETTE[5], style.PREDATOR, style.PREY, "#F0E442")


def bifurcation(
    result: Diagram | RegimeMap, *, state: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a result of ``odefit.bifurcation``: a map, or one ``state``, by default the first."""
    if isinstance(result, RegimeMap):
        if state is not None:
            raise InputError("A map of regimes covers every state. Leave state out.")
        return _map(result, style.axes(ax))
    require(result, Diagram, "bifurcation", "odefit.bifurcation")
    states = result.model.states
    index = 0 if state is None else states.index(one_of("state", state, states))
    ax = _diagram(result, index, style.axes(ax))
    legend_beside(ax)
    return ax


def _diagram(diagram: Diagram, index: int, ax: Axes) -> Axes:
    name, colour = diagram.model.states[index], style.colour(index)
    for branch in diagram.branches:
        for stable, values, levels in _stretches(branch, name):
            # White between the dashes, or two branches that coincide would look like a solid one.
            dashed = {"lw": 1.1, "ls": "--", "gapcolor": "white"}
            look: dict[str, Any] = {"lw": 2.2, "zorder": 3} if stable else dashed
            label = "stable equilibrium" if stable else "equilibrium, not stable"
            ax.plot(values, levels, color=colour, label=label, **look)
    what = "cycle" if len(diagram.model.states) == 2 else "oscillation"
    for stable, face in ((True, style.INK), (False, "white")):
        cycles = [cycle for cycle in diagram.cycles if cycle.stable == stable]
        if ends := [(c.value, end[name]) for c in cycles for end in (c.min, c.max)]:
            label = f"{'stable' if stable else 'unstable'} {what}: extremes"
            look = {"markersize": 2.8, "mfc": face, "mec": style.INK, "mew": 0.6}
            ax.plot(*np.transpose(ends), "o", label=label, **look)
    for point in (*diagram.points, *diagram.other_points):
        if np.isfinite(list(point.state.values())).all():
            look = {"markersize": 6.5, "mfc": style.PALETTE[4], "mec": style.INK, "zorder": 5}
            label = "Hopf" if point.type == "hopf" else point.type
            ax.plot(
                point.value, point.state[name], _MARKERS.get(point.type, "^"), label=label, **look
            )
    if any(point.type == "escape" for point in diagram.other_points):
        _cut_off_escapes(ax, diagram, name)
    ax.set(xlabel=_parameter_label(diagram.model, diagram.parameter), xlim=diagram.range)
    ax.set(ylabel=plane.state_labels(diagram.model)[index])
    if is_wide(*diagram.range):
        ax.set_xscale("log")
        _spread_decades(ax, _levels(diagram, name))
    return ax


def _spread_decades(ax: Axes, levels: Array) -> None:
    """Make the vertical axis logarithmic, with room for zero, if the equilibria need it."""
    if (levels < 0).any() or not levels.any():
        return
    low, top = np.percentile(levels[levels > 0], 100 - BULK), ax.get_ylim()[1]
    if is_wide(low, top):
        linear = 10 ** np.floor(np.log10(low))
        ax.set_yscale("symlog", linthresh=linear, linscale=0.5)
        ax.set_ylim(-0.2 * linear, 1.5 * top)


def _stretches(branch: Branch, name: str) -> Iterator[tuple[bool, Array, Array]]:
    """The runs of one stability, each reaching to the start of the next."""
    edges = [0, *np.flatnonzero(np.diff(branch.stable)) + 1, len(branch.value)]
    for first, last in itertools.pairwise(edges):
        run = slice(first, last + 1)
        yield bool(branch.stable[first]), branch.value[run], branch.state[name][run]


def _levels(diagram: Diagram, name: str) -> Array:
    """A state along all the branches, less the points that crowd towards their ends."""
    axis = np.log if is_wide(*diagram.range) else np.positive
    step = np.ptp(axis(diagram.range)) / 1000
    spaced = [b.state[name][1:][np.abs(np.diff(axis(b.value))) > step] for b in diagram.branches]
    return np.concatenate([[], *spaced])


def _cut_off_escapes(ax: Axes, diagram: Diagram, name: str) -> None:
    levels = _levels(diagram, name)
    if levels.any():
        reach = BEYOND * np.percentile(np.abs(levels[levels != 0]), BULK)
        low, high = np.clip([min(levels.min(), 0), max(levels.max(), 0)], -reach, reach)
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


def _parameter_label(model: System, name: str) -> str:
    meaning = model._meanings.get(name)
    return style.text(f"{meaning[0].upper()}{meaning[1:]}, {name}" if meaning else name)


def _map(result: RegimeMap, ax: Axes) -> Axes:
    names, codes = np.unique(result.regimes, return_inverse=True)
    taken = {_REGIME_COLOURS.get(name) for name in names}
    spare = itertools.cycle([colour for colour in _SPARE_COLOURS if colour not in taken])
    colours = [_REGIME_COLOURS.get(name) or next(spare) for name in names]
    ax.pcolormesh(
        *result.grid.values(), codes.reshape(result.regimes.shape).T, shading="nearest",
        cmap=ListedColormap(colours), vmin=-0.5, vmax=len(names) - 0.5, rasterized=True,
    )  # fmt: skip
    for name, colour in zip(names, colours, strict=True):
        ax.fill([], [], color=colour, label=style.text(name))
    for axis, (name, values) in zip("xy", result.grid.items(), strict=True):
        ends = values[0], values[-1]
        ax.set(**{f"{axis}label": _parameter_label(result.model, name), f"{axis}lim": ends})
        ax.set(**{f"{axis}scale": "log" if is_wide(*ends) else "linear"})
    legend_beside(ax)
    return ax


@exhibits.register
def _diagram_exhibits(diagram: Diagram) -> Iterator[Exhibit]:
    count = len(diagram.model.states)
    figure = style.new_figure((WIDTH, ROW * count + 0.6))
    panels = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    for index, ax in enumerate(panels):
        _diagram(diagram, index, style.axes(ax)).label_outer()
    legend_beside(panels[0])
    caption = f"Equilibria and the extremes of oscillations as {diagram.parameter} varies."
    yield Exhibit("bifurcation", caption, figure)


@exhibits.register
def _map_exhibits(result: RegimeMap) -> Iterator[Exhibit]:
    figure = style.new_figure()
    _map(result, style.axes(figure.add_subplot()))
    yield Exhibit("regimes", f"The long-run regime against {' and '.join(result.grid)}.", figure)
