"""Finding the metadata and the samples in a SigMF archive, without unpacking it.

The sigmf package would hold a compressed archive in memory, whatever its size.
"""

import functools
import gzip
import json
import lzma
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from crn_env.occupancy.readers import limits
from crn_env.support import archives
from crn_env.support.errors import InputError
from crn_env.support.parsing import MAX_CHARACTERS
from hw_bridge.files.iq_file import BAD_ARCHIVE, Opener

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
