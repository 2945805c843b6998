"""``simulate``, ``equilibria``, ``phase``, ``bifurcation`` and ``explore``."""

from collections.abc import Mapping
from typing import Any

import odefit
from odefit.base.errors import InputError
from odefit.base.result import Result
from odefit.studies.commands import options as o
from odefit.studies.commands.subject import subject, times_until
from odefit.studies.commands.table import among

USUAL_POINTS = 501
# What the explorer opens with when nothing is said: a limit cycle, close to its Hopf point.
SHOWPIECE = {"r": 1, "K": 3, "a": 1, "h": 1, "e": 0.5, "mu": 0.2, "N0": 1, "P0": 1}


def simulate(options: Mapping[str, Any]) -> Result:
    model, values, _, events, (first, last) = subject(options)
    if events and not set(model._initials) & set(options.get("set", ())):
        raise InputError(
            f"The fit has events ({'; '.join(events)}), which a simulation does not replay. For "
            f"the fitted curves use fit --until; to start afresh, --set {model._initials[0]}=…"
        )
    times = times_until(first, options.get("until", last), options.get("points", USUAL_POINTS))
    return odefit.simulate(model, values, times, **among(options, o.TIMES.only("tolerance")))


def equilibria(options: Mapping[str, Any]) -> Result:
    model, values, *_ = subject(options)
    return odefit.equilibria(model, values, **among(options, o.PLANE))


def phase(options: Mapping[str, Any]) -> Result:
    model, values, data, *_ = subject(options)
    keywords = among(options, o.PLANE, o.MODEL.only("responses"))
    return odefit.phase_plane(model, values, data=data, **keywords)


def bifurcation(options: Mapping[str, Any]) -> Result:
    varied = list(options["vary"].items())
    if len(varied) not in (1, 2):
        raise InputError("Give --vary for one parameter, as in --vary K=1:5, or for two to map.")
    model, values, *_ = subject(options)
    second, points = varied[1] if len(varied) == 2 else None, options.get("points")
    return odefit.bifurcation(model, values, *varied[0], second=second, points=points)


def explore(options: Mapping[str, Any]) -> None:
    """Open the window, and return once it is closed."""
    said = any(name != "responses" for name in options)
    model, values, *_ = subject(options if said else {"set": SHOWPIECE})
    odefit.plot.explore(model, values, responses=options.get("responses"))
