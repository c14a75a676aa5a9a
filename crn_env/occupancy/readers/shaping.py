"""From a table of any shape to a row for each slot and a column for each channel."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.inspection import listed
from crn_env.occupancy.readers import doubts, rows
from crn_env.occupancy.readers.arrays import array_format, read_array
from crn_env.occupancy.readers.columns import name_pattern
from crn_env.occupancy.readers.doubts import keeps_rising
from crn_env.occupancy.readers.measurements import Measurements, TableOptions
from crn_env.occupancy.readers.rows import warn
from crn_env.occupancy.readers.scanner_logs import check_whole_sweeps
from crn_env.occupancy.readers.table import Sheet, read_text_table
from crn_env.support.errors import InputError

_SURELY_HERTZ = 10_000
_RADIO, _UNIX_TIMES, _DAY = (1e6, 1e11), (1e9, 2.2e9), 86_400
_MOST_COLUMNS, _ROWS_COMPARED = 16, 100_000
_IN_STEP = 0.8  # the share of rows that must follow the cycle; the others are lost rows


class Pivoted(NamedTuple):
    """`values` has a row for each slot, and a column for each of the rising `keys`."""

    values: NDArray[Any]
    keys: NDArray[Any]
    left_out: list[str]


def with_found_pivot(path: Path, sheet: Sheet) -> Sheet:
    """Notice a column with no telling name that goes round the same few numbers."""
    width = sheet.values.shape[1]
    if sheet.columns.exported and width > 1 and _steps_through_a_band(sheet.values[:, 0]):
        label = sheet.columns.label(sheet.columns.channels[0])
        warn(path, f"read {label} as frequencies. If each row is a slot, pass --pivot false.")
        return _with_pivot(sheet, 0)
    for k in range(width if 2 <= width <= _MOST_COLUMNS else 0):
        column, position = sheet.values[:_ROWS_COMPARED, k], sheet.columns.channels[k]
        if not _cycles(column):
            continue
        if column.min() < _SURELY_HERTZ:
            raise InputError(
                f"{path}, {sheet.columns.label(position)} goes round the same few numbers. If it "
                f"says which frequency or channel a row measures, pass --pivot {position}. If each "
                "row is a slot, pass --pivot false."
            )
        return _with_pivot(sheet, k)
    return sheet


def _with_pivot(sheet: Sheet, k: int) -> Sheet:
    rest = sheet.keeping([other for other in range(sheet.values.shape[1]) if other != k])
    columns = rest.columns._replace(pivot=sheet.columns.channels[k])
    return rest._replace(keys=sheet.values[:, k], columns=columns)


def _steps_through_a_band(column: NDArray[Any]) -> bool:
    """Whether a column rises evenly through radio frequencies, as no clock would."""
    steps = np.diff(column)
    if len(steps) < 2 or not np.allclose(steps, steps[0], rtol=1e-3, atol=0) or steps[0] <= 0:
        return False
    could_be_a_date = _UNIX_TIMES[0] < column[0] < _UNIX_TIMES[1] and steps[0] <= _DAY
    return bool(_RADIO[0] <= column[0] < _RADIO[1] and not could_be_a_date)


def with_power_column(path: Path, sheet: Sheet, transpose: bool) -> Sheet:
    """Keep the one column of levels or, if each frequency has one row, the columns of slots."""
    assert sheet.keys is not None
    once = len(np.unique(sheet.keys)) == len(sheet.keys)
    if not once and (kept := [k for k, c in enumerate(sheet.values.T) if not keeps_rising(c)]):
        ticks = [np.diff(c) != 0 for k, c in enumerate(sheet.values.T) if k not in kept]
        sheet = sheet.keeping(kept)._replace(ticks=[*sheet.ticks, *ticks])
    names, channels = sheet.columns.names, sheet.columns.channels
    a_series = len({name_pattern(names[k]) for k in channels if names}) <= 1
    if len(channels) == 1 or (once and (a_series or transpose) and channels):
        return sheet
    choices = [names[k] if names and names[k].isidentifier() else str(k) for k in channels[:8]]
    raise InputError(
        f"{path} has a row for each frequency, by {sheet.columns.label(sheet.columns.pivot or 0)}, "
        f"and {len(channels)} columns that could be its power. Pass --pivot {sheet.columns.pivot} "
        f"and one of {', '.join(f'--columns {choice}' for choice in choices)}."
        + " If each column is a slot, pass --transpose."
        * once
    )


def pivoted(path: Path, sheet: Sheet) -> Pivoted:
    assert sheet.keys is not None
    keys, ranks, counts = np.unique(sheet.keys, return_inverse=True, return_counts=True)
    if len(keys) == len(ranks):
        return Pivoted(sheet.values[np.argsort(ranks)].T, keys, [])
    if 2 * (np.count_nonzero(np.diff(ranks)) + 1) <= len(ranks):
        return _measured_in_turn(
            path, sheet.values[np.argsort(ranks, kind="stable"), 0], keys, counts
        )
    ends = _sweep_ends(ranks, len(keys))
    for ticks in sheet.ticks:  # a clock that ticks once a sweep also shows where one broke off
        if ends.any() and np.mean(ticks[ends]) > 0.9 and (ticks & ~ends).sum() < 0.2 * ends.sum():
            ends = ends | ticks
    sweep_of_row = np.concatenate([[0], np.cumsum(ends)])
    whole = np.bincount(sweep_of_row) == len(keys)
    left_out = check_whole_sweeps(
        path,
        int(whole.sum()),
        len(whole),
        f"Its frequencies have from {counts.min():,} to {counts.max():,} rows each. "
        * bool(counts.min() < counts.max())
        + "Order the rows so that each sweep lists every frequency once, and delete those of any "
        "frequency that few sweeps have. If each row is a slot, pass --pivot false and "
        "choose the channels with --columns.",
    )
    rows = whole[sweep_of_row]
    values = np.empty((whole.sum(), len(keys)), sheet.values.dtype)
    values[(np.cumsum(whole) - 1)[sweep_of_row[rows]], ranks[rows]] = sheet.values[rows, 0]
    return Pivoted(values, keys, left_out)


def _measured_in_turn(
    path: Path, by_key: NDArray[Any], keys: NDArray[Any], counts: NDArray[np.intp]
) -> Pivoted:
    """The receiver dwelt on each frequency, so no row has a true partner on another."""
    slots = int(counts.min())
    spare = len(by_key) - slots * len(keys)
    past = f"{spare:,} row{'s' * (spare > 1)} past each frequency's first {slots:,}"
    left_out = [past] if spare else []
    warn(
        path,
        "lists one frequency after another, as if its channels were measured in turn and not at "
        "the same time. Each one's nth row is read as slot n."
        + "".join(f" Left out {words}." for words in left_out),
    )
    return Pivoted(by_key[np.cumsum(counts) - counts + np.arange(slots)[:, None]], keys, left_out)


def _sweep_ends(ranks: NDArray[np.intp], count: int) -> NDArray[np.bool_]:
    """Whether each row but the last ends a sweep: the frequencies turn back after it."""
    first_seen = np.argsort(np.argsort(np.unique(ranks, return_index=True)[1]))
    for order in (ranks, -ranks, first_seen[ranks]):
        ends = np.diff(order) <= 0
        lengths = np.diff(np.flatnonzero(np.concatenate([[True], ends, [True]])))
        if lengths[lengths == count].sum() >= _IN_STEP * len(ranks):
            return ends
    if len(ranks) % count == 0 and (np.sort(ranks.reshape(-1, count)) == np.arange(count)).all():
        return np.equal(np.arange(1, len(ranks)) % count, 0)  # each sweep has an order of its own
    steps = np.diff(ranks)
    return steps <= 0 if 2 * np.count_nonzero(steps > 0) >= len(steps) else steps >= 0


def _cycles(column: NDArray[Any]) -> bool:
    keys, ranks = np.unique(column, return_inverse=True)
    hertz = keys[0] >= _SURELY_HERTZ
    if keys[0] < 0 or len(keys) < (2 if hertz else 3) or len(column) < 1.5 * len(keys):
        return False
    steps = np.diff(ranks) % len(keys)
    in_step = max(np.mean(steps == 1), np.mean(steps == len(keys) - 1))
    return bool(in_step >= _IN_STEP and (hertz or len(column) >= 12))


def read_table(path: Path, options: TableOptions) -> Measurements:
    columns, key, variable, transpose = options
    if variable is not None and array_format(path) not in (".npz", ".mat"):
        raise InputError(f"{path} is no .npz or .mat file, so it has no variables. Omit variable.")
    if array_format(path):
        sheet = read_array(path, variable, columns, key, transpose)
    else:
        sheet = read_text_table(path, columns, key)
    _check_filled(path, sheet)
    guess = columns is None and not sheet.columns.says_busy
    if key is None and sheet.keys is not None and (sheet.keys == sheet.keys[0]).all():
        # One frequency in every row is a setting.
        sheet = sheet._replace(keys=None, columns=sheet.columns._replace(pivot=None))
    if guess and key is None and sheet.keys is None:
        sheet = with_found_pivot(path, sheet)
    if sheet.keys is not None:
        sheet = with_power_column(path, sheet, transpose)
        doubts.check_levels(path, sheet)
        return _by_frequency(path, sheet)
    if guess and sheet.frequencies is None:
        sheet = doubts.without_index(sheet)
    if guess and transpose:
        doubts.check_first_column(path, sheet)
    elif guess:
        doubts.check_channels(path, sheet)
    doubts.check_levels(path, sheet)
    return _by_row(sheet) if transpose else _by_column(sheet)


def _check_filled(path: Path, sheet: Sheet) -> None:
    if not sheet.values.size:
        raise InputError(f"{path} has no column of levels beside its pivot. Pass --pivot false.")
    if (missing := np.isnan(sheet.values)).any():
        raise InputError(f"{path}, {sheet.place(missing)}: a value is missing. Mend or delete it.")
    if sheet.keys is not None and not np.isfinite(sheet.keys).all():
        label = sheet.columns.label(sheet.columns.pivot or 0)
        raise InputError(f"{path}, {label} lacks a frequency in some rows. Mend or delete them.")


def _by_column(sheet: Sheet) -> Measurements:
    columns = sheet.columns
    labels = [columns.names[k] if columns.names else str(k) for k in columns.channels]
    if sheet.frequencies is not None:
        frequencies = sheet.frequencies[columns.channels]
    else:
        frequencies = np.array([rows.number(name) for name in labels] * bool(columns.names), float)
    origin = f"column{'s' * (len(labels) > 1)} {listed(labels)}"
    return _measurements(sheet, sheet.values, origin, labels, frequencies)


def _by_row(sheet: Sheet) -> Measurements:
    labels = [str(row) for row in range(len(sheet.values))]
    return _measurements(sheet, sheet.values.T, f"rows {listed(labels)}", labels, sheet.frequencies)


def _by_frequency(path: Path, sheet: Sheet) -> Measurements:
    values, keys, left_out = pivoted(path, sheet)
    columns, labels = sheet.columns, [f"{key:.10g}" for key in keys]
    origin = f"the values {listed(labels)} of {columns.label(columns.pivot or 0)}"
    if len(columns.channels) == 1:
        origin += f", with the levels in {columns.label(columns.channels[0])}"
    kind = f"{sheet.kind} with a row for each frequency"
    sheet = sheet._replace(kind=kind, left_out=[*sheet.left_out, *left_out])
    return _measurements(sheet, values, origin, labels, keys)


def _measurements(
    sheet: Sheet, values: NDArray[Any], origin: str, labels: list[str], keys: NDArray[Any] | None
) -> Measurements:
    columns = sheet.columns
    unused = sorted({*range(columns.width)} - {*columns.channels, columns.pivot})
    power = (sheet.values != 0) & (sheet.values != 1)
    if keys is not None and not 1 < len(np.unique(keys[np.isfinite(keys)])) == len(labels):
        keys = None
    return Measurements(
        values if power.any() else values.astype(bool),
        sheet.kind,
        origin,
        labels,
        [*map(columns.label, unused), *sheet.left_out],
        None if keys is None else keys.astype(float),
        columns.says_busy,
        sheet.place(power) if power.any() else "",
    )
