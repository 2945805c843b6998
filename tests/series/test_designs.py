"""Each design recovers known parameters from data that scipy made."""

import lmfit
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import odeint

import odefit


def experiments(world, second, start=(15.0, 12.0)):
    paths = [world.path(world.times), world.path(world.times, start, **second)]
    times = np.concatenate([world.times, world.times + 100])
    names = np.repeat(["cold", "warm 2"], len(world.times))
    return world.series(world.noisy(np.vstack(paths)), times, experiment=names)


def test_gaps_uneven_times_and_replicates_recover_the_truth(world):
    rng = np.random.default_rng(1)
    times = np.repeat(np.append(0, np.sort(rng.uniform(0, 30, 30))), 2)
    values = world.noisy(world.path(times))
    values[rng.random(values.shape) < 0.2] = np.nan
    fit = world.fit(world.series(values, times), objective="log")
    assert world.recovered(fit, N0=40, P0=6)
    assert fit.n == np.isfinite(values).sum()


def test_a_population_that_was_never_counted_is_inferred(world):
    path = world.path(world.times)
    values = world.noisy(path, 0.002) * [1, np.nan]
    fit = world.fit(world.series(values), objective="log", fix={"e": 0.5, "K": 100})
    assert world.recovered(fit)
    assert fit.predict(world.times)["P"].to_numpy() == pytest.approx(path[:, 1], rel=0.1)
    assert "Not observed directly: P" in str(fit)


def test_experiments_share_parameters_but_not_initial_states(world):
    fit = world.fit(experiments(world, {"r": 0.7}), objective="log", separate="r")
    assert world.recovered(fit, r=None, r_cold=1, r_warm_2=0.7, N0_cold=40, N0_warm_2=15)
    warm = fit.predict(world.times + 100, experiment="warm 2")
    assert warm["N"].to_numpy() == pytest.approx(
        world.path(world.times, (15, 12), r=0.7)[:, 0], rel=0.05
    )


def test_what_is_fixed_holds_for_every_copy_unless_the_copy_is_named(world):
    data = experiments(world, {})
    problem = world.problem(data, separate="r", fix={"r": 1, "r_cold": 2, "P0": 3})
    assert problem.space.fixed == {"r_cold": 2, "r_warm_2": 1, "P0_cold": 3, "P0_warm_2": 3}


def test_a_comparison_separates_a_parameter_in_the_models_that_have_it(world):
    data = experiments(world, {"h": 0.2})
    found = odefit.compare("linear,holling2", data, objective="log", separate="h", starts=48)
    assert world.recovered(found.best, h=None, h_cold=0.3, h_warm_2=0.2)
    assert not found.failed


def test_an_index_has_a_fitted_catchability(world):
    values = world.noisy(world.path(world.times)[:, [0, 0, 1]] * [1, 0.003, 1])
    values[np.arange(len(values)) % 5 > 0, 0] = np.nan
    frame = pd.DataFrame(np.c_[world.times, values], columns=["time", "prey", "cpue", "predator"])
    fit = world.fit(frame, objective="log", observe={"cpue": "q*N"})
    assert world.recovered(fit, q=0.003)
    curves = fit.predict()
    assert curves["cpue"].to_numpy() == pytest.approx(fit.values["q"] * curves["N"].to_numpy())


def test_a_stock_is_fitted_to_an_index_and_its_catches_alone(world):
    times = np.arange(25.0)
    catch = np.interp(times, [0, 10, 14, 24], [20, 170, 40, 70])
    stock = odeint(
        lambda b, t: 0.5 * b * (1 - b / 1000) - np.interp(t, times, catch), 900, times, rtol=1e-10
    )
    frame = pd.DataFrame({"year": times, "cpue": world.noisy(0.01 * stock[:, 0], 0.003)})
    model = odefit.System({"B": "r*B*(1 - B/K) - catch"})
    fit = world.fit(frame.assign(catch=catch), model, objective="log", observe={"cpue": "q*B"})
    assert fit.values == pytest.approx({"r": 0.5, "K": 1000, "B0": 900, "q": 0.01}, rel=0.1)


def test_two_surveys_of_one_state_are_both_fitted(world):
    values = world.noisy(world.path(world.times)[:, [0, 1, 0]])
    data = world.series(values, covariates={"nets": values[:, 2]})
    fit = world.fit(data, objective="log", observe={"nets": "N"}, initial="first")
    assert set(fit.residuals()["population"]) == {"N", "P", "nets"}
    assert fit.values["N0"] == values[0, 0]


def test_measured_forcing_is_interpolated_across_its_gaps(world):
    rain = 1 + np.sin(world.times) ** 2
    rain[5:8] = np.nan
    known = ~np.isnan(rain)
    path = world.path(
        world.times, inflow=lambda t: 2 * np.interp(t, world.times[known], rain[known])
    )
    data = world.series(world.noisy(path, 0.002), covariates={"rain": rain})
    fit = world.fit(data, odefit.PredatorPrey(inflow="c*rain"), objective="log")
    assert world.recovered(fit, c=2)
    with pytest.raises(odefit.InputError, match="rain is known only up to"):
        fit.predict([100])


