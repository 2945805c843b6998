"""A response fitted at known densities: to rates, or to counts of prey that were replaced."""

from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice
from odefit.engine.function import with_gradient
from odefit.estimation.checks import overdispersion
from odefit.estimation.constraints import Declared
from odefit.estimation.objective import Prediction
from odefit.estimation.problem import EXACT, Accuracy, Curves, Problem
from odefit.feeding.evidence import Evidence
from odefit.feeding.starts import response_space
from odefit.models.catalogue import MEANINGS
from odefit.models.expression import evaluate
from odefit.models.parts import Response

CURVE_POINTS = 120
# By default, curves are drawn at no more predator densities than this.
MOST_CURVES = 6
# With fewer trials than this, the bias of an interference exponent is worth a warning.
SMALL_SAMPLE = 100
WIDER = {"poisson": "negative-binomial", "binomial": "beta-binomial"}


class ResponseProblem(Problem):
    """g(N, P) for a rate, and g·P·time for a number eaten."""

    def __init__(self, response: Response, evidence: Evidence, declared: Declared) -> None:
        self.part, self.evidence, self.declared = response, evidence, declared
        self.name = self.response = response.typed
        self.model, self.data, self.objective = response.formula, evidence.data, evidence.objective
        self.space = response_space(response, evidence, declared)
        self.identity = response.identity(self.space.declared)
        self.meanings = {name: MEANINGS[name] for name in response.built_in}
        self.meanings |= dict.fromkeys(self.objective.spreads, "dispersion of counts")
        plainer = {wide: plain for plain, wide in WIDER.items()}.get(self.objective.name)
        self.limits = {**response.entry.limits, **({"dispersion→∞": plainer} if plainer else {})}
        self._intake = (response.intake(),)

    def intake(self, values: Array, densities: Array, derivatives: bool = False) -> Array:
        """``[row, point, g and then its derivatives]``, at points that begin (prey, predators)."""
        by = self.space.varying if derivatives else ()
        function = with_gradient(self._intake, ("N", "P", *self.space.names), by)
        return function(crossed(densities[:, :2], values))

    def expected(
        self, values: Array, treatments: Array, accuracy: Accuracy, derivatives: bool
    ) -> Prediction:
        """The outcome in some treatments, which are rows of (prey, predators, time)."""
        found = self.intake(values, treatments, derivatives)
        if self.evidence.time is not None:
            found *= treatments[:, 1:2] * treatments[:, 2:]
        return Prediction(found[..., 0], found[..., 1:] if derivatives else None)

    def predict(
        self, values: Array, observed: Array, accuracy: Accuracy, derivatives: bool
    ) -> Prediction:
        treatments, which = self.evidence.treatments
        found = self.expected(values, treatments, accuracy, derivatives)
        return Prediction(*(None if a is None else a.take(which, axis=1) for a in found))  # type: ignore[arg-type]

    def curves(  # type: ignore[override]
        self, values: Array, at: Any = None, predators: Any = None, time: Any = None
    ) -> Curves:
        """Each prey density at each predator density. ``time`` is the length of a trial."""
        seen = self.evidence
        grid = np.linspace(0, seen.prey.max(), CURVE_POINTS)
        prey = grid if at is None else _amounts("prey densities", at, zero=True)
        levels = predator_levels(seen.predators) if predators is None else predators
        if time is not None and seen.time is None:
            raise InputError("time= is the length of a trial, and these data are rates. Omit it.")
        usual = 1 if seen.time is None else np.quantile(seen.time, 0.5, method="lower")
        lengths = _amounts("times", usual if time is None else time)
        axes = np.meshgrid(lengths, _amounts("predator densities", levels), prey, indexing="ij")
        treatments = np.column_stack([axis.ravel() for axis in axes[::-1]])
        where = {"prey": treatments[:, 0], "predators": treatments[:, 1]}
        found = {"rate": self.intake(values, treatments)[..., 0]}
        if seen.time is not None:
            where["time"] = treatments[:, 2]
            found = {"eaten": self.expected(values, treatments, EXACT, False).mean, **found}
        spread = self.spread(values, [0] * len(treatments))
        return Curves(where, found, {seen.outcome: 0}, {seen.outcome: spread})

    def points(self) -> dict[str, Array]:
        seen = self.evidence
        lengths = {} if seen.time is None else {"time": seen.time}
        return {"prey": seen.prey, "predators": seen.predators, **lengths}

    def derived(self, values: Array) -> dict[str, Array]:
        formulas = self.part.derived()
        found = evaluate(list(formulas.values()), self.space.by_name(values))
        return dict(zip(formulas, found, strict=True))

    def statistics(self, prediction: Prediction) -> dict[str, Any]:
        """S, R and V of Tyutyunov et al. (2010), for fits by least squares."""
        if not self.objective.hidden_scales:
            return {}
        observed, fitted = self.objective.observed, prediction.mean[0]
        with np.errstate(all="ignore"):
            squares = np.sum((observed - fitted) ** 2)
            explained = 1 - squares / np.sum((observed - observed.mean()) ** 2)
            return {"S": squares, "R": np.corrcoef(observed, fitted)[0, 1], "V": explained}

    def diagnose(self, values: Array, prediction: Prediction) -> list[Notice]:
        notices = list(self.evidence.notices)
        if remedy := WIDER.get(self.objective.name):
            notices += overdispersion(self.objective, prediction, len(self.space.free), remedy)
        if "m" in self.meanings and "m" in self.space.free and self.objective.n < SMALL_SAMPLE:
            message = (
                f"Estimates of the interference exponent m run high in small samples, and there "
                f"are only {self.objective.n} observations here. Trust its interval over its value."
            )
            notices.append(Notice("exponent-bias", message))
        return notices

    def explain_failure(self, values: Array) -> str:
        treatments, _ = self.evidence.treatments
        undefined = ~np.isfinite(self.intake(values, treatments)[0, :, 0])
        for prey, predators, _ in treatments[undefined]:
            return f"The response is undefined at N = {prey:g}, P = {predators:g}."
        return "The response is undefined at some density that the prey pass through."

    def describe(self) -> dict[str, Any]:
        given = {name: said.to_dict() for name, said in self.declared.items()}
        return {
            "problem": "trials",
            "model": {"type": "Response", "equations": {"g": self.part.formula}},
            "settings": {**self.evidence.settings, "params": given},
            "time_unit": None,
            "data": self.data.to_dict(),
        }

    def summary(self) -> list[str]:
        return ["\n".join(self.evidence.notes), f"Response {self.name}.\n  g = {self.part.formula}"]


def crossed(points: Array, values: Array) -> Array:
    """``[row, point, the point's columns and then the row's]``."""
    width = points.shape[1]
    joined = np.empty((len(values), len(points), width + values.shape[1]))
    joined[..., :width], joined[..., width:] = points, values[:, None]
    return joined


def predator_levels(predators: Array) -> Array:
    """The predator densities of the data or, if they are many, some that span them."""
    levels = np.unique(predators)
    if len(levels) <= MOST_CURVES:
        return levels
    return np.unique(np.quantile(predators, (0.1, 0.5, 0.9), method="nearest"))


def _amounts(what: str, given: Any, zero: bool = False) -> Array:
    try:
        amounts = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"The {what} must be numbers, not {given!r}.") from None
    allowed = np.isfinite(amounts) & (amounts >= 0 if zero else amounts > 0)
    if not len(amounts) or not allowed.all():
        raise InputError(f"Give {what} that are finite and {'0 or more' if zero else 'above 0'}.")
    return amounts
