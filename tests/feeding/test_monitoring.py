import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import odefit
from odefit import InputError, Series
from odefit.feeding.imputation import imputed
from odefit.feeding.restore import restore_result
from odefit.feeding.treatments import across_groups

ROOT = Path(__file__).parents[2]
RATES = {"mortality": 4, "conversion": 0.1}
QUICK = {**RATES, "draws": 0, "null_draws": 0}
TRUTH = {"a": 400, "h": 0.018, "b": 0.4}
FEW = "holling2, arditi-ginzburg, crowley-martin"


def seasons(a, h, b, error=0.0, seed=0):
    """Twelve summers of six months, by the map of Nurieva et al. (2025)."""
    rng = np.random.default_rng(seed)
    prey = 3 * rng.lognormal(0, 0.4, (6, 12))
    predators = [0.4 * rng.lognormal(0, 0.5, 12)]
    for n in prey[:-1]:
        intake = a * n / ((1 + a * h * n) * (1 + b * predators[-1]))
        predators.append(predators[-1] * (1 + 0.1 * intake - 4))
    time = np.arange(6)[:, None] + 12 * np.arange(12)
    counts = np.ravel(predators) * rng.lognormal(0, error, 72)
    return Series(time.ravel(), {"N": prey.ravel(), "P": counts}, time_unit="months")


def codes(result):
    return {notice.code: notice.message for notice in result.warnings}


def test_a_noise_free_series_gives_back_its_response_and_parameters():
    found = odefit.kdd(seasons(**TRUTH), **RATES, draws=20, null_draws=20)
    assert (len(found), found.best.name, found.verdict) == (
        18,
        "crowley-martin",
        "predator-dependent",
    )
    assert found.best.values == pytest.approx(TRUTH, rel=1e-6)
    assert found.quartiles["crowley-martin"].params["b"] == pytest.approx([0.4] * 3, rel=1e-6)
    assert found.to_dict()["steps"] == {"used": 60, "long": 11, "missing": 0, "undefined": 0}


def test_a_tie_goes_to_the_prey_dependent_response():
    found = odefit.kdd(seasons(100, 0.02, 0), "crowley-martin, bda, holling2", **QUICK)
    assert (found.best.name, found.verdict) == ("holling2", "prey-dependent")


def test_phi_f_and_g_follow_their_definitions():
    series = Series([0, 2, 4, 6, 8], {"N": [10, 20, 0, 5, 5], "P": [2, 3, 6, 0, 1]})
    found = odefit.kdd(series, "linear", mortality=1, conversion=0.5, draws=0)
    table = found.recovered()
    assert list(table.phi) == pytest.approx([2.5, 3, 1])
    assert list(table.f) == pytest.approx([0.25, 0.15, np.nan], nan_ok=True)
    assert list(table.G) == pytest.approx([1, -0.05, np.nan], nan_ok=True)
    assert "1 step that began with no predators" in codes(found)["undefined-steps"]


def test_the_norm_and_spearman_match_scipy():
    found = odefit.kdd(seasons(**TRUTH, error=0.2), FEW, **QUICK)
    for fit, saved in zip(found.fits, found.to_dict()["fits"], strict=True):
        table = fit.residuals()
        known = stats.spearmanr(table.observed, table.fitted)
        assert (saved["rho"], saved["p"]) == pytest.approx(tuple(known))
        assert saved["norm"] == pytest.approx(np.linalg.norm(table.observed - table.fitted))
    assert np.all(np.diff([fit.objective for fit in found.fits]) > 0)


def test_quartiles_of_a_slope_are_those_of_its_permutation_distribution():
    found = odefit.kdd(seasons(**TRUTH, error=0.2), "linear", **RATES)
    table, own = found.best.residuals(), found.quartiles["linear"]
    x, residuals = table.prey.to_numpy(), table.residual.to_numpy()
    centre = found.best.values["a"] + x.sum() * residuals.mean() / (x @ x)
    deviation = np.sqrt(len(x) * x.var() * residuals.var(ddof=1)) / (x @ x)
    known = stats.norm.ppf([0.25, 0.5, 0.75], centre, deviation)
    assert own.params["a"] == pytest.approx(known, abs=0.3 * deviation)
    assert own.settled
    assert 200 <= own.draws < 1000


def test_imputation_stays_within_a_month_the_ends_and_two_years():
    nan = np.nan
    may, june = [nan, 1, nan, nan, 7, nan], [2, nan, nan, nan, 9, 9]
    months = 12 * np.arange(6)[:, None] + [4, 5]
    filled = imputed(np.column_stack([may, june]).ravel(), months.ravel()).reshape(6, 2)
    np.testing.assert_allclose(filled.T, [[nan, 1, 3, 5, 7, nan], june])


