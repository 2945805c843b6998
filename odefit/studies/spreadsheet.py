"""Tables as CSV that a spreadsheet opens without running anything."""

import csv
import io
import re
from typing import Any

from odefit.base.result import Table, plain

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def to_csv(table: Table) -> bytes:
    """Numbers keep every digit, and one that is missing or not finite is an empty cell."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, table.columns))
    writer.writerows(map(_cell, row) for row in table.rows)
    content = buffer.getvalue()
    # Excel reads a file as UTF-8 only if it begins with a byte-order mark.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", errors="replace")


def _cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value
