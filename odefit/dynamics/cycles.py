"""Limit cycles in the plane, as fixed points of the return map on a ray from an equilibrium.

Every cycle surrounds an equilibrium that is not a saddle, and so crosses the ray that rises from
it. Stable cycles are found in forward time and unstable ones in backward time, where they attract.
"""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.threads import checkpoint
from odefit.dynamics.field import Field
from odefit.dynamics.flow import evenly, run

TOLERANCE = 1e-11
# Heights on the ray, in the logarithm of a population, or else of 1 + distance/reach.
HEIGHTS = np.concatenate([np.geomspace(2e-4, 0.05, 8)[:-1], np.geomspace(0.05, 14, 41)])
# A return is awaited for 1.5 linear periods, then 4 times as long, and so on for these rounds.
FIRST_WAIT, LONGER, WAITS = 1.5, 4, 7
# Longer waits get more samples, up to a limit, or a brief outbreak would fall between two.
SAMPLES, MOST_SAMPLES = 128, 2048
# A crossing or an extreme is closed in on by sampling its step this finely, between these numbers
# of times, until the states change by less than STRAIGHT of themselves from sample to sample.
ZOOM, FEWEST_ZOOMS, MOST_ZOOMS, STRAIGHT = 16, 3, 7, 1e-4
# A bracket on the ray is cut at as many points as the solver has lanes.
CUTS, CUTTINGS = 8, 6
# A return within this of its start is a closed orbit, for each linear period that it took.
CLOSED = 3e-9
# A cycle must close to within this, or else the return map jumps there.
CONTINUOUS = 1e-5


class Rays(NamedTuple):
    """A ray for each row, and the direction of time on it."""

    centre: Array
    p: Array
    period: Array  # of the linear approximation; negative for backward time
    reach: Array  # for signed states, the distance at which the rates stop being linear

    def take(self, rows: Array) -> "Rays":
        return Rays(*(column[rows] for column in self))


class Orbits(NamedTuple):
    """Closed orbits. ``row`` says which of the equilibria given each one surrounds."""

    row: Array
    start: Array
    period: Array
    stable: Array
    least: Array
    greatest: Array

    def take(self, rows: Array) -> "Orbits":
        return Orbits(*(column[rows] for column in self))


@np.errstate(all="ignore")
def rays_from(field: Field, centres: Array, p: Array, eigenvalues: Array) -> Rays:
    p = np.broadcast_to(p, (len(centres), p.shape[-1]))
    period = 2 * np.pi / np.sqrt(np.abs(eigenvalues.prod(axis=-1)))
    reach = _reach(field, centres, p, period) if field.signed else np.ones(len(centres))
    return Rays(centres, p, period, reach)


def _reach(field: Field, centres: Array, p: Array, period: Array) -> Array:
    """How far from each centre the Jacobian first differs by a tenth from the centre's."""
    ladder = np.logspace(-15, 15, 61)
    jacobian = field.budget(centres, p).jacobian
    aspect = np.sqrt(np.abs(jacobian[:, 0, 1] / jacobian[:, 1, 0]))
    aspect = np.where((aspect > 0) & np.isfinite(aspect), aspect, 1)
    offsets = np.column_stack([aspect, np.ones_like(aspect)])[:, None] * ladder[:, None]
    away = field.budget(centres[:, None] + offsets, p[:, None]).jacobian - jacobian[:, None]
    away *= (period / (2 * np.pi))[:, None, None, None]
    change = np.abs(away[..., 0, 0]) + np.abs(away[..., 1, 1])
    change += np.abs(away[..., 0, 1]) / aspect[:, None] + np.abs(away[..., 1, 0]) * aspect[:, None]
    bent = ~(change < 0.1)
    return np.where(bent.any(axis=1), ladder[bent.argmax(axis=1)], 1)


def on_ray(field: Field, rays: Rays, heights: Array) -> Array:
    x = rays.centre.copy()
    x[:, 1] += np.expm1(heights) * (rays.reach if field.signed else x[:, 1])
    return x


