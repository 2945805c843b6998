"""The manual is true of the product: its examples run, its links resolve, its lists are whole."""

import ast
import re
import runpy
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from odefit.cli.app import run
from odefit.studies.commands.options import flag
from odefit.studies.commands.table import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
DECIMAL = re.compile(r"(\d+\.\d+)")

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """Each block's language, and its code padded so that a traceback names the page's line."""
    text = text_of(page)
    return [
        (block[1], "\n" * text.count("\n", 0, block.start(2)) + block[2])
        for block in FENCE.finditer(text)
        if block[1] in ("python", "console")
    ]


def shows(printed, line):
    """Whether the output has the line, its decimals to 1%. A "…" stands for any text."""
    pieces = DECIMAL.split(" ".join(line.split()))
    pattern = DECIMAL.pattern.join(re.escape(text).replace("…", ".*") for text in pieces[::2])
    expected = pytest.approx([float(number) for number in pieces[1::2]], rel=0.01)
    matches = re.finditer(pattern, " ".join(printed.split()))
    return any([float(number) for number in match.groups()] == expected for match in matches)


def run_console(session, capsys):
    """Run each ``$`` line. The lines under it must be in its output."""
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        line, *shown = step.splitlines()
        program, *arguments = shlex.split(line, comments=True)
        assert program == "odefit", f"{line} cannot be run here: put it in an sh block"
        capsys.readouterr()
        status = run(arguments)
        printed = "".join(capsys.readouterr())
        assert status == 0, f"{line}\n{printed}"
        assert [text for text in shown if not shows(printed, text)] == [], f"{line}\n{printed}"


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.stem)
def test_the_examples_run_in_order_from_an_empty_folder(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    try:
        for language, code in examples(page):
            if language == "python":
                exec(compile(code, str(page), "exec"), names)
            else:
                run_console(code, capsys)
    finally:
        plt.close("all")


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", FENCE.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCE.sub("", text_of(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@every_page
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"\b(?:benchmarks|docs|scenarios|tests)/[\w/-]+\.\w+", text_of(page))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_links_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_the_manual_names_every_flag_and_no_other():
    flags = {flag(name) for command in COMMANDS.values() for name in command.options}
    flags -= {"--data", "--scenario"}
    # Shell blocks and benchmarks have the flags of other programs.
    text = re.sub(r"(?s:```sh.*?```)|benchmarks/[^`\n]*", "", "".join(map(text_of, PAGES)))
    named = {f"--{name}" for name in re.findall(r"(?<![\w-])--(?:no-)?([a-z][a-z-]*)", text)}
    assert named - {"--help", "--json", "--version"} == flags


def test_the_models_page_is_current():
    refreshed = runpy.run_path(str(DOCS / "model_tables.py"))["refreshed"]
    page = text_of(DOCS / "models.md")
    assert page == refreshed(page), "Run python docs/model_tables.py"


def warning_codes():
    """The first argument of each ``Notice`` and ``account.warn`` in the package."""
    trees = (ast.parse(text_of(path)) for path in (ROOT / "odefit").rglob("*.py"))
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    return {
        call.args[0].value
        for call in calls
        if ast.unparse(call.func).rpartition(".")[2] in ("Notice", "warn")
        and call.args
        and isinstance(call.args[0], ast.Constant)
    }


def test_the_table_of_warnings_has_each_code_of_the_source_once():
    table = text_of(DOCS / "fitting.md").partition("\n## Warnings\n")[2]
    assert sorted(re.findall(r"^\| `([\w-]+)` \|", table, re.MULTILINE)) == sorted(warning_codes())
