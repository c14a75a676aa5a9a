"""Minimax: hop so that no jammer can gain, and bet on the jammers' habits only while that pays.

docs/minimax.md gives the argument.
"""

import dataclasses
from typing import Any

import numpy as np

from crn_env.compiler import Records, below, keyed_uniform, step
from crn_env.game.outcomes import START
from crn_env.policy.base import Diagnostics
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy
from crn_env.support import checks
from policies.minimax.leader import Leader, channel_to_scout, count_jammers, decide, note_bet
from policies.minimax.plan import BET, SAFE, adopt, channel_at, is_plain, set_stake, share_out
from policies.minimax.relay import WORDS, Relay, begin_turn, listen, place, turns_in_round
from policies.minimax.seats import Seating, call_roll, count_sus, hear_roll, try_seat
from policies.minimax.survey import (
    clear_rate,
    close_round,
    estimate_idle_rates,
    note_idle,
    note_jamming,
)
from policies.phases import all_alike, on_the_air

SEATING, ROLL_CALL, SCOUTING, HEDGING, BETTING = range(5)
SPIN, PURPOSE, STAKE, MASK = range(4)  # each slot's shared draws

_LATE_CALLS = 0.06  # a slot t after the roll call repeats it with chance this * its end / t
_PAUSES = 0.1  # the share of slots in which the relay rests and the leader may scout


class MinimaxRadio(Seating, Relay, Leader):
    key: int
    epoch: int
    seating_end: int
    roll_call_end: int
    turn_slots: int

    doing: int  # in the last slot
    turn_start: int


@step
def shared_draw(me: MinimaxRadio, draw: int) -> float:
    """A number in [0, 1) that every SU knows in this slot, and no jammer."""
    return keyed_uniform(me.key, 4 * me.clock + draw)


@step
def learn(me: MinimaxRadio, outcome: int, now: int) -> None:
    note_idle(me, outcome)
    if me.doing == SEATING:
        if me.seated:
            note_jamming(me, outcome)
        try_seat(me, outcome)
    elif me.doing == ROLL_CALL:
        hear_roll(me, outcome)
    elif me.doing == SCOUTING:
        note_jamming(me, outcome)
    else:
        # Early in a turn, a collision may be a listener's wrong guess.
        if me.partner == me.rank or now - me.turn_start > me.turn_slots // 2:
            note_jamming(me, outcome)
        listen(me, outcome)
        if me.doing == BETTING:
            note_bet(me, outcome)


@step
def next_round(me: MinimaxRadio, number: int, turns: int) -> None:
    """Take up what the last round relayed. The leader decides what this one relays."""
    if me.plain:
        me.J_seen = 0  # a disagreement may have passed for jammers
    count_jammers(me)
    adopt(me, me.message, me.N_hat)
    close_round(me)
    me.plain = is_plain(number)
    set_stake(me, turns)
    if me.rank == 0 and not me.quiet_rounds:
        decide(me, me.N_hat, turns * me.turn_slots, me.message)


@step
def next_turn(me: MinimaxRadio, now: int) -> None:
    turns, late = divmod(now - me.roll_call_end, me.turn_slots)
    me.turn_start = now - late
    count_sus(me)
    estimate_idle_rates(me)
    length = turns_in_round(me.message.size, me.N_hat)
    number, turn = divmod(turns, length)
    if turn == 0:
        next_round(me, number, length)
    share_out(me, me.N_hat)
    begin_turn(me, turn, me.rank, me.N_hat, clear_rate(me), me.pools[SAFE])


@step
def play(me: MinimaxRadio, pause: bool) -> int:
    kind = BET if shared_draw(me, STAKE) < me.stake else SAFE
    if pause and me.rank == 0 and not me.plain:
        channel = channel_to_scout(me, me.pools[kind])
        if channel >= 0:
            me.doing = SCOUTING
            return channel
    me.doing = BETTING if kind == BET else HEDGING
    mask = 0 if pause else int(shared_draw(me, MASK) * WORDS)
    return channel_at(me.edges[kind], me.N_hat, shared_draw(me, SPIN), place(me, me.rank, mask))


@step
def minimax(me: MinimaxRadio, outcome: int) -> int:
    now = me.clock % me.epoch if me.epoch else me.clock
    if outcome == START:
        me.seat = below(me, me.K)
    else:
        learn(me, outcome, now)

    purpose = shared_draw(me, PURPOSE)
    if now < me.seating_end:
        me.doing, seat = SEATING, me.seat
    elif now < me.roll_call_end or purpose * now < _LATE_CALLS * me.roll_call_end:
        me.doing, seat = ROLL_CALL, call_roll(me, now % (2 * me.K))
    else:
        if now >= me.turn_start + me.turn_slots:
            next_turn(me, now)
        return play(me, purpose >= 1 - _PAUSES)
    return (seat + int(shared_draw(me, SPIN) * me.K)) % me.K


@dataclasses.dataclass(frozen=True, kw_only=True)
class Minimax(KernelPolicy):
    """Plays for the game value against any jammer, and takes more from those that do not adapt.

    It knows only K and a key, and treats jamming as any other collision.

    Args:
        key: the hopping key that the SUs share. The default is a fresh one for each run.
        patience: stretches every phase. Raise it where few transmissions can succeed.
        epoch: start again every this many slots.
    """

    key: int | None = None
    patience: float = 1.0

    state = MinimaxRadio
    kernel = minimax
    side = "su"
    told = ("key",)
    opponent = "informed"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(patience=checks.number("patience", self.patience, 0.1, 1000))
        if self.key is not None:
            self._set(key=checks.whole("key", self.key, 0, 2**63 - 1))

    def phase_ends(self, K: int) -> dict[str, int]:
        unit = self.patience * max(K, 8)
        return {"seating": round(32 * unit), "roll call": round(160 * unit)}

    def sizes(self, K: int) -> dict[str, int]:
        return {"bits": K + 1}

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        seating_end, roll_call_end = self.phase_ends(briefing.K).values()
        turn_slots = round(400 * self.patience)
        return {
            "key": briefing.facts["key"] if self.key is None else self.key,
            "epoch": self.epoch or 0,
            "seating_end": seating_end,
            "roll_call_end": roll_call_end,
            "turn_slots": turn_slots,
            "turn_start": -turn_slots,
        }

    def diagnose(self, radios: Records) -> Diagnostics:
        leading, stake = radios["rank"] == 0, radios["stake"]
        in_use = np.stack([stake < 1, stake > 0], axis=-1)
        pools = radios["pools"] * in_use[..., None]
        return {
            "N_hat": radios["N_hat"],
            "jammers_seen": np.max(radios["J_hat"] * leading, axis=1),
            "rank": radios["rank"],
            "stake": stake,
            "pool_size": radios["pools"][:, :, SAFE].sum(axis=-1),
            "same_pools": all_alike(pools, on_the_air(radios)),
        }
