"""A sweep's [grid]: an axis for each scenario argument, and for each `su.NAME` and the like."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from crn_env.experiments.sweeps.arguments import WITH_PARAMETERS, argument, default_entry
from crn_env.experiments.sweeps.axes import KEYS, Choice, coordinate, problems_of, refuse_misplaced
from crn_env.experiments.sweeps.document import listed, table
from crn_env.experiments.sweeps.entries import Entry, usual_entry
from crn_env.game.scenario import ARGUMENTS, SCENARIO_ARGUMENTS, SIDES
from crn_env.support.errors import InputError, quoted
from crn_env.support.specifications import key_for

Axis = list[Choice]


class Grid:
    """The arguments are read at once. Parameters are checked later, against those who take them."""

    def __init__(self, value: Any, folder: Path) -> None:
        refuse_misplaced(value, [key for key in KEYS if key not in SIDES])
        self._folder = folder
        self._parameters: list[tuple[str, Any]] = []
        axes: dict[str, list[Any]] = {}
        for key, item in _undotted(value):
            [(name, values)] = table("grid", {key: item}, (*SCENARIO_ARGUMENTS, *SIDES)).items()
            if name in SIDES or (name in WITH_PARAMETERS and _is_parameter_table(values)):
                self._parameters.append((name, values))
            elif name in axes:
                raise InputError(f"It gives {name} twice. Keep one.")
            else:
                axes[name] = [argument(name, each, folder) for each in listed(name, values)]
        _check_depths(axes)
        self.argument_axes = _as_choices(axes)

    def parameter_axes(self, choices: list[Choice]) -> list[Axis]:
        """`choices` are those of all the sweep's other axes."""
        axes: dict[str, list[Any]] = {}
        for owner, values in self._parameters:
            if not isinstance(values, Mapping):
                raise InputError(
                    f"List the policies as {owner} = [...] above any [table]. "
                    f"Here, vary their parameters, as in {owner}.T_C = [3000, 10000]."
                )
            takes = {name: None for entry in self._entries(owner, choices) for name in entry.takes}
            if not takes:
                raise InputError(f"It varies a parameter of {owner}, but no {owner} here has any.")
            for name, items in table(owner, values, takes, f"{owner} parameter").items():
                if f"{owner}.{name}" in axes:
                    raise InputError(f"It gives {owner}.{name} twice. Keep one.")
                axes[f"{owner}.{name}"] = listed(name, items)
        return _as_choices(axes)

    def _entries(self, owner: str, choices: list[Choice]) -> list[Entry]:
        entries = [entry for choice in choices if (entry := choice.settings.get(owner))]
        problems = problems_of(choices) or [None]
        if owner in WITH_PARAMETERS:
            return entries or [default_entry(owner, problem) for problem in problems]
        if owner == "jammer":
            alone = [c.settings for c in choices if "su" in c.settings and owner not in c.settings]
            for settings in alone:
                entries += (usual_entry(settings["su"].source, p, self._folder) for p in problems)
        return entries


def _as_choices(axes: Mapping[str, list[Any]]) -> list[Axis]:
    return [[Choice({k: coordinate(v)}, {k: v}) for v in values] for k, values in axes.items()]


def _undotted(grid: Any) -> Iterator[tuple[str, Any]]:
    """`"su.T_C"`, in quotes or in a dictionary, means what `su.T_C` does in TOML."""
    if not isinstance(grid, Mapping):
        raise InputError(f"It must be a table of lists, such as J = [2, 4], not {quoted(grid)}.")
    for key, values in grid.items():
        owner, dot, name = str(key).partition(".")
        yield owner, {name: values} if dot else values


def _check_depths(axes: Mapping[str, list[Any]]) -> None:
    """One value that is itself a list is easily given where a list of values belongs."""
    for name, values in axes.items():
        depth, least = ARGUMENTS[name].depth, int(ARGUMENTS[name].spreads)
        if any(least <= found < depth for value in values for found in _depths_of_numbers(value)):
            lists = "a list" + " of lists" * depth
            raise InputError(f"{name} needs {lists} here. One {name} goes in [scenario].")


def _depths_of_numbers(value: Any) -> set[int]:
    if isinstance(value, list | tuple):
        return {depth + 1 for item in value for depth in _depths_of_numbers(item)}
    return {0} if isinstance(value, int | float) else set()


def _is_parameter_table(value: Any) -> bool:
    return isinstance(value, Mapping) and key_for("name", value) is None
