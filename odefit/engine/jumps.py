"""What happens at a stop, once the states have been recorded there."""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.cache import inner
from odefit.engine.emit import WIDTH
from odefit.engine.lanes import Lanes, everywhere, log, maximum, numbers, where
from odefit.engine.rates import ABSENT, FREE, LOGARITHMIC
from odefit.engine.work import Work, set_state, state

ADD, MULTIPLY, PULL, SHOCK, SET_INPUT = range(5)


class Jump(NamedTuple):
    """One change at one stop. A schedule holds them as the rows of an array, in order of stop.

    ADD and MULTIPLY change the state ``target`` by ``amount``, times the input ``source`` if that
    is not 0. PULL moves the state's coordinate the share ``amount`` of the way to the observation
    in column ``source``, and SHOCK multiplies the state by that entry. SET_INPUT gives the input
    ``target`` the value ``amount``.
    """

    stop: int
    kind: int
    target: int
    amount: float
    source: int = 0


NO_JUMPS = np.empty((0, len(Jump._fields)))


@inner
def apply_jumps(work: Work, jumps: Array, stop: int, due: int, observed: Array, first: int) -> int:
    """Apply the jumps at this stop, from the row ``due`` on, and return the next row."""
    while due < len(jumps) and jumps[due, 0] == stop:
        kind, target, amount = jumps[due, 1], int(jumps[due, 2]), jumps[due, 3]
        source = int(jumps[due, 4])
        if kind == SET_INPUT:
            work.inputs[target] = everywhere(amount)
        elif kind == PULL:
            _pull(work, target, observation(work, observed, first, source), amount)
        elif kind == SHOCK:
            _change(work, target, False, observation(work, observed, first, source), 0)
        else:
            _change(work, target, kind == ADD, everywhere(amount), source)
        due += 1
    return due


@inner
def observation(work: Work, observed: Array, first: int, column: int) -> Lanes:
    """Each lane's observation. A single row of observations serves every lane."""
    for lane in range(WIDTH):
        numbers(work.trial)[lane] = observed[min(first + lane, len(observed) - 1), column]
    return work.trial[0]


@inner
def _pull(work: Work, i: int, seen: Lanes, share: float) -> None:
    goal = log(seen) if work.kinds[i] == LOGARITHMIC else seen
    shares = where(abs(goal) < np.inf, where(work.y[i] < ABSENT / 2, 1, share), 0)
    work.y[i] = where(shares > 0, (1 - shares) * work.y[i] + shares * goal, work.y[i])
    for c in range(work.n + i, work.size, work.n):
        work.y[c] *= 1 - shares


@inner
def _change(work: Work, i: int, adding: bool, amount: Lanes, source: int) -> None:
    old = state(work, i)
    size = amount * work.inputs[source] if source else amount
    new = old + size if adding else old * size
    by_old = everywhere(1) if adding else size
    by_source = amount if adding else old * amount
    if work.kinds[i] == LOGARITHMIC:
        by_old *= old
    if work.kinds[i] == FREE:
        slope = set_state(work, i, new)
    else:
        slope = where(new > 0, set_state(work, i, maximum(0, new)), 0)
    for d in range(work.m):
        c = (d + 1) * work.n + i
        direct = by_source if work.by[d] == source else everywhere(0)
        work.y[c] = slope * (by_old * work.y[c] + direct)
