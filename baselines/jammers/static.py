"""The jammer that never moves."""

import dataclasses
from typing import Any

from baselines.jammers.base import TeamJammer
from crn_env.compiler import step
from crn_env.policy.briefing import Briefing
from crn_env.support.arrays import IntArray
from policies.steps import Ranked, true_ranking


@step
def jam_the_best(team: Ranked, outcomes: IntArray, channels: IntArray) -> None:
    for radio in range(channels.size):
        channels[radio] = team.ranking[radio]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Static(TeamJammer):
    """Sits on the J channels that are idle most often."""

    state = Ranked
    kernel = jam_the_best
    told = ("p",)
    predictable = True
    block_movement = 0, 1

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {"ranking": true_ranking(briefing.facts["p"])}
