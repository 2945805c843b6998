"""What is said of a parameter before any fit, in lmfit's terms."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from odefit.base.errors import InputError, one_of
from odefit.models.algebra import lower
from odefit.models.expression import Expr, names
from odefit.models.formula import check_name, parse

_FIELDS = ("value", "min", "max", "vary", "expr")


@dataclass(frozen=True)
class Declaration:
    """A value to start from or hold, bounds, or a tie to other parameters. None is unsaid."""

    value: float | None = None
    min: float | None = None
    max: float | None = None
    vary: bool | None = None
    expr: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    def updated(self, other: "Declaration") -> "Declaration":
        """This one, overruled by whatever the other says."""
        untied = replace(self, expr=None) if other.vary is False else self
        return replace(untied, **other.to_dict())


def finite(name: str, value: Any) -> float:
    """A parameter's value as a number."""
    try:
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f'The value "{value}" for {name} is not a finite number. Give one, like 0.5.')


def declare(name: str, said: Any) -> Declaration:
    """From a number (a start), a table with lmfit's keys, or an ``lmfit.Parameter``."""
    check_name(name, "parameter")
    if isinstance(said, Declaration):
        return said
    if hasattr(said, "vary"):
        value = said.value if math.isfinite(said.value) else None
        fields = {"value": value, "min": said.min, "max": said.max, "vary": said.vary}
        said = {"expr": said.expr} if said.expr else fields
    if not isinstance(said, Mapping):
        return Declaration(value=finite(name, said))
    found = {one_of(f"setting of {name}", key, _FIELDS): said[key] for key in said}
    for key, unbounded in (("value", None), ("min", -math.inf), ("max", math.inf)):
        if found.get(key) is not None:
            found[key] = None if found[key] == unbounded else finite(name, found[key])
    if not isinstance(found.get("vary"), bool | None):
        raise InputError(f'"vary" of {name} is "{found["vary"]}". Write true or false.')
    if found.get("expr") is not None:
        parse(found["expr"])
        found["expr"] = str(found["expr"])
    return Declaration(**found)


def declare_all(said: Any) -> dict[str, Declaration]:
    """From a mapping of names to whatever ``declare`` takes, such as ``lmfit.Parameters``."""
    if not isinstance(said, Mapping | None):
        raise InputError(f"Parameters are a table of names and values, not {said!r}.")
    return {name: declare(name, value) for name, value in (said or {}).items()}


def ties(declared: Mapping[str, Declaration]) -> dict[str, Expr]:
    """Each tied parameter as an expression of parameters that are not tied."""
    formulas = {name: parse(said.expr) for name, said in declared.items() if said.expr}
    sorter = TopologicalSorter({name: names(formula) for name, formula in formulas.items()})
    try:
        order = [name for name in sorter.static_order() if name in formulas]
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise InputError(f"Parameters are tied in a circle ({circle}). Remove one tie.") from None
    resolved: dict[str, Expr] = {}
    for name in order:
        resolved[name] = lower(formulas[name], resolved)
    return resolved
