"""The mean rations that Sheremetyev et al. (2024) derive.

A fish cannot eat more than its share of the food, unless food is renewed.
"""

import numpy as np

from odefit.base.arrays import Array
from odefit.foraging.rules import Rules


def hockey_stick(rules: Rules, food: Array, fish: Array) -> Array:
    """The ration given unlimited time, min(N/P, Rmax): their equation 12. It can be infinite."""
    share = np.where(food > 0, np.inf, 0.0) if rules.renew else rules.portion * food / fish
    return np.minimum(share, rules.limit)


def smoothed(rules: Rules, food: Array, fish: Array) -> Array:
    """The ration after meeting steps × density items: their equations 13 and 14.

    It solves dR/dT = s(R), with T the food met. With linear satiation it is their equation 15.
    """
    ration = met = rules.portion * rules.steps * (food / rules.cells)
    if rules.onset < rules.limit:
        room = rules.limit - rules.onset
        beyond = np.maximum(met - rules.onset, 0)
        ration = met - beyond - room * np.expm1(-beyond / room)
    return np.minimum(ration, hockey_stick(rules, food, fish))
