"""From blocks of samples to each channel's power in each slot. Radios and files share this."""

import math
import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from crn_env.support.arrays import FloatArray
from crn_env.support.errors import SensingError
from hw_bridge.sensing.borders import Borders
from hw_bridge.sensing.channelizer import Block, Channelizer, Powers
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.sensing.timing import SEARCH_SLOTS, BeaconGrid, MeasuredSlot, SlotGrid


class Meter:
    """An iterator of slots, which holds at most a few slots' powers.

    Args:
        timeout: seconds of signal with no slot, beyond one beacon search, before it gives up.
        follow_beacon: False ignores the plan's beacon, for use while the transmitter is off.
    """

    def __init__(
        self,
        plan: BandPlan,
        blocks: Iterable[Block],
        *,
        timeout: float = math.inf,
        follow_beacon: bool = True,
    ) -> None:
        self.plan = plan
        self._grid = BeaconGrid(plan) if plan.beacon and follow_beacon else SlotGrid(plan)
        self.borders = None if plan.beacon else Borders(plan)
        self._patience = timeout * plan.sample_rate + (SEARCH_SLOTS + 2) * plan.slot_samples
        self._total, self._frames = np.zeros(plan.subcarriers), 0
        self._channelizer = Channelizer(plan)
        # reduceat sums from each edge to the next, and from the last one to the end.
        self._edges = plan.spans.ravel()[plan.spans.ravel() < plan.subcarriers]
        self._sizes = np.array([bins.size for bins in plan.bins], np.float32)
        self._slots = self._measure(blocks)

    def __iter__(self) -> Iterator[MeasuredSlot]:
        return self._slots

    def mean_spectrum(self) -> FloatArray:
        """Each bin's power so far. The blanked centre is infinite, so as not to pass for quiet."""
        spectrum = self._total / self._frames
        spectrum[self.plan.dc] = np.inf
        return spectrum

    def _powers(self, spectra: Powers) -> Powers:
        """What is averaged over a slot's frames: each sub-band's mean power."""
        powers: Powers = np.add.reduceat(spectra, self._edges, axis=1)[:, ::2]
        powers /= self._sizes
        return powers

    def _measure(self, blocks: Iterable[Block]) -> Iterator[MeasuredSlot]:
        plan = self.plan
        last_slot, expected, gaps = 0.0, 0, 0
        for block in blocks:
            gaps += block.tick != expected
            expected = block.tick + block.samples.size
            with np.errstate(over="ignore", invalid="ignore"):
                first, spectra = self._channelizer.spectra(block)
                self._total += spectra.sum(axis=0)
            self._frames += len(spectra)
            if not np.isfinite(self._total.sum()):
                raise SensingError(
                    f"The samples at {block.tick / plan.sample_rate:.3f} s are not finite, or "
                    "absurdly large. Check that their format is the one named."
                )
            for slot in self._completed(block, first, self._powers(spectra)):
                last_slot, gaps = slot.start, 0
                if slot.number == SEARCH_SLOTS and isinstance(self._grid, BeaconGrid):
                    self._check_guards()
                yield slot
            if block.tick - last_slot > self._patience and not (gaps == 1 and self._in_step()):
                raise SensingError(self._why_no_slots(gaps))
        if self.borders:
            yield from self._with_ends(self.borders, self.borders.rest())

    def _completed(self, block: Block, first: int, powers: Powers) -> Iterable[MeasuredSlot]:
        slots = self._grid.slots(first, powers) if len(powers) else ()
        if self.borders is None:
            return slots
        return self._with_ends(self.borders, self.borders.slots(block, first, powers, slots))

    def _with_ends(self, borders: Borders, slots: list[MeasuredSlot]) -> Iterable[MeasuredSlot]:
        if not slots:
            return ()
        numbers, starts, powers = zip(*slots, strict=True)
        levels = np.array(powers)
        return map(MeasuredSlot, numbers, starts, levels + borders.added(np.array(numbers), levels))

    def _check_guards(self) -> None:
        """A transmitter with another K can have its beacon found, and every channel misread."""
        plan, spectrum = self.plan, self.mean_spectrum()
        quiet = quiet_level(spectrum)
        levels = [spectrum[bins].mean() for bins in plan.bins]
        for guard, below, above in zip(plan.guards, levels, levels[1:], strict=False):
            if max(2 * quiet, below / 2, above / 2) < spectrum[guard].min(initial=np.inf) < np.inf:
                warnings.warn(
                    f"A signal fills the gap between two channels. Check that the transmitter has "
                    f"the same K ({plan.K}), bandwidth and frequency.",
                    stacklevel=1,
                )
                return

    def _in_step(self) -> bool:
        return not isinstance(self._grid, BeaconGrid) or self._grid.locked

    def _why_no_slots(self, gaps: int) -> str:
        if gaps > 1 or not isinstance(self._grid, BeaconGrid):
            return (
                "The radio overflows so often that no slot arrives whole. Lower sample_rate, "
                "close other programs, or enlarge the network's receive buffer."
            )
        if self._grid.ever_locked:
            return "The beacon was lost. Check that the transmitter is still running."
        return no_beacon(self.plan)


def quiet_level(spectrum: FloatArray) -> float:
    """The power of the quieter bins, leaving out the edges that a receiver's filter lowers."""
    edge = len(spectrum) // 5
    middle = spectrum[edge : len(spectrum) - edge]
    sensed = np.count_nonzero(np.isfinite(middle))
    return float(np.quantile(middle, 0.1)) if 2 * sensed > len(middle) else float(spectrum.min())


def no_beacon(plan: BandPlan) -> str:
    return (
        f"Found no beacon that toggles every {plan.slot_duration:g} s for {SEARCH_SLOTS} slots. "
        f"The transmitter must be on, with the same frequency, sample_rate, slot_duration and K "
        f"({plan.K}). For a band with no beacon, set beacon to false."
    )
