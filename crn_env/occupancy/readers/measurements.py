"""What a reader is told about a file, and what it makes of it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.readers.limits import MAX_COLUMNS
from crn_env.support import checks
from crn_env.support.configured import plain
from crn_env.support.errors import InputError

Columns = tuple[int | str, ...]
Pivot = Columns | None
"""The column that says which frequency a row measures, or () for none. None looks for one."""


class TableOptions(NamedTuple):
    """The parameters of `Trace` that say how to read a table."""

    columns: Columns | None = None
    pivot: Pivot = None
    variable: str | None = None
    transpose: bool = False


def checked_columns(given: Any) -> Columns:
    given = given.split(",") if isinstance(given, str) else plain(given)
    columns: list[int | str] = []
    for item in given if isinstance(given, list | range) else [given]:
        if not isinstance(item, str):
            columns.append(checks.whole("A position in columns", item, 0, 10**9))
        elif span := re.fullmatch(r"(\d{1,9})(?::(\d{1,9}))?", item.strip()):
            start = int(span[1])
            if len(columns) > MAX_COLUMNS:
                break
            columns += range(start, int(span[2] or start + 1))[: MAX_COLUMNS + 1]
        else:
            columns.append(item.strip())
    if not 1 <= len(set(columns)) == len(columns) <= MAX_COLUMNS:
        raise InputError(
            f"columns must be 1 to {MAX_COLUMNS} different names or positions, "
            "such as ch1,ch6,ch11 or 1:17."
        )
    return tuple(columns)


def checked_pivot(given: Any) -> int | str | None:
    if given is None or given is False:
        return given
    if given is True or len(columns := checked_columns(given)) > 1:
        raise InputError(f"pivot must be one column's name or position, or false, not {given!r}.")
    return columns[0]


SWEEP_LOG = "sweep log"


class Measurements(NamedTuple):
    """A value for each slot and channel, and an account of where they came from."""

    values: NDArray[Any]
    """(slots, K). Boolean if every value is 0 or 1."""
    kind: str
    origin: str
    """Which columns or frequencies became the channels."""
    labels: Sequence[str]
    """One for each channel."""
    left_out: Sequence[str] = ()
    frequencies: NDArray[np.float64] | None = None
    """One for each channel, in the file's own unit, if a table gives them."""
    says_busy: bool = False
    """The header is busy_0, busy_1, ..."""
    first_power: str = ""
    """The place and value of the first cell that is neither 0 nor 1."""
    grouped: bool = False
    """Each channel stands for several bins."""
