"""The scenario arguments that can name files or have parameters of their own."""

import dataclasses
import functools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from crn_env.experiments.sweeps.entries import Entry, located, make_entry, parts_of
from crn_env.game.reaction import Reaction, make_reaction
from crn_env.game.rewards import Reward
from crn_env.game.rules.base import SlotRule, make_rule, rule_class
from crn_env.game.scenario import problem_default
from crn_env.occupancy.base import Occupancy
from crn_env.occupancy.lookup import make_occupancy, occupancy_class
from crn_env.occupancy.readers import formats, limits
from crn_env.occupancy.readers.header import counts_the_columns
from crn_env.occupancy.readers.rows import number, read_rows
from crn_env.support import plugins
from crn_env.support.archives import ArrayHeader, read_npy
from crn_env.support.arrays import MAX_ENTRIES
from crn_env.support.errors import InputError, quoted
from crn_env.support.files import BAD_GZIP, located_in, open_binary, open_text
from crn_env.support.specifications import key_for
from crn_env.support.user_code import load_reference

_MAX_CHARACTERS = 32 * MAX_ENTRIES


WITH_PARAMETERS = ("occupancy", "reward", "propagation", "reaction")
_MATRICES = ("gains", "senders", "receivers")


def argument(name: str, value: Any, folder: Path) -> Any:
    """A scenario argument as it is given or, if it is still to be built, as an `Entry`."""
    if name == "quality" and isinstance(value, str | os.PathLike):
        return make_entry(value, None, [], {}, matrix_or_file(value, folder), _itself, folder)
    if name not in WITH_PARAMETERS or value is None:
        return value
    makers = {
        "occupancy": _occupancy_entry,
        "reward": _reward_entry,
        "propagation": _rule_entry,
        "reaction": _reaction_entry,
    }
    return makers[name](value, folder)


def default_entry(name: str, problem: object) -> Entry:
    """What the grid's `name.PARAMETER` varies where the sweep does not give `name` itself."""
    value = problem_default(problem, name)
    value = Reward() if name == "reward" and isinstance(value, str) else value
    entry: Entry = argument(name, value or Reaction(), Path())  # only a reaction can be None
    return entry


def _occupancy_entry(value: Any, folder: Path) -> Entry:
    typed, given, label = parts_of(value)
    source = located(typed, folder, plugins.OCCUPANCY_FILES)
    backend = source if isinstance(source, Occupancy) else occupancy_class(source)[0]
    takes = backend.parameter_names()
    return make_entry(typed, label, takes, given, source, make_occupancy, folder)


def _reward_entry(value: Any, folder: Path) -> Entry:
    typed, given, label = parts_of(_named(value, "Reward"))
    if isinstance(typed, str) and typed.lower() == "reward":
        typed = Reward()
    if isinstance(typed, Reward):
        takes = Reward.parameter_names()
        return make_entry(typed, label, takes, given, typed, dataclasses.replace, folder)
    make = load_reference if isinstance(typed, str) and ":" in typed else _itself
    return make_entry(typed, label, [], given, located(typed, folder), make, folder)


def _rule_entry(value: Any, folder: Path) -> Entry:
    typed, given, label = parts_of(_named(value, "sinr"))
    kind = rule_class(typed)
    make = functools.partial(_rule, folder)
    return make_entry(typed, label, kind.parameter_names(), given, typed, make, folder)


def _reaction_entry(value: Any, folder: Path) -> Entry:
    is_width = not isinstance(value, Mapping | Reaction)
    typed, given, label = parts_of(_named({"width": value} if is_width else value, "Reaction"))
    source = typed if isinstance(typed, Reaction) else Reaction()
    return make_entry(source, label, source.parameter_names(), given, source, make_reaction, folder)


def with_files_read(parameters: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A slot rule's parameters, with the numbers in place of any file that one names."""
    read = dict(parameters)
    for name, value in parameters.items():
        is_path = name == "mobility" and isinstance(value, str) and value.lower().endswith(".npy")
        read[name] = matrix_or_file(value, folder) if is_path or name in _MATRICES else value
    return read


def _rule(folder: Path, source: Any, /, **parameters: Any) -> SlotRule:
    parameters = with_files_read(parameters, folder)
    if isinstance(source, SlotRule):
        return dataclasses.replace(source, **parameters) if parameters else source
    return make_rule({"name": source, **parameters})


def _named(value: Any, name: str) -> Any:
    unnamed = isinstance(value, Mapping) and key_for("name", value) is None
    return {"name": name, **value} if unnamed else value


def _itself(value: Any) -> Any:
    return value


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
