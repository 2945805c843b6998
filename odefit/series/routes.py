"""Easier problems that lead to the best fit of a series.

One trajectory through many cycles has a narrow basin: a small error in the period puts it out of
phase. Pulling the trajectory part of the way to each observation keeps it in phase and widens the
basin; the pull is then relaxed. Fitting a growing prefix does the same by other means.
"""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.series.observations import Observations
from odefit.series.starts import time_scale
from odefit.series.study import Study

# Up to this many sample times the search runs on all the data.
SKETCH_TIMES, FILTER_SKETCH_TIMES = 400, 120
SAMPLES_PER_TIME_SCALE = 4
GROWTH = 4


class Easing(NamedTuple):
    # The rate at which trajectories forget their past, per time scale of the data.
    pull: float = 0.0
    # The share of each experiment's duration that is fitted.
    prefix: float = 1.0


ROUTES = (
    (),
    (Easing(pull=1.0), Easing(pull=0.25), Easing(pull=0.06)),
    (Easing(prefix=0.25), Easing(prefix=0.5)),
    (Easing(pull=0.3), Easing(pull=0.06)),
)


def early(study: Study, seen: Observations, share: float) -> Array:
    """A mask for the first share of each experiment, and at least its first five samples."""
    ends = [
        max(e.start + share * np.ptp(e.sampled), e.sampled[:5].max()) for e in study.experiments
    ]
    return seen.time <= np.array(ends)[seen.experiment]


def sketch_masks(study: Study) -> list[Array]:
    """For a long series: masks of the fitted observations, from a few hundred times up."""
    seen, most = study.fitted, FILTER_SKETCH_TIMES if study.design.noise == "both" else SKETCH_TIMES
    longest = max(study.experiments, key=lambda experiment: len(experiment.sampled))
    if len(longest.sampled) <= 1.5 * most:
        return []
    # The rank of each observation's time among its own population's.
    rank = np.empty(len(seen.time), dtype=np.int64)
    for i, c in np.unique(np.array([seen.experiment, seen.channel]), axis=1).T:
        own = (seen.experiment == i) & (seen.channel == c)
        rank[own] = np.unique(seen.time[own], return_inverse=True)[1]
    resolving = time_scale(study.seen) / (SAMPLES_PER_TIME_SCALE * longest.gap)
    stride = int(np.clip(resolving, 1, -(-len(longest.sampled) // most)))
    stride = stride if study.design.noise == "observation" else 1
    masks: list[Array] = []
    count = most
    while count * stride < len(longest.sampled) or (stride > 1 and not masks):
        masks.append((rank % stride == 0) & (rank < count * stride))
        count *= GROWTH
    return masks
