"""The responses that a user asks for, as problems."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from odefit.base.errors import InputError
from odefit.estimation.constraints import Declared, refuse_unknown
from odefit.feeding.evidence import Evidence
from odefit.feeding.problem import ResponseProblem
from odefit.models.parts import Response, response, response_list

Kind = TypeVar("Kind", bound=ResponseProblem)

_B_TERM = re.compile(r"\bb\s*\*\s*P\b|\bP\s*\*\s*b\b(?!\s*(\^|\*\*))")


def response_names(typed: str | Iterable[str] | None, default: Sequence[str]) -> list[str]:
    """Each once, in the order given."""
    if typed is None:
        return list(default)
    items = list(typed) if isinstance(typed, Iterable) and not isinstance(typed, str) else [typed]
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"A response is a name or a formula in quotes, not {item!r}.")
    return list(dict.fromkeys(response_list(items)))


def build_problem(kind: type[Kind], typed: str, evidence: Evidence, declared: Declared) -> Kind:
    part = response(typed)
    if evidence.settings.get("others_interfere"):
        part = _among_others(part)
    return kind(part, evidence, declared)


def build_problems(
    kind: type[Kind], typed: Sequence[str], evidence: Evidence, declared: Declared
) -> list[Kind]:
    """What is declared of a parameter holds in each response that has it, and one must."""
    problems = [build_problem(kind, name, evidence, declared) for name in typed]
    refuse_unknown(declared, [name for problem in problems for name in problem.space.names])
    return problems


def _among_others(part: Response) -> Response:
    """The response with P − 1 for P wherever b multiplies it."""
    entry = part.entry
    formula, computed = (_B_TERM.sub("b*(P - 1)", f or "") for f in (entry.formula, entry.computed))
    if formula == entry.formula:
        return part
    # Strong interference among the others is no longer a function of N/P.
    limits = {limit: left for limit, left in entry.limits.items() if limit != "b→∞"}
    changed = replace(entry, formula=formula, computed=computed or None, limits=limits, twin=None)
    return replace(part, entry=changed)