@np.errstate(all="ignore")
def returns(field: Field, rays: Rays, heights: Array) -> tuple[Array, Array]:
    """How much higher each start next crosses its ray, and after how long; NaN if it never does."""
    x = on_ray(field, rays, heights)
    side = np.sign(field.budget(x, rays.p).rates[:, 0] * rays.period)
    before, elapsed, step = np.full(x.shape, np.nan), np.zeros(len(x)), np.zeros(len(x))
    waiting = np.flatnonzero(np.abs(side) == 1)
    for longer in (LONGER**i for i in range(WAITS)):
        if not len(waiting):
            break
        checkpoint()
        durations = FIRST_WAIT * longer * rays.period[waiting]
        samples = min(SAMPLES * longer, MOST_SAMPLES)
        paths = run(field, x[waiting], rays.p[waiting], durations, evenly(samples), TOLERANCE)
        past = (paths[:, 1:, 0] - rays.centre[waiting, :1]) * side[waiting, None]
        crossed = (past[:, :-1] < 0) & (past[:, 1:] >= 0)
        back, at = crossed.any(axis=1), crossed.argmax(axis=1) + 1
        done = waiting[back]
        before[done], step[done] = paths[back, at[back]], durations[back] / samples
        elapsed[done] = at[back] * step[done]
        last, lately = paths[:, -1], paths[:, -1 - samples // ZOOM]
        moving = (np.abs(last - lately) > 1e-9 * np.abs(last)).any(axis=1)
        waiting = waiting[~back & moving]
    gap, done = np.full(len(x), np.nan), np.flatnonzero(step)
    level, more = _crossing(field, rays.take(done), before[done], step[done], side[done])
    unit = rays.reach[done] if field.signed else rays.centre[done, 1]
    gap[done] = np.log1p((level - rays.centre[done, 1]) / unit) - heights[done]
    elapsed[done] += more
    return gap, np.abs(elapsed)


def _crossing(field: Field, rays: Rays, x: Array, step: Array, side: Array) -> tuple[Array, Array]:
    """The second state where the first passes the ray, within a step of ``x``, and the time."""
    rows, elapsed = np.arange(len(x)), np.zeros(len(x))
    for zoom in range(1, MOST_ZOOMS + 1):
        paths = run(field, x, rays.p, step, evenly(ZOOM), TOLERANCE)
        past = (paths[..., 0] - rays.centre[:, :1]) * side[:, None]
        at = np.clip((past < 0).sum(axis=1) - 1, 0, ZOOM - 1)
        step = step / ZOOM
        x, elapsed = paths[rows, at], elapsed + at * step
        change = np.abs(paths[rows, at + 1] - x) / (np.abs(x) + np.abs(rays.centre))
        if zoom >= FEWEST_ZOOMS and not (change[:, int(field.signed) :] > STRAIGHT).any():
            break
    share = np.nan_to_num(past[rows, at] / (past[rows, at] - past[rows, at + 1])).clip(0, 1)
    return x[:, 1] + share * (paths[rows, at + 1, 1] - x[:, 1]), elapsed + share * step


def drifts(field: Field, rays: Rays, heights: Array) -> Array:
    """``[ray, height]``: the gap after one turn, and exactly 0 where the orbit closes."""
    heights = np.broadcast_to(heights, (len(rays.period), heights.shape[-1]))
    each = rays.take(np.repeat(np.arange(len(heights)), heights.shape[1]))
    gap, elapsed = returns(field, each, heights.ravel())
    noise = CLOSED * np.maximum(elapsed / np.abs(each.period), 1) ** 2
    return np.where(np.abs(gap) < noise, 0, gap).reshape(heights.shape)


@np.errstate(all="ignore")
def find_cycles(field: Field, rays: Rays, heights: Array = HEIGHTS) -> Orbits:
    """The limit cycles round each ray's centre. One that surrounds several is found from each."""
    count = len(rays.period)
    rays = rays.take(np.tile(np.arange(count), 2))
    rays = rays._replace(period=rays.period * np.repeat([1, -1], count))
    gaps = drifts(field, rays, heights)
    rows, ends = _brackets(np.broadcast_to(heights, gaps.shape), gaps)
    for _ in range(CUTTINGS):
        if not len(rows):
            break
        cuts = ends[:, :1, 0] + np.diff(ends[..., 0]) * evenly(CUTS + 1)
        each = rays.take(np.repeat(rows, CUTS))
        inner = returns(field, each, cuts[:, 1:-1].ravel())[0].reshape(-1, CUTS)
        kept, ends = _brackets(cuts, np.column_stack([ends[:, 0, 1], inner, ends[:, 1, 1]]))
        kept, first = np.unique(kept, return_index=True)
        rows, ends = rows[kept], ends[first]
    (low, outward), (high, inward) = ends.transpose(1, 2, 0)
    height = low + np.nan_to_num((high - low) * outward / (outward - inward))
    gap, period = returns(field, rays.take(rows), height)
    closes = (np.abs(gap) < CONTINUOUS) & (inward < 0)
    rows, height, period = rows[closes], height[closes], period[closes]
    rays = rays.take(rows)
    start = on_ray(field, rays, height)
    least, greatest = extremes(field, start, rays.p, period * np.sign(rays.period))
    return Orbits(rows % max(count, 1), start, period, rays.period > 0, least, greatest)


def _brackets(heights: Array, gaps: Array) -> tuple[Array, Array]:
    """The rows and ends ``[bracket, end, (height, gap)]`` of stretches that may hold a cycle.

    The lower end drifts outward. The upper drifts inward, or never returns though the lower
    returns beneath it: a cycle may then lie just inside a separatrix.
    """
    columns = np.arange(gaps.shape[1])
    last_open = np.maximum.accumulate(np.where(gaps != 0, columns, 0), axis=1)[:, :-1]
    low, outward = (np.take_along_axis(a, last_open, axis=1) for a in (heights, gaps))
    high, inward = heights[:, 1:], gaps[:, 1:]
    found = (outward > 0) & ((inward < 0) | (np.isnan(inward) & (low + outward < high)))
    ends = np.stack([low[found], outward[found], high[found], inward[found]], axis=-1)
    return np.nonzero(found)[0], ends.reshape(-1, 2, 2)


def extremes(field: Field, x: Array, p: Array, durations: Array) -> tuple[Array, Array]:
    """The least and greatest value of each state along each trajectory."""
    # One sample more than a turn, so that an extreme at the very start has two neighbours.
    samples = 4 * SAMPLES
    paths = run(field, x, p, durations * (1 + 2 / samples), evenly(samples + 2), TOLERANCE)
    orbit, sign, state = (a.ravel() for a in np.indices((len(x), 2, field.n)))
    rows, paths, step = np.arange(len(orbit)), paths[orbit], durations[orbit] / samples
    best = np.full(len(rows), -np.inf)
    for _ in range(MOST_ZOOMS):
        values = np.nan_to_num(paths[rows, :, state] * (2 * sign[:, None] - 1), nan=-np.inf)
        best = np.maximum(best, values.max(axis=1))
        before = paths[rows, values[:, 1:-1].argmax(axis=1)]
        paths = run(field, before, p[orbit], 2 * step, evenly(ZOOM), TOLERANCE)
        step = 2 * step / ZOOM
    found = best.reshape(len(x), 2, field.n)
    return -found[:, 0], found[:, 1]


def unique(orbits: Orbits, groups: Array) -> Orbits:
    """Each cycle once within its group, which is a set of parameters."""
    marks = np.column_stack([orbits.period, orbits.greatest])
    alike = np.isclose(marks[:, None], marks, rtol=1e-4, atol=0).all(axis=-1)
    repeated = np.tril(alike & (groups[:, None] == groups), -1).any(axis=1)
    return orbits.take(~repeated)
