"""A system's rates as gains less losses, compiled, at many states and parameter sets at once.

Gain over loss has no units, and its logarithm is nearly straight in the logarithms of the
populations. So Newton's method finds its zeros from many decades away, and "zero to rounding"
means the same in any units.
"""

import functools
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.function import with_gradient
from odefit.models.algebra import ONE, ZERO, above, add, div, mul, neg
from odefit.models.expression import Expr, fold
from odefit.models.system import System

Split = tuple[Expr, Expr]


class Budget(NamedTuple):
    """Each state's gain and loss ``[..., state]``, and their slopes ``[..., state, by state]``."""

    gain: Array
    loss: Array
    gain_slopes: Array
    loss_slopes: Array

    @property
    def rates(self) -> Array:
        return self.gain - self.loss

    @property
    def jacobian(self) -> Array:
        return self.gain_slopes - self.loss_slopes

    @property
    def imbalance(self) -> Array:
        """Each rate as a share of its turnover: from −1 to 1, and 0 where nothing moves."""
        turnover = self.gain + self.loss
        return self.rates / np.where(turnover == 0, 1, turnover)


class Field:
    """The rates of an autonomous system. Unless ``signed``, its states are populations.

    A population is moved and measured by its logarithm, and one that is zero stays there.
    Everywhere ``x`` is ``[..., state]`` and ``p`` is ``[..., parameter]``.
    """

    def __init__(self, model: System, signed: bool) -> None:
        self.model, self.signed, self.n = model, signed, len(model.states)
        sides = tuple(side for split in _gains_and_losses(model._rates) for side in split)
        self._function = with_gradient(sides, (*model.states, *model.parameters), model.states)

    def budget(self, x: Array, p: Array) -> Budget:
        points = np.empty((*x.shape[:-1], self._function.shape[0]))
        points[..., : self.n], points[..., self.n :] = x, p
        out = self._function(points).reshape(*x.shape, 2, self.n + 1)
        return Budget(out[..., 0, 0], out[..., 1, 0], out[..., 0, 1:], out[..., 1, 1:])

    def equations(self, x: Array, p: Array) -> tuple[Array, Array, Array]:
        """What vanishes at an equilibrium, its Jacobian, and the worst imbalance.

        For populations the first is log(gain/loss), and the Jacobian is by their logarithms.
        """
        budget = self.budget(x, p)
        if self.signed:
            return budget.rates, budget.jacobian, largest(np.abs(budget.imbalance))
        gain, loss = budget.gain, budget.loss
        live = (x != 0) & (gain + loss != 0)
        slopes = budget.gain_slopes / gain[..., None] - budget.loss_slopes / loss[..., None]
        slopes = np.where(live[..., None] & (x != 0)[..., None, :], slopes * x[..., None, :], 0)
        diagonal = np.arange(self.n)
        slopes[..., diagonal, diagonal] += x == 0
        residual = np.where(live, np.log(gain / loss), 0)
        return residual, slopes, largest(np.abs(residual)) / 2

    def misfit(self, x: Array, p: Array) -> Array:
        return self.equations(x, p)[2]

    def named(self, x: Array) -> dict[str, float]:
        return dict(zip(self.model.states, (x + 0.0).tolist(), strict=True))


@functools.lru_cache(maxsize=128)
def field_for(model: System, signed: bool = False) -> Field:
    return Field(model, signed)


def largest(values: Array) -> Array:
    """The maximum over the last axis, which is short: numpy's own reduction is slow there."""
    return functools.reduce(np.maximum, [values[..., i] for i in range(values.shape[-1])])


def separation(a: Array, b: Array) -> Array:
    """How far apart two states are, relative to their size: from 0 to 1."""
    size = np.abs(a) + np.abs(b)
    return largest(np.abs(a - b) / np.where(size == 0, 1, size))


def _gains_and_losses(rates: tuple[Expr, ...]) -> list[Split]:
    """Each rate as the difference of two expressions that are never negative."""

    def rule(node: Expr, *splits: Split | None) -> Split | None:
        """None stands for a single term, which is a gain or a loss by its sign."""
        if node.op in ("log", "sin", "cos"):
            # These pass through zero with a rounding error of the order of 1.
            gain, loss = _by_sign(node)
            return add(gain, ONE), add(loss, ONE)
        inner = {"div": splits[:1], "above": splits[2:], "mul": splits, "neg": splits}
        if node.op not in ("add", "sub") and not any(inner.get(node.op, ())):
            return None
        sides = [split or _by_sign(arg) for split, arg in zip(splits, node.args, strict=True)]
        return _combined(node, sides)

    splits = fold(rates, rule)
    return [split or _by_sign(rate) for split, rate in zip(splits, rates, strict=True)]


def _by_sign(term: Expr) -> Split:
    if term.op in ("exp", "sqrt"):
        return term, ZERO
    return above(ZERO, term, ZERO, term), above(ZERO, term, neg(term), ZERO)


def _combined(node: Expr, sides: list[Split]) -> Split:
    if node.op == "neg":
        return sides[0][1], sides[0][0]
    (a, b), (c, d) = sides[-2:]
    if node.op == "above":
        left, right = node.args[:2]
        return above(left, right, a, c), above(left, right, b, d)
    if node.op in ("add", "sub"):
        return (add(a, c), add(b, d)) if node.op == "add" else (add(a, d), add(b, c))
    if node.op == "div":
        c, d = _by_sign(div(ONE, node.args[1]))
    return add(mul(a, c), mul(b, d)), add(mul(a, d), mul(b, c))
