import numpy as np
import pytest
from scipy import stats

from odefit.foraging.food import area, bare, disc, scatter
from odefit.foraging.rules import MOVEMENTS


@pytest.mark.parametrize("movement", MOVEMENTS)
@pytest.mark.parametrize("options", [{}, {"radius": 4}, {"patches": 3, "spread": 4}])
def test_food_is_conserved_without_renewal(pond, movement, options):
    run = pond(400, 7, size=50, movement=movement, satiation="linear", **options)
    run.swim_to(200)
    eaten = run.fish["ration"].sum()
    assert eaten > 0
    assert eaten + np.count_nonzero(run.masses) == 400


def test_mass_is_conserved_without_renewal(pond):
    run = pond(400, 7, size=50, mass=True, item_mass=15)
    before = run.masses.sum()
    run.swim_to(200)
    assert run.fish["ration"].sum() + run.masses.sum() == pytest.approx(before, rel=1e-12)


@pytest.mark.parametrize(
    ("food", "options"),
    [
        (300, {}),
        (2500, {}),
        (100, {"patches": 1, "spread": 2}),
        (3, {"patches": 3, "spread": 1e-200}),
    ],
)
def test_renewed_food_is_constant_even_with_no_room_to_spare(pond, food, options):
    run = pond(food, 20, size=50, renew=True, **options)
    for step in range(0, 2001, 400):
        run.swim_to(step)
        assert np.count_nonzero(run.masses) == food
    assert run.fish["ration"].sum() > food


def test_uniform_food_fills_every_cell_equally_often_when_crowded(pond):
    counts = sum(pond(20, 1, seed, size=5).masses > 0 for seed in range(1000))
    assert abs(stats.norm.ppf(stats.binom.cdf(counts, 1000, 0.8))).max() < 3.5


@pytest.mark.parametrize("steps", [0, 20_000])
def test_a_patch_is_gaussian_and_is_renewed_in_place(pond, steps):
    run = pond(400, 20, size=300, patches=1, spread=30, renew=True)
    centre = np.unravel_index(run._food.weights.argmax(), run.masses.shape)
    run.swim_to(steps)
    offsets = (np.argwhere(run.masses) - centre + 150) % 300 - 150
    assert stats.kstest(offsets.ravel(), stats.norm(0, 30).cdf).pvalue > 0.01


def test_masses_are_normal(pond):
    masses = pond(5000, 1, size=100, item_mass=15, mass_cv=0.1).masses
    assert stats.kstest(masses[masses > 0], stats.norm(15, 1.5).cdf).pvalue > 0.01


def test_widely_varying_masses_stay_positive_and_keep_their_mean(rules):
    food = bare(rules(size=150, mass_cv=1), np.random.default_rng(0))
    scatter(food, np.zeros(1, dtype=np.uint64), 150**2)
    assert food.masses.min() > 0
    assert food.masses.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("radius", "cells"), [(0, 1), (1, 5), (1.5, 9), (10, 317), (1e9, 900)])
def test_a_disc_has_the_lattice_points_of_gauss_and_no_cell_twice(radius, cells):
    assert area(disc(radius, 30)) == cells
