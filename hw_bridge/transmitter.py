"""The primary users as an OFDM signal: sent on the air, or through a simulated link into a file."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from crn_env.game.scenario import Scenario
from crn_env.game.seeds import Purpose, Run
from crn_env.occupancy.base import Busy
from crn_env.support import checks
from crn_env.support.arrays import FloatArray
from crn_env.support.files import companion
from hw_bridge.files.documents import Notes
from hw_bridge.files.writers import sigmf_writer, table_writer
from hw_bridge.radio.streams import Sender
from hw_bridge.sensing.channelizer import BLOCK_SAMPLES, Block, Samples, independent_samples
from hw_bridge.sensing.detector import NoiseFloor
from hw_bridge.sensing.plan import BandPlan

SUBCARRIER_POWER = 0.04
"""On the channelizer's scale. With every sub-band on, it leaves 14 dB for OFDM's peaks."""

PIECE_SAMPLES = 2**14
"""About how many are computed at a time. A B200 queues only twice as many, and sends them while
the next piece is computed."""

_QPSK = np.exp(0.5j * np.pi * (np.arange(4) + 0.5)).astype(np.complex64)


def waveform(
    plan: BandPlan,
    rows: Iterable[Busy | FloatArray],
    rng: np.random.Generator,
    drift: float = 0.0,
) -> Iterator[Samples]:
    """One array for each slot. The beacon is on in the first slot, and in every second one.

    Args:
        rows: for each slot, which channels are busy, or their powers relative to the beacon's.
        drift: by how many parts in a million the slots are too long.
    """
    for pieces in slots_in_pieces(plan, rows, rng, drift):
        yield np.concatenate(list(pieces))


def slots_in_pieces(
    plan: BandPlan,
    rows: Iterable[Busy | FloatArray],
    rng: np.random.Generator,
    drift: float = 0.0,
) -> Iterator[Iterator[Samples]]:
    """As `waveform`, but each slot comes in short pieces that are computed when asked for."""
    length = plan.slot_samples * (1 + drift * 1e-6)
    bands = np.full(plan.subcarriers, len(plan.spans))  # guards belong to a last, silent band
    for band, (first, stop) in enumerate(plan.spans):
        bands[first:stop] = band
    for slot, row in enumerate(rows):
        powers = np.concatenate([[slot % 2 == 0] * plan.beacon, row, [0.0]], dtype=np.float64)
        amplitudes = np.sqrt(SUBCARRIER_POWER * powers).astype(np.float32)[bands]
        yield _burst(amplitudes, round((slot + 1) * length) - round(slot * length), rng)


def _burst(amplitudes: np.ndarray, length: int, rng: np.random.Generator) -> Iterator[Samples]:
    """QPSK symbols with a cyclic prefix. Every edge is a ramp, which keeps neighbours clean."""
    from scipy import fft

    size, amplitudes = amplitudes.size, fft.ifftshift(amplitudes)
    prefix, ramp = size // 4, size // 8
    rise = (np.sin(np.pi / 2 * (np.arange(ramp) + 0.5) / ramp) ** 2).astype(np.float32)
    # Fading one symbol into the next costs a quarter of the power along the ramp.
    boost = np.float32((1 - ramp / 4 / (size + prefix)) ** -0.5)
    fading = np.zeros((1, ramp), np.complex64)
    while length:
        # The last piece must hold the whole of the final ramp.
        count = max(PIECE_SAMPLES // (size + prefix), 1)
        last = length < count * (size + prefix) + ramp
        count = -(-length // (size + prefix)) if last else count
        data = _QPSK.take(rng.integers(4, size=(count, size), dtype=np.uint8))
        bodies = fft.ifft(data * amplitudes, norm="ortho", overwrite_x=True)
        symbols = np.concatenate([bodies[:, -prefix:], bodies], axis=1)
        fading = np.concatenate([fading[-1:], bodies[:, :ramp] * rise[::-1]])
        symbols[:, :ramp] *= rise
        symbols[:, :ramp] += fading[:-1]
        samples: Samples = symbols.ravel()[:length]
        if last:
            samples[-ramp:] *= rise[::-1]
        length -= samples.size
        yield samples * boost


# The taps whose response is sin(w / 2) ** 8: flat in the middle, and 1 at the band's edge.
_EDGE_TAPS = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1]) / 256


@dataclasses.dataclass(frozen=True, kw_only=True)
class Link:
    """The defaults change nothing.

    Args:
        snr: dB, within a busy channel. None adds no noise.
        frequency_offset: Hz.
        drift: parts in a million by which the transmitter's slots are too long.
        dc_spike: dB of a constant, relative to one subcarrier. None adds none.
        roll_off: dB that signal and noise lose at the edges of the band.
        delay: seconds before the first slot.
    """

    snr: float | None = None
    frequency_offset: float = 0.0
    drift: float = 0.0
    dc_spike: float | None = None
    roll_off: float = 0.0
    delay: float = 0.0

    def __post_init__(self) -> None:
        for name in ("snr", "dc_spike"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), -60, 60)
        checks.number("frequency_offset", self.frequency_offset, -1e9, 1e9)
        checks.number("drift", self.drift, -1000, 1000)
        checks.number("roll_off", self.roll_off, 0, 40)
        checks.number("delay", self.delay, 0, 60)

    def received(
        self, plan: BandPlan, rows: Iterable[Busy | FloatArray], rng: np.random.Generator
    ) -> Iterator[Samples]:
        """The waveform of these slots, as it arrives."""
        delay = round(self.delay * plan.sample_rate)
        silence = (
            np.zeros(min(BLOCK_SAMPLES, delay - start), np.complex64)
            for start in range(0, delay, BLOCK_SAMPLES)
        )
        taps = (10 ** (-self.roll_off / 20) - 1) * _EDGE_TAPS
        taps[taps.size // 2] += 1
        tick, history = 0, np.zeros(taps.size - 1, np.complex64)
        for samples in itertools.chain(silence, waveform(plan, rows, rng, self.drift)):
            if self.frequency_offset:
                turns = self.frequency_offset / plan.sample_rate * (tick + np.arange(samples.size))
                angles = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
                samples *= np.cos(angles) + 1j * np.sin(angles)
            if self.snr is not None:
                noise = rng.standard_normal(2 * samples.size, np.float32).view(np.complex64)
                samples += noise * (SUBCARRIER_POWER * 10 ** (-self.snr / 10) / 2) ** 0.5
            if self.roll_off:
                joined = np.concatenate([history, samples])
                history = joined[samples.size :]
                samples = np.convolve(joined, taps.astype(np.float32), "valid")
            if self.dc_spike is not None:
                samples += (SUBCARRIER_POWER / plan.subcarriers * 10 ** (self.dc_spike / 10)) ** 0.5
            tick += samples.size
            yield samples


def primary_users(scenario: Scenario, seed: int) -> Iterator[Busy]:
    """The slots that the first run of `evaluate` faces under this seed."""
    rng = Run(seed).generator(Purpose.OCCUPANCY)
    with closing(scenario.occupancy.open(scenario.K, scenario.p, rng)) as stream:
        for _ in range(scenario.max_cycles):
            yield stream.read(1)[0]


def truth_path(recording: Path) -> Path:
    return recording.with_suffix(".truth.csv")


def write_recording(
    path: Path,
    plan: BandPlan,
    rows: Iterable[Busy],
    link: Link,
    *,
    frequency: float | None,
    seed: int,
    overwrite: bool,
) -> None:
    """A SigMF recording that carries its plan, and the true occupancy beside it."""
    notes = Notes(plan, margin=0.0)  # simulated noise doesn't wander
    if link.snr is None:
        # There is no noise to calibrate on, so name a floor between signal and leakage.
        power = np.full(plan.K, SUBCARRIER_POWER / 100)
        notes.floor = NoiseFloor(power, 100 * independent_samples(plan))
    with (
        companion(table_writer(truth_path(path), plan.K, overwrite=overwrite)) as write_row,
        sigmf_writer(path, notes, frequency, overwrite=overwrite) as write_block,
    ):
        tick = 0
        for samples in link.received(plan, noting(rows, write_row), np.random.default_rng(seed)):
            write_block(Block(tick, samples))
            tick += samples.size


def send(
    sender: Sender,
    plan: BandPlan,
    rows: Iterable[Busy],
    *,
    truth: Path | None,
    seed: int,
    overwrite: bool,
) -> None:
    """Transmit. The truth is kept however the transmission ends."""
    with closing(ExitStack()) as kept:
        if truth:
            rows = noting(
                rows, kept.enter_context(table_writer(truth, plan.K, overwrite=overwrite))
            )
        for pieces in slots_in_pieces(plan, rows, np.random.default_rng(seed)):
            for samples in pieces:
                sender.send(samples)


def noting(rows: Iterable[Busy], note: Callable[[Busy], object]) -> Iterator[Busy]:
    """The rows, each noted once it has been used."""
    for row in rows:
        yield row
        note(row)
