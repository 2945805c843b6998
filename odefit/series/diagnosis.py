"""What the design and the residuals of a series fit give cause to warn of."""

from collections.abc import Iterator, Mapping

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.base.result import listed, show
from odefit.data.account import counted
from odefit.estimation.checks import CLEAR, overdispersion, rank_correlation, ranks
from odefit.estimation.objective import Prediction
from odefit.models.expression import evaluate
from odefit.models.formula import TIME
from odefit.models.predator_prey import PredatorPrey
from odefit.series.study import Study

STRONG_AUTOCORRELATION, STRONG_TREND, UNEQUAL_SCALES, POOR_R2 = 0.4, 0.3, 2.0, 0.5
# An outlier is this many times the others' scatter from the fit: too far for a heavy tail.
OUTLYING, FEWEST_FOR_OUTLIER = 7.0, 10
# Beyond this R² the residuals are the integrator's, and their pattern means nothing.
PERFECT_R2 = 1 - 1e-7


def diagnose(
    study: Study, prediction: Prediction, extinctions: Mapping[int, Array]
) -> list[Notice]:
    """``extinctions`` holds, by experiment, the time at which each state reached zero."""
    notices = [*_extinctions(study, extinctions), *_forcing(study), *_late_events(study)]
    notices += [*_scarce_channels(study), *_unmodelled(study), *_reversed_cycles(study)]
    notices += _counted_twice(study)
    objective = study.objective
    r2, residuals = objective.r2(prediction), objective.residuals(prediction)[0]
    if r2 > PERFECT_R2 or objective.n <= len(study.space.free):
        return notices
    if r2 < POOR_R2:
        remedy = "other models" + ", or --noise process" * (study.design.noise == "observation")
        message = (
            f"The model explains little of the data (R² {r2:.2f}), so its parameters may not mean "
            f"what their names say. Check which column is the prey, and try {remedy}."
        )
        notices.append(Notice("poor-fit", message))
    notices += _outliers(study, residuals)
    if study.design.noise == "observation":
        notices += _autocorrelation(study, residuals)
    if objective.name in ("sd", "plain") and np.isnan(study.fitted.error).all():
        notices += _growing_errors(study, prediction.mean[0], residuals)
    if objective.name == "poisson":
        notices += overdispersion(objective, prediction, len(study.space.free), "negative-binomial")
    elif objective.name != "negative-binomial" and study.design.error_scale == "shared":
        notices += _unequal_scales(study, residuals)
    return notices


def _extinctions(study: Study, extinctions: Mapping[int, Array]) -> Iterator[Notice]:
    for index, times in extinctions.items():
        name = study.experiments[index].name
        where = "" if name is None else f' of the experiment "{name}"'
        for state, time in zip(study.model.states, times, strict=True):
            if np.isfinite(time):
                message = f"In the fitted model{where} {state} reaches zero at t = {show(time, 6)}."
                yield Notice("extinction", message)


def _late_events(study: Study) -> Iterator[Notice]:
    last = max(experiment.sampled[-1] for experiment in study.experiments)
    for event in study.events:
        if event.times.min() >= last or (event.rows is None and event.times.max() > last):
            message = (
                f'No sample follows "{event.typed}" at time {event.times.max():g}, so it has no '
                f"effect on the fit. The last is at {last:g}: check the unit of the event's times."
            )
            yield Notice("late-event", message)


def _scarce_channels(study: Study) -> Iterator[Notice]:
    """An error scale of its own can shrink to nothing where the model can meet every value."""
    if study.design.error_scale != "separate" or len(study.channels) < 2:
        return
    p = sum(name not in study.spreads for name in study.space.free)
    counts = np.bincount(study.fitted.channel, minlength=len(study.channels))
    if scarce := [f'"{c.label}"' for c, n in zip(study.channels, counts, strict=True) if n <= p]:
        message = (
            f"There are no more observations of {listed(scarce)} than parameters ({p}), too few "
            "for an error scale of their own: the likelihood and the intervals may be far too "
            "good. Leave --error-scale out, or fix some parameters."
        )
        yield Notice("few-data", message)


def _unmodelled(study: Study) -> Iterator[Notice]:
    """What the data hold that process noise has no place for."""
    design, seen = study.design, study.seen
    zeros = int((seen.value == 0).sum())
    if zeros and design.noise != "observation" and design.detection_limit is None:
        message = (
            f"Zero has no logarithm, so the fit leaves out {counted(zeros, 'zero')}. To count "
            "them as too few to detect, give --detection-limit, with --noise process."
        )
        yield Notice("zeros-left-out", message)
    if design.noise == "process" and len(seen.samples()) < len(seen.time):
        message = (
            "--noise process counts each replicate as fresh evidence, although replicates share "
            "one jolt, so the intervals and any ranking are too confident. Use --noise both."
        )
        yield Notice("replicates", message)


def _counted_twice(study: Study) -> Iterator[Notice]:
    """A response in proportion to the predators is most likely the whole predation term."""
    if not isinstance(study.model, PredatorPrey) or study.model._response.built_in:
        return
    response = study.model._response
    values = dict.fromkeys((*response.parameters, TIME), 0.7) | {"N": 1.3, "P": np.array([1, 3.0])}
    one, three = np.broadcast_to(evaluate([response.lowered()], values)[0], 2)
    if one > 0 and np.isclose(three, 3 * one):
        message = (
            f'The response "{response.typed}" is what one predator eats, so the model multiplies '
            "it by P again. If it is meant as what they all eat, leave out its factor P."
        )
        yield Notice("response-times-predators", message)


