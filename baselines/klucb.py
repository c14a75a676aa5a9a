"""Which channels have the highest kl-UCB indices, found without solving for the indices.

A channel's index is the highest rate q with trials * kl(wins / trials, q) <= ln t. To solve for it
takes many logarithms. To ask whether it reaches a given rate, the bar, takes none:

    trials * kl(wins / trials, bar) = fit - wins * ln(bar) - losses * ln(1 - bar)

So a radio keeps a bar that only the best channels reach, and moves it in the few slots in which too
many or too few do. It chooses as if it had solved every index to within `PRECISION`.
"""

from math import log

from crn_env.compiler import Floats, below, step
from crn_env.policy.kernels import Radio

PRECISION = 1e-10  # indices closer than this may count as tied

Bar = tuple[float, float, float]  # a rate, its logarithm, and that of 1 less the rate


class Tallies(Radio):
    wins: Floats
    losses: Floats


class KLRadio(Tallies):
    fit: Floats  # the log-likelihood of a channel's tally, at its own win rate
    log_t: float
    bar: float
    log_bar: float
    log_rest: float


@step
def tally(me: Tallies, channel: int, won: bool) -> None:
    me.wins[channel] += won
    me.losses[channel] += not won


@step
def best_fit(wins: float, losses: float) -> float:
    if wins == 0 or losses == 0:
        return 0.0
    win_rate = wins / (wins + losses)
    return wins * log(win_rate) + losses * log(1 - win_rate)


@step
def learn(me: KLRadio, won: bool) -> None:
    """Count the last slot, if there was one. Slots are numbered from 1 in ln t."""
    if me.t > 0:
        tally(me, me.channel, won)
        me.fit[me.channel] = best_fit(me.wins[me.channel], me.losses[me.channel])
    me.log_t = log(me.t + 1)


@step
def bar_at(rate: float) -> Bar:
    return rate, log(rate), log(1 - rate)


@step
def index_reaches(wins: float, losses: float, fit: float, log_t: float, bar: Bar) -> bool:
    """An untried channel has the index 1, and reaches any bar."""
    rate, log_rate, log_rest = bar
    return (wins >= rate * (wins + losses)) | (fit - wins * log_rate - losses * log_rest <= log_t)


@step
def reaches(me: KLRadio, channel: int, log_t: float, bar: Bar) -> bool:
    return index_reaches(me.wins[channel], me.losses[channel], me.fit[channel], log_t, bar)


@step
def is_leader(me: KLRadio, channel: int) -> bool:
    return reaches(me, channel, me.log_t, (me.bar, me.log_bar, me.log_rest))


@step
def count_leaders(me: KLRadio) -> int:
    leaders = 0
    for channel in range(me.K):
        leaders += is_leader(me, channel)
    return leaders


@step
def find_leaders(me: KLRadio, wanted: int) -> int:
    """Make leaders of the `wanted` best channels and any tied with them. Gives their number."""
    low, high = 0.0, 1.0  # too many reach the one, and too few the other
    while True:
        leaders = count_leaders(me)
        if leaders > wanted:
            low = me.bar
        else:
            high = me.bar
        tied = high - low < PRECISION
        if leaders == wanted or (tied and leaders > wanted):
            return leaders
        me.bar, me.log_bar, me.log_rest = bar_at(low if tied else (low + high) / 2)


@step
def any_leader(me: KLRadio, leaders: int) -> int:
    """One of the leaders, at random."""
    skipped = below(me, leaders)
    for channel in range(me.K):
        skipped -= is_leader(me, channel)
        if skipped < 0:
            break
    return channel


@step
def bar_above(wins: float, losses: float, log_t: float) -> Bar:
    """The lowest bar, to within `PRECISION`, that the index of this tally does not reach."""
    fit, low, high = best_fit(wins, losses), 0.0, 1.0
    while high - low >= PRECISION:
        middle = (low + high) / 2
        if index_reaches(wins, losses, fit, log_t, bar_at(middle)):
            low = middle
        else:
            high = middle
    return bar_at(high)
