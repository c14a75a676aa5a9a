"""What the `reward` argument can be: a name, a sum of terms, or the user's own function."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crn_env.support import checks
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.configured import Configured
from crn_env.support.errors import InputError, quoted

REWARDS = ("regret", "local")
UTILITIES = ("own", "sum", "log")
TERMS = ("success", "failure", "interference", "hop", "rate", "bits", "energy", "jammer_energy")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Reward(Configured):
    """An SU's reward in a slot, as the sum of the terms that apply. A cost is a negative term.

    The jammers share the negative of the SUs' terms equally.

    Args:
        success: for a transmission that gets through.
        failure: for choosing a channel and not getting through, a busy channel included.
            Staying silent earns 0.
        interference: in addition, for transmitting on top of a primary user after a sensing miss.
        hop: for choosing another channel than the one that it chose last.
        rate: times log2(1 + SINR), for a transmission that gets through. It needs `SINR`.
        bits: times the rate of its mode, for a transmission that gets through.
        energy: times the power of its mode, whenever it transmits.
        jammer_energy: the same for a jammer, which gets this term itself. The SUs share its
            negative equally, so the game stays zero-sum.
        utility: "own" pays each SU its own terms, and "sum" pays each the terms of all. "log" pays
            each the growth of the sum over SUs of log(1 + terms so far), which favours fair shares.
    """

    success: float = 1.0
    failure: float = 0.0
    interference: float = 0.0
    hop: float = 0.0
    rate: float = 0.0
    bits: float = 0.0
    energy: float = 0.0
    jammer_energy: float = 0.0
    utility: str = "own"

    def __post_init__(self) -> None:
        self._set(**{term: checks.number(term, getattr(self, term), -1e12, 1e12) for term in TERMS})
        checks.one_of("utility", self.utility, UTILITIES)

    def uses_only(self, *terms: str) -> bool:
        """Whether each SU gets its own terms, and all but these are 0."""
        others = (getattr(self, term) for term in TERMS if term not in terms)
        return self.utility == "own" and not any(others)


class _SlotTuple(NamedTuple):
    number: int
    channels: IntArray
    success: NDArray[np.bool_]
    transmitted: NDArray[np.bool_]
    interference: NDArray[np.bool_]
    hopped: NDArray[np.bool_]
    sinr: FloatArray
    jammer_channels: IntArray
    busy: NDArray[np.bool_]


class Slot(_SlotTuple):
    """The truth about one slot, as a reward function gets it. No radio could know all of it.

    Attributes:
        number: the slot's number, from 0.
        channels: each SU's channel, which is K if it chose silence.
        success: whether each SU got through.
        transmitted: whether each SU transmitted.
        interference: whether each SU transmitted on top of a primary user.
        hopped: whether each SU chose another channel than the one that it chose last.
        sinr: each SU's SINR, as a ratio and not in decibels. It is 0 under the collision rule.
        jammer_channels: the same for each jammer. For one that has reacted, it is where it struck.
        busy: whether a primary user held each channel.
        modes: the number of each SU's mode. A `Slot` unpacks without this and the next.
        jammer_modes: the same for each jammer.
    """

    modes: IntArray = np.zeros(0, np.int64)
    jammer_modes: IntArray = modes


RewardFunction = Callable[[Slot], ArrayLike]
AnyReward = str | Reward | RewardFunction


def checked_reward(reward: Any) -> AnyReward:
    if isinstance(reward, Mapping):
        terms = {str(key): value for key, value in reward.items()}
        name = terms.pop("name", "Reward")
        if str(name).lower() == "reward":
            return Reward(**terms)
        if terms:
            raise InputError(f"The reward {quoted(name)} takes no terms. Give a name, or terms.")
        reward = name
    if isinstance(reward, Reward):
        return reward
    if not callable(reward):
        return checks.one_of("reward", reward, REWARDS)
    try:
        if inspect.isclass(reward):
            raise TypeError
        inspect.signature(reward).bind("slot")
    except (TypeError, ValueError):
        raise InputError(
            "A reward function takes one argument, a crn_env.Slot, and returns a number for each "
            "SU, as in: lambda slot: slot.success - 0.1 * slot.hopped"
        ) from None
    function: RewardFunction = reward
    return function


def described_reward(reward: AnyReward) -> Any:
    """As JSON values. A function is only named: stored results hold no code."""
    if isinstance(reward, Reward):
        return reward.parameters()
    if isinstance(reward, str):
        return reward
    return f"function {getattr(reward, '__qualname__', type(reward).__name__)}"
