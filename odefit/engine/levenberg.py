"""The arithmetic of Levenberg-Marquardt, for many starts at once.

Near x the loss is taken to be ``loss + 2·g·δ + δ·H·δ``: for a sum of squares, g = Jᵀr and H = JᵀJ.
"""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.cache import inner, kernel

# No step is longer than this: a factor of e² in a parameter.
RADIUS = 2.0
# The first damping, and the least, as shares of the mean curvature.
FIRST_DAMPING, LEAST_DAMPING = 1e-2, 1e-15
# The columns of ``Descent.control``.
DAMPING, GROWTH, PROMISED, SETTLED = range(4)


class Descent(NamedTuple):
    """Where each start has got to."""

    x: Array
    loss: Array
    gradient: Array
    curvature: Array
    control: Array
    held: Array  # [start, coordinate]: those that do not move


class Region(NamedTuple):
    lower: Array
    upper: Array
    metric: Array  # δ·metric·δ is the squared length of a step


class Stopping(NamedTuple):
    """A start has settled when it can gain less than the sum of these."""

    absolute: float
    relative: float  # times its loss
    hopeless: float  # times its distance from the best start


@kernel
def accumulate(jacobian: Array, slope: Array, weight: Array, g: Array, h: Array) -> None:
    """Add Σ slope·J to g and Σ weight·JᵀJ to H, for each row. One row of weights serves all."""
    rows, n, p = jacobian.shape
    columns, weighted = np.empty((p, n)), np.empty(n)
    for row in range(rows):
        weights = weight[min(row, len(weight) - 1)]
        for k in range(n):
            for i in range(p):
                columns[i, k] = jacobian[row, k, i]
        for i in range(p):
            g[row, i] += _dot(columns, i, slope[row])
            for k in range(n):
                weighted[k] = weights[k] * columns[i, k]
            for j in range(i + 1):
                h[row, i, j] += _dot(columns, j, weighted)
                h[row, j, i] = h[row, i, j]


@inner
def _dot(columns: Array, i: int, vector: Array) -> float:
    """In four running sums, which need not wait for each other."""
    a = b = c = d = 0.0
    whole = len(vector) - len(vector) % 4
    for k in range(0, whole, 4):
        a += columns[i, k] * vector[k]
        b += columns[i, k + 1] * vector[k + 1]
        c += columns[i, k + 2] * vector[k + 2]
        d += columns[i, k + 3] * vector[k + 3]
    for k in range(whole, len(vector)):
        a += columns[i, k] * vector[k]
    return (a + b) + (c + d)


@kernel
def iterate(
    descent: tuple[Array, ...],
    region: tuple[Array, ...],
    stopping: tuple[float, ...],
    active: Array,
    trial: Array,
    scored: tuple[Array, Array, Array],
) -> int:
    """Judge the scored trial points and propose the next.

    The starts that go on move to the front of ``active`` and ``trial``; their number is returned.
    """
    state, bounds, stop = Descent(*descent), Region(*region), Stopping(*stopping)
    p, best, going = trial.shape[1], np.inf, 0
    factor, step = np.empty((p, p)), np.empty(p)
    for k, row in enumerate(active):
        _judge(state, row, trial, scored, k)
    for loss in state.loss:
        best = min(best, loss)
    for row in active:
        loss, control = state.loss[row], state.control[row]
        if not loss < np.inf:
            continue
        enough = stop.absolute + stop.relative * abs(loss) + stop.hopeless * (loss - best)
        # A small gain may only mean heavy damping: look again with none, unless that just failed.
        for _ in range(1 if control[GROWTH] > 2 else 2):
            _propose(state, bounds, row, factor, step)
            if control[PROMISED] > enough:
                break
            control[DAMPING] = 0
        if control[PROMISED] > enough:
            for i in range(p):
                trial[going, i] = state.x[row, i] + step[i]
            active[going] = row
            going += 1
        else:
            control[SETTLED] = 1
    return going


@inner
def _judge(state: Descent, row: int, trial: Array, scored: tuple[Array, ...], k: int) -> None:
    """Take the trial point if it is better, and adjust the damping by Nielsen's rule."""
    loss, gradient, curvature = scored
    control, p, size = state.control[row], trial.shape[1], 0.0
    for i in range(p):
        size += curvature[k, i, i] / p + 0 * gradient[k, i]
    if not (loss[k] < state.loss[row] and size < np.inf):
        control[DAMPING] *= control[GROWTH]
        control[GROWTH] *= 2
        return
    if state.loss[row] == np.inf:
        control[DAMPING] = FIRST_DAMPING * size
    else:
        surprise = 2 * (state.loss[row] - loss[k]) / control[PROMISED] - 1
        control[DAMPING] *= max(0.2, 1 - surprise * surprise * surprise)
    control[GROWTH], state.loss[row] = 2, loss[k]
    for i in range(p):
        state.x[row, i], state.gradient[row, i] = trial[k, i], gradient[k, i]
        for j in range(p):
            state.curvature[row, i, j] = curvature[k, i, j]


@inner
def _propose(state: Descent, region: Region, row: int, factor: Array, step: Array) -> None:
    """The damped step within the radius and the bounds, and the gain that it promises."""
    x, g, h, control = state.x[row], state.gradient[row], state.curvature[row], state.control[row]
    p, size = len(x), 1e-300
    for i in range(p):
        size += h[i, i] / p
    control[DAMPING] = max(control[DAMPING], LEAST_DAMPING * size)
    control[PROMISED] = 0
    for _ in range(60):
        _damped_step(state, region, row, factor, step)
        length = gain = 0.0
        for i in range(p):
            step[i] = (
                min(max(step[i], region.lower[i] - x[i]), region.upper[i] - x[i]) + 0 * step[i]
            )
        for i in range(p):
            gain -= 2 * g[i] * step[i]
            for j in range(p):
                length += step[i] * region.metric[i, j] * step[j]
                gain -= step[i] * h[i, j] * step[j]
        if length <= RADIUS**2 and gain >= 0:
            control[PROMISED] = gain
            return
        excess = np.sqrt(length) / RADIUS
        control[DAMPING] *= min(excess, 1e3) if excess > 2 else 2


@inner
def _damped_step(state: Descent, region: Region, row: int, factor: Array, step: Array) -> None:
    """Solve (H + damping·metric)·step = −g by Cholesky, leaving out what is held or at a bound."""
    x, g, p = state.x[row], state.gradient[row], len(step)
    for i in range(p):
        edge = region.lower[i] if g[i] > 0 else region.upper[i]
        stuck = state.held[row, i] or abs(x[i] - edge) < 1e-12
        for j in range(i + 1):
            entry = state.curvature[row, i, j] + state.control[row, DAMPING] * region.metric[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            # The diagonal holds reciprocals, so a zero there takes the coordinate out.
            if stuck:
                factor[i, j] = 0
            else:
                factor[i, j] = entry * factor[j, j] if j < i else 1 / np.sqrt(entry)
        entry = -g[i]
        for k in range(i):
            entry -= factor[i, k] * step[k]
        step[i] = entry * factor[i, i]
    for i in range(p - 1, -1, -1):
        for k in range(i + 1, p):
            step[i] -= factor[k, i] * step[k]
        step[i] *= factor[i, i]
