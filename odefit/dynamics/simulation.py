"""Trajectories, for one set of parameter values or a batch."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from odefit.base.arrays import Array
from odefit.base.errors import ComputationError, InputError, Notice
from odefit.base.result import Block, Result, Table, show
from odefit.base.threads import in_parallel
from odefit.engine.solver import NO_DERIVATIVES, TOLERANCE, Fanned, Solution, Solver, in_order
from odefit.models.system import System
from odefit.models.values import out_of_range, values_for

# Sets for one thread at a time: enough to make handing them over cheap.
CHUNK = 512
TOLERANCES = (1e-13, 1e-2)
ROWS_SHOWN = 21


class Simulation(Result):
    """States at the given times. In a batch every array has the batch's shape in front."""

    kind = "simulate"

    # Not a frozen dataclass, whose construction would add a tenth to the time of a solve.
    def __init__(
        self, model: System, time: Array, values: Array, solution: Solution, batch: tuple[int, ...]
    ) -> None:
        self._model, self._time, self._values = model, time, values
        self._solution, self._batch = solution, batch

    @property
    def model(self) -> System:
        return self._model

    @property
    def time(self) -> Array:
        return self._time

    @property
    def _solver(self) -> Solver:
        return solver_for(self.model, ())

    def _shaped(self, array: Array) -> Array:
        return array.reshape(self._batch + array.shape[1:])

    @property
    def states(self) -> dict[str, Array]:
        """Each state's values, by name. A set of a batch that failed has NaN from there on."""
        states = self._shaped(self._solution.states)
        return {name: states[..., i] for i, name in enumerate(self.model.states)}

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters and initial states, in the order of the Jacobian's last axis."""
        return self._solver.names

    @property
    def jacobian(self) -> Array | None:
        """Derivatives ``[time, state, parameter]``, if they were asked for."""
        derivatives = self._solution.derivatives
        return self._shaped(derivatives) if derivatives.shape[-1] else None

    @property
    def extinctions(self) -> dict[str, Any]:
        """When each population that reached zero did so; in a batch, NaN where it did not."""
        times = self._shaped(self._solution.extinctions)
        found = {name: times[..., i][()] for i, name in enumerate(self.model.states)}
        return {name: time for name, time in found.items() if np.isfinite(time).any()}

    @property
    def warnings(self) -> tuple[Notice, ...]:  # type: ignore[override]
        failed = np.flatnonzero(self._solution.failed)
        notices = out_of_range(self.model, dict(zip(self.parameters, self._values.T, strict=True)))
        if not len(failed):
            return tuple(notices)
        why = self._solver.explain(self._solution.report[failed[0]])
        count = f"{len(failed)} of {len(self._values)} parameter sets failed and hold NaN"
        return (*notices, Notice("failed", f"{count}. In the first, number {failed[0]}: {why}"))

    def __getitem__(self, state: str) -> Array:
        return self.states[state]

    def _content(self) -> dict[str, Any]:
        values = zip(self.parameters, self._values.T, strict=True)
        return {
            "model": self.model.to_dict(),
            "values": {name: self._shaped(column) for name, column in values},
            "time": self.time,
            "states": self.states,
            "extinctions": self.extinctions,
        }

    def _tables(self) -> list[Table]:
        sets = enumerate(self._solution.states.tolist())
        rows = [(i, t, *x) for i, path in sets for t, x in zip(self.time, path, strict=True)]
        columns, skip = ("set", "time", *self.model.states), 0 if self._batch else 1
        return [Table("trajectory", columns[skip:], [row[skip:] for row in rows])]

    def _blocks(self) -> list[Block]:
        if self._batch:
            return [
                repr(self.model),
                f"{len(self._values)} trajectories of {len(self.time)} times.",
            ]
        table = self._tables()[0]
        picked = np.unique(np.linspace(0, len(self.time) - 1, ROWS_SHOWN).round().astype(int))
        title = f"{len(picked)} of {len(self.time)} times" if len(picked) < len(self.time) else ""
        ends = [f"{name} reaches zero at t = {show(t, 6)}." for name, t in self.extinctions.items()]
        shown = Table(table.name, table.columns, [table.rows[i] for i in picked], title)
        return [repr(self.model), shown, *ends]


