"""Several models on the same observations, ranked by AICc."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice, unknown
from odefit.base.result import Block, Result, Table, listed
from odefit.estimation.fit import Fit

# Models closer than the first in AICc are about as good; beyond the second one has little support.
CLOSE, FAR = 2.0, 7.0
# A reader takes a model with less weight than this as ruled out.
DISMISSED = 0.05


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """``fits`` are best first, each with ``delta_aicc`` and ``weight``; ``failed`` says why not.

    Index it by place or by name: ``comparison[0]``, ``comparison["holling2"]``.
    """

    kind = "compare"
    fits: tuple[Fit, ...]
    failed: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    # Further analyses of the ranking, by their JSON keys.
    extras: Mapping[str, Result] = field(default_factory=dict)

    @property
    def best(self) -> Fit:
        return self.fits[0]

    def __getitem__(self, key: int | str) -> Fit:
        if not isinstance(key, str):
            return self.fits[key]
        for fit in self.fits:
            if fit.name == key:
                return fit
        raise unknown("model", key, [fit.name for fit in self.fits])

    def __len__(self) -> int:
        return len(self.fits)

    def _ranking(self) -> Table:
        columns = ("model", "k", "objective", "r2", "loglik", "aicc", "delta_aicc", "weight")
        rows = [
            (
                fit.name,
                *(getattr(fit, name) for name in columns[1:]),
                fit.search.hits,
                fit.search.starts,
            )
            for fit in self.fits
        ]
        return Table("ranking", (*columns, "hits", "starts"), rows)

    def _reading(self) -> Table:
        def rounded(value: float | None, digits: int) -> float | None:
            return None if value is None else round(value, digits)

        columns = ("model", "k", "objective", "R²", "AICc", "ΔAICc", "weight", "starts agreeing")
        rows = [
            (
                fit.name, fit.k, fit.objective, round(fit.r2, 4), round(fit.aicc, 2),
                rounded(fit.delta_aicc, 2), rounded(fit.weight, 3),
                f"{fit.search.hits} of {fit.search.starts}",
            )
            for fit in self.fits
        ]  # fmt: skip
        return Table("ranking", columns, rows)

    def _answer(self) -> str:
        """Which model is best supported, and by how much."""
        ranked = [fit for fit in self.fits if fit.weight is not None]
        if not ranked:
            return "There are too few observations to rank these models by AICc."
        best, *rivals = ranked
        if not rivals:
            return f"{best.name} is the only model that could be ranked."
        deltas = {fit.name: fit.delta_aicc or 0.0 for fit in rivals}
        lead = f"{best.name} ranks first, with {best.weight:.0%} of the AICc weight"
        if closer := _outweighed(self.fits):
            return f"{lead}, but only because the data are too few to support {listed(closer)}."
        if close := [name for name, delta in deltas.items() if delta < CLOSE]:
            rest = f"these data hardly separate it from {listed(close)} (ΔAICc < {CLOSE:g})"
            return f"{lead}, but {rest}."
        if near := [name for name, delta in deltas.items() if delta < FAR]:
            return f"{lead}; {listed(near)} cannot be ruled out (ΔAICc < {FAR:g})."
        return f"{lead}, well ahead of {rivals[0].name} (ΔAICc {rivals[0].delta_aicc:.1f})."

    def _criterion(self, fit: Fit, loss: Array) -> Array:
        """What a model would be ranked by, least first, at the losses of its refits."""
        return np.asarray(fit._aicc(loss))

    def _caveats(self) -> list[str]:
        """Misfit that no residual betrays can still make the weights decisive, and wrong."""
        if not any(fit.weight is not None and fit.weight < DISMISSED for fit in self.fits):
            return []
        return [
            "The weights assume that one of these models is right, its errors included. If none "
            "is, as when unmodelled shocks move the populations, they are too decisive. "
            f"{self.best._problem.second_opinion}".rstrip()
        ]

    def _runaways(self) -> list[str]:
        """A paragraph on the fits, other than the best, in which a parameter ran off."""
        found = [f"{fit.name} ({words})" for fit in self.fits[1:] if (words := _run_off(fit))]
        lead = "Some parameters of the other fits ran off, and have no estimate"
        return [f"{lead}: {'; '.join(found)}."] if found else []

    def _blocks(self) -> list[Block]:
        data, *model = self.best._problem.summary()
        failures = [f"{name} failed: {why}" for name, why in self.failed.items()]
        extras = [block for extra in self.extras.values() for block in extra._blocks()]
        best = [*model, self.best._scores(), *self.best._findings()]
        return [
            data,
            self._answer(),
            self._reading(),
            *self._caveats(),
            *failures,
            *best,
            *self._runaways(),
            *extras,
        ]

    def _tables(self) -> list[Table]:
        tables = [self._ranking()]
        own = [(fit.name, {table.name: table for table in fit._tables()}) for fit in self.fits]
        for name in ("parameters", "derived", "residuals"):
            found = [(model, each[name]) for model, each in own if name in each]
            rows = [(model, *row) for model, table in found for row in table.rows]
            tables += [Table(name, ("model", *found[0][1].columns), rows)] if found else []
        return tables + [table for extra in self.extras.values() for table in extra._tables()]

    def _content(self) -> dict[str, Any]:
        return {
            "fits": [
                {**fit.to_dict(), "delta_aicc": fit.delta_aicc, "weight": fit.weight}
                for fit in self.fits
            ],
            "failed": [
                {"name": name, "response": name, "error": why} for name, why in self.failed.items()
            ],
            **self.extras,
        }


def _run_off(fit: Fit) -> str:
    """Such as "K → ∞, h → 0"."""
    free = {name: fit.estimates[name] for name in fit._problem.space.free}
    return ", ".join(f"{name} {e._shown}" for name, e in free.items() if e.arbitrary)


def _outweighed(fits: Sequence[Fit]) -> list[str]:
    """The models that would clearly beat the first but for AICc's correction for small samples."""
    if fits[0].delta_aicc is None or fits[0].delta_aicc > 0:
        return []
    aic = {fit: 2 * (fit.k - fit.loglik) for fit in fits}
    dismissed = [fit for fit in fits if fit.delta_aicc is None or fit.delta_aicc > FAR]
    # Unless the leader is itself in doubt, in which case the table already says so.
    rivalled = any(fit.delta_aicc is not None and fit.delta_aicc < CLOSE for fit in fits[1:])
    return [fit.name for fit in dismissed if aic[fit] < aic[fits[0]] - CLOSE and not rivalled]


