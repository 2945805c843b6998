import numpy as np
import pytest
from scipy import stats

import odefit
from odefit.uncertainty.chains import _judged


def test_hare_lynx_means_are_those_of_the_stan_case_study(hare_lynx):
    posterior = odefit.sample(hare_lynx)
    means = posterior.draws.eval("ea = e * a").mean()
    published = {"r": 0.547, "a": 0.0277, "mu": 0.800, "ea": 0.0241, "sigma": 0.25}
    assert means[list(published)].to_dict() == pytest.approx(published, rel=0.05)
    assert posterior.converged
    assert min(posterior.effective.values()) >= 1000
    assert not posterior.warnings


def test_flat_priors_give_students_t_on_a_linear_problem(line):
    prior = {"b": "uniform(0, 10)", "x0": stats.uniform(0, 50)}
    posterior = odefit.sample(line.fit, prior=prior)
    error = np.sqrt(line.covariance[1, 1])
    expected = line.interval(np.array([0, 1]))
    assert posterior.estimates["b"].interval == pytest.approx(expected, abs=0.25 * error)
    variance = line.variance * line.spare / (line.spare - 2)
    assert (posterior.draws["sigma"] ** 2).mean() == pytest.approx(variance, rel=0.04)
    assert posterior.priors["b"] == "uniform(0, 10)"


def test_a_prior_that_excludes_the_fit_is_obeyed_and_draws_are_seeded(line):
    first, again = (odefit.sample(line.fit, prior={"b": "uniform(3, 4)"}, draws=10) for _ in "12")
    assert first.draws["b"].between(3, 4).all()
    assert first.draws.equals(again.draws)


def test_draws_obey_the_aliasing_rule(make_line):
    line = make_line(25)
    problem, barrier = line.fit._problem, line.values[1] + 0.01
    problem.admissible = lambda values: values[:, problem.space.names.index("b")] < barrier
    assert odefit.sample(line.fit, draws=50).draws["b"].max() < barrier


def test_an_unidentifiable_fit_warns_of_its_priors_and_its_chains(prey_only):
    codes = [warning.code for warning in odefit.sample(prey_only, draws=20).warnings]
    assert codes == ["not-converged", "prior-matters"]


def test_the_effective_size_of_an_autoregression_is_its_closed_form():
    from scipy.signal import lfilter

    noise = np.random.default_rng(0).normal(size=(2000, 20, 1))
    chains = _judged(lfilter([1], [1, -0.8], noise, axis=0))
    assert chains.effective[0] == pytest.approx(40_000 * 0.2 / 1.8, rel=0.12)


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ({"c": "normal(0, 1)"}, 'Unknown free parameter "c"'),
        ({"b": "lognorml(0, 1)"}, 'Did you mean "lognormal"'),
        ({"b": "normal(0, -1)"}, "impossible arguments"),
        ({"b": "normal(0)"}, "Write normal.mean, sd"),
        ({"b": 3}, "is not a distribution"),
        ({"b": "uniform(-2, -1)"}, "leave no room"),
    ],
)
def test_a_bad_prior_is_refused_with_its_cause(line, prior, words):
    with pytest.raises(odefit.InputError, match=words):
        odefit.sample(line.fit, prior=prior)
