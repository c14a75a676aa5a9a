"""The zero-sum games that can be solved, each by a linear programme."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from crn_env.game.actions import ActionSpace
from crn_env.game.answers import success_chance
from crn_env.game.modes import Mode
from crn_env.game.reaction import Reaction
from crn_env.game.rewards import Reward
from crn_env.game.rules.sinr import SINR
from crn_env.occupancy.base import Rates
from crn_env.support.arrays import FloatArray, IntArray

_MOST_PAYOFFS = 2**18  # which take a second or so
_MOST_CHANNELS = 10  # between the narrowest and the widest watch, where 2**K bands are gone through
_DECIMALS = 10  # beyond them the solver's result depends on the CPU, and rewards are made of it


class Solution(NamedTuple):
    """What a slot brings when both sides play as well as they can.

    Attributes:
        successes: those of all SUs. Unless the game is for a `reward`, they are its value.
        reward: the game's value, if it is played for a reward with further terms.
        plays: the jammers' strategy, as rows with an action for each of them.
        chances: how often they take each of those rows.
    """

    successes: float
    reward: float | None
    plays: tuple[tuple[int, ...], ...]
    chances: tuple[float, ...]


def solve_hopping(q: FloatArray, N: int, J: int, detect: float = 1.0) -> tuple[float, FloatArray]:
    """The value of the paper's game with idle rates q, and how often each channel is jammed.

    It maximises q.x less `detect` times the J largest of q x, over x in [0, 1]^K that sums to N.
    The J largest sum to the least `J * level + sum(excess)` with `excess >= q x - level`.
    """
    from scipy import optimize, sparse

    K = q.size
    found = optimize.linprog(
        c=np.concatenate([-q, np.full(K, detect), [J * detect]]),
        A_ub=sparse.hstack([sparse.diags(q), -sparse.eye(K), -np.ones((K, 1))]),
        b_ub=np.zeros(K),
        A_eq=np.concatenate([np.ones(K), np.zeros(K + 1)])[None],
        b_eq=[N],
        bounds=[(0, 1)] * K + [(0, None)] * (K + 1),
    )
    return max(0.0, -float(found.fun)), -found.ineqlin.marginals / (detect or 1)


@functools.lru_cache
def solve_reactive(p: Rates, N: int, J: int, reaction: Reaction) -> Solution | None:
    """SUs gain nothing by sharing a channel: one more detected SU draws at most one more strike."""
    q, K, detect = 1 - np.array(p), len(p), reaction.detect
    if reaction.width == 1:
        value, rates = solve_hopping(q, N, J, detect)
        return _solution(value, None, *_as_plays(rates, J))
    if reaction.width == K:
        best = np.sort(q)[-N:]
        counts = functools.reduce(_with_one_more, detect * best, np.ones(1))
        struck = (np.minimum(np.arange(N + 1), J) * counts).sum()
        return _solution(best.sum() - struck, None, np.arange(J)[None], np.ones(1))
    if K > _MOST_CHANNELS or K**J * max(math.comb(K, N), 2**K // 16) > _MOST_PAYOFFS:
        return None
    plays = np.array(list(itertools.product(range(K), repeat=J)))
    used = np.array([np.isin(range(K), each) for each in itertools.combinations(range(K), N)])
    bands = np.arange(2**K)[:, None] >> np.arange(K) & 1  # which channels are detected
    chance = (detect * q * used)[:, None]
    band_chances = np.where(bands, chance, 1 - chance).prod(axis=2)
    payoffs = (q * used).sum(axis=1)[:, None] - band_chances @ _strikes(plays, K, reaction.width)
    value, _, chances = solve_matrix(payoffs.round(_DECIMALS + 2))
    return _solution(value, None, plays, chances)


def _with_one_more(counts: FloatArray, chance: float) -> FloatArray:
    return np.asarray(np.append(counts * (1 - chance), 0) + np.append(0, counts * chance))


def _strikes(plays: IntArray, K: int, width: int) -> IntArray:
    """For each band, as a bit mask, and each play: how many jammers find an SU."""
    left = np.repeat(np.arange(2**K)[:, None], len(plays), axis=1)
    strikes = np.zeros_like(left)
    for chosen in plays.T:
        target = np.zeros_like(left)
        for offset in reversed(range(width)):
            heard = left & 1 << (chosen + offset) % K
            target = np.where(heard, heard, target)
        left, strikes = left - target, strikes + (target > 0)
    return strikes


def _as_plays(rates: FloatArray, J: int) -> tuple[IntArray, FloatArray]:
    """The rates lie end to end on a line, and the J radios stand on it one unit apart."""
    ends = np.cumsum(rates).round(_DECIMALS)
    cuts = np.unique(np.concatenate([[0, 1], (ends % 1).round(_DECIMALS)]))
    places = (cuts[:-1] + np.diff(cuts) / 2)[:, None] + np.arange(J)
    return np.minimum(np.searchsorted(ends, places), rates.size - 1), np.diff(cuts)


@functools.lru_cache
def solve_duel(
    p: Rates, rule: SINR, modes: tuple[tuple[Mode, ...], ...], silence: bool, terms: Reward
) -> Solution | None:
    """One SU and one jammer each choose a channel and one of their `modes`."""
    spaces = [ActionSpace(len(p), silence, len(own)) for own in modes]
    if spaces[0].size * spaces[1].size > _MOST_PAYOFFS:
        return None
    (signal, jamming), idle = rule.mean_gains()[0], np.append(1 - np.array(p), 0)
    shares = [*rule.leakage()[: len(p)], 0]

    def chance(own: Mode, other: Mode, share: float) -> float:
        interferer = np.array([jamming * other.power * share])
        return success_chance(rule, signal * own.power, interferer, own.threshold_db)

    chances = np.array([[[chance(a, b, s) for s in shares] for b in modes[1]] for a in modes[0]])
    (channel, mode), (jammed, jammer_mode) = (each.channels_and_modes for each in spaces)
    apart = np.minimum(abs(channel[:, None] - jammed), len(shares) - 1)
    jams = np.where(apart == 0, jammed < len(p), idle[jammed])  # given that the SU transmits
    hit, spared = (chances[mode[:, None], jammer_mode, each] for each in (apart, -1))
    successes = idle[channel, None] * (jams * hit + (1 - jams) * spared)

    def of_each(side: int, name: str, chosen: IntArray) -> Any:
        return np.array([getattr(each, name) for each in modes[side]])[chosen]

    gain = terms.success - terms.failure + terms.bits * of_each(0, "rate", mode)
    cost = terms.failure * (channel < len(p))
    cost += terms.energy * of_each(0, "power", mode) * idle[channel]
    charge = terms.jammer_energy * of_each(1, "power", jammer_mode) * idle[jammed]
    value, own, theirs = solve_matrix(gain[:, None] * successes + cost[:, None] - charge)
    reward = None if terms == Reward() else value
    return _solution(own @ successes @ theirs, reward, np.arange(len(theirs))[:, None], theirs)


def solve_matrix(payoffs: FloatArray) -> tuple[float, FloatArray, FloatArray]:
    """The value, the strategy of the rows, who want it high, and that of the columns."""
    from scipy import optimize

    rows, columns = payoffs.shape
    scale = np.abs(payoffs).max() or 1.0
    found = optimize.linprog(
        c=np.append(np.zeros(rows), -1),
        A_ub=np.column_stack([-payoffs.T / scale, np.ones(columns)]),
        b_ub=np.zeros(columns),
        A_eq=np.append(np.ones(rows), 0)[None],
        b_eq=[1],
        bounds=[(0, None)] * rows + [(None, None)],
    )
    return float(found.x[-1] * scale), found.x[:-1], -found.ineqlin.marginals


def _solution(successes: float, reward: float | None, plays: IntArray, chances: Any) -> Solution:
    taken = chances.round(_DECIMALS) > 0
    return Solution(
        round(float(successes), _DECIMALS) + 0.0,
        None if reward is None else round(reward, _DECIMALS) + 0.0,
        tuple(map(tuple, plays[taken].tolist())),
        tuple(chances[taken].round(_DECIMALS).tolist()),
    )
