"""Keyed chairs: several games of musical chairs, between which a secret key switches.

A jammer soon finds SUs that sit still, so they must vary their channels, and yet keep out of each
other's way. Here they never agree on a plan. They play musical chairs at each of a few *tables*,
where a *chair* is a channel at one table, and in each slot the key picks the table. The SUs settle
differently at each, so together the tables make a mixed strategy without collisions. A channel that
is jammed more is chosen at fewer tables, until no SU gains by moving. See docs/growing-chairs.md.
"""

from math import log, sqrt

import numpy as np

import crn_env
from crn_env import Outcome

# More tables mix more finely, but the SUs pay in collisions to settle each one.
MOST_TABLES = 16
SETTLING = 4  # n tables become 2n at slot SETTLING * K * n ** 2

# A chair's score. Standard errors shrink as an SU learns, and so does what is measured in them.
TASTE = 0.09  # a liking changes a chair's worth by up to this share, which keeps the tables unlike
EARLY_TASTE = 1.1  # and by up to this many standard errors, which spreads the SUs over the band
LUCK = 1.0  # the range of a fresh bonus, in standard errors, which mixes between near ties
HOPE = 0.11  # a bonus of HOPE * log(age) / visits, so that no channel is written off for good
CAUTION = 0.02  # the cost of even odds that a chair is taken, which stops SUs disturbing each other
YOUTH = 1000  # it starts twice as high and falls over this many slots, while all SUs are searching

# Beliefs, as the odds that another SU has a chair.
OWN_ODDS = 1e-4  # after a success: so low that an owner sits through a newcomer's collisions
TAKING, LEAVING = 0.33, 0.01  # how often a chair is taken, and left, as the SU's age grows e-fold
CROWDED = 0.08  # an SU that meets others in fewer of its transmissions fears them less
BOLDNESS = 0.5  # and one that meets nobody has this much more luck and hope, since tries are cheap

# Jamming.
BURST = 0.5  # how strongly one jam suggests another, so that a burst does not evict an owner
RECENT = 5.0  # how many transmissions make the recent jam rate
REACTION = 0.03  # its weight in the estimate: enough to damp cycles, too little to be predictable

# Primary users that change their habits.
ALARM = 6  # in units of sqrt(slots): 12 standard deviations, so that bursts seldom raise it
KEPT = 0.02  # what the old counts weigh after an alarm


def keyed_bits(key: int, slot: int) -> int:
    """32 bits that look random without the key. A real network would use a cipher here."""
    bits = (slot ^ key) & 0xFFFFFFFF
    bits = ((bits ^ bits >> 16) * 0x45D9F3B ^ key >> 32) & 0xFFFFFFFF
    bits = ((bits ^ bits >> 16) * 0x45D9F3B) & 0xFFFFFFFF
    return ((bits ^ bits >> 16) * 0x45D9F3B) & 0xFFFFFFFF


