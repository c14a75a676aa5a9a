"""Writing files whole or not at all, and reading text however it was saved."""

import codecs
import errno
import gzip
import io
import itertools
import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TextIO, TypeVar

from crn_env.support.errors import CrnError, InputError

PathLike = str | os.PathLike[str]
T = TypeVar("T")

BAD_GZIP = (EOFError, gzip.BadGzipFile, zlib.error)
_GZIP_MAGIC = b"\x1f\x8b"


class FileInUseError(InputError, PermissionError):
    """A file that cannot be replaced while another program has it open, as on Windows."""


class _KeptBesideError(FileInUseError):
    """The work is done, and the new file has another name."""


def located_in(folder: Path, path: PathLike) -> Path:
    """A path that a file in `folder` names: relative to it, or to a home folder by "~"."""
    return folder / os.path.expanduser(path)  # noqa: PTH111 - Path's raises on "~unknown"


def file_stamp(path: Path) -> tuple[int, ...]:
    """What changes when a file is edited. Its last two items are times, in nanoseconds."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def nearest_existing(path: Path) -> Path:
    """What a new file would lie in or, if its folders have yet to be made, under."""
    return next(parent for parent in path.absolute().parents if parent.exists())


def check_destination(path: PathLike, *, overwrite: bool) -> Path:
    """Refuse, before any work is done, a file that could not or should not be written."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass --overwrite.")
    folder = nearest_existing(path)
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: {folder} is not a writable folder.")
    if path.is_file() and os.access(path, os.W_OK):
        try:
            path.open("r+b").close()
        except PermissionError:
            raise FileInUseError(f"{_in_use(path)} Close it, or choose another name.") from None
    return path


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    path = check_destination(path, overwrite=overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        _replace(path, scratch)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """`atomic_path` for what a sweep writes or exports, where a failure loses no cell."""
    try:
        with atomic_path(path, overwrite=True) as scratch:
            yield scratch
    except OSError as error:
        mend = "Free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Mend that"
        raise CrnError(
            f"Cannot write {path}: {error.strerror or error}. {mend} and run the command again: "
            "the cells that were finished are safe."
        ) from error


@contextmanager
def companion(writer: AbstractContextManager[T]) -> Iterator[T]:
    """Finish `writer` even if a file written within it was locked, or the two would not match."""
    with ExitStack() as stack:
        try:
            yield stack.enter_context(writer)
        except _KeptBesideError:
            stack.close()
            raise


def _replace(path: Path, scratch: Path) -> None:
    """If the old file was opened while the work went on, the work is kept beside it."""
    try:
        scratch.replace(path)
    except PermissionError:
        if not path.exists():
            raise
        names = (path.with_stem(f"{path.stem}-new{n or ''}") for n in itertools.count())
        kept = scratch.rename(next(name for name in names if not name.exists()))
        raise _KeptBesideError(
            f"{_in_use(path)} It is unchanged, and the new one is saved as {kept}. Close the old "
            "one, and rename the new."
        ) from None


def _in_use(path: Path) -> str:
    return f"Cannot replace {path}: it is locked, as when Excel or another program has it open."


@contextmanager
def open_binary(path: PathLike) -> Iterator[io.BufferedReader | gzip.GzipFile]:
    """Open a file that may be gzipped. Reading a damaged one raises one of `BAD_GZIP`."""
    try:
        raw = Path(path).open("rb")  # noqa: SIM115 - the reader's own errors must pass through
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    with raw:
        yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == _GZIP_MAGIC else raw


@contextmanager
def open_text(path: PathLike) -> Iterator[TextIO]:
    """Open text that may be gzipped, have a byte-order mark, be UTF-16 or end lines any way.

    Bytes of a legacy code page come out as U+FFFD, for the reader to refuse where they matter.
    """
    with (
        open_binary(path) as binary,
        io.TextIOWrapper(binary, _encoding(binary.peek(4)[:4]), errors="replace") as text,
    ):
        yield text


def _encoding(start: bytes) -> str:
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[1::2] == b"\0\0":
        return "utf-16-le"
    if start[0::2] == b"\0\0":
        return "utf-16-be"
    return "utf-8-sig"
