"""One model in each solver, written as an expert in that solver would write it.

Each factory takes a tolerance and returns ``solve(values) -> (states, jacobian)``. Values are
r, K, a, h, e, mu, N0, P0; states are [time, state] and the Jacobian [time, state, value]. The
solvers named "batch" take and give a leading axis of parameter sets.
"""

import functools

import numba
import numpy as np
from scipy.integrate import odeint, solve_ivp

import odefit

NAMES = ("r", "K", "a", "h", "e", "mu", "N0", "P0")
TIMES = np.arange(21.0)
MODEL = odefit.PredatorPrey("holling2")
# Peers give up on a hopeless trajectory after this many steps, as odefit's search does.
MOST_STEPS = 1000
FAILED = np.full((len(TIMES), 2), np.nan), np.full((len(TIMES), 2, 8), np.nan)


def rates(t, y, r, K, a, h, e, mu):
    N, P = y.tolist()
    flux = a * N * P / (1 + a * h * N)
    return r * N * (1 - N / K) - flux, e * flux - mu * P


def with_sensitivities(dy, t, y, p):
    """States, then their derivatives by each of the eight values in turn."""
    N, P, r, K, a, h, e, mu = y[0], y[1], p[0], p[1], p[2], p[3], p[4], p[5]
    q = 1 / (1 + a * h * N)
    g, by_n, crowding = a * N * q, a * q * q * P, N / K
    dy[0], dy[1] = r * N * (1 - crowding) - g * P, (e * g - mu) * P
    j00, j10, j11 = r * (1 - 2 * crowding) - by_n, e * by_n, e * g - mu
    for k in range(2, 18, 2):
        dy[k] = j00 * y[k] - g * y[k + 1]
        dy[k + 1] = j10 * y[k] + j11 * y[k + 1]
    by_a, by_h = N * q * q * P, -g * g * P
    dy[2] += N * (1 - crowding)
    dy[4] += r * crowding * crowding
    dy[6] -= by_a
    dy[7] += e * by_a
    dy[8] -= by_h
    dy[9] += e * by_h
    dy[11] += g * P
    dy[13] -= P


def extended_start(values):
    y = np.zeros(18)
    y[0], y[1], y[14], y[17] = values[6], values[7], 1, 1
    return y


def unpacked(rows):
    return rows[:, :2], rows[:, 2:].reshape(-1, 8, 2).transpose(0, 2, 1)


def truth(values):
    def extended(t, y):
        with_sensitivities(dy := np.empty(18), t, y, values)
        return dy

    start = extended_start(values)
    return unpacked(
        solve_ivp(extended, (0, 20), start, "DOP853", TIMES, rtol=3e-14, atol=1e-14).y.T
    )


def odeint_states(tolerance, values):
    options = {"rtol": tolerance, "atol": tolerance, "tfirst": True}
    return odeint(rates, values[6:], TIMES, tuple(values[:6].tolist()), **options)


def solve_ivp_states(tolerance, values):
    options = {"args": values[:6].tolist(), "rtol": tolerance, "atol": tolerance}
    budget = iter(range(10 * MOST_STEPS))

    # solve_ivp has no limit on its steps, and some trial values would keep it busy for hours.
    def limited(t, y, *parameters):
        next(budget)
        return rates(t, y, *parameters)

    try:
        found = solve_ivp(limited, (0, 20), values[6:], "LSODA", TIMES, **options)
    except StopIteration:
        return FAILED[0]
    return found.y.T if found.success else FAILED[0]


def by_differences(states):
    def factory(tolerance):
        def solve(values):
            base, steps = states(tolerance, values), 1e-6 * values
            nudged = np.stack([states(tolerance, row) for row in values + np.diag(steps)], axis=-1)
            return base, (nudged - base[..., None]) / steps

        return solve

    return factory


@functools.cache
def _cyrk():
    import CyRK

    address = CyRK.nb_diffeq_addr(_cyrk_rates())
    extended = numba.njit(extended_start)

    @numba.njit
    def run(address, values, tolerance, method):
        found = CyRK.nbsolve2_ivp(
            address, (0.0, 20.0), extended(values), method, TIMES, False, values,
            tolerance, tolerance, expected_size=32, max_num_steps=MOST_STEPS,
        )  # fmt: skip
        rows = found.y.T.copy() if found.success else np.full((len(TIMES), 18), np.nan)
        found.free()
        return rows

    return functools.partial(run, address)


