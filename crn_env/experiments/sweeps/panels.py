"""Sorting a sweep's cells into the sets that share a figure."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from crn_env.experiments.sweeps.results import Cell, Sweep, read_cells
from crn_env.game.scenario import SIDES
from crn_env.reporting.comparing import Comparison, legend, same_opponent
from crn_env.reporting.labels import short_names
from crn_env.support import checks
from crn_env.support.errors import InputError, unknown_name
from crn_env.support.printing import one_line

_NAMED_BY_VALUE = ("scenario", "group", *SIDES)


class Panel(NamedTuple):
    """Cells that differ only in the coordinates `varying`. `title` gives the others."""

    title: str
    varying: tuple[str, ...]
    cells: list[Cell]

    def load(self) -> Comparison:
        cells, compared = read_cells(self.cells), self.varying[0]
        labels, shared = legend([[cell] for cell in cells], kept=compared)
        of_sus = compared.partition(".")[0] == "su"
        paired = [not of_sus or same_opponent(cell, cells[0]) for cell in cells]
        return Comparison(cells, labels, shared, paired)


def compared_coordinate(sweep: Sweep, asked: str | None) -> str:
    """The one asked for, else the SU policy, else the first that varies."""
    if not sweep.cells:
        raise InputError(f"{sweep.folder} has no finished cell. Run the sweep again.")
    axes = sweep.axes
    if asked or sweep.compare in axes:
        return checks.one_of("coordinate to compare", asked or sweep.compare, axes)
    return next((name for name in ("su", *axes) if len(axes[name]) > 1), "su")


def panels_of(sweep: Sweep, *varying: str) -> list[Panel]:
    panels: dict[tuple[tuple[str, Any], ...], list[Cell]] = {}
    for cell in sweep.cells:
        fixed = tuple(item for item in cell.coordinates.items() if item[0] not in varying)
        panels.setdefault(fixed, []).append(cell)
    short = short_names({str(value) for values in sweep.axes.values() for value in values})
    return [Panel(_title(fixed, short), varying, cells) for fixed, cells in panels.items()]


def with_reference_first(sweep: Sweep, compare: str, reference: Any) -> list[Panel]:
    """Differences are taken from a panel's first cell."""
    known = [str(value) for value in sweep.axes[compare]]
    if reference is not None and str(reference) not in known:
        raise unknown_name("reference", reference, known)
    panels = panels_of(sweep, compare)
    for panel in panels:
        panel.cells.sort(key=lambda cell: str(cell.coordinates.get(compare)) != str(reference))
    return panels


def _title(fixed: tuple[tuple[str, Any], ...], short: Mapping[str, str]) -> str:
    def words(name: str, value: str) -> str:
        if name == "jammer":
            return f"against {value}"
        return value if name in _NAMED_BY_VALUE else f"{name}={value}"

    return one_line(", ".join(words(name, short[str(value)]) for name, value in fixed))
