"""The figures of a report. Position, marker or hatching carries all that colour does."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import YARDSTICK_LABELS, interval
from crn_env.experiments.sweeps.panels import Panel
from crn_env.experiments.sweeps.results import read_measures
from crn_env.reporting.comparing import CellResult, legend
from crn_env.reporting.measure_plot import AXIS_LABELS, draw_trend, lines_along
from crn_env.reporting.plots import legend_columns, line_style, literal, overview
from crn_env.reporting.tables import each_true_yardsticks


def curves(panel: Panel, title: str) -> Figure:
    comparison = panel.load()
    return overview(comparison.results, comparison.labels, _titled(title, comparison.shared))


def measures(panel: Panel, title: str) -> Figure:
    """Collisions, fairness and paired differences, with a row for each cell."""
    comparison = panel.load()
    results, labels = comparison.results, [textwrap.fill(x, 40) for x in comparison.labels]
    row_height = max(0.42, 0.19 * max(label.count("\n") + 1 for label in labels))
    figure = Figure(figsize=(10, 2.1 + row_height * len(results)), layout="constrained")
    failures, fairness, differences = figure.subplots(1, 3, sharey=True)
    _draw_failures(failures, results)
    _draw_dots(fairness, [result.fairness for result in results])
    fairness.set_xlabel(AXIS_LABELS["fairness"])
    pairs = zip(results, comparison.paired, strict=True)
    _draw_dots(differences, [r.successes - results[0].successes if p else None for r, p in pairs])
    differences.axvline(0, color="0.35", lw=0.9, zorder=1)
    differences.set_xlabel("successes, less the first row's\n(paired by run)")
    failures.set_yticks(range(len(labels)), list(map(literal, labels)))
    failures.set_ylim(len(labels) - 0.5, -0.5)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.locator_params(axis="x", nbins=4)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(literal(_titled(title, comparison.shared)), wrap=True)
    return figure


def trends(panel: Panel, title: str) -> Figure:
    """Final measures along the panel's second coordinate, with a line for each of its first."""
    compared, along = panel.varying
    cells = read_measures(panel.cells)
    lines = lines_along(cells, along)
    labels, shared = legend(lines, along, compared)
    columns = legend_columns(labels)
    figure = Figure(figsize=(10, 3.6 + 0.22 * (len(lines) // columns + 1)), layout="constrained")
    drawn = ("tail_throughput", "regret", "fairness")
    for axes, measure in zip(figure.subplots(1, 3), drawn, strict=True):
        draw_trend(axes, lines, labels, measure, along)
    _draw_yardsticks(figure.axes[0], cells, along)
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(
        *handles, loc="outside lower center", ncols=columns, frameon=False, handlelength=3
    )
    figure.suptitle(literal(_titled(title, shared)), wrap=True)
    return figure


def _titled(title: str, shared: str) -> str:
    return "\n".join(filter(None, (title, shared)))


def _draw_failures(axes: Axes, results: Sequence[Result]) -> None:
    kinds = {
        "collisions": ("collided with an SU", "0.45", ""),
        "jammed": ("jammed", "white", "////"),
    }
    for offset, (measure, (label, colour, hatch)) in zip((-0.2, 0.2), kinds.items(), strict=True):
        rates = [getattr(result, measure) / result.slots for result in results]
        mean, margin = np.transpose([interval(rate) for rate in rates])
        rows = np.arange(len(results)) + offset
        axes.barh(rows, mean, 0.38, xerr=margin, color=colour, hatch=hatch, ec="0.2", label=label)
    axes.set_xlabel("failed transmissions per slot")


def _draw_dots(axes: Axes, samples: Sequence[Any]) -> None:
    for row, values in enumerate(samples):
        if values is None:
            place = axes.get_yaxis_transform()
            box = {"color": "white", "pad": 1}
            axes.text(
                0.5, row, "met another jammer", transform=place, ha="center", va="center", bbox=box
            )
            continue
        mean, margin = interval(values)
        axes.errorbar(mean, row, xerr=margin, capsize=3, **line_style(row, markersize=6))


def _draw_yardsticks(axes: Axes, cells: Sequence[CellResult], along: str) -> None:
    """The game value or the known answer, where all the lines share it."""
    found = each_true_yardsticks([cell.result for cell in cells])
    for name in ("game_value", "known_answer"):
        if not all(name in values for values in found):
            continue
        pairs = zip(cells, found, strict=True)
        points = {(cell.coordinates[along], round(values[name], 6)) for cell, values in pairs}
        if len(points) == len(dict(points)):
            steps, levels = zip(*sorted(points), strict=True)
            label = YARDSTICK_LABELS[name]
            axes.plot(steps, levels, color="0.35", lw=0.9, dashes=(1, 2), label=label)
