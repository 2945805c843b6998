"""``fit`` and ``compare``."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from odefit.base.errors import one_of
from odefit.base.result import Result
from odefit.data.read_table import read_table
from odefit.data.series import Series
from odefit.data.table import DataTable
from odefit.models.catalogue import DEFAULT_RESPONSES
from odefit.models.formula import TIME
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System
from odefit.series import fitting
from odefit.series.reading import read_for
from odefit.studies.commands import models
from odefit.studies.commands import options as o
from odefit.studies.commands.further import fitted
from odefit.studies.commands.table import among


def fit(options: Mapping[str, Any]) -> Result:
    table, options = _opened(options)
    model = models.one_model(options)
    _refuse_unknown_states([model], options)
    data = _series(table, [model], options)
    return fitted(partial(fitting.fit, model, data, **among(options, o.DESIGN)), options)


def compare(options: Mapping[str, Any]) -> Result:
    table, options = _opened(options)
    whole = models.whole_models(options, "responses" in options)
    responses = options.get("responses", () if whole else DEFAULT_RESPONSES)
    _refuse_unknown_states([*whole, PredatorPrey()] if responses else whole, options)
    data = _series(table, [PredatorPrey()] if responses else whole, options)
    keywords = models.parts(options) | among(options, o.DESIGN)
    return fitted(partial(fitting.compare, [*responses, *whole], data, **keywords), options)


def _opened(options: Mapping[str, Any]) -> tuple[DataTable, dict[str, Any]]:
    """The table, and the options with an inflow or harvest that names a column made a forcing."""
    table = read_table(options["data"], **among(options, o.FILE.without("where")))
    declared = (options.get(key, ()) for key in ("fix", "start", "bound", "forcing"))
    taken, found = {TIME, "N", "P"}.union(*declared), dict(options)
    for name in ("inflow", "harvest"):
        if name in options and options[name] not in taken and table.matches(options[name]):
            header = table.column(options[name], o.flag(name)).header
            found |= {name: name, "forcing": {**found.get("forcing", {}), name: header}}
    return table, found


def _refuse_unknown_states(systems: Sequence[System], options: Mapping[str, Any]) -> None:
    states = dict.fromkeys(state for system in systems for state in system.states)
    for state in options.get("column", ()):
        one_of("state in --column", state, states)


def _series(table: DataTable, systems: Sequence[System], options: Mapping[str, Any]) -> Series:
    """Read for the model with the most states: the others must find theirs among those."""
    largest = max(systems, key=lambda system: len(system.states))
    columns = among(options, o.FILE.only("where"), o.COLUMNS, o.SERIES_COLUMNS)
    return read_for(largest, table, options.get("observe"), **columns)
