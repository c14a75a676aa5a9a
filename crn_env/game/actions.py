"""What a radio may do. Only this file knows what an action means.

Policies choose actions and observations show them. Everything physical is about channels, and finds
an action's channel in `ActionSpace.channels`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.support.arrays import IntArray
from crn_env.support.errors import InputError

INTEGER_TYPES = frozenset({int, *(np.dtype(code).type for code in np.typecodes["AllInteger"])})


class ActionSpace(NamedTuple):
    """Action k is to use channel k. With `silence`, one last action is to stay silent."""

    K: int
    silence: bool

    @property
    def size(self) -> int:
        return self.K + self.silence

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
        return np.array([*range(self.K), *[self.off_air] * self.silence], np.int64)

    def by_channel(self, per_action: Any) -> Any:
        """An array or tensor whose last axis is the actions, summed over those on each channel."""
        return per_action[..., : self.K]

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
