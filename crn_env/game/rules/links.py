"""The compiled side of the SINR rule: who receives what from whom, and what gets through."""

from math import cos, log, pi, sqrt
from typing import Annotated

import numpy as np

from crn_env.compiler import accessor, address_of, entry, keyed_uniform, rare_step, step, unsigned
from crn_env.game.outcomes import CLEAR, COLLISION, JAMMED, LOST
from crn_env.game.rules.geometry import NEAREST
from crn_env.game.rules.mobility import Motion, Places, move, two_normals
from crn_env.game.slot import (
    JAMMER_LOAD,
    PU_LOAD,
    Medium,
    has_sent,
    link_holds,
    settle,
    settle_jammer,
)
from crn_env.support.arrays import FloatArray, IntArray


class Links(Motion):
    gains: Annotated[FloatArray, "receivers", "senders"]  # where the radios start
    at_a_metre: Annotated[FloatArray, "senders"]  # the power received, if there are positions
    loss_exponent: float  # of the squared distance
    noise: float
    threshold: float
    leakage: Annotated[FloatArray, "reach"]  # by the distance in channels, from 0
    fades: bool
    line_of_sight: float  # Rice's factor, which is 0 for Rayleigh fading
    direct_amplitude: float  # its square root
    correlation: float


class Air(Places):
    """One episode's state."""

    slot: int  # the last that was judged
    scattered: Annotated[FloatArray, "paths", 2]  # complex gains, if fading has a memory


_links_at, _air_at = accessor(Links), accessor(Air)


@step
def _mean(medium: Medium, links: Links, air: Air, radio: int, sender: int) -> float:
    """The mean power from a sender at full power, at an SU's receiver or at a jammer."""
    if radio < len(links.gains) and not links.moves:
        return float(links.gains[radio, sender])
    if len(air.places) == 0:
        return medium.set_level * links.noise
    node, square = radio + medium.channels.size * (radio < medium.N), 0.0
    for axis in range(air.places.shape[1]):
        square += (air.places[unsigned(node), axis] - air.places[unsigned(sender), axis]) ** 2
    # Single precision is three times as quick, and this is most of a slot's work.
    loss = np.float32(max(square, NEAREST * NEAREST)) ** np.float32(links.loss_exponent)
    return float(links.at_a_metre[sender] * loss)


@step
def _received(medium: Medium, links: Links, air: Air, radio: int, sender: int) -> float:
    """The power on the sender's own channel. Only the paths to the SUs' receivers fade."""
    mean: float = _mean(medium, links, air, radio, sender) * medium.power[sender]
    if not links.fades or radio >= medium.N:
        return mean
    path, direct = radio * medium.channels.size + sender, links.line_of_sight
    if links.correlation:
        real, imaginary = (
            air.scattered[unsigned(path), 0] + links.direct_amplitude,
            air.scattered[unsigned(path), 1],
        )
        return float(mean * (real * real + imaginary * imaginary) / (direct + 1))
    position = 2 * (air.slot * medium.N * medium.channels.size + path)
    scattered = -log(1 - keyed_uniform(medium.fading_key, position))
    if direct == 0:
        return mean * scattered
    phase = 2 * pi * keyed_uniform(medium.fading_key, position + 1)
    return mean * (direct + scattered + 2 * sqrt(direct * scattered) * cos(phase)) / (direct + 1)


@step
def _interference(medium: Medium, links: Links, air: Air, su: int, other: int) -> float:
    apart = abs(medium.channels[other] - medium.channels[su])
    if (apart < links.leakage.size) & (other != su) & has_sent(medium, other):
        return float(_received(medium, links, air, su, other) * links.leakage[apart])
    return 0.0


@step
def _judge_link(medium: Medium, links: Links, air: Air, su: int) -> int:
    N, radios, load = medium.N, medium.channels.size, medium.load[medium.channels[su]]
    if load >= PU_LOAD:
        return JAMMED if load - PU_LOAD >= JAMMER_LOAD else COLLISION
    signal, from_sus, from_jammers = _received(medium, links, air, su, su), 0.0, 0.0
    if load > 1 or links.leakage.size > 1:
        for other in range(N):
            from_sus += _interference(medium, links, air, su, other)
        for other in range(N, radios):
            from_jammers += _interference(medium, links, air, su, other)
    medium.sinr[su] = signal / (links.noise + from_sus + from_jammers) if signal else 0.0

    bearable = signal / (medium.thresholds[medium.mode[su]] or links.threshold) - links.noise
    if from_sus + from_jammers < bearable:
        return CLEAR
    if bearable <= 0:
        return LOST
    if medium.finds_harm and from_sus < bearable and link_holds(medium, su):
        for jammer in range(N, radios):
            rest = from_sus + from_jammers - _interference(medium, links, air, su, jammer)
            medium.harm[jammer] += rest < bearable
    return JAMMED if from_jammers >= bearable or from_sus < bearable else COLLISION


@step
def _hears_company(medium: Medium, links: Links, jammer: int) -> bool:
    channel = medium.channels[jammer]
    if jammer >= len(links.gains) or medium.load[channel] >= PU_LOAD:
        return bool(medium.load[channel] > JAMMER_LOAD)
    power = 0.0
    for other in range(medium.channels.size):
        shares = (medium.channels[other] == channel) & (other != jammer) & has_sent(medium, other)
        power += shares * links.gains[jammer, other] * medium.power[other]
    return power > links.noise


@rare_step
def _fade(links: Links, air: Air, key: int) -> None:
    """Every path, whether it is in use or not, so that all policies meet the same fading."""
    paths, kept = len(air.scattered), links.correlation if air.slot else 0.0
    fresh, scattered, first = sqrt((1 - kept * kept) / 2), air.scattered, air.slot * paths
    for path in range(paths):
        real, imaginary = two_normals(links.normals, key, first + path)
        scattered[path, 0] = kept * scattered[path, 0] + fresh * real
        scattered[path, 1] = kept * scattered[path, 1] + fresh * imaginary


@step
def judge_sinr(medium: Medium, links: Links) -> None:
    air = _air_at(address_of(medium.rule_state))
    air.slot = medium.slot
    if links.moves:
        move(links, air, medium.motion_key, medium.slot)
    if links.correlation:
        _fade(links, air, medium.fading_key)
    for jammer in range(medium.N, medium.channels.size):
        medium.harm[jammer] = 0
        settle_jammer(medium, jammer, _hears_company(medium, links, jammer))
    for su in range(medium.N):
        medium.sinr[su], event = 0.0, medium.events[su]
        settle(medium, su, _judge_link(medium, links, air, su) if event == CLEAR else event)


@step
def hear_sinr(medium: Medium, links: Links, radio: int, out: FloatArray) -> None:
    air, reach = _air_at(address_of(medium.rule_state)), links.leakage.size
    for other in range(medium.channels.size):
        if other != radio and has_sent(medium, other):
            power, own = _received(medium, links, air, radio, other), medium.channels[other]
            for channel in range(max(own - reach + 1, 0), min(own + reach, out.size)):
                out[channel] += power / links.noise * links.leakage[abs(channel - own)]


@entry
def trace_paths(links: IntArray, state: IntArray, key: int, out: FloatArray) -> None:
    """Fill `out`, which is (slots, nodes, axes), with the places of a fresh episode."""
    air = _air_at(address_of(state))
    for slot in range(len(out)):
        if _links_at(address_of(links)).moves:
            move(_links_at(address_of(links)), air, key, slot)
        for node in range(out.shape[1]):
            for axis in range(out.shape[2]):
                out[slot, node, axis] = air.places[node, axis]
