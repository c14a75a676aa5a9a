"""The jammer that stays with a victim."""

import dataclasses
from typing import Any

import numpy as np

import crn_env
from baselines.jammers.base import TeamJammer
from baselines.jammers.wideband import Wideband
from crn_env.compiler import below, step
from crn_env.game.outcomes import BUSY, CLEAR
from crn_env.game.slot import PerRadio
from crn_env.policy.base import Policy, Team
from crn_env.policy.briefing import Briefing, Role
from crn_env.policy.traits import Traits
from crn_env.support import checks
from crn_env.support.arrays import IntArray
from policies.coordinated import spread_over_best
from policies.steps import Ranked

MOST_DELAY = 1000


class Followers(Ranked):
    """The radios are on the first J channels of `ranking`, and the others are free."""

    patience: int
    busy_streak: PerRadio


@step
def follow(team: Followers, outcomes: IntArray, channels: IntArray) -> None:
    J, order = channels.size, team.ranking
    if team.t == 0:
        spread_over_best(team, team.K, channels)
    for radio in range(J):
        team.busy_streak[radio] = team.busy_streak[radio] + 1 if outcomes[radio] == BUSY else 0
        gives_up = outcomes[radio] == CLEAR or team.busy_streak[radio] == team.patience
        if gives_up and J < team.K:
            free = J + below(team, team.K - J)
            order[radio], order[free] = order[free], order[radio]
            team.busy_streak[radio] = 0
        channels[radio] = order[radio]


@crn_env.compiled
class Echo(Wideband):
    """Jams the channels on which it heard SUs `delay` slots ago, or failing that just before."""

    one_receiver = True

    def __init__(self, K: int, radios: int, delay: int) -> None:
        super().__init__(K, radios)
        self.heard = np.zeros((delay, K), np.bool_)

    def observe(self, channel: int, used: bool, jammed: bool) -> None:
        self.heard[self.slots % len(self.heard), channel] = used

    def review(self) -> None:
        oldest = self.heard[(self.slots + 1) % len(self.heard)]
        for channel in range(len(oldest)):
            if oldest[channel]:
                self.promise[channel], oldest[channel] = self.slots, False


@dataclasses.dataclass(frozen=True, kw_only=True)
class Follower(TeamJammer):
    """Each radio stays while it hits, and after a miss tries a free channel at random.

    Args:
        patience: a busy slot is no miss, but this many in a row also make a radio move.
        delay: from 1 to 1000, it hears the whole band instead, and jams the channels that SUs
            used so many slots before. Spare radios take those that were used just before that.
    """

    patience: int = 3
    delay: int = 0

    state = Followers
    kernel = follow

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(patience=checks.whole("patience", self.patience, 1, checks.MAX_SLOTS))
        self._set(delay=checks.whole("delay", self.delay, 0, MOST_DELAY))

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {**super().initial(briefing), "patience": self.patience}

    def usual_traits(self) -> Traits:
        return self._echo().traits if self.delay else super().usual_traits()

    @property
    def is_native(self) -> bool:
        return not self.delay or self._echo().is_native

    def team(self, role: Role) -> Team:
        return self._echo().team(role) if self.delay else super().team(role)

    def _echo(self) -> Policy:
        return crn_env.make_policy(Echo, delay=self.delay, epoch=self.epoch)
