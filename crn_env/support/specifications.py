"""How a policy or a backend is written down, alike in Python, on a flag and in a sweep file."""

import itertools
from collections.abc import Mapping
from typing import Any

from crn_env.support.errors import InputError, quoted

MAX_MEMBERS = 1000

_EXAMPLES = {"members": '["static", "bandit"]', "parts": '[("cdj", 4), ("random", 4)]'}


def key_for(word: str, table: Mapping[Any, Any]) -> str | None:
    """The key that spells this word: exactly, or else in any letter case."""
    if word in table:
        return word
    return next((key for key in table if isinstance(key, str) and key.lower() == word), None)


def source_and_parameters(value: Any, /, **changes: Any) -> tuple[Any, dict[str, Any]]:
    """Take apart `{"name": source, parameter: ...}`. Anything else is a source alone.

    `changes` replace whatever it holds, its name included.
    """
    if not isinstance(value, Mapping):
        return value, changes
    value, parameters = {**value, **changes}, dict[str, Any]()
    while isinstance(value, Mapping):
        name = key_for("name", value)
        if name is None:
            raise InputError(
                f'{quoted(dict(value))} needs a name. Add the key "name" beside its parameters.'
            )
        parameters = {str(key): item for key, item in value.items() if key != name} | parameters
        value = value[name]
    return value, parameters


def listed_members(name: str, value: Any) -> list[Any]:
    """A pool's "members" or a team's "parts": from a list, from "a,b", or from one alone."""
    if isinstance(value, set | frozenset):
        value = sorted(value, key=repr)  # its own order changes from one process to the next
    elif isinstance(value, str):
        value = [item.strip() for item in value.split(",")]
    elif isinstance(value, Mapping):
        value = value.items() if name == "parts" else [value]
    try:
        items = iter(value)
    except TypeError:
        items = iter([value])
    members = list(itertools.islice(items, MAX_MEMBERS + 1))
    if not 1 <= len(members) <= MAX_MEMBERS:
        raise InputError(
            f"{name} must list 1 to {MAX_MEMBERS} policies, such as {_EXAMPLES[name]}."
        )
    return members


def listed_parts(value: Any) -> list[tuple[Any, Any]]:
    """The policy and the radios of each part of a team, from pairs or from "cdj:4,random:4"."""
    return [_part(part) for part in listed_members("parts", value)]


def _part(part: Any) -> tuple[Any, Any]:
    if isinstance(part, str):
        source, _, digits = part.rpartition(":")
        if digits.isdecimal():
            return source, int(digits[:20])
    if not isinstance(part, list | tuple) or len(part) != 2:
        raise InputError(
            f'A part is a policy and its radios, as in ("cdj", 4), not {quoted(part)}.'
        )
    return part[0], part[1]
