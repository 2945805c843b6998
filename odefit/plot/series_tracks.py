"""What figures of a time series share: one population's samples and curve, and its axis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.data.series import Series
from odefit.estimation.fit import Fit
from odefit.plot import style
from odefit.series.problem import SeriesProblem
from odefit.series.study import Study

# Beyond the first count of samples their marks shrink; beyond the second they are drawn as
# pixels, since a vector file would hold each one.
MANY_SAMPLES, COUNTLESS_SAMPLES = 120, 2000
# A logarithmic axis ends this factor below the least sample, however deep a fitted trough goes.
DEEPEST = 100
# A jump is drawn over this share of the series' span.
INSTANT = 1e-9


class Track(NamedTuple):
    """A fitted curve: of a state, counted or not, or of an index."""

    name: str
    label: str
    place: int  # for its colour and marker
    channel: int | None


def series_problem(fit: Any, figure: str) -> SeriesProblem:
    if isinstance(fit, Fit) and isinstance(fit._problem, SeriesProblem):
        return fit._problem
    raise InputError(
        f"plot.{figure} draws a fit to a time series, which this {type(fit).__name__} is not. "
        "Pass it the result of odefit.fit, or comparison.best; for feeding trials use plot.trials."
    )


def tracks(study: Study) -> list[Track]:
    """The states in the model's order, then the indices."""
    channels = {channel.name: c for c, channel in enumerate(study.channels)}
    found = []
    for place, name in enumerate(dict.fromkeys([*study.model.states, *channels])):
        c = channels.get(name)
        label = f"{name} (not observed)" if c is None else study.channels[c].label
        found.append(Track(name, label, place, c))
    return found


def time_label(data: Series) -> str:
    unit = " ".join(filter(None, [data.time_unit, data.origin and f"from {data.origin}"]))
    return style.text(f"Time ({unit})" if unit else "Time")


def curve_times(problem: SeriesProblem, experiment: int, until: float | None = None) -> Array:
    """A fine grid, with a point on each side of every jump."""
    own, grid = problem.study.experiments[experiment], problem._times(experiment, None)
    if until is not None and until > grid[-1]:
        grid = np.append(grid, np.linspace(grid[-1], until, len(grid))[1:])
    jumps = np.concatenate([_restarts(problem.study, experiment), *(t for _, t, _ in own.events)])
    sides = jumps[jumps < grid[-1], None] + INSTANT * np.ptp(grid) * np.arange(3)
    return np.union1d(grid, sides)


def _restarts(study: Study, experiment: int) -> Array:
    """The times at which the curve is corrected by a sample, if they are few enough to see."""
    sampled = study.experiments[experiment].sampled
    visible = study.design.noise != "observation" and len(sampled) <= COUNTLESS_SAMPLES
    return sampled if visible else np.empty(0)


def fitted_curves(fit: Fit, experiment: int, times: Array) -> dict[str, Array]:
    """Broken at each restart, since a line through every sample would pass for a perfect fit."""
    problem = series_problem(fit, "trajectory")
    name = problem.study.experiments[experiment].name
    with np.errstate(all="ignore"):
        curves = problem.curves(fit._values, times, experiment=name)
    breaks = np.append(False, np.isin(times[:-1], _restarts(problem.study, experiment)))
    return {name: np.where(breaks, np.nan, rows[0]) for name, rows in curves.values.items()}


def round_ticks(axis: Axis) -> None:
    """At multiples of 1, 2 and 5, so that a year is never 1902.5."""
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))


def sample_look(count: int, colour: str) -> dict[str, Any]:
    """Marks for this many samples, which leave the curve to be seen."""
    look: dict[str, Any] = {"linestyle": "none", "color": colour, "zorder": 3}
    if count <= MANY_SAMPLES:
        return look | {"markersize": 5, "markeredgecolor": "white", "markeredgewidth": 0.5}
    alpha = max(0.05, min(0.6, np.sqrt(MANY_SAMPLES / count)))
    size = 3 if count <= COUNTLESS_SAMPLES else 1.5
    small = {"markersize": size, "markeredgewidth": 0, "alpha": alpha, "zorder": 1.5}
    return look | small | {"rasterized": count > COUNTLESS_SAMPLES}


def draw_samples(ax: Axes, study: Study, track: Track, experiment: int, **look: Any) -> None:
    """Every replicate, with its standard error. A hollow triangle is a value below the limit."""
    seen = study.seen
    seen = seen.part((seen.experiment == experiment) & (seen.channel == track.channel))
    look = {"marker": "o", **sample_look(len(seen.time), style.colour(track.place)), **look}
    limit = study.design.limit_of(track.name, track.label)
    if limit is not None and (below := seen.value == 0).any():
        hollow = {"marker": "v", "markerfacecolor": "none", "markeredgewidth": 0.9}
        edged = {**look, **hollow, "markeredgecolor": look["color"]}
        ax.plot(seen.time[below], np.full(below.sum(), limit), **edged)
        seen = seen.part(~below)
    if len(seen.time) <= MANY_SAMPLES and np.isfinite(seen.error).any():
        ax.errorbar(seen.time, seen.value, seen.error, fmt="none", color=look["color"], lw=0.8)
    ax.plot(seen.time, seen.value, **look)


def shown_values(study: Study, track: Track) -> Array:
    """A population's samples, with the detection limit in place of those below it."""
    values = study.seen.value[study.seen.channel == track.channel]
    limit = study.design.limit_of(track.name, track.label)
    return values if limit is None else np.where(values > 0, values, limit)


def logarithmic(study: Study, shown: Sequence[Track]) -> bool:
    """Whether the fit is of logarithms, and every sample has one."""
    return study.design.objective == "log" and all(
        (shown_values(study, track) > 0).all() for track in shown
    )


def scale_axis(ax: Axes, values: Array, log: bool, which: str = "y") -> None:
    """Once all is drawn: logarithmic with plain numbers, or linear from zero if none is below."""
    axis = ax.yaxis if which == "y" else ax.xaxis
    if not log:
        low, high = ax.get_ylim() if which == "y" else ax.get_xlim()
        if axis.get_data_interval()[0] >= 0 or (len(values) and values.min() >= 0):
            low = -0.03 * high
        ax.set(**{f"{which}lim": (low, high)})
        round_ticks(axis)
        return
    ax.set(**{f"{which}scale": "log"})
    low, high = ax.get_ylim() if which == "y" else ax.get_xlim()
    if len(values) and low < values.min() / DEEPEST:
        low, high = values.min() / DEEPEST, 2 * axis.get_data_interval()[1]
    ax.set(**{f"{which}lim": (low, high)})
    if high / low < 1e3:
        round_ticks(axis)
        if high / low > 5:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