def rank(fits: Sequence[Fit], failed: Mapping[str, str]) -> Comparison:
    """Order the fits and weigh them. Those with no AICc come last, in order of likelihood."""
    # Rounding keeps the given order for a model that is listed twice.
    order = sorted(fits, key=lambda f: (0, round(f.aicc, 4)) if f.aicc < np.inf else (1, -f.loglik))
    distinct: dict[Any, Fit] = {}
    notices = []
    for fit in (fit for fit in order if np.isfinite(fit.aicc)):
        first = distinct.setdefault(fit._problem.identity, fit)
        if first is not fit:
            message = (
                f"{fit.name} is the same model as {first.name}, and counts once in the weights."
            )
            notices.append(Notice("same-model", message))
    least = min((fit.aicc for fit in distinct.values()), default=np.nan)
    support = {fit: np.exp((least - fit.aicc) / 2) for fit in distinct.values()}
    ranked = tuple(
        replace(
            fit,
            delta_aicc=max(fit.aicc - least, 0.0) if np.isfinite(fit.aicc) else None,
            weight=float(support[fit] / sum(support.values())) if fit in support else None,
        )
        for fit in order
    )
    if unranked := [fit.name for fit in ranked if fit.delta_aicc is None]:
        message = (
            f"AICc is undefined for {listed(unranked)}: it needs more than k + 1 observations. "
            "Such fits are listed last, unranked. Fix some parameters or use --initial first."
        )
        notices.append(Notice("aicc-undefined", message))
    if closer := _outweighed(ranked):
        message = (
            f"The fit of {listed(closer)} is much closer than that of {ranked[0].name}, and loses "
            f"only by the penalty for more parameters with just {ranked[0].n} observations. That "
            "is no evidence against the mechanism. Add data, or estimate less with --fix or "
            "--initial first."
        )
        notices.append(Notice("few-data", message))
    notices += [Notice("failed", f"{name} failed: {why}") for name, why in failed.items()]
    return Comparison(ranked, dict(failed), (*notices, *_of_the_fits(ranked)))


def _of_the_fits(fits: Sequence[Fit]) -> list[Notice]:
    """The best fit's warnings, and those of the others that could change the ranking."""
    notices = [
        notice if all(notice in fit.warnings for fit in fits) else _named(fits[0], notice)
        for notice in fits[0].warnings
    ]
    others = [(fit, notice) for fit in fits[1:] for notice in fit.warnings]
    if unsure := [fit.name for fit, notice in others if notice.code == "few-hits"]:
        message = (
            f"Few starts agreed for {listed(unsure)}, so better fits of them may exist. "
            "Try more --starts or another --seed."
        )
        notices.append(Notice("few-hits", message))
    if aliased := [fit.name for fit, notice in others if notice.code == "aliased"]:
        message = (
            f"Better-scoring fits of {listed(aliased)} were set aside as aliased: they thread "
            "cycles between the samples. --allow-aliasing accepts such fits."
        )
        notices.append(Notice("aliased", message))
    return notices


def _named(fit: Fit, notice: Notice) -> Notice:
    return Notice(notice.code, f"{fit.name}: {notice.message}")
