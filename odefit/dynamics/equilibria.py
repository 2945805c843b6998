"""The equilibria of any autonomous system, each with its kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.base.result import Block, Result, Table, listed, show
from odefit.dynamics import cycles, setting
from odefit.dynamics.field import Field
from odefit.dynamics.search import ALL_FACES, MOST_ROOTS, search, typical_sizes
from odefit.dynamics.stability import VANISHING, Linear, attracted, linearise
from odefit.models.food_chain import FoodChain
from odefit.models.system import System
from odefit.models.values import out_of_range

TRIAL_STARTS = 32
# Heights on the ray at which orbits must close for a centre, and not a slow spiral.
CENTRE_HEIGHTS = np.geomspace(0.003, 0.3, 8)


@dataclass(frozen=True)
class Equilibrium:
    """A state of rest. ``type`` is node, focus, saddle, centre, degenerate or singular.

    It ``attracts`` "all", "some" or "none" of the trajectories that start near it, and is
    ``stable`` if it attracts all. A singular one has no eigenvalues.
    """

    state: Mapping[str, float]
    type: str
    attracts: str
    eigenvalues: tuple[complex, ...]

    @property
    def stable(self) -> bool:
        return self.attracts == "all"

    @property
    def _point(self) -> Array:
        return np.array(list(self.state.values()))

    @property
    def _kind(self) -> str:
        """The type with its stability, as a table or a legend says it."""
        if self.type in ("saddle", "centre"):
            return self.type
        if self.type in ("node", "focus"):
            return f"{'stable' if self.stable else 'unstable'} {self.type}"
        return f"{self.type}, attracts {self.attracts}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "state": dict(self.state),
            "type": self.type,
            "stable": self.stable,
            "attracts": self.attracts,
            "eigenvalues": [[z.real, z.imag] for z in self.eigenvalues],
        }


@dataclass(frozen=True, repr=False, eq=False)
class Equilibria(Result):
    """Every equilibrium that was found. It can be indexed and iterated like ``equilibria``."""

    kind = "equilibria"
    model: System
    values: Mapping[str, float]
    equilibria: tuple[Equilibrium, ...]
    warnings: tuple[Notice, ...]
    _field: Field

    def __len__(self) -> int:
        return len(self.equilibria)

    def __getitem__(self, index: int) -> Equilibrium:
        return self.equilibria[index]

    def _content(self) -> dict[str, Any]:
        return {
            "model": self.model.to_dict(),
            "values": self.values,
            "equilibria": [equilibrium.to_dict() for equilibrium in self.equilibria],
        }

    def _blocks(self) -> list[Block]:
        rows = [(*e.state.values(), e._kind, _listed(e.eigenvalues)) for e in self.equilibria]
        columns = (*self.model.states, "type", "eigenvalues")
        values = ", ".join(f"{name} = {show(value)}" for name, value in self.values.items())
        remarks = [remark for e in self.equilibria if (remark := self._remark(e))]
        if not self.equilibria:
            remarks.append("No equilibrium was found.")
        if not self._field.signed and not self.model._populations:
            remarks.append(
                "The states cannot fall through zero, so they were taken for populations. To look "
                "among negative values too, give a range that has some."
            )
        heading = f"{self.model!r}\n{values}".strip()
        return [heading, Table("equilibria", columns, rows, "Equilibria"), *remarks]

    def _remark(self, equilibrium: Equilibrium) -> str:
        where = place(equilibrium.state)
        if equilibrium.type == "centre":
            return (
                f"{where} is a centre. The orbits round it are closed, and each keeps the size "
                "that it starts with: none of them is a limit cycle."
            )
        if equilibrium.type != "singular":
            return ""
        lost = [name for name, x in equilibrium.state.items() if x == 0 and not self._field.signed]
        everyone = "both populations" if len(lost) == 2 else "all populations"
        who = everyone if len(lost) == len(self.model.states) > 1 else listed(lost)
        fate = f": {who} {'die' if len(lost) > 1 else 'dies'} out" if lost else ""
        verdict = {
            "all": f"It attracts every trajectory that was started near it{fate}.",
            "some": f"It attracts some of the trajectories that start near it{fate} on those.",
            "none": "It attracts none of the trajectories that were started near it.",
        }[equilibrium.attracts]
        return f"{where} is singular: the rates have no derivatives there. {verdict}"


def place(state: Mapping[str, float]) -> str:
    """A state as a sentence names it."""
    return f"({', '.join(map(show, state.values()))})" if any(state.values()) else "The origin"


def _listed(eigenvalues: Sequence[complex]) -> str:
    return ", ".join(
        f"{show(z.real)} ± {show(z.imag)}i" if z.imag else show(z.real)
        for z in eigenvalues
        if z.imag >= 0
    )


def equilibria(
    model: System, params: Mapping[str, Any], *, ranges: setting.Ranges | None = None
) -> Equilibria:
    """Find and classify every equilibrium, those where some populations are absent too.

    ``ranges``, such as ``{"x": (-5, 5)}``, confines the search.
    """
    setting.check_autonomous(model, "equilibria")
    ranges, p = setting.checked_ranges(model, ranges), setting.parameter_rows(model, params)
    given = [*setting.initial_state(model, params).ravel(), *(low for low, _ in ranges.values())]
    return survey(setting.field_at(model, p, min(given, default=0)), p, ranges)


def survey(field: Field, p: Array, ranges: setting.Ranges) -> Equilibria:
    """The equilibria of a field, in order of their states."""
    model = field.model
    box = np.array([ranges.get(name, (-np.inf, np.inf)) for name in model.states]).T
    roots = search(field, p, box if ranges else None)
    linear = linearise(field, roots.states, p)
    sizes = typical_sizes(field, p, roots.states)
    found = [
        _classified(field, x, p, Linear(*(column[i : i + 1] for column in linear)), sizes)
        for i, x in enumerate(roots.states)
    ]
    notices = [
        Notice(
            "continuum",
            f"The equilibria are not isolated: {place(e.state).lower()} stands for a whole line or "
            "surface of them. Where the system comes to rest depends on where it starts.",
        )
        for e, continuum in zip(found, roots.continuum, strict=True)
        if continuum
    ]
    if not roots.complete:
        message = f"Only {MOST_ROOTS} of many equilibria are listed. Give ranges for the states."
        notices.append(Notice("incomplete", message))
    if field.n > ALL_FACES and not field.signed and not isinstance(model, FoodChain):
        message = (
            f"With more than {ALL_FACES} populations, only equilibria that lack the last few of "
            "them, or none, are sought. To see the others, leave populations out of the model."
        )
        notices.append(Notice("incomplete", message))
    found.sort(key=lambda e: [float(f"{x:.9g}") for x in e.state.values()])
    values = dict(zip(model.parameters, p.tolist(), strict=True))
    return Equilibria(model, values, tuple(found), (*out_of_range(model, values), *notices), field)


def _classified(field: Field, x: Array, p: Array, linear: Linear, sizes: Array) -> Equilibrium:
    state = field.named(x)
    eigenvalues, singular = linear.eigenvalues[0], bool(linear.singular[0])
    rising = eigenvalues.real > VANISHING * np.abs(eigenvalues).max()
    if singular or linear.degenerate[0] or (linear.neutral[0] and field.n > 2):
        kind, attracts = "singular" if singular else "degenerate", "none"
        if not rising.any():
            came = attracted(field, x[None], p, sizes, singular, TRIAL_STARTS)
            attracts = "all" if came.all() else "some" if came.any() else "none"
    elif linear.neutral[0]:
        eigenvalues = 1j * eigenvalues.imag + 0.0
        rays = cycles.rays_from(field, x[None], p, linear.eigenvalues)
        gaps = cycles.drifts(field, rays, CENTRE_HEIGHTS)[0]
        # Orbits that close near by and drift further out are cut by a kink, unless the drift
        # sets in as gently as the cube of the height.
        drifting = np.flatnonzero(np.abs(gaps) > 0)
        weak = len(drifting) and (drifting[0] == 0 or abs(gaps[drifting[0]]) < 100 * cycles.CLOSED)
        kind = "focus" if weak else "centre"
        attracts = "all" if weak and gaps[drifting[0]] < 0 else "none"
    else:
        attracts = "all" if linear.stable[0] else "none"
        spirals = (np.abs(eigenvalues.imag) > VANISHING * np.abs(eigenvalues)).any()
        kind = "saddle" if 0 < linear.growing[0] < field.n else "focus" if spirals else "node"
    return Equilibrium(state, kind, attracts, () if singular else tuple(eigenvalues.tolist()))
