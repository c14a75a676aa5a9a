"""What a policy can be given in a slot, besides the clock and its own last action and outcome.

An entry in `INPUTS` is all that an input needs. A class then gets it by naming it in `act` or
`act_team`, compiled or not, and a network gets it as a feature, whichever driver plays them.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.compiler import accessor, keyed_uniform, pointer_to, step, words_at
from crn_env.game.levels import read_levels
from crn_env.game.outcomes import START
from crn_env.game.slot import PU_LOAD, Medium, sensed
from crn_env.support.arrays import FloatArray, IntArray

Readings = Mapping[str, NDArray[Any]]
"""Some inputs by name. Each is (episodes, radios, its size)."""


class Feature(NamedTuple):
    """The last `slots` of an input, newest first, with `low` as 0, `high` as 1 and none beyond.

    With `in_decibels`, the input is a ratio, and those two are its values in decibels.
    """

    slots: int
    low: float
    high: float
    in_decibels: bool = False


@dataclasses.dataclass(frozen=True, kw_only=True)
class Input:
    """Something that a radio measured in the last slot. One that was away or restarts gets zeros.

    Attributes:
        read: a `@step`. `read(medium, radio, out)` fills the array `out` for one radio.
        shown_as: the word under which reports show that a policy uses it.
        per_channel: it has K values, and not just one.
        is_float: its values are floats, and not integers.
        is_own: it tells only of the radio's own transmission, and of no other channel.
        feature: how a network sees it, or None if it is no feature.
    """

    read: Callable[[Medium, int, Any], None]
    shown_as: str
    per_channel: bool = True
    is_float: bool = False
    is_own: bool = False
    feature: Feature | None = None

    @property
    def dtype(self) -> type[np.generic]:
        return np.float64 if self.is_float else np.int64

    def size(self, K: int) -> int:
        return K if self.per_channel else 1


@step
def _hear(medium: Medium, radio: int, out: IntArray, least_load: int) -> None:
    K, load = medium.K, medium.load
    if medium.false_alarm == 0 and medium.miss == 0:
        for channel in range(K):
            out[channel] = load[channel] >= least_load
    else:
        first = (medium.slot * medium.channels.size + radio) * K
        for channel in range(K):
            draw = keyed_uniform(medium.band_key, first + channel)
            out[channel] = sensed(medium, load[channel] >= least_load, draw)


@step
def _read_spectrum(medium: Medium, radio: int, out: IntArray) -> None:
    """The channels that carried energy."""
    _hear(medium, radio, out, 1)


@step
def _read_busy(medium: Medium, radio: int, out: IntArray) -> None:
    """The channels that did before anyone transmitted: the primary users'."""
    _hear(medium, radio, out, PU_LOAD)


@step
def _read_sinr(medium: Medium, radio: int, out: FloatArray) -> None:
    out[0] = medium.sinr[radio]


@step
def _read_reward(medium: Medium, radio: int, out: FloatArray) -> None:
    out[0] = medium.rewards[radio]


_own_number = functools.partial(Input, per_channel=False, is_float=True, is_own=True)

INPUTS = {
    "spectrum": Input(read=_read_spectrum, shown_as="spectrum", feature=Feature(8, 0, 1)),
    "busy": Input(read=_read_busy, shown_as="spectrum"),
    "levels": Input(read=read_levels, shown_as="levels", is_float=True, feature=Feature(8, 0, 80)),
    "sinr": _own_number(read=_read_sinr, shown_as="sinr", feature=Feature(8, -20, 60, True)),
    "reward": _own_number(read=_read_reward, shown_as="reward"),
}
INPUT_FEATURES = {name: each.feature for name, each in INPUTS.items() if each.feature}


def inputs_among(names: Iterable[str]) -> tuple[str, ...]:
    """Those of some arguments or features that are inputs, each once and in a fixed order."""
    named = set(names)
    return tuple(name for name in INPUTS if name in named)


def of_the_band(names: Iterable[str]) -> tuple[str, ...]:
    """Those inputs among them that may tell of other channels than the radio's own."""
    return tuple(name for name in inputs_among(names) if not INPUTS[name].is_own)


class Packing:
    """Where some inputs stand in a row of words, which is how a team holds one radio's."""

    def __init__(self, names: Iterable[str], K: int) -> None:
        self.places: dict[str, slice] = {}
        self.width = 0
        for name in names:
            start, self.width = self.width, self.width + INPUTS[name].size(K)
            self.places[name] = slice(start, self.width)

    def unpacked(self, words: IntArray) -> Readings:
        """Writable views of an array whose last axis is such a row."""
        places = self.places.items()
        return {name: words[..., place].view(INPUTS[name].dtype) for name, place in places}


_medium_at = accessor(Medium)


@functools.cache
def reader_of(name: str) -> int:
    """The address of a function that reads an input for some radios, a `stride` of words apart."""
    entry = INPUTS[name]
    read, per_channel, dtype = entry.read, entry.per_channel, entry.dtype

    def read_radios(address: int, first: int, radios: int, out: int, stride: int) -> int:
        medium = _medium_at(address)
        for place in range(radios):
            words = words_at(out + 8 * stride * place, medium.K if per_channel else 1)
            if medium.outcomes[first + place] == START:
                words[:] = 0
            else:
                read(medium, first + place, words.view(dtype))
        return 0

    return pointer_to(read_radios)
