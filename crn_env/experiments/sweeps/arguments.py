"""The scenario arguments that can name files or have parameters of their own."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crn_env.experiments.sweeps.entries import Entry, located, make_entry, parts_of
from crn_env.experiments.sweeps.matrix_files import matrix_or_file
from crn_env.game.rewards import Reward
from crn_env.game.rules.base import SlotRule, make_rule, rule_class
from crn_env.game.scenario import problem_default
from crn_env.occupancy.base import Occupancy
from crn_env.occupancy.lookup import make_occupancy, occupancy_class
from crn_env.support import plugins
from crn_env.support.specifications import key_for
from crn_env.support.user_code import load_reference

WITH_PARAMETERS = ("occupancy", "reward", "propagation")
_MATRICES = ("gains", "senders", "receivers")


def argument(name: str, value: Any, folder: Path) -> Any:
    """A scenario argument as it is given or, if it is still to be built, as an `Entry`."""
    if name == "quality" and isinstance(value, str | os.PathLike):
        return make_entry(value, None, [], {}, matrix_or_file(value, folder), _itself, folder)
    if name not in WITH_PARAMETERS or value is None:
        return value
    makers = {"occupancy": _occupancy_entry, "reward": _reward_entry, "propagation": _rule_entry}
    return makers[name](value, folder)


def default_entry(name: str, problem: object) -> Entry:
    """What the grid's `name.PARAMETER` varies where the sweep does not give `name` itself."""
    value = problem_default(problem, name)
    has_no_terms = name == "reward" and isinstance(value, str)
    entry: Entry = argument(name, Reward() if has_no_terms else value, Path())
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


def _rule(folder: Path, source: Any, /, **parameters: Any) -> SlotRule:
    for name in parameters.keys() & {*_MATRICES}:
        parameters[name] = matrix_or_file(parameters[name], folder)
    if isinstance(source, SlotRule):
        return dataclasses.replace(source, **parameters) if parameters else source
    return make_rule({"name": source, **parameters})


def _named(value: Any, name: str) -> Any:
    unnamed = isinstance(value, Mapping) and key_for("name", value) is None
    return {"name": name, **value} if unnamed else value


def _itself(value: Any) -> Any:
    return value
