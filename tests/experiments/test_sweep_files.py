import gzip
from pathlib import Path

import numpy as np
import pytest

import crn_env
import policies
from crn_env.experiments import run_sweep


def keys(source):
    """A cell's file is named by its key."""
    return [(cell.coordinates, cell.path) for cell in run_sweep(source, "out", workers=1).cells]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("runs =", "rnus =", ["'rnus'", "Did you mean 'runs'"]),
        ("max_cycles", "max_cycle", ["[scenario]", "Did you mean 'max_cycles'"]),
        ("J = [1, 2]", "mis = [0.1]", ["[grid]", "Did you mean 'miss'"]),
        ("T_J =", "T_JJ =", ["cnj parameter 'T_JJ'", "Did you mean 'T_J'"]),
        ('"random"', '"randmo"', ["in su", "Did you mean 'random'"]),
        ("J = [1, 2]", "J = [1, 7]", ["cell J=7, jammer=uniform, su=random", "K=6"]),
        ("J = [1, 2]", "J = [1, 1]", ["cell J=1", "twice"]),
        ("J = [1, 2]", "J = []", ["J is empty"]),
        ("J = [1, 2]", "N = [1, 2]", ["N is set in two places"]),
        ("J = [1, 2]", "p = [0.1, 0.2]", ["list of lists"]),
        ("J = [1, 2]", "su.TC = [5]", ["su parameter 'TC'", "'T_C'"]),
        ("J = [1, 2]", "su.T_C = [5]", ["sets T_C, and so does the grid"]),
        ("J = [1, 2]", 'su = ["cdj"]', ["above any [table]"]),
        ("J = [1, 2]", "runs = 5", ["runs must stand above"]),
        ("J = [1, 2]", "miss = [0,1, 0,2]", ["miss"]),
        ("N = 3", "N = 3\nseed = 1", ["seed must stand above"]),
        ("N = 3", "N = [2, 3]", ["N has several values", "[grid]"]),
        ("N = 3", "N = 3\nn = 4", ["N twice"]),
        ("N = 3", "N = 3\nshuffle = True", ["line 10", "lower case"]),
        ("N = 3", "N = 3\nmiss = 0,1", ["no comma"]),
        ("seed = 3", "K = 3", ["K belongs under [scenario]"]),
        ("seed = 3", "format_version = 2", ["format version 2", "Upgrade"]),
        ("seed = 3", 'compare = "K"', ["compare 'K'"]),
        ("runs = 4", "runs = 0", ["runs must be"]),
        ('"uniform"', "\u201cuniform\u201d", ["straight quotes"]),
        ('"uniform"', '"cdj"', ["cdj plays the su side"]),
        ('"uniform"', '"nowhere.py:Mine"', ["no file", "nowhere.py"]),
        ('name = "cnj", ', "", ["needs a name"]),
        ("T_J = 50", 'opponent = "static"', ["opponent"]),
        ("su = [", "# [", ["needs policies"]),
        ("J = [1, 2]", f"miss = {[0] * 100}\nJ = {[0] * 100}", ["20,000 cells", "10,000"]),
    ],
)
def test_a_faulty_file_is_refused_before_any_work(small, crn, old, new, said):
    small.write_text(small.read_text().replace(old, new), encoding="utf-8")
    outcome = crn("sweep", small.name)
    assert outcome.exit_code == 2
    for words in ["small.toml", *said]:
        assert words in outcome.stderr
    assert list(Path().iterdir()) == [Path(small.name)]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: f"# Größe\n\n{text}".encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("[grid]\nJ", "[Grid]\nj").replace("T_C", "t_c").encode(),
        lambda text: text.replace("max_cycles = 600", "Max-Cycles = 6e2").encode(),
    ],
)
def test_a_file_reads_alike_however_it_was_saved(small, saved):
    clean = keys(small)
    small.write_bytes(saved(small.read_text()))
    assert keys(small) == clean


def test_a_title_in_a_legacy_code_page_is_not_guessed_at(small):
    small.write_bytes(small.read_text().replace("Small", "Größe").encode("cp1252"))
    with pytest.raises(crn_env.CrnError, match="Save it as UTF-8"):
        run_sweep(small, "out")


def test_paths_count_from_the_file_and_results_outlive_them(tmp_path, sitter, assert_same):
    project = tmp_path / "project"
    project.mkdir()
    sitter.rename(project / "sitter.py")
    np.save(project / "busy.npy", np.tile([[0, 1, 1], [0, 0, 1]], (50, 1)))
    (project / "s.toml").write_text(
        'su = ["sitter.py:Sitter", "sitter:Sitter"]\nruns = 2\n'
        "[scenario]\nN = 2\nJ = 0\nmax_cycles = 100\n"
        'occupancy = { name = "busy.npy", ones = "busy" }'
    )
    sweep = run_sweep(project / "s.toml", "out", workers=1)
    before = keys(project / "s.toml")
    moved = project.rename(tmp_path / "moved")
    assert keys(moved / "s.toml") == before
    for file in moved.iterdir():
        if file.is_file():
            file.unlink()
    assert sweep.result(su="sitter.py:Sitter").successes.tolist() == [150, 150]
    assert_same(sweep.result(su="sitter.py:Sitter"), sweep.result(su="sitter:Sitter"))


@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_the_grid_varies_parameters_of_those_that_have_them():
    grid = {"su.T_C": range(10, 30, 10), "occupancy": {"correlation": np.array([0.0, 0.5])}}
    scenario = {"occupancy": "markov", "max_cycles": 9}
    document = {"su": ["cdj", "random"], "scenario": scenario, "grid": grid}
    cells = run_sweep(document, "out", runs=1, workers=1).cells
    assert len(cells) == 8
    assert len({cell.path for cell in cells}) == 6
    for cell in cells:
        at, result = cell.coordinates, cell.load()
        assert result.scenario["occupancy"]["correlation"] == at["occupancy.correlation"]
        if at["su"] == "cdj":
            su, jammer = result.su["parameters"], result.jammer["parameters"]
            assert su["T_C"] == jammer["T_C"] == at["su.T_C"]


def test_scenarios_and_groups_multiply():
    sweep = run_sweep(
        {
            "su": [policies.CNJ(T_C=50), {"name": "cuj", "opponent": "static"}],
            "scenario": [{"K": 8, "N": 4, "J": 2}, {"K": 12, "N": 6, "J": 2}],
            "group": [{"label": "blind", "scenario": {"distinguishable": False}}, {"su": "cdj"}],
        },
        "out",
        runs=1,
        workers=1,
    )
    found = [
        (*cell.coordinates.values(), result.jammer["name"], result.scenario["distinguishable"])
        for cell in sweep.cells
        for result in [cell.load()]
    ]
    assert found == [
        (scenario, *rest)
        for scenario in ("K=8, N=4", "K=12, N=6")
        for rest in (
            ("blind", "cnj (T_C=50)", "coordinated", False),
            ("blind", "cuj", "static", False),
            ("group 2", "cdj", "coordinated", True),
        )
    ]


def test_check_lists_the_cells_and_plays_none(small, crn):
    outcome = crn("sweep", small, "--check")
    assert len(outcome.stdout.splitlines()) == 4
    assert "9,600 slots" in outcome.stderr
    assert not Path("small-results").exists()
