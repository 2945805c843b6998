"""An output folder in which odefit replaces only what it wrote itself.

A manifest lists the checksum of each file written. A line is added before the file takes its
place, so a run that is killed at any moment leaves nothing that the next would take for a user's.
"""

import hashlib
import itertools
import json
import os
import re
import uuid
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from odefit.base.errors import InputError
from odefit.base.files import write_whole

MANIFEST = ".odefit-files"
HEADING = b"# The files that odefit wrote here, and so may replace: name, command, SHA-256.\n"
DRAFTS = ".odefit-*.part"
LONGEST_NAME = 60
# Windows refuses these as names of files, whatever their extension.
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")
_OWN_NAME = re.compile(r"([a-z0-9_-]+/)*[a-z0-9_-]+\.[a-z]+")


class Entry(NamedTuple):
    name: str
    kind: str
    checksum: str


def safe_name(text: str, taken: Collection[str] = ()) -> str:
    """Any text as the name of a file or folder, valid everywhere and not among those taken."""
    stem = re.sub(r"[^a-z0-9_]+", "-", text.lower())[:LONGEST_NAME].strip("-") or "unnamed"
    names = itertools.chain([stem], (f"{stem}-{i}" for i in itertools.count(2)))
    return next(name for name in names if name not in taken and not _DEVICES.fullmatch(name))


class Folder:
    """One run's writes. Names are relative, with forward slashes, and made by ``safe_name``."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self.kind = path, kind
        self.earlier = self._read_manifest()
        self.written: list[Entry] = []
        # Names that a user's file had, and the names used in their place.
        self.diverted: dict[str, str] = {}

    def _read_manifest(self) -> set[Entry]:
        manifest = self.path / MANIFEST
        if not os.path.lexists(manifest):
            return set()
        content = manifest.read_bytes() if manifest.is_file() else b""
        if manifest.is_symlink() or not content.startswith(HEADING.rstrip()):
            raise InputError(
                f'"{manifest}" is not the list of files that odefit keeps under that name. '
                "Move it away, or choose another --out."
            )
        entries = set()
        for line in content.splitlines()[1:]:
            # A run that was killed may have left half a line.
            with suppress(ValueError, TypeError):
                entry = Entry(*json.loads(line))
                if _OWN_NAME.fullmatch(entry.name):
                    entries.add(entry)
        return entries

    def _blocked(self, name: str) -> bool:
        """Whether a link or a file stands where a subfolder of this name's should."""
        folders = [self.path / parent for parent in Path(name).parents[:-1]]
        return any(f.is_symlink() or (f.exists() and not f.is_dir()) for f in folders)

    def _entry(self, name: str) -> Entry | None:
        """The manifest's entry for a file that is still as odefit left it."""
        path, listed = self.path / name, [e for e in self.earlier if e.name == name]
        if not listed or self._blocked(name) or path.is_symlink() or not path.is_file():
            return None
        with path.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
        return next((entry for entry in listed if entry.checksum == checksum), None)

    def foreign(self, name: str) -> bool:
        """Whether writing this name would replace something of the user's."""
        return os.path.lexists(self.path / name) and self._entry(name) is None

    def subfolder(self, text: str, taken: Collection[str]) -> str:
        """A name for a subfolder, past any file or link that has the obvious one."""
        name = safe_name(text, taken)
        return self.subfolder(text, [*taken, name]) if self._blocked(f"{name}/file") else name

    def begin(self) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        for draft in self.path.glob(DRAFTS):
            draft.unlink(missing_ok=True)
        self._write_manifest(self.earlier)

    def _write_manifest(self, entries: Iterable[Entry]) -> None:
        lines = (json.dumps(entry).encode() + b"\n" for entry in sorted(entries))
        write_whole(self.path / MANIFEST, HEADING + b"".join(lines))

    def write(self, wanted: str, chunks: Iterable[bytes]) -> None:
        """Write a file whole or not at all: under this name or, if it is taken, a numbered one."""
        draft, digest = self.path / DRAFTS.replace("*", uuid.uuid4().hex), hashlib.sha256()
        try:
            with draft.open("xb") as file:
                for chunk in chunks:
                    digest.update(chunk)
                    file.write(chunk)
            entry = Entry(self._free(wanted), self.kind, digest.hexdigest())
            with (self.path / MANIFEST).open("a", encoding="ascii", newline="") as manifest:
                manifest.write(json.dumps(entry) + "\n")
            (self.path / entry.name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(draft, self.path / entry.name)
        finally:
            draft.unlink(missing_ok=True)
        self.written.append(entry)

    def _free(self, wanted: str) -> str:
        stem, extension = wanted.rsplit(".", 1)
        names = itertools.chain([wanted], (f"{stem}-{i}.{extension}" for i in itertools.count(2)))
        used = {entry.name for entry in self.written}
        name = next(name for name in names if name not in used and not self.foreign(name))
        if name != wanted and wanted not in used:
            self.diverted[wanted] = name
        return name

    def clear_earlier(self, spared: Collection[str]) -> None:
        """Remove what earlier runs left, but for other commands' files with a spared extension."""
        kept = set()
        for name in {entry.name for entry in self.earlier} - {e.name for e in self.written}:
            if (entry := self._entry(name)) is None:
                continue
            if entry.kind != self.kind and name.rsplit(".", 1)[1] in spared:
                kept.add(entry)
                continue
            (self.path / name).unlink()
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):  # It still holds something.
                    (self.path / parent).rmdir()
        self.earlier = kept
        self._write_manifest([*kept, *self.written])
