"""Where the primary users go: on the air, or into a file. Either way the truth can be kept."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from crn_env.game.scenario import Scenario
from crn_env.game.seeds import Purpose, Run
from crn_env.occupancy.base import Busy
from crn_env.support.files import companion
from hw_bridge.files.iq_writer import sigmf_writer
from hw_bridge.files.notes import Notes
from hw_bridge.files.table import table_writer
from hw_bridge.radio.sender import Sender
from hw_bridge.sensing.channelizer import Block, independent_samples
from hw_bridge.sensing.detector import NoiseFloor
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.transmitter.link import Link
from hw_bridge.transmitter.waveform import SUBCARRIER_POWER, slots_in_pieces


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
