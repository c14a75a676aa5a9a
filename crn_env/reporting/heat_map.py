"""The tournament's picture. It is sized to stay legible at the width of a README."""

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from crn_env.reporting.plots import literal
from crn_env.reporting.tables import ShareGrid, Shares

_COLUMN, _ROW = 0.7, 0.34  # inches
_GAP = 0.25  # columns between the shares and their summaries
_SHADES = Normalize(0.4, 1.15, clip=True)


def heat_map(grid: ShareGrid, title: str) -> Figure:
    """Shaded by the whole run. A frame marks the least share of each row."""
    names = [_wrapped(name, 28) for name in grid.rows]
    summaries = [len(grid.columns) + _GAP + number for number in range(len(grid.summaries))]
    fairness, knowledge = summaries[-1] + 1.1, summaries[-1] + 1.7
    right = knowledge + 0.12 * max(10, *map(len, grid.knowledge))
    width = max(_COLUMN * (right + 0.5) + 0.1 * min(28, max(map(len, names))) + 0.3, 8.5)
    figure = Figure(figsize=(width, _ROW * len(names) + 2.8), layout="constrained")
    axes = figure.subplots()

    for row, shares in enumerate(grid.shares):
        for column, pair in enumerate(shares):
            _draw_shares(axes, column, row, pair)
        worst = shares.index(min(shares))
        axes.add_patch(Rectangle((worst - 0.47, row - 0.43), 0.94, 0.86, fill=False, lw=1.6))
        for place, summary in zip(summaries, grid.summaries.values(), strict=True):
            _draw_shares(axes, place, row, summary[row], weight="bold")
        axes.text(fairness, row, f"{grid.fairness[row]:.2f}", ha="center", va="center")
        axes.text(knowledge, row, literal(grid.knowledge[row]), va="center")

    headings = [_wrapped(name, 24) for name in grid.columns]
    headings += [*grid.summaries, "fairness", "is told or uses"]
    places = [*range(len(grid.columns)), *summaries, fairness, knowledge + 0.2]
    axes.xaxis.tick_top()
    axes.set_xticks(places, headings, rotation=40, ha="left", va="center", rotation_mode="anchor")
    for label in axes.get_xticklabels()[len(grid.columns) : -2]:
        label.set_fontweight("bold")
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(-0.5, right), ylim=(len(names) - 0.5, -0.5))
    axes.tick_params(length=0, labelsize=10.5, pad=6)
    axes.spines[:].set_visible(False)
    figure.suptitle(literal(textwrap.fill(title, int(9 * width))), fontsize=12.5, weight="bold")
    below = [textwrap.fill(text, int(13 * width)) for text in (grid.key, grid.setting)]
    figure.supxlabel(literal("\n".join(below)), fontsize=9.5, color="0.25")
    return figure


def _draw_shares(axes: Axes, column: float, row: int, shares: Shares, **font: Any) -> None:
    whole_run, tail = shares
    colour = colormaps["YlGnBu"](0.85 * _SHADES(whole_run))  # darker is better, in grey too
    dark = np.dot(colour[:3], (0.299, 0.587, 0.114)) < 0.52
    axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, facecolor=colour, ec="white", lw=1))
    ink: dict[str, Any] = {"color": "white" if dark else "black", "in_layout": False}
    axes.text(
        column + 0.08, row + 0.16, f"{100 * whole_run:.0f}", ha="right", size=11, **ink, **font
    )
    axes.text(column + 0.12, row + 0.16, f"{100 * tail:.0f}", size=7.5, **ink)


def _wrapped(name: str, width: int) -> str:
    digest = "".join(re.findall(" #[0-9a-f]{6}$", name))  # all that may tell two pools apart
    return literal(textwrap.fill(name, width, max_lines=2, placeholder=f"…{digest}"))
