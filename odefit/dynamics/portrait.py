"""The phase plane of a system of two states."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice, one_of
from odefit.base.result import Block, Result, Table, listed
from odefit.data.series import Series
from odefit.dynamics import paths, setting
from odefit.dynamics.cycles import Orbits, find_cycles, rays_from, unique
from odefit.dynamics.equilibria import Equilibria, Equilibrium, survey
from odefit.dynamics.field import Field
from odefit.dynamics.flow import evenly, run
from odefit.dynamics.search import typical_sizes
from odefit.dynamics.window import SCALES, Window, frame, trace
from odefit.models import parts
from odefit.models.classification import LocalClass, local_class, response_class
from odefit.models.declaration import finite
from odefit.models.expression import evaluate
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System

# The window grows to hold a path unless that would stretch it by more than this many windows.
STRETCH = 2.0
# The window reaches ROOM times each interior equilibrium. One on an axis that is REMOTE times
# further still, like the carrying capacity of a fit that needs none, is left out of the picture.
ROOM, REMOTE = 1.8, 1e4
# Samples are what the reader came to see, so one this many times beyond them is left out too.
BEYOND_SAMPLES = 4
# On an axis, the class is that of a state this share of the window inside.
JUST_INSIDE = 1e-6
# Energy balance is tried at the middles of this many cells along each axis.
BALANCE_CELLS = 200


@dataclass(frozen=True)
class Cycle:
    """A limit cycle, with the least and greatest value of each state on it."""

    period: float
    stable: bool
    min: Mapping[str, float]
    max: Mapping[str, float]


class Drawing(NamedTuple):
    """What a figure needs. Each path is ``[point, state]``, in the order of time."""

    window: Window
    duration: float
    cycles: list[Array]
    separatrices: list[Array]
    trajectories: list[Array]


@dataclass(frozen=True, repr=False, eq=False)
class Portrait(Result):
    """The equilibria and limit cycles of a system of two states."""

    kind = "phase"
    model: System
    values: Mapping[str, float]
    equilibria: tuple[Equilibrium, ...]
    cycles: tuple[Cycle, ...]
    warnings: tuple[Notice, ...]
    _survey: Equilibria
    _drawing: Drawing
    _data: Series | None
    _energy_balance: bool
    # Other responses whose predator isoclines are wanted, and values that only they use.
    _responses: tuple[str, ...]
    _other_values: Mapping[str, Any]

    def _classes(self) -> list[LocalClass]:
        if not isinstance(self.model, PredatorPrey):
            return []
        inside = JUST_INSIDE * self._drawing.window.high
        points = [np.where(e._point > 0, e._point, inside) for e in self.equilibria]
        return [local_class(self.model, {**self.values, "N": n, "P": p}) for n, p in points]

    @np.errstate(all="ignore")
    def _surplus(self, x: Array) -> Array:
        """The predator's net growth for each head, less what each eats: positive where it fails."""
        assert isinstance(self.model, PredatorPrey)
        values = {**self.values, "N": x[..., 0], "P": x[..., 1]}
        rate, intake = evaluate([self.model._rates[1], self.model._response.intake()], values)
        return rate / x[..., 1] - intake

    def _unbalanced_share(self) -> float:
        middles = (np.arange(BALANCE_CELLS) + 0.5) / BALANCE_CELLS
        return float(np.mean(self._surplus(self._drawing.window.grid(middles)) > 0))

    def _content(self) -> dict[str, Any]:
        content, window = self._survey._content(), self._drawing.window
        for entry, local in zip(content["equilibria"], self._classes(), strict=False):
            entry["class"] = local._asdict()
        content["cycles"] = self.cycles
        ends = np.column_stack([window.low, window.high])
        content["ranges"] = dict(zip(self.model.states, ends, strict=True))
        if isinstance(self.model, PredatorPrey):
            content["response"] = self.model.response
            content["response_class"] = response_class(self.model._response)
        if self._energy_balance:
            share = self._unbalanced_share()
            content["energy_balance"] = {"holds": share == 0, "failing_share": share}
        return content

    def _blocks(self) -> list[Block]:
        blocks = [*self._survey._blocks(), self._cycle_block()]
        if isinstance(self.model, PredatorPrey):
            rows = [
                (*equilibrium.state.values(), *local)
                for equilibrium, local in zip(self.equilibria, self._classes(), strict=True)
            ]
            columns = ("N", "P", "prey (∂g/∂N)", "hunting (∂g/∂P)", "predator growth")
            blocks.append(Table("classes", columns, rows, "Class at each equilibrium"))
            blocks.append(f"The response as a whole: {response_class(self.model._response)}.")
        if self._energy_balance:
            share = self._unbalanced_share()
            verdict = (
                f"fails in {100 * share:.3g}% of the plane shown: predators there grow by more "
                "than they eat"
                if share
                else "holds throughout the plane shown"
            )
            blocks.append(f"With both in the same units of biomass, energy balance {verdict}.")
        return blocks

    def _cycle_block(self) -> Block:
        if not self.cycles:
            return "No limit cycle was found."
        ends = [(name, end) for name in self.model.states for end in ("min", "max")]
        rows = [
            (cycle.period, cycle.stable, *(getattr(cycle, end)[name] for name, end in ends))
            for cycle in self.cycles
        ]
        columns = ("period", "stable", *(f"{end} {name}" for name, end in ends))
        return Table("cycles", columns, rows, "Limit cycles")


