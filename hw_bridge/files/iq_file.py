"""A recording's files, where its samples lie, and reading them a block at a time."""

import dataclasses
import lzma
import os
import tarfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from crn_env.occupancy.readers.limits import damage_in
from crn_env.support.archives import BAD_ZIP
from crn_env.support.errors import InputError
from crn_env.support.files import BAD_GZIP, PathLike
from hw_bridge.files.documents import Notes
from hw_bridge.sensing.channelizer import BLOCK_SAMPLES, Block

_SIGMF_SUFFIXES = (".sigmf-meta", ".sigmf-data")


def checked_path(name: str, value: object) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{name} must be a file's path, not {value!r}.")
    return str(os.fspath(value))


def sigmf_paths(path: PathLike) -> list[Path]:
    """The metadata file and the data file, from either."""
    path = Path(path)
    spelt = str.upper if path.suffix.isupper() else str.lower
    return [path.with_suffix(spelt(suffix)) for suffix in _SIGMF_SUFFIXES]


def is_sigmf(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _SIGMF_SUFFIXES


def recording_files(path: PathLike) -> list[Path]:
    """The files that recording under this name would write."""
    if is_sigmf(path):
        return sigmf_paths(path)
    if Path(path).suffix.lower() != ".csv":
        raise InputError(
            f"Cannot record to {path}. Name a .csv for occupancy, or a .sigmf-meta for samples."
        )
    return [Path(path)]


MOST_SAMPLES = 2**62
BAD_ARCHIVE = (*BAD_GZIP, *BAD_ZIP, lzma.LZMAError, tarfile.TarError)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class Segment(NamedTuple):
    """Samples with no gap among them: the first one's tick, and where they lie in the file."""

    tick: int
    offset: int
    samples: int


@dataclasses.dataclass(frozen=True)
class IQFile:
    """A recording's layout. The last of `files` has the samples, as pairs of `component`.

    Attributes:
        unpack: opens the bytes that the segments point into, if that file is compressed.
    """

    kind: str
    files: list[Path]
    component: np.dtype[Any]
    segments: list[Segment]
    sample_rate: float | None
    frequency: float | None
    notes: Notes | None = None
    unpack: Opener | None = None

    @property
    def samples(self) -> int:
        return sum(segment.samples for segment in self.segments)

    def blocks(self, start: int = 0, stop: int = MOST_SAMPLES) -> Iterator[Block]:
        """The samples between two ticks, scaled so that full scale is 1."""
        with (
            damage_in(self.files[-1], *BAD_ARCHIVE),
            self.unpack() if self.unpack else self.files[-1].open("rb") as file,
        ):
            yield from self._blocks(file, start, stop)

    def _blocks(self, file: IO[bytes], start: int, stop: int) -> Iterator[Block]:
        width = 2 * self.component.itemsize
        for tick, offset, samples in self.segments:
            end = min(tick + samples, stop)
            for first in range(max(tick, start), end, BLOCK_SAMPLES):
                file.seek(offset + (first - tick) * width)
                size = min(BLOCK_SAMPLES, end - first) * width
                if len(raw := file.read(size)) < size:
                    raise EOFError("its samples break off")
                yield Block(first, self._scaled(raw).view(np.complex64))

    def _scaled(self, raw: bytes) -> np.ndarray:
        values = np.frombuffer(raw, self.component).astype(np.float32, copy=False)
        half = 2.0 ** (8 * self.component.itemsize - 1)
        if self.component.kind == "u":
            values -= half - 0.5
        if self.component.kind != "f":
            values *= 1 / half
        return values


def file_size(path: Path) -> int:
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file. Check the path.")
    return path.stat().st_size


def whole_samples(path: Path, size: int, component: np.dtype[Any]) -> int:
    samples, rest = divmod(max(size, 0), 2 * component.itemsize)
    if rest:
        warnings.warn(f"{path} ends in the middle of a sample, which is left out.", stacklevel=2)
    return samples
