"""A plain CSV file as columns of text."""

import csv
from pathlib import Path
from typing import Any

from odefit.data.bundled import Description, describe


def read_bundled(description: Description) -> Any:
    return read_table(description.path)[0], description


def read_table(source: Any) -> Any:
    if isinstance(source, tuple):
        return source
    if not Path(source).exists():
        return read_bundled(describe(source))
    header, *rows = csv.reader(Path(source).read_text().splitlines())
    words = {"": "nan", "y": "1", "n": "0"}
    return {h: [float(words.get(r[i], r[i])) for r in rows] for i, h in enumerate(header)}, None
