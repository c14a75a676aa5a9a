"""A cell's opening: its first slots, which are played again before the stored cell is reused.

A key covers what the user's code names. A replay also sees what it reaches in any other way.
"""

import contextlib
import functools
import gc
import hashlib
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crn_env.engine.episodes import Episodes
from crn_env.evaluation.match import Match, Watch
from crn_env.evaluation.result import Result
from crn_env.experiments.sweeps.plan import PlannedCell
from crn_env.policy.base import Policy
from crn_env.policy.combinations import Alternating, Combination, Pool
from crn_env.policy.compiling import is_marked, uncompiled
from crn_env.policy.plain import PlainPolicy

_SHARE = 50  # one slot in so many is replayed, which is a whole run of the usual 50
_COMPILED_SHARE = 5000  # compiled classes play far faster than they are replayed
_FEWEST_SLOTS = 100
_SINGLE_SLOTS = 20  # each of these is noted. The last slot's running totals stand for the rest.

Notes = dict[tuple[int, int], bytes]
"""A digest of the state of the game, by run and slot."""


class Opening(NamedTuple):
    """The runs that are replayed, and the slots after which their state is noted."""

    runs: range
    slots: list[int]

    def watch(self, notes: Notes) -> Watch:
        def note(episodes: Episodes) -> None:
            # A game holds the actions, outcomes, rewards and busy channels, and all the totals.
            for run, game in zip(episodes.runs, episodes.games.words, strict=True):
                if run.number in self.runs:
                    notes[run.number, episodes.slot] = hashlib.sha256(game.tobytes()).digest()

        return Watch(self.slots, note)


class _Enough(BaseException):
    """Ends a replay."""


def opening_of(cell: PlannedCell) -> Opening | None:
    """None if its key covers all its code, or if a live radio makes every play another."""
    scenario, policies = cell.match.scenario, cell.policies
    if scenario.occupancy.live or not cell.fingerprint.has_users_code:
        return None
    # Each run draws one member of a pool.
    runs = cell.runs if any(isinstance(each, Pool) for each in policies) else cell.runs[:1]
    share = cell.slots // (_share(policies) * len(runs))
    # It goes on until every tactic has had its turn, and every SU has arrived.
    arrivals = {stay.su: stay.join for stay in sorted(scenario.presence, reverse=True)}
    turns = (each.at for each in policies if isinstance(each, Alternating))
    start = max(slot for slot in (0, *turns, *arrivals.values()) if slot < scenario.max_cycles)
    last = min(start + max(share, _FEWEST_SLOTS), scenario.max_cycles)
    return Opening(runs, [*range(1, min(_SINGLE_SLOTS + 1, last)), last])


def digest_of(notes: Notes) -> str | None:
    whole = b"".join(notes[place] for place in sorted(notes))
    return hashlib.sha256(whole).hexdigest() if notes else None


def replayed(match: Match, seed: int, opening: Opening) -> str | None:
    """The digest of an opening as it plays now, as far as it gets."""
    notes: Notes = {}
    note = opening.watch(notes).see

    def see(episodes: Episodes) -> None:
        note(episodes)
        if episodes.slot == opening.slots[-1]:
            raise _Enough

    for batch in match.batches(opening.runs):
        try:
            # Compiling a class takes longer than its replay does.
            with warnings.catch_warnings(action="ignore"), uncompiled():
                match.play(seed, batch, watch=Watch(opening.slots, see))
        except _Enough:
            continue
        except (Exception, SystemExit):  # noqa: BLE001 - playing the cell will show the error
            break
    return digest_of(notes)


def ends_as_stored(match: Match, seed: int, opening: Opening, stored: Result) -> bool:
    """Whether the opening's runs still give their stored totals, when they are played whole."""
    try:
        with warnings.catch_warnings(action="ignore"):
            now = match.play(seed, opening.runs)
    except (Exception, SystemExit):  # noqa: BLE001 - playing the cell will show the error
        return False
    totals: list[tuple[Any, Any]] = [(now.returns, stored.returns)]
    totals += ((now.curves[name], stored.curves[name]) for name in now.curves)
    return all(np.array_equal(new, old[: len(new)]) for new, old in totals)


def _share(policies: list[Policy]) -> int:
    """It is the same with compiling turned off, as the digest has to be."""
    classes = [is_marked(each.cls) for each in policies if isinstance(each, PlainPolicy)]
    others = [
        each.is_native for each in policies if not isinstance(each, PlainPolicy | Combination)
    ]
    return _COMPILED_SHARE if classes and all(classes + others) else _SHARE


_CODE = (".py", ".pyc", ".nbc", ".nbi")  # Python and Numba read and write these as they go

_copies: ContextVar[dict[Path, Path] | None] = ContextVar("copies", default=None)
_last_edit = 0.0  # over the whole process, since code may keep what it read in an earlier replay


def has_read_newer_than(path: Path) -> bool:
    return _last_edit >= path.stat().st_mtime


@contextlib.contextmanager
def watching_files() -> Iterator[None]:
    """Note the age of the files that this block reads, and put back those that it replaces."""
    _listen()
    copies: dict[Path, Path] = {}
    token = _copies.set(copies)
    try:
        yield
    finally:
        _copies.reset(token)
        if copies:
            gc.collect()  # a file that a policy left open is written when it is closed
        for file, copy in copies.items():
            if file.exists():  # or else it was the policy's own scratch file
                shutil.copy2(copy, file)
            shutil.rmtree(copy.parent)


@functools.cache
def _listen() -> None:
    sys.addaudithook(_hear)  # Python has no way to remove it


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    global _last_edit
    if event not in ("open", "os.rename") or (copies := _copies.get()) is None:
        return
    name, flags = (arguments[0], arguments[2]) if event == "open" else (arguments[1], os.O_TRUNC)
    if isinstance(name, int) or not os.path.isfile(name):  # noqa: PTH113 - it never raises
        return
    file = Path(os.fsdecode(name)).resolve()
    # The system's own files, which are always new, have no size.
    if file.suffix in _CODE or file in copies or not (status := file.stat()).st_size:
        return
    if flags & os.O_TRUNC:
        token = _copies.set(None)
        try:
            copies[file] = Path(shutil.copy2(file, tempfile.mkdtemp()))
        finally:
            _copies.reset(token)
    elif not flags & os.O_WRONLY:
        _last_edit = max(_last_edit, status.st_mtime, status.st_ctime)
