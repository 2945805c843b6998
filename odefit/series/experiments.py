"""The experiments in a series, and the schedule by which the solver runs each."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.data.series import Series
from odefit.engine.jumps import NO_JUMPS
from odefit.engine.solver import Solver
from odefit.series.channels import Channel
from odefit.series.events import Event

# The steps that an ordinary trajectory may need at rough accuracy: to start, and for each gap
# between samples. Twice as many as sharp cycles at the edge of aliasing take.
FIRST_STEPS, STEPS_PER_GAP, MOST_GAPS_PER_SAMPLE = 150, 14, 20


class Schedule(NamedTuple):
    times: Array
    jumps: Array


def timed_jumps(
    times: Array, kind: int, target: Array | int, amount: Array | float, source: Array | int
) -> Array:
    """Rows like ``engine.jumps.Jump``, with a time in place of the stop."""
    return np.column_stack(np.broadcast_arrays(times, kind, target, amount, source))


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str | None
    # What its own parameters end in.
    suffix: str
    rows: Array
    # The distinct times at which something was observed.
    sampled: Array
    forcing: Mapping[str, tuple[Array, Array]]
    events: Sequence[tuple[Event, Array, Array]]

    @property
    def start(self) -> float:
        return float(self.sampled[0])

    @cached_property
    def gap(self) -> float:
        """The median gap between samples; NaN if there is only one."""
        return float(np.median(np.diff(self.sampled))) if len(self.sampled) > 1 else np.nan

    def steps(self, end: float) -> int:
        gaps = np.nan_to_num((end - self.start) / self.gap)
        return int(
            FIRST_STEPS + STEPS_PER_GAP * min(gaps, MOST_GAPS_PER_SAMPLE * len(self.sampled))
        )

    def schedule(self, solver: Solver, needed: Array, timed: Array = NO_JUMPS) -> Schedule:
        """Stops at the needed times and wherever something happens.

        ``timed`` holds further ``timed_jumps``. They precede events.
        """
        for event, times, amounts in self.events:
            source = solver.places([event.parameter])[0] if event.parameter else 0
            timed = np.vstack([timed, timed_jumps(times, event.kind, event.state, amounts, source)])
        knots = [times for times, _ in self.forcing.values()]
        stops = np.unique(np.concatenate([[self.start], needed, timed[:, 0], *knots]))
        stops = stops[(stops >= self.start) & (stops <= needed.max(initial=self.start))]
        timed = timed[timed[:, 0] <= stops[-1]]
        timed[:, 0] = np.searchsorted(stops, timed[:, 0])
        lines = [solver.forcing(n, stops, np.interp(stops, *f)) for n, f in self.forcing.items()]
        jumps = np.vstack([timed, *lines])
        return Schedule(stops, jumps[np.argsort(jumps[:, 0], kind="stable")])


def split_experiments(
    data: Series, channels: Sequence[Channel], forcing: Mapping[str, str], events: Sequence[Event]
) -> list[Experiment]:
    seen = np.any([~np.isnan(channel.values) for channel in channels], axis=0)
    labels = np.zeros(len(data)) if data.experiment is None else data.experiment
    experiments: list[Experiment] = []
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        name = None if data.experiment is None else str(label)
        sampled = np.unique(data.time[rows[seen[rows]]])
        if not len(sampled):
            raise InputError(f'The experiment "{name}" has no values. Leave it out with --where.')
        suffix = _suffix(name, experiments)
        own = [(event, *event.within(rows)) for event in events]
        for event, times, _ in own:
            if (times < sampled[0]).any():
                raise InputError(
                    f'"{event.typed}" happens at time {times[0]:g}, before the first sample at '
                    f"{sampled[0]:g}. Leave that time out: the initial state covers it."
                )
        levels = {key: _measured(data, column, rows) for key, column in forcing.items()}
        experiments.append(Experiment(name, suffix, rows, sampled, levels, own))
    return experiments


def _suffix(name: str | None, earlier: Sequence[Experiment]) -> str:
    """The name in plain letters or, in another script, the experiment's number."""
    if name is None:
        return ""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    suffix = "_" + ("_".join(re.findall(r"[A-Za-z0-9]+", plain)) or str(len(earlier) + 1))
    while any(suffix == other.suffix for other in earlier):
        suffix += f"_{len(earlier) + 1}"
    return suffix


def _measured(data: Series, column: str, rows: Array) -> tuple[Array, Array]:
    """A column's distinct times, and its mean at each."""
    values = data.column(column)
    known = rows[~np.isnan(values[rows])]
    if not len(known):
        raise InputError(f'The forcing "{column}" has no values from {data.place(rows[0])} on.')
    times, place = np.unique(data.time[known], return_inverse=True)
    return times, np.bincount(place, values[known]) / np.bincount(place)
