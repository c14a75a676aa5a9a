"""Observations, built from nothing but what each radio did, was told and heard."""

from collections.abc import Sequence
from math import log10
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.compiler import Record, Records, accessor, address_of, entry, step
from crn_env.engine.episodes import Episodes
from crn_env.game.actions import ActionSpace
from crn_env.game.inputs import INPUT_FEATURES, INPUTS, Readings, inputs_among
from crn_env.game.outcomes import BUSY, CLEAR, START, WITHHELD, Outcome
from crn_env.game.scenario import Scenario, Side
from crn_env.support.arrays import IntArray

Observations = NDArray[np.float32]

HISTORY_SLOTS = 16  # enough to see a whole hopping cycle of the default game
_OUTCOMES = len(Outcome)


class Layout(NamedTuple):
    """Where each feature stands in an observation. One that is off has an empty range."""

    K: int
    id: range
    statistics: range
    history: range
    clock: range
    # Stored models hold a pickle of the fields above, so the rest need defaults.
    inputs: range = range(0)  # the features that are inputs, one after another
    withheld: range = range(0)
    silence: bool = False
    modes: int = 1

    @property
    def size(self) -> int:
        return max(self.clock.stop, self.withheld.stop)

    @property
    def action_space(self) -> ActionSpace:
        return ActionSpace(self.K, self.silence, self.modes)

    @property
    def actions(self) -> int:
        return self.action_space.size

    @property
    def slots(self) -> int:
        """How many slots an observation shows, the last one included."""
        return 1 + len(self.history) // (self.actions + _OUTCOMES)


def layout_of(scenario: Scenario, side: Side = "su") -> Layout:
    space = scenario.space_of(side)
    sizes = {
        "id": max(scenario.N, scenario.J),
        "statistics": 2 * scenario.K,
        "history": HISTORY_SLOTS * (space.size + _OUTCOMES),
        "clock": 1,
        "inputs": sum(_input_sizes(scenario).values()),
        "withheld": 1,
    }
    shown = (*scenario.features, "inputs", *["withheld"] * (scenario.feedback == "full"))
    places, end = {}, space.size + _OUTCOMES
    for feature, size in sizes.items():
        start, end = end, end + size * (feature in shown)
        places[feature] = range(start, end)
    return Layout(scenario.K, **places, silence=space.silence, modes=space.modes)


def _input_sizes(scenario: Scenario) -> dict[str, int]:
    names = inputs_among(scenario.features)
    return {name: INPUT_FEATURES[name].slots * INPUTS[name].size(scenario.K) for name in names}


def last_slot_of(
    observations: Observations, layout: Layout, side: Side
) -> tuple[IntArray, IntArray]:
    """The actions and outcomes that a side's observations show."""
    count = layout.actions
    outcomes = observations[..., count : count + _OUTCOMES].argmax(-1)
    if layout.withheld and side == "su":
        outcomes += WITHHELD * (observations[..., layout.withheld.start] > 0.5)
    return observations[..., :count].argmax(-1), outcomes


class _Memory(Record):
    """One radio's past, and where each feature starts in its observation (0 if it is off)."""

    K: int
    actions: int
    index: int
    max_cycles: int
    id_at: int
    statistics_at: int
    history_at: int
    clock_at: int
    withheld_at: int
    counts: Annotated[IntArray, "counted", 3]  # each channel's visits, idle ones and clear ones
    past: Annotated[IntArray, "remembered", 2]  # action and outcome, newest first


_memory_at = accessor(_Memory)


