"""The PettingZoo environment with only the learners in it."""

from collections.abc import Mapping
from typing import Any, Unpack

import gymnasium
from pettingzoo import ParallelEnv

from crn_env.engine.observations import Observations
from crn_env.envs.parallel import Infos, Step, forwarded, parallel_env
from crn_env.envs.task import check_reset_options, make_task
from crn_env.game.outcomes import CLEAR
from crn_env.game.scenario import ScenarioArguments, Side
from crn_env.support import checks
from crn_env.support.errors import EpisodeError, InputError


class team_env(ParallelEnv):
    """One side's radios as PettingZoo agents, with the other side scripted.

    Spaces, rewards, infos, `state()` and rendering are those of `crn_env.parallel_env`.

    Args:
        side: who learns, "su" or "jammer".
        against: the other side's policy, as anything that `make_policy` takes. A `Pool` draws a
            member for each episode. The default is the problem's usual jammer or first baseline,
            and else `informed` for SUs and `oracle` for jammers.
        team: if False, only the side's first radio learns, and `teammates` plays the rest.
        teammates: the policy of the side's radios in the warm start, and of those that do not
            learn. The default is `random` for SUs, and for jammers the usual opponent of the SUs.
        warm_start: the slots that scripted policies play inside `reset`, or True for as many as
            the opponent's learning phases take. They count toward `max_cycles`.
        scenario: as for `crn_env.parallel_env`.
    """

    metadata = parallel_env.metadata | {"name": "crn_team_v0"}
    render_mode = forwarded("_game", "render_mode")

    def __init__(
        self,
        side: Side,
        against: Any = None,
        *,
        team: bool = True,
        teammates: Any = None,
        warm_start: bool | int = False,
        **scenario: Unpack[ScenarioArguments],
    ) -> None:
        self.task = task = make_task(
            side, against, team=team, teammates=teammates, warm_start=warm_start, **scenario
        )
        self._game = game = parallel_env(**task.scenario.arguments())
        self.state_space = game.state_space
        self.possible_agents = game.possible_agents[task.columns]
        self.observation_spaces = self._own(game.observation_spaces)
        self.action_spaces = self._own(game.action_spaces)

    @property
    def agents(self) -> list[str]:
        return self._game.agents[self.task.columns]

    @property
    def max_cycles(self) -> int:
        return self._game.max_cycles

    @max_cycles.setter
    def max_cycles(self, slots: int) -> None:
        self.task = self.task.lasting(slots)
        self._game.max_cycles = slots

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self._game.observation_space(agent)

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self._game.action_space(agent)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observations], Infos]:
        check_reset_options(options)
        _, infos = self._game.reset(seed, options)
        episode = self._game.episode("reset()")
        self._teams = self.task.start(episode)
        self._scripted: dict[str, int] = {}
        score = {
            "successes": float(episode.su_tally(CLEAR).sum()),
            "regret": float(episode.regret()[0]),
        }
        agents, (_, [rows]) = self.possible_agents, self.task.first_look(episode)
        return dict(zip(agents, rows, strict=True)), {a: infos[a] | score for a in agents}

    def step(self, actions: Mapping[str, Any]) -> Step:
        if not self.agents:
            raise EpisodeError("No episode is running. Call reset() before step().")
        if not isinstance(actions, Mapping):
            raise InputError("step() takes a dict from each agent's name to its channel.")
        checks.known_keys("agent", actions, self.possible_agents)
        # The scripted choices are kept until they are played, in case the actions are refused.
        self._scripted = self._scripted or self._scripted_actions()
        observations, rewards, ended, cut, infos = self._game.step({**self._scripted, **actions})
        self._scripted = {}
        own = self._own
        return own(observations), own(rewards), own(ended), own(cut), own(infos)

    def state(self) -> Observations:
        return self._game.state()

    def render(self, _mode: str | None = None) -> Any:
        return self._game.render()

    def close(self) -> None:
        self._game.close()

    def _scripted_actions(self) -> dict[str, int]:
        episode = self._game.episode("step()")
        actions: dict[str, int] = {}
        for team in self._teams:
            (_, own), chosen = team.role.place, episode.choices_of(team)
            actions.update(zip(self._game.possible_agents[own], chosen[0].tolist(), strict=True))
        return actions

    def _own(self, by_agent: Mapping[str, Any]) -> dict[str, Any]:
        return {agent: by_agent[agent] for agent in self.possible_agents}
