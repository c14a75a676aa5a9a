"""The jammer that goes where it has lately hit most."""

import dataclasses
from math import log, sqrt
from typing import Any, ClassVar

from baselines.jammers.base import TeamJammer
from crn_env.compiler import Floats, step
from crn_env.game.outcomes import BUSY, COLLISION
from crn_env.policy.briefing import Briefing
from crn_env.support import checks
from crn_env.support.arrays import FloatArray, IntArray
from policies.steps import Ranking, count_slot

_UNTRIED = 1e-9  # stands in for a count of 0, and keeps discounted counts from underflowing


class Hunter(Ranking):
    discount: float
    exploration: float
    promise: Floats  # an optimistic chance of a hit on each channel


class BanditTeam(Hunter):
    tries: Floats  # transmissions, discounted
    hits: Floats


@step
def count_try(tries: FloatArray, hits: FloatArray, channel: int, outcome: int) -> None:
    """A busy slot says nothing about where the SUs are."""
    tries[channel] += outcome != BUSY
    hits[channel] += outcome == COLLISION


@step
def weakest(team: Hunter, count: int) -> int:
    """The least promising of the first `count` places in the ranking."""
    worst = 0
    for place in range(1, count):
        if team.promise[team.ranking[place]] < team.promise[team.ranking[worst]]:
            worst = place
    return worst


@step
def jam_most_promising(
    team: Hunter, tries: FloatArray, hits: FloatArray, channels: IntArray
) -> None:
    """Age the counts, and take the J highest of idle rate times hit rate, both upper bounds."""
    doubt, discount, promise = team.exploration * log(team.t + 2), team.discount, team.promise
    for channel in range(team.K):
        tries[channel] = tries[channel] * discount + _UNTRIED
        hits[channel] = hits[channel] * discount + _UNTRIED
        visits = team.visits[channel] + _UNTRIED
        idle_rate = team.idle[channel] / visits + sqrt(doubt / visits)
        hit_rate = hits[channel] / tries[channel] + sqrt(doubt / tries[channel])
        promise[channel] = min(idle_rate, 1.0) * min(hit_rate, 1.0)

    J, order = channels.size, team.ranking
    worst = weakest(team, J)
    for place in range(J, team.K):
        if promise[order[place]] > promise[order[worst]]:
            order[place], order[worst] = order[worst], order[place]
            worst = weakest(team, J)
    for radio in range(J):
        channels[radio] = order[radio]


@step
def jam_by_hit_rate(team: BanditTeam, outcomes: IntArray, channels: IntArray) -> None:
    if team.t > 0:
        for radio in range(channels.size):
            count_slot(team, channels[radio], outcomes[radio])
            count_try(team.tries, team.hits, channels[radio], outcomes[radio])
    jam_most_promising(team, team.tries, team.hits, channels)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Bandit(TeamJammer):
    """Jams the J channels on which its discounted hit rates promise most.

    Discounted UCB with J plays a slot: A. Garivier and E. Moulines, "On Upper-Confidence Bound
    Policies for Non-Stationary Bandit Problems". Idle rates are learnt apart, and not discounted.

    Args:
        discount: what a hit or a miss still weighs a slot later.
        exploration: a rate from n trials gets the bonus sqrt(exploration ln t / n).
    """

    discount: float = 0.99
    exploration: float = 0.1

    state: ClassVar[type[Hunter]] = BanditTeam
    kernel = jam_by_hit_rate

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            discount=checks.number("discount", self.discount, 0, 1),
            exploration=checks.number("exploration", self.exploration, 1e-6, 100),
        )

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        learning = {"discount": self.discount, "exploration": self.exploration}
        return super().initial(briefing) | learning
