"""One analysis for each group of a table's rows."""

import os
import pickle
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from odefit.base import progress
from odefit.base.errors import ComputationError, InputError, Notice, OdefitError, one_of
from odefit.base.result import listed
from odefit.base.threads import checkpoint, in_parallel, thread_count
from odefit.data.account import counted, quoted
from odefit.data.table import DataTable
from odefit.studies.batches.journal import (
    PATTERN,
    Journal,
    journal_path,
    read_settings,
    record_line,
    resumed,
)
from odefit.studies.batches.plan import Plan, checksum, plan_batch
from odefit.studies.batches.processes import elsewhere
from odefit.studies.batches.result import Batch, Origin
from odefit.studies.commands import analyse, save
from odefit.studies.commands.options import flag

COMMANDS = ("fit", "compare", "feeding", "kdd")
# From this many groups on, a process for each thread repays the time that it takes to start.
MANY_GROUPS = 100
# Where no process can be started, or the options cannot be pickled, the thread does the work.
_UNSENDABLE = (OSError, pickle.PicklingError, AttributeError, TypeError)


def by_group(command: str, data: Any, *, by: str, **options: Any) -> Batch:
    """Run ``fit``, ``compare``, ``feeding`` or ``kdd`` on each group of a table's rows.

    data: a path, an open file, a DataFrame or the name of a bundled dataset.
    by: the column that names the groups.
    options: the command's flags as keywords, such as ``response="holling3"``. With ``out``, the
        results go to a folder as they finish, and the same call resumes a run that was stopped.
        ``scheduler`` is the address of a Dask cluster.
    """
    one_of("command for groups", command, COMMANDS)
    given = {"data": data, "by": str(by), **options}
    result = analyse(command, given)
    assert isinstance(result, Batch)
    typed = ", ".join(f"{name}={value!r}" for name, value in given.items() if name != "data")
    save(result, command, given, f"odefit.by_group({command!r}, data, {typed})")
    return result


class Task(NamedTuple):
    """One group's analysis, complete enough to send to another machine."""

    command: str
    options: Mapping[str, Any]
    group: str
    rows: DataTable
    checksum: str


class Outcome(NamedTuple):
    group: str
    # That of the rows; None after an accident, so that a resumed run tries the group again.
    checksum: str | None
    line: bytes


