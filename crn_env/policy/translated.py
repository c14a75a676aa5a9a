"""The team of a class that is marked `@compiled`."""

import abc
import ast
import contextlib
import functools
import itertools
import logging
import time
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from crn_env.compiler import pointer_to, words_at
from crn_env.game.inputs import INPUTS
from crn_env.game.outcomes import START, Outcome
from crn_env.policy.base import Diagnostics, Policy, Team
from crn_env.policy.briefing import Role
from crn_env.policy.compiling import (
    SWITCH,
    DifferenceWarning,
    Retreat,
    UncompiledWarning,
    warn_caller,
)
from crn_env.policy.instances import Roster
from crn_env.policy.native import NativeTeam, handle_at
from crn_env.policy.replay import Difference, Replay, log_at, record
from crn_env.support.arrays import IntArray
from crn_env.support.errors import CrnError
from crn_env.translator import (
    CLOCK,
    BadChoice,
    CompileError,
    Machine,
    Named,
    Place,
    Program,
    Sizes,
    each_radio,
    held_elsewhere,
    play_row,
    whole_team,
    words,
)

_SECONDS_BEFORE_HINT = 0.2  # spent in calls back to Python
_SHARE_FOR_HINT = 0.2  # of the time that the plain class would take
_RESTARTS = "copying in new instances, since `__init__` does not compile"
_CHANGED = (
    "A global, class attribute or shared object that it uses was changed during the run, as by a "
    "reward function or another policy. Remove the decorator: a second try cannot undo that."
)
_hinted: set[tuple[str, str]] = set()


class TranslatedTeam(NativeTeam):
    """`__init__` and `diagnostics` run in Python, and the instances are copied in and out.

    Any error that compiling may have caused carries a `Retreat`.
    """

    def __init__(self, policy: Policy, role: Role, roster: Roster) -> None:
        super().__init__(policy, role)
        instances = roster.make_first()
        self._roster, self._stored = roster, instances
        self._played = np.zeros(roster.rows, np.int64)  # how often each row has acted
        self._replay = Replay(roster, role, self.epoch, len(self.receivers))
        self._reviewed = 0
        try:
            self._replay.begin(self._machine, instances[self._replay.seat])
        except Exception as error:  # noqa: BLE001 - a fault of the translator is a refusal too
            raise self._refused(error) from None
        roster.forget_first()

    @functools.cached_property
    def _machine(self) -> Machine:
        """It takes over the stored instances, which are new unless this team is a copy."""
        roster, instances, machine = self._roster, self._stored, None
        shared, sizes = self._shared_by(instances), _sizes(self, self._played)
        # An SU that is away is made anew in every slot, which is too often to go through Python.
        if self.role.stays and type(roster.cls) in (type, abc.ABCMeta):
            places = itertools.product(range(roster.rows), range(roster.width))
            holders = [SimpleNamespace(**roster.arguments(*place)) for place in places]
            outside = shared | self._shared_by(holders)
            # Python gives each new instance fresh arguments, so these may not be changed either.
            fixed = dict.fromkeys(self._shared_by([dict(vars(each)) for each in holders]))
            renewing = sizes._replace(arguments=holders), instances, fixed | outside
            with contextlib.suppress(CompileError):
                machine = Machine(_driver(roster), _named(roster), *renewing)
        self._renews = machine is not None
        machine = machine or Machine(_driver(roster), _named(roster), sizes, instances, shared)
        machine.prepare, self._stored = self._prepare, []
        return machine

    def _shared_by(self, owners: list[Any]) -> dict[int, Any]:
        return held_elsewhere(owners, itertools.chain(*self._roster.rngs))

    def _prepare(self, row: int, outcomes: int) -> None:
        """Compiled code calls this between two slots, to restart radios or to empty the log."""
        roster, machine = self._roster, self._machine
        if row == 0:
            self._replay.catch_up()
        starting = roster.starting(words(outcomes, len(self.role.radios)))
        if seats := [seat for seat, starts in enumerate(starting) if starts]:
            if self._renews or not self._played[row]:
                return
            made = [roster.new(row, seat) for seat in seats]
            began, places = time.thread_time(), [row * roster.width + seat for seat in seats]
            shared = self._shared_by(made)
            machine.put(dict(zip(places, made, strict=True)), shared)
            machine.refresh()
            machine.seconds_in_python[_RESTARTS] += time.thread_time() - began
            if self._replay.seat in places:
                self._replay.follow(made[places.index(self._replay.seat)])

    @property
    def handle(self) -> IntArray:
        try:
            self._machine.refresh()
        except Exception as error:  # noqa: BLE001
            raise self._refused(error) from None
        return super().handle

    def handle_fields(self) -> dict[str, int]:
        radios = len(self.role.radios)
        return {
            "code": _entrance(),
            "states": self._machine.context.ctypes.data,
            "fresh": self._played.ctypes.data,
            # How many radios must start before Python is asked for new instances.
            "width": radios + 1 if self._renews else radios // self._roster.width,
            "log": self._replay.log.words.ctypes.data,
        }

    def review(self, slot: int) -> None:
        try:
            self._replay.catch_up(slot)
        except Difference as error:
            raise self._refused(error) from None
        # Changes are taken up only between calls, and so too late if a call played many slots.
        slots, self._reviewed = slot - self._reviewed, slot
        if slots > 1 and not self._machine.is_current():
            raise self._refused(CompileError(_CHANGED))
        if self._machine.seconds_in_python:
            self._say_if_slow()

    def fault(self) -> BaseException:
        error, place = self._machine.error, self._machine.place
        if not isinstance(error, Exception):
            return error
        if isinstance(error, CompileError):
            return self._refused(error, place)
        try:
            if isinstance(error, BadChoice):
                self._roster.checked(*error.args)
            if place:
                _raise_at(place, error.with_traceback(None))
        except Exception as raised:  # noqa: BLE001 - it is the engine that raises it
            error = raised
        return self._doubted(error, place)

    def diagnostics(self) -> Diagnostics:
        roster = self._roster
        try:
            return roster.diagnostics(self._machine.instances()) if roster.reports else {}
        except Exception as error:
            self._doubted(error, None)
            raise

    def _refused(self, error: Exception, place: Place | None = None) -> Exception:
        where = f"{place}\n" if place and str(place) not in str(error) else ""
        why = error if isinstance(error, CrnError) else f"The translator failed ({error!r})."
        reason = f"{self._roster.name} cannot be compiled. {where}{why}"
        category = DifferenceWarning if isinstance(error, Difference) else UncompiledWarning
        final = CompileError(
            f"{reason}\nThis run cannot start again by itself. Without @compiled, or with "
            f"{SWITCH}=0, the class runs as it is, only more slowly."
        )
        return Retreat(self._roster.cls, reason, category).on(final)

    def _doubted(self, error: Exception, place: Place | None) -> Exception:
        """Only the plain class can say whether an error is the user's, or the translator's."""
        where = f"{place}\n" if place else ""
        reason = f"{self._roster.name} stopped in compiled code. {where}{type(error).__name__}: "
        return Retreat(self._roster.cls, reason + str(error)).on(error)

    def _say_if_slow(self) -> None:
        name, seconds = self._roster.name, self._machine.seconds_in_python
        if (total := sum(seconds.values())) < _SECONDS_BEFORE_HINT:
            return None
        calls = int(self._played.sum()) * self._roster.width
        share, worst = (
            total / calls / self._replay.seconds_a_call(),
            max(seconds, key=seconds.__getitem__),
        )
        if share < _SHARE_FOR_HINT or (name, worst) in _hinted:
            return None
        _hinted.add((name, worst))
        cause = f"It spends its time in Python, above all in {worst}. "
        mend = "Write that with loops or common NumPy functions"
        message = f"Hint: {name} could gain more from @compiled. {cause}{mend}."
        if share > 1:
            message = f"{name} is slower with @compiled than without. {cause}{mend}."
            # A program may have made warnings errors, and no timing should stop a run.
            with contextlib.suppress(Warning):
                return warn_caller(UserWarning(message))
        return logging.getLogger("crn_env").warning("%s", message)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if machine := state.pop("_machine", None):
            state["_stored"] = machine.instances()
        return state | {"_replay": Replay(self._roster, self.role, self.epoch, 0)}


