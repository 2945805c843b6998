"""Any system of ordinary differential equations."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from odefit.base.errors import InputError, unknown
from odefit.models.algebra import lower
from odefit.models.declaration import Declaration, declare_all, ties
from odefit.models.expression import Expr, names
from odefit.models.formula import TIME, check_name, parse

MAX_STATES = 100
MAX_PARAMETERS = 500


class System:
    """Equations ``{state: rate}``. Every name that is not a state or ``t`` is a parameter.

    ``parameters`` may give each parameter or initial state (``S0`` for the state ``S``) a value,
    or a table with lmfit's ``value``, ``min``, ``max``, ``vary`` and ``expr``.
    """

    states: tuple[str, ...]
    parameters: tuple[str, ...]
    equations: Mapping[str, str]
    # The equations as typed, and lowered for computing.
    _formulas: tuple[Expr, ...]
    _rates: tuple[Expr, ...]
    _declared: Mapping[str, Declaration]
    # States that cannot go below zero, whatever their rates say.
    _populations: tuple[str, ...] = ()
    # What the catalogue says of its own parameters.
    _meanings: Mapping[str, str] = MappingProxyType({})

    def __init__(
        self,
        equations: Mapping[str, str],
        *,
        parameters: Mapping[str, Any] | None = None,
        name: str | None = None,
    ) -> None:
        self._name = name
        if not isinstance(equations, Mapping) or not equations:
            raise InputError('A system needs equations, such as {"N": "r*N"}: a rate for a state.')
        if len(equations) > MAX_STATES:
            raise InputError(
                f"The system has {len(equations):,} states; the limit is {MAX_STATES}. Pool some."
            )
        self.states = tuple(check_name(state, "state") for state in equations)
        self._formulas = tuple(parse(rate) for rate in equations.values())
        self.equations = MappingProxyType({state: str(equations[state]) for state in self.states})
        self.parameters = tuple(n for n in names(*self._formulas) if n not in (*self.states, TIME))
        self._rates = tuple(lower(formula) for formula in self._formulas)
        self._declared = declare_all(parameters)
        self._check_names()

    def _check_names(self) -> None:
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(
                f"The system has {len(self.parameters):,} parameters; the limit is "
                f"{MAX_PARAMETERS}. Write some as numbers."
            )
        for state, initial in zip(self.states, self._initials, strict=True):
            if initial in (*self.parameters, *self.states):
                raise InputError(
                    f'"{initial}" is the initial value of {state}, so the equations cannot use '
                    f'that name. Call it something else, such as "{state}_0".'
                )
        known = (*self.parameters, *self._initials, *names(*ties(self._declared).values()))
        for name in self._declared:
            if name not in known:
                raise unknown("parameter", name, known)

    @property
    def _initials(self) -> tuple[str, ...]:
        return tuple(f"{state}0" for state in self.states)

    @property
    def _autonomous(self) -> bool:
        return TIME not in names(*self._formulas)

    @property
    def name(self) -> str:
        """What tables and figures call the model."""
        return self._name or "system of " + ", ".join(self.states)

    def _recipe(self) -> dict[str, Any]:
        """The arguments that build this model again."""
        declared = {name: said.to_dict() for name, said in self._declared.items()}
        return {"equations": dict(self.equations), "parameters": declared, "name": self._name}

    def to_dict(self) -> dict[str, Any]:
        return {"type": type(self).__name__, "equations": dict(self.equations), **self._recipe()}

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._recipe())

    def __repr__(self) -> str:
        return "\n".join(f"d{state}/dt = {rate}" for state, rate in self.equations.items())


def _rebuild(kind: type[System], recipe: dict[str, Any]) -> System:
    return kind(**recipe)
