"""How a scenario argument is declared, and the checks of those that are more than a number."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from crn_env.game.inputs import INPUT_FEATURES
from crn_env.occupancy.base import Occupancy, Rates
from crn_env.support import checks
from crn_env.support.arrays import MAX_ENTRIES, Matrix, matrix
from crn_env.support.errors import InputError

FEATURES = ("id", "statistics", "history", "clock", *INPUT_FEATURES)

Chosen = Mapping[str, Any]
Check = Callable[[str, Chosen], Any]
"""From an argument's name and all the arguments, whose sizes are checked, to its checked value."""


@dataclasses.dataclass(frozen=True)
class Argument:
    """All that the checks, the command line and sweep files know of one scenario argument.

    Attributes:
        default: its value if neither the user nor the problem gives one. A bool makes it a switch.
        check: None if `make_scenario` settles it together with others.
        help: its flag's help. With none it has no flag.
        metavar: what stands for its value in that help.
        depth: how many lists deep one value is, so that a sweep can tell one value from several.
        spreads: one number can stand for all of those lists.
    """

    default: Any
    check: Check | None
    help: str = ""
    metavar: str = "VALUE"
    depth: int = 0
    spreads: bool = False


def argument(*parts: Any, **named: Any) -> Any:
    """The field of `Scenario` that holds an argument, from the parts of its `Argument`."""
    declared = Argument(*parts, **named)
    # A scenario that was pickled before it had this argument takes the default.
    return dataclasses.field(default=declared.default, metadata={"argument": declared})


def flag(name: str, chosen: Chosen) -> bool:
    return checks.flag(name, chosen[name])


def number(low: float, high: float) -> Check:
    return lambda name, chosen: checks.number(name, chosen[name], low, high)


def whole(low: int, high: int) -> Check:
    return lambda name, chosen: checks.whole(name, chosen[name], low, high)


def one_of(choices: Collection[str]) -> Check:
    return lambda name, chosen: checks.one_of(name, chosen[name], choices)


def by(function: Callable[..., Any], *sizes: str) -> Check:
    """`function(value, ...)` checks it, and is also given the arguments that `sizes` names."""
    return lambda name, chosen: function(chosen[name], *(chosen[size] for size in sizes))


def checked_features(features: Any) -> tuple[str, ...]:
    """The features asked for, in the order in which they stand in the observation."""
    listed = isinstance(features, Iterable) and not isinstance(features, str)
    asked = list(features) if listed else [features]
    checks.known_keys("feature", asked, FEATURES)
    return tuple(feature for feature in FEATURES if feature in asked)


def checked_quality(quality: Any, N: int, K: int) -> Matrix:
    if np.isscalar(quality):
        if N * K > MAX_ENTRIES:
            raise InputError(f"With quality, N times K may be at most {MAX_ENTRIES:,}.")
        quality = np.full((N, K), checks.number("quality", quality, 0, 1))
    table = matrix("quality", quality, 0, 1)
    if np.shape(table) != (N, K):
        raise InputError(
            f"quality is {len(table)} by {len(table[0])}, but it must be N={N} by K={K}: a row for "
            "each SU and a column for each channel."
        )
    return table


def default_p(K: int) -> Rates:
    """The paper's busy probabilities: evenly spaced, with 0.5 at the middle channel."""
    gap = min(0.06, 0.48 / max(K // 2, 1))
    middle = (K - 1) // 2
    return tuple(round(0.5 + gap * (channel - middle), 12) for channel in range(K))


def channel_count(K: int | None, p: Rates | None, backend: Occupancy, usual: int) -> int:
    fixed = backend.channel_count()
    if K is None:
        K = len(p) if p else fixed or usual
    K = checks.whole("K", K, 1, checks.MAX_CHANNELS)
    if p and len(p) != K:
        raise InputError(f"p has {len(p)} values, but K is {K}. Give one a channel, or omit K.")
    if fixed and fixed != K and not backend.groups_channels:
        raise InputError(f"The occupancy has {fixed} channels, but K is {K}. Omit K and p.")
    return K


def busy_probabilities(
    K: int, given: Rates | None, backend: Occupancy, slots: int
) -> tuple[Rates | None, Rates | None]:
    """Those of the slots that are played, and the occupancy's own if it has any."""
    measured = backend.measured_rates(K)
    if measured is None:
        p = given if given or backend.live else default_p(K)
        if p:
            backend.check_rates(p)
        return p, None
    own = checks.probabilities("The occupancy's busy rate", measured)
    backend.check_rates(own)
    played = backend.played_rates(K, slots) or own
    if given not in (None, own, played):
        raise InputError("This occupancy has busy rates of its own. Omit p.")
    return played, own
