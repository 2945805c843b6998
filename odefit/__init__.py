"""Simulate predator-prey systems, fit them to data and rank the mechanisms.

The public API is what ``odefit.__all__`` and ``odefit.plot.__all__`` list. Each name is imported
on first use, so that ``odefit --help`` pays for no numerical library.
"""

import importlib
from typing import Any

from odefit.base.version import VERSION as __version__  # noqa: F401

_HOMES = {
    "OdefitError": "base.errors",
    "InputError": "base.errors",
    "ComputationError": "base.errors",
    "System": "models.system",
    "PredatorPrey": "models.predator_prey",
    "FoodChain": "models.food_chain",
    "Series": "data.series",
    "Trials": "data.trials",
    "read_series": "data.read_series",
    "read_trials": "data.read_trials",
    "dataset": "data.datasets",
    "simulate": "dynamics.simulation",
    "equilibria": "dynamics.equilibria",
    "phase_plane": "dynamics.portrait",
    "bifurcation": "dynamics.diagram",
    "Fit": "estimation.fit",
    "Comparison": "estimation.ranking",
    "fit": "series.fitting",
    "compare": "series.fitting",
    "profile": "uncertainty.profiles",
    "bootstrap": "uncertainty.resampling",
    "sample": "uncertainty.posterior",
    "slices": "uncertainty.slicing",
    "bands": "uncertainty.bands",
    "recovery": "uncertainty.selection",
    "fit_trials": "feeding.trials",
    "kdd": "feeding.monitoring",
    "forage": "foraging.experiment",
    "by_group": "studies.batches.running",
    "load": "studies.saved",
    "run_scenario": "studies.scenario.running",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module("odefit.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'odefit' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"odefit.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "plot"]
