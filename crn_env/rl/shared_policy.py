"""The batch as a stable-baselines3 `VecEnv`. This module loads torch."""

import time
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from crn_env.engine.observations import Observations
from crn_env.envs.gym import spaces_of
from crn_env.envs.task import Batch, Task, check_reset_options


class SharedPolicyEnv(VecEnv):
    """Each learning radio of each game is one environment, so that one network plays them all."""

    render_mode = None

    def __init__(self, task: Task, games: int) -> None:
        self.task, self.batch = task, Batch(task, games)
        self._blank: list[dict[str, Any]] = []
        super().__init__(self.batch.games * len(task.learners), *spaces_of(task, team=False))
        self._returns, self._made_at = np.zeros(self.num_envs), time.time()

    def reset(self) -> Observations:
        asked = self._options
        self._reset_options()
        for options in asked:
            check_reset_options(options)
        observations = self.batch.reset(self._seeds[0])
        self._reset_seeds()
        self._returns[:] = 0
        return observations.reshape(self.num_envs, -1)

    def step_async(self, actions: np.ndarray[Any, Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards = self.batch.step(self._actions)
        observations = observations.reshape(self.num_envs, -1)
        self._returns += rewards.ravel()
        dones = np.zeros(self.num_envs, dtype=bool)
        if self.batch.running:
            # Making these takes a fifth of a step, so they are kept until a wrapper writes in one.
            if not self._blank or any(self._blank):
                self._blank = [{} for _ in range(self.num_envs)]
            infos = list(self._blank)
        else:
            dones[:] = True
            infos = self._last_infos(observations)
            self._returns[:] = 0
            observations = self.batch.reset().reshape(self.num_envs, -1)
        return observations, rewards.astype(np.float32).ravel(), dones, infos

    def _last_infos(self, observations: Observations) -> list[dict[str, Any]]:
        """SB3 bootstraps only if it finds the first two keys, and logs what `episode` holds."""
        slots = self.task.scenario.max_cycles - self.task.warm_start
        seconds = round(time.time() - self._made_at, 6)
        return [
            {
                "terminal_observation": observation,
                "TimeLimit.truncated": True,
                "episode": {"r": total, "l": slots, "t": seconds},
            }
            for observation, total in zip(observations, self._returns.tolist(), strict=True)
        ]

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"Cannot set {attr_name}: a batch has no separate environments.")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise AttributeError(f"Cannot call {method_name}: a batch has no separate environments.")

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        """It reports episodes as a Monitor does. `evaluate_policy` reads them only if told so."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
