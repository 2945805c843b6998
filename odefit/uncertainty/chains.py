"""Running an ensemble of walkers until it has given enough independent draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from odefit.base import progress
from odefit.base.arrays import Array
from odefit.base.threads import checkpoint

# The steps before the first check, and the most steps for each draw wanted.
FIRST_STEPS, MOST_STEPS = 400, 8
# A chain's autocorrelation time is trusted once it is this many of them long.
LEAST_LENGTH = 20.0
# Chains have mixed when the variance between their halves inflates the total by less than this.
MIXED = 1.05
# The share of each chain that is left out as burn-in.
BURN_IN = 0.25
# Differential evolution: now and then a whole step, which can cross between modes.
WHOLE_STEPS = 0.1


class Chains(NamedTuple):
    kept: Array  # [step, walker, coordinate]
    effective: Array  # for each coordinate, the number of independent draws that they are worth
    rhat: Array

    def converged(self, draws: int) -> Array:
        enough = max(draws, LEAST_LENGTH * self.kept.shape[1])
        return (self.effective >= enough) & (self.rhat < MIXED)


def run_chains(
    log_density: Callable[[Array], Array], start: Array, draws: int, rng: np.random.Generator
) -> Chains:
    """``log_density`` takes rows of coordinates, and ``start`` has one for each walker."""
    import emcee

    class Leap(emcee.moves.RedBlueMove):  # type: ignore[misc]
        """Differential evolution, with the whole half of the ensemble moved as one array."""

        def get_proposal(
            self, own: Array, others: list[Array], random: np.random.RandomState
        ) -> tuple[Array, Array]:
            usual = 2.38 / np.sqrt(2 * own.shape[1]) * np.exp(random.uniform(-1.2, 0.3, len(own)))
            size = np.where(random.random_sample(len(own)) < WHOLE_STEPS, 1, usual)
            pool = np.concatenate(others)
            first = random.randint(len(pool), size=len(own))
            second = (first + random.randint(1, len(pool), size=len(own))) % len(pool)
            return own + size[:, None] * (pool[first] - pool[second]), np.zeros(len(own))

    sampler = emcee.EnsembleSampler(*start.shape, log_density, moves=Leap(), vectorize=True)
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    state, steps = emcee.State(start, random_state=seeded), FIRST_STEPS
    most = MOST_STEPS * draws
    with progress.task("Sampling the posterior") as advance:
        while True:
            for latest in sampler.sample(state, iterations=steps, skip_initial_state_check=True):
                state = latest
                checkpoint()
                advance(1)
            chains = _judged(sampler.get_chain(discard=int(BURN_IN * sampler.iteration)))
            if chains.converged(draws).all() or sampler.iteration >= most:
                return chains
            steps = min(sampler.iteration // 2, most - sampler.iteration)


def _judged(kept: Array) -> Chains:
    steps, walkers, _ = kept.shape
    # The walkers' variation about the common mean, so that one that is stuck counts against all.
    centred = kept - kept.mean(axis=(0, 1))
    power = (abs(np.fft.rfft(centred, 2 * steps, axis=0)) ** 2).sum(axis=1)
    covariance = np.fft.irfft(power, axis=0)[:steps]
    times = 2 * np.cumsum(covariance / covariance[0], axis=0) - 1
    # Sokal's window: sum the correlations up to five times the result.
    long_enough = np.arange(steps)[:, None] >= 5 * times
    window = np.where(long_enough.any(axis=0), long_enough.argmax(axis=0), steps - 1)
    time = np.maximum(times[window, np.arange(len(window))], 1)
    halves = np.concatenate([kept[: steps // 2], kept[-(steps // 2) :]], axis=1)
    rhat = np.sqrt(1 + halves.mean(axis=0).var(axis=0) / halves.var(axis=0).mean(axis=0))
    return Chains(kept, np.nan_to_num(steps * walkers / time), np.nan_to_num(rhat, nan=np.inf))
