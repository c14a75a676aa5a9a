"""What the SU of rank 0 decides each round: a safe pool, or a bet on the best N channels."""

from math import sqrt

from crn_env.compiler import Floats, Ints, below, step
from crn_env.game.outcomes import CLEAR
from crn_env.support.arrays import IntArray
from policies.minimax.plan import BET, SAFE, TRIAL_STAKE, Plan, best_first, safest_pool, water_level
from policies.minimax.survey import reward

_LOYALTY = 0.01  # the reward that a channel must add to replace one in a running bet
_EDGE = 0.03  # the gain over the safe pool, as a share of it, that is worth a new bet
_CREDIT = 1.5  # times the root of a round's slots of betting: 3 standard deviations
_ALLOWANCE = 0.005  # the share of the value that may go on lost bets


class Leader(Plan):
    J_seen: int  # the most jammers that it has been sure of in two rounds running
    J_last: int
    J_hat: int
    bets: int  # its own slots in bets, since the last reckoning
    wins: int
    debt: float  # how far its wins are behind what the safe pool guarantees, less the allowance
    scores: Floats
    promising: Ints  # 1 for each channel that may be among the best N


@step
def count_jammers(me: Leader) -> None:
    """A round's jam rates sum to J at most. Jammers that go quiet are not forgotten."""
    total = variance = 0.0
    for channel in range(me.K):
        rate = me.lost[channel] / (me.sent[channel] + 1)
        total += rate
        variance += rate * (1 - rate) / (me.sent[channel] + 1)
    at_least = round(total - sqrt(variance))
    me.J_seen, me.J_last = max(me.J_seen, min(at_least, me.J_last)), at_least
    me.J_hat = max(me.J_seen, round(total))


@step
def note_bet(me: Leader, outcome: int) -> None:
    me.bets += 1
    me.wins += outcome == CLEAR


@step
def still_solvent(me: Leader, value: float, round_slots: int) -> bool:
    """Reckon with one SU's `value`. Gains are not saved up, lest they pay for later losses."""
    me.debt = max(0.0, me.debt + value * (me.bets - _ALLOWANCE * round_slots) - me.wins)
    me.bets = me.wins = 0
    return me.debt < _CREDIT * sqrt(max(me.stake, TRIAL_STAKE) * round_slots)


@step
def decide(me: Leader, N: int, round_slots: int, message: IntArray) -> None:
    """Replace the last message with the next."""
    pool, betting = message[: me.K], message[me.K] == BET
    solvent = still_solvent(me, safest_pool(me.q, N, me.J_hat, pool) / N, round_slots)
    level, safe_reward = water_level(me.q, pool, N), 0.0
    for channel in range(me.K):
        safe_reward += pool[channel] * min(1.0, level / me.q[channel]) * reward(me, channel)
        me.scores[channel] = reward(me, channel) + _LOYALTY * betting * me.pools[BET, channel]

    best, bet_reward = best_first(me.scores)[:N], 0.0
    for channel in best:
        bet_reward += reward(me, channel)
    mark_promising(me, reward(me, best[-1]))

    tempting = betting or bet_reward > (1 + _EDGE) * safe_reward
    has_fallback = me.pools[SAFE].sum() >= N
    message[me.K] = BET if solvent and tempting and has_fallback else SAFE
    if message[me.K] == BET:
        pool[:] = 0
        for channel in best:
            pool[channel] = 1


@step
def mark_promising(me: Leader, bar: float) -> None:
    """Those within about two standard errors of the bar, for idleness and jamming each."""
    for channel in range(me.K):
        error = sqrt(me.q[channel] / (me.visits[channel] + 1))
        error += me.q[channel] / sqrt(me.past_sent[channel] + 1)
        me.promising[channel] = reward(me, channel) + error > bar


@step
def channel_to_scout(me: Leader, pool: IntArray) -> int:
    """A promising channel outside the pool, or -1 if a few draws find none."""
    for _ in range(8):
        channel = below(me, me.K)
        if me.promising[channel] and not pool[channel]:
            return channel
    return -1
