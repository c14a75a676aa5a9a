"""One slot: everyone senses and transmits, and then a rule decides what got through."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from crn_env.compiler import Record, keyed_uniform, rare_step, step, unsigned
from crn_env.game.outcomes import (
    BUSY,
    CLEAR,
    COLLISION,
    EVENTS,
    JAMMED,
    LOST,
    SILENT,
    START,
    WITHHELD,
)
from crn_env.support.arrays import FloatArray, IntArray

# A channel's load counts its transmitters of each kind in one number: `load % JAMMER_LOAD` are SUs,
# `load % PU_LOAD // JAMMER_LOAD` are jammers, and a primary user makes it `PU_LOAD` or more.
SU_LOAD, JAMMER_LOAD, PU_LOAD = 1, 1 << 20, 1 << 40
JAMMER_BITS = PU_LOAD - JAMMER_LOAD

PerRadio = Annotated[IntArray, "radios"]


class Medium(Record):
    """One episode's channels. Radios 0 .. N-1 are the SUs, and the rest are the jammers."""

    K: int
    N: int
    channel_of: Annotated[IntArray, "actions"]
    off_air: int  # the channel of a silent radio
    outcome_of: Annotated[IntArray, EVENTS]
    false_alarm: float
    miss: float
    quality: Annotated[FloatArray, "links", "K"]  # no rows, if every link is perfect
    present: PerRadio
    ideal: bool  # everyone is present, senses perfectly and has to choose a channel
    finds_harm: bool  # whether the rule has to fill in `harm`
    # Each field that ends in `_key` gets a random key of its own in each run, for `keyed_uniform`.
    sensing_key: int
    band_key: int
    quality_key: int
    fading_key: int

    slot: int
    actions: PerRadio
    channels: PerRadio  # those of the actions, from `transmit` on
    events: PerRadio
    outcomes: PerRadio
    load: Annotated[IntArray, "places"]  # for each channel, and then a 0 for `off_air`
    harm: PerRadio  # for a jammer, the SUs that would have succeeded but for it
    sinr: Annotated[FloatArray, "radios"]  # for an SU, if the rule has such a thing

    tally: Annotated[IntArray, "radios", EVENTS]
    interference: int  # SU transmissions on top of a primary user


@step
def transmit(medium: Medium, busy: NDArray[np.bool_]) -> None:
    """Each radio senses its channel, and transmits if it seems idle. Its event is then CLEAR.

    Events are unpredictable, so this counts up through their codes where it could branch.
    """
    N, channels, events, load = medium.N, medium.channels, medium.events, medium.load
    actions, channel_of = medium.actions, medium.channel_of
    for channel in range(busy.size):
        load[channel] = PU_LOAD * busy[channel]
    if medium.ideal:
        for radio in range(channels.size):
            channels[radio] = channel = unsigned(channel_of[unsigned(actions[radio])])
            sends = 1 - busy[channel]
            events[radio] = BUSY + sends
            load[channel] += sends * (SU_LOAD if radio < N else JAMMER_LOAD)
    else:
        for radio in range(channels.size):
            channels[radio] = channel_of[actions[radio]]
            events[radio] = _sense(medium, radio, busy)
            load[channels[radio]] += (events[radio] == CLEAR) * (
                SU_LOAD if radio < N else JAMMER_LOAD
            )


@step
def _sense(medium: Medium, radio: int, band: NDArray[np.bool_]) -> int:
    """CLEAR if the radio transmits. Otherwise its event: START, SILENT or BUSY."""
    if not medium.present[radio]:
        return START
    if medium.channels[radio] == medium.off_air:
        return SILENT
    busy = band[medium.channels[radio]]
    draw = keyed_uniform(medium.sensing_key, medium.slot * medium.channels.size + radio)
    if sensed(medium, busy, draw) != 0:
        return BUSY
    medium.interference += busy and radio < medium.N
    return CLEAR


@step
def sensed(medium: Medium, energy: bool, draw: float) -> int:
    return energy != (draw < (medium.miss if energy else medium.false_alarm))


@step
def link_holds(medium: Medium, su: int) -> bool:
    """Whether this SU's `quality` lets a transmission through that nothing else has stopped."""
    if len(medium.quality) == 0:
        return True
    draw = keyed_uniform(medium.quality_key, medium.slot * medium.N + su)
    return bool(draw < medium.quality[su, medium.channels[su]])


@step
def settle(medium: Medium, su: int, event: int) -> None:
    """Record what a rule has decided for one SU, and tell the SU as much as it can know."""
    medium.events[su] = event
    medium.tally[su, unsigned(event)] += 1
    medium.outcomes[su] = medium.outcome_of[unsigned(event)]


@step
def settle_jammer(medium: Medium, jammer: int, had_company: bool) -> None:
    event = medium.events[jammer]
    event += had_company & (event == CLEAR)
    medium.events[jammer] = event
    medium.outcomes[jammer] = BUSY if event == SILENT else event


@rare_step
def apply_quality(medium: Medium) -> None:
    """Take back the successes that a poor link loses."""
    for su in range(medium.N):
        if medium.events[su] == CLEAR and not link_holds(medium, su):
            medium.tally[su, CLEAR] -= 1
            settle(medium, su, LOST)


@rare_step
def reveal_hidden_collisions(medium: Medium) -> None:
    """Under "full" feedback, an SU that sensed a busy channel learns who else had chosen it."""
    channels, events = medium.channels, medium.events
    for su in range(medium.N):
        if events[su] == BUSY:
            for other in range(channels.size):
                if other != su and channels[other] == channels[su] and events[other] != START:
                    met = COLLISION if other < medium.N else JAMMED
                    medium.outcomes[su] = medium.outcome_of[met] + WITHHELD


@step
def su_total(medium: Medium, event: int) -> int:
    """How often the SUs have had an event so far."""
    total = 0
    for su in range(medium.N):
        total += medium.tally[su, event]
    return total
