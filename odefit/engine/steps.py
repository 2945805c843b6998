"""One step of each method, from ``work.y`` to ``work.trial``, and the size of its error.

Both expect the slopes at ``work.y`` in the first stage.
"""

import numpy as np

from odefit.engine import tableau
from odefit.engine.cache import inner
from odefit.engine.lanes import Block, Lanes, after, everywhere, maximum, mixer, sqrt, where
from odefit.engine.rates import FLOORED, LOGARITHMIC
from odefit.engine.tableau import (
    EXTRAPOLATION,
    EXTRAPOLATION_ERROR,
    LOOSE_FROM,
    LOOSE_STAGES,
    NODES,
    STAGES,
    SUBSTEPS,
)
from odefit.engine.work import BRIEF, Work, evaluate

# A state near zero is held to the tolerance of this share of its peak.
FREE_FLOOR, POPULATION_FLOOR = 1e-3, 1e-6
# Derivatives are held less tightly than states: enough to stay right where the states alone would
# allow any step, as at an equilibrium.
DERIVATIVE_SLACK = 30.0
TINY = 1e-290

_next_stage = mixer(tableau.ROWS, onto_base=True)
_estimate = mixer(tableau.ERRORS, onto_base=False)


@inner
def explicit_step(work: Work, t: Lanes, h: Lanes) -> Lanes:
    loose = work.settings.tolerance >= LOOSE_FROM
    first, stages = (STAGES, LOOSE_STAGES) if loose else (0, STAGES)
    for stage in range(1, stages + 1):
        _next_stage(first + stage - 1, work.trial, work.y, h, work.stages, work.size)
        if stage < stages:
            slopes = after(work.stages, stage * work.size)
            evaluate(work, t + NODES[first + stage] * h, work.trial, slopes)
    _set_scales(work)
    _estimate(2 if loose else 0, work.error, work.y, h, work.stages, work.size)
    error = _norm(work, work.error)
    if loose:
        return error
    _estimate(1, work.rough, work.y, h, work.stages, work.size)
    rough = _norm(work, work.rough)
    return error * error / sqrt(error * error + 0.01 * rough * rough + TINY)


@inner
def stiff_step(work: Work, t: Lanes, h: Lanes) -> Lanes:
    """Extrapolated linearly implicit Euler. Derivatives are solved with the states' matrix."""
    point, slopes = work.rough, after(work.stages, work.size)
    for c in range(work.size):
        work.trial[c], work.error[c] = work.y[c], everywhere(0)
    for count in range(1, SUBSTEPS + 1):
        substep = h / count
        for c in range(work.size):
            point[c] = work.y[c]
        for done in range(count):
            evaluate(work, t + (done + 1) * substep, point, slopes)
            if done == 0:
                _factorise(work, substep)
            for first in range(0, work.size, work.n):
                _substitute(work, after(slopes, first))
            for c in range(work.size):
                point[c] += substep * slopes[c]
        for c in range(work.size):
            work.trial[c] += EXTRAPOLATION[count - 1] * (point[c] - work.y[c])
            work.error[c] += EXTRAPOLATION_ERROR[count - 1] * (point[c] - work.y[c])
    _set_scales(work)
    return _norm(work, work.error)


@inner
def _factorise(work: Work, h: Lanes) -> None:
    """LU of I − h·J, with reciprocals on the diagonal.

    Lanes cannot pivot apart. A poor pivot shows as a large error, and a shorter step cures it.
    """
    n, a = work.n, work.factors
    for c in range(n * n):
        a[c] = (1.0 if c % (n + 1) == 0 else 0.0) - h * work.jacobian[c]
    for k in range(n):
        a[k * n + k] = 1 / a[k * n + k]
        for i in range(k + 1, n):
            a[i * n + k] *= a[k * n + k]
            for j in range(k + 1, n):
                a[i * n + j] -= a[i * n + k] * a[k * n + j]


@inner
def _substitute(work: Work, x: Block) -> None:
    n, a = work.n, work.factors
    for i in range(n):
        for j in range(i):
            x[i] -= a[i * n + j] * x[j]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            x[i] -= a[i * n + j] * x[j]
        x[i] *= a[i * n + i]


@inner
def _set_scales(work: Work) -> None:
    for i in range(work.n):
        if work.kinds[i] == LOGARITHMIC:
            # Far beyond any density, a logarithm's own rounding would exceed the tolerance.
            work.scale[i] = 1 / maximum(1e-2 * abs(work.y[i]), 1)
        else:
            floor = POPULATION_FLOOR if work.kinds[i] == FLOORED else FREE_FLOOR
            size = maximum(abs(work.y[i]), abs(work.trial[i]))
            # No step is relatively accurate where a state first leaves zero: a brief one will do.
            excused = (work.peak[i] == 0) & (work.lane[BRIEF] > 0)
            work.scale[i] = where(excused, 0, 1 / (size + floor * work.peak[i] + TINY))


@inner
def _norm(work: Work, error: Block) -> Lanes:
    """The error as a multiple of the tolerance, the same in any units. NaN counts as infinite."""
    states, errors, sizes = everywhere(0), everywhere(0), everywhere(1)
    for i in range(work.n):
        relative = error[i] * work.scale[i]
        states += relative * relative
    for d in range(work.m):
        value = work.inputs[work.by[d]]
        for i in range(work.n):
            weight, c = value * work.scale[i], (d + 1) * work.n + i
            relative, size = error[c] * weight, work.trial[c] * weight
            errors += relative * relative
            sizes += size * size
    total = sqrt(states + errors / (DERIVATIVE_SLACK**2 * sizes)) / work.settings.tolerance
    return where(total >= 0, total, np.inf)