def phase_plane(
    model: System,
    params: Mapping[str, Any],
    *,
    ranges: setting.Ranges | None = None,
    scale: str = "auto",
    trajectories: Sequence[Sequence[float]] = (),
    data: Series | None = None,
    responses: str | Sequence[str] = (),
    energy_balance: bool = False,
) -> Portrait:
    """Find every equilibrium and limit cycle of a system of two states.

    ``ranges``, such as ``{"N": (0, 5)}``, and ``scale`` ("linear" or "log") overrule the choice of
    axes. Paths start from the initial state, if given, and from each point of ``trajectories``.
    The axes make room for the samples in ``data``. ``responses`` names others whose predator
    isoclines are to be drawn beside this model's.
    """
    check_planar(model)
    ranges, scale = setting.checked_ranges(model, ranges), one_of("scale", scale, SCALES)
    if (responses or energy_balance) and not isinstance(model, PredatorPrey):
        raise InputError(
            "Energy balance and the isoclines of other responses need a predator-prey model. "
            "Name a response in place of the system, or leave those options out."
        )
    others = tuple(parts.response_list(responses)) if responses else ()
    params, other_values = _apart(model, params, others)
    p = setting.parameter_rows(model, params)
    given = np.vstack([setting.initial_state(model, params), _starts(model, trajectories)])
    if model._populations and (given < 0).any():
        raise InputError("A starting point is negative, but these are populations. Give 0 or more.")
    lowest = min([*given.ravel(), *(low for low, _ in ranges.values())], default=0)
    field = setting.field_at(model, p, lowest)
    if scale == "log" and (field.signed or any(low <= 0 for low, _ in ranges.values())):
        raise InputError("A log scale cannot show zero or less. Give ranges above 0, or no scale.")
    found = survey(field, p, ranges)
    orbits = _orbits(field, p, found.equilibria)
    limits, seen = [ranges.get(name) for name in model.states], samples(model, data)

    def framed(points: Array, sizes: Array) -> Window:
        return frame(np.vstack([points, seen]), sizes, field.signed, scale, limits)

    drawing = _drawing(field, p, found.equilibria, orbits, given, seen, framed)
    unexplained = [] if ranges else _unexplained(found, orbits)
    notices = (*found.warnings, *unexplained, *_half_a_start(model, params))
    return Portrait(
        model, found.values, found.equilibria, _cycles(field, orbits), notices,
        found, drawing, data, energy_balance, others, other_values,
    )  # fmt: skip


def check_planar(model: System) -> None:
    setting.check_autonomous(model, "phase plane")
    if len(model.states) != 2:
        raise InputError(
            f"A phase plane needs two states, and this system has {len(model.states)} "
            f"({listed(model.states)}). Use odefit equilibria (in Python, odefit.equilibria) or "
            "bifurcation for its equilibria, and simulate for its trajectories."
        )


def samples(model: System, data: Series | None) -> Array:
    """The data as states ``[row, state]``, with NaN for what was not counted."""
    if data is None:
        return np.empty((0, 2))
    if not isinstance(data, Series):
        raise InputError(f"The data are a {type(data).__name__}. Read them with read_series first.")
    return np.column_stack([data.column(name) for name in model.states])


def _apart(
    model: System, params: Mapping[str, Any], responses: Sequence[str]
) -> tuple[Mapping[str, Any], dict[str, Any]]:
    """The model's own values, and those that only the other responses use."""
    if not responses or not isinstance(params, Mapping):
        return params, {}
    extra = {name for typed in responses for name in parts.response(typed).parameters}
    extra -= set(model.parameters)
    others = {name: value for name, value in params.items() if name in extra}
    for typed in responses:
        part = parts.response(typed)
        known = (*model.parameters, *others, *part.entry.declared)
        if missing := [name for name in part.parameters if name not in known]:
            raise InputError(
                f'No value for {listed(missing)}, which "{typed}" needs. Give one, as in '
                f"--set {missing[0]}=…"
            )
    return {name: value for name, value in params.items() if name not in extra}, others


