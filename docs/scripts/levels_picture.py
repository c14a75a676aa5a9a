"""Draw docs/images/levels.png, which is the environment's own rendering."""

from pathlib import Path

from PIL import Image

import crn_env

if __name__ == "__main__":
    env = crn_env.parallel_env(problem="uav", max_cycles=300, render_mode="rgb_array")
    players = crn_env.Players(env, su="quietest+modes", jammer="markov")
    observations, _ = env.reset(seed=1)
    while env.agents:
        observations, *_ = env.step(players.act(observations))
    Image.fromarray(env.render()).save(Path(__file__).parent.parent / "images" / "levels.png")
