"""From predictions and their derivatives to a quadratic model of the loss, for many rows at once.

In each function an array with a single row serves every row.
"""

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.cache import inner, kernel

# Predictions below this count as this under logarithms: very bad, but not undefined.
SMALLEST = 1e-300


@kernel
def squares(
    mean: Array, observed: Array, weights: Array, logarithmic: bool
) -> tuple[Array, Array, Array]:
    """Each weighted squared deviation, and half its first and second derivatives by the mean."""
    loss, slope, weight = np.empty(mean.shape), np.empty(mean.shape), np.empty(mean.shape)
    for row in range(len(mean)):
        seen = observed[min(row, len(observed) - 1)]
        for k, fitted in enumerate(mean[row]):
            excess, gain = fitted - seen[k], weights[k]
            if logarithmic:
                excess = np.log((SMALLEST if fitted < SMALLEST else fitted) / seen[k])
                gain = gain / fitted if fitted > SMALLEST else 0.0
            excess *= weights[k]
            loss[row, k], slope[row, k], weight[row, k] = excess**2, excess * gain, gain**2
    return loss, slope, weight


@kernel
def normal_equations(
    jacobian: Array, slope: Array, weight: Array, stretch: Array
) -> tuple[Array, Array]:
    """Σ slope·J and Σ weight·JᵀJ, once each column of J is multiplied by its stretch."""
    rows, n, p = jacobian.shape
    g, h = np.empty((rows, p)), np.empty((rows, p, p))
    columns, weighted = np.empty((p, n)), np.empty(n)
    for row in range(rows):
        weights = weight[min(row, len(weight) - 1)]
        for k in range(n):
            for i in range(p):
                columns[i, k] = jacobian[row, k, i] * stretch[row, i]
        for i in range(p):
            g[row, i] = _dot(columns, i, slope[row])
            for k in range(n):
                weighted[k] = weights[k] * columns[i, k]
            for j in range(i + 1):
                h[row, i, j] = h[row, j, i] = _dot(columns, j, weighted)
    return g, h


@inner
def _dot(columns: Array, i: int, vector: Array) -> float:
    """In four running sums, which need not wait for each other."""
    a = b = c = d = 0.0
    whole = len(vector) - len(vector) % 4
    for k in range(0, whole, 4):
        a += columns[i, k] * vector[k]
        b += columns[i, k + 1] * vector[k + 1]
        c += columns[i, k + 2] * vector[k + 2]
        d += columns[i, k + 3] * vector[k + 3]
    for k in range(whole, len(vector)):
        a += columns[i, k] * vector[k]
    return (a + b) + (c + d)
