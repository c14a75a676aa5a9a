"""CNJ: coordination in the presence of non-distinguishable jammers."""

import dataclasses
from math import e
from typing import Any

from crn_env.compiler import below, step
from crn_env.policy.briefing import Briefing
from policies.phases import ThreePhaseSU
from policies.steps import (
    Estimates,
    Hopping,
    JammerCounts,
    Ranking,
    collision_rate,
    coordinated_jammers,
    hop,
    jam_rate,
    jammers_counted,
    optimal_width,
    start_hopping,
    still_ranking,
    sus_beside,
)


class CNJRadio(JammerCounts, Ranking, Hopping, Estimates):
    skips_op: bool


@step
def cnj(me: CNJRadio, outcome: int) -> int:
    if still_ranking(me, outcome):
        return below(me, me.K)
    if me.t == me.T_C:
        return start_hopping(me, me.K)
    if jammers_counted(me, outcome):
        me.J_hat = coordinated_jammers(jam_rate(me), me.K)
        me.N_hat = sus_beside(me.J_hat, collision_rate(me), me.K)
        return start_hopping(me, me.N_hat if me.skips_op else optimal_width(me, True))
    return hop(me, outcome)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CNJ(ThreePhaseSU):
    """The paper's algorithm for coordinated jammers, if jamming looks like any collision.

    It ranks the channels, finds a seat in a cycle of all K, and puts any further collisions down to
    jammers, which gives J. It then hops as `CDJ` does. This is Algorithm 3 and Theorem 2 of Sawant,
    Kumar, Hanawal and Darak.

    Args:
        T_C: the slots spent ranking the channels. The default comes from `phases`.
        T_O: the slots allowed for finding a seat. The default comes from `phases`.
        T_J: the slots spent counting the jammers. The default comes from `phases`.
        phases: "paper" for the lengths in the paper's experiments (10000, 50 and 1000 at K=16), or
            "theorem" for the far longer ones that its theorem asks for.
        delta, gamma, epsilon, theta: the theorem's constants, as for `CDJ`.
        epoch: forget everything and start again after this many slots.
    """

    state = CNJRadio
    kernel = cnj

    def _accuracies(self, K: int) -> tuple[float, float]:
        return self.gamma / (2 * e * K), self.gamma / K


@dataclasses.dataclass(frozen=True, kw_only=True)
class CNJStar(CNJ):
    """CNJ that ends on just the best N channels, and does not choose a wider cycle.

    It is called CNJ* in the paper's experiment on USRPs.

    Args:
        T_C, T_O, T_J, phases: the lengths of its phases, as for `CNJ`.
        delta, gamma, epsilon, theta: the theorem's constants, as for `CDJ`.
        epoch: forget everything and start again after this many slots.
    """

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {**super().initial(briefing), "skips_op": True}
