"""Flags that several subcommands share: the scenario's arguments and the policies' parameters."""

import dataclasses
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from crn_env.evaluation.match import Match, make_match
from crn_env.game.arguments import Argument
from crn_env.game.problems import problem_named
from crn_env.game.rewards import REWARDS
from crn_env.game.rules.base import rule_class
from crn_env.game.scenario import (
    ARGUMENTS,
    SCENARIO_ARGUMENTS,
    SIDES,
    Side,
    make_scenario,
    problem_default,
)
from crn_env.occupancy.lookup import make_occupancy, occupancy_class
from crn_env.policy.base import Policy
from crn_env.policy.making import make_policy, parameter_names, usual_opponent
from crn_env.support.errors import InputError, unknown_name
from crn_env.support.parsing import parse_value as parse_value
from crn_env.support.user_code import load_reference

F = TypeVar("F", bound=Callable[..., Any])

TAKES_PARAMETERS = {"ignore_unknown_options": True, "allow_extra_args": True}
"""The `context_settings` of a command that passes `context.args` to `configure`."""

PARAMETERS_HELP = """Any parameter of a policy, of the occupancy or of the propagation rule is a
flag too, such as --T_C 3000 or --fading rayleigh; `crn list` shows them all. It goes to the first
of these that has it. To choose, write --su-NAME, --jammer-NAME or --occupancy-NAME."""

_OTHER_SPELLINGS = {"max_cycles": ["--max_cycles"]}

# These came after users' policies, so a policy's parameter of the same name keeps the flag.
# That is why a new argument goes last in `Scenario`.
_YIELDING = SCENARIO_ARGUMENTS[SCENARIO_ARGUMENTS.index("silence") :]


def split_names(values: Sequence[str]) -> list[str]:
    """The names from a flag that may be repeated and may hold commas."""
    return [name.strip() for value in values for name in value.split(",") if name.strip()]


