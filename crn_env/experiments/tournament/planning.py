"""The matches of a tournament."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

from crn_env.experiments.suite import SUITE
from crn_env.experiments.sweeps.plan import PlannedCell, SweepPlan, make_plan
from crn_env.experiments.tournament.entrants import Entrants, able_to_play
from crn_env.game.scenario import Scenario, make_scenario
from crn_env.game.yardsticks import game_value
from crn_env.support.errors import InputError

_FIXED_BY_SUITE = ("K", "N", "J", "p")


def plan_tournament(
    sus: Entrants, jammers: Entrants, given: Mapping[str, Any], runs: int, seed: int, *, suite: bool
) -> SweepPlan:
    """The matches in the `given` scenario or, for the `suite`, in each of its own."""
    given = {name: value for name, value in given.items() if value is not None}
    if suite and (fixed := [name for name in _FIXED_BY_SUITE if name in given]):
        raise InputError(f"Each scenario of the suite has its own {fixed[0]}. Leave it out.")
    scenarios = {label: own | given for label, own in (SUITE if suite else {"": {}}).items()}
    checked = [make_scenario(**arguments) for arguments in scenarios.values()]
    for scenario in checked:
        _check_game(scenario)
    sides = {
        "su": able_to_play(sus, checked, "su"),
        "jammer": able_to_play(jammers, checked, "jammer"),
    }

    def planned(*, shuffle: bool) -> SweepPlan:
        tables = [
            {"shuffle": shuffle, **arguments, **({"label": label} if label else {})}
            for label, arguments in scenarios.items()
        ]
        return make_plan({"title": "Tournament", **sides, "scenario": tables}, runs=runs, seed=seed)

    # Channels come best first, so without a shuffle a liking for low numbers would pass for skill.
    plan = planned(shuffle=True)
    if not any(cell.match.scenario.shuffle and _told_ranking(cell) for cell in plan.cells):
        return plan
    if "shuffle" in given:
        told = min(name for cell in plan.cells for name in _told_ranking(cell))
        warnings.warn(f"{told} is told the ranking, which the shuffle makes false.", stacklevel=1)
        return plan
    pairs = zip(plan.cells, planned(shuffle=False).cells, strict=True)
    cells = [in_order if _told_ranking(cell) else cell for cell, in_order in pairs]
    return dataclasses.replace(plan, cells=cells)


def _told_ranking(cell: PlannedCell) -> list[str]:
    return [each.name for each in cell.match.policies.values() if "ranking" in each.traits.told]


def _check_game(scenario: Scenario) -> None:
    p, N, J = scenario.known_p("A tournament"), scenario.N, scenario.J
    if not J or game_value(p=p, N=min(N, scenario.K), J=J) < 1e-9:
        raise InputError(
            "A tournament needs jammers, and a game value above 0 to measure by. "
            "Choose a J from 1 to below the number of channels that are ever idle."
        )
