"""``kdd``: the response recovered from monitoring data, and the formulas that match it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from odefit.base import progress
from odefit.base.errors import InputError, whole_number
from odefit.base.threads import in_parallel
from odefit.data.read_series import read_series
from odefit.data.series import Series
from odefit.data.trials import Trials
from odefit.estimation.constraints import gather
from odefit.estimation.fit import Fit
from odefit.estimation.search import SearchOptions
from odefit.feeding.mimics import mimics
from odefit.feeding.null_check import NULL_DRAWS, null_check
from odefit.feeding.quartiles import MOST_DRAWS, Quartiles, quartiles
from odefit.feeding.recovered import MonitoringProblem, recover
from odefit.feeding.responses import build_problems, response_names
from odefit.feeding.verdict import PREDATOR, Monitoring, rank_by_norm
from odefit.models.catalogue import ALL_RESPONSES
from odefit.models.declaration import finite
from odefit.uncertainty.workflow import compare_problems

# The 18 responses of Nurieva et al. (2025).
_NOT_THEIRS = ("holling1", "holling4", "ivlev-offset", "power", "smooth-hockey-stick")
KDD_RESPONSES = tuple(name for name in ALL_RESPONSES if name not in _NOT_THEIRS)


def kdd(
    series: Any,
    responses: Iterable[str] | str | None = None,
    *,
    mortality: float | Sequence[float],
    conversion: float | Sequence[float],
    max_step: float = 1.5,
    impute: bool = True,
    draws: int | None = None,
    null_draws: int | None = None,
    counting_error: float | None = None,
    params: Any = None,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, Any] | None = None,
    bound: Mapping[str, tuple[float | None, float | None]] | None = None,
    intervals: str | None = None,
    method: str | None = None,
    starts: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Monitoring:
    """Recover the predators' intake Φ from their growth, and rank responses by how they match it.

    series: a ``Series``, or anything that ``read_series`` reads.
    responses: by default the 18 of Nurieva et al. (2025).
    mortality: the predators', **per unit of the series' time**. A file with years and months is
        in years, unless it is read with ``time_unit="months"``.
    conversion: predators made from one prey. Lists of this and of mortality give a sweep, whose
        first pair is reported in full.
    max_step: steps longer than this many times the median are left out.
    impute: fill in missing samples from the same month of the years before and after.
    draws: the most that the bootstrap may take; 1000 by default, and 0 for none.
    null_draws: the series that the null check simulates; 200 by default, and 0 for none.
    counting_error: the coefficient of variation of a count of predators, for the null check. By
        default it is the greatest that the data allow.

    The other options are those of ``fit``.
    """
    data, names = _series(series), response_names(responses, KDD_RESPONSES)
    draws = whole_number("draws", MOST_DRAWS if draws is None else draws)
    null_draws = whole_number("null_draws", NULL_DRAWS if null_draws is None else null_draws)
    if counting_error is not None:
        counting_error = _number("counting-error", counting_error, zero=True)
        if not null_draws:
            raise InputError("--counting-error does nothing with --null-draws 0. Leave one out.")
    step_rule = _number("max-step", max_step), bool(impute)
    pairs = [(m, c) for c in _each("conversion", conversion) for m in _each("mortality", mortality)]
    declared = gather(params, fix, start, bound)
    search = SearchOptions(starts=starts, seed=seed, jobs=jobs, method=method, start=start or {})
    intervals = intervals or ("profile" if len(names) == 1 else "wald")

    def ranked(pair: tuple[float, float], in_full: bool) -> Monitoring:
        problems = build_problems(
            MonitoringProblem, names, recover(data, *pair, *step_rule), declared
        )
        own = intervals if in_full else "wald"
        found = cast(Monitoring, compare_problems(problems, search, own, rank_by_norm))
        chosen = [fit for fit in found.fits if in_full or fit is found._followed()]
        return replace(found, quartiles=_bootstrapped(chosen, draws, search))

    first = ranked(pairs[0], in_full=True)
    check = null_check(first.fits, null_draws, counting_error, seed, jobs)
    others = [ranked(pair, in_full=False)._summary_row() for pair in pairs[1:]]
    doubts = mimics(first._recovered, check) if first.verdict == PREDATOR else ()
    warnings = (*first.warnings, *doubts)
    return replace(
        first, null_check=check, sweep=(first._summary_row(), *others), warnings=warnings
    )


def _series(source: Any) -> Series:
    if isinstance(source, Trials):
        raise InputError(f"{source.source} holds feeding trials, not a time series. Use feeding.")
    return source if isinstance(source, Series) else read_series(source)


def _number(flag: str, given: Any, zero: bool = False) -> float:
    value = finite(f"--{flag}", given)
    if value < 0 or (value == 0 and not zero):
        raise InputError(f'--{flag} must be {"0 or more" if zero else "above 0"}, not "{given}".')
    return value


def _each(flag: str, given: Any) -> list[float]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise InputError(f"--{flag} has no value. Give one, or a list.")
    return list(dict.fromkeys(_number(flag, item, zero=flag == "mortality") for item in items))


def _bootstrapped(fits: Sequence[Fit], most: int, search: SearchOptions) -> dict[str, Quartiles]:
    fits, found = [fit for fit in fits if most and len(fit._x)], {}
    with progress.task("Bootstrap", len(fits)) as advance:
        outcomes = in_parallel(lambda fit: quartiles(fit, most, search.seed), fits, search.jobs)
        for fit, outcome in zip(fits, outcomes, strict=True):
            found[fit.name] = outcome
            advance(1)
    return found
