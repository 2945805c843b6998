"""Plausible parameter values for any formula, from the sizes of the data.

A model can only show its features where its terms are comparable: both sides of a sum, an
exponential's argument and 1, each term of a rate and the state over the time scale. In logarithms
these conditions are linear in the parameters. Jittering them and solving gives starting values
that change with the units of the data exactly as the parameters do.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.models.algebra import lower
from odefit.models.expression import Expr, evaluate, fold, names, nodes

# Gives one standard normal draw for each start; for the typical values, zeros.
Noise = Callable[[], Array]

# Standard deviations of natural logarithms: between the sides of a sum inside a formula, and
# between the terms of a rate, which must nearly cancel for a population to persist.
LOOSE, TIGHT = 1.6, 0.45
# In a − b, as in 1 − N/K, the first is usually the larger: by this much in logarithms.
MARGIN = 1.2
# The weight of a mere preference, which decides only what the conditions leave open.
FAINT = 1e-3


def exponents(formulas: Iterable[Expr], variables: Iterable[str]) -> tuple[str, ...]:
    """The parameters that stand in powers. They have no units, and set the units of others."""
    powers = [node.args[1] for node in nodes(formulas) if node.op == "pow"]
    return names(*(power for power in powers if set(variables).isdisjoint(names(power))))


class Balance:
    """Conditions on the sizes of formulas, and the values that best meet them.

    ``known`` holds the sizes or values of the names that are not sought, exponents among them. The
    logarithm of a size is an array ``[start, coefficient of each unknown, then a constant]``.
    """

    def __init__(self, unknowns: Iterable[str], known: Mapping[str, Any], noise: Noise) -> None:
        self.unknowns = [name for name in dict.fromkeys(unknowns) if name not in known]
        self.known, self.noise, self.count = known, noise, len(noise())
        self._conditions: list[Array] = []
        self._sizes: dict[Expr, Array | None] = {}

    def constant(self, logarithm: Any) -> Array:
        size = np.zeros((self.count, len(self.unknowns) + 1))
        size[:, -1] = logarithm
        return size

    def size(self, formula: Expr) -> Array | None:
        """The logarithm of a formula's size, or None for zero."""

        def remembered(node: Expr, *args: Array | None) -> Array | None:
            if node not in self._sizes:
                self._sizes[node] = self._size(node, *args)
            return self._sizes[node]

        return self._sizes[formula] if formula in self._sizes else fold([formula], remembered)[0]

    def match(self, a: Array | None, b: Array | None, spread: float, weight: float = 1) -> None:
        """Ask that two sizes be alike."""
        if a is not None and b is not None:
            self._conditions.append(weight * (a - b - self.constant(spread * self.noise())))

    def match_terms(self, formula: Expr, goal: Array | None) -> None:
        """Ask that each term of a sum be of the goal's size."""
        pending = [formula]
        while pending:
            term = pending.pop()
            if term.op in ("add", "sub", "neg"):
                pending += term.args
            else:
                self.match(self.size(term), goal, TIGHT)

    def solve(self) -> dict[str, Array]:
        p = len(self.unknowns)
        rows = np.stack([self.constant(0), *self._conditions], axis=1)
        normal = rows[..., :p].transpose(0, 2, 1) @ rows
        found = np.linalg.solve(normal[..., :p] + FAINT**4 * np.eye(p), -normal[..., p:])[..., 0]
        return dict(zip(self.unknowns, np.exp(found.clip(-300, 300)).T, strict=True))

    def _size(self, node: Expr, a: Array | None = None, b: Array | None = None) -> Array | None:
        if not node.args:
            return self._leaf(node)
        if node.op in ("add", "sub", "min", "max"):
            return a if b is None else b if a is None else self._combined(node.op, a, b)
        if node.op in ("exp", "log", "sin", "cos", "tanh"):
            self.match(a, self.constant(-MARGIN if node.op == "log" else 0), LOOSE)
            return self.constant(0)
        if node.op == "pow":
            return self._power(a, node.args[1])
        if a is None or node.op in ("neg", "abs"):
            return a
        if node.op == "sqrt":
            return a / 2
        return None if b is None else a + b if node.op == "mul" else a - b

    def _leaf(self, node: Expr) -> Array | None:
        if node.leaf in self.unknowns:
            size = self.constant(0)
            size[:, self.unknowns.index(node.leaf)] = 1
            return size
        value = np.abs(self.known[node.leaf] if node.op == "name" else node.leaf)
        return self.constant(np.log(value)) if np.all(value > 0) else None

    def _combined(self, op: str, a: Array, b: Array) -> Array:
        lead = (a - b)[:, -1]
        if (a - b)[:, :-1].any():
            # Heavy tails, because the best fit is often a limit in which one side is negligible.
            z = self.noise()
            lead = LOOSE * z * (1 + z * z / 3) + (MARGIN if op == "sub" else 0)
            self._conditions.append(a - b - self.constant(lead))
        if op == "add":
            return a + self.constant(np.logaddexp(0, -lead))
        return a + self.constant(np.minimum(0, -lead) if op == "min" else np.maximum(0, -lead))

    def _power(self, base: Array | None, exponent: Expr) -> Array | None:
        if base is None or not set(names(exponent)) <= set(self.known):
            return self.constant(0)
        (power,) = evaluate([lower(exponent)], self.known)
        return base * np.nan_to_num(np.reshape(power, (-1, 1))).clip(-10, 10)