def _reversed_cycles(study: Study) -> Iterator[Notice]:
    """Predators peak after their prey, so the samples turn anticlockwise in the phase plane."""
    counts = {channel.name: channel.values for channel in study.channels}
    if not isinstance(study.model, PredatorPrey) or not {"N", "P"} <= set(counts):
        return
    turns: list[float] = []
    for experiment in study.experiments:
        rows = experiment.rows[~np.isnan(counts["N"] + counts["P"])[experiment.rows]]
        _, sample, size = np.unique(study.data.time[rows], return_inverse=True, return_counts=True)
        n, p = (
            ranks(np.bincount(sample, counts[s][rows]) / size) / (len(size) + 1) - 0.5 for s in "NP"
        )
        turns.extend(n[:-1] * p[1:] - p[:-1] * n[1:])
    if -np.sum(turns) > CLEAR * np.linalg.norm(turns):
        prey, predator = (channel.label for channel in study.channels[:2])
        message = (
            f'The predator, "{predator}", peaks before the prey, "{prey}", which these models '
            "cannot explain. If the two are swapped, say so with --prey-column and "
            "--predator-column."
        )
        yield Notice("reversed-cycles", message)


def _forcing(study: Study) -> Iterator[Notice]:
    for name, column in study.design.forcing.items():
        spans = [(e.forcing[name][0], e.sampled) for e in study.experiments]
        if any(known[0] > sampled[0] or known[-1] < sampled[-1] for known, sampled in spans):
            message = f'"{column}" does not cover every sample, so its end values were extended.'
            yield Notice("forcing-extended", message)


def _autocorrelation(study: Study, residuals: Array) -> Iterator[Notice]:
    samples, means = study.fitted.part(study.fitted.samples()), study.fitted.sample_means(residuals)
    found = []
    for c, channel in enumerate(study.channels):
        own, owner = means[samples.channel == c], samples.experiment[samples.channel == c]
        lagged = (own[1:] * own[:-1])[owner[1:] == owner[:-1]]
        rho = lagged.sum() / (own @ own) if own.any() else 0
        if rho > STRONG_AUTOCORRELATION and rho * np.sqrt(len(lagged)) > CLEAR:
            found.append(f'"{channel.label}" ({rho:.2f})')
    if found:
        message = (
            f"Successive residuals are correlated in {listed(found)}, so the intervals and any "
            "ranking are too confident. Use --noise process, or --noise both."
        )
        yield Notice("autocorrelated", message)


def _outliers(study: Study, residuals: Array) -> Iterator[Notice]:
    for c, channel in enumerate(study.channels):
        own = np.flatnonzero(study.fitted.channel == c)
        if len(own) < max(FEWEST_FOR_OUTLIER, 2 * len(study.space.free)):
            continue
        worst = own[abs(residuals[own]).argmax()]
        scatter = np.sqrt(np.mean(residuals[own[own != worst]] ** 2))
        if abs(residuals[worst]) > OUTLYING * scatter:
            message = (
                f"{study.data.place(study.fitted.row[worst])}: {show(study.fitted.value[worst])} "
                f'in "{channel.label}" lies far further from the fit than any other, and weighs '
                "heavily on it. Check it, and if it is wrong correct it or leave the cell empty."
            )
            yield Notice("outlier", message)


def _growing_errors(study: Study, fitted: Array, residuals: Array) -> Iterator[Notice]:
    if (study.seen.value < 0).any():
        return
    groups = [
        own for c in range(len(study.channels)) if (own := study.fitted.channel == c).sum() > 2
    ]
    trends = [rank_correlation(fitted[own], abs(residuals[own])) for own in groups]
    trend = np.average(trends, weights=[own.sum() for own in groups]) if groups else 0
    if trend > STRONG_TREND and trend * np.sqrt(len(fitted)) > CLEAR:
        message = (
            f"The residuals grow with the level of the populations, which --objective "
            f"{study.objective.name} does not allow for, so the intervals may mislead. "
            "Try --objective log."
        )
        yield Notice("growing-errors", message)


def _unequal_scales(study: Study, residuals: Array) -> Iterator[Notice]:
    counts = np.bincount(study.fitted.channel)
    sizes = np.sqrt(np.bincount(study.fitted.channel, residuals**2) / counts)
    if (counts < 2).any():
        return
    wide, narrow = sizes.argmax(), sizes.argmin()
    ratio, error = sizes[wide] / sizes[narrow], np.sqrt(0.5 / counts[wide] + 0.5 / counts[narrow])
    if ratio > UNEQUAL_SCALES and np.log(ratio) > (CLEAR + 1) * error:
        message = (
            f'The weighted residuals of "{study.channels[wide].label}" are {ratio:.2g} times those '
            f'of "{study.channels[narrow].label}", but one error scale serves both, so the '
            "intervals may mislead. Try --error-scale separate."
        )
        yield Notice("unequal-errors", message)
