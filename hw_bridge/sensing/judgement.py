"""From a file's levels to its noise floor and decisions, in spite of what its receiver did."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.base import Busy
from crn_env.support.arrays import FloatArray
from crn_env.support.errors import SensingError
from hw_bridge.sensing.detector import WANDER, NoiseFloor, floor_of, settled_slots, thresholds
from hw_bridge.sensing.gain import GainTrack, Mask, track_gain
from hw_bridge.sensing.levels import FLOOR_SLOTS, SlotLevels
from hw_bridge.sensing.meter import quiet_level
from hw_bridge.sensing.plan import BandPlan

_NEARLY_WHOLE = 0.9  # of a slot heard; less tells too little about the noise
_STOP_BAND = 0.1  # of the passband's noise; no floor is lower, since clicks reach past a filter


class Detection(NamedTuple):
    """How busy is told from idle.

    Attributes:
        pfa: the chance of a false alarm in steady noise.
        margin: dB added to the threshold.
        floor: a noise floor that is known already.
        threshold: a level in dBFS, in place of all three.
        squelch: whether silent slots are idle, and not lost. None leaves it to the samples.
        ours: crn-env wrote the file, so its gain is fixed and its receiver passes the whole band.
    """

    pfa: float
    margin: float
    floor: NoiseFloor | None = None
    threshold: float | None = None
    squelch: bool | None = None
    ours: bool = False

    @property
    def follows_gain(self) -> bool:
        return not self.ours and self.floor is None and self.threshold is None


class Judgement(NamedTuple):
    """The decisions on a file's slots, and what lay behind them.

    Attributes:
        power: (slots, K), as it is compared with `limits`: at the usual gain, if that is followed.
        limits: each channel's threshold.
        floor: each channel's noise.
        gain: the receiver's gain, in the slots that were heard whole.
        whole: those slots.
        unheard: the channels that lie outside the receiver's passband.
        squelch: whether the silent slots are idle. Otherwise they are lost.
    """

    power: NDArray[np.float32]
    limits: FloatArray
    floor: NoiseFloor
    gain: GainTrack
    whole: Mask
    unheard: Mask
    squelch: bool

    @property
    def busy(self) -> Busy:
        return np.greater(self.power, self.limits)


def judge(plan: BandPlan, levels: SlotLevels, detection: Detection) -> Judgement:
    heard = levels.heard
    if not heard.any():
        raise SensingError(
            "The samples are pure silence: one value throughout. Check the receiver and its gain."
        )
    whole = heard >= min(_NEARLY_WHOLE, np.median(heard[heard > 0]))
    track = track_gain(levels.noise[whole])
    gain, steady = np.ones(len(heard)), whole.copy()
    if detection.follows_gain:
        gain = _gain_of_every_slot(track, whole)
        steady[whole] = ~track.dips
    floor, unheard = detection.floor, np.zeros(plan.K, bool)
    if floor is None:
        floor, unheard = _floor(plan, levels, heard * gain, steady, detection)
    power = levels.power
    if (gain != 1).any() or (heard < 1).any():
        power = np.divide(power, gain[:, None], dtype=np.float32)
        if detection.threshold is None:  # silence within a slot counts as noise
            power += np.outer(1 - heard, floor.power).astype(np.float32)
        power[heard == 0] = 0
    if detection.threshold is not None:
        limits = np.full(plan.K, 10 ** (detection.threshold / 10))
    else:
        guessed_gain = detection.follows_gain and track.change
        margin = max(detection.margin, WANDER) if guessed_gain else detection.margin
        limits = thresholds(plan, floor, detection.pfa, margin)
    squelch = detection.squelch
    if squelch is None:
        squelch = _seems_squelched(heard == 0, np.asarray((power > limits).any(axis=1)))
    return Judgement(power, limits, floor, track, whole, unheard, squelch)


def _gain_of_every_slot(track: GainTrack, whole: Mask) -> FloatArray:
    """A slot that was not heard whole takes the higher gain of its neighbours."""
    before = np.cumsum(whole) - 1
    after = np.minimum(before + ~whole, len(track.decibels) - 1)
    gain: FloatArray = 10 ** (track.decibels[[np.maximum(before, 0), after]].max(axis=0) / 10)
    return gain


def _floor(
    plan: BandPlan, levels: SlotLevels, scale: FloatArray, steady: Mask, detection: Detection
) -> tuple[NoiseFloor, Mask]:
    """The floor from the `steady` slots, whose noise is `scale` times the usual."""
    spectrum = levels.spectrum / scale[: levels.spectrum_slots].mean()
    passband = slice(None) if detection.ours else levels.passband or levels.band

    def floor_from(slots: NDArray[np.intp]) -> NoiseFloor:
        slots = slots[settled_slots(plan, levels.starts[slots])]
        powers = levels.power[slots] / scale[slots, None]
        return floor_of(plan, powers, spectrum, detection.margin, passband)

    slots = np.flatnonzero(steady)
    floor = floor_from(slots[:FLOOR_SLOTS])
    if len(slots) > FLOOR_SLOTS and not detection.ours:
        # A weak signal may have been on throughout the first slots.
        overall = floor_from(slots[:: -(-len(slots) // FLOOR_SLOTS)])
        lower = overall.power * 10 ** (WANDER / 10) < floor.power
        floor = NoiseFloor(*np.where(lower, overall, floor))
    if levels.passband is None or detection.ours:
        return floor, np.zeros(plan.K, bool)
    least = _STOP_BAND * quiet_level(spectrum[passband])
    return floor._replace(power=np.maximum(floor.power, least)), floor.power < least


def _seems_squelched(silent: Mask, signal: Mask) -> bool:
    """A squelch is shut for much of the time, and opens for a signal. A dropout just ends."""
    openings = np.flatnonzero(silent[:-1] & ~silent[1:]) + 1
    if silent.mean() < 0.1 or (len(openings) < 3 and silent.mean() <= 0.5):
        return False
    following = np.minimum(openings + 1, len(signal) - 1)
    return bool(len(openings) and np.mean(signal[openings] | signal[following]) >= 0.75)
