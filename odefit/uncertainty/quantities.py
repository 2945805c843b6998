"""What can be profiled: the free parameters, and the quantities that follow from them.

Each is measured by a *position*: its logarithm, or its value in units of its own size.
"""

from abc import ABC, abstractmethod

import numpy as np

from odefit.base.arrays import Array
from odefit.estimation.problem import Problem
from odefit.uncertainty.contour import Contour, Points

# A profile that is still inside the region at e⁹ ≈ 10⁴ times the typical size, and at e⁷ ≈ 10³
# times the estimate, has no end.
HORIZON, BEYOND = 9.0, 7.0
# The step of forward differences in the coordinates.
NUDGE = 1e-6
# How firmly a derived quantity is held: missing by a whole step costs this many gaps.
FIRMNESS = 20.0
# Fewer with a spring, whose every iteration finds the equilibria again.
ITERATIONS, SPRING_ITERATIONS = 30, 12


def dependent_values(problem: Problem, x: Array) -> dict[str, Array]:
    """The tied parameters and then the derived quantities, at rows of coordinates."""
    space = problem.space
    values = space.values(x)
    tied = {name: values[:, space.names.index(name)] for name in space.varying[len(space.free) :]}
    with np.errstate(all="ignore"):
        derived = problem.derived(values)
    own = {name: column for name, column in derived.items() if name not in space.names}
    return tied | {name: np.broadcast_to(column, len(x)) for name, column in own.items()}


class Quantities(ABC):
    contour: Contour
    names: tuple[str, ...]
    logarithmic: Array
    scale: Array
    # The positions of the fit, and those [quantity, side] that stand for no end at all.
    fitted: Array
    horizons: Array

    @abstractmethod
    def positions(self, x: Array) -> Array:
        """``[row, quantity]``"""

    @abstractmethod
    def gradients(self, x: Array, which: Array) -> Array:
        """``[row, coordinate]``, of one quantity for each row."""

    @abstractmethod
    def refit(
        self, x: Array, which: Array, target: Array, step: Array, slope: Array, share: float
    ) -> Points:
        """The best fits with one quantity of each row at its target, to a share of the gap.

        ``step`` is about how far the quantity has moved, and ``slope`` half that of its profile.
        """

    def value(self, index: int, position: Array | float) -> Array:
        return (
            np.exp(position) if self.logarithmic[index] else self.scale[index] * np.array(position)
        )


class Parameters(Quantities):
    """The free parameters, whose positions are the coordinates."""

    def __init__(self, contour: Contour) -> None:
        space, home = contour.problem.space, contour.home.x[0]
        self.contour, self.names, self.fitted = contour, space.free, contour.x
        self.logarithmic, self.scale = space.logarithmic, space.scale
        sides = []
        for sign, edge, bounded in zip((-1, 1), space.region[:2], space.bounded, strict=True):
            far = np.maximum(sign * space.centre + HORIZON, sign * home + BEYOND)
            far = np.where(space.logarithmic, far, np.exp(BEYOND) * (1 + abs(home)))
            sides.append(np.where(bounded, edge, sign * np.minimum(far, sign * edge)))
        self.horizons = np.column_stack(sides)

    def positions(self, x: Array) -> Array:
        return x

    def gradients(self, x: Array, which: Array) -> Array:
        return np.eye(len(self.names))[which]

    def refit(
        self, x: Array, which: Array, target: Array, step: Array, slope: Array, share: float
    ) -> Points:
        return self.held(x, which, target, share)

    def held(self, x: Array, which: Array, target: Array, share: float) -> Points:
        held = self.gradients(x, which) > 0
        return self.contour.refitted(np.where(held, target[:, None], x), held, share, ITERATIONS)


class Dependents(Quantities):
    """The tied parameters and derived quantities that exist at the fit.

    One that is positive at all the ``known`` points is measured by its logarithm.
    """

    def __init__(self, contour: Contour, known: Array) -> None:
        home = contour.home.x
        rows = np.vstack([contour.x, _nudged(home), known])
        found = dependent_values(contour.problem, rows)
        self.contour = contour
        self.names = tuple(name for name, column in found.items() if np.isfinite(column[0]))
        table = np.array([found[name] for name in self.names]).reshape(-1, len(rows)).T
        self.values = table[0]
        self.logarithmic = np.asarray(~(table <= 0).any(axis=0))
        self.scale = np.where(self.logarithmic | (table[0] == 0), 1, abs(table[0]))
        (self.fitted,), around, self.known = np.split(self._placed(table), [1, 2 + home.size])
        self.home_gradients = ((around[1:] - around[0]) / NUDGE).T
        near = np.where(np.isfinite(around[0]), around[0], self.fitted)
        far = np.where(self.logarithmic, BEYOND, np.exp(BEYOND))
        self.horizons = np.column_stack([near - far, near + far])

    def _placed(self, table: Array) -> Array:
        return np.where(self.logarithmic, np.log(table), table / self.scale)

    def positions(self, x: Array) -> Array:
        found = dependent_values(self.contour.problem, x)
        return self._placed(np.column_stack([found[name] for name in self.names]))

    def _linearised(self, x: Array, which: Array) -> tuple[Array, Array]:
        around = self.positions(_nudged(x)).reshape(len(x), -1, len(self.names))
        own = around[np.arange(len(x)), :, which]
        return own[:, 0], (own[:, 1:] - own[:, :1]) / NUDGE

    def gradients(self, x: Array, which: Array) -> Array:
        return self._linearised(x, which)[1]

    def refit(
        self, x: Array, which: Array, target: Array, step: Array, slope: Array, share: float
    ) -> Points:
        """A spring holds the quantity. Wherever it comes to rest is a point of the profile."""

        def spring(x: Array, terms: Array) -> tuple[Array, Array, Array]:
            position, gradient = self._linearised(x, terms[:, 0].astype(int))
            miss, force = position - terms[:, 1], terms[:, 2:] * gradient
            return (
                terms[:, 2] * miss**2,
                miss[:, None] * force,
                force[:, None] * gradient[..., None],
            )

        stiffness = FIRMNESS * self.contour.gap / step**2
        terms = np.column_stack([which, target + slope / stiffness, stiffness])
        return self.contour.penalised(x, spring, terms, share, SPRING_ITERATIONS)


def _nudged(x: Array) -> Array:
    """Each row, followed by itself with each coordinate nudged in turn."""
    p = x.shape[1]
    return (x[:, None] + NUDGE * np.eye(p + 1, p, -1)).reshape(len(x) * (p + 1), p)
