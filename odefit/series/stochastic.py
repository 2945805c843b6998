"""Series whose dynamics are themselves noisy: process noise alone, or with observation noise."""

from collections.abc import Sequence

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.jumps import SHOCK
from odefit.estimation.normal import SMALLEST, LeastSquares, Normal
from odefit.estimation.objective import Prediction
from odefit.estimation.problem import EXACT, FINE, Accuracy, Problem
from odefit.models.algebra import lower
from odefit.models.expression import symbol
from odefit.series.experiments import timed_jumps
from odefit.series.problem import SeriesProblem
from odefit.series.routes import Easing
from odefit.series.run import Run
from odefit.series.study import Study
from odefit.series.weighting import since_restart

# The relative step of the filter's forward differences.
NUDGE = 1e-6


def problem_for(study: Study) -> SeriesProblem:
    if study.design.noise == "observation":
        return SeriesProblem(study)
    if study.design.noise == "process":
        return ProcessProblem(study, pull=1.0)
    return FilterProblem(study)


def _shocked(
    problem: SeriesProblem, values: Array, sizes: Array, rng: np.random.Generator
) -> Array:
    """The channels at each observation, along paths on which every state is jolted at each sample.

    ``sizes[row, state]`` is the standard deviation of a jolt's logarithm over one unit of time.
    """
    study, seen, n = problem.study, problem.seen, sizes.shape[1]
    found = np.empty((len(values), len(seen.time)))
    for i in np.unique(seen.experiment):
        own, sampled = seen.experiment == i, study.experiments[i].sampled
        spans = np.diff(sampled, prepend=sampled[0])[:, None]
        normal = rng.normal(size=(len(values), len(spans), n))
        jolts, places = np.exp(sizes[:, None] * np.sqrt(spans) * normal), np.arange(len(spans) * n)
        shocks = timed_jumps(sampled[places // n], SHOCK, places % n, 0, places)
        run = Run(study, i, seen.time[own], shocks)
        states, none, _ = run.solve(values, FINE, targets=jolts.reshape(len(values), -1))
        # States are recorded before the jumps at their stop, but a sample sees its jolt.
        reached = sampled <= run.times[-1]
        states[:, np.searchsorted(run.times, sampled[reached])] *= jolts[:, reached]
        found[:, own] = run.outputs(values, states, none)[0][:, run.stops, seen.channel[own]]
    return found


class ProcessProblem(SeriesProblem):
    """Each interval starts from the observation before it."""

    objective: LeastSquares

    def _targets(self, observed: Array) -> Array:
        """After a zero, which is only below the detection limit, the prediction carries on."""
        means = super()._targets(observed)
        return np.where(means > 0, means, np.nan)

    def routes(self) -> Sequence[Sequence[Problem]]:
        return [[]]

    def simulate(self, values: Array, scale: float, rng: np.random.Generator) -> Array:
        sizes = np.zeros((len(values), len(self.model.states)))
        for c, channel in enumerate(self.study.channels):
            spread = self.spread(values, [c])
            sizes[:, channel.state] = scale * (1 if spread is None else spread[:, 0])
        drawn = _shocked(self, values, sizes, rng)
        if isinstance(self.objective, Normal) and self.objective.limit is not None:
            return np.where(drawn < self.objective.limit[self.seen.channel], 0, drawn)
        return drawn

    def _curves(self, values: Array, index: int, times: Array) -> tuple[dict[str, Array], ...]:
        means, spreads = super()._curves(values, index, times)
        for c, channel in enumerate(self.study.channels):
            elapsed = since_restart(self.study, index, c, times)
            # A new observation is drawn with the population's median weight: undo that.
            own = self.objective.weights[self.seen.channel == c]
            widening = np.sqrt(elapsed) * (np.median(own) if len(own) else np.nan)
            spreads[channel.name] = spreads.get(channel.name, np.ones((len(values), 1))) * widening
        return means, spreads


class FilterProblem(SeriesProblem):
    """Each observation is predicted from all the earlier ones, by an extended Kalman filter."""

    def routes(self) -> Sequence[Sequence[Problem]]:
        return [[], [self._eased(Easing(pull=2.0))], [self._eased(Easing(pull=0.5))]]

    def _sizes(self, values: Array, kind: str, count: int) -> Array:
        names = [name for name in self.objective.spreads if name.startswith(f"sigma_{kind}")]
        return np.broadcast_to(values[:, self.space.columns(names)], (len(values), count))

    def _variances(self, values: Array, index: int) -> Array:
        """At the start, of the process and of each channel."""
        study, n = self.study, len(self.model.states)
        observation = self._sizes(values, "observation", len(study.channels)) ** 2
        # A state that starts at its first observation is as uncertain as that observation.
        first, seen = np.zeros((len(values), n)), study.seen
        at_start = (seen.experiment == index) & (seen.time == study.experiments[index].start)
        for c, channel in enumerate(study.channels):
            if study.own(f"{channel.name}0", index) in study.pinned:
                first[:, channel.state] = observation[:, c] / (at_start & (seen.channel == c)).sum()
        return np.hstack([first, self._sizes(values, "process", n) ** 2, observation])

    def _filtered(
        self, run: Run, values: Array, observed: Array, accuracy: Accuracy, states: bool = False
    ) -> tuple[Array, Array]:
        from odefit.engine.kalman import run_filter

        own = (self.seen.experiment == run.index) & (self.seen.time <= run.times[-1])
        places = np.column_stack(
            [np.searchsorted(run.times, self.seen.time[own]), self.seen.channel[own]]
        )
        extra = tuple(lower(symbol(state)) for state in self.model.states if states)
        variances = np.pad(self._variances(values, run.index), ((0, 0), (0, len(extra))))
        return run_filter(
            self.study.solver,
            (*run.formulas, *extra),
            values[:, run.columns],
            variances,
            (run.times, run.jumps, places, observed[:, own]),
            (accuracy.tolerance, int(accuracy.effort * run.steps)),
        )

    def _nudged(self, values: Array, by: Sequence[str]) -> tuple[Array, Array]:
        """Each row followed by its copies with one value moved a step, and the steps."""
        space, columns = self.space, self.space.columns(by)
        # A parameter that may cross zero is stepped by a share of its typical size.
        typical = dict(zip(space.free, space.scale * ~space.logarithmic, strict=True))
        least = np.array([typical.get(name, 0) + SMALLEST for name in by])
        steps = NUDGE * np.maximum(abs(values[:, columns]), least)
        nudged = np.repeat(values[:, None], 1 + len(by), axis=1)
        nudged[:, 1 + np.arange(len(by)), columns] += steps
        return nudged.reshape(-1, values.shape[1]), steps

    def predict(
        self, values: Array, observed: Array, accuracy: Accuracy, derivatives: bool
    ) -> Prediction:
        nudged, steps = self._nudged(values, self.space.varying if derivatives else ())
        rows, q = steps.shape
        observed = np.repeat(observed, 1 + q, axis=0) if len(observed) > 1 else observed
        found = np.hstack(
            [self._filtered(run, nudged, observed, accuracy)[1] for run, _, _ in self._runs]
        )
        found[..., 1] = np.sqrt(found[..., 1])
        found = found.reshape(rows, 1 + q, -1, 2)
        if not derivatives:
            return Prediction(found[:, 0, :, 0], None, found[:, 0, :, 1])
        slopes = ((found[:, 1:] - found[:, :1]) / steps[..., None, None]).transpose(3, 0, 2, 1)
        return Prediction(found[:, 0, :, 0], slopes[0], found[:, 0, :, 1], slopes[1])

    def simulate(self, values: Array, scale: float, rng: np.random.Generator) -> Array:
        sizes = scale * self._sizes(values, "process", len(self.model.states))
        errors = scale * self._sizes(values, "observation", len(self.study.channels))
        errors = errors[:, self.seen.channel]
        return _shocked(self, values, sizes, rng) * np.exp(errors * rng.normal(size=errors.shape))

    def _curves(self, values: Array, index: int, times: Array) -> tuple[dict[str, Array], ...]:
        earlier = self.seen.time[(self.seen.experiment == index) & (self.seen.time < times.max())]
        run = Run(self.study, index, np.append(times, earlier))
        found = self._filtered(run, values, self.objective.observed[None], EXACT, states=True)[0]
        found = found[:, run.stops[: len(times)]]
        channels = [channel.name for channel in self.study.channels]
        medians = dict(
            zip((*channels, *self.model.states), found[..., 0].transpose(2, 0, 1), strict=True)
        )
        spreads = {name: np.sqrt(found[:, :, c, 1]) for c, name in enumerate(channels)}
        return {name: medians[name] for name in (*self.model.states, *channels)}, spreads
