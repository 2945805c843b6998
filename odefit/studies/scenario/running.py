"""A whole study, run from a scenario file."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from odefit.base import progress
from odefit.base.errors import InputError, Notice, OdefitError, one_of, whole_number
from odefit.base.result import Block, Result, Table
from odefit.base.threads import thread_count
from odefit.studies.commands import analyse, save
from odefit.studies.commands.table import COMMANDS
from odefit.studies.scenario.file import Analysis, read_scenario
from odefit.studies.scenario.published import RANKINGS, beside_published


@dataclass(frozen=True, repr=False, eq=False)
class Run(Result):
    """A study's analyses by name: ``results``, and why the others ``failed``.

    ``notes`` has every analysis, in the file's order, and ``published`` a paper's figures.
    """

    kind = "run"
    title: str
    description: str
    notes: Mapping[str, str]
    results: Mapping[str, Result]
    failed: Mapping[str, str]
    published: Mapping[str, Table]
    warnings: tuple[Notice, ...]

    def __getitem__(self, name: str) -> Result:
        return self.results[one_of("analysis", name, self.results)]

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [f"{self.title}\n{'=' * len(self.title)}", self.description]
        for name, note in self.notes.items():
            blocks += [f"{name}\n{'-' * len(name)}", note]
            if name in self.results:
                first, *rest = self.results[name]._blocks()
                # A fit opens with the account of its data, which need be given only once.
                told = self.results[name].kind in ("fit", *RANKINGS) and first in blocks
                blocks += rest if told else [first, *rest]
            if name in self.published:
                blocks.append(self.published[name])
            if name in self.failed:
                blocks.append(_failure(name, self.failed[name]).message)
        return [block for block in blocks if block]

    def _tables(self) -> list[Table]:
        rows = [
            (name, getattr(self.results.get(name), "kind", ""), self.failed.get(name, ""))
            for name in self.notes
        ]
        tables = [Table("analyses", ("analysis", "kind", "error"), rows)]
        if published := list(self.published.items()):
            figures = [(name, *row) for name, table in published for row in table.rows]
            tables.append(Table("published", ("analysis", *published[0][1].columns), figures))
        return tables

    def _content(self) -> dict[str, Any]:
        analyses = [self._entry(name) for name in self.notes]
        return {"title": self.title, "description": self.description, "analyses": analyses}

    def _summary(self) -> list[Block]:
        """What the report opens with."""
        return [replace(t, title=f"{name}. {t.title}") for name, t in self.published.items()]

    def _entry(self, name: str) -> dict[str, Any]:
        entry: dict[str, Any] = {"name": name, "note": self.notes[name]}
        if name in self.results:
            entry["result"] = self.results[name]
        if name in self.failed:
            entry["error"] = self.failed[name]
        if table := self.published.get(name):
            figures = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
            entry["published"] = {"title": table.title, "figures": figures}
        return entry


def run_scenario(
    scenario: str | os.PathLike[str], *, seed: int | None = None, jobs: int | None = None
) -> Run:
    """Run the analyses of a TOML file, or of a bundled scenario by name.

    ``seed`` and ``jobs`` overrule the file's. One analysis's failure does not stop the others.
    """
    whole_number("seed", seed or 0)
    thread_count(jobs)
    study = read_scenario(scenario)
    overruling = {key: n for key, n in {"seed": seed, "jobs": jobs}.items() if n is not None}
    results: dict[str, Result] = {}
    published: dict[str, Table] = {}
    errors: dict[str, OdefitError] = {}
    line = shlex.join(["odefit", "run", os.fspath(scenario)])
    with progress.task(study.title, len(study.analyses)) as advance:
        for analysis in study.analyses:
            try:
                options = _options(analysis, results, overruling)
                result = results[analysis.name] = analyse(analysis.command, options)
                save(result, analysis.command, options, line)
                if analysis.published:
                    published[analysis.name] = beside_published(result, analysis.published)
            except OdefitError as error:
                errors[analysis.name] = error
            advance(1)
    if not results:
        name, first = next(iter(errors.items()))
        raise type(first)(_failure(name, str(first)).message)
    failed = {name: str(error) for name, error in errors.items()}
    notes = {analysis.name: analysis.note for analysis in study.analyses}
    warnings = (*_warnings(results), *(_failure(name, why) for name, why in failed.items()))
    return Run(study.title, study.description, notes, results, failed, published, warnings)


def _options(
    analysis: Analysis, results: Mapping[str, Result], overruling: Mapping[str, int]
) -> dict[str, Any]:
    known = COMMANDS[analysis.command].options
    options = {**analysis.options, **{key: n for key, n in overruling.items() if key in known}}
    if analysis.follows is None:
        return options
    if analysis.follows not in results:
        raise InputError(f'It starts from "{analysis.follows}", which failed. Mend that first.')
    return options | {"from": results[analysis.follows]}


def _failure(name: str, why: str) -> Notice:
    return Notice("failed", f'The analysis "{name}" failed: {why}')


def _warnings(results: Mapping[str, Result]) -> list[Notice]:
    """Each warning once, after the names of the analyses that gave it."""
    sources: dict[Notice, list[str]] = {}
    for name, result in results.items():
        for notice in result.warnings:
            sources.setdefault(notice, []).append(name)
    return [replace(n, message=f"{'; '.join(names)}: {n.message}") for n, names in sources.items()]
