"""The jammer that makes the SUs write off the best channels, and plays the game on the rest."""

import numpy as np

import crn_env
from baselines.jammers.wideband import MOST, REVIEW, Wideband, hold_at, ranks_of
from crn_env.support import checks
from crn_env.support.arrays import FloatArray


@crn_env.compiled
class Fence(Wideband):
    """Punishes every visit to the best channels before all else, and is a listener on the rest.

    A learner that has only failed on a channel seldom returns, so the fence gets cheap to guard.

    Args:
        K: the number of channels.
        radios: how many channels it can jam at once.
        p: the true busy probabilities, which it is told.
        fenced: how many of the best channels it guards. With 0, one for each radio.
        alarm: the priority that an unjammed visit gives a fenced channel. Others have at most 1.
        hit: the same for a jammed visit.
        hold: the idle slots over which that priority fades, at slot 1000.
        growth: `hold` is in proportion to the slot number to this power, from 0 to 1.
        memory: the idle slots over which it averages the use of the other channels.
    """

    one_receiver = True

    def __init__(
        self,
        K: int,
        radios: int,
        p: FloatArray,
        fenced: int = 0,
        alarm: float = 1000.0,
        hit: float = 20.0,
        hold: float = 8.0,
        growth: float = 0.5,
        memory: float = 1000.0,
    ) -> None:
        super().__init__(K, radios)
        fenced = checks.whole("fenced", fenced, 0, checks.MAX_CHANNELS)
        self.alarm = checks.number("alarm", alarm, 0, MOST)
        self.hit = checks.number("hit", hit, 0, MOST)
        self.hold = checks.number("hold", hold, 0, MOST)
        self.growth = checks.number("growth", growth, 0, 1)
        self.memory = checks.number("memory", memory, 1, MOST)
        self.idle_rate, self.is_fenced = 1 - p, ranks_of(p) < (fenced or radios)
        self.promise = self.idle_rate * np.where(self.is_fenced, self.alarm, 0.5)
        self.seen, self.fade = np.ones(K), 0.0
        self.review()
        self.sort_ranking()

    def observe(self, channel: int, used: bool, jammed: bool) -> None:
        """Raise the alarm on a fenced channel, or average the use of another."""
        worth = used * self.idle_rate[channel]
        if self.is_fenced[channel]:
            self.promise[channel] *= self.fade
            self.promise[channel] += worth * (self.hit if jammed else self.alarm)
        else:
            self.seen[channel] = min(self.seen[channel] + 1, self.memory)
            self.promise[channel] += (worth - self.promise[channel]) / self.seen[channel]

    def review(self) -> None:
        """Let alarms last longer as the run goes on."""
        if self.slots % REVIEW == 0:
            self.fade = 1 - 1 / (1 + hold_at(self.slots + REVIEW, self.hold, self.growth))
