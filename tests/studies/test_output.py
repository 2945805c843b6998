import csv
import json
import os
import subprocess
import sys
from dataclasses import dataclass, field

import pytest

from odefit import InputError
from odefit.base.result import Result, Table
from odefit.plot import style
from odefit.plot.gallery import Exhibit, exhibits, guarded
from odefit.studies.folder import MANIFEST, Folder, safe_name
from odefit.studies.output import check_folder, write_folder
from odefit.studies.scenario.running import Run


@dataclass(frozen=True, repr=False)
class Plain(Result):
    """A result with one table, and a figure for each name; "broken" cannot be drawn."""

    kind: str = "fit"
    rows: tuple = (("a", 1.0),)
    figures: tuple = ()
    table: str = "values"
    warnings: tuple = field(default=())

    def _blocks(self):
        return ["An answer.", Table(self.table, ("name", "value"), self.rows)]

    def _content(self):
        return {"rows": self.rows}


@exhibits.register
def _(result: Plain):
    def draw(name):
        figure = style.new_figure((1, 1))
        figure.text(0, 0, "$x^$" if name == "unprintable" else name)
        if name == "broken":
            raise RuntimeError("no ink")
        yield Exhibit(name, f"The {name}.", figure)

    for name in result.figures:
        yield from guarded(name, lambda name=name: draw(name))


def write(result, out, **options):
    check_folder(out, result.kind)
    return write_folder(result, out, command="odefit fit", seed=0, **options)


def names(folder):
    found = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return set(found) - {MANIFEST}


def contents(folder):
    return {name: (folder / name).read_bytes() for name in names(folder)}


def test_a_folder_holds_the_json_the_tables_each_format_and_the_report(tmp_path):
    result, out = Plain(figures=("curve",)), tmp_path / "new" / "folder"
    write(result, out, figure_formats=("png", "svg", "pdf"))
    figures = {"curve.png": b"\x89PNG", "curve.svg": b"<?xml", "curve.pdf": b"%PDF"}
    assert names(out) == {"fit.json", "values.csv", "report.html", *figures}
    assert json.loads((out / "fit.json").read_text()) == result.to_dict()
    assert all((out / name).read_bytes().startswith(head) for name, head in figures.items())


def test_the_same_run_writes_the_same_bytes(tmp_path):
    for name in "ab":
        write(Plain(figures=("curve",)), tmp_path / name, figure_formats=("png", "svg", "pdf"))
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_formulas_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(1)", " =1", "\t=1"]
    rows = [*((text, -0.1) for text in texts), ("-5", float("nan")), ('Ø, "x"', 1 / 3)]
    write(Plain(rows=tuple(rows)), tmp_path)
    with (tmp_path / "values.csv").open(encoding="utf-8-sig", newline="") as file:
        read = list(csv.reader(file))[1:]
    assert read[:6] == [[f"'{text}", "-0.1"] for text in texts]
    assert read[6:] == [["-5", ""], ['Ø, "x"', repr(1 / 3)]]


def test_a_rerun_replaces_its_own_files_and_removes_those_it_no_longer_writes(tmp_path):
    write(Plain(figures=("old", "kept"), table="gone"), tmp_path)
    for name in ("notes.txt", ".odefit-journal.jsonl"):
        (tmp_path / name).write_text("mine")
    write(Plain(rows=(("b", 2),), figures=("kept",)), tmp_path)
    own = {"fit.json", "values.csv", "kept.png", "report.html"}
    assert names(tmp_path) == {*own, "notes.txt", ".odefit-journal.jsonl"}
    assert "b,2" in (tmp_path / "values.csv").read_text()


def test_another_command_keeps_the_earlier_numbers_but_not_the_figures(tmp_path):
    write(Plain(figures=("curve",)), tmp_path)
    write(Plain("phase", table="equilibria"), tmp_path)
    expected = {"fit.json", "values.csv", "phase.json", "equilibria.csv", "report.html"}
    assert names(tmp_path) == expected
    write(Plain(), tmp_path)
    assert names(tmp_path) == expected


@pytest.mark.parametrize("name", ["report.html", "fit.json"])
def test_a_users_file_is_refused_before_computing(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name}.*another --out"):
        check_folder(tmp_path, "fit")


def test_a_file_that_was_edited_is_neither_replaced_nor_removed(tmp_path):
    write(Plain(figures=("curve",)), tmp_path)
    (tmp_path / "curve.png").write_text("retouched")
    with pytest.raises(InputError, match=r"curve\.png"):
        check_folder(tmp_path, "fit")
    write(Plain("phase"), tmp_path)
    assert (tmp_path / "curve.png").read_text() == "retouched"


