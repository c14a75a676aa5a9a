"""A user's code, spread over several files, on worker processes."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import crn_env

# One SU succeeds in every slot on channel 0, and never on channel 1.
SURE = {"K": 2, "N": 1, "J": 0, "p": [0, 1], "max_cycles": 10, "runs": 4}

POLICY = """\
import functools
import {helper}

@functools.cache
def channel():
    return {helper}.pick()

class Mine:
    def act(self, outcome):
        return channel()
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_policy(folder, channel, helper="neighbour", name="spread"):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, f"{name}.py").write_text(POLICY.format(helper=helper))
    Path(folder, f"{helper}.py").write_text(f"CHANNEL = {channel}\ndef pick(): return CHANNEL\n")


def successes(su, workers=2):
    return crn_env.evaluate(su, "uniform", workers=workers, **SURE).successes.tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("reference", ["spread.py:Mine", "spread:Mine"])
def test_a_policy_imports_its_neighbour_and_an_edit_is_noticed(reference, workers):
    write_policy(".", 0)
    assert successes(reference, workers) == [10] * 4
    write_policy(".", 1)
    assert successes(reference, workers) == [0] * 4


def test_two_folders_keep_their_own_neighbours():
    write_policy("a", 0)
    write_policy("b", 1)
    a, b = (crn_env.make_policy(f"{folder}/spread.py:Mine") for folder in "ab")
    assert (successes(a), successes(b)) == ([10] * 4, [0] * 4)


def test_workers_play_a_module_as_it_is_loaded_here(tmp_path, monkeypatch):
    write_policy(".", 0, helper="loaded_helper", name="loaded")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("loaded")
    assert successes(module.Mine) == [10] * 4
    module.loaded_helper.CHANNEL = 1
    assert successes(module.Mine) == [0] * 4


def test_a_policy_that_cannot_be_sent_is_played_here():
    zeros = (0 for _ in range(100))

    class Mine:
        def act(self, outcome):
            return next(zeros)

    with pytest.warns(UserWarning, match="cannot be sent to workers.*generator"):
        assert successes(Mine) == [10] * 4


@pytest.mark.parametrize("workers", [1, 2])
def test_finished_runs_outlive_any_error(workers):
    keys, fatal = [], []

    class Fails:
        def __init__(self, key):
            keys.append(key)
            if key in fatal:
                raise KeyError("the user's own fault")

        def act(self, outcome):
            return 0

    scenario = SURE | {"runs": 9}  # three batches, so one has finished when the last begins
    crn_env.evaluate(Fails, **scenario)
    fatal.append(keys[-1])
    with pytest.raises(KeyError, match="own fault") as raised:
        crn_env.evaluate(Fails, workers=workers, **scenario)
    partial = raised.value.partial_result
    assert partial.runs.tolist() in ([0, 1, 2, 3], [4, 5, 6, 7], list(range(8)))
    assert set(partial.successes) == {10}


def test_starting_workers_runs_nothing_in_the_working_folder(tmp_path):
    Path("results").mkdir()
    for name in ("joblib", "multiprocessing", "numpy", "pickle", "signal"):
        Path("results", f"{name}.py").write_text("open('ran', 'w')")
    Path("main.py").write_text(
        "import crn_env\n"
        "game = dict(p=[0], N=1, J=0, max_cycles=7)\n"
        "print(crn_env.evaluate('random', runs=3, workers=2, **game).successes.tolist())\n"
    )
    command = [sys.executable, tmp_path / "main.py"]
    outcome = subprocess.run(command, cwd="results", capture_output=True, text=True)
    assert outcome.stdout == "[7, 7, 7]\n", outcome.stderr
    assert not outcome.stderr  # such as a warning that no worker was used
    assert not Path("results/ran").exists()
