"""SUs that join and leave on a schedule."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crn_env.support.checks import MAX_SLOTS, whole
from crn_env.support.errors import InputError


class Stay(NamedTuple):
    """An SU plays from slot `join` up to, but not in, slot `leave`."""

    su: int
    join: int
    leave: int = MAX_SLOTS


def checked_stays(presence: Any, N: int) -> tuple[Stay, ...]:
    try:
        given = [Stay(*stay) for stay in presence]
    except TypeError:
        raise InputError(
            "presence must list (su, join) or (su, join, leave), such as [(7, 10000, 20000)], "
            f"not {presence!r}."
        ) from None
    stays = []
    for su, join, leave in given:
        su = whole("An SU's number in presence", su, 0, N - 1)
        join = whole(f"The slot at which SU {su} joins", join, 0, MAX_SLOTS - 1)
        leave = whole(f"The slot at which SU {su} leaves", leave, join + 1, MAX_SLOTS)
        stays.append(Stay(su, join, leave))
    return tuple(stays)


def present_at(stays: tuple[Stay, ...], N: int, slot: int) -> NDArray[np.bool_]:
    """Which SUs play this slot. One with no stay listed plays them all."""
    present = np.ones(N, dtype=bool)
    present[[stay.su for stay in stays]] = False
    present[[stay.su for stay in stays if stay.join <= slot < stay.leave]] = True
    return present


def presence_changes(stays: tuple[Stay, ...]) -> dict[int, dict[int, bool]]:
    """For each slot at which a listed SU may come or go, whether it is then present. In order."""
    steps = [(0, stay.su, 0) for stay in stays]
    steps += [(stay.join, stay.su, 1) for stay in stays]
    steps += [(stay.leave, stay.su, -1) for stay in stays]
    open_stays: Counter[int] = Counter()
    changes: dict[int, dict[int, bool]] = {}
    for slot, su, step in sorted(steps):
        open_stays[su] += step
        changes.setdefault(slot, {})[su] = open_stays[su] > 0
    return changes


def slots_present(stays: tuple[Stay, ...], N: int, slots: int) -> NDArray[np.int64]:
    """How many of the first `slots` each SU plays."""
    played = np.full(N, slots)
    was_present: dict[int, bool] = {}
    for slot, changes in presence_changes(stays).items():
        for su, present in changes.items():
            played[su] += (present - was_present.get(su, True)) * max(slots - slot, 0)
            was_present[su] = present
    return played


def rates_while_present(
    counts: NDArray[np.int64], stays: tuple[Stay, ...], slots: int
) -> NDArray[np.float64]:
    """Counts by run and SU, over the slots that each SU played. One that never did is left out."""
    present = slots_present(stays, counts.shape[1], slots)
    return counts[:, present > 0] / present[present > 0]
