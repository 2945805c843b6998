import contextlib
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import odefit
from odefit.studies.commands import analyse, forms
from odefit.studies.commands.options import flag
from odefit.studies.commands.table import COMMANDS

ROOT = Path(__file__).parents[2]
LOTKA = {"data": "osmar", "response": "linear", "growth": "exponential", "initial": "first"}


@pytest.fixture(scope="module")
def ranking():
    options = {key: value for key, value in LOTKA.items() if key != "response"}
    return analyse("compare", options | {"responses": "linear,holling3"})


@pytest.mark.parametrize(
    ("key", "typed", "spelt_out", "parsed"),
    [
        ("bound", "K=1:1e4,h=:2", {"K": [1, 1e4], "h": ["", 2]}, {"K": (1, 1e4), "h": (None, 2)}),
        ("fix", ["h=0", "a=−1"], {"h": 0, "a": -1}, {"h": 0, "a": -1}),
        ("responses", "linear, min(a*N, c)", ["linear", "min(a*N, c)"], ["linear", "min(a*N, c)"]),
        ("where", ["n=1", "n=2,at=A"], {"n": [1, 2], "at": "A"}, {"n": ["1", "2"], "at": "A"}),
        ("column", "N=a, b,P=c", {"N": "a, b", "P": "c"}, {"N": "a, b", "P": "c"}),
        ("forcing", "T,C=catch (t)", {"T": "T", "C": "catch (t)"}, {"T": "T", "C": "catch (t)"}),
        ("event", "P+=5@3,6", ["P+=5@3,6"], ["P+=5@3,6"]),
        ("slices", "K,v=0:9", ["K", {"v": [0, 9]}], {"K": None, "v": (0, 9)}),
        ("detection_limit", "0.5", 0.5, 0.5),
        ("starts", "1e2", 100, 100),
    ],
)  # fmt: skip
def test_text_and_tables_parse_alike_and_can_be_parsed_again(key, typed, spelt_out, parsed):
    for value in (typed, spelt_out, parsed):
        assert COMMANDS["compare"].parse({"data": "x", key: value})[key] == parsed


VALUES = st.recursive(
    st.text(alphabet="aK=:,()1e-. ") | st.floats() | st.integers() | st.booleans() | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("a"), inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=25)
@given(VALUES)
def test_any_value_is_parsed_or_refused(value):
    for form in {option.form for c in COMMANDS.values() for option in c.options.values()}:
        with contextlib.suppress(odefit.InputError):
            assert form(value) is not None or form is forms.optional_pair


@pytest.mark.parametrize(
    ("command", "function"),
    [
        ("fit", "fit"), ("fit", "read_series"), ("fit", "bootstrap"), ("fit", "sample"),
        ("compare", "compare"), ("simulate", "simulate"), ("phase", "phase_plane"),
        ("equilibria", "equilibria"), ("bifurcation", "bifurcation"), ("feeding", "fit_trials"),
        ("feeding", "read_trials"), ("kdd", "kdd"), ("forage", "forage"), ("run", "run_scenario"),
    ],
)  # fmt: skip
def test_every_python_keyword_is_a_flag(command, function):
    parameters = inspect.signature(getattr(odefit, function)).parameters.values()
    keywords = {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}
    # These come from --model, --from and a second --vary, or serve batches of arrays.
    indirect = {"states", "data", "second", *(["jacobian", "jobs"] * (command == "simulate"))}
    assert keywords - indirect <= set(COMMANDS[command].options)


