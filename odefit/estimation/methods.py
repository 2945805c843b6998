"""Finishing a fit with one of lmfit's methods."""

import warnings
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.base.threads import checkpoint
from odefit.estimation.problem import EXACT, Problem

_LEAST_SQUARES = ("leastsq", "least_squares")
_GRADIENT = ("bfgs", "cg", "lbfgsb", "newton", "tnc", "slsqp", "trust-constr")
_HESSIAN = ("dogleg", "trust-ncg", "trust-exact", "trust-krylov")
_BOXED = ("differential_evolution", "brute", "dual_annealing", "shgo", "ampgo", "basinhopping")
METHODS = (*_LEAST_SQUARES, "nelder", "powell", "cobyla", *_GRADIENT, *_HESSIAN, *_BOXED)
_SPELLINGS = {"nelder-mead": "nelder", "l-bfgs-b": "lbfgsb", "newton-cg": "newton"}

EVALUATIONS = 20_000
# Methods that need a box get this far to each side of the search's best point.
BOX = 1.0


def method_name(method: str) -> str:
    if method == "emcee":
        raise InputError("emcee samples and does not minimise. Use --intervals mcmc for it.")
    name = str(method).lower()
    return one_of("method", _SPELLINGS.get(name, name), METHODS)


def finish(problem: Problem, x: Array, method: str, seed: int) -> Array:
    """The best point that the method reaches from ``x``. It works on offsets from there."""
    import lmfit

    names = [f"x{i}" for i in range(len(x))]
    offsets = lmfit.Parameters()
    for name in names:
        offsets.add(name, 0.0, **({"min": -BOX, "max": BOX} if method in _BOXED else {}))

    def point(at: Any) -> Array:
        checkpoint()
        shift = [at[name].value for name in names] if hasattr(at, "valuesdict") else at
        return problem.space.inside(x + np.asarray(shift, dtype=float))[None]

    # A method that runs out of evaluations returns its last point, not its best.
    tried: dict[float, Array] = {np.inf: x}

    def loss(at: Any) -> float:
        value = float(problem.loss(where := point(at))[0])
        tried[value] = where[0]
        return value

    def residuals(at: Any) -> Array:
        """Their squares sum to the loss, plus a constant that keeps each term positive."""
        found = problem.prediction(problem.space.values(point(at)), accuracy=EXACT)
        terms = problem.objective.terms(problem.objective.observed[None], found)
        return np.sign(terms.slope[0]) * np.sqrt(terms.loss[0] - floor)

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        start = problem.prediction(problem.space.values(x[None]))
        least = problem.objective.terms(problem.objective.observed[None], start).loss.min()
        floor = 0.0 if least >= 0 else least - 1
        cost = residuals if method in _LEAST_SQUARES else loss
        minimizer = lmfit.Minimizer(
            cost, offsets, nan_policy="propagate", calc_covar=False, max_nfev=EVALUATIONS
        )
        options = _options(method, len(x), seed, lambda at: problem.quadratic(point(at)))
        loss(offsets)
        loss(minimizer.minimize(method, **options).params)
    return tried[min(tried)]


def _options(method: str, p: int, seed: int, quadratic: Any) -> dict[str, Any]:
    if method in (*_GRADIENT, *_HESSIAN):
        options = {"jac": lambda at: 2 * quadratic(at)[1][0]}
        if method in _HESSIAN:
            options["hess"] = lambda at: 2 * quadratic(at)[2][0] + 1e-9 * np.eye(p)
        return options
    if method == "brute":
        return {"Ns": max(1, int(EVALUATIONS ** (1 / p)) - 1)}
    if method == "shgo":
        return {"sampling_method": "sobol", "n": 32}
    return (
        {"seed": seed}
        if method in ("differential_evolution", "dual_annealing", "basinhopping")
        else {}
    )
