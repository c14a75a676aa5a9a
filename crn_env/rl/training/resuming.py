"""The arguments of a resumed run: those that are given, and else those that its model stores."""

import json
from collections.abc import Mapping
from typing import Any

from crn_env.game.problems import checked_problem
from crn_env.game.rewards import described_reward
from crn_env.game.scenario import problem_default
from crn_env.networks.policy import ObservationPolicy
from crn_env.policy.base import Policy
from crn_env.policy.combinations import all_within
from crn_env.rl.playing.references import named_code
from crn_env.rl.playing.trained import TrainedPolicy
from crn_env.support import plugins
from crn_env.support.configured import plain
from crn_env.support.errors import InputError
from crn_env.support.printing import shell_command


def storable(asked: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments as JSON values. What only Python can give again is named in angle brackets."""
    stored: dict[str, Any] = plain(asked)
    for name in ("against", "teammates"):
        if _holds_network(asked.get(name)):
            stored[name] = f"<{asked[name].name}>"
    if callable(asked.get("reward")):
        stored["reward"] = f"<{described_reward(asked['reward'])}>"
    return stored


def _holds_network(policy: object) -> bool:
    within = all_within(policy) if isinstance(policy, Policy) else ()
    return any(isinstance(each, ObservationPolicy) for each in within)


def with_stored(asked: dict[str, Any], resumed: TrainedPolicy) -> dict[str, Any]:
    """The arguments, with the model's as their defaults. Code that the model names is refused."""
    stored = _stored_arguments(resumed)
    for argument, code in code_to_name_again(resumed).items():
        if argument not in asked:
            mend = flags_for(argument, resumed) or f"{argument}=... to crn_env.rl.train."
            raise InputError(
                f"{resumed.name} was trained with {code} as {argument}. That is Python code, which "
                f"a model never runs by itself. If you trust it, pass {mend}"
            )
    tuned = {**stored.get("hyperparameters", {}), **asked.get("hyperparameters", {})}
    return stored | asked | {"hyperparameters": tuned}


def stored_sources(model: TrainedPolicy, problem: object) -> dict[str, Any]:
    """The occupancy and any SINR that it would resume with, under this problem or else its own."""
    stored = _stored_arguments(model)
    own = checked_problem(stored.get("problem"))
    problem = checked_problem(problem) or own
    sources = {}
    if "occupancy" not in code_to_name_again(model):
        sources["occupancy"] = stored.get("occupancy", problem_default(problem, "occupancy"))
    rule = model.model.card.scenario.get("propagation")
    keeps_rule = problem == own or "propagation" in stored
    if keeps_rule and isinstance(rule, dict) and rule.get("name") == "sinr":
        sources["propagation"] = rule
    return sources


def code_to_name_again(model: TrainedPolicy) -> dict[str, str]:
    """Each stored argument that names a Python file, module or class, with that name."""
    stored = _stored_arguments(model)
    found = {name: named_code(stored.get(name)) for name in ("against", "teammates", "reward")}
    # An occupancy's parameters are paths and addresses, while a policy's may be other policies.
    occupancy = stored.get("occupancy")
    source = occupancy.get("name") if isinstance(occupancy, Mapping) else occupancy
    found["occupancy"] = named_code(source, plugins.OCCUPANCY_FILES)
    return {name: code for name, code in found.items() if code}


def flags_for(argument: str, model: TrainedPolicy) -> str:
    """The flags that give a stored argument again, with its parameters, or "" if none can."""
    stored = _stored_arguments(model)[argument]
    if argument == "reward":
        return "--reward FILE.py:FUNCTION"
    parameters = dict(stored) if isinstance(stored, Mapping) else {"name": stored}
    name = parameters.pop("name", None)
    if argument == "teammates" or not isinstance(name, str) or '"<' in json.dumps(stored):
        return ""
    words = [f"--{argument}", name]
    for parameter, value in parameters.items():
        if value is not None:
            words += [f"--{parameter}", value if isinstance(value, str) else json.dumps(value)]
    return shell_command(words)


def _stored_arguments(model: TrainedPolicy) -> dict[str, Any]:
    training = model.model.card.training
    if training is None:
        raise InputError(f"{model.name} was not made by crn train, which cannot resume it.")
    return dict(training["asked"])
