"""From a table of any shape to a row for each slot and a column for each channel."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.inspection import listed
from crn_env.occupancy.readers import doubts, rows
from crn_env.occupancy.readers.arrays import array_format, read_array
from crn_env.occupancy.readers.measurements import Measurements
from crn_env.occupancy.readers.options import TableOptions
from crn_env.occupancy.readers.pivot import pivoted, with_found_pivot, with_power_column
from crn_env.occupancy.readers.table import Sheet, read_text_table
from crn_env.support.errors import InputError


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
