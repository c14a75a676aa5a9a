"""A command gives back its own results, under names that tell them apart."""

import errno
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import crn_env
from crn_env.experiments import load_sweep, run_sweep

# An SU on channel 0 succeeds in every slot, unless the jammer is there.
SURE = {"K": 3, "N": 1, "J": 1, "p": [0, 1, 1], "max_cycles": 10}


def sitting_on(channel):
    class Sitter:
        def __init__(self, held=None):
            pass

        def act(self, outcome):
            return channel

    return Sitter


def swept(su, jammer=None, **options):
    sweep = {"su": su, "runs": 2, "scenario": SURE} | ({"jammer": jammer} if jammer else {})
    return run_sweep(sweep, "out", **{"workers": 1} | options)


def test_only_a_sweep_that_leaves_cells_behind_warns():
    first, second = ({"name": sitting_on(c), "label": f"on {c}"} for c in (0, 1))
    with warnings.catch_warnings(action="error"):
        swept(first, sitting_on(2))
        swept(first | {"label": "renamed"}, sitting_on(2))
        assert load_sweep("out").axes["su"] == ["renamed"]
        assert not list(Path("out").glob("sweep-*"))
        swept([first, second], sitting_on(2))
    with pytest.warns(UserWarning, match="sweep-2.json lists the old cells"):
        swept(second, sitting_on(2))
    assert load_sweep("out/sweep-2.json").axes["su"] == ["on 0", "on 1"]


def test_a_sweep_returns_its_own_cells_though_another_ran_in_its_folder_meanwhile():
    sides = sitting_on(0), sitting_on(1)
    with pytest.warns(UserWarning, match="lists the old cells"):
        sweep = swept(*sides, seed=1, progress=lambda _: swept(*sides, seed=2))
    assert sweep.seed == sweep.result().seed == 1


@pytest.mark.parametrize(
    ("opponents", "names"),
    [
        ([sitting_on(0), sitting_on(1), sitting_on(0)], ["Sitter #1", "Sitter #2", "Sitter #1"]),
        ([{"name": sitting_on(c), "label": f"on {c}"} for c in (0, 1)], ["on 0", "on 1"]),
        ([sitting_on(0), sitting_on(0)], [None, None]),
    ],
)
def test_two_opponents_with_one_name_are_told_apart(opponents, names):
    sus = [
        {"name": sitting_on(0), "label": f"su {n}", "opponent": o} for n, o in enumerate(opponents)
    ]
    sweep = swept(sus)
    assert [cell.coordinates.get("jammer") for cell in sweep.cells] == names
    assert ("against" in sweep.to_latex().splitlines()[0]) == (names[0] is None)


def test_one_jammer_keeps_one_name_on_any_worker():
    sus = [{"name": sitting_on(c), "label": f"on {c}"} for c in (0, 1)]
    sweep = swept(sus, {"name": sitting_on(2), "held": lambda: 0, "label": "far"}, workers=2)
    assert sweep.to_latex().splitlines()[0].endswith("against far")


def test_a_policy_that_looks_up_its_globals_gives_the_same_numbers_on_workers():
    scope = {"__name__": "__main__", "CHANNEL": 0}
    exec("class Mine:\n def act(self, outcome): return globals().get('CHANNEL', 1)", scope)
    with pytest.warns(UserWarning, match="uses globals.*played in this process"):
        result = crn_env.evaluate(scope["Mine"], sitting_on(2), runs=2, workers=2, **SURE)
    assert result.successes.tolist() == [10, 10]


def test_a_parameter_may_compare_item_by_item():
    class Table:  # as a pandas one does
        def __ne__(self, other):
            return np.eye(2)

    su = crn_env.make_policy(sitting_on(0), held=Table())
    assert swept(su, sitting_on(1)).result().successes.tolist() == [10, 10]


def test_a_parameter_that_the_grid_gives_twice_is_refused(bad_input):
    with bad_input(match=r"su\.T_C twice"):
        run_sweep({"su": "cnj", "grid": {"su.T_C": [100], "su": {"t_c": [200]}}}, "out")


def test_rows_with_the_same_names_are_pointed_out(crn):
    Path("nets.py").write_text(
        "import crn_env\n"
        "a, b = (crn_env.ObservationPolicy(lambda rows: rows[:, :3]) for _ in range(2))\n"
    )

    def printed(sus):
        done = crn(f"run --su {sus} --jammer static -K 3 -N 1 -J 1 --max-cycles 10 --runs 1")
        assert done.exit_code == 0
        return done.stdout

    assert "same names" in printed("nets.py:a,nets.py:b")
    assert "same names" not in printed("nets.py:a")


def test_the_table_is_shown_though_the_json_cannot_be_written(crn, sitter, monkeypatch):
    def full_disk(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    sides = "--su", "sitter.py:Sitter", "--jammer", "sitter.py:Sitter"
    done = crn("run", *sides, "--max-cycles", 10, "--runs", 1, "--json", "out.json")
    assert done.exit_code
    assert "fairness" in done.output
