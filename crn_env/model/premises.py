"""Whether a yardstick holds. It does only if the backend and the jammer declare what it assumes.

The rule reads a scenario as a result describes it, so that it serves stored results too.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from crn_env.model.scenario import Scenario
from crn_env.occupancy.switching import Switching

# What can be declared. A backend declares at most one of the first three.
INDEPENDENT, CHAINS, SWITCHING = "independent slots", "two-state chains", "switching subsets"
CHANGING, PREDICTABLE = "changing rates", "predictable jammer"

# The caveats. Each can follow a yardstick's name.
IF_INDEPENDENT = "if slots were independent"
IF_AS_THE_PAPER = "if the paper's assumptions held"
IF_AS_THE_PROBLEM = "if the primary users were as the problem assumes"
IF_PREDICTABLE = "if the jammer were predictable"
IF_ONE_CHANNEL = "if the SU sensed only one channel"


def caveat(
    scenario: Mapping[str, Any], declared: Collection[str], uses: Collection[str], *, answered: bool
) -> str:
    """What the yardsticks assume that is not known to be so, or "" if they hold.

    They are the known answer if the scenario is `answered`, and otherwise the paper's three.
    `uses` is what the SUs use beyond their own outcomes.
    """
    if not answered:
        changes = scenario["presence"] or CHANGING in declared
        if changes or scenario["false_alarm"] or not has_the_papers_rule(scenario):
            return IF_AS_THE_PAPER
        return "" if INDEPENDENT in declared else IF_INDEPENDENT
    if not {INDEPENDENT, CHAINS, SWITCHING} & {*declared}:
        return IF_AS_THE_PROBLEM
    if scenario["J"] and PREDICTABLE not in declared:
        return IF_PREDICTABLE
    hears_more = "spectrum" in uses and "spectrum" not in scenario["features"]
    return IF_ONE_CHANNEL if hears_more and CHAINS in declared else ""


def has_the_papers_rule(scenario: Mapping[str, Any]) -> bool:
    """Whether the paper's three yardsticks can be worked out at all, once `p` is known."""
    collides = scenario.get("propagation", {"name": "collision"})["name"] == "collision"
    return collides and not scenario.get("quality") and scenario["N"] <= scenario["K"]


def declared_by(scenario: Scenario, predictable: bool) -> list[str]:
    """What the scenario's backend declares, and whether its jammers are `predictable`."""
    backend, declared = scenario.occupancy, []
    if isinstance(backend, Switching):
        declared += [SWITCHING] * _is_unchanged(type(backend), Switching)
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


def declares(cls: type, name: str) -> bool:
    """A subclass with methods of its own may behave otherwise, so it has to declare it again."""
    return any(name in vars(owner) and _is_unchanged(cls, owner) for owner in cls.__mro__)


def _is_unchanged(cls: type, base: type) -> bool:
    added = (vars(each) for each in cls.__mro__[: cls.__mro__.index(base)])
    return not any(callable(v) and not n.startswith("__") for own in added for n, v in own.items())
