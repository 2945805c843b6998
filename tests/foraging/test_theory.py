import numpy as np
import pytest
from scipy.integrate import solve_ivp

from odefit.foraging.theory import hockey_stick, smoothed

FOOD, FISH = np.array([0, 100, 1000, 4000, 12000]), np.array(20)


def test_linear_satiation_gives_the_papers_two_formulas(rules):
    linear = rules(satiation="linear", max_ration=80)
    assert hockey_stick(linear, FOOD, FISH) == pytest.approx(np.minimum(FOOD / 20, 80))
    sated = 80 * (1 - np.exp(-25_000 * FOOD / (500**2 * 80)))
    assert smoothed(linear, FOOD, FISH) == pytest.approx(np.minimum(FOOD / 20, sated))


def test_threshold_satiation_solves_its_differential_equation(rules):
    given = rules(satiation="threshold", max_ration=500, threshold=0.3, renew=True)
    solved = solve_ivp(
        lambda _, ration: np.minimum(1, (500 - ration) / 350),
        (0, 1200), [0], t_eval=FOOD / 10, rtol=1e-10, atol=1e-10,
    )  # fmt: skip
    assert smoothed(given, FOOD, FISH) == pytest.approx(solved.y[0], rel=1e-6)


def test_without_satiation_renewed_food_gives_density_times_steps_in_mass(rules):
    given = rules(renew=True, mass=True, item_mass=3)
    assert smoothed(given, FOOD, FISH) == pytest.approx(3 * 25_000 * FOOD / 500**2)
