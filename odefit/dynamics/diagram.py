"""How the dynamics change with one parameter, or with two."""

import functools
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from odefit.base import progress
from odefit.base.arrays import Array
from odefit.base.errors import ComputationError, InputError, Notice, one_of, whole_number
from odefit.base.result import Block, Result, Table, show
from odefit.dynamics import setting
from odefit.dynamics.branches import Family, joined, pieces
from odefit.dynamics.cycles import HEIGHTS, find_cycles, rays_from, unique
from odefit.dynamics.field import Field
from odefit.dynamics.points import Point, at_ends, crossings, once_each
from odefit.dynamics.regimes import UNDECIDED, oscillations, regimes
from odefit.dynamics.search import search, sweep, typical_sizes
from odefit.dynamics.stability import attracted, linearise
from odefit.models.system import System

# Values of the parameter in a diagram, and of each parameter in a map; and the most allowed.
DIAGRAM_POINTS, MAP_POINTS = 240, 100
MOST_DIAGRAM_POINTS, MOST_MAP_POINTS = 10_000, 500
# Cycles are sought at every so many values.
CYCLE_STRIDE = 4
# A range whose ends are in this ratio or more is covered in equal ratios.
WIDE = 100
# Inner values are moved by this share of a step, so that none falls on a round bifurcation value.
SHIFT = (5**0.5 - 2) / 2
# A singular equilibrium is tried from this many starts, at first at every so many values.
TRIAL_STARTS, TRIAL_STRIDE = 8, 8

CLASSIC = ("hopf", "fold", "transcritical")
MEANINGS = {
    "hopf": "an oscillation starts or stops growing",
    "fold": "two equilibria meet and vanish",
    "transcritical": "two branches cross, as when a population can first persist",
    "pitchfork": "one equilibrium splits into three",
    "kink": "stability jumps at a kink in the rates",
    "collapse": "several populations reach zero together",
    "escape": "the equilibrium runs off to infinity",
    "end": "the branch stops",
}


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria along a curve, which may turn back at a fold."""

    value: Array
    state: Mapping[str, Array]
    stable: Array


@dataclass(frozen=True)
class Oscillation:
    """The extremes of a cycle at one value. Beyond two states there is no ``period``."""

    value: float
    period: float | None
    stable: bool
    min: Mapping[str, float]
    max: Mapping[str, float]


@dataclass(frozen=True, repr=False, eq=False)
class Diagram(Result):
    """Equilibria and cycles along one parameter.

    ``points`` are the Hopf, fold and transcritical points, and ``other_points`` the rest.
    """

    kind = "bifurcation"
    model: System
    parameter: str
    range: tuple[float, float]
    points: tuple[Point, ...]
    other_points: tuple[Point, ...]
    branches: tuple[Branch, ...]
    cycles: tuple[Oscillation, ...]
    warnings: tuple[Notice, ...]
    _values: Mapping[str, float]

    def _content(self) -> dict[str, Any]:
        keys = ("parameter", "range", "points", "other_points", "branches", "cycles")
        found = {key: getattr(self, key) for key in keys}
        return {"model": self.model.to_dict(), "values": self._values, **found}

    def _points(self) -> Table:
        points = sorted((*self.points, *self.other_points), key=lambda point: point.value)
        rows = [(p.type, p.value, *p.state.values(), MEANINGS[p.type]) for p in points]
        return Table("points", ("type", self.parameter, *self.model.states, "meaning"), rows)

    def _tables(self) -> list[Table]:
        states = self.model.states
        along = [
            (i, *row)
            for i, b in enumerate(self.branches, 1)
            for row in zip(b.value, *b.state.values(), b.stable, strict=True)
        ]
        swings = [
            (c.value, c.period, c.stable, *c.min.values(), *c.max.values()) for c in self.cycles
        ]
        ends = [f"{end} {name}" for end in ("min", "max") for name in states]
        return [
            self._points(),
            Table("branches", ("branch", self.parameter, *states, "stable"), along),
            Table("cycles", (self.parameter, "period", "stable", *ends), swings),
        ]

    def _blocks(self) -> list[Block]:
        count = len(self.branches)
        summary = f"{count} {'branch' if count == 1 else 'branches'} of equilibria."
        what = "Limit cycles" if len(self.model.states) == 2 else "Lasting oscillations"
        for stable, kind in ((True, "that attract"), (False, "that repel")):
            if at := [cycle.value for cycle in self.cycles if cycle.stable == stable]:
                ends = f"{self.parameter} = {show(min(at), 3)} and {show(max(at), 3)}"
                summary += f" {what} {kind} were found between {ends}."
        table = self._points()
        heading = _heading(self.model, self._values, {self.parameter: self.range})
        return [heading, table if table.rows else "No bifurcation lies in this range.", summary]


@dataclass(frozen=True, repr=False, eq=False)
class RegimeMap(Result):
    """The long-run regime on a grid: ``regimes[i, j]`` is at ``grid``'s i-th and j-th values."""

    kind = "bifurcation"
    model: System
    grid: Mapping[str, Array]
    regimes: Array
    warnings: tuple[Notice, ...]
    _values: Mapping[str, float]

    def _content(self) -> dict[str, Any]:
        found = {"grid": self.grid, "regimes": self.regimes, "points": [], "branches": []}
        return {"model": self.model.to_dict(), "values": self._values, **found}

    def _tables(self) -> list[Table]:
        first, second = self.grid.values()
        rows = [(first[i], second[j], name) for (i, j), name in np.ndenumerate(self.regimes)]
        return [Table("regimes", (*self.grid, "regime"), rows)]

    def _blocks(self) -> list[Block]:
        counts = Counter(self.regimes.ravel().tolist()).most_common()
        shares = [(name, round(100 * count / self.regimes.size, 1)) for name, count in counts]
        ranges = {name: (values[0], values[-1]) for name, values in self.grid.items()}
        return [
            _heading(self.model, self._values, ranges),
            Table("shares", ("regime", "% of the map"), shares),
            "Each regime is the fate of a start near the equilibrium that holds the most "
            "populations. Other starts may end otherwise, as a phase plane would show.",
        ]


