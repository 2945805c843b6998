from dataclasses import replace

import lmfit
import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import odeint

import odefit
from odefit.estimation.fit import Fit
from odefit.series.fitting import restore_problem
from odefit.uncertainty.workflow import with_intervals

BOTH = pytest.mark.parametrize("intervals", ["wald", "profile"])


@BOTH
@pytest.mark.parametrize("count", [8, 3000])
def test_a_linear_problem_has_the_errors_and_intervals_of_regression(make_line, intervals, count):
    line = make_line(count, intervals=intervals)
    for name, weights in zip(("x0", "b"), np.eye(2), strict=True):
        estimate, error = line.fit.estimates[name], np.sqrt(weights @ line.covariance @ weights)
        assert estimate.stderr == pytest.approx(error, rel=1e-4)
        assert estimate.interval == pytest.approx(line.interval(weights), abs=0.02 * error)
        assert (estimate.status, estimate.verdict) == ("determined", "")


def test_a_tied_parameter_has_the_interval_of_its_linear_combination(make_line):
    params = lmfit.Parameters()
    params.add_many(("b", 1.0), ("x0", 1.0))
    params.add("last", expr="x0 + 10*b")
    line = make_line(12, params=params)
    expected = line.interval(np.array([1, 10]))
    assert line.fit.estimates["last"].interval == pytest.approx(expected, abs=0.01)


def least_squares_with_scipy(values, build):
    """The least sum of squares of hare-lynx, where ``build`` completes the free values."""
    data = odefit.dataset("hare-lynx")
    observed = np.log([data.values["N"], data.values["P"]]).T

    def residuals(free):
        r, a, e, mu, *first = build(*np.exp(free))

        def rates(y, _):
            return r - a * np.exp(y[1]), e * a * np.exp(y[0]) - mu

        return (odeint(rates, np.log(first), data.time, rtol=1e-9, atol=1e-9) - observed).ravel()

    return 2 * optimize.least_squares(residuals, np.log(values), diff_step=1e-5).cost


@pytest.mark.parametrize("side", [0, 1])
def test_profile_ends_are_where_scipy_meets_the_f_threshold(hare_lynx, side):
    threshold = hare_lynx.objective * (1 + stats.f.ppf(0.95, 1, 36) / 36)
    v = hare_lynx.values
    e, period = (
        each.interval[side] for each in (hare_lynx.estimates["e"], hare_lynx.derived["period"])
    )
    held = least_squares_with_scipy(
        [v[name] for name in ("r", "a", "mu", "N0", "P0")],
        lambda r, a, mu, *first: (r, a, e, mu, *first),
    )
    # The period about the equilibrium is 2π/√(r·mu).
    timed = least_squares_with_scipy(
        [v[name] for name in ("r", "a", "e", "N0", "P0")],
        lambda r, a, e, *first: (r, a, e, (2 * np.pi / period) ** 2 / r, *first),
    )
    assert (held, timed) == pytest.approx((threshold, threshold), rel=1e-3)


def test_a_profile_curve_is_the_parabola_of_a_linear_problem(line):
    values, objective = odefit.profile(line.fit).curves["b"]
    rise = line.variance * (values - line.values[1]) ** 2 / line.covariance[1, 1]
    assert objective == pytest.approx(line.fit.objective + rise, rel=1e-3)


def test_a_poisson_mean_has_the_likelihood_ratio_interval():
    counts = np.array([3.0, 0, 2, 5, 1, 2])
    data = odefit.Series(np.arange(6), {"x": counts})
    fit = odefit.fit(odefit.System({"x": "b*x"}), data, objective="poisson", fix={"b": 0})
    for end in fit.estimates["x0"].interval:
        fall = stats.poisson.logpmf(counts, counts.mean()) - stats.poisson.logpmf(counts, end)
        assert 2 * fall.sum() == pytest.approx(stats.chi2.ppf(0.95, 1), rel=5e-3)


def test_a_stranded_parameter_does_not_narrow_the_others():
    """With h at 0, large mu is plausible only if the refits bring h back."""
    data = odefit.dataset("hare-lynx")
    fit = odefit.fit("holling2", data, objective="log")
    assert fit.estimates["h"].arbitrary
    threshold = fit.objective * (1 + stats.f.ppf(0.95, 1, 34) / 34)
    for name in ("mu", "h"):
        fix = {name: fit.estimates[name].interval[1]}
        held = odefit.fit("holling2", data, objective="log", fix=fix, intervals="wald")
        assert held.objective == pytest.approx(threshold, rel=2e-3)
    least_intake = 1 / fit.estimates["h"].interval[1]
    for each in (fit, with_intervals(fit, "wald")):
        low, high = each.derived["greatest_intake"].interval
        assert (low, high) == (pytest.approx(least_intake, rel=0.03), None)


def test_profiling_takes_a_better_fit_and_says_so(hare_lynx):
    x = hare_lynx._x + 0.02
    poor = replace(hare_lynx, _x=x, _loss=hare_lynx._problem.loss(x[None])[0], _walk=None)
    found = odefit.profile(poor)
    assert poor.objective > 1.01 * found.fit.objective
    assert found.fit.objective == pytest.approx(2.018661, rel=1e-5)
    assert "better-optimum" in [warning.code for warning in found.warnings]


def test_intervals_do_not_depend_on_units(hare_lynx, lotka):
    data = hare_lynx.data
    values = {"N": 1e6 * data.values["N"], "P": 1e-3 * data.values["P"]}
    scaled = odefit.fit(lotka, odefit.Series(365 * data.time, values), objective="log")
    expected = np.array(hare_lynx.estimates["a"].interval) * 1e3 / 365
    assert scaled.estimates["a"].interval == pytest.approx(expected, rel=2e-3)


def test_a_loaded_fit_has_profiles_and_bands(hare_lynx):
    saved = hare_lynx.to_dict()
    loaded = Fit._restored(saved, restore_problem(saved))
    assert loaded.estimates == hare_lynx.estimates
    again = odefit.profile(loaded).estimates["r"].interval
    assert again == pytest.approx(hare_lynx.estimates["r"].interval, rel=1e-3)
    ours, theirs = (odefit.bands(fit, [1905], draws=50).mean["N"] for fit in (loaded, hare_lynx))
    assert np.array(ours) == pytest.approx(np.array(theirs), rel=1e-3)


def test_with_no_observation_to_spare_nothing_has_an_interval():
    data = odefit.Series([0, 1], {"x": [1.0, 3.0]})
    fit = odefit.fit(odefit.System({"x": "b"}), data, intervals="bootstrap")
    assert {(e.stderr, e.status) for e in fit.estimates.values()} == {(None, "undetermined")}
    with pytest.raises(odefit.InputError, match="as many free parameters as observations"):
        odefit.profile(fit)


def test_an_unknown_method_is_refused(make_line):
    with pytest.raises(odefit.InputError, match='Did you mean "profile"'):
        make_line(8, intervals="profle")
