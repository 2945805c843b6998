"""A table read as the series that a model is to be fitted to."""

from collections.abc import Mapping
from typing import Any

from odefit.base.errors import InputError
from odefit.data.read_series import read_series
from odefit.data.read_table import read_table
from odefit.data.series import Series
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System

_OF_THE_FILE = ("sheet", "encoding", "decimal", "date_order")
_OF_THE_STATES = ("prey_column", "predator_column", "column")


def read_for(model: System, source: Any, observe: Any = None, **reading: Any) -> Series:
    """``read_series``, for a model's states. With indices to ``observe``, none need be counted."""
    table = read_table(source, **{key: reading.pop(key, None) for key in _OF_THE_FILE})
    states = None if isinstance(model, PredatorPrey) else model.states
    try:
        return read_series(table, states=states, **reading)
    except InputError:
        if not isinstance(observe, Mapping) or not observe or any(map(reading.get, _OF_THE_STATES)):
            raise
        # A state's column that is faulty must not go unremarked.
        names = (*model.states, "prey", "predator")
        if any(c.header not in observe for name in names for c in table.matches(name)):
            raise
    return read_series(table, **{**reading, "column": {header: header for header in observe}})
