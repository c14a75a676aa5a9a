"""The `usrp` backend."""

import dataclasses
import itertools
from contextlib import ExitStack
from pathlib import Path
from typing import ClassVar

import numpy as np

from crn_env.occupancy.base import Occupancy, OccupancyStream, Rates
from crn_env.occupancy.replay import file_digest
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike
from hw_bridge.files.documents import Notes, load_calibration
from hw_bridge.files.iq_file import checked_path, recording_files
from hw_bridge.files.writers import Recorder
from hw_bridge.radio.device import Tuning
from hw_bridge.radio.live import LiveStream
from hw_bridge.radio.streams import Receiver
from hw_bridge.sensing.detector import DEFAULT_PFA, checked_detection
from hw_bridge.sensing.plan import BandPlan


@dataclasses.dataclass(frozen=True, kw_only=True)
class USRP(Occupancy):
    """A USRP senses the primary users, live. The defaults are the paper's testbed.

    It only receives: collisions among SUs and jammers are resolved in software.

    Args:
        device: UHD's arguments, such as "addr=192.168.10.2". By default, the first radio found.
        frequency: the centre of the band, in Hz.
        sample_rate: samples a second.
        gain: dB.
        antenna: the port, such as "RX2". By default, the radio's own choice.
        lo_offset: Hz from the centre to the local oscillator. By default, one sample rate if
            the radio's filter is wide enough for that, and otherwise 0.
        subcarriers: the FFT's size.
        slot_duration: seconds.
        bandwidth: Hz that the sub-bands share. By default, the whole sample rate.
        guard: the share of each sub-band that is left empty.
        beacon: whether the lowest sub-band toggles every slot. False lets the slots run free.
        calibration: a file from `crn hw calibrate`. Without one, the first 32 slots give the
            noise floor, and are not played.
        pfa: the chance that noise alone makes an idle channel look busy in a slot.
        margin: dB added to the threshold. By default 0 with a calibration, else 1.
        buffer: slots that may wait for a slow policy. Beyond that, the oldest are lost.
        timeout: seconds to wait for samples, for the beacon or for the oscillator to lock.
        record: a new file for the run: NAME.csv for its occupancy, or NAME.sigmf-meta for its
            samples. Later episodes go to NAME-2, NAME-3 and so on.
    """

    live: ClassVar[bool] = True

    device: str | None = None
    frequency: float = 935e6
    sample_rate: float = BandPlan.sample_rate
    gain: float = 20.0
    antenna: str | None = None
    lo_offset: float | None = None
    subcarriers: int = BandPlan.subcarriers
    slot_duration: float = BandPlan.slot_duration
    bandwidth: float | None = None
    guard: float = BandPlan.guard
    beacon: bool = True
    calibration: PathLike | None = None
    pfa: float = DEFAULT_PFA
    margin: float | None = None
    buffer: int = 16
    timeout: float = 3.0
    record: PathLike | None = None
    _opened: bool = dataclasses.field(default=False, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        tuning_of(self)
        BandPlan.of(1, self)
        checked_detection(self.pfa, self.margin, calibrated=False)
        self._set(
            buffer=checks.whole("buffer", self.buffer, 1, 10**6),
            calibration=checked_path("calibration", self.calibration),
            record=checked_path("record", self.record),
        )
        if self.record:
            recording_files(self.record)

    def check(self, K: int, slots: int) -> None:
        BandPlan.of(K, self)

    def fingerprint(self) -> str:
        return file_digest(self.calibration) if self.calibration else ""

    def open(self, K: int, p: Rates | None, rng: np.random.Generator) -> OccupancyStream:
        stream = open_stream(self, K, self._next_recording())
        self._set(_opened=True)
        return stream

    def _next_recording(self) -> Path | None:
        if self.record is None:
            return None
        path = first = Path(self.record)
        numbers = itertools.count(2)
        while any(file.exists() for file in recording_files(path)):
            if not self._opened:
                raise InputError(f"{first} exists. Record under another name, or delete it.")
            path = first.with_stem(f"{first.stem}-{next(numbers)}")
        return path


def tuning_of(usrp: USRP) -> Tuning:
    return Tuning(**{field.name: getattr(usrp, field.name) for field in dataclasses.fields(Tuning)})


def actual_plan(usrp: USRP, K: int, receiver: Receiver) -> BandPlan:
    """The plan at the rate that the radio really took, if the radio passes all its channels."""
    plan = BandPlan.of(K, dataclasses.replace(usrp, sample_rate=receiver.sample_rate))
    receiver.passband.check(plan)
    return plan


def open_stream(usrp: USRP, K: int, record: Path | None, overwrite: bool = False) -> LiveStream:
    with ExitStack() as on_failure:
        receiver = on_failure.enter_context(Receiver(tuning_of(usrp)))
        notes = Notes(actual_plan(usrp, K, receiver), usrp.pfa, usrp.margin)
        if usrp.calibration:
            notes.floor = load_calibration(usrp.calibration, notes.plan, receiver.settings)
        recorder = Recorder(record, notes, receiver.frequency, overwrite)
        stream = LiveStream(receiver, notes, usrp.buffer, recorder)
        on_failure.pop_all()
    return stream
