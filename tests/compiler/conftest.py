import importlib.util
import itertools
import textwrap
from collections import defaultdict, deque

import numpy as np
import pytest

from crn_env import Outcome
from crn_env.policy import replay
from crn_env.translator import drivers
from crn_env.translator.runtime.machine import Machine
from crn_env.translator.runtime.sharing import held_elsewhere

HEADER = """
import bisect, dataclasses, enum, heapq, itertools, math, random, statistics, typing
from collections import Counter, defaultdict, deque
import numpy as np
import crn_env
from crn_env import Outcome
"""
_numbers = itertools.count()


def load_in(folder, source):
    path = folder / f"own_{next(_numbers)}.py"
    path.write_text(HEADER + textwrap.dedent(source))
    spec = importlib.util.spec_from_file_location(path.stem, path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture
def load(tmp_path):
    """Write some source to a file, with the usual imports, and import it."""
    return lambda source: load_in(tmp_path, source)


@pytest.fixture
def unchecked(tmp_path, monkeypatch):
    """Forget which translations have been replayed, and keep what this test finds to itself."""
    (folder := tmp_path / "findings").mkdir()
    monkeypatch.setattr(replay, "cache_folder", lambda: folder)
    monkeypatch.setattr(replay, "_findings", {})
    monkeypatch.setattr(replay, "_seconds_spent", defaultdict(float))
    monkeypatch.setattr(replay, "CHECK_SECONDS", 60)  # a busy machine must not cut a check short
    return folder


def identical(a, b):
    if isinstance(a, list | tuple | deque):
        return type(a) is type(b) and len(a) == len(b) and all(map(identical, a, b))
    if isinstance(a, dict):
        return identical(list(a.items()), list(b.items()))
    if isinstance(a, np.ndarray):
        return a.dtype == b.dtype and np.array_equal(a, b, equal_nan=True)
    if isinstance(a, np.random.Generator):
        return a.bit_generator.state == b.bit_generator.state
    return a == b or (a != a and b != b)


class Twins:
    """One instance of a class in Python, and one compiled."""

    def __init__(self, cls):
        sizes = drivers.Sizes(radios=1, channels=1, modes=1, start=Outcome.START)
        self.plain = cls()
        shared = held_elsewhere(instances := [cls()])
        self.machine = Machine(drivers.each_radio, (), sizes, instances, shared)
        self._words = np.ones(2, np.int64)

    def act_plain(self):
        with np.errstate(all="ignore"):
            self.plain.act(Outcome(1))

    def act_compiled(self):
        with np.errstate(all="ignore"):
            self.machine.run(0, 0, self._words[:1].ctypes.data, self._words[1:].ctypes.data)

    def differences(self):
        """The attributes that differ, even in the last bit, with both values."""
        plain, compiled = vars(self.plain), vars(self.machine.instances()[0])
        assert plain.keys() == compiled.keys()
        return {k: (v, compiled[k]) for k, v in plain.items() if not identical(v, compiled[k])}


@pytest.fixture
def twins():
    return Twins
