"""Several sweeps played as one, so that no worker waits while each of them finishes."""

import contextlib
import dataclasses
import shutil
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from crn_env.evaluation.match import Progress
from crn_env.evaluation.result import Result
from crn_env.experiments.paper.checks import CellAddress, at
from crn_env.experiments.sweeps import store
from crn_env.experiments.sweeps.plan import PlannedCell, SweepPlan
from crn_env.experiments.sweeps.results import Cell, Sweep
from crn_env.experiments.sweeps.running import Work
from crn_env.support.files import writing

_SHARED_FOLDER = ".playing"


class Stage:
    """Sweeps of one seed, by name. Each is stored in `folder`, under its name and the `suffix`.

    Cells are played into one shared folder, and then handed to the sweeps that asked for them. So
    a cell that two sweeps have in common is played once.

    Attributes:
        cells: every cell of the sweeps, by its address.
    """

    def __init__(
        self,
        plans: Mapping[str, SweepPlan],
        folder: Path,
        suffix: str,
        workers: int | None,
        scheduler: Any,
    ) -> None:
        self._shared, self._workers, self._scheduler = folder / _SHARED_FOLDER, workers, scheduler
        self._works = {
            name: Work(plan, folder / (name + suffix), workers, scheduler)
            for name, plan in plans.items()
        }
        self.cells = {
            at(name, **cell.coordinates): cell
            for name, work in self._works.items()
            for cell in work.plan.cells
        }
        self._unplayed = {(n, cell.key) for n, work in self._works.items() for cell in work.cells}
        self._sweeps: dict[str, Sweep] = {}
        self._results: dict[CellAddress, Result] = {}

    @property
    def slots(self) -> int:
        """How many it takes to play all that is lacking, over all runs."""
        return sum(cell.slots for cell in self._distinct(self.lacking(self.cells)))

    def lacking(self, places: Iterable[CellAddress]) -> list[CellAddress]:
        """Those of these cells that their folders do not hold."""
        return [place for place in places if (place.sweep, self.cells[place].key) in self._unplayed]

    def play(self, places: Iterable[CellAddress], progress: Progress | None) -> None:
        """Play those of these cells that are lacking."""
        if not (lacking := self.lacking(places)):
            return
        wanted = {(place.sweep, self.cells[place].key) for place in lacking}
        for place in lacking:
            self._listed(place.sweep)
        # The longest go first, or one of them would keep the other workers waiting at the end.
        cells = sorted(self._distinct(lacking), key=lambda cell: cell.slots, reverse=True)
        plan = dataclasses.replace(self._works[lacking[0].sweep].plan, cells=cells)
        (self._shared / store.INDEX).unlink(missing_ok=True)  # a run that was killed leaves one
        try:
            Work(plan, self._shared, self._workers, self._scheduler).play(progress)
        finally:
            self._hand_over(wanted)
        self._unplayed -= wanted

    def load(self, place: CellAddress) -> Result:
        if place not in self._results:
            self._results[place] = self._listed(place.sweep).result(**dict(place.coordinates))
        return self._results[place]

    def sweeps(self) -> dict[str, Sweep]:
        """Each sweep with only the cells that were loaded, if it has any."""
        loaded = {name: self._loaded(name) for name in self._works if name in self._sweeps}
        return {n: dataclasses.replace(self._sweeps[n], cells=cells) for n, cells in loaded.items()}

    def _loaded(self, name: str) -> list[Cell]:
        return [c for c in self._sweeps[name].cells if at(name, **c.coordinates) in self._results]

    def _listed(self, name: str) -> Sweep:
        """The sweep, whose folder gets its list of cells when it is first needed."""
        if name not in self._sweeps:
            self._works[name].cells = []
            self._sweeps[name] = self._works[name].play()
        return self._sweeps[name]

    def _distinct(self, places: Iterable[CellAddress]) -> Collection[PlannedCell]:
        return {self.cells[place].key: self.cells[place] for place in places}.values()

    def _hand_over(self, wanted: set[tuple[str, str]]) -> None:
        """Move the finished cells to their sweeps, and remove the shared folder if it is empty."""
        for name, key in wanted:
            if (played := store.cell_path(self._shared, key)).exists():
                with writing(store.cell_path(self._works[name].folder, key)) as scratch:
                    shutil.copyfile(played, scratch)
        for _, key in wanted:
            store.cell_path(self._shared, key).unlink(missing_ok=True)
        (self._shared / store.INDEX).unlink(missing_ok=True)
        for folder in (store.cell_path(self._shared, "").parent, self._shared):
            with contextlib.suppress(OSError):
                folder.rmdir()
