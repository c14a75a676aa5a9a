"""Playing the cells that a folder lacks, and storing each as soon as it is whole."""

import dataclasses
import warnings
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from crn_env.evaluation.evaluate import in_run_order
from crn_env.evaluation.match import Progress
from crn_env.evaluation.result import Result
from crn_env.experiments.sweeps import store
from crn_env.experiments.sweeps.jobs import (
    Played,
    play_here,
    play_in_processes,
    play_on_cluster,
    why_it_failed,
    worker_count,
)
from crn_env.experiments.sweeps.opening import (
    Notes,
    Opening,
    digest_of,
    ends_as_stored,
    has_read_newer_than,
    opening_of,
    replayed,
    watching_files,
)
from crn_env.experiments.sweeps.plan import (
    PlannedCell,
    SweepPlan,
    key_from,
    make_plan,
    single_use_key,
)
from crn_env.experiments.sweeps.results import Sweep, is_finished, listed_sweep
from crn_env.policy.compiling import DifferenceWarning, is_marked, warn_once
from crn_env.policy.pairing import warn_of_short_horizon
from crn_env.policy.plain import PlainPolicy
from crn_env.support.errors import CrnError
from crn_env.support.files import PathLike, check_destination


def run_sweep(
    sweep: Any,
    folder: PathLike,
    *,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Sweep:
    """Play a sweep, or the part of it that `folder` does not hold yet.

    Args:
        sweep: the path of a sweep file, or a dictionary with the same keys. In a dictionary, a
            policy may be anything that `make_policy` takes.
        folder: where the results go. Cells that it already holds are not played again.
        runs, seed: replace the sweep's own.
        workers: local processes; by default, one for each core. The numbers do not depend on it.
        scheduler: a Dask scheduler's address, or a `Client`, to play on instead.
        progress: called with the number of slots played since its last call, over all runs.
    """
    work = Work(make_plan(sweep, runs=runs, seed=seed), folder, workers, scheduler)
    return work.play(progress)


class Work:
    """What remains of a plan in a folder. Making one checks everything, and writes nothing.

    A cell whose first slots no longer play as they are stored gets another key in `plan`.
    """

    def __init__(
        self, plan: SweepPlan, folder: PathLike, processes: int | None, scheduler: Any
    ) -> None:
        self.plan, self.folder = plan, Path(folder)
        self._processes = worker_count(plan.cells, processes, scheduler)
        self._scheduler, self._told = scheduler, set[str]()
        self._trusting: list[PlannedCell] = []  # stored, with runs that found no difference
        self._differing: set[str] = set()  # the compiled classes of cells that found one
        check_destination(self.folder / store.INDEX, overwrite=True)
        distinct = {cell.key: cell for cell in plan.cells}
        self.cells: list[PlannedCell] = []
        keys, changed = {}, []
        for cell in distinct.values():
            keys[cell.key], is_stored = self._find(cell)
            if not is_stored:
                self.cells.append(cell._replace(key=keys[cell.key]))
                changed += [cell] * (keys[cell.key] != cell.key)
        self._change_keys(keys)
        if changed:
            warnings.warn(
                f"{len(changed)} of the stored cells, such as {changed[0].name}, now play "
                "differently, and are not reused. Either something that they read has changed, or "
                "they are not repeatable: draw random numbers only from the rng that is given, and "
                "keep all that is learnt in self.",
                stacklevel=3,
            )
        self.reused = len(distinct) - len(self.cells)
        self.slots = sum(cell.slots for cell in self.cells)

    def play(self, progress: Progress | None = None) -> Sweep:
        self._write_index()
        for cell in self.cells:
            warn_of_short_horizon(cell.match.scenario, cell.match.policies)
        if self.cells:
            self._play_cells(progress or _ignore)
        # Not from the folder's list, which a sweep in another process may have replaced by now.
        return listed_sweep(store.stamped_index(self._index()), self.folder)

    def _find(self, cell: PlannedCell) -> tuple[str, bool]:
        """The cell's key in this folder, and whether it is stored.

        A stored cell that began otherwise stays as it is, since its inputs may come back.
        """
        opening, now = opening_of(cell), None
        while is_finished(self._path(cell), cell.name, "It will be played again."):
            if opening is None:
                return cell.key, True
            with watching_files():
                now = now or replayed(cell.match, self.plan.seed, opening)
            if now and self._is_as_stored(cell, opening, now):
                return cell.key, True
            cell = cell._replace(key=key_from(cell.key, now))
        return cell.key, False

    def _is_as_stored(self, cell: PlannedCell, opening: Opening, digest: str) -> bool:
        """A file that is newer than the cell may matter only late, as after a long exploration."""
        if digest != store.read_opening(path := self._path(cell)):
            return False
        if not has_read_newer_than(path):
            return True
        stored = store.read_cell(path)
        with watching_files():
            return ends_as_stored(cell.match, self.plan.seed, opening, stored)

    def _change_keys(self, new: dict[str, str]) -> None:
        cells = [cell._replace(key=new.get(cell.key, cell.key)) for cell in self.plan.cells]
        self.plan = dataclasses.replace(self.plan, cells=cells)

    def _path(self, cell: PlannedCell) -> Path:
        return store.cell_path(self.folder, cell.key)

    def _index(self) -> dict[str, Any]:
        plan = self.plan
        cells = [{"key": cell.key, "coordinates": cell.coordinates} for cell in plan.cells]
        return {"title": plan.title, "seed": plan.seed, "compare": plan.compare, "cells": cells}

    def _write_index(self) -> None:
        if kept := store.write_index(self.folder, self._index()):
            warnings.warn(
                f"The sweep, or something it depends on, has changed. {kept} lists the old cells.",
                stacklevel=4,
            )

    def _play_cells(self, progress: Progress) -> None:
        failures = self._play(self.cells, progress)
        # A translation that one cell found wrong may have been trusted by another.
        if doubted := [c for c in self._trusting if self._differing & _compiled_classes(c)]:
            failures |= self._play(doubted, _ignore)
        if failed := [cell for cell in self.cells if cell.key in failures]:
            raise CrnError(
                f"{len(failed)} of {len(self.cells)} cells failed, and the others are stored. "
                f"The first is {failed[0].name}:\n{failures[failed[0].key]}"
            )

    def _play(self, cells: list[PlannedCell], progress: Progress) -> dict[str, str]:
        """Returns why each failed cell failed."""
        seed, here, failures = self.plan.seed, cells, {}
        if self._scheduler is not None or self._processes > 1:
            here = []
            if self._scheduler is not None:
                outcomes = play_on_cluster(cells, seed, self._scheduler, here)
            else:
                outcomes = play_in_processes(cells, seed, self._processes, here)
            with closing(outcomes):
                failures = self._store(cells, outcomes, progress)
        return failures | self._store(here, play_here(here, seed, progress), _ignore)

    def _store(
        self, playing: list[PlannedCell], outcomes: Iterable[Played], progress: Progress
    ) -> dict[str, str]:
        cells, trusting = {cell.key: cell for cell in playing}, set()
        parts: dict[str, list[Result]] = {}
        notes: dict[str, Notes] = {}
        doubts: dict[str, str] = {}
        failures: dict[str, str] = {}
        for key, result, doubt, noted, raised in outcomes:
            warn_once(raised, self._told)
            if isinstance(result, str):
                failures.setdefault(key, result)
                continue
            if any(isinstance(warning, DifferenceWarning) for warning in raised):
                self._differing |= _compiled_classes(cells[key])
            else:
                trusting.add(key)
            if doubt:
                doubts[key] = doubt
            parts.setdefault(key, []).append(result)
            notes.setdefault(key, {}).update(noted or {})
            if sum(part.runs.size for part in parts[key]) == len(cells[key].runs):
                cell = self._set_apart(cells[key], doubts[key]) if key in doubts else cells[key]
                try:
                    whole = in_run_order(parts.pop(key))
                    store.write_cell(self._path(cell), whole, digest_of(notes.pop(key)))
                    self._trusting += [cell] * (key in trusting)
                except CrnError:  # such as a full disk, which the next cell would meet too
                    raise
                except (TypeError, ValueError) as error:  # a fault in this cell's own result
                    failures[key] = why_it_failed(error)
            progress(int(result.slots.sum()))
        return failures

    def _set_apart(self, cell: PlannedCell, doubt: str) -> PlannedCell:
        """The same cell under a key that is never reused."""
        if doubt not in self._told:
            self._told.add(doubt)
            warnings.warn(doubt, stacklevel=2)
        key = single_use_key()
        self._change_keys({cell.key: key})
        store.write_index(self.folder, self._index(), dropped=cell.key)
        return cell._replace(key=key)


def _compiled_classes(cell: PlannedCell) -> set[str]:
    classes = (policy.cls for policy in cell.policies if isinstance(policy, PlainPolicy))
    return {cls.__qualname__ for cls in classes if is_marked(cls)}


def _ignore(_slots: int) -> None:
    pass
