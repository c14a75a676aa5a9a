"""The paper's rule: a transmission gets through only if it is alone on an idle channel."""

import dataclasses

from crn_env.compiler import Record, rare_step, step, unsigned
from crn_env.game.outcomes import CLEAR, JAMMED
from crn_env.game.rules.base import SlotRule
from crn_env.game.slot import (
    JAMMER_BITS,
    JAMMER_LOAD,
    SU_LOAD,
    Medium,
    has_sent,
    link_holds,
    settle,
    settle_jammer,
)


@step
def judge_collisions(medium: Medium, _constants: Record) -> None:
    """A transmission goes from CLEAR to COLLISION if it had company, and on to JAMMED."""
    N, channels, events, load = medium.N, medium.channels, medium.events, medium.load
    for su in range(N):
        # Masking the load itself would compile to a branch, which is mispredicted half the time.
        heard, sent = load[unsigned(channels[su])], events[su] == CLEAR
        jammed = heard & JAMMER_BITS != 0
        settle(medium, su, events[su] + (sent & (heard > SU_LOAD)) + (sent & jammed))
    for jammer in range(channels.size - N):
        radio = unsigned(N + jammer)
        settle_jammer(medium, radio, load[unsigned(channels[radio])] > JAMMER_LOAD)
    if medium.finds_harm:
        _find_harm(medium)


@rare_step
def _find_harm(medium: Medium) -> None:
    channels, events = medium.channels, medium.events
    for jammer in range(medium.N, channels.size):
        medium.harm[jammer] = 0
        if has_sent(medium, jammer) and medium.load[channels[jammer]] == SU_LOAD + JAMMER_LOAD:
            for su in range(medium.N):
                if channels[su] == channels[jammer] and events[su] == JAMMED:
                    medium.harm[jammer] = link_holds(medium, su)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Collision(SlotRule):
    """Any two transmissions on a channel destroy each other."""

    judge = judge_collisions
