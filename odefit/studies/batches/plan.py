"""What the groups of a batch share: one table, one reading of its columns, one set of options."""

import hashlib
import inspect
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from odefit.base.errors import InputError, Notice
from odefit.base.result import plain
from odefit.base.version import VERSION
from odefit.data.populations import ROLES
from odefit.data.read_series import read_series
from odefit.data.read_table import read_table
from odefit.data.series import Series
from odefit.data.suspicions import check_names
from odefit.data.table import DataTable, groups, select
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System
from odefit.series.reading import read_for
from odefit.studies.commands import models
from odefit.studies.commands.options import FILE
from odefit.studies.commands.table import among

# So many groups vote on which columns hold the prey and the predators.
VOTERS = 25


@dataclass(frozen=True)
class Plan:
    """``options`` name no file, so that they mean the same on any machine."""

    command: str
    options: Mapping[str, Any]
    table: DataTable
    by: str

    def groups(self) -> Iterator[tuple[str, DataTable]]:
        """What is said of the whole file is left to the batch, which says it once."""
        return groups(replace(self.table, notes=(), warnings=()), self.by)

    def settings(self) -> dict[str, Any]:
        """All that a group's result depends on, besides its rows."""
        return plain({"command": self.command, "by": self.by, "version": VERSION, **self.options})


def plan_batch(command: str, options: Mapping[str, Any], by: str) -> Plan:
    table = read_table(options["data"], **among(options, FILE.without("where")))
    table = select(table, options.get("where"))
    read = {"data", *among(options, FILE)}
    shared = {name: value for name, value in options.items() if name not in read}
    shared |= models.constraints(options)
    whole = models.whole_models(options, "responses" in options)
    if whole:
        shared["model"] = [model._recipe() for model in whole]
    if command in ("fit", "feeding"):
        shared.setdefault("intervals", "wald")
    names, account = table.column(by, "--by"), table.account()
    check_names(names, account)
    plan = Plan(command, shared, replace(table, warnings=tuple(account.warnings)), names.header)
    if command == "feeding":
        return plan
    candidates = [PredatorPrey()] if "responses" in options or not whole else whole
    return _with_one_reading(plan, max(candidates, key=lambda model: len(model.states)))


def _with_one_reading(plan: Plan, model: System) -> Plan:
    """Name the columns and the time unit that most groups suggest, so that none guesses alone."""
    readings = _readings(plan, model)
    voters = list(islice((each for each in readings if len(each.headers) > 1), VOTERS))
    voters = voters or list(islice(_readings(plan, model), VOTERS))
    if not voters:
        return plan
    votes = [(tuple(each.headers.items()), each.time_unit) for each in voters]
    winner = voters[votes.index(Counter(votes).most_common(1)[0][0])]
    settled = {"time_unit": winner.time_unit} if winner.time_unit else {}
    guesses: list[Notice] = []
    if isinstance(model, PredatorPrey):
        roles = (key for key in ROLES if key not in plan.options.get("column", ()))
        settled |= {f"{ROLES[k]}_column": winner.headers[k] for k in roles if k in winner.headers}
        guesses = [notice for notice in winner.warnings if notice.code == "assumed-columns"]
    table = replace(plan.table, warnings=(*plan.table.warnings, *guesses))
    return replace(plan, options={**settled, **plan.options}, table=table)


def _readings(plan: Plan, model: System) -> Iterator[Series]:
    keywords = inspect.signature(read_series).parameters
    reading = {name: value for name, value in plan.options.items() if name in keywords}
    for _, rows in plan.groups():
        # The group's own analysis reports what is wrong with it.
        with suppress(InputError):
            yield read_for(model, rows, plan.options.get("observe"), **reading)


def checksum(table: DataTable) -> str:
    """Of the cells, of how they are read, and of where they stand, which messages quote."""
    design = table.bundled.design if table.bundled else None
    digest = hashlib.sha256(json.dumps([table.source, table.lines.tolist(), design]).encode())
    for column in table.columns:
        reading = column.header, column.named, column.numeric, column.decimal, column.date_orders
        digest.update(json.dumps([*reading, column.cells.tolist()], default=str).encode())
    return digest.hexdigest()
