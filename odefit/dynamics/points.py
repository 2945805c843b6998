"""Bifurcation points: where a branch of equilibria ends, or changes its stability."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from odefit.base.arrays import Array
from odefit.dynamics.branches import End, Family
from odefit.dynamics.stability import Linear, linearise

# Each halves the interval, which starts as a step of the grid: in the end rounding is reached.
BISECTIONS = 42
# Ends meet if their values agree to this share of a step of the grid, and their states to MEETING.
COINCIDENT, MEETING = 1e-6, 1e-2
# A state that falls, or rises, by this factor within a step of the grid is bound for zero, or
# infinity.
RUNAWAY = 1e3
# At a smooth crossing the eigenvalue's real part ends up below this share of its size.
ON_THE_AXIS = 1e-5


@dataclass(frozen=True)
class Point:
    """A value of the parameter at which the equilibria change, and the state where they do."""

    type: str
    value: float
    state: Mapping[str, float]


def _point(family: Family, kind: str, value: float, x: Array) -> Point:
    return Point(kind, float(value), family.field.named(x))


def _slack(grid: Array, value: float) -> float:
    cell = np.clip(np.searchsorted(grid, value), 1, len(grid) - 1)
    return float(COINCIDENT * (grid[cell] - grid[cell - 1]))


def at_ends(
    family: Family, grid: Array, ends: list[End]
) -> tuple[list[Point], list[tuple[End, End]]]:
    """The point at each end that lies inside the range, and the pairs of ends that make folds."""
    ends = [e for e in ends if np.abs(grid[[0, -1]] - e.value).min() > _slack(grid, e.value)]
    folds = [
        (a, b)
        for a, b in itertools.combinations(ends, 2)
        if a.side == b.side
        and abs(a.value - b.value) < _slack(grid, a.value)
        and family.distance(a.state, b.state) < MEETING
    ]
    points = [_point(family, "fold", a.value, (a.state + b.state) / 2) for a, b in folds]
    paired = {end[:2] for pair in folds for end in pair}
    for end in (end for end in ends if end[:2] not in paired):
        now, before = np.abs(end.state), np.abs(end.before)
        lost = (RUNAWAY * now < before) & (not family.field.signed)
        if (now > RUNAWAY * np.maximum(before, family.sizes * family.field.signed)).any():
            kind, x = "escape", np.where(now > RUNAWAY * before, np.inf, end.state)
        else:
            kind = "end" if not lost.any() else "transcritical" if lost.sum() == 1 else "collapse"
            x = np.where(lost, 0, end.state)
        points.append(_point(family, kind, end.value, x))
    return points, folds


def _changes(family: Family, rows: Array, ends: list[End]) -> Iterator[tuple[Array, Array]]:
    """The neighbouring points of a piece that differ in how many directions are unstable."""
    linear = linearise(family.field, rows[:, 1:], family.rows(rows[:, 0]))
    clear = ~linear.singular & ~linear.degenerate
    rows, change = rows[clear], np.diff(linear.growing[clear])
    for i in np.flatnonzero(change):
        # The last steps to a fold may land on either of its sides.
        at_end = any(family.distance(rows[i, 1:], end.state) < MEETING for end in ends)
        if not (at_end and change[i] % 2):
            yield rows[i], rows[i + 1]


def crossings(
    family: Family, stretches: list[Array], ends: list[End], grid: Array, counts: Array
) -> list[Point]:
    """Where eigenvalues cross the imaginary axis. ``counts`` is the equilibria at each value."""
    brackets = [
        pair
        for i, rows in enumerate(stretches)
        for pair in _changes(family, rows, [end for end in ends if end.piece == i])
    ]
    if not brackets:
        return []

    def linear_at(rows: Array) -> Linear:
        return linearise(family.field, rows[:, 1:], family.rows(rows[:, 0]))

    low, high = (np.array(column) for column in zip(*brackets, strict=True))
    before, after = linear_at(low), linear_at(high)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        x = family.corrected(middle[:, 1:], middle[:, 0])
        middle[:, 1:] = np.where(np.isnan(x), middle[:, 1:], x)
        unchanged = (linear_at(middle).growing == before.growing)[:, None]
        low, high = np.where(unchanged, middle, low), np.where(unchanged, high, middle)
    z = linear_at(middle).eigenvalues
    usual = sum(np.abs(side.eigenvalues).min(axis=1) for side in (before, after))
    vanishes = np.abs(z).min(axis=1) < MEETING * usual
    turns = (np.abs(z.real) < ON_THE_AXIS * z.imag).any(axis=1)
    cell = np.searchsorted(grid, middle[:, 0]).clip(1, len(grid) - 1)
    forks = vanishes & (counts[cell] != counts[cell - 1]) & family.field.signed
    kinds = np.select([forks, vanishes, turns], ["pitchfork", "transcritical", "hopf"], "kink")
    return [_point(family, str(k), row[0], row[1:]) for k, row in zip(kinds, middle, strict=True)]


def once_each(family: Family, grid: Array, points: list[Point]) -> list[Point]:
    """In order of value, and without the later of two that are seen from different branches.

    A value that differs from zero only by rounding is zero.
    """

    def same(a: Point, b: Point) -> bool:
        x, y = (np.array(list(point.state.values())) for point in (a, b))
        near = bool(np.allclose(x, y, rtol=MEETING, atol=0) or family.distance(x, y) < MEETING)
        return near and abs(a.value - b.value) < _slack(grid, a.value) / MEETING

    kept = [b for i, b in enumerate(points) if not any(same(a, b) for a in points[:i])]
    if grid[0] < 0:
        kept = [replace(p, value=0.0) if abs(p.value) < _slack(grid, 0) else p for p in kept]
    return sorted(kept, key=lambda point: point.value)
