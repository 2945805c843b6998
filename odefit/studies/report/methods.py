"""What was done, as the methods section of a paper would say it."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from odefit.base.result import Result, listed, show
from odefit.data.account import counted
from odefit.dynamics.diagram import Diagram, RegimeMap
from odefit.dynamics.equilibria import Equilibria
from odefit.dynamics.portrait import Portrait
from odefit.dynamics.simulation import Simulation
from odefit.estimation.estimate import FIXED
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison
from odefit.feeding.problem import ResponseProblem
from odefit.foraging.result import Foraging
from odefit.models import catalogue
from odefit.models.parts import Response
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System
from odefit.series.problem import SeriesProblem
from odefit.studies.report import methods_data

REFERENCES = {
    catalogue.NURIEVA: "Nurieva NI, Tyutyunov YV, Minayev NS, Tikhonov DA, Minayev IS, Radchikova "
    "NP, Rusakov AV, Adamovich BV, Medvinsky AB (2025). Predator functional response in "
    "mathematical models compared to the zooplankton functional response in a lake ecosystem.",
    catalogue.PIANA: "Piana PA, Gomes LC, Agostinho AA (2006). Comparison of predator–prey "
    "interaction models for fish assemblages from the neotropical region. Ecological Modelling.",
    catalogue.SHEREMETYEV: "Sheremetyev AD, Mikhailov AI, Bobyrev AE, Kriksunov EA (2024). "
    "Reconstruction of interspecies relations in the models of population dynamics based on "
    "individual-oriented approach. Zhurnal Obshchei Biologii 85(3). In Russian.",
    catalogue.TYUTYUNOV: "Tyutyunov YV, Titova LI (2021). Ratio-dependence in predator-prey "
    "systems as an edge and basic minimal model of predator interference. Frontiers in Ecology "
    "and Evolution 9:725041.",
    catalogue.ROTIFERS: "Tyutyunov YV, Titova LI, Surkov FA, Bakaeva EN (2010). Trophic function "
    "of phytophagous rotifers (Rotatoria). Experiment and modelling. Zhurnal Obshchei Biologii "
    "71(1):52–62. In Russian.",
}
INTERVALS = {
    "profile": "are profile-likelihood intervals",
    "wald": "come from the curvature of the objective at the optimum (Wald intervals), or from "
    "the profile where that approximation is poor",
    "bootstrap": "come from refitting resampled data (the bootstrap)",
    "mcmc": "are credible intervals from Markov chain Monte Carlo samples of the posterior",
}
_INTEGRATED = (
    "The equations were integrated by an adaptive Dormand–Prince method of order 8, with a "
    "linearly implicit method where they were stiff."
)


def references(paragraphs: Iterable[str]) -> list[str]:
    """The papers that the paragraphs cite."""
    text = re.sub(r"[()]", "", " ".join(paragraphs))
    return [reference for cited, reference in REFERENCES.items() if cited in text]


def response_of(fit: Fit) -> Response | None:
    if isinstance(fit.model, PredatorPrey):
        return fit.model._response
    return fit._problem.part if isinstance(fit._problem, ResponseProblem) else None


@functools.singledispatch
def methods(result: Result) -> list[str]:
    """Paragraphs. A result may word its own, with ``_methods``."""
    return result._methods() if hasattr(result, "_methods") else []


@methods.register
def _fit(fit: Fit) -> list[str]:
    return _fitted([fit], "")


@methods.register
def _comparison(comparison: Comparison) -> list[str]:
    counted = "k counts the free parameters and error scales"
    ranking = (
        "Models were ranked by Akaike's information criterion corrected for small samples (AICc), "
        f"in which {counted}, and are given Akaike weights."
    )
    if comparison.kind == "kdd":
        ranking = "Responses were ranked by the norm of their deviations from the recovered intake."
    further = [comparison, *comparison.extras.values()]
    own = [text for each in further if hasattr(each, "_methods") for text in each._methods()]
    return [*_fitted(comparison.fits, ranking), *own]


def _fitted(fits: Sequence[Fit], ranking: str) -> list[str]:
    best = fits[0]
    solved = [_INTEGRATED] if isinstance(best._problem, SeriesProblem) else []
    intervals = (
        f"The 95% intervals {INTERVALS[best.intervals]}; an end that the data do not bound is "
        "reported as open."
    )
    first = [*_models(fits), *methods_data.fitted_to(best), *_constraints(best)]
    second = [*methods_data.objective(best), *solved, *_search(fits), ranking, intervals]
    return [" ".join(first), " ".join(filter(None, second))]


def _models(fits: Sequence[Fit]) -> Iterator[str]:
    models = [fit.model for fit in fits]
    responses = {r.typed: r for fit in fits if (r := response_of(fit)) is not None}
    frames = dict.fromkeys(_equations(model) for model in models if isinstance(model, System))
    if frames:
        yield f"We fitted the {'systems' if len(frames) > 1 else 'system'} {'; and '.join(frames)}."
    if not responses:
        return
    formulas = "; ".join(map(_formula, responses.values()))
    yield (
        "The functional response g, the intake of one predator at prey density N and predator "
        f"density P, was{' in turn' * (len(responses) > 1)} {formulas}."
    )
    if sources := _sources(responses.values()):
        yield f"The named formulas follow {sources}."


def _formula(response: Response) -> str:
    named = response.typed != response.formula and response.built_in
    return _typeset(response.formula) + (f" ({response.typed})" if named else "")


def _typeset(formula: str) -> str:
    """With the signs of print in place of those of a keyboard."""
    spaced = re.sub(r"(?<!\d[eE])-", "−", formula.replace("**", "^").replace("*", "·"))
    return re.sub(r"\^2(?![\d.eE^])", "²", spaced)


def _written_out(model: System) -> str:
    return listed(f"d{state}/dt = {_typeset(rate)}" for state, rate in model.equations.items())


def _sources(responses: Iterable[Response]) -> str:
    cited = dict.fromkeys(
        r.entry.source.removeprefix("after ") for r in responses if r.entry.source
    )
    return "; ".join(cited)


def _equations(model: System) -> str:
    """With g left standing for the response, so that the models of a comparison share them."""
    if not isinstance(model, PredatorPrey):
        return _written_out(model)
    inflow = f"{model.inflow} + " if model.inflow else ""
    harvest = f" - ({model.harvest})" if model.harvest else ""
    prey = f"dN/dt = {inflow}{model._growth.formula} - g*P"
    return _typeset(f"{prey} and dP/dt = {model._predator.formula}{harvest}")


def _constraints(fit: Fit) -> Iterator[str]:
    problem = fit._problem
    space, pinned = (
        problem.space,
        problem.study.pinned if isinstance(problem, SeriesProblem) else {},
    )
    held = [name for name, e in fit.estimates.items() if e.status == FIXED and name not in pinned]
    said = [f"{name} = {show(fit.values[name])}" for name in held]
    for name, declared in space.declared.items():
        if name in held or name in pinned:
            continue
        if declared.expr:
            said.append(f"{name} = {declared.expr}")
        elif declared.min is not None or declared.max is not None:
            ends = (show(declared.min), name, show(declared.max))
            said.append(" ≤ ".join(filter(None, ends)))
    if said:
        yield f'The fit of "{fit.name}" was constrained by {listed(said)}.'


def _search(fits: Sequence[Fit]) -> Iterator[str]:
    best = fits[0]
    if not best._problem.space.free:
        return
    counts = [fit.search.starts for fit in fits]
    starts = " to ".join(dict.fromkeys(str(end(counts)) for end in (min, max)))
    finish = (
        f', and finished by lmfit\'s method "{best.search.method}"' if best.search.method else ""
    )
    yield (
        f"The optimum was sought by the Levenberg–Marquardt method from {starts} starting "
        f"points{' for each model' * (len(fits) > 1)} (seed {best.search.seed}){finish}; "
        f'{best.search.hits} of {best.search.starts} reached the reported fit of "{best.name}".'
    )
    if isinstance(best._problem, SeriesProblem) and not best._problem.study.design.allow_aliasing:
        yield "Fits with a period under two sampling intervals were excluded as aliased."


def _system(model: System, values: dict[str, float], varied: Iterable[str] = ()) -> str:
    source = _sources([model._response]) if isinstance(model, PredatorPrey) else ""
    given = listed(f"{name} = {show(x, 6)}" for name, x in values.items() if name not in varied)
    text = f"We studied the system {_written_out(model)}" + f", with {given}" * bool(given) + "."
    return f"{text} The functional response follows {source}." if source else text


@methods.register
def _simulation(simulation: Simulation) -> list[str]:
    columns = zip(simulation.parameters, simulation._values.T, strict=True)
    shared = {name: float(column[0]) for name, column in columns if np.ptp(column) == 0}
    return [f"{_system(simulation.model, shared)} {_INTEGRATED}"]


@methods.register
def _equilibria(equilibria: Equilibria) -> list[str]:
    how = (
        "Equilibria were sought by Newton's method from many starting points and classified by the "
        "eigenvalues of the Jacobian or, where those do not decide, by following nearby "
        "trajectories."
    )
    return [f"{_system(equilibria.model, dict(equilibria.values))} {how}"]


@methods.register
def _portrait(portrait: Portrait) -> list[str]:
    cycles = "Limit cycles were sought as fixed points of the return map."
    return [" ".join([*methods(portrait._survey), cycles, _INTEGRATED])]


@methods.register
def _diagram(diagram: Diagram) -> list[str]:
    low, high = map(show, diagram.range)
    how = (
        f"Branches of equilibria were followed as {diagram.parameter} went from {low} to {high}, "
        "and bifurcations located where branches end or eigenvalues cross the imaginary axis."
    )
    return [f"{_system(diagram.model, dict(diagram._values), [diagram.parameter])} {how}"]


@methods.register
def _map(found: RegimeMap) -> list[str]:
    axes = [
        f"{len(x)} values of {n} from {show(x[0])} to {show(x[-1])}" for n, x in found.grid.items()
    ]
    how = (
        f"On a grid of {' by '.join(axes)}, we classified the fate of a start near the "
        "equilibrium that holds the most populations."
    )
    return [f"{_system(found.model, dict(found._values), found.grid)} {how}"]


@methods.register
def _foraging(foraging: Foraging) -> list[str]:
    design = (
        f"We simulated individual fish foraging on a grid, after {catalogue.SHEREMETYEV}. "
        f"{' '.join(str(foraging._rules).split())} Each combination of food and fish, of "
        f"{len(foraging.rations)}, had {counted(foraging._replicates, 'run')}."
    )
    return [design, *(methods(foraging.comparison) if foraging.comparison else [])]
