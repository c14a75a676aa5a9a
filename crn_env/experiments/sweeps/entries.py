"""A policy or the like as a sweep lists it: a source, its parameters and a label."""

import dataclasses
import functools
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from crn_env.experiments.sweeps.document import table, text
from crn_env.policy.base import Policy
from crn_env.policy.combinations import Combination
from crn_env.policy.making import make_policy, parameter_names, usual_opponent
from crn_env.policy.plain import PlainPolicy
from crn_env.policy.signature import own_parameters
from crn_env.reporting.labels import full_value
from crn_env.support import plugins
from crn_env.support.configured import Configured, plain
from crn_env.support.errors import InputError
from crn_env.support.files import located_in
from crn_env.support.printing import one_line
from crn_env.support.specifications import (
    key_for,
    listed_members,
    listed_parts,
    source_and_parameters,
)

_SAID_BY_ITS_NAME = ("network", "label")


@dataclasses.dataclass(frozen=True)
class Entry:
    """`takes` names the parameters that it has, and `given` holds those that the sweep sets."""

    label: str
    takes: list[str]
    given: dict[str, Any]
    source: Any
    make: Callable[..., Any]
    folder: Path

    def build(self, varied: Mapping[str, Any]) -> Any:
        """What it stands for, with those of the grid's parameters that it has."""
        own = {name: value for name, value in varied.items() if name in self.takes}
        if twice := own.keys() & self.given.keys():
            raise InputError(f"{self.label} sets {min(twice)}, and so does the grid. Keep one.")
        if isinstance(path := own.get("path"), str) and located_in(self.folder, path).exists():
            own["path"] = str(located_in(self.folder, path))
        return self.make(self.source, **self.given, **own)


def policy_entry(value: Any, folder: Path) -> Entry:
    typed, given, label = parts_of(value)
    source = located(typed, folder, plugins.POLICY_FILES)
    entry = make_entry(typed, label, parameter_names(source), given, source, make_policy, folder)
    if not is_combination(source):
        return entry
    label = label or one_line(
        combined_label(source, entry.given, lambda each: policy_entry(each, folder).label)
    )
    return dataclasses.replace(entry, label=label, make=functools.partial(_combination, folder))


def su_entries(value: Any, folder: Path) -> tuple[Entry, Entry | None]:
    """An SU policy, and the opponent that its table names, if any."""
    opponent = None
    if isinstance(value, Mapping):
        value = dict(value)
        opponent = value.pop("opponent", None)
    return policy_entry(value, folder), policy_entry(opponent, folder) if opponent else None


def usual_entry(su: Any, problem: object, folder: Path) -> Entry:
    """The jammer that an SU policy meets where the sweep names none."""
    return policy_entry(usual_opponent(su, problem), folder)


def _combination(folder: Path, source: Any, /, **parameters: Any) -> Policy:
    def member(value: Any) -> Policy:
        policy: Policy = policy_entry(value, folder).build({})
        if isinstance(policy, PlainPolicy) and isinstance(typed := parts_of(value)[0], str):
            return dataclasses.replace(policy, reference=typed)  # it names a part in the results
        return policy

    return make_policy(source, **with_each_member(parameters, member))


def brief(value: Any) -> Any:
    """A value as a coordinate: a number, a truth value or text."""
    value = plain(value)
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str)


def spelt_out(pairs: Iterable[tuple[str, Any]]) -> str:
    return one_line(", ".join(f"{name}={brief(value)}" for name, value in pairs))


def parts_of(value: Any) -> tuple[Any, dict[str, Any], str | None]:
    """The source, the parameters and the label of `source` or `{name = source, ...}`."""
    source, given = source_and_parameters(value)
    key = key_for("label", given)
    label = text("label", given.pop(key)) if key else None
    return source, given, label


def make_entry(
    typed: Any,
    label: str | None,
    takes: list[str],
    given: dict[str, Any],
    source: Any,
    make: Callable[..., Any],
    folder: Path,
) -> Entry:
    name = _name(typed)
    given = table(name, given, takes, f"{name} parameter")
    shown = {**_unusual_parameters(typed), **given}
    label = label or (f"{name} ({spelt_out(shown.items())})" if shown else name)
    if isinstance(given.get("path"), str | os.PathLike):
        given["path"] = str(located_in(folder, given["path"]))
    return Entry(label, takes, given, source, make, folder)


