"""Arrays in .npy, .npz and .mat files. Nothing is unpickled, and sizes are checked first."""

import io
import json
import math
import re
import struct
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.readers import formats, limits
from crn_env.occupancy.readers.columns import TableColumns, check_width, chosen, chosen_pivot
from crn_env.occupancy.readers.header import is_axis
from crn_env.occupancy.readers.measurements import Columns, Pivot
from crn_env.occupancy.readers.rows import HEAD_LINES
from crn_env.occupancy.readers.table import Sheet, repeated_header
from crn_env.support import archives
from crn_env.support.archives import MAX_MEMBERS
from crn_env.support.errors import InputError, unknown_name
from crn_env.support.files import BAD_GZIP, open_binary
from crn_env.support.parsing import parse_value
from crn_env.support.printing import shell_command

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


Shapes = dict[str, tuple[int, ...] | None]
"""Each variable's shape, or None if it holds no numbers."""

_BAD_ARRAY = (*BAD_GZIP, *archives.BAD_ZIP, *BAD_MAT)
_FREQUENCY_NAME = re.compile(r"(f|freqs?|frequenc(y|ies))(_.*)?", re.IGNORECASE)
_TIME_NAME = re.compile(r"(t|times?|timestamps?)(_.*)?", re.IGNORECASE)


def array_format(path: Path) -> str | None:
    """The suffix that the file's contents call for, or None for text."""
    with limits.damage_in(path, *BAD_GZIP):
        start = formats.first_bytes(path)
    if start.startswith(formats.NPY_MAGIC):
        return ".npy"
    if path.suffix.lower() in (".npz", ".mat"):
        return path.suffix.lower()
    return None


def read_array(
    path: Path, variable: str | None, columns: Columns | None, pivot: Pivot, transpose: bool
) -> Sheet:
    suffix = array_format(path)
    # SciPy warns of a MAT file's oddities.
    with limits.damage_in(path, *_BAD_ARRAY), warnings.catch_warnings(action="ignore"):
        name, values, frequencies, others = _load(path, suffix, variable, transpose)
    width = values.shape[1]
    if not transpose:
        check_width(path, width)
    names: list[str] = []
    left_out: list[str] = []
    lines: Any = range(len(values))
    if frequencies is None and _starts_with_an_axis(path, values, columns):
        names = list(map(repr, values[0].tolist())) if width <= limits.MAX_COLUMNS else []
        alike = ((values == values[0]) | np.isnan(values[0])).all(axis=1)
        # As in text, a slot may equal a header only if each of its cells is some slot's too.
        if (values[:HEAD_LINES][~alike[:HEAD_LINES]] == values[0]).any(axis=0).all():
            alike[1:] = False
        repeats = list(map(str, np.flatnonzero(alike)[1:]))
        left_out = ["row 0, which labels the columns", *repeated_header(path, "row", repeats)]
        values, lines = values[~alike], np.flatnonzero(~alike)
    key = chosen_pivot(path, pivot, names, width)
    channels = [k for k in range(width) if k != key]
    if columns is not None:
        channels = chosen(path, columns, names, width)
    return Sheet(
        f"{suffix} array" + f" {name!r}" * bool(name),
        TableColumns(width, names, channels, key),
        values if channels == list(range(width)) else values[:, channels],
        None if key is None else values[:, key],
        lines,
        frequencies,
        [*left_out, *(f"the variable {other[:40]!r}" for other in others)],
    )


def _starts_with_an_axis(path: Path, values: NDArray[Any], columns: Columns | None) -> bool:
    first, rest = values[0].astype(float), values[1:HEAD_LINES]
    rest = rest[(rest != values[0]).any(axis=1)]
    whole = not np.isnan(first[1:]).any()
    return whole and len(rest) > 0 and is_axis(path, "row 0", first, rest, columns)


