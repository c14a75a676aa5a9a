"""The check of a compiled class: one radio's real inputs, played again through the plain class.

No analysis could prove the translator right, but a replay sees any fault that a run meets. What
it finds is kept beside the machine code, so a translation is checked only once.
"""

import collections
import contextlib
import io
import math
import threading
import time
import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np

from crn_env.compiler import Record, Records, accessor, step, words_at
from crn_env.compiler.cache import cache_folder
from crn_env.game.outcomes import START
from crn_env.policy.briefing import Role
from crn_env.policy.instances import Roster
from crn_env.support.arrays import IntArray
from crn_env.support.errors import CrnError
from crn_env.support.files import atomic_path
from crn_env.translator import CompileError, Machine, generators_in

CHECK_SECONDS = 0.9
_TIMED_SLOTS, _TIMED_SECONDS = 200, 0.02  # enough to tell how fast the plain class is
_LOG_WORDS = 2**14

_silencing = threading.RLock()  # two threads would put back each other's silence
_findings: dict[str, str] = {}  # for when no folder can be written
_seconds_spent: collections.defaultdict[tuple[str, int], float] = collections.defaultdict(float)


class Difference(CompileError):
    """The translation and the plain class have parted."""

    def __init__(self, detail: str) -> None:
        super().__init__(
            f"{detail}, so any result that it gave compiled may be wrong. It may read memory that "
            "it never set, as from np.empty, or make a generator with no seed. Otherwise "
            "this is a fault in crn-env, which we want to hear of."
        )


class Log(Record):
    """What one instance was given and chose, in the slots that are not yet replayed."""

    recording: bool
    refills: bool  # once it is full, Python empties it; otherwise the recording ends
    used: int
    first: int  # the instance's first radio in its team
    radios: int
    entries: Annotated[IntArray, "slots", "words"]  # the clock, outcomes, actions and inputs


log_at = accessor(Log)


@step
def record(log: Log, clock: int, actions: int, outcomes: int, inputs: int) -> None:
    """Add a slot, from the addresses of the team's arrays."""
    entry, radios = log.entries[log.used], log.radios
    entry[0], given = clock, entry.size - 1 - 2 * radios
    for radio in range(radios):
        entry[1 + radio] = words_at(outcomes + 8 * log.first, radios)[radio]
        entry[1 + radios + radio] = words_at(actions + 8 * log.first, radios)[radio]
    for word in range(given):
        entry[1 + 2 * radios + word] = words_at(inputs + 8 * given * log.first, given)[word]
    log.used += 1
    log.recording = log.refills or log.used < len(log.entries)


