"""Checks of residuals that every kind of fit can use."""

from collections.abc import Iterator

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.estimation.objective import Objective, Prediction

# Standard errors beyond which a pattern is not chance: 1% on one side.
CLEAR = 2.33
OVERDISPERSED = 1.5


def ranks(values: Array) -> Array:
    """Ranks from 1, with ties sharing their mean."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[place]


def rank_correlation(a: Array, b: Array) -> float:
    """Spearman's ρ; NaN if either does not vary."""
    with np.errstate(all="ignore"):
        return float(np.corrcoef(ranks(a), ranks(b))[0, 1])


def overdispersion(
    objective: Objective, prediction: Prediction, p: int, remedy: str
) -> Iterator[Notice]:
    """A warning if counts scatter more than their likelihood allows, by Pearson's χ²."""
    terms, spare = objective.terms(objective.observed[None], prediction), objective.n - p
    ratio = np.nansum(terms.slope**2 / terms.weight) / max(spare, 1)
    if spare > 0 and ratio > max(OVERDISPERSED, 1 + CLEAR * np.sqrt(2 / spare)):
        message = (
            f"The counts vary {ratio:.3g} times as much as a {objective.name} distribution allows, "
            f"so the intervals and any ranking are too confident. Use --objective {remedy}."
        )
        yield Notice("overdispersed", message)