def _name(source: Any) -> str:
    if isinstance(source, Configured):
        return source.name
    if callable(source):
        return str(getattr(source, "__name__", type(source).__name__))
    return str(source).strip()


def _unusual_parameters(source: Any) -> dict[str, Any]:
    """What sets a ready-made object apart from others of its class."""
    if not isinstance(source, Configured):
        return {}
    named = () if isinstance(source, PlainPolicy) else _SAID_BY_ITS_NAME
    defaults = {field.name: field.default for field in dataclasses.fields(source)}
    if isinstance(source, PlainPolicy):
        defaults |= own_parameters(source.cls)
    return {
        name: value
        for name, value in source.parameters().items()
        if name not in ("path", *named) and _differs(value, plain(defaults.get(name)))
    }


def _differs(value: Any, default: Any) -> bool:
    try:
        return value is not default and bool(value != default)
    except (RuntimeError, TypeError, ValueError):  # tables and tensors compare item by item
        return True


def located(source: Any, folder: Path, file_readers: str | None = None) -> Any:
    """The same source, with any file that it names looked for beside the sweep file."""
    if not isinstance(source, str | os.PathLike):
        return source
    name = os.fspath(source).strip()
    suffixes = plugins.registered(file_readers) if file_readers else ()
    if name.lower().endswith(tuple(f".{suffix}" for suffix in suffixes)):
        return str(located_in(folder, name))
    place, _, cls = name.rpartition(":")
    if place and not place.endswith(".py") and (folder / f"{place}.py").is_file():
        place += ".py"
    return f"{located_in(folder, place)}:{cls}" if place.endswith(".py") else name


def distinct_names(
    opponents: Sequence[tuple[Entry, Policy]], digest: Callable[[Any], bytes]
) -> list[str | None]:
    """For each cell's opponent, a name if it could be taken for another, or else None.

    A result records only a name and parameters, which two networks of one class have in common.
    """
    alike: dict[str, dict[int, Policy]] = {}
    for entry, jammer in opponents:
        alike.setdefault(full_value(jammer.describe()), {})[id(entry)] = jammer
    confused: dict[int, bytes] = {}
    for group in (group for group in alike.values() if len(group) > 1):
        digests = {place: digest(jammer) for place, jammer in group.items()}
        if len(set(digests.values())) > 1:
            confused = digests | confused
    labelled: dict[str, list[bytes]] = {}
    for entry, _ in opponents:
        namesakes = labelled.setdefault(entry.label, [])
        if id(entry) in confused and confused[id(entry)] not in namesakes:
            namesakes.append(confused[id(entry)])

    def name(entry: Entry) -> str:
        namesakes = labelled[entry.label]
        return entry.label + f" #{namesakes.index(confused[id(entry)]) + 1}" * (len(namesakes) > 1)

    return [name(entry) if id(entry) in confused else None for entry, _ in opponents]


def is_combination(source: Any) -> bool:
    if isinstance(source, str):
        return source.lower() in plugins.registered(plugins.COMBINATIONS)
    return issubclass(source if isinstance(source, type) else type(source), Combination)


def combined_label(source: Any, given: Mapping[str, Any], label: Callable[[Any], str]) -> str:
    """Such as "mixed (2 cdj, 2 random)" or "pool (static, bandit, epoch=500)"."""
    words = []
    if isinstance(source, Combination):  # its name has its members, but not their parameters
        words = [own for each in source.policies if (own := label(each)) != each.name]
        given = {"epoch": source.epoch, **given} if source.epoch else given
    for name, value in with_each_member(given, label).items():
        if name == "members":
            words += value
        elif name == "parts":
            words += (f"{radios} {policy}" for policy, radios in value)
        else:
            words.append(f"{name}={value}")
    name = source.name if isinstance(source, Combination) else getattr(source, "__name__", source)
    return f"{name} ({', '.join(words)})" if words else str(name)


def with_each_member(parameters: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """The parameters of a combination, with each policy among them changed."""
    changed = dict(parameters)
    for name, value in parameters.items():
        if name in ("first", "second", "policy"):
            changed[name] = change(value)
        elif name == "members":
            changed[name] = [change(member) for member in listed_members(name, value)]
        elif name == "parts":
            changed[name] = [(change(policy), radios) for policy, radios in listed_parts(value)]
    return changed
