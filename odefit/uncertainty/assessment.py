"""A fit with its standard errors, intervals and verdicts."""

from dataclasses import replace

import numpy as np

from odefit.estimation.estimate import FIXED, Estimate
from odefit.estimation.fit import Fit
from odefit.uncertainty import verdicts
from odefit.uncertainty.intervals import of_dependents, of_parameters
from odefit.uncertainty.quantities import dependent_values
from odefit.uncertainty.survey import survey
from odefit.uncertainty.walk import Walk

# The warnings that an assessment makes afresh.
OWN_CODES = ("unbounded", "unidentifiable", "at-bound", "profile-cut")
# Signs of a rough surface: these warnings, or more open ends than K → ∞ and h → 0 account for.
ROUGH_CODES, ROUGH_ENDS = ("profile-cut", "poor-fit", "few-hits"), 3
KNIFE_EDGE = "knife-edge"


def assess(fit: Fit, wald: bool, thorough: bool = False) -> tuple[Fit, Walk | None]:
    """Wald or profile intervals. Either way the profiles say which ends exist.

    For Wald's they are coarse, unless ``thorough``.
    """
    with np.errstate(all="ignore"):
        fit, walk = survey(fit, thorough=thorough or not wald)
        problem, warnings = fit._problem, [w for w in fit.warnings if w.code not in OWN_CODES]
        if walk is None:
            found = _without_errors(fit)
        else:
            free = of_parameters(walk, wald)
            found = verdicts.estimates(problem, free)
            found |= verdicts.estimates(problem, of_dependents(walk, free, wald))
            warnings += verdicts.notices(problem, free)
    if _warns(fit, KNIFE_EDGE):
        found = {name: _on_a_knife_edge(estimate) for name, estimate in found.items()}
    assessed = replace(
        fit,
        estimates={name: found.get(name, bare) for name, bare in fit.estimates.items()},
        derived={name: each for name, each in found.items() if name not in fit.estimates},
        intervals="wald" if wald else "profile",
        warnings=tuple(warnings),
        _walk=None if wald else walk,
        _draws=None,
    )
    return assessed, walk


def rechecked(fit: Fit) -> Fit:
    """Coarse profiles follow one valley, and may close an end too soon if the surface is rough."""
    free = [fit.estimates[name] for name in fit._problem.space.free]
    missing = sum(estimate.interval.count(None) for estimate in free)
    rough = missing >= ROUGH_ENDS or _warns(fit, *ROUGH_CODES)
    if not rough or fit.intervals != "wald" or _warns(fit, KNIFE_EDGE):
        return fit
    return assess(fit, wald=True, thorough=True)[0]


def _warns(fit: Fit, *codes: str) -> bool:
    return any(notice.code in codes for notice in fit.warnings)


def _on_a_knife_edge(estimate: Estimate) -> Estimate:
    """The profiles there measure the width of the edge, and not what the data allow."""
    if estimate.arbitrary or estimate.status == FIXED:
        return estimate
    verdict = "The fit lies on a knife edge, so no interval would mean anything."
    return Estimate(estimate.value, verdict=verdict)


def _without_errors(fit: Fit) -> dict[str, Estimate]:
    """For a fit with nothing free, or with no observation to spare."""
    values = {name: fit.values[name] for name in fit._problem.space.free}
    dependents = dependent_values(fit._problem, fit._x[None])
    values |= {name: float(v[0]) for name, v in dependents.items() if np.isfinite(v[0])}
    if not len(fit._x):
        return {name: Estimate(value, status=FIXED) for name, value in values.items()}
    verdict = "No observation is left over to measure the error by, so nothing has an interval."
    return {name: Estimate(value, verdict=verdict) for name, value in values.items()}
