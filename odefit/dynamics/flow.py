"""Trajectories in batches, each for a duration of its own, forwards or backwards."""

import copy
import functools

import numpy as np

from odefit.base.arrays import Array
from odefit.dynamics.field import Field
from odefit.engine.solver import Solver
from odefit.models.algebra import above, apply, mul
from odefit.models.expression import Expr, fold, symbol

# No user's name has a space.
_DURATION = "the duration"
# Steps for one trajectory: enough for some hundreds of oscillations.
BUDGET = 20_000


def run(
    field: Field,
    x: Array,
    p: Array,
    durations: Array | float,
    shares: Array,
    tolerance: float = 1e-8,
    budget: int = BUDGET,
) -> Array:
    """States ``[row, sample, state]`` at these shares of each row's duration, the first being 0.

    A negative duration runs backwards. A row that fails has NaN from there on.
    """
    values = np.empty((len(x), p.shape[-1] + 1 + field.n))
    values[:, : p.shape[-1]], values[:, p.shape[-1]], values[:, -field.n :] = p, durations, x
    return _solver(field).solve(values, shares, tolerance=tolerance, budget=budget).states


def evenly(samples: int) -> Array:
    """The shares that cut a duration into this many equal parts."""
    return np.arange(samples + 1) / samples


@functools.lru_cache(maxsize=128)
def _solver(field: Field) -> Solver:
    """The solver of the system whose unit of time is a parameter, since rows share their stops."""
    timed = copy.copy(field.model)
    timed.parameters = (*timed.parameters, _DURATION)
    timed._rates = tuple(fold(timed._rates, _quickened))
    return Solver(timed, signed=timed.states if field.signed else ())


def _quickened(node: Expr, *args: Expr) -> Expr:
    """Times the duration, term by term, so that the solver can still cancel a state in each."""
    if node.op in ("add", "sub", "neg"):
        return apply(node.op, *args)
    if node.op == "above":
        return above(node.args[0], node.args[1], *args[2:])
    return mul(symbol(_DURATION), node)
