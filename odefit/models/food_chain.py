"""Food chains: each level eats the one below through its own response."""

from collections.abc import Mapping, Sequence
from typing import Any

from odefit.base.errors import InputError
from odefit.models import parts
from odefit.models.algebra import add, lower, mul, sub, where_positive
from odefit.models.catalogue import MEANINGS
from odefit.models.declaration import Declaration, declare_all
from odefit.models.expression import Expr, symbol
from odefit.models.formula import as_factor, check_name, parse, split_list, substitute
from odefit.models.system import System

_LETTERS = "NPQRSTUVWXYZ"


class FoodChain(System):
    """A chain with one response for each link, from the bottom up.

    The states are N, P, Q, R… unless ``states`` names them. In a response N is the eaten level and
    P the eater, and a link's parameters carry the eater's name: ``a_P``, ``e_P``, ``mu_Q``.
    """

    def __init__(
        self,
        responses: Sequence[str],
        *,
        growth: str = "logistic",
        states: Sequence[str] | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.responses = tuple(split_list(responses) if isinstance(responses, str) else responses)
        self.growth = growth
        levels = _levels(len(self.responses), states)
        base = parts.growth_law(growth)
        written = {levels[0]: substitute(base.formula, {"N": levels[0]})}
        rates = [where_positive([symbol(levels[0])], base.lowered({"N": symbol(levels[0])}))]
        declared: dict[str, Declaration] = {}
        meanings = {name: MEANINGS[name] for name in base.built_in}
        for typed, food, eater in zip(self.responses, levels, levels[1:], strict=False):
            link = parts.response(typed)
            own = {name: f"{name}_{eater}" for name in (*link.parameters, "e", "mu")}
            renamed = {**own, "N": food, "P": eater}
            eaten = f"{as_factor(substitute(link.formula, renamed))}*{eater}"
            written[food] += f" - {eaten}"
            written[eater] = f"{own['e']}*{eaten} - {own['mu']}*{eater}"
            flux = link.flux({old: symbol(new) for old, new in renamed.items()})
            rates[-1] = sub(rates[-1], flux)
            rates.append(_eater_rate(flux, eater))
            declared |= {own[name]: said for name, said in link.entry.declared.items()}
            meanings |= {own[n]: f"{MEANINGS[n]} of {eater}" for n in (*link.built_in, "e", "mu")}
        for name, said in declare_all(parameters).items():
            declared[name] = declared.get(name, Declaration()).updated(said)
        super().__init__(written, parameters=declared)
        self._rates, self._populations, self._meanings = tuple(rates), levels, meanings

    @property
    def name(self) -> str:
        return " → ".join(self.responses)

    def _recipe(self) -> dict[str, Any]:
        return {
            "responses": list(self.responses),
            "growth": self.growth,
            "states": list(self.states),
            "parameters": super()._recipe()["parameters"],
        }


def _eater_rate(flux: Expr, eater: str) -> Expr:
    return add(mul(symbol(f"e_{eater}"), flux), lower(parse(f"-mu_{eater}*{eater}")))


def _levels(links: int, states: Sequence[str] | None) -> tuple[str, ...]:
    if links == 0:
        raise InputError('A food chain needs a response for each link, such as ["holling2"].')
    if states is None:
        return tuple(_LETTERS[i] if i < len(_LETTERS) else f"L{i + 1}_" for i in range(links + 1))
    if len(set(states)) != links + 1 or len(states) != links + 1:
        raise InputError(
            f"A chain of {links} links has {links + 1} levels, but the states given are "
            f"{', '.join(map(str, states))}. Give one distinct name for each level."
        )
    return tuple(check_name(state, "state") for state in states)
