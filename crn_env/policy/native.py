"""Teams that the compiled loop runs by itself, through a function pointer."""

import abc
import functools
from typing import Any

import numpy as np

from crn_env.compiler import Record, Records, accessor, address_of, call_pointer, entry, step
from crn_env.game.inputs import reader_of
from crn_env.policy.base import Team
from crn_env.support.arrays import IntArray


class Handle(Record):
    """All that compiled code needs to run a team."""

    code: int  # the address of code(handle, row, clock, actions, outcomes) -> ok
    first: int  # the team's first radio, among all radios
    radios: int
    actions: int
    ordinary: bool  # the next three are all 0
    routine: int  # the address of a `Routine`, or 0
    rows: int  # the address of the team's row, or -1, for each episode up to `episodes`; or 0
    inputs: int  # how many it is given
    episodes: int
    readers: int  # the address of two words for each input: its `reader_of`, and its place in a row
    input_words: int  # the address of `Team.input_words`, and below its last two sizes
    receivers: int
    input_width: int

    # These are for `code` to use as it likes.
    states: int
    fresh: int
    width: int
    log: int


handle_at = accessor(Handle)


@step
def run_team(handle: IntArray, row: int, clock: int, actions: IntArray, outcomes: IntArray) -> bool:
    """Replace the team's last actions with its next. False if it has a `fault`."""
    team = address_of(handle)
    code = handle_at(team).code
    return call_pointer(code, team, row, clock, address_of(actions), address_of(outcomes)) != 0


class NativeTeam(Team):
    @abc.abstractmethod
    def handle_fields(self) -> dict[str, int]:
        """`code`, and those of `states`, `fresh`, `width` and `log` that it reads."""

    @abc.abstractmethod
    def fault(self) -> BaseException:
        """Why `code` has just returned 0."""

    def review(self, slot: int) -> None:
        """Raise if what it has chosen for the slots before this one cannot be trusted."""

    @functools.cached_property
    def handle(self) -> IntArray:
        role, handle = self.role, Records(Handle, ())
        places = self.packing.places.items()
        self._readers = np.array([(reader_of(name), at.start) for name, at in places], np.int64)
        handle.update(
            first=role.radios.start,
            radios=len(role.radios),
            actions=role.space.size,
            ordinary=not (self.routine or self.inputs or role.rows is not None),
            routine=self.routine.words.ctypes.data if self.routine else 0,
            inputs=len(self.inputs),
            readers=self._readers.ctypes.data,
            input_words=self.input_words.ctypes.data,
            receivers=len(self.receivers),
            input_width=self.packing.width,
            **self.handle_fields(),
        )
        if role.rows is not None:
            self._row_of = np.full(role.rows.max() + 1, -1, np.int64)
            self._row_of[role.rows] = np.arange(role.rows.size)
            handle.update(rows=self._row_of.ctypes.data, episodes=self._row_of.size)
        return handle.words

    def __getstate__(self) -> dict[str, Any]:
        # The handle's addresses mean nothing to a copy.
        return {name: value for name, value in vars(self).items() if name != "handle"}

    def _choose(self, clock: int, actions: IntArray, outcomes: IntArray) -> IntArray:
        if not _run_each_episode(self.handle, clock, actions, outcomes):
            raise self.fault()
        self.review(clock + 1)
        return actions


@entry
def _run_each_episode(handle: IntArray, clock: int, actions: IntArray, outcomes: IntArray) -> bool:
    for row in range(len(actions)):
        if not run_team(handle, row, clock, actions[row], outcomes[row]):
            return False
    return True
