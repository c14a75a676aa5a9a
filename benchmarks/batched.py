"""The batched environments' speed at K=16, N=8, J=4, and their share of PPO's time.

python benchmarks/batched.py
"""

import itertools
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any
from unittest import mock

import gymnasium
import numpy as np

from crn_env.rl import sb3_env, train
from crn_env.rl.shared_policy import SharedPolicyEnv

RADIOS = (256, 2048)
STEPS = 4_096_000


def speed(env: Any, shape: tuple[int, ...]) -> float:
    """Million learner steps a CPU-second, resets included, at the best of three tries."""
    actions = np.random.default_rng(0).integers(16, size=(100, *shape))
    env.reset()
    env.step(actions[0])

    def play() -> None:
        for slot in range(STEPS // actions[0].size):
            env.step(actions[slot % 100])

    times = timeit.repeat(play, "gc.enable()", timer=time.process_time, repeat=3, number=1)
    return STEPS / min(times) / 1e6


def share_of_training(side: str, against: str, out: Path) -> float:
    spent, step_wait = 0.0, SharedPolicyEnv.step_wait

    def timed(env: SharedPolicyEnv) -> Any:
        nonlocal spent
        start = time.process_time()
        result = step_wait(env)
        spent += time.process_time() - start
        return result

    train(side, against, out=out, overwrite=True, steps=1)  # imports and compiles
    start = time.process_time()
    with mock.patch.object(SharedPolicyEnv, "step_wait", timed):
        train(side, against, out=out, overwrite=True)
    return spent / (time.process_time() - start)


if __name__ == "__main__":
    teams = [("su", "SUTeam", 8), ("jammer", "JammerTeam", 4)]
    for radios, (side, name, team) in itertools.product(RADIOS, teams):
        games = radios // team
        vector = gymnasium.make_vec(f"crn_env/{name}-v0", games, max_cycles=1000)
        shared = sb3_env(side, games=games, max_cycles=1000)
        print(
            f"{side}, {games} games: VectorEnv {speed(vector, (games, team)):.1f}, "
            f"VecEnv {speed(shared, (radios,)):.1f} million steps a second"
        )
    with tempfile.TemporaryDirectory() as folder:
        for side, against in [("su", "informed"), ("jammer", "oracle"), ("jammer", "cdj")]:
            share = share_of_training(side, against, Path(folder) / "model.zip")
            print(f"{side} against {against}: the environment takes {share:.1%} of PPO's time")
