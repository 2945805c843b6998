"""Trials in which eaten prey are not replaced: dN/dt = −g(N, P)·P, for any response.

What is integrated is the *risk* u = ln(offered/left), from 0. The shares eaten and left, 1 − e⁻ᵘ
and e⁻ᵘ, then both keep their digits, however close either comes to nothing.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.solver import NO_DERIVATIVES, Solver
from odefit.estimation.objective import Objective, Prediction
from odefit.estimation.problem import Accuracy, Curves
from odefit.feeding.binomial import Binomial, Depleted
from odefit.feeding.problem import ResponseProblem, crossed
from odefit.models.algebra import add, apply, lower, mul, neg, per_unit
from odefit.models.expression import number, symbol
from odefit.models.parts import Response
from odefit.models.system import System

# The response sees no smaller share of the prey than this. One that exhausts them in finite time
# then gives a risk that is huge but finite, and that still shows the search which way to go.
LAST_SHARE = 1e-12
# Steps for an ordinary trial. Exhausting the prey takes about a hundred.
STEPS = 400
# No user's name has a space.
RISK, LENGTH = "trial risk", "trial length"
WHOLE_TRIAL = np.array([0.0, 1.0])


class _Trial(System):
    """The risk through one trial, whose length is a parameter so that all trials end at t = 1."""

    def __init__(self, response: Response, parameters: tuple[str, ...]) -> None:
        prey = symbol("N")
        left = mul(prey, add(apply("exp", neg(symbol(RISK))), number(LAST_SHARE)))
        hazard = lower(per_unit(response.flux(), prey), {"N": left})
        self.states, self.parameters = (RISK,), ("N", "P", LENGTH, *parameters)
        self._formulas = self._rates = (mul(symbol(LENGTH), hazard),)


class DepletionProblem(ResponseProblem):
    """Each treatment, under each row of values, is one solve."""

    @cached_property
    def _solver(self) -> Solver:
        return Solver(_Trial(self.part, self.space.names), signed=[RISK])

    def _risks(
        self, values: Array, treatments: Array, accuracy: Accuracy, derivatives: bool
    ) -> tuple[Array, Array | None]:
        inputs = crossed(treatments, np.column_stack([values, np.zeros(len(values))]))
        by = self._solver.places(self.space.varying) if derivatives else NO_DERIVATIVES
        solution = self._solver.solve(
            inputs.reshape(-1, inputs.shape[-1]), WHOLE_TRIAL, by=by,
            tolerance=accuracy.tolerance, budget=int(STEPS * accuracy.effort),
        )  # fmt: skip
        shape = inputs.shape[:2]
        slopes = solution.derivatives[:, 1, 0].reshape(*shape, len(by)) if derivatives else None
        return solution.states[:, 1, 0].reshape(shape), slopes

    def expected(
        self, values: Array, treatments: Array, accuracy: Accuracy, derivatives: bool
    ) -> Prediction:
        risks = self._risks(values, treatments, accuracy, derivatives)
        return Depleted.of(treatments[:, 0], *risks)

    def predict(
        self, values: Array, observed: Array, accuracy: Accuracy, derivatives: bool
    ) -> Prediction:
        treatments, which = self.evidence.treatments
        risk, slopes = self._risks(values, treatments, accuracy, derivatives)
        slopes = None if slopes is None else slopes.take(which, axis=1)
        return Depleted.of(self.evidence.prey, risk.take(which, axis=1), slopes)

    def objective_at(self, curves: Curves) -> Objective:
        if isinstance(self.objective, Binomial):
            return replace(self.objective, offered=curves.at["prey"])
        return self.objective
