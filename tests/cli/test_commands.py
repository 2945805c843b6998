import json
from pathlib import Path

import numpy as np
import pytest

from odefit.base.version import VERSION
from odefit.studies.commands.table import COMMANDS

CYCLE = "--set r=1,a=1,h=1,e=0.5,mu=0.2"
LOTKA = "--response linear --growth exponential"
OSMAR = f"osmar {LOTKA} --initial first"


def test_the_version_is_printed(odefit):
    assert odefit("--version") == (0, f"odefit {VERSION}\n", "")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_names_every_flag_once_under_headings_that_do_not_repeat(odefit, name):
    status, text, _ = odefit(f"{name} --help")
    lines = text.splitlines()
    flags = [
        line.split()[0].rstrip(",")
        for line in lines
        if line.startswith("  --") and line[4].isalpha()
    ]
    headings = [line for line in lines if line.endswith(":") and not line.startswith(" ")]
    declared = {f"--{key.replace('_', '-')}" for key in COMMANDS[name].options}
    assert status == 0
    assert set(flags) - {"--json"} == declared - {"--data", "--scenario"}
    assert len(set(headings)) == len(headings)


def test_a_fit_prints_its_result_and_keeps_warnings_apart(odefit):
    status, out, err = odefit("fit osmar --response holling2+refuge --starts 2 --intervals wald")
    assert status == 0
    assert "reconstructed" in out
    assert "Warning" not in out
    assert "Warning: " in err


def test_json_is_all_that_standard_output_holds(odefit):
    fit = odefit(f"fit {OSMAR} --json").json
    assert (fit["format"], fit["kind"]) == (1, "fit")
    assert fit["objective"]["value"] == pytest.approx(4.85102, rel=1e-3)


def test_repeated_flags_and_commas_say_the_same(odefit):
    commas = odefit(f"simulate {CYCLE},K=3,N0=1,P0=2 --json").json
    assert odefit(f"simulate {CYCLE} --set K=3 --set N0=1 --set 'P0 = 2' --json").json == commas


def test_a_simulation_prints_every_point_that_was_asked_for(odefit):
    _, out, _ = odefit(f"simulate {LOTKA} --set r=1.1,a=0.4,e=0.25,mu=0.4,N0=10,P0=10 --points 101")
    rows = np.loadtxt(out.splitlines()[5:])
    assert rows.shape == (101, 3)
    assert rows[-1] == pytest.approx([100, 24.056375, 5.923804], rel=1e-4)


def test_a_formula_may_begin_with_a_minus_sign(odefit):
    line = "simulate --growth -r*N --response linear --set r=1,a=1,e=1,mu=1,N0=1,P0=0 --until 1"
    assert odefit(f"{line} --json").json["states"]["N"][-1] == pytest.approx(np.exp(-1))


def test_the_dynamics_commands_give_the_known_values(odefit):
    phase = odefit(f"phase {CYCLE},K=3 --trajectories 1:1,2:1 --ranges N=0:4 --json").json
    assert phase["cycles"][0]["period"] == pytest.approx(24.946293, rel=1e-5)
    points = odefit(f"bifurcation {CYCLE} --vary K=0.5:5 --points 11 --json").json["points"]
    assert {p["type"]: p["value"] for p in points} == pytest.approx(
        {"transcritical": 2 / 3, "hopf": 7 / 3}
    )
    found = odefit(f"equilibria {CYCLE},K=2 --json").json["equilibria"]
    assert [e["state"]["N"] for e in found if e["stable"]] == pytest.approx([2 / 3])


def test_two_varied_parameters_give_a_map(odefit):
    line = "bifurcation --set r=1,a=1,e=0.5,mu=0.2 --vary K=1:5 --vary h=0.5:2 --points 4"
    status, out, _ = odefit(line)
    assert status == 0
    assert "cycles" in out


def test_the_explorer_says_when_there_is_no_display(odefit):
    status, _, err = odefit("explore")
    assert status == 2
    assert "needs a display" in err


def test_feeding_takes_the_design_from_the_dataset_unless_a_flag_overrules_it(odefit):
    line = "feeding medoc-2013 --responses holling2 --intervals wald --json"
    fit = odefit(line).json["fits"][0]
    assert fit["objective"]["value"] == pytest.approx(118.78785, rel=1e-5)
    overruled = odefit("feeding reedfrog --response holling2 --replaced --json").json
    assert overruled["fits"][0]["objective"]["name"] == "poisson"


def test_forage_runs_the_grid_of_food_and_fish(odefit):
    result = odefit("forage --food 100,200 --fish 5 --size 50 --steps 200 --renew --json").json
    assert [(r["food"], r["fish"]) for r in result["rations"]] == [(100, 5), (200, 5)]


