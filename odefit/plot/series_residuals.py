"""What a fit to a series leaves unexplained, against time."""

from matplotlib.axes import Axes

from odefit.base.arrays import Array
from odefit.plot import series_tracks as marks
from odefit.plot import style
from odefit.series.problem import SeriesProblem


def against_time(problem: SeriesProblem, residuals: Array, ax: Axes) -> Axes:
    seen = problem.seen
    ax.axhline(0, color=style.INK, linewidth=0.8, zorder=2)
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
    ax.set_ylabel("Standardised residual\n(observed − fitted)")
    marks.round_ticks(ax.xaxis)
    style.legend_above(ax, 2)
    return ax
