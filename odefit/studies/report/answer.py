"""The sentences that a report opens with. Each follows from the numbers of the result."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from odefit.base.result import Result, listed, show
from odefit.dynamics.diagram import Diagram, RegimeMap
from odefit.dynamics.equilibria import Equilibria, Equilibrium
from odefit.dynamics.portrait import Portrait
from odefit.dynamics.simulation import Simulation
from odefit.estimation.estimate import DETERMINED, FIXED
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import CLOSE, FAR, Comparison
from odefit.feeding.alike import uses_predators
from odefit.feeding.problem import ResponseProblem
from odefit.foraging.result import Foraging
from odefit.models.classification import response_class
from odefit.series.problem import SeriesProblem
from odefit.studies.batches.result import Batch
from odefit.studies.report.methods import response_of

# The warnings that undermine an answer, and how.
DOUBTS = {
    "poor-fit": "the model explains little of the data",
    "few-data": "there are too few observations for the parameters",
    "aicc-undefined": "some models have too many parameters to be ranked",
    "failed": "some of the computations failed",
    "few-hits": "few starts of the search agreed, so a better fit may exist",
    "knife-edge": "the fit lies on a knife edge, where tiny changes matter",
    "better-optimum": "the search missed a better fit once, and may have missed another",
    "not-converged": "the posterior chains have not converged",
    "prior-matters": "some intervals are shaped by the prior and not by the data",
    "low-coverage": "bootstrap intervals are too narrow for so few observations",
    "counting-error": "counting error alone can look like interference",
    "one-prey-density": "one density of prey cannot show the shape of a response",
    "long-steps": "the long steps between samples can look like interference",
    "imputed-misfit": "much of the misfit comes from values that were imputed",
    "score-differs": "the saved scores do not match the saved values",
    "autocorrelated": "successive deviations are correlated, which overstates the evidence",
    "overdispersed": "the counts scatter more than assumed, which overstates the evidence",
    "growing-errors": "the errors grow with the values, which the objective ignores",
    "unequal-errors": "the populations' errors differ in size, which the objective ignores",
    "assumed-columns": "which column holds which population was assumed",
    "reversed-cycles": "the predators peak before the prey, so the columns may be swapped",
    "response-times-predators": "the response may count the predators twice",
    "at-bound": "a parameter is held at its bound",
    "time-falls": "the times may have been misread",
    "time-backwards": "the times may run backwards",
    "logarithms": "the abundances may be logarithms",
    "outlier": "one value lies far from the fit, and may have pulled it",
    "pooled-rows": "rows that may belong to different series were read as one",
    "missing-code": "a value that may mean missing was read as a number",
    "assumed-replaced": "it was assumed whether eaten prey were replaced",
    "undecided": "in some places the system had not settled",
    "incomplete": "the search may have missed something",
}
# The words of a response's class, for a reader who is no modeller.
TRAITS = {
    "prey-dependent": "depends on the prey alone",
    "ratio-dependent": "depends on the number of prey for each predator",
    "predator-dependent": "depends on both prey and predators",
    "saturating": "levels off as prey become plentiful",
    "dome-shaped": "falls again when prey are very dense",
    "unbounded in N": "keeps rising as prey become plentiful",
    "g/N rises then falls": "is disproportionately low when they are scarce",
}
# No more than this many things are named in a sentence.
MOST_NAMED = 6


def caution(result: Result) -> str:
    """What the warnings take away from the answer."""
    codes = {notice.code for notice in result.warnings}
    doubts = [doubt for code, doubt in DOUBTS.items() if code in codes]
    if not doubts:
        return ""
    what = "the answer for some groups" if isinstance(result, Batch) else "this answer"
    return f"Treat {what} as provisional: {'; '.join(doubts)}."


@functools.singledispatch
def answer(result: Result) -> list[str]:
    """Paragraphs. A result may word its own, with ``_answer``."""
    if hasattr(result, "_answer"):
        return result._answer().splitlines()
    return [block for block in result._blocks() if isinstance(block, str)][:1]


@answer.register
def _fit(fit: Fit) -> list[str]:
    alone = "A fit alone does not show that the mechanism is right: other models may fit as well."
    return [_explained(fit), " ".join([*_mechanism(fit), *_untold(fit)]), alone]


@answer.register
def _comparison(comparison: Comparison) -> list[str]:
    best, ranked = comparison.best, comparison.best.weight is not None
    # Monitoring data have their own ranking, and errors that imitate interference.
    silent = comparison.kind == "kdd" or _one_density(best)
    contrast = [] if silent else list(_interference(comparison.fits))
    described = [_explained(best), *_mechanism(best)] if ranked else [_explained(best)]
    extras = [e._answer() for e in comparison.extras.values() if hasattr(e, "_answer")]
    return [
        *comparison._answer().splitlines(),
        *contrast,
        *extras,
        " ".join(described),
        *_untold(best),
    ]


def _one_density(fit: Fit) -> bool:
    """Whether the fit is to trials that all had the same number of predators."""
    return isinstance(fit._problem, ResponseProblem) and not np.ptp(fit._problem.evidence.predators)


def _explained(fit: Fit) -> str:
    if not np.isfinite(fit.r2):
        return f'The model "{fit.name}" was fitted to {fit.n:,} observations.'
    problem = fit._problem
    stepwise = isinstance(problem, SeriesProblem) and problem.study.design.noise != "observation"
    how = ", when each is predicted from those before" if stepwise else ""
    what = "deviance" if problem.objective.name.endswith(("poisson", "binomial")) else "variation"
    # A share is rounded down, so that no imperfect fit explains 100%.
    share = f"{np.floor(1000 * fit.r2) / 10:g}%" if fit.r2 > 0 else "none"
    return f'The model "{fit.name}" accounts for {share} of the {what} in {fit.n:,} values{how}.'


def _mechanism(fit: Fit) -> list[str]:
    """The response's shape, unless a parameter is held or at a limit, which may change it."""
    if (response := response_of(fit)) is None:
        return []
    own = [fit.estimates.get(name) for name in response.parameters]
    if not all(estimate and estimate.status == DETERMINED for estimate in own):
        return []
    classes = response_class(response).split("; ")
    # The first is how intake depends on the predators, which one density of them cannot show.
    traits = [TRAITS[t] for t in classes[_one_density(fit) :] if t in TRAITS]
    return [f"In this model what a predator eats {listed(traits)}."] if traits else []


