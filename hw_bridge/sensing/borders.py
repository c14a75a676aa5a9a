"""Bursts at the ends of a slot, where no beacon keeps the signals in step with the slots.

A slot's level comes from the frames that lie wholly within it. Those across a border belong to
neither slot. Where they stand out, each channel is filtered from the samples and then cut at the
border. Cutting first would spread a strong signal over the whole band.
"""

import bisect
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.support.arrays import FloatArray, IntArray
from hw_bridge.sensing.channelizer import (
    BLOCK_SAMPLES,
    Block,
    Powers,
    Samples,
    independent_samples,
    noise_ratio,
    ramp,
    smooth_over_silence,
)
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.sensing.timing import MeasuredSlot

SPILL = 10**-2.5
"""The share of a signal's power that a click may put into the next channel."""

_REACH = 4  # hops on each side of a border: up to three that frames miss, and the window's ramp
_FINER = _REACH  # times as many bins as a frame has, which is two hops long
_AROUND = np.arange(-5, 3)  # frames; the middle four may cross the border
_WORTH_A_LOOK = 1e-3  # how often noise alone has a border looked at
_BY_CHANCE = 1e-10  # how often it passes for a burst, which must not add to the false alarms


class _Ends(NamedTuple):
    """For each end that was looked at: its slot, each channel's energy, and its length."""

    slots: NDArray[Any]
    energies: NDArray[Any]
    ticks: NDArray[Any]