def _starts(model: System, starts: Any) -> Array:
    rows: list[Any] = (
        list(starts) if np.iterable(starts) and not isinstance(starts, str) else [None]
    )
    if not all(isinstance(row, Sequence | np.ndarray) and len(row) == 2 for row in rows):
        raise InputError(f"Trajectories cannot start at {starts!r}. Give pairs, as in [(1, 0.5)].")
    return np.reshape([list(map(finite, model.states, row)) for row in rows], (-1, 2))


def _orbits(field: Field, p: Array, found: Sequence[Equilibrium]) -> Orbits:
    hubs = [e for e in found if e.type in ("node", "focus", "centre")]
    hubs = [e for e in hubs if field.signed or e._point.all()]
    centres = np.reshape([e._point for e in hubs], (-1, 2))
    eigenvalues = np.reshape([e.eigenvalues for e in hubs], (-1, 2))
    orbits = find_cycles(field, rays_from(field, centres, p, eigenvalues))
    orbits = unique(orbits, np.zeros(len(orbits.row)))
    return orbits.take(np.argsort(orbits.greatest[:, 1]))


def _unexplained(found: Equilibria, orbits: Orbits) -> list[Notice]:
    holds = any(
        e.attracts != "none" or e.type in ("centre", "degenerate") for e in found.equilibria
    )
    if holds or orbits.stable.any():
        return []
    message = (
        "Nothing that was found attracts. Trajectories grow without limit, or else follow a cycle "
        "that dips too low to be computed. Follow one with simulate to see which."
    )
    return [Notice("no-attractor", message)]


def _half_a_start(model: System, params: Mapping[str, Any]) -> list[Notice]:
    given = [name for name in model._initials if name in params]
    if len(given) != 1 or len(setting.initial_state(model, params)):
        return []
    (other,) = set(model._initials) - set(given)
    message = f"{given[0]} was not used: a trajectory starts from it only if {other} is given too."
    return [Notice("half-a-start", message)]


def _cycles(field: Field, orbits: Orbits) -> tuple[Cycle, ...]:
    ends = [map(field.named, rows) for rows in (orbits.least, orbits.greatest)]
    return tuple(map(Cycle, orbits.period.tolist(), orbits.stable.tolist(), *ends))


def _drawing(
    field: Field,
    p: Array,
    found: Sequence[Equilibrium],
    orbits: Orbits,
    given: Array,
    seen: Array,
    framed: Callable[[Array, Array], Window],
) -> Drawing:
    """A first window holds the equilibria and cycles; it then grows to hold the paths."""
    rest = np.reshape([e._point for e in found], (-1, 2))
    sizes = typical_sizes(field, p, rest)
    roomy = rest if field.signed else ROOM * rest[rest.all(axis=1)]
    if len(roomy) and not field.signed:
        rest = rest[(rest <= REMOTE * roomy.max(axis=0)).all(axis=1)]
    if len(seen) and not field.signed:
        reach = np.fmax.reduce(np.vstack([seen, roomy, orbits.greatest, given]))
        rest = rest[~(rest > BEYOND_SAMPLES * reach).any(axis=1)]
    points = np.vstack([rest, roomy, orbits.least, orbits.greatest, given])
    window = framed(points, sizes)
    wait = paths.horizon(field, p, found, orbits.period, window)
    ordinary = [(x, wait) for x in (given if len(given) else paths.ordinary(found, window))]
    dividing = paths.separatrices(field, p, found, window, wait)
    forward = [launch for launch in (*ordinary, *dividing) if launch[1] > 0]
    starts, durations = (np.array(column) for column in zip(*forward, strict=True))
    reached = run(field, starts, p, durations, evenly(1024))
    modest = (np.abs(window.shares(reached) - 0.5) < 0.5 + STRETCH).all(axis=(1, 2))
    if not field.signed:
        # Only a path's heights count: one that dies out must not make the axes logarithmic.
        reached = np.maximum(reached, reached.max(axis=1, keepdims=True))
    window = framed(np.vstack([points, *reached[modest]]), sizes)

    def traced(launches: Iterable[paths.Launch], strays: bool) -> list[Array]:
        """With ``strays`` a path goes on however far it leaves the window."""
        lines = []
        for x, duration in launches:
            path = trace(field, x, p, duration, window)[1]
            gone = np.append((window.shares(path) > 1 + STRETCH).any(axis=1) & (not strays), True)
            lines.append(path[: gone.argmax() + 1][:: int(np.sign(duration))])
        return lines

    turns = zip(orbits.start, np.where(orbits.stable, 1, -1) * orbits.period, strict=True)
    lines = traced(turns, True), traced(dividing, False), traced(ordinary, len(given) > 0)
    return Drawing(window, wait, *lines)
