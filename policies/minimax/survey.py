"""What an SU measures for itself: how often each channel is idle, and how often it is jammed."""

from crn_env.compiler import Floats, Ints, step
from crn_env.game.outcomes import BUSY, COLLISION
from crn_env.policy.kernels import Radio

_MEMORY = 0.65  # the weight that each round leaves to the jamming seen before it


class Survey(Radio):
    visits: Ints
    idle: Ints
    q: Floats  # the idle rates, never quite 0 or 1
    sent: Ints  # this round's transmissions that no other SU should have met
    lost: Ints  # those that collided
    past_sent: Floats  # the same for earlier rounds, fading
    past_lost: Floats


@step
def note_idle(me: Survey, outcome: int) -> None:
    me.visits[me.channel] += 1
    me.idle[me.channel] += outcome != BUSY


@step
def note_jamming(me: Survey, outcome: int) -> None:
    me.sent[me.channel] += outcome != BUSY
    me.lost[me.channel] += outcome >= COLLISION


@step
def estimate_idle_rates(me: Survey) -> None:
    for channel in range(me.K):
        me.q[channel] = (me.idle[channel] + 0.5) / (me.visits[channel] + 1)


@step
def close_round(me: Survey) -> None:
    """Move this round's counts into the past, which fades."""
    for channel in range(me.K):
        me.past_sent[channel] = _MEMORY * me.past_sent[channel] + me.sent[channel]
        me.past_lost[channel] = _MEMORY * me.past_lost[channel] + me.lost[channel]
        me.sent[channel] = me.lost[channel] = 0


@step
def reward(me: Survey, channel: int) -> float:
    """How often the channel has lately been both idle and unjammed."""
    return float(me.q[channel] * (1 - (me.past_lost[channel] + 0.5) / (me.past_sent[channel] + 1)))


@step
def clear_rate(me: Survey) -> float:
    """The share of its recent transmissions that escaped the jammers."""
    lost, sent = me.lost.sum() + me.past_lost.sum(), me.sent.sum() + me.past_sent.sum()
    return float(1 - (lost + 1) / (sent + 2))
