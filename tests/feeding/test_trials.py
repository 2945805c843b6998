import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import odefit
from odefit import InputError, Trials, fit_trials
from odefit.feeding.restore import restore_result

COLUMNS = (
    "holling2", "arditi-ginzburg", "beddington-deangelis", "crowley-martin",
    "hassell-varley-holling", "grd1", "grd2",
)  # fmt: skip
LEAST_SQUARES = {
    "brachionus-chlorella": (14.30761, 2.86816, 2.86816, 1.99887, 1.34664, 2.86816, 2.86816),
    "philodina-scenedesmus": (919.630, 26.95774, 23.5166, 23.73466, 25.66213, 14.67742, 18.61965),
    "philodina-synechocystis": (3499.988, *[34.95371] * 3, 30.02547, 34.95371, 34.95371),
}
PREY = [5, 10, 20, 40, 80, 160]
EATEN = [3, 5, 9, 12, 15, 16]


def codes(result):
    return {notice.code: notice.message for notice in result.warnings}


@pytest.mark.parametrize("name", LEAST_SQUARES)
def test_rotifer_fits_reach_the_best_known_sums_of_squares(name):
    found = fit_trials(f"rotifers-{name}", COLUMNS)
    assert [found[r].objective for r in COLUMNS] == pytest.approx(LEAST_SQUARES[name], rel=1e-4)


def test_brachionus_has_the_published_ratio_dependence_and_limits_are_no_estimates():
    found = fit_trials("rotifers-brachionus-chlorella")
    assert found.best.values == pytest.approx({"a": 4.37793, "h": 0.138913}, rel=1e-4)
    assert found["beddington-deangelis"].estimates["b"].status == "unbounded-above"
    saved, table = found.to_dict()["fits"][0], found.best.residuals()
    assert saved["S"] == pytest.approx(((table.observed - table.fitted) ** 2).sum())
    assert saved["R"] == pytest.approx(stats.pearsonr(table.observed, table.fitted)[0])
    assert saved["V"] == pytest.approx(1 - saved["S"] / (9 * table.observed.var(ddof=0)))


def test_reed_frogs_match_rogers_equation_and_are_overdispersed():
    found = fit_trials("reedfrog")
    assert found.best.objective == pytest.approx(46.86519, abs=1e-4)
    assert found.best.values == pytest.approx({"a": 0.712631, "h": 0.0192569}, rel=1e-3)
    assert "beta-binomial" in codes(found)["overdispersed"]
    wider = fit_trials("reedfrog", "holling2", objective="beta-binomial")
    assert wider.best.aicc < found.best.aicc - 2
    assert "overdispersed" not in codes(wider)


def test_replaced_prey_match_the_reference_likelihoods():
    known = {"holling2": 118.78785, "arditi-ginzburg": 108.29744, "hvh": 107.50173}
    found = fit_trials("medoc-2013", list(known))
    assert {fit.name: fit.objective for fit in found.fits} == pytest.approx(known, abs=1e-4)
    assert "exponent-bias" in codes(found)


@pytest.mark.parametrize(
    ("species", "known"),
    [("G.d.celticus", (249.06388, 1.41773, 0.233824)), ("G.pulex", (291.57652, 1.4776, 0.142687))],
)
def test_gammarus_matches_the_reference(outside, species, known):
    path = outside / "feeding" / "frair-gammarus.csv"
    fit = fit_trials(odefit.read_trials(path, where={"spp": species}, duration=40 / 24)).fits
    fit = next(each for each in fit if each.name == "holling2")
    assert fit.objective == pytest.approx(known[0], abs=1e-4)
    assert list(fit.values.values()) == pytest.approx(known[1:], rel=1e-3)


@pytest.mark.parametrize("name", ["Chan_2017_cs", "Hossie_2016_cl", "Medoc_2015_be", "Reeve_1997"])
def test_likelihoods_equal_those_of_novak_and_stouffer(outside, name):
    folder = outside / "feeding" / "novak-stouffer"
    study = pd.read_csv(folder / "index.csv", index_col="name").loc[name]
    theirs = pd.read_csv(folder / "authors-fits.csv", index_col=["dataset", "model"]).nll[name]
    ours = {"Beddington.DeAngelis": "bda", "Crowley.Martin": "bcm", "Arditi.Akcakaya": "hvh"}
    found = fit_trials(
        folder / f"{name}.csv",
        list(ours.values()),
        replaced=study.fitted_as_replaced == "yes",
        others_interfere=study.interference == "P-1",
    )
    for model, response in ours.items():
        assert found[response].objective == pytest.approx(theirs[model], abs=1e-3)


def test_others_interfere_changes_only_the_b_terms():
    values = {"a": 2, "h": 0.1, "b": 0.5}
    found = fit_trials("medoc-2013", "bda, agc, a*N/(P*b + 1)", others_interfere=True, fix=values)
    rates = {fit.name: fit.predict([10], predators=3).rate[0] for fit in found.fits}
    assert rates == pytest.approx({"bda": 20 / 4, "agc": 20 / 5, "a*N/(P*b + 1)": 20 / 2})


