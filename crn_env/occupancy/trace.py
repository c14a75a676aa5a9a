"""Primary users read from a file. Its digest is in each cache's key, so an edit is noticed."""

import dataclasses
import functools
import os
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.occupancy.base import Busy, Levels, Occupancy, OccupancyStream, Rates
from crn_env.occupancy.inspection import Inspection
from crn_env.occupancy.readers import limits
from crn_env.occupancy.readers.arrays import array_format
from crn_env.occupancy.readers.channels import COMBINATIONS, SCALES, Band, Grouping, grouped
from crn_env.occupancy.readers.decisions import ONES, decide, inspected
from crn_env.occupancy.readers.measurements import (
    Measurements,
    TableOptions,
    checked_columns,
    checked_pivot,
)
from crn_env.occupancy.readers.scanner_logs import is_sweep_log, read_sweeps
from crn_env.occupancy.readers.shaping import read_table
from crn_env.occupancy.replay import (
    Replay,
    check_length,
    check_unchanged,
    file_digest,
    rates_of_first,
)
from crn_env.support import checks
from crn_env.support.configured import plain
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike, located_in

FILES_KEPT = 8


def own_channel_count(file: Path, digest: str, options: TableOptions) -> int | None:
    """A table's width, unless it is too wide to be played without grouping."""
    if _is_log(file, digest):
        return None
    width = int(_table(file, digest, options).values.shape[1])
    return width if width <= checks.MAX_CHANNELS else None


@functools.lru_cache(FILES_KEPT)
def measure(
    file: Path, digest: str, options: TableOptions, K: int | None, grouping: Grouping
) -> Measurements:
    """The file as K channels. A table's are its columns if K is None."""
    band, combine, scale, _ = grouping
    K = None if K is None else checks.whole("K", K, 1, checks.MAX_CHANNELS)
    if _is_log(file, digest):
        if options != TableOptions() or scale == "linear":
            raise InputError(
                f"{file} is a sweep log, in dB. Omit columns, pivot, variable, transpose and "
                "scale, which are for tables, and choose from it by band."
            )
        if K is None:
            raise InputError(f"{file} is a sweep log. Give K, the channels to cut it into.")
        return read_sweeps(file, K, band, combine)
    table = _table(file, digest, options)
    width = table.values.shape[1]
    if band is not None and table.frequencies is None:
        raise InputError(
            f"{file} names no frequencies, and band is for sweep logs and tables that do. "
            "Omit band, and choose its channels with --columns."
        )
    if K is None and band is not None:
        raise InputError(f"Give K, the channels to cut the band of {file} into.")
    if K is None and width > checks.MAX_CHANNELS:
        raise InputError(
            f"{file} has {width:,} channels, and the limit is {checks.MAX_CHANNELS}. If its rows "
            "are the channels, pass --transpose; else give K, to group them."
        )
    if K is None or (width == K and band is None):
        return table
    if width < K:
        raise InputError(f"{file} has {width} channels, but K is {K}. Omit K, or lower it.")
    return grouped(file, table, K, grouping)


@functools.lru_cache(FILES_KEPT)
def _is_log(file: Path, _digest: str) -> bool:
    return array_format(file) is None and is_sweep_log(file)


@functools.lru_cache(FILES_KEPT)
def _table(file: Path, _digest: str, options: TableOptions) -> Measurements:
    return read_table(file, options)


