"""Reinforcement learning: environments with scripted opponents, training, and trained policies.

Importing this loads no torch. Only `train`, `sb3_env` and `save_model` need the `rl` extra.
"""

from crn_env.agents.trained import TrainedPolicy
from crn_env.envs.team import team_env
from crn_env.rl.api import save_model, sb3_env, train

__all__ = ["TrainedPolicy", "save_model", "sb3_env", "team_env", "train"]
