"""Labels for results that stand side by side. Each shows whatever sets its row apart."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from crn_env.evaluation.result import Result
from crn_env.support.printing import one_line, steady_repr

PolicyRecord = Mapping[str, Any]
"""A result's `su` or `jammer`."""

NO_JAMMER = "none"

_LONGEST_VALUE = 40
_LONGEST_COMBINATION = 60
_COMBINATION = re.compile(
    r"\bpool of |^(pool|mixed|alternating) \(| \+ | then | by turns of ", re.I
)
_FOLDERS = re.compile(r"(?<![^ (=])(/|[A-Za-z]:\\)([^ ,]*[/\\])?")
_SCRIPT_CLASS = re.compile(r"__main__:[\w.<>]+")


class MatchLabel(NamedTuple):
    """The two sides of one row. `jammer` is `NO_JAMMER` where J is 0."""

    su: str
    jammer: str

    def __str__(self) -> str:
        return self.su if self.jammer == NO_JAMMER else f"{self.su} vs {self.jammer}"


def match_labels(results: Sequence[Result], *, knowledge: bool = False) -> list[MatchLabel]:
    """A label for each result. With `knowledge`, it says what each side is told or uses."""
    sus = policy_labels([result.su for result in results], knowledge=knowledge)
    jammers = policy_labels([opponent_of(result) for result in results], knowledge=knowledge)
    return [MatchLabel(*sides) for sides in zip(sus, jammers, strict=True)]


def opponent_of(result: Result) -> PolicyRecord:
    """The jammer that played. A result names one even where J is 0."""
    nobody = {"name": NO_JAMMER, "parameters": {}, "told": [], "phase_ends": {}}
    return result.jammer if result.scenario["J"] else nobody


def policy_labels(
    records: Sequence[PolicyRecord], *, knowledge: bool = False, shown: Collection[str] = ()
) -> list[str]:
    """Each name, with the parameters that differ among the policies of that name.

    `shown` are parameters that the reader sees elsewhere, such as in a column of their own.
    """
    parameters = [resolved_parameters(record) for record in records]
    namesakes: dict[str, list[dict[str, Any]]] = {}
    for record, own in zip(records, parameters, strict=True):
        namesakes.setdefault(record["name"], []).append(own)
    differing = {name: differing_keys(group) for name, group in namesakes.items()}
    names, labels = short_names(namesakes), []
    for record, own in zip(records, parameters, strict=True):
        keys = [key for key in differing[record["name"]] if key in own and key not in shown]
        details = [", ".join(f"{key}={short_value(own[key])}" for key in keys)]
        details += knowledge_of(record) if knowledge else []
        inside = "; ".join(filter(None, details))
        labels.append(one_line(names[record["name"]] + (f" ({inside})" if inside else "")))
    return labels


def resolved_parameters(record: PolicyRecord) -> dict[str, Any]:
    """The parameters as played. A `T_C` left to its default depends on K and on the opponent."""
    parameters = dict(record["parameters"])
    if parameters.get("T_C", 0) is None:
        parameters["T_C"] = record["phase_ends"].get("CR")
    return parameters


def knowledge_of(record: PolicyRecord) -> list[str]:
    """What a policy has beyond its own outcomes, as in ["told N, J", "uses spectrum"]."""
    return [f"{kind} {', '.join(record[kind])}" for kind in ("told", "uses") if record.get(kind)]


def differing_keys(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys whose values are not the same in all the rows."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return [key for key in keys if len({full_value(row.get(key)) for row in rows}) > 1]


def short_names(names: Collection[str]) -> dict[str, str]:
    """Pages get shared, so an absolute path keeps only as much of its end as tells it apart.

    A class from a notebook or a script goes by its own name, unless another has that too. The
    long name of a policy that is made of others is cut.
    """
    parts = {name: PurePath(name).parts for name in names}
    short = {name: name for name in parts}
    for name in filter(lambda name: PurePath(name).is_absolute(), parts):
        others = [path for other, path in parts.items() if other != name]
        endings = (parts[name][-count:] for count in range(1, len(parts[name])))
        unique = (end for end in endings if all(path[-len(end) :] != end for path in others))
        short[name] = PurePath(*next(unique, parts[name])).as_posix()
    bare = {name: re.split("[:.]", name)[-1] for name in parts if _SCRIPT_CLASS.fullmatch(name)}
    taken = Counter((short | bare).values())
    short |= {name: own for name, own in bare.items() if taken[own] == 1}
    return short | {name: cut for name in parts if (cut := cut_if_combined(name)) != name}


def cut_if_combined(name: str) -> str:
    """A long list of members keeps its first ones, without folders, and ends in a digest."""
    if len(name) <= _LONGEST_COMBINATION or not _COMBINATION.search(name):
        return name
    text, room = _FOLDERS.sub("", name), _LONGEST_COMBINATION - 12
    if len(text) > room:
        whole_members = text[:room].rpartition(", ")[0]
        text = f"{whole_members}, ..." if whole_members else f"{text[:room]}..."
    return f"{text} #{_digest(name)}"


def full_value(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, default=steady_repr, ensure_ascii=False)


def short_value(value: Any) -> str:
    """A long value is cut, and ends in a digest so that two of them still differ."""
    text = full_value(value)
    if len(text) <= _LONGEST_VALUE:
        return text
    return f"{text[: _LONGEST_VALUE - 10]}...#{_digest(text)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]
