"""Random numbers for compiled code: SplitMix64, whose whole state is one counter.

Each run owns its counter, so its outcome does not depend on the thread that it runs on.
"""

import math

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.cache import inner

# The generator's published constants: its increment, and the two multipliers that mix the bits.
INCREMENT = np.uint64(0x9E3779B97F4A7C15)
FIRST_MIX, SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inner
def _bits(counter: Array) -> np.uint64:
    bits = counter[0] + INCREMENT
    counter[0] = bits
    bits = (bits ^ (bits >> np.uint64(30))) * FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * SECOND_MIX
    return bits ^ (bits >> np.uint64(31))


@inner
def uniform(counter: Array) -> float:
    """A number in [0, 1)."""
    return float(np.int64(_bits(counter) >> np.uint64(11))) * 2.0**-53


@inner
def below(counter: Array, bound: int) -> int:
    """One of 0, 1, … bound − 1, for a bound under 2²⁴. No chance is off by more than 2⁻⁴⁰."""
    return int(np.int64((_bits(counter) >> np.uint64(24)) * np.uint64(bound) >> np.uint64(40)))


@inner
def normal(counter: Array) -> float:
    """A standard normal number, by the Box–Muller transform."""
    length = math.sqrt(-2 * math.log(1 - uniform(counter)))
    return length * math.cos(2 * math.pi * uniform(counter))
