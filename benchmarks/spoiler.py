"""A jammer that was built against growing-chairs, from its source, for docs/robustness.md."""

import inspect

import numpy as np
from markdown_table import header, row

import crn_env
from baselines.jammers.wideband import Wideband, ranks_of
from crn_env.evaluation.summary import format_interval, interval
from crn_env.experiments import SUITE


@crn_env.compiled
class Spoiler(Wideband):
    """A listener that spares some channels for a long time, and then raids them.

    An SU blames a failure on another SU if the channel has seldom been jammed. The raid hits only
    every other transmission, so that it looks less like a burst.

    Args:
        first, count: the rank of the best channel that it spares, and how many it spares.
        start, length: the slot at which the raid on those begins, and how many slots it lasts.
        opening: the slots for which it first sits on the best of the other channels.
        memory: the idle slots over which it averages the SUs' use, at slot 1000.
        growth: `memory` and `hold` grow as the slot number to this power.
        tilt: the power to which the idle rate is raised.
        streak: the weight of the SUs' success in their last few visits to a channel.
        guarded: how many of the best channels the next two weights apply to.
        repute: the weight of how much better a channel has served the SUs than the others have.
        alarm, hit, hold: the weight of a visit, its share if jammed, and the idle slots it lasts.
    """

    one_receiver = True

    def __init__(
        self,
        K,
        radios,
        p,
        first=0,
        count=0,
        start=0,
        length=0,
        opening=0,
        memory=200,
        growth=0.3,
        tilt=1,
        streak=0.3,
        guarded=0,
        repute=0,
        alarm=0,
        hit=0,
        hold=8,
    ):
        super().__init__(K, radios)
        self.start, self.stop, self.opening = int(start), int(start + length), int(opening)
        self.memory, self.growth, self.streak = float(memory), float(growth), float(streak)
        self.repute, self.alarm = float(repute), float(alarm)
        self.hit, self.hold = float(hit), float(hold)
        ranks = ranks_of(p)
        self.is_spared = (first <= ranks) & (ranks < first + count)
        self.is_guarded, self.was_hit = ranks < guarded, np.zeros(K, bool)
        self.idle, self.weight = 1 - p, (1 - p) ** tilt
        self.heard, self.visits, self.wins = np.zeros(K), np.zeros(K), np.zeros(K)
        self.use, self.lately, self.alarms = np.zeros(K), np.ones(K), np.zeros(K)
        self.unit, self.usual, self.window, self.fade = 0.5, 0.0, 1.0, 0.9
        self.promise = (100 + self.idle) * ~self.is_spared
        self.sort_ranking()

    def observe(self, channel, used, jammed):
        """Count an idle slot of a channel, and score the channel for the present phase."""
        c, won = channel, used and not jammed
        self.heard[c] += 1
        self.use[c] += (used - self.use[c]) / min(self.heard[c], self.window)
        self.lately[c] += used * (won - self.lately[c]) / 8
        self.alarms[c] = max(self.alarms[c] * self.fade, used * (self.hit if jammed else 1.0))
        if used:
            self.was_hit[c] = jammed
        if self.is_spared[c] and self.slots < self.stop:
            self.promise[c] = -1e6 if self.slots < self.start or self.was_hit[c] else 1e6
            return
        self.visits[c] += used
        self.wins[c] += won
        steer = self.streak * self.lately[c]
        if self.is_guarded[c]:
            worth = self.idle[c] * (self.wins[c] + 1) / (self.visits[c] + 1)
            steer += self.repute * (worth - self.usual) + self.alarm * self.alarms[c]
        score = self.weight[c] * (self.use[c] + self.unit * steer)
        self.promise[c] = 100 + self.idle[c] if self.slots < self.opening else score

    def review(self):
        """Lengthen the memories, and measure the SUs' usual use and success."""
        if self.slots % 16 == 1:
            stretch = (self.slots / 1000 + 0.05) ** self.growth
            self.window, self.fade = 1 + self.memory * stretch, 1 - 1 / (1 + self.hold * stretch)
            self.unit = (self.visits.sum() + 1) / (self.heard.sum() + 2)
            self.usual = (self.wins * self.idle).sum() / (self.visits.sum() + 1)


# The parameters in order, as CMA-ES tuned them for each scenario on other seeds.
TUNED = {
    "paper": (7, 3, 5800, 1100, 97, 4700, 1, 0.69, 0.021, 17, 0.04, 0.0055, 0.43, 50),
    "sparse": (0, 0, 0, 0, 200, 4400, 0.91, 1.8, 0.23, 10, 17, 0.45, 0, 62),
    "two-tier": (2, 1, 4900, 10000, 250, 27, 0.97, 2.9, 3.5, 19, 0.12, 0.082, 0.62, 71),
    "lone": (0, 0, 0, 0, 20, 37, 1, 0.85, 0.5, 9, 5.2, 0.097, 0.2, 160),
    "jammed": (0, 1, 50, 10, 20, 18000, 0.57, 0.24, 0.059, 12, 0.17, 0.011, 0.19, 43),
    "crowded-jammed": (8, 3, 6800, 3100, 3100, 34000, 1, 1.8, 0.0003, 41, 5.1, 0.051, 1, 16),
    "small": (2, 1, 1300, 410, 67, 87, 0.42, 0.95, 3.4, 4, 83, 0.0011, 1, 74),
    "steep": (3, 1, 4800, 1600, 100, 1200, 0.69, 1.4, 0.54, 2, 11, 0.023, 0.6, 200),
    "busy": (4, 1, 1900, 150, 20, 9800, 0.81, 1.2, 0.11, 7, 0.53, 0.059, 0.017, 3.4),
    "flat": (9, 3, 810, 1100, 67, 550, 1, 1.4, 0.2, 11, 0.031, 0.28, 0.43, 15),
    "wide": (15, 4, 9000, 3200, 53, 160, 0.93, 0.89, 0.48, 13, 3.1, 0.0014, 0.65, 2.2),
    "crowded": (4, 4, 7900, 2800, 170, 2400, 1, 2, 0.35, 15, 0.33, 0.057, 0.74, 8.3),
    "steps": (2, 0, 28000, 1700, 8000, 430, 0.64, 1.1, 0.068, 2, 2.6, 0.038, 0.22, 0.8),
    "duo64": (0, 0, 50, 10, 95, 1200, 0.41, 2.1, 0.27, 64, 0.99, 54, 0.91, 33),
    "lonecliff": (0, 0, 0, 0, 67, 74, 0.68, 1.7, 0.6, 62, 1.2, 0.025, 1, 0.66),
}
SCENARIOS = SUITE | {
    "steps": {"N": 4, "J": 1, "p": [0] * 2 + [0.5] * 2 + [0.95] * 12},
    "duo64": {"N": 2, "J": 38, "p": np.linspace(0.1, 0.9, 64)},
    "lonecliff": {"N": 1, "J": 38, "p": [0.05] * 39 + [0.98] * 25},
}

if __name__ == "__main__":
    header("Scenario", "Share kept")
    names = list(inspect.signature(Spoiler).parameters)[3:]
    for label, values in TUNED.items():
        jammer = crn_env.make_policy(Spoiler, **dict(zip(names, values, strict=True)))
        result = crn_env.evaluate(
            "growing-chairs", jammer, runs=20, seed=987_654, **SCENARIOS[label]
        )
        value = crn_env.game_value(**SCENARIOS[label])
        row(label, format_interval(interval(100 * result.successes / result.slots / value), 1))
