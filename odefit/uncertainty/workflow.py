"""The whole way from a problem to a fit, and from several to a ranking, for every kind of data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from odefit.base import progress
from odefit.base.errors import InputError, Notice, OdefitError, one_of
from odefit.base.result import Result, listed
from odefit.base.threads import in_parallel
from odefit.estimation.best import best_fit
from odefit.estimation.fit import Fit
from odefit.estimation.problem import Problem
from odefit.estimation.ranking import Comparison, rank
from odefit.estimation.search import SearchOptions
from odefit.uncertainty.assessment import assess, rechecked
from odefit.uncertainty.posterior import sample
from odefit.uncertainty.resampling import DRAWS, bootstrap
from odefit.uncertainty.selection import ranked_fits

Extended = TypeVar("Extended", Fit, Comparison)

METHODS = ("wald", "profile", "bootstrap", "mcmc")


def fit_problem(problem: Problem, options: SearchOptions, intervals: str) -> Fit:
    """Search, then say how sure the answer is and what is amiss with it."""
    return rechecked(_diagnosed_fit(problem, options, intervals))


def _diagnosed_fit(problem: Problem, options: SearchOptions, intervals: str) -> Fit:
    one_of("kind of intervals", intervals, METHODS)
    fit = with_intervals(
        best_fit(problem, options), intervals, seed=options.seed, jobs=options.jobs
    )
    with np.errstate(all="ignore"):
        notices = problem.diagnose(fit._values, fit._prediction)
    if not np.isfinite(fit.aicc):
        message = (
            f"{fit.n} observations are too few for {fit.k} parameters and error scales: almost any "
            "model would fit, and AICc is undefined. Fix some parameters, or add data."
        )
        notices.append(Notice("few-data", message))
    if problem.pinned:
        message = (
            f"The first sample is taken as exact for {listed(problem.pinned)}. If it is as noisy "
            "as the others, the intervals are too narrow: see --initial fit."
        )
        notices.append(Notice("first-sample-exact", message))
    return replace(fit, warnings=(*fit.warnings, *notices))


def with_intervals(
    fit: Fit,
    intervals: str,
    *,
    draws: int | None = None,
    resample: str = "parametric",
    prior: Mapping[str, Any] | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Fit:
    """The fit with its intervals found by one method. Profiles always say which ends exist."""
    one_of("kind of intervals", intervals, METHODS)
    walk = fit._walk
    if walk is None or intervals == "wald" or fit.intervals != "profile":
        fit, walk = assess(fit, wald=intervals == "wald")
    if walk is None or intervals in ("wald", "profile"):
        return fit
    draws = DRAWS if draws is None else draws
    found = (
        sample(fit, prior=prior, draws=draws, seed=seed)
        if intervals == "mcmc"
        else bootstrap(fit, draws=draws, resample=resample, seed=seed, jobs=jobs)
    )
    return replace(
        fit,
        estimates=found._applied(fit.estimates),
        derived=found._applied(fit.derived),
        intervals=intervals,
        warnings=(*fit.warnings, *found.warnings),
        _draws=found,
    )


def with_extra(result: Extended, extra: Result) -> Extended:
    """The result with a further analysis of it, such as ``recovery``, and that one's warnings."""
    warnings = tuple(dict.fromkeys((*result.warnings, *extra.warnings)))
    return replace(result, extras={**result.extras, extra.kind: extra}, warnings=warnings)


def compare_problems(
    problems: Sequence[Problem],
    options: SearchOptions,
    intervals: str,
    ranking: Callable[[Sequence[Fit], dict[str, str]], Comparison] = rank,
) -> Comparison:
    """Fit each and rank them. One's failure does not stop the others."""
    for problem in problems[1:]:
        _refuse_other_observations(problem, problems[0])

    def attempt(problem: Problem) -> Fit | OdefitError:
        try:
            return _diagnosed_fit(problem, options, intervals)
        except OdefitError as error:
            return error

    fits, errors = [], {}
    with progress.task("Comparing models", len(problems)) as advance:
        outcomes = in_parallel(attempt, list(problems), options.jobs)
        for problem, outcome in zip(problems, outcomes, strict=True):
            if isinstance(outcome, Fit):
                fits.append(outcome)
            else:
                errors[problem.name] = outcome
            advance(1)
    if not fits:
        raise next(iter(errors.values()))
    # The leader's intervals are the ones that are read, and thorough ones for all would be slow.
    leader = rank(fits, {}).best._problem
    fits = [rechecked(fit) if fit._problem is leader else fit for fit in fits]
    comparison = ranking(fits, {name: str(error) for name, error in errors.items()})
    if intervals != "bootstrap" or len(ranked_fits(comparison)) < 2:
        return comparison
    return with_extra(comparison, bootstrap(comparison, seed=options.seed, jobs=options.jobs))


def _refuse_other_observations(problem: Problem, first: Problem) -> None:
    own, others = problem.objective.observed, first.objective.observed
    if np.array_equal(own, others):
        return
    both = f"{problem.name} and {first.name}"
    if np.array_equal(np.sort(own), np.sort(others)):
        raise InputError(
            f"{both} have their states in different orders. Write the equations in the same "
            "order: beside a response, with the prey first."
        )
    raise InputError(
        f"{both} would be fitted to different observations, so AICc cannot compare them. "
        "Give both the same observed states."
    )
