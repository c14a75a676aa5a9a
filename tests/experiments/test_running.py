import dataclasses
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import crn_env
import policies
from crn_env.experiments import load_sweep, run_sweep

CRN = [sys.executable, "-m", "crn_env"]
TINY = {"K": 4, "N": 2, "J": 0, "max_cycles": 50}
TRACE = {"name": "busy.npy", "ones": "busy"}

pytestmark = pytest.mark.filterwarnings("ignore:The sweep, or something it depends on")


def slots_played(sweep, folder="out", **options):
    counts = []
    run_sweep(sweep, folder, workers=1, progress=counts.append, **options)
    return sum(counts)


def test_a_cell_is_what_evaluate_gives(small, assert_same):
    run_sweep(small, "out", workers=1)
    direct = crn_env.evaluate(
        policies.CNJ(T_C=200, T_J=50), "uniform", K=6, N=3, J=2, max_cycles=600, runs=4, seed=3
    )
    assert_same(load_sweep("out").result(su="cnj (T_C=200, T_J=50)", J=2), direct)


def test_workers_change_no_number(small, sitter, assert_same):
    small.write_text(small.read_text().replace('"random"', '"sitter.py:Sitter"'))
    counts = []
    spread = run_sweep(small, "two", workers=2, progress=counts.append)
    assert_same(spread, run_sweep(small, "one", workers=1))
    assert sum(counts) == 4 * 4 * 600


def test_policies_face_the_same_primary_users(sitter):
    """SUs that never move succeed just when their channels are idle."""
    sus = ["sitter.py:Sitter", {"name": "sitter.py:Sitter", "epoch": 7}]
    sweep = run_sweep({"su": sus, "runs": 5, "scenario": TINY}, "out", workers=1)
    first, second = (cell.load().curves["successes"] for cell in sweep.cells)
    np.testing.assert_array_equal(first, second)
    assert len(np.unique(first, axis=0)) == 5


def test_only_what_changed_is_played_again(small):
    cell = 4 * 600
    assert slots_played(small) == 4 * cell
    assert slots_played(small) == 0
    small.write_text(small.read_text().replace("T_C = 200", "T_C = 100"))
    with pytest.warns(UserWarning, match="sweep-1.json"):
        assert slots_played(small) == 2 * cell
    assert load_sweep("out").cells[1].load().su["parameters"]["T_C"] == 100
    assert load_sweep("out/sweep-1.json").cells[1].load().su["parameters"]["T_C"] == 200
    assert slots_played(small, seed=4) == 4 * cell
    assert slots_played(small, runs=2) == 2 * cell


def test_an_edited_policy_or_trace_is_played_again(sitter):
    scenario = {"N": 1, "J": 0, "max_cycles": 10, "occupancy": TRACE}
    sweep = {"su": "sitter.py:Sitter", "runs": 1, "scenario": scenario}

    def successes(trace):
        np.save("busy.npy", trace)
        return run_sweep(sweep, "out", workers=1).result().successes[0]

    trace = np.array([[0, 1]] * 10 + [[1, 0]] * 10)
    assert successes(trace) == 10
    assert successes(trace[::-1]) == 0  # with the same busy rates
    sitter.write_text(sitter.read_text().replace("index + shift", "1"))
    assert successes(trace[::-1]) == 10


def test_an_edited_compiled_policy_is_played_again():
    source = (
        "from crn_env.compiler import step\n"
        "from baselines import Random\n"
        "@step\ndef sit(me, outcome):\n    return {}\n"
        "class Mine(Random):\n    kernel = sit\n"
    )
    sweep = {"su": "mine.py:Mine", "runs": 1, "scenario": {**TINY, "K": 2, "N": 1, "p": [0, 1]}}
    for channel, successes in enumerate([50, 0]):
        Path("mine.py").write_text(source.format(channel))
        assert run_sweep(sweep, "out", workers=1).result().successes[0] == successes


def test_a_trace_replaced_during_a_sweep_is_not_stored_under_the_old_key():
    np.save("busy.npy", np.zeros((10, 2), bool))
    scenario = {"N": 1, "J": 0, "max_cycles": 10, "occupancy": TRACE}
    sweep = {"su": ["random", "selfish-thompson"], "runs": 1, "scenario": scenario}
    with pytest.raises(crn_env.CrnError, match="changed since the sweep began"):
        run_sweep(sweep, "out", workers=1, progress=lambda _: np.save("busy.npy", np.ones((12, 2))))


