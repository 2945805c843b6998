"""The long-run fate of a system, for each of many parameter sets.

It is the fate of populations that start near the equilibrium that holds most of them. Eigenvalues
settle it where they can, since a simulation is slowest to tell just where regimes meet.
"""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.result import listed
from odefit.dynamics.cycles import drifts, extremes, rays_from
from odefit.dynamics.field import Field
from odefit.dynamics.flow import evenly, run
from odefit.dynamics.stability import GONE, Linear, linearise
from odefit.models.predator_prey import PredatorPrey

COEXISTENCE, STEADY, CYCLES = "coexistence", "steady", "cycles"
UNBOUNDED, UNDECIDED, EITHER = "unbounded", "undecided", "depends on start"

# A trial starts this share off its equilibrium, with absent populations at RARE of their sizes.
OFF, RARE = 0.2, 1e-3
# It lasts for FOLDINGS of the fastest growth, within these numbers of linear periods.
FOLDINGS, PERIODS = 12, (30, 300)
SAMPLES, TOLERANCE, BUDGET = 48, 1e-6, 100_000
# While a population is below LOST of its size, a trial goes on for more rounds, each LONGER.
LOST, ROUNDS, LONGER = 1e-6, 4, 3
# A path has come to an equilibrium when the populations that remain are within this share of it.
CLOSE = 0.01
# Growth by this factor is growth without limit.
VAST = 1e30
# The step in which a trial failed is sampled again, this many times over.
ZOOMS = 3
# Orbits are tried this far outside an oscillation, as heights on its ray, for an inward drift.
OUTSIDE = np.array([0.05, 0.5, 2.0])


class Hubs(NamedTuple):
    """For each parameter set, the equilibrium with the most populations, a stable one if any."""

    state: Array
    linear: Linear
    # ``[set, root, state]``: the equilibria that lack some population and might attract.
    sinks: Array
    sinks_singular: Array


class Trials(NamedTuple):
    """How each set's simulation ended. The last three fields have a column for each state."""

    sunk: Array
    failed: Array
    unbounded: Array
    lacks: Array  # absent from the sink that was reached
    faded: Array
    peaks: Array  # over the last half


@np.errstate(all="ignore")
def hubs(field: Field, roots: Array, p: Array) -> Hubs:
    """From the equilibria ``[set, root, state]``. A set that has none gets NaN."""
    roots = np.hstack([roots, np.full((len(roots), 1, field.n), np.nan)])
    sets, slots = np.nonzero(~np.isnan(roots[..., 0]))
    linear = linearise(field, roots[sets, slots], p[sets])
    present = (roots[sets, slots] != 0) | field.signed
    saddle = (linear.growing % 2 == 1) & ~linear.singular
    merit = np.full(roots.shape[:2], -np.inf)
    merit[sets, slots] = 4 * present.sum(axis=1) + 2 * linear.stable - saddle
    state = roots[np.arange(len(roots)), merit.argmax(axis=1)]
    sinks, singular = np.full(roots.shape, np.nan), np.zeros(roots.shape[:2], dtype=bool)
    sink = (linear.stable | linear.singular) & ~present.all(axis=1)
    sinks[sets[sink], slots[sink]] = roots[sets[sink], slots[sink]]
    singular[sets, slots] = linear.singular
    return Hubs(state, linearise(field, state, p), sinks, singular)


