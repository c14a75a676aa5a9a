"""A matrix that a sweep names by its file, such as each SU's quality on each channel."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from crn_env.occupancy.readers import formats, limits
from crn_env.occupancy.readers.header import counts_the_columns
from crn_env.occupancy.readers.rows import number, read_rows
from crn_env.support.archives import ArrayHeader, read_npy
from crn_env.support.arrays import MAX_ENTRIES
from crn_env.support.errors import InputError, quoted
from crn_env.support.files import BAD_GZIP, located_in, open_binary, open_text

_MAX_CHARACTERS = 32 * MAX_ENTRIES


def matrix_or_file(value: Any, folder: Path) -> Any:
    """The numbers in the file that `value` names, or else `value` itself.

    They take the name's place in the scenario, so they count in a cell's key and go to workers.
    """
    if not isinstance(value, str | os.PathLike):
        return value
    path = located_in(folder, value)
    if not os.path.isfile(path):  # noqa: PTH113 - it also answers for a name that is too long
        raise InputError(f"There is no file {path}. Name a .csv or .npy file, or give the numbers.")
    with limits.damage_in(path, *BAD_GZIP):
        is_array = formats.first_bytes(path).startswith(formats.NPY_MAGIC)
        return _array_in(path) if is_array or path.suffix.lower() == ".npy" else _rows_in(path)


def _array_in(path: Path) -> Any:
    def check(header: ArrayHeader) -> None:
        if math.prod(header.shape) > MAX_ENTRIES or header.dtype.kind not in "biuf":
            raise InputError(
                f"{path} must hold real numbers, and at most {MAX_ENTRIES:,}. Save it so."
            )

    try:
        with open_binary(path) as file:
            return read_npy(file, check)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{path} is not an array of numbers ({error}). Save it with numpy.save."
        ) from error


def _rows_in(path: Path) -> list[list[float]]:
    formats.refuse_other_formats(path)
    with open_text(path) as file:
        text = file.read(_MAX_CHARACTERS + 1)
    if len(text) > _MAX_CHARACTERS or sum(map(text.count, ",;\t\n")) > 3 * MAX_ENTRIES:
        raise limits.too_large(path, f"{MAX_ENTRIES:,} numbers", "Save only the matrix.")
    rows: list[list[float]] = []
    for line, cells, _ in read_rows(path):
        row = [number(cell) for cell in cells]
        if not rows and row.count(None) == len(row):
            continue  # a title, or the columns' names
        numbers = [value for value in row if value is not None and not math.isnan(value)]
        if numbers != row or (rows and len(row) != len(rows[0])):
            raise InputError(
                f"Line {line} of {path} holds {quoted([cell.strip() for cell in cells])}, but "
                "every row must hold only numbers, and equally many. Mend it, or leave out the "
                "rows' names."
            )
        rows.append(numbers)
    if not rows:
        raise InputError(f"{path} holds no numbers. Save the matrix as .csv or .npy.")
    if counts_the_columns(np.array(rows[0])):
        raise InputError(
            f"The first row of {path} seems to number the columns. Remove it or, if it belongs to "
            "the matrix, save that as .npy."
        )
    return rows
