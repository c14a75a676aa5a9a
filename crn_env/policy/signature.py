"""What a user's class asks for, by the names of its methods' arguments."""

import inspect
import warnings
from typing import Any

from crn_env.game.inputs import INPUTS
from crn_env.policy.briefing import FACTS
from crn_env.support.errors import InputError

DECLARED = (*FACTS, "index")
"""What `__init__` can be told that a real radio would not know."""
SUPPLIED = ("K", "rng", "radios", "silence", "distinguishable", "modes", *DECLARED)
NAMEABLE = (*INPUTS, "clock")
"""What `act` and `act_team` can name after their first argument."""

# Released classes may have parameters of these names, so one with a default stays a parameter.
_ONLY_WITHOUT_DEFAULT = ("radios", "silence", "distinguishable", "correlation", "modes")
_FIRST_NAMEABLE = ("spectrum", "busy", "clock")
_NO_DEFAULT = inspect.Parameter.empty


def plays_as_team(cls: type) -> bool:
    return callable(getattr(cls, "act_team", None))


def supplied_arguments(cls: type) -> list[str]:
    """The arguments of `__init__` that are filled in."""
    return [
        name
        for name, default in _defaults(inspect.signature(cls)).items()
        if name in SUPPLIED and (default is _NO_DEFAULT or name not in _ONLY_WITHOUT_DEFAULT)
    ]


def own_parameters(cls: type) -> dict[str, Any]:
    """The arguments of `__init__` that are the user's to set, with their defaults."""
    supplied, defaults = supplied_arguments(cls), _defaults(inspect.signature(cls))
    return {name: default for name, default in defaults.items() if name not in supplied}


def named_inputs(cls: type, label: str) -> tuple[str, ...]:
    """Those of `NAMEABLE` that its `act` or `act_team` takes. `label` names the class in errors."""
    rest = _further_arguments(cls, label)
    unset = [name for name, default in rest.items() if default is _NO_DEFAULT or default is None]
    return tuple(name for name in NAMEABLE if name in unset)


def warn_of_hidden_inputs(cls: type, label: str) -> None:
    """An argument with a default is left alone, though its name says that an input may be meant."""
    for name in _further_arguments(cls, label).keys() - named_inputs(cls, label):
        if name in NAMEABLE and name not in _FIRST_NAMEABLE:
            warnings.warn(
                f"{label} is not given the input {name}, since its argument of that name has a "
                "default. To get the input, remove the default or make it None. Otherwise rename "
                "the argument.",
                stacklevel=1,
            )


def _further_arguments(cls: type, label: str) -> dict[str, Any]:
    method = "act_team" if plays_as_team(cls) else "act"
    try:
        signature = inspect.signature(getattr(cls, method))
        given = signature.bind_partial("self", "outcome").arguments
    except (AttributeError, TypeError):
        raise InputError(
            f"{label} needs a method act(self, outcome) that returns a channel, or "
            "act_team(self, outcomes) that returns one for each radio."
        ) from None
    rest = {name: default for name, default in _defaults(signature).items() if name not in given}
    for name, default in rest.items():
        if default is _NO_DEFAULT and name not in NAMEABLE:
            raise InputError(
                f"{method} of {label} takes {name}, which nothing fills in. After the outcome, it "
                f"can name {', '.join(NAMEABLE)}."
            )
    return rest


def _defaults(signature: inspect.Signature) -> dict[str, Any]:
    return {
        name: argument.default
        for name, argument in signature.parameters.items()
        if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    }
