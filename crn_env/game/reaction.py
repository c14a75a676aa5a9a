"""Jammers that listen first, and strike within the slot. `game/slot.py` plays them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from crn_env.support import checks
from crn_env.support.configured import Configured
from crn_env.support.errors import InputError


@dataclasses.dataclass(frozen=True)
class Reaction(Configured):
    """Each jammer watches some channels, and transmits only on one where it detects an SU.

    The jammers take turns. Each jams the first detected channel that no teammate has taken, and
    stays silent if there is none. All radios still choose at once, so any jammer policy can play.

    Args:
        width: how many channels a jammer watches, upward from the one that it chose, and on from
            the last channel to the first.
        detect: the chance that the SUs on a channel are detected. One draw serves all jammers.
    """

    width: int = 1
    detect: float = 1.0

    def __post_init__(self) -> None:
        self._set(
            width=checks.whole("width", self.width, 1, checks.MAX_CHANNELS),
            detect=checks.number("detect", self.detect, 0, 1),
        )

    def describe(self) -> dict[str, Any]:
        return self.parameters()


def make_reaction(given: Any, /, **changes: Any) -> Reaction:
    """From a `Reaction`, its parameters or just its width."""
    if isinstance(given, Mapping):
        given = Reaction.made("The reaction", given)
    return dataclasses.replace(given if isinstance(given, Reaction) else Reaction(given), **changes)


def checked_reaction(given: Any, K: int) -> Reaction:
    reaction = make_reaction(given)
    if reaction.width > K:
        raise InputError(
            f"The reaction's width is {reaction.width}, but there are only K={K} channels to "
            f"watch. Lower it to {K}."
        )
    return reaction
