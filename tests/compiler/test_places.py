"""A compiled class plays as the plain one does, wherever a policy can go."""

import copy
import itertools
import logging
import os
import pickle
import re
import subprocess
import sys
import time

import numpy as np
import pytest

import crn_env
from crn_env import Outcome
from crn_env.policy import plain, translated

SMALL = {"K": 6, "N": 3, "J": 2, "max_cycles": 120}
SOURCE = """
import crn_env

STEP = 1

def moved(channel, K):
    return (channel + STEP) % K

class Base:
    def knocked(self, outcome):
        return outcome >= 3

@crn_env.compiled
class Mine(Base):
    def __init__(self, K, rng):
        self.K, self.channel = K, rng.integers(K)

    def act(self, outcome):
        self.channel = moved(self.channel, self.K) if self.knocked(outcome) else self.channel
        return self.channel
"""


class Learner:
    def __init__(self, K, rng, rate=0.2):
        self.rng, self.rate, self.value, self.last = rng, rate, np.zeros(K), None

    def act(self, outcome):
        if self.last is not None:
            self.value[self.last] += self.rate * (
                (outcome == Outcome.CLEAR) - self.value[self.last]
            )
        self.last = np.argmax(
            self.value / (1 + self.value.sum()) + 0.3 * self.rng.random(self.value.size)
        )
        return self.last

    def diagnostics(self):
        return {"best": self.value.max()}


class Squad:
    def __init__(self, K, rng, radios):
        self.rng, self.radios, self.heard, self.slots = rng, radios, np.zeros(K), 0

    def act_team(self, outcomes, spectrum, busy, clock):
        self.slots += 1
        self.heard += spectrum[-1] - busy[0] + self.rng.random(self.heard.size) * (clock % 2)
        return np.argsort(-self.heard)[: self.radios] * (outcomes != Outcome.COLLISION)

    def diagnostics(self):
        return {"slots": self.slots}


@crn_env.compiled
class FastLearner(Learner):
    pass


@crn_env.compiled
class FastSquad(Squad):
    pass


PLACES = {
    "as SUs": lambda cls: {"su": cls, "jammer": "informed"},
    "as jammers": lambda cls: {"su": "random", "jammer": cls, "false_alarm": 0.1},
    "with epochs": lambda cls: {"su": crn_env.make_policy(cls, epoch=25), "jammer": cls},
    "in a team": lambda cls: {"su": crn_env.MixedTeam([("random", 1), (cls, 2)]), "jammer": cls},
    "in a pool": lambda cls: {"su": "random", "jammer": crn_env.Pool(["static", cls])},
    "coming and going": lambda cls: {"su": cls, "jammer": "uniform", "presence": PRESENCE},
}
PRESENCE = [(0, 0, 40), (0, 70), (1, 20)]
PAIRS = pytest.mark.parametrize(("slow", "fast"), [(Learner, FastLearner), (Squad, FastSquad)])


@PAIRS
@pytest.mark.parametrize("place", PLACES)
def test_results_are_the_plain_ones_alone_and_in_a_batch(slow, fast, place):
    expected, found, alone = (
        crn_env.evaluate(**PLACES[place](cls), runs=runs, **SMALL)
        for cls, runs in ((slow, 4), (fast, 4), (fast, 1))
    )
    assert np.array_equal(found.regret, expected.regret)
    assert found.successes.tolist() == expected.successes.tolist()
    assert found.successes[0] == alone.successes[0]
    np.testing.assert_equal([*found.diagnostics.values()], [*expected.diagnostics.values()])


def test_a_team_outlasts_its_radios_absences_and_is_shown_as_sharing():
    result = crn_env.evaluate(FastSquad, "uniform", runs=2, presence=PRESENCE, **SMALL)
    assert result.diagnostics["slots"].tolist() == [[120], [120]]
    assert result.su["uses"] == ["spectrum", "shared state", "clock"]


def test_a_copy_of_a_live_game_goes_on_as_the_original_does():
    def play(env, players, observations, slots):
        chosen = []
        for _ in range(slots):
            chosen.append(players.act(observations))
            observations, *_ = env.step(chosen[-1])
        return chosen, observations

    def begin(su, jammer):
        env = crn_env.parallel_env(**SMALL)
        players = crn_env.Players(env, su=su, jammer=jammer, seed=0)
        return env, players, play(env, players, env.reset(seed=0)[0], 30)[1]

    game, expected = begin(FastLearner, FastSquad), play(*begin(Learner, Squad), 60)[0]
    for each in (copy.deepcopy(game), pickle.loads(pickle.dumps(game)), game):
        assert play(*each, 60)[0] == expected


def test_it_is_the_opponent_in_training():
    rl = pytest.importorskip("crn_env.rl")

    def rewards(jammer):
        env = rl.team_env("su", against=jammer, **SMALL)
        env.reset(seed=0)
        return [
            env.step({su: (t + i) % 6 for i, su in enumerate(env.agents)})[1] for t in range(99)
        ]

    assert rewards(FastSquad) == rewards(Squad)


