"""One slot: everyone senses and transmits, and then a rule decides what got through."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from crn_env.compiler import Record, keyed_uniform, rare_step, step, unsigned
from crn_env.game.actions import channel_and_mode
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
FloatPerRadio = Annotated[FloatArray, "radios"]
PerMode = Annotated[FloatArray, "modes"]  # the SUs' modes, and then the jammers'


class Medium(Record):
    """One episode's channels. Radios 0 .. N-1 are the SUs, and the rest are the jammers."""

    K: int
    N: int
    off_air: int  # the channel of a silent radio
    outcome_of: Annotated[IntArray, EVENTS]
    false_alarm: float
    miss: float
    quality: Annotated[FloatArray, "links", "K"]  # no rows, if every link is perfect
    present: PerRadio
    ideal: bool  # everyone is present and senses perfectly, and an action is just a channel
    finds_harm: bool  # whether the rule has to fill in `harm`
    # Each field that ends in `_key` gets a random key of its own in each run, for `keyed_uniform`.
    sensing_key: int
    band_key: int
    quality_key: int
    fading_key: int
    motion_key: int
    reaction_key: int
    watching_key: int
    detector_key: int

    su_modes: int  # how many
    powers: PerMode
    thresholds: PerMode  # as ratios, or 0 for the rule's own
    rates: PerMode
    watched: int  # how many channels a reactive jammer watches, or 0 if jammers do not react
    detect: float
    set_level: float  # of a sender whose gain is not known, as a ratio to the noise
    detector_samples: int
    rule_state: Annotated[IntArray, "rule_words"]  # a record of the rule's own

    # `Episodes` keeps these only once a policy or an observation has asked for levels.
    address: int  # of this record
    constants: int  # the address of the rule's
    hear: int  # the address of the rule's `hear`
    is_measured: bool
    measured: Annotated[FloatArray, "K"]  # the backend's power over its noise

    slot: int
    actions: PerRadio
    channels: PerRadio  # those of the actions, from `transmit` on
    mode: PerRadio  # an index into `powers`
    power: FloatPerRadio
    events: PerRadio
    outcomes: PerRadio
    load: Annotated[IntArray, "places"]  # for each channel, and then a 0 for `off_air`
    harm: PerRadio  # for a jammer, the SUs that would have succeeded but for it
    sinr: FloatPerRadio  # for an SU, if the rule has such a thing
    unprovoked: PerRadio  # the outcome of a reactive jammer, should it strike nobody
    rewards: FloatPerRadio

    tally: Annotated[IntArray, "radios", EVENTS]
    interference: int  # SU transmissions on top of a primary user


@step
def transmit(medium: Medium, busy: NDArray[np.bool_]) -> None:
    """Each radio senses its channel, and transmits if it seems idle. Its event is then CLEAR.

    Events are unpredictable, so this counts up through their codes where it could branch.
    """
    N, channels, events, load = medium.N, medium.channels, medium.events, medium.load
    actions = medium.actions
    for channel in range(busy.size):
        load[channel] = PU_LOAD * busy[channel]
    if medium.ideal:
        for radio in range(channels.size):
            channels[radio] = channel = unsigned(actions[radio])
            sends = 1 - busy[channel]
            events[radio] = BUSY + sends
            load[channel] += sends * (SU_LOAD if radio < N else JAMMER_LOAD)
    else:
        for radio in range(channels.size):
            _tune(medium, radio)
            events[radio] = _sense(medium, radio, busy)
            load[channels[radio]] += (events[radio] == CLEAR) * (
                SU_LOAD if radio < N else JAMMER_LOAD
            )
        if medium.watched:
            _react(medium)


@step
def _tune(medium: Medium, radio: int) -> None:
    first = 0 if radio < medium.N else medium.su_modes
    modes = medium.su_modes if radio < medium.N else medium.powers.size - first
    medium.channels[radio], mode = channel_and_mode(medium.actions[radio], medium.K, modes)
    medium.mode[radio], medium.power[radio] = first + mode, medium.powers[first + mode]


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


@rare_step
def _react(medium: Medium) -> None:
    """Take the jammers off the air again, and let each in turn strike an SU that it detects."""
    channels, events, load = medium.channels, medium.events, medium.load
    for jammer in range(medium.N, channels.size):
        # The paper's uncoordinated jammers count each other, so that much is still heard.
        has_company = load[channels[jammer]] >= 2 * JAMMER_LOAD
        medium.unprovoked[jammer] = CLEAR + has_company if events[jammer] == CLEAR else BUSY
    for jammer in range(medium.N, channels.size):
        load[channels[jammer]] -= JAMMER_LOAD * (events[jammer] == CLEAR)
    for jammer in range(medium.N, channels.size):
        target, events[jammer] = _first_detected(medium, jammer), SILENT
        if target >= 0:
            channels[jammer], events[jammer] = target, CLEAR
            load[target] += JAMMER_LOAD


@step
def _first_detected(medium: Medium, jammer: int) -> int:
    """A watched channel that seems idle and has SUs but no jammer on it, or -1."""
    K, chosen = medium.K, medium.channels[jammer]
    for offset in range(medium.watched if chosen != medium.off_air else 0):
        channel: int = chosen + offset - K * (chosen + offset >= K)
        load, place = medium.load[channel], medium.slot * K + channel
        if load % JAMMER_LOAD and not load & JAMMER_BITS:
            draw = keyed_uniform(medium.watching_key, place * medium.channels.size + jammer)
            seems_busy = sensed(medium, load >= PU_LOAD, draw) != 0
            seems_busy = seems_busy if offset else medium.events[jammer] != CLEAR
            if not seems_busy and keyed_uniform(medium.reaction_key, place) < medium.detect:
                return channel
    return -1


@step
def has_sent(medium: Medium, radio: int) -> bool:
    """Whether it transmitted, however that has been judged so far."""
    event = medium.events[radio]
    return bool((event >= CLEAR) & (event <= LOST))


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


@step
def settle_unprovoked(medium: Medium) -> None:
    for jammer in range(medium.N, medium.channels.size):
        if medium.events[jammer] == SILENT:
            medium.outcomes[jammer] = medium.unprovoked[jammer]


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
