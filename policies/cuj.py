"""CUJ: coordination in the presence of uncoordinated, non-distinguishable jammers."""

import dataclasses
from math import e

from crn_env.compiler import below, step
from policies.phases import ThreePhaseSU
from policies.steps import (
    Estimates,
    Hopping,
    JammerCounts,
    Ranking,
    all_radios,
    collision_rate,
    hop,
    hoppers,
    jam_rate,
    jammers_counted,
    optimal_width,
    rounded,
    start_hopping,
    still_ranking,
)


class CUJRadio(JammerCounts, Ranking, Hopping, Estimates):
    radios_hat: int  # the estimate of N + J


@step
def cuj(me: CUJRadio, outcome: int) -> int:
    if still_ranking(me, outcome):
        return below(me, me.K)
    if me.t == me.T_C:
        me.radios_hat = all_radios(collision_rate(me), me.K)
        return start_hopping(me, min(me.radios_hat, me.K))
    if jammers_counted(me, outcome):
        # The supplement's estimate of J. The one in the paper's text is biased.
        me.J_hat = rounded(hoppers(1 - jam_rate(me), me.width), 0, min(me.radios_hat - 1, me.K))
        me.N_hat = min(me.radios_hat - me.J_hat, me.K)
        return start_hopping(me, optimal_width(me, False))
    return hop(me, outcome)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CUJ(ThreePhaseSU):
    """The paper's algorithm for uncoordinated jammers, whose jamming looks like any collision.

    It ranks the channels, estimates N + J, and finds a seat among that many of the best. It puts
    any further collisions down to jammers, which gives J, and then hops as `CDJ` does. This is
    Algorithm 4 and Theorem 3 of Sawant, Kumar, Hanawal and Darak.

    Args:
        T_C: the slots spent ranking the channels. The default comes from `phases`.
        T_O: the slots allowed for finding a seat. The default comes from `phases`.
        T_J: the slots spent counting the jammers. The default comes from `phases`.
        phases: "paper" for the lengths in the paper's experiments (10000, 50 and 1000 at K=16), or
            "theorem" for the far longer ones that its theorem asks for.
        delta, gamma, epsilon, theta: the theorem's constants, as for `CDJ`.
        epoch: forget everything and start again after this many slots.
    """

    state = CUJRadio
    kernel = cuj
    opponent = "uncoordinated"

    def _accuracies(self, K: int) -> tuple[float, float]:
        return self.gamma / (e * K), self.gamma / (e * K)
