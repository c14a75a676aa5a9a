"""How many runs a search may play, under a budget of runs and a limit in minutes."""

import logging
import math
import time
from collections.abc import Callable

from crn_env.support.errors import InputError

LEAST_BUDGET = 20
_LEAST_MEASURED = 2  # runs, or there would be no interval
_MEASURING = 0.2  # the most of a time limit that the final measurement takes
_WORTH_A_WARNING = 60  # seconds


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
        self._first_guess, self._measured = 0.0, 0

    def plan(self, seconds_a_run: float, runs: int) -> int:
        """Say how long it will all take, and return how many of the final `runs` fit in."""
        self._first_guess, self._search_began = seconds_a_run, time.monotonic()
        fitting = self._runs_in_time()
        if fitting < (least := min(runs, _LEAST_MEASURED) + LEAST_BUDGET):
            needed = (self._search_began - self._began + least * seconds_a_run) / 60
            raise InputError(
                f"A run takes about {seconds_a_run:.2g} s, so the shortest search needs "
                f"{needed:.2g} minutes. Allow more minutes, or lower max_cycles."
            )
        is_cut = fitting < self._budget + runs
        spare = min(_MEASURING * fitting, fitting - LEAST_BUDGET)
        self._measured = min(runs, max(int(spare), _LEAST_MEASURED)) if is_cut else runs
        cut = f", of the {self._budget:,} that the budget allows" * (self.total < self._budget)
        news = f"The search will play about {self.total:,} runs{cut}, and then measure with"
        self.say(f"{news} {self._measured:,}.", self.total + self._measured)
        return self._measured

    @property
    def total(self) -> int:
        """The runs of the whole search. Under a time limit, it follows the speed so far."""
        return int(min(self._budget, self.spent + self.room))

    @property
    def room(self) -> float:
        """How many more runs the time allows, whatever the budget."""
        return max(self._runs_in_time() - self._measured, 0)

    def until(self, share: float) -> int:
        """How many more runs there are before this share of the total is spent."""
        return max(int(share * self.total) - self.spent, 0)

    def say(self, news: str, runs: int) -> None:
        """Tell the user of runs that are to come, and how long they will take."""
        seconds = runs * self._seconds_a_run()
        sentence = f"{news} That takes about {_duration(seconds)}."
        if self._announce:
            self._announce(sentence)
        elif seconds > _WORTH_A_WARNING:
            # Not a warning, which a program may have made an error.
            logging.getLogger("crn_env").warning("%s", sentence)

    def _seconds_a_run(self) -> float:
        """The first guess counts as ten runs."""
        seconds = time.monotonic() - self._search_began if self.spent else 0
        return max((seconds + 10 * self._first_guess) / (self.spent + 10), 1e-9)

    def _runs_in_time(self) -> float:
        return (self._deadline - time.monotonic()) / self._seconds_a_run()


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 2):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:,.1f} hours"
