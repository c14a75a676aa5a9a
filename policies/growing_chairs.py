"""Growing chairs: games of musical chairs that multiply while jamming makes that worth while.

A roll call first tests whether an SU is alone. If it shows that, the SU plays Tsallis-INF, whose
regret is bounded against any jammer. If not, it plays musical chairs at a number of *tables*,
where a *chair* is a channel at one table, and a secret key picks the table in each slot. The SUs
settle differently at each table, so together the tables make a mixed strategy without collisions.
See docs/growing-chairs.md.
"""

from math import inf, sqrt

import numpy as np

import crn_env
from crn_env import Outcome
from crn_env.support.arrays import FloatArray
from policies.keyed_chairs import keyed_bits

CALLS = 20  # idle slots of the roll call: enough that a lone SU is seldom jammed in them all

# More tables mix more finely, but the SUs pay in collisions to settle each one.
MOST_TABLES = 64
GROWTH = 600  # n tables become 2n once an SU's jams are n ** 3 / GROWTH times its meetings

# What a channel is worth. Noise is measured in standard errors, so it shrinks as an SU learns.
LUCK = 3  # over sqrt(K): fresh noise, which mixes between near ties
PROBE = 1.2  # times sqrt(age / K) and the failure rate: each channel's credit of unjammed visits
FORGETTING = 2  # over K: how far the counts fade while the SU's age grows e-fold
REACTION = 0.03  # the weight of recent jams: enough to damp cycles, too little to be predictable
RECENT = 3  # how many transmissions make the recent jam rate
SPAN, SURPRISE = 30, 0.25  # counts fade fast while so many tries differ so much from the jam rate
FIRST_JAM_RATE, FIRST_SENT = 0.15, 4  # the first guess, and how many transmissions it counts as

# Beliefs, as the odds that another SU has a chair. `crowding` is how often an SU meets others.
OWN_ODDS = 1e-4  # after a success: so low that an owner sits through a newcomer's collisions
FIRST_ODDS = 0.01  # low, so that SUs meet early. Bayes' rule could never move odds of 0
USUAL_ODDS = 6  # times sqrt(crowding), for a chair of which nothing recent is known
FADING = 0.25  # how far beliefs move toward that while the SU's age grows e-fold
MANNERS = 4  # times crowding: how much the odds count against a chair
HARM = 0.3  # the further cost of odds above the usual, which makes a beaten SU sit still


@crn_env.compiled
class GrowingChairs:
    """An SU that keeps close to the game value, even against jammers that steer its learning.

    It needs no leader, rank or control channel, and knows nothing of N, J or the busy rates.

    Args:
        K: the number of channels.
        key: the secret that the SUs share.
        rng: this SU's private random numbers.
    """

    side = "su"
    opponent = "listener"

    def __init__(self, K: int, key: int, rng: np.random.Generator) -> None:
        self.K, self.key = K, key
        self.chairs, self.alone = Chairs(K, rng), TsallisINF(K, rng)
        self.calls_left, self.is_alone, self.channel = 0, False, 0

    def act(self, outcome: Outcome, clock: int) -> int:
        """Learn from the last slot, and choose a channel for this one."""
        if outcome == Outcome.START:
            self.calls_left = CALLS if clock == 0 else 0  # nobody would answer a latecomer
        elif self.calls_left:
            # All SUs go to one channel in the roll call, so a success proves there is no other.
            self.is_alone = outcome == Outcome.CLEAR
            self.calls_left = 0 if self.is_alone else self.calls_left - (outcome != Outcome.BUSY)
        elif self.is_alone:
            self.alone.learn(self.channel, outcome == Outcome.CLEAR)
        else:
            self.chairs.learn(self.channel, outcome)

        if self.calls_left:
            self.channel = keyed_bits(self.key, clock) * self.K >> 32
        elif self.is_alone:
            self.channel = self.alone.choose()
        else:
            self.channel = self.chairs.choose(keyed_bits(self.key, clock) >> 16)
        return self.channel


