import csv
import html
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import crn_env
from crn_env.experiments import load_sweep, run_sweep, write_report
from crn_env.experiments.sweeps import figures
from crn_env.experiments.sweeps.panels import panels_of
from crn_env.reporting.plots import save_figure

pytestmark = pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")

TINY = {"K": 8, "N": 2, "J": 1, "max_cycles": 200}
AWKWARD = r"[1] a_b & 5% $x^2$ #{} ~ \input <c>"


def played(su, **more):
    return run_sweep({"su": su, "scenario": TINY, "runs": 3, **more}, "out", workers=1)


def table_rows(page, caption):
    table = html.unescape(page).partition(caption)[2].partition("</table>")[0]
    rows = re.findall("<tr>(<td.*)</tr>", table)
    return [re.findall("<td[^>]*>(.*?)</td>", row) for row in rows]


def legend_of(axes):
    return axes.get_legend_handles_labels()[1]


def test_sus_that_met_different_jammers_are_not_subtracted():
    sweep = played(["cdj", "random", "musical-chairs", "cuj"])
    page = write_report(sweep, figures=0).read_text(encoding="utf-8")
    rows = table_rows(page, "Paired differences from cdj vs coordinated (T_C=5000)")
    difference = sweep.result(su="random").successes - sweep.result(su="cdj").successes
    assert rows[0][1].startswith(f"{difference.mean():+.0f} ±")
    assert rows[1:] == [
        ["musical-chairs vs coordinated (T_C=3000)", "-", "-", "-"],
        ["cuj vs uncoordinated", "-", "-", "-"],
    ]
    [panel] = panels_of(sweep, "su")
    assert len(figures.measures(panel, "").axes[2].containers) == 2
    assert "cuj vs uncoordinated" in legend_of(figures.curves(panel, "").axes[0])


def test_jammers_are_subtracted_on_request_and_it_is_said():
    sweep = played("random", jammer=["static", "uniform"])
    page = write_report(sweep, figures=0).read_text(encoding="utf-8")
    [row] = table_rows(page, "Paired differences from against static (told p)")
    assert "±" in row[1]
    assert "The jammer differs between these rows" in page


def test_the_terminal_the_notebook_and_the_csv_show_the_jammer_as_played(crn):
    Path("s.toml").write_text(
        'su = ["musical-chairs", "random"]\nruns = 2\n'
        "[[scenario]]\nlabel = 'a'\nmax_cycles = 9\n"
        "[[scenario]]\nlabel = 'b'\nmax_cycles = 9\nmiss = 0.5\n"
    )
    printed = crn("sweep", "s.toml", "--workers", 1, "--csv", "runs.csv").stdout
    for shown in (printed, load_sweep("s-results")._repr_html_()):
        assert "coordinated (T_C=3000)" in shown and "coordinated (T_C=13000)" in shown
    rows = csv.DictReader(Path("runs.csv").read_text().splitlines())
    assert {(r["scenario"], r["su"], r["jammer.T_C"], r["miss"]) for r in rows} == {
        (scenario, su, T_C, miss)
        for scenario, miss in (("a", "0.0"), ("b", "0.5"))
        for su, T_C in (("musical-chairs", "3000"), ("random", "13000"))
    }


def test_two_files_of_one_name_are_two_lines(sitter):
    paths = [Path(folder, "p.py").absolute() for folder in "ab"]
    for path in paths:
        path.parent.mkdir()
        shutil.copy(sitter, path)
    sweep = played([f"{path}:Sitter" for path in paths], grid={"miss": [0, 0.5]})
    [panel] = panels_of(sweep, "su", "miss")
    labels = [x for x in legend_of(figures.trends(panel, "").axes[0]) if x != "game value"]
    assert labels == ["a/p.py:Sitter (told index)", "b/p.py:Sitter (told index)"]
    assert str(Path.cwd()) not in write_report(sweep, figures=0).read_text(encoding="utf-8")


