"""The arithmetic of Levenberg-Marquardt, for many starts at once.

Near x the loss is taken to be ``loss + 2·g·δ + δ·H·δ``: for a sum of squares, g = Jᵀr and H = JᵀJ.
"""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.cache import inner, kernel

# No step is longer than this: a factor of e² in a parameter.
RADIUS = 2.0
# The least damping, as a share of the mean curvature.
LEAST_DAMPING = 1e-16
# A correction is damped by this multiple of the curvature along the step that it corrects.
CORRECTOR_DAMPING, MOST_CORRECTIONS = 10.0, 3
# The columns of ``Descent.control``. DAMPING starts as a share of the mean curvature. BEFORE,
# PROMISED and BEND describe the step under way: the loss before it, the gain that it promised, and
# that gain over its squared length.
DAMPING, FAILURES, CORRECTIONS, BEFORE, PROMISED, BEND, SETTLED = range(7)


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


class _Point(NamedTuple):
    x: Array
    gradient: Array
    curvature: Array
    held: Array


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
    for loss in state.loss:
        best = min(best, loss)
    for k, row in enumerate(active):
        control, loss = state.control[row], scored[0][k]
        point = _Point(trial[k], scored[1][k], scored[2][k], state.held[row])
        loss = loss if _size(point) < np.inf else np.inf
        _keep_if_better(state, row, point, loss)
        if not state.loss[row] < np.inf:
            continue
        if not _correct(point, loss, control, bounds, factor, step):
            point = _Point(state.x[row], state.gradient[row], state.curvature[row], point.held)
            loss = state.loss[row]
            enough = stop.absolute + stop.relative * abs(loss) + stop.hopeless * max(loss - best, 0)
            _adjust_damping(control, loss, _size(point))
            if not _propose(point, enough, control, bounds, factor, step):
                control[SETTLED] = 1
                continue
        for i in range(p):
            trial[going, i] = point.x[i] + step[i]
        active[going] = row
        going += 1
    return going


@inner
def _size(point: _Point) -> float:
    """The mean curvature; NaN if the gradient is not finite."""
    size = 1e-300
    for i in range(len(point.x)):
        size += point.curvature[i, i] / len(point.x) + 0 * point.gradient[i]
    return size


@inner
def _keep_if_better(state: Descent, row: int, point: _Point, loss: float) -> None:
    if loss < state.loss[row]:
        state.loss[row] = loss
        for i in range(len(point.x)):
            state.x[row, i], state.gradient[row, i] = point.x[i], point.gradient[i]
            for j in range(len(point.x)):
                state.curvature[row, i, j] = point.curvature[i, j]


@inner
def _correct(
    point: _Point, loss: float, control: Array, region: Region, factor: Array, step: Array
) -> bool:
    """Whether a step that disappointed is worth a correction, which is then left in ``step``.

    In a narrow, curved valley a long step lands on the wall. A heavily damped step from there
    returns to the floor, further along than any step that is short enough to stay on it.
    """
    kept = (control[BEFORE] - loss) / control[PROMISED]
    if not (-np.inf < kept < 0.75 and control[CORRECTIONS] < MOST_CORRECTIONS):
        return False
    length, gain = _damped_step(point, CORRECTOR_DAMPING * control[BEND], region, factor, step)
    control[CORRECTIONS] += 1
    return length <= RADIUS**2 and kept + gain / control[PROMISED] > max(kept, 0) + 0.3


@inner
def _adjust_damping(control: Array, loss: float, size: float) -> None:
    """By Nielsen's rule, on how much of its promise the last step kept."""
    if control[PROMISED] == 0:
        control[DAMPING] *= size
    elif loss < control[BEFORE]:
        surprise = 2 * (control[BEFORE] - loss) / control[PROMISED] - 1
        control[DAMPING] *= max(
            0.4 if control[CORRECTIONS] else 0.15, 1 - surprise * surprise * surprise
        )
        control[FAILURES] = 0
    else:
        control[FAILURES] += 1
        control[DAMPING] = max(control[DAMPING], 0.1 * control[BEND]) * 3 ** control[FAILURES]
    control[DAMPING] = max(control[DAMPING], LEAST_DAMPING * size)
    control[BEFORE], control[CORRECTIONS] = loss, 0


@inner
def _propose(
    point: _Point, enough: float, control: Array, region: Region, factor: Array, step: Array
) -> bool:
    """Whether some step within the radius promises enough. It is then left in ``step``."""
    # A small gain may only mean heavy damping: look again with none, unless a step just failed.
    relaxed = control[FAILURES] > 0
    for _ in range(100):
        length, gain = _damped_step(point, control[DAMPING], region, factor, step)
        if not (length <= RADIUS**2 and gain >= 0):
            excess = np.sqrt(length) / RADIUS
            control[DAMPING] *= min(excess, 1e3) if excess > 2 else 2
        elif gain > enough:
            control[PROMISED], control[BEND] = gain, gain / length
            return True
        elif relaxed:
            break
        else:
            relaxed, control[DAMPING] = True, max(enough / 100, LEAST_DAMPING * _size(point))
    return False


@inner
def _damped_step(
    point: _Point, damping: float, region: Region, factor: Array, step: Array
) -> tuple[float, float]:
    """The step within the bounds, its squared length and the gain that it promises."""
    _solve(point, damping, region, factor, step)
    length = gain = 0.0
    for i, x in enumerate(point.x):
        step[i] = min(max(step[i], region.lower[i] - x), region.upper[i] - x) + 0 * step[i]
    for i in range(len(step)):
        gain -= 2 * point.gradient[i] * step[i]
        for j in range(len(step)):
            length += step[i] * region.metric[i, j] * step[j]
            gain -= step[i] * point.curvature[i, j] * step[j]
    return length, gain


@inner
def _solve(point: _Point, damping: float, region: Region, factor: Array, step: Array) -> None:
    """(H + damping·metric)·step = −g by Cholesky, leaving out what is held or at a bound."""
    g, p = point.gradient, len(step)
    for i in range(p):
        edge = region.lower[i] if g[i] > 0 else region.upper[i]
        stuck = point.held[i] or abs(point.x[i] - edge) < 1e-12
        for j in range(i + 1):
            entry = point.curvature[i, j] + damping * region.metric[i, j]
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
