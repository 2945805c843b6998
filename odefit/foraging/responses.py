"""The rations as feeding trials: each run is one trial, and its length is the unit of time."""

from collections.abc import Sequence

import numpy as np

from odefit.base.errors import ComputationError, Notice
from odefit.data.trials import Trials
from odefit.estimation.ranking import Comparison
from odefit.feeding.responses import response_names
from odefit.feeding.trials import fit_trials
from odefit.foraging.result import Outcome
from odefit.models.catalogue import DEFAULT_RESPONSES
from odefit.models.parts import response

# Each set has the paper's two curves. With one number of fish its hockey stick is Holling's type I,
# and nothing can be said of interference.
FOR_ONE_SCHOOL = ("linear", "holling1", "holling2", "holling3", "ivlev", "smooth-hockey-stick")
FOR_SEVERAL = (
    *DEFAULT_RESPONSES,
    *("ivlev", "ivlev-ratio", "tran-depletion", "donor-control", "smooth-hockey-stick"),
)
# Two levels of food cannot show a shape, and AICc needs six runs for three parameters.
LEAST_LEVELS, LEAST_RUNS = 3, 6
_ONE_SCHOOL = Notice(
    "one-predator-density",
    "Every run has the same number of fish, so the ranking cannot show how the ration depends on "
    "that number. To see it, give --fish several values.",
)


def candidates(typed: str | Sequence[str] | None, schools: int) -> list[str]:
    """The responses to fit. They are read now, so that a misspelt one does not waste the runs."""
    names = response_names(typed, FOR_SEVERAL if schools > 1 else FOR_ONE_SCHOOL)
    for name in names:
        response(name)
    return names


def ranked(
    outcomes: Sequence[Outcome], responses: Sequence[str], seed: int, jobs: int | None
) -> tuple[Comparison | None, Sequence[Notice]]:
    """The ranking and its warnings, or None and the reason."""
    food, fish, rations = np.array([(o.run.food, o.run.fish, o.mean) for o in outcomes]).T
    if len(set(food) - {0}) < LEAST_LEVELS or np.count_nonzero(food) < LEAST_RUNS:
        return _unranked(
            f"the grid is too small. That takes {LEAST_LEVELS} levels of --food above 0, and "
            f"{LEAST_RUNS} runs among them. Add levels or --replicates."
        )
    if np.ptp(rations) == 0:
        return _unranked("the mean ration is the same in every run. Vary --food more widely.")
    note = "Each run is one trial. Its rate is the mean ration, so the unit of time is one run."
    trials = Trials(prey=food, predators=fish, rate=rations, source="simulated runs", notes=(note,))
    try:
        comparison = fit_trials(trials, responses=responses, seed=seed, jobs=jobs)
    except ComputationError as error:
        return _unranked(str(error))
    # Its remedy for growing errors is --objective, which a simulation does not take.
    notices = [notice for notice in comparison.warnings if notice.code != "growing-errors"]
    return comparison, [_ONE_SCHOOL if n.code == _ONE_SCHOOL.code else n for n in notices]


def _unranked(reason: str) -> tuple[None, list[Notice]]:
    return None, [Notice("not-fitted", f"No response was fitted: {reason}")]
