"""The jammer that learns nothing and cannot be predicted."""

import dataclasses

from baselines.jammers.base import TeamJammer
from crn_env.compiler import step
from crn_env.support.arrays import IntArray
from policies.coordinated import spread_over_best
from policies.steps import Ranked


@step
def jam_anywhere(team: Ranked, outcomes: IntArray, channels: IntArray) -> None:
    spread_over_best(team, team.K, channels)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Uniform(TeamJammer):
    """Jams J different channels of the K, at random, in every slot.

    The coordinated jammers of Sawant, Kumar, Hanawal and Darak do this while they learn.
    """

    state = Ranked
    kernel = jam_anywhere
