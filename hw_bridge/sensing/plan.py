"""How frequency is cut into channels and time into slots. Transmitter and receiver share it."""

import dataclasses
import functools
from decimal import ROUND_DOWN, ROUND_UP, Context
from typing import Any, Self

import numpy as np

from crn_env.support import checks
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.errors import InputError

EDGE = 0.1
"""The share of a slot, at each end, that is not sensed when a beacon sets the timing."""

_DC_BINS = 2  # on each side of the centre: a receiver's own spike is no primary user
_LEAST_BINS = 8
_MOST_SLOT_SAMPLES = 2**25


@dataclasses.dataclass(frozen=True, kw_only=True)
class BandPlan:
    """Equal sub-bands in rising frequency: the beacon, if there is one, then the K channels."""

    K: int
    sample_rate: float = 2e6
    subcarriers: int = 1024
    slot_duration: float = 0.1
    bandwidth: float | None = None
    guard: float = 0.25
    beacon: bool = True

    def __post_init__(self) -> None:
        rate = checks.number("sample_rate", self.sample_rate, 1e3, 1e10)
        bandwidth = rate if self.bandwidth is None else self.bandwidth
        vars(self).update(
            K=checks.whole("K", self.K, 1, checks.MAX_CHANNELS),
            sample_rate=rate,
            subcarriers=checks.whole("subcarriers", self.subcarriers, 64, 2**16),
            slot_duration=checks.number("slot_duration", self.slot_duration, 0, 60, strict=True),
            bandwidth=checks.number("bandwidth", bandwidth, 1, rate),
            guard=checks.number("guard", self.guard, 0.05 if self.beacon else 0, 0.8),
            beacon=checks.flag("beacon", self.beacon),
        )
        if self.subcarriers & (self.subcarriers - 1):
            raise InputError(
                f"subcarriers must be a power of two, such as 1024, not {self.subcarriers}."
            )
        if self.band_width < _LEAST_BINS or min(bins.size for bins in self.bins) < 2:
            raise InputError(
                f"K={self.K} leaves {self.band_width:.1f} subcarriers for each channel, which is "
                "too few. Lower K or guard, or raise subcarriers."
            )
        shortest = (8 if self.beacon else 2) * self.subcarriers
        if not shortest <= round(self.slot_samples) <= _MOST_SLOT_SAMPLES:
            raise InputError(
                f"With {self.subcarriers} subcarriers at {rate:,.0f} samples a second, "
                f"slot_duration must be from {_rounded(shortest / rate, ROUND_UP):g} to "
                f"{_rounded(_MOST_SLOT_SAMPLES / rate, ROUND_DOWN):g} seconds, "
                f"not {self.slot_duration:g}."
            )

    @classmethod
    def of(cls, K: int, settings: object, defaults: dict[str, Any] | None = None) -> Self:
        """The plan from an object's attributes; `defaults` fill those that are None."""
        given = {name: getattr(settings, name) for name in PLAN_SETTINGS}
        given = {name: value for name, value in given.items() if value is not None}
        return cls(**{**(defaults or {}), **given, "K": K})

    def differences(self, other: Self) -> list[str]:
        """How the other plan's channels differ from these. Slot lengths are not compared."""
        return [
            f"{name}={getattr(self, name)}, not {getattr(other, name)}"
            for name in ("K", *PLAN_SETTINGS)
            if name != "slot_duration" and getattr(self, name) != getattr(other, name)
        ]

    @functools.cached_property
    def slot_samples(self) -> float:
        return self.slot_duration * self.sample_rate

    @functools.cached_property
    def hop(self) -> int:
        """Samples from one FFT frame to the next."""
        return self.subcarriers // 2

    @functools.cached_property
    def edge_samples(self) -> float:
        return EDGE * self.slot_samples if self.beacon else 0.0

    @functools.cached_property
    def frames(self) -> int:
        """The frames sensed in a slot: as many as fit wherever the slot starts."""
        return (round(self.slot_samples - 2 * self.edge_samples) - self.subcarriers) // self.hop

    @property
    def band_width(self) -> float:
        """A sub-band with its guards, in FFT bins."""
        share = (self.bandwidth or self.sample_rate) / self.sample_rate
        return self.subcarriers * share / (self.K + self.beacon)

    @functools.cached_property
    def spans(self) -> IntArray:
        """Each sub-band's first bin and the one past its last. Bin 0 is the lowest frequency."""
        count = self.K + self.beacon
        centres = self.subcarriers / 2 + self.band_width * (np.arange(count) - (count - 1) / 2)
        half = self.band_width * (1 - self.guard) / 2
        edges = centres[:, None] + [-half, half]
        # With no guard, rounding errors must not put a bin in two channels or in none.
        return np.ceil(edges if self.guard else edges.round(6)).astype(np.int64)

    @property
    def guards(self) -> list[slice]:
        """The bins between each sub-band and the next; with no guard, those around the border."""
        reach = 0 if self.guard else round(self.band_width / 8)
        return list(map(slice, self.spans[:-1, 1] - reach, self.spans[1:, 0] + reach))

    @property
    def dc(self) -> slice:
        return slice(self.subcarriers // 2 - _DC_BINS, self.subcarriers // 2 + _DC_BINS + 1)

    @functools.cached_property
    def bins(self) -> list[IntArray]:
        """The bins that are sensed in each sub-band."""
        spans = (np.arange(first, stop) for first, stop in self.spans)
        return [bins[(bins < self.dc.start) | (bins >= self.dc.stop)] for bins in spans]

    @property
    def channels(self) -> slice:
        """Where the K channels stand among the sub-bands."""
        return slice(int(self.beacon), None)

    def offsets(self) -> FloatArray:
        """Each sub-band's lower and upper edge, in Hz from the centre frequency."""
        edges: FloatArray = (self.spans - 0.5) / self.subcarriers - 0.5
        return edges * self.sample_rate


def _rounded(limit: float, inwards: str) -> float:
    """To three digits, so that a user who types it is within the limit."""
    return float(Context(3, inwards).create_decimal(repr(limit)))


PLAN_SETTINGS = tuple(field.name for field in dataclasses.fields(BandPlan) if field.name != "K")
