"""What a user should check before trusting a recording's busy rates.

A slight step of the gain or a brief fade cannot be recognized in a short slot, and a weak signal
falls on either side of the threshold. But each leaves levels that steady noise would not.
"""

from collections.abc import Iterator

import numpy as np

from crn_env.occupancy.inspection import listed
from crn_env.support.arrays import FloatArray
from hw_bridge.sensing.borders import SPILL
from hw_bridge.sensing.channelizer import independent_samples
from hw_bridge.sensing.detector import WANDER, thresholds
from hw_bridge.sensing.gain import Mask
from hw_bridge.sensing.judgement import Detection, Judgement
from hw_bridge.sensing.levels import UNCUT, SlotLevels
from hw_bridge.sensing.plan import BandPlan

_TAILS = (1e-2, 1e-4, 1e-6)  # shares of noise; a weaker signal shows only by its numbers
_LOW_TAIL = 1e-6
_BY_CHANCE = 1e-3  # how often noise alone may fill one of those tails as far
_NEGLIGIBLE = 1e-3  # of all decisions
_CLEAR, _STRONG = 2, 10  # times the threshold
_OFTEN = 0.1  # of a channel's busy slots
_RARE = 0.02  # of the slots in which a far stronger signal is on


class CloseCalls:
    """Each method marks some of the (slots, K) decisions, or none if they are very few.

    Args:
        plan: gives the scatter of noise.
        judged: the levels, floor and decisions.
        plain: the slots in which no dropout was seen.
    """

    def __init__(self, plan: BandPlan, judged: Judgement, plain: Mask) -> None:
        self._plan, self._judged, self._busy = plan, judged, judged.busy
        self._strong = judged.power > _STRONG * judged.limits
        self._idle = ~self._busy & plain[:, None] & ~judged.unheard & ~judged.floor.never_idle

    def too_high_for_noise(self, margin: float) -> Mask:
        """Idle levels just below the threshold. Noise may wander by `margin` dB."""
        from scipy.ndimage import binary_dilation
        from scipy.special import bdtrc

        # A clear burst's first or last moment lifts the next slot a little, and a strong one's
        # skirt the next channel. That is no excuse in a channel with weak signals of its own.
        clear = self._judged.power > _CLEAR * self._judged.limits
        beside = binary_dilation(clear, np.ones((3, 1)))
        beside |= binary_dilation(self._strong, np.ones((1, 3)))
        weak = (self._busy & ~beside).sum(axis=0) > _OFTEN * self._busy.sum(axis=0)
        idle: Mask = self._idle & (weak | ~beside)
        floor, trials, stretch = self._judged.floor, np.count_nonzero(idle), self._stretch()
        for tail in _TAILS:
            steady = 10 * np.log10(thresholds(self._plan, floor, tail, 0) / floor.power)
            rise = np.maximum(np.minimum(steady * stretch, steady + WANDER), max(margin, WANDER))
            raised = _unless_few(idle & (self._judged.power > floor.power * 10 ** (rise / 10)))
            # Twice the tail, since real noise follows the closed form only roughly.
            if bdtrc(np.count_nonzero(raised) - 1, trials, 2 * tail) < _BY_CHANCE:
                return raised
        return np.zeros_like(idle)

    def too_low_for_noise(self) -> Mask:
        """Levels well below the floor: the receiver faded there, or the floor is too high."""
        lowest = self._quantile_of_noise(_LOW_TAIL) * 10 ** (-WANDER / 10)
        return _unless_few(self._idle & (self._judged.power < lowest))

    def spilled(self) -> Mask:
        """Rare, barely busy levels beside a far stronger one, which a click may have spread.

        The start or end of a fade is such a click, even if the fade is too short to be seen.
        """
        power = self._judged.power
        beside = np.zeros_like(self._busy)
        beside[:, 1:] = power[:, 1:] < SPILL * power[:, :-1]
        beside[:, :-1] |= power[:, :-1] < SPILL * power[:, 1:]
        # A level that the channel's own signals reach in other slots needs no other explanation.
        weakest = power.min(axis=0, where=self._busy & ~beside, initial=np.inf)
        faint = self._busy & ~self._strong & beside & (power < weakest / 10 ** (WANDER / 10))
        return _unless_few(faint & (faint.sum(axis=0) <= 1 + _RARE * beside.sum(axis=0)))

    def _stretch(self) -> float:
        """How much wider than steady noise the idle levels scatter, judged below the floor."""
        from scipy.special import ndtri

        share, idle = 0.1, np.count_nonzero(self._idle)
        low = np.count_nonzero(self._idle & (self._judged.power < self._quantile_of_noise(share)))
        seen = (low - np.sqrt(share * idle)) / max(idle, 1)  # less one standard error
        return float(ndtri(share) / ndtri(np.clip(seen, share, 0.4)))

    def _quantile_of_noise(self, share: float) -> FloatArray:
        from scipy.special import gammaincinv

        n = independent_samples(self._plan)
        level: FloatArray = self._judged.floor.power * gammaincinv(n, share) / n
        return level


