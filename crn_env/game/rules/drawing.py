"""A picture of who can hear whom. This module loads matplotlib."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from crn_env.support.arrays import FloatArray

_LINK, _JAMMER = "#0072b2", "#d55e00"


def draw_layout(paths: FloatArray | None, gains: FloatArray, axes: Axes | None) -> Axes:
    """`paths` is as `SINR.paths` gives it."""
    if axes is None:
        axes = pyplot.subplots(figsize=(5, 5), layout="constrained")[1]
    if paths is None:
        _draw_gains(axes, gains)
    else:
        senders, receivers = np.split(paths[..., :2], [gains.shape[1]], axis=1)
        if len(paths) > 1:
            _draw_paths(axes, senders, receivers)
        _draw_places(axes, senders[0], receivers[0])
    return axes


def _draw_gains(axes: Axes, gains: FloatArray) -> None:
    image = axes.imshow(10 * np.ma.log10(gains), cmap="viridis")
    axes.figure.colorbar(image, ax=axes, label="mean received power (dB)", shrink=0.7)
    axes.set(xlabel="sender (jammers last)", ylabel="receiver")
    axes.locator_params(integer=True)


def _draw_paths(axes: Axes, senders: FloatArray, receivers: FloatArray) -> None:
    N = receivers.shape[1]
    kinds = (senders[:, :N], _LINK, "-"), (receivers, _LINK, ":"), (senders[:, N:], _JAMMER, "-")
    for paths, colour, style in kinds:
        for path in paths.swapaxes(0, 1):
            axes.plot(*path.T, style, color=colour, linewidth=0.8, alpha=0.6)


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
