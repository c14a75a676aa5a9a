"""What every backend that plays stored occupancy needs."""

import functools
import hashlib
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from crn_env.occupancy.base import Busy, Levels, OccupancyStream, Rates
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike, file_stamp

_COARSEST_TICK_NS = 2 * 10**9  # FAT's


class Replay(OccupancyStream):
    """The rows of a (slots, K) array in order, and again from the first if `loop`.

    `levels` is called only once they are wanted. It gives them for all the rows, or None.
    """

    def __init__(
        self, busy: Busy, loop: bool = False, levels: Callable[[], Levels | None] | None = None
    ) -> None:
        self._busy, self._loop, self._levels = busy, loop, levels
        self._slot, self._rows = 0, np.arange(0)

    def read(self, slots: int) -> Busy:
        end = self._slot + slots
        check_length("The trace", len(self._busy), end, loop=self._loop)
        self._rows = np.arange(self._slot, end) % len(self._busy)
        self._slot = end
        return self._busy.take(self._rows, axis=0)

    def levels(self) -> Levels | None:
        every = self._all_levels
        return None if every is None else every[self._rows]

    @functools.cached_property
    def _all_levels(self) -> Levels | None:
        return self._levels() if self._levels else None


def rates_of_first(busy: Busy, slots: int) -> Rates:
    """Each channel's busy rate over the first `slots` of a replay, which may go round."""
    rounds, rest = divmod(slots, len(busy))
    counts = busy[:rest].sum(axis=0) + (rounds * busy.sum(axis=0) if rounds else 0)
    return tuple((counts / slots).tolist())


def check_unchanged(source: PathLike, p: Rates | None, rates: Rates) -> None:
    """Refuse to play a file whose busy rates are no longer the `p` that the scenario took."""
    if p is not None and tuple(p) != rates:
        raise InputError(
            f"{source} has changed since the scenario took its busy rates. "
            "Start again or, if a capture is still writing it, use a copy."
        )


def check_length(source: PathLike, held: int, wanted: int, *, loop: bool) -> None:
    """Refuse a source that is shorter than the horizon, unless looping was asked for."""
    if held == 0:
        raise InputError(f"{source} holds no whole slot.")
    if held == 1 < wanted and not loop:
        raise InputError(
            f"{source} holds 1 slot, but the episode has {wanted:,}. Pass --loop (loop=True) to "
            "repeat it. Each channel is then always busy or always idle."
        )
    if held < wanted and not loop:
        raise InputError(
            f"{source} holds {held:,} slots, but the episode has {wanted:,}. "
            f"Pass --max-cycles {held} (max_cycles={held}), or --loop (loop=True) to repeat it."
        )


def file_digest(*paths: PathLike) -> str:
    """A digest of the files' contents. Asking again is cheap while they are unchanged."""
    return hashlib.sha256(b"".join(_digest(Path(path)) for path in paths)).hexdigest()


def _digest(path: Path) -> bytes:
    try:
        stamp = file_stamp(path)
        if not path.is_file():
            raise InputError(f"{path} is not a regular file. Name one.")
        # Two edits within one tick of the file system's clock leave the same times.
        settled = time.time_ns() - max(stamp[-2:]) > _COARSEST_TICK_NS
        return (_hash if settled else _hash.__wrapped__)(path.absolute(), stamp)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


@functools.lru_cache
def _hash(path: Path, _stamp: tuple[int, ...]) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