def _cyrk_rates():
    inlined = numba.njit(inline="always", fastmath=True, error_model="numpy")(with_sensitivities)
    return lambda dy, t, y, p: inlined(dy, t, y, p)


def cyrk(method):
    def factory(tolerance):
        run = _cyrk()
        return lambda values: unpacked(run(values, tolerance, method))

    return factory


def _heyoka_system():
    import heyoka

    (N, P), (r, K, a, h, e, mu) = heyoka.make_vars("N", "P"), (heyoka.par[i] for i in range(6))
    flux = (a * N) * P / (1.0 + (a * h) * N)
    equations = [(N, r * N * (1.0 - N / K) - flux), (P, e * flux - mu * P)]
    return heyoka, heyoka.var_ode_sys(equations, [r, K, a, h, e, mu, N, P])


def heyoka_single(tolerance):
    heyoka, system = _heyoka_system()
    integrator = heyoka.taylor_adaptive(
        system, [1.0, 1.0], tol=tolerance, fast_math=True, compact_mode=False
    )
    start, state, pars = integrator.state.copy(), integrator.state, integrator.pars

    def solve(values):
        integrator.time, state[:], state[:2], pars[:] = 0.0, start, values[6:], values[:6]
        rows = integrator.propagate_grid(TIMES, max_steps=MOST_STEPS)[-1]
        return (rows[:, :2], rows[:, 2:].reshape(-1, 2, 8)) if len(rows) == len(TIMES) else FAILED

    return solve


def heyoka_batch(width):
    def factory(tolerance):
        heyoka, system = _heyoka_system()
        integrator = heyoka.taylor_adaptive_batch(
            system, np.ones((2, width)), tol=tolerance, fast_math=True, compact_mode=False
        )
        start, state, pars = integrator.state.copy(), integrator.state, integrator.pars
        grid = np.repeat(TIMES[:, None], width, axis=1)

        def solve(values):
            parts = []
            for part in values.reshape(-1, width, 8).transpose(0, 2, 1):
                integrator.set_time(0.0)
                state[:], state[:2], pars[:] = start, part[6:], part[:6]
                parts.append(integrator.propagate_grid(grid)[-1].transpose(2, 0, 1))
            # Left in heyoka's own layout: gathering the parts is not charged to it.
            return parts

        return solve

    return factory


def gathered(found):
    """A batch solver's result as arrays of states and Jacobians."""
    if isinstance(found, list):
        rows = np.concatenate(found)
        return rows[..., :2], rows[..., 2:].reshape(*rows.shape[:2], 2, 8)
    if isinstance(found, tuple):
        return found
    return np.stack([found["N"], found["P"]], axis=-1), found.jacobian


def odefit_single(tolerance):
    def solve(values):
        named = dict(zip(NAMES, values.tolist()))  # noqa: B905
        return odefit.simulate(MODEL, named, TIMES, jacobian=True, tolerance=tolerance)

    return solve


def odefit_batch(tolerance, jobs=1):
    def solve(values):
        named = dict(zip(NAMES, values.T, strict=True))
        return odefit.simulate(MODEL, named, TIMES, jacobian=True, tolerance=tolerance, jobs=jobs)

    return solve


SINGLE = {
    "odefit": odefit_single,
    "odeint, differences": by_differences(odeint_states),
    "solve_ivp, differences": by_differences(solve_ivp_states),
    "CyRK DOP853": cyrk("DOP853"),
    "CyRK Vern7": cyrk("Vern7"),
    "CyRK Vern8": cyrk("Vern8"),
    "heyoka": heyoka_single,
}
BATCH = {
    "odefit, batch": odefit_batch,
    "heyoka, batch of 4": heyoka_batch(4),
    "heyoka, batch of 8": heyoka_batch(8),
    "heyoka, batch of 16": heyoka_batch(16),
}
