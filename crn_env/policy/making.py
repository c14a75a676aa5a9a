"""From what a user typed to a policy."""

import dataclasses
import inspect
import os
from typing import Any

from crn_env.game.problems import problem_named
from crn_env.policy.base import Policy
from crn_env.policy.plain import PlainPolicy
from crn_env.policy.signature import own_parameters
from crn_env.policy.traits import Traits
from crn_env.support import plugins
from crn_env.support.errors import InputError, unknown_name
from crn_env.support.specifications import source_and_parameters
from crn_env.support.user_code import load_reference

WITH_MODES = "+modes"


def make_policy(source: Any, /, **parameters: Any) -> Policy:
    """Find a policy, and set its parameters. The result plays wherever a policy is asked for.

    For example, `make_policy("cdj", T_C=5000)` or `make_policy("mine.py:Mine", patience=9)`.

    Args:
        source: a name from `crn list`, a policy, your own class, or the path of a trained model.
            "module:Name" or "file.py:Name" names a class or a policy that is defined there. A
            dictionary holds any of these as its "name", beside parameters. With "+modes" after it,
            a name stands for `WithModes` of that policy, which still gets the parameters.
        parameters: the policy's own, such as `T_C`. Every policy also takes `epoch`, a number of
            slots after which it forgets everything and starts again.
    """
    source, parameters = source_and_parameters(source, **parameters)
    if (inner := _without_modes(source)) is not source:
        return make_policy("with-modes", policy=make_policy(inner, **parameters))
    found, implied = _looked_up(source)
    if isinstance(found, PlainPolicy):
        settings = {"epoch": found.epoch, **found.settings, **parameters}
        return _plain_policy(found.cls, found.reference, settings)
    if isinstance(found, Policy):
        return dataclasses.replace(found, **parameters) if parameters else found
    if issubclass(found, Policy):
        return found.made(f"The policy {source!r}", implied | parameters)
    reference = source if isinstance(source, str) else f"{found.__module__}:{found.__qualname__}"
    return _plain_policy(found, reference, parameters)


def policy_class(source: Any) -> tuple[type, dict[str, Any]]:
    """The class behind anything that names a policy, and the parameters that a path implies."""
    found, implied = _looked_up(_without_modes(source))
    if isinstance(found, PlainPolicy):
        return found.cls, {}
    return (type(found) if isinstance(found, Policy) else found), implied


def parameter_names(source: Any) -> list[str]:
    """The parameters that `make_policy(source, ...)` takes."""
    cls, implied = policy_class(source)
    names = cls.parameter_names() if issubclass(cls, Policy) else ["epoch", *own_parameters(cls)]
    return [name for name in names if name not in implied]


def usual_opponent(su: Any, problem: object = None) -> str:
    """The jammer that an SU meets when none is named, known before its parameters are."""
    own = Traits().as_declared_by(policy_class(su)[0]).opponent
    return problem_named(problem).opponent or own


def _without_modes(source: Any) -> Any:
    is_wrapped = isinstance(source, str) and source.lower().endswith(WITH_MODES)
    return source[: -len(WITH_MODES)] if is_wrapped else source


def _looked_up(source: Any) -> tuple[type | Policy, dict[str, Any]]:
    if inspect.isclass(source) or isinstance(source, Policy):
        return source, {}
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A policy must be a name, a class or a path, not {_described(source)}")
    text = os.fspath(source)
    names = plugins.registered(plugins.POLICIES) | plugins.registered(plugins.COMBINATIONS)
    if text.lower() in names:
        return plugins.load(names[text.lower()]), {}
    if reader := plugins.for_file(plugins.POLICY_FILES, text):
        return reader, {"path": text}
    if text.endswith(".py"):
        raise InputError(f"Name the class too, as in {text}:MyPolicy.")
    if not text.rpartition(":")[0]:
        models = [f"{text}.{suffix}" for suffix in plugins.registered(plugins.POLICY_FILES)]
        raise unknown_name("policy", text, [*names, *filter(os.path.isfile, models)])
    found = load_reference(text)
    if not (inspect.isclass(found) or isinstance(found, Policy)):
        raise InputError(f"{text} is not a class or a policy, but {_described(found)}")
    return found, {}


def _described(source: Any) -> str:
    """Something that is no policy, with the way to make one of it."""
    if hasattr(source, "act") or hasattr(source, "act_team"):
        return f"{source!r}. Pass its class: each radio needs an instance."
    if callable(source) or hasattr(source, "predict"):
        return f"a {type(source).__name__}. Wrap a network in crn_env.ObservationPolicy."
    return f"{source!r}."


def _plain_policy(cls: type, reference: str, parameters: dict[str, Any]) -> PlainPolicy:
    settings = dict(parameters)
    epoch = settings.pop("epoch", None)
    return PlainPolicy(cls=cls, reference=reference, settings=settings, epoch=epoch)
