"""The mathematics behind the problems' known answers, which are for one slot."""

import functools
import itertools
import math

import numpy as np

from crn_env.game.rules.sinr import SINR
from crn_env.occupancy.base import Rates
from crn_env.support.arrays import FloatArray

_MOST_CHAINS = 10  # the joint chain has 2**K states
_MOST_LINKS = 8  # each channel can take any of 2**N sets of links


def best_assignment(rates: FloatArray) -> float:
    """The most that SUs (rows) make on channels (columns) of their own."""
    from scipy.optimize import linear_sum_assignment

    return float(rates[linear_sum_assignment(rates, maximize=True)].sum())


@functools.cache
def myopic_throughput(K: int, p: float, correlation: float) -> float | None:
    """What one SU makes on the channel most likely to be idle, where that is proved the best.

    Listed from the likeliest down, the channels' states are a Markov chain, since what is sensed
    only changes their order.
    """
    if K > _MOST_CHAINS or (correlation < 0 and K > 3) or correlation == -1:
        return None
    idle_next = (1 - p) * (1 - correlation) + correlation * np.arange(2)
    one_step = np.stack([1 - idle_next, idle_next], axis=1)
    all_step = functools.reduce(np.kron, [one_step] * K)
    states = list(itertools.product((0, 1), repeat=K))

    def reordered(state: tuple[int, ...]) -> tuple[int, ...]:
        sensed, rest = state[:1], state[1:] if correlation > 0 else state[:0:-1]
        return sensed + rest if state[0] == (correlation > 0) else rest + sensed

    moves = all_step[[states.index(reordered(state)) for state in states]]
    balance = np.vstack([(moves.T - np.eye(2**K))[1:], np.ones(2**K)])
    return float(_solve(balance, np.eye(2**K)[-1])[2 ** (K - 1) :].sum())


def _solve(matrix: FloatArray, right: FloatArray) -> FloatArray:
    """Gaussian elimination. LAPACK's last bits depend on the CPU, and rewards are made of these."""
    rows, solution = np.column_stack([matrix, right]), np.zeros(right.size)
    for k in range(right.size):
        pivot = k + int(np.abs(rows[k:, k]).argmax())
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k] /= rows[k, k]
        rows[k + 1 :, k:] -= np.outer(rows[k + 1 :, k], rows[k, k:])
    for k in reversed(range(right.size)):
        solution[k] = rows[k, -1] - (rows[k, :-1] * solution).sum()
    return solution


def full_view_throughput(K: int, p: float, correlation: float) -> float:
    """What one SU makes if it heard every channel in the last slot, and takes the likeliest."""
    after_busy = (1 - p) * (1 - correlation)
    takes_an_idle_one = 1 - p**K if correlation > 0 else (1 - p) ** K
    return after_busy + correlation * takes_an_idle_one


@functools.lru_cache
def dodging_reward(K: int, J: int, step: int, free: float, jammed: float, hop: float) -> float:
    """The most that one SU earns for each move of a block of J channels, which moves up by `step`.

    It earns `free` or `jammed` between two moves, and `hop`, which is no gain, for a hop. After a
    hop it can start anywhere, so the best is one stay over and over, or else never to hop.
    """
    earned, best, places = np.zeros(K), -math.inf, np.arange(K)
    for moves in range(1, K + 1):
        earned += np.where((places - moves * step) % K < J, jammed, free)
        best = max(best, (earned.max() + hop * (moves < K)) / moves)
    return float(best)


@functools.lru_cache
def best_reuse(rule: SINR, N: int, p: Rates, silence: bool) -> float | None:
    """The best way to put links on channels, where several may share one."""
    if N > _MOST_LINKS:
        return None
    gains, everyone = rule.mean_gains(), 2**N - 1
    worth = np.zeros(everyone + 1)
    for group in range(1, everyone + 1):
        links = [link for link in range(N) if group >> link & 1]
        for link in links:
            others = gains[link, [other for other in links if other != link]]
            worth[group] += success_chance(rule, gains[link, link], others)
    groups = np.arange(everyone + 1)
    inside = groups[:, None] & groups == groups
    best = np.where(silence | (groups == 0), 0.0, -np.inf)
    for busy in sorted(p)[:N]:
        split = best[groups[:, None] ^ groups] + (1 - busy) * worth
        best = np.where(inside, split, -np.inf).max(axis=1)
    return float(best[everyone])


def success_chance(
    rule: SINR, signal: float, interferers: FloatArray, threshold_db: float | None = None
) -> float:
    """From the mean powers. Under Rician fading, by inverting the characteristic function."""
    threshold_db = rule.threshold_db if threshold_db is None else threshold_db
    threshold, direct = 10 ** (threshold_db / 10), rule.line_of_sight
    if rule.fading == "none" or signal == 0:
        return float(signal > threshold * (rule.noise + interferers.sum()))
    floor, loads = threshold * rule.noise / signal, threshold * interferers / signal
    if direct == 0:
        return float(math.exp(-floor) / np.prod(1 + loads))
    t, width = _logarithmic_grid()
    u = 1j * t[:, None] * np.concatenate([[1], -loads])
    each = (1 + direct) / (1 + direct - u) * np.exp(direct * u / (1 + direct - u))
    integral = (each.prod(axis=1) * np.exp(-1j * t * floor)).imag.sum() * width
    return float(np.clip(0.5 + integral / np.pi, 0, 1))


@functools.cache
def _logarithmic_grid() -> tuple[FloatArray, float]:
    exponents, width = np.linspace(-30, 12, 20_000, retstep=True)
    return np.array([math.exp(each) for each in exponents]), float(width)
