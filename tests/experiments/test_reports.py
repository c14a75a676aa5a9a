import base64
import html
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import crn_env
from crn_env.experiments import run_sweep, write_report
from crn_env.experiments.sweeps import figures
from crn_env.experiments.sweeps.panels import panels_of
from crn_env.reporting.page import Drawing, Section, write_page

AWKWARD = r"_<script>$\nope{$ & co"


def test_a_page_holds_its_figures_and_keeps_text_as_text(small, crn):
    text = small.read_text().replace('"Small"', f"'{AWKWARD}'").replace("[1, 2]", "[2]")
    small.write_text(text.replace('"random"', f"{{name = 'oracle', label = '{AWKWARD}'}}"))
    sweep = run_sweep(small, "out", workers=1)
    assert crn("report", "out", "--reference", "cnj (T_C=200, T_J=50)").exit_code == 0
    page = Path("out/report.html").read_text(encoding="utf-8")

    assert "<script" not in page
    assert f"{AWKWARD} (told p, N, J, coordinated)" in html.unescape(page)
    assert set(re.findall(r'(?:src|href)="(data:|#|.)', page)) <= {"data:", "#"}
    held = [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)', page)]
    saved = sorted(Path("out/figures").glob("*.png"))
    assert held == [path.read_bytes() for path in saved]
    assert [path.with_suffix(".pdf").read_bytes()[:4] for path in saved] == [b"%PDF"] * 2

    oracle, cnj = (cell.load().successes for cell in sweep.cells)
    low, high = stats.ttest_rel(oracle, cnj).confidence_interval()
    assert f"{(low + high) / 2:+.0f} ± {(high - low) / 2:.0f}" in page
    assert f"{crn_env.game_value(K=6, N=3, J=2):.3f}" in page
    assert "--overwrite" in crn("report", "out").stderr


def test_figures_show_the_results_phases_and_yardsticks(small):
    sweep = run_sweep(small, "out", workers=1)
    panel = panels_of(sweep, "su")[1]
    regret, throughput = figures.curves(panel, "").axes
    curves = [line for line in regret.lines if len(line.get_xdata()) > 2]
    for line, cell in zip(curves, panel.cells, strict=True):
        assert line.get_ydata()[-1] == pytest.approx(cell.load().regret.mean())
    assert len({line.get_linestyle() for line in curves}) == 2
    assert [line.get_xdata()[0] for line in regret.lines if line not in curves] == [200, 250, 300]
    yardsticks = (crn_env.paper_optimum, crn_env.best_response, crn_env.game_value)
    coordinated = panel.cells[0].load().scenario["coordinated"]
    np.testing.assert_allclose(
        [line.get_ydata()[0] for line in throughput.lines[-3:]],
        [yardstick(K=6, N=3, J=2, coordinated=coordinated) for yardstick in yardsticks],
        atol=1e-6,
    )

    [along_J] = panels_of(sweep, "su", "J")
    drawn = figures.trends(along_J, "").axes[0].lines[0].get_ydata()
    means = [sweep.result(su="random", J=J).tail_throughput.mean() for J in (1, 2)]
    np.testing.assert_allclose(np.array(drawn, float), means)


def test_an_unfinished_sweep_of_single_runs_is_reported_as_such(small):
    sweep = run_sweep(small, "out", runs=1, workers=1)
    for cell in sweep.cells[1:]:
        cell.path.unlink()
    with pytest.warns(UserWarning, match="3 of 4 cells"):
        page = write_report("out").read_text(encoding="utf-8")
    assert "Incomplete: 3 cells" in page
    assert ">nan" not in page and "± nan" not in page


def test_a_page_removes_only_the_figures_of_the_page_that_it_replaces():
    def names_after_drawing(name):
        drawing = Drawing(lambda *_: Figure(figsize=(1, 1)), None, "", name)
        write_page(Path("paper"), "", [], [Section("", drawings=[drawing])], 1)
        return {path.name for path in Path("paper/figures").iterdir()}

    mine = {"mine.png", "01-testbed.pdf", "2024-survey.png"}
    Path("paper/figures").mkdir(parents=True)
    for name in mine:
        Path("paper/figures", name).touch()
    assert names_after_drawing("old one") == mine | {"01-old-one.png", "01-old-one.pdf"}
    assert names_after_drawing("new") == mine | {"01-new.png", "01-new.pdf"}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["."], "Name one of out"),
        (["nowhere"], "no sweep results"),
        (["out", "--compare", "K"], "Choices: J, jammer, su"),
        (["out", "--reference", "randmo"], "Did you mean 'random'"),
    ],
)
def test_a_faulty_request_is_refused(small, crn, words, said):
    run_sweep(small, "out", workers=1)
    outcome = crn("report", *words)
    assert outcome.exit_code == 2
    assert said in outcome.stderr


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, crn_env.experiments, crn_env.cli.tournament, crn_env.cli.reproduce;"
        "assert not {'matplotlib', 'distributed', 'torch'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
