"""Warnings about what can pass for interference in monitoring data."""

from collections.abc import Iterator

import numpy as np

from odefit.base.errors import Notice
from odefit.estimation.checks import CLEAR, rank_correlation
from odefit.feeding.null_check import SIGNIFICANT, NullCheck
from odefit.feeding.recovered import Recovered


def mimics(seen: Recovered, check: NullCheck | None) -> Iterator[Notice]:
    """For a ranking that a predator-dependent response has won."""
    if check is None or check.p >= SIGNIFICANT:
        outcome = (
            f"The null check cannot rule that out here (p = {check.p:.2g})."
            if check
            else "The null check, which was not run, tells the two apart: see --null-draws."
        )
        message = (
            "P is in the denominator of Φ, so errors in counting the predators make Φ fall as P "
            f"rises, which looks like interference. {outcome}"
        )
        yield Notice("counting-error", message)
    growth = seen.steps.growth(seen.steps.samples.prey)
    known = np.isfinite(growth)
    if known.sum() < 2:
        return
    rho = rank_correlation(growth[known], seen.predators[known])
    if rho * np.sqrt(known.sum() - 1) < -CLEAR:
        message = (
            f"The prey fall during the steps that begin with many predators (ρ = {rho:.2f}), so "
            "those predators had less food than the first count suggests. That too looks like "
            "interference, and the null check does not cover it. odefit compare follows both "
            "populations between the samples."
        )
        yield Notice("long-steps", message)
