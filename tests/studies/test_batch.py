import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import odefit
from odefit.studies.batches import running as batches
from odefit.studies.batches.journal import read_settings, resumed

SAMPLE = Path(__file__).with_name("batch-format-1")
# A model and a search small enough for many groups.
QUICK = {"response": "linear", "growth": "exponential", "objective": "log", "starts": 16}


def lakes(count):
    """Hare and lynx with the prey scaled, which scales N0 and e and leaves the rest."""
    one = odefit.dataset("hare-lynx").to_frame()
    parts = [
        pd.DataFrame({"lake": f"L{i}", "year": one.time, "prey": one.N * i, "predator": one.P})
        for i in range(1, count + 1)
    ]
    return pd.concat(parts, ignore_index=True)


def run(data, command="fit", **options):
    given = {name: value for name, value in (QUICK | options).items() if value is not None}
    return odefit.by_group(command, data, by="lake", **given)


def resume(data, out, **options):
    """As ``run`` with a folder, less the report."""
    return batches.run_groups("fit", {**QUICK, "data": data, **options}, by="lake", out=out)


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.fixture
def analysed(monkeypatch):
    """The names of the groups that get analysed."""
    names, perform = [], batches.perform
    monkeypatch.setattr(batches, "perform", lambda task: names.append(task.group) or perform(task))
    return names


def test_each_group_gets_the_fit_that_it_would_get_alone():
    frame = lakes(3).sample(frac=1, random_state=0)
    batch = run(frame)
    model = odefit.PredatorPrey("linear", growth="exponential")
    alone = odefit.fit(model, frame[frame.lake == "L2"], objective="log", starts=16)
    assert batch["L2"].values == pytest.approx(alone.values, rel=1e-4)
    table = batch.to_frame().set_index("group").sort_index()
    assert table["N0"].to_numpy() == pytest.approx(34.6025 * np.arange(1, 4), rel=1e-3)
    assert table["objective"].to_numpy() == pytest.approx(2.018661, rel=1e-5)
    assert batch["L2"].intervals == "wald"


def test_the_answer_does_not_depend_on_the_threads_and_streams_as_it_stands():
    one, three = run(lakes(4), jobs=1), run(lakes(4), jobs=3)
    assert one.to_dict() == three.to_dict() == json.loads("".join(three._json_chunks()))


def test_a_failure_is_recorded_and_the_rest_go_on():
    frame = lakes(3).astype({"prey": object})
    frame.loc[25, "prey"] = "n/d"
    batch = run(frame)
    groups = batch.to_dict()["groups"]
    assert ["result" in group for group in groups] == [True, False, True]
    assert 'line 26: "n/d"' in groups[1]["error"]
    assert batch.to_frame()["error"].notna().tolist() == [False, True, False]
    assert "group-failed" in codes(batch)
    with pytest.raises(odefit.ComputationError, match="n/d"):
        batch["L2"]


