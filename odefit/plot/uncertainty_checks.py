"""Checks on a fit: do its residuals look like noise, and did the starts agree?"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from odefit.base.arrays import Array
from odefit.base.errors import one_of
from odefit.estimation.fit import Fit
from odefit.plot import style
from odefit.plot.gallery import require
from odefit.plot.series_residuals import against_time
from odefit.plot.series_tracks import series_problem
from odefit.uncertainty.refits import error_scale

CHECKS = ("quantiles", "fitted", "lag", "time")
ONE_FIT = "odefit.fit, or comparison.best"
MOST_POINTS = 2000
# The axis of the starts is linear up to this loss of log-likelihood, and logarithmic beyond.
NEGLIGIBLE = 0.1


def residuals(fit: Fit, *, check: str = "quantiles", ax: Axes | None = None) -> Axes:
    """Draw the standardised residuals of each population.

    check: against normal ``quantiles``, against the ``fitted`` values, each against the one
        before it (``lag``) or, for a series, against ``time``.
    """
    one_of("check", check, CHECKS)
    require(fit, Fit, "residuals", ONE_FIT)
    objective, ax = fit._problem.objective, style.axes(ax)
    with np.errstate(all="ignore"):
        scaled = objective.residuals(fit._prediction)[0] / np.nan_to_num(error_scale(fit), nan=1)
    if check == "time":
        return against_time(series_problem(fit, 'residuals(check="time")'), scaled, ax)
    labels, groups = fit._problem.points().get("population"), np.unique(objective.groups)
    for group in groups:
        own = objective.groups == group
        x, y = _checked(check, scaled[own], fit._prediction.mean[0][own])
        shown = np.unique(np.linspace(0, len(x) - 1, min(len(x), MOST_POINTS)).astype(int))
        label = None if labels is None else style.wrapped(labels[own][0], 14, 1)
        look: dict[str, Any] = {"color": style.colour(group), "ms": 4 if len(x) < 200 else 2}
        ax.plot(x[shown], y[shown], style.marker(group), label=label, mew=0, alpha=0.75, **look)
    if check == "quantiles":
        ax.axline((0, 0), slope=1, color=style.INK, linewidth=0.8)
    else:
        ax.axhline(0, color=style.INK, linewidth=0.8)
    across = {"quantiles": "Normal quantile", "fitted": "Rank of the fitted value (%)"}
    ax.set(xlabel=across.get(check, "Residual before it"), ylabel="Standardised residual")
    if labels is not None and len(groups) > 1:
        style.legend_above(ax)
    return ax


def _checked(check: str, scaled: Array, fitted: Array) -> tuple[Array, Array]:
    from scipy.special import ndtri

    if check == "lag":
        return scaled[:-1], scaled[1:]
    # Ranks put populations of any size on one axis.
    shares = (np.arange(len(scaled)) + 0.5) / len(scaled)
    if check == "fitted":
        return 100 * shares, scaled[np.argsort(fitted, kind="stable")]
    return ndtri(shares), np.sort(scaled)


def starts(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Draw where each start of the search ended, best first. A long first step is reassuring."""
    require(fit, Fit, "starts", ONE_FIT)
    objective, ax = fit._problem.objective, style.axes(ax)
    ends = np.sort(fit.search.objectives)
    ends = ends[np.isfinite(ends)]
    behind = np.maximum(fit.loglik - objective.loglik(ends / objective.value(1.0)), 0)
    # Where a fit is exact, the log-likelihood magnifies the rounding between starts that agree.
    behind[: fit.search.hits] = 0
    ax.plot(1 + np.arange(len(ends)), behind, "o", color=style.PREY, markersize=3, clip_on=False)
    ax.set_yscale("symlog", linthresh=NEGLIGIBLE, linscale=0.5)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(-NEGLIGIBLE / 4, 1.5 * np.max(behind, initial=1))
    ax.set(xlabel="Starts, best first", ylabel="Log-likelihood below the fit's")
    failed = fit.search.starts - len(ends)
    title = f"{fit.search.hits} of {fit.search.starts} starts reached the fit"
    ax.set_title(title + f"; {failed} failed" * bool(failed), fontsize="small", loc="left")
    return ax
