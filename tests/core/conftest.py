import html
import re

import numpy as np
import pytest

import crn_env


@pytest.fixture(scope="session")
def stepped():
    """Play an episode through the environment: (channels, outcomes), each (slots, radios)."""

    def play(su, jammer, seed=0, **scenario):
        env = crn_env.parallel_env(**scenario)
        players = crn_env.Players(env, su=su, jammer=jammer, seed=seed)
        observations, _ = env.reset(seed=seed)
        first, channels, outcomes = env.scenario.actions, [], []
        while env.agents:
            actions = players.act(observations)
            observations, *_ = env.step(actions)
            channels.append(list(actions.values()))
            outcomes.append([row[first : first + 5].argmax() for row in observations.values()])
        return np.array(channels), np.array(outcomes)

    return play


@pytest.fixture(scope="session")
def yardsticks_shown():
    """The names of the yardsticks below a result's table in a notebook."""

    def names(result):
        note = re.search(r"Per slot.*?: (.*?\d)\. ", html.unescape(result._repr_html_()))
        return [each.rpartition(" ")[0] for each in note[1].split(", ")] if note else []

    return names
