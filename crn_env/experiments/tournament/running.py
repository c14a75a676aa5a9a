"""Planning a tournament, or the suite of fixed scenarios, and playing it into a folder."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any, Unpack

from crn_env.experiments.sweeps.document import listed
from crn_env.experiments.sweeps.plan import PlannedCell, SweepPlan, make_plan
from crn_env.experiments.sweeps.running import Work
from crn_env.experiments.tournament.entrants import (
    EVERY,
    ORIGINAL,
    Entrants,
    able_to_play,
    entrants,
)
from crn_env.experiments.tournament.results import (
    Suite,
    Tournament,
    ranked_suite,
    ranked_tournament,
    write_standings,
)
from crn_env.game.scenario import Scenario, ScenarioArguments, ScenarioOptions, make_scenario
from crn_env.game.yardsticks import game_value, solution_to
from crn_env.reporting.page import check_page
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike


def _even(K: int, least: float, most: float) -> list[float]:
    return [round(least + (most - least) * channel / (K - 1), 4) for channel in range(K)]


def _falling(K: int, best_idle: float, ratio: float) -> list[float]:
    """Each channel is idle `ratio` times as often as the one before."""
    return [round(1 - best_idle * ratio**channel, 4) for channel in range(K)]


def _scenario(N: int, J: int, p: list[float]) -> dict[str, Any]:
    return {"K": len(p), "N": N, "J": J, "p": p, "distinguishable": False}


SUITE: dict[str, dict[str, Any]] = {
    "lone": _scenario(1, 2, _even(8, 0.1, 0.8)),
    "sparse": _scenario(3, 1, _even(24, 0.1, 0.9)),
    "small": _scenario(2, 1, [0.1, 0.3, 0.5, 0.7, 0.9]),
    "paper": _scenario(8, 4, _even(16, 0.08, 0.98)),
    "flat": _scenario(6, 3, [0.3] * 12),
    "two-tier": _scenario(5, 2, _even(4, 0.05, 0.15) + _even(12, 0.6, 0.75)),
    "steep": _scenario(4, 2, _falling(12, 0.95, 0.8)),
    "busy": _scenario(4, 2, _even(10, 0.6, 0.9)),
    "wide": _scenario(14, 6, _even(32, 0.05, 0.85)),
    "crowded": _scenario(10, 2, _even(12, 0.1, 0.6)),
    "jammed": _scenario(4, 8, _even(16, 0.05, 0.65)),
    "crowded-jammed": _scenario(8, 5, _even(10, 0.1, 0.5)),
}
"""Each scenario's arguments, by label. Published scores rest on them, so they never change."""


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
    shuffled = (dataclasses.replace(each, shuffle=True) for each in checked)
    loses_value = any(map(solution_to, checked)) and not any(map(solution_to, shuffled))
    plan = planned(shuffle=not loses_value)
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


RUNS, SUITE_RUNS = 50, 10


def run_tournament(
    folder: PathLike,
    su: Any = ORIGINAL,
    jammer: Any = ORIGINAL,
    *,
    runs: int = RUNS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    **scenario: Unpack[ScenarioArguments],
) -> Tournament:
    """Play every SU policy against every jammer, and write `report.html`.

    Args:
        folder: where the results go. It is a sweep's folder, so a tournament resumes.
        su, jammer: policies, as a sweep lists them. "all" stands for each installed one that can
            play the scenario, which makes the hardest test. The default, "original", holds a fixed
            set of the built-in policies, so a script's worst cases stay the same as more are added.
        runs: how many to play in each match.
        seed, workers, scheduler: as for `run_sweep`.
        overwrite: replace the page and its figures. Finished cells are always reused.
        scenario: as for `parallel_env`, but the channels are shuffled unless `shuffle=False`. If
            it is not given, the matches of a policy that is told their `ranking` are not shuffled.
    """
    plan = plan_tournament(*_sides(su, jammer), scenario, runs, seed, suite=False)
    work = Work(plan, folder, workers, scheduler)
    check_page(work.folder, overwrite=overwrite)
    write_standings(tournament := ranked_tournament(work.play()))
    return tournament


def run_suite(
    folder: PathLike,
    su: Any = EVERY,
    jammer: Any = EVERY,
    *,
    runs: int = SUITE_RUNS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    **scenario: Unpack[ScenarioOptions],
) -> Suite:
    """Play a tournament in each scenario of `SUITE`, and write `report.html`.

    Args:
        folder, su, jammer, runs, seed, workers, scheduler, overwrite: as for `run_tournament`.
            A policy that cannot play one of the scenarios plays none.
        scenario: arguments for all the scenarios, such as `max_cycles` or `distinguishable=True`.
            Each has its own K, N, J and `p`.
    """
    plan = plan_tournament(*_sides(su, jammer), scenario, runs, seed, suite=True)
    work = Work(plan, folder, workers, scheduler)
    check_page(work.folder, overwrite=overwrite)
    write_standings(suite := ranked_suite(work.play()))
    return suite


def _sides(su: Any, jammer: Any) -> tuple[Entrants, Entrants]:
    return entrants("su", listed("su", su)), entrants("jammer", listed("jammer", jammer))
