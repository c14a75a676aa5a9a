"""Telling a text table's header from its slots."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.readers.measurements import Columns
from crn_env.occupancy.readers.rows import Row, number, quoted, warn
from crn_env.support.errors import InputError

ABOVE_ANY_DECIBELS = 200

_CLOCK_NAME = re.compile(
    r"(index|idx|id|row|slot|step|frame|sample|sweep|time|date|epoch|elapsed"
    r"|(milli|micro|nano)?seconds|[mun]sec|millis|hours?|minutes?|year|month|day|utc|unix|gps_?time)"
    r"([\W_]*(index|id|no|number|slot|step|stamp|time|[mun]?s|sec|seconds|utc))*\W*|unnamed: 0"
)
_FIRST_CLOCK_NAMES = ("", "t")  # further right, these could be channels
_ROWS_TO_TELL = 5
_FAR_BELOW_ZERO = -15  # dB
_TINY_POWER = 1e-4
_LEAST_NAME = 0.1
_STAMP = re.compile(r"\d:\d\d|\d+([-/.])\d+\1\d+|\d[ -][A-Za-z]{3,9}[ -]\d")


def cell_kind(cell: str) -> str:
    """One of number, stamp (a date or a time), mixed (digits among letters) and word."""
    if number(cell) is not None:
        return "number"
    if _STAMP.search(cell):
        return "stamp"
    return "mixed" if re.search(r"\d", cell) else "word"


def is_clock_name(name: str, position: int) -> bool:
    return bool(_CLOCK_NAME.fullmatch(name)) or (position == 0 and name in _FIRST_CLOCK_NAMES)


def header_and_body(
    path: Path, head: list[Row], chosen: Columns | None
) -> tuple[Row | None, list[Row], bool]:
    """The header, the rows below it, and whether an instrument's settings stand above them.

    A row that partly looks like a slot counts as one, so that its fault is reported.
    """
    kinds = [tuple(map(cell_kind, row.cells)) for row in head]
    counts = Counter(row for row in kinds if "number" in row)
    if not counts:
        raise InputError(
            f"{path} has no row of numbers: line {head[-1].line} ends in "
            f"{quoted(head[-1].cells[-1])}. A trace needs a row for each slot, with plain numbers "
            "such as 0, 1 or -78.5."
        )
    usual = max(counts, key=lambda row: (counts[row], row.count("number")))

    def is_slot(row: tuple[str, ...]) -> bool:
        shared = sum(own == other == "number" for own, other in zip(row, usual, strict=False))
        starts_alike = usual[0] in ("number", "stamp") and row[:1] == usual[:1]
        return starts_alike or 2 * shared >= usual.count("number")

    def is_setting(index: int) -> bool:
        """A name and its value, such as `Points,60`, which can pass for a narrow table's slot."""
        row, named = kinds[index], bool(re.match(r"\s*[^-+.\d\s]", head[index].cells[0]))
        numbered = usual[0] in ("number", "stamp") and row[0] in ("word", "mixed")
        return named and numbered and row.count("number") == 1

    start = next(k for k, row in enumerate(kinds) if is_slot(row) and not is_setting(k))
    settings = [index for index in range(start) if is_setting(index)]
    if not any(is_slot(kinds[index]) for index in settings):
        # Above a wide table, they do harm only where one of them would be taken for the header.
        if len(settings) < 2 or max(map(_variety, head[:start])) >= len(usual):
            settings = []
    elif settings[-1] == start - 1 and len({head[index].cells[0] for index in settings}) == 1:
        start, settings = settings[0], []  # one name, next to the slots: a header, or damaged slots
    above, body = head[:start], head[start:]
    if settings:  # any header comes after them, and after a line such as DATA that ends them
        above = above[max(k for k in range(start) if k in settings or len(kinds[k]) == 1) + 1 :]
    # Titles, group names and units have fewer different cells than the header has.
    header = max(reversed(above), key=_variety, default=None)
    if header and _variety(header) < min(2, len(usual)) - (not header.cells[0].strip()):
        header = None
    first, *rest = body
    if not rest and _names_a_clock(first, rest):
        raise InputError(f"{path} ends after its header. A trace needs a row for each slot.")
    if not header and (
        _names_a_clock(first, rest) or (rest and _numbers_after_a_word(first, rest))
    ):
        return first, rest, bool(settings)
    if rest and "stamp" not in kinds[start]:
        # Where two captures were joined, the header comes again.
        rows = [first, *(row for row in rest if row.cells != first.cells)]
        numbers = np.full((len(rows), len(first.cells)), np.nan)
        for values, row in zip(numbers, rows, strict=True):
            cells = row.cells[: len(values)]
            values[: len(cells)] = [number(cell) for cell in cells]
        missing = np.isnan(numbers[0]) & (np.array(kinds[start]) == "number")
        if not missing[1:].any() and is_axis(
            path, f"line {first.line}", numbers[0], numbers[1:], chosen, named=bool(header)
        ):
            return header or first, rest, bool(settings)
    return header, body, bool(settings)


