"""What the whole band says about the receiver: the part that it passes, and changes of its gain.

The band is cut into narrow strips. A signal lifts some of them; a change of gain moves them all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.support.arrays import FloatArray
from hw_bridge.sensing.detector import WANDER, noise_spread, quiet_cluster
from hw_bridge.sensing.plan import BandPlan

Mask = NDArray[np.bool_]

_STRIPS = 64
_STOP_BAND = 10  # times less noise than the passband has
_WIDE = 0.6  # a plateau that fills this much of the band is the passband, whatever is on it
_TIGHT_TAIL = 1e-2  # of noise, given up so that weak signals do not pass for a higher gain
_SMALLEST_STEP = 0.7  # dB; the detector's margin covers a smaller one
_CLEAR_STEP = 4.5  # standard errors between two means
_MOST_SPLITS = 3  # rounds of cutting a stretch in two
_RARE = 0.1  # the share of slots up to which a fall of the whole band is a dip
_DIP_CAUTION = 6  # dB added in a dip, where the noise may have another shape
_UNSTEADY = 1.7  # times the usual move from one slot to the next
_SHORTEST_STEP = 4  # slots at an end of the file; elsewhere, twice this and a quarter of the file


class Strips:
    """Equal runs of FFT bins across the plan's bandwidth.

    Attributes:
        band: the bins of the plan's bandwidth.
        bins: those of them that make whole strips.
        used: which of these strips count: all but those at the centre.
        starts: the first bin of each that does.
    """

    def __init__(self, plan: BandPlan) -> None:
        self.band = slice(int(plan.spans[0, 0]), int(plan.spans[-1, 1]))
        bins = self.band.stop - self.band.start
        self.width = 2 ** max(round(np.log2(bins / _STRIPS)), 1)
        first = -(-self.band.start // self.width) * self.width
        starts = np.arange(first, self.band.stop - self.width + 1, self.width)
        self.bins = slice(first, first + len(starts) * self.width)
        self.used = (starts + self.width <= plan.dc.start) | (starts >= plan.dc.stop)
        self.starts = starts[self.used]
        samples = self.width * plan.frames / 2
        self.spread = float(noise_spread(samples, WANDER))
        self._tight_spread = float(noise_spread(samples, WANDER, _TIGHT_TAIL))
        self._centre = plan.subcarriers // 2

    def passband(self, powers: FloatArray) -> slice | None:
        """The bins that the receiver passes, if (slots, strips) powers show them to be fewer.

        A plateau in the middle could also be a signal that never stops. It is the passband if
        other signals come and go on it.
        """
        usual = np.quantile(powers, 0.1, axis=0)
        raised = usual > _STOP_BAND * max(usual[0], usual[-1])
        if raised.mean() < 1 / 8:
            return None
        inside = np.flatnonzero(usual > np.median(usual[raised]) / 4)
        below = self._centre - self.starts[inside[0]]
        above = self.starts[inside[-1]] + self.width - self._centre
        if inside[-1] - inside[0] >= len(inside) or abs(above - below) > 3 * self.width:
            return None
        active = (powers[:, inside] > usual[inside] * self.spread**2 * 2).any()
        if not active and len(inside) < _WIDE * len(usual):
            return None
        half = int(min(below, above))
        return slice(self._centre - half, self._centre + half)

    def shape(self, powers: FloatArray, passband: slice) -> FloatArray:
        """Each strip's noise beside the others'. It is 0 where the receiver's filter cuts in."""
        inside = (self.starts >= passband.start) & (self.starts + self.width <= passband.stop)
        inside |= not inside.any()
        steady = powers / np.quantile(powers[:, inside], 0.2, axis=1, keepdims=True)
        quiet = quiet_cluster(steady, self.spread)[0]
        edge = int(inside.sum()) // 5
        # Noise is flat but for the filter, so a strip above the quiet middle holds a signal.
        flat = np.quantile(quiet[inside][edge : -edge or None], 0.2)
        return np.where(inside & (quiet >= flat / 2), np.minimum(quiet, flat), 0)

    def noise(self, powers: FloatArray, shape: FloatArray) -> FloatArray:
        """Each slot's noise level in dB, from its quietest strips."""
        flattened = (powers[:, shape > 0] / shape[shape > 0]).T
        # Grown tightly from the start, a cluster may stop at a few strips that are low by chance.
        level = quiet_cluster(flattened, self.spread)[0]
        level = quiet_cluster(flattened, self._tight_spread, level)[0]
        decibels: FloatArray = 10 * np.log10(level)
        return decibels


