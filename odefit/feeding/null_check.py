"""How often counting error alone would make a predator-dependent response win.

P is in the denominator of Φ, so a count that is too high lowers Φ just as interference would. The
check takes the real steps, lets the predators grow over each by the best prey-dependent response,
miscounts them at both ends, and fits every response again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from odefit.base import progress
from odefit.base.arrays import Array
from odefit.base.threads import in_parallel
from odefit.engine.function import with_gradient
from odefit.estimation.descent import descend
from odefit.estimation.fit import Fit
from odefit.estimation.normal import LeastSquares
from odefit.estimation.objective import Prediction, Terms
from odefit.estimation.problem import Accuracy
from odefit.feeding.alike import uses_predators
from odefit.feeding.problem import ResponseProblem, crossed
from odefit.feeding.recovered import Recovered

NULL_DRAWS = 200
# Norms that differ by less than this share are a tie: one response has turned into the other.
TIE = 1e-5
# Norms below this share of ‖Φ‖ are all perfect fits.
PERFECT = 1e-8
SIGNIFICANT = 0.05


@dataclass(frozen=True)
class NullCheck:
    """``wins`` is the share of the series in which a predator-dependent response came first, and
    ``p`` the chance that it would lead by as much as it does in the data."""

    draws: int
    response: str
    counting_error: float
    assumed: bool
    wins: float
    p: float

    def finding(self) -> str:
        origin = "all of its misfit" if self.assumed else "as given"
        judgement = (
            "That is more than counting error explains."
            if self.p < SIGNIFICANT
            else "So these data are no evidence of interference."
        )
        return (
            f"Null check: in {self.draws} series simulated with no interference ({self.response}) "
            f"and a counting error of {self.counting_error:.0%} ({origin}), a predator-dependent "
            f"response won anyway in {self.wins:.0%}. The chance of a lead as great as the one "
            f"here is p = {self.p:.2g}. {judgement}"
        )


def null_check(
    fits: Sequence[Fit], draws: int, counting_error: float | None, seed: int, jobs: int | None
) -> NullCheck | None:
    """``fits`` are best first. There is nothing to check unless both kinds are among them."""
    dependent = np.array([uses_predators(fit.model) for fit in fits])
    if dependent.all() or not dependent.any() or not draws:
        return None
    truth = fits[int(np.argmin(dependent))]
    series, error = _simulated(truth, draws, counting_error, np.random.default_rng(seed))
    losses = []
    with progress.task("Null check", len(fits)) as advance:
        for loss in in_parallel(lambda fit: _least_losses(fit, series, seed), list(fits), jobs):
            losses.append(loss)
            advance(1)
    leads = _lead(np.maximum(losses, perfect_loss(truth)), dependent)
    lead = _lead(np.maximum([fit.objective for fit in fits], perfect_loss(truth)), dependent)
    p = (1 + np.sum(leads >= lead - TIE)) / (1 + draws)
    wins = np.mean(leads > TIE)
    return NullCheck(draws, truth.name, error, counting_error is None, float(wins), float(p))


def perfect_loss(fit: Fit) -> float:
    """The sum of squares below which differences are rounding."""
    return float(PERFECT**2 * np.sum(fit._problem.objective.observed**2))


@np.errstate(all="ignore")
def _lead(losses: Array, dependent: Array) -> Array:
    """The share by which the best predator-dependent norm is below the best prey-dependent one."""
    ratio = losses[dependent].min(axis=0) / losses[~dependent].min(axis=0)
    return np.maximum(np.nan_to_num(1 - np.sqrt(ratio)), 0)


def _simulated(
    truth: Fit, draws: int, counting_error: float | None, rng: np.random.Generator
) -> tuple[Array, float]:
    """Rows of Φ followed by the counts of predators, and the counting error that they carry."""
    seen = cast(Recovered, cast(ResponseProblem, truth._problem).evidence)
    mortality, conversion = seen.settings["mortality"], seen.settings["conversion"]
    length, first = seen.steps.length, seen.steps.first
    actual = seen.steps.samples.predators[first + 1] / seen.predators
    expected = 1 + length * (conversion * truth._prediction.mean[0] - mortality)
    # A poor response can predict a loss of more than all the predators.
    expected = np.maximum(expected, actual[actual > 0].min(initial=1))
    misfit = float(np.var(np.log(actual / expected, where=actual > 0, out=0 * actual)))
    # Variances of logarithms. A step has two counts, and what they leave over is process noise.
    counting = misfit / 2 if counting_error is None else np.log1p(counting_error**2)
    process = max(misfit - 2 * counting, 0)
    errors = np.sqrt(counting) * rng.standard_normal((draws, len(seen.steps.samples.time)))
    noise = np.diff(errors)[:, first] + np.sqrt(process) * rng.standard_normal((draws, len(first)))
    ratio = expected * np.exp(noise - counting - process / 2)
    # The real counts hold their error already, so the true numbers varied less than they do.
    logs = np.log(seen.predators)
    share = np.sqrt(max(1 - counting / logs.var(), 0)) if logs.var() > 0 else 0
    counts = np.exp(logs.mean() + share * (logs - logs.mean()) + errors[:, first])
    phi = ((ratio - 1) / length + mortality) / conversion
    return np.hstack([phi, counts]), float(np.sqrt(np.expm1(counting)))


class _FirstHalf(LeastSquares):
    def terms(self, observed: Array, prediction: Prediction) -> Terms:
        return super().terms(observed[:, : self.n], prediction)


class _Recounted(ResponseProblem):
    """Each row of observations brings its own counts of predators, so all are fitted at once."""

    def __init__(self, real: ResponseProblem) -> None:
        super().__init__(real.part, real.evidence, real.declared)
        own = self.objective
        self.objective = _FirstHalf(own.name, own.observed, own.groups, np.ones(own.n))

    def predict(
        self, values: Array, observed: Array, accuracy: Accuracy, derivatives: bool
    ) -> Prediction:
        inputs = crossed(np.column_stack([self.evidence.prey] * 2), values)
        inputs[..., 1] = observed[:, self.objective.n :]
        by = self.space.varying if derivatives else ()
        found = with_gradient(self._intake, ("N", "P", *self.space.names), by)(inputs)
        return Prediction(found[..., 0], found[..., 1:] if derivatives else None)


def _least_losses(fit: Fit, series: Array, seed: int) -> Array:
    """For each series, the best from the real fit, from typical values and from random ones."""
    problem, draws = _Recounted(cast(ResponseProblem, fit._problem)), len(series)
    fixed = np.repeat([fit._x, problem.space.centre], draws, axis=0)
    drawn = (
        problem.space.starts(draws, np.random.default_rng(seed)) if len(fit._x) else fixed[:draws]
    )
    starts, observed = np.vstack([fixed, drawn]), np.tile(series, (3, 1))
    found = descend(problem, starts, observed=observed, iterations=40, gain=TIE / 10)
    return found.loss.reshape(3, draws).min(axis=0)
