import numpy as np
import pytest
from scipy import optimize, stats

from odefit import Trials, fit_trials
from odefit.feeding.treatments import across_groups

PREY = np.tile([5.0, 10, 20, 40, 80, 160], 3)


def holling(a, h):
    return a * PREY / (1 + a * h * PREY)


def test_counts_that_differ_in_handling_time_get_the_likelihood_ratio_of_a_joint_fit():
    rng = np.random.default_rng(0)
    eaten = [rng.poisson(holling(1, h)) for h in (0.02, 0.06)]
    groups = [
        fit_trials(Trials(prey=PREY, eaten=y), "linear, holling2", replaced=True) for y in eaten
    ]
    found = across_groups({name: g.to_dict() for name, g in zip("AB", groups, strict=True)})

    def least(layout):
        def loss(x):
            a1, a2, h1, h2 = np.exp(x[layout])
            return -2 * stats.poisson.logpmf(eaten, [holling(a1, h1), holling(a2, h2)]).sum()

        return optimize.minimize(loss, np.log([1, 1, 0.03, 0.03])).fun

    layouts = {"all": [0, 0, 2, 2], "a": [0, 0, 2, 3], "h": [0, 1, 2, 2]}
    known = {name: least(layout) - least([0, 1, 2, 3]) for name, layout in layouts.items()}
    assert {t.shared: t.statistic for t in found.tests} == pytest.approx(known, abs=1e-3)
    assert found.tests[0].p == pytest.approx(stats.chi2.sf(known["all"], 2), rel=1e-2)
    assert "clearly so in h" in str(found)


def test_rates_get_the_f_test_of_an_analysis_of_variance():
    rates = np.random.default_rng(1).normal(5, 1, (3, 6))
    groups = [fit_trials(Trials(prey=[2] * 6, rate=y), "linear").to_dict() for y in rates]
    (test,) = across_groups(dict(zip("ABC", groups, strict=True))).tests
    assert (test.statistic, test.p) == pytest.approx(tuple(stats.f_oneway(*rates)))


def test_one_group_is_not_compared():
    assert "cannot be compared" in str(
        across_groups({"A": fit_trials("reedfrog", "linear").to_dict()})
    )


@pytest.mark.parametrize(("proportional", "warned"), [(1, True), (0, False)])
def test_errors_that_grow_with_the_rate_undermine_the_f_test(proportional, warned):
    truth = PREY / (1 + 0.01 * PREY)
    errors = np.random.default_rng(0).normal(0, 0.1, (3, len(PREY))) * truth**proportional
    groups = [fit_trials(Trials(prey=PREY, rate=truth + e), "holling2").to_dict() for e in errors]
    found = across_groups(dict(zip("ABC", groups, strict=True)))
    assert [notice.code for notice in found.warnings] == ["growing-errors"] * warned
