"""Missing samples, filled in from the same month of other years."""

from datetime import date

import numpy as np

from odefit.base.arrays import Array
from odefit.data.series import Series
from odefit.data.time_units import SECONDS, conversion

# A month is filled in only if it is missing in no more than this many years running.
LONGEST_GAP = 2
# In months. Months differ in length, so the first of one may fall a little short of a whole number.
SLACK = 0.1


def months_of(series: Series) -> Array | None:
    """Each row's month, numbered from any one; None if the unit of time is unknown."""
    if series.time_unit not in SECONDS:
        return None
    days = date.fromisoformat(series.origin[:10]).day - 1 if series.origin else 0
    months = series.time * conversion(series.time_unit, "months")
    return np.floor(months + days * conversion("days", "months") + SLACK).astype(np.int64)


def imputed(values: Array, months: Array) -> Array:
    """The values, with gaps interpolated between the same month of the years before and after."""
    filled, known = values.copy(), ~np.isnan(values)
    sampled, place = np.unique(months[known], return_inverse=True)
    means = np.bincount(place, values[known]) / np.bincount(place)
    for month in np.unique(months[~known]):
        same = sampled % 12 == month % 12
        before, after = sampled[same & (sampled < month)], sampled[same & (sampled > month)]
        if len(before) and len(after) and after[0] - before[-1] <= 12 * (LONGEST_GAP + 1):
            ends = np.isin(sampled, (before[-1], after[0]))
            filled[~known & (months == month)] = np.interp(month, sampled[ends], means[ends])
    return filled
