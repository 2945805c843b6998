"""Whether plain least squares suits a set of trials."""

from collections.abc import Iterator

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.estimation.checks import CLEAR, rank_correlation

# A weaker rank correlation of the residuals' size with the fitted value does little harm.
STRONG = 0.3


def growing_errors(observed: Array, fitted: Array, consequence: str) -> Iterator[Notice]:
    """Rates usually scatter in proportion to their size, and then the largest rule the fit."""
    if not np.ptp(fitted) or not np.ptp(misses := abs(observed - fitted)):
        return
    trend = rank_correlation(fitted, misses)
    if trend > STRONG and trend * np.sqrt(len(fitted)) > CLEAR:
        message = (
            "The residuals grow with the intake, which --objective plain does not allow for, so "
            f"{consequence}. Try --objective log or relative."
        )
        yield Notice("growing-errors", message)
