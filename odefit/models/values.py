"""Numbers for a model's parameters, from what the user gives and what the model declares."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from odefit.base.errors import InputError, Notice, unknown
from odefit.base.result import listed
from odefit.models.declaration import finite, ties
from odefit.models.expression import evaluate, names
from odefit.models.system import System


def values_for(model: System, params: Mapping[str, Any], needed: Sequence[str]) -> dict[str, Any]:
    """A finite number, or an array of them, for each needed name.

    A misspelt name is refused, except among ``lmfit.Parameters``: those of a fit may hold error
    scales and the like, which the equations do not use.
    """
    if not isinstance(params, Mapping):
        raise InputError(f'Parameter values are a table such as {{"r": 0.8}}, not {params!r}.')
    tied = ties(model._declared)
    known = dict.fromkeys((*model.parameters, *model._initials, *needed, *names(*tied.values())))
    found = {name: said.value for name, said in model._declared.items() if said.value is not None}
    for name, value in params.items():
        if name not in known and not hasattr(value, "vary"):
            raise unknown("parameter", name, known)
        found[name] = _numbers(name, getattr(value, "value", value))
    for name, tie in tied.items():
        if name not in params and all(other in found for other in names(tie)):
            found[name] = _numbers(name, evaluate([tie], found)[0])
    wanted = [n for name in needed if name not in found for n in _sources(name, tied)]
    if missing := [name for name in dict.fromkeys(wanted) if name not in found]:
        example = ",".join(f"{name}=…" for name in missing)
        raise InputError(f"No value for {listed(missing)}. Give one, as in --set {example}.")
    return {name: found[name] for name in needed}


def out_of_range(model: System, values: Mapping[str, Any]) -> list[Notice]:
    """A warning if any of the catalogue's parameters, which are all positive, is negative."""
    wrong = [name for name in model._meanings if np.any(np.less(values.get(name, 0), 0))]
    if not wrong:
        return []
    named = listed(f"{name} ({model._meanings[name]})" for name in wrong)
    return [Notice("negative-value", f"A negative value was given for {named}. Check the sign.")]


def _sources(name: str, tied: Mapping[str, Any]) -> tuple[str, ...]:
    return names(tied[name]) if name in tied else (name,)


def _numbers(name: str, value: Any) -> Any:
    if isinstance(value, float | int | str) or np.ndim(value) == 0:
        return finite(name, value)
    try:
        array = np.asarray(value, dtype=float)
        if np.isfinite(array).all():
            return array
    except (TypeError, ValueError):
        pass
    raise InputError(f"The values for {name} are not all finite numbers. Remove or mend them.")
