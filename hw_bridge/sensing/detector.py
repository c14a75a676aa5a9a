"""The energy detector: a noise floor for each channel, and thresholds above it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from crn_env.occupancy.base import Busy
from crn_env.support import checks
from crn_env.support.arrays import FloatArray
from crn_env.support.errors import SensingError
from hw_bridge.sensing.channelizer import independent_samples, noise_ratio
from hw_bridge.sensing.meter import Meter, quiet_level
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.sensing.timing import MeasuredSlot

DEFAULT_PFA = 1e-8
WANDER = 1.0
"""dB by which a real receiver's noise is taken to vary: the margin when nothing is known of it."""

_SETTLING = 0.02  # seconds at the start of a stream, in which a receiver may still be settling
_NOISE_TAIL = 1e-4  # the share of idle slots that calibration mistakes for signals
_ABOVE_GUARDS = 10**0.15  # noise is smooth: no channel's lies 1.5 dB above both its guard bands,
_ABOVE_BAND = 10**0.6  # nor 6 dB above the quiet part of the whole band


class NoiseFloor(NamedTuple):
    """Each channel's noise power, and the independent samples behind that estimate.

    A channel that was never idle has 0 samples, and a bound taken from its surroundings.
    """

    power: FloatArray
    samples: FloatArray

    @property
    def never_idle(self) -> Busy:
        return np.less_equal(self.samples, 0)


def checked_detection(pfa: object, margin: object, *, calibrated: bool) -> tuple[float, float]:
    """`pfa` and `margin`, with the defaults in place of None."""
    if margin is None:
        margin = 0.0 if calibrated else WANDER
    return (
        checks.number("pfa", DEFAULT_PFA if pfa is None else pfa, 1e-15, 0.5),
        checks.number("margin", margin, 0, 100),
    )


def thresholds(plan: BandPlan, floor: NoiseFloor, pfa: float, margin: float) -> FloatArray:
    """The power above which a channel is busy.

    A slot's noise power over the estimated floor follows an F distribution, so a short
    calibration raises the threshold and not the false alarms.
    """
    n = independent_samples(plan)
    m = np.where(floor.never_idle, 1e6 * n, floor.samples)
    limits: FloatArray = floor.power * noise_ratio(n, m, pfa) * 10 ** (margin / 10)
    return limits


def estimate_floor(meter: Meter, slots: Sequence[MeasuredSlot], margin: float) -> NoiseFloor:
    """The floor from a meter's slots, which may hold signals. Noise may wander by `margin` dB."""
    settled = settled_slots(meter.plan, np.array([slot.start for slot in slots]))
    powers = np.array([slot.power for slot in slots[settled]])
    return floor_of(meter.plan, powers, meter.mean_spectrum(), margin)


def settled_slots(plan: BandPlan, starts: FloatArray) -> slice:
    """Which of the slots that start at these ticks come after the receiver has settled."""
    unsettled = int(np.count_nonzero(starts < _SETTLING * plan.sample_rate))
    return slice(min(unsettled, len(starts) // 2), None)


def noise_spread(samples: Any, margin: float, tail: float = _NOISE_TAIL) -> Any:
    """How far above its mean the power of so many independent samples of noise may lie."""
    from scipy.special import gammainccinv

    return np.maximum(gammainccinv(samples, tail) / samples, 10 ** (margin / 10))


def quiet_cluster(
    powers: FloatArray, spread: Any, start: FloatArray | None = None
) -> tuple[FloatArray, Busy]:
    """Grow each column's lowest powers into the cluster that noise alone explains.

    Returns the clusters' means, and which powers belong to them. `start` is a first guess at those
    means.
    """
    level = np.quantile(powers, 0.02, axis=0, method="lower") if start is None else start
    for _ in range(20):
        idle, before = powers <= level * spread, level
        if np.array_equal(level := powers.mean(axis=0, where=idle), before):
            break
    return level, idle


def floor_of(
    plan: BandPlan,
    powers: FloatArray,
    spectrum: FloatArray,
    margin: float,
    passband: slice = slice(None),
) -> NoiseFloor:
    """The floor from (slots, K) powers and the mean spectrum, of which `passband` was received."""
    n = independent_samples(plan)
    level, idle = quiet_cluster(powers, noise_spread(n, margin))
    if not level.all():
        raise SensingError(
            "The samples hold stretches of pure silence, so there is no noise to calibrate on. "
            "Check the receiver's gain, or give a calibration."
        )
    samples = n * idle.sum(axis=0)
    bound = _noise_bound(plan, spectrum, passband, level)
    never_idle = level > bound * (1 + 3 / np.sqrt(samples))
    return NoiseFloor(np.where(never_idle, bound, level), np.where(never_idle, 0, samples))


def _noise_bound(
    plan: BandPlan, whole: FloatArray, passband: slice, levels: FloatArray
) -> FloatArray:
    """The most that each channel's noise can be, judged by the rest of the spectrum."""
    spectrum = np.full_like(whole, np.inf)
    spectrum[passband] = whole[passband]
    received = [np.isfinite(spectrum[bins]).all() for bins in plan.bins[plan.channels]]
    quiet = quiet_level(spectrum[passband])
    if any(received):
        quiet = min(quiet, np.median(levels[received]))
    guards = [np.median(spectrum[bins]) if spectrum[bins].size else np.inf for bins in plan.guards]
    # The outermost guards are left out, since the receiver's filter lowers them.
    beside = np.maximum([0, *guards], [*guards, 0]) if guards else np.array([np.inf])
    bound: FloatArray = np.minimum(quiet * _ABOVE_BAND, beside[plan.channels] * _ABOVE_GUARDS)
    return bound
