"""A result's figures as the contents of files."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from odefit.base.errors import Notice
from odefit.base.result import Result
from odefit.plot.fits import diagnostics
from odefit.plot.gallery import Exhibit, Missing, exhibits, guarded
from odefit.studies.batches import figures  # noqa: F401  It registers its exhibits.

# Sharp in print at the size at which a figure is drawn.
DOTS_PER_INCH = 200
# No dates and no random identifiers, so that the same run writes the same bytes. Text in a PDF
# is TrueType, which journals ask for.
_SETTINGS: Any = {"svg.hashsalt": "odefit", "pdf.fonttype": 42, "text.usetex": False}
_METADATA: dict[str, Any] = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Picture(NamedTuple):
    name: str
    caption: str
    # For the report, which has no use for an animation.
    png: bytes | None
    inches: float
    files: Mapping[str, bytes]  # by extension


def draw_pictures(
    result: Result, formats: Sequence[str], *, animation: bool, brief: bool
) -> tuple[list[Picture], list[Notice]]:
    """Every figure that can be drawn, and a warning for each that cannot."""
    wanted = chain(
        guarded("figures", partial(exhibits, result)), () if brief else diagnostics(result)
    )
    found: list[Picture | Missing] = []
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        # A letter that the font lacks, say: nothing that the reader of a report could act on.
        warnings.simplefilter("ignore")
        for exhibit in wanted:
            if isinstance(exhibit, Missing):
                found.append(exhibit)
            else:
                found += guarded(f"figure {exhibit.name}", partial(_saved, exhibit, formats))
        if animation and result.kind == "forage":
            found += guarded("animation", partial(_animation, result))
    pictures = [each for each in found if isinstance(each, Picture)]
    return pictures, [_notice(each) for each in found if isinstance(each, Missing)]


def _animation(result: Any) -> Iterator[Picture]:
    from odefit.plot.foraging_animation import animation

    yield Picture("animation", "", None, 0, {"gif": animation(result)})


def _saved(exhibit: Exhibit, formats: Sequence[str]) -> Iterator[Picture]:
    _lay_out(exhibit.figure)
    contents = {name: _content(exhibit.figure, name) for name in dict.fromkeys(["png", *formats])}
    files = {name: contents[name] for name in formats}
    yield Picture(
        exhibit.name, exhibit.caption, contents["png"], exhibit.figure.get_figwidth(), files
    )


def _lay_out(figure: Figure) -> None:
    """Once and for all, since ``savefig`` would draw the figure twice for each format."""
    if (engine := figure.get_layout_engine()) is not None:
        FigureCanvasAgg(figure)
        figure.set_dpi(DOTS_PER_INCH)
        engine.execute(figure)
        figure.set_layout_engine(None)


def _content(figure: Figure, extension: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=extension, dpi=DOTS_PER_INCH, metadata=_METADATA[extension])
    return buffer.getvalue()


def _notice(missing: Missing) -> Notice:
    message = (
        f"The {missing.name} could not be drawn ({missing.why}). The numbers are not affected: "
        "they are in the JSON and CSV files."
    )
    return Notice("figure-failed", message)
