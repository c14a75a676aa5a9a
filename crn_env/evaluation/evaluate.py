"""`evaluate`: many runs of one match."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np

from crn_env.evaluation.match import Match, Progress, Reported, make_match
from crn_env.evaluation.result import Result
from crn_env.game.problems import usual_su
from crn_env.game.scenario import SCENARIO_ARGUMENTS, ScenarioArguments
from crn_env.game.seeds import checked_seed
from crn_env.identity.parcels import Parcel, packed
from crn_env.policy.compiling import DifferenceWarning, retreats_noted, uncompiled, warn_once
from crn_env.policy.making import make_policy
from crn_env.policy.pairing import warn_of_short_horizon
from crn_env.support import checks
from crn_env.support.arrays import FloatArray
from crn_env.support.errors import InputError
from crn_env.support.processes import in_processes

_OWN_ARGUMENTS = ("su", "jammer", "runs", "seed", "workers", "progress")


def evaluate(
    su: Any = None,
    jammer: Any = None,
    *,
    runs: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    progress: Progress | None = None,
    **scenario: Unpack[ScenarioArguments],
) -> Result:
    """Play SUs against jammers for many runs, and return what was measured in each.

    After Ctrl-C or any error during play, the exception's `partial_result` holds the runs so far,
    or None. On a live radio, Ctrl-C or the radio's fault keeps the unfinished run too.

    Args:
        su, jammer: anything that `make_policy` takes. The defaults are `cdj`, or the problem's
            first baseline, and the usual opponent of those SUs.
        runs: independent episodes: 50 by default, or 1 on a live radio.
        seed: two policies under one seed face the same primary users. None draws one.
        workers: processes to spread the runs over. The numbers do not depend on it.
        progress: called with the number of slots played since its last call, over all runs.
        scenario: as for `parallel_env`. `coordinated` defaults to what the jammer is.
    """
    su = usual_su(scenario.get("problem")) if su is None else su
    _check_names(scenario, [source for source in (su, jammer) if source is not None])
    match = make_match(su, jammer, **scenario)
    numbers, seed = run_numbers(match, runs), checked_seed(seed)
    workers = checked_workers(match, workers)
    warn_of_short_horizon(match.scenario, match.policies)
    return play_runs(match, seed, numbers, workers, progress)


def _check_names(scenario: Mapping[str, Any], policies: list[Any]) -> None:
    for name in scenario.keys() - {*SCENARIO_ARGUMENTS}:
        if any(name in make_policy(source).parameters() for source in policies):
            raise InputError(
                f"{name} is a policy's parameter. Pass crn_env.make_policy(policy, {name}=...) "
                "as su or jammer."
            )
        checks.one_of("argument", name, [*SCENARIO_ARGUMENTS, *_OWN_ARGUMENTS])


def run_numbers(match: Match, runs: int | None) -> range:
    if runs is None:
        runs = 1 if match.scenario.occupancy.live else 50
    return range(checks.whole("runs", runs, 1, checks.MAX_RUNS))


def checked_workers(match: Match, workers: int) -> int:
    workers = checks.whole("workers", workers, 1, 1024)
    if workers > 1 and match.scenario.occupancy.live:
        raise InputError("A live radio serves one run at a time. Use one worker.")
    return workers


def play_runs(
    match: Match, seed: int, runs: range, workers: int, progress: Progress | None
) -> Result:
    gathered = _Gathered(runs)
    try:
        if workers > 1 and (
            parcel := packed(match, f"{match.su.name} against {match.jammer.name}")
        ):
            batches, reported = match.batches(runs, at_least=workers), Reported(progress)
            for all_plain in (False, True):
                play = functools.partial(_play, parcel, seed, all_plain)
                with in_processes(play, batches, workers) as results:
                    if _gather(results, gathered, reported):
                        break
                gathered = _Gathered(runs)
                reported.start_again()
        else:
            for part in match.results(seed, runs, progress):
                gathered.add(part)
    except BaseException as error:
        vars(error)["partial_result"] = gathered.result() if gathered.parts else None
        raise
    return gathered.result()


class _Gathered:
    """Batches as they finish. Curves go straight to their place, so that none is held twice."""

    def __init__(self, runs: range) -> None:
        self.parts: list[Result] = []
        self._runs = runs
        self._curves: dict[str, FloatArray] = {}

    def add(self, part: Result) -> None:
        for name, values in part.curves.items():
            if name not in self._curves:
                self._curves[name] = np.empty((len(self._runs), values.shape[1]))
            self._curves[name][part.runs - self._runs.start] = values
        self.parts.append(dataclasses.replace(part, curves={}))

    def result(self) -> Result:
        joined = in_run_order(self.parts)
        rows = np.s_[:] if joined.runs.size == len(self._runs) else joined.runs - self._runs.start
        return dataclasses.replace(joined, curves={n: c[rows] for n, c in self._curves.items()})


def in_run_order(parts: Iterable[Result]) -> Result:
    """Join batches of runs that finished in any order."""
    return Result.concatenate(sorted(parts, key=lambda part: part.runs[0]))


def _gather(
    results: Iterable[tuple[Result, list[Warning]]], gathered: _Gathered, progress: Progress
) -> bool:
    """False if a worker has found a translation wrong, which the others may have trusted."""
    shown: set[str] = set()
    for part, noted in results:
        warn_once(noted, shown)
        if any(isinstance(warning, DifferenceWarning) for warning in noted):
            return False
        gathered.add(part)
        progress(int(part.slots.sum()))
    return True


def _play(
    parcel: Parcel[Match], seed: int, all_plain: bool, runs: range
) -> tuple[Result, list[Warning]]:
    with retreats_noted() as noted, uncompiled() if all_plain else contextlib.nullcontext():
        return parcel.open().play(seed, runs), noted
