"""A picture of who can hear whom. This module loads matplotlib."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from crn_env.support.arrays import FloatArray

_LINK, _JAMMER = "#0072b2", "#d55e00"


def draw_layout(senders: Any, receivers: Any, gains: FloatArray, axes: Axes | None) -> Axes:
    if axes is None:
        axes = pyplot.subplots(figsize=(5, 5), layout="constrained")[1]
    if senders is None:
        _draw_gains(axes, gains)
    else:
        _draw_places(axes, np.array(senders)[:, :2], np.array(receivers)[:, :2])
    return axes


def _draw_gains(axes: Axes, gains: FloatArray) -> None:
    image = axes.imshow(10 * np.ma.log10(gains), cmap="viridis")
    axes.figure.colorbar(image, ax=axes, label="mean received power (dB)", shrink=0.7)
    axes.set(xlabel="sender (jammers last)", ylabel="receiver")
    axes.locator_params(integer=True)


def _draw_places(axes: Axes, senders: FloatArray, receivers: FloatArray) -> None:
    N = len(receivers)
    for su, (start, end) in enumerate(zip(senders, receivers, strict=False)):
        axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": _LINK, "shrinkB": 4})
        axes.annotate(str(su), start, xytext=(5, 5), textcoords="offset points")
    axes.plot(*senders[:N].T, "o", color=_LINK, label="SU's sender")
    axes.plot(*receivers.T, "s", color=_LINK, fillstyle="none", label="its receiver")
    if len(senders) > N:
        axes.plot(*senders[N:].T, "X", color=_JAMMER, markersize=9, label="jammer")
    axes.set(xlabel="metres", ylabel="metres", aspect="equal")
    axes.margins(0.15)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
