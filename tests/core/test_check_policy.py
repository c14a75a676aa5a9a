"""`check_policy` passes a sound class, and names what is wrong with an unsound one."""

import itertools
import math
import random
from typing import ClassVar

import numpy as np
import pytest

import crn_env

SMALL = {"K": 5, "N": 2, "J": 1, "max_cycles": 60}
TICKETS = itertools.count()


class Sound:
    def __init__(self, K, rng):
        self.K, self.rng, self.moves = K, rng, 0

    def act(self, outcome):
        self.moves += outcome == crn_env.Outcome.CLEAR
        return self.rng.integers(self.K)

    def diagnostics(self):
        return {"moves": self.moves}


class Refused(Sound):
    side = "jammer"

    def act(self, outcome):
        return int(np.float32(super().act(outcome)))


class Overflows(Sound):
    needs_silence, feedback = True, "full"

    def act(self, outcome, clock):
        return 3**clock % self.K


class GlobalNumpy(Sound):
    def act(self, outcome):
        return np.random.randint(self.K)  # noqa: NPY002


class GlobalRandom(Sound):
    def act(self, outcome):
        return random.randrange(self.K)


class Unseeded(Sound):
    def __init__(self, K):
        super().__init__(K, np.random.default_rng())


class Counting(Sound):
    def diagnostics(self):
        return {"ticket": next(TICKETS)}


class Telepathic(Sound):
    """It clears the table for each run, so a run alone repeats."""

    visits: ClassVar = []

    def __init__(self, K, rng):
        super().__init__(K, rng)
        self.visits.clear()

    def act(self, outcome):
        self.visits.append(outcome)
        return sum(self.visits) % self.K


class LastWord(Sound):
    """All follow the radio that was made last, so a run that is made last does not notice."""

    def __init__(self, K, rng):
        super().__init__(K, rng)
        LastWord.channel = rng.integers(K)

    def act(self, outcome):
        return LastWord.channel


@pytest.mark.parametrize(
    ("policy", "verdict"),
    [
        (Sound, "Compiled: it gives the same"),
        ("exp3", "Compiled: it gives the same"),
        (Refused, "Not compiled: "),
        (Overflows, "64 bits"),
    ],
)
def test_a_sound_class_passes(policy, verdict, capsys):
    crn_env.check_policy(policy, **SMALL)
    repeats, leaks, compiles = capsys.readouterr().out.split("\n", 2)
    assert repeats.startswith("Repeatable") and leaks.startswith("No leaked state")
    assert verdict in compiles
    assert not hasattr(policy, "_crn_compiled")


@pytest.mark.parametrize(
    ("cls", "cause"),
    [
        (GlobalNumpy, r"does not repeat.*in slot \d+\. It draws from np.random"),
        (GlobalRandom, "It draws from np.random or random"),
        (Unseeded, "not seeded from `rng`"),
        (Counting, "diagnostic 'ticket'.*leaks state"),
        (Telepathic, "leaks state between runs"),
        (LastWord, "leaks state between runs"),
    ],
)
def test_an_unsound_class_fails_with_the_cause(cls, cause):
    with pytest.raises(crn_env.CrnError, match=cause):
        crn_env.check_policy(cls, **SMALL)


@pytest.mark.parametrize("opponent", [Refused, Overflows])
def test_an_opponent_that_does_not_compile_is_no_part_of_the_verdict(opponent, capsys, recwarn):
    marked = crn_env.compiled(
        type("Other", (opponent,), {"needs_silence": False, "feedback": None})
    )
    crn_env.check_policy(Overflows, marked, **SMALL)
    assert "Overflows cannot be compiled" in capsys.readouterr().out
    assert not recwarn


def test_an_unsound_opponent_of_the_users_is_named_too():
    with pytest.raises(crn_env.CrnError, match=r"Sound or \S+GlobalNumpy does not repeat"):
        crn_env.check_policy(Sound, GlobalNumpy, **SMALL | {"max_cycles": 2000})


def test_a_fault_that_spares_the_replayed_radio_is_found(monkeypatch):
    from crn_env.translator import program  # noqa: F401 - it fills the registry
    from crn_env.translator.library.registry import REPLACEMENTS

    class Indexed:
        def __init__(self, index):
            self.index = index

        def act(self, outcome):
            return math.gcd(self.index, 0)

    monkeypatch.setitem(REPLACEMENTS, id(math.gcd), (math.gcd, lambda a, b: 0))
    with pytest.raises(crn_env.CrnError, match=r"when compiled.*radio 1 chose 1 and 0 in slot 0"):
        crn_env.check_policy(Indexed, **SMALL)


@pytest.mark.parametrize(
    ("policy", "scenario", "message"),
    [
        ("cdj", {}, "tests a class with act"),
        (Refused, {"J": 0}, "with radios for"),
        (Sound, {"max_cycles": 10**9}, "Lower max_cycles to 1,250,000"),
    ],
)
def test_what_cannot_be_checked_is_refused(policy, scenario, message):
    with pytest.raises(crn_env.CrnError, match=message):
        crn_env.check_policy(policy, **scenario)