def _unless_few(marked: Mask) -> Mask:
    return marked if np.count_nonzero(marked) > _NEGLIGIBLE * marked.size else np.zeros_like(marked)


_NEARLY_ALL = 0.95
_CLIPPING = 1e-3
_CLEAR_OF_NOISE = 6  # dB


def cautions(
    plan: BandPlan, levels: SlotLevels, detection: Detection, judged: Judgement
) -> Iterator[str]:
    """Each is a warning's text."""
    yield from _of_silence(levels, detection, judged)
    yield from _of_gain(plan, levels, detection, judged)
    yield from _of_the_band(plan, levels, detection, judged)
    yield from _of_close_calls(plan, levels, detection, judged)
    if levels.real:
        yield (
            "I and Q are alike, or one of them is nearly empty, so every signal shows on both "
            "sides of the centre. Check that the file holds IQ samples and not audio, and check "
            "the sample type."
        )
    if levels.clipped > _CLIPPING:
        yield (
            f"{levels.clipped:.1%} of the samples are clipped, which spreads a strong signal into "
            "idle channels. Check the sample type, or record again at a lower gain."
        )
    if (share := judged.busy[levels.heard > 0].mean()) > _NEARLY_ALL:
        yield (
            f"{share:.0%} of all channels and slots are busy. Check the sample type, the threshold "
            "and the bandwidth in the picture from `crn inspect --plot`."
        )


def _of_silence(levels: SlotLevels, detection: Detection, judged: Judgement) -> Iterator[str]:
    silent, cut = levels.heard == 0, (levels.heard > 0) & (levels.heard < UNCUT)
    if silent.any() and detection.squelch is None:
        yield f"the samples are silent in {_slots(silent)}. " + (
            "That looks like a squelch, so they count as idle. If they are dropouts, pass "
            "--squelch false."
            if judged.squelch
            else "That looks like a dropout, so they are left out. If a squelch silenced them, "
            "pass --squelch to count them as idle."
        )
    if cut.any() and not judged.squelch:
        yield f"the samples are silent for part of {_slots(cut)}, where a signal may be missed."


def _of_gain(
    plan: BandPlan, levels: SlotLevels, detection: Detection, judged: Judgement
) -> Iterator[str]:
    gain, usual = judged.gain, 10 * np.log10(np.median(judged.floor.power))
    if gain.change and detection.follows_gain:
        lowest = usual + gain.decibels[~gain.dips].min()
        yield (
            f"the noise of the whole band changes by {gain.change:.1f} dB and stays there. That is "
            "read as a change of gain, and the threshold follows it. If it is a signal as wide as "
            f"the band, {_threshold_advice(lowest, gain.change)}."
        )
    elif gain.change:
        yield (
            f"the noise of the whole band changes by {gain.change:.1f} dB and stays there, but the "
            "threshold is fixed. Check that the receiver's gain was fixed too."
        )
    if gain.dips.any():
        noise = levels.noise[judged.whole]
        depth = np.median(noise[~gain.dips]) - np.median(noise[gain.dips])
        yield (
            f"the whole band falls below its usual noise in {_slots(gain.dips)}, as in a dropout "
            "or an overload, and a signal may be missed there."
            + f" Only if a signal fills all other slots, {_threshold_advice(usual - depth, depth)}."
            * detection.follows_gain
        )
    bursts = gain.bursts & judged.busy[judged.whole].any(axis=1)
    if bursts.any() and not plan.guard:
        yield (
            f"the whole band rises in {_slots(bursts)}, which is read as a wide signal. If the "
            "receiver's automatic gain or an overload did it, channels there are falsely busy."
        )


