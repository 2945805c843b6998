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
OWN_CODES = ("unbounded", "unidentifiable", "profile-cut")


def assess(fit: Fit, wald: bool) -> tuple[Fit, Walk | None]:
    """Wald or profile intervals. Either way the profiles say which ends exist."""
    with np.errstate(all="ignore"):
        fit, walk = survey(fit, thorough=not wald)
        problem, warnings = fit._problem, [w for w in fit.warnings if w.code not in OWN_CODES]
        if walk is None:
            found = _without_errors(fit)
        else:
            free = of_parameters(walk, wald)
            found = verdicts.estimates(problem, free)
            found |= verdicts.estimates(problem, of_dependents(walk, free, wald))
            warnings += verdicts.notices(problem, free)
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


def _without_errors(fit: Fit) -> dict[str, Estimate]:
    """For a fit with nothing free, or with no observation to spare."""
    values = {name: fit.values[name] for name in fit._problem.space.free}
    dependents = dependent_values(fit._problem, fit._x[None])
    values |= {name: float(v[0]) for name, v in dependents.items() if np.isfinite(v[0])}
    if not len(fit._x):
        return {name: Estimate(value, status=FIXED) for name, value in values.items()}
    verdict = "No observation is left over to measure the error by, so nothing has an interval."
    return {name: Estimate(value, verdict=verdict) for name, value in values.items()}