def _load(
    path: Path, suffix: str | None, variable: str | None, transpose: bool
) -> tuple[str, NDArray[Any], NDArray[Any] | None, list[str]]:
    """The variable's name, its values, their frequencies and the variables that were not used."""
    if suffix == ".npy":
        with open_binary(path) as file:
            return "", _matrix(path, _npy(path, file)), None, []
    shapes = mat_shapes(path) if suffix == ".mat" else _npz_shapes(path)

    def load(name: str) -> NDArray[Any]:
        limits.check_values(path, math.prod(shapes[name] or ()))
        if suffix == ".mat":
            return load_mat_variable(path, name)
        with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as member:
            return _npy(path, member)

    name = _only_table(path, shapes) if variable is None else variable
    if shapes.get(name) is None:
        raise unknown_name("numeric variable", name, [n for n in shapes if shapes[n] is not None])
    values = load(name)
    values = _matrix(path, values.ravel() if suffix == ".mat" and len(values) == 1 else values)
    others = [other for other in shapes if other != name]
    bins = [n for n in others if _FREQUENCY_NAME.fullmatch(n) and _length(shapes[n])]
    times = [n for n in others if _TIME_NAME.fullmatch(n) and _length(shapes[n])]
    rows, width = values.shape
    on_its_side = [n for n in bins if _length(shapes[n]) == rows != width]
    on_its_side += [n for n in times if _length(shapes[n]) == width != rows]
    if on_its_side and not transpose:
        raise InputError(
            f"In {path}, the length of {on_its_side[0]!r} shows that each row of {name!r} is a "
            "frequency. Pass --transpose (transpose=True)."
        )
    if len(bins) == 1 and _length(shapes[bins[0]]) == (rows if transpose else width):
        others.remove(bins[0])
        return name, values, _matrix(path, load(bins[0])).ravel(), others
    return name, values, None, others


def _only_table(path: Path, shapes: Shapes) -> str:
    """The one array or, beside vectors that label its rows and columns, the one matrix."""
    arrays = {name: shape for name, shape in shapes.items() if shape and math.prod(shape) > 1}
    for name, shape in arrays.items():
        labels = [other for other in arrays if other != name and _length(arrays[other]) in shape]
        if _length(shape):
            labels = [other for other in labels if _TIME_NAME.fullmatch(other)]
        if len(labels) == len(arrays) - 1:
            return name
    if not arrays:
        raise InputError(
            f"{path} holds no array of real numbers. Save the levels as a variable of their own, "
            "not inside a struct, a cell or an object, and IQ samples as a raw .cf32 file."
        )
    listing = ", ".join(
        f"{_variable_flag(name)} for the shape {shape}" for name, shape in arrays.items()
    )
    raise InputError(f"{path} holds several arrays. Say which has the levels: {listing}.")


def _variable_flag(name: str) -> str:
    return shell_command(["--variable", name if parse_value(name) == name else json.dumps(name)])


def _length(shape: tuple[int, ...] | None) -> int:
    """A vector's length, and 0 for anything else."""
    return max(shape) if shape and max(shape) == math.prod(shape) > 1 else 0


def _npz_shapes(path: Path) -> Shapes:
    shapes: Shapes = {}
    with zipfile.ZipFile(path) as archive:
        archives.check_archive(archive, str(path), limits.most_unpacked(path))
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    header = archives.read_npy_header(member)
                is_numeric = header.dtype.kind in "biufc"
                shapes[name.removesuffix(".npy")] = header.shape if is_numeric else None
    return shapes


def _npy(path: Path, file: IO[bytes] | io.BufferedIOBase) -> NDArray[Any]:
    return archives.read_npy(file, lambda header: _check_array(path, header.shape, header.dtype))


def _matrix(path: Path, values: NDArray[Any]) -> NDArray[Any]:
    """A vector is one channel."""
    _check_array(path, values.shape, values.dtype)
    return values.reshape(len(values), -1)


def _check_array(path: Path, shape: tuple[int, ...], dtype: Any) -> None:
    if dtype.kind not in "biuf" or len(shape) not in (1, 2) or 0 in shape:
        samples = ' For IQ samples x, save x.astype("complex64").tofile("NAME.cf32").'
        raise InputError(
            f"{path} holds an array of {dtype} with shape {shape}. Save real numbers or booleans "
            f"with shape (slots, channels).{samples * (dtype.kind == 'c')}"
        )
    limits.check_values(path, math.prod(shape))
