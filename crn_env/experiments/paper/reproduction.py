"""Playing the paper's sweeps, and judging its claims by them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from crn_env.evaluation.match import Progress
from crn_env.experiments.paper.checks import CellAddress
from crn_env.experiments.paper.claims import CLAIMS
from crn_env.experiments.paper.retrial import Retrial, settle
from crn_env.experiments.paper.stage import Stage
from crn_env.experiments.paper.theorems import with_theorem_phases
from crn_env.experiments.paper.verdicts import Verdict, all_supported, write_verdicts
from crn_env.experiments.reports.page import check_page
from crn_env.experiments.sweeps.keys import Keys
from crn_env.experiments.sweeps.plan import SweepPlan, make_plan
from crn_env.support import checks
from crn_env.support.files import PathLike, writing

SWEEP_FOLDER = Path(__file__).parent / "sweeps"
SWEEPS = ("comparison", "vary-N", "vary-K", "vary-J", "usrp", *(f"supplement-{n}" for n in "12345"))
# Runs with the theorems' phases are tens of times as long, and vary far less.
_FEWER_THEOREM_RUNS = {"comparison": 5, "usrp": 2}

Tracker = Callable[[str, int], AbstractContextManager[Progress | None]]
"""Opens a progress bar for a stage, given its name and its slots."""


def reproduce(
    folder: PathLike,
    *,
    runs: int = 50,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    every_case: bool = True,
) -> list[Verdict]:
    """Play the paper's figures into `folder`, judge its claims, and write `report.html`.

    Args:
        folder: where the results go, in a sweep's folder for each figure.
        runs: for each cell, at least 2. Cells with the theorems' phases get fewer.
        seed, workers, scheduler: as for `run_sweep`.
        overwrite: replace the page and its figures. Finished cells are always reused.
        every_case: with the theorems' phases, play all the cases of a claim. If False, stop at the
            first that is not supported, as `crn reproduce` does. The verdicts are the same.
    """
    return play_paper(
        Path(folder),
        runs=runs,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        every_case=every_case,
        tracker=lambda *_: nullcontext(),
    )


def play_paper(
    folder: Path,
    *,
    runs: int,
    seed: int,
    workers: int | None,
    scheduler: Any,
    overwrite: bool,
    every_case: bool,
    tracker: Tracker,
) -> list[Verdict]:
    """`reproduce`, with progress bars."""
    runs = checks.whole("runs", runs, 2, checks.MAX_RUNS)
    check_page(folder, overwrite=overwrite)
    keys = Keys(SWEEP_FOLDER)
    plans = {n: make_plan(SWEEP_FOLDER / f"{n}.toml", keys, runs=runs, seed=seed) for n in SWEEPS}
    paper = Stage(plans, folder, "", workers, scheduler)
    with tracker("The paper's figures", paper.slots) as progress:
        paper.play(paper.cells, progress)
    _copy_sweep_files(folder)
    findings = [[case.finding(paper.load) for case in claim.cases] for claim in CLAIMS]

    retrials = {
        number: Retrial(CLAIMS[number], found, every_case=every_case)
        for number, found in enumerate(findings)
        if not all_supported(found)
    }
    places = [place for n in retrials for case in CLAIMS[n].cases for place in case.places]
    longer = Stage(
        _theorem_plans(plans, places, runs, keys), folder, "-theorem", workers, scheduler
    )
    with tracker("The theorems' phases", longer.slots) as progress:
        settle(list(retrials.values()), longer, progress)
    verdicts = [
        Verdict(claim.source, claim.text, found, retrials[n].findings if n in retrials else [])
        for n, (claim, found) in enumerate(zip(CLAIMS, findings, strict=True))
    ]
    write_verdicts(folder, verdicts, paper.sweeps(), longer.sweeps(), workers)
    return verdicts


def _theorem_plans(
    plans: Mapping[str, SweepPlan], places: Sequence[CellAddress], runs: int, keys: Keys
) -> dict[str, SweepPlan]:
    longer = {}
    for name, plan in plans.items():
        if wanted := [dict(place.coordinates) for place in places if place.sweep == name]:
            fewer = runs // _FEWER_THEOREM_RUNS.get(name, 10)
            longer[name] = with_theorem_phases(plan, wanted, max(fewer, 2), keys)
    return longer


def _copy_sweep_files(folder: Path) -> None:
    """For users to start their own from. One that they have edited stays."""
    for name in SWEEPS:
        if not (copy := folder / f"{name}.toml").exists():
            with writing(copy) as scratch:
                scratch.write_bytes((SWEEP_FOLDER / copy.name).read_bytes())
