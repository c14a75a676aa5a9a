"""The speed of a user's own class, plain and `@compiled`, beside built-in policies.

All play the SUs at K=16, N=8, J=4. Name another class as `file.py:Class` to time it too.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import crn_env
from crn_env import Outcome

ROUNDS = 5
START = """
import pathlib, sys, time, crn_env, own_policy
cls = own_policy.compiled_copy(own_policy.named(sys.argv[1]))
crn_env.evaluate("random", "uniform", runs=1, max_cycles=10)
began = time.process_time()
from crn_env.translator.runtime import linker
linker.cache_folder = lambda: pathlib.Path(sys.argv[2])  # the engine keeps its own cache
crn_env.evaluate(cls, "uniform", runs=1, max_cycles=10)
print(time.process_time() - began, time.process_time())
"""


class Sticky:
    """The first example of the manual."""

    def __init__(self, K, rng, patience=3):
        self.K, self.rng, self.patience = K, rng, patience
        self.channel, self.knocks = rng.integers(K), 0

    def act(self, outcome):
        self.knocks += outcome in (Outcome.COLLISION, Outcome.JAMMED)
        if self.knocks == self.patience:
            self.channel, self.knocks = self.rng.integers(self.K), 0
        return self.channel


class ArrayUCB:
    """rho-rand as most people would write it, with NumPy."""

    def __init__(self, K, N, rng):
        self.K, self.N, self.rng = K, N, rng
        self.visits, self.idle = np.zeros(K), np.zeros(K)
        self.tour, self.rank = rng.permutation(K), rng.integers(N)
        self.t, self.channel = 0, None

    def act(self, outcome):
        if self.channel is not None:
            self.visits[self.channel] += 1
            self.idle[self.channel] += outcome != Outcome.BUSY
        if outcome >= Outcome.COLLISION:
            self.rank = self.rng.integers(self.N)
        if self.t < self.K:
            self.channel = self.tour[self.t]
        else:
            bounds = self.idle / self.visits + np.sqrt(2 * math.log(self.t) / self.visits)
            self.channel = np.argsort(-bounds)[self.rank]
        self.t += 1
        return self.channel


class LoopedUCB:
    """The built-in rho-rand, step for step, with lists and loops."""

    def __init__(self, K, N, J, rng):
        self.K, self.ranks, self.rng = K, min(N + J, K), rng
        self.visits, self.idle = [0] * K, [0] * K
        self.idle_rate, self.radius = [0.0] * K, [0.0] * K
        self.ranking = rng.permutation(K).tolist()
        self.t, self.channel, self.rank = 0, 0, 0

    def act(self, outcome):
        if self.t > 0:
            last = self.channel
            self.visits[last] += 1
            self.idle[last] += outcome != Outcome.BUSY
            self.idle_rate[last] = self.idle[last] / self.visits[last]
            self.radius[last] = 1 / math.sqrt(self.visits[last])
        if self.t == 0 or outcome >= Outcome.COLLISION:
            self.rank = self.rng.integers(self.ranks)
        if self.t >= self.K:
            self.sort()
        self.channel = self.ranking[self.t if self.t < self.K else self.rank]
        self.t += 1
        return self.channel

    def sort(self):
        ranking, idle_rate, radius = self.ranking, self.idle_rate, self.radius
        scale, lowest = math.sqrt(2 * math.log(self.t)), math.inf
        for place in range(self.K):
            channel = ranking[place]
            index = idle_rate[channel] + scale * radius[channel]
            if index <= lowest:
                lowest = index
                continue
            while place > 0:
                ahead = ranking[place - 1]
                if idle_rate[ahead] + scale * radius[ahead] >= index:
                    break
                ranking[place] = ahead
                place -= 1
            ranking[place] = channel


def named(name):
    return crn_env.make_policy(name).cls if ":" in name else globals()[name]


def compiled_copy(cls):
    return crn_env.compiled(type(cls.__name__, (cls,), {}))


def best_rates(jobs):
    """Slots per CPU second. The jobs take turns, so that noise hits them alike."""
    rates = dict.fromkeys(jobs, 0.0)
    for _ in range(ROUNDS + 1):  # the first round also compiles
        for name, (su, runs, slots) in jobs.items():
            began = time.process_time()
            crn_env.evaluate(su, "uniform", runs=runs, max_cycles=slots)
            rates[name] = max(rates[name], runs * slots / (time.process_time() - began))
    return rates


def start_times(name):
    """CPU seconds for the class, and for the whole process, without and then with its cache."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", START, name, cache]
        env = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}
        return [[*map(float, subprocess.check_output(command, env=env).split())] for _ in range(2)]


def absence(su):
    """The time with one of 8 SUs away for half of the run, over that with none away."""
    seconds = {(): math.inf, ((3, 15_000),): math.inf}
    for presence in [*seconds] * (ROUNDS + 1):
        began = time.process_time()
        crn_env.evaluate(su, "uniform", runs=5, presence=presence)
        seconds[presence] = min(seconds[presence], time.process_time() - began)
    present, away = seconds.values()
    return away / present


def main():
    rivals = {"Sticky": "random", "ArrayUCB": "rho-rand", "LoopedUCB": "rho-rand"}
    rivals |= dict.fromkeys(sys.argv[1:], "rho-rand")
    for name, rival in rivals.items():
        cls = named(name)
        jobs = {"plain": (cls, 10, 500), "compiled": (compiled_copy(cls), 10, 30_000)}
        plain, compiled, built_in = best_rates(jobs | {rival: (rival, 10, 30_000)}).values()
        (first, _), (later, process) = start_times(name)
        print(
            f"{name}: {plain:,.0f} slots/s plain and {compiled:,.0f} compiled, which is "
            f"{compiled / plain:.0f} times as fast, and {compiled / built_in:.2f} of {rival}.\n"
            f"  It compiles in {first:.1f} s. Later it starts in {later:.1f} s, or in "
            f"{process:.1f} s with Python and the imports."
        )
    for su in (compiled_copy(named("Sticky")), "exp3", "keyed-chairs"):
        print(
            f"{getattr(su, '__name__', su)}: an absence makes it {absence(su):.2f} times as slow."
        )


if __name__ == "__main__":
    main()
