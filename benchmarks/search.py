"""How often the default search does as well as a local fit that starts at the truth.

python benchmarks/search.py [PROBLEMS] [PROBLEMS FOR DIFFERENTIAL EVOLUTION] [FIRST SEED]
"""

import sys
import time

import lmfit
import numpy as np
from problems import RANGES, Case, case

import odefit
from odefit.estimation.best import best_fit
from odefit.estimation.search import SearchOptions
from odefit.series.design import Design
from odefit.series.problem import SeriesProblem
from odefit.series.study import Study

SLACK = 1e-3


def from_the_truth(problem: Case) -> odefit.Fit:
    options = {"objective": problem.objective, "intervals": "wald", "jobs": 1}
    try:
        return odefit.fit(problem.model, problem.data, start=problem.truth, starts=1, **options)
    except odefit.ComputationError:
        # The local fit drifted to an aliased optimum: the truth itself is then the mark.
        return odefit.fit(problem.model, problem.data, fix=problem.truth, **options)


def evolution(local: odefit.Fit, seed: int) -> float:
    """lmfit's differential evolution, on odefit's solver, in a box round the truths."""
    problem, box = local._problem, lmfit.Parameters()
    for name in problem.space.free:
        low, high = np.log(RANGES[name]) + np.log([0.1, 1 if name == "z" else 10])
        box.add(name, (low + high) / 2, min=low, max=high)

    def loss(at: lmfit.Parameters) -> float:
        values = np.exp([[at[name].value for name in problem.space.free]])
        return min(float(problem.loss(problem.space.coordinates(values))[0]), 1e30)

    options = {"seed": seed, "nan_policy": "propagate", "calc_covar": False, "max_nfev": 60_000}
    return loss(lmfit.minimize(loss, box, method="differential_evolution", **options).params)


def main(count: int = 460, sampled: int = 23, first: int = 0) -> None:
    ours, theirs = [], []
    for seed in range(first, first + count):
        problem = case(seed)
        local = from_the_truth(problem)
        mark = local.objective * (1 + SLACK)
        began = time.process_time()
        # The search alone: the profiles of a default fit can only improve on it.
        fit = best_fit(from_scratch(problem), SearchOptions(jobs=1))
        ours.append((fit.objective <= mark, time.process_time() - began))
        if fit.objective > mark:
            warned = any(notice.code == "few-hits" for notice in fit.warnings)
            print(
                f"missed {seed} ({problem}): {fit.objective:.5g} against {local.objective:.5g}, "
                f"{fit.search.hits} of {fit.search.starts} starts{', warned' * warned}"
            )
        if len(theirs) < sampled:
            began = time.process_time()
            theirs.append((evolution(local, seed) <= mark, time.process_time() - began))
    for name, rows in (
        ("odefit", ours),
        ("odefit, the sample", ours[:sampled]),
        ("differential_evolution", theirs),
    ):
        if rows:
            found, seconds = np.array(rows).T
            print(
                f"{name}: {found.sum():.0f} of {len(found)} ({found.mean():.1%}); seconds: "
                f"median {np.median(seconds):.2f}, most {seconds.max():.1f}"
            )


def from_scratch(problem: Case):
    study = Study(problem.model, problem.data, Design(objective=problem.objective), {})
    return SeriesProblem(study)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
