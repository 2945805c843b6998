"""The methods sentences that depend on the data: what was observed, and how errors counted."""

from collections.abc import Iterator

import numpy as np

from odefit.base.result import listed
from odefit.estimation.fit import Fit
from odefit.feeding.evidence import Evidence
from odefit.feeding.problem import ResponseProblem
from odefit.models.catalogue import PIANA
from odefit.series.problem import SeriesProblem
from odefit.series.study import Study

SQUARES = {
    "plain": "the sum of squared deviations of the observations from the fitted values",
    "relative": "the sum of squared deviations, each divided by its observation",
    "sd": "the sum of squared deviations, with each population weighted inversely to the standard "
    f"deviation of its observations ({PIANA})",
    "log": "the sum of squared deviations of the logarithms, which assumes lognormal errors",
}
NOISES = {
    "observation": "The dynamics were taken to be deterministic, and all error to lie in the "
    "observations.",
    "process": "All error was taken to lie in the dynamics: each interval started from the "
    "preceding observation, with a variance proportional to its length.",
    "both": "Process and observation noise were estimated together by an extended Kalman filter on "
    "the logarithms of the states.",
}


def fitted_to(fit: Fit) -> Iterator[str]:
    problem = fit._problem
    if hasattr(problem, "methods"):
        yield from problem.methods()
    elif isinstance(problem, SeriesProblem):
        yield from _series(problem.study)
    elif isinstance(problem, ResponseProblem):
        yield from _trials(problem.evidence)


def _series(study: Study) -> Iterator[str]:
    design, data = study.design, study.data
    columns = listed(f'"{c.label}"' + f" ({c.name})" * (c.label != c.name) for c in study.channels)
    times = sum(len(experiment.sampled) for experiment in study.experiments)
    several = f" in {len(study.experiments)} experiments" * (len(study.experiments) > 1)
    unit = f" Time is in {data.time_unit}." if data.time_unit else ""
    yield (
        f"The data, from {data.source}, were {len(study.seen.time):,} observations of {columns} at "
        f"{times:,} times{several}.{unit}"
    )
    yield from (f'"{name}" was modelled as {formula}.' for name, formula in design.observe.items())
    for name, column in design.forcing.items():
        yield f'{name} followed "{column}", interpolated linearly.'
    if design.event:
        yield f"The states were changed at known times by the events {'; '.join(design.event)}."
    if design.separate:
        yield f"Each experiment had its own {listed(design.separate)}."
    bases = study.bases
    free = [n for n in study.space.free if bases[n] in study.model._initials]
    for group, how in ((free, "estimated"), (study.pinned, "set to the first observation")):
        if initials := list(dict.fromkeys(bases[name] for name in group)):
            noun, verb = ("states", "were") if len(initials) > 1 else ("state", "was")
            yield f"The initial {noun} {listed(initials)} {verb} {how}."
    yield NOISES[design.noise]


def _trials(evidence: Evidence) -> Iterator[str]:
    what = "rates of intake" if evidence.time is None else "numbers of prey eaten"
    source, count = evidence.data.source, len(evidence.prey)
    yield f"The data, from {source}, were the {what} in {count:,} trials."
    if evidence.depleted:
        yield "Prey were not replaced, so dN/dt = −g·P was integrated over each trial."
    elif evidence.time is not None:
        yield "Prey were replaced, so the expected number eaten was g·P times the trial's length."
    if evidence.settings.get("others_interfere"):
        yield "Only the other predators, P − 1, were taken to interfere."


def objective(fit: Fit) -> Iterator[str]:
    problem, name = fit._problem, fit._problem.objective.name
    study = problem.study if isinstance(problem, SeriesProblem) else None
    weighted = study is not None and not np.isnan(study.fitted.error).all()
    if problem.objective.hidden_scales:
        alike = name == "sd" and study is not None and (weighted or len(study.channels) == 1)
        yield f"We minimised {SQUARES.get('plain' if alike else name, SQUARES['plain'])}."
    elif name in SQUARES:
        separate = study is not None and study.design.error_scale == "separate"
        scales = ", with an error scale for each population" * separate
        errors = {"log": "lognormal errors", "relative": "normal errors in proportion to the data"}
        yield f"We maximised the likelihood under {errors.get(name, 'normal errors')}{scales}."
    else:
        distribution = name.replace("poisson", "Poisson").replace("negative-", "negative ")
        yield f"We maximised the likelihood of {distribution} counts."
    if weighted:
        yield "Each deviation was divided by the observation's standard error, where one was given."
    if getattr(problem.objective, "limit", None) is not None:
        yield "Zeros were treated as censored below the detection limit."
