"""The report on any sweep."""

import itertools
from pathlib import Path
from typing import Any

from crn_env.experiments.sweeps.panels import (
    Panel,
    compared_coordinate,
    panels_of,
    with_reference_first,
)
from crn_env.experiments.sweeps.results import Sweep, load_sweep
from crn_env.reporting.comparing import tables_of
from crn_env.reporting.page import Drawing, Section, check_page, reading_notes, write_page
from crn_env.support import checks
from crn_env.support.files import PathLike

MOST_FIGURES = 16


def write_report(
    sweep: Sweep | PathLike,
    output: PathLike | None = None,
    *,
    compare: str | None = None,
    reference: Any = None,
    workers: int | None = None,
    figures: int = MOST_FIGURES,
    overwrite: bool = False,
) -> Path:
    """Write `report.html`, and its figures as PNG and PDF. Returns the page's path.

    Args:
        sweep: a sweep, or its folder.
        output: the folder to write to; by default, the sweep's own.
        compare: the coordinate whose values share a figure; by default, the SU policy.
        reference: the value of that coordinate that differences are taken from; by default, the
            first.
        workers: processes that draw; by default, one for each core.
        figures: the most figures to draw. Every setting gets its tables.
        overwrite: replace the page and its figures.
    """
    sweep = sweep if isinstance(sweep, Sweep) else load_sweep(sweep)
    compare = compared_coordinate(sweep, compare)
    panels = with_reference_first(sweep, compare, reference)
    workers = None if workers is None else checks.whole("workers", workers, 1, 1024)
    figures = checks.whole("figures", figures, 0, 100_000)
    folder = check_page(Path(output or sweep.folder), overwrite=overwrite).parent

    notes = [f"{len(sweep.cells)} cells, seed {sweep.seed}, played by crn-env {sweep.version}."]
    if sweep.missing:
        names = "; ".join(cell.name for cell in sweep.missing[:20])
        notes.append(f"Incomplete: {len(sweep.missing)} cells are unfinished or damaged ({names}).")
    by_axis = _trends(sweep, compare)
    trends = list(itertools.chain(*by_axis))
    drawn = _fair_share(by_axis, max(figures // 2, figures - 2 * len(panels)))
    panels_drawn = (figures - len(drawn)) // 2
    if (possible := len(trends) + 2 * len(panels)) > figures:
        notes.append(
            f"Not all {possible} figures are drawn. For all of them, run crn report with "
            f"--figures {possible}; for those of one setting, with --only NAME=VALUE."
        )
    sections = [Section("Trends", drawings=drawn)] if drawn else []
    for number, panel in enumerate(panels):
        kinds = ("curves", "measures") if number < panels_drawn else ()
        heading = panel.title or sweep.title
        sections.append(panel_section(panel, heading, "", panel.title, kinds))
    return write_page(folder, sweep.title, [*notes, *reading_notes(sections)], sections, workers)


def panel_section(
    panel: Panel, heading: str, title: str, name: str, kinds: tuple[str, ...]
) -> Section:
    """A panel's tables, under the figures that `kinds` names, which bear `title`."""
    from crn_env.experiments.sweeps import figures

    comparison = panel.load()
    return Section(
        heading,
        drawings=[
            Drawing(getattr(figures, kind), panel, title, f"{kind} {name}") for kind in kinds
        ],
        tables=tables_of(comparison),
    )


def _trends(sweep: Sweep, compare: str) -> list[list[Drawing]]:
    """Along each numeric axis, with a line for each compared value, or else for each SU."""
    from crn_env.experiments.sweeps import figures
    from crn_env.reporting.measure_plot import is_numeric

    return [
        [
            Drawing(figures.trends, panel, f"As {name} varies", f"trend {name} {panel.title}")
            for panel in panels_of(sweep, "su" if name == compare else compare, name)
            if any(name in cell.coordinates for cell in panel.cells)
        ]
        for name, values in sweep.axes.items()
        if is_numeric(values)
    ]


def _fair_share(by_axis: list[list[Drawing]], most: int) -> list[Drawing]:
    """The first of each axis in turn, up to `most`, in their own order."""
    places = sorted((turn, axis) for axis, row in enumerate(by_axis) for turn in range(len(row)))
    return [by_axis[axis][turn] for turn, axis in sorted(places[:most], key=lambda at: at[::-1])]