def test_an_escape_in_a_label_reaches_no_terminal_or_file(crn):
    Path("s.toml").write_text(
        'su = {name = "random", label = "a\\u001b[2J"}\nruns = 2\n[scenario]\nmax_cycles = 9\n'
    )
    shown = [crn("sweep", "s.toml", "--check").stdout]
    shown.append(crn("sweep", "s.toml", "--workers", 1, "--csv", "a.csv").stdout)
    crn("report", "s-results", "--figures", 0)
    crn("report", "s-results", "--plot", "a.svg")
    shown += [Path(name).read_text() for name in ("a.csv", "a.svg", "s-results/report.html")]
    assert all("\x1b" not in text and r"a\x1b[2J" in text for text in shown)


def test_a_letter_gets_a_font_that_has_it_or_one_warning():
    figure = Figure()
    text = figure.text(0, 0, "\N{MATHEMATICAL SCRIPT CAPITAL A}")  # only in Matplotlib's STIX fonts
    with warnings.catch_warnings(action="error"):
        save_figure(figure, "a.png", overwrite=False)
        figure.savefig("b.png")
    assert len(text.get_fontfamily()) == 2
    sweep = played({"name": "random", "label": "\N{TANGUT COMPONENT-001}\N{TANGUT COMPONENT-002}"})
    with pytest.warns(UserWarning) as caught:
        write_report(sweep)
    assert ["No font" in str(warning.message) for warning in caught] == [True]


def test_a_report_runs_nothing_from_the_results_folder(small, crn, monkeypatch):
    run_sweep(small, "out", workers=1)
    monkeypatch.chdir("out")
    monkeypatch.setattr("crn_env.reporting.page._FIGURES_WORTH_WORKERS", 0)
    for module in ("joblib", "numpy", "matplotlib"):
        Path(f"{module}.py").write_text("open('ran', 'w')")
    assert crn("report", ".", "--workers", 2, "--figures", 1).exit_code == 0
    assert not Path("ran").exists()


def test_a_large_sweep_gets_every_table_and_some_trends_of_each_axis():
    sweep = played("random", grid={"miss": [0, 0.1, 0.2], "false_alarm": [0, 0.1]})
    page = write_report(sweep, compare="su", figures=4, workers=1).read_text(encoding="utf-8")
    names = [path.stem.split("-")[1:3] for path in sorted(Path("out/figures").glob("*.png"))]
    assert names == [
        ["trend", "miss"],
        ["trend", "false"],
        ["curves", "miss"],
        ["measures", "miss"],
    ]
    assert page.count("Means with 95% intervals") == 6
    assert "--figures 17" in page


def test_a_page_shows_the_parts_of_a_team_and_what_a_jammer_uses():
    team = crn_env.MixedTeam([("random", 1), ("oracle", 1)])
    sweep = played(["random", {"name": team, "label": "team"}], jammer="listener")
    page = write_report(sweep, figures=0).read_text(encoding="utf-8")
    each = sweep.result(su="team").su_successes
    rows = table_rows(page, "Each part of a mixed team")
    assert [(row[1], row[3].split()[0]) for row in rows] == [
        ("random", f"{each[:, 0].mean():.0f}"),
        ("oracle", f"{each[:, 1].mean():.0f}"),
    ]
    assert "listener (uses spectrum" in page
    exported = [row["successes of oracle"] for row in sweep.rows()]
    np.testing.assert_array_equal(exported, [np.nan] * 3 + each[:, 1].tolist())


@pytest.mark.parametrize(
    ("scenario", "shown", "hidden"),
    [
        (TINY, ["game value", 'as "informed" does'], ["known answer", "return"]),
        ({**TINY, "false_alarm": 0.2}, [], ["game value", "best response"]),
        ({"problem": "bandits"}, ["known answer", ">3.900<", ">return<"], ["game value", "paper"]),
    ],
)
def test_a_page_has_only_the_yardsticks_that_are_true(scenario, shown, hidden):
    sweep = played("random", scenario=scenario | {"max_cycles": 50})
    page = html.unescape(write_report(sweep, figures=0).read_text(encoding="utf-8"))
    [panel] = panels_of(sweep, "su")
    drawn = " ".join(legend_of(figures.curves(panel, "").axes[1]))
    assert [text for text in shown + hidden if text in page + drawn] == shown


