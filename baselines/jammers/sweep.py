"""The jammer that goes round the band."""

import dataclasses
from typing import Any

from baselines.jammers.base import TeamJammer
from crn_env.compiler import step
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import Radio
from crn_env.support import checks
from crn_env.support.arrays import IntArray


class Sweeper(Radio):
    dwell: int


@step
def jam_in_turn(team: Sweeper, outcomes: IntArray, channels: IntArray) -> None:
    first = team.t // team.dwell * channels.size
    for radio in range(channels.size):
        channels[radio] = (first + radio) % team.K


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sweep(TeamJammer):
    """Jams J neighbouring channels, then the next J, round and round the band.

    Args:
        dwell: slots on each block of channels.
    """

    dwell: int = 1

    state = Sweeper
    kernel = jam_in_turn
    predictable = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(dwell=checks.whole("dwell", self.dwell, 1, checks.MAX_SLOTS))

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {"dwell": self.dwell}
