"""A learning task: which radios learn and who plays the rest, and many games of it at once."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from crn_env.engine.episodes import Episodes
from crn_env.engine.observations import Layout, Observations, Observer, layout_of
from crn_env.game.outcomes import START
from crn_env.game.problems import problem_named
from crn_env.game.scenario import SCENARIO_ARGUMENTS, SIDES, Scenario, Side
from crn_env.game.seeds import Run, checked_seed
from crn_env.policy.base import Policy, Team
from crn_env.policy.making import make_policy, usual_opponent
from crn_env.policy.pairing import match_policies, scenario_against, warn_of_short_horizon
from crn_env.support import checks
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.errors import EpisodeError, InputError

OTHER_SIDE: dict[Side, Side] = {"su": "jammer", "jammer": "su"}
_USUAL_SU = "random"  # what the paper's SUs do while its jammers learn


@dataclasses.dataclass(frozen=True)
class Task:
    """`teammates` plays the learners' side in the warm start, and later its other radios."""

    scenario: Scenario
    side: Side
    learners: range
    opponent: Policy
    teammates: Policy
    warm_start: int

    @property
    def columns(self) -> slice:
        """The learners, in an array with one column for each radio."""
        return slice(self.learners.start, self.learners.stop)

    @property
    def layout(self) -> Layout:
        return layout_of(self.scenario, self.side)

    def lasting(self, slots: int) -> "Task":
        """The same task with another `max_cycles`."""
        scenario = self.scenario.changed(max_cycles=slots)
        _warm_slots(self.warm_start, self.opponent, scenario, OTHER_SIDE[self.side])
        return dataclasses.replace(self, scenario=scenario)

    def start(self, episodes: Episodes) -> list[Team]:
        """Play the warm start of fresh episodes, and return the scripted teams that play on."""

        def team(policy: Policy, side: Side, radios: range) -> list[Team]:
            return [policy.team(episodes.role(side, radios))] if radios else []

        other, own = OTHER_SIDE[self.side], self.scenario.radios(self.side)
        teams = team(self.opponent, other, self.scenario.radios(other))
        mates = team(self.teammates, self.side, own[len(self.learners) :])
        if self.warm_start:
            stand_ins = team(self.teammates, self.side, self.learners)
            episodes.advance(self.warm_start, [*teams, *mates, *stand_ins])
        return teams + mates

    def first_look(self, episodes: Episodes) -> tuple[Observer, Observations]:
        """The learners' memories and observations after the warm start, which they did not see."""
        learners = len(self.learners)
        observer = Observer(episodes.scenario, self.side, len(episodes.runs), range(learners))
        nothing = np.full((len(episodes.runs), learners), START, np.int64)
        unseen = episodes.readings(observer.inputs, self.learners)
        return observer, observer.observe(episodes.slot, nothing, nothing, unseen)


def training_opponent(side: Side, problem: object) -> str:
    """The policy that a side learns against when none is named."""
    named = problem_named(problem)
    if side == "su":
        return named.opponent or "informed"
    return named.sparring_su or named.baselines[0]


def make_task(
    side: Side,
    against: Any = None,
    *,
    team: bool = True,
    teammates: Any = None,
    warm_start: bool | int = False,
    **arguments: Any,
) -> Task:
    """Check everything. The learners are the side's radios, or only the first of them."""
    checks.one_of("side", side, SIDES)
    problem = arguments.get("problem")
    opponent = make_policy(training_opponent(side, problem) if against is None else against)
    if teammates is None:
        teammates = _USUAL_SU if side == "su" else usual_opponent(opponent, problem)
    su, jammer = (teammates, opponent) if side == "su" else (opponent, teammates)
    scenario = scenario_against(make_policy(jammer), arguments)
    if not scenario.radios(side):
        raise InputError("With J=0 there is no jammer to train. Raise J, or train the SUs.")

    own = scenario.radios(side)
    learners = own[: None if checks.flag("team", team) else 1]
    policies = match_policies(scenario, su, jammer, {side: len(own) - len(learners) or len(own)})
    other = OTHER_SIDE[side]
    opponent = policies[other]
    slots = _warm_slots(warm_start, opponent, scenario, other)
    warn_of_short_horizon(scenario, {other: opponent})
    if slots:
        policies[side].check_part(scenario, side, len(learners))
    return Task(scenario, side, learners, opponent, policies[side], slots)


