"""The trajectories that tell a phase plane's story: separatrices, and a few ordinary ones."""

from collections.abc import Sequence

import numpy as np

from odefit.base.arrays import Array
from odefit.dynamics.equilibria import Equilibrium
from odefit.dynamics.field import Field
from odefit.dynamics.stability import arrive, linearise
from odefit.dynamics.window import Window

# A start and a duration, which is negative for backward time.
Launch = tuple[Array, float]

# A separatrix starts this share of the window from its saddle, and takes ln(1/OFFSET) to leave.
OFFSET = 1e-6
# Trajectories run for this many e-foldings of the slowest decay, or turns if that is sooner.
FOLDINGS, TURNS, TURNS_OF_A_CYCLE = 8, 8, 4
# Where trajectories start when the user names none, as shares of the window.
SPOTS = np.array([[0.93, 0.6], [0.45, 0.93], [0.12, 0.07]])
# Orbits round a centre start these shares of the way from it to the top of the window.
RINGS = (0.2, 0.5, 0.9)
# Sizes near a singular origin: tiny, and in ratios from 1e-12 to 1e12.
NEAR_ORIGIN = 1e-30 * np.logspace(-6, 6, 25)[:, None] ** [1, -1]


@np.errstate(all="ignore")
def horizon(
    field: Field, p: Array, found: Sequence[Equilibrium], periods: Array, window: Window
) -> float:
    """How long a trajectory takes to show where it is going."""
    waits = [TURNS_OF_A_CYCLE * period for period in periods]
    for equilibrium in found:
        if equilibrium.type in ("node", "focus", "centre"):
            z = np.array(equilibrium.eigenvalues)
            waits.append(np.minimum(FOLDINGS / abs(z.real), 2 * np.pi * TURNS / abs(z.imag)).max())
    speeds = np.abs(field.budget(window.states(SPOTS), p).rates) / (window.high - window.low)
    crossing = 1 / np.median(speeds.max(axis=1))
    return float(max(waits, default=FOLDINGS**2 * crossing if np.isfinite(crossing) else 1))


def ordinary(found: Sequence[Equilibrium], window: Window) -> Array:
    """Starts that show the flow: across the window, and inside what the flow goes round."""
    starts = []
    for equilibrium in found:
        spot = window.shares(equilibrium._point)
        if equilibrium.type == "centre":
            starts += [(spot[0], spot[1] + ring * (1 - spot[1])) for ring in RINGS]
        elif equilibrium.type == "focus" and not equilibrium.stable:
            starts.append((spot[0], spot[1] + RINGS[0] ** 2))
    if not any(equilibrium.type == "centre" for equilibrium in found):
        starts += list(SPOTS[: 3 - min(len(starts), 1)])
    return window.states(np.array(starts))


def separatrices(
    field: Field, p: Array, found: Sequence[Equilibrium], window: Window, wait: float
) -> list[Launch]:
    """The paths into and out of each saddle, and the edge of a singular origin's basin."""
    launches, extent = [], window.high - window.low
    for equilibrium in found:
        x = equilibrium._point
        if equilibrium.type == "saddle":
            rates, vectors = np.linalg.eig(linearise(field, x[None], p).jacobian[0])
            unit = np.where((x > 0) & (not field.signed), x, extent)
            for rate, vector in zip(rates.real, vectors.real.T, strict=True):
                step = OFFSET * vector / np.abs(vector / unit).max()
                duration = np.sign(rate) * wait - np.log(OFFSET) / rate
                # One that runs along an axis, or outside the axes, separates nothing.
                starts = (x + step, x - step)
                launches += [(s, duration) for s in starts if field.signed or (s > 0).all()]
        elif equilibrium.attracts == "some" and not x.any() and not field.signed:
            launches += _basin_edges(field, p, extent, wait)
    return launches


def _basin_edges(field: Field, p: Array, extent: Array, wait: float) -> list[Launch]:
    """Backward in time, a path just inside the origin's basin closes in on the basin's edge."""
    starts = NEAR_ORIGIN * extent
    doomed = arrive(field, starts[None], np.zeros((1, 2)), p, extent[None, None], True)[0]
    edges = np.flatnonzero(np.diff(doomed))
    inner = starts[edges + ~doomed[edges]]
    paces = np.abs(field.budget(inner, p).rates / inner).min(axis=1)
    depth = -np.log(NEAR_ORIGIN.min())
    return [(x, -wait - 3 * depth / pace) for x, pace in zip(inner, paces, strict=True) if pace > 0]
