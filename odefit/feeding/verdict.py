"""The result of ``kdd``: responses ranked by the norm, and whether the predators interfere."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

from odefit.base.arrays import Array
from odefit.base.result import Block, Table, show
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison, rank
from odefit.feeding.alike import uses_predators
from odefit.feeding.null_check import TIE, NullCheck, perfect_loss
from odefit.feeding.quartiles import Quartiles
from odefit.feeding.recovered import MonitoringProblem, Recovered

if TYPE_CHECKING:
    import pandas as pd

PREY, PREDATOR = "prey-dependent", "predator-dependent"
# Below this R², the best of the responses is hardly better than a constant.
POOR = 0.1
# Table 5 of Nurieva et al. (2025) follows this parameter of this response.
FOLLOWED, INTERFERENCE = "crowley-martin", "b"


@dataclass(frozen=True, repr=False, eq=False)
class Monitoring(Comparison):
    """``fits`` are in order of the norm, for the first mortality and conversion given.

    ``quartiles`` holds each response's bootstrap, and ``sweep`` a summary for each pair of
    mortality and conversion.
    """

    kind = "kdd"
    quartiles: Mapping[str, Quartiles] = field(default_factory=dict)
    null_check: NullCheck | None = None
    sweep: tuple[Mapping[str, Any], ...] = ()

    @property
    def verdict(self) -> str | None:
        """Which kind of response has the least norm; None if only one kind was fitted."""
        return _kind(self.best) if len(self._leaders()) == 2 else None

    @property
    def _recovered(self) -> Recovered:
        return cast(MonitoringProblem, self.best._problem).evidence

    def recovered(self) -> "pd.DataFrame":
        """A DataFrame with the series Φ, f and G."""
        return self._series().to_frame()

    def _criterion(self, fit: Fit, loss: Array) -> Array:
        # The sum of squares orders as the norm does; a tie goes to the plainer response.
        return loss * (1 + TIE * fit.k)

    def _caveats(self) -> list[str]:
        """The norm ranks these fits, so there are no weights to warn of."""
        return []

    def _methods(self) -> list[str]:
        said = ["Agreement with Φ was also measured by Spearman's ρ, with a two-sided t test."]
        if self.quartiles:
            said.append(
                "Quartiles of the parameters are from refits to the fitted values plus shuffled "
                "residuals, continued until the standard deviations settled or for at most "
                f"{max(own.draws for own in self.quartiles.values())} draws."
            )
        if check := self.null_check:
            said.append(
                f"The lead of the predator-dependent responses was compared with that in "
                f"{check.draws} series simulated with {check.response} and lognormal errors in the "
                f"counts of predators (coefficient of variation {check.counting_error:.0%})."
            )
        return [" ".join(said)]

    def _leaders(self) -> dict[str, Fit]:
        return {_kind(fit): fit for fit in reversed(self.fits)}

    def _followed(self) -> Fit | None:
        return next((f for f in self.fits if _catalogue_name(f) == FOLLOWED), None)

    def _summary_row(self) -> dict[str, Any]:
        said, followed = self._recovered.settings, self._followed()
        spread = self.quartiles.get(followed.name) if followed else None
        q1, _, q3 = (spread.params if spread else {}).get(INTERFERENCE, (None,) * 3)
        b = followed.estimates[INTERFERENCE] if followed else None
        return {
            **{key: said[key] for key in ("mortality", "conversion")},
            "best": self.best.name,
            **_scores(self.best),
            "verdict": self.verdict,
            "b": None if b is None or b.arbitrary else b.value,
            "b_q1": q1,
            "b_q3": q3,
            "norms": {fit.name: _scores(fit)["norm"] for fit in self.fits},
        }

    def _answer(self) -> str:
        leaders, best = self._leaders(), self.best
        said = f"{best.name} fits Φ best, with a norm of {show(_scores(best)['norm'])}."
        if self.verdict:
            other = PREY if self.verdict == PREDATOR else PREDATOR
            said += (
                f" It is {self.verdict}; the best {other} response is {leaders[other].name}, with "
                f"{show(_scores(leaders[other])['norm'])}."
            )
        if best.r2 < POOR:
            said += f" No response explains as much as {POOR:.0%} of the variation in Φ."
        return f"{said}\n{self.null_check.finding()}" if self.null_check else said

    def _ranking(self) -> Table:
        table = super()._ranking()
        rows = [
            (row[0], _kind(fit), *_scores(fit).values(), *row[1:])
            for fit, row in zip(self.fits, table.rows, strict=True)
        ]
        return Table(table.name, ("model", "kind", "norm", "rho", "p", *table.columns[1:]), rows)

    def _reading(self) -> Table:
        rows = []
        for fit in self.fits:
            norm, rho, p = _scores(fit).values()
            delta = None if fit.delta_aicc is None else round(fit.delta_aicc, 1)
            uses = "N, P" if _kind(fit) == PREDATOR else "N"
            rows.append((fit.name, uses, norm, round(rho, 3), float(f"{p:.2g}"), delta))
        return Table("ranking", ("model", "uses", "norm", "ρ", "p", "ΔAICc"), rows)

    def _spreads(self) -> Table:
        rows = [
            (name, parameter, *found, own.draws, own.settled)
            for name, own in self.quartiles.items()
            for parameter, found in own.params.items()
        ]
        columns = ("model", "parameter", "q1", "median", "q3", "draws", "settled")
        return Table("quartiles", columns, rows)

    def _spreads_reading(self) -> list[Block]:
        def span(name: str, parameter: str) -> str:
            low, _, high = self.quartiles[name].params[parameter]
            ends = " to ".join(dict.fromkeys(show(end, 3) or "∞" for end in (low, high)))
            return f"{parameter} {ends}{'*' * self[name].estimates[parameter].arbitrary}"

        rows = [
            (name, own.draws, "; ".join(span(name, parameter) for parameter in own.params))
            for name, own in self.quartiles.items()
        ]
        columns = ("model", "draws", "first to third quartile")
        table = Table("quartiles", columns, rows, "Bootstrap of the shuffled residuals")
        note = "* No estimate in the fit itself, so a quartile may mark only where refits stopped."
        return [table, note] if any("*" in row[2] for row in rows) else [table]

    def _series(self) -> Table:
        columns = self._recovered.columns()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return Table("recovered", list(columns), list(rows))

    def _swept(self) -> list[Table]:
        columns = ("mortality", "conversion", "best", "norm", "rho", "verdict", "b", "b_q1", "b_q3")
        rows = [[row[key] for key in columns] for row in self.sweep]
        title = f"The sweep, with the interference {INTERFERENCE} of {FOLLOWED} and its quartiles"
        return [Table("sweep", columns, rows, title)] if len(rows) > 1 else []

    def _blocks(self) -> list[Block]:
        data, answer, ranking, *rest = super()._blocks()
        spreads = self._spreads_reading() if self.quartiles else []
        return [data, answer, ranking, *spreads, *self._swept(), *rest]

    def _tables(self) -> list[Table]:
        spreads = [self._spreads()] if self.quartiles else []
        return [*super()._tables(), self._series(), *spreads, *self._swept()]

    def _content(self) -> dict[str, Any]:
        content, seen = super()._content(), self._recovered
        for fit in content["fits"]:
            fit["quartiles"] = self.quartiles.get(fit["name"])
        return {
            **content,
            **{key: seen.settings[key] for key in ("mortality", "conversion")},
            "time_unit": seen.data.time_unit,
            "verdict": self.verdict,
            "null_check": self.null_check,
            "imputed": seen.steps.samples.imputed.sum(),
            "steps": {"used": seen.objective.n, **seen.steps.left_out},
            "recovered": seen.columns(),
            "sweep": self.sweep,
        }


def rank_by_norm(fits: Sequence[Fit], failed: Mapping[str, str]) -> Monitoring:
    """Of responses that tie, as when one has turned into another, the plainer comes first."""
    weighed = rank(fits, failed)
    floor, leader, tiers = perfect_loss(fits[0]), -1.0, {}
    for fit in sorted(weighed.fits, key=lambda fit: fit.objective):
        if fit.objective > max(leader * (1 + 2 * TIE), floor) or leader < 0:
            leader = fit.objective
        tiers[fit] = leader, _kind(fit) == PREDATOR, fit.k
    return Monitoring(tuple(sorted(tiers, key=tiers.__getitem__)), weighed.failed, weighed.warnings)


def _kind(fit: Fit) -> str:
    return PREDATOR if uses_predators(fit.model) else PREY


def _scores(fit: Fit) -> dict[str, float]:
    return fit._problem.statistics(fit._prediction)


def _catalogue_name(fit: Fit) -> str:
    return cast(MonitoringProblem, fit._problem).part.entry.name
