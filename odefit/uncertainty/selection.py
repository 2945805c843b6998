"""How often each model ranks first, when all are refitted to data drawn from one of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice, whole_number
from odefit.base.result import Block, Result, Table, listed
from odefit.estimation.descent import descend
from odefit.estimation.fit import Fit
from odefit.estimation.problem import ROUGH
from odefit.estimation.ranking import Comparison
from odefit.uncertainty import refits
from odefit.uncertainty.contour import Contour, Points

# The starts from which a model looks for its best fit to another's data.
PILOT_STARTS = 32
# Models are told apart if each is recognised at least this often.
RELIABLE = 0.8
# A sentence names this many of the models that are not.
MOST_NAMED = 4


@dataclass(frozen=True, repr=False, eq=False)
class Wins(Result):
    """``shares`` says how often each model ranked first; ``failed`` counts its failed refits."""

    kind = "bootstrap"
    shares: dict[str, float]
    failed: dict[str, int]
    draws: int
    resample: str
    seed: int
    warnings: tuple[Notice, ...] = ()

    def _blocks(self) -> list[Block]:
        rows = [(name, round(share, 3), self.failed[name]) for name, share in self.shares.items()]
        return [
            f"How often each model ranks first in {self.draws} bootstrap data sets "
            f"({self.resample}), drawn from the fitted models in proportion to their weights:",
            Table("wins", ("model", "wins", "failed refits"), rows),
        ]

    def _content(self) -> dict[str, Any]:
        rest = {name: getattr(self, name) for name in ("failed", "draws", "resample", "seed")}
        return {"wins": self.shares, **rest}


@dataclass(frozen=True, repr=False, eq=False)
class Recovery(Result):
    """``confusion[i, j]`` is the share of the data sets from model i in which model j ranks first.

    A row falls short of 1 by the data sets that no model could be fitted to.
    """

    kind = "recovery"
    models: tuple[str, ...]
    confusion: Array
    failed: dict[str, int]
    draws: int
    seed: int
    warnings: tuple[Notice, ...] = ()

    def _answer(self) -> str:
        mistaken = []
        for i, (name, row) in enumerate(zip(self.models, self.confusion, strict=True)):
            if row[i] < RELIABLE:
                other = int(np.where(np.arange(len(row)) == i, -1, row).argmax())
                instead = f"; {self.models[other]} {row[other]:.0%}" if row[other] else ""
                mistaken.append(f"{name} ({row[i]:.0%}{instead})")
        if not mistaken:
            return (
                "Data like these can tell the models apart: each is recognised at least "
                f"{self.confusion.diagonal().min():.0%} of the time."
            )
        if len(mistaken) > MOST_NAMED + 1:
            mistaken[MOST_NAMED:] = [f"{len(mistaken) - MOST_NAMED} more"]
        return (
            "Data like these cannot tell all the models apart. Even when it is true, with its "
            f"fitted values, a model too seldom ranks first: {listed(mistaken)}."
        )

    def _tables(self) -> list[Table]:
        rows = [
            (name, *row) for name, row in zip(self.models, self.confusion.tolist(), strict=True)
        ]
        return [Table("recovery", ("true model", *self.models), rows)]

    def _blocks(self) -> list[Block]:
        # Numbered, since a name can be longer than a line has room for.
        numbers = [str(i + 1) for i in range(len(self.models))]
        rows = [
            (f"{number} {name}", *np.rint(100 * row).astype(int).tolist())
            for number, name, row in zip(numbers, self.models, self.confusion, strict=True)
        ]
        return [
            f"Model recovery: the percentage of {self.draws} data sets, simulated from each fitted "
            "model (row), in which each model (column) ranks first.",
            Table("recovery", ("true model", *numbers), rows),
            self._answer(),
        ]

    def _content(self) -> dict[str, Any]:
        names = ("models", "confusion", "failed", "draws", "seed")
        return {name: getattr(self, name) for name in names}


def recovery(
    comparison: Comparison, *, draws: int = 100, seed: int = 0, jobs: int | None = None
) -> Recovery:
    """Can such data tell the models apart? Simulate from each fitted model, and refit them all.

    draws: the data sets simulated from each model, at the real sampling times.
    """
    whole_number("draws", draws, 1)
    whole_number("seed", seed)
    fits = _contestants(comparison, "recovery")
    won, failed = _contest(comparison, [draws] * len(fits), "parametric", seed, jobs)
    notices = _notices(failed, draws * len(fits))
    return Recovery(tuple(fit.name for fit in fits), won / draws, failed, draws, seed, notices)


def wins(comparison: Comparison, draws: int, resample: str, seed: int, jobs: int | None) -> Wins:
    """Data from the best model alone would flatter it, so each supplies its weight's share."""
    fits = _contestants(comparison, "bootstrap")
    refits.check_resampling(fits[0]._problem, resample)
    weights = np.cumsum([0, *(fit.weight or 0.0 for fit in fits)])
    counts = np.diff(np.rint(draws * weights / weights[-1])).astype(int).tolist()
    won, failed = _contest(comparison, counts, resample, seed, jobs)
    shares = {fit.name: float(n / draws) for fit, n in zip(fits, won.sum(axis=0), strict=True)}
    return Wins(shares, failed, draws, resample, seed, _notices(failed, draws))


