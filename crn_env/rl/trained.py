"""The path by which installed entry points and users' pickles find `TrainedPolicy`."""

from crn_env.agents.trained import TrainedPolicy

__all__ = ["TrainedPolicy"]
