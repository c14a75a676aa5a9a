"""Seats: the SUs take one each of K, then call the roll to learn their number and their order.

All seats turn by one keyed offset in each slot, so a jammer cannot aim at any of them.
"""

from math import log

from crn_env.compiler import Ints, below, step
from crn_env.game.outcomes import BUSY, CLEAR
from crn_env.policy.kernels import Radio

_GIVE_UP = 16  # collisions in a row that show a seat to be shared, after a sensing error


class Seating(Radio):
    seat: int
    seated: bool
    setbacks: int  # collisions since the last success
    own_calls: int  # transmissions from its own seat, before the roll call
    own_clear: int
    host: int  # the seat that the last roll call took it to
    calls: Ints  # visits to each seat that found its channel idle
    unanswered: Ints  # those that were clear: nobody was there
    N_hat: int
    rank: int  # how many SUs have a lower seat


@step
def try_seat(me: Seating, outcome: int) -> None:
    """Musical chairs: keep the first seat that gives a success."""
    if outcome != BUSY:
        me.own_calls += me.seated
        me.own_clear += me.seated and outcome == CLEAR
        me.setbacks = 0 if outcome == CLEAR else me.setbacks + 1
        me.seated = outcome == CLEAR or (me.seated and me.setbacks < _GIVE_UP)
        if not me.seated:
            me.seat = below(me, me.K)


@step
def call_roll(me: Seating, pairing: int) -> int:
    """The seat to be at. Each of the 2K pairings matches the seats, and sends one to the other."""
    partner = (pairing // 2 + me.K - me.seat) % me.K
    visiting = me.seated and (me.seat < partner) == (pairing % 2 == 0)
    me.host = partner if visiting else me.seat
    return me.host


@step
def hear_roll(me: Seating, outcome: int) -> None:
    if not me.seated:
        try_seat(me, outcome)
    elif me.host != me.seat:
        me.calls[me.host] += outcome != BUSY
        me.unanswered[me.host] += outcome == CLEAR


@step
def count_sus(me: Seating) -> None:
    """Set `N_hat` and `rank`, from which seats look taken.

    With perfect sensing a taken seat is never clear, but a false alarm can silence its owner. So
    each seat is compared with its own, which is as clear as an empty one, and with the others that
    are seldom clear.
    """
    if_empty = (me.own_clear + 1) / (me.own_calls + 2)
    seldom = if_empty / 4
    all_calls, all_clear = 1.0, if_empty / 1000
    for seat in range(me.K):
        if me.unanswered[seat] <= me.calls[seat] * seldom:
            all_calls += me.calls[seat]
            all_clear += me.unanswered[seat]

    me.N_hat = me.rank = 0
    for seat in range(me.K):
        calls, clear = me.calls[seat], me.unanswered[seat]
        counted = clear <= calls * seldom
        if_taken = (all_clear - counted * clear) / (all_calls - counted * calls)
        for_empty = clear * log(if_empty / if_taken)
        for_taken = (calls - clear) * log((1 - if_taken) / (1 - if_empty))
        taken = for_empty <= for_taken
        me.N_hat += taken or seat == me.seat
        me.rank += taken and seat < me.seat
