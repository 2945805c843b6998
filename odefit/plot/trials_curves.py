"""Feeding trials with a fitted response: its curves and bands, its isotrophs and its surface."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.base.result import show
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison
from odefit.feeding.alike import uses_predators
from odefit.feeding.evidence import Evidence
from odefit.feeding.problem import ResponseProblem, predator_levels
from odefit.plot import responses, style
from odefit.plot.gallery import Exhibit, problem_exhibits
from odefit.uncertainty.bands import bands as find_bands

# The figure of rivals shows at most this many responses.
MOST_RIVALS = 6
MARGIN = 1.08


def trials(fit: Fit | Comparison, *, bands: bool = True, ax: Axes | None = None) -> Axes:
    """Draw the trials, with the fitted curve and its 95% band at each predator density.

    Of a comparison, the best fit is drawn.
    """
    fit = fit.best if isinstance(fit, Comparison) else fit
    if not isinstance(getattr(fit, "_problem", None), ResponseProblem):
        raise InputError("plot.trials draws a fitted response. Pass it the result of fit_trials.")
    ax, seen = style.axes(ax), _evidence(fit)
    levels, curves = predator_levels(seen.predators), fit._problem.curves(fit._values)
    scale = _effort(seen, curves.at["predators"], curves.at.get("time"))
    fitted = curves.values[seen.outcome][0] / scale
    ends = find_bands(fit, seed=fit.search.seed).mean[seen.outcome] if bands and len(fit._x) else ()
    observed = seen.objective.observed / _effort(seen, seen.predators, seen.time)
    nearest = abs(np.log(seen.predators[:, None] / levels)).argmin(axis=1)
    sign = "=" if np.isin(seen.predators, levels).all() else "≈"
    colours = responses.shades(len(levels)) if len(levels) > 1 else [style.PREDATOR]
    # Without interference or depletion, one curve serves every predator density.
    alike = len(levels) > 1 and not (uses_predators(fit.model) or seen.depleted)
    for i, (level, colour) in enumerate(zip(levels, colours, strict=True)):
        own, prey = curves.at["predators"] == level, curves.at["prey"]
        shade = style.INK if alike else colour
        if ends and not (alike and i):
            low, high = ((end / scale)[own] for end in ends)
            ax.fill_between(prey[own], low, high, color=shade, alpha=0.15, linewidth=0)
        ax.plot(prey[own], fitted[own], color=shade, linewidth=1.8)
        ax.plot(
            seen.prey[nearest == i], observed[nearest == i], style.marker(i), color=colour,
            markersize=5, alpha=0.75, clip_on=False, label=f"{sign} {show(level, 3)}".lstrip("= "),
        )  # fmt: skip
    ax.set(xlabel=_densities(fit)[0], ylabel=_outcome(seen), xlim=(0, MARGIN * seen.prey.max()))
    tallest = max(observed.max(), np.nanmax(fitted))
    ax.set_ylim(MARGIN * min(observed.min(), 0), min(ax.get_ylim()[1], 1.5 * tallest))
    if len(levels) > 1:
        responses.legend_beside(ax, style.wrapped(_label(fit, "predators"), 14))
    return ax


def _evidence(fit: Fit) -> Evidence:
    assert isinstance(fit._problem, ResponseProblem)
    return fit._problem.evidence


def _varying(seen: Evidence) -> tuple[bool, bool]:
    """Whether counts must be divided by the predators, and by the time, to share an axis."""
    if seen.time is None:
        return False, False
    return bool(np.ptp(seen.predators)), bool(np.ptp(seen.time))


def _effort(seen: Evidence, predators: Array, time: Any) -> Any:
    by_predators, by_time = _varying(seen)
    return (predators if by_predators else 1) * (time if by_time else 1)


def _outcome(seen: Evidence) -> str:
    plain = {"rate": responses.INTAKE, "eaten": "Prey eaten"}[seen.outcome]
    label = seen.data.labels.get(seen.outcome, seen.outcome)
    per = [w for w, own in zip(("predator", "unit of time"), _varying(seen), strict=True) if own]
    divided = f" per {' and '.join(per)}" if per else ""
    return style.wrapped((plain if label == seen.outcome else label) + divided, 46)


def _label(fit: Fit, key: str) -> str:
    labels = fit.data.labels
    label = labels.get(key, labels.get({"prey": "N", "predators": "P"}[key]))
    return key.capitalize() if label in (key, "N", "P") else label


def _densities(fit: Fit) -> list[str]:
    return [style.wrapped(_label(fit, key), 40) for key in ("prey", "predators")]


def _plane(fit: Fit) -> tuple[str, dict[str, float], dict[str, tuple[float, float]]]:
    """The formula, its values, and the ranges of the trials."""
    assert isinstance(fit._problem, ResponseProblem)
    seen, entry = _evidence(fit), fit._problem.part.entry
    # Among the others, fewer than one predator has no meaning.
    fewest = 1.0 if seen.settings.get("others_interfere") else 0.0
    ranges = {"N": (0.0, MARGIN * seen.prey.max()), "P": (fewest, MARGIN * seen.predators.max())}
    return entry.computed or entry.formula, fit.values, ranges


@problem_exhibits.register
def _trial_exhibits(problem: ResponseProblem, fits: Sequence[Fit]) -> Iterator[Exhibit]:
    best, seen = fits[0], problem.evidence
    figure = style.new_figure((6.8, 4.2))
    trials(best, ax=figure.add_subplot())
    usual = " Curves are for the median length of trial." * (seen.depleted and _varying(seen)[1])
    caption = f"The trials, and {best.name} with its 95% band at each predator density.{usual}"
    yield Exhibit("trials", caption, figure)
    if len(rivals := [fit for fit in fits if fit.delta_aicc is not None][:MOST_RIVALS]) > 1:
        yield _rivals(rivals)
    if uses_predators(best.model) and np.ptp(seen.predators):
        yield from _over_the_plane(best)


def _rivals(fits: Sequence[Fit]) -> Exhibit:
    columns = 2 if len(fits) in (2, 4) else 3
    rows = -(-len(fits) // columns)
    figure = style.new_figure((3.1 * columns + 1, 2.6 * rows + 0.4))
    for i, fit in enumerate(fits):
        ax = trials(fit, bands=False, ax=figure.add_subplot(rows, columns, i + 1))
        ax.set_title(f"{style.wrapped(fit.name, 30, 2)}\nΔAICc {fit.delta_aicc:.1f}", fontsize=9)
        figure.supxlabel(ax.get_xlabel(), fontsize="medium")
        figure.supylabel(ax.get_ylabel(), fontsize="medium")
        ax.set(xlabel="", ylabel="")
        if (legend := ax.get_legend()) and i != columns - 1:
            legend.remove()
    limits = np.array([ax.get_ylim() for ax in figure.axes])
    for ax in figure.axes:
        ax.set_ylim(limits.min(), limits.max())
    return Exhibit("responses", "The same trials under each of the leading responses.", figure)


def _over_the_plane(fit: Fit) -> Iterator[Exhibit]:
    (formula, values, ranges), seen = _plane(fit), _evidence(fit)
    labels = dict(zip(("xlabel", "ylabel"), _densities(fit), strict=True))
    figure = style.new_figure()
    ax = responses.isotrophs(formula, values, ranges=ranges, ax=figure.add_subplot())
    ax.plot(seen.prey, seen.predators, "o", color=style.FAINT, ms=4, zorder=1, clip_on=False)
    ax.set(**labels)
    caption = f"Isotrophs of {fit.name}: lines of equal intake. Dots mark the trials."
    yield Exhibit("isotrophs", caption, figure)
    figure = style.new_figure((6.0, 5.0))
    space: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    ranges["P"] = (seen.predators.min(), ranges["P"][1])
    responses.surface(formula, values, ranges=ranges, ax=space).set(**labels)
    caption = f"The intake of one predator under {fit.name}."
    if not seen.depleted:  # a depleted trial's mean intake belongs to no one density
        space.scatter(seen.prey, seen.predators, seen.rates, color=style.PREDATOR, s=14, zorder=5)
        caption += " Dots are the trials."
    yield Exhibit("surface", caption, figure)
