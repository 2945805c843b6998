"""The rations as feeding trials: each run is one trial, and its length is the unit of time."""

from collections.abc import Sequence

import numpy as np

from odefit.base.errors import ComputationError, Notice
from odefit.data.trials import Trials
from odefit.estimation.ranking import Comparison
from odefit.foraging.result import Outcome
from odefit.foraging.rules import Rules

# The usual shapes in prey, and the paper's two curves.
FOR_ONE_SCHOOL = ("linear", "holling2", "holling3", "ivlev", "donor-control", "smooth-hockey-stick")
# These differ from the above only where the number of fish varies.
FOR_SEVERAL = (
    "beddington-deangelis", "crowley-martin", "arditi-ginzburg", "ivlev-ratio", "tran-depletion",
)  # fmt: skip
# Two levels of food cannot show a shape, and AICc needs six runs for three parameters.
LEAST_LEVELS, LEAST_RUNS = 3, 6


def ranked(
    rules: Rules,
    outcomes: Sequence[Outcome],
    responses: str | Sequence[str] | None,
    seed: int,
    jobs: int | None,
) -> tuple[Comparison | None, Sequence[Notice]]:
    """The ranking and its warnings, or None and the reason."""
    from odefit.feeding.trials import fit_trials

    food, fish, rations = np.array([(o.run.food, o.run.fish, o.mean) for o in outcomes]).T
    if len(set(food) - {0}) < LEAST_LEVELS or np.count_nonzero(food) < LEAST_RUNS:
        return _unranked(
            f"the grid is too small. That takes {LEAST_LEVELS} levels of --food above 0, and "
            f"{LEAST_RUNS} runs among them. Add levels or --replicates."
        )
    if np.ptp(rations) == 0:
        return _unranked("the mean ration is the same in every run. Vary --food more widely.")
    if responses is None:
        responses = FOR_ONE_SCHOOL + (FOR_SEVERAL if np.ptp(fish) else ())
    trials = Trials(prey=food, predators=fish, rate=rations)
    try:
        comparison = fit_trials(trials, responses=responses, seed=seed, jobs=jobs)
    except ComputationError as error:
        return _unranked(str(error))
    return comparison, comparison.warnings


def _unranked(reason: str) -> tuple[None, list[Notice]]:
    return None, [Notice("not-fitted", f"No response was fitted: {reason}")]
