"""A learning task: which radios learn, and who plays the rest."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from crn_env.engine.episodes import Episodes
from crn_env.engine.observations import Observations, Observer
from crn_env.game.outcomes import START
from crn_env.game.problems import problem_named
from crn_env.game.scenario import SCENARIO_ARGUMENTS, SIDES, Scenario, Side
from crn_env.policy.base import Policy, Team
from crn_env.policy.making import make_policy, usual_opponent
from crn_env.policy.pairing import match_policies, scenario_against, warn_of_short_horizon
from crn_env.support import checks
from crn_env.support.errors import InputError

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
        observer = Observer(episodes.scenario, len(episodes.runs), range(learners))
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
