"""Process noise, alone and with observation noise."""

import numpy as np
import pytest
from scipy import stats

import odefit

FOX = odefit.System({"N": "-r*N*log(N/K)"})


def jolted(world, times, size, seed=0):
    rng, path = np.random.default_rng(seed), [np.array([40.0, 6.0])]
    for gap in np.diff(times):
        jolt = np.exp(size * np.sqrt(gap) * rng.normal(size=2))
        path.append(world.path([0, gap], path[-1])[-1] * jolt)
    return np.array(path)


def kalman(times, seen, r, K, process, observation):
    """The exact filter for fox growth, given the first value: each prediction and its variance."""
    mean, variance, found = np.log(seen[0]), observation**2, []
    for gap, value in zip(np.diff(times), np.log(seen[1:]), strict=True):
        decay = np.exp(-r * gap)
        mean = np.log(K) + decay * (mean - np.log(K))
        variance = decay**2 * variance + process**2 * gap
        found.append((mean, variance + observation**2))
        gain = variance / found[-1][1]
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance
    return np.array(found).T


@pytest.fixture(scope="module")
def uneven():
    return np.append(0, np.cumsum(np.random.default_rng(0).uniform(0.3, 1.2, 150)))


def test_process_noise_restarts_from_each_usable_observation(world, uneven):
    times = uneven[:25]
    seen = jolted(world, times, 0.1)
    seen[4, 0], seen[9, 1], seen[10, 1] = np.nan, 0, np.nan
    state, since, rows = seen[0], np.zeros(2), []
    for gap, values in zip(np.diff(times), seen[1:], strict=True):
        state, since = world.path([0, gap], state)[-1], since + gap
        rows += [row for row in zip(values, state, since, strict=True) if row[0] > 0]
        state, since = np.where(values > 0, values, state), np.where(values > 0, 0, since)
    values, means, spans = np.array(rows).T
    size = np.sqrt(np.mean(np.log(values / means) ** 2 / spans))
    expected = stats.lognorm.logpdf(values, size * np.sqrt(spans), scale=means).sum()
    problem = world.problem(world.series(seen, times), noise="process")
    assert world.loglik(problem) == pytest.approx(expected, abs=1e-3)
    curves = problem.curves(world.row(problem), times[1:]).values
    assert np.c_[curves["N"][0], curves["P"][0]][seen[1:] > 0] == pytest.approx(means, rel=1e-6)


def test_a_zero_below_the_limit_does_not_end_a_population_with_inflow(world):
    path = world.path(world.times, inflow=lambda t: 1)
    seen = path.copy()
    seen[5, 0] = 0
    model = odefit.PredatorPrey(inflow=1)
    problem = world.problem(world.series(seen), model, noise="process", detection_limit=30)
    mean = problem.prediction(world.row(problem, sigma=0.1)).mean[0]
    assert mean == pytest.approx(path[1:].ravel(), rel=1e-5)


def test_process_noise_recovers_a_series_that_drifts_in_phase(world, uneven):
    data = world.series(jolted(world, uneven, 0.08), uneven)
    fit = world.fit(data, noise="process")
    assert world.recovered(fit, rel=0.15)
    assert np.sqrt(fit.objective / fit.n) == pytest.approx(0.08, rel=0.1)
    assert not fit.warnings


def test_the_filter_is_exact_for_fox_growth(world, uneven):
    seen = world.noisy(np.full(len(uneven), 50.0), 0.4)
    problem = world.problem(odefit.Series(uneven, {"N": seen}), FOX, noise="both")
    values = {"r": 0.4, "K": 45, "sigma_process": 0.3, "sigma_observation": 0.2}
    mean, variance = kalman(uneven, seen, *values.values())
    expected = stats.lognorm.logpdf(seen[1:], np.sqrt(variance), scale=np.exp(mean)).sum()
    assert world.loglik(problem, **values) == pytest.approx(expected, abs=1e-4)
    # Asking for points between the samples must not change the predictions at them.
    at = np.append(uneven[1:], uneven[1:] - 0.1)
    curves = problem.curves(world.row(problem, **values), at)
    assert curves.values["N"][0, : len(mean)] == pytest.approx(np.exp(mean), rel=1e-7)
    assert curves.spreads["N"][0, : len(mean)] == pytest.approx(np.sqrt(variance), rel=1e-6)


def test_both_kinds_of_noise_are_told_apart(world, uneven):
    data = world.series(world.noisy(jolted(world, uneven, 0.08), 0.15, seed=1), uneven)
    fit = world.fit(data, noise="both", starts=48)
    assert world.recovered(fit, rel=0.25, sigma_process=0.08, sigma_observation=0.15)


def test_without_observation_noise_the_filter_is_process_noise(world):
    process = world.fit("hare-lynx", "linear", noise="process", starts=48)
    both = world.fit("hare-lynx", "linear", noise="both", fix={"sigma_observation": 1e-6})
    assert (both.n, both.k) == (process.n, process.k)
    assert both.loglik == pytest.approx(process.loglik, abs=1e-3)


def test_a_fixed_initial_state_cannot_make_the_likelihood_infinite(world):
    free = world.fit("hare-lynx", "linear", noise="both", starts=48)
    held = world.fit("hare-lynx", "linear", noise="both", fix={"N0": 30.00001, "P0": 4.00001})
    assert held.n == free.n
    assert held.loglik == pytest.approx(free.loglik, abs=1)


def test_the_filter_takes_an_index(world, uneven):
    values = world.noisy(jolted(world, uneven[:80], 0.03), 0.03)
    data = world.series(values * [0.01, 1], uneven[:80], headers={"N": "cpue"})
    fit = world.fit(data, noise="both", observe={"cpue": "q*N"}, fix={"K": 100}, starts=16)
    assert world.recovered(fit, rel=0.2, q=0.01)


@pytest.mark.parametrize(
    ("options", "sizes", "scale"),
    [
        ({"objective": "log"}, {}, 0.1),
        ({"noise": "process"}, {}, 0.1),
        ({"noise": "process", "error_scale": "separate"}, {"sigma_N": 0.05, "sigma_P": 0.1}, 1),
        ({"noise": "both"}, {"sigma_process": 0.05, "sigma_observation": 0.1}, 1),
    ],
)
def test_simulated_data_scatter_as_the_likelihood_expects(world, uneven, options, sizes, scale):
    problem = world.problem(world.series(world.path(uneven[:60]), uneven[:60]), **options)
    rows = np.repeat(world.row(problem, **sizes), 100, axis=0)
    drawn = problem.simulate(rows, scale, np.random.default_rng(0))
    found = problem.prediction(rows, drawn)
    spread = scale if found.spread is None else found.spread
    z = problem.objective.weights * np.log(drawn / found.mean) / spread
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.04)
    assert abs(np.mean(z[:, 2:] * z[:, :-2])) < 0.04


def test_zeros_are_left_out_aloud_or_counted_below_a_limit(world):
    dropped = world.fit("gause-didinium", noise="process", starts=16)
    counted = world.fit("gause-didinium", noise="process", detection_limit=0.3, starts=16)
    assert (dropped.n, counted.n) == (25, 33)
    assert "8 zeros" in str(dropped)
    assert "zeros-left-out" not in world.codes(counted)
