"""The figures of a foraging experiment, after the four of Sheremetyev et al. (2024)."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from odefit.foraging import theory
from odefit.foraging.result import Foraging
from odefit.plot import style
from odefit.plot.foraging_maps import TRACKED_STEPS, food_maps, tracks
from odefit.plot.gallery import Exhibit, exhibits
from odefit.plot.ranking_chart import ranking

MOST_PANELS, CURVE_POINTS = 6, 300
FOOD_LABEL = "Food (items)"


@exhibits.register
def _foraging(result: Foraging) -> Iterator[Exhibit]:
    rules, run = result._rules, result._example
    caption = "The mean ration in each run against the food, with the two theoretical curves"
    fitted = " and the best fit" if result.fits else ""
    yield Exhibit("ration", f"{caption}{fitted}.", ration_curves(result))
    if len({r.food for r in result.rations}) > 1 and len({r.fish for r in result.rations}) > 1:
        yield Exhibit("surface", "The mean ration over food and fish.", ration_surface(result))
    if result.comparison and len(result.fits) > 1:
        figure = style.new_figure()
        ranking(result.comparison, ax=figure.add_subplot())
        yield Exhibit("ranking", "The responses fitted to the rations, by AICc.", figure)
    which = f"a run with {run.food:,} items and {run.fish:,} fish"
    caption = f"Tracks over the first {min(rules.steps, TRACKED_STEPS):,} steps of {which}."
    yield Exhibit("tracks", caption, tracks(rules, run))
    yield Exhibit("food", f"The food at the start and the end of {which}.", food_maps(rules, run))


def ration_curves(result: Foraging) -> Figure:
    """One panel for each number of fish or, if those are many, for some that span them."""
    levels = np.unique([ration.fish for ration in result.rations])
    levels = levels[np.unique(np.linspace(0, len(levels) - 1, MOST_PANELS).round().astype(int))]
    columns = 2 if len(levels) == 4 else min(len(levels), 3)
    rows = -(-len(levels) // columns)
    figure = style.new_figure((max(3.4 * columns, style.PANEL[0]), 1.2 + 2.8 * rows))
    for place, fish in enumerate(levels, 1):
        ax = style.axes(figure.add_subplot(rows, columns, place))
        _ration_panel(ax, result, int(fish))
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=2, frameon=False)
    return figure


def _ration_panel(ax: Axes, result: Foraging, fish: int) -> None:
    rules = result._rules
    food, rations = np.array(
        [(o.run.food, o.mean) for o in result._outcomes if o.run.fish == fish]
    ).T
    ax.plot(food, rations, "o", color=style.INK, mfc="none", zorder=3, label="simulated runs")
    grid = np.linspace(0, max(food.max(), 1), CURVE_POINTS)
    stick = theory.hockey_stick(rules, grid, np.array(fish))
    smoothed = theory.smoothed(rules, grid, np.array(fish))
    if np.isfinite(stick).all():
        ax.plot(grid, stick, color=style.FAINT, linewidth=4, label="theory: unlimited time")
    ax.plot(grid, smoothed, "--", color=style.PREY, zorder=2.5, label="theory: smoothed")
    if result.fits:
        best = result.fits[0]
        curve = best._problem.curves(best._values, grid, predators=fish).values["rate"][0]
        label = f"best fit: {style.wrapped(best.name, 28, 1)}"
        ax.plot(grid, curve, color=style.PREDATOR, label=label)
    # In a short run the ration for unlimited time is far above the points, and would flatten them.
    top = min(ax.get_ylim()[1], 3 * max(rations.max(), smoothed.max())) or 1
    ax.set(xlabel=FOOD_LABEL, ylabel=_ration_label(result), xlim=(0, None), ylim=(0, top))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.set_title(f"{fish:,} fish", fontsize="medium")


def ration_surface(result: Foraging) -> Figure:
    """The simulated means, joined by straight lines."""
    points = np.array(sorted((r.food, r.fish, r.mean) for r in result.rations))
    food, fish, mean = points.T.reshape(3, len(np.unique(points[:, 0])), -1)
    figure = style.new_figure((6.4, 5.2))
    ax = figure.add_subplot(projection="3d")
    ax.plot_surface(food, fish, mean, cmap=style.COLOUR_MAP, edgecolor=style.INK, linewidth=0.3,
                    rstride=1, cstride=1, vmin=mean.min(), vmax=mean.max())  # fmt: skip
    ax.set(xlabel=FOOD_LABEL, ylabel="Fish", zlabel=_ration_label(result))
    ax.set_zlim(0, mean.max() or 1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True))
        axis.labelpad = 8
    # From the side of many fish and little food, where the surface is lowest and hides nothing.
    ax.view_init(elev=24, azim=130)
    ax.set_box_aspect(None, zoom=0.88)
    return figure


def _ration_label(result: Foraging) -> str:
    return f"Mean ration ({result._rules.unit})"
