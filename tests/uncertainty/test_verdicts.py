from dataclasses import replace

import numpy as np
import pytest

import odefit
from odefit.base.errors import Notice
from odefit.uncertainty.survey import _doubt_far_ends
from odefit.uncertainty.walk import Outcome
from odefit.uncertainty.workflow import with_intervals

BOTH = pytest.mark.parametrize("intervals", ["wald", "profile"])


def osmar(response, growth, intervals):
    model = odefit.PredatorPrey(response, growth=growth)
    return odefit.fit(model, odefit.dataset("osmar"), initial="first", intervals=intervals)


def messages(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)


@BOTH
def test_osmars_carrying_capacity_has_no_upper_bound(intervals):
    fit = osmar("linear", "logistic", intervals)
    said = fit.to_dict()["params"]["K"]
    assert (said["status"], said["stderr"], said["interval"][1]) == ("unbounded-above", None, None)
    assert 1000 < said["interval"][0] < said["value"] < np.inf
    assert "K has no upper bound: exponential growth fits as well." in str(fit)
    row = next(line for line in str(fit).splitlines() if line.startswith("K  "))
    assert "→ ∞" in row
    assert "e+" not in row


@BOTH
def test_osmars_refuge_has_no_lower_bound(intervals):
    fit = osmar("linear+refuge", "exponential", intervals)
    refuge = fit.estimates["v"]
    assert (refuge.status, refuge.interval[0]) == ("unbounded-below", None)
    assert refuge.interval[1] > 10
    assert "negative" not in messages(fit, "unbounded")


@BOTH
def test_a_knife_edge_gives_no_tight_interval(intervals):
    fit = osmar("arditi-ginzburg", "exponential", intervals)
    for name in ("r", "a", "h", "e", "mu"):
        low, high = fit.estimates[name].interval
        assert low is None or high is None or high > 5 * low


@pytest.mark.parametrize("intervals", ["wald", "profile", "bootstrap"])
def test_a_fit_that_is_warned_of_as_a_knife_edge_has_no_closed_interval(intervals):
    sound = osmar("linear", "exponential", "wald")
    warned = replace(sound, warnings=(Notice("knife-edge", "As the search would say."),))
    fit = with_intervals(warned, intervals, draws=20)
    for estimate in (*fit.estimates.values(), *fit.derived.values()):
        assert estimate.interval == (None, None)
        assert estimate.stderr is None


def test_on_a_rough_surface_wald_leaves_open_what_the_profile_does():
    ranking = odefit.compare("arditi-ginzburg,linear-ratio", "hare-lynx", objective="log")
    profiled = odefit.fit("arditi-ginzburg", "hare-lynx", objective="log")
    assert ranking.best.intervals == "wald"
    assert ranking.best.estimates["K"].status == profiled.estimates["K"].status == "unbounded-above"


def test_a_value_that_a_bound_holds_back_is_warned_of():
    held, loose = (
        odefit.fit("linear", "hare-lynx", objective="log", bound={"r": (None, most)})
        for most in (0.4, 0.6)
    )
    assert messages(held, "at-bound").startswith("r is held at its upper bound, 0.4,")
    assert not messages(loose, "at-bound")


@BOTH
def test_parameters_that_only_act_together_are_named(prey_only, intervals):
    fit = with_intervals(prey_only, intervals)
    for name in ("a", "e", "P0"):
        estimate = fit.estimates[name]
        assert (estimate.status, estimate.stderr) == ("undetermined", None)
        assert estimate.verdict.startswith("a, e and P0 only act together")
    assert fit.estimates["r"].status == fit.derived["equilibrium_N"].status == "determined"
    assert fit.derived["equilibrium_P"].status == "undetermined"


@BOTH
def test_parameters_that_run_off_together_are_named(intervals):
    trials = odefit.dataset("rotifers-brachionus-chlorella")
    found = odefit.fit_trials(trials, "beddington-deangelis", intervals=intervals).best.estimates
    assert found["a"].status == found["b"].status == "unbounded-above"
    assert "together with a, and then arditi-ginzburg fits as well" in found["b"].verdict
    assert found["h"].status == "determined"


def test_a_users_parameter_at_zero_is_told_how_to_go_below():
    falling = odefit.Series(np.arange(6), {"x": [9.0, 8.2, 6.9, 6.1, 5.2, 3.9]})
    model = odefit.System({"x": "b"})
    assert "a negative --start or --bound" in messages(odefit.fit(model, falling), "unbounded")
    assert odefit.fit(model, falling, start={"b": -0.1}).estimates["b"].interval[1] < 0


@BOTH
def test_a_users_bound_does_not_pass_for_the_end_of_an_interval(make_line, line, intervals):
    slope = make_line(25, bound={"b": (None, line.values[1] + 0.01)}, intervals=intervals)
    assert slope.fit.estimates["b"].status == "unbounded-above"
    assert "allowed range" in slope.fit.estimates["b"].verdict


def test_a_profile_that_meets_the_aliasing_rule_is_left_open(make_line):
    line = make_line(25, intervals="wald")
    problem, barrier = line.fit._problem, line.values[1] + 0.02
    problem.admissible = lambda values: values[:, problem.space.names.index("b")] < barrier
    fit = with_intervals(line.fit, "profile")
    assert (fit.estimates["b"].status, fit.estimates["b"].stderr) == ("unbounded-above", None)
    assert "aliased" in fit.estimates["b"].verdict
    assert messages(fit, "profile-cut")


def test_a_poor_quadratic_approximation_is_replaced_and_said(prey_only):
    rate = with_intervals(prey_only, "wald").estimates["r"]
    assert "quadratic approximation is poor" in rate.verdict
    assert rate.interval == pytest.approx(prey_only.estimates["r"].interval, rel=0.1)


def test_a_comparison_names_the_other_fits_that_ran_off():
    ranking = odefit.compare("linear,holling2", odefit.dataset("hare-lynx"), objective="log")
    assert "holling2 (h → 0)" in " ".join(str(ranking).split())


def test_an_end_at_an_absurd_size_is_not_given_as_a_bound():
    fit = osmar("linear", "exponential", "profile")
    walk, centre = fit._walk, fit._problem.space.centre
    walk.ends[1] = centre[0] + 12
    _doubt_far_ends(walk)
    assert walk.outcome[:3].tolist() == [Outcome.CLOSED, Outcome.BROKEN, Outcome.CLOSED]
