"""Writing occupancy tables and SigMF recordings as they arrive, as for a live run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from crn_env.occupancy.base import Busy
from crn_env.occupancy.readers.rows import VERSION_LINE
from crn_env.support.errors import SensingError, require_extra
from crn_env.support.files import (
    FileInUseError,
    PathLike,
    atomic_path,
    check_destination,
    companion,
)
from crn_env.support.version import __version__
from hw_bridge.files.documents import FORMAT_VERSION, NOTES_KEY, Notes
from hw_bridge.files.iq_file import is_sigmf, recording_files, sigmf_paths
from hw_bridge.sensing.channelizer import Block


@contextmanager
def table_writer(path: PathLike, K: int, *, overwrite: bool) -> Iterator[Callable[[Busy], object]]:
    """Yield a function that appends one slot. The file appears when the block ends well."""
    with (
        atomic_path(path, overwrite=overwrite) as scratch,
        scratch.open("w", encoding="utf-8") as file,
    ):
        print(VERSION_LINE, file=file)
        print(*(f"busy_{channel}" for channel in range(K)), sep=",", file=file)
        yield lambda busy: file.write(",".join("01"[cell] for cell in busy.tolist()) + "\n")


@contextmanager
def sigmf_writer(
    path: PathLike, notes: Notes, frequency: float | None, *, overwrite: bool
) -> Iterator[Callable[[Block], None]]:
    """Yield a function that appends samples. When the block ends well, both files appear.

    `notes` is saved as it stands then.
    """
    sigmf = require_extra("sigmf", "hw")
    meta_path, data_path = sigmf_paths(path)
    ticks: dict[int, int] = {}  # of the samples that follow a gap, by their index
    written, following = 0, -1

    def write(block: Block) -> None:
        nonlocal written, following
        if block.tick != following:
            ticks[written] = block.tick
        file.write(block.samples.astype("<c8", copy=False).tobytes())
        written, following = written + block.samples.size, block.tick + block.samples.size

    with (
        companion(atomic_path(meta_path, overwrite=overwrite)) as meta,
        atomic_path(data_path, overwrite=overwrite) as data,
        data.open("wb") as file,
    ):
        yield write
        tuning = {} if frequency is None else {"core:frequency": frequency}
        header = {
            "core:datatype": "cf32_le",
            "core:sample_rate": notes.plan.sample_rate,
            "core:recorder": f"crn-env {__version__}",
            "core:extensions": [
                {"name": "crn", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
            ],
            NOTES_KEY: notes.to_json(),
        }
        recording = sigmf.SigMFFile(global_info=header)
        for index, tick in ticks.items():
            recording.add_capture(index, {"core:global_index": tick, **tuning})
        meta.write_text(recording.dumps() + "\n", encoding="utf-8")


class Recorder:
    """Keeps what its path's suffix asks for. With no path, or nothing to keep, it makes no file."""

    def __init__(self, path: Path | None, notes: Notes, frequency: float, overwrite: bool) -> None:
        for file in recording_files(path) if path else ():
            check_destination(file, overwrite=overwrite)
        self._samples_path = path if path and is_sigmf(path) else None
        self._table_path = None if self._samples_path else path
        if self._samples_path:
            require_extra("sigmf", "hw")
        self._notes, self._frequency, self._overwrite = notes, frequency, overwrite
        self._files = ExitStack()
        self._write_block: Callable[[Block], None] | None = None
        self._write_row: Callable[[Busy], object] | None = None

    def received(self, block: Block) -> None:
        if path := self._samples_path:
            with _disk_errors():
                self._write_block = self._write_block or self._files.enter_context(
                    sigmf_writer(path, self._notes, self._frequency, overwrite=self._overwrite)
                )
                self._write_block(block)

    def played(self, number: int, busy: Busy) -> None:
        if self._samples_path:
            self._notes.note_played(number)
        elif path := self._table_path:
            with _disk_errors():
                self._write_row = self._write_row or self._files.enter_context(
                    table_writer(path, busy.size, overwrite=self._overwrite)
                )
                self._write_row(busy)

    def close(self) -> None:
        with _disk_errors():
            self._files.close()


@contextmanager
def _disk_errors() -> Iterator[None]:
    """As a SensingError, a full disk ends the run with its results kept."""
    try:
        yield
    except FileInUseError as error:
        raise SensingError(str(error)) from error
    except OSError as error:
        raise SensingError(
            f"Cannot write the recording: {error.strerror}. Make room, or record to a .csv."
        ) from error
