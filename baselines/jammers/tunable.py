"""The general jammer, whose weights `crn exploit` tunes against one SU policy."""

import math

import numpy as np

import crn_env
from baselines.jammers.wideband import (
    MOST,
    REACTION_MEMORY,
    REVIEW,
    IdleForecast,
    Wideband,
    hold_at,
    ranks_of,
)
from crn_env.support import checks
from crn_env.support.arrays import FloatArray

BUSY, UNUSED, USED, HIT = range(4)  # what a channel's last slot was
FAST = 6  # how many idle slots, or visits, count as recent
MOST_ROWS, MOST_CELLS = 512, 2**16  # of a table of habits


class Habits:
    """How far each channel's use departs from its average, in each of some situations."""

    def __init__(self, rows: int, K: int, weight: float, doubt: float) -> None:
        self.weight, self.doubt = weight, doubt
        rows = rows if weight else 1
        self.departure, self.seen = np.zeros((rows, K)), np.zeros((rows, K))

    def learn(self, row: int, channel: int, surprise: float, is_idle: bool) -> None:
        """Count a slot in the situation `row`, unless the channel was busy."""
        self.seen[row, channel] = seen = min(self.seen[row, channel] + is_idle, REACTION_MEMORY)
        error = is_idle * (surprise - self.departure[row, channel])
        self.departure[row, channel] += error / (seen + self.doubt)

    def expected(self, row: int, channel: int) -> float:
        """What this adds to the channel's score."""
        return float(self.weight * self.departure[row, channel])


class Period:
    """Finds the lag at which the SUs' use of a channel best repeats itself."""

    def __init__(self, longest: int, K: int) -> None:
        self.longest, self.length = longest, 1
        self.surprises = np.zeros((2 * longest, K))  # a ring, twice over, so a slice never wraps
        self.match = np.zeros(longest)  # for the lags from `longest` down to 1

    def note(self, slot: int, surprise: FloatArray) -> None:
        """Remember each channel's departure from its average use."""
        place = slot % self.longest
        self.surprises[place] = self.surprises[place + self.longest] = surprise

    def changes(self, slot: int, channel: int) -> bool:
        """Test every lag on a channel that has just been used, before that is noted."""
        place = slot % self.longest
        self.match += self.surprises[place : place + self.longest, channel]
        best = self.longest - int(self.match.argmax())
        # The multiples of a period match as well as it does, so a change needs a clear gain.
        if self.match[-best] > 1.3 * self.match[-self.length] + 2:
            self.length = best
            return True
        return False


