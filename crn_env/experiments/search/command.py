"""The `crn run` command that plays a match again."""

import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from crn_env.evaluation.match import Match
from crn_env.game.scenario import Scenario, problem_default
from crn_env.occupancy.lookup import make_occupancy
from crn_env.policy.base import Policy
from crn_env.policy.combinations import Combination
from crn_env.policy.making import make_policy
from crn_env.policy.plain import PlainPolicy
from crn_env.support.errors import InputError
from crn_env.support.parsing import parse_value
from crn_env.support.printing import shell_command

_UNREACHABLE = ("__main__:", "<locals>")  # in the name of a class that no command can load


def replay_command(
    policies: Mapping[str, Mapping[str, Any]],
    match: Match,
    given: Collection[str],
    runs: int,
    seed: int,
) -> str | None:
    """The command, or None if no command line could say exactly what was played.

    Args:
        policies: the specification of the match's "su" and "jammer".
        given: the scenario arguments that the user gave.
    """
    if not all(_fits_flags(policy, given) for policy in match.policies.values()):
        return None
    try:
        words = [word for side, policy in policies.items() for word in _named(side, policy)]
        words += _scenario_flags(match.scenario, given)
    except TypeError:  # a value that is not JSON
        return None
    if any(mark in word for word in words for mark in _UNREACHABLE):
        return None
    return shell_command(["crn", "run", *words, "--runs", str(runs), "--seed", str(seed)])


def specification_of(source: Any) -> dict[str, Any]:
    """The name and the parameters from which `make_policy` makes this policy, without defaults."""
    if isinstance(source, str):
        return {"name": source}
    described = make_policy(source).describe()
    try:
        usual = make_policy(described["name"]).parameters()
    except InputError:
        usual = {"epoch": None}
    return {name: v for name, v in described.items() if name not in usual or v != usual[name]}


def _fits_flags(policy: Policy, given: Collection[str]) -> bool:
    """Whether a user's class would get the same parameters from the flags.

    An array or a tuple would arrive as a list, and a parameter may take the flag of a scenario
    argument that has its name.
    """
    if isinstance(policy, Combination):
        return all(_fits_flags(member, ()) for member in policy.policies)
    if not isinstance(policy, PlainPolicy):
        return True
    return _is_json(dict(policy.settings)) and not policy.parameters().keys() & given


def _is_json(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_json(item) for key, item in value.items())
    if isinstance(value, list):
        return all(map(_is_json, value))
    return isinstance(value, str | int | float | None)


def _text(value: Any) -> str:
    """Text is quoted if the command would take it for a number or a flag."""
    if isinstance(value, str) and parse_value(value) == value and not value.startswith("--"):
        return value
    return json.dumps(value, separators=(",", ":"))


def _named(flag: str, specification: Mapping[str, Any]) -> Iterator[str]:
    for name, value in specification.items():
        bare = isinstance(value, Mapping) and list(value) == ["name"]
        yield f"--{flag}" if name == "name" else f"--{flag}-{name.replace('_', '-')}"
        yield _text(value["name"] if bare else value)


def _scenario_flags(scenario: Scenario, given: Collection[str]) -> Iterator[str]:
    usual_occupancy = make_occupancy(problem_default(scenario.problem, "occupancy")).describe()
    for name, value in scenario.describe().items():
        flag = name.replace("_", "-")
        # The window and a reward function change nothing that the radios do.
        left_out = name == "render_mode" or (name == "reward" and callable(scenario.reward))
        if name not in given or left_out or value in ([], usual_occupancy):
            continue
        if name == "occupancy":
            yield from _named(name, {key: v for key, v in value.items() if v is not None})
        elif name == "presence":
            yield from ("--presence", ",".join(":".join(map(str, stay)) for stay in value))
        elif name in ("features", "p") and len(value) > 1:
            yield from (f"--{name}", ",".join(map(str, value)))
        elif isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        else:
            yield f"-{flag}" if name in ("K", "N", "J") else f"--{flag}"
            yield _text(value[0] if name == "features" else value)