@functools.lru_cache(maxsize=128)
def solver_for(model: System, signed: tuple[str, ...] = (), kind: type[Solver] = Solver) -> Any:
    """The model's solver. ``signed`` names the states that may start below zero."""
    return kind(model, signed=signed)


def simulate(
    model: System,
    params: Mapping[str, Any],
    times: ArrayLike,
    *,
    jacobian: bool = False,
    tolerance: float = TOLERANCE,
    jobs: int | None = None,
) -> Simulation:
    """Integrate from the initial states (``N0``, ``P0``), which hold at the first of the times.

    Arrays among the values broadcast into a batch, in which a failure is a warning and not an
    error. ``tolerance`` bounds the relative error of one step.
    """
    if not isinstance(model, System):
        raise InputError(f"{model!r} is not a model. Build one, as in PredatorPrey('holling2').")
    if not TOLERANCES[0] <= tolerance <= TOLERANCES[1]:
        raise InputError(f"The tolerance {tolerance} must lie between 1e-13 and 0.01.")
    time, solver = checked_times(times), solver_for(model, ())
    values, batch, least = _rows(model, params, solver.names)
    signed = _signed(model, values) if least < 0 else ()
    if jacobian and not batch:
        solution = solver_for(model, signed, Fanned).solve_one(values, time, tolerance)
    else:
        solution = _solve(solver_for(model, signed), values, time, jacobian, tolerance, jobs)
    if not batch and solution.report[0, 0]:
        raise ComputationError(solver.explain(solution.report[0]))
    return Simulation(model, time, values, solution, batch)


def _solve(
    solver: Solver, values: Array, time: Array, jacobian: bool, tolerance: float, jobs: int | None
) -> Solution:
    by = solver.everything if jacobian else NO_DERIVATIVES
    if len(values) <= CHUNK:
        return solver.solve(values, time, by=by, tolerance=tolerance)
    solution = Solution(*solver.blank(len(values), len(time), len(by)))

    def solve(first: int) -> None:
        rows = slice(first, first + CHUNK)
        part = tuple(array[rows] for array in solution)
        solver.solve(values[rows], time, by=by, tolerance=tolerance, into=part)

    list(in_parallel(solve, range(0, len(values), CHUNK), jobs))
    return solution


def checked_times(times: ArrayLike) -> Array:
    """A copy of the times, once they are found to be numbers that never decrease."""
    try:
        time = np.array(times, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The times must be numbers, not {times!r}.") from None
    if time.ndim != 1 or not len(time) or not in_order(time):
        raise InputError(
            "The times must be a list of finite numbers that never decrease, such as [0, 1, 2]."
        )
    return time


def _rows(
    model: System, params: Mapping[str, Any], names: tuple[str, ...]
) -> tuple[Array, tuple[int, ...], float]:
    """A row of values for each set, the batch's shape, and the least value."""
    try:
        # The usual call, which must not cost more than the solve: just these names, as numbers.
        row = [*map(params.__getitem__, names)]
        if (
            len(params) == len(names)
            and _PLAIN.issuperset(map(type, row))
            and math.isfinite(sum(row))
        ):
            return np.array(row, float, ndmin=2), (), min(row)
    except (LookupError, TypeError, AttributeError, OverflowError):
        pass
    columns = values_for(model, params, names).values()
    try:
        table = np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        shapes = ", ".join(f"{n} {np.shape(c)}" for n, c in zip(names, columns, strict=True))
        raise InputError(f"The arrays of values do not match: {shapes}. Give one length.") from None
    return table.reshape(-1, len(names)), table.shape[:-1], table.min(initial=0)


_PLAIN = {float, int, np.float64}


def _signed(model: System, values: Array) -> tuple[str, ...]:
    initials = values[:, -len(model.states) :].min(axis=0)
    signed = tuple(state for state, x in zip(model.states, initials, strict=True) if x < 0)
    for state in set(signed) & set(model._populations):
        raise InputError(f"{state}0 is negative, but {state} is a population. Give 0 or more.")
    return signed
