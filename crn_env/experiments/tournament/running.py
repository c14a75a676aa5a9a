"""Playing a tournament, or the suite, into a folder."""

from typing import Any, Unpack

from crn_env.experiments.reports.page import check_page
from crn_env.experiments.sweeps.document import listed
from crn_env.experiments.sweeps.running import Work
from crn_env.experiments.tournament.entrants import EVERY, ORIGINAL, Entrants, entrants
from crn_env.experiments.tournament.planning import plan_tournament
from crn_env.experiments.tournament.results import (
    Suite,
    Tournament,
    ranked_suite,
    ranked_tournament,
    write_standings,
)
from crn_env.game.scenario import ScenarioArguments, ScenarioOptions
from crn_env.support.files import PathLike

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
