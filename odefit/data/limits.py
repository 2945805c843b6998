"""The largest table that is read. Each limit is far above real use and within a laptop's memory."""

from odefit.base.errors import InputError

MEGABYTE = 10**6
MAX_BYTES = 100 * MEGABYTE
# A workbook is zipped XML, which spends about five times the bytes of a CSV file on each cell.
MAX_UNZIPPED_BYTES = 5 * MAX_BYTES
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000


def check_bytes(source: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{source} holds more than the limit of {limit // MEGABYTE} MB. "
            "Keep only the rows and columns that you need."
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    for what, size, limit in (
        ("rows", rows, MAX_ROWS),
        ("columns", columns, MAX_COLUMNS),
        ("cells", rows * columns, MAX_CELLS),
    ):
        if size > limit:
            raise InputError(
                f"{source} has more than the limit of {limit:,} {what}. "
                "Keep only the rows and columns that you need."
            )
