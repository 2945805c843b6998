"""What is asked of a fit or a ranking once it is found: draws, slices, bands and recovery."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.base.result import Result
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison
from odefit.studies.commands import models
from odefit.studies.commands import options as o
from odefit.studies.commands.subject import study_of, times_until
from odefit.studies.commands.table import among
from odefit.uncertainty.bands import bands
from odefit.uncertainty.resampling import bootstrap
from odefit.uncertainty.selection import ranked_fits, recovery
from odefit.uncertainty.slicing import slices
from odefit.uncertainty.workflow import with_extra, with_intervals

FORECAST_POINTS = 201
_DRAWN = ("bootstrap", "mcmc")
_TUNING = ("draws", "resample", "prior")


def fitted(fitter: Callable[..., Any], options: Mapping[str, Any]) -> Result:
    """Call ``fitter`` with the keywords that every kind of fit shares, then do the rest."""
    _refuse_idle(options)
    keywords = among(options, o.SEARCH, o.WORK) | models.constraints(options)
    tuned = options.get("intervals") in _DRAWN and any(name in options for name in _TUNING)
    if "intervals" in options:
        keywords["intervals"] = "profile" if tuned else options["intervals"]
    result = fitter(**keywords)
    if tuned:
        result = _drawn(result, options) if isinstance(result, Fit) else _all_drawn(result, options)
    best = result if isinstance(result, Fit) else result.best
    if "slices" in options:
        vary = None if options["slices"] == {"all": None} else options["slices"]
        result = with_extra(result, slices(best, vary=vary, **_some(options, "points")))
    if options.get("bands") or "until" in options:
        at = _forecast_times(best, options) if "until" in options else None
        result = with_extra(result, bands(best, at, **_some(options, "draws", "seed")))
    if options.get("recovery"):
        result = with_extra(result, recovery(result, **_some(options, "draws", "seed", "jobs")))
    return result


def _some(options: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _refuse_idle(options: Mapping[str, Any]) -> None:
    intervals = options.get("intervals")
    if intervals != "mcmc":
        models.refuse(options, ("prior",), "only --intervals mcmc has priors")
    if intervals != "bootstrap":
        models.refuse(options, ("resample",), "only --intervals bootstrap resamples")
    drawing = intervals in _DRAWN or _some(options, "bands", "until", "recovery")
    if "draws" in options and not drawing:
        raise InputError("--draws does nothing without --intervals bootstrap or mcmc, or --bands.")


def _drawn(fit: Fit, options: Mapping[str, Any]) -> Fit:
    return with_intervals(fit, options["intervals"], **_some(options, *_TUNING, "seed", "jobs"))


def _all_drawn(comparison: Comparison, options: Mapping[str, Any]) -> Comparison:
    """Each fit with the intervals asked for. A prior holds in each model that has its parameter."""
    named = {name for fit in comparison.fits for name in fit.estimates}

    def drawn(fit: Fit) -> Fit:
        # A name that no model has is passed on: it is an error scale, or a mistake to be told.
        foreign = named - set(fit.estimates)
        prior = {name: law for name, law in options.get("prior", {}).items() if name not in foreign}
        return _drawn(fit, {**options, "prior": prior})

    fits = tuple(map(drawn, comparison.fits))
    new = [notice for notice in fits[0].warnings if notice not in comparison.best.warnings]
    comparison = replace(comparison, fits=fits, warnings=(*comparison.warnings, *new))
    if options["intervals"] != "bootstrap" or len(ranked_fits(comparison)) < 2:
        return comparison
    wins = bootstrap(comparison, **_some(options, "draws", "resample", "seed", "jobs"))
    return with_extra(comparison, wins)


def _forecast_times(fit: Fit, options: Mapping[str, Any]) -> Array:
    """From the time by which every experiment has begun."""
    first = max(each.start for each in study_of(fit).experiments)
    return times_until(first, options["until"], options.get("points", FORECAST_POINTS))
