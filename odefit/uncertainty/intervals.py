"""From profiles and curvature to each quantity's standard error and interval."""

from dataclasses import dataclass

import numpy as np

from odefit.base.arrays import Array
from odefit.uncertainty.quantities import BEYOND, Dependents, Quantities
from odefit.uncertainty.walk import THOROUGH, Outcome, Walk

# The quadratic approximation is poor if it misplaces an end by this share of its distance.
POOR = 0.25
# With a standard error of this many times its own size, a value is wherever the search left it.
ARBITRARY = 30.0
# One quantity runs off with another if it still changes by this much for a unit step of the other,
# judged over a short step back, and has by then gone this far: a factor of 20.
FOLLOWS, BACK, FAR = 0.2, 0.5, 3.0


@dataclass(frozen=True)
class Finding:
    """What is known of one quantity. Pairs are for the lower end and the upper."""

    value: float
    stderr: float | None
    # Where each profile stopped, and why.
    ends: tuple[float, float]
    outcomes: tuple[Outcome, Outcome]
    arbitrary: bool = False
    # Whether a Wald interval was asked for and could not be given.
    skewed: bool = False
    # The parameters that go along with it towards each open end.
    partners: tuple[tuple[str, ...], ...] = ((), ())


def of_parameters(walk: Walk, wald: bool) -> dict[str, Finding]:
    quantities, contour = walk.quantities, walk.contour
    space, errors = contour.problem.space, contour.covariance.errors()
    is_open = (walk.outcome == Outcome.OPEN).reshape(-1, 2)
    moves = np.zeros((len(walk.which), len(errors)))
    if len(rays := np.flatnonzero(is_open)):
        moves[rays] = walk.tangents(rays)[0]
    follows = (_carried(moves, walk.inner.x - contour.home.x) & is_open).any(axis=-1)
    follows[np.arange(len(follows)), walk.which] = False
    at_edge = abs(contour.x - np.array(space.region[:2])) < 1e-8
    sizes = np.where(space.logarithmic, 1, np.maximum(abs(contour.x), 1))
    arbitrary = (errors > ARBITRARY * sizes) & is_open.any(axis=1) | at_edge.any(axis=0)
    arbitrary &= ~(at_edge & np.array(space.bounded)).any(axis=0)
    errors = np.where(at_edge.any(axis=0), np.inf, errors)
    found = {}
    for i, name in enumerate(quantities.names):
        own = slice(2 * i, 2 * i + 2)
        partners = tuple(tuple(np.array(space.free)[row].tolist()) for row in follows[own])
        ends, skewed = walk.ends[own], False
        if wald and (walk.outcome[own] == Outcome.CLOSED).all():
            ends, skewed = _wald(quantities, i, errors[i], ends)
        fields = _measured(quantities, i, errors[i], ends, walk.outcome[own])
        found[name] = Finding(*fields, bool(arbitrary[i]), skewed, partners)
    return found


def of_dependents(walk: Walk, free: dict[str, Finding], wald: bool) -> dict[str, Finding]:
    """Tied parameters and derived quantities: by their own profiles, or by the delta method."""
    contour = walk.contour
    rays = np.flatnonzero(walk.outcome != Outcome.CLOSED)
    last = walk.inner.x[rays]
    back = contour.problem.space.inside(last - BACK * walk.tangents(rays)[0]) if len(rays) else last
    plausible = np.vstack([walk.found.x, walk.edges])
    quantities = Dependents(contour, np.vstack([last, back, plausible]))
    if not quantities.names:
        return {}
    at_last, at_back, known = np.split(quantities.known, [len(rays), 2 * len(rays)])
    errors = contour.home_covariance.errors(quantities.home_gradients)
    # A profile that was cut short had no chance to go far.
    stopped = walk.outcome[rays, None] != Outcome.OPEN
    come = np.where(stopped, np.nan, at_last - quantities.horizons.mean(axis=1))
    carried = _carried((at_last - at_back) / BACK, come)
    outcomes = np.where(carried.any(axis=0), Outcome.OPEN, Outcome.CLOSED)
    adrift = np.array([free[walk.quantities.names[i]].arbitrary for i in walk.which[rays]], bool)
    arbitrary = np.asarray((carried & ~stopped[..., None])[adrift].any(axis=(0, 2)))
    constant = ~quantities.home_gradients.any(axis=1) & (known == quantities.fitted).all(axis=0)
    if wald:
        # At the far end of an open profile a quantity may be lost to rounding alone.
        near = abs(plausible - contour.home.x).max(axis=1) < BEYOND - 1
        outcomes[np.isnan(known[near]).any(axis=0)[:, None] & (outcomes == Outcome.CLOSED)] = (
            Outcome.BROKEN
        )
        ends, outcomes, skewed = _delta(quantities, errors, known, outcomes)
    else:
        ends, outcomes = _profiled(quantities, walk, outcomes, constant)
        skewed = np.zeros(len(errors), dtype=bool)
    return {
        name: Finding(
            float(quantities.values[i]),
            *_measured(quantities, i, errors[i], ends[i], outcomes[i])[1:],
            bool(arbitrary[i]),
            bool(skewed[i]),
        )
        for i, name in enumerate(quantities.names)
    }