def _interference(fits: Sequence[Fit]) -> Iterator[str]:
    """Whether intake depends on the predators, by the best model of each kind."""
    leaders: dict[bool, Fit] = {}
    for fit in fits:
        if fit.weight is not None and (response := response_of(fit)) is not None:
            leaders.setdefault(uses_predators(response.formula), fit)
    if len(leaders) < 2:
        return
    (depends, first), (_, second) = leaders.items()
    gap = (second.delta_aicc or 0.0) - (first.delta_aicc or 0.0)
    if gap < CLOSE:
        verdict = "cannot tell whether intake depends"
    elif depends:
        verdict = f"{'favour' if gap >= FAR else 'lean towards'} an intake that depends"
    else:
        # A simpler model that wins shows only that the data do not call for more.
        verdict = "show no need for an intake that depends"
    yield (
        f"Among the models tried, the data {verdict} on the density of predators: the best model "
        f"{'without' if depends else 'with'} that dependence, {second.name}, lies {gap:.1f} behind "
        f"{first.name} in AICc."
    )


def _untold(fit: Fit) -> list[str]:
    free = {name: e for name, e in fit.estimates.items() if e.status != FIXED}
    open_ended = [name for name, e in free.items() if e.status != DETERMINED]
    if not free:
        return ["Every parameter was held fixed, so nothing was estimated."]
    if not open_ended:
        return ["The data bound every estimated parameter from above and below."]
    verdicts = list(dict.fromkeys(filter(None, (free[name].verdict for name in open_ended))))
    lead = f"The data do not pin down {_some(open_ended)}."
    return [" ".join([lead, *verdicts]) if len(verdicts) <= MOST_NAMED / 2 else lead]


