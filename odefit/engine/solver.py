"""The one integrator, for every model and any number of parameter sets."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from odefit.base.arrays import Array, compilable
from odefit.base.result import show
from odefit.base.threads import checkpoint
from odefit.engine import work as status
from odefit.engine.advance import LARGEST, advance
from odefit.engine.cache import inner, kernel
from odefit.engine.emit import WIDTH
from odefit.engine.jumps import NO_JUMPS, SET_INPUT, Jump, apply_jumps
from odefit.engine.lanes import after, everywhere, numbers, pointer_to, where
from odefit.engine.rates import LOGARITHMIC, Rates, coordinates
from odefit.engine.work import (
    CULPRIT,
    EXTINCTIONS,
    RUNNING,
    STATUS,
    STEPS,
    STOPPED_AT,
    Settings,
    Work,
    begin,
    lay_out,
    memory_for,
    state,
)
from odefit.models.algebra import add, lower, mul, sub
from odefit.models.expression import symbol
from odefit.models.formula import TIME
from odefit.models.system import System

TOLERANCE = 1e-9
# Steps for one parameter set, beyond one for each stop.
BUDGET = 500_000
# Where t is in the equations, a quiet spell says nothing of what comes next. With this many steps,
# no pulse that lasts 1/300 of the whole time can fall between two evaluations.
FEWEST_STEPS = 100
# Compiled code returns to Python after this many steps times equations, so that Ctrl-C is heard.
QUOTA = 1_000_000

NO_DERIVATIVES = np.empty(0, dtype=np.int64)
_REPORT = EXTINCTIONS - STATUS
_NO_OBSERVATIONS = np.empty((1, 0))


class Solution(NamedTuple):
    """Arrays whose first axis is the parameter set. A set that failed has NaN from there on."""

    states: Array  # [set, stop, state], each before the jumps at its stop
    derivatives: Array  # [set, stop, state, value]
    report: Array

    @property
    def failed(self) -> Array:
        return self.report[:, 0] != RUNNING

    @property
    def steps(self) -> Array:
        return self.report[:, STEPS - STATUS]

    @property
    def extinctions(self) -> Array:
        """[set, state]: when the state last fell to zero, or NaN."""
        return self.report[:, _REPORT:]


class Solver:
    """A system, compiled. It may be shared between threads.

    A row of values follows ``names``: the parameters, the initial states, then any ``extra``
    values that jumps use. ``forced`` parameters are not among them: they follow a measured series
    (see ``forcing``). ``signed`` states may start below zero.
    """

    def __init__(
        self,
        system: System,
        *,
        signed: Sequence[str] = (),
        forced: Sequence[str] = (),
        extra: Sequence[str] = (),
    ) -> None:
        self.states, self._autonomous = system.states, system._autonomous
        parameters = [name for name in system.parameters if name not in forced]
        self.names = tuple(dict.fromkeys((*parameters, *system._initials, *extra)))
        # Between stops a forced parameter is level + slope·(t − since). No user's name has a space.
        pieces = {name: [f"{name} {x}" for x in ("level", "slope", "since")] for name in forced}
        hidden = [piece for name in forced for piece in pieces[name]]
        lines = {}
        for name in forced:
            level, slope, since = map(symbol, pieces[name])
            lines[name] = add(level, mul(slope, sub(symbol(TIME), since)))
        rates = [lower(rate, lines) for rate in system._rates] if forced else system._rates
        self.inputs = (TIME, *self.names, *hidden)
        self.kinds = coordinates(system, signed)
        self.code = Rates(
            rates, self.states, self.inputs[: None if forced else len(parameters) + 1], self.kinds
        )
        self.address = self.code.address()
        self.initials = self.places(system._initials)
        self.everything = self.places(self.names)

    def places(self, names: Sequence[str]) -> Array:
        """Where values stand among the inputs: what ``by`` and a jump's ``source`` take."""
        return np.array([self.inputs.index(name) for name in names], dtype=np.int64)

    def forcing(self, name: str, times: Array, levels: Array) -> Array:
        """The jumps that make a forced parameter pass in straight lines through its levels."""
        slopes = np.append(np.diff(levels) / np.diff(times), 0)
        jumps = np.zeros((len(times), 3, len(Jump._fields)))
        jumps[..., 0], jumps[..., 1] = np.arange(len(times))[:, None], SET_INPUT
        jumps[..., 2] = self.places([f"{name} level"]) + np.arange(3)
        jumps[..., 3] = np.column_stack([levels, slopes, times])
        return jumps.reshape(-1, len(Jump._fields))

    def settings(self, times: Array, tolerance: float, budget: int) -> tuple[Any, ...]:
        """The fields of ``Settings``."""
        longest = np.inf
        if not self._autonomous:
            longest, budget = float(times[-1] - times[0]) / FEWEST_STEPS, budget + 2 * FEWEST_STEPS
        return self.address, float(tolerance), budget + len(times), self.code.seeds, longest

    def memory(self, derivatives: int) -> Array:
        return memory_for(len(self.states), derivatives, len(self.inputs))

    def solve(
        self,
        values: Array,
        times: Array,
        *,
        by: Array = NO_DERIVATIVES,
        jumps: Array = NO_JUMPS,
        observed: Array = _NO_OBSERVATIONS,
        tolerance: float = TOLERANCE,
        budget: int = BUDGET,
        into: tuple[Array, ...] | None = None,
    ) -> Solution:
        """Integrate each row of ``values`` from ``times[0]``, stopping at each of the times.

        The times must not decrease. ``by`` holds the ``places`` of the values to differentiate by,
        and ``observed`` what jumps pull towards: one row, or a row for each set.
        """
        schedule = compilable(times), jumps, compilable(observed)
        out = into or self.blank(len(values), len(times), len(by))
        self._run(compilable(values), by, schedule, tolerance, budget, out)
        return Solution(*out)

    def _run(
        self,
        values: Array,
        by: Array,
        schedule: tuple[Array, Array, Array],
        tolerance: float,
        budget: int,
        out: tuple[Array, ...],
    ) -> None:
        settings = self.settings(schedule[0], tolerance, budget)
        layout, memory, done = (self.kinds, self.initials, by), self.memory(len(by)), 0
        while (done := _solve(settings, layout, schedule, values, done, out, memory)) < len(out[0]):
            checkpoint()

    def blank(self, sets: int, stops: int, derivatives: int) -> tuple[Array, Array, Array]:
        """Room for a solution."""
        n = len(self.states)
        shapes = (sets, stops, n), (sets, stops, n, derivatives), (sets, _REPORT + n)
        return np.empty(shapes[0]), np.empty(shapes[1]), np.empty(shapes[2])

    def explain(self, report: Array) -> str:
        """Why one parameter set failed: when, in which state, and what to try."""
        name, when = (
            self.states[int(report[CULPRIT - STATUS])],
            show(report[STOPPED_AT - STATUS], 7),
        )
        return {
            status.BLEW_UP: f"{name} blows up at t = {when}: it grows without limit, or beyond "
            f"{LARGEST:.0e}. Check the signs in its equation, or stop before that time.",
            status.UNDEFINED: f"The rate of {name} is undefined at t = {when}. Look for a division "
            "by zero, or a root, logarithm or fitted power of a negative number.",
            status.OUT_OF_STEPS: f"The solver had used up its {report[STEPS - STATUS]:,.0f} steps "
            f"at t = {when}, where {name} changes fastest. Shorten the time or slow the rates.",
            status.STALLED: f"The solution cannot be continued past t = {when}, where the rate of "
            f"{name} becomes infinite or undefined. Check its equation, or stop before that time.",
        }[int(report[0])]


