"""Models, and what is said of their parameters, from options."""

import inspect
from collections.abc import Mapping
from typing import Any

from odefit.base.errors import InputError, one_of
from odefit.models.food_chain import FoodChain
from odefit.models.predator_prey import PredatorPrey
from odefit.models.storage import read_model, read_toml
from odefit.models.system import System
from odefit.studies.commands.options import PARAMETERS, flag
from odefit.studies.commands.table import among

PARTS = ("response", "growth", "predator", "inflow", "harvest")
# A model that a scenario spells out has the arguments of one of these, known by the first.
_BUILDERS = {"response": PredatorPrey, "responses": FoodChain, "equations": System}


def parts(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in PARTS if name in options}


def refuse(options: Mapping[str, Any], names: tuple[str, ...], because: str) -> None:
    """Refuse options that would be ignored."""
    for name in names:
        if name in options:
            raise InputError(f"{flag(name)} would be ignored, since {because}. Leave it out.")


def whole_models(options: Mapping[str, Any], beside_responses: bool = False) -> list[System]:
    """The models of ``--model``. Only responses that are ranked beside them take other parts."""
    if "model" in options and not beside_responses:
        refuse(options, PARTS, "--model gives the whole system")
    return [
        _spelt_out(model) if isinstance(model, Mapping) else read_model(model)
        for model in options.get("model", ())
    ]


def one_model(options: Mapping[str, Any]) -> System:
    model, *others = whole_models(options) or [PredatorPrey(**parts(options))]
    if others:
        raise InputError("--model is given more than once. To rank several models, use compare.")
    return model


def _spelt_out(table: Mapping[str, Any]) -> System:
    kinds = [kind for key, kind in _BUILDERS.items() if key in table]
    if len(kinds) != 1:
        raise InputError("A model's table needs one of response, responses (a chain) or equations.")
    for key in table:
        one_of("key of a model", key, inspect.signature(kinds[0]).parameters)
    return kinds[0](**table)


def constraints(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords ``fix``, ``start``, ``bound`` and ``params``, with the last one's file read."""
    found = among(options, PARAMETERS)
    if isinstance(path := found.get("params"), str):
        content = read_toml(path)
        if list(content) != ["parameters"]:
            raise InputError(f'{path} must hold just a [parameters] table: h = {{expr = "2*a"}}.')
        found["params"] = content["parameters"]
    return found
