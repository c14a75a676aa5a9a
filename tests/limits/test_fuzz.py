"""Seeded changes to good input. Each is accepted or refused, and none gives a traceback."""

import copy
import json
import os
import random
import runpy
import zipfile
from pathlib import Path

import pytest

import crn_env
from crn_env.rl.training.plan import plan_training

pytestmark = pytest.mark.filterwarnings("ignore")

TRIES = int(os.environ.get("FUZZ_TRIES", 300))
OVERSIZED = runpy.run_path(str(Path(__file__).with_name("oversized.py")))
ODD = [
    *(0, -1, 1, 2, 0.5, 1e308, -1e-320, 2**63, 10**299, float("nan"), float("inf"), True, False),
    *(
        "",
        " ",
        "cdj",
        "markov",
        "a.zip",
        "a.csv",
        "a:b",
        ":",
        "\0",
        "\x1b[2J",
        "表",
        "~no-such-user/a.csv",
    ),
    *("\0.csv", "\0.zip", "\0.py:P", "a" * 300 + ".zip", "a" * 300 + ":P", ".:P", "json:loads"),
    *([], [[]], [1], [0.5, "a"], [[1, 2]], [[[0.5]]], ["id"], [{}]),
    *({}, {"name": 1}, {"name": []}, {"name": "cdj"}, {"name": {"name": "cdj"}}, {"5": [0.5]}),
]
SWEEP = {
    "format_version": 1,
    "title": "A sweep",
    "runs": 2,
    "seed": 1,
    "compare": "su",
    "su": ["random", {"name": "cdj", "T_C": 50, "label": "short", "opponent": "static"}],
    "scenario": {
        "p": [0.1, 0.5, 0.9],
        "N": 2,
        "presence": [[1, 5, 9]],
        "features": ["id"],
        "occupancy": {"name": "markov", "changes": {"5": [0.2, 0.2, 0.2]}},
    },
    "grid": {"J": [0, 1], "su": {"epoch": [100]}, "occupancy": {"correlation": [0.5]}},
    "group": [{"label": "one", "scenario": {"miss": 0.1}}, {"su": "mega", "jammer": ["sweep"]}],
}


def places(value):
    """Each container in a value, with each of its keys. Long lists give only their start."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 3)):
            yield value, key
            yield from places(value[key])


def changed(document, rng, values):
    document = copy.deepcopy(document)
    container, key = rng.choice(list(places(document)))
    if rng.random() < 0.1:
        del container[key]
    else:
        container[key] = rng.choice(values)
    return document


def damaged(content, rng):
    start = rng.randrange(len(content))
    return content[:start] + rng.randbytes(rng.randrange(3)) + content[start + rng.randrange(3) :]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def assert_no_traceback(attempt):
    """`attempt(rng)` yields its input, and then whether it was accepted."""
    accepted, faults = set(), {}
    for seed in range(TRIES):
        steps = attempt(random.Random(seed))
        given = next(steps)
        try:
            accepted.add(next(steps))
        except crn_env.CrnError:
            accepted.add(False)
        except Exception as error:  # noqa: BLE001 - all are reported together
            faults[repr(error)[:200]] = given
    assert faults == {}
    assert accepted == {True, False}


def test_sweep_files(crn):
    def attempt(rng):
        intact = rng.random() < 0.7
        document = changed(SWEEP, rng, ODD) if intact else SWEEP
        content = "\n".join(f"{key} = {toml(value)}" for key, value in document.items()).encode()
        Path("s.toml").write_bytes(content := content if intact else damaged(content, rng))
        yield content
        yield crn("sweep", "s.toml", "--check").exit_code == 0

    assert_no_traceback(attempt)


def test_models(crn):
    with zipfile.ZipFile(OVERSIZED["MODEL"]) as stored:
        card, weights = json.loads(stored.read("crn_env.json")), stored.read("crn_env.npz")
    card["warm_start"] = 2

    def attempt(rng):
        kind = rng.choice(["card"] * 6 + ["weights", "zip"])
        text = json.dumps(changed(card, rng, [*ODD, None]) if kind == "card" else card)
        arrays = damaged(weights, rng) if kind == "weights" else weights
        members = {"crn_env.json": text.encode(), "crn_env.npz": arrays}
        OVERSIZED["model"](members, compression=zipfile.ZIP_STORED)
        if kind == "zip":
            content = Path("m.zip").read_bytes()
            Path("m.zip").write_bytes(content[:-500] + damaged(content[-500:], rng))
        yield kind, text[:1200]
        crn_env.evaluate("oracle", "m.zip", K=5, N=2, J=1, runs=1, max_cycles=5)
        yield bool(plan_training(None, None, None, "m.zip", False, {"steps": 70_000}))

    assert_no_traceback(attempt)


def test_flags(crn):
    scenario = "K N J p reward occupancy false-alarm miss presence features seed su jammer"
    targets = [([], name) for name in scenario.split()]
    targets += [(["--occupancy", "markov"], name) for name in ("correlation", "changes")]
    for side, name in [("su", "cnj"), ("su", "mega"), ("su", "rho-rand"), ("jammer", "predictor")]:
        policy = crn_env.make_policy(name)
        targets += [([f"--{side}", name], f"{side}-{each}") for each in policy.parameter_names()]
    texts = [value if isinstance(value, str) else json.dumps(value) for value in ODD]
    texts = [text for text in texts if "\0" not in text]  # no shell can pass one
    texts += ["1:2:3:4", "1:", "0.5,", "1,2", "1e999", "null", "none", '"a"', "[", "--", "1_0", "²"]

    def attempt(rng):
        before, flag = rng.choice(targets)
        su = [] if "--su" in before else ["--su", "random"]
        words = [*su, *before, f"--{flag}={rng.choice(texts)}"]
        yield words
        yield crn("run", "--runs", "1", "--max-cycles", "5", *words).exit_code == 0

    assert_no_traceback(attempt)