class Replay:
    """Follows one instance of a team's first episode, once it has been told to `begin`.

    The instance that `__init__` made was copied to compiled code, and is free to serve as the plain
    twin. The two share their generators, so those are wound back for the twin.
    """

    def __init__(self, roster: Roster, role: Role, epoch: int, receivers: int) -> None:
        self._roster, self._role = roster, role
        self._receivers = receivers // roster.width  # of the instance
        turn = min(role.turn.stop, role.scenario.max_cycles) - role.turn.start
        self.seat, stay = (0, turn) if roster.as_team else _followed(role)
        self._follows_visitor = any(each.su == role.radios[self.seat] for each in role.stays)
        self._life = min(turn, epoch or turn, stay)  # the most slots that the instance plays
        self._radios = len(role.radios) // roster.width
        self.log, self._is_checking = Records(Log, (), slots=0, words=0), False
        self._twin: Any = None
        self._calls, self._cpu_seconds = 0, 0.0

    def begin(self, machine: Machine, instance: Any) -> None:
        """Check the translation, unless one of its instances has been followed for as long a life.

        Otherwise only the first slots are logged, in case the plain class has to be timed.
        """
        self._identity = identity = machine.program.identity
        self._is_current = machine.is_current
        if detail := _finding(f"differs-{identity}"):
            raise Difference(detail)
        self._name = f"checked-{identity}{'-visitor' * self._follows_visitor}"
        # Episodes that are abandoned early settle nothing, so they share the time.
        self._seconds = CHECK_SECONDS - _seconds_spent[self._name, self._life]
        self._has_full_time = self._seconds == CHECK_SECONDS
        self._is_checking = self._seconds > 0 and float(_finding(self._name) or 0) < self._life
        words = 1 + 2 * self._radios + self._receivers * self._roster.packing.width
        slots = max(min(_LOG_WORDS // words, _LOG_WORDS if self._is_checking else _TIMED_SLOTS), 1)
        self.log = Records(Log, (), slots=slots, words=words)
        self.log.update(
            recording=True, refills=self._is_checking, first=self.seat, radios=self._radios
        )
        self._take(instance)

    def follow(self, instance: Any) -> None:
        """The radio has started afresh, as this instance, which has not yet acted."""
        if self._is_checking:
            self._take(instance)

    def catch_up(self, slot: int = 0) -> None:
        """Replay the log, or raise `Difference`. The check ends with the run, or with its time."""
        if not self._is_checking:
            return
        began = time.perf_counter()
        if not self._is_current():  # the twin would see other globals than compiled code did
            self._stop()
            return
        try:
            is_in_time = self._replayed_within(self._seconds)
        except Difference:
            self._stop()
            raise
        self._seconds -= (seconds := time.perf_counter() - began)
        _seconds_spent[self._name, self._life] += seconds
        if not is_in_time or slot >= self._role.scenario.max_cycles:
            self._stop()
            is_whole = self._life == self._role.scenario.max_cycles
            if is_in_time or self._has_full_time:
                _note(self._name, str(math.inf if is_whole and not is_in_time else self._life))

    def seconds_a_call(self) -> float:
        """The CPU time that the plain class takes to act, or infinity if that is not known."""
        if self._twin is not None and not self._is_checking:
            self._replayed_within(_TIMED_SECONDS)
            self._stop()
        return self._cpu_seconds / self._calls if self._calls else math.inf

    def _take(self, instance: Any) -> None:
        self._twin, self._is_new = instance, True
        generators = {self._roster.rngs[0][self.seat], *generators_in(instance)}
        self._bits = [generator.bit_generator for generator in generators]
        self._states = [bits.state for bits in self._bits]

    def _condemned(self, detail: str) -> Difference:
        """Keep this translation from ever playing again."""
        _note(f"differs-{self._identity}", detail)
        return Difference(detail)

    def _stop(self) -> None:
        self._is_checking, self._twin, self.log["recording"] = False, None, False

    def _replayed_within(self, seconds: float) -> bool:
        deadline, began = time.perf_counter() + seconds, time.thread_time()
        entries = self.log["entries"][: int(self.log["used"])]
        self.log["used"] = 0
        reached = [bits.state for bits in self._bits]
        try:
            self._wind_to(self._states)
            with _quietly():
                for entry in entries:
                    if not self._replayed(entry) or time.perf_counter() > deadline:
                        return False
            if self._is_checking and repr([bits.state for bits in self._bits]) != repr(reached):
                raise self._condemned("It drew other random numbers compiled than in Python")
            return True
        finally:
            self._wind_to(reached)
            self._cpu_seconds += time.thread_time() - began

    def _wind_to(self, states: list[Any]) -> None:
        self._states = states
        for bits, state in zip(self._bits, states, strict=True):
            bits.state = state

    def _replayed(self, entry: IntArray) -> bool:
        """Play a slot of the log. A timing, unlike a check, ends where the radio starts afresh."""
        roster, radios = self._roster, self._radios
        clock, *rest = entry[: 1 + 2 * radios].tolist()
        outcomes, chosen = rest[:radios], rest[radios:]
        words = entry[1 + 2 * radios :].reshape(1, self._receivers, roster.packing.width)
        is_renewed = not self._is_new and outcomes.count(START) == radios
        if is_renewed and not self._is_checking:
            return False
        try:
            self._twin = roster.new(0, self.seat) if is_renewed else self._twin
            expected: Any = roster.choice(
                self._twin, outcomes, clock, roster.inputs_in(words), 0, 0
            )
        except Exception as error:  # noqa: BLE001 - the plain run will raise it
            expected = f"nothing ({type(error).__name__})"
        self._is_new, self._calls = False, self._calls + 1
        if expected != chosen and self._is_checking:
            detail = f"In slot {clock} it chose {expected} in Python but {chosen} compiled"
            raise self._condemned(detail)
        return bool(expected == chosen)


def _followed(role: Role) -> tuple[int, int]:
    """The seat to follow, and its longest stay.

    An SU that comes and goes takes paths through the code that the others do not, so it is
    preferred if it stays for half the run.
    """
    slots = role.scenario.max_cycles
    visits = [(min(stay.leave, slots) - stay.join, stay.su) for stay in role.stays]
    residents = set(role.radios) - {stay.su for stay in role.stays}
    stay, radio = max(visits, default=(0, 0))
    if residents and 2 * stay < slots:
        stay, radio = slots, min(residents)
    return role.radios.index(radio), stay


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Compiled code has already printed what the twin prints."""
    with (
        _silencing,
        np.errstate(all="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


def _finding(name: str) -> str | None:
    if name not in _findings and (folder := cache_folder()):
        with contextlib.suppress(OSError, ValueError):
            text = (folder / name).read_text(encoding="utf-8")
            return text if name.startswith("differs") else str(float(text))
    return _findings.get(name)


def _note(name: str, text: str) -> None:
    _findings[name] = text
    if folder := cache_folder():
        with (
            contextlib.suppress(OSError, CrnError),
            atomic_path(folder / name, overwrite=True) as p,
        ):
            p.write_text(text, encoding="utf-8")
