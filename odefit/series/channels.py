"""Which column of the data observes what in the model."""

from dataclasses import dataclass

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice
from odefit.base.result import listed, show
from odefit.data.series import Series
from odefit.models.expression import Expr, names, symbol
from odefit.models.formula import parse
from odefit.models.system import System
from odefit.series.design import Design


@dataclass(frozen=True, eq=False)
class Channel:
    """An observed column. ``name`` is its state or, for an index, the column's own name."""

    name: str
    label: str
    values: Array
    errors: Array | None
    formula: Expr
    # The state's place, unless the column is a formula of the states.
    state: int | None


def match_channels(
    model: System, data: Series, design: Design
) -> tuple[list[Channel], list[Notice]]:
    """The channels, states first, and what had to be assumed or left out."""
    indices = [_index(model, data, column, text) for column, text in design.observe.items()]
    columns, notices = _state_columns(model, data, [channel.values for channel in indices])
    direct = [
        _channel(data, state, columns[state], symbol(state), i)
        for i, state in enumerate(model.states)
        if state in columns
    ]
    found = [channel for channel in (*direct, *indices) if not np.isnan(channel.values).all()]
    if not found:
        raise InputError(
            f"No column of {data.source} has values for {listed(model.states, 'or')}. "
            "Name one with --column STATE=NAME, or give a formula with --observe."
        )
    for key, values in data.values.items():
        if not np.isnan(values).all() and not any(values is c.values for c in found):
            message = (
                f'The column "{data.labels[key]}" is not fitted, since it matches no state. '
                "To fit it, use --column STATE=NAME or --observe."
            )
            notices.append(Notice("unused-column", message))
    for channel in found:
        _refuse_negatives(model, data, design, channel)
    return found, notices


def _state_columns(
    model: System, data: Series, taken: list[Array]
) -> tuple[dict[str, Array], list[Notice]]:
    def free(values: Array) -> bool:
        return not any(values is other for other in taken)

    headed = {
        **data.covariates,
        **{h: data.values[k] for k, h in data.headers.items() if k in data.values},
    }
    # What the reader was told, or worked out, outranks a header that happens to be a state's name.
    keyed = {s: data.values[s] for s in model.states if s in data.values}
    if keyed and len(keyed) < len(model.states) and all(s in headed for s in model.states):
        keyed = {}
    taken = [*taken, *keyed.values()]
    named = {
        s: headed[s] for s in model.states if s in headed and s not in keyed and free(headed[s])
    }
    taken = taken[: len(taken) - len(keyed)]
    found = {state: values for state, values in {**named, **keyed}.items() if free(values)}
    if found or taken or not len(model.states) == len(data.values) <= 2:
        return found, []
    pairs = list(zip(model.states, data.values, strict=True))
    assumed = listed(f'{state} is "{data.labels[key]}"' for state, key in pairs)
    message = f"No header names a state, so it was assumed that {assumed}. Use --column STATE=NAME."
    return {state: data.values[key] for state, key in pairs}, [Notice("assumed-columns", message)]


def _index(model: System, data: Series, column: str, text: str) -> Channel:
    formula = parse(text)
    if not set(names(formula)) & set(model.states):
        raise InputError(
            f'The formula "{text}" for "{column}" uses no state. Write it in '
            f"{listed(model.states, 'or')}, such as q*{model.states[0]}."
        )
    state = model.states.index(formula.leaf) if formula.op == "name" else None
    name = f"{column} index" if column in (*model.states, "time", "experiment") else column
    return _channel(
        data, name if state is None else formula.leaf, data.column(column), formula, state
    )


def _channel(data: Series, name: str, values: Array, formula: Expr, state: int | None) -> Channel:
    key = next((key for key, column in data.values.items() if column is values), "")
    header = next((header for header, column in data.covariates.items() if column is values), name)
    return Channel(name, data.labels.get(key, header), values, data.errors.get(key), formula, state)


def _refuse_negatives(model: System, data: Series, design: Design, channel: Channel) -> None:
    counted = channel.name in model._populations or design.objective not in (
        "sd",
        "plain",
        "relative",
    )
    for row in np.flatnonzero(channel.values < 0)[: int(counted)]:
        raise InputError(
            f'{data.place(row)}: {show(channel.values[row])} in "{channel.label}" is negative, and a '
            "count cannot be. Correct it, or leave the cell empty if it marks a missing value."
        )
