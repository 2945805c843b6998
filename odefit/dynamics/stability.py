"""What kind each equilibrium is: by its eigenvalues, or by trial where they cannot tell."""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.dynamics.field import Field, largest
from odefit.dynamics.flow import run
from odefit.dynamics.newton import spread

# The built-in rates are exactly zero on the axes, so a Jacobian there is a limit from inside.
# Taken from two very different depths, it shows whether the limit depends on the path.
DEEP, SHALLOW = 1e-140, 1e-70
# Limits along different paths may differ by this share: P^m reaches its own slowly for small m.
AGREEMENT = 1e-3
# A double root is known to about the square root of the rounding error, and so is its eigenvalue.
VANISHING = 1e-7
# An oscillation whose growth rate is below this share of its frequency is neutral.
NEUTRAL = 1e-10
# Trial starts lie this far from an equilibrium, and have arrived when they are ARRIVED from it.
NEARBY, ARRIVED = 1e-3, 1e-5
# At a singular point, absent populations start between these shares of their typical sizes, in
# every ratio, and have died out below GONE.
FEW, GONE = (1e-36, 1e-12), 1e-70
# A trial lasts this many turnovers, with these steps at most: an oscillation will not arrive.
TRIAL_TIMES, TRIAL_STEPS = np.append(0, np.logspace(-10, 0, 60)), 1500
TRIAL_LENGTH = 1e10


class Linear(NamedTuple):
    """The linear approximation at each of many equilibria. Singular ones hold zeros."""

    jacobian: Array
    eigenvalues: Array  # the largest real part first
    singular: Array
    degenerate: Array  # an eigenvalue is zero

    @property
    def neutral(self) -> Array:
        """Whether some oscillation neither grows nor dies away."""
        return (np.abs(self.eigenvalues.real) < NEUTRAL * self.eigenvalues.imag).any(axis=-1)

    @property
    def growing(self) -> Array:
        """The number of directions in which a disturbance grows."""
        return (self.eigenvalues.real > NEUTRAL * np.abs(self.eigenvalues.imag)).sum(axis=-1)

    @property
    def stable(self) -> Array:
        return (self.eigenvalues[..., 0].real < 0) & ~self.neutral


@np.errstate(all="ignore")
def linearise(field: Field, x: Array, p: Array) -> Linear:
    """At equilibria ``[row, state]``."""
    p = np.broadcast_to(p, (len(x), p.shape[-1]))
    inside = x if field.signed else np.where(x == 0, DEEP, x)
    budget = field.budget(inside, p)
    singular = ~np.isfinite(budget.jacobian.sum(axis=(1, 2)))
    if not field.signed and (edge := (x == 0).any(axis=1)).any():
        singular[edge] |= _has_no_limit(field, x[edge], p[edge])
    # What is left of the step inside is no part of the limit.
    absent = (x == 0) & (not field.signed)
    lost = singular[:, None, None] | (absent[:, :, None] & ~absent[:, None, :])
    lost |= absent.any(axis=1)[:, None, None] & (np.abs(budget.jacobian) < SHALLOW)
    jacobian = np.where(lost, 0, budget.jacobian)
    eigenvalues = np.sort(np.linalg.eigvals(jacobian).astype(complex), axis=-1)[:, ::-1]
    if field.signed:
        terms = np.abs(budget.gain_slopes) + np.abs(budget.loss_slopes)
        pace = np.abs(np.linalg.eigvals(np.where(lost, 0, terms))).max(axis=-1, initial=0)
        relative = eigenvalues / np.where(pace > 0, pace, 1)[:, None]
    else:
        turnover = (budget.gain + budget.loss) / inside
        relative = np.linalg.eigvals(np.nan_to_num(jacobian / turnover[..., None], posinf=0))
    degenerate = (np.abs(relative) < VANISHING).any(axis=-1) & ~singular
    return Linear(jacobian, eigenvalues, singular, degenerate)


def _has_no_limit(field: Field, x: Array, p: Array) -> Array:
    """Whether the rates jump at these states on an axis, or their slopes depend on the path."""
    absent = x == 0
    deep = field.budget(np.where(absent, DEEP, x), p)
    own_slopes = np.einsum("kii->ki", deep.jacobian)
    pace = np.einsum("kii->ki", np.abs(deep.gain_slopes) + np.abs(deep.loss_slopes))
    # A slope that itself vanishes on the axis need only agree with zero.
    pace = np.maximum(pace, SHALLOW**0.5)
    odd = (np.abs(deep.rates) > SHALLOW) & (absent | (np.abs(deep.imbalance) > AGREEMENT))
    for j, own in enumerate(np.eye(field.n, dtype=bool)):
        if not absent[:, j].any():
            continue
        for depths in (np.where(own, DEEP, SHALLOW), np.where(own, SHALLOW, DEEP)):
            slopes = np.einsum("kii->ki", field.budget(np.where(absent, depths, x), p).jacobian)
            odd |= ~(np.abs(slopes - own_slopes) <= AGREEMENT * pace)
        # A loss that does not fall in step with the population ends it in finite time.
        rarer, rare = (
            field.budget(np.where(absent, np.where(own, depth, 1), x), p).rates[:, j] / depth
            for depth in (DEEP, SHALLOW)
        )
        odd[:, j] |= absent[:, j] & (rarer < -10 * np.abs(rare))
    return odd.any(axis=1)


@np.errstate(all="ignore")
def attracted(field: Field, x: Array, p: Array, sizes: Array, singular: bool, count: int) -> Array:
    """``[row, start]``: which of ``count`` starts about each equilibrium end up at it."""
    dice = spread(count + 1, field.n)[1:]
    absent = (x == 0)[:, None] & (not field.signed)
    unit = np.where(x == 0, sizes, np.abs(x))[:, None]
    starts = x[:, None] + NEARBY * unit * np.where(absent, np.abs(dice), dice)
    if singular:
        starts = np.where(absent, unit * FEW[0] * (FEW[1] / FEW[0]) ** ((dice + 1) / 2), starts)
    return arrive(field, starts, x, p, unit, singular)


@np.errstate(all="ignore")
def arrive(field: Field, starts: Array, x: Array, p: Array, unit: Array, singular: bool) -> Array:
    """Whether each of the starts ``[row, start, state]`` ends up at its row's equilibrium."""
    rows = np.repeat(np.broadcast_to(p, (len(x), p.shape[-1])), starts.shape[1], axis=0)
    flat = starts.reshape(-1, field.n)
    budget = field.budget(flat, rows)
    turnover = np.abs(flat) / (budget.gain + budget.loss)
    slowest = largest(np.where(np.isfinite(turnover), turnover, 0))
    paths = run(field, flat, rows, TRIAL_LENGTH * slowest, TRIAL_TIMES, 1e-7, TRIAL_STEPS)
    paths = paths.reshape(*starts.shape[:2], len(TRIAL_TIMES), field.n)
    dying = (x == 0) & (singular and not field.signed)
    near = np.where(dying, GONE, ARRIVED)[:, None] * unit
    there = (np.abs(paths - x[:, None, None]) < near[:, :, None]).all(axis=-1)
    # Rates are not resolved far below GONE, so what a population does after that is no evidence.
    return there.any(axis=-1) if singular else there[..., -1]
