"""The intake recovered from monitoring data, and the responses that were matched to it."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from odefit.base.arrays import Array
from odefit.base.result import show
from odefit.estimation.fit import Fit
from odefit.feeding.alike import uses_predators
from odefit.feeding.recovered import MonitoringProblem
from odefit.feeding.verdict import PREDATOR, PREY, Monitoring
from odefit.plot import plane, style
from odefit.plot.gallery import Exhibit, Missing, exhibits, guarded, problem_exhibits
from odefit.plot.responses import DASHES
from odefit.plot.series_tracks import round_ticks

MESH_LINES = 200
# Densities that span more than this factor go on a logarithmic axis.
WIDE = 100


def _problem(fit: Fit) -> MonitoringProblem:
    return cast(MonitoringProblem, fit._problem)


def _in_time(fit: Fit, ax: Axes) -> None:
    seen, data = _problem(fit).evidence, fit.data
    columns = seen.columns()
    time, phi, guessed = columns["time"], columns["phi"], columns["imputed"]
    breaks = np.flatnonzero(np.diff(seen.steps.first) > 1) + 1

    def broken(values: Array) -> Array:
        return np.insert(values, breaks, np.nan)

    ax.plot(broken(time), broken(phi), color=style.FAINT, linewidth=0.8)
    ax.plot(time[~guessed], phi[~guessed], "o", color=style.INK, markersize=3, label="recovered")
    if guessed.any():
        label = "from an imputed value"
        ax.plot(time[guessed], phi[guessed], "o", color=style.INK, mfc="white", ms=4, label=label)
    fitted, name = broken(fit._prediction.mean[0]), style.wrapped(fit.name, 40, 1)
    ax.plot(broken(time), fitted, color=style.PREDATOR, linewidth=1.2, label=name)
    since = f" since {data.origin}" if data.origin else ""
    unit = f" ({data.time_unit}{since})" if data.time_unit else ""
    ax.set(xlabel=style.text(f"Time{unit}"), ylabel=style.text(f"Intake Φ, per {seen.unit}"))
    round_ticks(ax.xaxis)
    style.legend_above(ax)


def _against(fit: Fit, ax: Axes) -> None:
    phi, scores = fit._problem.objective.observed, fit._problem.statistics(fit._prediction)
    colour = style.PREDATOR if uses_predators(fit.model) else style.PREY
    ax.axline((phi[0], phi[0]), slope=1, color=style.FAINT, linewidth=1)
    ax.plot(phi, fit._prediction.mean[0], "o", color=colour, markersize=3.5, alpha=0.6)
    rho = f", ρ {scores['rho']:.2f}" if np.isfinite(scores["rho"]) else ""
    title = f"{style.wrapped(fit.name, 30, 2)}\nnorm {show(scores['norm'], 4)}{rho}"
    ax.set_title(title, fontsize=9)
    ax.set_xlabel("Recovered intake, Φ")


def _isoclines(fits: Sequence[Fit], ax: Axes) -> None:
    """Where g is the intake that just makes up for mortality."""
    seen = _problem(fits[0]).evidence
    upkeep = seen.settings["mortality"] / seen.settings["conversion"]
    (prey, x_scale), (predators, y_scale) = _axis(seen.prey), _axis(seen.predators)
    grid = np.stack(np.meshgrid(prey, predators), axis=-1)
    ax.plot(seen.prey, seen.predators, "o", color=style.FAINT, markersize=3, label="samples")
    for i, fit in enumerate(fits):
        g = _problem(fit).intake(fit._values, grid.reshape(-1, 2)).reshape(grid.shape[:2])
        curve, name = plane.zero_lines(grid, g - upkeep), style.wrapped(fit.name, 30, 1)
        label = name if len(curve) > 1 else f"{name} (none in range)"
        ax.plot(*curve.T, DASHES[i % len(DASHES)], color=style.colour(i + 1), lw=1.8, label=label)
    x_label, y_label = (style.wrapped(seen.data.labels[key], 46) for key in "NP")
    ax.set(xscale=x_scale, yscale=y_scale, xlabel=x_label, ylabel=y_label)
    ax.set(xlim=(prey[0], prey[-1]), ylim=(predators[0], predators[-1]))
    style.legend_above(ax, 2)


def _axis(densities: Array) -> tuple[Array, str]:
    least, most = densities[densities > 0].min(), densities.max()
    if most > WIDE * least:
        return np.geomspace(least / 1.5, most * 1.5, MESH_LINES), "log"
    return np.linspace(plane.INSIDE * most, 1.1 * most, MESH_LINES), "linear"


def _contenders(fits: Sequence[Fit]) -> list[Fit]:
    """The two best, and the best of the other kind if they are of one."""
    kinds = {uses_predators(fit.model) for fit in fits[:2]}
    other = [fit for fit in fits if uses_predators(fit.model) not in kinds]
    return [*fits[:2], *(other or fits[2:])[:1]]


@problem_exhibits.register
def _monitoring_exhibits(problem: MonitoringProblem, fits: Sequence[Fit]) -> Iterator[Exhibit]:
    figure, shown = style.new_figure((8.5, 3.6)), _contenders(fits)
    _in_time(fits[0], style.axes(figure.add_subplot()))
    caption = f"The intake Φ recovered from each step, and that under {fits[0].name}."
    yield Exhibit("intake", caption, figure)
    figure = style.new_figure((0.6 + 2.8 * len(shown), 3.4))
    panels = figure.subplots(1, len(shown), sharex=True, sharey=True, squeeze=False)[0]
    for fit, ax in zip(shown, panels, strict=True):
        _against(fit, style.axes(ax))
    ends = *panels[0].get_xlim(), *panels[0].get_ylim()
    span = min(ends), max(ends)
    panels[0].set(xlim=span, ylim=span, ylabel="Fitted intake, g")
    caption = "Fitted against recovered intake. A perfect response would follow the grey line."
    yield Exhibit("fitted-recovered", caption, figure)
    figure = style.new_figure((6.0, 4.6))
    _isoclines(shown, style.axes(figure.add_subplot()))
    caption = "Predator isoclines: where each response just makes up for the predators' mortality."
    yield Exhibit("isoclines", caption, figure)


def _norms(result: Monitoring) -> Iterator[Exhibit]:
    figure = style.new_figure((6.4, 1.1 + 0.26 * len(result)))
    ax, norms = style.axes(figure.add_subplot()), np.sqrt([fit.objective for fit in result.fits])
    dependent = np.array([uses_predators(fit.model) for fit in result.fits])
    for own, colour, kind in (
        (dependent, style.PREDATOR, PREDATOR),
        (~dependent, style.PREY, PREY),
    ):
        if own.any():
            ax.barh(np.flatnonzero(own), norms[own], 0.65, color=colour, label=kind)
    ax.set_yticks(range(len(result)), [style.wrapped(fit.name, 34, 1) for fit in result.fits])
    ax.tick_params(axis="y", length=0, labelsize=9)
    ax.set(xlabel="Norm of Φ − g", ylim=(len(result) - 0.4, -0.6))
    style.legend_above(ax, 2)
    yield Exhibit("ranking", "How far each response lies from the recovered intake.", figure)


@exhibits.register
def _kdd_exhibits(result: Monitoring) -> Iterator[Exhibit | Missing]:
    if len(result) > 1:
        yield from guarded("ranking", lambda: _norms(result))
    yield from guarded("intake", lambda: problem_exhibits(result.best._problem, result.fits))
    for extra in result.extras.values():
        yield from exhibits(extra)