class Fanned(Solver):
    """A solver for one parameter set and all its derivatives, which the idle lanes share out.

    Each lane gets the same values, a seed that picks one of them, and that value's size, by which
    the error of its derivative counts.
    """

    def __init__(self, system: System, *, signed: Sequence[str] = ()) -> None:
        super().__init__(system, signed=signed)
        count = len(self.names)
        self.inputs = (*self.inputs, *(f"{name} seed" for name in self.names), "seeded value")
        self.code.seeds = count
        self.address = self.code.address()
        self._by = self.places(self.inputs[-1:])

    def solve_one(self, values: Array, times: Array, tolerance: float) -> Solution:
        """``solve`` for one row, with every derivative. Both arrays must be freshly made."""
        out = states, derivatives, report = self.blank(len(self.names), len(times), 1)
        self._run(values, self._by, (times, NO_JUMPS, _NO_OBSERVATIONS), tolerance, BUDGET, out)
        worst = report[:, 0].argmax()
        return Solution(states[:1], derivatives.swapaxes(0, 3), report[worst, None])


@kernel
def _solve(
    settings: tuple[int, float, int, int, float],
    layout: tuple[Array, Array, Array],
    schedule: tuple[Array, Array, Array],
    values: Array,
    first: int,
    out: tuple[Array, Array, Array],
    memory: Array,
) -> int:
    """Solve the rows from ``first`` until the quota is spent, and return the next row."""
    kinds, initials, by = layout
    times, jumps, observed = schedule
    work, spent = lay_out(Settings(*settings), kinds, by, memory), 0.0
    while first < len(out[0]) and spent < QUOTA:
        begin(work, values, first, pointer_to(initials))
        lanes, due = min(WIDTH, len(out[0]) - first), 0
        for stop in range(len(times)):
            advance(work, times[0], times[max(stop - 1, 0)], times[stop])
            _record(work, out, first * len(times) + stop, lanes)
            if due < len(jumps):
                due = apply_jumps(work, jumps, stop, due, observed, first)
        for lane in range(lanes):
            for j in range(out[2].shape[1]):
                out[2][first + lane, j] = numbers(work.lane)[(STATUS + j) * WIDTH + lane]
            spent += out[2][first + lane, STEPS - STATUS] * work.size / lanes
        first += WIDTH
    return first


@inner
def _record(work: Work, out: tuple[Array, Array, Array], row: int, lanes: int) -> None:
    """Write the states and their derivatives, in the states' own units."""
    n, m, stops = work.n, work.m, out[0].shape[1]
    slopes = after(work.trial, n)
    for i in range(n):
        work.trial[i] = x = where(work.lane[STATUS] == RUNNING, state(work, i), np.nan)
        by_coordinate = x if work.kinds[i] == LOGARITHMIC else everywhere(1) + 0 * x
        for d in range(m):
            slopes[i * m + d] = by_coordinate * work.y[(d + 1) * n + i]
    states, derivatives = pointer_to(out[0]), pointer_to(out[1])
    for lane in range(lanes):
        at = (row + lane * stops) * n
        for i in range(n):
            states[at + i] = numbers(work.trial)[i * WIDTH + lane]
        for c in range(n * m):
            derivatives[at * m + c] = numbers(slopes)[c * WIDTH + lane]


@kernel
def in_order(times: Array) -> bool:
    """Whether times are finite and never decrease. In numpy this costs a good part of a solve."""
    fine = np.isfinite(times[0]) and np.isfinite(times[-1])
    for i in range(1, len(times)):
        fine &= times[i] >= times[i - 1]
    return fine
