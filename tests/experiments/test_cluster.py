"""A real Dask cluster, in a network namespace that has only loopback."""

import subprocess
import sys
from pathlib import Path

import pytest

from crn_env.experiments import load_sweep, run_sweep

pytest.importorskip("distributed")

# The first worker to make one of these dies on the spot, with its jobs and its unread results.
FATAL = """
import os, signal

class Fatal(Sitter):
    def __init__(self, index):
        super().__init__(index)
        try:
            os.rename("alive", "killed")
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)
"""

SPREAD = """
import os
import neighbour

class Spread:
    def __init__(self, index):
        self.index = index + os.path.exists(".".join(["shift", "txt"]))

    def act(self, outcome):
        return self.index + neighbour.SHIFT
"""

CLUSTER = """
import subprocess, sys
from pathlib import Path
from distributed import Client, LocalCluster
import crn_env
from crn_env.experiments import run_sweep, sweeps
from crn_env.identity import installed

if __name__ == "__main__":
    quiet = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **quiet) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "crn_env", "sweep", "small.toml", "-o", "cluster"]
        subprocess.run([*command, "--scheduler", address], check=True)
        with Client(address) as client:
            run_sweep("small.toml", "client", seed=9, scheduler=client)
            assert client.status == "running"
            slots = []
            run_sweep("small.toml", "client", seed=9, scheduler=client, progress=slots.append)
            assert not slots
            Path("shift.txt").write_text("1")
            run_sweep("small.toml", "client", seed=9, scheduler=client, progress=slots.append)
            assert sum(slots) == 2 * 4 * 600
            installed._our_source._digest = b"as if this process had imported other files"
            try:
                run_sweep("small.toml", "edited", scheduler=client)
            except crn_env.CrnError as error:
                print(error)
    sweeps.jobs._CONNECT_SECONDS = 0.2
    try:
        run_sweep("small.toml", "nowhere", scheduler=address)
    except crn_env.CrnError as error:
        print(error)
"""


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(small, sitter, offline, assert_same):
    sitter.write_text(sitter.read_text() + FATAL)
    Path("own").mkdir()  # which is not on the workers' path
    Path("own/neighbour.py").write_text("SHIFT = 1")
    Path("own/spread.py").write_text(SPREAD)
    sus = '}, "sitter.py:Fatal", "own/spread.py:Spread"]'
    small.write_text(small.read_text().replace("}]", sus))
    Path("alive").touch()
    Path("cluster.py").write_text(CLUSTER)
    command = [*offline, sys.executable, "cluster.py"]
    outcome = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert outcome.returncode == 0, outcome.stderr
    assert Path("killed").exists()
    assert_same(load_sweep("client"), run_sweep(small, "here-9", seed=9, workers=1))
    Path("shift.txt").unlink()
    assert_same(load_sweep("cluster"), run_sweep(small, "here", workers=1))
    assert "other code than this process, in crn-env" in outcome.stdout
    assert not list(Path("edited").rglob("*.npz"))
    assert "No Dask scheduler answers at tcp://127.0.0.1" in outcome.stdout


def test_workers_and_a_scheduler_exclude_each_other(small, crn):
    outcome = crn("sweep", small, "--workers", 2, "--scheduler", "unused")
    assert outcome.exit_code == 2
    assert "not both" in outcome.stderr
