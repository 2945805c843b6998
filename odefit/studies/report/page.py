"""The report: one page that works offline, from the answer down to what reproduces it."""

import base64
import platform
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from typing import NamedTuple

import jinja2

from odefit.base.errors import Notice
from odefit.base.result import Block, Result, Table, listed, show
from odefit.base.version import VERSION
from odefit.estimation.estimate import (
    DETERMINED,
    FIXED,
    UNBOUNDED_ABOVE,
    UNBOUNDED_BELOW,
    UNDETERMINED,
    Estimate,
)
from odefit.estimation.fit import Fit
from odefit.studies.report.answer import answer, caution
from odefit.studies.report.methods import methods, references
from odefit.studies.report.pictures import Picture
from odefit.studies.scenario.running import Run

TITLES = {
    "fit": "A fitted model",
    "compare": "Models compared",
    "feeding": "Responses fitted to feeding trials",
    "kdd": "The response recovered from monitoring data",
    "forage": "Simulated foraging",
    "simulate": "A simulation",
    "equilibria": "Equilibria",
    "phase": "The phase plane",
    "bifurcation": "Bifurcations",
}
VERDICTS = {
    DETERMINED: "determined",
    UNBOUNDED_ABOVE: "no upper bound",
    UNBOUNDED_BELOW: "no lower bound",
    UNDETERMINED: "undetermined",
    FIXED: "fixed",
}
LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "lmfit", "emcee", "matplotlib")
# A longer table is cut short on the page; its CSV file is whole.
MOST_ROWS = 200
PORTRAIT = "phase-portrait"
_EQUATION = re.compile(r"\s*(d\w+/dt|g) = ")


class Analysis(NamedTuple):
    name: str
    result: Result
    pictures: Sequence[Picture]
    failures: Sequence[Notice]


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block] = ()
    pictures: Sequence[Picture] = ()


@dataclass(frozen=True)
class Chapter:
    """One analysis, as the page lays it out."""

    name: str
    note: str
    answer: Sequence[str]
    caution: str
    sections: Sequence[Section]
    warnings: Sequence[Notice]


def render_report(
    result: Result, analyses: Sequence[Analysis], *, command: str, seed: int, files: Sequence[str]
) -> str:
    """``analyses`` are those of a scenario, or else the result itself."""
    results = [analysis.result for analysis in analyses]
    run = result if isinstance(result, Run) else None
    checksums = {item: None for each in results for item in _checksums(each).items()}
    done = _methods(analyses)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("odefit.studies.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"base64": lambda png: base64.b64encode(png).decode(), "cut": _cut}
    environment.tests |= {"equation": _EQUATION.match}
    return environment.get_template("report.html").render(
        title=run.title if run else TITLES.get(result.kind, result.kind),
        subtitle=listed(dict.fromkeys(source for source, _ in checksums)),
        study=run,
        chapters=[_chapter(analysis, run) for analysis in analyses],
        data=list(dict.fromkeys(note for each in results for note in _data_notes(each))),
        methods=done,
        references=references(text for _, paragraphs in done for text in paragraphs),
        command=command,
        seed=seed,
        version=VERSION,
        versions=_versions(),
        checksums=list(checksums),
        files=dict.fromkeys("".join(name.partition("/")[:2]) for name in files),
    )


def _fits(result: Result) -> Sequence[Fit]:
    return [result] if isinstance(result, Fit) else getattr(result, "fits", ())


def _chapter(analysis: Analysis, run: Run | None) -> Chapter:
    result, fits, opening = analysis.result, _fits(analysis.result), answer(analysis.result)
    said = {*opening, *_data_notes(result), getattr(result, "_answer", str)()}
    blocks = [
        _with_verdicts(b, fits) for b in result._blocks() if isinstance(b, Table) or b not in said
    ]
    names = [block.name if isinstance(block, Table) else None for block in blocks]
    split = names.index("ranking") + 1 if "ranking" in names else 0
    portrait = [picture for picture in analysis.pictures if fits and picture.name == PORTRAIT]
    published = run.published.get(analysis.name) if run else None
    sections = [
        Section("Ranking", blocks[:split]),
        Section("Beside the published figures", [published] if published else []),
        Section("Figures", (), [p for p in analysis.pictures if p.png and p not in portrait]),
        Section("Parameters" if fits else "Results", [*blocks[split:], *_other_models(fits[1:])]),
        Section("Phase portrait", (), portrait),
    ]
    shown = [section for section in sections if section.blocks or section.pictures]
    warnings = [*result.warnings, *analysis.failures]
    note = run.notes[analysis.name] if run else ""
    return Chapter(analysis.name, note, opening, caution(result), shown, warnings)


def _with_verdicts(block: Block, fits: Sequence[Fit]) -> Block:
    """The best fit's table of parameters, with a column that says what the data can tell."""
    if not (fits and isinstance(block, Table) and block.name == "parameters"):
        return block
    estimates = fits[0].estimates
    if [row[0] for row in block.rows] != list(estimates):
        return block
    rows = [(*row[:4], VERDICTS[estimates[row[0]].status], *row[4:]) for row in block.rows]
    return replace(block, columns=(*block.columns[:4], "verdict", *block.columns[4:]), rows=rows)


def _other_models(fits: Sequence[Fit]) -> list[Block]:
    def said(name: str, estimate: Estimate) -> str:
        if estimate.arbitrary:
            return f"{name} {VERDICTS[estimate.status].replace('no ', 'has no ')}"
        note = "" if estimate.status == DETERMINED else f" ({VERDICTS[estimate.status]})"
        return f"{name}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{show(estimate.value, 3)}{note}"

    rows = [(fit.name, ", ".join(said(*item) for item in fit.estimates.items())) for fit in fits]
    title = "The other models. Their intervals are in parameters.csv."
    return [Table("others", ("model", "estimates"), rows, title)] if rows else []


def _cut(table: Table) -> Table:
    if len(table.rows) <= MOST_ROWS:
        return table
    note = f"The first {MOST_ROWS} of {len(table.rows):,} rows."
    return replace(table, rows=table.rows[:MOST_ROWS], title=f"{table.title} {note}".strip())


def _data_notes(result: Result) -> list[str]:
    """The account of how the data were read, with their credit and cautions."""
    return [fit._problem.summary()[0] for fit in _fits(result)[:1] if result.kind != "forage"]


def _methods(analyses: Sequence[Analysis]) -> list[tuple[str, list[str]]]:
    """Each analysis's paragraphs, under its name, or the names of all that have the same."""
    names: dict[tuple[str, ...], list[str]] = {}
    for analysis in analyses:
        names.setdefault(tuple(methods(analysis.result)), []).append(analysis.name)
    return [(listed(own), list(paragraphs)) for paragraphs, own in names.items() if paragraphs]


def _checksums(result: Result) -> dict[str, str]:
    if hasattr(result, "_checksums"):
        return result._checksums()
    data = [fit.data for fit in _fits(result)[:1]] or [getattr(result, "_data", None)]
    return {each.source: each.checksum() for each in data if hasattr(each, "checksum")}


def _versions() -> str:
    found = [f"odefit {VERSION}", f"Python {platform.python_version()}"]
    for name in LIBRARIES:
        found += [f"{name} {each.version}" for each in metadata.distributions(name=name)][:1]
    return f"{', '.join(found)}; {platform.system()} on {platform.machine()}"
