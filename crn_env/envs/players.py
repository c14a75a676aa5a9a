"""Policies that act in a PettingZoo environment."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from crn_env.engine.episodes import Episodes
from crn_env.engine.observations import Observations, last_slot_of, layout_of
from crn_env.envs.parallel import parallel_env
from crn_env.game.scenario import Side
from crn_env.game.seeds import Run, checked_seed
from crn_env.policy.base import Diagnostics, Team
from crn_env.policy.pairing import match_policies, warn_of_short_horizon
from crn_env.support.arrays import IntArray
from crn_env.support.errors import InputError


class Players:
    """Chooses the actions of one or both sides, while you step the environment yourself.

    A side that is given no policy is left to you. The radios start afresh whenever the environment
    is reset. If you keep a radio silent in place of its choice, it takes that channel for busy.

    Args:
        env: an environment from `parallel_env`, wrapped or not.
        su, jammer: each side's policy, as anything that `make_policy` takes, or None.
        seed: the seed of the radios' random choices. The default is the environment's, which makes
            the episodes those of `evaluate` with that seed.
    """

    def __init__(
        self, env: Any, su: Any = None, jammer: Any = None, seed: int | None = None
    ) -> None:
        self._env = getattr(env, "unwrapped", None)
        if not isinstance(self._env, parallel_env):
            raise InputError("Players needs an environment from crn_env.parallel_env first.")
        if su is None and jammer is None:
            raise InputError("Players needs a policy for at least one side: give su or jammer.")
        self._seed = None if seed is None else checked_seed(seed)
        self._policies = match_policies(self._env.scenario, su, jammer)
        warn_of_short_horizon(self._env.scenario, self._policies)
        self._episode: Episodes | None = None
        self._teams: dict[Side, Team] = {}
        self._slot = -1
        self._actions: dict[str, int] = {}

    def act(self, observations: Mapping[str, Any]) -> dict[str, int]:
        """The action of each agent that it plays. Asking again in the same slot gives the same.

        Args:
            observations: the dictionary that `reset` or `step` returned first.
        """
        assert self._env is not None
        episode = self._env.episode("Players.act()")
        if episode is not self._episode:
            self._start(episode)
        if episode.slot != self._slot:
            seen = {side: self._seen(side, observations) for side in self._teams}
            for side, team in self._teams.items():
                [chosen] = episode.choices_of(team, self._last_slot(side, seen[side])).tolist()
                self._actions.update(zip(self._agents[side], chosen, strict=True))
            self._slot = episode.slot
        return dict(self._actions)

    def diagnostics(self, side: Side = "su") -> Diagnostics:
        """What one side's radios believe now, such as their estimates of N and J.

        Args:
            side: "su" or "jammer".
        """
        report = self._teams[side].diagnostics() if side in self._teams else {}
        return {name: values[0] for name, values in report.items()}

    def _start(self, episode: Episodes) -> None:
        run = episode.runs[0]
        runs = [run if self._seed is None else Run(self._seed, run.number)]
        self._teams = {
            side: policy.team(dataclasses.replace(episode.role(side), runs=runs))
            for side, policy in self._policies.items()
            if episode.scenario.radios(side)
        }
        self._agents = {side: episode.scenario.agents(side) for side in self._teams}
        self._layouts = {side: layout_of(episode.scenario, side) for side in self._teams}
        self._episode, self._slot, self._actions = episode, -1, {}

    def _last_slot(self, side: Side, seen: Observations) -> tuple[IntArray, IntArray]:
        """A radio that the user kept silent is shown its own choice, as a busy channel.

        A policy that never chooses silence has no place for that action in its tables.
        """
        layout = self._layouts[side]
        actions, outcomes = last_slot_of(seen, layout, side)
        if layout.silence:
            own = [self._actions.get(agent, 0) for agent in self._agents[side]]
            actions = np.where(actions == layout.action_space.silent_action, own, actions)
        return actions, outcomes

    def _seen(self, side: Side, observations: Mapping[str, Any]) -> Any:
        agents = self._agents[side]
        try:
            rows = np.array([observations[agent] for agent in agents], dtype=np.float32)
            return rows.reshape(1, len(agents), self._layouts[side].size)
        except (KeyError, IndexError, TypeError, ValueError):
            raise InputError(
                f"act() needs the observations of {agents[0]} to {agents[-1]}, in the dict that "
                "reset() or step() returned first."
            ) from None
