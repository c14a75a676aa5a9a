"""rho-rand: each SU aims at the channel of one rank, and draws a new rank when it collides."""

import dataclasses
from math import log, sqrt
from typing import Any

import numpy as np

from crn_env.compiler import Floats, Ints, below, step, unsigned
from crn_env.game.outcomes import BUSY, COLLISION
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy
from crn_env.support import checks
from policies.coordinated import spread_over_best
from policies.steps import Ranked


class RhoRadio(Ranked):
    ranks: int
    rank: int
    visits: Ints
    idle: Ints
    idle_rate: Floats
    radius: Floats  # 1 / sqrt(visits)
    scale: float  # sqrt(2 ln t), worked out a slot ahead so that the sort need not wait for it


@step
def count_visit(me: RhoRadio, channel: int, idle: bool) -> None:
    visits, idles = me.visits[channel] + 1, me.idle[channel] + idle
    me.visits[channel], me.idle[channel] = visits, idles
    me.idle_rate[channel], me.radius[channel] = idles / visits, 1 / sqrt(visits)


@step
def sort_by_ucb(me: RhoRadio, scale: float) -> None:
    """An insertion sort, since the last slot's order is nearly right. Ties keep their order."""
    ranking, idle_rate, radius = me.ranking, me.idle_rate, me.radius
    lowest = np.inf
    for place in range(me.K):
        channel = unsigned(ranking[place])
        index = idle_rate[channel] + scale * radius[channel]
        if index <= lowest:
            lowest = index
            continue
        while place > 0:
            ahead = unsigned(ranking[unsigned(place - 1)])
            if idle_rate[ahead] + scale * radius[ahead] >= index:
                break
            ranking[unsigned(place)] = ahead
            place -= 1
        ranking[unsigned(place)] = channel


@step
def rho_rand(me: RhoRadio, outcome: int) -> int:
    scale, me.scale = me.scale, sqrt(2 * log(me.t + 1))
    if me.t == 0:
        spread_over_best(me, me.K, me.ranking)  # shuffles all the channels
    else:
        count_visit(me, unsigned(me.channel), outcome != BUSY)
    if me.t == 0 or outcome >= COLLISION:
        me.rank = below(me, me.ranks)
    if me.t < me.K:
        return int(me.ranking[me.t])
    sort_by_ucb(me, scale)
    return int(me.ranking[unsigned(me.rank)])


@dataclasses.dataclass(frozen=True, kw_only=True)
class RhoRand(KernelPolicy):
    """Takes the channel whose UCB index has its rank; a collision draws a new rank up to N + J.

    A. Anandkumar and others, "Distributed Algorithms for Learning and Cognitive Medium Access with
    Logarithmic Regret". The index is the idle rate plus sqrt(2 ln t / visits), after one visit to
    each channel. A busy slot leaves the rank as it is.

    Args:
        ranks: how many ranks it draws from, at most K. The default, N + J, leaves room to avoid
            the jammers. The original algorithm has N.
    """

    ranks: int | None = None

    state = RhoRadio
    kernel = rho_rand
    side = "su"
    told = ("N", "J")
    opponent = "informed"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ranks is not None:
            self._set(ranks=checks.whole("ranks", self.ranks, 1, checks.MAX_CHANNELS))

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        ranks = min(self.ranks or briefing.facts["N"] + briefing.facts["J"], briefing.K)
        return {"ranks": ranks, "ranking": np.arange(briefing.K)}
