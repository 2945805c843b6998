"""A study in words and in JSON, and the quantities that follow from its parameters."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.result import listed
from odefit.models.expression import evaluate
from odefit.models.predator_prey import PredatorPrey
from odefit.series.starts import typical_size
from odefit.series.study import Study

_NOISES = {
    "observation": "",
    "process": "Process noise: each interval starts from the observation before it.",
    "both": "Process and observation noise, by an extended Kalman filter.",
}


def describe(study: Study) -> dict[str, Any]:
    given = {name: said.to_dict() for name, said in study.given.items()}
    return {
        "problem": "series",
        "model": study.model.to_dict(),
        "settings": {**study.design.to_dict(), "params": given},
        "time_unit": study.data.time_unit,
        "data": study.data.to_dict(),
    }


def summary(study: Study) -> list[str]:
    """A paragraph on the data, and one on the model."""
    model, design, data = study.model, study.design, study.data
    counted = {channel.name for channel in study.channels}
    lines = list(data.notes) or [f"{data.source}: {len(data)} rows."]
    lines += [f'"{column}" is fitted as {formula}.' for column, formula in design.observe.items()]
    lines += [f'{name} follows the column "{column}".' for name, column in design.forcing.items()]
    if design.event:
        lines.append(f"Events: {'; '.join(design.event)}.")
    if hidden := [state for state in model.states if state not in counted]:
        lines.append(f"Not observed directly: {listed(hidden)}.")
    if not np.isnan(study.fitted.error).all():
        lines.append("Observations are weighted by their standard errors.")
    lines.append(_NOISES[design.noise])
    unit = f"Time is in {data.time_unit}" if data.time_unit else "Time is in the data's own unit"
    equations = "\n".join(f"  {line}" for line in repr(model).splitlines())
    return ["\n".join(filter(None, lines)), f"Model {model.name}. {unit}.\n{equations}"]


def identity(study: Study) -> Hashable:
    model = study.model
    if not isinstance(model, PredatorPrey):
        return model._formulas, tuple(study.space.fixed.items())
    rest = (model._growth.formula, model._predator.formula, model.inflow, model.harvest)
    return model._response.identity(study.space.declared), rest


def meanings(study: Study) -> dict[str, str]:
    model = study.model
    known = {**model._meanings, **{f"{state}0": f"initial {state}" for state in model.states}}
    known |= {e.parameter: f"size of the event {e.typed}" for e in study.events if e.parameter}
    known |= {
        name: "dispersion of counts" if name == "dispersion" else "error scale"
        for name in study.spreads
    }
    return {name: known[base] for name, base in study.bases.items() if base in known}


def limits(study: Study) -> dict[str, str]:
    parts = study.model._parts if isinstance(study.model, PredatorPrey) else ()
    found = {limit: left for part in parts for limit, left in part.entry.limits.items()}
    return {**found, "dispersion→∞": "poisson"}


def derived(study: Study, values: Array) -> dict[str, Array]:
    from odefit.dynamics.summary import coexistence

    model, found = study.model, {}
    named = study.space.by_name(values)
    # Experiments that share every parameter share these too.
    for i, experiment in enumerate(
        study.experiments if study.design.separate else study.experiments[:1]
    ):
        own = {name: named[study.own(name, i)] for name in study.solver.names}
        quantities: dict[str, Any] = {}
        if isinstance(model, PredatorPrey) and not set(model._response.parameters) & set(
            study.design.forcing
        ):
            formulas = model._response.derived()
            quantities |= zip(formulas, evaluate(list(formulas.values()), own), strict=True)
        if model._autonomous and not study.design.forcing:
            sizes = {c.name: typical_size(c.values[~np.isnan(c.values)]) for c in study.channels}
            near = [sizes.get(s) or abs(np.median(own[f"{s}0"])) or 1.0 for s in model.states]
            quantities |= coexistence(model, own, np.array(near))
        suffix = experiment.suffix if study.design.separate else ""
        found |= {f"{name}{suffix}": column for name, column in quantities.items()}
    return found
