"""MCTopM: musical chairs on the N channels with the highest kl-UCB indices."""

import dataclasses
from math import log
from typing import Any

from baselines.klucb import KLRadio, any_leader, bar_above, find_leaders, is_leader, learn, reaches
from crn_env.compiler import Records, below, rare_step, step
from crn_env.game.outcomes import BUSY, CLEAR, COLLISION
from crn_env.policy.base import Diagnostics
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy


class TopMRadio(KLRadio):
    N: int
    seated: bool


@rare_step
def overtaker(me: TopMRadio, leaders: int, was_idle: bool) -> int:
    """At random, a leader whose index a slot ago was no higher than that of the radio's channel."""
    own, log_t = me.channel, log(me.t)
    bar = bar_above(me.wins[own] - was_idle, me.losses[own] - (not was_idle), log_t)
    choice, found = any_leader(me, leaders), 0  # only rounding can leave it no overtaker
    for channel in range(me.K):
        if is_leader(me, channel) and (bar[0] == 1 or not reaches(me, channel, log_t, bar)):
            found += 1
            if below(me, found) == 0:
                choice = channel
    return choice


@step
def mctopm(me: TopMRadio, outcome: int) -> int:
    learn(me, outcome != BUSY)
    leaders = find_leaders(me, me.N)
    if not is_leader(me, me.channel):
        me.seated = False
        return overtaker(me, leaders, outcome != BUSY)
    if me.t == 0 or (outcome >= COLLISION and not me.seated):
        return any_leader(me, leaders)
    me.seated |= outcome == CLEAR  # a busy channel may be someone else's
    return me.channel


@dataclasses.dataclass(frozen=True, kw_only=True)
class MCTopM(KernelPolicy):
    """Sits on one of the N channels with the highest kl-UCB index, until it drops out of them.

    L. Besson and E. Kaufmann, "Multi-Player Bandits Revisited", ALT 2018. Only a clear slot gives
    a seat: after a busy one, a radio stays on the channel to find out.
    """

    state = TopMRadio
    kernel = mctopm
    side = "su"
    opponent = "informed"
    told = ("N",)

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {"N": briefing.facts["N"]}

    def diagnose(self, radios: Records) -> Diagnostics:
        return {"seated": radios["seated"] != 0}
