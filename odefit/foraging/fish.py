"""How fish move and eat.

Indices in the busiest loops are unsigned, which spares numba's test for an index from the end.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from odefit.base.arrays import Array
from odefit.engine.cache import inner, kernel
from odefit.foraging.chance import below, uniform
from odefit.foraging.food import Food, remove, stocked, stretch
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
    sensed: Array  # the cells that a fish senses, as ``disc`` gives them; no lines if none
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
def _towards_food(fish: Any, habits: Habits, food: Food) -> int:
    """The heading for the largest item sensed (the nearest of equals), or STAY if there is none."""
    size = habits.size
    largest, nearest, target = 0.0, 0, (0, 0)
    for line in range(len(habits.sensed)):
        down, across, last = habits.sensed[line, 0], habits.sensed[line, 1], habits.sensed[line, 2]
        start = _wrapped(fish.row + down, size) * size
        while across <= last:
            column = _wrapped(fish.column + across, size)
            items, length = stretch(food, start + column, min(last + 1 - across, size - column))
            while items:
                ahead: int = trailing_zeros(items)  # type: ignore[call-arg]
                items &= items - 1
                mass = food.masses[np.uint64(start + column + ahead)]
                distance = down**2 + (across + ahead) ** 2
                if mass >= largest and distance and (mass > largest or distance < nearest):
                    largest, nearest, target = mass, distance, (down, across + ahead)
            across += length
    return TOWARDS[np.sign(target[0]) + 1, np.sign(target[1]) + 1]


@inner
def _searching(fish: Any, movement: int, counter: Array) -> int:
    """The heading of a fish that senses no food."""
    if movement == RANDOM or fish.patience > 0:
        return below(counter, HEADINGS + 1)
    return (fish.heading + TURNS[below(counter, len(TURNS))]) % HEADINGS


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


@inner
def _move(fish: Any, heading: int, size: int) -> int:
    """Take one step, and return the cell reached."""
    row = _wrapped(fish.row + DOWN[np.uint64(heading)], size)
    column = _wrapped(fish.column + ACROSS[np.uint64(heading)], size)
    fish.row, fish.column = row, column
    fish.heading = fish.heading if heading == STAY else heading
    fish.patience -= 1
    return row * size + column


@kernel
def swim(school: School, habits: Habits, food: Food, counter: Array, done: int, until: int) -> None:
    """Make the moves from ``done`` to ``until``. A step is one move by each fish.

    Fish move in a ring from a leader drawn anew at each step, so that none is favoured.
    """
    count = len(school.fish)
    for step in range(done // count, (until - 1) // count + 1):
        first, last = max(done - step * count, 0), min(until - step * count, count)
        if first == 0:
            school.leader[0] = below(counter, count)
        for turn in range(school.leader[0] + first, school.leader[0] + last):
            fish = school.fish[np.uint64(turn - count if turn >= count else turn)]
            heading = _towards_food(fish, habits, food) if len(habits.sensed) else STAY
            if heading == STAY:
                heading = _searching(fish, habits.movement, counter)
            cell = _move(fish, heading, habits.size)
            if stocked(food, cell) and heading != STAY:
                _meet(fish, cell, habits, food, counter)
        if step < len(school.tracks):
            for index in range(school.tracks.shape[1]):
                fish = school.fish[index]
                school.tracks[step, index] = fish.row * habits.size + fish.column