class Observer:
    """Keeps what some radios remember. `indices` are their numbers within their sides."""

    def __init__(
        self, scenario: Scenario, side: Side, episodes: int, indices: Sequence[int]
    ) -> None:
        layout, radios = layout_of(scenario, side), (episodes, len(indices))
        self._memories = Records(
            _Memory,
            radios,
            counted=layout.action_space.off_air + 1 if layout.statistics else 0,
            remembered=layout.slots - 1,
        )
        self._memories.update(
            K=scenario.K, actions=layout.actions, index=indices, max_cycles=scenario.max_cycles
        )
        for feature in ("id", "statistics", "history", "clock", "withheld"):
            place = getattr(layout, feature)
            self._memories[f"{feature}_at"] = place.start if place else 0
        self._channel_of, self._shape = layout.action_space.channels, (*radios, layout.size)
        sizes = _input_sizes(scenario)
        self.inputs, self._inputs_at = tuple(sizes), layout.inputs.start
        self._recent = {name: np.zeros((*radios, size), np.float32) for name, size in sizes.items()}

    def set_max_cycles(self, slots: int) -> None:
        """Change the length of run by which the clock is scaled."""
        self._memories.update(max_cycles=slots)

    def observe(
        self, clock: int, actions: IntArray, outcomes: IntArray, readings: Readings
    ) -> Observations:
        """Take in one slot, given as (episodes, radios), and return fresh observations."""
        out, start = np.zeros(self._shape, np.float32), self._inputs_at
        _observe(self._memories.words, self._channel_of, clock, actions, outcomes, out)
        for name, recent in self._recent.items():
            _show_input(recent, readings[name], outcomes, *INPUT_FEATURES[name][1:], start, out)
            start += recent.shape[-1]
        return out

    def look_at(self, episodes: Episodes, radios: range) -> Observations:
        """`observe` the last slot of these radios."""
        own = np.s_[:, radios.start : radios.stop]
        readings = episodes.readings(self.inputs, radios)
        return self.observe(episodes.slot, episodes.actions[own], episodes.outcomes[own], readings)


@entry
def _observe(
    memories: IntArray,
    channel_of: IntArray,
    clock: int,
    actions: IntArray,
    outcomes: IntArray,
    out: Observations,
) -> None:
    for episode in range(out.shape[0]):
        for radio in range(out.shape[1]):
            me, row = _memory_at(address_of(memories[episode, radio])), out[episode, radio]
            action, outcome = actions[episode, radio], outcomes[episode, radio] & (WITHHELD - 1)
            withheld = outcomes[episode, radio] >= WITHHELD
            _write_slot(row, 0, me.actions, action, outcome)
            if me.id_at:
                row[me.id_at + me.index] = 1
            if me.statistics_at:
                _write_statistics(me, row, channel_of[action], BUSY if withheld else outcome)
            if me.history_at:
                _write_history(me, row, action, outcome)
            if me.clock_at:
                row[me.clock_at] = min(clock / me.max_cycles, 1.0)
            if me.withheld_at:
                row[me.withheld_at] = withheld


@entry
def _show_input(
    recent: Observations,
    newest: NDArray[Any],
    outcomes: IntArray,
    low: float,
    high: float,
    in_decibels: bool,
    start: int,
    out: Observations,
) -> None:
    """Move each radio's `recent` slots of an input back by one, and show them with the newest."""
    size = newest.shape[2]
    for episode in range(out.shape[0]):
        for radio in range(out.shape[1]):
            kept, row = recent[episode, radio], out[episode, radio]
            if outcomes[episode, radio] == START:
                kept[:] = 0
                continue
            for place in range(kept.size - 1, size - 1, -1):
                kept[place] = kept[place - size]
            for place in range(size):
                value = newest[episode, radio, place]
                scaled = ((10 * log10(value) if in_decibels else value) - low) / (high - low)
                kept[place] = min(max(scaled, 0.0), 1.0)
            for place in range(kept.size):
                row[start + place] = kept[place]


@step
def _write_slot(row: Observations, start: int, actions: int, action: int, outcome: int) -> None:
    if outcome != START:
        row[start + action] = 1
    row[start + actions + outcome] = 1


@step
def _write_statistics(me: _Memory, row: Observations, channel: int, outcome: int) -> None:
    """Each channel starts with one clear visit, so that an untried channel looks worth a try."""
    counts = me.counts
    if outcome == START:
        counts[:] = 0
    else:
        counts[channel, 0] += 1
        counts[channel, 1] += outcome != BUSY
        counts[channel, 2] += outcome == CLEAR
    for k in range(me.K):
        row[me.statistics_at + k] = (counts[k, 1] + 1) / (counts[k, 0] + 1)
        row[me.statistics_at + me.K + k] = (counts[k, 2] + 1) / (counts[k, 0] + 1)


@step
def _write_history(me: _Memory, row: Observations, action: int, outcome: int) -> None:
    past = me.past
    if outcome == START:
        past[:] = START
    for age in range(len(past) - 1, -1, -1):
        start = me.history_at + age * (me.actions + _OUTCOMES)
        _write_slot(row, start, me.actions, past[age, 0], past[age, 1])
        past[age, 0] = past[age - 1, 0] if age else action
        past[age, 1] = past[age - 1, 1] if age else outcome