@crn_env.compiled
class Tunable(Wideband):
    """Scores each channel by a weighted sum of what it has heard, and jams the J highest.

    The sum starts from the SUs' average use of the channel, and is multiplied by the chance that
    the channel is idle. So with its defaults it is a listener. A weight may be negative.

    Args:
        K: the number of channels.
        radios: how many channels it can jam at once.
        p: the true busy probabilities, which it is told.
        memory: the idle slots over which it averages the use.
        tilt: the power to which the idle rate is raised.
        foresight: from 0 to 1, how far a forecast of the next slot replaces the idle rate.
        recent: the weight of how far the use in the last few idle slots exceeds the average.
        overall: the same for the use over the whole run.
        jammed: the weight of how often it has jammed the channel lately.
        response: the weight of what usually follows the channel's own last two slots.
        sequence: the weight of what usually follows the whole band's last two slots.
        cycle: the weight of what is usual at this step of the SUs' cycle, whose period it finds.
            The longest is 512 slots, or 65536 / K if that is less.
        doubt: for those three, how many slots without any pattern it starts from, at least 1.
        alarm: the weight of the channel's alarm. An unjammed visit sets that to 1.
        hit: what a jammed visit raises the alarm to.
        hold: the idle slots in which an alarm falls from 1 to 0, at slot 1000.
        growth: `hold` is in proportion to the slot number to this power, from 0 to 1.
        guarded: how many channels it singles out, for each of its radios.
        skipped: how many better channels it passes over first, for each of its radios.
        guard: what it adds for a guarded channel.
        guard_alarm: the further weight of a guarded channel's alarm.
        guard_repute: the weight of a guarded channel's repute, which is how much more often the
            SUs have succeeded there than elsewhere.
        streak: the weight of the SUs' success in their last few visits to the channel.
    """

    one_receiver = True

    def __init__(
        self,
        K: int,
        radios: int,
        p: FloatArray,
        memory: float = 100.0,
        tilt: float = 1.0,
        foresight: float = 0.0,
        recent: float = 0.0,
        overall: float = 0.0,
        jammed: float = 0.0,
        response: float = 0.0,
        sequence: float = 0.0,
        cycle: float = 0.0,
        doubt: float = 10.0,
        alarm: float = 0.0,
        hit: float = 0.5,
        hold: float = 50.0,
        growth: float = 0.5,
        guarded: float = 1.0,
        skipped: float = 0.0,
        guard: float = 0.0,
        guard_alarm: float = 0.0,
        guard_repute: float = 0.0,
        streak: float = 0.0,
    ) -> None:
        super().__init__(K, radios)
        self.memory = checks.number("memory", memory, 1, MOST)
        self.foresight = checks.number("foresight", foresight, 0, 1)
        self.hit = checks.number("hit", hit, 0, 1)
        self.hold = checks.number("hold", hold, 0, MOST)
        self.growth = checks.number("growth", growth, 0, 1)
        self.recent_weight = _weight("recent", recent)
        self.overall_weight = _weight("overall", overall)
        self.jammed_weight = _weight("jammed", jammed)
        self.streak_weight, self.hit_rate = _weight("streak", streak), np.zeros(K)

        first = round(radios * checks.number("skipped", skipped, 0, MOST))
        count = round(radios * checks.number("guarded", guarded, 0, MOST))
        ranks = ranks_of(p)
        is_guarded = (first <= ranks) & (ranks < first + count)
        self.bias = is_guarded * _weight("guard", guard)
        self.alarm_weight = _weight("alarm", alarm) + is_guarded * _weight(
            "guard_alarm", guard_alarm
        )
        self.repute_weight = is_guarded * _weight("guard_repute", guard_repute)

        rows, doubt = min(MOST_ROWS, MOST_CELLS // K), checks.number("doubt", doubt, 1, MOST)
        self.response = Habits(16, K, _weight("response", response), doubt)
        self.sequence = Habits(rows, K, _weight("sequence", sequence), doubt)
        self.cycle = Habits(rows, K, _weight("cycle", cycle), doubt)
        self.period, self.forecast = Period(rows if cycle else 1, K), IdleForecast(1 - p)
        self.idle_rate = 1 - p
        power = checks.number("tilt", tilt, 0, 10) - 1  # NumPy's last bit would depend on the CPU
        self.tilted = np.array([math.pow(max(rate, 1e-9), power) for rate in self.idle_rate])

        self.events, self.pattern = np.zeros(K, np.int64), np.zeros(K, np.int64)
        self.idle_slots, self.visits, self.successes = np.zeros(K), np.zeros(K), np.zeros(K)
        self.use, self.recent_use, self.jam_rate = np.zeros(K), np.zeros(K), np.zeros(K)
        self.alarm, self.score, self.surprise = np.ones(K), np.zeros(K), np.zeros(K)
        self.last_band = self.context = 0  # hashes of the band's last slots
        self.unit, self.usual_success, self.fading = 0.5, 0.0, 0.0
        self.promise = self.idle_rate * (1 + self.bias + self.alarm_weight)
        self.sort_ranking()

    def observe(self, channel: int, used: bool, jammed: bool) -> None:
        """Bring a channel's averages up to date, and the part of its score that rests on them."""
        self.events[channel] = UNUSED + used * (1 + jammed)
        self.idle_slots[channel] = idle_slots = self.idle_slots[channel] + 1
        self.visits[channel] = visits = self.visits[channel] + used
        self.successes[channel] = successes = self.successes[channel] + (used > jammed)
        self.surprise[channel] = surprise = used - self.use[channel]
        self.use[channel] = use = self.use[channel] + surprise / min(idle_slots, self.memory)
        self.recent_use[channel] += (used - self.recent_use[channel]) / FAST
        self.jam_rate[channel] += (jammed - self.jam_rate[channel]) / FAST
        self.hit_rate[channel] += used * (jammed - self.hit_rate[channel]) / FAST
        raised = used * (self.hit if jammed else 1.0)
        self.alarm[channel] = alarm = max(self.alarm[channel] - self.fading, raised)
        repute = self.idle_rate[channel] * (successes + 1) / (visits + 1) - self.usual_success

        use += self.recent_weight * (self.recent_use[channel] - self.use[channel])
        use += self.overall_weight * (visits / idle_slots - self.use[channel])
        steering = self.bias[channel] + self.jammed_weight * self.jam_rate[channel]
        steering += self.alarm_weight[channel] * alarm + self.repute_weight[channel] * repute
        steering -= self.streak_weight * self.hit_rate[channel]
        self.score[channel] = use + self.unit * steering

    def observe_busy(self, channel: int) -> None:
        """Note it, for the patterns and the forecast."""
        self.events[channel], self.surprise[channel] = BUSY, 0.0

    def review(self) -> None:
        """Add what the patterns predict, and weigh each channel by its chance of being idle."""
        K = len(self.events)
        if self.slots % REVIEW == 1:
            self.fading = 1 / (1 + hold_at(self.slots + REVIEW, self.hold, self.growth))
            # Steering is measured in the usual use, so that one set of weights suits any N and K.
            self.unit = (self.visits.sum() + 1) / (self.idle_slots.sum() + 2)
            self.usual_success = (self.successes * self.idle_rate).sum() / (self.visits.sum() + 1)
        for channel in range(K):
            self.promise[channel] = self.score[channel]
        if self.response.weight:
            self.add_response()
        if self.sequence.weight:
            self.add_sequence()
        if self.cycle.weight:
            self.add_cycle()
        for channel in range(K):
            idle = self.idle_rate[channel]
            if self.foresight:
                forecast = self.forecast.after(channel, int(self.events[channel] != BUSY))
                idle += self.foresight * (forecast - idle)
            self.promise[channel] *= idle * self.tilted[channel]

    def add_response(self) -> None:
        """The situation is the channel's own last two slots."""
        for channel in range(len(self.events)):
            event, pattern = self.events[channel], self.pattern[channel]
            self.response.learn(pattern, channel, self.surprise[channel], event != BUSY)
            self.pattern[channel] = pattern = (4 * pattern + event) & 15
            self.promise[channel] += self.response.expected(pattern, channel)

    def add_sequence(self) -> None:
        """The situation is a hash of where SUs got through, and were hit, in the last two slots."""
        band = 0
        for event in self.events:
            band = (31 * band + max(int(event) - UNUSED, 0)) & 0xFFFFFF
        mixed = (band * 40503 + self.last_band) * 0x9E3B1 >> 16
        context = mixed % len(self.sequence.seen)
        self.add_habits(self.sequence, self.context, context)
        self.last_band, self.context = band, context

    def add_cycle(self) -> None:
        """The situation is the step of the cycle. Testing the lags is slow, so it grows rare."""
        period, slot = self.period, self.slots
        if slot < 2 * period.longest or slot % 31 == 0:
            used = int(self.surprise.argmax())
            if self.events[used] >= USED and period.changes(slot, used):
                self.cycle.departure[:], self.cycle.seen[:] = 0.0, 0.0
        period.note(slot, self.surprise)
        self.add_habits(self.cycle, slot % period.length, (slot + 1) % period.length)

    def add_habits(self, habits: Habits, last_row: int, next_row: int) -> None:
        """Learn what followed the last situation, and expect what follows the next."""
        for channel in range(len(self.events)):
            habits.learn(last_row, channel, self.surprise[channel], self.events[channel] != BUSY)
            self.promise[channel] += habits.expected(next_row, channel)

    def sort_ranking(self) -> None:
        """Bring the J best to the front, in any order. A full sort would be most of the cost."""
        weakest = self.weakest_jammed()
        for place in range(self.radios, len(self.ranking)):
            channel, jammed = self.ranking[place], self.ranking[weakest]
            if self.promise[channel] > self.promise[jammed]:
                self.ranking[weakest], self.ranking[place] = channel, jammed
                weakest = self.weakest_jammed()

    def weakest_jammed(self) -> int:
        """The radio whose channel has the least promise."""
        weakest, least = 0, math.inf
        for radio in range(self.radios):
            promise = self.promise[self.ranking[radio]]
            weakest, least = (radio if promise < least else weakest), min(promise, least)
        return weakest


def _weight(name: str, value: float) -> float:
    return checks.number(name, value, -MOST, MOST)
