"""SigMF recordings: a metadata file beside its samples, or both in an archive, read in place.

The sigmf package would hold a compressed archive in memory, whatever its size.
"""

import dataclasses
import functools
import gzip
import json
import lzma
import re
import tarfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np

from crn_env.occupancy.readers import formats, limits
from crn_env.support import archives, checks
from crn_env.support.errors import InputError
from crn_env.support.parsing import MAX_CHARACTERS
from hw_bridge.files.documents import NOTES_KEY, Notes, json_document
from hw_bridge.files.iq_file import (
    BAD_ARCHIVE,
    MOST_SAMPLES,
    IQFile,
    Opener,
    Segment,
    file_size,
    whole_samples,
)

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

_BAD_LISTING = (*BAD_ARCHIVE, ValueError, IndexError, OverflowError, RecursionError)
_LONGEST_TAR_HEADER = 2**14
_MOST_TAR_READS = 20 * archives.MAX_MEMBERS


class Member(NamedTuple):
    """A file in an archive: `size` bytes from `offset` in what `unpack` opens."""

    offset: int
    size: int
    unpack: Opener


class Archive(NamedTuple):
    """The one recording's metadata, and every file by its name."""

    metadata_name: str
    metadata: str
    members: dict[str, Member]


def read_archive(path: Path) -> Archive:
    with limits.damage_in(path, *_BAD_LISTING):
        with path.open("rb") as file:
            members = _zip_members(path) if file.read(2) == b"PK" else _tar_members(path)
        # macOS adds a hidden twin of each file.
        names = [n for n in members if n.endswith(".sigmf-meta") and "/._" not in f"/{n}"]
        if len(names) != 1:
            raise InputError(
                f"{path} holds {len(names)} recordings. Unpack it, and name one .sigmf-meta file."
            )
        offset, size, unpack = members[names[0]]
        if size > MAX_CHARACTERS:
            raise limits.too_large(
                path, f"{MAX_CHARACTERS:,} bytes of metadata", "Remove its annotations."
            )
        with unpack() as file:
            file.seek(offset)
            content = file.read(size)
        return Archive(names[0], content.decode(json.detect_encoding(content), "replace"), members)


def _zip_members(path: Path) -> dict[str, Member]:
    with zipfile.ZipFile(path) as archive:
        archives.check_archive(archive, str(path), limits.most_unpacked(path))
        return {
            str(PurePosixPath(info.filename)): Member(
                0, info.file_size, functools.partial(_open_in_zip, path, info.filename)
            )
            for info in archive.infolist()
        }


