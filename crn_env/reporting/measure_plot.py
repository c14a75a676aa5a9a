"""One measure along one coordinate: the figure for a paper, and each part of a trend."""

import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crn_env.evaluation.summary import interval
from crn_env.reporting import plots
from crn_env.reporting.comparing import (
    CellResult,
    label_columns,
    legend,
    shared_setting,
    split_columns,
    without_repeats,
)
from crn_env.reporting.labels import NO_JAMMER, full_value, short_names
from crn_env.reporting.plots import fit_fonts, line_style, literal, warn_of_missing
from crn_env.reporting.tables import COLUMNS, measure_values
from crn_env.support import checks
from crn_env.support.errors import InputError

COLUMN_WIDTH = 3.4  # inches; a column is 3.5 in IEEE's journals and 3.33 in ACM's
AXIS_LABELS = {
    "throughput": "successes per slot, whole run",
    "tail_throughput": "successes per slot, last sixth",
    "fairness": "fairness (Jain's index)",
    "jammed": "jammed transmissions",
    "interference": "transmissions on a busy channel",
}

_SIZE_LABELS = {"K": "channels, K", "N": "secondary users, N", "J": "jammers, J"}
_TWO_OPTIMA = "(from the known answer if any,\nelse from the paper's optimum)"
_SLOT = "slot"
_MOST_LINES = 24
_FONT_SIZE = 8
_LETTERS_AN_INCH = 17


def plot_measure(cells: Sequence[CellResult], measure: str, x: str | None, ax: Axes | None) -> Axes:
    """See `Sweep.plot`."""
    x = _checked_axis(cells, measure, x)
    if ax is not None:
        _draw(ax, cells, measure, x)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False, handlelength=3)
    else:
        from matplotlib import pyplot

        ax = _fill_column(pyplot.figure(dpi=plots.DPI), cells, measure, x, COLUMN_WIDTH)
    warn_of_missing(fit_fonts(ax.figure.figure))
    return ax


def column_figure(
    cells: Sequence[CellResult], measure: str, x: str | None, width: float | None
) -> Figure:
    """The same on a figure of its own, which needs no screen."""
    width = checks.number("width", COLUMN_WIDTH if width is None else width, 2, 20)
    _fill_column(figure := Figure(), cells, measure, _checked_axis(cells, measure, x), width)
    return figure


def caption_of(cells: Sequence[CellResult]) -> str:
    """What a plot's cells share, which its legend leaves out."""
    words = [f"means of {cells[0].result.runs.size} runs with 95% intervals", shared_setting(cells)]
    # A jammer whose defaults change along the axis would otherwise be named nowhere.
    jammers = short_names({cell.policy("jammer")["name"] for cell in cells} - {NO_JAMMER})
    if len(jammers) == 1 and len(set(label_columns(cells)["jammer"])) > 1:
        words += [f"the jammer is {name}" for name in jammers.values()]
    return "; ".join(filter(None, words))


def lines_along(cells: Sequence[CellResult], x: str) -> list[list[CellResult]]:
    """The cells that have the coordinate `x`, in sets that differ only in it."""
    lines: dict[str, list[CellResult]] = {}
    for cell in cells:
        if x in cell.coordinates:
            others = {name: value for name, value in cell.coordinates.items() if name != x}
            lines.setdefault(full_value(others), []).append(cell)
    return list(lines.values())


def draw_trend(
    axes: Axes, lines: Sequence[Sequence[CellResult]], labels: Sequence[str], measure: str, x: str
) -> None:
    """Along a numeric coordinate."""
    for index, (line, label) in enumerate(zip(lines, labels, strict=True)):
        line = sorted(line, key=lambda cell: cell.coordinates[x])
        steps, (mean, margin) = [cell.coordinates[x] for cell in line], _means(line, measure)
        axes.errorbar(steps, mean, margin, label=literal(label), capsize=2, **line_style(index))
    axes.set(xlabel=literal(_SIZE_LABELS.get(x, x)), ylabel=_axis_label(measure, lines))
    if all(isinstance(cell.coordinates[x], int) for line in lines for cell in line):
        axes.locator_params(axis="x", integer=True, nbins=6)
    axes.spines[["top", "right"]].set_visible(False)


def is_numeric(values: Sequence[Any]) -> bool:
    """Whether a coordinate varies, and over numbers."""
    return len(set(values)) > 1 and all(type(value) in (int, float) for value in values)


def _checked_axis(cells: Sequence[CellResult], measure: str, x: str | None) -> str:
    checks.one_of("measure", measure, COLUMNS)
    names = list(dict.fromkeys(name for cell in cells for name in cell.coordinates))
    if x is None:
        x = next((name for name in names if is_numeric(_values(cells, name))), "su")
    checks.one_of("x axis", x, [*names, _SLOT])
    if x == _SLOT:
        checks.one_of("measure by slot", measure, ["throughput", *cells[0].result.curves])
    elif left_out := sum(x not in cell.coordinates for cell in cells):
        warnings.warn(
            f"The plot leaves out {left_out} of {len(cells)} cells, for which the sweep lists no "
            f"{x}. List it for each group, or choose another x axis.",
            stacklevel=4,
        )
    cells = without_repeats(cells, x)
    if (count := len(cells if x == _SLOT else lines_along(cells, x))) > _MOST_LINES:
        raise InputError(
            f"That would be {count} lines, and a figure takes {_MOST_LINES}. Fix some coordinates "
            "with --only NAME=VALUE, or in Python with sweep.select(NAME=VALUE)."
        )
    return x


