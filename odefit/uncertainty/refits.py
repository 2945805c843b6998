"""New data sets like a fit's own, and fits to many of them at once."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from odefit.base import progress
from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.base.threads import in_parallel
from odefit.estimation.descent import descend
from odefit.estimation.fit import Fit
from odefit.estimation.normal import LeastSquares
from odefit.estimation.problem import Problem
from odefit.uncertainty.contour import Contour

Done = TypeVar("Done")

RESAMPLINGS = ("parametric", "residuals")
# Draws go in packs that do not depend on the number of threads, and so neither does the answer.
PACK, PACK_NUMBERS = 256, 2_000_000
# A refit stops within this share of the gap: about 2% of a standard error.
SHARE, ITERATIONS = 1e-4, 100
# How a refit can end. Those that are only slow are on their way along a valley, and are kept.
FINE, FAILED, ALIASED, SLOW = range(4)


class Refits(NamedTuple):
    x: Array
    loss: Array  # infinite unless the refit can be used
    ending: Array


def in_packs(
    work: Callable[[int, np.random.Generator], Done],
    fit: Fit,
    draws: int,
    seed: tuple[int, ...],
    jobs: int | None,
) -> Iterator[Done]:
    """``work(count, rng)`` for each pack of the draws."""
    size = int(np.clip(PACK_NUMBERS // fit.n, 8, PACK))
    packs = [(min(size, draws - first), first) for first in range(0, draws, size)]

    def run(pack: tuple[int, int]) -> Done:
        with np.errstate(all="ignore"):
            return work(pack[0], np.random.default_rng([*seed, pack[1]]))

    with progress.task(f"Refitting data drawn from {fit.name}", draws) as advance:
        for (count, _), done in zip(packs, in_parallel(run, packs, jobs), strict=True):
            advance(count)
            yield done


def error_scale(fit: Fit) -> float:
    return float(np.sqrt(fit._problem.objective.variance(fit._loss, fit._p)))


def check_resampling(problem: Problem, resample: str) -> None:
    one_of("kind of resampling", resample, RESAMPLINGS)
    objective = problem.objective
    additive = isinstance(objective, LeastSquares) and getattr(objective, "limit", None) is None
    # A problem with its own way to simulate is one whose observations are not independent.
    if resample == "residuals" and not (additive and type(problem).simulate is Problem.simulate):
        raise InputError(
            "Residuals cannot be resampled for counts, process noise or values below a detection "
            "limit. Use --resample parametric."
        )


def new_data(fit: Fit, count: int, rng: np.random.Generator, resample: str) -> Array:
    """``[draw, observation]``"""
    problem, objective, prediction = fit._problem, fit._problem.objective, fit._prediction
    if resample == "parametric":
        return problem.simulate(np.repeat(fit._values, count, axis=0), error_scale(fit), rng)
    assert isinstance(objective, LeastSquares)
    residuals = objective.residuals(prediction)[0]
    centred = residuals - objective.group_means(residuals)
    # Residuals are smaller than the errors that they stand for.
    centred *= error_scale(fit) / (centred.std() or 1.0)
    errors = np.empty((count, fit.n))
    for group in np.unique(objective.groups):
        own = objective.groups == group
        errors[:, own] = rng.choice(centred[own], (count, own.sum()))
    spread = 1.0 if prediction.spread is None else prediction.spread
    return objective.displaced(prediction.mean, errors * spread)


def refit(contour: Contour, starts: Array, observed: Array) -> Refits:
    """For each row of observations, the best admissible fit from any of the starts."""
    problem, count = contour.problem, len(observed)
    x, data = np.tile(starts, (count, 1)), np.repeat(observed, len(starts), axis=0)
    found = descend(problem, x, iterations=ITERATIONS, gain=contour.gain(SHARE), observed=data)
    ending = np.where(found.settled, FINE, SLOW)
    ending[~problem.admissible(problem.space.values(found.x))] = ALIASED
    ending[~np.isfinite(found.loss)] = FAILED
    loss = np.where(np.isin(ending, (FINE, SLOW)), found.loss, np.inf)
    best = loss.reshape(count, -1).argmin(axis=1) + len(starts) * np.arange(count)
    return Refits(found.x[best], loss[best], ending[best])
