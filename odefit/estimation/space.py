"""The coordinates in which a fit searches, and the parameter values that they stand for."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.function import with_gradient
from odefit.engine.levenberg import Region
from odefit.estimation.balance import Noise
from odefit.estimation.constraints import Declared, check
from odefit.models.declaration import Declaration, ties

# Plausible sizes of all the free parameters, given the fixed ones and the exponents.
Guess = Callable[[Noise, Mapping[str, Array]], Mapping[str, Array]]

# A parameter e²⁵ ≈ 10¹¹ times its typical size stands for infinity, and the reverse for zero.
REACH = 25.0
EXPONENT_RANGE = (1e-9, 30.0)
EXPONENT_SPREAD = 0.5
NEAR_BOUND = 0.3


class Space:
    """A coordinate for each free parameter.

    It is the logarithm, unless the parameter may be negative or is an exponent: then it is the
    value in units of its typical size. Arrays of values have a column for each of ``names``.
    """

    def __init__(
        self,
        names: Sequence[str],
        declared: Declared,
        guess: Guess,
        *,
        exponents: Sequence[str] = (),
        signed: Sequence[str] = (),
    ) -> None:
        self.names, self._guess = tuple(names), guess
        self.declared = {name: declared.get(name, Declaration()) for name in names}
        for name, said in self.declared.items():
            check(name, said)
        self._ties = ties(self.declared)
        held = {n: s.value for n, s in self.declared.items() if s.vary is False and not s.expr}
        self.fixed = {name: float(value) for name, value in held.items() if value is not None}
        self.free = tuple(name for name in names if name not in (*self.fixed, *self._ties))
        # What a prediction is differentiated by.
        self.varying = (*self.free, *self._ties)
        self._columns = self.columns(self.free)
        self._template = np.array([self.fixed.get(name, 0.0) for name in names])
        self._exponents = tuple(name for name in exponents if name in (*self.free, *self._ties))
        self.signed = np.array(
            [n in signed or _negative(self.declared[n]) for n in self.free], bool
        )
        self._is_exponent = np.array([name in exponents for name in self.free], bool)
        self.logarithmic = ~self.signed & ~self._is_exponent
        self._all_logarithmic = bool(self.logarithmic.all())
        self._lay_out()

    def _lay_out(self) -> None:
        # The typical sizes, and then again with each exponent one higher.
        count = 1 + len(self._exponents)
        raised = dict(zip(self._exponents, 1 + np.eye(count)[1:], strict=True))
        sizes = abs(self._guessed(lambda: np.zeros(count), raised))
        self.scale = np.where(self.logarithmic, 1, sizes[0])
        self.centre = np.where(self.logarithmic, np.log(sizes[0]), 1)
        # The units of a in a·N^theta depend on theta. Measuring steps net of that shift makes the
        # search the same in any units.
        shear = np.eye(len(self.free))
        for name, shifted in zip(self._exponents, sizes[1:], strict=True):
            if name in self.free:
                shear[:, self.free.index(name)] -= np.log(shifted / sizes[0]) * self.logarithmic
        self.shear = shear
        reach = REACH + EXPONENT_RANGE[1] * abs(shear - np.eye(len(shear))).sum(axis=1)
        reach = np.where(self.logarithmic, np.minimum(reach, 300), np.exp(REACH))
        low = np.where(self._is_exponent, EXPONENT_RANGE[0], self.centre - reach)
        high = np.where(self._is_exponent, EXPONENT_RANGE[1], self.centre + reach)
        low = np.where(self.signed, -high, low)
        least, most = (self._declared_coordinates(end) for end in ("min", "max"))
        # Whether each end of the region is the user's bound, or stands for zero or infinity.
        self.bounded = np.isfinite(least), np.isfinite(most)
        low = np.where(self.bounded[0], least, np.fmin(low, most - REACH * self.logarithmic))
        high = np.where(self.bounded[1], most, np.fmax(high, least + REACH))
        self.region = Region(low, high, shear.T @ shear)

    def _declared_coordinates(self, field: str) -> Array:
        said = np.array([getattr(self.declared[name], field) for name in self.free], dtype=float)
        if field == "min":
            said[~self.signed & (said == 0)] = np.nan
        return self._coordinates(said)

    def _guessed(self, noise: Noise, exponents: Mapping[str, Array]) -> Array:
        count = len(noise())
        given = {**{name: np.full(count, v) for name, v in self.fixed.items()}, **exponents}
        sizes = {**self._guess(noise, given), **given}
        return np.array([sizes[name] for name in self.free]).reshape(-1, count).T

    def _coordinates(self, free: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.logarithmic, np.log(free), free / self.scale)

    def columns(self, names: Sequence[str]) -> Array:
        return np.array([self.names.index(name) for name in names], dtype=np.int64)

    def inside(self, x: Array) -> Array:
        return np.clip(x, self.region.lower, self.region.upper)

    def coordinates(self, values: Array) -> Array:
        return self.inside(self._coordinates(values[..., self._columns]))

    def natural(self, x: Array) -> Array:
        """The free parameters' values."""
        if self._all_logarithmic:
            return np.exp(x)
        return np.where(self.logarithmic, np.exp(x * self.logarithmic), x * self.scale)

    def values(self, x: Array) -> Array:
        """Every parameter's value, for rows of coordinates."""
        if len(self.free) == len(self.names):
            return self.natural(x)
        values = np.repeat(self._template[None], len(x), axis=0)
        values[:, self._columns] = self.natural(x)
        if self._ties:
            values[:, self.columns(list(self._ties))] = self._tied(values)[..., 0]
        return values

    def by_name(self, values: Array) -> dict[str, Array]:
        return dict(zip(self.names, values.T, strict=True))

    def _tied(self, values: Array) -> Array:
        function = with_gradient(tuple(self._ties.values()), self.names, self.free)
        return function(values).reshape(len(values), len(self._ties), -1)

    def stretch(self, values: Array) -> Array:
        """The derivative of each free parameter by its own coordinate."""
        free = values if len(self.free) == len(self.names) else values.take(self._columns, axis=1)
        return free if self._all_logarithmic else np.where(self.logarithmic, free, self.scale)

    def chain(self, values: Array) -> Array:
        """Derivatives ``[row, varying parameter, coordinate]``."""
        stretch = self.stretch(values)[:, None, :]
        own = np.eye(len(self.free)) * stretch
        return np.hstack([own, self._tied(values)[..., 1:] * stretch]) if self._ties else own

    def starts(self, count: int, rng: np.random.Generator) -> Array:
        """Plausible coordinates, drawn at random."""

        def noise() -> Array:
            return rng.standard_normal(count)

        exponents = {name: np.exp(EXPONENT_SPREAD * noise()) for name in self._exponents}
        free = self._guessed(noise, exponents)
        # A guess that knows its sign says so by being negative somewhere.
        unsure = self.signed & (free > 0).all(axis=0) & (rng.random(free.shape) < 0.4)
        x = self._coordinates(np.where(unsure, -free, np.where(self.signed, free, abs(free))))
        # Those beyond a bound are scattered inside it: a pile on the bound would be one start.
        low, high = self.region[:2]
        depth = rng.random(x.shape) * np.minimum(high - low, 2)
        x = np.where(x < low, low + depth, np.where(x > high, high - depth, x))
        # The best fit is often on a declared bound, so some starts begin just inside each.
        chance = rng.random(x.shape) if np.any(self.bounded) else np.full(x.shape, 0.5)
        x = np.where(self.bounded[0] & (chance < NEAR_BOUND), low + depth / 100, x)
        return np.where(self.bounded[1] & (chance > 1 - NEAR_BOUND), high - depth / 100, x)

    def declared_start(self) -> Array:
        """The coordinates of the starts that the user gave, with NaN for the others."""
        return self.inside(self._declared_coordinates("value"))


def _negative(said: Declaration) -> bool:
    below = any(x is not None and x < 0 for x in (said.value, said.min))
    return below or (said.max is not None and said.max <= 0)
