"""How far each model lies behind the best."""

import math

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from odefit.estimation.fit import Fit
from odefit.estimation.ranking import CLOSE, FAR, Comparison
from odefit.plot import style
from odefit.plot.gallery import require

# Beyond the first ΔAICc the axis is logarithmic, if a model lies beyond the second.
LINEAR_UP_TO, DISTANT = 10, 60
# Up to this ΔAICc there is room for three ticks in each factor of ten.
FEW_DECADES = 500


def ranking(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw each model's ΔAICc, with its weight on the right."""
    require(comparison, Comparison, "ranking", "odefit.compare")
    ax, fits = style.axes(ax), comparison.fits
    ranked = {row: fit.delta_aicc for row, fit in enumerate(fits) if fit.delta_aicc is not None}
    for end, alpha, label in ((CLOSE, 0.3, "about as good"), (FAR, 0.1, "not ruled out")):
        ax.axvspan(0, end, color=style.PALETTE[2], alpha=alpha, lw=0, label=f"{label} (< {end:g})")
    ax.hlines(list(ranked), 0, list(ranked.values()), style.INK, linewidth=1)
    ax.plot(list(ranked.values()), list(ranked), "o", color=style.INK, clip_on=False, zorder=3)
    furthest = max([*ranked.values(), LINEAR_UP_TO])
    ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    if furthest > DISTANT:
        ax.set_xscale("symlog", linthresh=LINEAR_UP_TO)
        steps = (1, 2, 5) if furthest < FEW_DECADES else (1,)
        ticks = [step * 10**k for k in range(1, int(math.log10(furthest)) + 1) for step in steps]
        ax.set_xticks([0, 2, 5, *(tick for tick in ticks if tick <= furthest)])
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.set(xlabel="ΔAICc", xlim=(0, 1.08 * furthest), ylim=(len(fits) - 0.4, -0.6))
    ax.set_yticks(range(len(fits)), [style.wrapped(fit.name, 34, 2) for fit in fits])
    ax.tick_params(axis="y", length=0, pad=7, labelsize=9)
    for row, fit in enumerate(fits):
        place = ax.get_yaxis_transform()
        ax.text(1.02, row, _weight(fit), transform=place, va="center", fontsize=9)
    ax.text(1.02, 1.01, "weight", transform=ax.transAxes, va="bottom", fontsize=9, style="italic")
    style.legend_above(ax, 2)
    return ax


def _weight(fit: Fit) -> str:
    if fit.weight is None:
        return "unranked" if fit.delta_aicc is None else "same model"
    return f"{fit.weight:.3f}" if fit.weight >= 0.0005 else "< 0.001"
