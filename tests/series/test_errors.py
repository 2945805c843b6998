"""The likelihood of each kind of error against scipy's, and recovery under it."""

import numpy as np
import pytest
from scipy import stats


@pytest.fixture(scope="module")
def path(world):
    return world.path(world.times)


def normal_at_best_scale(seen, mean, shape):
    """The log-likelihood when the standard deviations are known up to one factor."""
    scale = np.sqrt(np.mean(((seen - mean) / shape) ** 2))
    return stats.norm.logpdf(seen, mean, scale * shape).sum()


@pytest.mark.parametrize("objective", ["plain", "sd", "relative"])
def test_the_likelihood_of_least_squares_is_on_the_scale_of_the_data(world, path, objective):
    seen = world.noisy(path, 0.1)
    shape = {"plain": 1, "sd": seen.std(axis=0, ddof=1), "relative": seen}[objective]
    problem = world.problem(world.series(seen), objective=objective)
    assert world.loglik(problem) == pytest.approx(normal_at_best_scale(seen, path, shape), abs=1e-3)


def test_the_likelihood_of_log_is_lognormal(world, path):
    seen = world.noisy(path, 0.1)
    expected = stats.lognorm.logpdf(seen, np.sqrt(np.mean(np.log(seen / path) ** 2)), scale=path)
    problem = world.problem(world.series(seen), objective="log")
    assert world.loglik(problem) == pytest.approx(expected.sum(), abs=1e-3)


def test_standard_errors_weigh_each_observation(world, path):
    rng = np.random.default_rng(2)
    errors = path * np.where(rng.random(path.shape) < 0.5, 0.01, 0.2)
    seen = path + errors * rng.normal(size=path.shape)
    data = world.series(seen, errors={"N": errors[:, 0], "P": errors[:, 1]})
    expected = normal_at_best_scale(seen, path, errors)
    assert world.loglik(world.problem(data)) == pytest.approx(expected, abs=1e-2)
    logs = normal_at_best_scale(np.log(seen), np.log(path), errors / seen) - np.log(seen).sum()
    assert world.loglik(world.problem(data, objective="log")) == pytest.approx(logs, abs=1e-2)
    assert world.recovered(world.fit(data), rel=0.05)


def test_each_population_can_have_its_own_error_scale(world, path):
    seen = world.noisy(path, np.array([0.01, 0.2]))
    fit = world.fit(world.series(seen), objective="log", error_scale="separate")
    assert world.recovered(fit, rel=0.3, sigma_N=0.01, sigma_P=0.2)
    expected = stats.lognorm.logpdf(seen, [0.02, 0.3], scale=path).sum()
    assert world.loglik(fit._problem, sigma_N=0.02, sigma_P=0.3) == pytest.approx(
        expected, abs=1e-2
    )


def test_zeros_count_as_the_chance_of_falling_below_the_limit(world, path):
    seen, limits = world.noisy(path, 0.05), np.quantile(path, 0.3, axis=0)
    below = seen < limits
    limit = {"N": limits[0], "P": limits[1]}
    fit = world.fit(world.series(seen * ~below), objective="log", detection_limit=limit)
    law = stats.lognorm(0.07, scale=path)
    expected = np.where(below, law.logcdf(limits), law.logpdf(seen)).sum()
    assert world.loglik(fit._problem, sigma=0.07) == pytest.approx(expected, abs=1e-3)
    assert world.recovered(fit, rel=0.25, sigma=0.05)


def test_poisson_counts(world, path):
    counts = np.random.default_rng(3).poisson(100 * path)
    fit = world.fit(world.series(counts), objective="poisson")
    scaled = {"K": 1e4, "a": 6e-4, "N0": 4000, "P0": 600}
    expected = stats.poisson.logpmf(counts, 100 * path).sum()
    assert world.loglik(fit._problem, **scaled) == pytest.approx(expected, abs=1e-2)
    assert world.recovered(fit, rel=0.15, **scaled)
    assert "overdispersed" not in world.codes(fit)


@pytest.mark.parametrize("dispersion", [1e-3, 0.5, 20, 1e5, 1e10])
def test_the_negative_binomial_holds_from_tiny_to_huge_dispersion(world, path, dispersion):
    counts = np.random.default_rng(4).poisson(path)
    problem = world.problem(world.series(counts), objective="negative-binomial")
    law = stats.nbinom(dispersion, dispersion / (dispersion + path))
    expected = (stats.poisson(path) if dispersion > 1e9 else law).logpmf(counts).sum()
    assert world.loglik(problem, dispersion=dispersion) == pytest.approx(expected, abs=1e-3)


def test_overdispersed_counts_are_noticed_and_their_dispersion_recovered(world):
    times = np.repeat(world.times, 6)
    mean = 100 * world.path(times)
    data = world.series(np.random.default_rng(5).negative_binomial(50, 50 / (50 + mean)), times)
    assert "overdispersed" in world.codes(world.fit(data, objective="poisson"))
    fit = world.fit(data, objective="negative-binomial")
    assert world.recovered(fit, rel=0.25, K=1e4, a=6e-4, dispersion=50)
