import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.special import wrightomega

import odefit
from odefit import Trials, fit_trials
from odefit.estimation.constraints import gather
from odefit.estimation.objective import Prediction
from odefit.estimation.problem import EXACT
from odefit.feeding.binomial import BetaBinomial, Binomial
from odefit.feeding.depletion import DepletionProblem
from odefit.feeding.design import trial_evidence
from odefit.feeding.responses import build_problem
from odefit.models.catalogue import RESPONSES
from odefit.models.expression import evaluate

TRIALS = Trials(prey=[4, 20, 100], predators=[1, 3, 2], time=[2, 0.5, 1], eaten=[2, 7, 20])


def problem(response, trials=TRIALS, objective=None, **fix):
    evidence = trial_evidence(trials, objective, False, False)
    return build_problem(DepletionProblem, response, evidence, gather(fix=fix))


def held(response, trials, **values):
    """The numbers eaten, and the negative log-likelihood, at given values."""
    own = problem(response, trials, **values)
    x = np.empty((1, 0))
    return own.prediction(own.space.values(x), accuracy=EXACT).mean[0], own.loss(x, None, EXACT)[
        0
    ] / 2


@pytest.mark.parametrize(("prey", "a", "h"), [(1000, 2, 0.5), (10, 0.7, 0.02), (50, 30, 0.019)])
def test_type_two_equals_rogers_equation(prey, a, h):
    left = wrightomega(np.log(a * h * prey) + a * (h * prey - 1)) / (a * h)
    eaten, _ = held("holling2", Trials(prey=[prey], eaten=[1]), a=a, h=h)
    assert eaten[0] == pytest.approx(prey - left, rel=1e-8)


@pytest.mark.parametrize("response", [*RESPONSES, "holling2+refuge", "q*tanh(N/k)/P"])
def test_every_response_agrees_with_scipy_and_with_differences(response):
    own = problem(response)
    x = own.space.inside(own.space.centre - np.linspace(0.1, 0.4, len(own.space.free)))[None]
    values = own.space.values(x)
    named = dict(zip(own.space.names, values[0], strict=True))

    def loss_of_prey(_, prey, predators):
        return -evaluate([own.part.flux()], {**named, "N": prey, "P": predators})[0]

    left = [
        solve_ivp(loss_of_prey, (0, time), [n], args=(p,), rtol=1e-10, atol=1e-10).y[0, -1]
        for n, p, time in zip(TRIALS.prey, TRIALS.predators, TRIALS.time, strict=True)
    ]
    eaten = own.prediction(values, accuracy=EXACT).mean[0]
    assert eaten == pytest.approx(TRIALS.prey - left, rel=1e-6)
    steps = 1e-4 * np.eye(x.shape[1])
    slopes = (own.loss(x + steps, None, EXACT) - own.loss(x - steps, None, EXACT)) / 2e-4
    assert 2 * own.quadratic(x, None, EXACT)[1][0] == pytest.approx(slopes, rel=2e-3, abs=1e-3)


def test_digits_survive_when_almost_none_or_almost_all_are_eaten():
    eaten, _ = held("linear", Trials(prey=[1e15], eaten=[1]), a=1e-15)
    assert eaten[0] == pytest.approx(1, rel=1e-9)
    _, loss = held("linear", Trials(prey=[10], eaten=[9]), a=500)
    assert loss == pytest.approx(500 - np.log(10))


def test_prey_that_run_out_in_finite_time_are_all_eaten():
    # √N falls at the rate a/2, so 4 prey last for 2 units of time and 100 for 10.
    eaten, loss = held("power", Trials(prey=[4, 100], time=3, eaten=[4, 50]), a=2, theta=0.5)
    assert eaten == pytest.approx([4, 51])
    assert loss == pytest.approx(-stats.binom.logpmf(50, 100, 0.51))


def test_a_response_that_exhausts_the_prey_is_fitted():
    prey = np.repeat([4, 9, 25, 100, 400], 4)
    eaten = np.rint(prey - np.maximum(np.sqrt(prey) - 3.5, 0) ** 2)
    found = fit_trials(Trials(prey=prey, eaten=eaten), "power, ivlev-offset")
    assert found["power"].values == pytest.approx({"a": 7, "theta": 0.5}, rel=0.1)
    assert not found.failed


@pytest.mark.parametrize("dispersion", [0.05, 3.0, 1e4, 1e12])
def test_beta_binomial_matches_scipy_and_tends_to_the_binomial(dispersion):
    eaten, offered, chance = np.array([[0.0, 1, 7, 30]]), np.array([5.0, 1, 20, 30]), 0.4
    objective = BetaBinomial(eaten[0], np.zeros(4, int), offered=offered)

    def terms(p=chance, k=dispersion):
        return objective.terms(eaten, Prediction(p * offered[None], spread=np.full((1, 4), k)))

    known = stats.betabinom(offered, chance * dispersion, (1 - chance) * dispersion)
    known = stats.binom(offered, chance) if dispersion > 1e9 else known
    assert terms().loss == pytest.approx(-2 * known.logpmf(eaten), rel=1e-7)
    by_p = (terms(p=chance + 1e-5).loss - terms(p=chance - 1e-5).loss) / 2e-5
    assert 2 * terms().slope * offered == pytest.approx(by_p, rel=1e-4)
    by_log_k = (terms(k=dispersion * 1.001).loss - terms(k=dispersion / 1.001).loss) / 0.002
    assert 2 * terms().spread_slope * dispersion == pytest.approx(by_log_k, rel=2e-3, abs=1e-6)


@pytest.mark.parametrize(("kind", "inflation"), [(Binomial, 1), (BetaBinomial, 1 + 19 / 5)])
def test_draws_have_the_variance_of_their_distribution(kind, inflation):
    objective = kind(np.zeros(1), np.zeros(1, int), offered=np.array([20.0]))
    prediction = Prediction(np.full((20_000, 1), 5.0), spread=np.full((20_000, 1), 4.0))
    drawn = objective.draw(np.random.default_rng(0), prediction, 1, None)
    assert (drawn.mean(), drawn.var()) == pytest.approx((5, 3.75 * inflation), rel=0.04)


def test_the_band_for_a_new_trial_is_binomial():
    trials = Trials(prey=[1000] * 20, eaten=[500] * 20)
    low, high = odefit.bands(fit_trials(trials, "linear").best, [100]).new["eaten"]
    assert (low[0], high[0]) == pytest.approx(stats.binom.interval(0.95, 100, 0.5), abs=1)