def _of_the_band(
    plan: BandPlan, levels: SlotLevels, detection: Detection, judged: Judgement
) -> Iterator[str]:
    if detection.ours or plan.beacon or detection.floor is not None:
        return
    if judged.unheard.any() and levels.passband:
        hertz = (levels.passband.stop - levels.passband.start) / plan.subcarriers * plan.sample_rate
        below_plateau = 10 * np.log10(judged.floor.power[judged.unheard].max())
        yield (
            f"the receiver seems to pass only the middle {hertz:,.0f} Hz, so it cannot hear "
            f"{_channels(judged.unheard)}. Pass --bandwidth {hertz:.0f} to put every channel "
            f"inside. If that plateau is a signal, pass --threshold {below_plateau:.1f}."
        )
    if detection.threshold is not None:
        return
    if judged.floor.never_idle.any() and not judged.squelch:
        yield (
            f"no slot of {_channels(judged.floor.never_idle)} is as quiet as the rest of the band, "
            "which is read as a signal that never stops. If the receiver passes only that part of "
            "the band, give its width as --bandwidth."
        )
    elif plan.bandwidth != plan.sample_rate and not judged.busy.any():
        yield (
            "every channel is idle throughout. A signal that fills the bandwidth and never stops "
            "would pass for noise. To look for one, run `crn inspect` without --bandwidth."
        )


def _of_close_calls(
    plan: BandPlan, levels: SlotLevels, detection: Detection, judged: Judgement
) -> Iterator[str]:
    if detection.threshold is not None:
        return
    plain = levels.heard >= UNCUT
    plain[judged.whole] &= ~judged.gain.dips
    calls = CloseCalls(plan, judged, plain)
    if (raised := calls.too_high_for_noise(detection.margin)).any():
        yield (
            f"{_levels(raised)} is too high for noise but below the threshold, and counts as idle. "
            "Look for weak signals or an unsteady gain in the picture from `crn inspect --plot`. A "
            "lower threshold, as with --margin 0 --pfa 1e-5, finds weaker signals, and so does a "
            "longer --slot-duration."
        )
    if (lowered := calls.too_low_for_noise()).any():
        yield f"{_levels(lowered)} is well below the noise floor, so signals may be missed. " + (
            "Look in the picture from `crn inspect --plot` for a fade, or for a signal that "
            "seldom stops and passes for noise. To find that one, give a --threshold below it."
            if detection.floor is None
            else "Check that the calibration was made at this gain, with the transmitters off."
        )
    if (spilled := calls.spilled()).any():
        excess = 10 * np.log10((judged.power / judged.limits)[spilled].max())
        margin = np.ceil(max(detection.margin, WANDER) + excess + 0.5)
        yield (
            f"{_levels(spilled)} counts as busy, but may only be the spill of a far stronger "
            "signal in the next channel, as a click or a fade causes. To count such levels as "
            f"idle, pass --margin {margin:.0f}."
        )


def _threshold_advice(noise: float, rise: float) -> str:
    """For a signal that lifts the whole band `rise` dB above a noise of so many dBFS."""
    return f"pass --threshold {noise + min(rise / 2, _CLEAR_OF_NOISE):.1f}"


def _slots(chosen: Mask) -> str:
    return f"{np.count_nonzero(chosen):,} of {len(chosen):,} slots"


def _channels(chosen: Mask) -> str:
    numbers = [str(k) for k in np.flatnonzero(chosen)]
    return f"channel{'s' * (len(numbers) > 1)} {listed(numbers)}"


def _levels(chosen: Mask) -> str:
    slots, channels = (np.asarray(chosen.any(axis=axis)) for axis in (1, 0))
    return f"in {_slots(slots)}, the level of {_channels(channels)}"
