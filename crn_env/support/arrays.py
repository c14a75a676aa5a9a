"""The types of arrays, and the check of a table such as a gain for each pair of radios."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from crn_env.support.errors import InputError

MAX_ENTRIES = 2**20

IntArray = NDArray[np.int64]
FloatArray = NDArray[np.float64]
Matrix = tuple[tuple[float, ...], ...]


def matrix(name: str, values: Any, low: float, high: float) -> Matrix:
    """Rows of equal length, whose entries lie from `low` to `high`."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not 1 <= array.size <= MAX_ENTRIES:
        raise InputError(
            f"{name} must be real numbers in rows of equal length, such as [[1, 0.5], [0.5, 1]], "
            f"with at most {MAX_ENTRIES:,} in all."
        )
    for row, column in np.argwhere(~((array >= low) & (array <= high)))[:1]:
        place = f"[{row}, {column}]" if len(array) > 1 else f"[{column}]" * (array.size > 1)
        decibels = array[row, column] < 0 and name in ("gains", "power")
        raise InputError(
            f"{name}{place} is {array[row, column]:g}, but it must lie from {low:g} to {high:g}."
            + " If these are decibels, pass 10 ** (value / 10)." * bool(decibels)
        )
    return tuple(map(tuple, array.astype(np.float64).tolist()))
