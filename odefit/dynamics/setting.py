"""What the user gives an analysis of dynamics, checked at the door."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.dynamics.field import Field, field_for
from odefit.dynamics.newton import spread
from odefit.models.declaration import Declaration, finite, ties
from odefit.models.expression import evaluate, names
from odefit.models.system import System
from odefit.models.values import values_for

Ranges = Mapping[str, tuple[float, float]]

# A system is tried at this many states, over these decades either side of 1, for their signs.
TRIALS, DECADES = 256, 9


def check_autonomous(model: System, what: str) -> None:
    if not isinstance(model, System):
        raise InputError(f"{model!r} is not a model. Build one, as in PredatorPrey('holling2').")
    if not model._autonomous:
        raise InputError(
            f"The equations depend on the time t, so the system has no fixed {what}. Put a "
            "constant in place of the term in t, or follow the system through time with simulate."
        )


def parameter_rows(
    model: System, params: Mapping[str, Any], varied: Mapping[str, Array] | None = None
) -> Array:
    """The values ``[..., parameter]``. Parameters that are tied to a varied one follow it."""
    given, varied = params, varied or {}
    if isinstance(params, Mapping):
        for name, value in params.items():
            if not hasattr(value, "vary") and np.ndim(value):
                raise InputError(f"{name} has several values. Give one, or vary it by bifurcation.")
        used = (*model.parameters, *names(*ties(model._declared).values()))
        changed = {**varied, **_followers(params, varied)}
        given = {**params, **{name: value for name, value in changed.items() if name in used}}
    values = values_for(model, given, model.parameters)
    shape = np.broadcast_shapes(*map(np.shape, varied.values()))
    rows = np.empty((*shape, len(values)))
    for i, column in enumerate(values.values()):
        rows[..., i] = column
    return rows


def rows_along(model: System, params: Mapping[str, Any], name: str) -> Callable[[Array], Array]:
    """``parameter_rows`` as a function of one parameter's values, to be called many times."""
    if name in tie_sources(model, params):
        return lambda values: parameter_rows(model, params, {name: values})
    held = parameter_rows(model, params, {name: np.ones(1)})
    varies = np.array(model.parameters) == name
    return lambda values: np.where(varies, values[:, None], held)


def _declared(params: Mapping[str, Any]) -> dict[str, Declaration]:
    given = params.items() if isinstance(params, Mapping) else ()
    return {name: Declaration(expr=value.expr) for name, value in given if hasattr(value, "expr")}


def tie_sources(model: System, params: Mapping[str, Any]) -> tuple[str, ...]:
    """The names that parameters are tied to, which can be varied as well as they can."""
    return names(*ties({**model._declared, **_declared(params)}).values())


def _followers(params: Mapping[str, Any], varied: Mapping[str, Array]) -> dict[str, Array]:
    """New values for those of a fit's parameters that are tied to the varied ones."""
    tied = ties({name: said for name, said in _declared(params).items() if name not in varied})
    known = {**{name: getattr(value, "value", value) for name, value in params.items()}, **varied}
    return {n: evaluate([tie], known)[0] for n, tie in tied.items() if set(names(tie)) & {*varied}}


def initial_state(model: System, params: Mapping[str, Any]) -> Array:
    """The initial state as one row, or no rows unless all of it is known."""
    if not all(name in params or name in model._declared for name in model._initials):
        return np.empty((0, len(model.states)))
    try:
        return np.array([list(values_for(model, params, model._initials).values())], dtype=float)
    except InputError:
        return np.empty((0, len(model.states)))


def checked_range(name: str, ends: Any) -> tuple[float, float]:
    if isinstance(ends, str) or np.shape(ends) != (2,):
        raise InputError(f"The range of {name} is {ends!r}. Give its two ends, as in (1, 5).")
    low, high = (finite(name, end) for end in ends)
    if not low < high:
        raise InputError(f"The range of {name} runs from {low:g} to {high:g}. Put the lower first.")
    return low, high


def checked_ranges(model: System, ranges: Ranges | None) -> dict[str, tuple[float, float]]:
    if not isinstance(ranges, Mapping | None):
        raise InputError(f'Ranges go by state, as in {{"N": (0, 5)}}, not {ranges!r}.')
    return {
        one_of("state", name, model.states): checked_range(name, ends)
        for name, ends in (ranges or {}).items()
    }


@np.errstate(all="ignore")
def field_at(model: System, p: Array, lowest: float = 0) -> Field:
    """The field, whose states are populations unless the equations or the user say otherwise.

    They are not if ``lowest``, the least state that the user gave, is negative; if a state can
    fall through zero; or if the equations cannot tell a state from its negative.
    """
    field = field_for(model)
    if model._populations:
        return field
    if lowest < 0:
        return field_for(model, True)
    rows = p.reshape(int(np.prod(p.shape[:-1])), p.shape[-1])
    rows = rows[np.linspace(0, len(rows) - 1, TRIALS).astype(int)]
    x = 10 ** (DECADES * spread(TRIALS, field.n))
    rates = field.budget(x, rows).rates
    for i, own in enumerate(np.eye(field.n)):
        falls = (field.budget(x * (1 - own), rows).imbalance[:, i] < -1e-9).any()
        mirror = 1 - 2 * own
        if falls or np.allclose(field.budget(x * mirror, rows).rates, rates * mirror, atol=0):
            return field_for(model, True)
    return field
