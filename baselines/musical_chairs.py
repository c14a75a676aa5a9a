"""Musical Chairs: learn at random, then take one of the best channels for good."""

import dataclasses
from typing import Any

from baselines.myopic import seats_needed
from crn_env.compiler import Records, below, step
from crn_env.game.outcomes import CLEAR
from crn_env.policy.base import Diagnostics
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy
from crn_env.support import checks
from policies.steps import Ranking, still_ranking


class ChairRadio(Ranking):
    width: int  # there are chairs on this many of the best channels
    seated: bool


@step
def musical_chairs(me: ChairRadio, outcome: int) -> int:
    if me.seated:
        return me.channel
    if still_ranking(me, outcome):
        return below(me, me.K)
    if me.t == me.T_C:
        me.width = seats_needed(me)
    elif outcome == CLEAR:  # a busy chair may be someone else's
        me.seated = True
        return me.channel
    return int(me.ranking[below(me, me.width)])


@dataclasses.dataclass(frozen=True, kw_only=True)
class MusicalChairs(KernelPolicy):
    """Learns the channels and N at random, then keeps the first good channel that it finds clear.

    J. Rosenski, O. Shamir and L. Szlak, "Multi-Player Bandits: a Musical Chairs Approach",
    arXiv:1512.02866. A busy slot counts neither toward the estimate of N nor as a free chair.

    Args:
        T_C: slots of learning; T_0 in that paper.
        epoch: start again every this many slots, which makes it Dynamic Musical Chairs.
    """

    T_C: int = 3000

    state = ChairRadio
    kernel = musical_chairs
    side = "su"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(T_C=checks.whole("T_C", self.T_C, 1, checks.MAX_SLOTS))

    def phase_ends(self, K: int) -> dict[str, int]:
        return {"CR": self.T_C}

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {"T_C": self.T_C}

    def diagnose(self, radios: Records) -> Diagnostics:
        return {"width": radios["width"], "seated": radios["seated"] != 0}