def _heading(model: System, values: Mapping[str, float], ranges: setting.Ranges) -> str:
    varied = [f"{name} from {show(low)} to {show(high)}" for name, (low, high) in ranges.items()]
    held = [f"{name} = {show(value)}" for name, value in values.items()]
    return f"{model!r}\n{', '.join([*varied, *held])}"


def bifurcation(
    model: System,
    params: Mapping[str, Any],
    name: str,
    range: tuple[float, float],
    *,
    second: tuple[str, tuple[float, float]] | None = None,
    points: int | None = None,
) -> Diagram | RegimeMap:
    """Follow the equilibria and cycles as the parameter ``name`` runs over ``range``.

    With a ``second`` parameter and range, such as ``("h", (0.1, 2))``, map the regimes instead.
    ``points`` is the number of values of each parameter.
    """
    setting.check_autonomous(model, "equilibria")
    if second is not None and not (isinstance(second, tuple | list) and len(second) == 2):
        raise InputError(f'The second parameter is {second!r}. Give it as in ("h", (0.1, 2)).')
    if second and second[0] == name:
        raise InputError(f"{name} is varied twice. Name two different parameters, or only one.")
    usual, most = (MAP_POINTS, MOST_MAP_POINTS) if second else (DIAGRAM_POINTS, MOST_DIAGRAM_POINTS)
    count = usual if points is None else whole_number("points", points, 3)
    if count > most:
        raise InputError(f"{count:,} points are too many. Give {most:,} or fewer.")
    known = dict.fromkeys((*model.parameters, *setting.tie_sources(model, params)))
    grid = {
        one_of("parameter", varied, known): _grid(*setting.checked_range(varied, ends), count)
        for varied, ends in ([(name, range), second] if second else [(name, range)])
    }
    mesh = dict(zip(grid, np.meshgrid(*grid.values(), indexing="ij"), strict=True))
    p = setting.parameter_rows(model, params, mesh)
    field = setting.field_at(model, p, setting.initial_state(model, params).min(initial=0))
    columns = zip(model.parameters, p.reshape(-1, p.shape[-1]).T, strict=True)
    held = {parameter: float(column[0]) for parameter, column in columns if not np.ptp(column)}
    with progress.task("Mapping regimes" if second else "Following equilibria"):
        if second:
            return _regime_map(field, grid, p, held)
        return _diagram(field, params, name, grid[name], held)


def is_wide(low: float, high: float) -> bool:
    return 0 < WIDE * low <= high


def _grid(low: float, high: float, count: int) -> Array:
    shares = (np.arange(count) + SHIFT) / (count - 1)
    values = low * (high / low) ** shares if is_wide(low, high) else low + (high - low) * shares
    values[[0, -1]] = low, high
    return values


