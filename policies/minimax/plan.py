"""The plan that all SUs hold: a safe pool of channels, perhaps a bet, and how to share a pool.

A message is a pool, a bit for each channel, and then one bit for its kind.
"""

from typing import Annotated

import numpy as np

from crn_env.compiler import step
from crn_env.support.arrays import FloatArray, IntArray
from policies.minimax.survey import Survey


@step
def water_level(q: FloatArray, pool: IntArray, N: int) -> float:
    """The c at which the shares min(1, c / q) of the pool's channels sum to N.

    No channel then carries more than c successes a slot, so none is a better target than that.
    """
    level = 0.0
    while True:
        full, slope = 0, 0.0
        for channel in range(q.size):
            if pool[channel] and q[channel] <= level:
                full += 1
            elif pool[channel]:
                slope += 1 / q[channel]
        if slope == 0 or (N - full) / slope <= level:
            return level
        level = (N - full) / slope


@step
def safest_pool(q: FloatArray, N: int, J: int, pool: IntArray) -> float:
    """Fill `pool` with as many of the best channels as guarantee most, and give the guarantee."""
    ranking = best_first(q)
    best_size, best = N, -1.0
    pool[:] = 0
    for size in range(1, q.size + 1):
        pool[ranking[size - 1]] = 1
        if size >= N:
            level, guarantee = water_level(q, pool, N), 0.0
            for channel in ranking[J:size]:  # the jammers take the best J
                guarantee += min(level, q[channel])
            if guarantee > best:
                best_size, best = size, guarantee
    for channel in ranking[best_size:]:
        pool[channel] = 0
    return best


@step
def best_first(values: FloatArray) -> IntArray:
    return np.argsort(-values, kind="mergesort")


@step
def lay_out(q: FloatArray, pool: IntArray, N: int, edges: FloatArray) -> None:
    """Put the shares end to end on a line from 0 to N. `edges` gets where each one ends."""
    level, edge = water_level(q, pool, N), 0.0
    for channel in range(q.size):
        edge += pool[channel] * min(1.0, level / q[channel])
        edges[channel] = edge


@step
def lay_out_evenly(N: int, edges: FloatArray) -> None:
    for channel in range(edges.size):
        edges[channel] = N * (channel + 1) / edges.size


@step
def channel_at(edges: FloatArray, N: int, spin: float, place: int) -> int:
    """Systematic sampling. No share is longer than 1, so the N places get different channels."""
    point = spin * N + place
    point -= N * (point >= N)
    low, count = 0, edges.size
    while count > 1:  # a binary search with no branch to mispredict
        half = count // 2
        low += half * (edges[low + half - 1] <= point)
        count -= half
    return low


SAFE, BET = range(2)

# A bet starts small: that is enough to rouse a jammer that adapts, and leaves the relay working.
TRIAL_STAKE = 0.25
_TRIAL_TURNS = 12  # and two rounds at least, since the verdict on the first takes one to relay

_DROWNED = 0.3  # below this clear rate, the message that calls a bet off may not arrive
_DEAF_ROUNDS = 2  # after leaving a full bet, an SU trusts nothing until the others have left too
_QUIET_ROUNDS = 4  # and the leader says nothing new until the last of them trusts it again


class Plan(Survey):
    pools: Annotated[IntArray, 2, "K"]
    edges: Annotated[FloatArray, 2, "K"]
    plain: bool  # this round uses all channels alike, and so needs no agreement on a pool
    bet_rounds: int  # in a row, this one included
    stake: float  # the share of this round's slots that go to the bet
    quiet_rounds: int  # still to go


@step
def is_plain(number: int) -> bool:
    """Rounds 0, 16, 64, 256, ... mend any disagreement, at a cost that vanishes."""
    if number == 0:
        return True
    while number > 16 and number % 4 == 0:
        number //= 4
    return number == 16


@step
def _is_sound(me: Plan, message: IntArray, N: int) -> bool:
    size = message[: me.K].sum()
    return bool(size == N if message[me.K] == BET else size >= N)


@step
def _fall_back(me: Plan, message: IntArray) -> None:
    message[me.K] = SAFE
    for channel in range(me.K):
        message[channel] = me.pools[SAFE, channel]


@step
def adopt(me: Plan, message: IntArray, N: int) -> None:
    """Take up the round's message, or the safe pool if the message is in doubt.

    Jamming heavy enough to stop the relay is plain to all, so each SU then leaves a bet unbidden.
    """
    sound = _is_sound(me, message, N)
    drowned = me.lost.sum() > (1 - _DROWNED) * me.sent.sum()
    me.quiet_rounds = max(me.quiet_rounds - 1, 0)
    if me.stake == 1 and (drowned or not sound or message[me.K] == SAFE):
        me.quiet_rounds = _QUIET_ROUNDS
    if not sound or me.quiet_rounds > _QUIET_ROUNDS - _DEAF_ROUNDS:
        _fall_back(me, message)
    kind = message[me.K]
    for channel in range(me.K):
        me.pools[kind, channel] = message[channel]
    me.bet_rounds = me.bet_rounds + 1 if kind == BET else 0


@step
def set_stake(me: Plan, round_turns: int) -> None:
    if me.plain or me.bet_rounds == 0:
        me.stake = 0.0
    else:
        on_trial = me.bet_rounds <= max(2, _TRIAL_TURNS // round_turns)
        me.stake = TRIAL_STAKE if on_trial else 1.0


@step
def share_out(me: Plan, N: int) -> None:
    for kind in (SAFE, BET):
        if me.plain or me.pools[kind].sum() < N:
            lay_out_evenly(N, me.edges[kind])
        else:
            lay_out(me.q, me.pools[kind], N, me.edges[kind])
