"""The part of the phase plane that is shown, and the paths drawn across it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.dynamics.field import Field, largest
from odefit.dynamics.flow import evenly, run

SCALES = ("auto", "linear", "log")
# An axis is logarithmic when what must be seen spans more than this ratio, or than the second
# if the other axis is logarithmic.
WIDE, WIDE_TOO = 1e3, 30
# Room left round what must be seen, as a share of the axis.
MARGIN = 0.08
# A logarithmic axis shows no less than this share of its top: the solver resolves little below.
DEEPEST = 1e-140
# A path is drawn in pieces no longer than this share of the window, up to MOST_POINTS of them.
PIECE, MOST_POINTS = 0.006, 6000


class Window(NamedTuple):
    """The ends of each axis, and whether it is logarithmic."""

    low: Array
    high: Array
    log: Array

    @np.errstate(all="ignore")
    def shares(self, x: Array) -> Array:
        """States as shares of the way along each axis."""
        low, high, x = (np.where(self.log, np.log(a), a) for a in (self.low, self.high, x))
        return (x - low) / (high - low)

    @np.errstate(all="ignore")
    def states(self, shares: Array) -> Array:
        logarithmic = self.low * (self.high / self.low) ** shares
        return np.where(self.log, logarithmic, self.low + (self.high - self.low) * shares)

    def clipped(self, x: Array) -> Array:
        """The states, with those far outside brought near enough to be drawn."""
        return self.states(self.shares(x).clip(-1, 2))

    def grid(self, shares: Array) -> Array:
        """States ``[row, column, state]`` at these shares of both axes."""
        return self.states(np.stack(np.meshgrid(shares, shares), axis=-1))


def frame(
    points: Array,
    sizes: Array,
    signed: bool,
    scale: str = "auto",
    ranges: Sequence[tuple[float, float] | None] = (None, None),
) -> Window:
    """A window round the points. An axis on which they do not spread takes its typical size."""
    wide = {"auto": WIDE, "linear": np.inf, "log": 0}[scale]
    for _ in range(2):
        axes = [
            _axis(column[np.isfinite(column)], size, signed, wide, given)
            for column, size, given in zip(points.T, sizes, ranges, strict=True)
        ]
        if any(log for _, _, log in axes):
            wide = min(wide, WIDE_TOO)
    return Window(*(np.array(column) for column in zip(*axes, strict=True)))


def _axis(
    values: Array, size: float, signed: bool, wide: float, given: tuple[float, float] | None
) -> tuple[float, float, bool]:
    if given:
        low, high = given
        return low, high, low > 0 and high > wide * low
    if signed:
        low, high = (values.min(), values.max()) if len(values) else (0, 0)
        room = 2 * MARGIN * (high - low) if high - low > 1e-9 * abs(high) else 2 * size
        return low - room, high + room, False
    positive = values[values > 0] if (values > 0).any() else np.array([2 * size])
    low, high = max(positive.min(), DEEPEST * positive.max()), positive.max()
    if high <= wide * low:
        return 0, high * (1 + MARGIN), False
    room = max((high / low) ** (MARGIN / 2), 2 if high > 10 * low else 5)
    return low / room, high * room, True


@np.errstate(all="ignore")
def trace(field: Field, x: Array, p: Array, duration: float, window: Window) -> tuple[Array, Array]:
    """The times and states of one trajectory, sampled finely enough to draw a smooth line."""
    shares = evenly(256)
    for last in (False, False, False, True):
        path = run(field, x[None], p, duration, shares)[0]
        seen = window.shares(path).clip(-0.1, 1.1)
        pieces = np.ceil(np.nan_to_num(largest(np.abs(np.diff(seen, axis=0)))) / PIECE).clip(1, 16)
        if last or pieces.max() <= 2 or pieces.sum() > MOST_POINTS:
            break
        marks = np.append(0, np.cumsum(pieces))
        shares = np.interp(np.arange(marks[-1] + 1), marks, shares)
    solved = ~np.isnan(path[:, 0])
    return duration * shares[solved], path[solved]
