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
    if design.detection_limit is not None:
        lines.append("Zeros count as below the detection limit.")
    lines.append(_NOISES[design.noise])
    unit = f"Time is in {data.time_unit}" if data.time_unit else "Time is in the data's own unit"
    equations = "\n".join(f"  {line}" for line in repr(model).splitlines())
    return ["\n".join(filter(None, lines)), f"Model {model.name}. {unit}.\n{equations}"]


def identity(study: Study) -> Hashable:
    model = study.model
    own = model._response.parameters if isinstance(model, PredatorPrey) else ()
    held = frozenset(
        (name, said.expr or said.value)
        for name, said in study.space.declared.items()
        if name not in study.space.free and study.bases[name] not in own
    )
    if not isinstance(model, PredatorPrey):
        return model._formulas, held
    rest = (model._growth.formula, model._predator.formula, model.inflow, model.harvest)
    return model._response.identity(study.space.declared), rest, held


def meanings(study: Study) -> dict[str, str]:
    model = study.model
    known = {**model._meanings, **{f"{state}0": f"initial {state}" for state in model.states}}
    known |= {e.parameter: f"size of the event {e.typed}" for e in study.events if e.parameter}
    known |= {name: _spread_meaning(name) for name in study.spreads}
    found = {}
    for i, experiment in enumerate(study.experiments):
        for base, meaning in known.items():
            name = study.own(base, i)
            found[name] = meaning if name == base else f"{meaning}, in {experiment.name}"
    return {name: found[name] for name in study.bases if name in found}


def _spread_meaning(name: str) -> str:
    if name.startswith("sigma_process"):
        return "process noise, over one unit of time"
    return "dispersion of counts" if name == "dispersion" else "error scale"


def limits(study: Study) -> dict[str, str]:
    parts = study.model._parts if isinstance(study.model, PredatorPrey) else ()
    found = {limit: left for part in parts for limit, left in part.entry.limits.items()}
    return {**found, "dispersion→∞": "poisson"}


def derived(study: Study, values: Array) -> dict[str, Array]:
    named = study.space.by_name(values)
    found: dict[str, Array] = {}
    # Experiments that share every parameter share these too.
    for i in range(len(study.experiments) if study.design.separate else 1):
        own = {name: named[study.own(name, i)] for name in study.solver.names}
        suffix = study.experiments[i].suffix if study.design.separate else ""
        found |= {name + suffix: column for name, column in _quantities(study, own).items()}
    return found


def _quantities(study: Study, values: dict[str, Array]) -> dict[str, Array]:
    """Those of the response, and the equilibrium, where no forcing moves them."""
    from odefit.dynamics.summary import coexistence

    model, forced = study.model, set(study.design.forcing)
    found: dict[str, Any] = {}
    if isinstance(model, PredatorPrey) and forced.isdisjoint(model._response.parameters):
        formulas = model._response.derived()
        found |= zip(formulas, evaluate(list(formulas.values()), values), strict=True)
    if model._autonomous and not forced:
        sizes = {c.name: typical_size(c.values[~np.isnan(c.values)]) for c in study.channels}
        near = [sizes.get(s) or abs(np.median(values[f"{s}0"])) or 1.0 for s in model.states]
        found |= coexistence(model, values, np.array(near))
    return found
