"""Following every profile outwards, in both directions, as one batch of refits.

Each *ray* steps one quantity one way. A step is predicted from the curvature at the ray's last
point inside the region, corrected by a refit, and shortened if it lands outside.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.uncertainty.contour import Points
from odefit.uncertainty.quantities import BEYOND, Quantities


class Outcome(IntEnum):
    WALKING = 0
    CLOSED = 1  # the profile crosses the threshold
    OPEN = 2  # it reaches the horizon, or the user's bound, without doing so
    ALIASED = 3  # it runs into aliased fits first
    BROKEN = 4  # the model fails, or the loss jumps, before it does


class Care(NamedTuple):
    tolerance: float  # an end is found when a refit's height is this near 1
    share: float  # a refit stops within this share of the gap
    rounds: int


QUICK, THOROUGH = Care(0.08, 4e-3, 16), Care(0.004, 1e-4, 30)
# Added to the curvature, in gaps, so that a prediction leaves alone what has no effect.
STEADYING = 0.05
# A ray is stuck when its step is below this share of the way that it has come.
STUCK = 0.004
# A profile counts as level if it would take this many more such steps to reach the threshold.
LEVEL = 4.0
# The longest step of a position that is not a logarithm, as a multiple of 1 + its size.
STRIDE = 2.0


class Walk:
    """Ray ``2·i`` lowers quantity i and ray ``2·i + 1`` raises it.

    ``ends`` holds where each stopped, ``inner`` its last point inside the region, and ``found``
    every such point that is known. ``edges`` holds about where each crossed the threshold.
    """

    def __init__(self, quantities: Quantities, care: Care) -> None:
        self.quantities, self.contour, self.care = quantities, quantities.contour, care
        count, home = 2 * len(quantities.names), self.contour.home
        self.which, self.sign = np.arange(count) // 2, np.arange(count) % 2 * 2.0 - 1
        self.horizon = quantities.horizons.ravel()
        self.inner = home.taken(np.zeros(count, dtype=int))
        self.origin = quantities.positions(home.x)[0, self.which]
        self.position, self.ends = self.origin.copy(), self.origin.copy()
        self.outcome = np.full(count, Outcome.WALKING)
        # The longest and the shortest that each ray's next step may be.
        self.limit, self.pace = np.full(count, np.inf), np.zeros(count)
        self.found, self.edges = home, self.inner.x.copy()
        self.trails: list[list[Array]] = [[] for _ in range(count)]
        self.offer(Points(self.contour.x[None], np.array([self.contour.loss])))

    def run(self) -> "Walk":
        for _ in range(self.care.rounds):
            if not len(rays := np.flatnonzero(self.outcome == Outcome.WALKING)):
                self._resume()
                if not len(rays := np.flatnonzero(self.outcome == Outcome.WALKING)):
                    break
            self._step(rays)
        self.settle(np.flatnonzero(self.outcome == Outcome.WALKING), Outcome.BROKEN)
        return self

    def settle(self, rays: Array, outcome: Outcome, ends: Array | None = None) -> None:
        """Stop some rays: where they are, or at the ends given."""
        self.outcome[rays] = outcome
        self.ends[rays] = self.position[rays] if ends is None else ends

    def offer(self, points: Points) -> None:
        """Take note of points inside the region. No interval may leave one out."""
        self.found = self.found.joined(points)
        self._resume()

    def tangents(self, rays: Array) -> tuple[Array, Array, Array]:
        """For a unit step outwards: the change in x, and half the profile's slope and curvature."""
        x, problem = self.inner.x[rays], self.contour.problem
        _, gradient, curvature = (
            np.nan_to_num(a, posinf=0, neginf=0)
            for a in problem.quadratic(x, None, self.contour.accuracy)
        )
        normal = self.quantities.gradients(x, self.which[rays]) * self.sign[rays, None]
        least = STEADYING * self.contour.gap + 1e-13 * np.einsum("rii->r", curvature)
        steadied = curvature + least[:, None, None] * problem.space.region.metric
        tangent = np.linalg.solve(steadied, np.nan_to_num(normal)[..., None])[..., 0]
        tangent = np.nan_to_num(tangent / (tangent * normal).sum(axis=1, keepdims=True))
        bend = np.einsum("ri,rij,rj->r", tangent, curvature, tangent)
        return tangent, (gradient * tangent).sum(axis=1), np.maximum(bend, 0)

    def _resume(self) -> None:
        """Move each ray that has stopped short of a known point, or that one settles, to it."""
        reached = self.quantities.positions(self.found.x)[:, self.which] * self.sign
        best = np.nan_to_num(reached, nan=-np.inf).argmax(axis=0)
        furthest = reached[best, np.arange(len(best))]
        slack = self.care.tolerance * abs(self.ends - self.origin)
        short = (self.outcome != Outcome.WALKING) & (furthest > self.sign * self.ends + slack)
        settled = furthest >= self.sign * self.horizon
        rays = np.flatnonzero((short | settled) & (self.outcome != Outcome.OPEN))
        self.outcome[rays], self.limit[rays] = Outcome.WALKING, np.inf
        self._advance(rays, self.found.taken(best[rays]), (furthest * self.sign)[rays])

    def _advance(self, rays: Array, points: Points, position: Array) -> None:
        self.inner.x[rays], self.inner.loss[rays], self.position[rays] = *points, position
        for ray, x in zip(rays, points.x, strict=True):
            self.trails[ray].append(x)
        self.settle(rays[self.sign[rays] * (position - self.horizon[rays]) > -1e-9], Outcome.OPEN)

    def _length(self, rays: Array, slope: Array, bend: Array) -> Array:
        """The step that would just reach the threshold if the loss were quadratic."""
        contour, position = self.contour, self.position[rays]
        left = contour.gap * np.maximum(1 - contour.height(self.inner.loss[rays]) ** 2, 1e-3)
        step = left / np.maximum(slope + np.sqrt(slope**2 + bend * left), 1e-300)
        # Off a plateau it is the value or its reciprocal that acts linearly, not the logarithm.
        logarithmic = self.quantities.logarithmic[self.which[rays]]
        step = np.where(logarithmic, np.log1p(step), np.fmin(step, STRIDE * (1 + abs(position))))
        room = np.minimum(self.limit[rays], abs(self.horizon[rays] - position))
        return np.fmin(np.fmax(step * (1 + self.care.tolerance / 2), self.pace[rays]), room)

    def _step(self, rays: Array) -> None:
        tangent, slope, bend = self.tangents(rays)
        step, sign, which = self._length(rays, slope, bend), self.sign[rays], self.which[rays]
        start, target = (
            self.inner.x[rays] + step[:, None] * tangent,
            self.position[rays] + sign * step,
        )
        spring = np.maximum(step, np.minimum(self._come(rays) / 3, 1)), sign * slope
        self._judge(
            rays, step, self.quantities.refit(start, which, target, *spring, self.care.share)
        )

    def _come(self, rays: Array) -> Array:
        return abs(self.position - self.origin)[rays]

    def _judge(self, rays: Array, step: Array, tried: Points) -> None:
        """End, advance or rein in each ray, by where its refit landed."""
        contour, tolerance, come = self.contour, self.care.tolerance, self._come(rays)
        inner, before = self.inner.taken(rays), self.position[rays]
        after = self.quantities.positions(tried.x)[np.arange(len(rays)), self.which[rays]]
        low, high = contour.height(inner.loss), contour.height(tried.loss)
        moved = self.sign[rays] * (after - before)
        usable = contour.admissible(tried, 1 + tolerance)
        inside = usable & (high <= 1)
        self.found = self.found.joined(tried.taken(inside))

        # The share of the step at which the profile crosses the threshold.
        crossing = np.where(high > low, (1 - low) / (high - low), np.inf)
        near = usable & (high > 1 - tolerance)
        near &= abs(crossing - 1) * abs(moved) < 2 * tolerance * (come + moved)
        self.settle(rays[near], Outcome.CLOSED, (before + crossing * (after - before))[near])
        self.edges[rays[near]] = (inner.x + crossing[:, None] * (tried.x - inner.x))[near]

        onward, failed = inside & (moved > 0.05 * step), ~(high < np.inf)
        self._advance(rays[onward], tried.taken(onward), after[onward])
        shorter = np.where((high > 1) & ~failed, np.clip(crossing, 0.15, 0.95), 0.3)
        self.limit[rays] = np.where(onward, 2 * self.limit[rays], shorter * step)
        # A level profile that lies just under the threshold must not be crept along.
        self.pace[rays] = np.where(onward & (crossing > LEVEL), 2 * step, 0)

        stuck = ~onward & ~near & (step < STUCK * np.maximum(come, 1e-4))
        self.settle(rays[stuck], Outcome.BROKEN)
        self.settle(rays[stuck & ~usable & (high <= 1)], Outcome.ALIASED)
        self.settle(rays[stuck & (low > 1 - 2 * tolerance)], Outcome.CLOSED)
        # Far out, where the equations turn stiff, a failure says nothing about the data.
        far = self.quantities.logarithmic[self.which[rays]] & (come > BEYOND)
        self.settle(rays[far & failed], Outcome.OPEN)
