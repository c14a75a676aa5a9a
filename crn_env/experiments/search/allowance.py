"""How many runs a search may play, under a budget of runs and a limit in minutes."""

import logging
import math
import time
from collections.abc import Callable, Iterator

from crn_env.support.errors import InputError

LEAST_BUDGET = 20
_LEAST_MEASURED = 2  # runs, or there would be no interval
_MEASURING = 0.2  # the most of a time limit that is set aside for the final measurement
_AT_ONCE = 64  # runs between looks at the clock
_WORTH_A_WARNING = 60  # seconds


class OutOfTime(BaseException):
    """Stops a search in mid-run. It is no `Exception`, so that nothing on the way catches it."""


class Allowance:
    """Counts the runs that a search has `spent`. Its clock starts when it is made."""

    def __init__(
        self,
        budget: int,
        minutes: float | None = None,
        announce: Callable[[str], object] | None = None,
    ) -> None:
        self.spent, self._budget, self._announce = 0, budget, announce
        self._began = self._search_began = time.monotonic()
        self._deadline = math.inf if minutes is None else self._began + 60 * minutes
        self._first_guess, self._measured, self._promised_end = 0.0, 0, math.inf

    def plan(self, seconds_a_run: float, runs: int) -> None:
        """Say how long it will all take, and set time aside for the final `runs`, or for some."""
        self._first_guess, self._search_began = seconds_a_run, time.monotonic()
        fitting = self._runs_in_time()
        if fitting < (least := min(runs, _LEAST_MEASURED) + LEAST_BUDGET):
            needed = 1.3 * (self._search_began - self._began + least * seconds_a_run)
            raise InputError(
                f"A run takes about {_duration(seconds_a_run)}, so the shortest search needs "
                f"{math.ceil(needed / 6) / 10:g} minutes. Allow more minutes, or lower max_cycles."
            )
        is_cut = fitting < self._budget + runs
        spare = min(_MEASURING * fitting, fitting - LEAST_BUDGET)
        self._measured = min(runs, max(int(spare), _LEAST_MEASURED)) if is_cut else runs
        cut = f", of the {self._budget:,} that the budget allows" * (self.total < self._budget)
        self.say(f"The search will play about {self.total:,} runs{cut}.")

    @property
    def total(self) -> int:
        """The runs of the whole search. Under a time limit, it follows the speed so far."""
        return int(min(self._budget, self.spent + self.room))

    @property
    def room(self) -> float:
        """How many more runs the time allows, whatever the budget."""
        return max(self._runs_in_time() - self._measured, 0)

    @property
    def at_once(self) -> int:
        """Under a time limit, batches start small, since the first guess may be far off."""
        return _AT_ONCE if self._deadline == math.inf else min(max(2 * self.spent, 4), _AT_ONCE)

    def until(self, share: float) -> int:
        """How many more runs there are before this share of the total is spent."""
        return max(int(share * self.total) - self.spent, 0)

    def spend(self, runs: int) -> None:
        """Count runs, and own up if the search is taking far longer than was said."""
        self.spent += runs
        end = time.monotonic() + self._seconds_left()
        if end - self._began > 2 * (self._promised_end - self._began) + 10:
            self.say("The runs are slower than they first seemed.")

    def check_clock(self) -> None:
        """Raise `OutOfTime` if the search has run into the time of the measurement."""
        if time.monotonic() > self._deadline - _LEAST_MEASURED * self._first_guess:
            raise OutOfTime

    def measured_runs(self, runs: int) -> Iterator[range]:
        """The final runs, in groups for as long as there is time. The first two always play."""
        start, stop = 0, runs if self._deadline == math.inf else min(runs, _LEAST_MEASURED)
        while start < stop:
            began = time.monotonic()
            yield range(start, stop)
            seconds_a_run = max(time.monotonic() - began, 1e-9) / (stop - start)
            fitting = (self._deadline - time.monotonic()) / seconds_a_run
            start, stop = stop, int(min(runs, stop + fitting))

    def say(self, news: str, more_runs: int = 0) -> None:
        """Tell the user some news, and how long the rest will take with any unplanned runs."""
        seconds = self._seconds_left() + more_runs * self._seconds_a_run()
        self._promised_end = time.monotonic() + seconds
        sentence = f"{news} It will be done in about {_duration(max(seconds, 2))}."
        if self._announce:
            self._announce(sentence)
        elif seconds > _WORTH_A_WARNING:
            # Not a warning, which a program may have made an error.
            logging.getLogger("crn_env").warning("%s", sentence)

    def _seconds_left(self) -> float:
        seconds = (self.until(1) + self._measured) * self._seconds_a_run()
        return min(seconds, self._deadline - time.monotonic())

    def _seconds_a_run(self) -> float:
        """The first guess counts as four runs."""
        seconds = time.monotonic() - self._search_began if self.spent else 0
        return max((seconds + 4 * self._first_guess) / (self.spent + 4), 1e-9)

    def _runs_in_time(self) -> float:
        return (self._deadline - time.monotonic()) / self._seconds_a_run()


def _duration(seconds: float) -> str:
    if seconds < 99:
        return f"{seconds:.2g} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:,.1f} hours"