def test_a_forcing_is_never_also_fitted_as_a_population(world):
    data = world.series(world.path(world.times), headers={"N": "prey", "P": "temp"})
    problem = world.problem(data, forcing={"r": "temp"})
    assert set(problem.points()["population"]) == {"N"}


def test_a_parameter_spelt_almost_like_a_column_is_pointed_out(world):
    data = world.series(world.path(world.times), covariates={"rain": world.times})
    problem = world.problem(data, odefit.PredatorPrey(inflow="Rain"))
    assert "--forcing Rain=rain" in problem.study.notices[0].message


def test_a_system_finds_its_columns_by_name_in_any_order(world):
    times = np.arange(0, 40.0, 2)
    path = odeint(
        lambda y, t: [-5e-4 * y[0] * y[1], 5e-4 * y[0] * y[1] - 0.1 * y[1]], [990, 10], times
    )
    values = world.noisy(path)
    frame = pd.DataFrame({"I": values[:, 1], "day": times, "S": values[:, 0]})
    fit = world.fit(frame, odefit.System({"S": "-b*S*I", "I": "b*S*I - g*I"}), objective="log")
    assert fit.values == pytest.approx({"b": 5e-4, "g": 0.1, "S0": 990, "I0": 10}, rel=0.05)


def test_states_may_be_negative(world):
    times = np.arange(0, 12, 0.4)
    frame = pd.DataFrame({"t": times, "x": -2 * np.cos(1.5 * times), "v": 3 * np.sin(1.5 * times)})
    fit = world.fit(frame, odefit.System({"x": "v", "v": "-w^2*x"}))
    assert fit.values == pytest.approx({"w": 1.5, "x0": -2, "v0": 0}, abs=1e-4)


def test_a_food_chain_is_matched_to_three_columns(world):
    def rates(y, t):
        n, p, q = y
        return n * (1 - n / 50 - 0.1 * p), p * (0.04 * n - 0.3 - 0.2 * q), q * (0.06 * p - 0.25)

    values = world.noisy(odeint(rates, [20, 3, 2], world.times, rtol=1e-10), 0.005)
    frame = pd.DataFrame(np.c_[values[:, ::-1], world.times], columns=["Q", "P", "N", "time"])
    fit = world.fit(frame, odefit.FoodChain(["linear", "linear"]), objective="log")
    truth = {"r": 1, "K": 50, "a_P": 0.1, "e_P": 0.4, "a_Q": 0.2, "e_Q": 0.3, "mu_Q": 0.25}
    assert {name: fit.values[name] for name in truth} == pytest.approx(truth, rel=0.1)


def test_a_tie_follows_each_experiment(world):
    params = lmfit.Parameters()
    params.add("r", 1.0)
    params.add("mu", expr="r/2")
    data = experiments(world, {"r": 0.7, "mu": 0.35})
    fit = world.fit(data, objective="log", separate=["r"], params=params)
    assert world.recovered(fit, r=None, mu=None, mu_cold=0.5, mu_warm_2=0.35)


def test_a_pinned_first_row_is_not_counted_even_when_a_fit_is_continued(world):
    data = world.series(world.noisy(world.path(world.times)))
    fit = world.fit(data, initial="first", starts=16)
    again = world.fit(data, initial="first", params=fit.params, starts=1)
    assert again.n == fit.n == 2 * len(data) - 2
    assert "initial-pinned" not in world.codes(again)


def test_a_population_is_not_pinned_to_a_zero_that_it_cannot_grow_from(world):
    values = world.path(world.times, (40, 0.2))
    values[0, 1] = 0
    fit = world.fit(world.series(values), initial="first")
    assert world.recovered(fit, P0=0.2)
    assert "initial-fitted" in world.codes(fit)


@pytest.mark.parametrize(
    "options", [{"initial": "first", "start": {"N0": 5}}, {"noise": "process", "initial": "fit"}]
)
def test_a_request_that_pinning_overrules_is_pointed_out(world, options):
    problem = world.problem(world.series(world.path(world.times)), **options)
    assert [notice.code for notice in problem.study.notices] == ["initial-pinned"]


def test_models_that_differ_in_a_fixed_value_are_not_the_same_model(world):
    held = odefit.PredatorPrey("linear", parameters={"K": {"value": 50, "vary": False}})
    found = odefit.compare(["linear", held], "hare-lynx", starts=16)
    assert "same-model" not in world.codes(found)


def test_a_series_built_by_hand_may_name_the_roles_in_any_order(world):
    prey, predators = world.path(world.times).T
    fit = world.fit(odefit.Series(world.times, {"predator": predators, "prey": prey}))
    assert world.recovered(fit, rel=1e-3)
    assert "assumed-columns" not in world.codes(fit)


def test_fit_takes_the_parts_of_a_model_as_compare_does(world):
    fit = world.fit("hare-lynx", "linear", growth="exponential")
    assert fit.objective == odefit.compare("linear", "hare-lynx", growth="exponential")[0].objective
    assert "K" not in fit.values


def test_copies_have_plain_names_whatever_the_script(world):
    data = world.series(world.path(world.times), experiment=["São João", "Озеро"] * 20)
    assert {"N0_Sao_Joao", "N0_2"} <= set(world.problem(data).space.names)
