"""A result's figures as the contents of files."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure

from odefit.base.errors import Notice
from odefit.base.result import Result
from odefit.plot.gallery import Exhibit, Missing, exhibits, guarded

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
    result: Result, formats: Sequence[str], animation: bool
) -> tuple[list[Picture], list[Notice]]:
    """Every figure that can be drawn, and a warning for each that cannot."""
    pictures, missing = [], []
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        # A letter that the font lacks, say: nothing that the reader of a report could act on.
        warnings.simplefilter("ignore")
        for exhibit in guarded("figures", lambda: exhibits(result)):
            if isinstance(exhibit, Missing):
                missing.append(exhibit)
                continue
            for found in guarded(exhibit.name, lambda e=exhibit: _saved(e, formats)):  # type: ignore[misc]
                (missing if isinstance(found, Missing) else pictures).append(found)  # type: ignore[arg-type]
    return pictures, [_notice(each) for each in missing]


def _saved(exhibit: Exhibit, formats: Sequence[str]) -> Iterator[Picture]:
    contents = {name: _content(exhibit.figure, name) for name in dict.fromkeys(["png", *formats])}
    files = {name: contents[name] for name in formats}
    yield Picture(
        exhibit.name, exhibit.caption, contents["png"], exhibit.figure.get_figwidth(), files
    )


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
