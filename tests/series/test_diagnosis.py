import numpy as np
import pytest

import odefit


@pytest.fixture(scope="module")
def times():
    return np.arange(0, 40, 0.4)


def test_a_fit_whose_assumptions_hold_has_no_warning(world, times):
    fit = world.fit(world.series(world.noisy(world.path(times), 0.1), times), objective="log")
    assert not fit.warnings


def test_correlated_residuals_name_the_flag(world, times):
    drift = np.exp(0.2 * np.sin(1.7 * times))[:, None]
    fit = world.fit(world.series(world.noisy(world.path(times)) * drift, times), objective="log")
    (notice,) = [notice for notice in fit.warnings if notice.code == "autocorrelated"]
    assert "--noise process" in notice.message


def test_errors_that_grow_with_the_level_suggest_log(world, times):
    fit = world.fit(world.series(world.noisy(world.path(times, K=150), 0.2), times))
    assert "growing-errors" in world.codes(fit)


def test_unequal_errors_suggest_separate_scales(world, times):
    data = world.series(world.noisy(world.path(times), np.array([0.02, 0.2])), times)
    assert "unequal-errors" in world.codes(world.fit(data, objective="log"))


def test_noise_alone_is_a_poor_fit(world, times):
    data = world.series(world.noisy(np.ones((len(times), 2)), 0.3), times)
    assert "poor-fit" in world.codes(world.fit(data, "linear", starts=16))


def test_a_few_values_cannot_have_their_own_error_scale(world):
    assert "own" in str(world.fit("osmar", "linear", error_scale="separate", starts=16))


def test_replicates_under_process_noise_suggest_both(world):
    times = np.repeat(world.times, 2)
    data = world.series(world.noisy(world.path(times)), times)
    assert "replicates" in world.codes(world.fit(data, noise="process", starts=16))


def test_an_extinction_is_reported_with_its_time(world):
    times = np.arange(8.0)
    data = odefit.Series(times, {"P": np.maximum(9 - 2 * times, 0), "N": np.nan * times})
    model = odefit.PredatorPrey("linear", growth="exponential", harvest="c")
    fit = world.fit(data, model, fix={"r": 0, "a": 0, "e": 0, "mu": 0, "N0": 1})
    assert "P reaches zero at t = 4.5" in str(fit)


def test_swapped_populations_show_in_the_direction_of_the_cycles(world):
    swapped = world.series(world.noisy(world.path(world.times), 0.1)[:, ::-1])
    assert "reversed-cycles" in world.codes(world.fit(swapped, "linear", starts=8))


@pytest.mark.parametrize(("response", "doubled"), [("a*N*P", True), ("(a + b*P)*N", False)])
def test_the_whole_predation_term_is_not_taken_for_a_response_unremarked(world, response, doubled):
    fit = world.fit("hare-lynx", response, starts=8)
    assert ("response-times-predators" in world.codes(fit)) == doubled


def test_a_slipped_decimal_point_is_pointed_out(world):
    values = world.noisy(world.path(world.times), 0.05)
    values[11, 0] *= 10
    fit = world.fit(world.series(values), objective="log")
    (notice,) = [notice for notice in fit.warnings if notice.code == "outlier"]
    assert "row 12" in notice.message
