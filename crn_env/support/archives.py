"""Reading zip archives and .npy arrays, without trusting the sizes that they declare."""

import io
import math
import warnings
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from crn_env.support.errors import InputError

MAX_MEMBERS = 1000
MAX_EXPANSION = 4
ALWAYS_ALLOWED_BYTES = 64_000_000

BAD_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)
"""What reading a damaged archive raises, besides `ValueError`."""

_LONGEST_HEADER = 2**14
_CHUNK = 2**20
_HEADER_READERS = {
    (1, 0): npy.read_array_header_1_0,
    (2, 0): npy.read_array_header_2_0,
    (3, 0): npy.read_array_header_2_0,  # it differs only in how it spells the names of fields
}


class ArrayHeader(NamedTuple):
    """What an .npy file declares. `length` is the number of bytes before its values."""

    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]
    version: tuple[int, int]
    length: int


def allowed_bytes(file_size: int) -> int:
    """How much an archive of this size may hold once it is unpacked."""
    return max(MAX_EXPANSION * file_size, ALWAYS_ALLOWED_BYTES)


def check_archive(archive: zipfile.ZipFile, what: str, limit: int) -> None:
    """Refuse an archive that would unpack to more than `limit` bytes. Nothing is unpacked."""
    members = archive.infolist()
    if len(members) > MAX_MEMBERS:
        raise InputError(
            f"{what} holds {len(members):,} files, and the limit is {MAX_MEMBERS:,}. "
            "Save it with only those that are needed."
        )
    if (size := sum(member.file_size for member in members)) > limit:
        raise InputError(
            f"{what} would expand to {size / 1e6:,.0f} MB, and the limit for a file of its size is "
            f"{limit / 1e6:,.0f} MB. If you trust it, store it without compression."
        )
    for member in members:
        # Python cannot stop the other methods at the size that a member declares.
        plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not plain or member.flag_bits & 1:
            raise InputError(f"{what} is encrypted or unusually compressed. Zip it the usual way.")
        if member.header_offset < 0:
            raise zipfile.BadZipFile("its start is missing")


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """A member of a checked archive. `ZipFile.read` would unpack past the size that it declares."""
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def read_arrays(npz: bytes, what: str, limit: int) -> dict[str, NDArray[Any]]:
    """The numeric arrays of an .npz file that unpacks to at most `limit` bytes."""
    with zipfile.ZipFile(io.BytesIO(npz)) as archive:
        check_archive(archive, what, limit)
        return {
            name.removesuffix(".npy"): read_npy(io.BytesIO(read_member(archive, name)))
            for name in archive.namelist()
        }


def read_npy_header(file: IO[bytes] | io.BufferedIOBase) -> ArrayHeader:
    """The header at the start of a file. A damaged one raises `ValueError`."""
    start = io.BytesIO(file.read(_LONGEST_HEADER))
    version = npy.read_magic(start)
    try:
        with warnings.catch_warnings(action="ignore"):  # of an old or odd syntax
            shape, is_fortran, dtype = _HEADER_READERS[version](start)
    except Exception as error:  # NumPy parses it as Python, which fails in many ways
        raise ValueError("an array's header cannot be read") from error
    if any(isinstance(length, bool) or length < 0 for length in shape):
        raise ValueError("an array's header declares an impossible shape")
    return ArrayHeader(shape, is_fortran, dtype, version, start.tell())


def read_npy(
    file: IO[bytes] | io.BufferedIOBase, check: Callable[[ArrayHeader], None] | None = None
) -> NDArray[Any]:
    """The real numbers that make up a whole .npy file. Anything else raises `ValueError`.

    Args:
        file: a plain file, a gzipped one or a member of a checked archive.
        check: the caller's own limits, which it applies before any value is read.
    """
    header = read_npy_header(file)
    if check:
        check(header)
    if header.dtype.kind not in "biuf":
        raise ValueError(f"an array holds {header.dtype}, not real numbers")
    size, values = math.prod(header.shape) * header.dtype.itemsize, bytearray()
    file.seek(header.length)
    # NumPy would allocate a false size, and stop short of the end, where checksums are compared.
    while len(values) <= size and (chunk := file.read(_CHUNK)):
        values += chunk
    if len(values) < size:
        raise ValueError("an array has fewer numbers than its header declares")
    if len(values) > size:
        raise ValueError("more follows its array, and a file may hold only one")
    order: Any = "F" if header.is_fortran else "C"
    return np.frombuffer(values, header.dtype).reshape(header.shape, order=order)
