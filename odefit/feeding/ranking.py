"""The ranking of responses fitted to feeding trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from odefit.base.errors import Notice
from odefit.base.result import Table, listed
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison, rank
from odefit.feeding.alike import look_alikes, uses_predators
from odefit.feeding.problem import ResponseProblem
from odefit.feeding.scatter import growing_errors


@dataclass(frozen=True, repr=False, eq=False)
class Feeding(Comparison):
    """``indistinguishable`` maps each response left unranked to the one that stands for it."""

    kind = "feeding"
    indistinguishable: Mapping[str, str] = field(default_factory=dict)

    def _with_statistics(self, table: Table, keys: str, digits: int | None = None) -> Table:
        found = [fit._problem.statistics(fit._prediction) for fit in self.fits]
        if not found[0]:
            return table
        rows = [
            (*row, *(own[key] if digits is None else round(own[key], digits) for key in keys))
            for row, own in zip(table.rows, found, strict=True)
        ]
        return replace(table, columns=(*table.columns, *keys), rows=rows)

    def _ranking(self) -> Table:
        return self._with_statistics(super()._ranking(), "SRV")

    def _reading(self) -> Table:
        table = super()._reading()
        if self.best._problem.objective.name == "plain":
            # The objective is S and R² is V, so only R is new.
            table = self._with_statistics(table, "R", 4)
            renamed = [{"objective": "S", "R²": "V"}.get(name, name) for name in table.columns]
            order = [0, 1, 2, -1, *range(3, len(renamed) - 1)]
            columns, *rows = ([row[i] for i in order] for row in (renamed, *table.rows))
            table = replace(table, columns=columns, rows=rows)
        ranked = [row for row in table.rows if row[0] not in self.indistinguishable]
        return replace(table, rows=ranked)

    def _answer(self) -> str:
        if len(self.fits) + len(self.failed) == 1:
            return f"{self.best.name} was fitted alone. Give more --responses for a ranking."
        return "\n".join([super()._answer(), *_cannot_tell(self.indistinguishable)])

    def _caveats(self) -> list[str]:
        said = (
            "The weights assume that one of these responses is right, and that the trials are "
            "independent. If not, as when the same predators are used again, they are too decisive."
        )
        return [said] if super()._caveats() else []

    def _content(self) -> dict[str, Any]:
        return {**super()._content(), "indistinguishable": self.indistinguishable}


def rank_responses(fits: Sequence[Fit], failed: Mapping[str, str]) -> Feeding:
    """By AICc, with the responses that the design cannot tell from a plainer one last."""
    problems = [cast(ResponseProblem, fit._problem) for fit in fits]
    alike = look_alikes(problems)
    ranked = rank([fit for fit in fits if fit.name not in alike], failed)
    notices = [*ranked.warnings, *_of_the_others(ranked.fits[1:], ranked.warnings)]
    if np.ptp(problems[0].evidence.predators) == 0 and any(uses_predators(f.model) for f in fits):
        said = [
            "Every trial has the same number of predators, so these data say nothing about "
            "interference.",
            *_cannot_tell(alike),
            "To measure it, add trials at other predator densities.",
        ]
        notices.append(Notice("one-predator-density", " ".join(said)))
    if np.ptp(problems[0].evidence.prey) == 0:
        message = (
            "Every trial has the same number of prey, so these data say nothing about the shape of "
            "the response, whatever the ranking. Add trials at other prey densities."
        )
        notices.append(Notice("one-prey-density", message))
    best = ranked.best
    if best._problem.objective.name == "plain":
        observed, fitted = best._problem.objective.observed, best._prediction.mean[0]
        notices += growing_errors(observed, fitted, "the intervals and weights may mislead")
    unranked = [replace(fit, delta_aicc=None, weight=None) for fit in fits if fit.name in alike]
    return Feeding((*ranked.fits, *unranked), ranked.failed, tuple(notices), {}, alike)


def _cannot_tell(alike: Mapping[str, str]) -> list[str]:
    return [
        f"At one predator density {listed(name for name in alike if alike[name] == plain)} cannot "
        f"be told apart from {plain}, which stands for them in the ranking."
        for plain in dict.fromkeys(alike.values())
    ]


def _of_the_others(fits: Sequence[Fit], given: Sequence[Notice]) -> list[Notice]:
    """The warning about m, which holds even if the response that has it is not the best."""
    if any(notice.code == "exponent-bias" for notice in given):
        return []
    return [notice for fit in fits for notice in fit.warnings if notice.code == "exponent-bias"][:1]