def _some(things: Sequence[str]) -> str:
    if len(things) <= MOST_NAMED:
        return listed(things)
    return f"{', '.join(things[: MOST_NAMED - 1])} and {len(things) - MOST_NAMED + 1} others"


@answer.register
def _simulation(simulation: Simulation) -> list[str]:
    span = f"From t = {show(simulation.time[0])} to {show(simulation.time[-1])}"
    if simulation._batch:
        return [f"{span}, {len(simulation._values):,} parameter sets were simulated."]
    states = list(simulation.states.items())[:MOST_NAMED]
    courses = [f"{name} goes from {show(x[0], 4)} to {show(x[-1], 4)}" for name, x in states]
    ranges = [f"{name} from {show(x.min(), 4)} to {show(x.max(), 4)}" for name, x in states]
    ends = [
        f"{name} reaches zero at t = {show(t, 4)}." for name, t in simulation.extinctions.items()
    ]
    opening = " ".join([f"{span}, {listed(courses)}.", *ends])
    return [opening, f"Over the times that were output, the ranges are: {'; '.join(ranges)}."]


def _where(equilibrium: Equilibrium) -> str:
    return ", ".join(f"{name} = {show(x, 4)}" for name, x in equilibrium.state.items())


@answer.register
def _equilibria(equilibria: Equilibria) -> list[str]:
    found = "; ".join(f"{_where(e)} ({e._kind})" for e in equilibria.equilibria[:MOST_NAMED])
    found += "; and more" * (len(equilibria) > MOST_NAMED)
    return [f"The equilibria found are {found}." if found else "No equilibrium was found."]


@answer.register
def _portrait(portrait: Portrait) -> list[str]:
    fates = [f"come to rest at {_where(e)}" for e in portrait.equilibria if e.stable]
    fates += [f"cycle with period {show(c.period, 4)}" for c in portrait.cycles if c.stable]
    fate = f"The system can {', or '.join(fates)}"
    fate += ", depending on where it starts." if len(fates) > 1 else "."
    if not fates:
        fate = "No stable equilibrium and no stable limit cycle was found."
    return [fate, *answer(portrait._survey)]


@answer.register
def _diagram(diagram: Diagram) -> list[str]:
    name, (low, high) = diagram.parameter, diagram.range
    span = f"as {name} goes from {show(low)} to {show(high)}"
    rows = diagram._points().rows
    if not rows:
        return [f"No bifurcation was found {span}."]
    changes = [f"At {name} = {show(row[1])}, {row[-1]}." for row in rows[:MOST_NAMED]]
    kinds = [f"{row[0].replace('hopf', 'Hopf')} at {show(row[1], 4)}" for row in rows]
    counted = "is one bifurcation" if len(rows) == 1 else f"are {len(rows)} bifurcations"
    return [f"There {counted} {span}: {_some(kinds)}.", " ".join(changes)]


@answer.register
def _map(found: RegimeMap) -> list[str]:
    regimes, counts = np.unique(found.regimes, return_counts=True)
    shares = [
        f'"{regimes[i]}" in {100 * counts[i] / counts.sum():.3g}%' for i in np.argsort(-counts)
    ]
    return [f"Over this map of {listed(found.grid)}, the long-run outcome is {_some(shares)}."]


@answer.register
def _foraging(foraging: Foraging) -> list[str]:
    means = [ration.mean for ration in foraging.rations]
    span = " to ".join(dict.fromkeys(show(end(means), 4) for end in (min, max)))
    eaten = [f"The mean ration of a fish, in {foraging._rules.unit}, is {span}."]
    ranking, rations = foraging._answer().splitlines(), " ".join([*eaten, *foraging._agreement()])
    if not foraging.comparison:
        return [rations]
    best = foraging.comparison.best
    sharing = "The fish never hinder one another: their number matters only as they share the food."
    shared = [sharing] if uses_predators(best.model) and not _one_density(best) else []
    return [*ranking, rations, " ".join([_explained(best), *_mechanism(best), *shared])]


@answer.register
def _batch(batch: Batch) -> list[str]:
    return [batch._answer(), *(answer(batch._across) if batch._across else [])]
