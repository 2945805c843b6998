"""A batch at a glance: one model's estimates across the groups, or which model wins how often."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from odefit.base.arrays import Array
from odefit.estimation.estimate import FIXED
from odefit.plot import style
from odefit.plot.gallery import Exhibit, exhibits
from odefit.studies.batches.journal import Record
from odefit.studies.batches.result import Batch
from odefit.studies.batches.tables import estimated, fits_of

# Beyond this many groups their names cannot be read, and histograms take over.
MOST_NAMED, MOST_PANELS, ACROSS = 25, 12, 4
NAME_WIDTH = 24


@exhibits.register
def _batch(batch: Batch) -> Iterator[Exhibit]:
    digest = batch._digest
    if len(digest.models) > 1:
        caption = "The number of groups in which each model ranks first."
        yield Exhibit("first-ranks", caption, _first_ranks(batch))
    elif names := list(filter(digest.values.get, digest.parameters))[:MOST_PANELS]:
        caption = (
            "Each group's estimates and 95% intervals. A dotted line is an end that the data leave "
            "open, and a value that is no estimate has no point."
            if digest.analysed <= MOST_NAMED
            else "The estimates over the groups, less those that ran off to zero or infinity."
        )
        yield Exhibit("estimates", caption, _estimates(batch, names))


def _first_ranks(batch: Batch) -> Figure:
    models, firsts, *_ = zip(*batch._digest.standings().rows, strict=True)
    figure = style.new_figure((style.PANEL[0], 1 + 0.3 * len(models)))
    ax = style.axes(figure.add_subplot())
    ax.bar_label(ax.barh(range(len(models)), firsts, color=style.colour(0)), padding=3)
    _name_rows(ax, models)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("groups in which it ranks first")
    return figure


def _estimates(batch: Batch, names: Sequence[str]) -> Figure:
    named = batch._digest.analysed <= MOST_NAMED
    entries = [entry for entry in batch._entries() if "result" in entry] if named else []
    columns = min(ACROSS, len(names))
    rows = -(-len(names) // columns)
    height = 0.9 + 0.22 * len(entries) if named else 2.0
    figure = style.new_figure((1 + 2.1 * columns, height * rows))
    for i, name in enumerate(names):
        ax = style.axes(figure.add_subplot(rows, columns, i + 1))
        if named:
            _intervals(ax, [fits_of(entry)[0]["params"].get(name) for entry in entries])
            _name_rows(ax, [entry["group"] for entry in entries])
            ax.tick_params(labelleft=i % columns == 0)
            ax.set_xlabel(style.text(name))
        else:
            _histogram(ax, name, np.array(batch._digest.values[name]))
        ax.xaxis.set_major_locator(MaxNLocator(3))
    return figure


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), [style.wrapped(name, NAME_WIDTH, lines=1) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)


def _intervals(ax: Axes, estimates: Sequence[Record | None]) -> None:
    colour = style.colour(0)
    open_ends = []
    for row, estimate in enumerate(estimates):
        if estimate is None:
            continue
        (low, high), value = estimate["interval"], estimated(estimate)
        known = [x for x in (low, value, high) if x is not None]
        ax.plot(known, [row] * len(known), color=colour)
        if value is not None:
            ax.plot(value, row, "o", markersize=4, color=colour)
        if known and estimate["status"] != FIXED:
            open_ends += [(row, known[-side], side) for side in (0, 1) if (low, high)[side] is None]
    edges = ax.get_xlim()
    for row, start, side in open_ends:
        ax.plot([start, edges[side]], [row, row], ":", color=colour)
    ax.set_xlim(edges)


def _histogram(ax: Axes, name: str, values: Array) -> None:
    values = values[np.isfinite(values) & (values != 0)]
    positive = (values > 0).all()
    ax.hist(np.log10(values) if positive else values, "sqrt", color=style.colour(0))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.set(xlabel=style.text(f"log₁₀ {name}" if positive else name), ylabel="groups")
