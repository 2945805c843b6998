"""``fit`` and ``compare``."""

from collections.abc import Mapping, Sequence
from typing import Any

from odefit.base.result import Result
from odefit.data.read_series import read_series
from odefit.data.read_table import read_table
from odefit.data.series import Series
from odefit.data.table import DataTable
from odefit.models.catalogue import DEFAULT_RESPONSES
from odefit.models.formula import TIME
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System
from odefit.series import fitting
from odefit.studies.commands import models
from odefit.studies.commands import options as o
from odefit.studies.commands.table import among


def fit(options: Mapping[str, Any]) -> Result:
    whole = [models.one_model(options)] if "model" in options else []
    data, options = _read(options, whole)
    return fitting.fit(models.one_model(options), data, **_keywords(options))


def compare(options: Mapping[str, Any]) -> Result:
    whole = models.whole_models(options)
    responses = options.get("responses", () if whole else DEFAULT_RESPONSES)
    data, options = _read(options, [] if responses else whole)
    keywords = models.parts(options) | _keywords(options)
    return fitting.compare([*responses, *whole], data, **keywords)


def _keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    return among(options, o.DESIGN, o.SEARCH, o.UNCERTAINTY, o.WORK) | models.constraints(options)


def _read(options: Mapping[str, Any], whole: Sequence[System]) -> tuple[Series, dict[str, Any]]:
    """The series for these models, and the options with their columns turned into forcing."""
    general = [model for model in whole if not isinstance(model, PredatorPrey)]
    states = list(dict.fromkeys(state for model in general for state in model.states))
    table = read_table(options["data"], **among(options, o.FILE.without("where")))
    columns = among(options, o.FILE.only("where"), o.COLUMNS, o.SERIES_COLUMNS)
    return read_series(table, states=states or None, **columns), _with_forcing(options, table)


def _with_forcing(options: Mapping[str, Any], table: DataTable) -> dict[str, Any]:
    """An inflow or harvest that names a column becomes a parameter that follows that column."""
    found = dict(options)
    taken = {TIME, "N", "P"}.union(
        *(options.get(k, ()) for k in ("fix", "start", "bound", "forcing"))
    )
    for name in ("inflow", "harvest"):
        if name in options and options[name] not in taken and table.matches(options[name]):
            header = table.column(options[name], o.flag(name)).header
            found |= {name: name, "forcing": {**found.get("forcing", {}), name: header}}
    return found
