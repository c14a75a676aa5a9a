"""Selfish learners: each SU runs a one-player bandit on its own successes."""

import dataclasses
from math import exp, log, sqrt
from typing import Any

from baselines.klucb import KLRadio, Tallies, any_leader, find_leaders, is_leader, learn, tally
from crn_env.compiler import Stream, step, uniform
from crn_env.game.outcomes import CLEAR
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy


@step
def selfish_klucb(me: KLRadio, outcome: int) -> int:
    learn(me, outcome == CLEAR)
    leaders = find_leaders(me, 1)
    if leaders == 1 and is_leader(me, me.channel):
        return me.channel
    return any_leader(me, leaders)


@step
def beta_odds(me: Stream, a: float, b: float) -> float:
    """x / (1 - x) for a draw x from Beta(a, b), with a, b >= 1, by Cheng's rejection method."""
    spread = sqrt((a + b - 2) / (2 * a * b - a - b)) if min(a, b) > 1 else 1.0
    while True:
        u = uniform(me)
        shift = spread * log(u / (1 - u))
        scaled = a * exp(shift)
        height = (a + b) * log((a + b) / (b + scaled)) + (a + 1 / spread) * shift
        if height > log(4 * u * u * uniform(me)):
            return scaled / b


@step
def selfish_thompson(me: Tallies, outcome: int) -> int:
    if me.t > 0:
        tally(me, me.channel, outcome == CLEAR)
    choice, best = 0, 0.0
    for channel in range(me.K):
        odds = beta_odds(me, me.wins[channel] + 1, me.losses[channel] + 1)
        if odds > best:
            choice, best = channel, odds
    return choice


@dataclasses.dataclass(frozen=True, kw_only=True)
class Selfish(KernelPolicy):
    """It is told nothing, and a busy slot and a collision are both just a slot without success."""

    side = "su"
    opponent = "informed"
    feedback = "ack"
    allows_crowding = True

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {}


@dataclasses.dataclass(frozen=True, kw_only=True)
class SelfishKLUCB(Selfish):
    """Takes the channel whose success rate has the highest kl-UCB index.

    Selfish, in L. Besson and E. Kaufmann, "Multi-Player Bandits Revisited", ALT 2018.
    """

    state = KLRadio
    kernel = selfish_klucb


@dataclasses.dataclass(frozen=True, kw_only=True)
class SelfishThompson(Selfish):
    """Draws each channel's success rate from its posterior, and takes the highest.

    Besson and Kaufmann's Selfish, on W. R. Thompson's rule (Biometrika, 1933) with a flat prior.
    """

    state = Tallies
    kernel = selfish_thompson
