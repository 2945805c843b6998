"""The result of fitting one model, whatever the kind of data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.base.result import Block, Result, Table, show
from odefit.estimation.estimate import Estimate, estimate_table, reading_table, verdict_blocks
from odefit.estimation.objective import Prediction
from odefit.estimation.problem import EXACT, Problem
from odefit.models.formula import substitute

if TYPE_CHECKING:
    import lmfit
    import pandas as pd


@dataclass(frozen=True)
class Search:
    """How many starts were tried, how many reached the answer, and where each one ended."""

    starts: int
    hits: int
    seed: int
    method: str | None
    objectives: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """A fitted model. ``estimates`` holds each parameter and initial state, by name."""

    kind = "fit"
    _problem: Problem
    _x: Array
    _loss: float
    search: Search
    estimates: Mapping[str, Estimate]
    derived: Mapping[str, Estimate] = field(default_factory=dict)
    # How the 95% intervals were found.
    intervals: str = "wald"
    warnings: tuple[Notice, ...] = ()
    # Its place in a ranking, if it is in one.
    delta_aicc: float | None = None
    weight: float | None = None
    # Further analyses of the fit, by their JSON keys.
    extras: Mapping[str, Result] = field(default_factory=dict)
    # What the intervals came from, kept for figures and bands: profiles, and any draws.
    _walk: Any = None
    _draws: Any = None

    @property
    def name(self) -> str:
        return self._problem.name

    @property
    def model(self) -> Any:
        return self._problem.model

    @property
    def data(self) -> Any:
        return self._problem.data

    @property
    def values(self) -> dict[str, float]:
        return {name: estimate.value for name, estimate in self.estimates.items()}

    @property
    def params(self) -> "lmfit.Parameters":
        """A fresh ``lmfit.Parameters``, with standard errors, bounds and ties."""
        import lmfit

        params, space = lmfit.Parameters(), self._problem.space
        for name, said in space.declared.items():
            value = self.estimates[name].value
            positive = name in space.free and not space.signed[space.free.index(name)]
            low = said.min if said.min is not None else 0 if positive else -np.inf
            params.add(
                name, value, name in space.free, low, np.inf if said.max is None else said.max
            )
        for name, said in space.declared.items():
            if said.expr:
                params[name].expr = substitute(said.expr, {"^": "**"})
            params[name].stderr = self.estimates[name].stderr
        return params

    @property
    def objective(self) -> float:
        """The value minimised: a sum of squares or a negative log-likelihood."""
        return float(self._problem.objective.value(self._loss))

    @property
    def n(self) -> int:
        """The observations that could have disagreed with the model."""
        return self._problem.objective.n

    @property
    def k(self) -> int:
        """The free parameters and error scales."""
        return len(self._problem.space.free) + self._problem.objective.hidden_scales

    @property
    def r2(self) -> float:
        with np.errstate(all="ignore"):
            return self._problem.objective.r2(self._prediction)

    @property
    def loglik(self) -> float:
        return float(self._problem.objective.loglik(self._loss))

    @property
    def aicc(self) -> float:
        """NaN where it is undefined, with n ≤ k + 1."""
        return float(self._aicc(self._loss))

    def _aicc(self, loss: Array | float) -> Array | float:
        spare = self.n - self.k - 1
        penalty = 2 * self.k * self.n / spare if spare > 0 else np.nan
        return penalty - 2 * self._problem.objective.loglik(loss)

    @cached_property
    def _values(self) -> Array:
        """One row."""
        return self._problem.space.values(self._x[None])

    @cached_property
    def _prediction(self) -> Prediction:
        with np.errstate(all="ignore"):
            found = self._problem.prediction(self._values, accuracy=EXACT)
            return (
                found if np.isfinite(found.mean).all() else self._problem.prediction(self._values)
            )

    @property
    def _p(self) -> int:
        """The free parameters that are not error scales."""
        return sum(name not in self._problem.objective.spreads for name in self._problem.space.free)

    def predict(self, at: Any = None, **where: Any) -> "pd.DataFrame":
        """The fitted curves at some times or, for a response, at some prey densities.

        ``experiment=`` chooses one of several experiments, and ``predators=`` a predator density.
        """
        import pandas as pd

        curves = self._problem.curves(self._values, at, **where)
        return pd.DataFrame(curves.at | {name: rows[0] for name, rows in curves.values.items()})

    def residuals(self) -> "pd.DataFrame":
        """Each observation, its fitted value and its weighted deviation."""
        return self._problem.residual_table(self._prediction).to_frame()

    def _scores(self) -> str:
        objective = self._problem.objective
        aicc = f"AICc {self.aicc:.2f}" if np.isfinite(self.aicc) else "AICc undefined"
        r2 = f"R² {self.r2:.4f}" if np.isfinite(self.r2) else "R² undefined"
        return (
            f"Objective {objective.name} ({objective.measure}): {show(self.objective, 6)}. {r2}, "
            f"log-likelihood {self.loglik:.2f}, {aicc}, with n = {self.n} and k = {self.k}.\n"
            f"{self.search.hits} of {self.search.starts} starts reached this fit. "
            f"Intervals: {self.intervals}."
        )

    def _findings(self) -> list[Block]:
        """The estimates and what the data cannot tell of them."""
        blocks: list[Block] = [
            reading_table("parameters", "parameter", self.estimates, self._problem.meanings)
        ]
        blocks += verdict_blocks(self.estimates)
        if self.derived:
            blocks.append(reading_table("derived", "derived", self.derived, {}))
            # An open end shows in the table, and follows from the parameters' verdicts.
            blocks += verdict_blocks({k: e for k, e in self.derived.items() if not e.arbitrary})
        return blocks + ([self._draws._account()] if self._draws else [])

    def _blocks(self) -> list[Block]:
        extras = [block for extra in self.extras.values() for block in extra._blocks()]
        return [*self._problem.summary(), self._scores(), *self._findings(), *extras]

    def _tables(self) -> list[Table]:
        derived = [estimate_table("derived", "quantity", self.derived)] if self.derived else []
        parameters = estimate_table("parameters", "parameter", self.estimates)
        further = [self._draws._draw_table()] if self._draws else []
        further += [table for extra in self.extras.values() for table in extra._tables()]
        return [parameters, *derived, self._problem.residual_table(self._prediction), *further]

    def _content(self) -> dict[str, Any]:
        objective = self._problem.objective
        scores = {name: getattr(self, name) for name in ("n", "k", "r2", "loglik", "aicc")}
        return {
            "name": self.name,
            "response": self._problem.response,
            "objective": {
                "name": objective.name,
                "value": self.objective,
                "measure": objective.measure,
            },
            "params": self.estimates,
            "derived": self.derived,
            "intervals": self.intervals,
            **({self._draws.kind: self._draws._record()} if self._draws else {}),
            **scores,
            **self._problem.statistics(self._prediction),
            "search": self.search,
            **self._problem.describe(),
            **self.extras,
        }

    @classmethod
    def _restored(cls, saved: Mapping[str, Any], problem: Problem) -> "Fit":
        """The inverse of ``to_dict``, given the problem that its ``describe`` keys build."""
        estimates, derived = (
            {name: Estimate.from_dict(entry) for name, entry in saved[key].items()}
            for key in ("params", "derived")
        )
        x = problem.space.coordinates(np.array([estimates[n].value for n in problem.space.names]))
        loss = saved["objective"]["value"] / problem.objective.value(1.0)
        record = {key: saved["search"][key] for key in ("starts", "hits", "seed", "method")}
        ends = tuple(np.inf if end is None else end for end in saved["search"]["objectives"])
        warnings = tuple(Notice(w["code"], w["message"]) for w in saved["warnings"])
        return cls(
            problem, x, loss, Search(**record, objectives=ends), estimates, derived,
            saved["intervals"], warnings, saved.get("delta_aicc"), saved.get("weight"),
        )  # fmt: skip
