"""The time between the peaks of sampled curves."""

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.cache import kernel

# Wiggles below this share of a curve's level are the solver's, not the model's.
NOISE = 1e-5


def median_periods(states: Array, ripple: float) -> Array:
    """For curves ``[set, time, state]`` at even times, the median number of steps between peaks.

    A rise or fall of less than ``ripple`` times the curve's range makes no peak. A curve with
    fewer than two peaks gives infinity.
    """
    curves = np.ascontiguousarray(states.transpose(0, 2, 1)).reshape(-1, states.shape[1])
    least = np.maximum(ripple * np.ptp(curves, axis=1), NOISE * abs(curves).max(axis=1))
    gaps, counts = np.full(curves.shape, np.inf), np.zeros(len(curves), dtype=np.int64)
    _gaps(curves, least, gaps, counts)
    gaps = np.sort(gaps[:, : counts.max(initial=0) + 1], axis=1)
    rows = np.arange(len(curves))
    middle = (gaps[rows, np.maximum(counts - 1, 0) // 2] + gaps[rows, counts // 2]) / 2
    return middle.reshape(len(states), -1)


@kernel
def _gaps(curves: Array, least: Array, gaps: Array, counts: Array) -> None:
    for row in range(len(curves)):
        x, extreme, rising, last = curves[row], 0, False, -1.0
        for k in range(1, len(x)):
            if (x[k] > x[extreme]) == rising:
                extreme = k
            elif abs(x[k] - x[extreme]) > least[row]:
                if rising:
                    # The top of the parabola through the highest point and its neighbours.
                    before, top, behind = x[extreme - 1], x[extreme], x[extreme + 1]
                    peak = extreme + 0.5 * (before - behind) / (before - 2 * top + behind)
                    if last >= 0:
                        gaps[row, counts[row]] = peak - last
                        counts[row] += 1
                    last = peak
                extreme, rising = k, not rising
