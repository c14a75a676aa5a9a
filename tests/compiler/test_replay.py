"""A wrong translation is caught by playing a real run again in Python, and changes no result."""

import math
import os
import platform
import subprocess
import sys
from collections import deque

import numpy as np
import pytest

import crn_env
from crn_env.evaluation import match
from crn_env.experiments import exploit, run_sweep
from crn_env.policy import replay
from crn_env.policy.instances import Roster
from crn_env.policy.translated import TranslatedTeam
from crn_env.translator import program  # noqa: F401 - it fills the registry
from crn_env.translator.library.registry import REPLACEMENTS
from crn_env.translator.runtime import machine

GAME = {"K": 6, "N": 2, "J": 1, "runs": 2, "max_cycles": 6000}


class Late:
    """It first calls `math.gcd` in slot 5000."""

    def __init__(self, K, rng):
        self.K, self.rng, self.t, self.channel = K, rng, -1, rng.integers(K)

    def act(self, outcome, spectrum):
        self.t += 1
        step = math.gcd(2, 2 * self.t) if self.t >= 5000 else 1
        self.channel = (self.channel + step * spectrum.sum() + self.rng.integers(2)) % self.K
        return self.channel

    def diagnostics(self):
        return {"slots": self.t}


@crn_env.compiled
class FastLate(Late):
    pass


@crn_env.compiled
class FastTeam:
    def __init__(self, radios):
        self.radios = radios

    def act_team(self, outcomes, clock):
        return [0] * (self.radios - 1) + [math.gcd(2, 2 * clock) if clock >= 5000 else 1]


def wrong_gcd(a, b):
    return 3


@pytest.fixture
def fault(monkeypatch, unchecked):
    monkeypatch.setitem(REPLACEMENTS, id(math.gcd), (math.gcd, wrong_gcd))
    monkeypatch.setattr(machine, "_programs", deque())


@pytest.fixture
def replayed(monkeypatch, unchecked):
    """The slots that have been played in Python."""
    slots, choice = [], Roster.choice

    def noting(roster, instance, outcomes, clock, *rest):
        slots.append(clock)
        return choice(roster, instance, outcomes, clock, *rest)

    monkeypatch.setattr(Roster, "choice", noting)
    return slots


def numbers(su, **arguments):
    result = crn_env.evaluate(su, "uniform", **GAME | arguments)
    return result.su_successes.tolist(), result.curves["regret"].tolist(), str(result.diagnostics)


@pytest.mark.parametrize(
    "place",
    [
        lambda cls: cls,
        lambda cls: crn_env.MixedTeam([("random", 1), (cls, 1)]),
        lambda cls: crn_env.Alternating("random", cls, at=500),
    ],
    ids=["alone", "in a team", "second"],
)
def test_a_fault_at_slot_5000_is_caught_and_the_result_is_pythons(fault, place):
    reported = []
    with pytest.warns(UserWarning, match=r"In slot 5[05]0\d it chose .* in Python but"):
        found = numbers(place(FastLate), progress=reported.append)
    assert found[:2] == numbers(place(Late))[:2]
    assert sum(reported) == 2 * 6000


def test_a_fault_in_a_team_is_caught(fault):
    with pytest.warns(UserWarning, match=r"In slot 5000 it chose \[0, 2\] in Python but \[0, 3\]"):
        numbers(FastTeam)


def test_a_shorter_run_does_not_vouch_for_a_longer_one(fault):
    numbers(FastLate, max_cycles=4000)
    numbers(crn_env.make_policy(FastLate, epoch=3000))
    numbers(FastLate, presence=[(0, 3000)])
    with pytest.warns(UserWarning, match="In slot 500"):
        assert numbers(FastLate) == numbers(Late)


def test_a_short_visit_does_not_vouch_for_a_long_one(fault):
    numbers(FastLate, N=1, presence=[(0, 0, 100)])
    with pytest.warns(UserWarning, match="In slot 510"):
        numbers(FastLate, presence=[(0, 0, 100), (1, 100)])


def test_a_short_visit_does_not_draw_the_check_from_the_others(fault):
    with pytest.warns(UserWarning, match="In slot 500"):
        numbers(FastLate, presence=[(0, 0, 100)])


