"""Best known fits, from thousands of starts of an unrelated optimiser, with default settings."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import odefit
from odefit import PredatorPrey

LINEAR = {"r": 0.68552, "a": 0.21465, "e": 0.046967, "mu": 3.2707}
OSMAR = {
    1: ("exponential", "linear", 4.85102, LINEAR),
    2: ("logistic", "linear", 4.85102, LINEAR),
    3: ("exponential", "holling2", 1.14574,
        {"r": 0.73972, "a": 0.38178, "h": 0.0042394, "e": 0.057882, "mu": 4.4786}),
    4: ("exponential", "holling3", 0.96040,
        {"r": 0.80429, "a": 0.0032266, "h": 0.0091764, "e": 0.061099, "mu": 4.5441}),
    5: ("exponential", "arditi-ginzburg", None, {}),
    6: ("exponential", "linear+refuge", 4.85102, LINEAR),
    7: ("exponential", "holling2+refuge", 0.77199,
        {"r": 0.78883, "a": 0.67949, "h": 0.0066674, "v": 53.10, "e": 0.058745, "mu": 4.4742}),
}  # fmt: skip
RESPONSES = ("linear", "holling2", "holling3", "beddington-deangelis", "arditi-ginzburg")
OTHERS = {
    "hare-lynx": (2.00611, 2.00611, 2.24604, 2.00189, 5.95733),
    "gause-yeast": (2.12002, 2.12002, 1.48501, 1.73358, 6.58581),
    "huffaker": (54.09171, 54.09171, 52.56755, 52.20190, 76.62250),
}
LOTKA_VOLTERRA = PredatorPrey("linear", growth="exponential")


@pytest.fixture(scope="module")
def osmar():
    models = {
        i: PredatorPrey(response, growth=growth) for i, (growth, response, *_) in OSMAR.items()
    }
    ranking = odefit.compare(models.values(), odefit.dataset("osmar"), initial="first")
    return {i: next(f for f in ranking.fits if f.model is model) for i, model in models.items()}


@pytest.mark.parametrize("number", [1, 2, 3, 4, 6, 7])
def test_osmar_reaches_the_best_known_fit(osmar, number):
    *_, best, values = OSMAR[number]
    assert osmar[number].objective == pytest.approx(best, rel=1e-5)
    assert {name: osmar[number].values[name] for name in values} == pytest.approx(values, rel=1e-3)


def test_osmar_is_ranked_as_the_reference_says(osmar):
    assert osmar[4].delta_aicc == 0
    assert [osmar[i].delta_aicc for i in (1, 3)] == pytest.approx([1.2, 1.8], abs=0.05)
    assert osmar[7].delta_aicc == pytest.approx(28, abs=0.5)
    assert (osmar[4].n, osmar[4].k, osmar[4].r2) == (10, 6, pytest.approx(0.9904, abs=5e-5))
    assert osmar[4].objective / (1 - osmar[4].r2) == pytest.approx(99.628, abs=1e-3)
    assert osmar[5].objective < 34
    assert max(osmar.values(), key=lambda fit: fit.aicc) is osmar[5]
    assert sum(fit.weight for fit in osmar.values()) == pytest.approx(1)


def test_osmars_runaway_parameters_are_reported_as_such(osmar):
    assert osmar[2].estimates["K"].status == "unbounded-above"
    assert osmar[6].estimates["v"].status == "unbounded-below"
    assert "exponential growth" in str(osmar[2])


def test_osmars_aliased_fit_is_set_aside_unless_it_is_asked_for(osmar):
    assert "aliased" in [notice.code for notice in osmar[7].warnings]
    options = {"initial": "first", "allow_aliasing": True, "intervals": "wald"}
    assert odefit.fit(osmar[7].model, "osmar", **options).objective < 0.608


def test_scipy_confirms_osmars_objective(osmar):
    r, a, h, e, mu = (osmar[4].values[name] for name in ("r", "a", "h", "e", "mu"))

    def rates(t, y):
        g = a * y[0] ** 2 / (1 + a * h * y[0] ** 2)
        return r * y[0] - g * y[1], (e * g - mu) * y[1]

    seen = np.array(list(odefit.dataset("osmar").values.values()))
    path = solve_ivp(rates, (0, 5), seen[:, 0], "DOP853", range(6), rtol=1e-12, atol=1e-12).y
    weights = seen[1].std() / seen.std(axis=1, keepdims=True)
    assert osmar[4].objective == pytest.approx((((seen - path) * weights) ** 2).sum(), rel=1e-7)


@pytest.mark.parametrize("name", OTHERS)
def test_other_series_reach_the_best_known_fits(name):
    ranking = odefit.compare(RESPONSES, name, objective="log")
    assert [ranking[r].objective for r in RESPONSES] == pytest.approx(OTHERS[name], rel=1e-5)
    assert all(fit.search.hits >= 5 for fit in ranking.fits)


def test_hare_lynx_under_lotka_volterra():
    fit = odefit.fit(LOTKA_VOLTERRA, "hare-lynx", objective="log", intervals="wald")
    best = {"r": 0.540158, "a": 0.0271653, "e": 0.0236946 / 0.0271653, "mu": 0.796386}
    assert fit.objective == pytest.approx(2.018661, rel=1e-6)
    assert fit.values == pytest.approx({**best, "N0": 34.6025, "P0": 5.84451}, rel=1e-4)
    plain = odefit.fit(LOTKA_VOLTERRA, "hare-lynx", objective="plain", intervals="wald")
    assert plain.objective == pytest.approx(594.7446, rel=1e-6)


def test_a_ranking_that_the_small_sample_penalty_decides_says_so():
    ranking = odefit.compare(["linear", "holling2"], "osmar")
    assert ranking["holling2"].objective < ranking["linear"].objective / 4
    assert ranking.best.name == "linear"
    assert "too few to support holling2" in " ".join(str(ranking).split())
    assert "survives --noise both" in " ".join(str(ranking).split())
    assert "few-data" in [notice.code for notice in ranking.warnings]


def test_a_pinned_first_sample_is_said_to_narrow_the_intervals(osmar):
    assert "first-sample-exact" in [notice.code for notice in osmar[4].warnings]
