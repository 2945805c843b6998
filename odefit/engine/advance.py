"""Adaptive stepping from one time to the next. Each lane chooses its own steps and method.

A lane's result does not depend on its neighbours'. Nothing here raises or hangs: a lane that
cannot go on gets a status and stands still.
"""

import numpy as np

from odefit.engine.cache import inner
from odefit.engine.lanes import (
    Lanes,
    Mask,
    after,
    anywhere,
    everywhere,
    maximum,
    minimum,
    rounded,
    sqrt,
    where,
)
from odefit.engine.rates import ABSENT, FLOORED, FREE, LOG_RANGE, LOGARITHMIC
from odefit.engine.steps import TINY, explicit_step, stiff_step
from odefit.engine.tableau import LOOSE_FROM
from odefit.engine.work import (
    BLEW_UP,
    BRIEF,
    CULPRIT,
    EXTINCTIONS,
    OUT_OF_STEPS,
    RUNNING,
    STALLED,
    STATUS,
    STEP,
    STEPS,
    STIFF,
    STOPPED_AT,
    UNDEFINED,
    Work,
    evaluate,
)

LARGEST = float(np.exp(LOG_RANGE))
SAFETY, LEAST_FACTOR, GREATEST_FACTOR = 0.85, 0.15, 6.0
# A step may be this much longer than proposed, if that saves one in reaching a stop.
STRETCH = 1.1
# The explicit methods are stable up to a step of 4 to 6 over the fastest rate. A lane that keeps
# near that for PATIENCE steps in one interval turns stiff, until its steps fall well below it.
STIFF_ABOVE, EXPLICIT_BELOW, PATIENCE = 3.0, 1.2, 10
# Below this share of the time elapsed, a step no longer moves the clock.
RESOLUTION = 1e-15


@inner
def advance(work: Work, origin: float, start: float, end: float) -> None:
    """Take every running lane from ``start`` to ``end``. The whole solve began at ``origin``."""
    span, done, attempts = end - start, everywhere(0), 0
    while True:
        moving = (work.lane[STATUS] == RUNNING) & (done < span)
        if not anywhere(moving):
            return
        t = start + done
        evaluate(work, t, work.y, work.stages)
        room = _approach_zero(work, moving, t, start - origin + done)
        attempts += 1
        if attempts % PATIENCE == 0 or anywhere((work.lane[STIFF] > 0) | (work.lane[STEP] == 0)):
            _choose_method(work, moving, attempts % PATIENCE == 0, span)
        # Equal steps to the stop, so that the last is no sliver.
        left, proposed = span - done, work.lane[STEP]
        count = maximum(rounded(left / (STRETCH * proposed) + 0.5), 1)
        h = where(moving, minimum(left / count, room), 0)
        work.lane[BRIEF] = where(h < work.settings.tolerance * span, 1, 0)
        error = _try_step(work, moving, t, h)
        accepted = moving & (error <= 1)
        done = where(accepted, where(h == left, span, done + h), done)
        factor = SAFETY / _root(work, error + TINY)
        fitting = h * minimum(maximum(factor, LEAST_FACTOR), GREATEST_FACTOR)
        cut_short = accepted & (factor > GREATEST_FACTOR)
        fitting = where(cut_short, maximum(fitting, proposed), fitting)
        work.lane[STEP] = where(moving, fitting, proposed)
        work.lane[STEPS] += where(moving, 1, 0)
        stalled = ~accepted & (fitting < RESOLUTION * (done + RESOLUTION * span))
        _stop_failures(work, moving, stalled, start + done)


@inner
def _root(work: Work, error: Lanes) -> Lanes:
    """About the inverse of how the error grows with the step: the power 1/8, or 3/16."""
    eighth = sqrt(sqrt(sqrt(error)))
    return eighth * sqrt(eighth) if work.settings.tolerance >= LOOSE_FROM else eighth


@inner
def _try_step(work: Work, moving: Mask, t: Lanes, h: Lanes) -> Lanes:
    """Step each lane by its method, keep the steps that are accurate, and return the errors."""
    error = everywhere(np.inf)
    for method in range(2):
        chosen = moving & (work.lane[STIFF] == method)
        if anywhere(chosen):
            found = stiff_step(work, t, h) if method else explicit_step(work, t, h)
            error = where(chosen & (found >= 0), found, error)
            accepted = chosen & (found <= 1)
            for c in range(work.size):
                work.y[c] = where(accepted, work.trial[c], work.y[c])
    return error


