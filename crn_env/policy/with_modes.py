"""`WithModes`: any policy chooses the channel, and a bandit chooses the mode."""

import dataclasses
import functools
from collections.abc import Callable
from math import inf, log, sqrt
from typing import Annotated, Any, Self

import numpy as np

from crn_env.compiler import Record, Records, accessor, pointer_to, step, words_at
from crn_env.game.actions import channel_and_mode, in_mode
from crn_env.game.outcomes import START
from crn_env.policy.base import Diagnostics, Policy, Team
from crn_env.policy.briefing import Role
from crn_env.policy.combinations import Combination, CombinedTeam
from crn_env.policy.making import WITH_MODES, make_policy
from crn_env.policy.native import NativeTeam, handle_at
from crn_env.policy.traits import Traits
from crn_env.support import checks
from crn_env.support.arrays import FloatArray
from crn_env.support.errors import CrnError, InputError


@dataclasses.dataclass(frozen=True)
class WithModes(Combination):
    """A policy chooses the channel as it always does, and each radio learns its mode by a bandit.

    The bandit is discounted UCB on the radio's own reward, and serves all channels at once. As
    text, add "+modes" to the policy's name, as in "cdj+modes".

    Args:
        policy: anything that `make_policy` takes.
        memory: about how many slots the bandit remembers.
        epoch: both start again every this many slots.
    """

    policy: Any
    memory: int = 30_000

    def __post_init__(self) -> None:
        self._set(
            policy=make_policy(self.policy),
            memory=checks.whole("memory", self.memory, 2, checks.MAX_SLOTS),
        )
        if isinstance(self.policy, WithModes):
            raise InputError(f"{self.policy.name} learns its mode already. Wrap it only once.")
        super().__post_init__()

    @property
    def policies(self) -> tuple[Policy, ...]:
        return (self.policy,)

    @property
    def name(self) -> str:
        return str(self.policy.name) + WITH_MODES

    def usual_traits(self) -> Traits:
        inner: Traits = self.policy.traits
        return inner.changed(feedback=None, one_receiver=False).including([_BANDIT])

    def with_each(self, change: Callable[[Policy], Policy]) -> Self:
        return dataclasses.replace(self, policy=change(self.policy))

    def team(self, role: Role) -> Team:
        inner = self.policy.with_epoch(self.epoch) if self.epoch else self.policy
        if isinstance(inner, Combination):  # so that each bandit restarts when its policy does
            return inner.with_each(self._around).team(role)
        team, everyone = inner.team(role), np.s_[:]
        bandits = _Bandits(dataclasses.replace(self, epoch=inner.epoch), role)
        return _Amended(self, role, [(team, everyone, None), (bandits, everyone, None)])

    def _around(self, policy: Policy) -> Policy:
        return policy if isinstance(policy, WithModes) else WithModes(policy, self.memory)


_BANDIT = Traits(feedback=None).naming(["reward"])


class _Amended(CombinedTeam):
    def diagnostics(self) -> Diagnostics:
        return {name: v for team in self.players() for name, v in team.diagnostics().items()}


class _Bandit(Record):
    K: int
    discount: float
    mode: int  # the last, or -1 if the radio kept silent
    tries: Annotated[FloatArray, "modes"]  # these three are discounted sums
    rewards: Annotated[FloatArray, "modes"]
    squares: float


_bandit_at = accessor(_Bandit)


class _Bandits(NativeTeam):
    """It plays just after the policy, and puts each action that it finds into a mode."""

    amends = True

    def __init__(self, policy: WithModes, role: Role) -> None:
        super().__init__(policy, role, traits=_BANDIT)
        self._states = Records(_Bandit, (len(role.runs), len(role.radios)), modes=role.space.modes)
        self._states.update(K=role.scenario.K, discount=1 - 1 / policy.memory, mode=-1)

    def handle_fields(self) -> dict[str, int]:
        words = self._states.words
        return {"code": _driver(), "states": words.ctypes.data, "width": words.shape[-1]}

    def fault(self) -> CrnError:
        return CrnError("A bandit chose a mode that does not exist.")

    def diagnostics(self) -> Diagnostics:
        tries = self._states["tries"]
        return {"mode_shares": tries / np.maximum(tries.sum(axis=-1, keepdims=True), 1)}


@step
def _learn(me: _Bandit, kept: float, reward: float) -> None:
    for mode in range(me.tries.size):
        me.tries[mode] = kept * me.tries[mode] + (mode == me.mode)
        me.rewards[mode] = kept * me.rewards[mode] + (mode == me.mode) * reward
    me.squares = kept * me.squares + reward * reward


@step
def _most_hopeful(me: _Bandit) -> int:
    """The bound is in units of the rewards' own spread, so it suits rewards of any size."""
    tries, rewards = me.tries.sum(), me.rewards.sum()
    # One steady mode would shrink the spread to nothing, and shut out another that began badly.
    if me.tries.min() <= sqrt(tries) / 2:
        return int(me.tries.argmin())
    variance = max(me.squares / tries - (rewards / tries) ** 2, 1e-12)
    width, best, to_beat = 2 * variance * log(1 + tries), 0, -inf
    for mode in range(me.tries.size):
        bound = me.rewards[mode] / me.tries[mode] + sqrt(width / me.tries[mode])
        best, to_beat = (mode if bound > to_beat else best), max(bound, to_beat)
    return best


@functools.cache
def _driver() -> int:
    def choose_modes(handle: int, row: int, _clock: int, chosen: int, seen: int) -> int:
        team = handle_at(handle)
        actions, outcomes = words_at(chosen, team.radios), words_at(seen, team.radios)
        rewards = words_at(team.input_words + 8 * row * team.radios, team.radios).view(np.float64)
        for radio in range(team.radios):
            me = _bandit_at(team.states + 8 * team.width * (row * team.radios + radio))
            if outcomes[radio] == START:
                me.mode = -1
                _learn(me, 0.0, 0.0)
            elif me.mode >= 0:
                _learn(me, me.discount, rewards[radio])
            modes = me.tries.size
            is_silent = channel_and_mode(actions[radio], me.K, modes)[0] == me.K
            me.mode = -1 if is_silent else _most_hopeful(me)
            actions[radio] = in_mode(actions[radio], me.mode, me.K, modes)
        return 1

    return pointer_to(choose_modes)
