"""Telling a text table's channels from its other columns."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from crn_env.occupancy.readers import limits
from crn_env.occupancy.readers.header import cell_kind, header_and_body, is_clock_name
from crn_env.occupancy.readers.measurements import Columns, Pivot
from crn_env.occupancy.readers.rows import Row, number, warn
from crn_env.support.errors import InputError, unknown_name

_FREQUENCY_NAME = re.compile(
    r"((cent(er|re)|rf)[\W_]*)?(freq|frequency)(\d|[kmg]?hz|[\W_]+\D*)?"
    r"|(channel|[kmg]?hz)([\W_]+\D*)?|chan|ch"
)
_OTHER_QUANTITY_NAME = re.compile(
    r"(gps[\W_]*)?(lat|lon|lng|long|latitude|longitude|alt|altitude|elevation|height|speed|heading"
    r"|bearing|azimuth|[hvp]dop|sats|satellites|temp|temperature|humidity|battery|gain)([\W_]+\D*)?"
)
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")


class TableColumns(NamedTuple):
    """What each column of a table is for."""

    width: int
    names: list[str]
    """One for each column, in lower case; none if there is no header."""
    channels: list[int]
    pivot: int | None = None
    """The column of frequencies or channel numbers, if a row is one channel."""
    clocks: Sequence[int] = ()
    """The index and time columns."""
    first_line: int = 0
    exported: bool = False
    """An instrument's settings stand above the table."""

    @property
    def says_busy(self) -> bool:
        return bool(self.names) and all(_is_busy_name(self.names[k]) for k in self.channels)

    def label(self, position: int) -> str:
        return column_label(self.names, position)

    def as_flag(self, positions: Sequence[int]) -> str:
        """The value of --columns that chooses these, with neighbours as a range."""
        spans: list[list[int]] = []
        for k in positions:
            if spans and spans[-1][1] == k:
                spans[-1][1] += 1
            else:
                spans.append([k, k + 1])
        return ",".join(f"{a}:{b}" if b - a > 1 else str(a) for a, b in spans)


def find_columns(
    path: Path, head: list[Row], columns: Columns | None, pivot: Pivot
) -> TableColumns:
    check_width(path, max(len(row.cells) for row in head))
    header, body, exported = header_and_body(path, head, columns)
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    names = [cell.strip().lower() for cell in header.cells] if header else []
    if header and len(names) < width:
        raise InputError(
            f"{path}, line {header.line} names {len(names)} columns, but the rows below have "
            f"{width}. Name them all or, if the line is a title, start it with #. Decimal commas "
            "need semicolons or tabs between the cells."
        )
    width = len(names) or width
    named = _frequency_column(names, body) if pivot is None else None
    key = chosen_pivot(path, pivot, names, width) if named is None else named
    kinds = [{cell_kind(row.cells[k]) for row in body if k < len(row.cells)} for k in range(width)]
    clocks = [
        k
        for k in range(width)
        if kinds[k] - {"word"} == {"stamp"} or (names and is_clock_name(names[k], k))
    ]
    filled = [k for k in clocks if kinds[k] - {"word"}]
    if columns is not None:
        channels = chosen(path, columns, names, width)
        if named is not None and (len(channels) > 1 or named in channels):
            key = None
        return TableColumns(
            width, names, channels, key, () if key is None else filled, body[0].line
        )
    others = sorted({*range(width)} - {*clocks, key})
    channels = [k for k in others if names and _is_busy_name(names[k])]
    if channels and named is not None:
        key = None
    channels = _in_order(channels or _measured(path, others, names, kinds), names)
    return TableColumns(width, names, channels, key, filled, body[0].line, exported)


def check_width(path: Path, width: int) -> None:
    if width > limits.MAX_COLUMNS:
        raise InputError(
            f"{path} has {width:,} columns, and the limit is {limits.MAX_COLUMNS:,}. "
            "Save it with a row for each slot and fewer columns."
        )


def chosen_pivot(path: Path, pivot: Pivot, names: Sequence[str], width: int) -> int | None:
    return chosen(path, pivot, names, width)[0] if pivot else None


def chosen(path: Path, columns: Columns, names: Sequence[str], width: int) -> list[int]:
    """The positions of the columns that the user named or counted."""
    for column in columns:
        if isinstance(column, int):
            if column >= width:
                raise InputError(
                    f"{path} has no column {column}. Give positions from 0 to {width - 1}."
                )
        elif not names:
            raise InputError(f"{path} has no header. Give positions, such as --columns 0:{width}.")
        elif column.lower() not in names:
            raise unknown_name("column", column, names)
        elif names.count(column.lower()) > 1:
            alike = ",".join(str(k) for k, name in enumerate(names) if name == column.lower())
            raise InputError(
                f"{path} has several columns named {column!r}. Give positions: they are {alike}."
            )
    return [k if isinstance(k, int) else names.index(k.lower()) for k in columns]


def column_label(names: Sequence[str], position: int) -> str:
    return f"column {position}" + (f" ({names[position][:40]!r})" if names else "")


def name_pattern(name: str) -> str:
    """What ch1 and ch11, or 433.0 MHz and 433.5 MHz, have in common."""
    return re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "0", name)


def _is_busy_name(name: str) -> bool:
    return bool(re.fullmatch(r"busy_\d+", name))


def _frequency_column(names: list[str], body: list[Row]) -> int | None:
    """The one column that is named for a frequency or a channel, unless it holds decibels."""
    found = [k for k, name in enumerate(names) if _FREQUENCY_NAME.fullmatch(name)]
    if len(found) != 1 or len(names) == 1:
        return None
    values = [number(row.cells[found[0]]) or 0 for row in body if found[0] < len(row.cells)]
    return None if values and max(values) < 0 else found[0]


def _measured(path: Path, columns: list[int], names: list[str], kinds: list[set[str]]) -> list[int]:
    """The columns that are neither just words nor named for a position or a setting."""
    patterns = [name_pattern(name) for name in names]
    filled = {k for k in columns if kinds[k] - {"word"}}
    unrelated = {k for k in filled if names and _OTHER_QUANTITY_NAME.fullmatch(names[k])}
    # An empty ch7 beside a filled ch6 is a damaged channel, not a column of notes.
    families = {patterns[k] for k in filled if names and patterns[k]}
    numeric = {k for k in columns if k in filled or (names and patterns[k] in families)}
    if not numeric - unrelated:
        raise InputError(f"{path} has only index, time and text columns. Choose with --columns.")
    for left_out, reason in (
        ({*columns} - numeric, "for holding no numbers"),
        (unrelated, "which by name are no channels. To choose otherwise, pass --columns"),
    ):
        if left_out:
            labels = ", ".join(column_label(names, k) for k in sorted(left_out))
            warn(path, f"left out {labels}, {reason}.")
    return sorted(numeric - unrelated)


def _in_order(channels: list[int], names: list[str]) -> list[int]:
    """Columns named ch2, ch0, ch1 go by their numbers."""
    matches = {k: match for k in channels if names and (match := _NUMBERED.fullmatch(names[k]))}
    if len(matches) < len(channels) or len({match[1] for match in matches.values()}) > 1:
        return channels
    return sorted(channels, key=lambda k: int(matches[k][2]))
