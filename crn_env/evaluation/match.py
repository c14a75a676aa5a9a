"""A match: two policies on a scenario, checked, played and measured."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from crn_env.engine.episodes import Episodes
from crn_env.engine.loop import CURVES
from crn_env.evaluation.result import Result
from crn_env.game.outcomes import CLEAR, COLLISION, JAMMED
from crn_env.game.presence import rates_while_present
from crn_env.game.problems import usual_su
from crn_env.game.scenario import Scenario, Side
from crn_env.game.seeds import Run
from crn_env.policy.base import Policy, Team
from crn_env.policy.combinations import Combination, MixedTeam
from crn_env.policy.compiling import retreat_after, uncompiled
from crn_env.policy.making import make_policy, usual_opponent
from crn_env.policy.native import NativeTeam
from crn_env.policy.pairing import declarations, known_reward, match_policies, scenario_against
from crn_env.policy.plain import PlainPolicy
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.errors import SensingError

Progress = Callable[[int], object]
"""Called with the number of slots played since the last call, over all runs."""

Numbers = TypeVar("Numbers", bound=Sequence[int])

_CHECKPOINTS = 300
_MOST_RUNS_AT_ONCE = 64
_MOST_PLAIN_RUNS_AT_ONCE = 4  # Python policies gain little from more, and Ctrl-C would lose them
_CELLS_AT_ONCE = 2**22  # radios x channels x runs, which bounds the policies' memory
_WORK_BETWEEN_REPORTS = 2**23  # radio-slots; Ctrl-C is heard at least this often


class Watch(NamedTuple):
    """`see` is shown each batch when it has played each of so many `slots`, which rise.

    A batch that starts again is shown again. To stop the play, `see` raises a `BaseException`.
    """

    slots: Sequence[int]
    see: Callable[[Episodes], object]


@dataclasses.dataclass(frozen=True)
class Match:
    scenario: Scenario
    su: Policy
    jammer: Policy

    @property
    def policies(self) -> dict[Side, Policy]:
        return {"su": self.su, "jammer": self.jammer}

    def teams(self, episodes: Episodes) -> dict[Side, Team]:
        """Fresh radios for each side that has any."""
        sides = [side for side in self.policies if self.scenario.radios(side)]
        return {side: self.policies[side].team(episodes.role(side)) for side in sides}

    @property
    def batch_size(self) -> int:
        """The most runs that are played together."""
        scenario = self.scenario
        fitting = _CELLS_AT_ONCE // (scenario.K * (scenario.N + scenario.J))
        plain = any(map(_runs_in_python, self.policies.values()))
        most = _MOST_PLAIN_RUNS_AT_ONCE if plain else _MOST_RUNS_AT_ONCE
        return 1 if scenario.occupancy.live else max(1, min(most, fitting))

    def batches(self, runs: Numbers, at_least: int = 1) -> list[Numbers]:
        """The runs, in groups that are played together."""
        size = max(1, min(self.batch_size, -(-len(runs) // at_least)))
        return [cast(Numbers, runs[start : start + size]) for start in range(0, len(runs), size)]

    def play(
        self,
        seed: int,
        runs: Sequence[int],
        progress: Progress | None = None,
        watch: Watch | None = None,
    ) -> Result:
        """Play these runs of a seed. Each gives the same numbers in any company."""
        return Result.concatenate(list(self.results(seed, runs, progress, watch)))

    def results(
        self, seed: int, runs: Sequence[int], progress: Progress | None, watch: Watch | None = None
    ) -> Iterator[Result]:
        """A result for each batch. A live run that is cut short is yielded before its error.

        If a compiled class stops, its batch starts again from the seed, with that class plain.
        """
        plain: list[type] = []
        for batch in self.batches(runs):
            reported = Reported(progress)
            while True:
                try:
                    yield from self._batch(seed, batch, plain, reported, watch)
                    break
                except Exception as error:
                    retreat = retreat_after(error)
                    if not retreat or retreat.cls in plain or self.scenario.occupancy.live:
                        raise
                retreat.warn()
                plain.append(retreat.cls)
                reported.start_again()

    def _batch(
        self,
        seed: int,
        batch: Sequence[int],
        plain: list[type],
        progress: Progress,
        watch: Watch | None,
    ) -> Iterator[Result]:
        scenario, together = self.scenario, [Run(seed, number) for number in batch]
        points, finds_harm = checkpoints_of(scenario.max_cycles), isinstance(self.jammer, MixedTeam)
        with Episodes(scenario, together, points, finds_harm) as episodes:
            with uncompiled(*plain) if plain else contextlib.nullcontext():
                teams = self.teams(episodes)
            try:
                _play_out(episodes, list(teams.values()), progress, watch)
            except (KeyboardInterrupt, SensingError):
                if scenario.occupancy.live and episodes.slot:
                    yield self._result(episodes, teams)
                raise
            yield self._result(episodes, teams)

    def _result(self, episodes: Episodes, teams: dict[Side, Team]) -> Result:
        reports = {side: team.diagnostics() for side, team in teams.items()}
        return Result(
            scenario=self.scenario.describe(),
            su=self._record(self.su),
            jammer=self._record(self.jammer),
            seed=episodes.runs[0].seed,
            diagnostics=reports["su"],
            jammer_diagnostics=reports.get("jammer", {}),
            **measures_of(episodes, self.su, self.jammer),
        )

    def _record(self, policy: Policy) -> dict[str, Any]:
        traits = policy.traits
        return {
            "name": policy.name,
            "parameters": policy.parameters(),
            "told": list(traits.told),
            "uses": list(traits.uses),
            "phase_ends": policy.phase_ends(self.scenario.K),
        }


class Reported:
    """Passes progress on, but not for slots that are played a second time."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._played, self._reported = progress, 0, 0

    def __call__(self, slots: int) -> None:
        self._played += slots
        if self._progress and (new := self._played - self._reported) > 0:
            self._reported += new
            self._progress(new)

    def start_again(self) -> None:
        self._played = 0