def test_an_accident_stops_one_group_and_is_tried_again(tmp_path, monkeypatch, analysed):
    analyse = batches.analyse

    def accident_prone(command, options):
        if options["data"].lines[0] == 1:
            raise MemoryError("no room")
        return analyse(command, options)

    with monkeypatch.context() as patch:
        patch.setattr(batches, "analyse", accident_prone)
        assert "no room" in resume(lakes(2), tmp_path).failed["L1"]
    analysed.clear()
    assert not resume(lakes(2), tmp_path).failed
    assert analysed == ["L1"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"response": "holing2"}, '^Unknown response "holing2"'),
        ({"fix": {"zz": 1}}, '^Unknown parameter "zz"'),
        ({"objective": "poisson"}, '^All 3 groups failed. The first is "L1"'),
        ({"where": {"lake": "L9"}}, "L9"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_a_mistake_that_stops_every_group_is_one_error(tmp_path, options, message):
    with pytest.raises(odefit.InputError, match=message):
        run(lakes(3), out=tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_every_group_takes_the_same_species_for_prey_and_says_so_once():
    wide = lakes(3).rename(columns={"prey": "sp. A", "predator": "sp. B"})
    wide.loc[wide.lake == "L1", "sp. B"] *= 100
    batch = run(wide.melt(["lake", "year"], var_name="species", value_name="count"))
    assert {batch[lake].data.labels["N"] for lake in batch} == {"sp. A"}
    assert codes(batch).count("assumed-columns") == 1


def test_every_group_has_its_rates_in_the_same_unit():
    frame = lakes(3)
    frame["date"] = [f"{1900 + i % 21}-06" + "-15" * (i < 21) for i in range(len(frame))]
    batch = run(frame.drop(columns="year"))
    assert len({batch[lake].data.time_unit for lake in batch}) == 1


def test_a_comparison_has_a_row_for_each_group_and_model():
    batch = run(lakes(2), "compare", response=None, responses="linear,holling3")
    table = batch.to_frame()
    assert table["model"].tolist() == ["linear", "holling3"] * 2
    assert table.groupby("group")["weight"].sum().to_numpy() == pytest.approx(1)
    assert "first rank goes to linear in 2" in str(batch)


def test_a_value_that_ran_off_is_never_shown_as_an_estimate():
    batch = run(lakes(1), response="holling2", starts=48)
    row = batch.to_frame().iloc[0]
    assert (row["h"], row["open_ended"]) == (None, "h")
    assert "→ 0" in str(batch)


def test_treatments_are_compared_across_groups():
    prey, rng = np.tile([5, 10, 20, 40, 80, 160], 8), np.random.default_rng(0)
    handling = np.repeat([0.02, 0.08], len(prey) // 2)
    frame = pd.DataFrame({"heat": np.where(handling < 0.05, "warm", "cold"), "prey": prey})
    frame["eaten"] = rng.poisson(prey / (1 + handling * prey))
    batch = odefit.by_group("feeding", frame, by="heat", responses="holling2", replaced=True)
    tests = {test["shared"]: test["p"] for test in batch.to_dict()["across_groups"]["tests"]}
    assert tests["h"] < 1e-6 < 0.01 < tests["a"]


def test_monitoring_data_give_one_table_of_interference():
    options = {"mortality": 4, "conversion": 0.1, "draws": 0, "null_draws": 0, "starts": 16}
    responses = "linear,beddington-deangelis"
    batch = odefit.by_group("kdd", lakes(2), by="lake", responses=responses, **options)
    assert [row["group"] for row in batch.to_dict()["across_groups"]["rows"]] == ["L1", "L2"]
    assert batch.to_frame()["norm"].notna().all()


def test_a_folder_holds_the_tables_and_a_result_that_loads(tmp_path):
    frame = lakes(2).replace({"L1": "=1+1", "L2": "<lake>"})
    batch = run(frame, out=tmp_path)
    assert odefit.load(tmp_path / "fit.json").to_dict() == batch.to_dict()
    assert pd.read_csv(tmp_path / "groups.csv")["group"].tolist() == ["'=1+1", "<lake>"]
    assert "<lake>" not in (tmp_path / "report.html").read_text()
    assert (tmp_path / "estimates.png").is_file()


def test_a_killed_run_resumes_without_redoing_or_losing_a_group(tmp_path, analysed):
    lakes(12).to_csv(data := tmp_path / "lakes.csv", index=False)
    flags = [f"--{name}={value}" for name, value in QUICK.items()]
    command = [sys.executable, "-m", "odefit", "fit", data, "--by=lake", "--out", tmp_path, *flags]

    def finished():
        lines = b"".join(path.read_bytes() for path in tmp_path.glob("journal-*")).split(b"\n")
        return [json.loads(line)["group"] for line in lines[1:-1]]

    with subprocess.Popen(command) as child:
        while len(finished()) < 3 and child.poll() is None:
            time.sleep(0.005)
        child.kill()
    before = finished()
    assert child.returncode in (-getattr(signal, "SIGKILL", 0), 1)
    batch = resume(data, tmp_path)
    assert sorted(before + analysed) == sorted(batch.groups) == sorted(finished())
    assert batch.to_dict() == run(data).to_dict()


def test_only_the_groups_of_torn_or_damaged_records_are_redone(tmp_path, analysed):
    whole = resume(lakes(4), tmp_path).to_dict()
    (journal,) = tmp_path.iterdir()
    heading, *records = journal.read_bytes().splitlines(keepends=True)
    lost = [json.loads(records[i])["group"] for i in (1, 3)]
    journal.write_bytes(heading + records[0] + b"\0\xff\n" + records[2] + records[3][:-1])
    analysed.clear()
    assert resume(lakes(4), tmp_path).to_dict() == whole
    assert resume(lakes(4), tmp_path).to_dict() == whole
    assert sorted(analysed) == sorted(lost)


def test_changed_rows_are_noticed_and_only_their_group_is_redone(tmp_path, analysed):
    resume(lakes(3), tmp_path)
    frame = lakes(4)
    frame.loc[30, "prey"] *= 2
    analysed.clear()
    batch = resume(frame, tmp_path)
    assert sorted(analysed) == ["L2", "L4"]
    assert codes(batch).count("data-changed") == 1
    assert batch.to_dict()["groups"] == run(frame).to_dict()["groups"]
    shorter = resume(frame[frame.lake != "L4"], tmp_path)
    assert '"L4" can no longer be found' in shorter.warnings[0].message


def test_changed_settings_are_named_and_the_earlier_work_is_kept(tmp_path, analysed):
    first = resume(lakes(2), tmp_path).to_dict()
    second = resume(lakes(2), tmp_path, objective="sd")
    assert "(--objective)" in second.warnings[0].message
    assert second["L1"].to_dict()["objective"]["name"] == "sd"
    analysed.clear()
    assert resume(lakes(2), tmp_path).to_dict() == first
    assert not analysed


def test_an_edited_model_file_counts_as_changed_settings(tmp_path):
    model, options = tmp_path / "model.toml", {"response": None, "growth": None}
    for death in ("m*P", "m*P^2"):
        model.write_text(f'[equations]\nN = "r*N - a*N*P"\nP = "b*N*P - {death}"\n')
        batch = run(lakes(1), out=tmp_path / "out", model=model, **options)
    assert "(--model)" in batch.warnings[0].message
    assert "P^2" in batch["L1"].model.equations["P"]


def test_a_file_that_is_no_journal_is_left_alone(tmp_path):
    resume(lakes(1), tmp_path)
    (journal,) = tmp_path.iterdir()
    journal.write_text("my notes")
    with pytest.raises(odefit.InputError, match="is not the journal"):
        resume(lakes(1), tmp_path)
    assert journal.read_text() == "my notes"


@pytest.mark.skipif(sys.platform == "win32", reason="Journals are not locked there")
def test_two_runs_cannot_write_one_journal(tmp_path):
    resume(lakes(1), tmp_path)
    (path,) = tmp_path.iterdir()
    with resumed(path, read_settings(path)), pytest.raises(odefit.InputError, match="Another run"):
        resume(lakes(1), tmp_path)


def test_an_open_file_is_read_once():
    assert run(io.StringIO(lakes(2).to_csv(index=False))).groups == ("L1", "L2")


def test_the_files_of_format_1_stay_readable(tmp_path):
    batch = odefit.load(SAMPLE / "fit.json")
    assert (batch.groups, list(batch.failed)) == (("L1", "L2"), ["L2"])
    assert batch["L1"].objective == pytest.approx(2.018661, rel=1e-5)
    path = Path(shutil.copy(SAMPLE / "journal.jsonl", tmp_path))
    with resumed(path, read_settings(path)) as journal:
        assert [journal.entry(name) for name in batch] == batch.to_dict()["groups"]


def test_many_groups_go_to_processes_and_get_the_same_results(monkeypatch):
    on_one_thread = run(lakes(4), jobs=1).to_dict()
    monkeypatch.setattr(batches, "MANY_GROUPS", 2)
    monkeypatch.setattr(batches, "_locally", None)
    assert run(lakes(4), jobs=2).to_dict() == on_one_thread


def test_a_lost_process_is_reported_and_replaced():
    with batches.elsewhere() as call:
        with pytest.raises(ChildProcessError):
            call(os._exit, 1)
        assert call(abs, -3) == 3
