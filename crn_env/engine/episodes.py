"""Episodes of one scenario that advance together."""

import bisect
import functools
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from crn_env.engine.loop import CURVES, play, read_in_all
from crn_env.engine.rewards import pay_by_function, reward_fields, scores_of
from crn_env.engine.state import has_plain_sensing, new_games, set_optimum
from crn_env.game.inputs import INPUTS, Readings, reader_of
from crn_env.game.outcomes import START
from crn_env.game.presence import presence_changes
from crn_env.game.scenario import Scenario, Side
from crn_env.game.seeds import Purpose, Run
from crn_env.game.yardsticks import answer_to, optimum_rate
from crn_env.occupancy.base import Busy, OccupancyStream
from crn_env.policy.base import Team
from crn_env.policy.briefing import Role
from crn_env.policy.native import NativeTeam
from crn_env.support.arrays import FloatArray, IntArray
from crn_env.support.errors import SensingError

_BLOCK_CELLS = 2**17  # occupancy held at a time, for each episode
_LEVEL_RANGE = 1e-10, 1e30  # so that even an overload is finite in decibels
_NO_TEAMS = np.zeros((0, 0), np.int64)


class Episodes:
    """One episode for each run. Close it, or use `with`, to release a radio.

    `advance` lets teams act. For a radio of no team, write a checked action into `actions` first.
    `finds_harm` counts what each jammer destroys. By default it does so if the reward needs it.
    """

    def __init__(
        self,
        scenario: Scenario,
        runs: Sequence[Run],
        checkpoints: Sequence[int] | IntArray = (),
        finds_harm: bool | None = None,
    ) -> None:
        K = scenario.K
        self.scenario, self.runs, self.slot = scenario, list(runs), 0
        self.orders = [
            run.generator(Purpose.SHUFFLE).permutation(K) if scenario.shuffle else np.arange(K)
            for run in runs
        ]
        finds_harm = scenario.reward == "local" if finds_harm is None else finds_harm
        self.games = new_games(scenario, runs, self.orders, finds_harm)
        self.games.update(**reward_fields(scenario.reward))
        self.checkpoints = np.array(checkpoints, dtype=np.int64)
        self.curves = np.full((len(runs), len(checkpoints), len(CURVES)), np.nan)
        self.known_answer = answer_to(scenario)
        self._senses_plainly = has_plain_sensing(scenario)
        self._constants = scenario.propagation.packed().words

        self._rate_changes = scenario.occupancy.rate_changes()
        self._presence_changes = presence_changes(scenario.presence)
        self._turning_points = sorted({0, *self._rate_changes, *self._presence_changes})
        self._block = np.zeros((len(runs), 0, K), dtype=bool)
        self._measured = np.zeros((len(runs), 0, K))
        self._row = self._rows = 0
        rates = scenario.own_p or scenario.p
        self._streams: list[OccupancyStream] = [
            scenario.occupancy.open(K, rates, run.generator(Purpose.OCCUPANCY)) for run in runs
        ]
        self._p = np.array([s.drawn_rates or scenario.p or np.zeros(K) for s in self._streams])
        self.first_p = self.p

    @functools.cached_property
    def actions(self) -> IntArray:
        """Each radio's last action, as a writable (episodes, N + J) view."""
        return self.games["actions"]

    @property
    def channels(self) -> IntArray:
        """The channel that each radio was on in the last slot."""
        return self.games["channels"]

    @functools.cached_property
    def outcomes(self) -> IntArray:
        return self.games["outcomes"]

    @functools.cached_property
    def events(self) -> IntArray:
        """What really happened to each radio, of which `outcomes` is the part that it can tell."""
        return self.games["events"]

    @functools.cached_property
    def _rule(self) -> int:
        return self.scenario.propagation.code()

    @functools.cached_property
    def _served(self) -> set[str]:
        """The inputs that `_serve` has prepared. A copy starts again, since addresses change."""
        return set()

    @property
    def busy(self) -> Busy:
        """The primary users in the last slot, as (episodes, K)."""
        if self._row == 0:
            return np.zeros((len(self.runs), self.scenario.K), dtype=bool)
        return self._block[:, self._row - 1]

    @property
    def p(self) -> FloatArray:
        """The busy probabilities now, or on a live radio the rates so far, as (episodes, K)."""
        return np.take_along_axis(self._p, np.array(self.orders), axis=1)

    @property
    def lost_slots(self) -> list[int]:
        return [stream.lost_slots for stream in self._streams]

    def radios_on_channels(self) -> tuple[IntArray, IntArray]:
        """How many SUs, and how many jammers, chose each channel last, as (episodes, K)."""
        counts = np.zeros((2, len(self.runs), self.scenario.K), np.int64)
        on_air = self.channels != self.scenario.space_of("su").off_air
        episode, radio = np.nonzero((self.events != START) & on_air)
        side = (radio >= self.scenario.N).astype(int)
        np.add.at(counts, (side, episode, self.channels[episode, radio]), 1)
        return counts[0], counts[1]

    def su_tally(self, event: int) -> IntArray:
        """How often each SU has had an event, as (episodes, N)."""
        return self.games["tally"][:, : self.scenario.N, event].copy()

    def regret(self) -> FloatArray:
        return self.scores()[:, -1].copy()

    def scores(self) -> FloatArray:
        """A row an episode: each radio's reward for the last slot, then successes and regret."""
        return scores_of(self.games, self.scenario.N + self.scenario.J)

    def readings(self, names: Sequence[str], radios: range) -> Readings:
        """These inputs, as these radios measured them in the last slot."""
        readings = {}
        self._serve(names)
        for name in names:
            shape = len(self.runs), len(radios), INPUTS[name].size(self.scenario.K)
            words = np.empty(shape, np.int64)
            read_in_all(self.games.words, reader_of(name), radios.start, words)
            readings[name] = words.view(INPUTS[name].dtype)
        return readings

    def role(self, side: Side, radios: range | None = None) -> Role:
        """What a team has to play: a whole side, or only some of its radios."""
        radios = self.scenario.radios(side) if radios is None else radios
        return Role(self.scenario, side, radios, self.runs, self.orders, self.first_p)

    def choices_of(self, team: Team, last: tuple[IntArray, IntArray] | None = None) -> IntArray:
        """Let a team choose its actions for the next slot. Every driver in Python comes here.

        `last` replaces the actions and outcomes that the team's radios really had.
        """
        rows, columns = team.role.place
        actions, outcomes = last or (self.actions[rows, columns], self.outcomes[rows, columns])
        readings = self.readings(team.inputs, team.receivers)
        if team.role.rows is not None:
            readings = {name: values[rows] for name, values in readings.items()}
        return team.act(self.slot, actions, outcomes, readings)

    def advance(self, slots: int = 1, teams: Sequence[Team] = ()) -> None:
        """Play some slots: all in compiled code if every team is native, else one at a time."""
        players = [player for team in teams if team.role.radios for player in team.players()]
        native = [team for team in players if isinstance(team, NativeTeam)]
        interpreted = [team for team in players if not isinstance(team, NativeTeam)]
        handles = np.array([team.handle for team in native]) if native else _NO_TEAMS
        for player in native:
            self._serve(player.inputs)
        end, one_by_one = self.slot + slots, interpreted or callable(self.scenario.reward)
        while self.slot < end:
            for team in interpreted:
                self.actions[team.role.place] = self.choices_of(team)
            if (faulty := self._play(1 if one_by_one else end - self.slot, handles)) >= 0:
                raise native[faulty].fault()
        for player in native:
            player.review(self.slot)

    def step(self) -> None:
        """Play one slot with the actions as set: `advance()` without its overhead."""
        self._play(1, _NO_TEAMS)

    def close(self) -> None:
        for stream in self._streams:
            stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        # A copied view would no longer share the games' memory, and an address is this process's.
        derived = ("actions", "outcomes", "events", "_rule", "_served")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def _serve(self, inputs: Sequence[str]) -> None:
        """Start to keep what these inputs rest on. Until one is asked for, it costs nothing."""
        if not inputs or self._served.issuperset(inputs):
            return
        scenario, games = self.scenario, self.games
        if "reward" in inputs and isinstance(scenario.reward, str):
            self.scores()  # which pays for the last slot
            games["finds_harm"][...] |= scenario.reward == "local"
            games.update(pays_named=True, detailed=True)
        if "levels" in inputs:
            games.update(
                address=[row.ctypes.data for row in games.words],
                constants=self._constants.ctypes.data,
                hear=scenario.propagation.hearing_code(),
            )
            if self._rows and self._fetch_levels():
                games["measured"] = self._measured[:, self._row - 1]
        self._served.update(inputs)

    def _fetch_levels(self) -> bool:
        """Those of the block of occupancy, as ratios. False if the backend measures none."""
        found = [stream.levels() for stream in self._streams]
        if found[0] is None:
            return False
        levels, wanted = np.array(found, np.float64), (self._rows, self.scenario.K)
        if levels.shape[1:] != wanted or not (levels >= 0).all():
            raise SensingError(
                f"The occupancy {self.scenario.occupancy.name} must give its levels as an array "
                f"of shape {wanted}. They are ratios to the noise, and so never negative or NaN."
            )
        levels[levels == 0] = 1  # no power at all is a gap in the measurement, as behind a squelch
        ordered = np.take_along_axis(levels, np.array(self.orders)[:, None], axis=2)
        self._measured = np.ascontiguousarray(ordered.clip(*_LEVEL_RANGE))
        self.games.update(is_measured=True, detailed=True)
        return True

    def _play(self, most: int, handles: IntArray) -> int:
        if self._row == self._rows:
            self._next_block()
        first, stop = self._row, min(self._row + most, self._rows)
        self._row, self.slot = stop, self.slot + stop - first
        faulty = play(
            self.games.words,
            self._block,
            self._measured,
            first,
            stop,
            handles,
            self._rule,
            self._constants,
            self.checkpoints,
            self.curves,
        )
        if faulty < 0 and callable(self.scenario.reward):
            pay_by_function(self.scenario.reward, self.games, self.busy)
        return faulty

    def _next_block(self) -> None:
        """Read occupancy, up to the next slot at which the SUs present or the rates change."""
        scenario = self.scenario
        slots = 1 if scenario.occupancy.live else _BLOCK_CELLS // scenario.K
        slots = min(slots, max(scenario.max_cycles - self.slot, 1))
        ahead = bisect.bisect_right(self._turning_points, self.slot)
        if ahead < len(self._turning_points):
            slots = min(slots, self._turning_points[ahead] - self.slot)

        if self._block.shape[1] < slots:
            self._block = np.zeros((len(self.runs), slots, scenario.K), dtype=bool)
        for episode, stream in enumerate(self._streams):
            busy = np.asarray(stream.read(slots))
            if busy.shape != (slots, scenario.K):
                raise SensingError(
                    f"The occupancy {scenario.occupancy.name} gave an array of shape {busy.shape} "
                    f"when asked for {slots} slots of {scenario.K} channels."
                )
            order = self.orders[episode]
            self._block[episode, :slots] = busy.take(order, axis=1) if scenario.shuffle else busy
        self._row, self._rows = 0, slots
        if "levels" in self._served or self.games["is_measured"][0]:
            self._fetch_levels()

        if scenario.p is None:
            self._p += (busy[0] - self._p) / (self.slot + 1)
        elif self.slot in self._rate_changes:
            self._p[:] = self._rate_changes[self.slot]
        if scenario.p is None or self._turning_points[ahead - 1] == self.slot:
            self._update_yardstick()

    def _update_yardstick(self) -> None:
        scenario, present = self.scenario, self.games["present"]
        for su, is_present in self._presence_changes.get(self.slot, {}).items():
            present[:, su] = is_present
        N = int(present[0, : scenario.N].sum())
        rates = self._p if scenario.occupancy.draws_rates else self._p[:1]
        if self.known_answer is None:
            optimum = [optimum_rate(p, N, scenario.J, scenario.coordinated) for p in rates]
        else:
            optimum = [self.known_answer]
        set_optimum(self.games, optimum)
        self.games["ideal"] = present.all() and self._senses_plainly
