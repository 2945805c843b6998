"""The coexistence equilibrium and its period, for thousands of parameter sets at once."""

from collections.abc import Mapping

import numpy as np

from odefit.base.arrays import Array
from odefit.dynamics.field import field_for
from odefit.dynamics.newton import newton, spread
from odefit.models.system import System

# Starts lie within this of the typical state in their logarithms: a factor of about 150.
STARTS, REACH, ITERATIONS = 12, 5.0, 30
# Below this determinant of the elasticities a root lies on a line of roots, or at an edge.
ISOLATED = 1e-10


@np.errstate(all="ignore")
def coexistence(model: System, values: Mapping[str, Array], near: Array) -> dict[str, Array]:
    """The positive equilibrium nearest in logarithms to ``near``, and the period about it.

    The keys are ``equilibrium_N`` and so on, and ``period``: 2π/Im λ of the oscillation that
    lasts longest. Each is NaN where there is none, as in a model that depends on time.
    """
    n, shape = len(model.states), np.broadcast_shapes(*map(np.shape, values.values()))
    states, period = np.full((*shape, n), np.nan), np.full(shape, np.nan)
    if model._autonomous and set(model.parameters) <= set(values):
        p = np.empty((*shape, len(model.parameters)))
        for i, name in enumerate(model.parameters):
            p[..., i] = values[name]
        typical = np.where(np.asarray(near) > 0, near, 1.0)
        found, periods = _nearest(model, p.reshape(period.size, p.shape[-1]), typical)
        states, period = found.reshape(states.shape), periods.reshape(shape)
    named = {f"equilibrium_{name}": states[..., i] for i, name in enumerate(model.states)}
    return {**named, "period": period}


def _nearest(model: System, p: Array, typical: Array) -> tuple[Array, Array]:
    field = field_for(model)
    starts = typical * np.exp(REACH * spread(STARTS, field.n))
    roots = newton(field, np.tile(starts, (len(p), 1, 1)), p[:, None], ITERATIONS)
    isolated = np.abs(np.linalg.det(field.equations(roots, p[:, None])[1])) > ISOLATED
    roots[~isolated] = np.nan
    distance = np.nan_to_num((np.log(roots / typical) ** 2).sum(axis=-1), nan=np.inf)
    sets = np.arange(len(p))
    states = roots[sets, distance.argmin(axis=1)]
    jacobian = field.budget(states, p).jacobian
    usable = np.isfinite(jacobian).all(axis=(1, 2)) & ~np.isnan(states[:, 0])
    eigenvalues = np.linalg.eigvals(np.where(usable[:, None, None], jacobian, 0))
    slowest = np.where(eigenvalues.imag > 0, eigenvalues.real, -np.inf).argmax(axis=1)
    frequency = eigenvalues.imag[sets, slowest]
    return states, np.where(frequency > 0, 2 * np.pi / frequency, np.nan)
