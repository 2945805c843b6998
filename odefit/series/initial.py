"""Which initial states are pinned to the first sample, and which observations are left to fit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.base.result import listed
from odefit.engine.jumps import ADD
from odefit.engine.rates import LOGARITHMIC
from odefit.models.declaration import Declaration
from odefit.series.observations import Observations

if TYPE_CHECKING:
    from odefit.series.study import Study


class Beginning(NamedTuple):
    # By initial state: its earliest observation, and the channel that made it.
    first_values: dict[str, tuple[float, int]]
    pinned: dict[str, float]
    fitted: Observations
    notices: list[Notice]


class _FirstSample(NamedTuple):
    """The earliest observations of one state in one experiment."""

    experiment: int
    channel: int
    state: int
    places: Array
    value: float


def beginning(study: "Study") -> Beginning:
    """Under process noise every fit is conditional on the first sample, so none counts it."""
    design, seen = study.design, study.seen
    conditional = design.noise != "observation"
    kept = (seen.value > 0) | (not conditional or design.detection_limit is not None)
    first_values, pinned = {}, {}
    for first in _first_samples(study, kept):
        base = study.model._initials[first.state]
        name = study.own(base, first.experiment)
        first_values[name] = first.value, first.channel
        if not (design.pins and _can_pin(study, first)):
            continue
        said = _said(study, name, base)
        if not _is_held(said) or (said.value == first.value and not said.expr):
            pinned[name] = first.value
        # Replicates can still disagree with their mean.
        if conditional or (name in pinned and len(first.places) == 1):
            kept[first.places] = False
    return Beginning(first_values, pinned, seen.part(kept), list(_notices(study, pinned)))


def _first_samples(study: "Study", usable: Array) -> Iterator[_FirstSample]:
    seen = study.seen
    for i in range(len(study.experiments)):
        own = np.arange(*np.searchsorted(seen.experiment, [i, i + 1]))
        for c, channel in enumerate(study.channels):
            places = own[seen.channel[own] == c]
            if channel.state is None or not len(places):
                continue
            places = places[seen.time[places] == seen.time[places[0]]]
            values = seen.value[places[usable[places]]]
            yield _FirstSample(i, c, channel.state, places, values.mean() if len(values) else 0.0)


def _can_pin(study: "Study", first: _FirstSample) -> bool:
    experiment, seen = study.experiments[first.experiment], study.seen
    if seen.time[first.places[0]] > experiment.start:
        return False
    if first.value != 0:
        return True
    if study.design.objective == "log":
        return False
    # A population that starts at zero stays there, whatever was counted later, unless it is added.
    added = any(
        event.state == first.state and event.kind == ADD and (amounts > 0).any()
        for event, _, amounts in experiment.events
    )
    appears = seen.value[(seen.experiment == first.experiment) & (seen.channel == first.channel)]
    return added or study.solver.kinds[first.state] != LOGARITHMIC or not appears.any()


def _said(study: "Study", name: str, base: str) -> Declaration:
    return study.declared.get(base, Declaration()).updated(study.declared.get(name, Declaration()))


def _is_held(said: Declaration) -> bool:
    return said.vary is False or bool(said.expr)


def _notices(study: "Study", pinned: dict[str, float]) -> Iterator[Notice]:
    design = study.design
    initials = {name: base for name, base in study.bases.items() if base in study.model._initials}
    loose = [n for n in initials if n not in pinned and not _is_held(_said(study, n, initials[n]))]
    if loose and design.initial == "first" and design.noise == "observation":
        message = (
            f"The first sample cannot pin {listed(loose)}, having no count of it or a zero that "
            "the population could not grow from. It was fitted instead."
        )
        yield Notice("initial-fitted", message)
    asked = [*pinned] if design.initial == "fit" else []
    for name in pinned:
        given = (study.given[key] for key in (name, initials[name]) if key in study.given)
        asked += [name for said in given if said.vary is not False]
    if asked:
        option = "--initial first" if design.noise == "observation" else f"--noise {design.noise}"
        message = (
            f"{option} takes {listed(dict.fromkeys(asked))} from the first sample, so a request to "
            "fit, start or bound it has no effect. --fix gives it another value."
        )
        yield Notice("initial-pinned", message)
