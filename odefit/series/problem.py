"""One deterministic trajectory for each experiment, seen through observation noise."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice, one_of
from odefit.engine.jumps import NO_JUMPS, PULL
from odefit.estimation.normal import LeastSquares
from odefit.estimation.objective import Objective, Prediction
from odefit.estimation.problem import EXACT, FINE, Accuracy, Curves, Problem
from odefit.series import description
from odefit.series.aliasing import AliasTest
from odefit.series.diagnosis import diagnose
from odefit.series.experiments import timed_jumps
from odefit.series.observations import Observations
from odefit.series.routes import ROUTES, Easing, early, sketch_masks
from odefit.series.run import NO_TARGETS, Run
from odefit.series.study import Study

CURVE_POINTS, POINTS_PER_SAMPLE, MOST_POINTS = 300, 8, 4000


def _as_slice(places: Array) -> Array | slice:
    """Places that follow one another, as those of a complete table do, need no copying."""
    return slice(places[0], places[-1] + 1) if (np.diff(places) == 1).all() else places


def _taken(outputs: Array, places: Array | slice) -> Array:
    return outputs[:, places] if isinstance(places, slice) else outputs.take(places, axis=1)


class SeriesProblem(Problem):
    """``seen`` and ``objective`` are the study's, unless this is an easier stand-in for it.

    With a ``pull``, each observed state moves that share of the way to each of its observations.
    """

    def __init__(
        self,
        study: Study,
        seen: Observations | None = None,
        objective: Objective | None = None,
        pull: float = 0.0,
    ) -> None:
        self.study, self.model, self.data, self.pull = study, study.model, study.data, pull
        self.seen, self.objective = seen or study.fitted, objective or study.objective
        self.pinned = tuple(study.pinned) if study.design.noise == "observation" else ()
        if study.design.noise == "observation":
            self.second_opinion = "See whether the ranking survives --noise both."
        self.space, self.name = study.space, study.model.name
        self.response = getattr(study.model, "response", None)
        # Stand-ins are many, and are never ranked or shown.
        if seen is None:
            self.identity = description.identity(study)
            self.meanings, self.limits = description.meanings(study), description.limits(study)

    @cached_property
    def _runs(self) -> list[tuple[Run, slice, Array | slice]]:
        """For each experiment: its run, its observations, and their places among its outputs."""
        runs, seen, width = [], self.seen, len(self.study.channels)
        for i in np.unique(seen.experiment):
            own = slice(*np.searchsorted(seen.experiment, [i, i + 1]))
            run = Run(self.study, i, seen.time[own], self._pulls(i))
            runs.append((run, own, _as_slice(run.stops * width + seen.channel[own])))
        return runs

    def _pulls(self, experiment: int) -> Array:
        if not self.pull:
            return NO_JUMPS
        samples = self.seen.part(self.seen.samples())
        states = np.array([c.state for c in self.study.channels], dtype=float)[samples.channel]
        own = np.flatnonzero((samples.experiment == experiment) & ~np.isnan(states))
        return timed_jumps(samples.time[own], PULL, states[own], self.pull, own)

    def _targets(self, observed: Array) -> Array:
        if not self.pull:
            return NO_TARGETS
        return observed if self._unreplicated else self.seen.sample_means(observed)

    @cached_property
    def _unreplicated(self) -> bool:
        return len(self.seen.samples()) == len(self.seen.time)

    def predict(
        self, values: Array, observed: Array, accuracy: Accuracy, derivatives: bool
    ) -> Prediction:
        rows, q, targets, parts = len(values), len(self.space.varying), self._targets(observed), []
        for run, _, places in self._runs:
            solution = run.solve(values, accuracy, derivatives, targets)
            mean, slopes = run.outputs(values, *solution[:2])
            mean = mean.reshape(rows, -1)
            slopes = slopes.reshape(*mean.shape, slopes.shape[-1])
            parts.append((_taken(mean, places), _taken(slopes, places)))
        if len(parts) == 1 and (not derivatives or parts[0][1].shape[-1] == q):
            return Prediction(parts[0][0], parts[0][1] if derivatives else None)
        d_mean = np.zeros((rows, self.objective.n, q)) if derivatives else None
        for (run, own, _), (_, slopes) in zip(self._runs, parts, strict=True):
            if d_mean is not None:
                d_mean[:, own, run.uses] = slopes
        return Prediction(np.hstack([mean for mean, _ in parts]), d_mean)

    def routes(self) -> Sequence[Sequence[Problem]]:
        eased = {step: self._eased(step) for route in ROUTES for step in route}
        return [[eased[step] for step in route] for route in ROUTES]

    def _eased(self, easing: Easing) -> "SeriesProblem":
        kept = early(self.study, self.seen, easing.prefix)
        if not easing.pull:
            return self.part(kept)
        # Logarithms let every part of a cycle steer, whatever the final objective.
        logarithmic = bool((self.seen.value >= 0).all() and (self.seen.value > 0).mean() > 0.5)
        seen = self.seen.part(kept & (self.seen.value > 0) if logarithmic else kept)
        counts = np.maximum(np.bincount(seen.channel), 1)
        sizes = np.bincount(seen.channel, abs(seen.value)) / counts
        weights = 1 / np.where(logarithmic | (sizes == 0), 1, sizes)[seen.channel]
        gaps = np.diff(seen.time[seen.channel == seen.channel[0]])
        gap = np.median(gaps[gaps > 0]) if (gaps > 0).any() else 1.0
        share = -np.expm1(-easing.pull * gap / self.study.time_scale)
        objective = LeastSquares("eased", seen.value, seen.channel, weights, logarithmic)
        return SeriesProblem(self.study, seen, objective, share)

    def part(self, kept: Array) -> Self:
        return type(self)(self.study, self.seen.part(kept), self.objective.part(kept), self.pull)

    def sketches(self) -> Sequence[Problem]:
        return [self.part(kept) for kept in sketch_masks(self.study)]

    @cached_property
    def _aliased(self) -> AliasTest:
        return AliasTest(self.study)

    def admissible(self, values: Array) -> Array:
        if self.study.design.allow_aliasing:
            return super().admissible(values)
        return ~self._aliased(values)

    def curves(self, values: Array, at: Any = None, **where: Any) -> Curves:
        for option in where:
            one_of("option", option, ["experiment"])
        study, labels = self.study, [str(e.name) for e in self.study.experiments]
        chosen = range(len(labels))
        if (experiment := where.get("experiment")) is not None:
            if study.data.experiment is None:
                raise InputError("The data are one experiment, so leave experiment= out.")
            index = labels.index(one_of("experiment", str(experiment), labels))
            chosen = range(index, index + 1)
        times = [self._times(i, at) for i in chosen]
        parts = [self._curves(values, i, own) for i, own in zip(chosen, times, strict=True)]
        means, spreads = (
            {name: np.hstack([part[k][name] for part in parts]) for name in parts[0][k]}
            for k in (0, 1)
        )
        points = {"time": np.concatenate(times)}
        if study.data.experiment is not None:
            points["experiment"] = np.repeat([labels[i] for i in chosen], list(map(len, times)))
        groups = {channel.name: c for c, channel in enumerate(study.channels)}
        return Curves(points, means, groups, {name: spreads.get(name) for name in groups})

    def _times(self, index: int, at: Any) -> Array:
        experiment = self.study.experiments[index]
        if at is None:
            count = np.clip(POINTS_PER_SAMPLE * len(experiment.sampled), CURVE_POINTS, MOST_POINTS)
            return np.linspace(experiment.start, experiment.sampled[-1], count)
        try:
            times = np.array(at, dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError(f"The times must be numbers, not {at!r}.") from None
        if not len(times) or not (np.isfinite(times) & (times >= experiment.start)).all():
            raise InputError(
                f"Give finite times from {experiment.start:g} on, where the fit starts."
            )
        for name, (known, _) in experiment.forcing.items():
            if times.max() > (last := max(known[-1], experiment.sampled[-1])):
                raise InputError(
                    f"The forcing {name} is known only up to time {last:g}. To predict further, "
                    "add rows to the data with its future values and no counts."
                )
        return times

    def _curves(self, values: Array, index: int, times: Array) -> tuple[dict[str, Array], ...]:
        """One experiment's states and channels by name, and the spreads of the channels."""
        run = Run(self.study, index, times, self._pulls(index))
        solution = run.solve(values, EXACT, targets=self._targets(self.objective.observed[None]))
        outputs = run.outputs(values, *solution[:2])[0]
        means = {name: solution.states[:, run.stops, i] for i, name in enumerate(self.model.states)}
        spreads = {}
        for c, channel in enumerate(self.study.channels):
            means[channel.name] = outputs[:, run.stops, c]
            if (spread := self.spread(values, [c] * len(times))) is not None:
                spreads[channel.name] = spread
        return means, spreads

    def points(self) -> dict[str, Array]:
        seen, study = self.seen, self.study
        names = np.array([channel.name for channel in study.channels])
        found = {"time": seen.time, "population": names[seen.channel]}
        if study.data.experiment is None:
            return found
        return {
            "experiment": np.array([e.name for e in study.experiments])[seen.experiment],
            **found,
        }

    def derived(self, values: Array) -> dict[str, Array]:
        return description.derived(self.study, values)

    def diagnose(self, values: Array, prediction: Prediction) -> list[Notice]:
        deterministic = self._runs if self.study.design.noise == "observation" else []
        ends = {run.index: run.solve(values, FINE).extinctions[0] for run, _, _ in deterministic}
        return [*self.study.notices, *diagnose(self.study, prediction, ends)]

    def explain_failure(self, values: Array) -> str:
        for run, _, _ in self._runs:
            solution = run.solve(values, FINE, targets=self._targets(self.objective.observed[None]))
            if solution.failed[0]:
                return self.study.solver.explain(solution.report[0])
        return super().explain_failure(values)

    def describe(self) -> dict[str, Any]:
        return description.describe(self.study)

    def summary(self) -> list[str]:
        return description.summary(self.study)
