"""Logs of rtl_power, hackrf_sweep and soapy_power.

A row is one hop of the tuner. A sweep visits each hop once, and becomes one slot.
"""

import array
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.inspection import listed
from crn_env.occupancy.readers import limits, rows
from crn_env.occupancy.readers.channels import BROKEN, Band, Channels
from crn_env.occupancy.readers.measurements import SWEEP_LOG, Measurements
from crn_env.support.errors import InputError

_TIME, _LOW, _STEP, _FIRST_VALUE = 1, 2, 4, 6
_LOWEST_TUNING = 10_000  # Hz; it keeps a table of small numbers from passing as a log
_STEP_ROUNDING = 0.005  # Hz
_MOST_EXTRA_VALUES = 3  # rtl_power repeats its last value, and its cropping leaves up to two more
_ENDS_IN_A_DATE = re.compile(r"\d{4}-\d\d-\d\d\s*$")


class Hop(NamedTuple):
    """One tuning, whose bins divide `low` to `high` Hz evenly."""

    low: float
    high: float
    bins: int

    @property
    def step(self) -> float:
        return (self.high - self.low) / self.bins

    def centres(self) -> NDArray[np.float64]:
        return self.low + self.step * (np.arange(self.bins, dtype=np.float64) + 0.5)


class HopReading(NamedTuple):
    """One row of a log."""

    line: int
    stamp: list[str]
    hop: Hop
    decibels: list[float]


def is_sweep_log(path: Path) -> bool:
    """Whether most rows look like hops, and share a step as no column of measurements would."""
    wide = [row for row in rows.read_head(path) if len(row.cells) > _FIRST_VALUE]
    steps = Counter(rows.number(row.cells[_STEP]) for row in wide if _looks_like_a_hop(row))
    return any(2 * count >= len(wide) for count in steps.values())


def readings(path: Path, unread: list[int]) -> Iterator[HopReading]:
    """The whole rows from the first hop on. The numbers of other lines are added to `unread`."""
    started = False
    for row in rows.read_rows(path):
        if not (started := started or _looks_like_a_hop(row)):
            continue
        if (reading := _reading(row)) is None:
            unread.append(row.line)
            reading = _reading(_after_a_restart(row))
        if reading is not None:
            yield reading


def _after_a_restart(row: rows.Row) -> rows.Row:
    """A tool that is stopped within a row and started again goes on in the same line."""
    dates = [k for k, cell in enumerate(row.cells) if _ENDS_IN_A_DATE.search(cell[-40:])]
    return row._replace(cells=row.cells[max(dates, default=0) :])


def _reading(row: rows.Row) -> HopReading | None:
    if (hop := _hop(row)) is None or row.ends_within_a_number(row.cells[-3:-1]):
        return None
    try:
        values = rows.numbers(row.cells[_FIRST_VALUE:])
    except ValueError:
        return None
    start = max(len(values) - hop.bins - 1, 0) // 2
    return HopReading(row.line, row.cells[:_LOW], hop, values[start : start + hop.bins])


def _tuning(row: rows.Row) -> tuple[float, float, float] | None:
    """Hz low, Hz high and Hz step, if the row has them."""
    try:
        low, high, step, _samples = rows.numbers(row.cells[_LOW:_FIRST_VALUE])
    except ValueError:
        return None
    valid = _LOWEST_TUNING <= high < np.inf and 0 < step <= 2 * (high - low) < np.inf
    return (low, high, step) if valid and step > _STEP_ROUNDING else None


def _looks_like_a_hop(row: rows.Row) -> bool:
    return _tuning(row) is not None and (":" in row.cells[_TIME] or _hop(row) is not None)


def _hop(row: rows.Row) -> Hop | None:
    """The row's hop, if its count of values agrees with its frequencies."""
    if (tuning := _tuning(row)) is None:
        return None
    low, high, step = tuning
    count = len(row.cells) - _FIRST_VALUE
    fewest = round((high - low) / (step + _STEP_ROUNDING))
    most = round((high - low) / (step - _STEP_ROUNDING))
    if not max(fewest, 1) <= count <= most + _MOST_EXTRA_VALUES:
        return None
    return Hop(low, high, bins=max(min(count, most), 1))


_MOST_HOPS = 100_000
_SWEEPS_SURVEYED = 32


