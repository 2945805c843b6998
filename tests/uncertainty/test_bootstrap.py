import json

import numpy as np
import pytest

import odefit


@pytest.mark.parametrize("resample", ["parametric", "residuals"])
def test_a_linear_problem_has_the_errors_of_regression(line, resample):
    slope = odefit.bootstrap(line.fit, draws=4000, resample=resample).estimates["b"]
    error = np.sqrt(line.covariance[1, 1])
    assert slope.stderr == pytest.approx(error, rel=0.04)
    assert slope.interval == pytest.approx(line.interval(np.array([0, 1])), abs=0.15 * error)


def test_draws_depend_on_the_seed_and_not_on_the_threads(hare_lynx):
    one, two, other = (
        odefit.bootstrap(hare_lynx, draws=300, seed=seed, jobs=jobs).draws
        for seed, jobs in ((0, 1), (0, 2), (1, 1))
    )
    assert one.equals(two)
    assert not one.equals(other)


def test_aliased_refits_are_counted_and_left_out(make_line):
    line = make_line(25)
    problem = line.fit._problem
    problem.admissible = lambda values: values[:, problem.space.names.index("b")] < line.values[1]
    found = odefit.bootstrap(line.fit, draws=200)
    assert 70 < found.failed["aliased"] == 200 - len(found.draws) < 130
    assert "too narrow" in found.warnings[0].message


def test_an_end_that_the_profile_leaves_open_stays_open():
    fit = odefit.fit("linear", odefit.dataset("hare-lynx"), objective="log", intervals="bootstrap")
    saved = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert saved["params"]["K"]["status"] == "unbounded-above"
    assert (saved["intervals"], saved["bootstrap"]["draws"]) == ("bootstrap", 1000)


def test_residuals_of_process_noise_are_not_resampled(lotka):
    fit = odefit.fit(lotka, odefit.dataset("hare-lynx"), noise="process", intervals="wald")
    with pytest.raises(odefit.InputError, match="--resample parametric"):
        odefit.bootstrap(fit, resample="residuals")


def trends(curvature, **options):
    time = np.linspace(0, 10, 30)
    x = 5 + 2 * time + curvature * time**2 + np.random.default_rng(5).normal(size=30)
    models = [odefit.System({"x": "b"}), odefit.System({"x": "b + c*t"})]
    data = odefit.Series(time, {"x": x})
    return odefit.compare(models, data, objective="plain", start={"c": -0.1}, **options)


def test_a_true_simple_model_is_recovered_as_often_as_the_f_distribution_says():
    from scipy import stats

    ranking = trends(0.5)
    found = odefit.recovery(ranking, draws=1000)
    curved, straight = ranking.fits
    penalty = (curved.aicc + 2 * curved.loglik) - (straight.aicc + 2 * straight.loglik)
    expected = stats.f.cdf(27 * np.expm1(penalty / 30), 1, 27)
    assert found.confusion[0].tolist() == [1, 0]
    assert found.confusion[1, 1] == pytest.approx(expected, abs=0.035)
    assert "can tell the models apart" in str(found)


def test_a_bootstrapped_comparison_says_how_often_each_model_wins():
    ranking = trends(0.5, intervals="bootstrap")
    assert ranking.to_dict()["bootstrap"]["wins"] == {ranking[0].name: 1, ranking[1].name: 0}


def test_recovery_needs_a_comparison(line):
    with pytest.raises(odefit.InputError, match="needs a comparison"):
        odefit.recovery(line.fit)
