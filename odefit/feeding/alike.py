"""Responses that draw the same curves when there is only one predator density.

The test is numerical, so it serves any formula: two responses are alike if they have equally many
parameters that matter, and one can reproduce a typical curve of the other.
"""

from collections.abc import Sequence

import numpy as np

from odefit.base.arrays import Array
from odefit.estimation.descent import descend
from odefit.estimation.normal import LeastSquares
from odefit.feeding.evidence import Evidence
from odefit.feeding.problem import ResponseProblem
from odefit.models.expression import names
from odefit.models.formula import parse
from odefit.series.starts import typical_size

# Curves are compared over these multiples of the typical prey density.
SPAN = np.geomspace(0.02, 50, 40)
STARTS = 24
# Relative differences below this are rounding.
SAME = 1e-6


def uses_predators(formula: str) -> bool:
    return "P" in names(parse(formula))


def look_alikes(problems: Sequence[ResponseProblem]) -> dict[str, str]:
    """For each response that a plainer one can stand for, the name of that one."""
    if np.ptp(problems[0].evidence.predators) > 0:
        return {}
    distinct: list[tuple[ResponseProblem, int]] = []
    found = {}
    for problem in sorted(problems, key=lambda p: (len(p.space.free), uses_predators(p.model))):
        points, curve, freedom = _typical_curve(problem)
        rivals = (other for other, own in distinct if own == freedom > 0)
        rivals = (r for r in rivals if uses_predators(r.model) or uses_predators(problem.model))
        if twin := next((r for r in rivals if _reproduces(r, points, curve)), None):
            found[problem.name] = twin.name
        else:
            distinct.append((problem, freedom))
    return found


@np.errstate(all="ignore")
def _typical_curve(problem: ResponseProblem) -> tuple[Array, Array, int]:
    """Some densities, the intake at them, and the number of ways in which that can be varied."""
    space, seen = problem.space, problem.evidence
    points = np.column_stack(np.broadcast_arrays(typical_size(seen.prey) * SPAN, seen.predators[0]))
    # Off the centre, where an exponent of exactly 1 or two equal terms make a special case.
    values = space.values(space.inside(space.centre + np.linspace(0.1, 0.3, len(space.free)))[None])
    found = problem.intake(values, points, derivatives=True)[0]
    curve, slopes = found[:, 0], found[:, 1:] @ space.chain(values)[0]
    if not (np.isfinite(found).all() and curve.any() and space.free):
        return points, curve, 0
    return points, curve, int(np.linalg.matrix_rank(slopes / abs(curve).max(), SAME))


def _reproduces(problem: ResponseProblem, points: Array, curve: Array) -> bool:
    weights = 1 / (abs(curve) + np.median(abs(curve[curve != 0])))
    objective = LeastSquares("plain", curve, np.zeros(len(curve), dtype=np.int64), weights)
    prey, predators = points.T
    copy = ResponseProblem(problem.part, Evidence(prey, predators, objective), problem.declared)
    starts = copy.space.starts(STARTS, np.random.default_rng(0))
    return bool(descend(copy, starts, iterations=40).loss.min() < SAME**2 * len(curve))
