"""A mode: how loudly a radio transmits, and at what rate."""

import dataclasses
from collections.abc import Mapping
from numbers import Real
from typing import Any

from crn_env.support import checks
from crn_env.support.configured import Configured, plain
from crn_env.support.errors import InputError, quoted

MAX_MODES = 64


@dataclasses.dataclass(frozen=True)
class Mode(Configured):
    """One way to transmit. A scenario's `modes` give power control, link adaptation or both.

    Args:
        power: what it multiplies the sender's power by, so 0.5 is 3 dB less.
        threshold_db: the SINR that a transmission must exceed, if not the rule's. It needs `SINR`.
        rate: what a success carries, in any unit. The reward's term `bits` pays for it.
    """

    power: float = 1.0
    threshold_db: float | None = None
    rate: float = 1.0

    def __post_init__(self) -> None:
        try:
            self._set(power=checks.number("A mode's power", self.power, 0, 1e12, strict=True))
        except InputError as error:
            raise InputError(
                f"{error} For decibels, pass 10 ** (value / 10). For no power, set silence=True."
            ) from None
        self._set(rate=checks.number("A mode's rate", self.rate, 0, 1e12))
        if self.threshold_db is not None:
            self._set(threshold_db=checks.number("threshold_db", self.threshold_db, -200, 200))

    def describe(self) -> dict[str, Any]:
        return self.parameters()


USUAL_MODES = (Mode(),)


def checked_modes(given: Any) -> tuple[Mode, ...]:
    """Each is a `Mode`, its parameters or just its power. The usual mode alone is none at all."""
    items = [given] if isinstance(given, Real) else plain(given)
    if not isinstance(items, list) or len(items) > MAX_MODES:
        raise InputError(
            f"Modes must be a list of at most {MAX_MODES}, such as [crn_env.Mode(power=1), "
            f"crn_env.Mode(power=0.1)] or just the powers [1, 0.1], not {quoted(given)}."
        )
    modes = tuple(
        Mode.made("A mode", item) if isinstance(item, Mapping) else Mode(item) for item in items
    )
    return () if modes == USUAL_MODES else modes
