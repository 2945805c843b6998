"""The integrator's workspace, for ``WIDTH`` parameter sets at once."""

from typing import Any, NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.cache import inner
from odefit.engine.emit import WIDTH
from odefit.engine.lanes import (
    Block,
    Lanes,
    after,
    block_in,
    call,
    everywhere,
    exp,
    log,
    maximum,
    numbers,
    pointer_to,
    where,
)
from odefit.engine.rates import ABSENT, LOGARITHMIC
from odefit.engine.tableau import STAGES

# What each lane keeps in ``Work.lane``. From STATUS on they are its report, which ends with the
# time at which each state reached zero.
STEP, STIFF, BRIEF, STATUS, STOPPED_AT, CULPRIT, STEPS, EXTINCTIONS = range(8)
RUNNING, BLEW_UP, UNDEFINED, OUT_OF_STEPS, STALLED = range(5)

_SPARE_BLOCKS = 4  # y, trial, error and rough


class Settings(NamedTuple):
    """What one call of the integrator shares among its lanes."""

    rates: int  # the address of the generated function
    tolerance: float
    budget: int  # steps, for each parameter set
    seeds: int  # as in ``Rates``
    longest: float  # step


class Work(NamedTuple):
    settings: Settings
    n: int  # states
    m: int  # inputs by which derivatives are carried
    size: int  # n·(1 + m): the length of y and of each block like it
    kinds: Any  # each state's coordinate
    by: Any  # where those m inputs are
    y: Block
    trial: Block
    error: Block
    rough: Block
    stages: Block
    jacobian: Block  # n × n, wherever the rates were last evaluated
    factors: Block  # n × n
    peak: Block  # each state's largest size so far
    scale: Block  # 1 / the size against which each state's error counts
    lane: Block
    inputs: Block  # the time, then the values


def memory_for(n: int, m: int, values: int) -> Array:
    blocks = (_SPARE_BLOCKS + STAGES) * n * (1 + m) + 2 * n * n + 3 * n + EXTINCTIONS
    return np.empty((blocks + values + 2) * WIDTH)


@inner
def lay_out(settings: Settings, kinds: Array, by: Array, memory: Array) -> Work:
    n, m = len(kinds), len(by)
    size, y = n * (1 + m), block_in(memory)
    jacobian = after(y, (_SPARE_BLOCKS + STAGES) * size)
    peak = after(jacobian, 2 * n * n)
    for i in range(n * n):
        jacobian[i] = everywhere(0)
    return Work(
        settings, n, m, size, pointer_to(kinds), pointer_to(by),
        y, after(y, size), after(y, 2 * size), after(y, 3 * size), after(y, 4 * size),
        jacobian, after(jacobian, n * n), peak, after(peak, n),
        after(peak, 2 * n), after(peak, 3 * n + EXTINCTIONS),
    )  # fmt: skip


@inner
def evaluate(work: Work, t: Lanes, y: Block, slopes: Block) -> None:
    work.inputs[0] = t
    call(work.settings.rates, (work.inputs, y, slopes, work.jacobian, work.by, work.m))


@inner
def state(work: Work, i: int) -> Lanes:
    """A state in its own units."""
    return exp(work.y[i]) if work.kinds[i] == LOGARITHMIC else work.y[i]


@inner
def set_state(work: Work, i: int, x: Lanes) -> Lanes:
    """Set a state in its own units, and return the derivative of its coordinate by it."""
    if work.kinds[i] == LOGARITHMIC:
        work.y[i] = where(x <= 0, ABSENT, log(x))
        return where(x > 0, 1 / x, 0)
    work.y[i] = x
    work.peak[i] = maximum(work.peak[i], abs(x))
    return everywhere(1)


@inner
def begin(work: Work, values: Array, first: int, initials: Any) -> None:
    """Start the lanes from the rows of ``values`` at ``first``. Spare lanes repeat the last."""
    given, seeds = numbers(after(work.inputs, 1)), work.settings.seeds
    for lane in range(WIDTH):
        row = min(first + lane, len(values) - 1)
        for j in range(values.shape[1]):
            given[j * WIDTH + lane] = values[row, j]
        if seeds:
            own = min(first + lane, seeds - 1)
            for j in range(seeds):
                given[(seeds + j) * WIDTH + lane] = j == own
            given[2 * seeds * WIDTH + lane] = values[row, own]
    for j in range(EXTINCTIONS + work.n):
        work.lane[j] = everywhere(0 if j < EXTINCTIONS else np.nan)
    for i in range(work.n):
        work.peak[i] = everywhere(0)
        slope = set_state(work, i, work.inputs[initials[i]])
        for d in range(work.m):
            work.y[(d + 1) * work.n + i] = slope if work.by[d] == initials[i] else everywhere(0)
        if seeds:
            work.y[work.n + i] = slope * work.inputs[initials[i] + seeds]
