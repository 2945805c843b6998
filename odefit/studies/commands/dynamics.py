"""``simulate``, ``phase`` and ``bifurcation``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import odefit
from odefit.base.errors import InputError, whole_number
from odefit.base.result import Result, show
from odefit.studies.commands import options as o
from odefit.studies.commands.subject import subject
from odefit.studies.commands.table import among

USUAL_SPAN, USUAL_POINTS = 100.0, 501
# About a hundred megabytes of JSON.
MOST_POINTS = 2_000_000


def simulate(options: Mapping[str, Any]) -> Result:
    model, values, data, events = subject(options)
    if events and not set(model._initials) & set(options.get("set", ())):
        raise InputError(
            f"The fit has events ({'; '.join(events)}), which a simulation does not replay. For "
            f"the fitted curves use fit --until; to start afresh, --set {model._initials[0]}=…"
        )
    first, last = (0.0, USUAL_SPAN) if data is None else (data.time.min(), data.time.max())
    points = whole_number("--points", options.get("points", USUAL_POINTS), 2)
    if points > MOST_POINTS:
        raise InputError(f"--points {points} is too many. Give {MOST_POINTS:,} or fewer.")
    times = np.linspace(first, later_than(first, options.get("until", last)), points)
    return odefit.simulate(model, values, times, **among(options, o.TIMES.only("tolerance")))


def later_than(first: float, until: float) -> float:
    if until <= first:
        raise InputError(
            f"--until {show(until, 10)} is not after the start, at time {show(first, 10)}. "
            "Give a later time on that same axis."
        )
    return until


def phase(options: Mapping[str, Any]) -> Result:
    model, values, data, _ = subject({k: v for k, v in options.items() if k != "responses"})
    keywords = among(options, o.PLANE, o.MODEL.only("responses"))
    return odefit.phase_plane(model, values, data=data, **keywords)


def bifurcation(options: Mapping[str, Any]) -> Result:
    varied = list(options.get("vary", {}).items())
    if len(varied) not in (1, 2):
        raise InputError("Give --vary for one parameter, as in --vary K=1:5, or for two to map.")
    model, values, *_ = subject(options)
    second = varied[1] if len(varied) == 2 else None
    return odefit.bifurcation(
        model, values, *varied[0], second=second, points=options.get("points")
    )