@contextmanager
def _open_in_zip(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as member:
        yield member


def _tar_members(path: Path) -> dict[str, Member]:
    members, limit = {}, limits.most_unpacked(path)
    unpack = functools.partial(_open_tar, path)
    with unpack() as file, tarfile.open(fileobj=_HeaderReader(file), mode="r:") as archive:  # type: ignore[call-overload]
        for count, info in enumerate(archive):
            if info.offset_data + info.size > limit:  # before the next header is sought
                raise limits.expands_too_far(path, limit)
            if count == archives.MAX_MEMBERS:
                raise limits.too_large(path, f"{archives.MAX_MEMBERS:,} files", "Unpack it.")
            if info.isfile() and not info.issparse():
                members[str(PurePosixPath(info.name))] = Member(info.offset_data, info.size, unpack)
    return members


@contextmanager
def _open_tar(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        start = file.peek(6)
        if start.startswith(b"\x1f\x8b"):
            yield gzip.GzipFile(fileobj=file)
        elif start.startswith(b"\xfd7zXZ"):
            with lzma.LZMAFile(file) as unpacked:
                yield unpacked
        else:
            yield file


class _HeaderReader:
    """A file for `tarfile`, which would read headers of any length and number into memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self.seek, self.tell, self._file, self._reads = file.seek, file.tell, file, 0

    def read(self, size: int) -> bytes:
        self._reads += 1
        if not 0 <= size <= _LONGEST_TAR_HEADER or self._reads > _MOST_TAR_READS:
            raise ValueError("its headers are too long")
        return self._file.read(size)


_DATATYPE = re.compile(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?")
_KIND = "SigMF metadata"
_SAME_TUNING = 1e-4  # of the sample rate: a tenth of a bin at the default FFT size


def open_sigmf(meta: Path, data: Path) -> IQFile:
    with json_document(meta, _KIND) as document:
        if "core:dataset" in document["global"]:
            data = meta.with_name(document["global"]["core:dataset"])
        return _described(document, [meta, data], 0, file_size(data))


def open_sigmf_archive(path: Path) -> IQFile:
    """The samples are read where they lie, so nothing is ever unpacked to disk."""
    archive = read_archive(path)
    with json_document(path, _KIND, archive.metadata) as document:
        meta = PurePosixPath(archive.metadata_name)
        name = document["global"].get("core:dataset", meta.with_suffix(".sigmf-data").name)
        if (member := archive.members.get(str(meta.with_name(name)))) is None:
            raise InputError(f"it lacks the samples, {name}. Pack it again.")
        file = _described(document, [path], member.offset, member.size)
    return dataclasses.replace(file, kind=f"{file.kind}, in an archive", unpack=member.unpack)


def _described(document: Any, files: list[Path], offset: int, size: int) -> IQFile:
    """The recording whose dataset is `size` bytes from `offset` in the last of the files."""
    header = document["global"]
    captures = document.get("captures") or [{"core:sample_start": 0}]
    datatype = _DATATYPE.fullmatch(header["core:datatype"])
    if (channels := _count(header, "core:num_channels", 1)) != 1 or not datatype:
        raise InputError(
            f"it holds {channels} channel(s) of {header['core:datatype']}, and not one channel of "
            f"complex samples. {_to_one_channel(header, captures, files)}"
        )
    component = np.dtype(_component(datatype))
    rate = header.get("core:sample_rate")
    rate = None if rate is None else checks.number("core:sample_rate", rate)
    size -= _count(header, "core:trailing_bytes", 0)
    segments = _segments(files[-1], size, component, captures, _count(header, "core:offset", 0))
    return IQFile(
        f"SigMF, {datatype[0]}",
        files,
        component,
        [segment._replace(offset=segment.offset + offset) for segment in segments],
        rate,
        _frequency(captures, rate),
        Notes.from_json(header[NOTES_KEY]) if NOTES_KEY in header else None,
    )


def _component(datatype: re.Match[str]) -> str:
    """NumPy's name for the type of I and of Q, such as "<i2"."""
    order = ">" if datatype[2] == "_be" else "<"
    return f"{order}{datatype[1][0]}{int(datatype[1][1:]) // 8}"


def _to_one_channel(header: Any, captures: Any, files: list[Path]) -> str:
    """How to get one channel of complex samples from a recording that holds something else."""
    datatype, channels = header["core:datatype"], header.get("core:num_channels", 1)
    complex_type = _DATATYPE.fullmatch(f"c{datatype[1:]}")
    if complex_type is None or datatype[0] not in "cr":
        return 'Set "core:datatype" in its metadata to a type that SigMF names, such as "cf32_le".'
    if datatype[0] == "r" and channels != 2:
        return "Real samples do not tell the two halves of the band apart. Record I and Q instead."
    if len(files) == 1:
        return "Unpack it, and name its .sigmf-meta file."
    if datatype[0] == "r":
        return (
            f'If they are I and Q, as in a WAV file, set "core:datatype" to "{complex_type[0]}" '
            'and "core:num_channels" to 1 in its metadata.'
        )
    kind, bits = complex_type[1][0], int(complex_type[1][1:])
    values = (
        f'numpy.fromfile({formats.in_python(files[-1])}, "{_component(complex_type)}", '
        f"offset={_count(captures[0], 'core:header_bytes', 0)})"
    )
    centred = f" - {2 ** (bits - 1) - 0.5}" * (kind == "u")
    first = f"{values}.reshape(-1, {channels}, 2)[:, 0]{centred}"
    return f'Take the first channel with `({first}).astype("<f4").tofile("new.cf32")`.'


def _frequency(captures: Any, sample_rate: float | None) -> float | None:
    given = (capture.get("core:frequency") for capture in captures)
    tunings = [checks.number("core:frequency", hertz) for hertz in given if hertz is not None]
    if tunings and max(tunings) - min(tunings) > max(1, _SAME_TUNING * (sample_rate or 0)):
        raise InputError(
            f"it was retuned while recording, between {min(tunings):,.0f} and "
            f"{max(tunings):,.0f} Hz. Split it into one file a frequency."
        )
    return tunings[0] if tunings else None


def _segments(
    data: Path, size: int, component: np.dtype[Any], captures: Any, first_index: int
) -> list[Segment]:
    """A capture's `global_index` counts lost samples too, so it gives the tick."""
    headers = [_count(capture, "core:header_bytes", 0) for capture in captures]
    total = whole_samples(data, size - sum(headers), component)
    starts = [_count(capture, "core:sample_start", 0) for capture in captures]
    # `core:offset` is the index of the file's first sample. Some tools count from 0 regardless.
    if starts[0] >= first_index:
        starts = [start - first_index for start in starts]
    if max(starts) > total:
        warnings.warn(f"{data} ends before its last capture starts: it was cut.", stacklevel=2)
    starts = [min(start, total) for start in starts]
    segments: list[Segment] = []
    following, skipped = 0, 0
    for capture, start, stop, header in zip(
        captures, starts, [*starts[1:], total], headers, strict=True
    ):
        tick, skipped = _count(capture, "core:global_index", following), skipped + header
        if tick < following or stop < start:
            raise InputError(
                "its captures overlap or are out of order. Mend their core:sample_start and "
                "core:global_index in its metadata."
            )
        segments.append(Segment(tick, skipped + start * 2 * component.itemsize, stop - start))
        following = tick + stop - start
    return [segment._replace(tick=segment.tick - segments[0].tick) for segment in segments]


def _count(section: dict[str, Any], key: str, default: int) -> int:
    return checks.whole(key, section.get(key, default), 0, MOST_SAMPLES)
