"""The simplest use of a waterfall."""

import numpy as np

import crn_env
from crn_env import Outcome
from crn_env.support import checks
from crn_env.support.arrays import FloatArray


@crn_env.compiled
class Quietest:
    """Stays while it succeeds, and after a failure moves to the channel that has been quietest.

    Args:
        K: the number of channels.
        rng: its random numbers.
        memory: about how many slots of levels it averages.
        jitter: up to so many decibels are added at random, so that SUs do not all move alike.
    """

    side = "su"
    opponent = "informed"
    feedback = "ack"

    def __init__(
        self, K: int, rng: np.random.Generator, memory: float = 30.0, jitter: float = 3.0
    ) -> None:
        self.rng, self.average, self.channel = rng, np.zeros(K), 0
        self.memory = checks.number("memory", memory, 1, 1e9)
        self.jitter = checks.number("jitter", jitter, 0, 1e3)

    def act(self, outcome: Outcome, levels: FloatArray) -> int:
        """Learn from the last slot, and choose a channel for this one."""
        for channel in range(len(levels)):
            self.average[channel] += (levels[channel] - self.average[channel]) / self.memory
        if outcome != Outcome.CLEAR:
            noise = self.jitter * self.rng.random(len(levels))
            self.channel = int((self.average + noise).argmin())
        return self.channel
