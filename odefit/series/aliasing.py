"""Whether a trajectory cycles faster than the samples can show."""

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.peaks import median_periods
from odefit.estimation.problem import Accuracy
from odefit.series.run import Run
from odefit.series.study import Study

# A fit is aliased when a state's median time between peaks is below this many median gaps
# between samples, ignoring ripples under this share of its range.
LEAST_PERIOD, RIPPLE = 2.0, 0.01
# Not a whole number, so that a cycle which is locked to the samples is not locked to this grid.
POINTS_PER_GAP = 8.37
# A long series is judged by its beginning.
MOST_GAPS = 1000
ROWS_AT_ONCE = 256
_ACCURACY = Accuracy(1e-6, 12)


class AliasTest:
    def __init__(self, study: Study) -> None:
        self._runs = []
        for i, experiment in enumerate(study.experiments):
            if len(experiment.sampled) > 1:
                gaps = min(np.ptp(experiment.sampled) / experiment.gap, MOST_GAPS)
                steps = np.arange(int(gaps * POINTS_PER_GAP) + 1) / POINTS_PER_GAP
                self._runs.append(Run(study, i, experiment.start + experiment.gap * steps))

    def __call__(self, values: Array) -> Array:
        """Which rows are aliased."""
        aliased = np.zeros(len(values), dtype=bool)
        for first in range(0, len(values), ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            for run in self._runs:
                states = run.solve(values[rows], _ACCURACY).states[:, run.stops]
                periods = median_periods(np.nan_to_num(states), RIPPLE)
                aliased[rows] |= periods.min(axis=1) < LEAST_PERIOD * POINTS_PER_GAP
        return aliased
