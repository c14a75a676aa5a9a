"""`evaluate` beside SMPyBandits on one problem: K=16, N=8, J=0, one core, CPU time.

SMPyBandits runs in a venv of its own, `$VENV_PEERS` or `.venv-peers`, which the first run fills
from PyPI. Imports and compilation are timed on neither side. It takes about two minutes.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import crn_env
from baselines import MusicalChairs
from crn_env.game.arguments import default_p

HERE = Path(__file__).resolve().parent
REQUIREMENTS = ("SMPyBandits==0.9.7", "numba")
ALGORITHMS = ("musical-chairs", "rho-rand", "mctopm", "selfish-klucb")
K, N, SLOTS, OUR_RUNS = 16, 8, 30_000, 50


class Measure(NamedTuple):
    slots_per_second: float
    successes_per_slot: float


def peers_python() -> Path:
    venv = Path(os.environ.get("VENV_PEERS") or HERE.parent / ".venv-peers").absolute()
    python = venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        output_of(sys.executable, "-m", "venv", venv)
    output_of(python, "-m", "pip", "install", *REQUIREMENTS)
    return python


def output_of(*command: str | Path) -> str:
    quiet = {"MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | quiet)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout


def measure_ours(name: str) -> Measure:
    problem = {"K": K, "N": N, "J": 0, "max_cycles": SLOTS}
    crn_env.evaluate(name, runs=1, **problem)
    start = time.process_time()
    result = crn_env.evaluate(name, runs=OUR_RUNS, **problem)
    seconds = time.process_time() - start
    return Measure(OUR_RUNS * SLOTS / seconds, result.successes.mean() / SLOTS)


def measure_theirs(python: Path, name: str) -> Measure:
    job = {"name": name, "p": default_p(K), "N": N, "slots": SLOTS, "T_C": MusicalChairs().T_C}
    # -P keeps this folder off its path: where case is ignored, this file would hide SMPyBandits.
    printed = output_of(python, "-P", HERE / "smpybandits_runner.py", json.dumps(job))
    answer = json.loads(printed.splitlines()[-1])
    return Measure(SLOTS / answer["seconds"], answer["successes"] / SLOTS)


def main() -> dict[str, float]:
    """Print the table, and give each algorithm's ratio of speeds."""
    python, ratios = peers_python(), {}
    print(f"K={K}, N={N}, J=0, {SLOTS:,} slots: {OUR_RUNS} runs of ours, 1 of {REQUIREMENTS[0]}")
    print("Its kl-UCB index is the Python one, compiled by Numba; its wheel has no C one.")
    print(f"{'':16}{'slots a CPU second':>24}{'':9}{'successes a slot':>18}")
    print(f"{'':16}{'ours':>14}{'theirs':>10}{'ratio':>9}{'ours':>9}{'theirs':>9}")
    for name in ALGORITHMS:
        ours, theirs = measure_ours(name), measure_theirs(python, name)
        ratios[name] = ours.slots_per_second / theirs.slots_per_second
        print(
            f"{name:16}{ours.slots_per_second:14,.0f}{theirs.slots_per_second:10,.0f}"
            f"{ratios[name]:9,.0f}{ours.successes_per_slot:9.2f}{theirs.successes_per_slot:9.2f}",
            flush=True,
        )
    return ratios


if __name__ == "__main__":
    main()
