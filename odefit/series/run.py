"""One experiment's trajectories at chosen times."""

from functools import cached_property

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.function import with_gradient
from odefit.engine.jumps import NO_JUMPS
from odefit.engine.solver import NO_DERIVATIVES, Solution
from odefit.estimation.problem import Accuracy
from odefit.models.algebra import lower
from odefit.models.expression import Expr, names
from odefit.models.formula import TIME
from odefit.series.study import Study

NO_TARGETS = np.empty((1, 0))


class Run:
    """``timed`` holds further jumps, as ``Experiment.schedule`` takes them."""

    def __init__(self, study: Study, index: int, times: Array, timed: Array = NO_JUMPS) -> None:
        self.study, self.index, experiment = study, index, study.experiments[index]
        self.times, self.jumps = experiment.schedule(study.solver, times, timed)
        # The stop of each of the chosen times.
        self.stops = np.searchsorted(self.times, times)
        self.steps = experiment.steps(self.times[-1]) + len(self.times)
        self.columns = study.columns(index)
        bases = {study.own(name, index): name for name in study.solver.names}
        varying = study.space.varying
        # Which of the space's varying parameters this experiment depends on.
        self.uses = [j for j, name in enumerate(varying) if name in bases]
        self._bases = [bases[varying[j]] for j in self.uses]
        self._by = study.solver.places(self._bases)

    def solve(
        self,
        values: Array,
        accuracy: Accuracy,
        derivatives: bool = False,
        targets: Array = NO_TARGETS,
    ) -> Solution:
        return self.study.solver.solve(
            values.take(self.columns, axis=1),
            self.times,
            by=self._by if derivatives else NO_DERIVATIVES,
            jumps=self.jumps,
            observed=targets,
            tolerance=accuracy.tolerance,
            budget=int(accuracy.effort * self.steps),
        )

    @cached_property
    def formulas(self) -> tuple[Expr, ...]:
        return tuple(lower(channel.formula) for channel in self.study.channels)

    @cached_property
    def _states(self) -> list[int | None]:
        return [channel.state for channel in self.study.channels]

    def outputs(self, values: Array, states: Array, derivatives: Array) -> tuple[Array, Array]:
        """The channels ``[row, stop, channel]``, and their derivatives, from the states'."""
        if self._states == list(range(states.shape[-1])):
            return states, derivatives
        if None not in self._states:
            observed = np.array(self._states)
            return states[:, :, observed], derivatives[:, :, observed]
        return self._indices(values, states, derivatives)

    def _indices(self, values: Array, states: Array, derivatives: Array) -> tuple[Array, Array]:
        """The channels' formulas, and their derivatives by the chain rule."""
        solver, n = self.study.solver, states.shape[-1]
        used = [name for name in solver.names if name in names(*self.formulas)]
        own = values[:, None, self.columns[[solver.names.index(name) for name in used]]]
        shape = states.shape[:2]
        times = np.broadcast_to(self.times[:, None], (*shape, 1))
        points = np.concatenate([states, np.broadcast_to(own, (*shape, len(used))), times], axis=-1)
        function = with_gradient(
            self.formulas, (*solver.states, *used, TIME), (*solver.states, *used)
        )
        found = function(points).reshape(*shape, len(self.formulas), -1)
        slopes = found[..., 1 : 1 + n] @ derivatives
        for k, name in enumerate(used):
            if name in self._bases and slopes.size:
                slopes[..., self._bases.index(name)] += found[..., 1 + n + k]
        return found[..., 0], slopes
