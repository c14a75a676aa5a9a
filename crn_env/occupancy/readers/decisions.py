"""From a file's values to busy or free. What the values mean is never guessed."""

import functools
from pathlib import Path

import numpy as np

from crn_env.occupancy.base import Busy
from crn_env.occupancy.inspection import Inspection, suggest_threshold
from crn_env.occupancy.readers.channels import scale_of, warn_if_infinite
from crn_env.occupancy.readers.measurements import SWEEP_LOG, Measurements
from crn_env.occupancy.readers.rows import warn
from crn_env.support.errors import InputError

ONES = ("busy", "free")

_MANY_CHANNELS = 64


def decide(path: Path, table: Measurements, ones: str | None, threshold: float | None) -> Busy:
    slots, K = table.values.shape
    known = table.grouped or table.says_busy or table.frequencies is not None
    if max(slots, _MANY_CHANNELS) < K and not known:
        shape = f"{slots:,} slots of {K:,} channels"
        warn(path, f"read as {shape}. If its rows are the channels, pass --transpose.")
    if table.values.dtype == bool:
        return _from_bits(path, table, ones, threshold)
    if table.first_power and (ones or table.says_busy):
        mend = "" if table.says_busy else " If it holds power, pass --threshold and not --ones."
        raise InputError(
            f"{path}, {table.first_power}, but a 0/1 table holds only 0 and 1. "
            f"Mend it, or choose the channels with --columns.{mend}"
        )
    if threshold is None or ones:
        raise InputError(
            f"{path} holds power: {_spread(table)}. Pass --threshold LEVEL (threshold=LEVEL)"
            f"{' and not --ones' if ones else ''}; a channel is busy above that level. "
            "`crn inspect` suggests one."
        )
    # A Python float is compared in the array's own precision, so float32's -70.1 is not above it.
    busy: Busy = table.values > threshold
    if busy.all() or not busy.any():
        state = "busy" if busy.all() else "free"
        warn(path, f"at threshold {threshold:g} everything is {state}: {_spread(table)}.")
    elif not table.grouped:  # else its bins were checked
        warn_if_infinite(path, table.values)
    return busy


def _from_bits(path: Path, table: Measurements, ones: str | None, threshold: float | None) -> Busy:
    if threshold is not None:
        raise InputError(f"{path} holds only 0 and 1. Omit --threshold, and see --ones.")
    if table.says_busy and ones == "free":
        raise InputError(f"The header of {path} says that 1 means busy. Omit --ones.")
    if ones is None and not table.says_busy:
        raise InputError(
            f"{path} is a 0/1 table with {table.values.mean():.1%} ones, and does not say what a "
            '1 means. Pass --ones busy or --ones free (ones="busy" or ones="free").'
        )
    return ~table.values if ones == "free" else table.values


def _spread(table: Measurements) -> str:
    low, tenth, median, ninth, high = np.quantile(
        table.values, [0, 0.1, 0.5, 0.9, 1], method="nearest"
    )
    return (
        f"its levels run from {low:.4g} to {high:.4g}, with 10% below {tenth:.4g}, "
        f"half below {median:.4g} and 90% below {ninth:.4g}"
    )


def inspected(
    table: Measurements,
    busy: Busy | None,
    ones: str | None,
    threshold: float | None,
    scale: str | None,
    given_floor: float | None = None,
) -> Inspection:
    """The account of a table. If `busy` is None, the user has yet to say what its values mean."""
    values = table.values
    account = functools.partial(
        Inspection,
        kind=table.kind,
        origin=table.origin,
        labels=table.labels,
        left_out=table.left_out,
    )
    if values.dtype == bool:
        if busy is None:
            rule = "1 is shown as busy, but the file does not say. Pass --ones busy or --ones free"
            return account(rule=rule, busy=values)
        return account(rule=f"1 means {ones or 'busy'}", busy=busy)
    scale = scale or ("db" if table.kind == SWEEP_LOG else scale_of(values))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = suggest_threshold(10 * np.log10(values) if scale == "linear" else values)
    floor, suggested = found.floor, round(found.threshold, 1)
    if scale == "linear":
        floor, suggested = 10 ** (floor / 10), float(f"{10 ** (suggested / 10):.3g}")
    used = suggested if threshold is None else threshold
    return account(
        rule=f"busy above {used:g}" + ", as suggested" * (threshold is None),
        busy=values > used if busy is None else busy,
        levels=values,
        unit={"db": "dB", "linear": "linear"}.get(scale or "", ""),
        floor=np.full(values.shape[1], floor if given_floor is None else given_floor),
        thresholds=np.full(values.shape[1], used),
        suggestion=f"--threshold {suggested:g}{found.caveat}",
    )
