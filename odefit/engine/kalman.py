"""An extended Kalman filter on the logarithms of the states.

Between samples the mean follows the equations and the covariance their linearisation. At each
sample, process noise in proportion to the time since the last is added, and the observations are
taken in one by one.
"""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array, compilable
from odefit.base.threads import checkpoint
from odefit.engine.advance import advance
from odefit.engine.cache import inner, kernel
from odefit.engine.emit import WIDTH
from odefit.engine.function import with_gradient
from odefit.engine.jumps import apply_jumps, observation
from odefit.engine.lanes import (
    Block,
    Lanes,
    after,
    block_in,
    call,
    everywhere,
    exp,
    log,
    numbers,
    pointer_to,
    where,
)
from odefit.engine.rates import LOGARITHMIC
from odefit.engine.solver import QUOTA, Solver
from odefit.engine.work import RUNNING, STATUS, Settings, Work, begin, lay_out, state
from odefit.models.expression import Expr


class Filtered(NamedTuple):
    """Each output before each stop's observations, and each observation before it is taken in.

    The last axis holds the median and the variance of the logarithm, observation noise included.
    """

    outputs: Array  # [set, stop, output, 2]
    observations: Array  # [set, observation, 2]


class _Belief(NamedTuple):
    observe: int  # the address of the outputs and their derivatives by the states
    inputs: int  # how many of the solver's inputs it takes, before the states
    variances: Block  # at the start and of process noise, by state; of observation, by output
    covariance: Block
    scratch: Block
    arguments: Block
    outputs: Block


