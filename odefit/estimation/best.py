"""From a problem to its best fit, with the warnings that the search gives cause for."""

import numpy as np

from odefit.base.errors import InputError, Notice
from odefit.base.result import show
from odefit.estimation import methods
from odefit.estimation.estimate import FIXED, Estimate
from odefit.estimation.fit import Fit, Search
from odefit.estimation.problem import EXACT, Problem
from odefit.estimation.search import ENOUGH_HITS, Optimum, SearchOptions, search


def best_fit(problem: Problem, options: SearchOptions) -> Fit:
    """The fit's values and scores. ``uncertainty.workflow`` adds the intervals and diagnoses."""
    method = options.method and methods.method_name(options.method)
    n, p = problem.objective.n, len(problem.space.free)
    if n < max(p, 1):
        raise InputError(
            f"There are fewer observations ({n}) than free parameters ({p}) in {problem.name}. "
            "Fix some with --fix, choose a simpler model, or add data."
        )
    found = search(problem, options)
    if method and p:
        x = methods.finish(problem, found.x, method, options.seed)[None]
        loss = float(problem.loss(x, accuracy=EXACT)[0])
        if loss <= found.loss and problem.admissible(problem.space.values(x))[0]:
            found = found._replace(x=x[0], loss=loss)
    ends = tuple(np.asarray(problem.objective.value(found.ends)).tolist())
    record = Search(len(ends), found.hits, options.seed, method, ends)
    notices = tuple(_notices(problem, found))
    return Fit(
        problem, found.x, found.loss, record, bare_estimates(problem, found.x), warnings=notices
    )


def bare_estimates(problem: Problem, x: np.ndarray) -> dict[str, Estimate]:
    """The values at some coordinates, with nothing yet known of their errors."""
    values = zip(problem.space.names, problem.space.values(x[None])[0].tolist(), strict=True)
    return {
        name: Estimate(value, status=FIXED) if name in problem.space.fixed else Estimate(value)
        for name, value in values
    }


def _notices(problem: Problem, found: Optimum) -> list[Notice]:
    notices = []
    if found.creeping:
        message = (
            "The fit lies on a knife edge, where a tiny change in a parameter changes the curves a "
            "lot. The objective may fall a little further, and the values are not to be trusted. "
            "The model may not suit these data; --bound or --fix can keep it off the edge."
        )
        notices.append(Notice("knife-edge", message))
    if found.hits < ENOUGH_HITS and problem.space.free:
        message = (
            f"Only {found.hits} of {len(found.ends)} starts reached this fit, so a better one may "
            "exist. Try more --starts or another --seed, or narrow the search with --bound."
        )
        notices.append(Notice("few-hits", message))
    if found.aliased is not None:
        message = (
            f"A fit with a better objective ({show(problem.objective.value(found.aliased), 3)}) "
            "was set aside as aliased: it threads cycles between the samples, which cannot show "
            "them. --allow-aliasing accepts such fits."
        )
        notices.append(Notice("aliased", message))
    return notices
