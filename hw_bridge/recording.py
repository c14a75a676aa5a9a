"""The `recording` backend, which chooses a reader by the name of the file."""

import dataclasses
import functools
from pathlib import Path

import numpy as np

from crn_env.occupancy.base import Busy, Occupancy, OccupancyStream, Rates
from crn_env.occupancy.inspection import Inspection
from crn_env.occupancy.replay import (
    Replay,
    check_length,
    check_unchanged,
    file_digest,
    rates_of_first,
)
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike, file_stamp
from hw_bridge.files.documents import Notes, ReceiverSettings, calibrated_guard, load_calibration
from hw_bridge.files.iq_file import IQFile, checked_path, file_size, is_sigmf, sigmf_paths
from hw_bridge.files.raw import RAW_FORMATS, open_raw
from hw_bridge.files.sigmf_reader import ARCHIVE_SUFFIXES, open_sigmf, open_sigmf_archive
from hw_bridge.files.wav import open_wav
from hw_bridge.sensed_file import SensedFile, inspect_file, sense_file
from hw_bridge.sensing.detector import checked_detection
from hw_bridge.sensing.judgement import Detection
from hw_bridge.sensing.plan import BandPlan


def open_iq(path: PathLike, raw_format: str | None = None) -> IQFile:
    """A file's layout, from its metadata or else from `raw_format` and its name."""
    path = Path(path)
    if is_sigmf(path) and (raw_format is None or path.suffix.lower() == ".sigmf-meta"):
        file = open_sigmf(*sigmf_paths(path))
    elif path.name.lower().endswith((".wav", *ARCHIVE_SUFFIXES)):
        file_size(path)
        file = _open_container(path, file_stamp(path))
    else:
        return open_raw(path, raw_format)
    if raw_format is not None and file.component != RAW_FORMATS[raw_format]:
        raise InputError(f"{path} says that it is {file.kind}, not {raw_format}. Omit format.")
    return file


@functools.lru_cache(maxsize=4)
def _open_container(path: Path, _stamp: object) -> IQFile:
    return open_wav(path) if path.suffix.lower() == ".wav" else open_sigmf_archive(path)


@dataclasses.dataclass(frozen=True)
class Recording(Occupancy):
    """The energy detector over an IQ file: SigMF, WAV or raw samples.

    The file is streamed once, and only its slots' levels are kept. What is not given here comes
    from the file if crn-env wrote it, and otherwise is as for `usrp`, but with no beacon and no
    guard bands. `crn inspect FILE` shows how it is read.

    Args:
        path: the file.
        format: a raw file's sample type, if its name doesn't say: cf32, cs16, cs8, cu8 or cu16.
        sample_rate: samples a second. A raw file needs it, unless its name has it.
        channels: K, in place of the one that the file names.
        subcarriers, slot_duration, bandwidth, guard, beacon, pfa, margin: as for `usrp`.
        calibration: a file from `crn hw calibrate`. Without one, the first 1024 slots give the
            noise floor.
        threshold: the level in dBFS above which a channel is busy, in place of a noise floor.
        squelch: whether slots of silent samples are idle (True) or lost (False). By default the
            samples decide, and a warning says how.
        loop: start again at the end, if the episode is longer than the recording.
    """

    path: PathLike
    _: dataclasses.KW_ONLY
    format: str | None = None
    sample_rate: float | None = None
    channels: int | None = None
    subcarriers: int | None = None
    slot_duration: float | None = None
    bandwidth: float | None = None
    guard: float | None = None
    beacon: bool | None = None
    calibration: PathLike | None = None
    pfa: float | None = None
    margin: float | None = None
    threshold: float | None = None
    squelch: bool | None = None
    loop: bool = False
    # Fixed now, since a worker process may have another working folder.
    _folder: Path = dataclasses.field(init=False, repr=False, default_factory=Path.cwd)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            path=checked_path("path", self.path or ""),
            calibration=checked_path("calibration", self.calibration),
            loop=checks.flag("loop", self.loop),
        )
        if self.format is not None:
            checks.one_of("format", self.format, RAW_FORMATS)
        if self.channels is not None:
            self._set(channels=checks.whole("channels", self.channels, 1, checks.MAX_CHANNELS))
        checked_detection(self.pfa, self.margin, calibrated=False)
        if self.squelch is not None:
            self._set(squelch=checks.flag("squelch", self.squelch))
        if self.threshold is not None:
            self._set(threshold=checks.number("threshold", self.threshold, -300, 300))
            if (self.calibration, self.pfa, self.margin) != (None, None, None):
                raise InputError("threshold replaces calibration, pfa and margin. Omit those.")

    def busy(self, K: int | None = None) -> Busy:
        """Every slot's decisions, as (slots, K). K may be left out if the file names it."""
        if (K := K or self.channel_count()) is None:
            raise InputError(f"{self.path} does not say how many channels it has. Give K.")
        return sensed(self, K).busy

    def channel_count(self) -> int | None:
        notes = layout(self).notes
        return self.channels or (notes.plan.K if notes else None)

    def measured_rates(self, K: int) -> Rates:
        return sensed(self, K).rates

    def played_rates(self, K: int, slots: int) -> Rates:
        return rates_of_first(self.busy(K), slots)

    def check(self, K: int, slots: int) -> None:
        check_length(self.path, len(self.busy(K)), slots, loop=self.loop)

    def fingerprint(self) -> str:
        return file_digest(*self._files())

    def summary(self, K: int) -> str:
        return self.inspection(K).line(Path(self.path).name)

    def inspection(self, K: int) -> Inspection:
        """How the file is read for `K` channels."""
        absolute = self.threshold is not None
        return inspect_file(layout(self), plan_of(self, K), sensed(self, K), absolute)

    def open(self, K: int, p: Rates | None, rng: np.random.Generator) -> OccupancyStream:
        check_unchanged(self.path, p, self.measured_rates(K))
        return _RecordingReplay(sensed(self, K), self.loop)

    def _files(self) -> list[Path]:
        calibration = [self._folder / self.calibration] if self.calibration else []
        return [*layout(self).files, *calibration]