def _parsed(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    return None if text is None else parse_value(text)


def _names(_context: click.Context, _option: click.Parameter, texts: Sequence[str]) -> Any:
    return split_names(texts) or None


def _stays(_context: click.Context, _option: click.Parameter, texts: Sequence[str]) -> Any:
    return [[parse_value(part) for part in stay.split(":")] for stay in split_names(texts)] or None


def _terms(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    """As `_parsed`, or from NAME=VALUE,NAME=VALUE."""
    if text is None or "=" not in text or text.startswith(("{", "[")):
        return _parsed(context, option, text)
    terms = (term.partition("=") for term in split_names([text]))
    return {name.strip(): parse_value(value.strip()) for name, _, value in terms}


def _reward(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None or text in REWARDS:
        return text
    value = _terms(context, option, text)
    return load_reference(text) if isinstance(value, str) and ":" in text else value


# None takes the text as typed. Any other argument is read as a number, a list, JSON or text.
_SYNTAX = {
    "problem": None,
    "occupancy": None,
    "reward": _reward,
    "reaction": _terms,
    "presence": _stays,
    "features": _names,
}


def _option_for(name: str, argument: Argument) -> Callable[[F], F]:
    flag, text, default = name.replace("_", "-"), argument.help, argument.default
    is_switch = isinstance(default, bool)
    # A problem or a subcommand may have another default for the rest.
    if "[default" not in text and isinstance(default, int | float):
        text += f"  [default: {('yes' if default else 'no') if is_switch else default}]"
    if is_switch:
        return click.option(f"--{flag}/--no-{flag}", default=None, help=text)
    flags = [*[f"-{name}"] * (len(name) == 1), f"--{flag}", *_OTHER_SPELLINGS.get(name, ())]
    callback = _SYNTAX.get(name, _parsed)
    repeats = callback in (_stays, _names)
    return click.option(
        *flags, name, metavar=argument.metavar, multiple=repeats, callback=callback, help=text
    )


def scenario_options(command: F) -> F:
    """Add a flag for each scenario argument. Those not given reach the command as None."""
    for name in reversed(dict.fromkeys(["problem", *ARGUMENTS])):
        if ARGUMENTS[name].help:
            command = _option_for(name, ARGUMENTS[name])(command)
    return command


def matches_from_flags(
    extra: Sequence[str], scenario: dict[str, Any], su: Sequence[str], jammer: Sequence[str]
) -> list[Match]:
    """Each SU against each jammer or, if none is named, against its usual opponent."""
    problem = scenario.get("problem")
    sus, named = split_names(su or problem_named(problem).baselines), split_names(jammer)
    if not sus:
        raise InputError("--su needs a policy, such as --su cdj. `crn list` shows them.")
    usual = [usual_opponent(source, problem) for source in sus]
    given, chosen = configure(extra, scenario, su=sus, jammer=named or usual)
    return [
        make_match(chosen["su"][source], chosen["jammer"][opponent], **given)
        for source, default in zip(sus, usual, strict=True)
        for opponent in named or [default]
    ]


def configure(
    extra: Sequence[str], scenario: dict[str, Any], **sources: Sequence[str]
) -> tuple[dict[str, Any], dict[Side, dict[str, Policy]]]:
    """Hand the undeclared flags to the policies named in `su=` and `jammer=` and the occupancy.

    Returns the scenario arguments that were given, and each side's policies by their source.
    """
    given = {name: value for name, value in scenario.items() if value is not None}
    occupancy = given.get("occupancy", problem_default(given.get("problem"), "occupancy"))
    backend, implied = occupancy_class(occupancy) if isinstance(occupancy, str) else (occupancy, {})
    takers = {
        side: {source: parameter_names(source) for source in sources.get(side, ())}
        for side in SIDES
    }
    rule = given.get("propagation", problem_default(given.get("problem"), "propagation"))
    groups: dict[str, dict[str, list[str]]] = {
        "su": takers["su"],
        "jammer": takers["jammer"],
        "occupancy": {"": [name for name in backend.parameter_names() if name not in implied]},
        "propagation": {"": rule_class(rule).parameter_names()},
    }
    settings: dict[tuple[str, str], dict[str, Any]] = {
        (group, source): {} for group, members in groups.items() for source in members
    }
    taken = {name for side in SIDES for names in takers[side].values() for name in names}
    yielded = [(f"--{name}", given.pop(name)) for name in _YIELDING if name in taken & {*given}]
    for flag, value in [*_flags(extra), *yielded]:
        for group, source, name in _takers_of(flag, groups):
            settings[group, source][name] = value
    given["occupancy"] = make_occupancy(occupancy, **settings["occupancy", ""])
    if changes := settings["propagation", ""]:
        given["propagation"] = _changed_rule(given, changes)
    return given, {
        side: {source: make_policy(source, **settings[side, source]) for source in takers[side]}
        for side in SIDES
    }


def _changed_rule(given: dict[str, Any], changes: dict[str, Any]) -> Any:
    from crn_env.experiments.sweeps.arguments import with_files_read  # slow to import

    changes = with_files_read(changes, Path())
    if "propagation" not in given:  # the problem's own, whose layout depends on N and J
        return dataclasses.replace(make_scenario(**given).propagation, **changes)
    rule = given["propagation"]
    return (rule if isinstance(rule, dict) else {"name": rule}) | changes


def _flags(words: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """`--name value`, `--name=value`, or `--name` alone for true."""
    rest = list(words)
    while rest:
        flag, equals, text = rest.pop(0).partition("=")
        if not flag.startswith("--"):
            raise InputError(f"Unexpected {flag!r}. Options look like --su cdj; see --help.")
        if not equals:
            text = rest.pop(0) if rest and not rest[0].startswith("--") else "true"
        yield flag, parse_value(text)


def _takers_of(flag: str, groups: dict[str, dict[str, list[str]]]) -> list[tuple[str, str, str]]:
    """Letter case counts, unless no parameter is spelt as the flag is."""
    for fold in (str, str.lower):
        for group, members in groups.items():
            takers = [
                (group, source, name)
                for source, names in members.items()
                for name in names
                for spelt in (f"--{name}", f"--{group}-{name}")
                if fold(flag.replace("_", "-")) == fold(spelt.replace("_", "-"))
            ]
            if fold is not str and len(takers) > len({source for _, source, _ in takers}):
                names = " or ".join(dict.fromkeys(f"--{name}" for *_, name in takers))
                raise InputError(f"{flag} could mean {names}. Write it as one of these.")
            if takers:
                return takers
    known = [f"--{name}" for members in groups.values() for ns in members.values() for name in ns]
    raise unknown_name("option", flag, dict.fromkeys([*_declared_flags(), *known]))


def _declared_flags() -> Collection[str]:
    options = click.get_current_context().command.params
    return [flag for option in options for flag in option.opts if "_" not in flag]
