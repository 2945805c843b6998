"""What a fit leaves unexplained, as its objective counts it."""

import numpy as np
from matplotlib.axes import Axes

from odefit.base.errors import InputError
from odefit.estimation.fit import Fit
from odefit.plot import series_tracks as marks
from odefit.plot import style
from odefit.series.problem import SeriesProblem


def deviations(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Draw each weighted deviation: against time for a series, else against the fitted value."""
    if not isinstance(fit, Fit):
        raise InputError(
            f"plot.deviations draws one fit, not a {type(fit).__name__}. Pass it the result of "
            "odefit.fit, or comparison.best."
        )
    ax, problem = style.axes(ax), fit._problem
    with np.errstate(all="ignore"):
        residuals = problem.objective.residuals(fit._prediction)[0]
    ax.axhline(0, color=style.INK, linewidth=0.8, zorder=2)
    ax.set_ylabel("Weighted deviation\n(observed − fitted)")
    if not isinstance(problem, SeriesProblem):
        look = marks.sample_look(len(residuals), style.PREY)
        ax.plot(fit._prediction.mean[0], residuals, marker="o", **look)
        ax.set_xlabel("Fitted value")
        return ax
    seen = problem.seen
    for track in marks.tracks(problem.study):
        if not (own := seen.channel == track.channel).any():
            continue
        colour, label = style.colour(track.place), style.wrapped(track.label, 30, 2)
        if len(residuals) <= marks.MANY_SAMPLES:
            ax.vlines(seen.time[own], 0, residuals[own], colour, linewidth=0.7, alpha=0.5)
        look = marks.sample_look(len(residuals), colour)
        ax.plot(seen.time[own], residuals[own], marker=style.marker(track.place), **look)
        ax.plot([], [], style.marker(track.place), color=colour, markersize=5, label=label)
    reach = max(map(abs, ax.get_ylim()))
    ax.set(xlabel=marks.time_label(problem.data), ylim=(-reach, reach))
    marks.round_ticks(ax.xaxis)
    style.legend_above(ax, 2)
    return ax
