"""The rations of a foraging experiment, beside theory and the responses fitted to them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, fields
from statistics import median_high
from typing import Any

import numpy as np

from odefit.base.errors import Notice
from odefit.base.result import Block, Result, Table
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison
from odefit.foraging import theory
from odefit.foraging.pond import Run
from odefit.foraging.rules import Rules


@dataclass(frozen=True)
class Outcome:
    """The rations of the fish in one run."""

    run: Run
    mean: float
    variance: float  # about that mean, divided by the number of fish
    min: float
    max: float


@dataclass(frozen=True)
class Ration:
    """One point of the grid, over all its replicates.

    ``sd``, ``min`` and ``max`` are among fish; ``se`` is the standard error of the mean, from
    the replicates. The last two fields are the theoretical means.
    """

    food: int
    fish: int
    mean: float
    sd: float
    se: float
    min: float
    max: float
    hockey_stick: float
    smoothed: float


def pooled(rules: Rules, replicates: Sequence[Outcome]) -> Ration:
    """Summarise the runs at one point of the grid."""
    _, food, fish, _ = replicates[0].run
    means = np.array([outcome.mean for outcome in replicates])
    variance = np.mean([outcome.variance for outcome in replicates]) + means.var()
    runs, individuals = len(means), len(means) * fish
    point = np.array(food), np.array(fish)
    return Ration(
        food=food,
        fish=fish,
        mean=float(means.mean()),
        sd=math.sqrt(variance * individuals / (individuals - 1)) if individuals > 1 else math.nan,
        se=math.sqrt(means.var() / (runs - 1)) if runs > 1 else math.nan,
        min=min(outcome.min for outcome in replicates),
        max=max(outcome.max for outcome in replicates),
        hockey_stick=float(theory.hockey_stick(rules, *point)),
        smoothed=float(theory.smoothed(rules, *point)),
    )


@dataclass(frozen=True, repr=False, eq=False)
class Foraging(Result):
    """``rations`` has one entry for each point of the grid.

    ``comparison`` ranks the responses. It is None, and ``fits`` is empty, if none could be fitted.
    """

    kind = "forage"
    _rules: Rules
    _outcomes: tuple[Outcome, ...]
    rations: tuple[Ration, ...]
    comparison: Comparison | None
    warnings: tuple[Notice, ...] = ()

    @property
    def fits(self) -> tuple[Fit, ...]:
        """The fitted responses, best first."""
        return self.comparison.fits if self.comparison else ()

    @property
    def _replicates(self) -> int:
        return len(self._outcomes) // len(self.rations)

    @property
    def _example(self) -> Run:
        """The run that pictures show: the first replicate at the middle of the grid."""
        runs = [outcome.run for outcome in self._outcomes]
        food, fish = median_high(r.food for r in runs), median_high(r.fish for r in runs)
        return runs[0]._replace(food=food, fish=fish)

    def _rations(self) -> Table:
        runs = f"{self._replicates} run{'s' * (self._replicates > 1)} each"
        title = f"Ration of a fish, in {self._rules.unit} ({runs}), and the two theoretical means"
        columns = [field.name for field in fields(Ration)]
        return Table("rations", columns, [astuple(ration) for ration in self.rations], title)

    def _runs(self) -> Table:
        rows = [(o.run.food, o.run.fish, o.run.replicate, o.mean) for o in self._outcomes]
        return Table("runs", ("food", "fish", "replicate", "ration"), rows)

    def _agreement(self) -> list[str]:
        ratios = [ration.mean / ration.smoothed for ration in self.rations if ration.smoothed > 0]
        if not ratios:
            return []
        span = " to ".join(dict.fromkeys(f"{end(ratios):.2f}" for end in (min, max)))
        return [f"The mean ration is {span} times what the smoothed formula predicts."]

    def _closeness(self) -> str:
        """Means of many fish have so little noise that any gain in shape wins all the weight."""
        usual = np.mean([outcome.mean for outcome in self._outcomes])
        misses = [
            f"{fit.name} by {100 * math.sqrt(fit.objective / fit.n) / usual:.2g}%"
            for fit in self.fits[:2]
        ]
        return (
            "A weight says which curve is closest, not that it is exact: the runs depart from "
            f"{' and from '.join(misses)} of their mean (root mean square)."
        )

    def _answer(self) -> str:
        if not self.comparison:
            return ""
        first, *others = self.comparison._answer().splitlines()
        return "\n".join([f"{first} {self._closeness()}", *others])

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [str(self._rules), self._rations(), *self._agreement()]
        if not self.comparison:
            return blocks
        data, _, *rest = self.comparison._blocks()
        caveats = self.comparison._caveats()
        return [*blocks, data, self._answer(), *(block for block in rest if block not in caveats)]

    def _tables(self) -> list[Table]:
        ranking = self.comparison._tables() if self.comparison else []
        return [self._rations(), self._runs(), *ranking]

    def _content(self) -> dict[str, Any]:
        runs = self._runs()
        return {
            "settings": {
                **asdict(self._rules),
                "max_ration": self._rules.limit,
                "replicates": self._replicates,
                "seed": self._outcomes[0].run.seed,
            },
            "unit": self._rules.unit,
            "rations": self.rations,
            "runs": [dict(zip(runs.columns, row, strict=True)) for row in runs.rows],
            **(self.comparison._content() if self.comparison else {"fits": [], "failed": []}),
        }