def test_one_predator_density_leaves_look_alikes_named_and_unranked():
    trials = Trials(prey=PREY, predators=3, eaten=EATEN, replaced=True)
    formula = "x*N/(sqrt(P) + y*N)"
    found = fit_trials(trials, f"bda, holling2, holling3, linear, hv, {formula}")
    assert found.indistinguishable == {"bda": "holling2", formula: "holling2", "hv": "linear"}
    assert [fit.weight is None for fit in found.fits] == [False] * 3 + [True] * 3
    assert "cannot be told apart" in codes(found)["one-predator-density"]


def test_a_clearance_experiment_returns_its_clearance_rate():
    start = np.array([1.0, 2, 4, 8])
    table = pd.DataFrame({"start": start, "end": start * np.exp(-0.3 * 2 / 0.5)})
    fit = fit_trials(odefit.read_trials(table, volume=0.5, duration=2), "linear").best
    assert fit.values["a"] == pytest.approx(0.3)


def test_controls_are_left_out_and_their_losses_are_stated():
    with_controls = Trials(prey=[*PREY, 50], predators=[1] * 6 + [0], eaten=[*EATEN, 2])
    found, plain = (
        fit_trials(t, "holling2") for t in (with_controls, Trials(prey=PREY, eaten=EATEN))
    )
    assert found.best.objective == pytest.approx(plain.best.objective)
    assert "lost 2 of 50" in codes(found)["controls"]


def test_weighted_rates_match_the_closed_form():
    trials = odefit.dataset("rotifers-brachionus-chlorella")
    x, w = trials.prey / trials.predators, trials.se**-2
    fit = fit_trials(trials, "linear-ratio", objective="weighted").best
    slope = np.sum(w * x * trials.rate) / np.sum(w * x * x)
    assert fit.values["a"] == pytest.approx(slope, rel=1e-5)


def test_new_units_change_only_the_parameters():
    old = odefit.dataset("rotifers-philodina-scenedesmus")
    new = Trials(prey=old.prey * 1e6, predators=old.predators / 1e3, rate=old.rate * 1e3)
    before, after = (fit_trials(trials, "hvh, grd1, ivlev-ratio") for trials in (old, new))
    assert [f.objective * 1e6 for f in before.fits] == pytest.approx(
        [f.objective for f in after.fits]
    )


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"eaten": [3, 11, 4]}, {}, "row 2.*11, more than the 10 prey.*--replaced"),
        ({"eaten": [3, 4, 2.5]}, {"replaced": True}, "row 3.*2.5, not a whole number"),
        ({"eaten": [3, 4, 2], "prey": [5.5, 10, 20]}, {}, "row 1.*5.5, not a whole number"),
        ({"eaten": [3, 4, 2], "prey": [0, 10, 20]}, {"replaced": True}, "row 1.*no prey"),
        ({"eaten": [3, 4, 2], "predators": 0.5}, {"others_interfere": True}, "row 1.*1 or more"),
        ({"eaten": [0, 0, 0]}, {}, "nothing was eaten"),
        ({"rate": [1, 2, 3]}, {"objective": "poisson"}, "holds rates"),
        ({"rate": [1, 0, 3]}, {"objective": "log"}, "row 2.*above 0"),
        ({"eaten": [3, 4, 2]}, {"objective": "binomial", "replaced": True}, "does not suit"),
        ({"rate": [1, 2, 3]}, {"responses": "a*N*t"}, "uses the time"),
        ({"rate": [1, 2, 3]}, {"fix": {"q": 1}}, 'Unknown parameter "q"'),
    ],
)
def test_bad_input_names_its_row_and_its_remedy(columns, options, message):
    with pytest.raises(InputError, match=message):
        fit_trials(Trials(**{"prey": [5, 10, 20], **columns}), **options)


def test_a_saved_result_is_restored_whole():
    found = fit_trials("reedfrog", "holling2, bda", others_interfere=True, bound={"h": (0, 1)})
    saved = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    restored = restore_result(saved)
    assert str(restored) == str(found)
    assert restored.best.predict([7]).eaten[0] == pytest.approx(found.best.predict([7]).eaten[0])


@pytest.mark.parametrize(("objective", "warned"), [("plain", True), ("log", False)])
def test_rates_with_proportional_errors_are_sent_to_the_log_objective(objective, warned):
    prey = np.geomspace(1, 200, 50)
    rate = prey / (1 + 0.01 * prey) * np.random.default_rng(0).lognormal(0, 0.1, 50)
    found = fit_trials(Trials(prey=prey, rate=rate), "holling2", objective=objective)
    assert ("growing-errors" in {notice.code for notice in found.warnings}) == warned


def test_one_prey_density_is_said_to_show_no_shape():
    found = fit_trials(Trials(prey=[20] * 6, eaten=[7, 9, 8, 6, 10, 8]), "linear,holling2")
    assert "one-prey-density" in {notice.code for notice in found.warnings}
