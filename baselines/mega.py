"""MEGA: epsilon-greedy channel choice, with ALOHA's persistence and back-off."""

import dataclasses
from typing import Any

from crn_env.compiler import Floats, Ints, below, step, uniform
from crn_env.game.outcomes import BUSY, CLEAR, COLLISION
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy, Radio
from crn_env.support import checks


class MegaRadio(Radio):
    p0: float
    alpha: float
    beta: float
    exploration: float  # epsilon is this over t
    persistence: float
    visits: Ints
    idle_rate: Floats
    taken_until: Ints


@step
def choose_available(me: MegaRadio, explore: bool) -> int:
    """The best of the channels that it has not backed off from or, to explore, any of them."""
    choice, best = below(me, me.K), -1.0  # it cannot keep silent if all are taken
    for channel in range(me.K):
        if me.taken_until[channel] <= me.t:
            merit = uniform(me) if explore else me.idle_rate[channel]
            if merit > best:
                choice, best = channel, merit
    return choice


@step
def mega(me: MegaRadio, outcome: int) -> int:
    last = me.channel
    if me.t > 0:
        me.visits[last] += 1
        me.idle_rate[last] += ((outcome != BUSY) - me.idle_rate[last]) / me.visits[last]
    if outcome >= COLLISION:
        if uniform(me) < me.persistence:
            return last
        me.taken_until[last] = me.t + int(uniform(me) * (me.t**me.beta + 1))
        me.persistence = me.p0
    elif outcome == CLEAR:
        me.persistence = me.alpha * me.persistence + 1 - me.alpha

    channel = choose_available(me, uniform(me) * me.t < me.exploration)
    if channel != last:
        me.persistence = me.p0
    return channel


@dataclasses.dataclass(frozen=True, kw_only=True)
class MEGA(KernelPolicy):
    """Epsilon-greedy on idle rates; after a collision it persists, or backs off from the channel.

    O. Avner and S. Mannor, "Concurrent Bandits and Cognitive Radio Networks", arXiv:1404.5421. Only
    a clear slot raises the persistence, and a collision still counts as an idle channel.

    Args:
        c, d: it explores with probability c K^2 / (d^2 (K - 1) t). `d` stands for a lower
            bound on the gap between the idle rates of the Nth channel and the next. The default
            is one for the default `p` up to K=19.
        p0: the chance of persisting after a collision on a new channel.
        alpha: each success multiplies the chance of giving up by this.
        beta: a back-off lasts up to t^beta slots.
    """

    c: float = 0.1
    d: float = 0.05
    p0: float = 0.6
    alpha: float = 0.5
    beta: float = 0.8

    state = MegaRadio
    kernel = mega
    side = "su"
    opponent = "informed"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            c=checks.number("c", self.c, 1e-9, 1e9),
            d=checks.number("d", self.d, 1e-9, 1),
            p0=checks.number("p0", self.p0, 0, 1),
            alpha=checks.number("alpha", self.alpha, 0, 1),
            beta=checks.number("beta", self.beta, 0, 1),
        )

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        K = briefing.K
        return {
            "p0": self.p0,
            "alpha": self.alpha,
            "beta": self.beta,
            "exploration": self.c * K**2 / (self.d**2 * max(K - 1, 1)),
            "persistence": self.p0,
        }
