"""Playing one SU policy against many jammers, and timing it."""

import collections
import contextlib
import dataclasses
import math
import time
from collections.abc import Sequence

import numpy as np

from crn_env.agents.observation_policy import ObservationPolicy
from crn_env.engine.episodes import Episodes
from crn_env.evaluation.match import Match, Progress, Watch
from crn_env.policy.base import Policy
from crn_env.policy.briefing import Role
from crn_env.policy.combinations import Combination, Pool
from crn_env.support.arrays import IntArray

_TIMED_BATCH = 32  # about what a round of the search holds
_TIMED_SECONDS = 0.5


@dataclasses.dataclass(frozen=True)
class _LineUp(Pool):
    """The first member plays the first episode, and so on."""

    def drawn(self, role: Role) -> IntArray:
        return np.arange(len(role.runs))


def play_together(
    entries: Sequence[tuple[Match | None, range]], seed: int, progress: Progress | None
) -> list[list[float]]:
    """The SUs' throughput in these runs of each match. The matches differ only in the jammer.

    A network costs about as much for one run as for many, so all its matches share batches.
    """
    scores: list[list[float]] = [[] for _ in entries]
    groups: dict[tuple[bool, int], list[tuple[int, Match, int]]] = collections.defaultdict(list)
    for index, (match, numbers) in enumerate(entries):
        if match and match.su.is_native:
            scores[index] = _throughput(match, seed, numbers, progress)
        elif match:
            kind = match.scenario.coordinated, match.batch_size  # all that a jammer can change
            groups[kind] += [(index, match, number) for number in numbers]
    for (_, size), rows in groups.items():
        for start in range(0, len(rows), size):
            indices, matches, runs = zip(*rows[start : start + size], strict=True)
            jammers = _LineUp([match.jammer for match in matches])
            lined_up = Match(matches[0].scenario, _in_one_block(matches[0].su), jammers)
            for index, score in zip(
                indices, _throughput(lined_up, seed, runs, progress), strict=True
            ):
                scores[index].append(score)
    return scores


def _in_one_block(policy: Policy) -> Policy:
    """Fixed blocks have one place for each run, but here many episodes play the same run.

    The price is that a network may round its last bit differently, in the search alone.
    """
    if isinstance(policy, Combination):
        return policy.with_each(_in_one_block)
    if isinstance(policy, ObservationPolicy):
        return dataclasses.replace(policy, fixed_blocks=False)
    return policy


def _throughput(
    match: Match, seed: int, numbers: Sequence[int], progress: Progress | None
) -> list[float]:
    successes = match.play(seed, numbers, progress).successes
    return list((successes / match.scenario.max_cycles).tolist())


class _Timed(BaseException):
    """Stops a run that has shown its speed."""


def seconds_a_run(match: Match) -> float:
    """What a run of the search will cost, from a trial of a second or two.

    The first trial pays for compiling, and for checking what was compiled.
    """
    runs = 1 if match.su.is_native else min(match.batch_size, _TIMED_BATCH)
    match = dataclasses.replace(match, su=_in_one_block(match.su))
    return min(_trial(match, runs) for _ in range(3)) / runs


def _trial(match: Match, runs: int) -> float:
    slots, began = match.scenario.max_cycles, time.monotonic()
    marks: list[tuple[int, float]] = []

    def see(episodes: Episodes) -> None:
        marks.append((episodes.slot, time.monotonic()))
        if marks[-1][1] - marks[0][1] > _TIMED_SECONDS:
            raise _Timed

    stops = sorted({int(1.5**power) for power in range(int(math.log(slots, 1.5)) + 1)})
    with contextlib.suppress(_Timed):
        match.play(0, range(runs), watch=Watch(stops, see))
        return time.monotonic() - began
    (first, start), (last, end) = marks[0], marks[-1]
    return start - began + slots * (end - start) / max(last - first, 1)