def test_an_edit_is_checked_even_if_its_translation_is_the_same(load, replayed):
    for choice in ("int(1)", "int(1.5)"):
        own = load(f"class Mine:\n    def act(self, outcome):\n        return {choice}")
        numbers(crn_env.compiled(own.Mine), max_cycles=3)
    assert replayed == [0, 1, 2] * 2


def test_a_translation_that_was_found_wrong_never_plays_again(fault):
    with pytest.warns(UserWarning, match="In slot 500"):
        numbers(FastLate)
    replay._findings.clear()  # as in a later process
    with pytest.warns(UserWarning, match="In slot 500"):
        assert numbers(FastLate, max_cycles=9) == numbers(Late, max_cycles=9)


class Rare:
    """Only the second SU calls `math.gcd` before slot 200."""

    def __init__(self, index):
        self.index = index

    def act(self, outcome, clock):
        return math.gcd(2, 2 * clock) if self.index or clock >= 200 else 0


@crn_env.compiled
class FastRare(Rare):
    pass


def test_a_sweep_plays_again_the_cells_that_trusted_a_wrong_translation(fault, tmp_path):
    def swept(su):
        sweep = {"su": su, "jammer": "uniform", "runs": 2, "grid": {"max_cycles": [100, 300]}}
        sweep["scenario"] = {"K": 6, "N": 2, "J": 1}
        cells = run_sweep(sweep, tmp_path / su.__name__, workers=1).cells
        return [cell.load().su_successes.tolist() for cell in cells]

    with pytest.warns(UserWarning, match="In slot 200"):
        assert swept(FastRare) == swept(Rare)


def test_a_search_says_once_that_a_class_is_not_compiled():
    @crn_env.compiled
    class Refused:
        def act(self, outcome):
            return next(iter(os.environ.get("NO_SUCH_NAME", [0])))

    with pytest.warns(UserWarning, match="cannot be compiled") as caught:
        exploit(Refused, K=4, N=1, J=1, max_cycles=40, budget=150, runs=2)
    assert sum("Refused cannot" in str(each.message) for each in caught) == 1


def test_a_run_that_cannot_start_again_stops_before_the_wrong_choice(fault):
    env = crn_env.parallel_env(K=6, N=2, J=0, max_cycles=6000)
    players, (observations, _) = crn_env.Players(env, su=FastTeam), env.reset(seed=0)
    for _ in range(5000):
        observations, *_ = env.step(players.act(observations))
    with pytest.raises(crn_env.CrnError, match="In slot 5000"):
        players.act(observations)


def test_a_translation_is_checked_once_on_one_radio(replayed):
    numbers(FastLate)
    assert replayed == list(range(6000))
    replay._findings.clear()
    numbers(FastLate, seed=1)
    numbers(FastLate, N=3, max_cycles=100)
    assert len(replayed) == 6000


def test_a_checked_class_can_be_timed_without_changing_its_run(replayed, monkeypatch):
    expected = numbers(FastLate, max_cycles=300)
    replayed.clear()
    monkeypatch.setattr(replay, "_TIMED_SECONDS", 60)
    monkeypatch.setattr(TranslatedTeam, "review", lambda team, _: team._replay.seconds_a_call())
    monkeypatch.setattr(match, "_WORK_BETWEEN_REPORTS", 2 * 3 * 250)  # so it is timed in slot 250
    assert numbers(FastLate, max_cycles=300) == expected
    assert replayed == list(range(200))


def test_the_check_ends_with_its_time_and_is_not_tried_again(replayed, monkeypatch):
    monkeypatch.setattr(replay, "CHECK_SECONDS", 1e-9)
    found = numbers(FastLate), numbers(FastLate, max_cycles=7000)
    assert replayed == [0]
    assert found == (numbers(Late), numbers(Late, max_cycles=7000))


@pytest.mark.parametrize("epoch", [None, 70])
def test_an_su_that_is_away_is_made_anew_without_python(replayed, monkeypatch, epoch):
    away = {"presence": [(1, 20, 50), (1, 150)], "max_cycles": 200}
    fast, slow = (crn_env.make_policy(cls, epoch=epoch) for cls in (FastLate, Late))
    assert numbers(fast, **away) == numbers(slow, **away)
    made, new = [], Roster.new
    monkeypatch.setattr(Roster, "new", lambda *given: made.append(1) or new(*given))
    numbers(fast, **away)
    assert len(made) == GAME["runs"] * GAME["N"]