def read_sweeps(path: Path, K: int, band: Band | None, combine: str) -> Measurements:
    """Each channel's power in each whole sweep, in dB."""
    limits.check_lines(path, 0)
    hops, opener = _survey(path)
    limits.check_lines(path, K / len(hops))
    covered = min(hop.low for hop in hops), max(hop.high for hop in hops)
    low, high = band or covered
    wanted = sorted(hop for hop in hops if hop.high > low and hop.low < high)
    centres = np.concatenate([np.empty(0), *(hop.centres() for hop in wanted)])
    channels = Channels(path, centres, covered, max(hop.step for hop in hops), K, band)
    power, sweeps, bins, finite = array.array("d"), 0, 0, 0
    unread: list[int] = []
    for sweep in _sweeps(path, readings(path, unread), hops, opener):
        sweeps += 1
        if all(hop in sweep for hop in wanted):
            decibels = np.concatenate([sweep[hop] for hop in wanted])
            bins += len(channels.used)
            finite += int(np.count_nonzero(np.isfinite(decibels[channels.used])))
            if not np.isnan(levels := channels.levels(decibels, combine)).any():
                power.frombytes(levels.tobytes())
                limits.check_values(path, len(power))
    left_out = _unread_lines(path, unread) + check_whole_sweeps(
        path,
        len(power) // K,
        sweeps,
        "If it joins captures with different settings, split it; if bins are nan, avoid them with "
        "--band.",
    )
    if finite < (1 - BROKEN) * bins:
        rows.warn(
            path,
            f"{1 - finite / bins:.0%} of its bins are inf or nan, so the capture is broken and its "
            "busy rates mean little. Check the receiver's driver and gain, and capture again.",
        )
    how = "strongest bin" if combine == "max" else "mean power"
    origin = f"{low / 1e6:.10g} to {high / 1e6:.10g} MHz ({len(channels.used):,} bins), by {how}"
    labels = [f"{a:.10g} to {b:.10g} MHz" for a, b in itertools.pairwise(channels.edges / 1e6)]
    values = np.frombuffer(power).reshape(-1, K)
    return Measurements(values, SWEEP_LOG, origin, labels, left_out, grouped=True)


def check_whole_sweeps(path: Path, whole: int, sweeps: int, mend: str) -> list[str]:
    """Refuse a file with few whole sweeps. Otherwise warn of the others, and return the words."""
    if not whole or 2 * whole < sweeps - 2:  # the first and the last may well be partial
        raise InputError(f"In {path}, {whole:,} of {sweeps:,} sweeps measure every channel. {mend}")
    if whole == sweeps:
        return []
    return rows.leave_out(path, f"{sweeps - whole:,} of {sweeps:,} sweeps, for being incomplete")


def _unread_lines(path: Path, lines: list[int]) -> list[str]:
    if not lines:
        return []
    numbers = listed([str(line) for line in lines])
    left_out = f"what is not a whole row in line{'s' * (len(lines) > 1)} {numbers}"
    return rows.leave_out(path, left_out, ": a tool's messages, or a row that breaks off")


def _survey(path: Path) -> tuple[set[Hop], Hop]:
    """The hops of the first sweeps, since some may lack a few, and the hop that opens a sweep."""
    visits: Counter[Hop] = Counter()
    stamps: dict[Hop, list[str]] = {}
    unread: list[int] = []
    bins = settled = 0
    for count, (_, stamp, hop, _) in enumerate(readings(path, unread)):
        visits[hop] += 1
        if visits[hop] > _SWEEPS_SURVEYED:
            break
        if hop not in stamps:
            if not settled and count >= 2 * len(stamps) > 0:
                settled = len(stamps)
            stamps[hop], bins = stamp, bins + hop.bins
        if len(stamps) > _MOST_HOPS or bins > limits.MAX_VALUES:
            limit = f"{_MOST_HOPS:,} hops and {limits.MAX_VALUES:,} bins a sweep"
            raise limits.too_large(path, limit, "Scan a narrower band, or with wider bins.")
        if settled and hop == next(iter(stamps)):
            settled = 0
    if settled:  # new hops came and the first never returned, so they are another capture's
        stamps = dict(itertools.islice(stamps.items(), settled))
    if not stamps:
        raise InputError(
            f"{path}, line {min(unread, default=1)} is not `date, time, Hz low, Hz high, Hz step, "
            "samples` and then a value for each step from low to high, and nor is any other. "
            "Give the log as its tool wrote it, with no column removed."
        )
    # A log that starts within a sweep wraps from its highest hop to its lowest, at a new time.
    lowest, highest = min(stamps), max(stamps)
    wraps = (highest, lowest) in itertools.pairwise(stamps) and stamps[highest] != stamps[lowest]
    return set(stamps), lowest if wraps else next(iter(stamps))


def _sweeps(
    path: Path, log: Iterable[HopReading], hops: set[Hop], opener: Hop
) -> Iterator[dict[Hop, list[float]]]:
    """Times cannot end a sweep: hackrf_sweep's change within one, and may repeat across two."""
    sweep: dict[Hop, list[float]] = {}
    for line, _, hop, decibels in log:
        if hop not in hops:
            raise InputError(
                f"{path}, line {line} has frequencies or a step that the first sweeps lack. "
                "If the file joins captures with different settings, split it there."
            )
        if sweep and (hop == opener or hop in sweep):
            yield sweep
            sweep = {}
        sweep[hop] = decibels
    yield sweep
