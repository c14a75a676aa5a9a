"""Whether a yardstick holds. It does only where all that it assumes is known to be so.

Everything here is a whitelist. A scenario argument, a slot rule, a backend or a jammer that is new
to this file voids the yardsticks until it is listed, or declares what they assume. An input tells
only of past slots, so it voids just the answer that rests on what one sensed channel reveals.
The rules read a scenario as a result describes it, so that they serve stored results too.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from crn_env.game.inputs import INPUTS
from crn_env.game.reaction import Reaction
from crn_env.game.scenario import DEFAULTS, Scenario
from crn_env.occupancy.switching import Switching
from crn_env.support.configured import plain
from crn_env.support.declarations import declares, is_unchanged

# What can be declared. A backend declares at most one of the first three.
INDEPENDENT, CHAINS, SWITCHING = "independent slots", "two-state chains", "switching subsets"
CHANGING, PREDICTABLE = "changing rates", "predictable jammer"
# The known answer is that of a game against the best jammers, played for one of these.
SOLVED, SOLVED_IN_REWARD = "solved for successes", "solved for reward"

# The caveats. Each can follow a yardstick's name.
IF_INDEPENDENT = "if slots were independent"
IF_AS_THE_PAPER = "if the paper's assumptions held"
IF_AS_THE_PROBLEM = "if the primary users were as the problem assumes"
IF_PREDICTABLE = "if the jammer were predictable"
IF_ONE_CHANNEL = "if the SU sensed only one channel"

# No value of these changes what SUs can make, or else each yardstick is worked out from them.
_ALLOWED_FOR = (
    *("K", "N", "J", "p", "coordinated", "occupancy", "miss", "silence", "features"),
    *("max_cycles", "distinguishable", "feedback", "shuffle", "reward", "render_mode", "problem"),
    *("level_db", "detector_samples"),
)
# The paper's yardsticks can be worked out with these, though they then only serve to compare.
_BEARABLE = {"presence", "false_alarm"}


def departures(scenario: Mapping[str, Any]) -> set[str]:
    """The arguments that take a game beyond the paper's model, and "crowding" if N exceeds K.

    `scenario` holds the arguments, either checked or as they are described.
    """
    found = changed_arguments(scenario, _ALLOWED_FOR)
    if "reaction" in found and plain(scenario["reaction"]) == Reaction().describe():
        found.remove("reaction")  # it does just the harm of a jammer that transmits unasked
    return found | {"crowding"} if scenario["N"] > scenario["K"] else found


def changed_arguments(scenario: Mapping[str, Any], apart_from: Collection[str]) -> set[str]:
    """The names of those that are not at their defaults."""
    others = [name for name in scenario if name not in apart_from]
    return {name for name in others if not _is_default(scenario[name], DEFAULTS.get(name))}


def _is_default(value: Any, default: Any) -> bool:
    """A rule counts by its name, so a subclass of the paper's rule is another rule."""
    value = (
        value.get("name", value) if isinstance(value, Mapping) else getattr(value, "name", value)
    )
    return bool((tuple(value) if isinstance(value, list) else value) == default)


def has_the_papers_rule(scenario: Mapping[str, Any]) -> bool:
    """Whether the paper's three yardsticks can be worked out at all, once `p` is known."""
    return departures(scenario) <= _BEARABLE


def what_departs(scenario: Mapping[str, Any]) -> str:
    """Why not `has_the_papers_rule`, in words."""
    names = sorted(departures(scenario) - _BEARABLE)
    return " and ".join("N above K" if name == "crowding" else f"its {name}" for name in names)


def caveat(
    scenario: Mapping[str, Any], declared: Collection[str], uses: Collection[str], *, answered: bool
) -> str:
    """What the yardsticks assume that is not known to be so, or "" if they hold.

    They are the known answer if the scenario is `answered`, and otherwise the paper's three.
    `uses` is what the SUs use beyond their own outcomes.
    """
    if not answered:
        if departures(scenario) or CHANGING in declared:
            return IF_AS_THE_PAPER
        return "" if INDEPENDENT in declared else IF_INDEPENDENT
    if not {INDEPENDENT, CHAINS, SWITCHING} & {*declared}:
        return IF_AS_THE_PROBLEM
    if scenario["J"] and not {PREDICTABLE, SOLVED, SOLVED_IN_REWARD} & {*declared}:
        return IF_PREDICTABLE
    return (
        IF_ONE_CHANNEL
        if CHAINS in declared and unallowed_inputs(uses, scenario["features"])
        else ""
    )


def unallowed_inputs(uses: Collection[str], features: Collection[str]) -> tuple[str, ...]:
    """The inputs that SUs use, as reports show them, though the scenario's features lack them."""
    shown = {each.shown_as for each in INPUTS.values() if not each.is_own}
    return tuple(use for use in uses if use in shown and use not in features)


def declared_by(scenario: Scenario, predictable: bool) -> list[str]:
    """What the scenario's backend declares, and whether its jammers are `predictable`."""
    backend, declared = scenario.occupancy, []
    if isinstance(backend, Switching):
        declared += [SWITCHING] * is_unchanged(type(backend), Switching)
    elif declares(type(backend), "correlations"):
        found = backend.correlations(scenario.K)
        declared += [] if found is None else [CHAINS if any(found) else INDEPENDENT]
    return declared + [CHANGING] * bool(backend.rate_changes()) + [PREDICTABLE] * predictable


def implied_by_names(scenario: Mapping[str, Any], jammer: str) -> list[str]:
    """For a stored result that lacks the declarations: those that the built-ins make."""
    backend = scenario["occupancy"]
    chains = CHAINS if np.any(backend.get("correlation", 0)) else INDEPENDENT
    known = {"bernoulli": [INDEPENDENT], "markov": [chains], "switching": [SWITCHING]}
    declared = known.get(backend["name"], []) + [CHANGING] * bool(backend.get("changes"))
    return declared + [PREDICTABLE] * (jammer in ("comb", "sweep", "static"))
