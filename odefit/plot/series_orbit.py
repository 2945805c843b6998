"""A fit in the phase plane: its orbit, and the samples numbered in order of time."""

import numpy as np
from matplotlib.axes import Axes

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.estimation.fit import Fit
from odefit.plot import series_tracks as marks
from odefit.plot import style
from odefit.plot.series_tracks import Track
from odefit.series.study import Study

# No more samples than this are joined and numbered; of a longer series, a few evenly spaced.
MOST_NUMBERED, FEW = 100, 20
# Printer's points: the type size of a number, and its distance from its sample.
TYPE_SIZE, OFFSET = 7.5, 8.5
# The share of their present size that the axes are sure to keep once the figure is laid out.
KEPT = 0.9
_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)])
_SPOTS = OFFSET * _SIDES / np.hypot(*_SIDES.T)[:, None]


def observed_pair(study: Study) -> list[Track]:
    """The first two curves that have samples; fewer if there are not two."""
    return [track for track in marks.tracks(study) if track.channel is not None][:2]


def orbit(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Draw the first two observed populations against each other, with the samples numbered.

    Replicates are averaged. A number is left out where it would cover another.
    """
    problem = marks.series_problem(fit, "orbit")
    study, pair = problem.study, observed_pair(problem.study)
    if len(pair) < 2:
        raise InputError("An orbit needs two observed populations. Use plot.trajectory.")
    ax, numbered, count = style.axes(ax), [], len(study.experiments)
    for i, experiment in enumerate(study.experiments):
        line, dot = (style.INK, style.PALETTE[2]) if count == 1 else (style.colour(i + 2),) * 2
        curves = marks.fitted_curves(fit, i, marks.curve_times(problem, i))
        label = "fitted orbit" if count == 1 else style.wrapped(experiment.name, 20, 1)
        ax.plot(*(curves[track.name] for track in pair), color=line, linewidth=1.2, label=label)
        points = _samples(study, pair, i)
        whole = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(whole) <= MOST_NUMBERED:
            ax.plot(*points[whole].T, ":", color=dot, linewidth=0.9, zorder=1)
        else:
            ax.plot(*points[whole].T, marker="o", **marks.sample_look(len(whole), dot))
            whole = whole[np.linspace(0, len(whole) - 1, FEW).astype(int)]
        look = marks.sample_look(len(whole), dot)
        ax.plot(*points[whole].T, marker=style.marker(i), label="samples" * (count == 1), **look)
        # Orbits cross one another, so that several leave room for far fewer numbers.
        numbered += [(k + 1, points[k]) for k in whole[: max(MOST_NUMBERED // count**2, 1)]]
    ax.margins(0.07)
    for track, which in zip(pair, "xy", strict=True):
        ax.set(**{f"{which}label": style.wrapped(track.label, 44, 2)})
        values = marks.shown_values(study, track)
        marks.scale_axis(ax, values, marks.logarithmic(study, [track]), which)
    if count <= len(style.PALETTE):
        style.legend_above(ax, 2)
    if numbered:
        _number(ax, *(np.array(column) for column in zip(*numbered, strict=True)))
    return ax


def _samples(study: Study, pair: list[Track], experiment: int) -> Array:
    """``[time, population]``, NaN where one was not counted."""
    seen, times = study.seen, study.experiments[experiment].sampled
    points = np.empty((len(times), 2))
    for j, track in enumerate(pair):
        mine = seen.channel == track.channel
        own = seen.experiment[mine] == experiment
        place = np.searchsorted(times, seen.time[mine][own])
        sums = np.bincount(place, marks.shown_values(study, track)[own], len(times))
        with np.errstate(invalid="ignore"):
            points[:, j] = sums / np.bincount(place, minlength=len(times))
    return points


def _number(ax: Axes, numbers: Array, points: Array) -> None:
    """Put each number on the side of its sample that has most room."""
    assert ax.figure is not None
    dots = ax.transData.transform(points) * KEPT * 72 / ax.figure.dpi
    # Whatever is on the page, as boxes: their middles and their half sizes.
    middles, halves = dots, np.full(dots.shape, 2.0)
    for number, point, dot in zip(numbers, points, dots, strict=True):
        half = TYPE_SIZE * np.array([0.34 * len(str(number)), 0.45])
        gaps = abs((dot + _SPOTS)[:, None] - middles) - halves - half
        room = np.minimum(gaps.max(axis=2), OFFSET).min(axis=1)
        if room.max() < 0:
            continue
        spot = _SPOTS[room.argmax()]
        ax.annotate(
            str(number), point, spot, textcoords="offset points", ha="center", va="center",
            fontsize=TYPE_SIZE, color=style.INK, zorder=6, in_layout=False,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3},
        )  # fmt: skip
        middles, halves = np.vstack([middles, dot + spot]), np.vstack([halves, half])
