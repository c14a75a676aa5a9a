"""The power that a radio measures on each channel, in decibels above its noise."""

from math import cos, log, pi, sqrt

import numpy as np

from crn_env.compiler import Record, address_of, call_pointer, keyed_bits, keyed_uniform, step
from crn_env.game.slot import PU_LOAD, Medium, has_sent
from crn_env.support.arrays import FloatArray

_LOG_TO_DECIBELS = 10 / log(10)  # since `log` is twice as quick as `log10`


@step
def read_levels(medium: Medium, radio: int, out: FloatArray) -> None:
    """The slot rule adds the other radios to the noise and the primary users."""
    for channel in range(medium.K):
        if medium.is_measured:
            out[channel] = medium.measured[channel]
        else:
            out[channel] = 1 + medium.set_level * (medium.load[channel] >= PU_LOAD)
    call_pointer(medium.hear, medium.address, medium.constants, radio, address_of(out), 0)
    samples = 0 if medium.is_measured else medium.detector_samples
    first = (medium.slot * medium.channels.size + radio) * medium.K
    for channel in range(medium.K):
        if samples:
            key = int(np.int64(keyed_bits(medium.detector_key, first + channel)))
            out[channel] *= _gamma(key, samples) / samples
        out[channel] = _LOG_TO_DECIBELS * log(out[channel])


@step
def hear_set_levels(medium: Medium, _constants: Record, radio: int, out: FloatArray) -> None:
    """Where a rule knows no gains, every other sender is as loud as its power says."""
    for other in range(medium.channels.size):
        if other != radio and has_sent(medium, other):
            out[medium.channels[other]] += medium.set_level * medium.power[other]


@step
def _gamma(key: int, shape: int) -> float:
    """The energy of so many samples of unit power, by Marsaglia and Tsang's rejection method."""
    centre, draws = shape - 1 / 3, 0
    while True:
        radius = sqrt(-2 * log(1 - keyed_uniform(key, draws)))
        normal = radius * cos(2 * pi * keyed_uniform(key, draws + 1))
        cube, height = (1 + normal / sqrt(9 * centre)) ** 3, 1 - keyed_uniform(key, draws + 2)
        if cube > 0 and log(height) < normal * normal / 2 + centre * (1 - cube + log(cube)):
            return centre * cube
        draws += 3
