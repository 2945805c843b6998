"""What groups of rows say together: whether treatments differ, and interference lake by lake."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from odefit.base.errors import Notice
from odefit.base.result import Block, Result, Table, listed, show
from odefit.estimation.fit import Fit
from odefit.feeding.differences import Difference, differences
from odefit.feeding.null_check import SIGNIFICANT
from odefit.feeding.restore import restore_problem
from odefit.feeding.scatter import growing_errors
from odefit.feeding.verdict import FOLLOWED, INTERFERENCE, Monitoring

Saved = Mapping[str, Any]


@dataclass(frozen=True, repr=False, eq=False)
class Treatments(Result):
    """Tests that the groups share all the parameters of ``response``, and each one alone."""

    kind = "treatments"
    response: str | None = None
    tests: tuple[Difference, ...] = ()
    warnings: tuple[Notice, ...] = ()

    def _answer(self) -> str:
        if not self.tests:
            return "The groups cannot be compared: that needs one response fitted to two or more."
        whole, *each = self.tests
        scope = f"the parameters of {self.response} (p = {whole.p:.2g})"
        if not whole.p < SIGNIFICANT:
            return f"These data show no difference between the groups in {scope}."
        said = f"The groups differ in {scope}"
        if clear := [test.shared for test in each if test.p < SIGNIFICANT]:
            return f"{said}, and clearly so in {listed(clear)}."
        return f"{said}, though no one parameter is clearly the cause." if each else f"{said}."

    def _methods(self) -> list[str]:
        said = (
            f"Differences between groups in {self.response} were tested against fits that shared "
            "all its parameters, and each one alone, by an F test for least squares and a "
            "likelihood-ratio test otherwise. The p values are not adjusted for their number."
        )
        return [said] if self.tests else []

    def _blocks(self) -> list[Block]:
        rows = [(t.shared, t.test, t.statistic, t.df, float(f"{t.p:.3g}")) for t in self.tests]
        table = Table("differences", ("shared", "test", "statistic", "df", "p"), rows)
        return [self._answer(), table] if rows else [self._answer()]

    def _content(self) -> dict[str, Any]:
        return {"response": self.response, "tests": self.tests}


@dataclass(frozen=True, repr=False, eq=False)
class Interference(Result):
    """Table 5 of Nurieva et al. (2025): one row for each group, mortality and conversion."""

    kind = "interference"
    rows: tuple[Saved, ...]
    warnings: tuple[Notice, ...] = ()

    def _answer(self) -> str:
        first = self.rows[0]["mortality"], self.rows[0]["conversion"]
        rows = [r for r in self.rows if (r["mortality"], r["conversion"]) == first]
        found = sorted((row["b"], row["group"]) for row in rows if row["b"] is not None)
        if len(found) < 2:
            return f"The interference of {FOLLOWED} was estimated in fewer than two groups."
        least, most = (f'{show(b, 3)} in "{group}"' for b, group in (found[0], found[-1]))
        return (
            f"At a mortality of {show(first[0])}, the interference {INTERFERENCE} of {FOLLOWED} "
            f"runs from {least} to {most}."
        )

    def _blocks(self) -> list[Block]:
        columns = ("mortality", "conversion", "group", "best", "b", "b_q1", "b_q3", "null_p")
        title = f"The interference {INTERFERENCE} of {FOLLOWED}, and its bootstrap quartiles"
        rows = [[row[key] for key in columns] for row in self.rows]
        return [
            self._answer(),
            Table("interference", columns, rows, title),
            f"{INTERFERENCE} is per unit of predator density, so it also differs between groups "
            "whose predators differ only in abundance. An empty cell is a value that is infinite "
            "or was not estimated; null_p is the p of the null check.",
        ]

    def _content(self) -> dict[str, Any]:
        return {"response": FOLLOWED, "rows": self.rows}


def across_groups(results: Mapping[str, Saved]) -> Result:
    """From the JSON of each group's ``feeding`` or ``kdd`` result."""
    if any(result["kind"] == Monitoring.kind for result in results.values()):
        return _interference(results)
    fits = _best_supported(list(results.values())) if len(results) > 1 else []
    if not fits:
        return Treatments()
    notices = []
    if any(warning["code"] == "overdispersed" for fit in fits for warning in fit["warnings"]):
        message = (
            "The counts are overdispersed, so the p values of the differences between groups are "
            "too small. Use --objective beta-binomial or, for replaced prey, negative-binomial."
        )
        notices.append(Notice("overdispersed", message))
    restored = [Fit._restored(fit, restore_problem(fit)) for fit in fits]
    if restored[0]._problem.objective.name == "plain":
        observed = np.concatenate([fit._problem.objective.observed for fit in restored])
        fitted = np.concatenate([fit._prediction.mean[0] for fit in restored])
        notices += growing_errors(observed, fitted, "the groups may only seem to differ")
    return Treatments(fits[0]["name"], tuple(differences(restored)), tuple(notices))


def _best_supported(results: Sequence[Saved]) -> list[Saved]:
    """Each group's fit of the response that does best over all of them."""
    named = [{fit["name"]: fit for fit in result["fits"]} for result in results]
    common = [[own[name] for own in named] for name in named[0] if all(name in o for o in named)]

    def score(fits: list[Saved]) -> tuple[int, float]:
        unranked = sum(fit["delta_aicc"] is None for fit in fits)
        aic = [2 * (fit["k"] - fit["loglik"]) if unranked else fit["aicc"] for fit in fits]
        return unranked, sum(aic)

    return min(common, key=score, default=[])


def _interference(results: Mapping[str, Saved]) -> Interference:
    rows = []
    for group, result in results.items():
        for place, row in enumerate(result["sweep"]):
            check = result["null_check"] if place == 0 else None
            own = {key: value for key, value in row.items() if key != "norms"}
            rows.append((place, {"group": group, **own, "null_p": check and check["p"]}))
    return Interference(tuple(row for _, row in sorted(rows, key=lambda pair: pair[0])))