@dataclasses.dataclass(frozen=True)
class Trace(Occupancy):
    """Measured occupancy, from a 0/1 table, a power table or a sweep log.

    A table (text, .npy, .npz or .mat) has a row for each slot and a column for each channel, or a
    row for each frequency. With a smaller K, its columns are grouped. A log of rtl_power,
    hackrf_sweep or soapy_power has a sweep for each slot, and its band is cut into K equal
    channels. Text and .npy files may be gzipped. `crn inspect FILE` shows how one is read.

    Args:
        path: the file.
        ones: what a 1 means in a 0/1 table, "busy" or "free". Only a header of busy_0, busy_1,
            ... makes it unnecessary.
        threshold: the power above which a channel is busy, in the file's own unit.
        columns: a table's channels, as names, positions from 0 or ranges such as "1:17". By
            default, all but its index, time, position and text columns. In a table with a row
            for each frequency, the column of levels.
        pivot: the column that says which frequency or channel a row measures. By default it is
            looked for; False says that each row is a slot.
        variable: which array of an .npz or .mat file holds the levels, if several could.
        transpose: the table has a row for each channel and a column for each slot.
        band: the lowest and highest frequency to use: in Hz for a sweep log, and in the unit of
            its own frequencies for a table.
        combine: how several bins make a channel's power: "mean" or "max".
        scale: whether a table's levels are "db" or "linear", if their values leave it open.
        excerpt: `(start, stop)`, to use only those slots, counted from 0 as in a slice.
        loop: repeat a trace that is shorter than the episode.
        floor: the noise's power, in the file's own unit, which `levels` are measured from. By
            default it is estimated, as `crn inspect` shows.
    """

    groups_channels: ClassVar[bool] = True

    path: PathLike
    _: dataclasses.KW_ONLY
    ones: str | None = None
    threshold: float | None = None
    columns: Any = None
    pivot: int | str | None = None
    variable: str | None = None
    transpose: bool = False
    band: Band | None = None
    combine: str = "mean"
    scale: str | None = None
    excerpt: tuple[int, int] | None = None
    loop: bool = False
    floor: float | None = None
    # Fixed now, since a worker process may have another working folder.
    _file: Path = dataclasses.field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise InputError(f"path must name a file, not {self.path!r}.")
        self._set(
            path=os.fspath(self.path),
            _file=located_in(Path(), self.path).absolute(),
            combine=checks.one_of("combine", self.combine, COMBINATIONS),
            pivot=checked_pivot(self.pivot),
            transpose=checks.flag("transpose", self.transpose),
            loop=checks.flag("loop", self.loop),
        )
        if self.ones is not None:
            checks.one_of("meaning of ones", self.ones, ONES)
        if self.scale is not None:
            checks.one_of("scale", self.scale, SCALES)
        if not isinstance(self.variable, str | None):
            raise InputError(f"variable must be a name, not {self.variable!r}.")
        if self.threshold is not None:
            self._set(threshold=checks.number("threshold", self.threshold))
        if self.floor is not None:
            self._set(floor=checks.number("floor", self.floor))
        if self.columns is not None:
            self._set(columns=checked_columns(self.columns))
        if self.band is not None:
            ends = _pair("band", self.band, "890e6,900e6")
            low = checks.number("The band's low end", ends[0], 0)
            self._set(band=(low, checks.number("The band's high end", ends[1], low, strict=True)))
        if self.excerpt is not None:
            ends = _pair("excerpt", self.excerpt, "0,4000")
            start = checks.whole("The excerpt's start", ends[0], 0, checks.MAX_SLOTS)
            stop = checks.whole("The excerpt's stop", ends[1], start + 1, checks.MAX_SLOTS)
            self._set(excerpt=(start, stop))

    def busy(self, K: int | None = None) -> Busy:
        """The slots as played: a read-only (slots, K) array. A sweep log needs `K`."""
        return self._decided(K).busy

    def power(self, K: int | None = None) -> NDArray[np.float64]:
        """The (slots, K) levels that `threshold` is compared with, to help in choosing one."""
        values = self._measure(K).values
        if values.dtype == bool:
            raise InputError(f"{self.path} is a 0/1 table, and holds no power. Use busy().")
        return self._excerpt_of(values).astype(np.float64)

    def channel_count(self) -> int | None:
        if self.band is not None:
            return None
        return own_channel_count(self._file, self.fingerprint(), self._options())

    def measured_rates(self, K: int) -> Rates:
        return self._decided(K).rates

    def played_rates(self, K: int, slots: int) -> Rates:
        return rates_of_first(self.busy(K), slots)

    def check(self, K: int, slots: int) -> None:
        source = f"The excerpt of {self.path}" if self.excerpt else self.path
        check_length(source, len(self.busy(K)), slots, loop=self.loop)

    def fingerprint(self) -> str:
        limits.check_size(self._file)
        return file_digest(self._file)

    def summary(self, K: int) -> str:
        return self.inspection(K).line(self._file.name)

    def inspection(self, K: int) -> Inspection:
        """How the file is read for `K` channels. With no threshold, the suggested one decides."""
        table = self._measure(K)
        table = table._replace(values=self._excerpt_of(table.values))
        if self.excerpt:
            outside = "the slots outside the excerpt {}:{}".format(*self.excerpt)
            table = table._replace(left_out=[*table.left_out, outside])
        settled = self.ones is not None or self.threshold is not None or table.says_busy
        busy = self.busy(K) if settled else None
        return inspected(table, busy, self.ones, self.threshold, self.scale, self.floor)

    def open(self, K: int, p: Rates | None, rng: np.random.Generator) -> OccupancyStream:
        key = self, self.fingerprint(), K, self._options()
        busy, rates = _decided(*key)
        check_unchanged(self.path, p, rates)
        return Replay(busy, self.loop, functools.partial(_levels, *key))

    def _decided(self, K: int | None) -> "_Decided":
        return _decided(self, self.fingerprint(), K, self._options())

    def _options(self) -> TableOptions:
        pivot = None if self.pivot is None else () if self.pivot is False else (self.pivot,)
        return TableOptions(self.columns, pivot, self.variable, self.transpose)

    def _measure(self, K: int | None) -> Measurements:
        grouping = Grouping(self.band, self.combine, self.scale, self.ones)
        return measure(self._file, self.fingerprint(), self._options(), K, grouping)

    def _excerpt_of(self, slots: NDArray[Any]) -> NDArray[Any]:
        start, stop = self.excerpt or (0, len(slots))
        if stop > len(slots):
            raise InputError(f"{self.path} holds {len(slots):,} slots. End the excerpt by then.")
        return slots[start:stop]


