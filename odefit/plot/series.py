"""A fit to a time series against time: the samples, the curves and what lies between them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.dynamics.simulation import Simulation
from odefit.estimation.fit import Fit
from odefit.models.declaration import finite
from odefit.plot import series_tracks as marks
from odefit.plot import style
from odefit.plot.series_tracks import Track
from odefit.plot.simulation import draw_simulation
from odefit.series.study import Study
from odefit.uncertainty.bands import Bands
from odefit.uncertainty.bands import bands as find_bands

# Curves share a linear axis unless one's peak is this many times another's.
DWARFED = 5
DASHES: Sequence[Any] = ("-", "--", ":", "-.")
# Inches: the width of a page's text, and the height of one population's panel.
WIDTH, ROW = 6.8, 1.9
# Characters in a line of a panel's label.
LABEL = 22
FORECAST_POINTS = 300


class Course(NamedTuple):
    """One experiment's curves by name."""

    experiment: int
    times: Array
    curves: Mapping[str, Array]


def trajectory(
    result: Fit | Simulation,
    *,
    experiment: str | None = None,
    until: float | None = None,
    bands: Bands | bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a simulation, or a fit's curves through its samples.

    Of two populations that differ much in size, the second gets its own axis on the right.
    For a fit, ``experiment`` chooses one of several, ``until`` continues the curves as a forecast,
    and ``bands`` (True, or the result of ``odefit.bands``) are shaded, with dotted lines for a new
    observation.
    """
    if isinstance(result, Simulation):
        return draw_simulation(result, ax)
    study = marks.series_problem(result, "trajectory").study
    names = [str(each.name) for each in study.experiments]
    chosen = names if experiment is None else [one_of("experiment", str(experiment), names)]
    if not isinstance(bands, Bands | bool | None):
        raise InputError(f"bands is {bands!r}. Give True, or the result of odefit.bands(fit).")
    end = None if until is None else finite("until", until)
    if isinstance(bands, bool):
        first = max(each.start for each in study.experiments)
        at = None if end is None else np.linspace(first, end, FORECAST_POINTS)
        bands = find_bands(result, at) if bands else None
    courses = [course_of(result, names.index(name), end, bands) for name in chosen]
    ax, shown = style.axes(ax), marks.tracks(study)
    peaks = [max(np.nan_to_num(abs(c.curves[t.name])).max() for c in courses) for t in shown]
    dwarfed = max(peaks) > DWARFED * min(peaks)
    groups = [[track] for track in shown] if dwarfed and len(shown) == 2 else [shown]
    for own, panel in zip(groups, [ax, ax.twinx()] if len(groups) > 1 else [ax], strict=True):
        for i, course in enumerate(courses):
            for track in own:
                _draw(panel, study, track, course, i if len(courses) > 1 else None)
                _shade(panel, study, track, course.experiment, bands)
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


def course_of(
    fit: Fit, experiment: int, until: float | None = None, bands: Bands | None = None
) -> Course:
    """To the last sample, or on to ``until`` or the end of the bands."""
    problem = marks.series_problem(fit, "trajectory")
    if until is None and bands is not None:
        own = _banded(problem.study, experiment, bands)
        until = bands.at["time"][own].max(initial=-np.inf)
    times = marks.curve_times(problem, experiment, until)
    return Course(experiment, times, marks.fitted_curves(fit, experiment, times))


def _banded(study: Study, experiment: int, bands: Bands) -> Array:
    """Which of the bands' points belong to an experiment."""
    if "experiment" not in bands.at:
        return np.ones(len(bands.at["time"]), dtype=bool)
    return bands.at["experiment"] == study.experiments[experiment].name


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
    if course.times[-1] > (last := study.experiments[course.experiment].sampled[-1]):
        ax.axvline(last, color=style.FAINT, linewidth=0.8, linestyle="--", zorder=0)


def _shade(ax: Axes, study: Study, track: Track, experiment: int, bands: Bands | None) -> None:
    """A band may widen the axis, but not so far as to flatten the samples."""
    if bands is None or track.name not in bands.mean:
        return
    own = np.flatnonzero(_banded(study, experiment, bands))
    own = own[np.argsort(bands.at["time"][own])]
    times, colour, (low, high) = bands.at["time"][own], _colour(track), ax.dataLim.intervaly
    lower, upper = (edge[own] for edge in bands.mean[track.name])
    ax.fill_between(times, lower, upper, color=colour, alpha=0.2, linewidth=0, zorder=1)
    for edge in bands.new.get(track.name, ()):
        ax.plot(times, edge[own], ":", color=colour, linewidth=0.8)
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


def trajectory_figure(
    fit: Fit, shown: Sequence[Track], experiments: Sequence[int], bands: Bands | None
) -> Figure:
    study = marks.series_problem(fit, "trajectory").study
    figure, grid = panels(study, shown, experiments)
    for column, experiment in zip(grid.T, experiments, strict=True):
        course = course_of(fit, experiment, bands=bands)
        for ax, track in zip(column, shown, strict=True):
            _draw(ax, study, track, course, None)
            _shade(ax, study, track, experiment, bands)
    scale_rows(grid, study, shown)
    return figure
