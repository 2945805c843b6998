"""What every result can do: print, tabulate and serialise itself.

A result describes itself once, as sentences and tables. The terminal, the notebook, the CSV files
and the report all render that one description.
"""

import html
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, is_dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from odefit.base.errors import Notice
from odefit.base.version import FORMAT

if TYPE_CHECKING:
    import pandas as pd

LINE_WIDTH = 100


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers and None. ``name`` is a plain word, fit to name a file."""

    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([list(row) for row in self.rows], columns=list(self.columns))

    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers and so aligns right."""
        return [
            not any(isinstance(row[i], str) for row in self.rows) for i in range(len(self.columns))
        ]

    def __str__(self) -> str:
        lines = [list(self.columns), *([show(cell) for cell in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        pads = [str.rjust if right else str.ljust for right in self.numeric()]
        text = [
            "  ".join(pad(c, w) for pad, c, w in zip(pads, line, widths, strict=True)).rstrip()
            for line in lines
        ]
        return "\n".join([self.title, *text] if self.title else text)

    def to_html(self) -> str:
        sides = ["right" if right else "left" for right in self.numeric()]

        def line(tag: str, cells: Sequence[Any]) -> str:
            inner = (
                f'<{tag} style="text-align:{side}">{html.escape(show(cell))}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr>{''.join(inner)}</tr>"

        caption = f"<caption>{html.escape(self.title)}</caption>" if self.title else ""
        body = "".join(line("td", row) for row in self.rows)
        head = line("th", self.columns)
        return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>"


Block = str | Table


class Result(ABC):
    """The base of every result. Subclasses are frozen dataclasses with ``repr=False``."""

    kind: ClassVar[str]
    warnings: tuple[Notice, ...]

    @abstractmethod
    def _blocks(self) -> list[Block]:
        """What a reader is shown, in order: paragraphs and tables."""

    @abstractmethod
    def _content(self) -> dict[str, Any]:
        """The JSON keys, less ``format``, ``kind`` and ``warnings``."""

    def _tables(self) -> list[Table]:
        """Every table worth a CSV file, the main one first."""
        return [block for block in self._blocks() if isinstance(block, Table)]

    def to_frame(self) -> "pd.DataFrame":
        """The main table."""
        return self._tables()[0].to_frame()

    def to_dict(self) -> dict[str, Any]:
        """The JSON object: plain types only, with None for numbers that are not finite."""
        content = self._content()
        return plain({"format": FORMAT, "kind": self.kind, **content, "warnings": self.warnings})

    def _with_warnings(self) -> list[Block]:
        return [*self._blocks(), *(f"Warning: {notice.message}" for notice in self.warnings)]

    def __str__(self) -> str:
        return to_text(self._with_warnings())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return to_html(self._with_warnings())


def to_text(blocks: Iterable[Block]) -> str:
    """Blocks for a terminal. Words are never split, so a formula or a path can be copied."""

    def wrap(line: str) -> str:
        return textwrap.fill(line, LINE_WIDTH, break_long_words=False, break_on_hyphens=False)

    return "\n\n".join(
        str(block) if isinstance(block, Table) else "\n".join(map(wrap, block.splitlines()))
        for block in blocks
    )


def to_html(blocks: Iterable[Block]) -> str:
    """Blocks for a page, with all text escaped."""
    return "\n".join(
        block.to_html()
        if isinstance(block, Table)
        else "<p>" + "<br>".join(map(html.escape, block.splitlines())) + "</p>"
        for block in blocks
    )


def show(value: Any, digits: int = 5) -> str:
    """A value as it stands in a table or a sentence."""
    value = plain(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if 10**digits <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def listed(words: Iterable[str], joint: str = "and") -> str:
    """Words as a sentence lists them: "a, b and c"."""
    *others, last = list(words) or [""]
    return f"{', '.join(others)} {joint} {last}" if others else last


def plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Result):
        return value.to_dict()
    if is_dataclass(value) and not isinstance(value, type):
        return plain(asdict(value))
    return value
