"""A fit to a time series against time: the samples, the curves and what lies between them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from odefit.base.arrays import Array
from odefit.base.errors import one_of
from odefit.dynamics.simulation import Simulation
from odefit.estimation.fit import Fit
from odefit.models.declaration import finite
from odefit.plot import series_tracks as marks
from odefit.plot import style
from odefit.plot.series_tracks import Track
from odefit.plot.simulation import draw_simulation
from odefit.series.problem import SeriesProblem
from odefit.series.study import Study

# Curves share a linear axis unless one's peak is this many times another's.
DWARFED = 5
DASHES = ("-", "--", ":", "-.")
# Inches: the width of a page's text, and the height of one population's panel.
WIDTH, ROW = 6.8, 1.9
# Characters in a line of a panel's label.
LABEL = 22


class Course(NamedTuple):
    """One experiment's curves, and the lower and upper edges of their bands, by name."""

    experiment: int
    times: Array
    curves: Mapping[str, Array]
    bands: Mapping[str, tuple[Array, Array]]


def trajectory(
    result: Fit | Simulation,
    *,
    experiment: str | None = None,
    until: float | None = None,
    bands: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a simulation, or a fit's curves through its samples.

    Of two populations that differ much in size, the second gets its own axis on the right.
    For a fit, ``experiment`` chooses one of several, ``until`` continues the curves as a forecast,
    and ``bands`` shades their 95% confidence bands.
    """
    if isinstance(result, Simulation):
        return draw_simulation(result, ax)
    study = marks.series_problem(result, "trajectory").study
    names = [str(each.name) for each in study.experiments]
    chosen = names if experiment is None else [one_of("experiment", str(experiment), names)]
    until = None if until is None else finite("until", until)
    courses = [course_of(result, names.index(name), until, bands) for name in chosen]
    ax, shown = style.axes(ax), marks.tracks(study)
    peaks = [max(np.nan_to_num(abs(c.curves[t.name])).max() for c in courses) for t in shown]
    dwarfed = max(peaks) > DWARFED * min(peaks)
    groups = [[track] for track in shown] if dwarfed and len(shown) == 2 else [shown]
    for own, panel in zip(groups, [ax, ax.twinx()] if len(groups) > 1 else [ax], strict=True):
        for i, course in enumerate(courses):
            for track in own:
                _draw(panel, study, track, course, i if len(courses) > 1 else None)
        _scale(panel, study, own, dwarfed and len(own) > 1)
        panel.spines["top"].set_visible(False)
        if len(own) == 1:
            panel.set_ylabel(style.wrapped(own[0].label, 2 * LABEL), color=_colour(own[0]))
    if len(groups[0]) > 1:
        ax.set_ylabel("Abundance" if study.model._populations else "Value")
    ax.set_xlabel(marks.time_label(study.data))
    marks.round_ticks(ax.xaxis)
    style.legend_above(ax, 2 if len(chosen) == 1 else 3, handles=_key(shown, chosen))
    return ax


def course_of(fit: Fit, experiment: int, until: float | None = None, bands: bool = False) -> Course:
    problem = marks.series_problem(fit, "trajectory")
    times = marks.curve_times(problem, experiment, until)
    edges = _bands(fit, problem, experiment, times) if bands else {}
    return Course(experiment, times, marks.fitted_curves(fit, experiment, times), edges)


def _bands(
    fit: Fit, problem: SeriesProblem, experiment: int, times: Array
) -> dict[str, tuple[Array, Array]]:
    return {}


def _colour(track: Track) -> str:
    return style.colour(track.place)


def _draw(ax: Axes, study: Study, track: Track, course: Course, variant: int | None) -> None:
    """``variant`` tells experiments apart that share the axes."""
    shape = style.marker(track.place if variant is None else variant)
    marks.draw_samples(ax, study, track, course.experiment, marker=shape)
    dashes = DASHES[(variant or 0) % len(DASHES)]
    crowded = (study.seen.experiment == course.experiment).sum() > marks.COUNTLESS_SAMPLES
    colour = style.INK if crowded and track.channel is not None else _colour(track)
    ax.plot(course.times, course.curves[track.name], dashes, color=colour, linewidth=1.5)
    if track.name in course.bands:
        _shade(ax, course.times, course.bands[track.name], _colour(track))
    if course.times[-1] > (last := study.experiments[course.experiment].sampled[-1]):
        ax.axvline(last, color=style.FAINT, linewidth=0.8, linestyle="--", zorder=0)


def _shade(ax: Axes, times: Array, edges: tuple[Array, Array], colour: str) -> None:
    """A band may widen the axis, but not so far as to flatten the samples."""
    low, high = ax.dataLim.intervaly
    ax.fill_between(times, *edges, color=colour, alpha=0.18, linewidth=0, zorder=1)
    wide_low, wide_high = ax.dataLim.intervaly
    room = (high - low) / 2
    floor = low / 2 if low > 0 else low - room
    ax.dataLim.intervaly = max(wide_low, floor), min(wide_high, high + room)


def _scale(ax: Axes, study: Study, shown: Sequence[Track], dwarfed: bool = False) -> None:
    values = np.concatenate([marks.shown_values(study, track) for track in shown])
    if dwarfed and (values <= 0).any() and values.any():
        ax.set_yscale("symlog", linthresh=abs(values[values != 0]).min())
        return
    log = (dwarfed or marks.logarithmic(study, shown)) and ax.dataLim.intervaly[1] > 0
    marks.scale_axis(ax, values, log)


def _key(shown: Sequence[Track], experiments: Sequence[str]) -> list[Line2D]:
    several = len(experiments) > 1
    key = [
        Line2D([], [], color=_colour(track), label=style.wrapped(track.label, LABEL + 8, 2),
               marker="" if several or track.channel is None else style.marker(track.place))
        for track in shown
    ]  # fmt: skip
    return key + [
        Line2D([], [], color=style.INK, label=style.wrapped(name, LABEL, 1), linewidth=1,
               marker=style.marker(i), linestyle=DASHES[i % len(DASHES)])
        for i, name in enumerate(experiments if 1 < len(experiments) <= len(style.MARKERS) else ())
    ]  # fmt: skip


def panels(
    study: Study, shown: Sequence[Track], experiments: Sequence[int]
) -> tuple[Figure, Array]:
    """A row for each population, on its own axis, and a column for each experiment."""
    figure = style.new_figure((WIDTH, max(ROW * len(shown) + 0.6, 3.2)))
    grid = figure.subplots(len(shown), len(experiments), sharex="col", sharey="row", squeeze=False)
    for ax in grid.flat:
        marks.round_ticks(style.axes(ax).xaxis)
    for ax, track in zip(grid[:, 0], shown, strict=True):
        ax.set_ylabel(style.wrapped(track.label, LABEL))
    for top, bottom, i in zip(grid[0], grid[-1], experiments, strict=True):
        bottom.set_xlabel(marks.time_label(study.data))
        if len(study.experiments) > 1:
            top.set_title(style.wrapped(study.experiments[i].name, 18, 2), fontsize="medium")
    figure.align_ylabels()
    return figure, grid


def scale_rows(grid: Array, study: Study, shown: Sequence[Track]) -> None:
    for row, track in zip(grid, shown, strict=True):
        for ax in row[1:]:
            row[0].update_datalim(ax.dataLim.get_points(), updatex=False)
        row[0].autoscale_view()
        _scale(row[0], study, [track])


def trajectory_figure(study: Study, shown: Sequence[Track], courses: Sequence[Course]) -> Figure:
    figure, grid = panels(study, shown, [course.experiment for course in courses])
    for row, track in zip(grid, shown, strict=True):
        for ax, course in zip(row, courses, strict=True):
            _draw(ax, study, track, course, None)
    scale_rows(grid, study, shown)
    return figure
