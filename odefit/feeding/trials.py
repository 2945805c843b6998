"""``fit_trials``: responses fitted to feeding trials, and ranked."""

from collections.abc import Iterable, Mapping
from typing import Any

from odefit.base.errors import InputError
from odefit.data.read_trials import read_trials
from odefit.data.series import Series
from odefit.data.trials import Trials
from odefit.estimation.constraints import gather
from odefit.estimation.ranking import Comparison
from odefit.estimation.search import SearchOptions
from odefit.feeding.depletion import DepletionProblem
from odefit.feeding.design import trial_evidence
from odefit.feeding.evidence import Evidence
from odefit.feeding.problem import ResponseProblem
from odefit.feeding.ranking import rank_responses
from odefit.feeding.responses import build_problems, response_names
from odefit.models.catalogue import DEFAULT_RESPONSES
from odefit.uncertainty.workflow import compare_problems


def fit_trials(
    trials: Any,
    responses: Iterable[str] | str | None = None,
    *,
    replaced: bool | None = None,
    others_interfere: bool = False,
    objective: str | None = None,
    params: Any = None,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, Any] | None = None,
    bound: Mapping[str, tuple[float | None, float | None]] | None = None,
    intervals: str | None = None,
    method: str | None = None,
    starts: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Comparison:
    """Fit functional responses to feeding trials, and rank them by AICc.

    trials: ``Trials``, or anything that ``read_trials`` reads.
    responses: names, formulas in N and P, or ``"all"``; by default six common ones.
    replaced: whether eaten prey were replaced. Unless the data say so, they were not.
    others_interfere: put P − 1 for P where b multiplies it.
    objective: ``plain`` for rates, ``binomial`` for counts and ``poisson`` for replaced prey by
        default; or ``beta-binomial``, ``negative-binomial``, ``relative``, ``log``, ``weighted``.
    intervals: ``profile`` for one response and ``wald`` for several by default.

    The other options are those of ``fit``.
    """
    if isinstance(trials, Series):
        raise InputError(f"{trials.source} is a time series, not feeding trials. Use fit or kdd.")
    data = trials if isinstance(trials, Trials) else read_trials(trials)
    evidence = trial_evidence(data, objective, replaced, bool(others_interfere))
    names, declared = (
        response_names(responses, DEFAULT_RESPONSES),
        gather(params, fix, start, bound),
    )
    problems = build_problems(problem_kind(evidence), names, evidence, declared)
    search = SearchOptions(starts=starts, seed=seed, jobs=jobs, method=method, start=start or {})
    intervals = intervals or ("profile" if len(problems) == 1 else "wald")
    return compare_problems(problems, search, intervals, rank_responses)


def problem_kind(evidence: Evidence) -> type[ResponseProblem]:
    return DepletionProblem if evidence.depleted else ResponseProblem
