"""Arrays in .npy, .npz and .mat files. Nothing is unpickled, and sizes are checked first."""

import io
import json
import math
import re
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.readers import formats, limits
from crn_env.occupancy.readers.columns import TableColumns, check_width, chosen, chosen_pivot
from crn_env.occupancy.readers.header import is_axis
from crn_env.occupancy.readers.matlab import BAD_MAT, load_mat_variable, mat_shapes
from crn_env.occupancy.readers.options import Columns, Pivot
from crn_env.occupancy.readers.rows import HEAD_LINES
from crn_env.occupancy.readers.table import Sheet, repeated_header
from crn_env.support import archives
from crn_env.support.errors import InputError, unknown_name
from crn_env.support.files import BAD_GZIP, open_binary
from crn_env.support.parsing import parse_value
from crn_env.support.printing import shell_command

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
