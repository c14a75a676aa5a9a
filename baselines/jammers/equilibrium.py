"""The jammer that plays its side of the game's solution."""

import functools

import numpy as np

import crn_env
from crn_env.support.arrays import FloatArray, IntArray


@crn_env.compiled
class Equilibrium:
    """Jams each channel as often as the game's solution says, drawing afresh in every slot.

    No SUs can expect more than the game value against it, if occupancy is independent from slot to
    slot. It never adapts, so what they fall short by is the cost of their own learning.

    Args:
        radios: how many channels it can jam at once.
        N, p: the number of SUs and the true busy probabilities, which it is told.
        rng: its random numbers.
    """

    side = "jammer"
    coordinated = True

    def __init__(self, radios: int, N: int, p: FloatArray, rng: np.random.Generator) -> None:
        self.rng = rng
        self.ends = np.cumsum(jam_rates(tuple(p), N, radios))
        self.channels = np.zeros(radios, np.int64)

    def act_team(self, outcomes: IntArray) -> IntArray:
        """The jam rates lie end to end on a line, and the radios stand on it one unit apart."""
        offset, channel = self.rng.random(), 0
        for radio in range(len(self.channels)):
            while channel < len(self.ends) - 1 and self.ends[channel] <= offset + radio:
                channel += 1
            self.channels[radio] = channel
        return self.channels


@functools.lru_cache(maxsize=64)
def jam_rates(p: tuple[float, ...], N: int, J: int) -> tuple[float, ...]:
    """The chances y of jamming each channel that minimise the N largest of (1 - p)(1 - y).

    The N largest sum to the least `N * level + sum(excess)`, with each within `level + excess`.
    """
    from scipy import optimize, sparse

    idle, K = 1 - np.array(p), len(p)
    solution = optimize.linprog(
        c=np.concatenate([np.zeros(K), np.ones(K), [N]]),
        A_ub=sparse.hstack([-sparse.diags(idle), -sparse.eye(K), -np.ones((K, 1))]),
        b_ub=-idle,
        A_eq=np.concatenate([np.ones(K), np.zeros(K + 1)])[None],
        b_eq=[J],
        bounds=[(0, 1)] * K + [(0, None)] * (K + 1),
    )
    return tuple(solution.x[:K].tolist())
