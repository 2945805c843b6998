"""The model and values whose dynamics are wanted: from ``--set``, a saved fit, or both."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of, whole_number
from odefit.base.result import Result, listed, show
from odefit.models.declaration import ties
from odefit.models.expression import names
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System
from odefit.studies.commands import models

if TYPE_CHECKING:
    from odefit.data.series import Series
    from odefit.estimation.fit import Fit
    from odefit.series.problem import SeriesProblem
    from odefit.series.study import Study

# About a hundred megabytes of JSON.
MOST_POINTS = 2_000_000
USUAL_SPAN = 0.0, 100.0


class Subject(NamedTuple):
    """``data``, ``events`` and ``span`` are of the fit's experiment that the values came from."""

    model: System
    values: dict[str, Any]
    data: "Series | None" = None
    events: Sequence[str] = ()
    span: tuple[float, float] = USUAL_SPAN


def subject(options: Mapping[str, Any]) -> Subject:
    given = options.get("set", {})
    if "from" not in options:
        return Subject(models.one_model(options), given)
    fit = _chosen_fit(options)
    if isinstance(fit.model, System):
        models.refuse(options, (*models.PARTS[1:], "model"), "--from gives the whole model")
        found = _of_series(study_of(fit), fit.values, options.get("experiment"))
    else:
        models.refuse(options, ("model", "experiment"), "--from gives a fitted response")
        fitted: dict[str, Any] = {**models.parts(options), "response": fit._problem.response}
        model = PredatorPrey(**fitted)
        found = Subject(model, {name: fit.values[name] for name in model._response.parameters})
    return found._replace(values=found.values | given)


def study_of(fit: "Fit") -> "Study":
    """The model, data and design of a fit to a series."""
    return cast("SeriesProblem", fit._problem).study


def times_until(first: float, until: float, points: int) -> Array:
    if whole_number("--points", points, 2) > MOST_POINTS:
        raise InputError(f"--points {points} is too many. Give {MOST_POINTS:,} or fewer.")
    if until <= first:
        span = until if until > 0 else 1
        raise InputError(
            f"--until {show(until, 10)} is not after the start, at time {show(first, 10)}. It is a "
            f"time and not a span: to run for {show(span, 10)}, give {show(first + span, 10)}."
        )
    return np.linspace(first, until, points)


def _chosen_fit(options: Mapping[str, Any]) -> "Fit":
    from odefit.estimation.fit import Fit
    from odefit.studies.saved import load

    source = options["from"]
    result: Any = source if isinstance(source, Result) else load(source)
    fits = [result] if isinstance(result, Fit) else getattr(result, "fits", ())
    if not fits:
        raise InputError(
            "--from needs the JSON of one fit or one ranking. From a scenario, give the file in "
            "one analysis's folder; from a batch, fit that group alone, with --where."
        )
    by_name = {fit.name: fit for fit in fits}
    return by_name[one_of("model in --from", options.get("response", fits[0].name), by_name)]


def _of_series(study: "Study", fitted: Mapping[str, float], experiment: str | None) -> Subject:
    """The fit's ties go into the model, so that tied parameters follow a value that is changed."""
    model, place = study.model, _place(study, experiment)
    # What is said of this experiment's own copy overrules the tie.
    tied = {
        name: tie
        for name, tie in ties(study.declared).items()
        if name in study.bases.values()
        and study.own(name, place) not in study.declared.keys() - {name}
    }
    declared = {name: {"expr": study.declared[name].expr} for name in tied}
    own = (*model.parameters, *model._initials)
    recipe: dict[str, Any] = model._recipe() | {
        "parameters": {n: declared[n] for n in own if n in declared}
    }
    wanted = (*own, *names(*(tied[name] for name in own if name in tied)))
    values = {
        name: fitted[study.own(name, place)]
        for name in wanted
        if name not in tied and name not in study.design.forcing
    }
    chosen = study.experiments[place]
    span = chosen.start, float(study.data.time[chosen.rows].max())
    data = study.data._taken(chosen.rows)
    return Subject(type(model)(**recipe), values, data, study.design.event, span)


def _place(study: "Study", experiment: str | None) -> int:
    known = [each.name or "" for each in study.experiments]
    if experiment is not None:
        if study.data.experiment is None:
            raise InputError("The fit has just one experiment. Leave --experiment out.")
        return known.index(one_of("experiment", experiment, known))
    if len(known) > 1:
        raise InputError(
            f"The fit has several experiments. Give --experiment {listed(known, 'or')}."
        )
    return 0
