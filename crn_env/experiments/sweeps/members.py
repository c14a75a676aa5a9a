"""The members of a policy that is made of others, which a sweep lists as it does any policy."""

from collections.abc import Callable, Mapping
from typing import Any

from crn_env.policy.combinations import Combination
from crn_env.support import plugins
from crn_env.support.specifications import listed_members, listed_parts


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
        if name in ("first", "second"):
            changed[name] = change(value)
        elif name == "members":
            changed[name] = [change(member) for member in listed_members(name, value)]
        elif name == "parts":
            changed[name] = [(change(policy), radios) for policy, radios in listed_parts(value)]
    return changed