def run_filter(
    solver: Solver,
    outputs: tuple[Expr, ...],
    values: Array,
    variances: Array,
    schedule: tuple[Array, Array, Array, Array],
    accuracy: tuple[float, int],
) -> Filtered:
    """Filter for each row of values and variances (see ``_Belief``).

    The schedule holds the stops' times, the jumps, the (stop, output) of each observation, in
    order, and the observations: one row, or a row for each set.
    """
    times, jumps, places, observed = schedule
    observe = with_gradient(outputs, (*solver.inputs, *solver.states), solver.states)
    n, sets = len(solver.states), len(values)
    out = Filtered(np.empty((sets, len(times), len(outputs), 2)), np.empty((sets, len(places), 2)))
    memory = (
        solver.memory(n),
        np.empty((sum(observe.shape) + variances.shape[1] + 2 * n * n + 1) * WIDTH),
    )
    rows = tuple(compilable(a) for a in (values, variances, observed))
    for first in range(0, sets, size := WIDTH * max(1, QUOTA // (len(times) * 20 * n * n))):
        checkpoint()
        _filter(
            solver.settings(times, *accuracy),
            (solver.kinds, solver.initials, observe.address, len(solver.inputs)),
            (times, jumps, places), rows, (first, min(first + size, sets)), out[:], memory,
        )  # fmt: skip
    return out


@kernel
def _filter(
    settings: tuple[int, float, int, int, float],
    layout: tuple[Array, Array, int, int],
    schedule: tuple[Array, Array, Array],
    rows: tuple[Array, Array, Array],
    span: tuple[int, int],
    out: tuple[Array, Array],
    memory: tuple[Array, Array],
) -> None:
    kinds, initials, observe, inputs = layout
    times, jumps, places = schedule
    values, variances, observed = rows
    work, n, own = (
        lay_out(Settings(*settings), kinds, initials, memory[0]),
        len(kinds),
        block_in(memory[1]),
    )
    covariance = after(own, variances.shape[1])
    arguments = after(covariance, 2 * n * n)
    belief = _Belief(
        observe,
        inputs,
        own,
        covariance,
        after(covariance, n * n),
        arguments,
        after(arguments, inputs + n),
    )
    for first in range(span[0], span[1], WIDTH):
        begin(work, values, first, pointer_to(initials))
        for j in range(variances.shape[1]):
            own[j] = observation(work, variances, first, j)
        for c in range(n * n):
            covariance[c] = own[c // n] if c % (n + 1) == 0 else everywhere(0)
        _restart_derivatives(work)
        due, k, sampled = 0, 0, times[0]
        for stop, t in enumerate(times):
            advance(work, times[0], times[max(stop - 1, 0)], t)
            _propagate(work, belief)
            _add_noise(work, belief, t - sampled)
            for output in range(out[0].shape[2]):
                _expect(work, belief, t, output)
                _write(belief, out[0][first : span[1], stop, output])
            if k == len(places) or places[k, 0] != stop:
                _add_noise(work, belief, sampled - t)
            while k < len(places) and places[k, 0] == stop:
                _expect(work, belief, t, places[k, 1])
                _write(belief, out[1][first : span[1], k])
                _take_in(work, belief, observation(work, observed, first, k))
                k, sampled = k + 1, t
            _restart_derivatives(work)
            due = apply_jumps(work, jumps, stop, due, observed, first)


@inner
def _restart_derivatives(work: Work) -> None:
    """From here on, carry the derivatives by the logarithms of the states as they are now."""
    for j in range(work.n):
        work.inputs[work.by[j]] = everywhere(1)
        own = everywhere(1) if work.kinds[j] == LOGARITHMIC else work.y[j]
        for i in range(work.n):
            work.y[(j + 1) * work.n + i] = own if i == j else everywhere(0)


@inner
def _propagate(work: Work, belief: _Belief) -> None:
    """C ← Φ·C·Φᵀ, as twice C ← (Φ·C)ᵀ."""
    n = work.n
    for _ in range(2):
        for i in range(n):
            x = work.y[i]
            to_log = everywhere(1) if work.kinds[i] == LOGARITHMIC else where(x > 0, 1 / x, 0)
            for j in range(n):
                total = everywhere(0)
                for k in range(n):
                    total += work.y[(k + 1) * n + i] * belief.covariance[k * n + j]
                belief.scratch[j * n + i] = to_log * total
        for c in range(n * n):
            belief.covariance[c] = belief.scratch[c]


@inner
def _add_noise(work: Work, belief: _Belief, duration: float) -> None:
    for i in range(work.n):
        belief.covariance[i * (work.n + 1)] += duration * belief.variances[work.n + i]


@inner
def _expect(work: Work, belief: _Belief, t: float, output: int) -> None:
    """Leave an output's median and variance in ``arguments``, and C·Hᵀ in ``scratch``."""
    n, given = work.n, belief.arguments
    for j in range(belief.inputs):
        given[j] = work.inputs[j] if j else everywhere(t)
    for i in range(n):
        given[belief.inputs + i] = where(work.lane[STATUS] == RUNNING, state(work, i), np.nan)
    call(belief.observe, (given, belief.outputs))
    found, variance = after(belief.outputs, output * (n + 1)), belief.variances[2 * n + output]
    for i in range(n):
        found[1 + i] = where(found[0] > 0, found[1 + i] * given[belief.inputs + i] / found[0], 0)
    for i in range(n):
        belief.scratch[i] = everywhere(0)
        for j in range(n):
            belief.scratch[i] += belief.covariance[i * n + j] * found[1 + j]
        variance += found[1 + i] * belief.scratch[i]
    given[0], given[1] = found[0], variance


@inner
def _take_in(work: Work, belief: _Belief, seen: Lanes) -> None:
    n, variance = work.n, belief.arguments[1]
    surprise = log(seen / belief.arguments[0])
    for i in range(n):
        gain = belief.scratch[i] / variance
        shift = where(abs(surprise) < np.inf, gain * surprise, 0)
        work.y[i] = work.y[i] + shift if work.kinds[i] == LOGARITHMIC else work.y[i] * exp(shift)
        for j in range(n):
            belief.covariance[i * n + j] -= gain * belief.scratch[j]


@inner
def _write(belief: _Belief, rows: Array) -> None:
    for lane in range(min(WIDTH, len(rows))):
        for j in range(2):
            rows[lane, j] = numbers(belief.arguments)[j * WIDTH + lane]
