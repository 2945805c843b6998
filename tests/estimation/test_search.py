import lmfit
import numpy as np
import pytest

import odefit
from odefit.engine.peaks import median_periods
from odefit.estimation.methods import METHODS

LOTKA_VOLTERRA = odefit.PredatorPrey("linear", growth="exponential")
BEST = 2.018661
CYCLING = {"r": 1, "K": 3.5, "a": 1, "h": 1, "e": 0.5, "mu": 0.2, "N0": 1.5, "P0": 0.7}


def fit(model=LOTKA_VOLTERRA, data="hare-lynx", **options):
    return odefit.fit(model, data, **{"objective": "log", "intervals": "wald", **options})


@pytest.mark.parametrize(("seed", "objective"), [(0, "log"), (1, "sd"), (2, "sd")])
def test_nine_noisy_cycles_are_fitted_as_well_as_from_the_truth(seed, objective):
    rng, model, times = np.random.default_rng(seed), odefit.PredatorPrey(), np.linspace(0, 245, 90)
    clean = odefit.simulate(model, CYCLING, times).states
    data = odefit.Series(times, {k: x * rng.lognormal(0, 0.25, 90) for k, x in clean.items()})
    local = fit(model, data, objective=objective, start=CYCLING, starts=1)
    assert fit(model, data, objective=objective).objective <= local.objective * (1 + 1e-6)


def test_data_without_noise_give_back_their_parameters():
    model, times = odefit.PredatorPrey(), np.arange(0, 60, 2.0)
    found = fit(model, odefit.Series(times, odefit.simulate(model, CYCLING, times).states))
    assert found.values == pytest.approx(CYCLING, rel=1e-5)
    assert not found.warnings


def test_a_system_whose_states_change_sign_is_fitted():
    model, times = odefit.System({"x": "y", "y": "m*(1 - x^2)*y - w*x"}), np.arange(0, 20, 0.5)
    truth = {"m": 1.2, "w": 0.8, "x0": -1.0, "y0": 0.5}
    data = odefit.Series(times, {"x": odefit.simulate(model, truth, times)["x"]})
    assert fit(model, data, objective="sd").values == pytest.approx(truth, rel=1e-4)


def test_a_negative_bound_lets_a_parameter_go_below_zero():
    times = np.arange(10.0)
    data, model = odefit.Series(times, {"x": 5 * np.exp(-0.3 * times)}), odefit.System({"x": "k*x"})
    assert fit(model, data, bound={"k": (-5, 5)}).values["k"] == pytest.approx(-0.3)
    assert fit(model, data, start={"k": -1}).values["k"] == pytest.approx(-0.3)
    assert fit(model, data).values["k"] == pytest.approx(0, abs=1e-6)


def test_fixed_and_bounded_parameters_stay_where_they_are_put():
    assert fit("holling2", fix={"h": 0, "K": 1e30}).objective == pytest.approx(BEST, rel=1e-6)
    bounded = fit(bound={"r": (0.6, 2)})
    assert bounded.values["r"] == pytest.approx(0.6)
    assert bounded.objective == pytest.approx(fit(fix={"r": 0.6}).objective, rel=1e-6)
    assert fit(fix=fit().values).objective == pytest.approx(BEST, rel=1e-6)


def test_lmfit_parameters_go_in_and_come_out_with_their_ties():
    params = lmfit.Parameters()
    params.add("a", 0.1)
    params.add("gain", 0.1, min=0)
    params.add("e", expr="gain/a")
    found = fit(params=params)
    assert (found.objective, found.k) == (pytest.approx(BEST, rel=1e-6), 7)
    assert found.params["gain"].value == pytest.approx(0.0236946, rel=1e-4)
    assert found.params["e"].expr == "gain/a"
    assert found.params["e"].stderr == pytest.approx(fit().params["e"].stderr, rel=1e-3)
    assert params["a"].value == 0.1
    assert fit(params=found.params).objective == pytest.approx(BEST, rel=1e-6)


def test_arrays_of_starts_are_each_tried():
    start = {"r": [0.5, 0.6, 4], "a": 0.03, "e": 1, "mu": [0.8, 0.7, 0.01], "N0": 30, "P0": 4}
    search = fit(start=start, starts=3).search
    assert (search.starts, search.hits) == (3, 2)
    assert search.objectives[2] > 2 * BEST


@pytest.mark.parametrize("method", METHODS)
def test_every_lmfit_method_descends_from_near_the_optimum(method, monkeypatch):
    from odefit.estimation import methods

    monkeypatch.setattr(methods, "EVALUATIONS", 400)
    best = fit(fix={"e": 0.872238, "mu": 0.796386, "N0": 34.6025, "P0": 5.84451}, starts=8)
    problem, near = best._problem, best._x + 0.03
    before, after = problem.loss(np.array([near, methods.finish(problem, near, method, 0)]))
    # The global methods spend so few evaluations on the box, but must not return a worse point.
    assert after - BEST <= (before - BEST) * (1 if method in methods._BOXED else 0.1)


def test_nelder_mead_finishes_a_fit():
    found = fit(method="Nelder-Mead")
    assert (found.search.method, found.objective) == ("nelder", pytest.approx(BEST, rel=1e-6))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": {"r": 5}, "bound": {"r": (0, 1)}}, "start r=5 is outside its bounds"),
        ({"bound": {"r": (2, 1)}}, "leave no room"),
        ({"fix": {"mue": 1}}, 'Did you mean "mu"'),
        ({"fix": {"r": "fast"}}, "not a finite number"),
        ({"params": {"r": {"expr": "mu"}, "mu": {"expr": "r"}}}, "circle"),
        ({"params": {"r": {"expr": "2*mue"}}}, "mue"),
        ({"method": "neldr"}, 'Did you mean "nelder"'),
        ({"starts": 0}, "whole number"),
    ],
)
def test_contradictory_options_are_refused(options, message):
    with pytest.raises(odefit.InputError, match=message):
        fit(**options)


def test_a_model_that_always_fails_says_why_and_does_not_stop_a_comparison():
    ranking = odefit.compare(["linear", "a*sqrt(-N)"], "hare-lynx", starts=16)
    assert [found.name for found in ranking.fits] == ["linear"]
    assert "undefined at t = 1900" in ranking.failed["a*sqrt(-N)"]


def test_a_model_listed_twice_counts_once_in_the_weights():
    once = odefit.compare(["linear", "tran-depletion"], "gause-yeast")
    twice = odefit.compare(["linear", "tran-depletion", "tran-sharing", "u*N"], "gause-yeast")
    weights = sorted(found.weight for found in twice.fits if found.weight is not None)
    assert weights == pytest.approx(sorted(found.weight for found in once.fits), abs=1e-4)


def test_periods_ignore_ripples():
    t = np.arange(400.0)
    curves = [np.sin(t / 3), np.sin(t / 20) + 0.004 * np.sin(2 * t), np.exp(-t), np.ones(400)]
    found = median_periods(np.array(curves)[..., None], 0.01)[:, 0]
    assert found == pytest.approx([6 * np.pi, 40 * np.pi, np.inf, np.inf], rel=0.02)
