"""The file to which each group's outcome is added as it finishes.

It keeps the results out of memory, and lets a killed run resume. The first line holds the
settings, whose checksum names the file, so that runs with different settings never share one. Each
further line is one group's record, and the last record of a group is the one that counts.
"""

import hashlib
import json
import os
import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from odefit.base.errors import ComputationError, InputError
from odefit.base.files import write_whole
from odefit.base.version import FORMAT

PATTERN = "journal-*.jsonl"
NAME_DIGITS = 12

Record = dict[str, Any]


class _Place(NamedTuple):
    offset: int
    # The checksum of the group's rows; None where the outcome was an accident, to be tried again.
    rows: str | None


def record_line(group: str, rows: str | None, outcome: Mapping[str, Any]) -> bytes:
    """``outcome`` holds the ``result`` or the ``error``."""
    record = {"group": group, "rows": rows, **outcome}
    return json.dumps(record, allow_nan=False).encode() + b"\n"


class Journal:
    """Safe to share between threads. With no file given, it keeps a temporary one."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self._file = file or tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        self._places: dict[str, _Place] = {}
        weakref.finalize(self, self._file.close)
        self._end = self._scan()

    def _scan(self) -> int:
        """Index the records that follow, and return where the last whole line ends."""
        offset = self._file.tell()
        for line in self._file:
            if not line.endswith(b"\n"):
                break
            # A damaged record is passed over, and so its group is analysed again.
            with suppress(ValueError, KeyError, TypeError):
                record = json.loads(line)
                if isinstance(record.get("result"), dict) or isinstance(record["error"], str):
                    self._places[record["group"]] = _Place(offset, record["rows"])
            offset += len(line)
        return offset

    @property
    def groups(self) -> list[str]:
        return list(self._places)

    def rows_of(self, group: str) -> str | None:
        """The checksum of the rows for which a group's outcome is known, if it is."""
        return self._places[group].rows if group in self._places else None

    def add(self, group: str, rows: str | None, line: bytes) -> None:
        with self._lock:
            try:
                self._file.seek(self._end)
                self._file.write(line)
                # This also removes the torn record that a killed run may have left.
                self._file.truncate()
                self._file.flush()
            except OSError as error:
                raise ComputationError(
                    f'Cannot store the result of "{group}": {error.strerror}. Make room; with '
                    "--out, the same command then resumes."
                ) from None
            self._places[group] = _Place(self._end, rows)
            self._end += len(line)

    def entry(self, group: str) -> Record:
        """The group with its ``result`` or its ``error``."""
        with self._lock:
            self._file.seek(self._places[group].offset)
            record = json.loads(self._file.readline())
        del record["rows"]
        return record


def journal_path(folder: Path, settings: Mapping[str, Any]) -> Path:
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return folder / PATTERN.replace("*", digest[:NAME_DIGITS])


@contextmanager
def resumed(path: Path, settings: Mapping[str, Any]) -> Iterator[Journal]:
    """The journal at a path, begun if need be, and closed to other runs meanwhile."""
    heading = {"format": FORMAT, "kind": "journal", "settings": settings}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.path.lexists(path):
            write_whole(path, json.dumps(heading).encode() + b"\n")
        if path.is_symlink() or read_settings(path) != settings:
            raise InputError(
                f'"{path}" is not the journal that odefit keeps under that name. Move it away, or '
                "choose another --out."
            )
        file = path.open("r+b")
    except OSError as error:
        raise InputError(
            f'Cannot write to "{path}": {error.strerror}. Choose another --out.'
        ) from None
    with _exclusive(file, path):
        file.readline()
        # The journal closes the file when it is dropped, which must come after the unlocking.
        journal = Journal(file)
        yield journal


def read_settings(path: Path) -> Any:
    """The settings at the head of a journal; None if the file is something else."""
    with suppress(OSError, ValueError, KeyError, TypeError), path.open("rb") as file:
        heading = json.loads(file.readline())
        if (heading["format"], heading["kind"]) == (FORMAT, "journal"):
            return dict(heading["settings"])
    return None


@contextmanager
def _exclusive(file: IO[bytes], path: Path) -> Iterator[None]:
    """The system drops the lock when its process dies. Windows and some shared disks have none."""
    if os.name != "posix":
        yield
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise InputError(
            f'Another run is writing "{path}". Wait for it to end, or choose another --out.'
        ) from None
    except OSError:
        pass
    try:
        yield
    finally:
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_UN)
