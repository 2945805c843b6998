"""The intake Φ that a series implies, given the predators' mortality and conversion.

This is the knowledge-and-data-driven (KDD) method of Nurieva et al. (2025).
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtr

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.base.result import show
from odefit.data.series import Series
from odefit.estimation.checks import rank_correlation
from odefit.estimation.normal import LeastSquares
from odefit.estimation.objective import Prediction
from odefit.feeding.evidence import Evidence
from odefit.feeding.problem import ResponseProblem
from odefit.feeding.steps import Steps, usable_steps

# Steps within this factor of the unit of time leave no doubt about which of the two is meant.
ABOUT_ONE_UNIT = 2.0
# Imputed steps are suspect if they hold this share of the misfit, and twice their due.
LARGE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Recovered(Evidence):
    """The observations are Φ, one for each of the ``steps``."""

    steps: Steps = field(kw_only=True)

    @property
    def unit(self) -> str:
        """The unit of time, as in "per month"."""
        return (self.data.time_unit or "unit of time").removesuffix("s")

    def columns(self) -> dict[str, Array]:
        """Each step: when it began, the populations then, and the series Φ, f and G."""
        samples, first, phi = self.steps.samples, self.steps.first, self.objective.observed
        f = phi / np.where(self.prey > 0, self.prey, np.nan)
        names = self.data.experiment
        own = {} if names is None else {"experiment": np.unique(names)[samples.experiment[first]]}
        return {
            **own,
            "time": samples.time[first],
            "prey": self.prey,
            "predators": self.predators,
            "phi": phi,
            "f": f,
            "G": self.steps.growth(samples.prey) + f * self.predators,
            "imputed": samples.imputed[first].any(axis=1) | samples.imputed[first + 1, 1],
        }


def recover(
    series: Series, mortality: float, conversion: float, max_step: float, impute: bool
) -> Recovered:
    steps = usable_steps(series, max_step, impute)
    samples = steps.samples
    phi = (steps.growth(samples.predators) + mortality) / conversion
    unit = (series.time_unit or "unit of time").removesuffix("s")
    note = (
        f"Rates are per {unit}: mortality {show(mortality)} per {unit}, and conversion "
        f"{show(conversion)}. The median step is {show(steps.median, 3)}."
    )
    return Recovered(
        samples.prey[steps.first], samples.predators[steps.first],
        LeastSquares("plain", phi, np.zeros(len(phi), dtype=np.int64), np.ones(len(phi))),
        data=series, notes=(*steps.notes, note),
        notices=(*steps.notices, *_doubts(phi, mortality, unit, steps.median)),
        settings={
            "mortality": mortality, "conversion": conversion, "max_step": max_step, "impute": impute
        },
        steps=steps,
    )  # fmt: skip


def _doubts(phi: Array, mortality: float, unit: str, step: float) -> list[Notice]:
    notices = []
    if not 1 / ABOUT_ONE_UNIT < step < ABOUT_ONE_UNIT:
        message = (
            f"--mortality {show(mortality)} was taken to be per {unit}, the series' own unit, "
            f"which is {show(mortality * step, 3)} for each step between samples. If you meant "
            "another unit, name it, as in --time-unit months."
        )
        notices.append(Notice("time-unit", message))
    if negative := int((phi < 0).sum()):
        message = (
            f"Φ is negative in {negative} of {len(phi)} steps, where the predators fell faster "
            f"than a mortality of {show(mortality)} per {unit} allows. No response can match those "
            "steps; they were kept. A greater --mortality may suit these data better."
        )
        notices.append(Notice("negative-intake", message))
    return notices


class MonitoringProblem(ResponseProblem):
    """A response fitted to Φ by least squares."""

    evidence: Recovered

    def points(self) -> dict[str, Array]:
        columns = self.evidence.columns()
        return {k: columns[k] for k in ("experiment", "time", "prey", "predators") if k in columns}

    def statistics(self, prediction: Prediction) -> dict[str, Any]:
        """The norm ‖Φ − g‖, and Spearman's ρ with the p of its two-sided t test."""
        phi, fitted, spare = self.objective.observed, prediction.mean[0], self.objective.n - 2
        rho = np.float64(rank_correlation(phi, fitted))
        with np.errstate(all="ignore"):
            p = 2 * stdtr(spare, -abs(rho) * np.sqrt(spare / (1 - rho * rho)))
        return {"norm": float(np.linalg.norm(phi - fitted)), "rho": float(rho), "p": float(p)}

    def diagnose(self, values: Array, prediction: Prediction) -> list[Notice]:
        notices, guessed = super().diagnose(values, prediction), self.evidence.columns()["imputed"]
        squares = self.objective.residuals(prediction)[0] ** 2
        share = squares[guessed].sum() / squares.sum()
        if share > max(LARGE_SHARE, 2 * guessed.mean()):
            message = (
                f"The {guessed.sum()} of {len(guessed)} steps that use an imputed value hold "
                f"{share:.0%} of the misfit, and may have pulled the estimates. Compare with "
                "--no-impute."
            )
            notices.append(Notice("imputed-misfit", message))
        return notices

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "problem": "monitoring", "time_unit": self.data.time_unit}

    def methods(self) -> list[str]:
        said = self.evidence.settings
        return [
            "The intake of one predator was recovered for each step between samples as "
            "Φ = (ΔP/(P·Δt) + α)/β, after Nurieva et al. (2025), with mortality "
            f"α = {show(said['mortality'])} per {self.evidence.unit} and conversion "
            f"β = {show(said['conversion'])}. Responses were fitted to Φ by least squares."
        ]