class Chairs:
    """One SU's play among others.

    Each SU doubles its tables at its own pace. They are nested, so the SUs need not agree on that.
    """

    def __init__(self, K: int, rng: np.random.Generator) -> None:
        self.K, self.rng = K, rng
        self.tables, self.table = 1, 0
        self.odds, self.liking = np.zeros((1, K)), np.zeros((1, K))
        self.seats = np.zeros(MOST_TABLES, np.int64)  # its last chair at each table

        # The jammers cannot tell the tables apart, so all tables share one record of each channel.
        self.visits, self.idle = np.zeros(K), np.zeros(K)
        self.sent, self.jammed = np.zeros(K), np.zeros(K)  # as far as no other SU was in the way
        self.recent, self.surprise = np.zeros(K), np.zeros(K)  # of the jam rate
        self.worth, self.error = np.zeros(K), np.zeros(K)

        self.age = self.last_review = self.next_review = 0
        self.tries = self.jams = self.meetings = 0.0  # over all channels, and never forgotten
        self.crowding = self.usual_odds = self.credit = 0.0

    def choose(self, bits: int) -> int:
        """Go to the table that these keyed bits name, and take the best chair there."""
        if self.age == 0:  # not in __init__, which an SU that is away runs in every slot
            self.odds = np.full((MOST_TABLES, self.K), FIRST_ODDS)
            self.liking = self.rng.uniform(-1, 1, (MOST_TABLES, self.K))  # keeps the tables unlike
        self.age += 1
        if self.age >= self.next_review:
            self.review()
        self.table = table = bits & (self.tables - 1)
        fresh = self.liking[bits // MOST_TABLES % MOST_TABLES]  # any table's will do as noise
        self.seats[table] = seat = self.best_chair(self.odds[table], self.liking[table], fresh)
        return seat

    def best_chair(self, odds: FloatArray, liking: FloatArray, fresh: FloatArray) -> int:
        """A chair's score is its worth as this SU sees it, less the risk of finding it taken."""
        worth, error, usual_odds = self.worth, self.error, self.usual_odds
        luck, manners, best, to_beat = LUCK / sqrt(self.K), MANNERS * self.crowding, 0, -inf
        for channel in range(len(odds)):
            noise = error[channel] * (liking[channel] + luck * fresh[channel])
            harm = HARM * max(odds[channel] - usual_odds, 0.0)
            score = (worth[channel] * (1 - harm) + noise) / (1 + manners * odds[channel])
            best, to_beat = (channel if score > to_beat else best), max(score, to_beat)
        return best

    def learn(self, channel: int, outcome: Outcome) -> None:
        """Count the last slot, and revise the belief about its chair."""
        self.visits[channel] += 1
        if outcome == Outcome.CLEAR:
            self.odds[self.table, channel] = OWN_ODDS
            self.count_idle(channel, 1.0, 0.0)
        elif outcome != Outcome.BUSY:
            # Bayes' rule: a taken chair always fails, and a free one only when it is jammed.
            # Recent jams count in full, or a raid on a quiet channel would evict its owners.
            jam_chance = max(self.jam_rate(channel), self.recent[channel])
            odds = min(self.odds[self.table, channel] / jam_chance, 1 / OWN_ODDS)
            self.odds[self.table, channel] = odds
            blame = 1 / (1 + odds)  # the chance that the chair is free, and so a jammer did it
            self.count_idle(channel, blame, blame)
        self.estimate(channel)

    def count_idle(self, channel: int, sent: float, jammed: float) -> None:
        """Add to a channel's jam rates. A failure that an SU may have caused counts in part."""
        self.tries, self.jams = self.tries + 1, self.jams + jammed
        self.meetings += 1 - sent
        self.idle[channel] += 1
        expected = self.jam_rate(channel) + self.surprise[channel]
        self.surprise[channel] += (jammed - sent * expected) / SPAN
        if abs(self.surprise[channel]) > SURPRISE:  # the jammers have changed their tactics
            self.forget(channel, 1 / SPAN)
        self.sent[channel] += sent
        self.jammed[channel] += jammed
        self.recent[channel] += (jammed - sent * self.recent[channel]) / RECENT

    def forget(self, channel: int, share: float) -> None:
        """Keep a channel's rates, but make them less certain."""
        for counts in (self.visits, self.idle, self.sent, self.jammed):
            counts[channel] *= 1 - share

    def jam_rate(self, channel: int) -> float:
        """Over as much of the SU's life as it remembers."""
        jammed = self.jammed[channel] + FIRST_JAM_RATE * FIRST_SENT
        return float(jammed / (self.sent[channel] + FIRST_SENT))

    def estimate(self, channel: int) -> None:
        """The chance of a success on a free chair, and its standard error.

        The credit keeps growing, so a channel that was always jammed is tried again in time.
        """
        visits = self.visits[channel] + 1
        jam_rate = (1 - REACTION) * self.jam_rate(channel) + REACTION * self.recent[channel]
        unjammed = 1 - jam_rate * visits / (visits + self.credit)
        self.worth[channel] = worth = unjammed * (self.idle[channel] + 1) / visits
        self.error[channel] = sqrt(worth * (1 - worth) / visits)

    def review(self) -> None:
        """Let counts and beliefs fade, and add tables. Each time the age grows by 5% is enough."""
        growth = (self.age - self.last_review) / (self.age + 50)
        tries, jams, meetings = self.tries, self.jams, self.meetings
        self.crowding = (meetings + 1) / (tries + 10)
        self.usual_odds = USUAL_ODDS * sqrt(self.crowding)
        self.credit = PROBE * sqrt(self.age / self.K) * (jams + meetings) / (tries + 1)
        for channel in range(self.K):
            self.forget(channel, FORGETTING * growth / self.K)
            self.estimate(channel)

        n = self.tables
        for table in range(n):
            odds, seat = self.odds[table], self.seats[table]
            own = odds[seat]
            odds += FADING * growth * (self.usual_odds - odds)
            odds[seat] = own
        if n < MOST_TABLES and GROWTH * jams > n**3 * (meetings + 1):
            # A new table starts as a copy of an old one, so the SUs are already apart there.
            self.odds[n : 2 * n], self.seats[n : 2 * n] = self.odds[:n], self.seats[:n]
            self.tables = 2 * n
        self.last_review, self.next_review = self.age, self.age + self.age // 20 + 8


class TsallisINF:
    """A lone SU's play: the bandit algorithm of Zimmert and Seldin (JMLR 22, 2021).

    It has their reduced-variance estimates, and half their learning rate for those.
    """

    def __init__(self, K: int, rng: np.random.Generator) -> None:
        self.K, self.rng, self.slots, self.rate = K, rng, 0, 0.0
        self.losses, self.chances = np.zeros(K), np.zeros(K)
        self.level = -inf

    def choose(self) -> int:
        """A channel's chance is (2 / (rate * (loss - level))) ** 2, at the level that sums to 1."""
        self.slots += 1
        self.rate = 2 / sqrt(self.slots)
        highest = self.losses.min() - 2 / self.rate  # where the best channel's chance is 1
        self.level = highest if self.slots == 1 else min(self.level, highest)
        while True:  # Newton's method, from the last slot's level
            total = slope = 0.0
            for channel in range(self.K):
                root = 2 / (self.rate * (self.losses[channel] - self.level))
                self.chances[channel] = root * root
                total, slope = total + root * root, slope + self.rate * root * root * root
            if abs(total - 1) < 1e-6:
                break
            self.level = min(self.level - (total - 1) / slope, highest)
        return int(self.chances.cumsum().searchsorted(self.rng.random() * total))

    def learn(self, chosen: int, succeeded: bool) -> None:
        """Add an unbiased estimate of every channel's loss in the last slot."""
        for channel in range(self.K):
            guess = 0.5 if self.chances[channel] >= self.rate * self.rate else 0.0
            self.losses[channel] += guess
            if channel == chosen:
                self.losses[channel] += (1 - succeeded - guess) / self.chances[channel]
