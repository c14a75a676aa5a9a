"""`crn list`."""

import dataclasses
import inspect
import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

import click

from crn_env.evaluation.summary import FIRST_P_NOTE
from crn_env.game.problems import PROBLEMS
from crn_env.game.yardsticks import known_answer
from crn_env.policy.making import WITH_MODES, make_policy, policy_class
from crn_env.support import plugins
from crn_env.support.checks import one_of
from crn_env.support.errors import InputError

_OTHER_SECTIONS = {
    "Policies made of others": plugins.COMBINATIONS,
    "Occupancy": plugins.OCCUPANCY,
    "Propagation": plugins.RULES,
}


@click.command("list")
@click.argument("name", required=False)
def listing(name: str | None) -> None:
    """List the policies, problems and occupancy backends, or explain one NAME."""
    if name is not None:
        click.echo(_explained(name))
        return
    sections: dict[str, list[str]] = {"SU policies": [], "Jammers": []}
    sections["Problems"] = [_lines(name, _about(name), "") for name in PROBLEMS]
    for name in plugins.registered(plugins.POLICIES):
        try:
            policy = make_policy(name)
        except Exception as error:  # noqa: BLE001 - one broken plug-in must not hide the rest
            click.echo(f"Warning: {name} cannot be loaded: {error}", err=True)
            continue
        traits = policy.traits
        section = "Jammers" if traits.side == "jammer" else "SU policies"
        told = f" Told: {', '.join(traits.told)}." if traits.told else ""
        told += f" Uses: {', '.join(traits.uses)}." if traits.uses else ""
        sections[section].append(_entry(name, policy_class(name)[0], told, policy.parameters()))
    for title, group in _OTHER_SECTIONS.items():
        sections[title] = list(_entries(group))
    for title, entries in sections.items():
        click.echo("\n".join([click.style(title, bold=True), *entries, ""]))
    click.echo(FIRST_P_NOTE)
    click.echo("Every policy also takes --epoch. `crn list NAME` explains the parameters.")


def _explained(name: str) -> str:
    """A name such as "aloha" can be both a problem and a policy."""
    if name.endswith(WITH_MODES):
        return f"{_explained(name.removesuffix(WITH_MODES))}\n\n{_explained('with-modes')}"
    groups = [plugins.registered(group) for group in (plugins.POLICIES, *_OTHER_SECTIONS.values())]
    one_of("name", name, dict.fromkeys([*itertools.chain(*groups), *PROBLEMS]))
    texts = [inspect.getdoc(plugins.load(names[name])) or "" for names in groups if name in names]
    if name in groups[0] and _is_told_p(name):
        texts.append(FIRST_P_NOTE)
    if problem := PROBLEMS.get(name):
        usual = f"After {problem.source}. Its usual SU policies: {', '.join(problem.baselines)}."
        about = f"--problem {name}: {_about(name)} {usual}"
        texts.insert(0, textwrap.fill(about, 100, break_on_hyphens=False))
    return "\n\n".join(texts)


def _is_told_p(name: str) -> bool:
    try:
        return "p" in make_policy(name).traits.told
    except InputError:  # a plug-in that needs a parameter
        return False


def _about(name: str) -> str:
    problem, answer = PROBLEMS[name], known_answer(problem=name)
    sizes = ", ".join(f"{size}={value}" for size, value in zip("KNJ", problem.sizes, strict=True))
    best = "" if answer is None else f" The known answer, in successes a slot, is {answer:.4g}."
    if (reward := known_answer(problem=name, measure="reward")) is not None:
        best += f" In reward it is {reward:.4g}."
    return f"{problem.summary} {sizes}.{best}"


def _entries(group: str) -> Iterator[str]:
    for name, reference in plugins.registered(group).items():
        try:
            cls = plugins.load(reference)
        except ImportError as error:
            click.echo(f"Warning: {name} cannot be loaded: {error}", err=True)
            continue
        defaults = {field.name: field.default for field in dataclasses.fields(cls)}
        yield _entry(name, cls, "", {key: defaults[key] for key in cls.parameter_names()})


def _entry(name: str, cls: type, told: str, parameters: dict[str, Any]) -> str:
    summary = (inspect.getdoc(cls) or "").partition("\n")[0]
    unset = (None, (), dataclasses.MISSING)
    flags = [
        f"--{key}" + ("" if value in unset else f"={str(value).strip('()').replace(' ', '')}")
        for key, value in parameters.items()
        if key != "epoch"
    ]
    return _lines(name, summary + told, " ".join(flags))


def _lines(name: str, text: str, flags: str) -> str:
    wrapper = textwrap.TextWrapper(100, " " * 26, " " * 26, break_on_hyphens=False)
    return f"  {name:<23} " + "\n".join([*wrapper.wrap(text), *wrapper.wrap(flags)]).lstrip()
