"""The picture of `crn inspect`: the levels, the decisions, and how the levels are spread."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from crn_env.occupancy.inspection import Inspection
from crn_env.reporting.plots import line_style, literal
from crn_env.support.printing import printable

_MOST_COLUMNS = 600
_MOST_LABELS = 16
_LEVELS_COUNTED = 1_000_000
_DEEPEST = 30  # dB below the floor that the scales reach, since a dropout has no bottom


def draw_inspection(found: Inspection, name: str) -> Figure:
    """Time runs to the right. In a long file, each column of the images stands for many slots."""
    slots, K = found.busy.shape
    each = -(-slots // _MOST_COLUMNS)
    starts = np.arange(0, slots, each)
    figure = Figure(figsize=(10, 3.6 if found.levels is None else 6.4), layout="constrained")
    figure.suptitle(literal(printable(f"{name}: {found.rule}")), wrap=True)
    rows = [["levels", "spread"]] * (found.levels is not None) + [["busy", "rates"]]
    panels = figure.subplot_mosaic(rows, width_ratios=[3.4, 1])  # type: ignore[arg-type]

    colour = line_style(1)["color"]
    shares = np.add.reduceat(found.busy, starts, dtype=float).T / np.diff([*starts, slots])
    shades = LinearSegmentedColormap.from_list("busy", ["white", colour])
    title = "Busy slots" if each == 1 else f"Busy share of every {each:,} slots"
    _draw_image(panels["busy"], found, shares, title, cmap=shades, vmin=0, vmax=1)
    panels["rates"].barh(range(K), found.busy.mean(axis=0), color=colour)
    panels["rates"].set(xlim=(0, 1), ylim=(-0.5, K - 0.5), xlabel="busy rate", ylabel="channel")
    panels["rates"].yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if found.levels is not None:
        _draw_levels(figure, panels["levels"], panels["spread"], found, starts)
    return figure


def _draw_levels(
    figure: Figure, axes: Axes, spread: Axes, found: Inspection, starts: NDArray[np.intp]
) -> None:
    def shown(values: Any) -> NDArray[np.float64]:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(10 * np.log10(values) if found.unit == "linear" else values, float)

    assert found.levels is not None
    levels = shown(found.levels[:: -(-found.levels.size // _LEVELS_COUNTED)]).ravel()
    peaks = shown(np.maximum.reduceat(found.levels, starts)).T
    floor, thresholds = shown(found.floor), shown(found.thresholds)
    finite = np.concatenate([levels, peaks.ravel(), floor, thresholds])
    finite = finite[np.isfinite(finite)]
    low, high = max(finite.min(), floor.min() - _DEEPEST) - 1, finite.max() + 1

    many = len(starts) < len(found.levels)
    title = f"Highest level of every {starts[1]:,} slots" if many else "Levels"
    limits = {"vmin": low, "vmax": high}
    image = _draw_image(axes, found, peaks.clip(low, high), title, cmap="viridis", **limits)
    unit = {"linear": "10 log10 of the level", "": "level"}.get(found.unit, f"level ({found.unit})")
    bins = np.linspace(low, high, 61).tolist()
    spread.hist(levels.clip(low, high), bins, orientation="horizontal", color="0.6")
    for index, (label, values) in enumerate([("floor", floor), ("threshold", thresholds)]):
        style = line_style(index)
        spread.axhspan(values.min(), values.max(), color=style["color"], alpha=0.25, lw=0)
        spread.axhline(np.median(values), color=style["color"], ls=style["linestyle"], label=label)
    spread.set(ylim=(low, high), xscale="log", xlabel="slots, of all channels", yticklabels=[])
    spread.set_xlim(0.5, max(spread.get_xlim()[1], 20))
    spread.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=2, frameon=False)
    figure.colorbar(image, cax=spread.inset_axes((-0.1, 0, 0.08, 1)), location="left", label=unit)


def _draw_image(
    axes: Axes, found: Inspection, values: NDArray[Any], title: str, **colours: Any
) -> Any:
    slots, K = found.busy.shape
    extent = (-0.5, slots - 0.5, -0.5, K - 0.5)
    image = axes.imshow(
        values, origin="lower", aspect="auto", interpolation="nearest", extent=extent, **colours
    )
    ticks = range(0, K, -(-K // _MOST_LABELS))
    labels = [literal(printable(found.labels[k][:28])) for k in ticks]
    axes.set_yticks(ticks, labels, fontsize="small")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("slot")
    axes.set_title(title, loc="left", fontsize="medium")
    return image
