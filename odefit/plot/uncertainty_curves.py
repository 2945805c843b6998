"""The objective along one parameter: profiles and slices."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from odefit.base.arrays import Array
from odefit.base.errors import one_of
from odefit.estimation.fit import Fit
from odefit.plot import style
from odefit.plot.gallery import require
from odefit.uncertainty import profiles
from odefit.uncertainty.profiles import Curve, Profile
from odefit.uncertainty.slicing import WIDE, Slices

# A profile is drawn up to this many times the rise that ends its interval.
HEADROOM = 1.7


def profile(result: Profile | Fit, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw one parameter's profile, with its 95% interval shaded. By default, the first's."""
    if not isinstance(result, Profile):
        result = profiles.profile(result)
    name, curve = _chosen(result, name)
    ax, least, estimate = (
        _drawn(result.fit, name, curve, ax),
        result.fit.objective,
        result.estimates[name],
    )
    rise, span = result.threshold - least, ax.get_xlim()
    low, high = (
        edge if end is None else end for end, edge in zip(estimate.interval, span, strict=True)
    )
    ax.axvspan(low, high, color=style.PREY, alpha=0.1, linewidth=0)
    ax.axhline(result.threshold, color=style.INK, linestyle="--", linewidth=0.9)
    ax.set(xlim=span, ylim=(least - 0.08 * rise, least + HEADROOM * rise))
    ax.set_title(estimate.status.replace("-", " "), fontsize="small", loc="left")
    return ax


def slices(result: Slices, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the objective along one parameter with the others held. By default, the first."""
    require(result, Slices, "slices", "odefit.slices")
    return _drawn(result.fit, *_chosen(result, name), ax)


def _chosen(result: Profile | Slices, name: str | None) -> tuple[str, Curve]:
    name = one_of("parameter", name or next(iter(result.curves)), result.curves)
    return name, result.curves[name]


def _drawn(fit: Fit, name: str, curve: Curve, ax: Axes | None) -> Axes:
    ax, estimate = style.axes(ax), fit.estimates[name]
    ax.plot(*curve, color=style.PREY)
    if not estimate.arbitrary and curve.values[0] <= estimate.value <= curve.values[-1]:
        ax.plot(estimate.value, fit.objective, "o", color=style.PREDATOR, markersize=5)
    ax.margins(x=0)
    value_axis(ax, "x", curve.values)
    ax.set(xlabel=parameter_label(fit, name), ylabel=fit._problem.objective.measure.capitalize())
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def parameter_label(fit: Fit, name: str) -> str:
    meaning = fit._problem.meanings.get(name)
    return style.wrapped(f"{name} ({meaning})" if meaning else name, 32, 2)


def value_axis(ax: Axes, which: str, values: Array, ticks: int = 4) -> None:
    """A few short labels, on a logarithmic scale if the values span a wide range."""
    axis = getattr(ax, f"{which}axis")
    if 0 < WIDE * np.min(values) < np.max(values):
        ax.set(**{f"{which}scale": "log"})
        axis.set_major_locator(LogLocator(numticks=ticks + 1))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(ticks))
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.7g}".replace("-", "−")))