def ranked_fits(comparison: Comparison) -> list[Fit]:
    return [fit for fit in comparison.fits if fit.weight is not None]


def _contestants(comparison: Any, function: str) -> list[Fit]:
    if not isinstance(comparison, Comparison):
        raise InputError(f"{function} needs a comparison, not a {type(comparison).__name__}.")
    if len(fits := ranked_fits(comparison)) < 2:
        raise InputError(
            f"{function} needs two or more different models that AICc can rank, and there are "
            f"{len(fits)}. Add models, or fix parameters if there are too few observations."
        )
    return fits


def _contest(
    comparison: Comparison, counts: Sequence[int], resample: str, seed: int, jobs: int | None
) -> tuple[Array, dict[str, int]]:
    """The wins ``[true model, winner]`` in so many data sets from each, and the failed refits."""
    fits = ranked_fits(comparison)
    with np.errstate(all="ignore"):
        contours = [Contour.around(fit) for fit in fits]
    won, failed = np.zeros((len(fits), len(fits))), np.zeros(len(fits), dtype=int)
    for i, truth in enumerate(fits):

        def pack(count: int, rng: np.random.Generator, truth: Fit = truth) -> Array:
            observed = refits.new_data(truth, count, rng, resample)
            losses = [refits.refit(c, _starts(c, observed, rng), observed).loss for c in contours]
            return np.column_stack(list(map(comparison._criterion, fits, losses)))

        for scores in refits.in_packs(pack, truth, counts[i], (seed, i), jobs):
            scores, usable = np.fmin(scores, np.inf), np.isfinite(scores)
            won[i] += np.bincount(scores.argmin(axis=1)[usable.any(axis=1)], minlength=len(fits))
            failed += (~usable).sum(axis=0)
    return won, {fit.name: int(count) for fit, count in zip(fits, failed, strict=True)}


def _starts(contour: Contour, observed: Array, rng: np.random.Generator) -> Array:
    """The model's own fit, and its best fit to the first of the data sets, which may be far off."""
    problem, home = contour.problem, contour.home.x
    if not home.size:
        return home
    x = np.vstack([home, problem.space.starts(PILOT_STARTS - 1, rng)])
    data = np.repeat(observed[:1], len(x), axis=0)
    found = Points(
        *descend(problem, x, accuracy=ROUGH, iterations=30, gain=1e-3, observed=data)[:2]
    )
    better = found.taken(found.loss < found.loss[0] - 0.1 * contour.gap)
    if not len(better.loss):
        return home
    better = better.taken(problem.admissible(problem.space.values(better.x)))
    return np.vstack([home, better.x[np.argsort(better.loss)[:1]]])


def _notices(failed: dict[str, int], draws: int) -> tuple[Notice, ...]:
    if not (counts := [f"{count} of {name}" for name, count in failed.items() if count]):
        return ()
    message = (
        f"Some refits to {draws} simulated data sets failed or were aliased, and count as losses: "
        f"{listed(counts)}."
    )
    return (Notice("failed-refits", message),)
