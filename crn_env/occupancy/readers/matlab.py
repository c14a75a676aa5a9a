"""MATLAB's files. SciPy reads them, but trusts the sizes and types that they declare."""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.readers import limits
from crn_env.support.archives import MAX_MEMBERS
from crn_env.support.errors import InputError

BAD_MAT = (ValueError, TypeError, LookupError, OverflowError, OSError, MemoryError, struct.error)

_HEADER_BYTES, _START_BYTES, _CHUNK = 128, 2**12, 2**14
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_NUMBER_CLASSES = range(6, 16)
_OBJECT, _COMPLEX = 17, 0x800

Shape = tuple[int, ...] | None


def mat_shapes(path: Path) -> dict[str, Shape]:
    """Each variable's shape, or None if it is not an array of numbers."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(header[-4:])
    if order is None:
        raise InputError(
            f"{path} is not in the format that MATLAB uses by default, from version 5 to 7. "
            "In MATLAB or Octave, load it and save it with -v7."
        )
    listed = [(name, shape) for name, shape in _variables(path, order) if name]
    if len(dict(listed)) < len(listed):
        raise ValueError("two variables share a name")
    return dict(listed)


def load_mat_variable(path: Path, name: str) -> NDArray[Any]:
    """A variable that `mat_shapes` gave a shape."""
    from scipy.io import matlab

    return np.asarray(matlab.loadmat(path, appendmat=False, variable_names=[name])[name])


def _variables(path: Path, order: str) -> list[tuple[str, Shape]]:
    """Each variable's name and shape. The file must unpack to a bearable size.

    SciPy's own list fails on an object, such as a string or a date. The workspace in which MATLAB
    keeps those is an array of bytes with no name.
    """
    found: list[tuple[str, Shape]] = []
    room = limits.most_unpacked(path)
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while tag := file.read(8):
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            start = b"" if kind == _COMPRESSED else tag + file.read(min(size, _START_BYTES))
            inflater = zlib.decompressobj()
            while kind == _COMPRESSED and (chunk := file.read(min(_CHUNK, end - file.tell()))):
                unpacked = inflater.decompress(chunk)
                start += unpacked[: _START_BYTES - len(start)]
                if (room := room - len(unpacked)) < 0:
                    raise limits.expands_too_far(path, limits.most_unpacked(path))
            found.append(_variable(start, order))
            if len(found) > MAX_MEMBERS:
                raise limits.too_large(path, f"{MAX_MEMBERS:,} variables", "Save the levels alone.")
            file.seek(end)
    return found


def _variable(start: bytes, order: str) -> tuple[str, Shape]:
    """From a variable's first bytes: its flags, shape and name, and the type of its values."""
    kind, _, _, _, flags = struct.unpack_from(f"{order}5I", start)
    if kind != _MATRIX:
        raise ValueError("it holds something other than variables")
    place, fields = 24, []
    for _ in range(1 if flags & 0xFF == _OBJECT else 2):  # an object has no shape
        kind, size = struct.unpack_from(f"{order}II", start, place)
        if short := kind >> 16:  # it shares its tag's 8 bytes
            fields.append(start[place + 4 : place + 4 + short])
        else:
            fields.append(start[place + 8 : place + 8 + size])
        place += 8 if short else 8 + -(-size // 8) * 8
    name = fields[-1].decode("latin-1")
    if flags & 0xFF not in _NUMBER_CLASSES or flags & _COMPLEX:
        return name, None
    kind, size = struct.unpack_from(f"{order}II", start, place)
    if kind & 0xFFFF not in _NUMBER_TYPES:  # SciPy would crash
        raise ValueError("a variable's values are of no known type")
    return name, tuple(np.frombuffer(fields[0], f"{order}u4").tolist())