SCRIPT = """
import sys, warnings, numpy, numba
{change}
import crn_env
from crn_env.experiments import run_sweep
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    result = crn_env.evaluate("exp3", "listener", runs=2, max_cycles=300)
    run_sweep({{"su": "exp3", "runs": 1, "scenario": {{"max_cycles": 9}}}}, "out", workers=1)
print(result.su_successes.tolist())
print(any("translator" in name for name in sys.modules))
print(*{{str(each.message).splitlines()[0] for each in caught}})
"""


@pytest.mark.parametrize(
    ("switch", "change", "said"),
    [
        ("0", "", ""),
        (
            "",
            "numba.__version__ = '9.0'; del numba.core.caching._CacheLocator",
            "with Numba 0.61 to",
        ),
    ],
    ids=["turned off", "untested version"],
)
def test_without_the_translator_the_numbers_are_the_same(tmp_path, switch, change, said):
    command = [sys.executable, "-c", SCRIPT.format(change=change)]
    environment = os.environ | {"CRN_ENV_COMPILE": switch}
    found, imported, shown = subprocess.check_output(
        command, cwd=tmp_path, env=environment, text=True
    ).splitlines()
    expected = crn_env.evaluate("exp3", "listener", runs=2, max_cycles=300).su_successes
    assert (found, imported) == (str(expected.tolist()), "False")
    assert said in shown if said else not shown


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(np, "__version__", "2.99.0rc1"), (platform, "python_version", lambda: "3.99.0")],
)
def test_an_untested_version_is_compiled_only_on_request(monkeypatch, replayed, owner, name, value):
    numbers(FastLate, max_cycles=5)
    replayed.clear()
    monkeypatch.setattr(owner, name, value)
    with pytest.warns(UserWarning, match=r"is not compiled.*this is \d.99.0"):
        numbers(FastLate, max_cycles=9)
    assert len(replayed) == 9 * GAME["runs"] * GAME["N"]
    replayed.clear()
    monkeypatch.setenv("CRN_ENV_COMPILE", "always")
    numbers(FastLate, max_cycles=9)
    assert len(replayed) == 9


def test_a_crash_of_the_translator_is_only_a_refusal(monkeypatch):
    monkeypatch.setattr(machine.Machine, "_install", lambda *_: {}["layout"])
    with pytest.warns(UserWarning, match="The translator failed.*layout"):
        assert numbers(FastLate, max_cycles=99) == numbers(Late, max_cycles=99)


class Sums:
    """Python 3.12 rounds a sum by the types of its terms. A choice shows the last bits."""

    def __init__(self, K, rng, first=1, start=0):
        self.K, self.rng, self.start = K, rng, start
        self.terms = [first] * 8

    def act(self, outcome):
        self.terms[self.rng.integers(8)] = self.term()
        return int(sum(self.terms, self.start) * 2.0**50) % self.K

    def term(self):
        return self.rng.random()


class NumpySums(Sums):
    def term(self):
        return np.float64(self.rng.random())


@pytest.mark.parametrize("cls", [Sums, NumpySums])
@pytest.mark.parametrize("start", [0, 1, 0.1, np.float64(0.1), True], ids=repr)
@pytest.mark.parametrize("first", [0, 1, 0.1])
def test_a_sum_is_pythons_even_where_no_replay_looks(cls, start, first, monkeypatch, recwarn):
    monkeypatch.setattr(replay.Replay, "begin", lambda *_: None)
    found, expected = (
        numbers(crn_env.make_policy(each, first=first, start=start), max_cycles=150)
        for each in (crn_env.compiled(type("Fast", (cls,), {})), cls)
    )
    assert found == expected
    # After the int 1, the terms 0 and 0.0 round differently, and compiled code holds them alike.
    is_clear = cls is Sums and first != 1 and start is not True and (first, start) != (0, 1)
    assert not (recwarn and (is_clear or sys.version_info < (3, 12)))
