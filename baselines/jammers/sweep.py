"""The jammer that goes round the band."""

import dataclasses
from typing import Any

from baselines.jammers.base import TeamJammer
from crn_env.compiler import below, step
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import Radio
from crn_env.support import checks
from crn_env.support.arrays import IntArray


class Sweeper(Radio):
    dwell: int
    stride: int  # 0 for the number of radios
    starts_anywhere: bool
    start: int


@step
def jam_in_turn(team: Sweeper, outcomes: IntArray, channels: IntArray) -> None:
    if team.t == 0 and team.starts_anywhere:
        team.start = below(team, team.K)
    first = team.start + team.t // team.dwell * (team.stride or channels.size)
    for radio in range(channels.size):
        channels[radio] = (first + radio) % team.K


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sweep(TeamJammer):
    """Jams J neighbouring channels, then the next J, round and round the band.

    Args:
        dwell: slots on each block of channels.
        step: how many channels the block moves up by, if not J.
        random_start: begin at a channel that is drawn for each run, and not at channel 0.
    """

    dwell: int = 1
    step: int | None = None
    random_start: bool = False

    state = Sweeper
    kernel = jam_in_turn
    predictable = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(dwell=checks.whole("dwell", self.dwell, 1, checks.MAX_SLOTS))
        self._set(random_start=checks.flag("random_start", self.random_start))
        if self.step is not None:
            self._set(step=checks.whole("step", self.step, 1, checks.MAX_CHANNELS))

    @property
    def block_movement(self) -> tuple[int | None, int]:
        return self.step, self.dwell

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {"dwell": self.dwell, "stride": self.step or 0, "starts_anywhere": self.random_start}
