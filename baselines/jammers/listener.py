"""The jammer that hears the whole band, and goes where the SUs have been."""

import numpy as np

import crn_env
from baselines.jammers.wideband import REACTION_MEMORY, Wideband
from crn_env.support import checks

MAX_DEPTH = 4


@crn_env.compiled
class Listener(Wideband):
    """Jams the J channels on which idle rate times the SUs' discounted use is highest.

    It is told nothing, but it hears every channel in every slot. With a `discount` of 1 it plays
    the best response to all that the SUs have done so far, which is fictitious play.

    Args:
        K: the number of channels.
        radios: how many channels it can jam at once.
        discount: what an observation of a channel still weighs after the next one. The listener
            remembers about 1 / (1 - discount) of the slots in which that channel was idle.
        depth: from 0 to 4. Above 0, it also learns how SUs react. Each of a channel's last `depth`
            idle slots was unused, used or hit, and for each such pattern it learns how far the
            use that follows departs from the average.
    """

    one_receiver = True  # `spectrum` and `busy` have one row, and not one for each radio

    def __init__(self, K: int, radios: int, discount: float = 0.99, depth: int = 0) -> None:
        super().__init__(K, radios)
        self.discount = checks.number("discount", discount, 0, 1)
        self.patterns = 3 ** checks.whole("depth", depth, 0, MAX_DEPTH)
        self.idle_slots = np.zeros(K)
        self.observations = np.zeros(K)  # the idle slots again, discounted
        self.use = np.zeros(K)  # the share of those in which an SU transmitted
        self.pattern = np.zeros(K, np.int64)  # a digit in base 3 for each recent idle slot
        self.reaction = np.zeros((K, self.patterns))

    def observe(self, channel: int, used: bool, jammed: bool) -> None:
        """Count an idle slot. The promise is in proportion to the chance of a hit."""
        surprise, pattern = used - self.use[channel], self.pattern[channel]
        self.idle_slots[channel] += 1
        self.observations[channel] = self.discount * self.observations[channel] + 1
        self.use[channel] += surprise / self.observations[channel]
        if self.patterns > 1:
            error = surprise - self.reaction[channel, pattern]
            self.reaction[channel, pattern] += error / REACTION_MEMORY
            self.pattern[channel] = (3 * pattern + used * (1 + jammed)) % self.patterns
        expected = self.use[channel] + self.reaction[channel, self.pattern[channel]]
        self.promise[channel] = self.idle_slots[channel] * expected
