"""The ends of every parameter's profile, and the better fit that looking for them may turn up."""

from dataclasses import replace

import numpy as np

from odefit.base.errors import Notice
from odefit.base.result import show
from odefit.estimation.best import bare_estimates
from odefit.estimation.descent import descend
from odefit.estimation.fit import Fit
from odefit.estimation.problem import EXACT, ROUGH
from odefit.uncertainty.contour import Contour, Points
from odefit.uncertainty.quantities import Parameters
from odefit.uncertainty.walk import QUICK, THOROUGH, Outcome, Walk

# A fit is better if it gains this share of the gap.
BETTER = 0.005
MOST_MOVES = 4
# Fresh starts in search of other valleys within the region, and further starts for each end.
SCOUTS, CHALLENGERS = 64, 4
MOST_CHALLENGES = 3
# With more observations than this the region is too small to hold a second valley.
MANY_OBSERVATIONS = 2000


def survey(fit: Fit, thorough: bool) -> tuple[Fit, Walk | None]:
    """The fit, moved if need be, and its profiles: None if it has none."""
    first, walk = fit, None
    for moves in range(MOST_MOVES + 1 if len(fit._x) else 0):
        contour = Contour.around(fit)
        if not np.isfinite(contour.gap):
            break
        walk = Walk(Parameters(contour), THOROUGH if thorough else QUICK).run()
        if thorough and fit.n <= MANY_OBSERVATIONS:
            _look_further(walk, np.random.default_rng(fit.search.seed))
        if moves == MOST_MOVES or (better := _better(fit, walk)) is None:
            break
        fit = better
    if fit is not first:
        message = (
            "Profiling found a better fit than the search did, and it is the one reported "
            f"(objective {show(fit.objective, 6)}, from {show(first.objective, 6)}). A still "
            "better one may exist: try more --starts."
        )
        fit = replace(fit, warnings=(*fit.warnings, Notice("better-optimum", message)))
    return fit, walk


def _better(fit: Fit, walk: Walk) -> Fit | None:
    contour, problem = walk.contour, fit._problem
    best = walk.found.taken(np.argsort(walk.found.loss)[:1])
    if not best.loss[0] < contour.loss - BETTER * contour.gap:
        return None
    finished = Points(*descend(problem, best.x)[:2])
    x = (finished if contour.admissible(finished)[0] else best).x
    loss = float(problem.loss(x, accuracy=EXACT)[0])
    if not loss < fit._loss:
        return None
    within = problem.objective.value(loss + BETTER * contour.gap)
    hits = int(np.less_equal(fit.search.objectives, within).sum())
    # A small gain is the same valley, followed further.
    search = fit.search if fit._loss - loss < 0.05 * contour.gap else replace(fit.search, hits=hits)
    estimates = bare_estimates(problem, x[0])
    return replace(fit, _x=x[0], _loss=loss, search=search, estimates=estimates)


def _look_further(walk: Walk, rng: np.random.Generator) -> None:
    """A walk follows one valley. Look for others, and resume from any that lead further."""
    contour, problem = walk.contour, walk.contour.problem
    starts = problem.space.starts(SCOUTS, rng)
    starts = np.where(rng.random(starts.shape) < 0.5, starts, contour.home.x)
    x = descend(problem, starts, accuracy=ROUGH, iterations=30, gain=contour.gain(0.01)).x
    scouts = Points(x, problem.loss(x))
    walk.offer(scouts.taken(contour.admissible(scouts)))
    for _ in range(MOST_CHALLENGES):
        before = walk.run().ends.copy()
        walk.offer(_challengers(walk, rng))
        if np.array_equal(walk.run().ends, before):
            return


def _challengers(walk: Walk, rng: np.random.Generator) -> Points:
    """The refits just beyond each end, from other points of the region, that fall inside it."""
    rays = np.repeat(np.flatnonzero(walk.outcome != Outcome.OPEN), CHALLENGERS)
    if not len(rays):
        return walk.found.taken(slice(0))
    starts = walk.inner.x[rng.integers(len(walk.which), size=len(rays))]
    # One of each ray's own, with whatever has run off along the way brought back.
    own, home = walk.inner.x[rays[::CHALLENGERS]], walk.contour.home.x
    starts[::CHALLENGERS] = np.where(abs(own - home) > 2, home, own)
    beyond = (walk.ends + 0.02 * (walk.ends - walk.origin))[rays]
    assert isinstance(walk.quantities, Parameters)
    found = walk.quantities.held(starts, walk.which[rays], beyond, 1e-3)
    return found.taken(walk.contour.admissible(found))