class _Decided(NamedTuple):
    busy: Busy
    rates: Rates


@functools.lru_cache(FILES_KEPT)
def _decided(trace: Trace, _digest: str, K: int | None, _options: TableOptions) -> _Decided:
    """The options are in the key because they, unlike `trace`, tell pivot=0 from pivot=False."""
    whole = decide(Path(trace.path), trace._measure(K), trace.ones, trace.threshold)
    busy = np.ascontiguousarray(trace._excerpt_of(whole))
    busy.flags.writeable = False
    return _Decided(busy, tuple(busy.mean(axis=0).tolist()))


@functools.lru_cache(2)
def _levels(trace: Trace, _digest: str, K: int, _options: TableOptions) -> Levels | None:
    """Over the noise. The floor is that of the slots which are played."""
    found = trace.inspection(K)
    if found.levels is None or found.floor is None:
        return None
    if not found.unit:
        raise InputError(
            f"The power in {trace.path} could be in dB or linear, and its levels depend on that. "
            "Pass --scale db or --scale linear."
        )
    floor, is_linear = float(found.floor[0]), found.unit == "linear"
    if (is_linear and floor <= 0) or floor > (trace.threshold or 0):
        raise InputError(
            f"The noise in {trace.path} is taken to be {floor:.4g}, but it must be some power "
            "below the threshold. Give it with --floor LEVEL (floor=LEVEL)."
        )
    with np.errstate(over="ignore"):
        power = found.levels.astype(np.float64)
        return power / floor if is_linear else 10 ** ((power - floor) / 10)


def _pair(name: str, value: Any, example: str) -> tuple[Any, Any]:
    value = plain(value)
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be two numbers, such as {example}, not {value!r}.")
    return value[0], value[1]
