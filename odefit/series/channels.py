"""Which column of the data observes what in the model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice
from odefit.base.result import listed, show
from odefit.data.populations import ROLES
from odefit.data.series import Series
from odefit.models.expression import Expr, names, symbol
from odefit.models.formula import parse
from odefit.models.system import System
from odefit.series.design import SIGNED_OBJECTIVES, Design
from odefit.series.events import Event


@dataclass(frozen=True, eq=False)
class Channel:
    """An observed column. ``name`` is its state or, for an index, the column's own name."""

    name: str
    label: str
    values: Array
    errors: Array | None
    formula: Expr
    # The state's place, unless the column is an index.
    state: int | None


def match_channels(
    model: System, data: Series, design: Design, events: Sequence[Event]
) -> tuple[list[Channel], list[Notice]]:
    """The channels, states first, and what had to be assumed or left out."""
    indices = {column: _formula(model, data, column, x) for column, x in design.observe.items()}
    # The reader may have taken a forcing, or an event's column, for a population.
    causes = [data.column(column) for column in design.forcing.values()]
    causes += [column for event in events for column in event.columns]
    columns, notices = _state_columns(model, data, [*map(data.column, indices), *causes])
    columns = {state: values for state, values in columns.items() if not np.isnan(values).all()}
    for column, formula in list(indices.items()):
        if formula.op == "name" and formula.leaf not in columns:
            columns[indices.pop(column).leaf] = data.column(column)
    found = [
        _channel(data, state, columns[state], symbol(state), i)
        for i, state in enumerate(model.states)
        if state in columns
    ]
    for column, formula in indices.items():
        name = f"{column} index" if column in (*model.states, "time", "experiment") else column
        found.append(_channel(data, name, data.column(column), formula, None))
    if not found:
        raise InputError(
            f"No column of {data.source} has values for {listed(model.states, 'or')}. "
            "Name one with --column STATE=NAME, or give a formula with --observe."
        )
    for channel in found:
        _refuse_negatives(model, data, design, channel)
    used = [*causes, *(channel.values for channel in found)]
    return found, [*notices, *_unused(model, data, used)]


def spare_columns(data: Series, channels: Sequence[Channel]) -> list[str]:
    """The headers of the columns that are not fitted."""
    fitted = [channel.values for channel in channels]
    spare = [header for header, column in _headed(data).items() if not _among(column, fitted)]
    return [*spare, *data.unreadable]


def _among(column: Array, columns: Iterable[Array]) -> bool:
    return any(column is other for other in columns)


def _headed(data: Series) -> dict[str, Array]:
    counted = {key: values for key, values in data.values.items() if not np.isnan(values).all()}
    return {**data.covariates, **{data.headers.get(key, key): counted[key] for key in counted}}


def _state_columns(
    model: System, data: Series, taken: list[Array]
) -> tuple[dict[str, Array], list[Notice]]:
    """What the reader was told, or worked out, outranks a header that is a state's name."""
    headed = _headed(data)
    # In a series built by hand, "prey" and "predator" stand for N and P.
    keys = {s: s if s in data.values or s in headed else ROLES.get(s, s) for s in model.states}
    keyed = {state: data.values[key] for state, key in keys.items() if key in data.values}
    if len(keyed) < len(model.states) and all(state in headed for state in model.states):
        keyed = {}
    named = {s: headed[s] for s in model.states if s in headed}
    named = {s: values for s, values in named.items() if not _among(values, keyed.values())}
    found = {s: values for s, values in (named | keyed).items() if not _among(values, taken)}
    left = [key for key, values in data.values.items() if not _among(values, taken)]
    if found or not len(model.states) == len(left) == len(data.values) <= 2:
        return found, []
    pairs = list(zip(model.states, left, strict=True))
    assumed = listed(f'{state} is "{data.labels[key]}"' for state, key in pairs)
    message = f"No header names a state, so it was assumed that {assumed}. Use --column STATE=NAME."
    return {state: data.values[key] for state, key in pairs}, [Notice("assumed-columns", message)]


def _formula(model: System, data: Series, column: str, text: str) -> Expr:
    formula = parse(text)
    if not set(names(formula)) & set(model.states):
        raise InputError(
            f'The formula "{text}" for "{column}" uses no state. Write it in '
            f"{listed(model.states, 'or')}, such as q*{model.states[0]}."
        )
    if np.isnan(data.column(column)).all():
        raise InputError(f'The column "{column}" has no values. Leave it out of --observe.')
    return formula


def _channel(data: Series, name: str, values: Array, formula: Expr, state: int | None) -> Channel:
    key = next((key for key, column in data.values.items() if column is values), "")
    header = next((header for header, column in data.covariates.items() if column is values), name)
    return Channel(name, data.labels.get(key, header), values, data.errors.get(key), formula, state)


def _unused(model: System, data: Series, used: list[Array]) -> Iterator[Notice]:
    for key, values in data.values.items():
        forcing = data.headers.get(key, key) in model.parameters
        if not (np.isnan(values).all() or _among(values, used) or forcing):
            message = (
                f'The column "{data.labels[key]}" is not fitted, since it matches no state. '
                "To fit it, use --column STATE=NAME or --observe."
            )
            yield Notice("unused-column", message)


def _refuse_negatives(model: System, data: Series, design: Design, channel: Channel) -> None:
    if channel.name not in model._populations and design.objective in SIGNED_OBJECTIVES:
        return
    for row in np.flatnonzero(channel.values < 0).tolist():
        raise InputError(
            f'{data.place(row)}: {show(channel.values[row])} in "{channel.label}" is negative, and '
            "a count cannot be. Correct it, or leave the cell empty if it marks a missing value."
        )
