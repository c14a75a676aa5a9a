"""Tables, captions and legends say what a reader needs, and nothing twice."""

import re
import shutil

import pytest
from matplotlib.figure import Figure

import crn_env
from crn_env.experiments import run_sweep, run_tournament
from crn_env.reporting.labels import short_names

pytestmark = pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")

TINY = {"K": 6, "N": 2, "J": 1, "max_cycles": 60}
TINY_FLAGS = "-K 6 -N 2 --max-cycles 60 --runs 2"


def played(su, jammer=None, **scenario):
    return crn_env.evaluate(su, jammer, runs=2, **TINY | scenario)


def row_of(result):
    """By heading, as a notebook shows it."""
    headings, cells = (
        re.findall(f"<{tag} .*?>(.*?)<", result._repr_html_()) for tag in ("th", "td")
    )
    return dict(zip(headings, cells, strict=True))


def test_a_notebooks_class_is_shown_by_its_own_name():
    scope = {"__name__": "__main__"}
    exec("class Greedy:\n def __init__(self, N): pass\n def act(self, outcome): return 0", scope)
    result = played(scope["Greedy"], "static")
    assert result.su["name"] == "__main__:Greedy"
    assert row_of(result)["SU"] == "Greedy"
    assert "Greedy is told N." in result._repr_html_()
    assert "__main__" not in result._repr_html_()


def test_namesakes_from_a_notebook_stay_apart():
    names = ["__main__:random", "random", "__main__:f.<locals>.A", "__main__:A"]
    assert list(short_names(names).values()) == names


def test_results_whose_folder_is_gone_say_so(bad_input):
    tournament = run_tournament("gone", ["random"], ["static"], runs=2, workers=1, **TINY)
    shutil.rmtree("gone")
    sweep = tournament.sweep
    for use in (tournament._repr_html_, sweep.to_latex, sweep.result, lambda: list(sweep.rows())):
        with bad_input(match=r"missing from .*gone.* again"):
            use()


def test_rows_that_met_different_jammers_get_a_note(crn):
    def noted(flags):
        done = crn(f"run {flags} {TINY_FLAGS} -J 1")
        assert done.exit_code == 0
        return "different jammers" in done.stdout

    assert noted("--su cdj,oracle")
    assert not noted("--su random,oracle --jammer static")
    assert not noted("--su random,oracle --jammer static,uniform")


def test_no_note_speaks_of_jammers_where_there_are_none(crn):
    notes = crn(f"run --su random,oracle {TINY_FLAGS} -J 0").stdout.rpartition("\n\n")[2]
    assert "oracle is told" in notes and "Regret is measured" in notes
    assert "jammer" not in notes


def test_a_known_answer_has_a_column_in_its_unit():
    result = crn_env.evaluate("whittle", problem="gilbert-elliott", runs=2, max_cycles=100)
    row = row_of(result)
    assert row["successes/slot"].startswith(f"{result.successes.mean() / 100:.3f}")
    assert "return" not in row  # it would repeat the successes
    assert "shared state" not in result._repr_html_()


def test_a_policy_that_lacks_a_parameter_is_drawn_once(sitter, crn):
    document = {
        "su": [{"name": "sitter.py:Sitter", "label": "ours"}, "random"],
        "jammer": "static",
        "scenario": {"K": 6, "N": 2, "max_cycles": 60},
        "grid": {"J": [1, 2], "su.shift": [0, 1]},
    }
    sweep = run_sweep(document, "out", runs=2, workers=1)

    def drawn(sweep, x):
        axes = sweep.plot(x=x, ax=Figure().subplots())
        points = [len(bars.lines[0].get_xdata()) for bars in axes.containers]
        return dict(zip(axes.get_legend_handles_labels()[1], points, strict=True))

    ours = "ours (told index)"
    assert drawn(sweep, "J") == {f"su.shift=0, {ours}": 2, f"su.shift=1, {ours}": 2, "random": 2}
    assert drawn(sweep.select(J=1), "su.shift") == {ours: 2, "random": 2}

    assert "K=6, N=2, max_cycles=60, J=1" in sweep.select(J=1).to_latex().splitlines()[0]
    assert "K=6, N=2, max_cycles=60, against" in crn("report", "out", "--plot", "a.png").stdout
