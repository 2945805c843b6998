"""Any expressions, compiled, for evaluation at many points."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from odefit.base.arrays import Array, compilable
from odefit.engine import machine
from odefit.engine.cache import kernel
from odefit.engine.emit import VECTOR, WIDTH, Emitter
from odefit.engine.lanes import after, block_in, call, numbers
from odefit.models.algebra import derivatives
from odefit.models.expression import Expr, listing, symbol


class Function:
    """Lowered expressions as a function of the named inputs.

    ``address`` is that of ``f(inputs, outputs)`` on blocks of lanes, for use from other kernels.
    """

    def __init__(self, outputs: Sequence[Expr], inputs: Sequence[str]) -> None:
        symbols = [symbol(name) for name in inputs]
        self.shape = len(inputs), len(outputs)

        def body(e: Emitter, given: Any, found: Any) -> None:
            e.bind(given, {name: place for place, name in enumerate(symbols)})
            for place, value in enumerate(e.expressions(outputs)):
                e.store(found, place, value)

        identity = f"function {self.shape} {listing([*symbols, *outputs])}"
        self.address = machine.address(identity, [VECTOR.as_pointer()] * 2, body)

    def __call__(self, points: Array) -> Array:
        """Points ``[..., input]`` give values ``[..., output]``."""
        flat = compilable(np.asarray(points)).reshape(-1, self.shape[0])
        values = np.empty((len(flat), self.shape[1]))
        _evaluate(self.address, flat, values, np.empty((sum(self.shape) + 1) * WIDTH))
        return values.reshape(*np.shape(points)[:-1], self.shape[1])


@functools.lru_cache(maxsize=256)
def with_gradient(
    outputs: tuple[Expr, ...], inputs: tuple[str, ...], by: tuple[str, ...]
) -> Function:
    """A function that gives each output followed by its derivatives by the names in ``by``."""
    columns = [outputs, *(derivatives(outputs, name) for name in by)]
    return Function([entry for row in zip(*columns, strict=True) for entry in row], inputs)


@kernel
def _evaluate(address: int, points: Array, values: Array, memory: Array) -> None:
    inputs = block_in(memory)
    outputs = after(inputs, points.shape[1])
    given, found = numbers(inputs), numbers(outputs)
    for first in range(0, len(points), WIDTH):
        for lane in range(WIDTH):
            row = min(first + lane, len(points) - 1)
            for i in range(points.shape[1]):
                given[i * WIDTH + lane] = points[row, i]
        call(address, (inputs, outputs))
        for lane in range(min(WIDTH, len(points) - first)):
            for i in range(values.shape[1]):
                values[first + lane, i] = found[i * WIDTH + lane]
