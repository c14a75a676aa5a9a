import numpy as np
import pytest

import crn_env
from crn_env.engine.episodes import Episodes
from crn_env.game.scenario import make_scenario
from crn_env.game.seeds import Run


class Script:
    """Radios that see the outcomes which a test makes up, in many episodes at once."""

    def __init__(self, policy, side="su", episodes=1, **scenario):
        scenario = make_scenario(**{"J": 0} | scenario)
        with Episodes(scenario, [Run(0, run) for run in range(episodes)], np.array([1])) as games:
            self.team = crn_env.make_policy(policy).team(games.role(side))
        self.channels = np.zeros((episodes, len(scenario.radios(side))), np.int64)
        self.clock = 0
        self.see(crn_env.Outcome.START)

    def see(self, outcomes):
        """The next channels, (episodes, radios), after these outcomes on the last ones."""
        outcomes = np.broadcast_to(np.asarray(outcomes, np.int64), self.channels.shape)
        self.channels = self.team.act(self.clock, self.channels, outcomes)
        self.clock += 1
        return self.channels


@pytest.fixture(scope="session")
def script():
    return Script


@pytest.fixture(scope="session")
def history():
    """Plays an episode through the environment. Gives channels and outcomes, (slots, radios)."""

    def play(su, jammer="uniform", seed=0, **scenario):
        env = crn_env.parallel_env(**scenario)
        players = crn_env.Players(env, su=su, jammer=jammer)
        observations, _ = env.reset(seed=seed)
        seen = []
        while env.agents:
            observations = env.step(players.act(observations))[0]
            seen.append([observations[agent].copy() for agent in env.possible_agents])
        seen, K = np.array(seen), env.scenario.K
        return seen[..., :K].argmax(axis=-1), seen[..., K:].argmax(axis=-1)

    return play