def would_gain(roster: Roster, team: Team, instances: list[Any]) -> bool:
    """Whether the class of these instances would compile, with no calls back to Python."""
    shared = held_elsewhere(instances, itertools.chain(*roster.rngs))
    sizes = _sizes(team, np.zeros(1, np.int64))
    try:
        return not Program(
            _driver(roster), _named(roster), sizes, instances, shared
        ).tables.calls_python
    except Exception:  # noqa: BLE001 - a hint must not stop a run
        return False


def _driver(roster: Roster) -> Callable[..., None]:
    return whole_team if roster.as_team else each_radio


def _named(roster: Roster) -> tuple[Named, ...]:
    inputs = {name: INPUTS[name] for name in roster.packing.places}
    named = [Named(name, each.per_channel, each.is_float) for name, each in inputs.items()]
    return (*named, *[CLOCK] * roster.takes_clock)


def _sizes(team: Team, played: IntArray) -> Sizes:
    return Sizes(
        radios=len(team.role.radios),
        channels=team.role.space.without_modes.size,
        modes=team.role.space.modes,
        start=Outcome.START,
        K=team.role.scenario.K,
        inputs=team.input_words.ctypes.data,
        receivers=len(team.receivers),
        width=team.packing.width,
        places=tuple(place.start for place in team.packing.places.values()),
        played=played.ctypes.data,
    )


def _raise_at(place: Place, error: BaseException) -> None:
    """Raise an error as if from the user's line, so that a traceback shows that line."""
    tree = ast.parse("raise error")
    for node in ast.walk(tree):
        vars(node).update(
            lineno=place.line, end_lineno=place.line, col_offset=-1, end_col_offset=-1
        )
    code = compile(tree, place.file, "exec").replace(co_name="<compiled>")
    FunctionType(code, {"error": error})()


@functools.cache
def _entrance() -> int:
    def enter(handle: int, row: int, clock: int, actions: int, outcomes: int) -> int:
        team = handle_at(handle)
        log, starts = log_at(team.log), 0
        for outcome in words_at(outcomes, team.radios):
            starts += outcome == START
        is_logged = log.recording and row == 0
        prepare = starts >= team.width or (is_logged and log.used == len(log.entries))
        if not play_row(team.states, prepare, row, clock, actions, outcomes):
            return 0
        words_at(team.fresh, row + 1)[row] += 1
        if is_logged and log.recording:
            record(log, clock, actions, outcomes, team.input_words)
        return 1

    return pointer_to(enter)
