"""A job: some runs of one cell, which give the same numbers wherever they are played."""

import dataclasses
import traceback
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from crn_env.evaluation.match import Match, Progress
from crn_env.evaluation.result import Result
from crn_env.experiments.sweeps.opening import Notes, Opening, opening_of
from crn_env.experiments.sweeps.plan import PlannedCell
from crn_env.occupancy.base import Occupancy
from crn_env.policy.compiling import retreats_noted
from crn_env.support.errors import CrnError
from crn_env.support.fingerprints import Fingerprint, contents_of, differing_packages
from crn_env.support.parcels import Parcel, packed

_JOBS_A_WORKER = 4  # so that none stands idle for long at the end
_SLOTS_A_JOB = 5_000_000


class Inputs(NamedTuple):
    """A match, and its fingerprint from when it was planned."""

    match: Match
    planned: Fingerprint


class Job(NamedTuple):
    key: str
    inputs: Inputs | Parcel[Inputs]
    seed: int
    runs: range
    opening: Opening | None


class Played(NamedTuple):
    """A job's result or else why it failed.

    With it come any reason to doubt that its key covers it, and its part of the cell's opening.
    """

    key: str
    result: Result | str
    doubt: str | None = None
    notes: Notes | None = None
    warnings: Sequence[Warning] = ()  # about compiling, which a worker cannot show


def make_jobs(
    cells: Sequence[PlannedCell], seed: int, workers: int, unsent: list[PlannedCell] | None = None
) -> Iterator[Job]:
    """With `unsent`, the jobs are packed for workers, and cells that cannot be are put there."""
    for cell in cells:
        match, runs, found, opening = cell.match, cell.runs, cell.fingerprint, opening_of(cell)
        # Policies travel whole, but a backend reads its files where it is played.
        backends = [pair for pair in found.readers if isinstance(pair[0], Occupancy)]
        planned = dataclasses.replace(found, readers=backends)
        inputs: Inputs | Parcel[Inputs] = Inputs(match, planned)
        if unsent is not None:
            name = f"{match.su.name} against {match.jammer.name}"
            if not (parcel := packed(Inputs(match, planned), name, found)):
                unsent.append(cell)
                continue
            inputs = parcel
        share = 1 if workers == 1 else -(-_JOBS_A_WORKER * workers // len(cells))
        pieces = max(share, cell.slots // _SLOTS_A_JOB)
        for batch in match.batches(runs, pieces):
            is_watched = opening and batch[0] in opening.runs
            yield Job(cell.key, inputs, seed, batch, opening if is_watched else None)


def play_job(job: Job, progress: Progress | None = None) -> Played:
    try:
        match, planned = job.inputs.open() if isinstance(job.inputs, Parcel) else job.inputs
        if any(backend.fingerprint() != was for backend, was in planned.readers):
            raise CrnError(
                "A file that it reads has changed since the sweep began, or a worker has another "
                "copy of it."
            )
        notes: Notes = {}
        watch = job.opening.watch(notes) if job.opening else None
        with retreats_noted() as warnings:
            result = match.play(job.seed, job.runs, progress, watch)
        return Played(job.key, result, _doubt(planned), notes, warnings)
    # A fault in one user's policy must not cost the other cells.
    except (Exception, SystemExit) as error:  # noqa: BLE001
        return Played(job.key, why_it_failed(error))


def _doubt(planned: Fingerprint) -> str | None:
    for path, was in planned.files.items():
        if contents_of(path) != was:
            return (
                f"{path} changed during the sweep, or a worker has another copy or none. Cells "
                "that name it may have read either version, and will be played again next time."
            )
    if changed := differing_packages(planned.packages):  # a module may be imported during play
        return f"{changed[0]} changed during the sweep. Its cells will be played again next time."
    return None


def why_it_failed(error: BaseException) -> str:
    if isinstance(error, CrnError):
        return str(error)
    return "".join(traceback.format_exception(error, limit=-3)).rstrip()
