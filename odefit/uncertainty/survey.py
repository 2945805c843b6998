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
from odefit.uncertainty.quantities import BEYOND, HORIZON, Parameters
from odefit.uncertainty.walk import QUICK, THOROUGH, Outcome, Walk

# A fit is better if it gains this share of the gap.
BETTER = 0.005
MOST_MOVES = 4
# Fresh starts in search of other valleys within the region, and further starts for each end.
SCOUTS, CHALLENGERS = 64, 4
MOST_CHALLENGES, LIMIT_ITERATIONS = 2, 12
# With more observations than this the region is too small to hold a second valley.
MANY_OBSERVATIONS = 2000
# Then, too, a coordinate whose standard error is below this is bounded, with no need to probe.
SHARP = 0.02


def survey(fit: Fit, thorough: bool) -> tuple[Fit, Walk | None]:
    """The fit, moved if need be, and its profiles: None if it has none."""
    first, walk = fit, None
    for moves in range(MOST_MOVES + 1 if len(fit._x) else 0):
        contour = Contour.around(fit, quick=not thorough)
        if not np.isfinite(contour.gap):
            break
        walk = Walk(Parameters(contour), THOROUGH).run() if thorough else quick_walk(contour)
        if fit.n <= MANY_OBSERVATIONS:
            _try_limits(walk)
            if thorough:
                _look_further(walk, np.random.default_rng(fit.search.seed))
        _doubt_far_ends(walk)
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


def quick_walk(contour: Contour) -> Walk:
    """Profiles just good enough to say which ends exist, and whether Wald's are near them."""
    walk = Walk(Parameters(contour), QUICK)
    if contour.problem.objective.n > MANY_OBSERVATIONS:
        errors = contour.covariance.errors()[walk.which]
        ends = contour.x[walk.which] + walk.sign * contour.reach * errors
        sharp = (errors < SHARP) & (walk.sign * ends < walk.sign * walk.horizon)
        walk.settle(sharp, Outcome.CLOSED, ends[sharp])
    return walk.run()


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


def _try_limits(walk: Walk) -> None:
    """Fit the simpler models that lie at a parameter's limit: one may be good beyond a barrier.

    A last row goes to all the limits that are open at once, which may free a derived quantity.
    """
    contour, names = walk.contour, walk.quantities.names
    ends = [
        f"{names[i]}→{'∞' if s > 0 else '0'}" for i, s in zip(walk.which, walk.sign, strict=True)
    ]
    known, is_open = np.isin(ends, list(contour.problem.limits)), walk.outcome == Outcome.OPEN
    groups = [[ray] for ray in np.flatnonzero(known & ~is_open).tolist()]
    if len(together := np.flatnonzero(known & is_open).tolist()) > 1:
        groups.append(together)
    if not groups:
        return
    x, held = (
        np.repeat(contour.home.x, len(groups), axis=0),
        np.zeros((len(groups), len(names)), bool),
    )
    for row, rays in enumerate(groups):
        x[row, walk.which[rays]], held[row, walk.which[rays]] = walk.horizon[rays], True
    found = contour.refitted(x, held, QUICK.share, LIMIT_ITERATIONS)
    if (inside := contour.admissible(found)).any():
        walk.offer(found.taken(inside))
        walk.run()


def _doubt_far_ends(walk: Walk) -> None:
    """A long, level profile that rises only at an absurd size has met the solver's limits."""
    space = walk.contour.problem.space
    wide = np.repeat(np.diff(walk.ends)[::2] > BEYOND, 2) & space.logarithmic[walk.which]
    absurd = walk.sign * (walk.ends - space.centre[walk.which]) > HORIZON
    rays = np.flatnonzero(wide & absurd & (walk.outcome == Outcome.CLOSED))
    walk.settle(rays, Outcome.BROKEN, walk.ends[rays])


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
