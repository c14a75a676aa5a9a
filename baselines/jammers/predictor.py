"""The jammer that learns a hopping cycle, and waits where the SUs will be."""

import dataclasses
from typing import Annotated, Any

from baselines.jammers.bandit import Bandit, Hunter, count_try, jam_most_promising
from crn_env.compiler import Records, rare_step, step
from crn_env.game.outcomes import BUSY, COLLISION
from crn_env.game.scenario import Scenario, Side
from crn_env.policy.base import Diagnostics
from crn_env.policy.briefing import Briefing
from crn_env.support import checks
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.errors import InputError
from policies.steps import count_slot

_MOST_CELLS = 2**16  # in a table of phases by channels, which bounds the memory

Table = Annotated[FloatArray, "longest", "K"]
Log = Annotated[IntArray, "window", "radios"]


class PredictorTeam(Hunter):
    period: int
    tries: Table  # for each phase of the cycle, as the bandit's
    hits: Table
    error: float  # of the forecasts made with `period` in this window
    past_channels: Log
    past_outcomes: Log
    trial_tries: Table
    trial_hits: Table


@step
def learn_slot(
    team: PredictorTeam, slot: int, period: int, tries: FloatArray, hits: FloatArray
) -> float:
    """Count a logged slot under its phase. Gives the squared error of the forecast for it."""
    phase, row, error = slot % period, slot % len(team.past_channels), 0.0
    for radio in range(team.past_channels.shape[1]):
        channel, outcome = team.past_channels[row, radio], team.past_outcomes[row, radio]
        forecast = (hits[phase, channel] + 0.25) / (tries[phase, channel] + 0.5)  # 1/2 if untried
        error += (outcome != BUSY) * (forecast - (outcome == COLLISION)) ** 2
        count_try(tries[phase], hits[phase], channel, outcome)
    return error


@step
def replay_window(team: PredictorTeam, period: int, tries: FloatArray, hits: FloatArray) -> float:
    """Learn the last window from nothing, as if the cycle had this period. Gives the error."""
    tries[:period] = 0
    hits[:period] = 0
    error = 0.0
    for slot in range(team.t - len(team.past_channels), team.t):
        error += learn_slot(team, slot, period, tries, hits)
    return error


@rare_step
def review_period(team: PredictorTeam) -> None:
    """Change to the period that would have forecast the last window best, if one did better."""
    best, least_error = team.period, team.error
    for period in range(1, len(team.tries) + 1):
        error = replay_window(team, period, team.trial_tries, team.trial_hits)
        if error < least_error:
            best, least_error = period, error
    if least_error < team.error:
        replay_window(team, best, team.tries, team.hits)
    team.period, team.error = best, 0.0


@step
def jam_ahead(team: PredictorTeam, outcomes: IntArray, channels: IntArray) -> None:
    if team.t > 0:
        row = (team.t - 1) % len(team.past_channels)
        for radio in range(channels.size):
            count_slot(team, channels[radio], outcomes[radio])
            team.past_channels[row, radio] = channels[radio]
            team.past_outcomes[row, radio] = outcomes[radio]
        team.error += learn_slot(team, team.t - 1, team.period, team.tries, team.hits)
        if row == len(team.past_channels) - 1:
            review_period(team)
    phase = team.t % team.period
    jam_most_promising(team, team.tries[phase], team.hits[phase], channels)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Predictor(Bandit):
    """Learns the period of the SUs' hopping from its own hits, and jams where they will be.

    It is a `Bandit` for each phase of the cycle, so with no cycle to find it plays like one.

    Args:
        longest: the longest period that it looks for. The default is K, but at most 64 and at
            most 65536 / K.
        window: it reviews the period every this many slots, on those slots.
        discount: what a hit or a miss still weighs a cycle later.
        exploration: as for `Bandit`.
    """

    longest: int | None = None
    window: int = 500

    state = PredictorTeam
    kernel = jam_ahead

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(window=checks.whole("window", self.window, 1, 2000))
        if self.longest is not None:
            self._set(longest=checks.whole("longest", self.longest, 1, checks.MAX_CHANNELS))

    def check(self, scenario: Scenario, side: Side) -> None:
        super().check(scenario, side)
        most = _MOST_CELLS // scenario.K
        if self.longest and self.longest > most:
            raise InputError(
                f"predictor has room for periods up to {most} at K={scenario.K}. Lower longest."
            )

    def sizes(self, K: int) -> dict[str, int]:
        return {"longest": self.longest or min(K, 64, _MOST_CELLS // K), "window": self.window}

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {**super().initial(briefing), "period": 1}

    def diagnose(self, radios: Records) -> Diagnostics:
        return {"period": radios["period"]}