def test_a_plot_shows_means_and_students_intervals(small):
    sweep = run_sweep(small, "out", workers=1)
    axes = sweep.plot("regret", ax=(given := Figure().subplots()))
    assert axes is given and axes.get_xlabel() == "jammers, J"
    assert legend_of(axes) == ["random", "cnj (T_C=200, T_J=50)"]
    [bars] = axes.containers[0].lines[2]
    for J, bar in zip((1, 2), bars.get_segments(), strict=True):
        low, high = stats.ttest_1samp(
            sweep.result(su="random", J=J).regret, 0
        ).confidence_interval()
        np.testing.assert_allclose(bar, [[J, low], [J, high]])

    matplotlib.use("agg")
    result = sweep.result(su="random", J=2)
    by_su = sweep.select(J=2).plot()
    assert by_su.figure.get_figwidth() < 3.5
    assert by_su.lines[0].get_ydata()[0] == pytest.approx(result.successes.mean() / 600)
    by_slot = sweep.select(J="2", su="random").plot("jammed", x="slot")
    assert by_slot.lines[0].get_ydata()[-1] == result.jammed.mean()
    matplotlib.pyplot.close("all")


def test_a_plot_names_a_jammer_that_changes_along_a_line():
    document = {"su": ["musical-chairs", "random"], "scenario": {"N": 2, "max_cycles": 9}}
    sweep = run_sweep(document | {"grid": {"K": [8, 9]}}, "out", runs=2, workers=1)
    assert legend_of(sweep.plot(ax=Figure().subplots())) == [
        "musical-chairs vs coordinated (T_C=3000)",
        "random vs coordinated (T_C=5000/6000)",
    ]


def test_the_files_for_a_paper(crn):
    sweep = played([{"name": "random", "label": AWKWARD}, "oracle"], jammer="static")
    words = "report out --plot a.pdf --latex a.tex --csv a.csv --measure regret,fairness"
    assert crn(*words.split()).exit_code == 0
    assert not Path("out/report.html").exists()
    assert b"/FontFile2" in Path("a.pdf").read_bytes()
    regret = sweep.result(su="oracle").regret
    low, high = stats.ttest_1samp(regret, 0).confidence_interval()
    assert rf"${regret.mean():.0f} \pm {(high - low) / 2:.0f}$" in Path("a.tex").read_text()
    _, row = csv.DictReader(Path("a.csv").read_text().splitlines())
    assert float(row["regret"]) + float(row["regret_margin"]) == pytest.approx(high)
    assert "--overwrite" in crn(*words.split()).stderr


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="no LaTeX")
def test_latex_prints_a_label_as_it_is():
    table = played(["oracle", {"name": "random", "label": AWKWARD}]).to_latex("regret")
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("a.tex").write_text(f"{preamble}\n{table}\\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], check=True, capture_output=True)
    printed = subprocess.run(["pdftotext", "a.pdf", "-"], capture_output=True, text=True).stdout
    assert all(part in printed for part in ("[1]", "& 5%", "#{}", r"\input <c>"))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--plot a.pdf --measure regert", "Did you mean 'regret'"),
        ("--plot a.pdf -x K", "Unknown x axis"),
        ("--plot a.pdf -x slot --measure fairness", "Unknown measure by slot"),
        ("--plot a.doc", "Unknown plot format"),
        ("--plot a.pdf --width 0", "width"),
        ("--measure regret", "--measure needs --plot FILE or --latex FILE"),
        ("--csv a.csv --compare J", "shapes the page"),
        ("--csv a --latex a", "the same file"),
        ("--only J=7", "Choices: 1, 2"),
        ("--only J", "as in --only J=4"),
    ],
)
def test_a_faulty_request_for_a_paper_is_refused(small, crn, words, said):
    run_sweep(small, "out", workers=1)
    outcome = crn("report", "out", *words.split())
    assert outcome.exit_code == 2
    assert said in outcome.stderr