@crn_env.compiled
class KeyedChairs:
    """An SU that keeps close to the game value against listeners, but can be steered by `fence`.

    It needs no leader, rank or control channel, and knows nothing of N, J or the busy rates.

    Args:
        K: the number of channels.
        key: the secret that the SUs share.
        rng: this SU's private random numbers.
    """

    side = "su"
    opponent = "listener"

    def __init__(self, K: int, key: int, rng: np.random.Generator) -> None:
        self.K, self.key, self.rng = K, key, rng

    def start(self) -> None:
        """Sit down at the first table, knowing nothing."""
        K, rng = self.K, self.rng
        self.tables, self.table = 1, 0
        self.odds = np.zeros((MOST_TABLES, K))
        self.liking = rng.uniform(-1, 1, (MOST_TABLES, K))
        self.favourites = rng.integers(K, size=(MOST_TABLES, 2))  # the best chair, and the next
        self.channel = self.challenger = int(rng.integers(K))

        # The jammers cannot tell the tables apart, so all tables share one record of each channel.
        self.visits, self.idle = np.zeros(K), np.zeros(K)
        self.sent, self.jammed = np.zeros(K), np.zeros(K)  # as far as no other SU was in the way
        self.recent, self.burst = np.zeros(K), np.zeros(K)
        self.worth, self.error = np.zeros(K), np.zeros(K)

        self.age = self.last_review = self.next_review = 0
        self.caution = self.luck = self.hope = 0.0
        self.surprise = 0.0  # idle slots beyond those expected, since the last review

    def act(self, outcome: Outcome, clock: int) -> int:
        """Learn from the last slot, go to this slot's table, and take the best chair there."""
        if outcome == Outcome.START:
            self.start()
        else:
            self.learn(self.channel, outcome)
        self.age += 1
        if self.age >= self.next_review:
            self.review()
        self.go_to_table(clock)
        self.channel = self.best_chair()
        return self.channel

    def go_to_table(self, clock: int) -> None:
        """The table depends on the key and the slot alone, so a latecomer finds it too."""
        while (n := self.tables) < MOST_TABLES and clock >= SETTLING * self.K * n * n:
            # A new table starts as a copy of an old one, so the SUs are already apart there.
            self.odds[n : 2 * n] = self.odds[:n]
            self.favourites[n : 2 * n] = self.favourites[:n]
            self.tables = 2 * n
        self.table = (keyed_bits(self.key, clock) * self.tables) >> 32

    def best_chair(self) -> int:
        """Compare this table's two favourites with one challenger, so a large K costs no time."""
        best, second = self.favourites[self.table, 0], self.favourites[self.table, 1]
        self.challenger = challenger = self.challenger + 1 if self.challenger + 1 < self.K else 0
        luck = self.luck * (self.rng.random() - 0.5)
        to_beat, runner_up = self.score(best, luck), self.score(second, -luck)
        newcomer = self.score(challenger, -luck)
        if (newcomer > runner_up or second == best) and challenger != best:
            second, runner_up = challenger, newcomer
        if runner_up > to_beat:
            best, second = second, best
        self.favourites[self.table, 0], self.favourites[self.table, 1] = best, second
        return int(best)

    def score(self, channel: int, luck: float) -> float:
        """A chair's worth as this SU sees it, less the risk of finding it taken."""
        liking = self.liking[self.table, channel]
        liked = self.worth[channel] * (1 + TASTE * liking)
        doubt = self.error[channel] * (EARLY_TASTE * liking + luck)
        return float(liked + doubt - self.caution * self.odds[self.table, channel])

    def learn(self, channel: int, outcome: Outcome) -> None:
        """Count the last slot, and revise the belief about its chair."""
        was_idle = outcome != Outcome.BUSY
        self.visits[channel] += 1
        self.idle[channel] += was_idle
        self.surprise += was_idle - self.idle[channel] / self.visits[channel]
        if outcome == Outcome.CLEAR:
            self.odds[self.table, channel], self.burst[channel] = OWN_ODDS, 0
            self.count_transmission(channel, 1.0, 0.0)
        elif was_idle:
            # Bayes' rule: a taken chair always fails, and a free one only when it is jammed.
            usual = (self.jammed[channel] + 0.1) / (self.sent[channel] + 2)
            odds = min(self.odds[self.table, channel] / max(usual, self.burst[channel]), 1e4)
            self.odds[self.table, channel] = odds
            blame = 1 / (1 + odds)  # the chance that the chair is free, and so a jammer did it
            self.burst[channel] += BURST * blame * (1 - self.burst[channel])
            self.count_transmission(channel, blame, blame)
        self.estimate(channel)

    def count_transmission(self, channel: int, sent: float, jammed: float) -> None:
        """Add to a channel's jam rates. A failure that an SU may have caused counts in part."""
        self.sent[channel] += sent
        self.jammed[channel] += jammed
        self.recent[channel] += (jammed - sent * self.recent[channel]) / RECENT

    def estimate(self, channel: int) -> None:
        """The chance of a success on a free chair, and its standard error.

        Both start high, as if from one good slot, so that every channel gets tried.
        """
        idle_rate = (self.idle[channel] + 1.2) / (self.visits[channel] + 1.3)
        jam_rate = self.jammed[channel] / (self.sent[channel] + 0.4)
        jam_rate += REACTION * (self.recent[channel] - jam_rate)
        success_rate, novelty = idle_rate * (1 - jam_rate), 1 / (self.visits[channel] + 1)
        self.worth[channel] = success_rate + self.hope * novelty
        self.error[channel] = sqrt(success_rate * (1 - success_rate) * novelty)

    def review(self) -> None:
        """Allow for chairs that have changed hands, and for new idle rates.

        The SUs move ever more rarely, so it is enough to do this when the age has grown by 5%.
        """
        slots = self.age - self.last_review
        growth = slots / (self.age + 50)
        met_others = (self.idle.sum() - self.sent.sum() + 1) / (self.idle.sum() + 10)
        crowding = min(met_others / CROWDED, 1.0)
        odds = self.odds[: self.tables]
        odds[:] = (odds + TAKING * crowding * growth) / (1 + LEAVING * growth * odds)
        if abs(self.surprise) > ALARM * sqrt(slots):
            for counts in (self.visits, self.idle, self.sent, self.jammed):
                counts *= KEPT
        boldness = 1 + BOLDNESS * (1 - crowding)
        self.luck, self.hope = boldness * LUCK, boldness * HOPE * log(self.age + 1)
        self.caution = CAUTION * (1 + YOUTH / (self.age + YOUTH))
        for channel in range(self.K):
            self.estimate(channel)
        self.last_review, self.next_review = self.age, self.age + self.age // 20 + 8
        self.surprise = 0.0
