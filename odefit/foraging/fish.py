"""How fish move and eat."""

from typing import Any, NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.cache import inner, kernel
from odefit.foraging.chance import below, uniform
from odefit.foraging.food import Food, remove
from odefit.foraging.rules import MOVEMENTS

RANDOM, COMBINED = MOVEMENTS.index("random"), MOVEMENTS.index("combined")
# The eight headings, 45° apart, and a ninth choice of staying put.
DOWN = np.array([0, 1, 1, 1, 0, -1, -1, -1, 0])
ACROSS = np.array([1, 1, 0, -1, -1, -1, 0, 1, 0])
HEADINGS = STAY = 8
# The heading for the signs of an offset, each plus one.
TOWARDS = np.array([[5, 6, 7], [4, STAY, 0], [3, 2, 1]])
# A directed fish turns on half of its steps, as often left as right.
TURNS = np.array([0, 0, 1, HEADINGS - 1])
# Steps of random search after meeting food, under the combined rule (Sheremetyev et al. 2024).
PATIENCE = 50

FISH = np.dtype(
    [("row", "i8"), ("column", "i8"), ("heading", "i8"), ("patience", "i8"), ("ration", "f8")]
)


class Habits(NamedTuple):
    """The rules, as compiled code takes them."""

    size: int
    movement: int
    sensed: Array  # offsets of the cells that a fish senses, the nearest first
    onset: float
    limit: float
    by_mass: bool
    renew: bool


class School(NamedTuple):
    fish: Array  # of FISH
    leader: Array  # one number: the fish that moves first in the present step
    tracks: Array  # [step, fish]: the cells reached by the first few fish in the first steps


@inner
def _wrapped(place: int, size: int) -> int:
    return place + size if place < 0 else place - size if place >= size else place


@inner
def _cell(fish: Any, down: int, across: int, size: int) -> np.uint64:
    # Unsigned, which spares numba's test for an index from the end.
    return np.uint64(_wrapped(fish.row + down, size) * size + _wrapped(fish.column + across, size))


@inner
def _towards_food(fish: Any, sensed: Array, masses: Array, size: int) -> int:
    """The heading for the largest item sensed (the nearest of equals), or STAY if there is none."""
    largest, down, across = 0.0, 0, 0
    for k in range(len(sensed)):
        mass = masses[_cell(fish, sensed[k, 0], sensed[k, 1], size)]
        if mass > largest:
            largest, down, across = mass, sensed[k, 0], sensed[k, 1]
    return TOWARDS[np.sign(down) + 1, np.sign(across) + 1]


@inner
def _searching(fish: Any, movement: int, chance: float) -> int:
    """The heading of a fish that senses no food."""
    if movement == RANDOM or fish.patience > 0:
        return int(chance * (HEADINGS + 1))
    return (fish.heading + TURNS[int(chance * len(TURNS))]) % HEADINGS


@inner
def _meet(fish: Any, cell: int, habits: Habits, food: Food, counter: Array) -> None:
    """Eat the item in a cell, if it fits in the stomach and appetite allows."""
    if habits.movement == COMBINED:
        fish.patience = PATIENCE
    fuller = fish.ration + (food.masses[cell] if habits.by_mass else 1.0)
    if fuller > habits.limit:
        return
    if fish.ration > habits.onset:
        appetite = (habits.limit - fish.ration) / (habits.limit - habits.onset)
        if uniform(counter) >= appetite:
            return
    fish.ration = fuller
    remove(food, counter, cell, habits.renew)


@kernel
def swim(school: School, habits: Habits, food: Food, counter: Array, done: int, until: int) -> None:
    """Make the moves from ``done`` to ``until``. A step is one move by each fish.

    Fish move in a ring from a leader drawn anew at each step, so that none is favoured.
    """
    count, size = len(school.fish), habits.size
    step, turn = divmod(done, count)
    for _ in range(until - done):
        if turn == 0:
            school.leader[0] = below(counter, count)
        index = _wrapped(school.leader[0] + turn, count)
        fish = school.fish[index]
        heading = STAY
        if len(habits.sensed):
            heading = _towards_food(fish, habits.sensed, food.masses, size)
        if heading == STAY:
            heading = _searching(fish, habits.movement, uniform(counter))
        fish.heading = fish.heading if heading == STAY else heading
        fish.row = _wrapped(fish.row + DOWN[heading], size)
        fish.column = _wrapped(fish.column + ACROSS[heading], size)
        fish.patience -= 1
        cell = fish.row * size + fish.column
        if food.masses[cell] > 0 and heading != STAY:
            _meet(fish, cell, habits, food, counter)
        if step < school.tracks.shape[0] and index < school.tracks.shape[1]:
            school.tracks[step, index] = cell
        step, turn = (step + 1, 0) if turn + 1 == count else (step, turn + 1)
