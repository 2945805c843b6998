"""Tests of whether groups of trials share a response's parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from odefit.base.arrays import Array
from odefit.data.trials import COLUMNS, Trials
from odefit.estimation.best import best_fit
from odefit.estimation.descent import descend
from odefit.estimation.fit import Fit
from odefit.estimation.search import SearchOptions
from odefit.feeding.restore import trials_problem

# The best shared value is sought on a grid, which closes in on it so many times.
GRID, ZOOMS = 17, 5


@dataclass(frozen=True)
class Difference:
    """How much worse the fit is when the groups must agree on what is ``shared``."""

    shared: str
    test: str
    statistic: float
    df: int
    p: float


def differences(fits: Sequence[Fit]) -> Iterator[Difference]:
    """For fits of one response: all parameters together, then each with the others free."""
    problem = trials_problem(fits[0].to_dict(), _pooled([fit.data for fit in fits]))
    free = problem.space.free
    if not free:
        return
    pooled = best_fit(problem, SearchOptions(seed=fits[0].search.seed))
    yield _tested("all", pooled._loss, len(free), fits)
    for name in free if len(free) > 1 else ():
        yield _tested(name, min(_sharing(name, fits, pooled), pooled._loss), 1, fits)


def _pooled(groups: Sequence[Trials]) -> Trials:
    present = [key for key in COLUMNS if all(getattr(own, key) is not None for own in groups)]
    columns = {key: np.concatenate([getattr(own, key) for own in groups]) for key in present}
    return Trials(**columns, replaced=groups[0].replaced)  # type: ignore[arg-type]


def _tested(shared: str, loss: float, count: int, fits: Sequence[Fit]) -> Difference:
    """An F test for least squares, and a likelihood-ratio test otherwise."""
    separate, df = sum(fit._loss for fit in fits), count * (len(fits) - 1)
    excess = max(loss - separate, 0.0)
    if not fits[0]._problem.objective.hidden_scales:
        return Difference(shared, "chi-squared", excess, df, float(chdtrc(df, excess)))
    spare = sum(fit.n - fit._p for fit in fits)
    ratio = excess / df / (separate / spare) if spare > 0 and separate > 0 else np.nan
    return Difference(shared, "F", ratio, df, float(fdtrc(df, spare, ratio)))


def _sharing(name: str, fits: Sequence[Fit], pooled: Fit) -> float:
    """The least total loss with one value of a parameter: the sum of the groups' profiles."""
    estimates = [fit.values[name] for fit in (*fits, pooled)]
    low, high = min(estimates), max(estimates)
    for _ in range(ZOOMS):
        grid = (np.geomspace if low > 0 else np.linspace)(low, high, GRID)
        total = np.sum([_profile(fit, name, grid, pooled) for fit in fits], axis=0)
        best = int(np.argmin(total))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, GRID - 1)]
    return float(total[best])


def _profile(fit: Fit, name: str, grid: Array, pooled: Fit) -> Array:
    """From the group's own fit, the pooled one and typical values, as any may have run off."""
    space = fit._problem.space
    origins = np.vstack([fit._values, pooled._values, space.values(space.centre[None])])
    values = np.repeat(origins, len(grid), axis=0)
    values[:, space.names.index(name)] = np.tile(grid, len(origins))
    found = descend(fit._problem, space.coordinates(values), held=np.array(space.free) == name)
    return found.loss.reshape(len(origins), -1).min(axis=0)
