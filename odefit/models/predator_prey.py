"""The Gause-Kolmogorov model: prey growth, a functional response and a predator equation."""

from collections.abc import Mapping
from typing import Any

from odefit.base.errors import InputError
from odefit.models import parts
from odefit.models.algebra import ZERO, above, add, lower, sub, where_positive
from odefit.models.catalogue import DEFAULT_RESPONSE, MEANINGS
from odefit.models.declaration import Declaration, declare_all
from odefit.models.expression import Expr, names, symbol
from odefit.models.formula import as_factor, parse, substitute
from odefit.models.system import System


class PredatorPrey(System):
    """dN/dt = inflow + growth(N) − g(N, P)·P and dP/dt = predator(N, P) − harvest.

    Each part is a catalogue name or a formula; the predator's may use ``g``. Inflow and harvest
    are numbers, parameters or formulas in ``t``.
    """

    _populations = ("N", "P")

    def __init__(
        self,
        response: str = DEFAULT_RESPONSE,
        *,
        growth: str = "logistic",
        predator: str = "conversion",
        inflow: str | float | None = None,
        harvest: str | float | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.response, self.growth, self.predator = response, growth, predator
        self.inflow, self.harvest = inflow, harvest
        self._response = parts.response(response)
        self._growth = parts.growth_law(growth)
        self._predator = parts.predator_equation(predator)
        self._parts = (self._growth, self._response, self._predator)
        self._refuse_shared_names()
        declared = dict(self._response.entry.declared)
        for name, said in declare_all(parameters).items():
            declared[name] = declared.get(name, Declaration()).updated(said)
        super().__init__(self._written(), parameters=declared)
        self._rates = self._guarded_rates()
        self._meanings = {name: MEANINGS[name] for part in self._parts for name in part.built_in}

    def _refuse_shared_names(self) -> None:
        """A user's K in a response is seldom meant to be the catalogue's carrying capacity."""
        mine = [(part.typed, set(part.parameters) - set(part.built_in)) for part in self._parts[:2]]
        mine += [(str(x), set(names(parse(x)))) for x in (self.inflow, self.harvest) if x]
        for typed, own in mine:
            for part in self._parts:
                for name in sorted(own & set(part.built_in)):
                    raise InputError(
                        f'"{typed}" uses {name}, which is the {MEANINGS[name]} of "{part.typed}". '
                        f'Rename it or, to share it, write that part out too: "{part.formula}".'
                    )

    def _written(self) -> dict[str, str]:
        g = as_factor(self._response.formula)
        prey = f"{self._growth.formula} - {g}*P"
        # As a factor of the catalogue's products g needs no parentheses; elsewhere it may.
        inside = g if self._predator.built_in else f"({self._response.formula})"
        predator = substitute(self._predator.formula, {"g": inside})
        if self.inflow:
            prey = f"{self.inflow} + {as_factor(self._growth.formula)} - {g}*P"
        if self.harvest:
            predator = f"{predator} - {as_factor(str(self.harvest))}"
        return {"N": prey, "P": predator}

    def _guarded_rates(self) -> tuple[Expr, Expr]:
        """The rates with no NaN at the edges: what is absent neither grows nor eats."""
        inflow, harvest = (lower(parse(x)) if x else ZERO for x in (self.inflow, self.harvest))
        growth = self._growth.lowered()
        predator = self._predator.lowered({"g": self._response.intake()})
        if self._growth.built_in:
            growth = where_positive([symbol("N")], growth)
        if self._predator.built_in or "g" in names(parse(self._predator.formula)):
            idle = self._predator.lowered({"g": ZERO}) if not self._predator.built_in else ZERO
            predator = above(symbol("P"), ZERO, predator, idle)
        return sub(add(inflow, growth), self._response.flux()), sub(predator, harvest)

    @property
    def name(self) -> str:
        return self.response

    def _recipe(self) -> dict[str, Any]:
        keys = ("response", "growth", "predator", "inflow", "harvest")
        recipe = {key: getattr(self, key) for key in keys}
        return {**recipe, "parameters": super()._recipe()["parameters"]}
