"""The interface between the game and a source of primary-user activity."""

import abc
import dataclasses
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from crn_env.support import plugins
from crn_env.support.configured import Configured

Busy = NDArray[np.bool_]
Levels = NDArray[np.floating[Any]]
Rates = tuple[float, ...]


class OccupancyStream(abc.ABC):
    """The primary users of one run, as `Occupancy.open` returns them. Subclasses define `read`."""

    lost_slots: int = 0
    """Slots that a live radio could not deliver, and that the game therefore skipped."""

    drawn_rates: Rates | None = None
    """This episode's busy probabilities, if the backend draws them afresh for each."""

    @abc.abstractmethod
    def read(self, slots: int) -> Busy:
        """The next slots, as a (slots, K) array that is true where a channel is busy.

        Args:
            slots: how many to return. The rows must not depend on how a run is cut into reads.
        """

    def levels(self) -> Levels | None:
        """The power that was measured in the slots of the last `read`, as a ratio to the noise.

        With None, which is the default, a busy channel has the scenario's `level_db`.
        """
        return None

    def close(self) -> None:  # noqa: B027 - most streams hold nothing
        """Release files and devices. May be called twice."""


@dataclasses.dataclass(frozen=True)
class Occupancy(Configured, abc.ABC):
    """The base of every backend, which says where the primary users are in each slot.

    To write your own, subclass this as a frozen dataclass whose fields are its settings, and define
    `open`. The other methods are optional.
    """

    live: ClassVar[bool] = False
    """Slots arrive in real time, so they are read one by one, for one episode at a time."""

    groups_channels: ClassVar[bool] = False
    """Its `channel_count` is only the default K, since it can group its channels into fewer."""

    @property
    def name(self) -> str:
        return plugins.registered_name(plugins.OCCUPANCY, type(self))

    @abc.abstractmethod
    def open(self, K: int, p: Rates | None, rng: np.random.Generator) -> OccupancyStream:
        """Start a run, and return its `OccupancyStream`.

        Args:
            K: the number of channels.
            p: the scenario's busy probabilities. It is None only for a live backend.
            rng: this run's random generator. Draw from no other, so that seeds repeat.
        """

    def channel_count(self) -> int | None:
        """K, if the source fixes it."""
        return None

    def measured_rates(self, K: int) -> Rates | None:
        """Each channel's busy rate, if the source has its own. They then stand in for `p`."""
        return None

    def played_rates(self, K: int, slots: int) -> Rates | None:
        """The busy rates of the first `slots`, if they can differ from the whole source's."""
        return None

    @property
    def draws_rates(self) -> bool:
        """Whether each stream has `drawn_rates`."""
        return False

    def correlations(self, K: int) -> Rates | None:
        """Each channel's correlation from slot to slot, if each is a two-state chain of its own.

        Zeros declare that the slots are independent, and are busy with the chances `p`. Only then
        are the game value and the paper's other yardsticks shown as true of this backend.
        """
        return None

    def rate_changes(self) -> dict[int, Rates]:
        """The slots at which the busy probabilities change, and their new values."""
        return {}

    def check(self, K: int, slots: int) -> None:
        """Raise `InputError` if the source cannot give this many channels and slots."""

    def check_rates(self, p: Rates) -> None:
        """Raise `InputError` if the source cannot have these busy probabilities."""

    def summary(self, K: int) -> str:
        """One line on what was read from a file for `K` channels, or "" if there is no file."""
        return ""
