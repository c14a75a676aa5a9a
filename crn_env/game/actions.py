"""What a radio may do. Only this file, and the translator's drivers, know what an action means.

Policies choose actions and observations show them. Everything physical is about channels and modes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.compiler import step
from crn_env.support.arrays import IntArray
from crn_env.support.errors import InputError

INTEGER_TYPES = frozenset({int, *(np.dtype(code).type for code in np.typecodes["AllInteger"])})


class ActionSpace(NamedTuple):
    """An action is mode * K + channel. With `silence`, one last action is to stay silent."""

    K: int
    silence: bool
    modes: int = 1

    @property
    def size(self) -> int:
        return self.modes * self.K + self.silence

    @property
    def silent_action(self) -> int:
        """Without `silence`, this is no action at all."""
        return self.size - 1 if self.silence else -1

    @property
    def off_air(self) -> int:
        """The channel of a silent radio, which follows the real ones."""
        return self.K

    @property
    def channels(self) -> IntArray:
        """The channel of each action."""
        return np.array([*range(self.K)] * self.modes + [self.off_air] * self.silence, np.int64)

    @property
    def channels_and_modes(self) -> tuple[IntArray, IntArray]:
        """Those of each action."""
        return self.channels, np.arange(self.size) // self.K % self.modes

    @property
    def without_modes(self) -> "ActionSpace":
        """The space of a policy that chooses only channels."""
        return ActionSpace(self.K, self.silence)

    def in_first_mode(self, actions: IntArray) -> IntArray:
        """The actions that those of `without_modes` stand for."""
        return np.where(actions == self.off_air, self.silent_action, actions)

    def by_channel(self, per_action: Any) -> Any:
        """An array or tensor whose last axis is the actions, summed over those on each channel."""
        in_modes = (per_action[..., m * self.K : (m + 1) * self.K] for m in range(1, self.modes))
        return sum(in_modes, per_action[..., : self.K])

    def chosen(self, label: str, choice: Any) -> int:
        """The action for what a class returned: a channel, or a tuple of a channel and a mode."""
        if type(choice) is int and 0 <= choice < self.K:  # the usual case, which has to be quick
            return choice
        is_pair = isinstance(choice, tuple) and len(choice) == 2
        if self.modes == 1 and not is_pair:  # a NumPy integer is usual too
            return self.checked(label, choice)
        channel, mode = choice if is_pair else (choice, 0)
        if self.modes > 1 and (isinstance(channel, list) or len(getattr(channel, "shape", ()))):
            raise InputError(f"{label} must be an integer, or a tuple (channel, mode).")
        channel = self.without_modes.checked(label, channel)
        try:
            mode = ActionSpace(self.modes, False).checked(label, mode)
        except InputError:
            raise InputError(
                f"{label} is {choice!r:.80}, but its mode must be an integer from 0 to "
                f"{self.modes - 1}. The scenario's modes and jammer_modes list those there are."
            ) from None
        return self.silent_action if channel == self.off_air else mode * self.K + channel

    def checked(self, label: str, action: Any) -> int:
        """One action, fit for compiled code. Integers of any kind pass, 0-d tensors included."""
        if type(action) is int and 0 <= action < self.K:  # the usual case, which has to be quick
            return action
        value = action
        if type(value) not in INTEGER_TYPES and getattr(value, "shape", None) == ():
            value = value.item()
        is_integer = isinstance(value, int | np.integer) and not isinstance(value, bool)
        if not is_integer or not 0 <= value < self.size:
            raise InputError(
                f"{label} must be an integer from 0 to {self.size - 1}, not {action!r}."
            )
        return int(value)

    def all_checked(self, label: str, actions: NDArray[Any]) -> IntArray:
        """As `checked`, for a whole array."""
        if actions.dtype.kind not in "iu" or actions.min() < 0 or actions.max() >= self.size:
            for action in actions.ravel().tolist():
                self.checked(label, action)
        return actions.astype(np.int64)


@step
def channel_and_mode(action: int, K: int, modes: int) -> tuple[int, int]:
    """A silent radio is on channel K, in mode 0."""
    if action < K:
        return action, 0
    return (K, 0) if action == modes * K else (action % K, action // K)


@step
def in_mode(action: int, mode: int, K: int, modes: int) -> int:
    """The action on the same channel, in another mode."""
    channel = channel_and_mode(action, K, modes)[0]
    return action if channel == K else mode * K + channel
