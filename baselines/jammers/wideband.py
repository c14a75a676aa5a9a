"""What the jammers that hear the whole band have in common."""

import numpy as np

import crn_env
from crn_env import Outcome
from crn_env.support.arrays import FloatArray, IntArray

REVIEW = 32  # slots between changes of what drifts slowly
REACTION_MEMORY = 200  # observations of one pattern: enough to see a change of a few per cent
MOST = 1e9  # for a parameter that has no limit of its own


@crn_env.compiled
class Wideband:
    """Jams the channels of highest `promise`, which a subclass keeps up to date."""

    side = "jammer"
    coordinated = True

    def __init__(self, K: int, radios: int) -> None:
        self.radios = radios
        self.slots = 0  # that it has heard
        self.promise = np.zeros(K)
        self.ranking = np.arange(K)  # it jams the first few

    def act_team(self, outcomes: IntArray, spectrum: IntArray, busy: IntArray) -> IntArray:
        """Learn from the last slot, and return a channel for each radio."""
        if outcomes[0] != Outcome.START:
            self.slots += 1
            for place in range(len(self.ranking)):
                channel = self.ranking[place]
                # Its own signal fills a channel that it jams, so there only a hit reveals an SU.
                if place < self.radios:
                    if outcomes[place] == Outcome.BUSY:
                        self.observe_busy(channel)
                    else:
                        self.observe(channel, outcomes[place] == Outcome.COLLISION, True)
                elif busy[0, channel]:
                    self.observe_busy(channel)
                else:
                    self.observe(channel, spectrum[0, channel] == 1, False)
            self.review()
            self.sort_ranking()
        return self.ranking[: self.radios]

    def observe(self, channel: int, used: bool, jammed: bool) -> None:
        """Count an idle slot of a channel."""

    def observe_busy(self, channel: int) -> None:
        """Count a busy slot. It keeps SUs silent, and says nothing of where they are."""

    def review(self) -> None:
        """Finish the slot, once every channel has been observed."""

    def sort_ranking(self) -> None:
        """An insertion sort, since the order changes little from one slot to the next."""
        for start in range(1, len(self.ranking)):
            channel, place = self.ranking[start], start
            while place > 0 and self.promise[self.ranking[place - 1]] < self.promise[channel]:
                self.ranking[place] = self.ranking[place - 1]
                place -= 1
            self.ranking[place] = channel


class IdleForecast:
    """Learns how likely each channel is to be idle after a busy slot, and after an idle one."""

    def __init__(self, idle_rates: FloatArray) -> None:
        self.chance = np.stack([idle_rates, idle_rates], axis=1)
        self.seen = np.full(self.chance.shape, 2.0)  # the first guess counts as two slots
        self.last = np.ones(len(idle_rates), np.int64)

    def after(self, channel: int, idle: int) -> float:
        """Count a slot, with `idle` as 1 or 0, and forecast the next."""
        last, self.last[channel] = self.last[channel], idle
        self.seen[channel, last] += 1
        self.chance[channel, last] += (idle - self.chance[channel, last]) / self.seen[channel, last]
        return float(self.chance[channel, idle])


def hold_at(slot: int, hold: float, growth: float) -> float:
    """A span that is `hold` at slot 1000, and grows as the SUs' tries get rarer."""
    return float(hold * (slot / 1000) ** growth)


def ranks_of(p: FloatArray) -> IntArray:
    """Each channel's place, from 0 for the one that is busy least often."""
    return np.argsort(np.argsort(p, kind="stable"), kind="stable")
