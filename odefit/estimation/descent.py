"""Local fits from many starts at once."""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.threads import checkpoint
from odefit.engine.levenberg import DAMPING, SETTLED, Descent, Stopping, iterate
from odefit.estimation.problem import FINE, Accuracy, Problem


class Minima(NamedTuple):
    x: Array
    loss: Array  # infinite where the start itself failed
    settled: Array  # False where the iterations ran out


def descend(
    problem: Problem,
    x: Array,
    *,
    accuracy: Accuracy = FINE,
    iterations: int = 200,
    gain: float = 1e-8,
    hopeless: float = 0.0,
    damping: float = 1e-4,
    held: Array | None = None,
    observed: Array | None = None,
) -> Minima:
    """Levenberg-Marquardt from each row of ``x``.

    A row stops when it can gain less than the share ``gain`` of its loss, or the share ``hopeless``
    of its distance from the best row. ``held`` marks the coordinates of each row that stay put, and
    ``observed`` may give each row its own data. The first ``damping``, a share of the mean
    curvature, suits starts near an optimum.
    """
    trial = np.ascontiguousarray(problem.space.inside(x), dtype=float)
    count, p = trial.shape
    if p == 0:
        return Minima(trial, problem.loss(trial, observed, accuracy), np.ones(count, dtype=bool))
    descent = Descent(
        x=trial.copy(),
        loss=np.full(count, np.inf),
        gradient=np.empty((count, p)),
        curvature=np.empty((count, p, p)),
        control=np.zeros((count, SETTLED + 1)),
        held=np.zeros((count, p), dtype=bool) | (False if held is None else held),
    )
    descent.control[:, DAMPING] = damping
    absolute, relative = problem.objective.unit()
    stopping = Stopping(float(gain * absolute), float(gain * relative), float(hopeless))
    constants, active = (descent[:], problem.space.region[:], stopping[:]), np.arange(count)
    for _ in range(iterations):
        if not len(active):
            break
        checkpoint()
        scored = problem.quadratic(trial, None if observed is None else observed[active], accuracy)
        going = iterate(*constants, active, trial, scored)
        active, trial = active[:going], trial[:going]
    return Minima(descent.x, descent.loss, descent.control[:, SETTLED] > 0)
