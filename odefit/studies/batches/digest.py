"""What a batch's groups have in common, gathered in one pass over their results."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from odefit.base.errors import Notice
from odefit.base.result import Table, listed, show
from odefit.data.account import quote
from odefit.estimation.estimate import DETERMINED, FIXED, UNBOUNDED_ABOVE, UNBOUNDED_BELOW
from odefit.estimation.ranking import CLOSE
from odefit.studies.batches.journal import Record
from odefit.studies.batches.tables import fits_of

# A warning names this many of its groups; the table of groups has them all.
MOST_NAMED = 3
# The table of groups has a column for this many parameters, the commonest first.
MOST_PARAMETERS = 60
QUARTILES = (0.25, 0.5, 0.75)
_LIMITS: dict[float | None, str] = {0.0: "→ 0", np.inf: "→ ∞", -np.inf: "→ −∞"}


@dataclass
class _Warned:
    """The groups that have one kind of warning."""

    message: str
    groups: list[str] = field(default_factory=list)
    alike: bool = True


class Digest:
    def __init__(self, entries: Iterable[Record]) -> None:
        self.failed: dict[str, str] = {}
        self.analysed = 0
        # The first result, to tell how the data were read and what was fitted.
        self.example: Record = {}
        self.firsts: Counter[str] = Counter()
        self._clear_firsts: Counter[str] = Counter()
        self._weights: defaultdict[str, float] = defaultdict(float)
        self._parameters: Counter[str] = Counter()
        # The best fits' estimates, with 0 or infinity for those that ran off.
        self.values: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._determined: Counter[str] = Counter()
        self._warned: dict[str, _Warned] = {}
        for entry in entries:
            if "error" in entry:
                self.failed[entry["group"]] = entry["error"]
            else:
                self._add(entry)

    def _add(self, entry: Record) -> None:
        self.analysed += 1
        self.example = self.example or entry
        best, *others = fits = fits_of(entry)
        for fit in fits:
            self._parameters.update(list(fit["params"]))
            self._weights[fit["name"]] += fit.get("weight") or 0.0
        if best.get("weight") is not None or entry["result"]["kind"] == "kdd":
            rivals = [fit for fit in others if fit.get("weight") is not None]
            lead = min((fit["aicc"] - (best["aicc"] or 0) for fit in rivals), default=0)
            self.firsts[best["name"]] += 1
            self._clear_firsts[best["name"]] += lead >= CLOSE
        for name, estimate in best["params"].items():
            if estimate["status"] != FIXED:
                self.values[name].append(_on_the_line(estimate))
                self._determined[name] += estimate["status"] == DETERMINED
        for notice in entry["result"]["warnings"]:
            warned = self._warned.setdefault(notice["code"], _Warned(notice["message"]))
            warned.alike &= notice["message"] == warned.message
            if warned.groups[-1:] != [entry["group"]]:
                warned.groups.append(entry["group"])

    @property
    def models(self) -> list[str]:
        return list(self._weights)

    @property
    def parameters(self) -> list[str]:
        common = dict(self._parameters.most_common(MOST_PARAMETERS))
        return [name for name in self._parameters if name in common]

    def standings(self) -> Table:
        """How each model fares over the groups."""
        order = sorted(self._weights, key=lambda name: (-self.firsts[name], -self._weights[name]))
        rows = [
            (name, self.firsts[name], self._clear_firsts[name], self._mean_weight(name))
            for name in order
        ]
        columns = ("model", "ranks first in", f"by ΔAICc ≥ {CLOSE:g} in", "mean weight")
        return Table("models", columns, rows)

    def _mean_weight(self, model: str) -> float:
        return round(self._weights[model] / max(self.firsts.total(), 1), 3)

    def quartiles(self) -> Table:
        """Of one model's estimates. Leaving out those with an open interval would bias them."""
        rows = []
        for name in filter(self.values.get, self.parameters):
            values = np.array(self.values[name])
            placed = values[~np.isnan(values)]
            found = np.quantile(placed, QUARTILES, method="nearest") if len(placed) else [None] * 3
            shown = (_LIMITS.get(value) or show(value, 4) for value in found)
            rows.append((name, *shown, f"{self._determined[name]:,} of {len(values):,}"))
        columns = ("parameter", "lower quartile", "median", "upper quartile", "determined in")
        return Table("quartiles", columns, rows, "The estimates over all the groups:")

    def notices(self) -> Iterator[Notice]:
        """One warning of each kind, however many groups have it."""
        for code, warned in self._warned.items():
            if warned.alike and len(warned.groups) == self.analysed:
                yield Notice(code, warned.message)
            elif warned.alike or len(warned.groups) == 1:
                yield Notice(code, f"In {some(warned.groups)}: {warned.message}")
            else:
                first = quote(warned.groups[0])
                yield Notice(code, f"In {some(warned.groups)}, as in {first}: {warned.message}")


def _on_the_line(estimate: Record) -> float:
    """The value, or the limit to which it ran off; NaN on a ridge of equally good fits."""
    if not estimate.get("arbitrary"):
        return estimate["value"]
    least = 0.0 if estimate["value"] >= 0 else -np.inf
    return {UNBOUNDED_ABOVE: np.inf, UNBOUNDED_BELOW: least}.get(estimate["status"], np.nan)


def some(groups: list[str]) -> str:
    if len(groups) <= MOST_NAMED + 1:
        return listed(map(quote, groups))
    return listed([*map(quote, groups[:MOST_NAMED]), f"{len(groups) - MOST_NAMED:,} more groups"])
