"""The look that all figures share."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
PREY, PREDATOR = "#0072B2", "#D55E00"
PALETTE = (PREY, PREDATOR, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
INK, FAINT = "#222222", "#BBBBBB"
# Shapes tell things apart where colours cannot, as in a photocopy.
MARKERS = "os^Dv<>P"
COLOUR_MAP = "viridis"
# Inches, for one panel.
PANEL = (6.0, 4.2)


def colour(index: int) -> str:
    """The colour of the state, or of any other thing, at this place in its list."""
    return PALETTE[index % len(PALETTE)]


def text(words: object) -> str:
    """A user's text, safe from being read as mathematics or left out of a legend."""
    safe = str(words).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{safe}" if safe.startswith("_") else safe


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def wrapped(words: object, width: int, lines: int = 3) -> str:
    """``text``, broken into lines and cut short, so that a long name leaves room to draw."""
    name, bracket, unit = str(words).partition(" (")
    if lines > 1 and len(str(words)) > width >= max(len(name), len(unit) + 1):
        return f"{text(name)}\n{text(bracket.strip() + unit)}"
    return "\n".join(map(text, textwrap.wrap(str(words), width, max_lines=lines, placeholder="…")))


def new_figure(size: Sequence[float] = PANEL) -> Figure:
    """A figure that pyplot does not know, for writing to a file from any thread."""
    return Figure(figsize=(size[0], size[1]), layout="constrained")


def legend_above(ax: Axes, columns: int = 3, handles: Sequence[Any] | None = None) -> None:
    """A legend clear of the drawing, with each label once."""
    once = {str(h.get_label()): h for h in handles or ax.get_legend_handles_labels()[0]}
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
    ax.legend(once.values(), once, ncols=columns, frameon=False, fontsize="small", **place)


def axes(ax: Axes | None, **options: Any) -> Axes:
    """The Axes given, or new ones from pyplot, in the house style."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=PANEL, layout="constrained", subplot_kw=options)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
