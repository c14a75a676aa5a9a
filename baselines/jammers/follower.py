"""The jammer that stays with a victim."""

import dataclasses
from typing import Any

from baselines.jammers.base import TeamJammer
from crn_env.compiler import below, step
from crn_env.game.outcomes import BUSY, CLEAR
from crn_env.game.slot import PerRadio
from crn_env.policy.briefing import Briefing
from crn_env.support import checks
from crn_env.support.arrays import IntArray
from policies.coordinated import spread_over_best
from policies.steps import Ranked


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


@dataclasses.dataclass(frozen=True, kw_only=True)
class Follower(TeamJammer):
    """Each radio stays while it hits, and after a miss tries a free channel at random.

    Args:
        patience: a busy slot is no miss, but this many in a row also make a radio move.
    """

    patience: int = 3

    state = Followers
    kernel = follow

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(patience=checks.whole("patience", self.patience, 1, checks.MAX_SLOTS))

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {**super().initial(briefing), "patience": self.patience}
