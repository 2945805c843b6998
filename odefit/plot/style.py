"""The look that all figures share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
PREY, PREDATOR = "#0072B2", "#D55E00"
PALETTE = (PREY, PREDATOR, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
INK, FAINT = "#222222", "#BBBBBB"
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


def new_figure(size: Sequence[float] = PANEL) -> Figure:
    """A figure that pyplot does not know, for writing to a file from any thread."""
    return Figure(figsize=tuple(size), layout="constrained")


def axes(ax: Axes | None, **options: Any) -> Axes:
    """The Axes given, or new ones from pyplot, in the house style."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=PANEL, layout="constrained", subplot_kw=options)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