def _sizes(field: Field, roots: Array, p: Array) -> Array:
    """Each state's usual size at equilibrium. A median, because a branch may run to infinity."""
    columns = np.abs(roots.reshape(-1, field.n)).T
    usual = [np.median(column[column > 0]) if (column > 0).any() else 0 for column in columns]
    return typical_sizes(field, p[len(p) // 2], np.array([usual], dtype=float))


def _regime_map(
    field: Field, grid: dict[str, Array], p: Array, held: dict[str, float]
) -> RegimeMap:
    roots, rows = sweep(field, p, searches=4, starts=4), p.reshape(-1, p.shape[-1])
    roots = roots.reshape(len(rows), *roots.shape[2:])
    names = regimes(field, roots, rows, _sizes(field, roots, rows)).astype(str)
    notices = []
    if count := (names == UNDECIDED).sum():
        message = (
            f"In {count:,} of {len(names):,} cells the system had not settled when the trial "
            "ended. Look at one of them with simulate."
        )
        notices.append(Notice("undecided", message))
    return RegimeMap(field.model, grid, names.reshape(p.shape[:2]), tuple(notices), held)


def _diagram(
    field: Field, params: Mapping[str, Any], name: str, grid: Array, held: dict[str, float]
) -> Diagram:
    rows = setting.rows_along(field.model, params, name)
    p = rows(grid)
    sample = search(field, p[len(p) // 2])
    if sample.continuum.any() or not sample.complete:
        raise ComputationError(
            "The equilibria of this system are not isolated, or too many to follow. If a total is "
            "conserved, use it to remove one state; otherwise look at one value with equilibria."
        )
    roots = sweep(field, p, searches=7, starts=48)
    family = Family(field, rows, _sizes(field, roots, p))
    stretches, ends = pieces(family, grid, roots)
    points, folds = at_ends(family, grid, ends)
    counts = (~np.isnan(roots[..., 0])).sum(axis=1)
    points = once_each(family, grid, crossings(family, stretches, ends, grid, counts) + points)
    some = np.unique([*np.arange(0, len(grid), CYCLE_STRIDE), len(grid) - 1])
    return Diagram(
        field.model,
        name,
        (float(grid[0]), float(grid[-1])),
        tuple(point for point in points if point.type in CLASSIC),
        tuple(point for point in points if point.type not in CLASSIC),
        tuple(map(functools.partial(_branch, family), joined(stretches, folds))),
        _oscillations(family, grid[some], roots[some]),
        (),
        held,
    )


def _branch(family: Family, rows: Array) -> Branch:
    field, values, x = family.field, rows[:, 0], rows[:, 1:]
    p = family.rows(values)
    linear = linearise(field, x, p)
    stable, singular = linear.stable, np.flatnonzero(linear.singular)

    def attracts(at: Array) -> Array:
        return attracted(field, x[at], p[at], family.sizes, True, TRIAL_STARTS).min(axis=1)

    if len(singular):
        # Trials are costly: the points between two that agree are taken to agree with them.
        tried = np.union1d(singular[::TRIAL_STRIDE], singular[-1])
        verdicts = np.interp(singular, tried, attracts(tried))
        stable[singular], doubtful = verdicts == 1, singular[verdicts % 1 > 0]
        stable[doubtful] = attracts(doubtful)
    return Branch(values, dict(zip(field.model.states, x.T + 0.0, strict=True)), stable)


def _oscillations(family: Family, values: Array, roots: Array) -> tuple[Oscillation, ...]:
    field, p = family.field, family.rows(values)
    if field.n == 2:
        sets, slots = np.nonzero(~np.isnan(roots[..., 0]) & (field.signed | roots.all(axis=-1)))
        eigenvalues = linearise(field, roots[sets, slots], p[sets]).eigenvalues
        hubs = eigenvalues.prod(axis=1).real > 0
        sets, slots = sets[hubs], slots[hubs]
        rays = rays_from(field, roots[sets, slots], p[sets], eigenvalues[hubs])
        orbits = find_cycles(field, rays, HEIGHTS[1::2])
        orbits = unique(orbits, sets[orbits.row])
        sets, periods, stable = sets[orbits.row], orbits.period.tolist(), orbits.stable.tolist()
        least, greatest = orbits.least, orbits.greatest
    elif field.n > 2:
        sets, least, greatest = oscillations(field, roots, p, family.sizes)
        periods, stable = [None] * len(sets), [True] * len(sets)
    else:
        return ()
    ends = [[field.named(x) for x in rows] for rows in (least, greatest)]
    found = map(Oscillation, values[sets].tolist(), periods, stable, *ends)
    return tuple(sorted(found, key=lambda cycle: cycle.value))