def run_groups(
    command: str,
    options: Mapping[str, Any],
    *,
    by: str,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Batch:
    """``options`` are those that ``analyse`` would take for the whole table, already parsed."""
    one_of("command for groups", command, COMMANDS)
    thread_count(jobs)
    plan = plan_batch(command, {k: v for k, v in options.items() if k != "jobs"}, by)
    if out is None:
        return _run(plan, Journal(), [], jobs, scheduler)
    settings = plan.settings()
    path = journal_path(Path(out), settings)
    fresh = not os.path.lexists(path)
    notices = list(_other_settings(path, settings)) if fresh else []
    with resumed(path, settings) as journal:
        try:
            return _run(plan, journal, notices, jobs, scheduler)
        except InputError:
            # A mistake that stopped every group leaves nothing worth resuming.
            if fresh:
                with suppress(OSError):
                    path.unlink()
            raise


def _run(
    plan: Plan, journal: Journal, notices: list[Notice], jobs: int | None, scheduler: str | None
) -> Batch:
    checksums = {name: checksum(rows) for name, rows in plan.groups()}
    due = {name for name, rows in checksums.items() if journal.rows_of(name) != rows}
    notices = [*plan.table.warnings, *notices, *_other_data(journal, checksums)]
    options = {**plan.options, "jobs": 1}
    tasks = (
        Task(plan.command, options, name, rows, checksums[name])
        for name, rows in plan.groups()
        if name in due
    )
    if scheduler is not None:
        finishing = _remotely(tasks, journal, scheduler)
    elif len(due) >= MANY_GROUPS and thread_count(jobs) > 1:
        finishing = _in_processes(tasks, journal, jobs)
    else:
        finishing = _locally(tasks, journal, jobs)
    with progress.task("Analysing groups", len(due)) as advance:
        for _ in finishing:
            advance(1)
    table = plan.table
    notes = (f"Read {counted(len(table), 'row')} from {table.source}.", *table.notes)
    origin = Origin(plan.by, table.source, checksum(table), notes)
    reused = len(checksums) - len(due)
    batch = Batch(plan.command, origin, list(checksums), journal, notices, reused)
    _refuse_total_failure(batch, journal)
    return batch


def perform(task: Task) -> Outcome:
    """Analyse one group. Whatever goes wrong is that group's outcome, and stops no other."""
    try:
        with progress.listening(None):
            result = analyse(task.command, {**task.options, "data": task.rows})
        line = record_line(task.group, task.checksum, {"result": result.to_dict()})
    except OdefitError as error:
        cause = "input" if isinstance(error, InputError) else "computation"
        line = record_line(task.group, task.checksum, {"error": str(error), "cause": cause})
    except CancelledError:
        raise
    except Exception as error:
        return _accident(task, error)
    return Outcome(task.group, task.checksum, line)


def _accident(task: Task, error: Exception) -> Outcome:
    message = f"The analysis stopped unexpectedly ({type(error).__name__}: {error})."
    outcome = {"error": message, "cause": "computation"}
    return Outcome(task.group, None, record_line(task.group, None, outcome))


def _locally(tasks: Iterable[Task], journal: Journal, jobs: int | None) -> Iterator[None]:
    """Each thread stores its own outcomes, so that none waits for a slower group before it."""
    return in_parallel(lambda task: journal.add(*perform(task)), tasks, jobs)


def _in_processes(tasks: Iterable[Task], journal: Journal, jobs: int | None) -> Iterator[None]:
    with elsewhere() as call:

        def store(task: Task) -> None:
            try:
                outcome = call(perform, task)
            except ChildProcessError as error:
                checkpoint()
                outcome = _accident(task, error)
            except _UNSENDABLE:
                outcome = perform(task)
            journal.add(*outcome)

        yield from in_parallel(store, tasks, jobs)


def _remotely(tasks: Iterable[Task], journal: Journal, scheduler: str) -> Iterator[None]:
    from odefit.studies.batches.cluster import on_cluster

    for task, outcome in on_cluster(perform, tasks, scheduler):
        journal.add(*(_accident(task, outcome) if isinstance(outcome, Exception) else outcome))
        yield


def _refuse_total_failure(batch: Batch, journal: Journal) -> None:
    """A mistake in the options stops every group in the same words, and is told once."""
    if len(batch.failed) < len(batch):
        return
    name, message = next(iter(batch.failed.items()))
    kind = InputError if journal.entry(name)["cause"] == "input" else ComputationError
    if len(set(batch.failed.values())) == 1:
        raise kind(message)
    raise kind(f'All {len(batch):,} groups failed. The first is "{name}": {message}')


def _other_data(journal: Journal, checksums: Mapping[str, str]) -> Iterator[Notice]:
    """Warnings if the table is not the one that the journal was written for."""
    changed = [
        name for name, rows in checksums.items() if journal.rows_of(name) not in (rows, None)
    ]
    if changed:
        message = (
            f"The rows of {counted(len(changed), 'group')} have changed or moved since the earlier "
            f"run, and were analysed again: {quoted(changed)}."
        )
        yield Notice("data-changed", message)
    if gone := [name for name in journal.groups if name not in checksums]:
        message = (
            f"The data have changed since an earlier run in this folder: {quoted(gone)} can no "
            "longer be found in them, and so not in these results."
        )
        yield Notice("data-changed", message)


def _other_settings(path: Path, settings: Mapping[str, Any]) -> Iterator[Notice]:
    """A warning if the folder holds only the work of runs that this one cannot continue."""
    found = {other: read_settings(other) for other in sorted(path.parent.glob(PATTERN))}
    differences = {
        other: sorted(key for key in {*old, *settings} if old.get(key) != settings.get(key))
        for other, old in found.items()
        if old is not None
    }
    if differences:
        other = min(differences, key=lambda each: len(differences[each]))
        named = {"command": "the command", "version": "the version of odefit"}
        what = listed(named.get(key) or flag(key) for key in differences[other])
        message = (
            f"The settings have changed since the earlier run in this folder ({what}), so every "
            f'group was analysed afresh. The earlier results are kept in "{other.name}": the '
            "earlier command brings them back, or the file can be deleted."
        )
        yield Notice("settings-changed", message)