def test_by_analyses_each_group_and_records_a_failure(odefit):
    rows = [f"{lake},{t},{np.exp(r * t)}" for lake, r in (("a", 0.1), ("b", 0.3)) for t in range(6)]
    Path("lakes.csv").write_text("\n".join(["lake,time,x", *rows, "c,0,1"]))
    Path("growth.toml").write_text('[equations]\nx = "r*x"')
    a, b, c = odefit("fit lakes.csv --model growth.toml --by lake --json").json["groups"]
    assert [g["result"]["params"]["r"]["value"] for g in (a, b)] == pytest.approx([0.1, 0.3])
    assert a["result"]["intervals"] == "wald"
    assert "error" in c


def test_out_writes_the_json_that_is_printed_and_a_report_with_the_command(odefit):
    line = f"simulate {CYCLE},K=3,N0=1,P0=2 --points 9 --json --out here"
    assert odefit(line).json == json.loads(Path("here/simulate.json").read_text())
    assert f"odefit {line}" in Path("here/report.html").read_text(encoding="utf-8")


def test_the_listings_have_formulas_sources_classes_and_cautions(odefit):
    listed = odefit("responses --json").json
    counts = [len(listed[key]) for key in ("responses", "growth_laws", "predator_equations")]
    assert counts == [24, 6, 3]
    assert all(r["formula"] and r["source"] and r["class"] for r in listed["responses"])
    assert "a*N/(P + a*h*N)" in odefit("responses").out
    assert "reconstructed" in odefit("datasets").out
    assert "osmar" in [each["name"] for each in odefit("datasets --json").json["scenarios"]]


def test_a_failed_model_is_told_once_and_the_rest_are_ranked(odefit):
    status, out, err = odefit("compare osmar --responses 'linear,a*log(-N)' --initial first")
    assert status == 0
    assert (out + err).count("a*log(-N) failed") == 1


LONG = "a*N/(1 + [bold]h[/bold]" + " + N" * 60


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit osmar --response holing2", 'Did you mean "holling2"'),
        ("fit osmar --respnse linear", "--response"),
        ("fti osmar", "fti"),
        ("fit", "DATA"),
        ("fit missing.csv", '"missing.csv"'),
        (f"fit osmar --response '{LONG}'", LONG),
        ("fit osmar --response linear --response holling2", "Give it once"),
        ("fit osmar --bound K=10", '--bound: in K=10, "10" is not a range'),
        ("fit osmar --fix h", '"h" needs a name, = and a value'),
        ("fit osmar --fix h=0,5", '"0,5" is not a finite number'),
        ("fit osmar --fix h=0 --fix h=1", "h is given two values"),
        ("fit osmar --start K=1 --bound K=10:", "outside its bounds"),
        ("fit osmar --seed 1.5", '"1.5" is not a whole number'),
        ("fit osmar --model m.toml --growth fox", "--growth would be ignored"),
        ("fit osmar --scheduler tcp://127.0.0.1:1", "--scheduler does nothing without --by"),
        ("fit osmar --figure-formats svg", "without --out"),
        ("fit osmar --out x --figure-formats jpg", '"jpg"'),
        ("fit osmar --prior 'r=normal(0,1)'", "--intervals mcmc"),
        ("fit osmar --out ''", "the name is empty"),
        ("fit osmar --draws 100", "--draws does nothing"),
        ("kdd hare-lynx --mortality 1", "--conversion"),
        ("simulate --set r=1", "No value for"),
        (f"simulate {CYCLE},K=3,N0=1,P0=1 --until 0", "--until 0"),
        (f"simulate {CYCLE},K=3,N0=1,P0=1 --points 1e12", "too many"),
        ("simulate --from nothing.json", '"nothing.json"'),
        ("phase --scale log", "need --out"),
        ("phase --trajectories 1:2:3", "is not a point"),
        ("forage --item-mass 2", "without --mass"),
        (f"bifurcation {CYCLE}", "--vary"),
        ("run osmr", 'Did you mean "osmar"'),
    ],
)
def test_a_mistake_has_status_2_and_is_quoted_as_typed(odefit, line, words):
    status, out, err = odefit(line)
    assert (status, out) == (2, "")
    assert words in err


def test_a_failed_computation_has_status_1(odefit):
    Path("m.toml").write_text('[equations]\nx = "x^2"')
    status, out, err = odefit("simulate --model m.toml --set x0=1 --until 2")
    assert (status, out) == (1, "")
    assert err.startswith("Error: ")


def test_a_study_with_a_failed_analysis_prints_the_rest_and_has_status_1(odefit):
    Path("s.toml").write_text(
        '[[analysis]]\ncommand = "fit"\ndata = "gone.csv"\n[[analysis]]\ncommand = "responses"'
    )
    status, out, err = odefit("run s.toml")
    assert status == 1
    assert "holling2" in out
    assert (out + err).count("gone.csv") == 1
