"""From positions, powers and a path loss to the mean power at each receiver."""

import math
from typing import Any

import numpy as np

from crn_env.game.seeds import checked_seed
from crn_env.support import checks
from crn_env.support.arrays import MAX_ENTRIES, FloatArray, matrix
from crn_env.support.configured import plain
from crn_env.support.errors import InputError

MOST_POWER = 1e100  # so that no sum or ratio of powers overflows
FARTHEST = 1e9
NEAREST = 1.0  # metres; closer than this the path loss formula would amplify


def checked(senders: Any, receivers: Any, power: Any, path_loss_db: Any) -> dict[str, Any]:
    """The arguments, as plain tuples."""
    senders = matrix("senders", senders, -FARTHEST, FARTHEST)
    receivers = matrix("receivers", receivers, -FARTHEST, FARTHEST)
    if len(senders[0]) not in (2, 3) or len(receivers[0]) != len(senders[0]):
        raise InputError("senders and receivers must list positions, all (x, y) or all (x, y, z).")
    if len(senders) < len(receivers):
        raise InputError(
            f"There are {len(receivers)} receivers but {len(senders)} senders. List each SU's "
            "sender, in the order of the receivers, and then the jammers."
        )
    if len(senders) * len(receivers) > MAX_ENTRIES:
        raise InputError(f"Senders times receivers may be at most {MAX_ENTRIES:,}. Use fewer.")
    [powers] = matrix("power", [[power]] if np.isscalar(power) else [power], 0, 1e12)
    if len(powers) not in (1, len(senders)):
        raise InputError(f"power has {len(powers)} values, but there are {len(senders)} senders.")
    [loss] = matrix("path_loss_db", [path_loss_db], 0, 500)
    if len(loss) != 2:
        raise InputError("path_loss_db must be (a, b), for a loss of a + b log10(metres) dB.")
    power = powers if len(powers) > 1 else powers[0]
    return {"senders": senders, "receivers": receivers, "power": power, "path_loss_db": loss}


def mean_gains(senders: Any, receivers: Any, power: Any, path_loss_db: Any) -> FloatArray:
    metres = np.linalg.norm(np.array(receivers)[:, None] - np.array(senders), axis=-1)
    at_a_metre, slope = path_loss_db
    # One by one, since the last bit of NumPy's logarithms and powers depends on the CPU.
    distances = np.maximum(metres, NEAREST).ravel().tolist()
    gains = [10 ** (-(at_a_metre + slope * math.log10(each)) / 10) for each in distances]
    return np.asarray(np.array(power) * np.reshape(gains, metres.shape))


def random_positions(
    N: int, J: int, side: Any, lengths: Any, seed: int
) -> tuple[FloatArray, FloatArray]:
    """The senders and the receivers. The links do not depend on J."""
    N = checks.whole("N", N, 1, checks.MAX_CHANNELS)
    J = checks.whole("J", J, 0, checks.MAX_CHANNELS)
    sides = plain(side) if isinstance(plain(side), list) else [plain(side)] * 2
    if len(sides) != 2:
        raise InputError("side must be one length, or (width, depth), such as (500, 250).")
    side = np.array([checks.number("side", each, 0, FARTHEST, strict=True) for each in sides])
    [span] = matrix("lengths", [lengths], 0, side.min())
    if len(span) != 2 or span[0] > span[1]:
        raise InputError("lengths must be (shortest, longest), such as (20, 40).")
    rng = np.random.default_rng(checked_seed(seed))
    links: list[tuple[FloatArray, FloatArray]] = []
    while len(links) < N:
        sender, angle = rng.uniform(0, side, 2), rng.uniform(0, 2 * np.pi)
        receiver = sender + rng.uniform(*span) * np.array([math.cos(angle), math.sin(angle)])
        if np.all((receiver >= 0) & (receiver <= side)):
            links.append((sender, receiver))
    senders, receivers = np.swapaxes(links, 0, 1)
    # To the millimetre, so that a layout is the same on every machine and short to print.
    return np.vstack([senders, rng.uniform(0, side, (J, 2))]).round(3), receivers.round(3)