def test_every_edit_is_noticed(load):
    def successes(cls):
        return crn_env.evaluate(cls, "static", runs=3, **SMALL).successes.tolist()

    module = load(SOURCE)
    other = load(SOURCE.replace("channel + STEP", "channel - STEP").replace(">= 3", "== 2"))
    slow, seen = type("Slow", (module.Mine,), {"_crn_compiled": False}), []
    for owner, name, value in [
        (module, "STEP", 1),
        (module, "STEP", 2),
        (module, "moved", other.moved),
        (module.Base, "knocked", other.Base.knocked),
    ]:
        setattr(owner, name, value)
        assert successes(module.Mine) == successes(slow) not in seen
        seen.append(successes(slow))


def test_a_later_process_compiles_nothing_until_the_file_is_edited(tmp_path):
    script = """
import crn_env, pathlib
from crn_env.translator.runtime import linker
linker.cache_folder = lambda: pathlib.Path("cache")
def play():
    crn_env.evaluate("mine.py:Mine", J=0, runs=1, max_cycles=9)
    print(len(list(pathlib.Path("cache").iterdir())))
play()
"""
    edit = f"pathlib.Path('mine.py').write_text({SOURCE.replace('STEP = 1', 'STEP = 5')!r}); play()"
    (tmp_path / "cache").mkdir()
    (tmp_path / "mine.py").write_text(SOURCE)
    counts = [
        subprocess.check_output(
            [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        ).split()
        for seed, program in (("1", script), ("2", script + edit))
    ]
    assert counts == [[b"1"], [b"1", b"2"]]


def outputs_of_notebook(folder, *texts):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    cells = [nbformat.v4.new_code_cell(text) for text in texts]
    nbclient.execute(nbformat.v4.new_notebook(cells=cells), cwd=str(folder), timeout=600)
    return "".join(output.text for cell in cells for output in cell.outputs)


def test_a_class_from_notebook_cells_is_compiled_on_workers_too(tmp_path):
    # Only compiled code stops at 64 bits, so this warning proves that a worker compiled the class.
    helpers, _, cls = SOURCE.replace("+ STEP", "+ STEP * K**40 % 5").partition("@")
    play = 'result = crn_env.evaluate(Mine, "static", runs=2, workers=2, max_cycles=99)'
    shown = outputs_of_notebook(tmp_path, helpers, f"@{cls}", play)
    assert shown.count("return (channel + STEP * K**40 % 5) % K\nAn integer outgrew") == 1


def test_an_edit_under_autoreload_is_compiled(tmp_path):
    (tmp_path / "mine.py").write_text(source := SOURCE.replace("self.knocked", "super().knocked"))
    edited = source.replace("channel + STEP", "channel\n  - STEP")
    edited = edited.replace("(outcome) else", "(\n  outcome) and outcome < 4 else")
    edit = f"pathlib.Path('mine.py').write_text({edited!r}); os.utime('mine.py', (2e9, 2e9))"
    play = "print(crn_env.evaluate(Mine, 'static', runs=2, max_cycles=99).successes)"
    start = (
        "%load_ext autoreload\n%autoreload 2\nimport crn_env, os, pathlib\nfrom mine import Mine"
    )
    fresh = play.replace("Mine", "'mine.py:Mine'")
    before, after, expected = outputs_of_notebook(
        tmp_path, start, play, edit, play, fresh
    ).splitlines()
    assert before != after == expected


def test_a_class_with_no_source_runs_uncompiled_and_says_what_to_do(load):
    exec(compile(SOURCE, "<stdin>", "exec"), names := {"__name__": "piped"})
    with pytest.warns(UserWarning, match="a file or a notebook cell.*\n.*uncompiled"):
        found = crn_env.evaluate(names["Mine"], "static", runs=2, **SMALL)
    expected = crn_env.evaluate(load(SOURCE).Mine, "static", runs=2, **SMALL)
    assert found.successes.tolist() == expected.successes.tolist()


class Matrices(Learner):
    def act(self, outcome):
        return np.argmax(np.ones((1, 6)) @ self.rng.random((6, 6)))


class Refused(Learner):
    def act(self, outcome):
        return int(np.float32(1))


def test_a_slow_plain_policy_gets_one_hint_if_compiling_would_help(monkeypatch, caplog):
    monkeypatch.setattr(plain, "_SECONDS_BEFORE_HINT", 1e-9)
    plain._seconds_spent.clear()
    with caplog.at_level(logging.WARNING):
        crn_env.evaluate(Learner, FastLearner, runs=2, **SMALL)
        crn_env.evaluate(Matrices, Refused, runs=2, **SMALL)
    [hint] = caplog.messages
    assert ":Learner runs in Python. Put @crn_env.compiled" in hint


@pytest.mark.parametrize("plain_seconds", [1e-12, 1e3])
def test_a_class_that_compiling_slows_gets_a_warning(monkeypatch, recwarn, plain_seconds):
    monkeypatch.setattr(translated, "_SECONDS_BEFORE_HINT", 0)
    monkeypatch.setattr(translated, "_hinted", set())
    monkeypatch.setattr(translated.Replay, "seconds_a_call", lambda _: plain_seconds)
    monkeypatch.setattr(time, "thread_time", itertools.count().__next__)
    crn_env.evaluate(crn_env.compiled(type("Slow", (Matrices,), {})), "static", runs=1, **SMALL)
    shown = [bool(re.search("slower with @compiled.*np.ones", str(w.message))) for w in recwarn]
    assert shown == [True] * (plain_seconds < 1)
