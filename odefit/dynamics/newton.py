"""Newton's method from many starts at once, and the distinct equilibria that it reaches."""

from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.dynamics.field import Field, largest, separation

# Gain and loss that agree this closely are equal but for rounding.
BALANCED = 1e-12
# A population changes by no more than this in its logarithm in one step.
LONGEST_STEP = 4.0
# A change this small, relative to the state, is a last correction; a signed state that shrinks
# by this factor in one step is on its way to exactly zero.
SLIGHT = 1e-6
# A matrix whose determinant cancels to this share of its terms is singular.
CANCELLED = 1e-13
# Roots closer than SAME are one. So are those closer than NEARBY with a root midway between them,
# because rounding smears a double root out.
SAME, NEARBY = 1e-8, 1e-2


@np.errstate(all="ignore")
def newton(field: Field, starts: Array, p: Array, iterations: int = 60) -> Array:
    """The equilibrium that each start leads to, or NaN."""
    x = starts.reshape(-1, field.n)
    p = np.broadcast_to(p, (*starts.shape[:-1], p.shape[-1])).reshape(len(x), p.shape[-1])
    roots, rows = np.full(x.shape, np.nan), np.arange(len(x))
    for _ in range(iterations):
        residual, slopes, misfit = field.equations(x, p)
        step = solve(slopes, -residual)
        if field.signed:
            ahead = np.where(np.abs(x + step) < SLIGHT * np.abs(x), 0, x + step)
        else:
            ahead = x * np.exp(step / np.maximum(largest(np.abs(step)) / LONGEST_STEP, 1)[:, None])
        done = misfit < BALANCED
        going = ~done & np.isfinite(misfit) & (separation(ahead, x) > 0)
        if not going.all():
            last, polished = x[done], ahead[done]
            slight = np.abs(polished - last) < SLIGHT * np.abs(last)
            roots[rows[done]] = np.where(slight, polished, last)
            rows, ahead, p = rows[going], ahead[going], p[going]
        if not len(rows):
            break
        x = ahead
    return roots.reshape(starts.shape)


def solve(matrices: Array, vectors: Array) -> Array:
    """Many linear systems. A singular one gets its shortest least-squares solution."""
    if vectors.shape[-1] == 2:
        return _solve_pairs(matrices, vectors)
    solutions = np.full(vectors.shape, np.nan)
    usable = np.isfinite((matrices**2).sum(axis=(1, 2)) + vectors.sum(axis=1))
    regular = usable & (np.linalg.slogdet(matrices).sign != 0)
    solutions[regular] = np.linalg.solve(matrices[regular], vectors[regular, :, None])[..., 0]
    tame = largest(np.abs(solutions)) * CANCELLED <= largest(np.abs(vectors))
    if (rest := usable & ~tame).any():
        flipped = matrices[rest].transpose(0, 2, 1)
        normal = flipped @ matrices[rest]
        damping = CANCELLED * np.einsum("kii->k", normal) + np.finfo(float).tiny
        normal += damping[:, None, None] * np.eye(vectors.shape[-1])
        solutions[rest] = np.linalg.solve(normal, flipped @ vectors[rest, :, None])[..., 0]
    return solutions


def _solve_pairs(matrices: Array, vectors: Array) -> Array:
    """By Cramer's rule, which is ten times as fast as LAPACK at this size."""
    (a, b), (c, d), (u, v) = matrices[:, 0].T, matrices[:, 1].T, vectors.T
    determinant = a * d - b * c
    solutions = np.column_stack([(d * u - b * v) / determinant, (a * v - c * u) / determinant])
    singular = np.abs(determinant) <= CANCELLED * np.abs(a * d)
    if singular.any():
        flat = matrices[singular]
        size = (flat * flat).sum(axis=(1, 2))[:, None]
        solutions[singular] = np.einsum("kij,ki->kj", flat, vectors[singular]) / size
    return solutions


@np.errstate(all="ignore")
def distinct(field: Field, roots: Array, p: Array, most: int) -> Array:
    """The first of each kind among roots ``[set, root, state]``, with NaN to fill each set."""
    sets = np.arange(len(roots))
    kept: list[Array] = []
    left: Any = ~np.isnan(roots[..., 0])
    while left.any() and len(kept) < most:
        first = np.where(left.any(axis=1)[:, None], roots[sets, left.argmax(axis=1)], np.nan)
        kept.append(first)
        apart = separation(roots, first[:, None])
        left &= apart > SAME
        i, j = np.nonzero(left & (apart < NEARBY))
        left[i, j] = ~(field.misfit((roots[i, j] + first[i]) / 2, p[i]) < 2 * BALANCED)
    return np.stack(kept, axis=1) if kept else roots[:, :0]


def spread(count: int, dimensions: int) -> Array:
    """Points that fill the cube from −1 to 1 evenly, the centre first (a Kronecker sequence)."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    strides = ratio ** -np.arange(1.0, dimensions + 1)
    return 2 * ((0.5 + np.arange(count)[:, None] * strides) % 1) - 1
