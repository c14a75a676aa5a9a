"""Policies written as one compiled function, for one radio or for one multi-radio jammer."""

import abc
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from crn_env.compiler import Records, Stream, accessor, pointer_to, rare_step, unsigned, words_at
from crn_env.game.outcomes import START
from crn_env.policy.base import Diagnostics, Policy, Team
from crn_env.policy.briefing import Briefing, Role
from crn_env.policy.native import Handle, NativeTeam, handle_at
from crn_env.policy.traits import Traits
from crn_env.support.errors import CrnError


class Radio(Stream):
    """What every compiled policy's state starts with. The driver keeps these up to date."""

    K: int
    t: int  # slots played since this radio started or restarted
    clock: int  # the network's slot number, which no restart changes
    channel: int  # the channel that the outcome is about


@dataclasses.dataclass(frozen=True, kw_only=True)
class KernelPolicy(Policy):
    """A policy that runs inside the compiled loop.

    A subclass names its `state`, a `Radio`, and its `kernel`, a `@step` function:
    `kernel(me, outcome) -> channel`. If the radios have a `shared_state`, there is one record for
    all of them, and `kernel(team, outcomes, channels)` replaces the last channels with the next.
    A kernel can neither stay silent nor be given inputs. If it `has_modes`, it deals in actions.
    """

    state: ClassVar[type[Radio]]
    kernel: ClassVar[Callable[..., Any]]
    shared_state: ClassVar[bool] = False
    has_modes: ClassVar[bool] = False
    opponent: ClassVar[str] = Traits.opponent

    def usual_traits(self) -> Traits:
        return Traits().as_declared_by(type(self)).naming(())

    @property
    def is_native(self) -> bool:
        return True

    @abc.abstractmethod
    def initial(self, briefing: Briefing) -> dict[str, Any]:
        """The fields of the state that do not start at zero."""

    def sizes(self, K: int) -> dict[str, int]:
        """Array sizes that the state names, besides "K" and, if it is shared, "radios"."""
        return {}

    def diagnose(self, radios: Records) -> Diagnostics:
        """What to report at the end. Each field of `radios` is (episodes, radios, ...)."""
        return {}

    def team(self, role: Role) -> Team:
        return KernelTeam(self, role)


class KernelTeam(NativeTeam):
    def __init__(self, policy: KernelPolicy, role: Role) -> None:
        super().__init__(policy, role, has_modes=policy.has_modes)
        self.policy, told = policy, policy.traits.told
        K, episodes = role.scenario.K, len(role.runs)
        sizes = {"K": K, **policy.sizes(K)}
        if policy.shared_state:
            sizes["radios"] = len(role.radios)
        holders = 1 if policy.shared_state else len(role.radios)

        self._fresh = Records(policy.state, (episodes, 1), **sizes)
        self._fresh["K"] = K
        for episode in range(episodes):
            for name, value in policy.initial(role.briefing(told, episode)).items():
                self._fresh[name][episode] = value
        self.states = Records(policy.state, (episodes, holders), **sizes)
        self.states.words[...] = self._fresh.words
        self.states["rng"] = role.stream_keys()[:, :holders]

    def handle_fields(self) -> dict[str, int]:
        cls: Any = type(self.policy)
        return {
            "code": _driver(cls.state, cls.kernel, cls.shared_state),
            "states": self.states.words.ctypes.data,
            "fresh": self._fresh.words.ctypes.data,  # each episode's state before the first slot
            "width": self.states.words.shape[-1],
        }

    def fault(self) -> CrnError:
        return CrnError(
            f"{self.policy.name} chose a channel that does not exist. Correct its step function."
        )

    def diagnostics(self) -> Diagnostics:
        return {name: np.array(value) for name, value in self.policy.diagnose(self.states).items()}


@rare_step
def _forget(team: Handle, episode: int, me: Radio, address: int) -> None:
    """Put a state back as it was before the first slot, but for its random stream."""
    words = words_at(address, team.width)
    fresh = words_at(team.fresh + 8 * episode * team.width, team.width)
    stream = me.rng
    for word in range(team.width):
        words[word] = fresh[word]
    me.rng = stream


@functools.cache
def _driver(state: Any, kernel: Callable[..., Any], shared: bool) -> int:
    """The address of a function that runs the kernel for each radio of one episode."""
    state_at = accessor(state)

    def separate_radios(handle: int, episode: int, clock: int, chosen: int, seen: int) -> int:
        team = handle_at(handle)
        radios, stride = team.radios, 8 * team.width
        actions, outcomes = words_at(chosen, radios), words_at(seen, radios)
        first = team.states + episode * radios * stride
        in_range = True
        for radio in range(radios):
            me = state_at(first + radio * stride)
            me.channel = actions[radio]
            if outcomes[radio] == START:
                _forget(team, episode, me, first + radio * stride)
            me.clock = clock
            action = kernel(me, outcomes[radio])
            me.t += 1
            actions[radio] = action
            in_range &= unsigned(action) < unsigned(team.actions)
        return in_range

    def shared_radios(handle: int, episode: int, clock: int, chosen: int, seen: int) -> int:
        team = handle_at(handle)
        actions, outcomes = words_at(chosen, team.radios), words_at(seen, team.radios)
        address = team.states + 8 * episode * team.width
        me = state_at(address)
        if outcomes[0] == START:
            _forget(team, episode, me, address)
        me.clock = clock
        kernel(me, outcomes, actions)
        me.t += 1
        in_range = True
        for action in actions:
            in_range &= unsigned(action) < unsigned(team.actions)
        return in_range

    return pointer_to(shared_radios if shared else separate_radios)