def test_a_policy_that_fails_costs_only_its_own_cell(sitter):
    sitter.write_text(sitter.read_text().replace("index + shift", "index // shift"))
    sweep = {"su": "sitter.py:Sitter", "scenario": TINY, "grid": {"su.shift": [0, 1]}, "runs": 2}
    with pytest.raises(crn_env.CrnError, match=r"(?s)1 of 2 cells.*su.shift=0.*sitter.py.*ZeroDiv"):
        run_sweep(sweep, "out", workers=1)
    with pytest.warns(UserWarning, match="1 of 2 cells are left out"):
        stored = load_sweep("out")
    assert stored.axes["su.shift"] == [1]
    with pytest.raises(crn_env.CrnError, match="unfinished"):
        stored.result(**{"su.shift": 0})


def test_a_live_radio_is_swept_by_one_process():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Live(crn_env.Bernoulli):
        live = True

    sweep = {"su": "random", "scenario": {**TINY, "p": [0.5] * 4, "occupancy": Live()}}
    for options in ({"workers": 2}, {"scheduler": object()}):
        with pytest.raises(crn_env.CrnError, match="one run at a time"):
            run_sweep(sweep, "out", **options)
    assert run_sweep(sweep, "out").result().runs.size == 1


ENDLESS = """
import os, pathlib, time

class Endless:
    def act(self, outcome):
        pathlib.Path(f"playing-{os.getpid()}").touch()
        time.sleep(600)
"""


@pytest.mark.parametrize(
    ("words", "stop"),
    [("sweep endless.toml", "terminate"), ("run --su endless.py:Endless", "kill")],
)
def test_workers_end_with_their_command(words, stop):
    Path("endless.py").write_text(ENDLESS)
    Path("endless.toml").write_text('su = "endless.py:Endless"')
    command = [*CRN, *words.split(), "--workers", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while len(playing := list(Path().glob("playing-*"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        getattr(process, stop)()
        try:
            process.communicate(timeout=60)  # the pipe stays open for as long as a worker lives
        except subprocess.TimeoutExpired:
            for file in playing:
                os.kill(int(file.name.removeprefix("playing-")), signal.SIGTERM)
            raise
    assert len(playing) == 2


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_killed_sweep_resumes_to_the_same_numbers(small, assert_same, workers):
    small.write_text(small.read_text() + f"miss = {[n / 100 for n in range(20)]}\n")
    chance = random.Random(workers)
    command = [*CRN, "sweep", small, "-o", "killed", "--workers", str(workers)]
    with subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL) as process:
        enough = chance.randint(2, 30)
        while len(list(Path("killed/cells").glob("*"))) < enough and process.poll() is None:
            time.sleep(0.001)
        time.sleep(chance.uniform(0, 0.01))
        os.killpg(process.pid, signal.SIGKILL)
    assert 0 < slots_played(small, "killed") < 80 * 4 * 600
    assert_same(load_sweep("killed"), run_sweep(small, "whole", workers=1))


def test_a_full_disk_spoils_nothing(small, assert_same):
    """On a real file system that has room for some of the cells."""
    Path("disk").mkdir()
    script = (
        'mount -t tmpfs -o size=48k none disk || exit 77; "$@"; s=$?; cp -r disk saved; exit $s'
    )
    private = ["unshare", "--mount", "--map-root-user"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs `unshare --mount`")
    command = [
        *private,
        "sh",
        "-c",
        script,
        "sh",
        *CRN,
        "sweep",
        small,
        "-o",
        "disk",
        "--workers=1",
    ]
    outcome = subprocess.run(command, capture_output=True, text=True)
    if outcome.returncode == 77:
        pytest.skip("cannot mount a tmpfs")
    assert outcome.returncode == 1
    assert "No space left on device. Free some space" in outcome.stderr
    assert "Traceback" not in outcome.stderr
    assert not list(Path("saved").rglob(".partial*"))
    assert 0 < slots_played(small, "saved") < 4 * 4 * 600
    assert_same(load_sweep("saved"), run_sweep(small, "whole", workers=1))
