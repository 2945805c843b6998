"""Standard errors from the curvature of the loss, where some directions may have none."""

from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array

# With the curvature scaled to a unit diagonal, an eigenvalue below this is the integrator's error.
FLAT = 1e-11
# A quantity has no standard error if this share of its gradient lies along a flat direction.
LOADING = 1e-3


class Covariance(NamedTuple):
    """The covariance of the coordinates is ``factor @ factor.T``, and infinite along ``flat``."""

    factor: Array
    flat: Array
    # What each coordinate was multiplied by to give the unit diagonal.
    sizes: Array

    @classmethod
    def of(cls, curvature: Array, variance: float) -> "Covariance":
        if not np.isfinite(curvature).all():
            curvature = np.zeros_like(curvature)
        diagonal = np.diag(curvature)
        sizes = 1 / np.sqrt(np.where(diagonal > 1e-200, diagonal, 1))
        strengths, directions = np.linalg.eigh(curvature * sizes * sizes[:, None])
        firm, directions = strengths > FLAT, directions * sizes[:, None]
        factor = directions[:, firm] * np.sqrt(variance / strengths[firm])
        return cls(factor, directions[:, ~firm], sizes)

    def errors(self, gradients: Array | None = None) -> Array:
        """The standard errors of the coordinates, or of quantities with these rows of gradients."""
        gradients = np.eye(len(self.sizes)) if gradients is None else gradients
        loose = np.linalg.norm(gradients @ self.flat, axis=1)
        errors = np.linalg.norm(gradients @ self.factor, axis=1)
        return np.where(loose > LOADING * (abs(gradients) @ self.sizes), np.inf, errors)
