"""The steps of a monitoring series, from each sample to the next, that the method can use."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice
from odefit.base.result import listed, show
from odefit.data.account import Account, counted
from odefit.data.series import Series
from odefit.feeding.imputation import imputed, months_of

# A correlation's t test needs n − 2 degrees of freedom.
FEWEST_STEPS = 3
# Keeps a step of exactly the longest length allowed, whatever the rounding of its times.
ROUNDING = 1e-9
_REASONS = {
    "long": "longer than {max_step:g} times the median, as across an unsampled season",
    "missing": "with a missing value",
    "undefined": "that began with no predators, where Φ is undefined",
}


class Samples(NamedTuple):
    """One entry for each time in each experiment."""

    experiment: Array
    time: Array
    prey: Array
    predators: Array
    imputed: Array  # [sample, population]


@dataclass(frozen=True, eq=False)
class Steps:
    """``first`` holds the sample at which each usable step begins; it ends at the next."""

    samples: Samples
    first: Array
    median: float
    left_out: dict[str, int]
    notes: tuple[str, ...]
    notices: tuple[Notice, ...]

    @property
    def length(self) -> Array:
        return np.diff(self.samples.time)[self.first]

    def growth(self, population: Array) -> Array:
        """The change over each step, for each individual and unit of time. NaN from zero."""
        start = population[self.first]
        return np.diff(population)[self.first] / (np.where(start > 0, start, np.nan) * self.length)


def usable_steps(series: Series, max_step: float, impute: bool) -> Steps:
    account = Account(list(series.notes) or [f"{series.source}: {counted(len(series), 'row')}."])
    account.warnings += series.warnings
    samples = _samples(series, impute, account)
    lengths, within = np.diff(samples.time), np.diff(samples.experiment) == 0
    median = float(np.median(lengths[within])) if within.any() else np.nan
    faults = {
        "long": lengths > max_step * median * (1 + ROUNDING),
        "missing": np.isnan(samples.prey[:-1] + np.diff(samples.predators)),
        "undefined": samples.predators[:-1] == 0,
    }
    kept, left_out = within, {}
    for reason, fault in faults.items():
        left_out[reason], kept = int((kept & fault).sum()), kept & ~fault
    said = {
        reason: f"{counted(count, 'step')} {_REASONS[reason].format(max_step=max_step)}"
        for reason, count in left_out.items()
        if count
    }
    tally = f"Used {kept.sum()} of {counted(int(within.sum()), 'step')} between samples."
    tally += f" Left out: {'; '.join(said.values())}." if said else ""
    if kept.sum() < FEWEST_STEPS or not samples.prey[:-1][kept].any():
        raise InputError(
            f"{series.source}: kdd needs at least {FEWEST_STEPS} steps with prey and predators. "
            f"{tally} Add samples, or raise --max-step."
        )
    account.note(tally)
    if "undefined" in said:
        account.warn("undefined-steps", f"Left out {said['undefined']}.")
    notes, notices = tuple(account.notes), tuple(account.warnings)
    return Steps(samples, np.flatnonzero(kept), median, left_out, notes, notices)


def _samples(series: Series, impute: bool, account: Account) -> Samples:
    """Replicates averaged, and gaps filled in."""
    columns = [_population(series, *pair) for pair in (("N", "prey"), ("P", "predator"))]
    names = np.zeros(len(series)) if series.experiment is None else series.experiment
    experiment = np.unique(names, return_inverse=True)[1]
    fresh = np.append(True, (np.diff(series.time) != 0) | (np.diff(experiment) != 0))
    if not fresh.all():
        account.note("Rows with the same time were averaged.")
    sample, experiment = np.cumsum(fresh) - 1, experiment[fresh]
    with np.errstate(all="ignore"):
        means = [
            np.bincount(sample, np.nan_to_num(c)) / np.bincount(sample, c >= 0) for c in columns
        ]
    seen = np.column_stack(means)
    filled, months = seen.copy(), months_of(series)
    if impute and months is not None:
        for own in (experiment == i for i in np.unique(experiment)):
            filled[own] = np.column_stack([imputed(c, months[fresh][own]) for c in seen[own].T])
    guessed = np.isnan(seen) & ~np.isnan(filled)
    if np.isnan(seen).any() and impute:
        account.note(_imputation(series, guessed, dated=months is not None))
    return Samples(experiment, series.time[fresh], *filled.T, guessed)  # type: ignore[call-arg]


def _population(series: Series, key: str, role: str) -> Array:
    column = series.values.get(key)
    if column is None or np.isnan(column).all():
        raise InputError(
            f"{series.source}: kdd needs counts of both prey and predators. Name --{role}-column."
        )
    for row in np.flatnonzero(column < 0).tolist():
        raise InputError(
            f'{series.place(row)}: "{series.labels[key]}" is {show(column[row])}, but a population '
            "cannot be negative. Leave the cell empty if it was not counted."
        )
    return column


def _imputation(series: Series, guessed: Array, dated: bool) -> str:
    if not dated:
        return "No missing value was imputed: that needs the unit of time, which --time-unit names."
    each = [f'{n} of "{series.labels[k]}"' for k, n in zip("NP", guessed.sum(axis=0), strict=True)]
    return (
        f"Imputed {counted(int(guessed.sum()), 'missing value')} ({listed(each)}) from the same "
        "month of the years before and after."
    )
