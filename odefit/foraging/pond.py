"""One run of the simulation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.threads import checkpoint
from odefit.foraging.fish import FISH, HEADINGS, Habits, School, swim
from odefit.foraging.food import area, bare, disc, scatter
from odefit.foraging.rules import MOVEMENTS, Rules

# Compiled code returns to Python, where Ctrl-C is heard, after this many moves or items placed:
# some tens of milliseconds if every move renews an item.
BURST = 100_000
# Sensing this many cells takes about as long as such a move.
CELLS_PER_MOVE = 100


class Run(NamedTuple):
    """What tells one run from another. It seeds the run, whatever else is on the grid."""

    seed: int
    food: int
    fish: int
    replicate: int


class Pond:
    """A torus with its food and fish. ``tracked`` is the steps and fish whose cells are kept."""

    def __init__(self, rules: Rules, run: Run, tracked: tuple[int, int] = (0, 0)) -> None:
        rng = np.random.default_rng(run)
        size = int(rules.size)
        self._counter = rng.integers(2**64, size=1, dtype=np.uint64)
        self._food = bare(rules, rng)
        for placed in range(0, run.food, BURST):
            checkpoint()
            scatter(self._food, self._counter, min(BURST, run.food - placed))
        self.fish = np.zeros(run.fish, dtype=FISH)
        for name, bound in (("row", size), ("column", size), ("heading", HEADINGS)):
            self.fish[name] = rng.integers(bound, size=run.fish)
        self.tracks = np.zeros(tracked, dtype=np.int64)
        self._school = School(self.fish, np.zeros(1, dtype=np.int64), self.tracks)
        sensed = disc(rules.radius, size)
        self._habits = Habits(
            size=size,
            movement=MOVEMENTS.index(rules.movement),
            sensed=sensed if rules.radius else sensed[:0],
            onset=rules.onset,
            limit=rules.limit,
            by_mass=bool(rules.mass),
            renew=bool(rules.renew),
        )
        self._moves = 0

    @property
    def masses(self) -> Array:
        """[row, column]: the mass of the item in each cell, 0 where there is none."""
        return self._food.masses.reshape(self._habits.size, -1)

    def swim_to(self, step: int, advance: Callable[[int], None] = lambda moves: None) -> None:
        """Go on until the end of a step, telling ``advance`` of the moves as they are made."""
        burst = 1 + BURST // (1 + area(self._habits.sensed) // CELLS_PER_MOVE)
        last = int(step) * len(self.fish)
        while self._moves < last:
            checkpoint()
            until = min(self._moves + burst, last)
            swim(self._school, self._habits, self._food, self._counter, self._moves, until)
            advance(until - self._moves)
            self._moves = until