@inner
def _choose_method(work: Work, moving: Mask, overdue: bool, span: float) -> None:
    """Set the first step, and switch methods, by a bound on the eigenvalues that has no units."""
    n, fastest = work.n, everywhere(0)
    for i in range(n):
        rate = everywhere(0)
        for j in range(n):
            rate += sqrt(abs(work.jacobian[i * n + j] * work.jacobian[j * n + i]))
        fastest = maximum(rate, fastest)
    step = where(work.lane[STEP] == 0, minimum(1 / fastest, span), work.lane[STEP])
    work.lane[STEP] = maximum(step, TINY)
    stiff = where(moving & (step * fastest < EXPLICIT_BELOW), 0, work.lane[STIFF])
    work.lane[STIFF] = (
        where(moving & (step * fastest > STIFF_ABOVE), 1, stiff) if overdue else stiff
    )


@inner
def _approach_zero(work: Work, moving: Mask, t: Lanes, elapsed: Lanes) -> Lanes:
    """End the populations that are an instant from zero; return the longest step that is safe."""
    instant = max(1e-2 * work.settings.tolerance, 1e-12) * elapsed
    room = everywhere(work.settings.longest)
    for i in range(work.n):
        slope = work.stages[i]
        if work.kinds[i] == LOGARITHMIC:
            # A logarithm reaches −∞ only by falling ever faster; 1/J is the time that it has left.
            quickening = work.jacobian[i * work.n + i]
            dying = (quickening * instant > 1) & (slope < -0.5 * quickening)
            sunk = (work.y[i] < -LOG_RANGE) & (work.y[i] > ABSENT / 2)
            if anywhere(sunk):
                dying = dying | (sunk & _matters(work, i, elapsed))
        else:
            work.peak[i] = maximum(abs(work.y[i]), work.peak[i])
            if work.kinds[i] == FREE:
                continue
            dying = (work.y[i] < -slope * instant) | (work.y[i] < 0)
            room = where((slope < 0) & ~dying, minimum(-0.9 * work.y[i] / slope, room), room)
        if anywhere(moving & dying):
            _extinguish(work, i, moving & dying, t)
    return room


@inner
def _matters(work: Work, i: int, elapsed: Lanes) -> Mask:
    """Whether any rate depends on a state's logarithm.

    Rates cannot see a population below their range. Most do not care, and it may rise again. A
    ratio of two such populations would come out wrong, so there the population has died out.
    """
    effect = everywhere(0)
    for j in range(work.n):
        effect += abs(work.jacobian[j * work.n + i])
    return effect * elapsed > work.settings.tolerance


@inner
def _extinguish(work: Work, i: int, dying: Mask, t: Lanes) -> None:
    """Set a population to zero. The others' rates may jump then, which moves their derivatives."""
    n, before = work.n, after(work.stages, work.size)
    for j in range(n):
        before[j] = work.stages[j]
    work.y[i] = where(dying, 0.0 if work.kinds[i] == FLOORED else ABSENT, work.y[i])
    work.lane[EXTINCTIONS + i] = where(dying, t, work.lane[EXTINCTIONS + i])
    evaluate(work, t, work.y, work.stages)
    for first in range(n, work.size, n):
        sooner = where(before[i] < 0, work.y[first + i] / before[i], 0)
        for j in range(n):
            moved = work.y[first + j] + (work.stages[j] - before[j]) * sooner
            work.y[first + j] = where(dying, everywhere(0) if j == i else moved, work.y[first + j])
    evaluate(work, t, work.y, work.stages)


@inner
def _stop_failures(work: Work, moving: Mask, stalled: Mask, t: Lanes) -> None:
    exhausted = work.lane[STEPS] >= work.settings.budget
    failing = stalled | exhausted
    for i in range(work.n):
        failing = failing | _too_large(work, i)
    failing = failing & moving
    if not anywhere(failing):
        return
    status, culprit, fastest = where(stalled, STALLED, OUT_OF_STEPS), everywhere(0), everywhere(0)
    for i in range(work.n):
        logarithmic = work.kinds[i] == LOGARITHMIC
        growth = work.stages[i] if logarithmic else work.stages[i] * work.y[i] * work.scale[i]
        speed = abs(work.stages[i]) * work.scale[i]
        undefined = ~(speed < np.inf)
        speed = where(undefined | _too_large(work, i), np.inf, speed)
        cause = where(stalled, where(growth > 0, BLEW_UP, STALLED), OUT_OF_STEPS)
        cause = where(_too_large(work, i), BLEW_UP, where(undefined, UNDEFINED, cause))
        worst = speed > fastest
        status, culprit = where(worst, cause, status), where(worst, i, culprit)
        fastest = where(worst, speed, fastest)
    work.lane[STATUS] = where(failing, status, work.lane[STATUS])
    work.lane[CULPRIT] = where(failing, culprit, work.lane[CULPRIT])
    work.lane[STOPPED_AT] = where(failing, t, work.lane[STOPPED_AT])


@inner
def _too_large(work: Work, i: int) -> Mask:
    return work.y[i] > LOG_RANGE if work.kinds[i] == LOGARITHMIC else abs(work.y[i]) > LARGEST
