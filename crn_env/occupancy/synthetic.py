"""Primary users drawn at random, with the scenario's `p` as their busy rates."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crn_env.compiler import entry, keyed_bits
from crn_env.occupancy.base import Busy, Occupancy, OccupancyStream, Rates
from crn_env.support import checks
from crn_env.support.arrays import IntArray, matrix
from crn_env.support.errors import InputError

_LOW_HALF = 2**32 - 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class Bernoulli(Occupancy):
    """Each channel is busy with probability `p[k]`, independently in every slot.

    Args:
        changes: `{slot: new p}`, for probabilities that change during the episode.
        p_range: `(low, high)`, to draw each channel's probability afresh for each run, uniformly
            from that range. Regret is then measured from the run's own.
    """

    changes: Any = ()
    p_range: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if self.p_range is not None:
            span = checks.probabilities("p_range", self.p_range)
            if len(span) != 2 or span[0] > span[1]:
                raise InputError("p_range must be (low, high), such as (0.1, 0.9).")
            self._set(p_range=span)
        try:
            pairs = self.changes.items() if isinstance(self.changes, Mapping) else self.changes
            # Keys are text in JSON and TOML.
            changes = {int(slot) if isinstance(slot, str) else slot: p for slot, p in pairs}
        except (TypeError, ValueError):
            raise InputError(
                "changes must map slots to lists of probabilities, such as {15000: [0.9, 0.1]}."
            ) from None
        checked = [
            (
                checks.whole("A slot in changes", slot, 1, checks.MAX_SLOTS),
                checks.probabilities(f"changes[{slot}]", p),
            )
            for slot, p in changes.items()
        ]
        self._set(changes=tuple(sorted(checked)))

    @property
    def draws_rates(self) -> bool:
        return self.p_range is not None

    def measured_rates(self, K: int) -> Rates | None:
        return None if self.p_range is None else (sum(self.p_range) / 2,) * K

    def correlations(self, K: int) -> Rates:
        return (0.0,) * K

    def rate_changes(self) -> dict[int, Rates]:
        return dict(self.changes)

    def check(self, K: int, slots: int) -> None:
        for slot, p in self.changes:
            if len(p) != K:
                raise InputError(f"changes[{slot}] has {len(p)} values, but K is {K}.")

    def open(self, K: int, p: Rates | None, rng: np.random.Generator) -> OccupancyStream:
        span = self.p_range
        drawn = None if span is None else tuple(rng.uniform(span[0], span[1], K).tolist())
        stream = self._stream({0: drawn or p or (), **self.rate_changes()}, rng)
        stream.drawn_rates = drawn
        return stream

    def _stream(self, schedule: dict[int, Rates], rng: np.random.Generator) -> OccupancyStream:
        return _Coins(schedule, rng)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Markov(Bernoulli):
    """Each channel is a Gilbert-Elliott chain that is busy a share `p[k]` of the time.

    A busy channel frees with probability `(1 - correlation) * (1 - p[k])`, and an idle one is
    taken with probability `(1 - correlation) * p[k]`.

    Args:
        correlation: between one slot and the next, below 1; one value, or one for each channel.
            0 is Bernoulli, and a negative one makes a channel likelier to change state than that.
        changes: `{slot: new p}`, for probabilities that change during the episode.
        p_range: `(low, high)`, to draw each channel's `p` afresh for each run.
    """

    correlation: float | Sequence[float] = 0.9

    def __post_init__(self) -> None:
        super().__post_init__()
        given: Any = self.correlation
        [values] = matrix("correlation", [[given]] if np.isscalar(given) else [given], -1, 1)
        if 1 in values:
            raise InputError("A correlation of 1 never changes state. Use one below 1.")
        self._set(correlation=values if len(values) > 1 else values[0])

    def check(self, K: int, slots: int) -> None:
        super().check(K, slots)
        if np.size(self.correlation) not in (1, K):
            raise InputError(f"correlation has {np.size(self.correlation)} values, but K is {K}.")

    def correlations(self, K: int) -> Rates:
        return tuple(np.broadcast_to(self.correlation, K).tolist())

    def check_rates(self, p: Rates) -> None:
        correlations = np.array(self.correlations(len(p)))
        extremes = [(end,) * len(p) for end in self.p_range or ()]
        for rates in (p, *self.rate_changes().values(), *extremes):
            rarer = np.minimum(rates, np.subtract(1, rates))
            least = -rarer / (1 - rarer)
            for channel in np.flatnonzero(correlations < least - 1e-9)[:1]:
                raise InputError(
                    f"Channel {channel} is too seldom busy, or too seldom idle, to change state as "
                    f"often as a correlation of {correlations[channel]:g} asks. Use one of at "
                    f"least {least[channel]:.3g}, or a p nearer to 0.5."
                )

    def _stream(self, schedule: dict[int, Rates], rng: np.random.Generator) -> OccupancyStream:
        correlations = np.array(self.correlations(len(schedule[0])))
        chains = _Chains(_Coins(schedule, rng), _Coins({0: correlations.clip(0)}, rng))
        if correlations.min() >= 0:
            return chains
        after_idle = {slot: np.multiply(p, 1 - correlations) for slot, p in schedule.items()}
        after_busy = {slot: taken + correlations for slot, taken in after_idle.items()}
        return _Restless(chains, _Coins(after_idle, rng), _Coins(after_busy, rng), correlations < 0)


class _Coins(OccupancyStream):
    """Independent draws. `schedule` maps slots to the probabilities from then on."""

    def __init__(self, schedule: Mapping[int, ArrayLike], rng: np.random.Generator) -> None:
        self._thresholds = {
            slot: np.rint(np.multiply(p, 2.0**32)).astype(np.int64) for slot, p in schedule.items()
        }
        self._key = int(rng.integers(2**63))
        self._slot = 0

    def read(self, slots: int) -> Busy:
        busy = np.empty((slots, self._thresholds[0].size), dtype=bool)
        first, end = self._slot, self._slot + slots
        while self._slot < end:
            since = max(slot for slot in self._thresholds if slot <= self._slot)
            stop = min([end, *(slot for slot in self._thresholds if slot > self._slot)])
            rows = busy[self._slot - first : stop - first]
            _toss(self._key, self._slot, self._thresholds[since], rows)
            self._slot = stop
        return busy


@entry
def _toss(key: int, first_slot: int, thresholds: IntArray, rows: Busy) -> None:
    """Each 64-bit draw serves two channels."""
    K = thresholds.size
    for slot in range(len(rows)):
        row, start = rows[slot], (first_slot + slot) * K
        for pair in range(K // 2):
            bits = np.int64(keyed_bits(key, start + pair))
            row[2 * pair] = bits & _LOW_HALF < thresholds[2 * pair]
            row[2 * pair + 1] = bits >> 32 & _LOW_HALF < thresholds[2 * pair + 1]
        if K % 2:
            row[K - 1] = np.int64(keyed_bits(key, start + K - 1)) & _LOW_HALF < thresholds[K - 1]


class _Chains(OccupancyStream):
    """A channel keeps its state where `keep` says so, and otherwise takes a `fresh` one."""

    def __init__(self, fresh: OccupancyStream, keep: OccupancyStream) -> None:
        self._fresh, self._keep = fresh, keep
        self._last: Busy | None = None

    def read(self, slots: int) -> Busy:
        busy = self._fresh.read(slots)
        if self._last is None:
            self._last = busy[0].copy()  # which starts the chain in its stationary distribution
        _hold(busy, self._keep.read(slots), self._last)
        return busy


@entry
def _hold(busy: Busy, keep: Busy, last: Busy) -> None:
    for slot in range(len(busy)):
        for k in range(last.size):
            busy[slot, k] = last[k] = last[k] if keep[slot, k] else busy[slot, k]


class _Restless(OccupancyStream):
    """As `others`, but the `restless` channels take their state from the coin for their last."""

    def __init__(
        self,
        others: OccupancyStream,
        after_idle: OccupancyStream,
        after_busy: OccupancyStream,
        restless: Busy,
    ) -> None:
        self._streams, self._restless = (others, after_idle, after_busy), restless
        self._last: Busy | None = None

    def read(self, slots: int) -> Busy:
        busy, after_idle, after_busy = (stream.read(slots) for stream in self._streams)
        if self._last is None:
            self._last = after_idle[0] = after_busy[0] = busy[0].copy()
        _follow(busy, after_idle, after_busy, self._restless, self._last)
        return busy


@entry
def _follow(busy: Busy, after_idle: Busy, after_busy: Busy, restless: Busy, last: Busy) -> None:
    for slot in range(len(busy)):
        for k in range(last.size):
            if restless[k]:
                busy[slot, k] = last[k] = after_busy[slot, k] if last[k] else after_idle[slot, k]