def _fill_column(
    figure: Figure, cells: Sequence[CellResult], measure: str, x: str, width: float
) -> Axes:
    axes = figure.subplots()
    _draw(axes, cells, measure, x)
    axes.tick_params(labelsize=_FONT_SIZE)
    for text in (axes.xaxis.label, axes.yaxis.label, axes.xaxis.offsetText, axes.yaxis.offsetText):
        text.set_fontsize(_FONT_SIZE)
    handles, labels = axes.get_legend_handles_labels()
    letters = int(width * _LETTERS_AN_INCH)
    columns = max(1, min(letters // (max(map(len, labels), default=0) + 9), len(labels)))
    labels = [textwrap.fill(label, letters - 9) for label in labels]
    rows = -(-sum(label.count("\n") + 1 for label in labels) // columns)
    by_name = x != _SLOT and not is_numeric(_values(cells, x))
    slanted = [line for tick in axes.get_xticklabels() for line in tick.get_text().split("\n")]
    below = 0.04 * max(map(len, slanted)) if by_name else 0
    figure.set_size_inches(width, min(0.62 * width, 2.8) + 0.165 * rows + below)
    figure.set_layout_engine("constrained")
    style = {"fontsize": _FONT_SIZE - 1, "frameon": False, "handlelength": 3}
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=columns, **style)
    return axes


def _draw(axes: Axes, cells: Sequence[CellResult], measure: str, x: str) -> None:
    cells = without_repeats(cells, x)
    if x == _SLOT:
        results, labels = [cell.result for cell in cells], legend([[cell] for cell in cells])[0]
        if measure == "throughput":
            plots.draw_throughput(axes, results, labels)
        else:
            plots.draw_totals(axes, results, labels, measure)
            axes.set_ylabel(_axis_label(measure, [cells], " so far"))
    elif is_numeric(_values(cells, x)):
        lines = lines_along(cells, x)
        draw_trend(axes, lines, legend(lines, x)[0], measure, x)
    else:
        _draw_by_name(axes, lines_along(cells, x), measure, x)


def _draw_by_name(axes: Axes, lines: Sequence[Sequence[CellResult]], measure: str, x: str) -> None:
    """Names have no order, so their points stand side by side, with no line between them."""
    labels = legend(lines, x, "jammer")[0] if len(lines) > 1 else [""]
    cells = [cell for line in lines for cell in line]
    names = iter(_tick_labels(cells, lines, x))
    places: dict[str, int] = {}
    for index, (line, label) in enumerate(zip(lines, labels, strict=True)):
        offset = 0.6 * ((index + 0.5) / len(lines) - 0.5)
        steps = [places.setdefault(next(names), len(places)) + offset for _ in line]
        style = line_style(index, linestyle="none")
        axes.errorbar(steps, *_means(line, measure), label=literal(label), capsize=2, **style)
    ticks = [literal(textwrap.fill(name, 30)) for name in places]
    axes.set_xticks(range(len(ticks)), ticks, rotation=45, ha="right", rotation_mode="anchor")
    axes.set(xlim=(-0.5, len(ticks) - 0.5), ylabel=_axis_label(measure, lines))
    axes.spines[["top", "right"]].set_visible(False)


def _tick_labels(
    cells: Sequence[CellResult], lines: Sequence[Sequence[CellResult]], x: str
) -> list[str]:
    """Each cell's name on the axis, with its jammer if that changes along a line."""
    columns = label_columns(cells)
    names = (
        columns[x]
        if x in ("su", "jammer", "scenario", "group")
        else [f"{x}={v}" for v in columns[x]]
    )
    if x != "jammer" and any("jammer" in split_columns(label_columns(line))[0] for line in lines):
        return [
            f"{name} vs {jammer}" for name, jammer in zip(names, columns["jammer"], strict=True)
        ]
    return names


def _values(cells: Sequence[CellResult], name: str) -> list[Any]:
    return [cell.coordinates[name] for cell in cells if name in cell.coordinates]


def _means(line: Sequence[CellResult], measure: str) -> Any:
    return np.transpose([interval(measure_values(cell.result, measure)) for cell in line])


def _axis_label(measure: str, lines: Sequence[Sequence[CellResult]], suffix: str = "") -> str:
    label = AXIS_LABELS.get(measure, COLUMNS[measure][0]) + suffix
    answered = {cell.result.known_answer is not None for line in lines for cell in line}
    return f"{label}\n{_TWO_OPTIMA}" if measure == "regret" and len(answered) > 1 else label
