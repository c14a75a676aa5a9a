"""Fitting the two sides' policies to each other and to a scenario."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

from crn_env.game.premises import SOLVED, SOLVED_IN_REWARD, declared_by, unallowed_inputs
from crn_env.game.scenario import Scenario, Side, make_scenario
from crn_env.game.yardsticks import answer_to, reward_answer_to, solution_to
from crn_env.policy.base import Policy
from crn_env.policy.making import make_policy
from crn_env.support.errors import ShortHorizonWarning


def scenario_against(jammer: Policy, arguments: Mapping[str, Any]) -> Scenario:
    """The scenario, with `coordinated` as the jammer is unless it is given."""
    settings = dict(arguments)
    if settings.get("coordinated") is None:
        settings["coordinated"] = jammer.traits.coordinated is not False
    return make_scenario(**settings)


def match_policies(
    scenario: Scenario, su: Any, jammer: Any, radios: Mapping[Side, int] | None = None
) -> dict[Side, Policy]:
    """The policy of each side that is not None, checked against the scenario.

    `radios` says how many a policy is to play, where that is not its whole side.
    """
    sources: dict[Side, Any] = {"su": su, "jammer": jammer}
    chosen = {
        side: make_policy(source).fitted_to(scenario)
        for side, source in sources.items()
        if source is not None
    }
    if len(chosen) == 2:
        chosen["jammer"] = chosen["jammer"].facing(chosen["su"], scenario.K)
    for side, policy in chosen.items():
        if scenario.radios(side) or policy.traits.side not in (None, side):
            policy.check_part(scenario, side, (radios or {}).get(side, len(scenario.radios(side))))
    if "su" in chosen:
        _warn_if_it_outhears_the_answer(scenario, chosen["su"])
    return chosen


def declarations(scenario: Scenario, jammer: Policy | None) -> list[str]:
    """What the backend and the jammers' policy declare, on which the yardsticks rest."""
    declared = declared_by(scenario, bool(jammer and jammer.traits.predictable))
    if solution := solution_to(scenario):
        declared.append(SOLVED if solution.reward is None else SOLVED_IN_REWARD)
    return declared


def known_reward(scenario: Scenario, jammer: Policy | None) -> float | None:
    movement = jammer.traits.block_movement if jammer else ()
    is_cut_short = jammer and jammer.epoch and movement[:1] != (0,)
    return reward_answer_to(scenario, () if is_cut_short else movement)


def _warn_if_it_outhears_the_answer(scenario: Scenario, su: Policy) -> None:
    heard = unallowed_inputs(su.traits.uses, scenario.features)
    if heard and (answer := answer_to(scenario)) is not None:
        in_view = dataclasses.replace(scenario, features=scenario.features + heard)
        if answer_to(in_view) != answer:
            warnings.warn(
                f"{su.name} hears the whole band, so it can beat the known answer of {answer:.3f}, "
                f"which is for an SU that senses one channel. Add the feature {heard[0]} "
                f"(--features {heard[0]}) to the scenario, and the answer allows for that.",
                stacklevel=3,
            )


def warn_of_short_horizon(scenario: Scenario, policies: Mapping[Side, Policy]) -> None:
    for side, policy in policies.items():
        learning = max(policy.phase_ends(scenario.K).values(), default=0)
        limit = "epoch" if policy.epoch and policy.epoch < scenario.max_cycles else "max_cycles"
        slots = min(policy.epoch or scenario.max_cycles, scenario.max_cycles)
        if scenario.radios(side) and learning >= slots:
            warnings.warn(
                f"{policy.name} learns for {learning:,} slots, but {limit} is {slots:,}, so it "
                f"never acts on what it learns. Raise {limit}, or shorten its phases.",
                ShortHorizonWarning,
                stacklevel=3,
            )
            return