def make_match(su: Any, jammer: Any = None, **arguments: Any) -> Match:
    """Check everything. For a side that is None, the problem's usual policy plays."""
    problem = arguments.get("problem")
    su = make_policy(usual_su(problem) if su is None else su)
    jammer = make_policy(usual_opponent(su, problem) if jammer is None else jammer)
    scenario = scenario_against(jammer, arguments)
    policies = match_policies(scenario, su, jammer)
    return Match(scenario, policies["su"], policies["jammer"])


def _runs_in_python(policy: Policy) -> bool:
    """Whether Python is called for each radio, so that a larger batch would be no faster."""
    if isinstance(policy, Combination):
        return any(map(_runs_in_python, policy.policies))
    return isinstance(policy, PlainPolicy) and not policy.is_native


def _play_out(
    episodes: Episodes, teams: Sequence[Team], progress: Progress, watch: Watch | None
) -> None:
    scenario, runs = episodes.scenario, len(episodes.runs)
    compiled = all(isinstance(each, NativeTeam) for team in teams for each in team.players())
    compiled &= not callable(scenario.reward)
    work = _WORK_BETWEEN_REPORTS if compiled else _WORK_BETWEEN_REPORTS // 100
    stride = 1 if scenario.occupancy.live else max(work // (runs * (scenario.N + scenario.J)), 1)
    while slots := min(stride, scenario.max_cycles - episodes.slot):
        end = episodes.slot + slots
        for stop in watch.slots if watch else ():
            if watch and episodes.slot < stop <= end:
                episodes.advance(stop - episodes.slot, teams)
                watch.see(episodes)
        episodes.advance(end - episodes.slot, teams)
        progress(slots * runs)


def checkpoints_of(slots: int) -> IntArray:
    """Evenly spaced slot counts that end at `slots`, and the one at which the tail starts."""
    even = {-(-slots * point // _CHECKPOINTS) for point in range(1, _CHECKPOINTS + 1)}
    return np.array(sorted((even | {_tail_start(slots)}) - {0}), dtype=np.int64)


def measures_of(episodes: Episodes, su: Policy, jammer: Policy) -> dict[str, Any]:
    """The fields of a `Result` that the episodes themselves hold."""
    scenario, games = episodes.scenario, episodes.games
    curves = dict(zip(CURVES, np.moveaxis(episodes.curves, -1, 0), strict=True))
    su_successes, N = episodes.su_tally(CLEAR), scenario.N
    named_reward = isinstance(scenario.reward, str)
    return {
        "checkpoints": episodes.checkpoints,
        "known_answer": episodes.known_answer,
        "known_reward": known_reward(scenario, jammer),
        "declared": declarations(scenario, jammer),
        "runs": np.array([run.number for run in episodes.runs]),
        "slots": games["slot"].copy(),
        "successes": su_successes.sum(axis=1),
        "regret": episodes.regret(),
        "tail_throughput": _tail_throughput(episodes, curves["successes"]),
        "fairness": _fairness(su_successes, scenario, episodes.slot),
        "collisions": episodes.su_tally(COLLISION).sum(axis=1),
        "jammed": episodes.su_tally(JAMMED).sum(axis=1),
        "interference": games["interference"].copy(),
        "lost_slots": np.array(episodes.lost_slots),
        "su_successes": su_successes,
        "curves": curves,
        "returns": None if named_reward else games["returns"][:, :N].mean(axis=1),
        "parts": _by_part(su, su_successes),
        "jammer_parts": _by_part(jammer, games["harm_done"][:, N:]) if scenario.J else {},
        "drawn_p": episodes.first_p if scenario.occupancy.draws_rates else None,
    }


def _by_part(policy: Policy, counts: IntArray) -> dict[str, IntArray]:
    shares = policy.shares() if isinstance(policy, MixedTeam) else {}
    return {label: counts[:, own].sum(axis=1) for label, own in shares.items()}


def _tail_start(slots: int) -> int:
    return slots - max(slots // 6, 1)


def _tail_throughput(episodes: Episodes, success_curve: FloatArray) -> Any:
    """Over the last sixth or, if the run was cut short, from the checkpoint before that."""
    passed = np.searchsorted(episodes.checkpoints, _tail_start(episodes.slot), side="right")
    start = episodes.checkpoints[passed - 1] if passed else 0
    before = success_curve[:, passed - 1] if passed else 0
    return (episodes.su_tally(CLEAR).sum(axis=1) - before) / (episodes.slot - start)


def _fairness(su_successes: IntArray, scenario: Scenario, slots: int) -> Any:
    """Jain's index of the SUs' successes per slot present. Nothing for everyone is fair."""
    rates = rates_while_present(su_successes, scenario.presence, slots)
    spread = rates.shape[1] * (rates**2).sum(axis=1)
    return np.divide(rates.sum(axis=1) ** 2, spread, out=np.ones(len(rates)), where=spread > 0)
