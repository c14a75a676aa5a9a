"""From a text table to the numbers in the columns that matter."""

import array
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.inspection import listed
from crn_env.occupancy.readers import limits, rows
from crn_env.occupancy.readers.columns import TableColumns, find_columns
from crn_env.occupancy.readers.header import repeatable_headers
from crn_env.occupancy.readers.measurements import Columns, Pivot
from crn_env.support.errors import InputError

_TEXT = "text table"
_DIGIT = re.compile(r"\d")
_HUNDREDS = re.compile(r"[1-9]\d\d([.,]\d{1,2})?")
_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")


class Sheet(NamedTuple):
    """A table's numbers as they stand in its file."""

    kind: str
    columns: TableColumns
    values: NDArray[Any]
    """A column for each of `columns.channels`."""
    keys: NDArray[Any] | None
    """The column `columns.pivot`."""
    lines: Sequence[int]
    """Each row's line in a text file, or its index in an array."""
    frequencies: NDArray[Any] | None = None
    """One for each of the table's columns, where an array file has them."""
    left_out: Sequence[str] = ()
    ticks: Sequence[NDArray[np.bool_]] = ()
    """For each index or time column, whether each row's differs from the one before."""

    def place(self, cells: NDArray[np.bool_]) -> str:
        """Where the first of these cells is, and its value."""
        row, k = divmod(int(cells.argmax()), cells.shape[1])
        where = f"{'line' if self.kind == _TEXT else 'row'} {self.lines[row]}"
        return f"{where}, {self.columns.label(self.columns.channels[k])} is {self.values[row, k]:g}"

    def keeping(self, kept: Sequence[int]) -> "Sheet":
        """The sheet with only these columns of `values`."""
        columns = self.columns._replace(channels=[self.columns.channels[k] for k in kept])
        return self._replace(columns=columns, values=self.values[:, kept])


def read_text_table(path: Path, chosen: Columns | None, pivot: Pivot) -> Sheet:
    head = rows.read_head(path)
    columns = find_columns(path, head, chosen, pivot)
    wanted = columns.channels if columns.pivot is None else [*columns.channels, columns.pivot]
    limits.check_lines(path, len(wanted))
    row_ends = [row.cells[-1] for row in head if row.ended and row.line >= columns.first_line]
    needed = max(wanted) + 1
    values, lines, left_out = array.array("d"), array.array("I"), []
    ticks, before = bytearray(), [""] * columns.width
    headers, repeats = repeatable_headers(head, columns.first_line), []
    _check_separators(path, head, columns, wanted)
    for row in rows.read_rows(path):
        if row.line < columns.first_line:
            continue
        if not row.ended and (len(row.cells) < needed or row.ends_within_a_number(row_ends)):
            left_out += rows.leave_out(path, f"line {row.line:,}, which breaks off")
            break
        measured_here = _numbers(path, row, columns, wanted)
        if row.cells in headers:  # one of numbers would pass for a slot
            repeats.append(str(row.line))
            continue
        values.extend(measured_here)
        lines.append(row.line)
        for k in columns.clocks:
            ticks.append(row.cells[k] != before[k])
        before = row.cells
    left_out += repeated_header(path, "line", repeats)
    if not lines:
        raise InputError(f"{path} has no whole row. A trace needs a row for each slot.")
    table = np.frombuffer(values).reshape(len(lines), -1)
    keys = None if columns.pivot is None else table[:, -1]
    measured = table[:, : len(columns.channels)]
    changes = np.frombuffer(ticks, bool).reshape(len(lines), -1)[1:].T
    return Sheet(_TEXT, columns, measured, keys, lines, None, left_out, list(changes))


def repeated_header(path: Path, unit: str, places: Sequence[str]) -> list[str]:
    """Warn that the header came again in these lines or rows, and return the words."""
    if not places:
        return []
    left_out = f"the header, repeated in {unit}{'s' * (len(places) > 1)} {listed(places)}"
    return rows.leave_out(path, left_out)


def _check_separators(
    path: Path, head: list[rows.Row], columns: TableColumns, wanted: list[int]
) -> None:
    """Among numbers such as 950, 1,200 is more likely 1200 than 1.2."""
    body = [row for row in head if row.line >= columns.first_line]
    for k in wanted:
        column = [row.cells[k].strip() for row in body if k < len(row.cells)]
        marked = [cell for cell in column if _THOUSANDS.fullmatch(cell)]
        hundreds = sum(bool(_HUNDREDS.fullmatch(cell)) for cell in column)
        if marked and hundreds and len(marked) + hundreds == len(column):
            rows.warn(
                path,
                f"read {marked[0]} in {columns.label(k)} as {rows.number(marked[0]):g}. If its "
                "mark separates thousands, save the table again without such marks.",
            )
            return


def _numbers(path: Path, row: rows.Row, columns: TableColumns, wanted: list[int]) -> list[float]:
    if len(row.cells) > columns.width:
        raise InputError(
            f"{path}, line {row.line} has {len(row.cells)} cells, but the table has "
            f"{columns.width} columns. Mend or delete the line."
        )
    cells = row.cells + [""] * (columns.width - len(row.cells))
    for k in columns.clocks:
        if not _DIGIT.search(cells[k]):
            raise InputError(
                f"{path}, line {row.line} has {rows.quoted(cells[k])} for its index or time, "
                "so it is not a slot. Delete the line, or start it with #."
            )
    try:
        return rows.numbers([cells[k] for k in wanted])
    except ValueError as error:
        k = wanted[error.args[0]]
        fault = f"is {rows.quoted(cells[k])}, not a number" if cells[k].strip() else "is empty"
        mend = "Mend or delete the line, or choose the channels with --columns."
        if k == columns.pivot:
            mend = "It seems to say which channel a row measures, so give each channel a number."
        raise InputError(f"{path}, line {row.line}, {columns.label(k)} {fault}. {mend}") from None
