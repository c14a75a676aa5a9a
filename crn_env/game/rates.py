"""A scenario's channels and busy probabilities: the user's, the occupancy's or the paper's."""

from crn_env.occupancy.base import Occupancy, Rates
from crn_env.support import checks
from crn_env.support.errors import InputError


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
