"""The instances of a user's class in a team: making them, and checking what they return."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from crn_env.game.inputs import INPUTS, Packing, Readings, inputs_among
from crn_env.game.outcomes import START, Outcome
from crn_env.policy.base import Diagnostics
from crn_env.policy.briefing import Role
from crn_env.policy.signature import named_inputs, plays_as_team, supplied_arguments
from crn_env.support.arrays import IntArray
from crn_env.support.errors import InputError

_OUTCOMES = tuple(Outcome)


class Roster:
    """A row of instances for each episode: one for each radio, or one for the whole team."""

    def __init__(self, cls: type, name: str, settings: Mapping[str, Any], role: Role) -> None:
        self.cls, self.name, self._settings, self._role = cls, name, settings, role
        self.as_team = plays_as_team(cls)
        named, self.reports = named_inputs(cls, name), hasattr(cls, "diagnostics")
        self.packing = Packing(inputs_among(named), role.scenario.K)
        self.takes_clock, self._space = "clock" in named, role.space
        self._wanted = supplied_arguments(cls)
        self._indices = role.indices[:1] if self.as_team else role.indices
        self.rows, self.width = len(role.runs), len(self._indices)
        self._briefings = [role.briefing(self._wanted, row) for row in range(self.rows)]
        self.rngs = [[run.generator(role.purpose, i) for i in self._indices] for run in role.runs]
        self._label, self._first = f"The action of {name}", list[Any]()

    def arguments(self, row: int, seat: int) -> dict[str, Any]:
        """What `__init__` is called with."""
        briefing = self._briefings[row]
        supplied = {
            **vars(briefing),
            **copy.deepcopy(briefing.facts),
            "rng": self.rngs[row][seat],
            "index": self._indices[seat],
        }
        settings = {name: _unshared(value) for name, value in self._settings.items()}
        return {**{name: supplied[name] for name in self._wanted}, **settings}

    def new(self, row: int, seat: int) -> Any:
        """An instance that has not yet acted: the one made ahead, or else a fresh one."""
        place = row * self.width + seat
        if self._first and (made := self._first[place]) is not None:
            self._first[place] = None
            return made
        return self.cls(**self.arguments(row, seat))

    def make_first(self) -> list[Any]:
        """Make the first instances ahead, row after row, so that compiling needs no others."""
        self._first = [
            self.new(row, seat) for row in range(self.rows) for seat in range(self.width)
        ]
        return self._first

    def forget_first(self) -> None:
        self._first = []

    def starting(self, outcomes: Sequence[int]) -> list[bool]:
        """Which of a row's instances are to be made anew. A team outlasts its radios' absences."""
        starts = [outcome == START for outcome in outcomes]
        return [all(starts)] if self.as_team else starts

    def inputs_in(self, words: IntArray) -> Readings:
        """Each input, from (rows, receivers, width) words, as the instances are to get it."""
        return {
            name: values if INPUTS[name].per_channel else values[..., 0]
            for name, values in self.packing.unpacked(words).items()
        }

    def choice(
        self, instance: Any, outcomes: list[int], clock: int, given: Readings, row: int, seat: int
    ) -> list[int]:
        """Let an instance act. It gets copies of its own part of the inputs that are `given`."""
        inputs: dict[str, Any] = {"clock": clock} if self.takes_clock else {}
        for name, values in given.items():
            own = values[row] if self.as_team else values[row, seat]
            inputs[name] = own.copy() if own.ndim else own.item()
        if self.as_team:
            return self.checked(instance.act_team(np.array(outcomes), **inputs))
        return self.checked(instance.act(_OUTCOMES[outcomes[0]], **inputs))

    def checked(self, choice: Any) -> list[int]:
        """The actions in what `act` or `act_team` returned."""
        if not self.as_team:
            return [self._space.chosen(self._label, choice)]
        radios = len(self._role.radios)
        is_row = isinstance(choice, Sequence) or len(getattr(choice, "shape", ())) == 1
        if not is_row or len(choice) != radios:
            raise InputError(
                f"act_team of {self.name} must return a list, tuple or array of {radios} channels, "
                f"one for each radio, not {choice!r:.80}."
            )
        return [self._space.chosen(self._label, action) for action in choice]

    def diagnostics(self, instances: Sequence[Any]) -> Diagnostics:
        """What the instances report, as (episodes, instances). They come row after row."""
        reports: list[Any] = [{} if each is None else each.diagnostics() for each in instances]
        try:
            return {
                str(name): np.array([r.get(name, np.nan) for r in reports], float).reshape(
                    self.rows, self.width, *np.shape(next(r[name] for r in reports if name in r))
                )
                for name in dict.fromkeys(name for report in reports for name in report)
            }
        except (AttributeError, TypeError, ValueError):
            raise InputError(f"diagnostics() of {self.name} must map names to numbers.") from None


def _unshared(value: Any) -> Any:
    """A table that radios could all write in would carry knowledge across radios and runs."""
    is_table = isinstance(value, list | dict | set | np.ndarray)
    return copy.deepcopy(value) if is_table else value
