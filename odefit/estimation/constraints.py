"""What the user says of the parameters: lmfit Parameters, fixed values, starts and bounds."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from odefit.base.errors import InputError, unknown
from odefit.base.result import show
from odefit.models.declaration import Declaration, declare, declare_all, finite, ties
from odefit.models.expression import names

Declared = Mapping[str, Declaration]


def gather(
    params: Any = None,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, Any] | None = None,
    bound: Mapping[str, tuple[float | None, float | None]] | None = None,
) -> dict[str, Declaration]:
    """One declaration for each name. Of an array of starts, it holds the first."""
    for option, table in (("fix", fix), ("start", start), ("bound", bound)):
        if not isinstance(table, Mapping | None):
            raise InputError(f'{option} is a table by name, such as {{"h": …}}, not {table!r}.')
    for name in set(fix or ()) & set(start or ()):
        raise InputError(f"{name} is both fixed and given a start. Drop one of the two.")
    return merged(
        declare_all(params),
        {name: _bounds(name, pair) for name, pair in (bound or {}).items()},
        {n: Declaration(finite(n, np.ravel(v)[0]), vary=True) for n, v in (start or {}).items()},
        {name: Declaration(finite(name, value), vary=False) for name, value in (fix or {}).items()},
    )


def _bounds(name: str, pair: Any) -> Declaration:
    ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
    if len(ends) != 2:
        raise InputError(f"The bounds of {name} are a pair (lower, upper), not {pair!r}.")
    return declare(name, {"min": ends[0], "max": ends[1]})


def merged(*layers: Declared) -> dict[str, Declaration]:
    """Declarations in which each layer overrules those before it."""
    found: dict[str, Declaration] = {}
    for layer in layers:
        for name, said in layer.items():
            found[name] = found.get(name, Declaration()).updated(said)
    return found


def with_helpers(parameters: Iterable[str], declared: Declared) -> tuple[str, ...]:
    """The parameters, then the names that only their ties use. A tie's names must be declared."""
    own, tied = tuple(dict.fromkeys(parameters)), ties(declared)
    helpers = names(*(tied[name] for name in tied if name in own))
    for name in helpers:
        if name not in own and name not in declared:
            raise InputError(f"{unknown('name in a tie', name, own)} Or declare it with a value.")
    uses = {name for name in tied if set(names(tied[name])) <= {*own, *helpers}}
    return tuple(dict.fromkeys((*own, *helpers, *(name for name in tied if name in uses))))


def refuse_unknown(declared: Iterable[str], known: Iterable[str]) -> None:
    choices = dict.fromkeys(known)
    for name in declared:
        if name not in choices:
            raise unknown("parameter", name, choices)


def check(name: str, said: Declaration) -> None:
    """Refuse what lmfit would mend without a word."""
    low = -np.inf if said.min is None else said.min
    high = np.inf if said.max is None else said.max
    span = f"{show(said.min)}:{show(said.max)}"
    if said.expr and (said.min is not None or said.max is not None):
        raise InputError(f'{name} is tied to "{said.expr}", so bound the names in that instead.')
    if low >= high:
        raise InputError(f"The bounds {span} of {name} leave no room. Give lower:upper, or fix it.")
    if said.vary is False and said.value is None and not said.expr:
        raise InputError(f"{name} is fixed but has no value. Give it one.")
    if said.value is not None and not low <= said.value <= high:
        what = "fixed value" if said.vary is False else "start"
        raise InputError(
            f"The {what} {name}={show(said.value, 10)} is outside its bounds {span}. "
            "Move it inside them, or widen the bounds."
        )
