from pathlib import Path

import numpy as np
import pytest

import odefit

SAVED = Path(__file__).parent / "saved"
SIMULATION = """
[[analysis]]
command = "simulate"
model = { equations = { x = "-x" } }
set = { x0 = 1 }
"""


@pytest.fixture
def run(tmp_path):
    def written(text, **options):
        (tmp_path / "study.toml").write_text(text)
        return odefit.run_scenario(tmp_path / "study.toml", **options)

    return written


@pytest.fixture(scope="module")
def study():
    return odefit.run_scenario(SAVED / "scenario.toml")


def test_a_scenario_of_format_1_finds_its_files_beside_it(study):
    assert list(study.results) == ["own model", "simulate", "saved"]
    assert not study.failed


def test_an_analysis_goes_on_from_an_earlier_one(study):
    values = study["own model"].values
    assert study["simulate"]["hare"][-1] == pytest.approx(
        values["hare0"] * np.exp(20 * values["r"]), rel=1e-5
    )


def test_published_figures_and_formulas_stand_beside_ours(study):
    figures = study.to_dict()["analyses"][0]["published"]["figures"]
    assert [figure["quantity"] for figure in figures] == ["objective", "e*a"]
    assert [f["odefit"] for f in figures] == pytest.approx([2.018661, 0.0236946], rel=2e-3)
    assert "Beside the best known fit" in str(study)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{SIMULATION}untill = 3", 'analysis 2: .* "untill". Did you mean "until"'),
        (f"{SIMULATION}nmae = 'x'", 'Did you mean "name"'),
        (f"{SIMULATION}until = 'soon'", '"soon" is not a finite number'),
        (f"{SIMULATION}name = 'simulate'", "earlier analysis has this name"),
        (f"{SIMULATION}published = {{ r = 1 }}", "Only a fit or a ranking"),
        ("[[analysis]]\ncomand = 'fit'", 'Did you mean "command"'),
        ("[[analysis]]\ncommand = 'compair'", 'Did you mean "compare"'),
        ("[[analysis]]\ncommand = 'fit'", "fit needs data"),
        ("[[analysis]]\ncommand = 'forage'\nrenew = 'yes'", "neither true nor false"),
        ("[[analysis]]\ncommand = 'forage'\nmax-ration = 1\nmax_ration = 2", "two spellings"),
        ("[defaults]\npionts = 3", 'Did you mean "points"'),
        ("[[analyses]]\ncommand = 'fit'", 'Did you mean "analysis"'),
        ("command = fit", "not valid TOML"),
    ],
)  # fmt: skip
def test_a_mistake_is_found_before_anything_runs(run, tmp_path, text, words):
    with pytest.raises(odefit.InputError, match=words):
        run(f"{SIMULATION}out = 'first'\n{text}")
    assert not (tmp_path / "first").exists()


def test_a_failure_loses_only_what_depends_on_it(run):
    study = run(
        "[[analysis]]\ncommand = 'fit'\ndata = 'gone.csv'\n"
        f"[[analysis]]\ncommand = 'phase'\nfrom = 'fit'\n{SIMULATION}"
    )
    assert list(study.results) == ["simulate"]
    assert "gone.csv" in study.failed["fit"]
    assert "which failed" in study.failed["phase"]
    assert ["error" in each for each in study.to_dict()["analyses"]] == [True, True, False]


def test_a_study_of_nothing_but_failures_is_an_error(run):
    with pytest.raises(odefit.InputError, match="gone"):
        run("[[analysis]]\ncommand = 'fit'\ndata = 'gone.csv'")


def test_the_callers_seed_overrules_the_files(run):
    text = "[[analysis]]\ncommand = 'forage'\nsize = 20\nfood = 40\nsteps = 9\nseed = 1"
    seeds = [run(text, seed=seed)["forage"].to_dict()["settings"]["seed"] for seed in (None, 5)]
    assert seeds == [1, 5]
