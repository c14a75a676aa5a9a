"""The Gymnasium environments, single and batched."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from crn_env.engine.observations import Observations
from crn_env.envs.parallel import forwarded, parallel_env, unit_box
from crn_env.envs.task import Batch, Task, check_reset_options, make_task
from crn_env.envs.team import team_env
from crn_env.game.scenario import Side
from crn_env.game.seeds import checked_seed
from crn_env.support import checks
from crn_env.support.errors import InputError

Info = dict[str, Any]


def spaces_of(task: Task, team: bool) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
    """The observation and action spaces of the whole team, or of one radio."""
    size, K, radios = task.layout.size, task.layout.actions, len(task.learners)
    if team:
        return unit_box(radios * size), gymnasium.spaces.MultiDiscrete([K] * radios)
    return unit_box(size), gymnasium.spaces.Discrete(K)


class LearnerEnv(gymnasium.Env[Observations, Any]):
    """One learner plays one radio, or a whole team, and everyone else is scripted.

    ## Actions
    `Discrete(K)` for one radio, and `MultiDiscrete([K] * radios)` for a team. With `modes` and
    `silence` there are more, as in `crn_env.parallel_env`.

    ## Observations and rewards
    Those of `crn_env.parallel_env`. A team's observations are joined, and its rewards summed.

    ## Info
    The SUs' `successes` and `regret` so far, and `lost_slots` on a live radio.

    ## Episode end
    Truncated at slot `max_cycles`. It never terminates.

    ## Arguments
    Those of `team_env`. The registered ids set `side` and `team`.
    """

    metadata = {  # noqa: RUF012 - Gymnasium declares it so
        name: parallel_env.metadata[name] for name in ("render_modes", "render_fps")
    }
    max_cycles = forwarded("_env", "max_cycles")
    render_mode = forwarded("_env", "render_mode")
    task = forwarded("_env", "task")

    def __init__(self, side: Side, team: bool, **arguments: Any) -> None:
        self._env, self._team = team_env(side, team=team, **arguments), team
        self.observation_space, self.action_space = spaces_of(self.task, team)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Info]:
        super().reset(seed=None if seed is None else checked_seed(seed))
        return self._joined(*self._env.reset(seed, options))

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, Info]:
        agents = self._env.possible_agents
        if self._team and np.shape(action) != (len(agents),):
            raise InputError(f"The action must hold {len(agents)} channels, not {action!r}.")
        actions = dict(zip(agents, action if self._team else [action], strict=True))
        observations, rewards, _, truncations, infos = self._env.step(actions)
        observation, info = self._joined(observations, infos)
        return observation, sum(rewards.values()), False, truncations[agents[0]], info

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _joined(self, observations: dict[str, Observations], infos: Info) -> tuple[Any, Info]:
        info = infos[self._env.possible_agents[0]]
        del info["present"]
        return np.concatenate(list(observations.values())), info


class LearnerVectorEnv(VectorEnv[Any, Any, Any]):
    """`num_envs` copies of `LearnerEnv` in one compiled step, as `gymnasium.make_vec` gives.

    They equal a `SyncVectorEnv` of separate ones. All end in the same slot.

    Args:
        num_envs: how many games are played at once.
        side, team, arguments: as for `team_env`.
        max_episode_steps: truncate after this many steps, as Gymnasium's `TimeLimit` does.
        autoreset_mode: Gymnasium's. By default, the step after the last resets the games.
    """

    def __init__(
        self,
        num_envs: int,
        side: Side,
        team: bool,
        *,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        self.task = make_task(side, team=team, **arguments)
        self._batch = Batch(self.task, num_envs)
        if max_episode_steps is None or max_episode_steps == -1:  # as in gymnasium.make
            max_episode_steps = checks.MAX_SLOTS
        self._most_steps = checks.whole("max_episode_steps", max_episode_steps, 1, checks.MAX_SLOTS)
        self._steps, self._reset_due = 0, False
        if not isinstance(autoreset_mode, AutoresetMode):
            checks.one_of("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.num_envs = self._batch.games
        self._all = np.ones(self.num_envs, dtype=bool)
        self.single_observation_space, self.single_action_space = spaces_of(self.task, team)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observations, Info]:
        check_reset_options(options)
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError("The games of a batch start together. Reset them all.")
        observations = self._start(seed)
        super().reset(seed=seed if isinstance(seed, int) else None)
        return observations, self._info()

    def step(self, actions: Any) -> tuple[Observations, Any, Any, Any, Info]:
        never = ~self._all
        if self._reset_due:
            return self._start(), np.zeros(self.num_envs), never, never.copy(), self._info()
        observations, rewards = self._batch.step(actions)
        observations, info = observations.reshape(self.num_envs, -1), self._info()
        self._steps += 1
        over = self._steps == self._most_steps or not self._batch.running
        if over:
            self._batch.close()
            self._reset_due = self.autoreset_mode is AutoresetMode.NEXT_STEP
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                final = {
                    "final_obs": np.fromiter(observations, dtype=object),
                    "final_info": info,
                    "_final_obs": self._all.copy(),
                    "_final_info": self._all.copy(),
                }
                observations, info = self._start(), self._info() | final
        return observations, rewards.sum(axis=1), never, self._all & over, info

    def close_extras(self, **_options: Any) -> None:
        self._batch.close()

    def _start(self, seed: int | Sequence[int | None] | None = None) -> Observations:
        observations = self._batch.reset(seed)
        self._steps, self._reset_due = 0, False
        return observations.reshape(self.num_envs, -1)

    def _info(self) -> Info:
        return {
            "successes": self._batch.successes.copy(),
            "regret": self._batch.regret.copy(),
            "_successes": self._all.copy(),
            "_regret": self._all.copy(),
        }