def is_axis(
    path: Path,
    place: str,
    first: NDArray[Any],
    rest: NDArray[Any],
    chosen: Columns | None,
    *,
    named: bool = False,
) -> bool:
    """Whether the first row of numbers, of an array or of text, labels the columns.

    Args:
        path: the file, for the warning.
        place: where the row stands in it.
        first: the row, with NaN for what is no number.
        rest: some rows below it.
        chosen: the columns that the user named.
        named: whether a header stands above it.
    """
    if not named and counts_the_columns(first):
        return True
    everything = np.flatnonzero(~np.isnan(first))
    parts = [everything[np.isin(everything, _positions(chosen))]]
    if not (rest[1:, 0] < rest[:-1, 0]).any():  # above times, the first cell means nothing
        parts.append(everything[everything > 0])
    for columns in (everything, *(part for part in parts if len(part) > 1)):
        if _holds_frequencies(first[columns], rest[:, columns]):
            header_of = "frequencies or channel numbers, and not as a slot"
            warn(path, f"{place} lies far above the rest, so it is read as {header_of}.")
            return True
    return False


def counts_the_columns(row: NDArray[Any]) -> bool:
    """Whether a row is 0, 1, 2, ..., as pandas writes it, or 1, 2, 3, ..."""
    return len(row) > 2 and row[0] in (0, 1) and bool((row[1:] == row[:-1] + 1).all())


def _positions(chosen: Columns | None) -> list[int]:
    return [column for column in chosen or () if isinstance(column, int)]


def repeatable_headers(head: list[Row], first_line: int) -> list[list[str]]:
    """The rows above the first slot that no slot could equal: a cell of theirs is in no slot."""
    above = [row.cells for row in head if row.line < first_line]
    slots = [row.cells for row in head if row.line >= first_line and row.cells not in above]
    return [
        cells
        for cells in above
        if any(all(slot[k : k + 1] != [cell] for slot in slots) for k, cell in enumerate(cells))
    ]


def _variety(row: Row) -> int:
    return len({cell.strip() for cell in row.cells} - {""})


def _rising(cells: Sequence[str]) -> bool:
    values = [-1, *(math.nan if (value := number(cell)) is None else value for cell in cells)]
    return all(low < high for low, high in itertools.pairwise(values))


def _holds_frequencies(names: NDArray[Any], rows: NDArray[Any]) -> bool:
    """Whether numbers are no levels such as the rows below them hold. Small ones need an order."""
    if not names.size or not (levels := rows[~np.isnan(rows)]).size:
        return False
    low, high = float(levels.min()), float(levels.max())
    in_order = (names[1:] > names[:-1]).all() or (names[1:] < names[:-1]).all()
    if not in_order:
        return bool(low < 0 and high < ABOVE_ANY_DECIBELS < names.min() < names.max())
    if len(names) > 1 and names.min() > max(1, 2 * high):
        return True
    # Channel numbers, GHz and offsets from the centre are small, so it takes many far lower levels.
    sizes = np.abs(names) if names.min() == -names.max() else names
    small = bool(((sizes == 0) | (sizes >= _LEAST_NAME)).all())
    far_lower = high < _FAR_BELOW_ZERO or 0 < low <= high < _TINY_POWER
    return small and far_lower and len(rows) >= _ROWS_TO_TELL


def _names_a_clock(first: Row, rest: list[Row]) -> bool:
    """Whether a row is a header such as `time,1,6,11`: a clock's name that no row repeats."""
    return any(
        name and is_clock_name(name, k) and not any(row.cells[k : k + 1] == [cell] for row in rest)
        for k, cell in enumerate(first.cells)
        for name in [cell.strip().lower()]
    )


def _numbers_after_a_word(first: Row, rest: list[Row]) -> bool:
    """Whether a row is a header such as `when,1,6,11`, or pandas's `,0,1,2`."""
    if cell_kind(first.cells[0]) != "word":
        return False
    margin = [row.cells[0] for row in rest]
    return _rising(first.cells[1:]) and (cell_kind(margin[0]) == "stamp" or _rising(margin))