@np.errstate(all="ignore")
def _launch(field: Field, hub: Hubs, p: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """Where each trial starts, its linear period, and how long it lasts."""
    x = np.where(np.isnan(hub.state), sizes, hub.state)
    x = np.where(x == 0, RARE * sizes, x)
    x[:, -1] *= 1 + OFF
    budget = field.budget(x, p)
    turnover = (budget.gain + budget.loss) / np.abs(x)
    paces = np.where(hub.linear.singular[:, None], turnover, np.abs(hub.linear.eigenvalues))
    period = 2 * np.pi / np.exp(np.log(np.where(paces > 0, paces, 1)).mean(axis=1))
    growth = np.abs(hub.linear.eigenvalues[:, 0].real)
    return x, period, np.clip(FOLDINGS / growth, PERIODS[0] * period, PERIODS[1] * period)


@np.errstate(all="ignore")
def regimes(field: Field, roots: Array, p: Array, sizes: Array) -> Array:
    """The name of each set's regime, from its equilibria ``[set, root, state]``."""
    hub = hubs(field, roots, p)
    absent = (hub.state == 0) & (not field.signed)
    whole = ~absent.any(axis=1) & ~np.isnan(hub.state[:, 0])
    known = hub.linear.stable | (hub.linear.neutral & (hub.linear.growing == 0))
    trial = _trials(field, hub, p, sizes, np.flatnonzero(~known))
    # In the plane a cycle needs an equilibrium inside it, and then lasts however low it dips.
    cycling = whole | (field.n > 2)
    faded = trial.faded & ~(whole & (field.n <= 2))[:, None] & ~trial.failed[:, None]
    lost = np.where(known[:, None], absent, np.where(trial.sunk[:, None], trial.lacks, faded))
    names = np.select(
        [hub.linear.stable, trial.unbounded, trial.failed | ~cycling],
        [STEADY if field.signed or field.n == 1 else COEXISTENCE, UNBOUNDED, UNDECIDED],
        CYCLES,
    ).astype(object)
    for which in np.unique(lost[lost.any(axis=1)], axis=0):
        names[(lost == which).all(axis=1) & ~trial.unbounded] = _loss(field, which)
    names[lost.any(axis=1) & _divides(hub)] = EITHER
    if field.n == 2 and not field.signed:
        capped = ((roots[..., 0] > 0) & (roots[..., 1] == 0)).any(axis=1)
        sets = np.flatnonzero((names == CYCLES) & ~known & ~capped)
        names[sets[_spirals_out(field, hub, p, sets, trial.peaks[sets])]] = UNBOUNDED
    return names


def _divides(hub: Hubs) -> Array:
    """Whether each hub is a saddle between stable equilibria that lack different populations."""
    stable = (~np.isnan(hub.sinks[..., 0]) & ~hub.sinks_singular)[..., None]
    disputed = (stable & (hub.sinks == 0)).any(axis=1) & (stable & (hub.sinks > 0)).any(axis=1)
    return (hub.linear.growing == 1) & hub.state.all(axis=1) & disputed.any(axis=1)


def _trials(field: Field, hub: Hubs, p: Array, sizes: Array, sets: Array) -> Trials:
    """Run each of these sets, and go on with those whose fate is still in the balance."""
    x, _, durations = _launch(field, hub, p, sizes)
    floor = np.where(hub.state == 0, x / 2, LOST * sizes) * (not field.signed)
    usual = np.maximum(np.abs(x), sizes)
    trial = Trials._make(
        [*np.zeros((3, len(x)), dtype=bool), *np.zeros((2, *x.shape), dtype=bool), 0 * x]
    )
    for longer in LONGER ** np.arange(ROUNDS):
        spans = longer * durations[sets]
        paths = run(field, x[sets], p[sets], spans, evenly(SAMPLES), TOLERANCE, BUDGET)
        x[sets], late = paths[:, -1], np.abs(paths[:, SAMPLES // 2 :])
        sunk, trial.lacks[sets] = _sunk(paths, hub.sinks[sets], hub.sinks_singular[sets], sizes)
        failed = np.isnan(x[sets, 0]) & ~sunk
        reached = np.nan_to_num(np.abs(paths)).max(axis=1)
        reached[failed] = np.fmax(
            reached[failed], _last_states(field, paths[failed], p[sets[failed]], spans[failed])
        )
        growth = (reached / usual[sets]).max(axis=1)
        trial.unbounded[sets] = ~sunk & (growth > np.where(failed, 1 / OFF, VAST))
        trial.sunk[sets], trial.failed[sets], trial.peaks[sets] = sunk, failed, late.max(axis=1)
        trial.faded[sets] = trial.peaks[sets] < floor[sets]
        has_sink = ~np.isnan(hub.sinks[sets, :, 0]).all(axis=1)
        at_risk = has_sink & (late < LOST * sizes).any(axis=(1, 2))
        invading = (hub.state[sets] == 0).any(axis=1) & ~trial.faded[sets].any(axis=1)
        # A trough that underflows is no extinction, so a trial that may be cycling stops there.
        sound = (x[sets] > 0).all(axis=1) | ((hub.state[sets] == 0).any(axis=1) & (field.n == 2))
        unsettled = (at_risk | invading) & sound & ~failed & (not field.signed)
        sets = sets[unsettled & ~sunk & ~trial.unbounded[sets]]
    return trial


def _last_states(field: Field, paths: Array, p: Array, spans: Array) -> Array:
    """The size of each state just before its path failed: a blow-up fits between two samples."""

    def last(paths: Array) -> Array:
        return paths[np.arange(len(paths)), (~np.isnan(paths[:, 1:, 0])).sum(axis=1)]

    for _ in range(ZOOMS):
        spans = spans / SAMPLES
        paths = run(field, last(paths), p, spans, evenly(SAMPLES), TOLERANCE)
    return np.abs(last(paths))


def _sunk(paths: Array, sinks: Array, singular: Array, sizes: Array) -> tuple[Array, Array]:
    """Whether each path has come to one of its sinks, and which populations that one lacks."""
    floor = np.where(singular, GONE, LOST)[..., None] * sizes
    near = np.where(sinks == 0, floor, CLOSE * sinks)
    there = (np.abs(paths[:, None] - sinks[:, :, None]) <= near[:, :, None]).all(axis=3).any(axis=2)
    return there.max(axis=1), sinks[np.arange(len(paths)), there.argmax(axis=1)] == 0


def _spirals_out(field: Field, hub: Hubs, p: Array, sets: Array, peaks: Array) -> Array:
    """Whether nothing outside each set's oscillation drifts inward to hold it."""
    rays = rays_from(field, hub.state[sets], p[sets], hub.linear.eigenvalues[sets])
    heights = np.log(peaks[:, 1:] / rays.centre[:, 1:]).clip(0) + OUTSIDE
    return np.count_nonzero(drifts(field, rays, heights) <= 0, axis=1) == 0


def _loss(field: Field, absent: Array) -> str:
    if absent.all() and field.n > 1:
        return "both lost" if field.n == 2 else "all lost"
    names = ("prey", "predator") if isinstance(field.model, PredatorPrey) else field.model.states
    return f"{listed(name for name, gone in zip(names, absent, strict=True) if gone)} lost"


@np.errstate(all="ignore")
def oscillations(field: Field, roots: Array, p: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """The sets that keep oscillating, with each state's least and greatest value in the long run.

    This serves three states or more, where the motion need not be periodic.
    """
    hub = hubs(field, roots, p)
    sets = np.flatnonzero(hub.linear.growing > 0)
    x, period, _ = (column[sets] for column in _launch(field, hub, p, sizes))
    x = run(field, x, p[sets], PERIODS[1] * period, evenly(1), budget=BUDGET)[:, -1]
    # In stretches, so that each oscillation gets enough samples for its extremes to be found.
    stretches = PERIODS[0] // 3
    starts = run(field, x, p[sets], 2 * PERIODS[0] * period, evenly(stretches))[:, :-1]
    each = np.repeat(np.arange(len(sets)), stretches)
    lengths = 2 * PERIODS[0] * period[each] / stretches
    found = extremes(field, starts.reshape(-1, field.n), p[sets[each]], lengths)
    least, greatest = (ends.reshape(starts.shape) for ends in found)
    swing = greatest[:, -1] - least[:, -1]
    moving = (swing > RARE * np.maximum(np.abs(greatest[:, -1]), RARE * sizes)).any(axis=1)
    return sets[moving], least.min(axis=1)[moving], greatest.max(axis=1)[moving]
