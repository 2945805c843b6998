"""Every equilibrium, without a guess: for one set of parameters, or for a grid of them."""

import itertools
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.threads import checkpoint
from odefit.dynamics.field import Field
from odefit.dynamics.newton import BALANCED, distinct, newton, spread

# The first starts cover these decades either side of 1. Newton's method goes further by itself.
DECADES = 15
# Later starts lie these distances, in logarithms, about the roots and scales that are known.
REACHES = (0.5, 2.0, 7.0)
# Starts for each face, unless that would make more than MOST_STARTS numbers in all.
STARTS, FEWEST_STARTS, MOST_STARTS = 192, 24, 40_000
# Up to this many populations, every combination of them is tried.
ALL_FACES = 10
# No more equilibria are kept on one face, and this many degenerate ones are a continuum.
MOST_ROOTS, CONTINUUM = 25, 5
# Far enough inside to stand for the limit at an axis.
EDGE = 1e-60
# An elasticity below FLAT leaves a root free to move. It is then tried FAR off, in logarithms.
FLAT, FAR = 1e-10, 200


class Roots(NamedTuple):
    states: Array  # [root, state]
    continuum: Array  # whether each stands for a line of equilibria
    complete: bool


def faces(field: Field, p: Array) -> Array:
    """``[face, state]``: the combinations of populations that could be at rest together."""
    n = field.n
    if field.signed:
        return np.ones((1, n), dtype=bool)
    if n <= ALL_FACES:
        masks = np.array(list(itertools.product([False, True], repeat=n)))
    else:
        masks = np.tri(n + 1, n, -1, dtype=bool)
    x = masks[:, None] * 10 ** (2 * DECADES * spread(STARTS // 2, n))
    budget = field.budget(x, p)
    moves_both_ways = (budget.gain > 0).any(axis=1) == (budget.loss > 0).any(axis=1)
    return masks[(moves_both_ways | ~masks).all(axis=1) & _absent_stay(field, x, p).any(axis=1)]


@np.errstate(all="ignore")
def search(field: Field, p: Array, box: Array | None = None, starts: int = STARTS) -> Roots:
    """The equilibria at one set of parameters, within the ``box`` ``[end, state]`` if given."""
    masks = faces(field, p)
    count = int(np.clip(MOST_STARTS // max(masks.size, 1), FEWEST_STARTS, starts))
    cloud = 10 ** (DECADES * spread(count * (4 if field.signed else 1), field.n))
    roots = settle(field, masks[:, None] * _with_signs(field, cloud), p)
    for _ in range(2):
        known = _inside(roots, box)
        centres = distinct(field, known, np.tile(p, (len(masks), 1)), MOST_ROOTS)
        centres = centres[~np.isnan(centres[..., 0])]
        scale = typical_sizes(field, p, centres)
        centres = np.vstack([scale, np.where(centres == 0, scale, centres)])
        trials = _with_signs(field, scattered(centres, 2 * count))
        if box is not None and field.signed:
            ends = np.where(np.isfinite(box), box, [[-1], [1]] * scale)
            even = ends.mean(axis=0) + spread(2 * count, field.n) * np.diff(ends, axis=0) / 2
            trials = np.vstack([trials, even])
        roots = np.hstack([known, settle(field, masks[:, None] * trials, p)])
    return _sorted_out(field, _inside(roots, box), p)


def scattered(centres: Array, count: int) -> Array:
    """Starts about each of the centres in turn, near and far."""
    turn = np.arange(count)
    reach = np.array(REACHES)[turn // len(centres) % len(REACHES), None]
    return centres[turn % len(centres)] * np.exp(reach * spread(count, centres.shape[1]))


def _with_signs(field: Field, starts: Array) -> Array:
    if not field.signed:
        return starts
    dice = spread(len(starts), 2 * field.n)[:, field.n :]
    return starts * np.sign(dice) * (np.abs(dice) > 0.2)


def _inside(roots: Array, box: Array | None) -> Array:
    """The roots in the box, the nearest to the origin first."""
    if box is not None:
        slack = 1e-9 * np.abs(roots)
        inside = ((roots + slack >= box[0]) & (roots - slack <= box[1])).all(axis=-1)
        roots = np.where(inside[..., None], roots, np.nan)
    order = np.argsort(np.abs(roots).sum(axis=-1), axis=1)
    return np.take_along_axis(roots, order[..., None], axis=1)


def _sorted_out(field: Field, roots: Array, p: Array) -> Roots:
    """Each isolated root once, and one root for each continuum."""
    slopes = np.nan_to_num(field.equations(roots, p)[1], posinf=0, neginf=0)
    found = ~np.isnan(roots[..., 0])
    sizes = np.zeros(roots.shape)
    sizes[found] = np.abs(np.linalg.eigvals(slopes[found]))
    flat = found & (sizes.min(axis=-1) <= 10 * FLAT * sizes.max(axis=-1))
    rows = np.tile(p, (len(roots), 1))
    lines = distinct(field, np.where(flat[..., None], roots, np.nan), rows, CONTINUUM)
    has_line = (~np.isnan(lines[..., 0])).sum(axis=1) == CONTINUUM
    isolated = np.where((flat & has_line[:, None])[..., None], np.nan, roots)
    kept = distinct(field, isolated, rows, MOST_ROOTS)
    states = list(kept[~np.isnan(kept[..., 0])])
    for line in (roots[face, flat[face]] for face in np.flatnonzero(has_line)):
        states.append(line[np.abs(np.log(np.abs(line).sum(axis=1) + EDGE)).argmin()])
    continuum = np.arange(len(states)) >= len(states) - has_line.sum()
    return Roots(np.reshape(states, (-1, field.n)), continuum, kept.shape[1] < MOST_ROOTS)


@np.errstate(all="ignore")
def settle(field: Field, starts: Array, p: Array, iterations: int = 60) -> Array:
    """Newton's roots, less those that only rounding keeps off an axis or short of infinity."""
    roots = newton(field, starts, p, iterations)
    found = ~np.isnan(roots[..., 0])
    x, p = roots[found], np.broadcast_to(p, (*found.shape, p.shape[-1]))[found]
    if field.signed:
        roots[found] = _without_noise(field, x, p)
    else:
        real = _absent_stay(field, x, p) & ~_asymptotic(field, x, p)
        roots[found] = np.where(real[:, None], x, np.nan)
    return roots


def _without_noise(field: Field, x: Array, p: Array) -> Array:
    """The roots, with exactly zero for each state that the rates cannot tell from zero."""
    for own in np.eye(field.n):
        # Shrunk by a factor that no periodic rate will have a root at.
        misfits = [field.misfit(x * (1 - share * own), p) for share in (1, 1 / np.e)]
        x = np.where(np.maximum(*misfits)[:, None] < 10 * BALANCED, x * (1 - own), x)
    return x


def _asymptotic(field: Field, x: Array, p: Array) -> Array:
    """Whether the rates balance from each root onwards in one direction, and not in the other."""
    slopes = field.equations(x, p)[1]
    flat = np.abs(np.linalg.det(slopes)) < FLAT
    if not flat.any():
        return flat
    rows = np.flatnonzero(flat & np.isfinite(slopes.sum(axis=(1, 2))))
    _, strengths, directions = np.linalg.svd(slopes[rows])
    far = np.exp(FAR * directions[:, -1])
    one_way, other = (field.misfit(x[rows] * f, p[rows]) < FAR * FLAT for f in (far, 1 / far))
    return np.isin(np.arange(len(x)), rows[(one_way != other) & (strengths[:, -1] < FLAT)])


def _absent_stay(field: Field, x: Array, p: Array) -> Array:
    """Whether the populations that are zero remain so. Harvest cannot take one below zero."""
    rates = field.budget(x, p).rates
    if np.isnan(rates).any():
        # A formula such as N·P/(N + P) has a limit at the origin, but no value.
        inside = field.budget(np.where(x == 0, EDGE, x), p).rates
        rates = np.where(np.isnan(rates) & (np.abs(inside) < EDGE**0.25), 0, rates)
    return ((x != 0) | (rates <= 0)).all(axis=-1)


@np.errstate(all="ignore")
def typical_sizes(field: Field, p: Array, states: Array) -> Array:
    """Each state's largest size among those given, or else where the rates feel it most."""
    sizes = np.abs(states).max(axis=0, initial=0)
    unknown = np.flatnonzero(sizes == 0)
    sizes[unknown] = 1
    ladder = np.logspace(-2 * DECADES, 2 * DECADES, 40 * DECADES + 1)
    for j in unknown:
        x = np.tile(sizes / 2, (len(ladder), 1))
        x[:, j] = ladder
        change = np.nan_to_num(np.abs(np.diff(field.budget(x, p).imbalance, axis=0))).sum(axis=1)
        if change.sum() > 0.01:
            sizes[j] = np.exp(np.average(np.log(ladder[1:]), weights=change))
    return sizes


@np.errstate(all="ignore")
def sweep(field: Field, p: Array, searches: int, starts: int) -> Array:
    """The equilibria ``[..., root, state]`` on a grid of parameters, with NaN to fill each cell.

    A full search is made in ``searches`` cells along each axis. Every cell tries ``starts`` about
    what those found, and whatever a cell finds is then tried by its neighbours.
    """
    shape, rows = p.shape[:-1], p.reshape(-1, p.shape[-1])
    picks = [np.linspace(0, size - 1, searches).round().astype(int) for size in shape]
    pool = []
    for cell in itertools.product(*picks):
        checkpoint()
        states = search(field, p[cell], starts=2 * FEWEST_STARTS).states
        pool += [states, faces(field, p[cell]) * typical_sizes(field, p[cell], states)]
    centres = np.unique(np.vstack([*pool, np.zeros(field.n)]), axis=0)
    trials = scattered(centres, len(rows) * starts).reshape(len(rows), starts, field.n)
    found = distinct(field, settle(field, trials, rows[:, None], 30), rows, MOST_ROOTS)
    roots = np.full((len(rows), MOST_ROOTS, field.n), np.nan)
    roots[:, : found.shape[1]] = found
    _share(field, roots, rows, _neighbours(shape))
    most = (~np.isnan(roots[..., 0])).sum(axis=1).max()
    return roots[:, :most].reshape(*shape, most, field.n)


def _neighbours(shape: tuple[int, ...]) -> Array:
    """``[cell, side]``: the cells next to each, and itself at the edge of the grid."""
    place = np.indices(shape).reshape(len(shape), -1)
    moves = [sign * axis[:, None] for axis in np.eye(len(shape), dtype=int) for sign in (-1, 1)]
    return np.column_stack([np.ravel_multi_index(place + m, shape, mode="clip") for m in moves])


def _share(field: Field, roots: Array, p: Array, neighbours: Array) -> None:
    """Add to each cell the roots that its neighbours' lead to, until none is new."""
    counts = (~np.isnan(roots[..., 0])).sum(axis=1)
    fresh = np.flatnonzero(counts)
    while len(fresh):
        checkpoint()
        cells, most = np.unique(neighbours[fresh]), counts.max()
        offered = roots[neighbours[cells], :most].reshape(len(cells), -1, field.n)
        reached = settle(field, offered, p[cells, None], 20)
        merged = distinct(field, np.hstack([roots[cells, :most], reached]), p[cells], MOST_ROOTS)
        roots[cells, : merged.shape[1]] = merged
        now = (~np.isnan(merged[..., 0])).sum(axis=1)
        fresh = cells[now > counts[cells]]
        counts[cells] = now
