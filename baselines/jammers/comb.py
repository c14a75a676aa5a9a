"""The jammer that covers the band but for a few evenly spaced gaps."""

import numpy as np
from numpy.typing import NDArray

import crn_env


@crn_env.compiled
class Comb:
    """Sits on J channels, and leaves the other K - J free, evenly spaced over the band.

    Free channel number i is floor((i + 0.5) K / (K - J)): channels 2 and 6 for K=9 and J=7.

    Args:
        K: the number of channels.
        radios: how many channels it can jam at once.
        rng: its random numbers, which only `redraw` needs.
        redraw: above 0, it draws any J channels at random, anew every so many slots.
    """

    side = "jammer"
    coordinated = True
    predictable = True  # its moves follow from its last. Delete this in a copy where they do not
    block_movement = 0, 1  # it stays put. Delete this in a copy that moves
    unpredictable_with = ("redraw",)

    def __init__(
        self, K: int, radios: int, rng: np.random.Generator | None = None, redraw: int = 0
    ) -> None:
        if not isinstance(redraw, int | np.integer) or redraw < 0:
            raise crn_env.CrnError(f"redraw must be a whole number of slots, not {redraw!r}.")
        gaps = K - radios
        free = {(2 * gap + 1) * K // (2 * gaps) for gap in range(gaps)}
        self.channels = [channel for channel in range(K) if channel not in free]
        self.K, self.rng, self.slots = K, np.random.default_rng(rng), 0
        self.redraw = redraw

    def act_team(self, outcomes: NDArray[np.int64]) -> list[int]:
        if self.redraw and self.slots % self.redraw == 0:
            drawn = self.rng.permutation(self.K)
            for radio in range(len(self.channels)):
                self.channels[radio] = int(drawn[radio])
        self.slots += 1
        return self.channels
