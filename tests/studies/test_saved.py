import contextlib
import copy
import json
from pathlib import Path

import numpy as np
import pytest

import odefit
from odefit.studies.commands import analyse

# Written by odefit 1.0.0. They must load for good, so never write them again.
SAVED = Path(__file__).parent / "saved"
FIT = json.loads((SAVED / "fit.json").read_text())


@pytest.fixture
def reload(tmp_path):
    def through_a_file(content, encoding="utf-8"):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "saved.json").write_text(text, encoding=encoding)
        return odefit.load(tmp_path / "saved.json")

    return through_a_file


@pytest.mark.parametrize("name", ["fit", "process", "feeding", "kdd"])
def test_a_fit_of_format_1_scores_as_it_did_and_can_be_profiled(name):
    saved, loaded = (
        json.loads((SAVED / f"{name}.json").read_text()),
        odefit.load(SAVED / f"{name}.json"),
    )
    saved, fit = (saved["fits"][0], loaded.best) if "fits" in saved else (saved, loaded)
    assert fit.r2 == pytest.approx(saved["r2"], rel=1e-5)
    assert "score-differs" not in [warning.code for warning in fit.warnings]
    assert set(saved) - set(fit.to_dict()) <= {"delta_aicc", "weight", "quartiles"}
    assert odefit.profile(fit).curves


def test_a_loaded_fit_predicts_and_plots():
    fit = odefit.load(SAVED / "fit.json")
    start = fit.predict([1900]).iloc[0]
    assert (start["N"], start["P"]) == pytest.approx((34.6025, 5.84451), rel=1e-4)
    assert odefit.plot.trajectory(fit) is not None


def test_a_ranking_comes_back_in_order_with_its_weights(reload):
    ranking = odefit.compare("linear,holling3", "osmar", growth="exponential", initial="first")
    again = reload(ranking.to_dict())
    assert [(f.name, f.weight) for f in again.fits] == [(f.name, f.weight) for f in ranking.fits]


def test_a_batch_gives_back_the_fit_of_each_group(reload, tmp_path):
    rows = [f"{lake},{t},{np.exp(r * t)}" for lake, r in (("a", 0.1), ("b", 0.3)) for t in range(6)]
    (tmp_path / "lakes.csv").write_text("\n".join(["lake,time,x", *rows]))
    options = {"data": tmp_path / "lakes.csv", "model": {"equations": {"x": "r*x"}}, "by": "lake"}
    assert reload(analyse("fit", options).to_dict())["b"].values["r"] == pytest.approx(0.3)


def test_a_run_gives_back_the_analyses_that_hold_fits(reload):
    loaded = reload(odefit.run_scenario(SAVED / "scenario.toml").to_dict())
    assert list(loaded) == ["own model"]
    assert loaded["own model"].objective == pytest.approx(2.018661, rel=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_that_a_windows_shell_redirected_loads(reload, encoding):
    assert reload(FIT, encoding).objective == pytest.approx(2.018661)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FIT | {"format": 2}, "newer odefit"),
        (json.dumps(FIT)[:500], "damaged"),
        ("", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ([1, 2], '"format"'),
        ({key: FIT[key] for key in FIT if key != "params"}, 'no "params"'),
        ({"format": 1, "kind": "simulate"}, "holds no fit"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_used_says_why(reload, content, words):
    with pytest.raises(odefit.InputError, match=words):
        reload(content)


def test_an_edited_value_is_noticed(reload):
    edited = copy.deepcopy(FIT)
    edited["params"]["r"]["value"] = 0.7
    assert reload(edited).warnings[-1].code == "score-differs"


@pytest.mark.parametrize("junk", [None, "x", [], {}, -1])
def test_junk_in_any_key_is_refused_or_does_no_harm(reload, junk):
    for key in FIT:
        with contextlib.suppress(odefit.InputError):
            assert "Objective" in str(reload(FIT | {key: junk}))
