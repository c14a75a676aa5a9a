"""Paying the rewards: the two named ones, a `Reward`'s terms, or the user's own function."""

from math import log1p, log2
from typing import Any

import numpy as np

from crn_env.compiler import Records, address_of, entry, step
from crn_env.engine.state import Game, game_at, regret_of
from crn_env.game.outcomes import CLEAR, LOST, SILENT, START
from crn_env.game.rewards import (
    TERMS,
    UTILITIES,
    AnyReward,
    Reward,
    RewardFunction,
    Slot,
    described_reward,
)
from crn_env.game.slot import PU_LOAD, has_sent, su_total
from crn_env.occupancy.base import Busy
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.errors import InputError

_SUCCESS, _FAILURE, _INTERFERENCE, _HOP, _RATE, _BITS, _ENERGY, _JAMMER_ENERGY = range(len(TERMS))
_OWN, _SUM, _LOG = range(len(UTILITIES))
_REGRET, _LOCAL, _PAID = range(3)


def reward_fields(reward: AnyReward) -> dict[str, Any]:
    """What a `Game` has to know of the reward."""
    kind = _REGRET if reward == "regret" else _LOCAL if reward == "local" else _PAID
    fields = {"kind": kind, "counts_hops": kind == _PAID, "last_channel": -1}
    if isinstance(reward, Reward):
        terms = [getattr(reward, term) for term in TERMS]
        return {
            **fields,
            "pays_terms": True,
            "terms": terms,
            "utility": UTILITIES.index(reward.utility),
        }
    return fields


@step
def count_hops(game: Game) -> None:
    for su in range(game.N):
        channel, last = game.channels[su], game.last_channel[su]
        game.hopped[su] = False
        if game.events[su] == START:
            game.last_channel[su] = -1
        elif game.events[su] != SILENT:
            game.hopped[su], game.last_channel[su] = 0 <= last != channel, channel


@step
def _own_terms(game: Game, su: int) -> float:
    event, terms = game.events[su], game.terms
    if event == START or event == SILENT:  # noqa: SIM109 - this is compiled
        return 0.0
    total: float = terms[_HOP] * game.hopped[su]
    total += terms[_ENERGY] * game.power[su] * has_sent(game, su)
    if event == CLEAR:
        total += terms[_BITS] * game.rates[game.mode[su]]
        rate = log2(1 + game.sinr[su]) if terms[_RATE] else 0.0
        return float(total + terms[_SUCCESS] + terms[_RATE] * rate)
    hit = event > CLEAR and game.load[game.channels[su]] >= PU_LOAD
    return float(total + terms[_FAILURE] + terms[_INTERFERENCE] * hit)


@step
def pay_terms(game: Game) -> None:
    N, rewards, earned = game.N, game.rewards, game.earned
    total = growth = charged = passed_on = 0.0
    for jammer in range(N, rewards.size):
        rewards[jammer] = game.terms[_JAMMER_ENERGY] * game.power[jammer] * has_sent(game, jammer)
        charged += rewards[jammer]
    for su in range(N):
        share = -charged / N * (game.events[su] != START)
        rewards[su] = own = _own_terms(game, su) + share
        total, passed_on = total + own, passed_on + share
        if game.utility == _LOG:
            growth += log1p(max(earned[su] + own, 0.0)) - log1p(max(earned[su], 0.0))
            earned[su] += own
    for su in range(N):
        if game.utility != _OWN and game.events[su] != START:
            rewards[su] = total if game.utility == _SUM else growth
        game.returns[su] += rewards[su]
    for jammer in range(N, rewards.size):
        rewards[jammer] -= (total - passed_on) / (rewards.size - N)


def pay_by_function(function: RewardFunction, games: Records, busy: Busy) -> None:
    """Ask the user's function about the last slot of each episode."""
    N, radios = int(games["N"][0]), games["channels"].shape[1]
    channels, events, sinr = games["channels"].copy(), games["events"][:, :N], games["sinr"].copy()
    success, sent = events == CLEAR, (events >= CLEAR) & (events <= LOST)
    hit = sent & (np.take_along_axis(games["load"], channels[:, :N], axis=1) >= PU_LOAD)
    hopped, rewards, number = games["hopped"][:, :N] != 0, games["rewards"], int(games["slot"][0])
    modes = games["mode"].copy()  # the fast path leaves these at 0, even for jammers
    jammer_modes = np.maximum(modes[:, N:] - games["su_modes"][0], 0)
    for row, held in enumerate(busy.copy()):
        sus = channels[row, :N], success[row], sent[row], hit[row], hopped[row], sinr[row, :N]
        slot = Slot(number - 1, *sus, channels[row, N:], held)
        slot.modes, slot.jammer_modes = modes[row, :N], jammer_modes[row]
        paid = _checked(function(slot), N, radios)
        if paid is None:
            raise InputError(
                f"The reward {described_reward(function)} must return N={N} finite numbers, one "
                f"for each SU, or {radios} to pay the jammers too. In slot {number - 1} it did not."
            )
        rewards[row, : paid.size] = paid
        rewards[row, :N] *= events[row] != START
        if paid.size < radios:
            rewards[row, N:] = -rewards[row, :N].sum() / (radios - N)
    games["returns"] += rewards


def _checked(paid: Any, N: int, radios: int) -> FloatArray | None:
    try:
        values = np.asarray(paid, dtype=np.float64)
    except (TypeError, ValueError):
        return None
    values = np.full(N, values) if values.ndim == 0 else values
    return values if values.shape in ((N,), (radios,)) and np.isfinite(values).all() else None


def scores_of(games: Records, radios: int) -> FloatArray:
    """One row an episode: each radio's reward for the last slot, then the successes and regret."""
    scores = np.empty((len(games.words), radios + 2))
    _score(games.words, scores)
    return scores


@entry
def _score(games: IntArray, scores: FloatArray) -> None:
    for episode in range(len(games)):
        game, row = game_at(address_of(games[episode])), scores[episode]
        radios = game.channels.size
        if game.kind != _PAID and not game.pays_named:
            pay_named(game)
        for radio in range(radios):
            row[radio] = game.rewards[radio]
        row[radios], row[radios + 1] = su_total(game, CLEAR), regret_of(game)


@step
def pay_named(game: Game) -> None:
    N, radios, rewards = game.N, game.channels.size, game.rewards
    present = successes = 0
    for su in range(N):
        present += game.present[su]
        successes += game.events[su] == CLEAR
    share = game.optimum / max(present, 1) if game.kind == _REGRET else 0.0
    for su in range(N):
        rewards[su] = (game.events[su] == CLEAR) - share * game.present[su]
    for jammer in range(N, radios):
        regret_share = (game.optimum - successes) / (radios - N)
        rewards[jammer] = regret_share if game.kind == _REGRET else game.harm[jammer]