def test_a_clash_found_late_loses_neither_the_users_file_nor_the_result(tmp_path):
    (tmp_path / "values.csv").write_text("mine")
    for _ in range(2):
        with pytest.raises(InputError, match=r"values\.csv.*values-2\.csv"):
            write(Plain(), tmp_path)
    assert (tmp_path / "values.csv").read_text() == "mine"
    assert names(tmp_path) == {"fit.json", "values.csv", "values-2.csv", "report.html"}


@pytest.mark.skipif(os.name == "nt", reason="links need privileges on Windows")
def test_a_link_is_never_followed_or_replaced(tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    write(Plain(), out)
    elsewhere.mkdir()
    (out / "fit.json").rename(elsewhere / "fit.json")
    (out / "fit.json").symlink_to(elsewhere / "fit.json")
    (out / "one").symlink_to(elsewhere)
    before = contents(elsewhere)
    with pytest.raises(InputError, match=r"fit\.json"):
        check_folder(out, "fit")
    write(study({"one": Plain(rows=())}), out)
    assert (out / "fit.json").is_symlink()
    assert contents(elsewhere) == before
    assert (out / "one-2" / "fit.json").exists()


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    out = tmp_path / "out"
    write(Plain(), out)
    (tmp_path / "values.csv").write_bytes((out / "values.csv").read_bytes())
    manifest = out / MANIFEST
    manifest.write_text(manifest.read_text().replace('"values.csv', '"../values.csv'))
    write(Plain(table="other"), out)
    assert (tmp_path / "values.csv").exists()


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "file").write_text("")
    for out in (tmp_path / "file", tmp_path / "file" / "below"):
        with pytest.raises(InputError, match="needs a folder"):
            check_folder(out)


def test_a_write_that_fails_leaves_the_earlier_file_whole(tmp_path):
    write(Plain(), tmp_path)
    before = contents(tmp_path)

    def chunks():
        yield b"half"
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Folder(tmp_path, "fit").write("fit.json", chunks())
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moment", ["pass", "replace(*paths)"], ids=["before", "after"])
def test_a_run_killed_as_it_renames_does_not_block_the_next(tmp_path, moment):
    write(Plain(), tmp_path)
    script = (
        "import os, pathlib, sys\nfrom odefit.studies.folder import Folder\n"
        "folder, replace = Folder(pathlib.Path(sys.argv[1]), 'fit'), os.replace\nfolder.begin()\n"
        f"def die(*paths):\n {moment}\n os._exit(9)\n"
        "os.replace = die\nfolder.write('fit.json', [b'newer'])"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    with (tmp_path / MANIFEST).open("a") as manifest:
        manifest.write('["half a li')
    write(Plain(), tmp_path)
    assert names(tmp_path) == {"fit.json", "values.csv", "report.html"}


def test_a_figure_that_fails_costs_only_itself_and_is_owned_up_to(tmp_path):
    notices = write(Plain(figures=("broken", "unprintable", "curve")), tmp_path)
    assert names(tmp_path) == {"fit.json", "values.csv", "curve.png", "report.html"}
    assert [notice.code for notice in notices] == ["figure-failed"] * 2
    assert "no ink" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_result_that_streams_is_never_built_whole(tmp_path):
    class Streamed(Plain):
        def _content(self):
            raise MemoryError

        def _json_chunks(self):
            yield from ('{"groups": ', "[]}")

    write(Streamed(), tmp_path)
    assert json.loads((tmp_path / "fit.json").read_text()) == {"groups": []}


def study(results, failed=None):
    notes = dict.fromkeys([*results, *(failed or {})], "")
    return Run("A study", "", notes, results, failed or {}, {}, ())


def test_a_scenario_has_one_report_and_a_safe_subfolder_for_each_analysis(tmp_path):
    out, titles = tmp_path / "out", ["../Up", "up", "NUL", "Коловратки"]
    write(study(dict.fromkeys(titles, Plain()), {"Last": "It blew up."}), out)
    assert {p.parent.name for p in tmp_path.rglob("fit.json")} == {"up", "up-2", "nul-2", "unnamed"}
    assert [path.parent for path in tmp_path.rglob("*.html")] == [out]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in [*titles, "It blew up."])
    write(study({"up": Plain()}), out)
    assert [path.name for path in out.iterdir() if path.is_dir()] == ["up"]


def test_a_long_name_is_cut_to_fit_any_file_system():
    assert len(safe_name("x" * 999)) < 100
