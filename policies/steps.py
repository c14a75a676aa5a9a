"""The paper's four steps, a slot at a time, and its estimates of N and J.

They are channel ranking (CR), finding a seat (OR, for orthogonalization), jammer estimation (JE)
and the choice of the cycle's width (OP). Each has a record of what it remembers. An algorithm's
state inherits those that it uses.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from crn_env.compiler import Floats, Ints, below, rare_step, step, unsigned
from crn_env.game.outcomes import BUSY, CLEAR, COLLISION, JAMMED
from crn_env.game.yardsticks import best_width
from crn_env.policy.kernels import Radio
from crn_env.support.arrays import IntArray


@step
def rounded(value: float, low: int, high: int) -> int:
    return math.floor(min(max(value, low), high) + 0.5)


@step
def rate(count: int, total: int) -> float:
    """`count / total`, or 0 with nothing to go on."""
    return count / total if total > 0 else 0.0


@step
def hoppers(quiet_rate: float, width: int) -> float:
    """How many radios hopping over `width` channels leave one of them alone at this rate."""
    if quiet_rate >= 1:
        return 0.0
    if quiet_rate <= 0:
        return math.inf
    return 1.0 if width == 1 else math.log(quiet_rate) / math.log(1 - 1 / width)


@step
def coordinated_jammers(jam_rate: float, K: int) -> int:
    """J, from the share of transmissions, spread over all K channels, that met a jammer."""
    return rounded(K * jam_rate, 0, K)


@step
def sus_beside(J: int, collision_rate: float, K: int) -> int:
    """N, from random hopping's collision rate beside J coordinated jammers."""
    if J >= K:
        return 1  # the jammers alone explain every collision
    return rounded(1 + hoppers((1 - collision_rate) / (1 - J / K), K), 1, K)


@step
def all_radios(collision_rate: float, K: int) -> int:
    """N + J, from the collision rate when every radio hops at random by itself."""
    return rounded(1 + hoppers(1 - collision_rate, K), 1, 2 * K)


# CR: channel ranking


class Ranked(Radio):
    ranking: Ints  # the channels, best first
    ranked_idle: Floats  # their idle rates


class Ranking(Ranked):
    T_C: int
    visits: Ints
    idle: Ints
    transmissions: int
    collisions: int
    jams: int


@step
def count_slot(me: Ranking, channel: int, outcome: int) -> None:
    me.visits[unsigned(channel)] += 1
    me.idle[unsigned(channel)] += outcome != BUSY
    me.transmissions += outcome != BUSY
    me.collisions += outcome >= COLLISION
    me.jams += outcome == JAMMED


@rare_step
def rank_channels(me: Ranking) -> None:
    """Sort by idle rate, the lower channel first in a tie. An unvisited one counts as busy."""
    for channel in range(me.K):
        me.ranked_idle[channel] = -rate(me.idle[channel], me.visits[channel])
    for rank, channel in enumerate(np.argsort(me.ranked_idle, kind="mergesort")):
        me.ranking[rank] = channel
        me.ranked_idle[rank] = rate(me.idle[channel], me.visits[channel])


@step
def still_ranking(me: Ranking, outcome: int) -> bool:
    """CR: count the first T_C slots, which the caller spends at random, then rank the channels."""
    if me.t > me.T_C:
        return False
    if me.t > 0:
        count_slot(me, me.channel, outcome)
    if me.t == me.T_C:
        rank_channels(me)
    return me.t < me.T_C


@step
def collision_rate(me: Ranking) -> float:
    return rate(me.collisions, me.transmissions)


# OR: orthogonalization


class Hopping(Ranked):
    width: int  # it hops over this many of the best channels
    position: int
    seated: bool


@step
def start_hopping(me: Hopping, width: int) -> int:
    """Begin OR, with no seat, and give its first channel."""
    me.width, me.seated = width, False
    return hop(me, BUSY)


@step
def hop(me: Hopping, outcome: int) -> int:
    """OR: try the best channels at random until one is clear, then go through them in turn."""
    me.seated |= outcome == CLEAR
    if me.seated:
        me.position = me.position + 1 if me.position + 1 < me.width else 0
    else:
        me.position = below(me, me.width)
    return int(me.ranking[unsigned(me.position)])


# JE: jammer estimation


class JammerCounts(Ranking):
    T_O: int
    T_J: int
    probes: Ints
    idle_probes: Ints
    jammed_probes: Ints


@step
def jammers_counted(me: JammerCounts, outcome: int) -> bool:
    """JE: after T_O slots of OR, put T_J slots' collisions down to jammers. True as it ends."""
    played = me.t - me.T_C - me.T_O
    if 0 < played <= me.T_J:
        me.probes[me.channel] += 1
        me.idle_probes[me.channel] += outcome != BUSY
        me.jammed_probes[me.channel] += outcome >= COLLISION
    return played == me.T_J


@step
def jam_rate(me: JammerCounts) -> float:
    """The share of JE's slots spent on a jammed channel, busy slots included."""
    jammed = 0.0
    for channel in range(me.K):
        jammed += me.probes[channel] * rate(me.jammed_probes[channel], me.idle_probes[channel])
    return jammed / me.T_J


# OP and OP1: the best width


class Estimates(Ranked):
    N_hat: int
    J_hat: int


@rare_step
def optimal_width(me: Estimates, coordinated: bool) -> int:
    """N*, by OP against coordinated jammers and by OP1 against the others."""
    return best_width(me.ranked_idle, me.N_hat, me.J_hat, coordinated)[0]


def true_ranking(p: ArrayLike) -> IntArray:
    """The ranking of a policy that is told `p`."""
    return np.argsort(p, kind="stable")
