"""Judging the paper's claims by its sweeps, and the failed ones again with the theorems' phases."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from crn_env.evaluation.match import Match, Progress, make_match
from crn_env.experiments.paper.checks import SUPPORTED, CellAddress, Finding
from crn_env.experiments.paper.claims import CLAIMS, Claim
from crn_env.experiments.paper.stage import Stage
from crn_env.experiments.paper.verdicts import Verdict, all_supported, write_verdicts
from crn_env.experiments.sweeps.plan import Keys, PlannedCell, SweepPlan, make_plan
from crn_env.policy.base import Policy
from crn_env.policy.making import make_policy
from crn_env.reporting.page import check_page
from crn_env.support import checks
from crn_env.support.files import PathLike, writing

_HORIZON = 1.25  # times the learning, so that the last sixth comes after it


def with_theorem_phases(
    plan: SweepPlan, wanted: Collection[Any], runs: int, keys: Keys
) -> SweepPlan:
    """The cells whose coordinates are `wanted`, played for longer."""
    cells = []
    for cell in plan.cells:
        if cell.coordinates in wanted:
            match = _lengthened(cell.match, _algorithm_beside(cell, plan))
            key, fingerprint = keys.of(match, plan.seed, runs)
            cells.append(PlannedCell(cell.coordinates, match, range(runs), key, fingerprint))
    return dataclasses.replace(plan, title=f"{plan.title} (theorems' phases)", cells=cells)


def _has_theorem(policy: Policy) -> bool:
    return "phases" in policy.parameter_names()


def _algorithm_beside(cell: PlannedCell, plan: SweepPlan) -> Policy:
    """The cell's own SU if it is one of the paper's, or else the one that it is compared with."""
    setting = cell.coordinates | {"su": None}
    beside = [other for other in plan.cells if other.coordinates | {"su": None} == setting]
    return next(other.match.su for other in [cell, *beside] if _has_theorem(other.match.su))


def _lengthened(match: Match, algorithm: Policy) -> Match:
    """A baseline that learnt for as long as the algorithm still does. Others stay as they are."""
    K, su = match.scenario.K, match.su
    patient = make_policy(algorithm.name, phases="theorem")
    ends = patient.phase_ends(K)
    if _has_theorem(su):
        su = patient
    elif su.phase_ends(K).get("CR") == algorithm.phase_ends(K)["CR"]:
        su = make_policy(su, T_C=ends["CR"])
    horizon = round(_HORIZON * max(ends.values()))
    return make_match(su, match.jammer.name, **match.scenario.arguments() | {"max_cycles": horizon})


class Retrial:
    """One claim, judged a case at a time. `first` is what was found with the paper's phases.

    One case that is not supported settles the verdict, so the rest are played only for
    `every_case`. Such a case is likeliest among those that failed at first, so they go first.
    """

    def __init__(self, claim: Claim, first: Sequence[Finding], *, every_case: bool) -> None:
        self._cases, self._every_case = claim.cases, every_case
        self._waiting = sorted(range(len(first)), key=lambda case: first[case].outcome == SUPPORTED)
        self._found: dict[int, Finding] = {}

    @property
    def findings(self) -> list[Finding]:
        return [self._found[case] for case in sorted(self._found)]

    def advance(self, stage: Stage) -> list[CellAddress]:
        """Judge as far as the finished cells allow. Returns those that are needed next."""
        while self._waiting:
            needed = self._waiting if self._every_case else self._waiting[:1]
            if lacking := stage.lacking(p for case in needed for p in self._cases[case].places):
                return lacking
            case = self._waiting.pop(0)
            self._found[case] = self._cases[case].finding(stage.load)
            if self._found[case].outcome != SUPPORTED and not self._every_case:
                self._waiting.clear()
        return []


def settle(retrials: Sequence[Retrial], stage: Stage, progress: Progress | None) -> None:
    """Play in rounds, each with the cells that all the claims need next, to keep workers busy."""
    while needed := [place for retrial in retrials for place in retrial.advance(stage)]:
        stage.play(needed, progress)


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
