"""Jobs: some runs of one cell, played alike in this process, in workers or on a Dask cluster."""

import dataclasses
import logging
import traceback
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from typing import Any, NamedTuple

from crn_env.evaluation.evaluate import checked_workers
from crn_env.evaluation.match import Match, Progress
from crn_env.evaluation.result import Result
from crn_env.experiments.sweeps.opening import Notes, Opening, opening_of
from crn_env.experiments.sweeps.plan import PlannedCell
from crn_env.identity import Fingerprint, contents_of, differing_packages
from crn_env.identity.parcels import Parcel, packed
from crn_env.occupancy.base import Occupancy
from crn_env.policy.compiling import retreats_noted
from crn_env.support.errors import CrnError, InputError, require_extra
from crn_env.support.processes import WorkerDiedError, core_count, in_processes

_JOBS_A_WORKER = 4  # so that none stands idle for long at the end
_SLOTS_A_JOB = 5_000_000


class Assignment(NamedTuple):
    """A match, and its fingerprint from when it was planned."""

    match: Match
    planned: Fingerprint


class Job(NamedTuple):
    key: str
    inputs: Assignment | Parcel[Assignment]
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
        inputs: Assignment | Parcel[Assignment] = Assignment(match, planned)
        if unsent is not None:
            name = f"{match.su.name} against {match.jammer.name}"
            if not (parcel := packed(Assignment(match, planned), name, found)):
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


_CONNECT_SECONDS = 10
_WORKERS_TO_COME = 16  # a cluster's queue may not have started any yet
_RESUME = "The finished cells are safe: run the command again to resume."

Outcomes = Generator[Played, None, None]


def worker_count(cells: Sequence[PlannedCell], workers: int | None, scheduler: Any) -> int:
    """The local processes to use: every core by default, or one for a live radio."""
    live = [cell for cell in cells if cell.match.scenario.occupancy.live]
    if scheduler is not None and workers is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    if scheduler is not None and live:
        raise InputError("A live radio serves one run at a time. Sweep it without a scheduler.")
    if workers is None:
        return 1 if live else core_count()
    return checked_workers((live or cells)[0].match, workers)


def play_here(cells: Sequence[PlannedCell], seed: int, progress: Progress) -> Outcomes:
    for job in make_jobs(cells, seed, 1):
        yield play_job(job, progress)


def play_in_processes(
    cells: Sequence[PlannedCell], seed: int, workers: int, unsent: list[PlannedCell]
) -> Outcomes:
    """The cells that cannot be sent are put in `unsent`, here and on a cluster."""
    try:
        with in_processes(play_job, make_jobs(cells, seed, workers, unsent), workers) as outcomes:
            yield from outcomes
    except WorkerDiedError as error:
        raise CrnError(f"{error} {_RESUME}") from error


def play_on_cluster(
    cells: Sequence[PlannedCell], seed: int, scheduler: Any, unsent: list[PlannedCell]
) -> Outcomes:
    """Dask plays a lost worker's jobs again on another."""
    distributed = require_extra("distributed", "cluster")
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(client, distributed.Client):
            # Dask logs a traceback for each fault that is reported below in a line.
            logger = logging.getLogger("distributed.client")
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
            client = stack.enter_context(_connect(distributed, scheduler))
        if not (threads := sum(client.nthreads().values())):
            warnings.warn("The cluster has no workers yet. Waiting for them.", stacklevel=2)
        jobs = make_jobs(cells, seed, max(threads, _WORKERS_TO_COME), unsent)
        # Dask frees a result once nothing refers to its future, so only `waiting` may.
        waiting = distributed.as_completed(loop=client.loop)
        stack.callback(waiting.clear)
        keys = {}
        for number, job in enumerate(jobs):
            future = client.submit(play_job, job, pure=False, priority=-number)
            keys[future.key] = job.key
            waiting.add(future)
        try:
            for future in waiting:
                key = keys[future.key]
                try:
                    yield future.result()
                except distributed.KilledWorker:
                    yield Played(key, "It killed several workers, perhaps for want of memory.")
                except (ImportError, AttributeError, TypeError) as error:  # it could not begin
                    yield Played(key, f"A worker cannot run this version of crn-env: {error}.")
        except (CancelledError, OSError) as error:
            raise CrnError(f"The cluster's scheduler was lost. {_RESUME}") from error


def _connect(distributed: Any, address: Any) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: {error}. "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error
