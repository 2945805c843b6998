"""``fit`` and ``compare``, for time series."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from odefit.base.errors import InputError, one_of
from odefit.data.series import Series
from odefit.estimation.constraints import gather, refuse_unknown
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison
from odefit.estimation.search import SearchOptions
from odefit.models.catalogue import DEFAULT_RESPONSES
from odefit.models.declaration import declare_all
from odefit.models.parts import response_list
from odefit.models.predator_prey import PredatorPrey
from odefit.models.storage import model_from_dict
from odefit.models.system import System
from odefit.series.design import Design
from odefit.series.problem import SeriesProblem
from odefit.series.reading import read_for
from odefit.series.stochastic import problem_for
from odefit.series.study import Study
from odefit.uncertainty.workflow import compare_problems, fit_problem

_PARTS = ("growth", "predator", "inflow", "harvest")


def fit(
    model: System | str,
    data: Any,
    *,
    growth: str | None = None,
    predator: str | None = None,
    inflow: str | float | None = None,
    harvest: str | float | None = None,
    objective: str | None = None,
    initial: str | None = None,
    noise: str | None = None,
    error_scale: str | None = None,
    detection_limit: float | Mapping[str, float] | None = None,
    observe: Mapping[str, str] | None = None,
    forcing: Mapping[str, str] | Sequence[str] | None = None,
    event: Sequence[str] | None = None,
    separate: Sequence[str] | None = None,
    params: Any = None,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, Any] | None = None,
    bound: Mapping[str, tuple[float | None, float | None]] | None = None,
    intervals: str = "profile",
    method: str | None = None,
    starts: int | None = None,
    allow_aliasing: bool | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Fit:
    """Find the best fit of a model, or of a response, to a series.

    data: a ``Series``, or anything that ``read_series`` reads.
    growth, predator, inflow, harvest: the rest of a response's model, as in ``PredatorPrey``.
    objective: ``sd`` (default), ``plain``, ``relative``, ``log``, or for counts ``poisson`` and
        ``negative-binomial``.
    initial: ``fit`` the initial state (default), or pin it to the ``first`` observation.
    noise: ``observation`` (default), ``process`` or ``both``.
    error_scale: ``shared`` by the populations (default), or ``separate``.
    detection_limit: under ``log``, zeros mean "below this"; one number, or one for each state.
    observe: columns that are formulas of the states, ``{"cpue": "q*N"}``.
    forcing: parameters that follow a column, ``{"T": "temperature"}``.
    event: changes at known times, ``["P+=stocked@3,6"]``.
    separate: parameters of which each experiment has its own.
    params: ``lmfit.Parameters``; ``fix``, ``start`` and ``bound`` say the same more briefly, and
        arrays in ``start`` give several starts.
    intervals: ``profile``, ``wald``, ``bootstrap`` or ``mcmc``.
    method: an lmfit method to finish with, such as ``nelder``.
    starts: how many; by default more are tried until enough agree.
    """
    options = locals()
    (problem,) = _problems(_models([model], options), data, options)
    return fit_problem(problem, _search(options), intervals)


def compare(
    models: Iterable[System | str] | str | None,
    data: Any,
    *,
    intervals: str = "wald",
    **options: Any,
) -> Comparison:
    """Fit several models to one series and rank them by AICc.

    Each model is a ``System`` or a response. ``"all"`` stands for the catalogue, and None for the
    usual few. The options are those of ``fit``, and what they say of a parameter holds in each
    model that has it.
    """
    known = list(inspect.signature(fit).parameters)[2:]
    options = {one_of("option", name, known): value for name, value in options.items()}
    listing = _listing(DEFAULT_RESPONSES if models is None else models)
    problems = _problems(_models(listing, options), data, options)
    _tell_apart(problems)
    return compare_problems(problems, _search(options), intervals)


def _listing(models: Any) -> list[Any]:
    """One model an entry: a text may name several responses."""
    given = models if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    found = [each for m in given for each in (response_list(m) if isinstance(m, str) else [m])]
    if not found:
        raise InputError("There are no models to compare. Name some, or give None for the usual.")
    return found


def _models(given: Sequence[Any], options: Mapping[str, Any]) -> list[System]:
    for model in given:
        if not isinstance(model, str | System):
            raise InputError(f"{model!r} is not a model. Give a response's name or a System first.")
    parts = {name: options[name] for name in _PARTS if options.get(name) is not None}
    if parts and not any(isinstance(model, str) for model in given):
        raise InputError(
            f"{min(parts)} applies to responses, but every model here is already whole. "
            "Leave it out, and build it into the models."
        )
    return [PredatorPrey(model, **parts) if isinstance(model, str) else model for model in given]


def _search(options: Mapping[str, Any]) -> SearchOptions:
    return SearchOptions(**_among(SearchOptions, options))


def _among(kind: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given and are fields of a dataclass."""
    return {f.name: options[f.name] for f in fields(kind) if options.get(f.name) is not None}


def _problems(models: list[System], data: Any, options: Mapping[str, Any]) -> list[SeriesProblem]:
    if not isinstance(data, Series):
        data = read_for(models[0], data, options.get("observe"))
    design = Design(**{**data.design, **_among(Design, options)})
    declared = gather(*(options.get(name) for name in ("params", "fix", "start", "bound")))
    studies = [Study(model, data, design, declared) for model in models]
    refuse_unknown(declared, [n for study in studies for pair in study.bases.items() for n in pair])
    refuse_unknown(design.separate, [base for study in studies for base in study.bases.values()])
    refuse_unknown(design.forcing, [name for model in models for name in model.parameters])
    return [problem_for(study) for study in studies]


def _tell_apart(problems: Sequence[SeriesProblem]) -> None:
    """Give models of one name different ones: by growth and predator equation, or by number."""
    for attribute in ("growth", "predator", None):
        names = [problem.name for problem in problems]
        for i, problem in enumerate(problems):
            twins = [other for other, name in zip(problems, names, strict=True) if name == names[i]]
            if attribute is None and len(twins) > 1:
                problem.name += f" ({twins.index(problem) + 1})"
            elif attribute and len({getattr(twin.model, attribute, "") for twin in twins}) > 1:
                problem.name += f" ({getattr(problem.model, attribute, '')})"


def restore_problem(saved: Mapping[str, Any]) -> SeriesProblem:
    """The problem of a saved fit."""
    settings = saved["settings"]
    model, data = model_from_dict(saved["model"]), Series.from_dict(saved["data"])
    design = Design(**_among(Design, settings))
    problem = problem_for(Study(model, data, design, declare_all(settings["params"])))
    problem.name = saved["name"]
    return problem
