"""Who enters a tournament: the policies that are named, and those that a line-up stands for."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from crn_env.experiments.sweeps.entries import policy_entry
from crn_env.game.scenario import Scenario, Side
from crn_env.policy.making import make_policy
from crn_env.support import plugins
from crn_env.support.errors import InputError

EVERY = "all"
"""The line-up of every installed policy."""

ORIGINAL = "original"
"""The same with only a fixed set of the built-in policies, so that worst cases stay put."""

_OUR_PACKAGES = ("policies.", "baselines.")
_FIRST_BUILT_INS = {
    *("cdj", "cnj", "cnj-star", "cuj", "minimax", "random", "oracle", "myopic", "musical-chairs"),
    *("rho-rand", "mega", "mctopm", "selfish-klucb", "selfish-thompson"),
    *("coordinated", "informed", "uncoordinated", "informed-uncoordinated"),
    *("uniform", "static", "sweep", "follower", "bandit", "predictor"),
}


class Entrants(NamedTuple):
    """One side's policies: those that a line-up stands for, and those given by name."""

    installed: Sequence[Any]
    named: Sequence[Any]


def entrants(side: Side, given: Sequence[Any]) -> Entrants:
    """Sort out what the user gave for one side."""
    line_ups = {item.lower() for item in given if _is_line_up(item)}
    named = [item for item in given if not _is_line_up(item)]
    installed = []
    for name, reference in plugins.registered(plugins.POLICIES).items() if line_ups else ():
        is_newer = reference.startswith(_OUR_PACKAGES) and name not in _FIRST_BUILT_INS
        if name in named or (is_newer and EVERY not in line_ups):
            continue
        try:
            if (make_policy(name).traits.side or "su") == side:
                installed.append(name)
        except (InputError, ImportError) as error:
            warnings.warn(f"{name} is left out: {error}", stacklevel=1)
    return Entrants(installed, named)


def able_to_play(entered: Entrants, scenarios: Sequence[Scenario], side: Side) -> list[Any]:
    """Those that can play all the scenarios. One that cannot should not stop the others."""
    able, refusals = [], []
    for number, entry in enumerate([*entered.installed, *entered.named]):
        policy = policy_entry(entry, Path.cwd()).build({})
        try:
            for scenario in scenarios:
                policy.fitted_to(scenario).check(scenario, side)
            able.append(entry)
        except InputError as error:
            if policy.traits.side not in (None, side):
                raise
            refusals.append((policy.name, error, number >= len(entered.installed)))
    if refusals and not able:
        raise refusals[-1][1]
    if passed_over := [name for name, _, was_named in refusals if not was_named]:
        warnings.warn(
            f"These cannot play here, and are left out: {', '.join(passed_over)}. "
            "Enter one by name to see why.",
            stacklevel=1,
        )
    for name, refusal, was_named in refusals:
        if was_named:
            warnings.warn(f"{name} is left out: {refusal}", stacklevel=1)
    return able


def _is_line_up(item: Any) -> bool:
    return isinstance(item, str) and item.lower() in (EVERY, ORIGINAL)
