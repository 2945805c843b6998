"""Branches of equilibria along one parameter.

The equilibria at a grid of values are all followed to the next value at once. One that cannot be
followed has come to an end, which halving the step pins down; two that end together make a fold.
Unlike continuation by arc length, this needs no smoothness, so a fold may be a corner.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.threads import checkpoint
from odefit.dynamics.field import Field, largest
from odefit.dynamics.newton import solve
from odefit.dynamics.search import settle

# A step stands if it is shorter than LONGEST, and the correction to its prediction is under
# TRUSTED of the predicted move, or under CORNER. All are in logarithms of the states.
LONGEST, TRUSTED, CORNER = 0.7, 0.3, 1e-3
# A branch ends where a step of this share of the parameter's value cannot be taken.
FINEST, MOST_STEPS = 1e-13, 250
CORRECTIONS = 12
# Two states are one if they are closer than this.
TOGETHER = 1e-6


@dataclass(frozen=True)
class Family:
    """A field with one parameter free. ``rows`` gives the parameters at its values."""

    field: Field
    rows: Callable[[Array], Array]
    sizes: Array

    @np.errstate(all="ignore")
    def distance(self, a: Array, b: Array) -> Array:
        """In logarithms, or for signed states in something like them that passes through zero."""
        if self.field.signed:
            return largest(np.abs(np.arcsinh(a / self.sizes) - np.arcsinh(b / self.sizes)))
        return largest(np.where(a == b, 0, np.abs(np.log(a / b))))

    def corrected(self, x: Array, values: Array) -> Array:
        return settle(self.field, x, self.rows(values), CORRECTIONS)

    @np.errstate(all="ignore")
    def predicted(self, x: Array, values: Array, steps: Array) -> Array:
        """The states a step further along their tangents."""
        nudge = np.maximum(1e-4 * np.abs(steps), 1e-9 * np.abs(values)) * np.sign(steps)
        residual, slopes, _ = self.field.equations(x, self.rows(values))
        change = self.field.equations(x, self.rows(values + nudge))[0] - residual
        move = np.nan_to_num(solve(slopes, -change) * (steps / nudge)[:, None], posinf=0, neginf=0)
        # A population that is rising from nothing does so in a straight line.
        return x + move if self.field.signed else x * np.where(move > 0, 1 + move, np.exp(move))


class End(NamedTuple):
    """Where a piece stops short of the grid's end, and its state at the last grid value."""

    piece: int
    side: int  # 0 or −1, the index of the end in its piece
    value: float
    state: Array
    before: Array


def pieces(family: Family, grid: Array, roots: Array) -> tuple[list[Array], list[End]]:
    """Stretches of branches as rows of ``(value, *state)`` in order of value, and their ends."""
    cell, slot = np.nonzero(~np.isnan(roots[..., 0]))
    nodes = np.column_stack([grid[cell], roots[cell, slot]])
    number = np.full(roots.shape[:2], -1)
    number[cell, slot] = np.arange(len(nodes))
    ahead = np.minimum(cell + 1, len(grid) - 1)
    onward = _follow(family, nodes, grid[ahead])
    follower: dict[int, int] = {}
    for i, trail in enumerate(onward):
        if trail and trail[-1][0] == grid[ahead[i]]:
            apart = np.nan_to_num(family.distance(roots[ahead[i]], trail[-1][1:]), nan=np.inf)
            if apart.min() < TOGETHER:
                follower[i] = number[ahead[i], apart.argmin()]
    # Where two branches merge, one of them goes on.
    follower = {i: j for j, i in {j: i for i, j in follower.items()}.items()}
    firsts = np.setdiff1d(np.arange(len(nodes)), list(follower.values()))
    behind = grid[np.maximum(cell[firsts] - 1, 0)]
    backward = _follow(family, nodes[firsts], behind)
    found: list[Array] = []
    ends = []
    for first, goal, trail in zip(firsts, behind, backward, strict=True):
        rows, last = [*trail[::-1], nodes[first], *onward[first]], first
        while last in follower:
            last = follower[last]
            rows += onward[last]
        for side, node, target in ((0, first, goal), (-1, last, grid[ahead[last]])):
            if rows[side][0] != target:
                ends.append(End(len(found), side, rows[side][0], rows[side][1:], nodes[node, 1:]))
        found.append(np.array(rows))
    return found, ends


def _follow(family: Family, nodes: Array, goals: Array) -> list[list[Array]]:
    """The points passed in taking each node towards its goal, as far as it will go."""
    values, x = nodes[:, 0].copy(), nodes[:, 1:].copy()
    steps = goals - values
    finest = FINEST * np.maximum(np.abs(values), np.abs(steps))
    trails: list[list[Array]] = [[] for _ in nodes]
    going, sure = np.flatnonzero(steps), np.ones(len(nodes), dtype=bool)
    for _ in range(MOST_STEPS):
        if not len(going):
            break
        checkpoint()
        here, step, left = values[going], steps[going], goals[going] - values[going]
        there = np.where(np.abs(step) >= np.abs(left), goals[going], here + step)
        guess = family.predicted(x[going], here, there - here)
        reached = family.corrected(guess, there)
        move, correction = family.distance(guess, x[going]), family.distance(reached, guess)
        stands = (move < LONGEST) & (correction < TRUSTED * move + CORNER)
        taken = going[stands]
        values[taken], x[taken] = there[stands], reached[stands]
        for i, point in zip(taken, np.column_stack([there, reached])[stands], strict=True):
            trails[i].append(point)
        steps[going] = (there - here) * np.where(stands, 1 + sure[going], 0.5)
        sure[going] = stands
        going = going[(values[going] != goals[going]) & (np.abs(steps[going]) > finest[going])]
    return trails


def joined(stretches: list[Array], folds: list[tuple[End, End]]) -> list[Array]:
    """Whole branches: the pieces put end to end round their folds."""
    partner = {a[:2]: b[:2] for pair in folds for a, b in (pair, pair[::-1])}
    entries = [(i, side) for i in range(len(stretches)) for side in (0, -1)]
    branches, used = [], set()
    # Free ends first; what is left after them are closed loops.
    for entry in sorted(entries, key=lambda entry: entry in partner):
        run: list[Array] = []
        at: tuple[int, ...] | None = entry
        while at and at[0] not in used:
            piece, side = at
            used.add(piece)
            run.append(stretches[piece][:: -1 if side else 1])
            at = partner.get((piece, -1 - side))
        if run:
            branches.append(np.vstack(run))
    return branches
