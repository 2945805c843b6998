"""The parts of a predator-prey model, each from a catalogue name or a user's formula."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace

from odefit.base.errors import InputError, unknown
from odefit.models import catalogue
from odefit.models.algebra import lower, where_positive
from odefit.models.catalogue import Entry
from odefit.models.declaration import Declaration
from odefit.models.expression import Expr, names, symbol
from odefit.models.formula import TIME, as_factor, parse, split_list, substitute

# The parameter that each modifier brings.
MODIFIERS = {"refuge": "v", "interference": "b"}
_EXPOSED = "max(N - v, 0)"


@dataclass(frozen=True)
class Part:
    """A formula, the text that the user gave for it, and what the catalogue knows of it."""

    typed: str
    entry: Entry
    # The parameters that the catalogue named, as opposed to the user.
    built_in: tuple[str, ...]

    @property
    def formula(self) -> str:
        return self.entry.formula

    @property
    def parameters(self) -> tuple[str, ...]:
        return _parameters(self.formula)

    def lowered(self, replace: Mapping[str, Expr] | None = None) -> Expr:
        return lower(parse(self.entry.computed or self.formula), replace)


@dataclass(frozen=True)
class Response(Part):
    """A functional response g(N, P)."""

    # The prey within the predators' reach, as a formula.
    exposed: str = "N"

    def intake(self, replace: Mapping[str, Expr] | None = None) -> Expr:
        """g, which is zero where there are no prey to eat."""
        return where_positive(self._needs(replace), self.lowered(replace))

    def flux(self, replace: Mapping[str, Expr] | None = None) -> Expr:
        """g·P, which is zero where either population is."""
        product = lower(parse("g*P"), {**(replace or {}), "g": self.lowered(replace)})
        return where_positive(self._needs(replace, "P"), product)

    def _needs(self, replace: Mapping[str, Expr] | None, *more: str) -> list[Expr]:
        return [lower(parse(text), replace) for text in dict.fromkeys((self.exposed, "N", *more))]

    def identity(self, declared: Mapping[str, Declaration]) -> Hashable:
        """Equal for two responses that draw the same curves, given what is said of parameters."""
        said = {name: declared.get(name, Declaration()) for name in self.parameters}
        unaltered = all(said[name] == self.entry.declared.get(name, Declaration()) for name in said)
        if self.entry.twin and unaltered:
            return response(self.entry.twin).identity({})
        # A formula is the same whatever its parameters are called.
        numbered = {name: symbol(f"{place}") for place, name in enumerate(self.parameters)}
        return lower(parse(self.formula), numbered), tuple(said.values())

    def derived(self) -> dict[str, Expr]:
        """The greatest intake and the half-saturation density, where they exist."""
        formulas = {"greatest_intake": self.entry.greatest, "half_saturation": self.entry.half}
        return {name: lower(parse(text)) for name, text in formulas.items() if text}


def _parameters(formula: str) -> tuple[str, ...]:
    return tuple(name for name in names(parse(formula)) if name not in ("N", "P", "g", TIME))


def _part(what: str, typed: str, entries: Mapping[str, Entry], needs: tuple[str, ...]) -> Part:
    if not isinstance(typed, str):
        raise InputError(f"A {what} is a name or a formula in quotes, not {typed!r}.")
    key = re.sub(r"[\s_–]+", "-", typed.strip().lower())
    for entry in entries.values():
        if key in (entry.name, *entry.aliases):
            return Part(typed, entry, _parameters(entry.formula))
    words = re.findall(r"\w+", substitute(typed, {}))
    if not set(needs) & set(words) and not re.search(r"[*/^()]", typed):
        raise InputError(f"{unknown(what, typed, entries)} Or give a formula in {needs[0]}.")
    used = names(parse(typed))
    if not set(needs) & set(used):
        raise InputError(
            f'The {what} "{typed}" does not use {needs[0]}. Write N for prey and P for predators.'
        )
    if "g" in used and "g" not in needs:
        raise InputError(f'In "{typed}", g is the name of the response. Call the parameter g_.')
    return Part(typed, Entry(typed, substitute(typed.strip(), {})), ())


def growth_law(typed: str) -> Part:
    return _part("growth law", typed, catalogue.GROWTH_LAWS, ("N",))


def predator_equation(typed: str) -> Part:
    return _part("predator equation", typed, catalogue.PREDATOR_EQUATIONS, ("P", "g"))


def response(typed: str) -> Response:
    """A catalogue name or a formula in N and P, with any of ``+refuge`` and ``+interference``."""
    base, plus, last = typed.rpartition("+") if isinstance(typed, str) else ("", "", "")
    modifier = last.strip().lower()
    if plus and modifier in MODIFIERS:
        return _modified(response(base), modifier, typed)
    if plus and re.fullmatch(r"[\w\s+-]+", typed) and "N" not in re.findall(r"\w+", typed):
        response(base)
        raise unknown("modifier", last, MODIFIERS)
    part = _part("response", typed, catalogue.RESPONSES, ("N",))
    return Response(part.typed, part.entry, part.built_in)


def _modified(base: Response, modifier: str, typed: str) -> Response:
    added, entry = MODIFIERS[modifier], base.entry
    if added in base.parameters:
        raise InputError(
            f'"{typed}": +{modifier} brings the parameter {added}, which "{base.typed}" has '
            "already. Leave the modifier out, or write the whole formula with another name."
        )

    def rewritten(formula: str) -> str:
        if modifier == "refuge":
            return substitute(formula, {"N": _EXPOSED})
        return f"{as_factor(formula)}/(1 + b*P)"

    refuge = modifier == "refuge"
    entry = replace(
        entry,
        name=f"{entry.name}+{modifier}",
        formula=rewritten(entry.formula),
        computed=entry.computed and rewritten(entry.computed),
        greatest=entry.greatest if refuge else None,
        half=entry.half and (f"{entry.half} + v" if refuge else entry.half),
        limits={f"{added}→0": entry.name},
        twin=entry.twin and f"{entry.twin}+{modifier}",
    )
    return Response(typed, entry, (*base.built_in, added), _EXPOSED if refuge else base.exposed)


def response_list(typed: str | Iterable[str]) -> list[str]:
    """The responses in a list or a comma-separated text, with ``all`` written out."""
    items = [
        item for text in ([typed] if isinstance(typed, str) else typed) for item in split_list(text)
    ]
    if not items:
        raise InputError("The list of responses is empty. Name at least one, such as holling2.")
    return [
        name for item in items for name in (catalogue.ALL_RESPONSES if item == "all" else [item])
    ]
