"""The objective for a study's observations."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.base.result import show
from odefit.estimation.normal import LeastSquares, Normal
from odefit.estimation.objective import Objective
from odefit.series.design import COUNTS
from odefit.series.observations import Observations

if TYPE_CHECKING:
    from odefit.series.study import Study

# Error scales start at this share of the variation in the data.
TYPICAL_ERROR = 0.3


def build_objective(study: "Study") -> Objective:
    design, fitted = study.design, study.fitted
    if not len(fitted.time):
        raise InputError(f"{study.data.source} has no observations left to fit. Add data.")
    if not np.isnan(fitted.error).all():
        _check_errors(study)
    if design.objective in COUNTS:
        return _counts(study)
    limits = _limits(study)
    squares = _least_squares(study, fitted, limits)
    if design.noise == "observation":
        # The variation to explain includes a pinned first row, which the fit explains perfectly.
        whole = study.seen.part((study.seen.value != 0) | (design.objective in ("sd", "plain")))
        squares = replace(squares, total=_least_squares(study, whole, limits).variation)
    if design.noise != "both" and design.error_scale == "shared" and limits is None:
        return squares
    spreads = _spreads(study, squares)
    return Normal(**{**vars(squares), "observed": fitted.value, "spreads": spreads}, limit=limits)


def _refuse(study: "Study", seen: Observations, wrong: Array, why: str) -> None:
    for k in np.flatnonzero(wrong)[:1]:
        label, others = study.channels[seen.channel[k]].label, int(wrong.sum()) - 1
        more = f" (and {others} more)" if others else ""
        value = "a zero" if seen.value[k] == 0 else show(seen.value[k], 10)
        raise InputError(f'{study.data.place(seen.row[k])}: {value} in "{label}"{more} {why}')


def _check_errors(study: "Study") -> None:
    design = study.design
    if design.objective in ("relative", *COUNTS) or design.noise != "observation":
        raise InputError(
            "Standard errors and weights go with the objectives sd, plain and log, under "
            "observation noise. Choose one of those, or leave the column out."
        )
    if np.isnan(study.fitted.error).any() and design.error_scale == "shared":
        raise InputError(
            "Only some populations have standard errors or weights, so they cannot share an error "
            "scale. Give a column for each, or use --error-scale separate."
        )


def _counts(study: "Study") -> Objective:
    from odefit.estimation.counts import NegativeBinomial, Poisson

    seen, name = study.fitted, study.design.objective
    why = f"is not a whole number, and {name} is for counts. Use --objective log or sd."
    _refuse(study, seen, seen.value % 1 != 0, why)
    return (Poisson if name == "poisson" else NegativeBinomial)(seen.value, seen.channel)


def _limits(study: "Study") -> Array | None:
    """Each channel's detection limit, if any observation needs one."""
    design, seen = study.design, study.fitted
    if isinstance(design.detection_limit, Mapping):
        for name in design.detection_limit:
            one_of("population", name, [n for c in study.channels for n in (c.name, c.label)])
    limits = np.array([design.limit_of(c.name, c.label) for c in study.channels], dtype=float)
    if design.objective == "log":
        why = (
            "has no logarithm, so --objective log cannot fit it. If zeros mean too few to detect, "
            "give --detection-limit; or use --objective sd or poisson."
        )
        _refuse(study, seen, (seen.value == 0) & np.isnan(limits[seen.channel]), why)
    if design.objective == "relative":
        why = "cannot divide a deviation, as --objective relative needs. Use --objective sd."
        _refuse(study, seen, seen.value == 0, why)
    return limits if design.objective == "log" and (seen.value == 0).any() else None


def _least_squares(study: "Study", seen: Observations, limits: Array | None) -> LeastSquares:
    name = study.design.objective
    values = seen.value
    if limits is not None:
        values = np.where(values > 0, values, limits[seen.channel])
    weights = np.ones(len(values))
    if name == "relative":
        weights = 1 / abs(values)
    elif name == "sd" and np.isnan(seen.error).any():
        deviations = _deviations(study)
        weights = deviations[-1] / deviations[seen.channel]
    elif study.design.noise == "process":
        for i, c in np.unique(np.array([seen.experiment, seen.channel]), axis=1).T:
            own = (seen.experiment == i) & (seen.channel == c)
            weights[own] = 1 / np.sqrt(since_restart(study, i, c, seen.time[own]))
    # The standard error of a logarithm is the relative one.
    given = (values if name == "log" else 1) / seen.error
    weights = np.where(np.isnan(given), weights, given)
    return LeastSquares(name, values, seen.channel, weights, name == "log", name == "relative")


def _deviations(study: "Study") -> Array:
    own = [study.seen.value[study.seen.channel == c] for c in range(len(study.channels))]
    for channel, values in zip(study.channels, own, strict=True):
        if np.ptp(values) == 0 and len(own) > 1:
            raise InputError(
                f'"{channel.label}" does not vary, so --objective sd cannot weigh it by its '
                "standard deviation. Use --objective log, relative or plain."
            )
    return np.array([values.std(ddof=1) for values in own]) if len(own) > 1 else np.ones(1)


def since_restart(study: "Study", index: int, channel: int, times: Array) -> Array:
    """Under process noise, the time since a population of one experiment was last observed.

    At the very start, where only a value below the detection limit is fitted, it is one usual gap.
    """
    seen, experiment = study.seen, study.experiments[index]
    own = (seen.experiment == index) & (seen.channel == channel) & (seen.value > 0)
    restarts = np.append(experiment.start, seen.time[own])
    elapsed = times - restarts[np.maximum(np.searchsorted(restarts, times) - 1, 0)]
    return np.where(elapsed > 0, elapsed, np.nan_to_num(experiment.gap, nan=1))


def _spreads(study: "Study", squares: LeastSquares) -> dict[str, float]:
    """The error scales' names and typical values."""
    design = study.design
    scaled = squares.scaled(squares.observed)
    deviations = squares.weights * (scaled - squares.group_means(scaled))
    whole = TYPICAL_ERROR * deviations.std() or 1.0
    if design.error_scale == "shared":
        sizes = {"": whole}
    else:
        sizes = {}
        for c, channel in enumerate(study.channels):
            own = deviations[squares.groups == c]
            suffix = "_" + re.sub(r"[^A-Za-z0-9]+", "_", channel.name)
            suffix += str(c + 1) * (suffix in sizes)
            sizes[suffix] = (TYPICAL_ERROR * own.std() if len(own) else 0) or whole
    if design.noise != "both":
        return {f"sigma{suffix}": size for suffix, size in sizes.items()}
    per_time = whole / np.sqrt(np.nanmedian([experiment.gap for experiment in study.experiments]))
    states = [f"_{state}" for state in study.model.states] if len(sizes) > 1 else [""]
    return {
        **{f"sigma_observation{suffix}": size for suffix, size in sizes.items()},
        **{f"sigma_process{suffix}": per_time for suffix in states},
    }
