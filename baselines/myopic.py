"""The paper's myopic baseline: it ranks the channels, and takes no account of jamming."""

import dataclasses
from typing import Any

from crn_env.compiler import Records, below, step
from crn_env.policy.base import Diagnostics
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy
from policies.phases import checked_length, hopping_diagnostics, paper_T_C
from policies.steps import Hopping, Ranking, all_radios, hop, rate, start_hopping, still_ranking


class MyopicRadio(Ranking, Hopping):
    pass


@step
def seats_needed(me: Ranking) -> int:
    """N, from the transmissions not seen to be jammed; so N + J where jams look like collisions."""
    collision_rate = rate(me.collisions - me.jams, me.transmissions - me.jams)
    return min(all_radios(collision_rate, me.K), me.K)


@step
def myopic(me: MyopicRadio, outcome: int) -> int:
    if still_ranking(me, outcome):
        return below(me, me.K)
    if me.t == me.T_C:
        return start_hopping(me, seats_needed(me))
    return hop(me, outcome)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Myopic(KernelPolicy):
    """Learns at random, then hops over the best N channels, or N + J if jams look like collisions.

    From the experiments of Sawant, Kumar, Hanawal and Darak.

    Args:
        T_C: slots of channel ranking. The default is CDJ's, 1000 (K - 3).
    """

    T_C: int | None = None

    state = MyopicRadio
    kernel = myopic
    side = "su"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(T_C=checked_length("T_C", self.T_C))

    def phase_ends(self, K: int) -> dict[str, int]:
        return {"CR": self.T_C or paper_T_C(K)}

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {"T_C": self.phase_ends(briefing.K)["CR"]}

    def diagnose(self, radios: Records) -> Diagnostics:
        return hopping_diagnostics(radios)
