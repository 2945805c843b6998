import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest

import odefit
from odefit.base.errors import Notice
from odefit.studies.batches.running import run_groups
from odefit.studies.output import write_folder
from odefit.studies.report.answer import answer, caution
from odefit.studies.report.methods import REFERENCES, methods, references
from odefit.studies.report.page import Analysis, render_report

AWKWARD = ["<script>", "$x^$", "=1+1"]
VALUES = {"r": 1, "K": 400, "a": 0.1, "h": 0.05, "e": 0.04, "mu": 0.4, "N0": 100, "P0": 4}
MODEL = odefit.PredatorPrey("holling2")


@pytest.fixture(scope="module")
def ranked():
    responses = ["linear", "holling3", "arditi-ginzburg"]
    return odefit.compare(responses, odefit.dataset("osmar"), growth="exponential", initial="first")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files of a fit to a table in which every name is awkward."""
    out, times = tmp_path_factory.mktemp("report"), np.linspace(0, 20, 15)
    truth = odefit.simulate(MODEL, VALUES, times)
    noise = np.exp(0.05 * np.random.default_rng(0).normal(size=(2, len(times))))
    rows = zip(times, truth["N"] * noise[0], truth["P"] * noise[1], strict=True)
    lines = ["time,<script>,$x^$,site", *(f"{t},{n},{p},=1+1" for t, n, p in rows)]
    (out / "a&b.csv").write_text("\n".join(lines))
    columns = {"prey_column": "<script>", "predator_column": "$x^$", "experiment_column": "site"}
    data = odefit.read_series(out / "a&b.csv", **columns)
    result = odefit.compare(["holling2", "linear"], data, objective="log", starts=48)
    # Text stays text in the SVG files, so that it can be looked for.
    with mpl.rc_context({"svg.fonttype": "none"}):
        command = "odefit compare --prey-column '<script>'"
        assert not write_folder(result, out, command=command, seed=7, figure_formats=["svg"])
    return out


def page_of(result):
    return render_report(result, [Analysis("", result, [], [])], command="c", seed=0, files=[])


def test_the_page_runs_from_the_answer_to_what_reproduces_it(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    titles = re.findall(r"<h2[^>]*>(.*?)</h2>", page)
    assert [title for title in titles if title != "Warnings"] == [
        "Ranking", "Figures", "Parameters", "Phase portrait", "Data", "Methods",
        "To reproduce this",
    ]  # fmt: skip
    assert page.index("ranks first") < page.index("<h2")
    saved = json.loads((folder / "compare.json").read_text())["fits"][0]["data"]
    ending = html.unescape(page[page.index("To reproduce this") :])
    facts = ["--prey-column '<script>'", "<dd>7<", np.__version__, odefit.__version__]
    assert all(fact in ending for fact in [*facts, odefit.Series.from_dict(saved).checksum()])


def test_awkward_names_stay_text_in_the_page_the_figures_and_the_tables(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert all(html.escape(name) in page for name in AWKWARD[:2])
    figure = (folder / "trajectory.svg").read_text(encoding="utf-8")
    assert all(f">{html.escape(name)}</text>" in figure for name in AWKWARD[:2])
    table = (folder / "residuals.csv").read_text(encoding="utf-8-sig")
    assert ",'=1+1," in table
    assert ",=" not in table


def test_the_page_asks_nothing_of_the_network(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#].*?)"', page)} == {"data:"}
    assert "url(" not in page


def chromium(*arguments, profile):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed, so the report was not opened in a browser")
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    flags = ["--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [program, *flags, f"--user-data-dir={profile}", *arguments]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


# The report allows no script, so it is measured from outside, in frames of two widths.
MEASURE = """<body><script>
const found = {};
for (const width of [360, 1200]) {
  const frame = Object.assign(document.createElement("iframe"), {width, srcdoc: PAGE});
  frame.onload = () => {
    const page = frame.contentDocument, root = page.documentElement;
    found[width] = {
      overflow: root.scrollWidth - root.clientWidth,
      images: [...page.images].map(image => image.naturalWidth > 0 && image.width > 250),
      scripts: page.scripts.length,
      names: ["<" + "script>", "$x^$"].every(name => page.body.innerText.includes(name)),
    };
    document.title = JSON.stringify(found);
  };
  document.body.append(frame);
}
</script>"""


def test_a_browser_shows_every_figure_and_fits_the_page_to_a_phone(folder, tmp_path):
    page = json.dumps((folder / "report.html").read_text(encoding="utf-8")).replace("<", r"\u003c")
    (tmp_path / "frames.html").write_text(MEASURE.replace("PAGE", page))
    dom = chromium("--dump-dom", (tmp_path / "frames.html").as_uri(), profile=tmp_path / "profile")
    found = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    figures = [True] * len(list(folder.glob("*.svg")))
    expected = {"overflow": 0, "images": figures, "scripts": 0, "names": True}
    assert found == {"360": expected, "1200": expected}


def test_a_browser_prints_it_on_a_few_pages(folder, tmp_path):
    printed, page = tmp_path / "report.pdf", (folder / "report.html").as_uri()
    chromium(f"--print-to-pdf={printed}", page, profile=tmp_path / "profile")
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", printed.read_bytes())) <= 9


def test_the_answer_gives_the_winner_its_weight_and_its_share_of_the_variation(ranked):
    text, best = " ".join(answer(ranked)), ranked.best
    assert text.startswith(f"{best.name} ranks first, with {best.weight:.0%}")
    share = float(re.search(r"accounts for ([\d.]+)%", text)[1])
    assert 0 <= 100 * best.r2 - share < 0.1
    gap = ranked["arditi-ginzburg"].delta_aicc
    assert f"with that dependence, arditi-ginzburg, lies {gap:.1f} behind" in text


@pytest.mark.parametrize(
    ("gap", "words"), [(1, "cannot tell"), (4, "lean towards"), (12, "favour an intake")]
)
def test_the_words_are_as_strong_as_the_evidence_for_interference(ranked, gap, words):
    first = replace(ranked["arditi-ginzburg"], delta_aicc=0.0)
    fits = first, replace(ranked["linear"], delta_aicc=gap)
    assert words in " ".join(answer(replace(ranked, fits=fits)))


def test_a_warning_that_undermines_the_answer_stands_beside_it(ranked):
    doubted = replace(ranked, warnings=(Notice("autocorrelated", "Use --noise process."),))
    page = page_of(doubted)
    assert page.index("provisional") < page.index("<h2") < page.index("Use --noise process.")
    assert not caution(replace(ranked, warnings=(Notice("same-model", ""),)))


def test_a_parameter_that_runs_off_is_named_in_the_answer():
    fit = odefit.fit("linear", odefit.dataset("osmar"), initial="first", intervals="wald")
    assert "K has no upper bound" in " ".join(answer(fit))
    assert ">no upper bound</td>" in page_of(fit)


def test_the_methods_state_the_equations_the_objective_and_the_search(ranked):
    paragraphs = methods(ranked)
    text = " ".join(paragraphs)
    search = ranked.best.search
    for fact in [
        "dN/dt = r·N − g·P", "a·N²/(1 + a·h·N²) (holling3)", "standard deviation", "AICc",
        "N0 and P0 were set to the first observation", f"{search.hits} of {search.starts}", "Wald",
    ]:  # fmt: skip
        assert fact in text
    assert [paper.split()[0] for paper in references(paragraphs)] == ["Piana", "Tyutyunov"]


def test_a_users_own_system_is_written_out_and_cites_no_paper():
    data = odefit.Series([0, 1, 2, 3, 4], {"x": [8.1, 3.9, 2.1, 0.9, 0.5]})
    fit = odefit.fit(odefit.System({"x": "-k*x"}), data, fix={"x0": 8}, starts=48)
    page = page_of(fit)
    assert all(fact in page for fact in ("dx/dt = −k·x", "constrained by x0 = 8"))
    assert not references(methods(fit))


def test_feeding_trials_are_described_by_their_likelihood():
    page = page_of(odefit.fit_trials(odefit.dataset("reedfrog"), ["linear", "holling2"]))
    assert all(fact in page for fact in ("Prey were not replaced", "binomial counts", "16 trials"))


def test_every_source_in_the_catalogue_has_a_reference():
    from odefit.models.catalogue import RESPONSES

    assert {entry.source.removeprefix("after ") for entry in RESPONSES.values()} == set(REFERENCES)


def test_the_answers_about_dynamics_agree_with_the_closed_forms():
    # N* = mu/(a(e − mu·h)) = 200, and the Hopf point lies at K = 2N* + 1/(a·h) = 600.
    assert "come to rest at N = 200, P = 10" in page_of(odefit.phase_plane(MODEL, VALUES))
    assert "At K = 600" in page_of(odefit.bifurcation(MODEL, VALUES, "K", (300, 900)))
    decay = odefit.simulate(odefit.System({"x": "-k*x"}), {"k": np.log(2), "x0": 8}, [0, 1, 3])
    assert "x goes from 8 to 1." in page_of(decay)


def test_trials_at_one_predator_density_get_no_verdict_on_interference():
    prey = np.array([1, 2, 4, 8, 16, 32, 64, 128.0])
    rate = prey / (1 + 0.1 * prey) * (1 + 0.02 * np.sin(prey))
    trials = odefit.Trials(prey=prey, rate=rate)
    said = " ".join(answer(odefit.fit_trials(trials, ["linear", "arditi-ginzburg"])))
    assert "arditi-ginzburg ranks first" in said
    assert "depends" not in said


def test_steps_that_mimic_interference_make_the_verdict_provisional():
    options = {"mortality": 0.8, "conversion": 0.1, "draws": 0, "null_draws": 0}
    assert "long steps" in caution(odefit.kdd("hare-lynx", "linear,hassell", **options))


def test_a_report_on_treatments_opens_with_whether_they_differ(tmp_path):
    rows = [
        f"{name},{n},{a * n * (1 + 0.02 * np.sin(n + a))}"
        for name, a in (("cold", 1), ("warm", 3))
        for n in range(1, 9)
    ]
    (path := tmp_path / "trials.csv").write_text("\n".join(["water,prey,rate", *rows]))
    batch = run_groups("feeding", {"data": str(path), "responses": ["linear"]}, by="water")
    assert answer(batch)[1].startswith("The groups differ")
