"""A sweep's axes: its scenarios, its pairs of policies and its [grid]."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from crn_env.experiments.sweeps.arguments import WITH_PARAMETERS, argument, default_entry
from crn_env.experiments.sweeps.document import listed, table, text, within
from crn_env.experiments.sweeps.entries import (
    Entry,
    brief,
    policy_entry,
    spelt_out,
    su_entries,
    usual_entry,
)
from crn_env.game.problems import checked_problem, problem_named
from crn_env.game.scenario import ARGUMENTS, SCENARIO_ARGUMENTS, SIDES
from crn_env.support import checks
from crn_env.support.errors import InputError, quoted
from crn_env.support.specifications import key_for

KEYS = ("format_version", "title", "runs", "seed", "compare", *SIDES, "scenario", "grid", "group")
_GROUP_KEYS = ("label", *SIDES, "scenario")

Coordinates = dict[str, Any]


class Choice(NamedTuple):
    """A value on one of the sweep's axes: its coordinates, and the settings that it makes.

    An SU that the sweep does not list is a `baseline`, and plays only the problems that name it.
    """

    coordinates: Coordinates
    settings: dict[str, Any]
    baseline: str | None = None


def _arguments(value: Any, folder: Path, *others: str) -> dict[str, Any]:
    refuse_misplaced(value, KEYS)
    arguments = table("scenario", value, (*SCENARIO_ARGUMENTS, *others), "scenario argument")
    for name, item in arguments.items():
        if isinstance(item, list | range) and not (name in ARGUMENTS and ARGUMENTS[name].depth):
            raise InputError(f"{name} has several values. To try each, move it under [grid].")
    return {name: argument(name, item, folder) for name, item in arguments.items()}


def problems_of(choices: Iterable[Choice]) -> list[str | None]:
    """The problems that these choices name, each once."""
    named = (choice.settings["problem"] for choice in choices if "problem" in choice.settings)
    return list(dict.fromkeys(map(checked_problem, named)))


def refuse_misplaced(value: Any, keys: Iterable[str]) -> None:
    """In TOML, a key that is added at the end of a file falls into the last table."""
    for key in keys:
        if isinstance(value, Mapping) and key in value:
            raise InputError(f"{key} must stand above the first [table].")


def scenario_axis(value: Any, folder: Path) -> list[Choice]:
    """One table is the scenario of every cell. Several are an axis, named by what differs."""
    scenarios = [_arguments(item, folder, "label") for item in listed("scenario", value)]
    shown = [[(name, coordinate(item)) for name, item in each.items()] for each in scenarios]
    sharing = Counter(itertools.chain.from_iterable(shown))
    choices = []
    for arguments, pairs in zip(scenarios, shown, strict=True):
        differing = [pair for pair in pairs if sharing[pair] < len(scenarios)]
        label = text("label", arguments.get("label", spelt_out(differing) or "default"))
        settings = {name: value for name, value in arguments.items() if name != "label"}
        named = len(scenarios) > 1 or "label" in arguments
        choices.append(Choice({"scenario": label} if named else {}, settings))
    return choices


def policy_axis(document: dict[str, Any], others: list[Choice], folder: Path) -> list[Choice]:
    """Each SU with each jammer, for each [[group]] or else for the whole sweep."""
    problems = problems_of(others)
    if "group" not in document:
        check_cell_count(_pair_count(document))
        return list(_pairs(document, Choice({}, {}), problems, folder))
    groups: dict[int, dict[str, Any]] = {}
    pairs = 0
    for number, item in enumerate(listed("group", document["group"]), 1):
        with within(f"in [[group]] {number}"):
            groups[number] = table("group", item, _GROUP_KEYS)
            pairs += _pair_count(document | groups[number])
        check_cell_count(pairs)
    choices: list[Choice] = []
    for number, group in groups.items():
        with within(f"in [[group]] {number}"):
            label = text("label", group.get("label", f"group {number}"))
            shared = Choice({"group": label}, _arguments(group.get("scenario", {}), folder))
            choices += _pairs(document | group, shared, problems_of([shared]) or problems, folder)
    return choices


def check_cell_count(count: int) -> None:
    """Refuse a sweep that has at least this many cells, if they are too many."""
    if count > checks.MAX_CELLS:
        raise InputError(
            f"It has {count:,} cells or more, and the limit is {checks.MAX_CELLS:,}. Split it."
        )


def _pair_count(document: dict[str, Any]) -> int:
    return math.prod(len(listed(side, document[side])) for side in SIDES if side in document)


def _pairs(
    document: dict[str, Any], shared: Choice, problems: list[str | None], folder: Path
) -> Iterator[Choice]:
    if "su" not in document and not any(problems):
        raise InputError('It needs policies, such as su = ["cdj", "cnj"], above any [table].')
    # The paper's come last, for any scenario that names no problem.
    baselines = {name: None for p in (*problems, None) for name in problem_named(p).baselines}
    with within("in su"):
        items = listed("su", document.get("su", list(baselines)))
        sus = [su_entries(item, folder) for item in items]
    jammers: list[Entry | None] = [None]
    if "jammer" in document:
        if any(isinstance(item, Mapping) and "opponent" in item for item in items):
            raise InputError("An SU names its opponent, but jammers are listed too. Keep one.")
        with within("in jammer"):
            jammers = [policy_entry(item, folder) for item in listed("jammer", document["jammer"])]
    for jammer, (su, opponent) in itertools.product(jammers, sus):
        labels = {"jammer": jammer.label, "su": su.label} if jammer else {"su": su.label}
        sides = {"su": su, "jammer": jammer or opponent} if jammer or opponent else {"su": su}
        baseline = None if "su" in document else su.label
        yield Choice(shared.coordinates | labels, shared.settings | sides, baseline)


def coordinate(value: Any) -> Any:
    return value.label if isinstance(value, Entry) else brief(value)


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
            raise InputError(f"{name} needs {lists} here. A single value goes in [scenario].")


def _depths_of_numbers(value: Any) -> set[int]:
    if isinstance(value, list | tuple):
        return {depth + 1 for item in value for depth in _depths_of_numbers(item)}
    return {0} if isinstance(value, int | float) else set()


def _is_parameter_table(value: Any) -> bool:
    return isinstance(value, Mapping) and key_for("name", value) is None
