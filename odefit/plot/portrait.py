"""The phase plane."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from odefit.base.arrays import Array
from odefit.data.series import Series
from odefit.dynamics.portrait import Portrait, samples
from odefit.dynamics.window import MARGIN, Window
from odefit.models.predator_prey import PredatorPrey
from odefit.plot import plane, responses, style
from odefit.plot.gallery import Exhibit, exhibits, require

# Inches: a square plane with its legend beside it.
SIZE = (7.0, 4.6)
MESH_LINES = 300
TRAJECTORY, SEPARATRIX, SAMPLE, UNBALANCED = "#777777", *style.PALETTE[2:5]
# An arrowhead stands this far along its path, in widths of the window, or half way if sooner.
ARROW_AT = 0.3


def phase_plane(portrait: Portrait, *, data: Series | None = None, ax: Axes | None = None) -> Axes:
    """Draw a result of ``odefit.phase_plane``, with the samples of ``data`` if given."""
    require(portrait, Portrait, "phase_plane", "odefit.phase_plane")
    ax, model, drawing = style.axes(ax), portrait.model, portrait._drawing
    window = _holding(drawing.window, samples(model, data))
    field, p = portrait._survey._field, np.array(list(portrait.values.values()))
    plane.draw_flow(ax, field, p, window)
    if portrait._energy_balance:
        _shade_imbalance(ax, portrait, window)
    for i, curve in enumerate(plane.isoclines(field, p, window, MESH_LINES)):
        label = style.text(f"d{model.states[i]}/dt = 0") if len(curve) > 1 else None
        ax.plot(*curve.T, color=style.colour(i), linewidth=1.8, label=label, zorder=3)
    for path in drawing.trajectories:
        _path(ax, path, window, label="trajectory", color=TRAJECTORY, linewidth=0.8)
    for path in drawing.separatrices:
        _path(ax, path, window, label="separatrix", color=SEPARATRIX, linewidth=1.1)
    for cycle, path in zip(portrait.cycles, drawing.cycles, strict=True):
        label, dashes = ("stable cycle", "-") if cycle.stable else ("unstable cycle", "--")
        _path(ax, path, window, label=label, color=style.INK, linewidth=1.9, ls=dashes, zorder=4)
    labels = plane.state_labels(model)
    if (data := portrait._data if data is None else data) is not None:
        _samples(ax, data, samples(model, data))
        named = [data.labels.get(name, name) for name in model.states]
        pairs = zip(model.states, named, labels, strict=True)
        labels = [usual if own == name else style.text(own) for name, own, usual in pairs]
    for equilibrium in portrait.equilibria:
        plane.draw_equilibrium(ax, equilibrium, window)
    plane.fit_axes(ax, window, labels)
    responses.legend_beside(ax)
    return ax


def _holding(window: Window, points: Array) -> Window:
    """The window, widened to hold the points."""
    shares = window.shares(points)
    shares = np.where(np.isfinite(shares), shares, 0.5)
    low, high = shares.min(axis=0, initial=0), shares.max(axis=0, initial=1)
    room = MARGIN / 2 * (high - low)
    ends = window.states(np.array([low - room * (low < 0), high + room * (high > 1)]))
    return Window(ends[0], ends[1], window.log)


def _path(ax: Axes, path: Array, window: Window, **look: Any) -> None:
    """A line with an arrowhead to show which way it runs."""
    shares = window.shares(window.clipped(path))
    ax.plot(*window.clipped(path).T, **{"zorder": 2, **look})
    inside = np.abs(shares - 0.5).max(axis=1) < 0.48
    lengths = np.hypot(*np.diff(shares, axis=0).T) * (inside[1:] & inside[:-1])
    along = np.cumsum(np.nan_to_num(lengths))
    if len(along) and along[-1] > plane.ARROW_LENGTH:
        i = np.searchsorted(along, min(ARROW_AT, along[-1] / 2))
        head = {"arrowstyle": "-|>", "color": look["color"], "lw": 0, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", path[i + 1], path[i], arrowprops={**head, "mutation_scale": 13})


def _samples(ax: Axes, data: Series, points: Array) -> None:
    """The samples, joined in order of time within each experiment."""
    experiments = np.zeros(len(points)) if data.experiment is None else data.experiment
    for name in np.unique(experiments):
        own = points[(experiments == name) & ~np.isnan(points).any(axis=1)]
        look: dict[str, Any] = {"markersize": 5.5, "mec": style.INK, "mew": 0.6}
        ax.plot(*own.T, "o:", color=SAMPLE, linewidth=1.1, label="samples", zorder=5, **look)


def _shade_imbalance(ax: Axes, portrait: Portrait, window: Window) -> None:
    grid = plane.mesh(window, MESH_LINES)
    surplus = np.nan_to_num(portrait._surplus(grid))
    if (surplus > 0).any():
        look: dict[str, Any] = {"alpha": 0.2, "zorder": 0}
        ax.contourf(grid[..., 0], grid[..., 1], surplus, [0, np.inf], colors=[UNBALANCED], **look)
        ax.fill([], [], color=UNBALANCED, linewidth=0, label="energy balance fails", **look)


@exhibits.register
def _exhibits(portrait: Portrait) -> Iterator[Exhibit]:
    figure = style.new_figure(SIZE)
    phase_plane(portrait, ax=figure.add_subplot())
    window, model = portrait._drawing.window, portrait.model
    edge = " Zero is drawn at the lower end of a logarithmic axis." if window.log.any() else ""
    caption = f"The phase plane: isoclines, flow, equilibria and trajectories.{edge}"
    yield Exhibit("phase-portrait", caption, figure)
    if not isinstance(model, PredatorPrey):
        return
    values = {**portrait.values, **portrait._other_values}
    ranges = {name: (0.0, top) for name, top in zip(model.states, window.high, strict=True)}
    for draw, caption, projection in (
        (responses.response, "The intake of one predator against prey density.", None),
        (responses.isotrophs, "Isotrophs: the lines of equal intake.", None),
        (responses.surface, "The intake of one predator against both densities.", "3d"),
    ):
        figure = style.new_figure()
        draw(model.response, values, ranges=ranges, ax=figure.add_subplot(projection=projection))
        yield Exhibit(draw.__name__, caption, figure)
    if portrait._responses:
        figure = style.new_figure(SIZE)
        several = list(dict.fromkeys((model.response, *portrait._responses)))
        ax, ranges = figure.add_subplot(), {"P": ranges["P"]}
        responses.isoclines(several, values, predator=model.predator, ranges=ranges, ax=ax)
        yield Exhibit("isoclines", "The predator's isocline under each response.", figure)
