"""The bootstrap: the same model, fitted to many data sets like the real one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np

from odefit.base.errors import ComputationError, Notice, whole_number
from odefit.base.result import Block, Table, listed
from odefit.estimation.estimate import Estimate, estimate_table, reading_table, verdict_blocks
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison
from odefit.uncertainty import refits
from odefit.uncertainty.contour import Contour
from odefit.uncertainty.draws import Draws, low_coverage, require_fit
from odefit.uncertainty.selection import Wins, wins

DRAWS, LEAST_DRAWS = 1000, 20
# Beyond this share of lost refits the rest may be a biased sample.
MANY_LOST = 0.025


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Draws):
    """``failed`` counts the refits that were left out, by cause: ``solver`` or ``aliased``."""

    kind = "bootstrap"
    resample: str
    failed: Mapping[str, int]
    # Refits that were kept although their iterations ran out.
    unconverged: int

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Percentile intervals. An end that the fit's profile leaves open stays open."""
        return self._applied({**self._fit.estimates, **self._fit.derived})

    def _account(self) -> str:
        lost = sum(self.failed.values())
        causes = (
            f" ({self.failed['solver']} in the solver, {self.failed['aliased']} aliased)"
            if lost
            else ""
        )
        slow = f", and {self.unconverged} had not quite converged" if self.unconverged else ""
        return (
            f"Bootstrap ({self.resample}) of {self._fit.name}: {len(self._x) + lost} refits, of "
            f"which {lost or 'none'} failed{causes}{slow}."
        )

    def _blocks(self) -> list[Block]:
        table = reading_table("bootstrap", "quantity", self.estimates, {})
        return [self._account(), table, *verdict_blocks(self.estimates)]

    def _tables(self) -> list[Table]:
        return [estimate_table("bootstrap", "quantity", self.estimates), self._draw_table()]

    def _record(self) -> dict[str, Any]:
        names = ("resample", "seed", "failed", "unconverged")
        return {"draws": len(self._x), **{name: getattr(self, name) for name in names}}

    def _content(self) -> dict[str, Any]:
        return {"name": self._fit.name, **self._record(), "params": self.estimates}


@overload
def bootstrap(
    fit: Fit, *, draws: int = ..., resample: str = ..., seed: int = ..., jobs: int | None = ...
) -> Bootstrap: ...
@overload
def bootstrap(
    fit: Comparison,
    *,
    draws: int = ...,
    resample: str = ...,
    seed: int = ...,
    jobs: int | None = ...,
) -> Wins: ...
def bootstrap(
    fit: Fit | Comparison,
    *,
    draws: int = DRAWS,
    resample: str = "parametric",
    seed: int = 0,
    jobs: int | None = None,
) -> Bootstrap | Wins:
    """Refit a model to new data drawn from its fit; or, for a comparison, count each model's wins.

    resample: ``parametric`` draws errors from the objective's distribution, and ``residuals`` from
        each population's own residuals.
    """
    whole_number("draws", draws, LEAST_DRAWS)
    whole_number("seed", seed)
    if isinstance(fit, Comparison):
        return wins(fit, draws, resample, seed, jobs)
    return resampled(require_fit(fit, "bootstrap"), draws, resample, seed, jobs)


def resampled(fit: Fit, draws: int, resample: str, seed: int, jobs: int | None) -> Bootstrap:
    refits.check_resampling(fit._problem, resample)
    with np.errstate(all="ignore"):
        contour = Contour.around(fit)
        start = contour.home.x

    def pack(count: int, rng: np.random.Generator) -> refits.Refits:
        return refits.refit(contour, start, refits.new_data(fit, count, rng, resample))

    packs = refits.in_packs(pack, fit, draws, (seed,), jobs)
    x, loss, ending = (np.concatenate(arrays) for arrays in zip(*packs, strict=True))
    counts = np.bincount(ending, minlength=4).tolist()
    failed = {"solver": counts[refits.FAILED], "aliased": counts[refits.ALIASED]}
    x = x[np.isfinite(loss)]
    if len(x) < LEAST_DRAWS / 2:
        raise ComputationError(
            f"Only {len(x)} of {draws} bootstrap refits of {fit.name} succeeded. "
            "Use --intervals profile."
        )
    scales, notices = np.full(len(x), refits.error_scale(fit)), _notices(fit, failed, draws)
    return Bootstrap(
        fit, x, scales, widened_tail(contour), seed, tuple(notices),
        resample, failed, counts[refits.SLOW],
    )  # fmt: skip


def widened_tail(contour: Contour) -> float:
    """The share of normal draws beyond Student's t: refits all take the error scale as known."""
    from scipy.special import ndtr

    return float(ndtr(-contour.reach))


def _notices(fit: Fit, failed: Mapping[str, int], draws: int) -> Iterator[Notice]:
    if lost := sum(failed.values()):
        words = {"solver": "failed in the solver", "aliased": "were aliased"}
        causes = listed(f"{count} {words[cause]}" for cause, count in failed.items() if count)
        doubt = " The rest may give intervals that are too narrow." * (lost > MANY_LOST * draws)
        yield Notice("failed-refits", f"Of {draws} bootstrap refits, {causes}: left out.{doubt}")
    yield from low_coverage(fit, "bootstrap")
