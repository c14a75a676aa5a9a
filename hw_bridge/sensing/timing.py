"""Cutting frames into slots: on a fixed grid, or on the edges of the beacon."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crn_env.support.arrays import FloatArray
from hw_bridge.sensing.channelizer import Powers
from hw_bridge.sensing.plan import BandPlan

SEARCH_SLOTS = 8
"""The stretch of signal in which the beacon must be seen to toggle."""

_LOOP_GAIN = 1 / 8  # a drift of 20 ppm then leaves the grid 0.016% of a slot behind
_GATE = 0.2  # an edge is measured over this share of a slot on each side


class MeasuredSlot(NamedTuple):
    """A slot's number (lost slots have theirs too), first tick, and each channel's mean power."""

    number: int
    start: float
    power: FloatArray


class SlotGrid:
    """Slots of a fixed length, counted from tick 0."""

    def __init__(self, plan: BandPlan) -> None:
        self._plan = plan
        self._first = 0  # the number of the oldest frame held
        self._held: Powers = np.zeros((0, len(plan.spans)), np.float32)
        self._number, self._start = 0, 0.0

    def slots(self, first: int, powers: Powers) -> Iterator[MeasuredSlot]:
        """Take frames of sub-band powers, and yield the slots that they complete."""
        if first == self._first + len(self._held):
            self._held = np.concatenate([self._held, powers])
        else:
            self._first, self._held = first, powers
        yield from self._completed()

    def _completed(self) -> Iterator[MeasuredSlot]:
        """A block may hold many short slots, so they are averaged together."""
        plan, starts, firsts = self._plan, [], []
        self._skip_slots_with_gaps()
        number, start = self._number, self._start
        while (first := self._first_sensed(start)) + plan.frames <= len(self._held):
            starts.append(start)
            firsts.append(first)
            start += plan.slot_samples
        if starts:
            frames = self._held[np.add.outer(firsts, np.arange(plan.frames))]
            powers = frames.sum(axis=1, dtype=np.float64)[:, plan.channels] / plan.frames
            self._number, self._start = number + len(starts) - 1, starts[-1]
            self._advance()
            yield from map(MeasuredSlot, itertools.count(number), starts, powers)

    def _skip_slots_with_gaps(self) -> None:
        plan = self._plan
        if (late := (self._first - 1) * plan.hop - self._start - plan.edge_samples) >= 0:
            self._advance(int(late // plan.slot_samples) + 1)

    def _first_sensed(self, start: float) -> int:
        """Which of the held frames is the first of the slot that starts at this tick."""
        return math.ceil((start + self._plan.edge_samples) / self._plan.hop) - self._first

    def _advance(self, slots: int = 1) -> None:
        self._number += slots
        self._start += slots * self._plan.slot_samples
        self._forget_before(self._start - self._plan.slot_samples / 2)

    def _forget_before(self, tick: float) -> None:
        count = min(max(int(tick // self._plan.hop) - self._first, 0), len(self._held))
        self._first, self._held = self._first + count, self._held[count:]


class BeaconGrid(SlotGrid):
    """Slots that follow the beacon. One in which the beacon is wrong starts a new search."""

    def __init__(self, plan: BandPlan) -> None:
        super().__init__(plan)
        self.locked = self.ever_locked = False
        self._on_parity = 0
        self._off = self._on = 0.0

    def _completed(self) -> Iterator[MeasuredSlot]:
        while self.locked or self._search():
            if (power := self._next_power()) is None:
                return
            self.locked = self._track(power[0])
            if self.locked:
                yield MeasuredSlot(self._number, self._start, power[self._plan.channels])
                self._advance()
            else:
                self._forget_before(self._start + self._plan.slot_samples / 2)

    def _next_power(self) -> FloatArray | None:
        """The sub-bands' power in the next slot that has no gap, or None if it isn't over."""
        self._skip_slots_with_gaps()
        if len(frames := self._sensed(self._start)) < self._plan.frames:
            return None
        power: FloatArray = frames.sum(axis=0, dtype=np.float64) / self._plan.frames
        return power

    def _sensed(self, start: float) -> Powers:
        first = self._first_sensed(start)
        return self._held[first : first + self._plan.frames]

    def _search(self) -> bool:
        plan = self._plan
        slot = plan.slot_samples
        while len(self._held) * plan.hop >= SEARCH_SLOTS * slot + plan.hop:
            earliest = self._first * plan.hop - plan.edge_samples
            start = earliest + (self._rise(earliest, SEARCH_SLOTS) - earliest) % (2 * slot)
            if self._toggles_from(start):
                # Again, without what came before: the transmitter may have been off then.
                start += (self._rise(start, SEARCH_SLOTS - 2) - start + slot) % (2 * slot) - slot
                if self.ever_locked:
                    self._number += max(round((start - self._start) / slot), 0)
                self._start, self._on_parity = start, self._number % 2
                self.locked = self.ever_locked = True
                return True
            self._forget_before(self._first * plan.hop + slot / 2)
        return False

    def _rise(self, start: float, slots: int) -> float:
        """A tick at which the beacon comes on, give or take whole periods, from a few slots."""
        plan = self._plan
        first = max(round(start / plan.hop) - self._first, 0)
        beacon = self._held[first : first + round(slots * plan.slot_samples / plan.hop), 0]
        turns = (self._centres(first, beacon.size) - start) / (2 * plan.slot_samples)
        phase = np.angle((beacon - beacon.mean()) @ np.exp(2j * np.pi * turns))
        # A square wave's fundamental peaks in the middle of its "on" half.
        return start + (float(phase) / np.pi - 0.5) * plan.slot_samples

    def _toggles_from(self, start: float) -> bool:
        """Whether six slots go on, off, on, ... In thirds, so that a faster beacon fails."""
        starts = start + self._plan.slot_samples * np.arange(SEARCH_SLOTS - 2)
        slots = [np.array_split(self._sensed(tick)[:, 0], 3) for tick in starts]
        thirds = np.array([[third.mean() for third in slot] for slot in slots], np.float64)
        on, off = thirds[0::2], thirds[1::2]
        self._on, self._off = on.mean(), off.mean()
        return bool(off.max() < (self._on + self._off) / 2 < on.min())

    def _track(self, level: float) -> bool:
        """Check the beacon in this slot, and pull the grid towards the edge that began it."""
        on = self._number % 2 == self._on_parity
        if (level > (self._on + self._off) / 2) != on:
            return False
        if on:
            self._on += (level - self._on) / 2
        else:
            self._off += (level - self._off) / 2

        plan, swing = self._plan, self._on - self._off
        reach = round(_GATE * plan.slot_samples / plan.hop)
        first = round(self._start / plan.hop - 0.5) - reach - self._first
        if first < 0:  # the edge fell in a gap
            return True
        width = 2 * reach * plan.hop
        share_on = (float(self._held[first : first + 2 * reach, 0].mean()) - self._off) / swing
        middle = (self._first + first + reach + 0.5) * plan.hop
        error = middle + width * (0.5 - share_on if on else share_on - 0.5) - self._start
        noise = width * self._on / swing / math.sqrt(reach * plan.bins[0].size)
        if abs(error) > max(plan.edge_samples, 4 * noise):
            return False
        self._start += _LOOP_GAIN * min(max(error, -plan.edge_samples), plan.edge_samples)
        return True

    def _centres(self, first: int, count: int) -> FloatArray:
        """The ticks at the middle of some held frames."""
        return (self._first + first + 1 + np.arange(count, dtype=np.float64)) * self._plan.hop
