"""A system's rates, Jacobian and sensitivity equations, as one generated function.

The function is ``f(inputs, y, slopes, jacobian, by, count)``. ``inputs`` holds the time and then
the parameters. ``y`` holds each state's coordinate, then ``count`` sets of their derivatives, by
the inputs that ``by`` lists; ``slopes`` receives the rates of all of these.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.core import cgutils

from odefit.base.arrays import Array
from odefit.engine import machine
from odefit.engine.emit import INDEX, VECTOR, Emitter, splat
from odefit.models.algebra import ZERO, above, derivatives, lower, mul, per_unit, where_positive
from odefit.models.expression import Expr, listing, symbol
from odefit.models.system import System

# How a state is integrated: as its logarithm, as it is but never below zero, or as it is.
LOGARITHMIC, FLOORED, FREE = 0, 1, 2
# The logarithm that stands for a population of zero. No rate can move it.
ABSENT = -1e300
# Rates see logarithms no further out than this, so that a square neither vanishes nor overflows.
LOG_RANGE = 345.0

ARGUMENTS = [*[VECTOR.as_pointer()] * 4, INDEX.as_pointer(), INDEX]


def coordinates(system: System, signed: Sequence[str] = ()) -> Array:
    """How to integrate each state. ``signed`` names those that may start below zero."""

    def kind(state: str, *forms: Expr) -> int:
        vanishes = any(lower(form, {state: ZERO}) is ZERO for form in forms)
        if state in system._populations:
            return LOGARITHMIC if lower(forms[0], {state: ZERO}) is ZERO else FLOORED
        return LOGARITHMIC if vanishes and state not in signed else FREE

    rows = zip(system.states, system._rates, system._formulas, strict=True)
    return np.array([kind(*row) for row in rows], dtype=np.int64)


class Rates:
    """The code for some rates, given the names of the states and of the inputs.

    With ``seeds``, there is one derivative, along a direction that each lane has for itself: the
    direction's component for an input stands that many places after the input.
    """

    def __init__(
        self,
        rates: Sequence[Expr],
        states: Sequence[str],
        inputs: Sequence[str],
        kinds: Array,
        seeds: int = 0,
    ) -> None:
        self.rates, self.kinds, self.seeds = rates, kinds, seeds
        self.states = [symbol(name) for name in states]
        self.inputs = [symbol(name) for name in inputs]

    def address(self) -> int:
        roots = listing([*self.states, *self.inputs, *self.rates])
        identity = f"rates {self.kinds.tolist()} {self.seeds} {roots}"
        return machine.address(identity, ARGUMENTS, self.write)

    def _in_coordinates(self) -> list[Expr]:
        def slope(rate: Expr, state: Expr, kind: int) -> Expr:
            if kind == LOGARITHMIC:
                return where_positive([state], per_unit(rate, state))
            return (
                above(state, ZERO, rate, above(rate, ZERO, rate, ZERO)) if kind == FLOORED else rate
            )

        return [slope(*row) for row in zip(self.rates, self.states, self.kinds, strict=True)]

    def _jacobian(self, slopes: list[Expr]) -> dict[tuple[int, int], Expr]:
        """The entries that are not zero."""
        entries = {}
        for j, (state, kind) in enumerate(zip(self.states, self.kinds, strict=True)):
            for i, entry in enumerate(derivatives(slopes, state.leaf)):
                if entry is not ZERO:
                    logarithmic = where_positive([state], mul(entry, state))
                    entries[i, j] = logarithmic if kind == LOGARITHMIC else entry
        return entries

    def write(self, e: Emitter, *arguments: Any) -> None:
        inputs, y, slopes_out, jacobian_out, by, count = arguments
        e.bind(inputs, {name: place for place, name in enumerate(self.inputs)})
        for i, (state, kind) in enumerate(zip(self.states, self.kinds, strict=True)):
            e.known[state] = u = e.load(y, i)
            if kind == LOGARITHMIC:
                e.known[Expr("log", (state,))] = clipped = e.clipped(u, -LOG_RANGE, LOG_RANGE)
                e.known[state] = e.above(splat(ABSENT / 2), u, splat(0), e.exp_in_range(clipped))
        slopes = self._in_coordinates()
        for i, value in enumerate(e.expressions(slopes)):
            e.store(slopes_out, i, value)
        entries = self._jacobian(slopes)
        jacobian = dict(zip(entries, e.expressions(list(entries.values())), strict=True))
        for (i, j), value in jacobian.items():
            e.store(jacobian_out, i * len(slopes) + j, value)

        def write_set(place: Any, totals: list[Any]) -> None:
            """dS/dt = J·S + ∂f/∂θ, given the last term."""
            offset = e.builder.mul(place, INDEX(len(slopes)))
            given, found = e.builder.gep(y, [offset]), e.builder.gep(slopes_out, [offset])
            for (i, j), entry in jacobian.items():
                totals[i] = e.add(totals[i], e.mul(entry, e.load(given, j)))
            for i, total in enumerate(totals):
                e.store(found, i, total)

        if self.seeds:
            write_set(INDEX(1), self._along_seeds(e, slopes, inputs))
            return
        with e.builder.if_then(e.builder.icmp_signed(">", count, INDEX(0))):
            table = self._table(e, slopes)
            with cgutils.for_range(e.builder, count) as loop:
                row = self._row(e, table, e.load(by, loop.index))
                direct = [e.load(row, i) for i in range(len(slopes))]
                write_set(e.builder.add(loop.index, INDEX(1)), direct)

    def _along_seeds(self, e: Emitter, slopes: list[Expr], inputs: Any) -> list[Any]:
        totals = [splat(-0.0)] * len(slopes)
        for place, name in list(enumerate(self.inputs))[1:]:
            seed = e.load(inputs, place + self.seeds)
            for i, partial in enumerate(derivatives(slopes, name.leaf)):
                if partial is not ZERO:
                    totals[i] = e.add(totals[i], e.mul(seed, *e.expressions([partial])))
        return totals

    def _table(self, e: Emitter, slopes: list[Expr]) -> Any:
        """∂f/∂θ, with a row for each input. The time's is zero."""
        n = len(slopes)
        table = cgutils.alloca_once(e.builder, VECTOR, size=INDEX(n * len(self.inputs)))
        for row, name in enumerate(self.inputs):
            partials = derivatives(slopes, name.leaf) if row else [ZERO] * n
            for i, value in enumerate(e.expressions(partials)):
                e.store(table, row * n + i, value)
        return table

    def _row(self, e: Emitter, table: Any, place: Any) -> Any:
        """An input's row of the table. The time's serves the inputs that no rate uses."""
        used = e.builder.icmp_signed("<", place, INDEX(len(self.inputs)))
        row = e.builder.select(used, place, INDEX(0))
        return e.builder.gep(table, [e.builder.mul(row, INDEX(len(self.states)))])
