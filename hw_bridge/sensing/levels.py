"""One pass over a file's samples, which keeps their faults and a few numbers for each slot."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.support.arrays import FloatArray, IntArray
from hw_bridge.sensing.borders import Borders
from hw_bridge.sensing.channelizer import Block, Channelizer, Powers, Samples, sums_of_runs
from hw_bridge.sensing.gain import Strips
from hw_bridge.sensing.meter import Meter
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.sensing.timing import MeasuredSlot

_PIECE, _EVERY = 1024, 8  # samples in a piece, and one piece of so many is looked at
_ALONG_A_LINE = 0.9  # the circularity coefficient: 0 for a receiver's noise, 1 for a real signal


class SampleWatch:
    """Looks at the blocks that pass through `watched`."""

    def __init__(self) -> None:
        self._peak, self._at_peak, self._values = 0.0, 0, 0
        self._moved = self._turned = False

    @property
    def clipped(self) -> float:
        """The share of the samples that stand at a limit.

        Only the upper limit is watched, since a dropout may be filled with the lower one.
        """
        return min(2 * (self._at_peak - 1) / max(self._values, 1), 1) if self._peak else 0

    @property
    def real(self) -> bool:
        """Whether I and Q hold only one signal between them: they are alike, or one is faint."""
        return self._moved and not self._turned

    def watched(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            values = block.samples.view(np.float32)
            if (peak := float(values.max())) > self._peak:
                self._peak, self._at_peak = peak, 0
            if peak == self._peak:
                self._at_peak += int(np.count_nonzero(values == peak))
            self._values += values.size
            if not self._turned:
                self._look_for_turning(block.samples)
            yield block

    def _look_for_turning(self, samples: Samples) -> None:
        """IQ samples move in every direction of the plane. One piece that does settles it."""
        pieces = samples[: samples.size // _PIECE * _PIECE].reshape(-1, _PIECE)[::_EVERY]
        with np.errstate(all="ignore"):  # the meter reports values that are not finite
            squares = np.diff(pieces.astype(complex)) ** 2
            power = np.abs(squares).sum(axis=1)
            self._turned = bool((np.abs(squares.sum(axis=1)) < _ALONG_A_LINE * power).any())
        self._moved |= bool(power.any())


FLOOR_SLOTS = 1024
"""The first slots with samples in them, which give the noise floor."""

UNCUT = 0.99
"""The share that is heard of a slot with no dropout."""

_TINY = 1e-30  # in place of no power at all, which has no logarithm


class SlotLevels(NamedTuple):
    """What was measured in each slot of a file.

    Attributes:
        numbers: each slot's number. Those of lost slots are missing.
        starts: each slot's first tick.
        power: (slots, K), the mean power in each channel.
        heard: the share of each slot that is not silent.
        noise: the level of each slot's quietest frequencies, in dB from an arbitrary zero.
        spectrum: the mean power of each bin, over the first `spectrum_slots`.
        spectrum_slots: enough slots to hold `FLOOR_SLOTS` that are not silent, or all.
        band: the bins of the plan's bandwidth.
        passband: the bins that the receiver passes, if they are fewer.
        clipped: the share of the samples that stand at the highest value.
        real: whether I and Q hold only one signal between them.
    """

    numbers: IntArray
    starts: FloatArray
    power: NDArray[np.float32]
    heard: FloatArray
    noise: FloatArray
    spectrum: FloatArray
    spectrum_slots: int
    band: slice
    passband: slice | None
    clipped: float
    real: bool


class _FileMeter(Meter):
    """After the channels' powers, each slot has its strips' powers and the share that is heard."""

    def __init__(self, plan: BandPlan, blocks: Iterable[Block], follow_beacon: bool) -> None:
        super().__init__(plan, blocks, follow_beacon=follow_beacon)
        self.strips = Strips(plan)
        self._channelizer = Channelizer(plan, find_silence=True)
        # The grid takes its width from the first frames after a gap, so start it with one.
        list(self._grid.slots(-1, np.zeros((0, len(plan.spans)), np.float32)))

    def _powers(self, spectra: Powers) -> Powers:
        bands = len(self.plan.spans)
        powers = np.empty((len(spectra), bands + self.strips.used.size + 1), np.float32)
        powers[:, :bands], powers[:, -1] = super()._powers(spectra), self._channelizer.heard
        sums_of_runs(spectra[:, self.strips.bins], self.strips.width, out=powers[:, bands:-1])
        return powers

    def _with_ends(self, borders: Borders, slots: list[MeasuredSlot]) -> Iterable[MeasuredSlot]:
        return slots  # `add_ends` takes many more at once

    def add_ends(self, numbers: IntArray, columns: FloatArray) -> None:
        if self.borders:
            power = columns[:, : self.plan.K]
            # Beside a silent middle, noise would pass for a burst.
            added = self.borders.added(numbers, power) * (columns[:, -1:] >= UNCUT)
            # What lifts every channel may be the gain, which the strips tell.
            columns[:, self.plan.K : -1] *= 1 + (added / (power + _TINY)).min(axis=1, keepdims=True)
            power += added


def measure_levels(
    plan: BandPlan, blocks: Iterable[Block], most_slots: int | None = None, *, beacon: bool = True
) -> SlotLevels | None:
    """The levels of a file's slots, or None if it has none. `beacon=False` ignores the plan's."""
    watch = SampleWatch()
    meter = _FileMeter(plan, watch.watched(blocks), beacon)
    slots, strips = itertools.islice(meter, most_slots), meter.strips
    parts: list[tuple[NDArray[np.generic], ...]] = []
    early: list[FloatArray] = []  # the strips of the slots that are heard, until they have a shape
    noise: list[FloatArray] = []
    shape, passband, spectrum, spectrum_slots = None, None, np.zeros(0), 0
    while True:
        if chunk := list(itertools.islice(slots, FLOOR_SLOTS)):
            numbers, starts, columns = map(np.array, zip(*chunk, strict=True))
            meter.add_ends(numbers, columns)
            heard = columns[:, -1].round(6)
            parts.append((numbers, starts, columns[:, : plan.K].astype(np.float32), heard))
            in_strips = columns[heard > 0, plan.K : -1].compress(strips.used, axis=1)
            early.append(in_strips / heard[heard > 0, None] + _TINY)
        held = sum(map(len, early))
        if shape is None and parts and (held >= FLOOR_SLOTS or not chunk):
            spectrum, spectrum_slots = meter.mean_spectrum(), sum(len(part[0]) for part in parts)
            shape = np.zeros(0)
            if held and strips.starts.size:
                passband = None if plan.beacon else strips.passband(np.concatenate(early))
                shape = strips.shape(np.concatenate(early), passband or strips.band)
        if shape is not None and held:
            powers, early = np.concatenate(early), []
            noise.append(strips.noise(powers, shape) if shape.any() else np.zeros(held))
        if not chunk:
            break
    if not parts:
        return None
    numbers, starts, power, heard = map(np.concatenate, zip(*parts, strict=True))
    every_noise = np.zeros(len(heard))
    every_noise[heard > 0] = np.concatenate([np.zeros(0), *noise])
    return SlotLevels(
        numbers,
        starts,
        power,
        heard,
        every_noise,
        spectrum,
        spectrum_slots,
        strips.band,
        passband,
        watch.clipped,
        watch.real,
    )