def _carried(rates: Array, come: Array) -> Array:
    """``[ray, quantity, side]``: whether it is still moving that way, and has come far."""
    return np.stack([(s * rates > FOLLOWS) & ~(s * come < FAR) for s in (-1, 1)], axis=-1)


def _profiled(
    quantities: Dependents, parameters: Walk, outcomes: Array, constant: Array
) -> tuple[Array, Array]:
    walk = Walk(quantities, THOROUGH._replace(tolerance=0.01, share=1e-3, rounds=12))
    walk.settle(outcomes.ravel() == Outcome.OPEN, Outcome.OPEN)
    walk.settle(np.repeat(constant, 2), Outcome.CLOSED)
    walk.offer(parameters.found)
    walk.run()
    return walk.ends.reshape(-1, 2), walk.outcome.reshape(-1, 2)


def _delta(
    quantities: Dependents, errors: Array, known: Array, outcomes: Array
) -> tuple[Array, Array, Array]:
    """Wald intervals, widened to hold every known point of the region where they fall short."""
    fitted, half = quantities.fitted[:, None], (quantities.contour.reach * errors)[:, None]
    seen = np.column_stack([np.fmin.reduce(known), np.fmax.reduce(known)])
    ends, spans = fitted + half * [-1, 1], abs(seen - fitted)
    one_sided = (outcomes == Outcome.OPEN).any(axis=1, keepdims=True)
    short = spans > (1 + POOR) * half + 1e-9
    ends = np.where(short | one_sided, seen, ends)
    outcomes = np.where((ends - quantities.horizons) * [-1, 1] < 0, outcomes, Outcome.OPEN)
    return ends, outcomes, short.any(axis=1) & (outcomes == Outcome.CLOSED).all(axis=1)


def _wald(quantities: Quantities, i: int, error: float, ends: Array) -> tuple[Array, bool]:
    """The Wald interval of the logarithm or of the value, whichever the profile bears out."""
    fitted, half = quantities.fitted[i], quantities.contour.reach * error * np.array([-1, 1])
    offsets = np.array([half, np.log1p(half) if quantities.logarithmic[i] else half])
    misses = np.nan_to_num(abs(offsets / (ends - fitted) - 1).max(axis=1), nan=np.inf)
    return (fitted + offsets[misses.argmin()], False) if misses.min() < POOR else (ends, True)


def _measured(
    quantities: Quantities, i: int, error: float, ends: Array, outcomes: Array
) -> tuple[float, float | None, tuple[float, float], tuple[Outcome, Outcome]]:
    """The value, standard error, ends and outcomes, in the quantity's own units."""
    value = float(quantities.value(i, quantities.fitted[i]))
    stderr = float(error * (value if quantities.logarithmic[i] else quantities.scale[i]))
    # Beside an open end, a standard error would claim a precision that is not there.
    closed = (outcomes == Outcome.CLOSED).all()
    meaningful = closed and error < ARBITRARY * max(1, abs(quantities.fitted[i]))
    low, high = quantities.value(i, ends).tolist()
    sides = Outcome(outcomes[0]), Outcome(outcomes[1])
    return value, stderr if meaningful else None, (min(low, value), max(high, value)), sides
