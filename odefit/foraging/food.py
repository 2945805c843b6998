"""Where food lies, and where the next item will appear.

Drawing until a cell is empty would take ever longer as a patch fills up. So the cells' weights are
the leaves of a tree of sums, and a cell that is drawn and found full leaves the tree until its item
is eaten. No item is drawn twice, however crowded the torus.
"""

import math
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice
from odefit.base.result import show
from odefit.engine.cache import inner, kernel
from odefit.foraging.chance import below, normal, uniform
from odefit.foraging.rules import Rules

# A patch ends this many spreads from its centre, for the purpose of saying what it can hold:
# a circle of that radius has 99% of a Gaussian.
PATCH_EDGE = 3
# The least weight along one axis. Its square is still a normal number, so no cell is ruled out.
LEAST_WEIGHT = 1e-150


class Food(NamedTuple):
    """Cells are numbered by rows."""

    masses: Array  # of the item in each cell, 0 where there is none
    bits: Array  # whether there is one, 64 cells to a word: small enough for the processor's cache
    weights: Array  # each cell's relative chance of receiving an item; empty if all are equal
    tree: Array  # node n is the sum of nodes 2n and 2n + 1; the second half are the cells
    item_mass: float
    mass_cv: float


def bare(rules: Rules, rng: np.random.Generator) -> Food:
    """The torus before any item is placed."""
    weights = _patchy(rules, rng) if rules.patches else np.empty(0)
    tree = np.empty(2 * rules.cells)
    tree[rules.cells :] = weights if rules.patches else 1
    _add_up(tree)
    return Food(
        masses=np.zeros(rules.cells),
        bits=np.zeros(rules.cells // 64 + 1, dtype=np.int64),
        weights=weights,
        tree=tree,
        item_mass=float(rules.item_mass),
        mass_cv=float(rules.mass_cv),
    )


def _patchy(rules: Rules, rng: np.random.Generator) -> Array:
    """A sum of equal Gaussians, each the product of a profile along rows and one along columns."""
    place = np.arange(rules.size)
    with np.errstate(over="ignore"):
        profile = np.exp(-0.5 * (np.minimum(place, rules.size - place) / rules.spread) ** 2)
    profile = np.maximum(profile, LEAST_WEIGHT)
    centres = np.divmod(rng.choice(rules.cells, rules.patches, replace=False), rules.size)
    down, across = (profile[place - centre[:, None]] for centre in centres)
    return (down.T @ across).ravel()


def disc(radius: float, size: int) -> Array:
    """The cells within a radius, each once: lines of offsets [row, first column, last column]."""
    radius = min(radius, size)
    back, forth = size // 2, (size - 1) // 2
    down = np.arange(-min(int(radius), back), min(int(radius), forth) + 1)
    half = np.sqrt(radius**2 - down**2).astype(np.int64)
    return np.column_stack([down, -np.minimum(half, back), np.minimum(half, forth)])


def area(lines: Array) -> int:
    """The number of cells in a disc."""
    return int(np.sum(lines[:, 2] - lines[:, 1] + 1))


def check_room(rules: Rules, items: int) -> list[Notice]:
    """Refuse food that does not fit, and warn where it flattens the patches."""
    if items > rules.cells:
        raise InputError(
            f'--food "{items}" is more than the {rules.cells} cells of a {rules.size} × '
            f"{rules.size} grid, and a cell holds one item. Lower --food or raise --size."
        )
    if not rules.patches:
        return []
    room = rules.patches * area(disc(PATCH_EDGE * rules.spread, rules.size))
    if items > room:
        raise InputError(
            f'The patches are too tight for --food "{items}": with --patches {rules.patches} and '
            f"--spread {show(rules.spread)} they cover {room} cells, and a cell holds one item. "
            "Raise --spread or --patches, or lower --food."
        )
    if math.sqrt(items / (2 * math.pi * rules.patches)) <= rules.spread:
        return []
    message = (
        f"With {items} items the centres of the patches are full, so the patches are flatter and "
        "wider than Gaussian. Raise --spread or --patches to avoid that."
    )
    return [Notice("crowded-patches", message)]


@inner
def stocked(food: Food, cell: int) -> bool:
    """Whether a cell holds an item."""
    return food.bits[np.uint64(cell >> 6)] >> (cell & 63) & 1 == 1


@inner
def stretch(food: Food, cell: int, most: int) -> tuple[int, int]:
    """The bits of up to ``most`` cells from this one on, lowest first, and their number."""
    length = min(most, 64 - (cell & 63), 62)  # what is left of the word, short of the sign bit
    return food.bits[np.uint64(cell >> 6)] >> (cell & 63) & ((1 << length) - 1), length


@kernel
def _add_up(tree: Array) -> None:
    for node in range(len(tree) // 2 - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@inner
def _reweigh(tree: Array, cell: int, weight: float) -> None:
    # Sums are made afresh: subtracting would lose the tails of a patch to rounding.
    node = len(tree) // 2 + cell
    tree[node] = weight
    while node > 1:
        weight += tree[node ^ 1]
        node >>= 1
        tree[node] = weight


@inner
def _drawn(tree: Array, counter: Array) -> int:
    cells, node = len(tree) // 2, 1
    share = uniform(counter) * tree[1]
    while node < cells:
        left = tree[2 * node]
        go_right = (share >= left) & (tree[2 * node + 1] > 0)
        share -= left * go_right
        node = 2 * node + go_right
    return node - cells


@inner
def _place(food: Food, counter: Array) -> None:
    # Both tails are cut, so that masses are positive and their mean stays as given.
    deviation = 1.0
    while abs(deviation) >= 1:
        deviation = food.mass_cv * normal(counter)
    cell = _drawn(food.tree, counter) if len(food.weights) else below(counter, len(food.masses))
    while stocked(food, cell):
        _reweigh(food.tree, cell, 0.0)
        cell = _drawn(food.tree, counter)
    food.masses[cell] = food.item_mass * (1 + deviation)
    food.bits[cell >> 6] |= 1 << (cell & 63)


@kernel
def scatter(food: Food, counter: Array, items: int) -> None:
    """Place new items in empty cells."""
    for _ in range(items):
        _place(food, counter)


@inner
def remove(food: Food, counter: Array, cell: int, renew: bool) -> None:
    """Take an item away and, with renewal, place a new one."""
    food.masses[cell] = 0.0
    food.bits[cell >> 6] &= ~(1 << (cell & 63))
    if renew:
        if food.tree[len(food.masses) + cell] == 0:
            _reweigh(food.tree, cell, food.weights[cell] if len(food.weights) else 1.0)
        _place(food, counter)