class Borders:
    """Holds each slot back until its end has been seen."""

    def __init__(self, plan: BandPlan) -> None:
        self._plan, self._reach = plan, _REACH * plan.hop
        self._samples = Block(0, np.zeros(0, np.complex64))  # the end of the last block
        self._frames: Powers = np.zeros((0, plan.K), np.float32)
        self._next = 0  # border n begins slot n
        self._waiting: list[MeasuredSlot] = []
        self._kept: list[tuple[IntArray, Samples]] = []  # borders, and the samples around them
        self._ends = _Ends(np.zeros(0, int), np.zeros((0, plan.K)), np.zeros(0))
        self._per_tick = independent_samples(plan) / (plan.frames * plan.hop)
        frame = self._per_tick * plan.hop
        self._unsteady = noise_ratio(frame, 2 * frame, _WORTH_A_LOOK / plan.K)
        rise = ramp((np.arange(plan.hop) + 0.5) / plan.hop)
        window = np.concatenate([rise, np.ones(2 * (self._reach - plan.hop)), rise[::-1]])
        self._window = (window * (-1) ** np.arange(window.size)).astype(np.complex64)
        self._bins = _bins(plan)
        self._sizes = _FINER * np.array([bins.size for bins in plan.bins], np.float32)

    def slots(
        self, block: Block, first: int, powers: Powers, slots: Iterable[MeasuredSlot]
    ) -> list[MeasuredSlot]:
        """Take a block with its frames and slots. Give the slots whose ends have been seen."""
        plan, held, ready = self._plan, self._samples, []
        if block.tick != held.tick + held.samples.size:
            ready = self.rest()
            held, self._frames = Block(block.tick, held.samples[:0]), self._frames[:0]
            self._next = math.ceil((block.tick - plan.hop) / plan.slot_samples)
        frames = np.concatenate([self._frames, powers[:, : plan.K]])
        end = block.tick + block.samples.size
        if len(numbers := self._passed(end - self._reach)):
            rows = (numbers * plan.slot_samples // plan.hop).astype(int) - first + len(self._frames)
            self._keep(numbers[self._stand_out(frames, rows)], [held, block])
        tail = np.concatenate([held.samples, block.samples[-3 * self._reach :]])[-3 * self._reach :]
        self._samples, self._frames = Block(end - tail.size, tail), frames[-3 * _REACH :]
        waiting = [*self._waiting, *slots]
        count = bisect.bisect_left(waiting, self._next - 1, key=lambda slot: slot.number)
        self._waiting = waiting[count:]
        return ready + waiting[:count]

    def rest(self) -> list[MeasuredSlot]:
        """The slots that still wait when the samples end or break off."""
        end = self._samples.tick + self._samples.samples.size
        ready, self._waiting = self._waiting, []
        if ready:
            self._keep(self._passed(end + 2 * self._plan.hop), [self._samples])
        return ready

    def added(self, numbers: IntArray, levels: FloatArray) -> FloatArray:
        """How far the mean over each whole slot lies above its levels, where noise cannot be why.

        Slots must be asked for in order. Many at once take far less time each.
        """
        self._measure()
        plan, ends = self._plan, self._ends
        self._ends = _Ends(*(column[ends.slots > numbers[-1]] for column in ends))
        rows = np.searchsorted(numbers[:-1], ends.slots)
        expected, samples = levels[rows] * ends.ticks[:, None], np.outer(ends.ticks, self._per_tick)
        # The exact test is slow, and is never passed within six standard deviations.
        likely = ends.energies > expected * (1 + 6 / np.sqrt(samples))
        end, k = np.nonzero(likely & (numbers[rows] == ends.slots)[:, None])
        limits = noise_ratio(samples[end, k], independent_samples(plan)[k], _BY_CHANCE)
        end, k = np.array([end, k])[:, ends.energies[end, k] > expected[end, k] * limits]
        added = np.zeros(levels.shape)
        np.add.at(added, (rows[end], k), (ends.energies - expected)[end, k] / plan.slot_samples)
        return added

    def _passed(self, tick: int) -> IntArray:
        numbers = np.arange(self._next, math.floor(tick / self._plan.slot_samples) + 1)
        self._next += len(numbers)
        return numbers

    def _stand_out(self, frames: Powers, rows: IntArray) -> NDArray[np.bool_]:
        """Whether the frames across each border are above those on one side, or are missing."""
        missing: NDArray[np.bool_] = (rows + _AROUND[0] < 0) | (rows + _AROUND[-1] >= len(frames))
        if missing.all():
            return missing
        near = frames.take(_AROUND[:, None] + rows, axis=0, mode="clip")
        usual = np.minimum(near[0] + near[1], near[-2] + near[-1]) / 2
        raised: NDArray[np.bool_] = (near[2:-2].max(axis=0) > usual * self._unsteady).any(axis=1)
        return missing | raised

    def _keep(self, numbers: IntArray, blocks: list[Block]) -> None:
        if len(numbers):
            ticks = (numbers * self._plan.slot_samples).round().astype(int)
            self._kept.append((numbers, _around(blocks, ticks, self._reach)))
            if sum(samples.size for _, samples in self._kept) > BLOCK_SAMPLES // 2:
                self._measure()

    def _measure(self) -> None:
        """Note each channel's energy on both sides of the kept borders, where frames miss it."""
        if not self._kept:
            return
        plan, hop = self._plan, self._plan.hop
        numbers, samples = map(np.concatenate, zip(*self._kept, strict=True))
        self._kept = []
        smooth_over_silence(samples.ravel())
        power, loudest = self._channels(samples)
        borders = numbers * plan.slot_samples
        step = 2 * self._reach / power.shape[2]
        offsets = step * np.arange(power.shape[2]) - self._reach
        last = (np.ceil((borders - plan.slot_samples) / hop) + plan.frames + 1) * hop - borders
        first = np.ceil(borders / hop) * hop - borders
        outside = np.stack([offsets - last[:, None], first[:, None] - offsets], axis=2)
        blur = plan.subcarriers / plan.band_width  # no channel can time a signal more finely
        sides = np.stack([offsets <= -blur, offsets >= blur], axis=1)
        weights = ramp(np.clip(outside / hop + 1, 0, 1).astype(np.float32)) ** 2 * sides
        energies = power @ weights
        energies[energies < SPILL * loudest[:, :, None]] = 0
        found = (
            (numbers[:, None] + [-1, 0]).ravel(),
            step * energies.swapaxes(1, 2).reshape(-1, plan.K),
            step * weights.sum(axis=1).ravel(),
        )
        self._ends = _Ends(*map(np.concatenate, zip(self._ends, found, strict=True)))

    def _channels(self, samples: Samples) -> tuple[Powers, FloatArray]:
        """(borders, K, moments) powers, and the sum over the moments of what could spill there."""
        from scipy import fft, ndimage

        plan = self._plan
        samples *= self._window
        spectra = fft.fft(samples, norm="ortho", overwrite_x=True)
        spectra[:, _finer(plan.dc.start) : _finer(plan.dc.stop)] = 0
        parts = spectra.take(self._bins, axis=1)
        moments = fft.ifft(parts, norm="forward", overwrite_x=True)
        power = moments.real**2 + moments.imag**2
        # A click's power falls with the square of the distance. The band's ends are neighbours.
        distances = np.maximum(np.abs(np.arange(plan.K | 1) - plan.K // 2), 1)
        totals = power.sum(axis=2, dtype=np.float64)
        loudest = ndimage.convolve1d(totals, 1.0 / distances**2, mode="wrap")
        values = spectra.view(np.float32)
        unsensed = power.shape[2] * np.einsum("ij,ij->i", values, values) - totals.sum(axis=1)
        power /= self._sizes[:, None]
        return power, (loudest + unsensed[:, None]) / self._sizes


def _finer(bins: Any) -> Any:
    """Where a frame's bins begin, in the finer spectrum around a border."""
    return _FINER * bins - _FINER // 2


def _bins(plan: BandPlan) -> IntArray:
    """A row of finer bins for each channel. The blanked centre fills the rows up."""
    from scipy.fft import next_fast_len

    starts, stops = _finer(plan.spans).T[:, :, None]
    bins = starts + np.arange(next_fast_len(int((stops - starts).max())))
    rows: IntArray = np.where(bins < stops, bins, _finer(plan.dc.start))
    return rows


def _around(blocks: list[Block], ticks: IntArray, reach: int) -> Samples:
    """A row of samples around each tick. Their mean stands in for those that are missing."""
    rows = np.empty((len(ticks), 2 * reach), np.complex64)
    start, (last, samples) = blocks[0].tick, blocks[-1]
    for row, first in zip(rows, (ticks - reach).tolist(), strict=True):
        if 0 <= first - last <= samples.size - row.size:
            row[:] = samples[first - last : first - last + row.size]
            continue
        pieces = [part[max(first - at, 0) : max(first + row.size - at, 0)] for at, part in blocks]
        there, before = np.concatenate(pieces), max(start - first, 0)
        row[:] = there.mean()
        row[before : before + there.size] = there
    return rows