def test_every_flag_that_a_message_or_a_page_names_exists():
    known = {flag(name) for command in COMMANDS.values() for name in command.options}
    known |= {"--help", "--json", "--version", "--no-replaced", "--no-impute"}
    files = [*ROOT.glob("odefit/**/*.py"), *ROOT.glob("docs/*.md"), ROOT / "README.md"]
    lines = [line for path in files for line in path.read_text(encoding="utf-8").splitlines()]
    text = "\n".join(line for line in lines if not re.search(r"\b(pip|pytest|git|dask)\b", line))
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]\b(?![-{])", text)) <= known


def test_a_harvest_may_be_a_column_whose_header_is_no_name(tmp_path):
    times = np.arange(12.0)
    catch = 0.02 + 0.01 * np.cos(times)

    def rates(t, x):
        return x[0] - 0.5 * x[0] * x[1], 0.25 * x[0] * x[1] - 0.6 * x[1] - np.interp(
            t, times, catch
        )

    states = solve_ivp(rates, (0, 11), (3, 1), t_eval=times, rtol=1e-10, max_step=0.05).y
    path, header = tmp_path / "catch.csv", "time,prey,predator,Fish taken (t/yr)"
    np.savetxt(path, np.c_[times, states.T, catch], delimiter=",", header=header, comments="")
    fit = analyse(
        "fit", LOTKA | {"data": path, "harvest": "Fish taken (t/yr)", "intervals": "wald"}
    )
    assert [fit.values[name] for name in ("r", "a", "mu")] == pytest.approx([1, 0.5, 0.6], rel=1e-4)


def test_model_files_are_read_for_their_own_states_and_ranked(tmp_path):
    times = np.arange(10.0)
    size = 10 / (1 + 9 * np.exp(-0.8 * times)) + 0.01 * np.cos(5 * times)
    np.savetxt(tmp_path / "x.csv", np.c_[times, size], delimiter=",", header="day,X", comments="")
    for name, rate in (("free", "r*X"), ("limited", "r*X*(1 - X/K)")):
        (tmp_path / f"{name}.toml").write_text(f'[equations]\nX = "{rate}"')
    files = [tmp_path / "free.toml", tmp_path / "limited.toml"]
    best = analyse("compare", {"data": tmp_path / "x.csv", "model": files}).best
    assert best.values["K"] == pytest.approx(10, rel=0.01)


def test_from_takes_the_best_fit_of_a_saved_ranking_with_set_on_top(ranking, tmp_path):
    path = tmp_path / "compare.json"
    path.write_text(json.dumps(ranking.to_dict()))
    alone = analyse("simulate", {"from": path, "set": "P0=0", "points": 3})
    assert alone.model.response == "holling3"
    assert alone["N"][-1] == pytest.approx(185.7 * np.exp(5 * 0.80429), rel=1e-3)


def test_response_picks_a_fit_of_the_ranking_and_its_data_are_drawn(ranking):
    portrait = analyse("phase", {"from": ranking, "response": "linear"})
    assert "centre" in [equilibrium.type for equilibrium in portrait.equilibria]
    assert len(portrait._data) == 6
    with pytest.raises(odefit.InputError, match="--growth would be ignored"):
        analyse("phase", {"from": ranking, "growth": "fox"})


def test_a_tie_of_the_fit_follows_a_value_that_is_set():
    fit = analyse("fit", LOTKA | {"params": {"mu": {"expr": "5*r"}}, "intervals": "wald"})
    assert analyse("simulate", {"from": fit, "set": "r=1"}).to_dict()["values"]["mu"] == 5


def test_a_fitted_response_can_be_put_into_a_system():
    trials = analyse("feeding", {"data": "reedfrog", "responses": "holling2", "intervals": "wald"})
    found = analyse("equilibria", {"from": trials, "set": "r=1,K=50,e=0.1,mu=1"}).equilibria
    a, h = 0.712631, 0.0192569
    (both,) = (e.state for e in found if e.state["P"] > 0)
    assert both["N"] == pytest.approx(1 / (a * (0.1 - h)), rel=1e-4)


def test_a_forecast_and_slices_travel_with_the_fit():
    saved = analyse("fit", LOTKA | {"until": 8, "points": 9, "slices": "r=0.5:1"}).to_dict()
    assert saved["bands"]["at"]["time"] == list(range(9))
    assert min(saved["slices"]["curves"]["r"]["objective"]) >= saved["objective"]["value"]


def test_a_prior_reaches_the_sampler():
    options = {"intervals": "mcmc", "draws": 50, "prior": "r=uniform(0.69,0.70)"}
    low, high = analyse("fit", LOTKA | options).estimates["r"].interval
    assert 0.69 <= low < high <= 0.70


def test_a_ranking_takes_the_number_of_draws_for_its_bootstrap_and_recovery():
    options = {"responses": "linear,holling2", "intervals": "bootstrap", "draws": 40}
    saved = analyse("feeding", {"data": "reedfrog", "recovery": True, **options}).to_dict()
    assert saved["bootstrap"]["draws"] == saved["recovery"]["draws"] == 40
    assert {fit["intervals"] for fit in saved["fits"]} == {"bootstrap"}


@pytest.mark.parametrize("experiment", ["early", "late"])
def test_going_on_from_one_experiment_retraces_its_own_curves(experiment):
    pelts = odefit.dataset("hare-lynx")
    names = ["early"] * 10 + ["late"] * 11
    data = odefit.Series(pelts.time, pelts.values, experiment=names)
    tied = {"params": {"mu": {"expr": "30*a"}}, "fix": {"mu_late": 0.9}}
    fit = odefit.fit("linear", data, growth="exponential", separate=["a"], intervals="wald", **tied)
    own = pelts.time[np.array(names) == experiment]
    options = {"from": fit, "experiment": experiment}
    simulated = analyse("simulate", options | {"points": len(own)})
    assert simulated.time == pytest.approx(own)
    expected = fit.predict(own, experiment=experiment)["P"].to_numpy()
    assert simulated.states["P"] == pytest.approx(expected, rel=1e-4)
    assert analyse("phase", options)._data.time == pytest.approx(own)


def test_a_column_for_no_state_is_refused():
    with pytest.raises(odefit.InputError, match='Unknown state in --column "X"'):
        analyse("fit", {"data": "hare-lynx", "column": "X=prey"})


def test_from_a_folder_names_the_file_in_it(tmp_path):
    (tmp_path / "fit.json").write_text("{}")
    with pytest.raises(odefit.InputError, match=r"is a folder.*fit\.json"):
        analyse("simulate", {"from": str(tmp_path)})
