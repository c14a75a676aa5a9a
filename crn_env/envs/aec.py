"""The environment, in PettingZoo's agent-by-agent (AEC) form."""

from typing import Any, Unpack

from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from crn_env.envs.parallel import forwarded, parallel_env
from crn_env.game.scenario import ScenarioOptions
from crn_env.support.errors import EpisodeError, InputError


class raw_env(parallel_to_aec_wrapper):
    """`parallel_env`, one agent at a time. The slot is played once the last agent has chosen.

    Args:
        K, N, J, scenario: as for `parallel_env`.
    """

    max_cycles = forwarded("env", "max_cycles")
    render_mode = forwarded("env", "render_mode")

    def __init__(
        self,
        K: int | None = None,
        N: int | None = None,
        J: int | None = None,
        **scenario: Unpack[ScenarioOptions],
    ) -> None:
        super().__init__(parallel_env(K, N, J, **scenario))
        self.agents: list[str] = []

    def step(self, action: Any) -> None:
        if not self.agents:
            raise EpisodeError("No episode is running. Call reset() before step().")
        agent = self.agent_selection
        if not self.truncations[agent]:
            # Now, so that the agent at fault is the one that can try again.
            action = self.env.space_of(agent).checked(f"The action of {agent}", action)
        elif action is not None:
            raise InputError(f"The episode is over for {agent}, so its action must be None.")
        super().step(action)

    def observe(self, agent: str) -> Any:
        self.env.episode("observe()")
        return super().observe(agent)

    def last(self, observe: bool = True) -> Any:
        self.env.episode("last()")
        return super().last(observe)

    def agent_iter(self, max_iter: int = 2**63) -> Any:
        self.env.episode("agent_iter()")
        return super().agent_iter(max_iter)


def env(
    K: int | None = None,
    N: int | None = None,
    J: int | None = None,
    **scenario: Unpack[ScenarioOptions],
) -> raw_env:
    """The environment in PettingZoo's agent-by-agent (AEC) form.

    It is the same as `raw_env`. That checks its own input, so it needs none of PettingZoo's
    wrappers.

    Args:
        K, N, J, scenario: as for `parallel_env`.
    """
    return raw_env(K, N, J, **scenario)