def layout(recording: Recording) -> IQFile:
    return open_iq(recording._folder / recording.path, recording.format)


def receiver_settings(file: IQFile) -> ReceiverSettings:
    return {} if file.frequency is None else {"frequency": file.frequency}


def plan_of(recording: Recording, K: int) -> BandPlan:
    file = layout(recording)
    if file.notes:
        return BandPlan.of(K, recording, dataclasses.asdict(file.notes.plan))
    if recording.sample_rate is None and file.sample_rate is None:
        raise InputError(
            f"{recording.path} does not say its sample rate. Pass --sample-rate (sample_rate=)."
        )
    # A stranger's signals keep to no guard bands. A beacon shows that the transmitter is ours.
    guard = BandPlan.guard if recording.beacon else 0
    if recording.calibration:
        guard = calibrated_guard(recording._folder / recording.calibration)
    defaults = {"sample_rate": file.sample_rate, "beacon": False, "guard": guard}
    return BandPlan.of(K, recording, defaults)


def sensed(recording: Recording, K: int) -> SensedFile:
    """The slots that are played. The file is sensed again only after an edit."""
    stamps = tuple(file_stamp(path) for path in recording._files() if path.exists())
    return _sense(recording, plan_of(recording, K), stamps)


@functools.lru_cache(maxsize=4)
def _sense(recording: Recording, plan: BandPlan, _file_stamps: object) -> SensedFile:
    file = layout(recording)
    notes = file.notes or Notes(plan)
    own_floor = recording.threshold is None and not notes.plan.differences(plan)
    floor = notes.floor if own_floor else None
    if recording.calibration:
        calibration = recording._folder / recording.calibration
        floor = load_calibration(calibration, plan, receiver_settings(file))
    pfa, margin = checked_detection(
        notes.pfa if recording.pfa is None else recording.pfa,
        notes.margin if recording.margin is None else recording.margin,
        calibrated=floor is not None,
    )
    ours = file.notes is not None
    detection = Detection(pfa, margin, floor, recording.threshold, recording.squelch, ours)
    found = sense_file(file, plan, detection)
    check_length(recording.path, len(found.busy), 0, loop=False)
    return found


class _RecordingReplay(Replay):
    """A replay that counts the slots which the recording lacks, as the radio did."""

    def __init__(self, slots: SensedFile, loop: bool) -> None:
        super().__init__(slots.busy, loop, slots.levels)
        self._numbers, self._rows_read = slots.numbers, 0

    def read(self, slots: int) -> Busy:
        self._rows_read += slots
        last = min(max(self._rows_read, 1), len(self._numbers)) - 1
        self.lost_slots = int(self._numbers[last] - self._numbers[0]) - last
        return super().read(slots)
