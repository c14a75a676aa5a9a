"""The engine's speed beside the latest release's, and its growth at ten times K, N and J.

Run it in a git checkout, from which it takes that release's code.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

RELEASE = "80105a1"
ROUNDS = 15
ROOT = Path(__file__).parent.parent
TIMER = """
import json, sys, time, crn_env
for line in sys.stdin:
    start = time.process_time()
    slots = crn_env.evaluate(**json.loads(line)).slots.sum()
    print(slots / (time.process_time() - start), flush=True)
"""


def unpack_the_release(folder):
    """Its code, with its own entry points, since the installed ones name today's modules."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    project = tomllib.loads(Path(folder, "pyproject.toml").read_text())["project"]
    lines = []
    for group, points in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {value}" for name, value in points.items())]
    (info := Path(folder, f"crn_env-{project['version']}.dist-info")).mkdir()
    (info / "METADATA").write_text(f"Name: crn-env\nVersion: {project['version']}\n")
    (info / "entry_points.txt").write_text("\n".join(lines))


def timer(folder):
    """A process that imports the code in this folder, and times each match that it is sent."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen([sys.executable, "-c", TIMER], cwd=folder, **pipes)


def best_rates(processes, rounds=ROUNDS, **match):
    """Slots a second in each process. They take turns, so that noise hits them alike."""
    best = dict.fromkeys(processes, 0.0)
    for process in processes * rounds:
        print(json.dumps(match), file=process.stdin)
        best[process] = max(best[process], float(process.stdout.readline()))
    return list(best.values())


def main():
    with tempfile.TemporaryDirectory() as folder:
        unpack_the_release(folder)
        with timer(folder) as released, timer(ROOT) as today:
            both = [released, today]
            for su in ("cdj", "cnj", "cuj"):
                old, new = best_rates(both, su=su, runs=50)
                print(f"{su}: {new / 1e6:.2f} million slots/s, {new / old:.0%} of {RELEASE}")
            for jammer in ("uniform", "listener"):
                match = {"su": "random", "jammer": jammer}
                small = best_rates(both, **match, runs=40)
                large = best_rates(both, 5, **match, runs=4, K=160, N=80, J=40)
                print(
                    f"random against {jammer}: {small[1] / small[0]:.0%} of {RELEASE}. Ten times "
                    f"K, N and J take {small[1] / large[1]:.1f} times as long, and there "
                    f"{small[0] / large[0]:.1f}"
                )


if __name__ == "__main__":
    main()
