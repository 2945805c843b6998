"""What ``--out`` writes: the JSON, the tables, the figures and the report."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from odefit.base import progress
from odefit.base.errors import InputError, Notice, one_of
from odefit.base.result import Result, listed
from odefit.studies.folder import Folder, safe_name
from odefit.studies.spreadsheet import to_csv

FIGURE_FORMATS = ("png", "svg", "pdf")
REPORT = "report.html"
# Another command's files of these kinds outlive a run, since they may be its input.
SPARED = ("json", "csv")
# In a study of more analyses than this, only the first gets the diagnostic figures.
SHORT_STUDY = 3


def check_formats(figure_formats: Sequence[str]) -> None:
    for name in figure_formats:
        one_of("figure format", name, FIGURE_FORMATS)


def check_folder(out: str | os.PathLike[str], kind: str = "") -> None:
    """Refuse, before any computing, a folder that the result of this command could not go to."""
    path = Path(out)
    with _explained(path):
        nearest = next(p for p in (path, *path.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f'--out needs a folder, but "{nearest}" is not one. Choose another.')
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f'The folder "{nearest}" cannot be written to. Choose another --out.')
        folder = Folder(path, kind)
        names = {REPORT, *(entry.name for entry in folder.earlier if entry.kind == kind)}
        names |= {f"{kind}.json"} if kind else set()
        if taken := sorted(filter(folder.foreign, names)):
            raise InputError(
                f"{_not_ours(path, taken)} Move what you want to keep, or choose another --out."
            )


def write_folder(
    result: Result,
    out: str | os.PathLike[str],
    *,
    command: str,
    seed: int,
    figure_formats: Sequence[str] = ("png",),
    animation: bool = False,
) -> list[Notice]:
    """Write a result's files, the numbers first, and return a warning for each figure that failed.

    Where a file of the user's has one of the names, everything is still written, that one under a
    numbered name, and an InputError then says so.
    """
    from odefit.studies.report.page import Analysis, render_report
    from odefit.studies.report.pictures import draw_pictures

    check_formats(figure_formats)
    with _explained(Path(out)):
        folder = Folder(Path(out), result.kind)
        folder.begin()
        folder.write(f"{result.kind}.json", _json(result))
        folder.clear_earlier(SPARED)
        _write_tables(folder, "", result)
        analyses: list[Analysis] = []
        places = _places(folder, result)
        with progress.task("Drawing figures", len(places)) as advance:
            for prefix, (name, part) in places.items():
                if part is not result:
                    folder.write(f"{prefix}{part.kind}.json", _json(part))
                    _write_tables(folder, prefix, part)
                brief = bool(analyses) and len(places) > SHORT_STUDY
                pictures, failures = draw_pictures(
                    part, figure_formats, animation=animation, brief=brief
                )
                for picture in pictures:
                    for extension, content in picture.files.items():
                        folder.write(f"{prefix}{safe_name(picture.name)}.{extension}", [content])
                analyses.append(Analysis(name, part, pictures, failures))
                advance(1)
        files = [entry.name for entry in folder.written]
        page = render_report(result, analyses, command=command, seed=seed, files=files)
        folder.write(REPORT, [page.encode(errors="replace")])
    if folder.diverted:
        raise InputError(
            f"{_not_ours(folder.path, list(folder.diverted))} All the results were written, with "
            f"{listed(folder.diverted.values())} instead. To get the usual names, choose another "
            "--out."
        )
    return [notice for analysis in analyses for notice in analysis.failures]


def _places(folder: Folder, result: Result) -> dict[str, tuple[str, Result]]:
    """Each analysis and its name, by the prefix of its files: a subfolder, in a scenario."""
    if result.kind != "run":
        return {"": ("", result)}
    places: dict[str, tuple[str, Result]] = {}
    for name, part in result.results.items():  # type: ignore[attr-defined]
        places[folder.subfolder(name, places)] = name, part
    return {f"{subfolder}/": analysis for subfolder, analysis in places.items()}


def _json(result: Result) -> Iterator[bytes]:
    if hasattr(result, "_json_chunks"):
        yield from (chunk.encode() for chunk in result._json_chunks())
    else:
        yield json.dumps(result.to_dict(), indent=2, allow_nan=False).encode() + b"\n"


def _write_tables(folder: Folder, prefix: str, result: Result) -> None:
    for table in result._tables():
        folder.write(f"{prefix}{safe_name(table.name)}.csv", [to_csv(table)])


def _not_ours(path: Path, names: Sequence[str]) -> str:
    files = listed(f'"{path / name}"' for name in names)
    return f"odefit will not replace {files}, which it did not write or which changed since."


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f'Cannot write to "{path}": {error.strerror or error}. Choose another --out.'
        ) from error