def check_reset_options(options: Mapping[str, Any] | None) -> None:
    """Refuse an argument of the environment, which a reset cannot change. Others are not used."""
    for name in options or ():
        if name in (*SCENARIO_ARGUMENTS, "side", "against", "team", "teammates", "warm_start"):
            raise InputError(
                f"reset() cannot change {name}. Make a new environment with {name}=... instead."
            )


def _warm_slots(asked: bool | int, opponent: Policy, scenario: Scenario, side: Side) -> int:
    if isinstance(asked, bool):
        ends = opponent.phase_ends(scenario.K) if asked and scenario.radios(side) else {}
        asked = max(ends.values(), default=0)
    slots = checks.whole("warm_start", asked, 0, checks.MAX_SLOTS)
    if slots >= scenario.max_cycles:
        raise InputError(
            f"The warm start takes {slots:,} slots, which leaves none of the "
            f"{scenario.max_cycles:,} to learn from. Raise max_cycles, or set warm_start to 0."
        )
    return slots


MAX_GAMES = 4096  # each holds a block of occupancy


class Batch:
    """The games start and end together. Arrays are (games, learners, ...)."""

    def __init__(self, task: Task, games: int) -> None:
        self.task = task
        self.games = checks.whole("The number of games", games, 1, MAX_GAMES)
        if self.games > 1 and task.scenario.occupancy.live:
            raise InputError("A live radio serves one game at a time. Use a batch of one.")
        self.running = False
        self.successes = self.regret = np.zeros(self.games)
        self._carried = 0.0
        self._episodes: Episodes | None = None

    @property
    def all_successes(self) -> float:
        """The SUs' successes in all games and episodes so far, warm starts left out."""
        return self._carried + float(self.successes.sum())

    def reset(self, seed: int | Sequence[int | None] | None = None) -> Observations:
        """Start game i on `seed + i` or `seed[i]`. With no seed, each plays its next run."""
        runs, task = self._next_runs(seed), self.task
        self.close()
        self._episodes = episodes = Episodes(task.scenario, runs)
        self._teams = task.start(episodes)
        self._observer, observations = task.first_look(episodes)
        so_far = self.all_successes
        self.successes, self.regret = episodes.scores()[:, -2:].T
        self._carried = so_far - float(self.successes.sum())
        self.running = True
        return observations

    def step(self, actions: Any) -> tuple[Observations, FloatArray]:
        """Play a slot, and return observations and rewards. After the last, `running` is false."""
        episodes, own = self._episodes, self.task.columns
        if episodes is None or not self.running:
            raise EpisodeError("No episode is running. Call reset() before step().")
        self._place(actions, episodes.actions[:, own])
        episodes.advance(1, self._teams)
        scores = episodes.scores()
        self.successes, self.regret = scores[:, -2], scores[:, -1]
        if episodes.slot >= self.task.scenario.max_cycles:
            self.close()
        return self._observer.look_at(episodes, self.task.learners), scores[:, own]

    def close(self) -> None:
        self.running = False
        if self._episodes:
            self._episodes.close()

    def _next_runs(self, seed: Any) -> list[Run]:
        if seed is None or np.ndim(seed) == 0:
            first = None if seed is None else checked_seed(seed)
            seeds = [None if first is None else first + game for game in range(self.games)]
        elif len(seeds := list(seed)) != self.games:
            raise InputError(f"Give one seed, or one for each of the {self.games} games.")
        last = self._episodes.runs if self._episodes else None
        return [
            last[game].following() if given is None and last else Run(checked_seed(given))
            for game, given in enumerate(seeds)
        ]

    def _place(self, actions: Any, place: IntArray) -> None:
        try:
            chosen = np.asarray(actions)
        except ValueError:
            chosen = np.asarray(actions, dtype=object)
        games, learners = self.games, self.task.learners
        shapes = (games, len(learners)), (games * len(learners),)
        if chosen.shape not in shapes or chosen.dtype.kind not in "iu":
            raise InputError(
                f"step() needs {len(learners)} integer actions for each of {games} games, "
                f"not a {chosen.dtype} array of shape {chosen.shape}."
            )
        space = self.task.scenario.space_of(self.task.side)
        place[...] = space.all_checked("An action", chosen).reshape(games, -1)
