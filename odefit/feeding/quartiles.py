"""The bootstrap of Nurieva et al. (2025): shuffle the residuals, refit, and report quartiles."""

from dataclasses import dataclass

import numpy as np

from odefit.base.arrays import Array
from odefit.estimation.fit import Fit
from odefit.estimation.space import Space
from odefit.uncertainty.contour import Contour
from odefit.uncertainty.refits import refit

# The paper stops when one more draw changes every standard deviation by less than this share.
SETTLED = 1e-4
# That can happen by chance after a few draws, or never, hence a least and a greatest number.
LEAST_DRAWS, MOST_DRAWS, BATCH = 200, 1000, 100
# A value e¹² ≈ 10⁵ times its typical size has run off, and marks only where the search stopped.
RUN_OFF = 12.0


@dataclass(frozen=True)
class Quartiles:
    """Each parameter's first quartile, median and third quartile. Infinity is None."""

    draws: int
    settled: bool
    params: dict[str, tuple[float | None, ...]]


def quartiles(fit: Fit, most: int, seed: int) -> Quartiles:
    problem, fitted = fit._problem, fit._prediction.mean
    rng, residuals = np.random.default_rng(seed), problem.objective.observed - fitted
    # Typical values are a start too, since no gradient leads back from a fit that ran off.
    contour, starts = Contour.around(fit), np.array([fit._x, problem.space.centre])
    x, enough = np.empty((0, len(fit._x))), None
    while enough is None and len(x) < most:
        shuffled = rng.permuted(np.repeat(residuals, min(BATCH, most - len(x)), axis=0), axis=1)
        x = np.vstack([x, refit(contour, starts, fitted + shuffled).x])
        enough = _settled_at(problem.space.natural(x))
    found = np.quantile(_limits(problem.space, x[:enough]), (0.25, 0.5, 0.75), 0, method="nearest")
    params = {
        name: tuple(value if np.isfinite(value) else None for value in column)
        for name, column in zip(problem.space.free, found.T.tolist(), strict=True)
    }
    return Quartiles(len(x[:enough]), enough is not None, params)


def _settled_at(values: Array) -> int | None:
    """The first number of draws, from the least on, that meets the stopping rule."""
    counts = np.arange(1, len(values) + 1)[:, None]
    scaled = values / np.maximum(abs(values).max(axis=0), np.finfo(float).tiny)
    shifted = scaled - scaled[0]
    squares = np.cumsum(shifted**2, axis=0) - np.cumsum(shifted, axis=0) ** 2 / counts
    deviations = np.sqrt(np.maximum(squares, 0) / np.maximum(counts - 1, 1))
    still = (abs(np.diff(deviations, axis=0)) <= SETTLED * deviations[:-1]).all(axis=1)
    return next((int(n) for n in counts[1:, 0][still] if n >= LEAST_DRAWS), None)


def _limits(space: Space, x: Array) -> Array:
    """The values, with zero or infinity for those that ran off."""
    away = (x - space.centre) @ space.shear.T * space.logarithmic
    low, high = (~bounded for bounded in space.bounded)
    values = np.where((away < -RUN_OFF) & low, 0, space.natural(x))
    return np.where((away > RUN_OFF) & high, np.inf, values)
