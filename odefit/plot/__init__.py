"""Figures. Each function draws on the Axes given, or on new ones, returns them and never shows."""

from odefit.plot import fits, foraging, monitoring, series_exhibits, simulation  # noqa: F401  (they register their exhibits)
from odefit.plot.diagram import bifurcation
from odefit.plot.explorer import explore
from odefit.plot.portrait import phase_plane
from odefit.plot.ranking_chart import ranking
from odefit.plot.responses import isoclines, isotrophs, response, surface
from odefit.plot.series import trajectory
from odefit.plot.series_orbit import orbit
from odefit.plot.trials_curves import trials
from odefit.plot.uncertainty_checks import residuals, starts
from odefit.plot.uncertainty_curves import profile, slices
from odefit.plot.uncertainty_draws import pair, recovery

__all__ = [
    "bifurcation",
    "explore",
    "isoclines",
    "isotrophs",
    "orbit",
    "pair",
    "phase_plane",
    "profile",
    "ranking",
    "recovery",
    "residuals",
    "response",
    "slices",
    "starts",
    "surface",
    "trajectory",
    "trials",
]
