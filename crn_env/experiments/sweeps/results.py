"""A sweep's results, as read from its folder."""

import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crn_env.evaluation.result import Result
from crn_env.experiments.sweeps import store
from crn_env.experiments.sweeps.entries import spelt_out
from crn_env.reporting import exports
from crn_env.reporting.comparing import (
    CellResult,
    label_columns,
    shared_setting,
    split_columns,
)
from crn_env.reporting.tables import MEANS, TextTable, regret_notes, result_table
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike, check_destination

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS_SHOWN = 100
_MEND = "Run the sweep again to play what is missing."


@dataclasses.dataclass(frozen=True)
class Cell:
    """One match of a sweep.

    Attributes:
        coordinates: its value on each axis of the sweep, such as `su` and `J`.
        path: the file that holds its runs.
    """

    coordinates: dict[str, Any]
    path: Path

    @property
    def name(self) -> str:
        """Its coordinates in words, as in "J=2, su=cdj"."""
        return spelt_out(self.coordinates.items())

    def load(self) -> Result:
        """Read its runs, as `evaluate` would return them."""
        return store.read_cell(self.path)


@dataclasses.dataclass(frozen=True, repr=False)
class Sweep:
    """The stored results of a sweep. They are read on demand, so any number fit in memory.

    Attributes:
        folder: where the results are stored.
        title: the heading of its report.
        seed: the seed that all its cells share.
        compare: the coordinate whose values share a figure, if the sweep names one.
        version: the version of crn-env that played it.
        cells: those that are finished, in the sweep's order.
        missing: those that are unfinished or damaged.
    """

    folder: Path
    title: str
    seed: int
    compare: str | None
    version: str
    cells: list[Cell]
    missing: list[Cell]

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each coordinate, among the finished cells."""
        axes: dict[str, dict[Any, None]] = {}
        for cell in self.cells:
            for name, value in cell.coordinates.items():
                axes.setdefault(name, {})[value] = None
        return {name: list(values) for name, values in axes.items()}

    def result(self, **coordinates: Any) -> Result:
        """The one cell that has these coordinates, such as `su="cdj", J=4`."""
        cells = [*self.cells, *self.missing]
        checks.known_keys("coordinate", coordinates, {n: 0 for c in cells for n in c.coordinates})
        found = [cell for cell in cells if coordinates.items() <= cell.coordinates.items()]
        if len(found) != 1:
            raise InputError(
                f"{len(found)} cells have {spelt_out(coordinates.items()) or 'that'}. "
                f"Choose one by these coordinates: {self.axes}."
            )
        if found[0] in self.missing:
            raise InputError(f"The cell {found[0].name} is unfinished or damaged. {_MEND}")
        return found[0].load()

    def select(self, /, **coordinates: Any) -> "Sweep":
        """The part that has these coordinates, such as `J=4` or `su=["cdj", "cnj"]`."""
        axes, cells, missing = self.axes, self.cells, self.missing
        checks.known_keys("coordinate", coordinates, axes)
        for name, given in coordinates.items():
            # Flags bring text, so 4 and "4" both find J=4.
            known = {str(value): value for value in axes[name]}
            wanted = [
                value if value in axes[name] else known[checks.one_of(name, str(value), known)]
                for value in (given if isinstance(given, list | tuple | range) else [given])
            ]
            cells = [cell for cell in cells if cell.coordinates.get(name) in wanted]
            missing = [cell for cell in missing if cell.coordinates.get(name) in wanted]
        if not cells:
            raise InputError(f"No finished cell has {spelt_out(coordinates.items()) or 'results'}.")
        return dataclasses.replace(self, cells=cells, missing=missing)

    def rows(self, *, curves: bool = False, summary: bool = False) -> Iterator[dict[str, Any]]:
        """A row for each run, as a dictionary. `pandas.DataFrame` takes them.

        Args:
            curves: instead, a row for each checkpoint, with the mean running totals.
            summary: instead, a row for each cell, with the mean of each measure.
        """
        if curves and summary:
            raise InputError("Ask for the curves or for the summary, not both.")
        cells = read_measures(self.cells)
        values: Iterator[exports.Columns]
        if curves:
            values = (exports.curve_columns(cell.load()) for cell in self.cells)
        else:
            values = exports.summary_columns(cells) if summary else exports.run_columns(cells)
        yield from exports.exported_rows(cells, values)

    def to_csv(
        self,
        path: PathLike,
        *,
        curves: bool = False,
        summary: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write `rows` as UTF-8.

        Args:
            path: the file to write.
            curves, summary: as for `rows`.
            overwrite: replace the file if it exists.
        """
        path = check_destination(path, overwrite=overwrite)
        exports.write_csv(path, self.rows(curves=curves, summary=summary))

    def to_latex(self, measures: str | Sequence[str] | None = None) -> str:
        """A booktabs `tabular` of means with 95% intervals, with a row for each cell.

        What all rows share stands in a comment above it, for your caption.

        Args:
            measures: the columns, named as for `plot`. By default they are successes, regret,
                tail throughput and fairness.
        """
        measures = [measures] if isinstance(measures, str) else measures
        return _table(self.select().cells, measures).latex()

    def plot(
        self, measure: str = "throughput", x: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw one measure with its 95% intervals, and return the Matplotlib axes.

        There is a line for each combination of the other coordinates; `select` narrows them.

        Args:
            measure: "throughput" (successes per slot over the whole run), or a measure of
                `Result`, such as "tail_throughput", "regret" or "fairness".
            x: a coordinate, or "slot" for the course of a run. By default it is the first numeric
                coordinate that varies, or else the SU policy.
            ax: the axes to draw on. By default, a new pyplot figure as wide as a paper's column.
        """
        from crn_env.reporting.measure_plot import plot_measure

        cells = self.select().cells
        return plot_measure(
            read_cells(cells) if x == "slot" else read_measures(cells), measure, x, ax
        )

    def _repr_html_(self) -> str | None:
        if not self.cells:
            return None
        table = shown_table(self)
        return dataclasses.replace(table, caption=f"{self.title}. {table.caption}").html()

    def __repr__(self) -> str:
        return f"<Sweep {self.title!r} in {self.folder}: {len(self.cells)} cells over {self.axes}>"


def read_cells(cells: Sequence[Cell]) -> list[CellResult]:
    return [CellResult(cell.coordinates, cell.load()) for cell in cells]


def read_measures(cells: Sequence[Cell]) -> list[CellResult]:
    """Without their curves, so that a whole sweep fits in memory."""
    return [CellResult(cell.coordinates, cell.load()).measures_only() for cell in cells]


def shown_table(sweep: Sweep) -> TextTable:
    """For a terminal or a notebook, which a long table would flood."""
    hidden = len(sweep.cells) - _MOST_ROWS_SHOWN
    notes = [f"... and {hidden} more cells."] * (hidden > 0)
    notes += [f"{len(sweep.missing)} cells are unfinished or damaged."] * bool(sweep.missing)
    table = _table(sweep.cells[:_MOST_ROWS_SHOWN], None)
    return dataclasses.replace(table, note=" ".join([table.note, *notes]).strip())


def _table(cells: Sequence[Cell], measures: Sequence[str] | None) -> TextTable:
    read = read_measures(cells)
    labels, shared = split_columns(label_columns(read))[0], shared_setting(read)
    caption = f"{MEANS} over {read[0].result.runs.size} runs" + (f": {shared}" if shared else "")
    labels = {"SU" if name == "su" else name: column for name, column in labels.items()}
    results = [cell.result for cell in read]
    table = result_table(results, labels, measures, caption=caption)
    note = regret_notes(results) if "regret" in table.headers else ""
    return dataclasses.replace(table, note=note)


def load_sweep(folder: PathLike) -> Sweep:
    """Open the stored results of a sweep. It warns of cells that are unfinished or damaged.

    Args:
        folder: the sweep's folder, or one of the `sweep*.json` files in it.
    """
    path = Path(folder) if Path(folder).suffix == ".json" else Path(folder) / store.INDEX
    if not path.is_file():
        inner = [str(index.parent) for index in sorted(Path(folder).glob(f"*/{store.INDEX}"))]
        mend = f"Name one of {', '.join(inner)}" if inner else "Name a folder that `crn sweep` made"
        raise InputError(f"There are no sweep results in {folder}. {mend}.")
    try:
        sweep = listed_sweep(store.read_index(path), path.parent)
    except store.DamagedError as error:
        raise InputError(f"{error} Run the sweep again: its finished cells are reused.") from error
    whole: list[Cell] = []
    missing: list[Cell] = []
    for cell in sweep.cells:
        (whole if is_finished(cell.path, cell.name, _MEND) else missing).append(cell)
    if missing:
        warnings.warn(
            f"{len(missing)} of {len(sweep.cells)} cells are left out, first {missing[0].name}. "
            + _MEND,
            stacklevel=2,
        )
    return dataclasses.replace(sweep, cells=whole, missing=missing)


def listed_sweep(index: dict[str, Any], folder: Path) -> Sweep:
    """The sweep that an index lists, taking its cells to be finished."""
    folder = folder.absolute()
    cells = [Cell(c["coordinates"], store.cell_path(folder, c["key"])) for c in index["cells"]]
    title, seed, compare = index["title"], index["seed"], index["compare"]
    return Sweep(folder, title, seed, compare, index["crn_env_version"], cells, [])


def is_finished(path: Path, name: str, mend: str) -> bool:
    """Whether a cell is stored whole. A damaged one draws a warning."""
    try:
        store.read_cell(path)
    except FileNotFoundError:
        return False
    except store.DamagedError as error:
        warnings.warn(f"The cell {name} is lost: {error} {mend}", stacklevel=3)
        return False
    return True