class GainTrack(NamedTuple):
    """The receiver's gain in each slot.

    Attributes:
        decibels: the gain beside the usual one; exactly 0 while it holds steady.
        change: the dB between its highest and lowest lasting level, or 0.
        dips: the slots in which the whole band falls for a moment.
        bursts: those in which it rises briefly or unsteadily, which is taken for a wide signal.
    """

    decibels: FloatArray
    change: float
    dips: Mask
    bursts: Mask


def track_gain(noise: FloatArray) -> GainTrack:
    """Follow each slot's noise level, in dB. A rise is gain if it lasts and holds steady."""
    jitter = np.quantile(np.abs(np.diff(noise)), 0.25) / 0.45 if len(noise) > 1 else 0
    tolerance = _SMALLEST_STEP + 5 * min(jitter, 1)
    lowest_usual = np.quantile(noise, _RARE, method="higher")
    # Weak signals lift the level of some slots but lower none, so the low ones show the scatter.
    scatter = min(jitter, (np.median(noise) - lowest_usual) / 1.28, 1)
    dips = noise < lowest_usual - _SMALLEST_STEP - 5 * scatter
    filled = np.maximum(noise, lowest_usual)
    window = max(2 * _SHORTEST_STEP, len(noise) // 4)
    lasting = _lasting(filled, window, _SHORTEST_STEP)
    if np.mean(filled > lasting + tolerance) > _RARE / 2:  # a burst may then end the file, too
        lasting = _lasting(filled, window, window // 2)
    raised = lasting > lasting.min() + tolerance
    if _is_traffic(noise, raised & ~dips, (filled <= lasting.min() + tolerance) & ~dips):
        lasting = np.full_like(lasting, lasting.min())
    bursts = filled > lasting + tolerance
    plain = ~bursts & ~dips
    usual, change = np.median(noise[plain]), float(np.ptp(lasting))
    if change > tolerance:
        decibels = np.where(plain, noise, lasting + np.median((noise - lasting)[plain])) - usual
    else:
        # A step that single slots are too noisy to show may still cause false alarms.
        means = _stepwise_means(noise[plain], _MOST_SPLITS)
        change, slots = float(np.ptp(means)), np.arange(len(noise))
        decibels = np.interp(slots, slots[plain], means - np.median(means))
    decibels[dips] = np.minimum(noise - usual + _DIP_CAUTION, decibels)[dips]
    return GainTrack(decibels, change, dips, bursts)


def _is_traffic(noise: FloatArray, raised: Mask, quiet: Mask) -> bool:
    """Amplified noise is as steady from slot to slot as it was before. Traffic is not."""
    from scipy.special import fdtrc

    moves = (np.sort(np.diff(noise)[part[1:] & part[:-1]] ** 2) for part in (raised, quiet))
    # The largest moves may be further steps of the gain, or dropouts.
    high, low = (squares[: int(0.8 * len(squares))] for squares in moves)
    if not (high.size and low.size) or high.mean() <= _UNSTEADY**2 * low.mean():
        return False
    # Neighbouring moves share a slot, so they tell only half as much.
    chance = fdtrc(high.size / 2, low.size / 2, high.mean() / max(low.mean(), 1e-12))
    slots = np.flatnonzero(quiet)
    comes_back = raised[slots[0] : slots[-1]].any()  # which a gain seldom does, to the same level
    return bool(chance < (0.1 if comes_back else 0.002))


def _stepwise_means(levels: FloatArray, splits: int) -> FloatArray:
    """The mean of each stretch of levels, cut where the means before and after clearly differ."""
    if splits and len(levels) >= 2 * _SHORTEST_STEP:
        before = np.arange(2, len(levels) - 1)
        weights = before * (len(levels) - before) / len(levels)
        steps = np.abs(np.cumsum(levels - levels.mean())[before - 1]) / weights
        best = np.argmax(steps * np.sqrt(weights))
        parts = np.split(levels, [before[best]])
        scatter = np.concatenate([part - part.mean() for part in parts]).std(ddof=2)
        if steps[best] > max(_SMALLEST_STEP, _CLEAR_STEP * scatter / np.sqrt(weights[best])):
            return np.concatenate([_stepwise_means(part, splits - 1) for part in parts])
    return np.full(len(levels), levels.mean())


def _lasting(levels: FloatArray, window: int, at_an_end: int) -> FloatArray:
    """The levels without any rise shorter than `window`, or than `at_an_end` at either end."""
    from scipy.ndimage import grey_opening

    room = window - min(at_an_end, len(levels))
    padded = np.pad(levels, room, constant_values=levels.max())
    opened = grey_opening(padded, window, mode="constant", cval=levels.min())
    return np.asarray(opened[room:-room])