def test_imputed_values_are_counted_and_can_be_refused():
    whole = seasons(**TRUTH)
    predators = np.where(whole.time == 14, np.nan, whole.values["P"])
    series = Series(whole.time, {**whole.values, "P": predators}, time_unit="months")
    filled, bare = (odefit.kdd(series, "bcm", impute=x, **QUICK) for x in (True, False))
    assert (filled.to_dict()["imputed"], filled.best.n, bare.best.n) == (1, 60, 58)
    assert "Imputed 1 missing value" in str(filled)
    assert "imputed-misfit" in codes(filled)


def test_the_unit_of_time_is_announced_when_it_is_not_the_step():
    monthly = seasons(**TRUTH)
    yearly = Series(monthly.time / 12, monthly.values, time_unit="years")
    found = odefit.kdd(yearly, "bcm", **{**QUICK, "mortality": 48})
    assert "per year" in codes(found)["time-unit"]
    assert found.best.values == pytest.approx({"a": 4800, "h": 0.0015, "b": 0.4}, rel=1e-5)


def test_the_null_check_tells_counting_error_from_interference():
    def run(*truth, **noise):
        return odefit.kdd(seasons(*truth, **noise), FEW, **RATES, draws=0, null_draws=39, starts=24)

    false = [run(100, 0.0215, 0, error=0.3, seed=seed) for seed in range(10)]
    assert sum(found.verdict == "predator-dependent" for found in false) >= 8
    assert sum("counting-error" in codes(found) for found in false) >= 8
    assert np.mean([found.null_check.wins for found in false]) > 0.8
    errors = [found.null_check.counting_error for found in false]
    assert np.median(errors) == pytest.approx(0.3, abs=0.05)
    true = run(*TRUTH.values(), error=0.1)
    assert true.null_check.p < 0.05
    assert not codes(true).keys() & {"counting-error", "long-steps"}


def test_a_sparsely_sampled_cycle_without_interference_gets_a_warning():
    def lotka_volterra(_, y):
        return [y[0] * (0.55 - 0.028 * y[1]), y[1] * (0.024 * y[0] - 0.8)]

    time = np.arange(21)
    prey, predators = solve_ivp(lotka_volterra, (0, 20), [34, 6], t_eval=time, rtol=1e-9).y
    found = odefit.kdd(
        Series(time, {"N": prey, "P": predators}), FEW, **{**QUICK, "mortality": 0.8}
    )
    assert found.verdict == "predator-dependent"
    assert "long-steps" in codes(found)


def test_the_sweep_is_saved_restored_and_tabled_lake_by_lake():
    options = {"mortality": [4, 8], "conversion": [0.1, 0.05], "draws": 20, "null_draws": 10}
    found = odefit.kdd(seasons(**TRUTH, error=0.05), "holling2, crowley-martin", **options)
    first, _, halved, _ = found.sweep
    assert (halved["norm"], halved["b"]) == pytest.approx((2 * first["norm"], first["b"]), rel=1e-4)
    saved = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert str(restore_result(saved)) == str(found)
    table = across_groups({"upper": saved, "lower": saved}).to_frame()
    assert (
        f'from {first["b"]:.3g} in "lower"' in across_groups({"z": saved, "lower": saved})._answer()
    )
    assert list(table.group[:2]) == ["upper", "lower"]
    assert (table.b_q1 < table.b_q3).all()


def test_the_answer_does_not_depend_on_the_threads():
    series, options = seasons(**TRUTH, error=0.2), {**RATES, "draws": 30, "null_draws": 10}
    one, two = (odefit.kdd(series, FEW, jobs=jobs, **options).to_dict() for jobs in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"null_draws": 0, "counting_error": 0.1}, "--counting-error does nothing"),
        ({"conversion": 0}, "--conversion must be above 0"),
        ({"mortality": [4, -1]}, "--mortality must be 0 or more"),
        ({"max_step": 0.5}, "at least 3 steps.*--max-step"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        odefit.kdd(seasons(**TRUTH), **{**QUICK, **options})


def test_lake_washington_is_no_evidence_of_interference(outside):
    columns = {"prey_column": "Cryptomonas", "predator_column": "Daphnia", "time_unit": "months"}
    series = odefit.read_series(outside / "untidy" / "lakeWAplankton.csv", **columns)
    found = odefit.kdd(series, FEW, **RATES, draws=20, null_draws=60)
    assert found.verdict == "predator-dependent"
    assert "counting-error" in codes(found)


def test_the_scenario_s_lakes_are_what_their_script_writes_and_say_so():
    script = runpy.run_path(str(ROOT / "benchmarks" / "simulated_lakes.py"))
    text = script["TARGET"].read_text(encoding="utf-8")
    assert text == script["table"]()
    assert text.startswith("# SIMULATED")
