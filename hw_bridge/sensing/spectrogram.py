"""A spectrogram with the detector's decisions drawn over it."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from crn_env.occupancy.base import Busy
from crn_env.support.arrays import FloatArray
from hw_bridge.sensing.channelizer import Block, Channelizer
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.sensing.timing import MeasuredSlot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COLUMNS = 600
_MOST_ROWS = 256
_BUSY_COLOUR = "#d55e00"


def ticks_of(plan: BandPlan, decided: Sequence[tuple[MeasuredSlot, Busy]]) -> tuple[int, int]:
    """The stretch of the recording that these slots cover."""
    return max(round(decided[0][0].start), 0), round(decided[-1][0].start + plan.slot_samples)


def spectrogram(
    plan: BandPlan,
    decided: Sequence[tuple[MeasuredSlot, Busy]],
    blocks: Iterable[Block],
    frequency: float | None,
    title: str,
) -> "Figure":
    """Draw the blocks, which lie within `ticks_of` the slots, and box each busy decision."""
    from matplotlib.collections import PatchCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    from crn_env.reporting.plots import literal

    rate, centre = plan.sample_rate, frequency or 0.0
    start, stop = ticks_of(plan, decided)
    decibels = _image(plan, blocks, start, stop)
    bands = (centre + plan.offsets()) / 1e6

    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    low, high = np.nanpercentile(decibels, [5, 99.9])
    image = axes.imshow(
        decibels,
        cmap="Greys",
        vmin=max(low, high - 50),
        vmax=high,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(start / rate, stop / rate, (centre - rate / 2) / 1e6, (centre + rate / 2) / 1e6),
    )
    boxes = [
        Rectangle((slot.start / rate, lower), plan.slot_duration, upper - lower)
        for slot, busy in decided
        for lower, upper in bands[plan.channels][busy]
    ]
    outlines = PatchCollection(boxes, facecolor="none", edgecolor=_BUSY_COLOUR, linewidth=0.9)
    axes.add_collection(outlines, autolim=False)
    axes.set_xlabel("time (s)")
    axes.set_ylabel("frequency (MHz)" if frequency else "offset from the centre (MHz)")
    axes.set_title(literal(title), loc="left")
    names = ["beacon"] * plan.beacon + [str(channel) for channel in range(plan.K)]
    every = -(-len(names) // 20)
    channel_axis = axes.secondary_yaxis("right")
    channel_axis.set_ticks(bands.mean(axis=1)[::every], names[::every])
    channel_axis.set_ylabel("channel")
    figure.colorbar(image, label="power (dB of full scale)")
    key = Rectangle((0, 0), 1, 1, facecolor="none", edgecolor=_BUSY_COLOUR)
    axes.legend([key], ["sensed busy"], loc="lower right", bbox_to_anchor=(1, 0.98), frameon=False)
    return figure


def _image(plan: BandPlan, blocks: Iterable[Block], start: int, stop: int) -> FloatArray:
    """Mean power in dB, as (frequencies, times). NaN where samples are missing."""
    frames = (stop - start) // plan.hop
    columns, rows = min(max(frames // 2, 1), _MOST_COLUMNS), min(plan.subcarriers, _MOST_ROWS)
    totals, counts = np.zeros((columns, rows)), np.zeros(columns)
    channelizer = Channelizer(plan)
    for block in blocks:
        first, spectra = channelizer.spectra(block)
        centres = (first + 1 + np.arange(len(spectra))) * plan.hop
        column = (centres - start) * columns // (stop - start)
        np.add.at(totals, column, spectra.reshape(-1, rows, plan.subcarriers // rows).mean(axis=2))
        np.add.at(counts, column, 1)
    with np.errstate(invalid="ignore"):
        decibels: FloatArray = 10 * np.log10(totals.T / counts + 1e-20)
    return decibels
