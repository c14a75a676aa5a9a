"""Sensing a whole IQ file, and the account of it that `crn inspect` gives."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.base import Busy, Levels, Rates
from crn_env.occupancy.inspection import Inspection
from crn_env.occupancy.readers import limits
from crn_env.occupancy.readers.rows import warn
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.errors import InputError
from hw_bridge.files.iq_file import IQFile
from hw_bridge.files.raw import format_caution
from hw_bridge.sensing.cautions import cautions
from hw_bridge.sensing.detector import DEFAULT_PFA, WANDER, NoiseFloor, thresholds
from hw_bridge.sensing.judgement import Detection, judge
from hw_bridge.sensing.levels import measure_levels
from hw_bridge.sensing.meter import no_beacon
from hw_bridge.sensing.plan import BandPlan

_FEW_SLOTS = 30
_FEW_SLOTS_HINT = (
    "These are few slots. A shorter --slot-duration gives more, and shows short bursts better."
)


class SensedFile(NamedTuple):
    """The slots of a file that are played.

    Attributes:
        numbers: each slot's number. Those of lost slots are missing.
        starts: each slot's first tick.
        power: (slots, K), as it was compared with `limits`.
        busy: the decisions.
        rates: each channel's busy rate.
        floor: each channel's noise.
        limits: each channel's threshold.
        silent: the slots that were left out for holding no samples.
        lost: the other slots that are missing between the first and the last.
        gain_change: the dB by which the receiver's gain changed and was followed.
    """

    numbers: IntArray
    starts: FloatArray
    power: NDArray[np.float32]
    busy: Busy
    rates: Rates
    floor: NoiseFloor
    limits: FloatArray
    silent: int
    lost: int
    gain_change: float

    def levels(self) -> Levels:
        """The power over the noise."""
        return self.power / self.floor.power


def sense_file(
    file: IQFile,
    plan: BandPlan,
    detection: Detection,
    *,
    most_slots: int | None = None,
    beacon: bool = True,
) -> SensedFile:
    """Sense the file, or its first `most_slots`, and warn of whatever casts doubt on the result."""
    path = file.files[0]
    if (most_slots or file.samples / plan.slot_samples) * plan.K > limits.MAX_VALUES:
        raise InputError(
            f"{path} is too large: the limit is {limits.MAX_VALUES:,} values, as slots times K. "
            "Raise slot_duration, lower K, or split it."
        )
    if caution := format_caution(file):
        warn(path, caution)
    if (levels := measure_levels(plan, file.blocks(), most_slots, beacon=beacon)) is None:
        too_short = f"It is shorter than a slot of {plan.slot_duration:g} s. Lower slot_duration."
        raise InputError(f"{path}: {no_beacon(plan) if plan.beacon and beacon else too_short}")
    kept, change = np.ones(len(levels.numbers), bool), 0.0
    if file.notes and detection.floor is not None and detection.floor is file.notes.floor:
        # The file's own floor gives the decisions that its radio made, or its transmitter meant.
        power, floor = levels.power, detection.floor
        busy_above = thresholds(plan, floor, detection.pfa, detection.margin)
    else:
        judged = judge(plan, levels, detection)
        for caution in cautions(plan, levels, detection, judged):
            warn(path, caution)
        power, floor, busy_above = judged.power, judged.floor, judged.limits
        kept = (levels.heard > 0) | judged.squelch
        change = judged.gain.change * detection.follows_gain
    silent = levels.numbers[~kept]
    if file.notes and file.notes.played and file.notes.plan == plan and beacon:
        kept &= np.searchsorted(np.ravel(file.notes.played), levels.numbers, "right") % 2 == 1
    power = power if kept.all() else power[kept]
    busy = power > busy_above
    busy.flags.writeable = False
    numbers, starts = levels.numbers[kept], levels.starts[kept]
    rates = tuple((busy.sum(axis=0) / max(len(busy), 1)).tolist())
    counts = len(silent), _lost(numbers, silent)
    return SensedFile(numbers, starts, power, busy, rates, floor, busy_above, *counts, change)


def _lost(played: IntArray, silent: IntArray) -> int:
    if not len(played):
        return 0
    between = np.count_nonzero((silent > played[0]) & (silent < played[-1]))
    return int(played[-1] - played[0] + 1 - len(played) - between)


def inspect_file(file: IQFile, plan: BandPlan, sensed: SensedFile, absolute: bool) -> Inspection:
    """`absolute` says that the user gave the threshold."""
    with np.errstate(divide="ignore"):
        levels, floor, above = (
            10 * np.log10(power) for power in (sensed.power, sensed.floor.power, sensed.limits)
        )
    # `offsets` gives the edges of bins, half a bin below the round numbers of the plan.
    half_a_bin = plan.sample_rate / plan.subcarriers / 2
    edges = (file.frequency or 0) + plan.offsets()[plan.channels] + half_a_bin
    divisor, unit = (1e6, "MHz") if file.frequency else (1e3, "kHz")
    # To 100 Hz, or finer if that is more than a tenth of a channel.
    digits = max(-2, math.ceil(1 - math.log10(np.diff(edges).min())))

    def span(*ends: float) -> str:
        rounded = (round(float(hertz), digits) / divisor + 0.0 for hertz in ends)  # and never -0
        return " to ".join(f"{end:.12g}" for end in rounded) + f" {unit}"

    rule = f"busy {_range(above - floor)} dB above a noise floor of {_range(floor)} dBFS"
    if absolute:
        rule = f"busy above {above[0]:g} dBFS"
    elif sensed.gain_change:
        rule += f", once a gain change of {sensed.gain_change:.1f} dB is undone"
    left_out = [
        f"{sensed.silent:,} silent slot{'s' * (sensed.silent > 1)}" * bool(sensed.silent),
        f"{sensed.lost:,} lost slot{'s' * (sensed.lost > 1)}" * bool(sensed.lost),
        f"guard bands, {plan.guard:.0%} of each channel" * bool(plan.guard),
    ]
    fixed = 10 * np.log10(thresholds(plan, sensed.floor, DEFAULT_PFA, WANDER).max())
    suggestion = f"--threshold {fixed:.1f}, if you want one fixed level"
    share, advice = "the whole", "Raise --subcarriers"
    if plan.beacon:
        share = f"{plan.frames * plan.hop / plan.slot_samples:.0%}"
        advice = "Lower --subcarriers to sense more of each slot, or raise it"
    return Inspection(
        kind=f"{file.kind}, {plan.sample_rate:,.0f} samples a second",
        origin=span(edges[0, 0], edges[-1, 1]) + " around the centre" * (not file.frequency),
        labels=[span(low, high) for low, high in edges],
        left_out=[words for words in left_out if words],
        rule=rule,
        busy=sensed.busy,
        levels=levels,
        unit="dBFS",
        floor=floor,
        thresholds=above,
        suggestion="no fixed level, since the gain changes" if sensed.gain_change else suggestion,
        details={
            "Sensing": f"{share} of each slot of {plan.slot_duration:g} s, and all but the "
            f"{(plan.dc.stop - plan.dc.start) / plan.subcarriers * plan.sample_rate:,.0f} Hz at "
            f"the centre. {advice} to narrow that gap.",
            "Hint": _FEW_SLOTS_HINT * (len(sensed.busy) < _FEW_SLOTS and not plan.beacon),
        },
    )


def _range(decibels: FloatArray) -> str:
    low, high = f"{decibels.min():.1f}", f"{decibels.max():.1f}"
    return low if low == high else f"{low} to {high}"
