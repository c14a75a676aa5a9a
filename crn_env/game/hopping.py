"""The paper's programmes OP and OP1: how many channels to hop over, against its jammers."""

from crn_env.compiler import FloatArray, entry, step


@entry
def attack_width(K: int, N: int, J: int, coordinated: bool) -> int:
    """How many of the best channels the paper's jammers spread over."""
    return min(max(N, J) if coordinated else max(N + J - 1, 1), K)


@step
def unjammed_rate(ranked_idle: FloatArray, rank: int, N: int, J: int, coordinated: bool) -> float:
    """How often the channel of this rank is idle and escapes the paper's jammers."""
    width = attack_width(ranked_idle.size, N, J, coordinated)
    escape = 1 - J / width if coordinated else (1 - 1 / width) ** J
    return float(ranked_idle[rank] * (escape if rank < width else 1.0))


@entry
def best_width(ranked_idle: FloatArray, N: int, J: int, coordinated: bool) -> tuple[int, float]:
    """OP, or OP1 if uncoordinated: N*, and each SU's successes per slot there.

    `ranked_idle` holds the idle rates, best first. Of equal widths, the narrowest wins.
    """
    best, best_rate, total = N, -1.0, 0.0
    for width in range(1, ranked_idle.size + 1):
        total += unjammed_rate(ranked_idle, width - 1, N, J, coordinated)
        if width >= N and total / width > best_rate + 1e-12:
            best, best_rate = width, total / width
    return best, best_rate
