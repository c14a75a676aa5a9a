"""The jammer that usually sweeps, and sometimes jumps."""

import numpy as np

import crn_env
from crn_env.support import checks
from crn_env.support.arrays import IntArray


@crn_env.compiled
class MarkovJammer:
    """Jams J neighbouring channels, and then usually the next J, but otherwise any J neighbours.

    Args:
        K: the number of channels.
        radios: how many channels it can jam at once.
        rng: its random numbers.
        advance: the chance of moving on. Otherwise it jumps to a place that is drawn uniformly.
    """

    side = "jammer"
    coordinated = True

    def __init__(self, K: int, radios: int, rng: np.random.Generator, advance: float = 0.8) -> None:
        self.K, self.rng, self.advance = K, rng, checks.number("advance", advance, 0, 1)
        self.channels = (rng.integers(K) + np.arange(radios)) % K

    def act_team(self, outcomes: IntArray) -> IntArray:
        """Return a channel for each radio."""
        radios = len(self.channels)
        shift = radios if self.rng.random() < self.advance else int(self.rng.integers(self.K))
        for radio in range(radios):
            self.channels[radio] = (self.channels[radio] + shift) % self.K
        return self.channels
