"""Draws from the posterior distribution, by emcee on the batched likelihood."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice, whole_number
from odefit.base.result import Block, Table, listed
from odefit.estimation.estimate import DETERMINED, Estimate
from odefit.estimation.fit import Fit
from odefit.estimation.objective import LEVEL
from odefit.estimation.problem import Problem
from odefit.uncertainty.chains import MIXED, Chains, run_chains
from odefit.uncertainty.contour import Contour
from odefit.uncertainty.draws import Draws, low_coverage, require_fit
from odefit.uncertainty.priors import Priors

DRAWS = 1000
LEAST_WALKERS, WALKERS_PER_PARAMETER = 48, 6
# Rows kept for each effective draw wanted: thinning to one would throw much of them away.
OVERSAMPLING = 4
# The walkers start within about this distance of the fit along what the data do not determine.
LOOSE_START = 0.3


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Draws):
    """``effective`` and ``rhat`` give each parameter's effective draws and split R-hat."""

    kind = "posterior"
    priors: Mapping[str, str]
    effective: Mapping[str, float]
    rhat: Mapping[str, float]
    converged: bool

    def _sampled(self) -> dict[str, Array]:
        free = super()._sampled()
        return {name: free.get(name, self._scales) for name in self.priors}

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Posterior means and standard deviations, with central 95% credible intervals."""
        return {
            name: Estimate(float(np.nanmean(v)), float(np.nanstd(v)), self._ends(name), DETERMINED)
            for name, v in self._columns.items()
        }

    def _summary(self) -> Table:
        columns = ("mean", "sd", "median", "lower", "upper", "effective", "rhat", "prior")
        rows = [
            (
                name, e.value, e.stderr, float(np.nanmedian(self._columns[name])), *e.interval,
                self.effective.get(name), self.rhat.get(name), self.priors.get(name, ""),
            )
            for name, e in self.estimates.items()
        ]  # fmt: skip
        return Table("posterior", ("quantity", *columns), rows)

    def _account(self) -> str:
        priors = "; ".join(f"{name} ~ {prior}" for name, prior in self.priors.items())
        return (
            f"Posterior of {self._fit.name}: {len(self._x)} draws, worth at least "
            f"{min(self.effective.values()):.0f} independent ones; largest R-hat "
            f"{max(self.rhat.values()):.3f}.\nPriors: {priors}."
        )

    def _blocks(self) -> list[Block]:
        table = self._summary()
        return [
            self._account(),
            Table(table.name, table.columns[:-1], [r[:-1] for r in table.rows]),
        ]

    def _tables(self) -> list[Table]:
        return [self._summary(), self._draw_table()]

    def _record(self) -> dict[str, Any]:
        names = ("seed", "priors", "effective", "rhat", "converged")
        return {"draws": len(self._x), **{name: getattr(self, name) for name in names}}

    def _content(self) -> dict[str, Any]:
        table = self._summary()
        params = {
            row[0]: dict(zip(table.columns[1:6], row[1:6], strict=True)) for row in table.rows
        }
        return {"name": self._fit.name, **self._record(), "params": params}


def sample(
    fit: Fit, *, prior: Mapping[str, Any] | None = None, draws: int = DRAWS, seed: int = 0
) -> Posterior:
    """Sample the posterior distribution of a fit's parameters.

    prior: by parameter, text such as ``"lognormal(0, 1)"`` or a frozen scipy distribution.
    draws: the effective number wanted. Sampling goes on until every parameter has as many.
    """
    whole_number("draws", draws, 1)
    problem, rng = (
        require_fit(fit, "sample")._problem,
        np.random.default_rng(whole_number("seed", seed)),
    )
    scale, p = None, len(fit._x)
    if problem.objective.hidden_scales:
        scale = "error_scale" if "sigma" in problem.space.names else "sigma"
    with np.errstate(all="ignore"):
        priors = Priors(problem.space, scale, prior)
        # The aliasing rule costs more than the likelihood, and seldom binds: try first without.
        for careful in (False, True):
            density = partial(_log_posterior, problem, priors, careful)
            chains = run_chains(density, _walkers(fit, priors, rng), draws, rng)
            z = chains.kept.reshape(-1, chains.kept.shape[-1])
            z = z[np.sort(rng.choice(len(z), min(len(z), OVERSAMPLING * draws), replace=False))]
            if careful or problem.admissible(problem.space.values(z[:, :p])).all():
                break
        z = _with_scale(problem, z)[1]
    effective, rhat = (
        dict(zip(priors.names, each.tolist(), strict=True))
        for each in (np.minimum(chains.effective, len(z)).astype(int), chains.rhat.round(3))
    )
    return Posterior(
        fit, z[:, :p], np.exp(z[:, p]) if scale else np.ones(len(z)), (1 - LEVEL) / 2, seed,
        tuple(_notices(fit, priors, chains, draws)),
        priors.described(), effective, rhat, bool(chains.converged(draws).all()),
    )  # fmt: skip


def _with_scale(problem: Problem, z: Array) -> tuple[Array, Array]:
    """The loss, and the rows with their log error scale, if they have one, made absolute.

    Walkers carry it relative to their own residuals' size, which frees it from the parameters.
    """
    p = len(problem.space.free)
    loss = problem.loss(z[:, :p])
    size = np.log(np.maximum(loss, 1e-300) / problem.objective.n)[:, None] / 2
    return loss, np.hstack([z[:, :p], z[:, p:] + size])


def _log_posterior(problem: Problem, priors: Priors, careful: bool, z: Array) -> Array:
    p = len(problem.space.free)
    loss, z = _with_scale(problem, z)
    log_scale = z[:, p:].sum(axis=1)
    total = priors.log_density(z) - loss / 2 * np.exp(-2 * log_scale)
    total -= problem.objective.n * log_scale
    if careful and (possible := np.isfinite(total)).any():
        fine = problem.admissible(problem.space.values(z[possible, :p]))
        total[possible] = np.where(fine, total[possible], -np.inf)
    return np.fmax(total, -np.inf)


def _walkers(fit: Fit, priors: Priors, rng: np.random.Generator) -> Array:
    """A cloud about the fit, shaped like the posterior but smaller, in which all are possible."""
    contour, p, size = Contour.around(fit), len(fit._x), len(priors.names)
    centre = priors.supported(np.append(contour.home.x, np.log(contour.variance) / 2)[:size])
    centre[p:] -= _with_scale(fit._problem, np.append(centre[:p], 0)[None])[1][0, p]
    precision = np.eye(size) * 2 * fit.n
    curvature = np.nan_to_num(fit._problem.quadratic(contour.home.x)[2][0])
    precision[:p, :p] = curvature / contour.variance + np.eye(p) / LOOSE_START**2
    strengths, directions = np.linalg.eigh(precision)
    factor = directions / np.sqrt(np.maximum(strengths, 1 / LOOSE_START**2))
    count = 16 * -(-max(LEAST_WALKERS, WALKERS_PER_PARAMETER * size) // 16)
    found = np.empty((0, size))
    for shrinkage in 0.5 ** np.arange(1, 20):
        cloud = centre + shrinkage * rng.standard_normal((4 * count, size)) @ factor.T
        density = _log_posterior(fit._problem, priors, True, cloud)
        # One that starts far down a slope may settle in a poor mode and never leave.
        near_top = np.isfinite(density) & (density > np.quantile(np.fmax(density, -1e300), 0.5))
        if len(found := np.vstack([found, cloud[near_top]])) >= count:
            return found[:count]
    raise InputError(
        f"The priors leave no room near the fit of {fit.name}. Widen them, or fit again with "
        "--bound inside them."
    )


def _notices(fit: Fit, priors: Priors, chains: Chains, draws: int) -> Iterator[Notice]:
    if poor := np.array(priors.names)[~chains.converged(draws)].tolist():
        message = (
            f"The chains have not converged for {listed(poor)} (as few as "
            f"{chains.effective.min():.0f} effective draws; R-hat up to {chains.rhat.max():.2f}, "
            f"where {MIXED} is the limit), so the posterior is not to be trusted. Fix or give "
            "priors to the undetermined parameters, or ask for more --draws."
        )
        yield Notice("not-converged", message)
    free = enumerate(fit._problem.space.free)
    if loose := [
        n for i, n in free if fit.estimates[n].status != DETERMINED and i not in priors.own
    ]:
        message = (
            f"The data do not bound {listed(loose)} on both sides, so the default prior shapes the "
            "posterior there. Give a --prior that says what you know."
        )
        yield Notice("prior-matters", message)
    yield from low_coverage(fit, "posterior")
