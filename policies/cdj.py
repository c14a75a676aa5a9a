"""CDJ: coordination in the presence of distinguishable jammers."""

import dataclasses
from math import e, log

from crn_env.compiler import below, step
from crn_env.game.scenario import Scenario, Side
from crn_env.support.errors import InputError
from policies.phases import PaperSU, paper_T_C
from policies.steps import (
    Estimates,
    Hopping,
    Ranking,
    collision_rate,
    coordinated_jammers,
    hop,
    optimal_width,
    rate,
    start_hopping,
    still_ranking,
    sus_beside,
)


class CDJRadio(Ranking, Hopping, Estimates):
    pass


@step
def estimate_from_jams(me: CDJRadio) -> None:
    """At the end of channel ranking, jams give J, and J with the collisions gives N."""
    me.J_hat = coordinated_jammers(rate(me.jams, me.transmissions), me.K)
    me.N_hat = sus_beside(me.J_hat, collision_rate(me), me.K)


@step
def cdj(me: CDJRadio, outcome: int) -> int:
    if still_ranking(me, outcome):
        return below(me, me.K)
    if me.t == me.T_C:
        estimate_from_jams(me)
        return start_hopping(me, optimal_width(me, True))
    return hop(me, outcome)


@dataclasses.dataclass(frozen=True, kw_only=True)
class CDJ(PaperSU):
    """The paper's algorithm for coordinated jammers, if SUs can tell jamming from collisions.

    It hops at random to rank the channels and to estimate N and J. It then chooses how many of the
    best channels to use, finds a seat among them, and steps through them in turn for ever. This is
    Algorithm 1 and Theorem 1 of Sawant, Kumar, Hanawal and Darak.

    Args:
        T_C: the slots spent ranking the channels. The default comes from `phases`.
        phases: "paper" for the length in the paper's experiments, 1000 (K - 3), or "theorem" for
            the far longer one that its theorem asks for.
        delta: the chance of failure that the theorem allows.
        gamma: the error that the theorem allows in N and J before rounding. It must be below 0.5.
        epsilon: the theorem's accuracy of ranking. It must be below the gap between two channels'
            `p`.
        theta: a lower bound on the channels' mean idle rate, which the theorem assumes.
        epoch: forget everything and start again after this many slots.
    """

    state = CDJRadio
    kernel = cdj

    def check(self, scenario: Scenario, side: Side) -> None:
        super().check(scenario, side)
        if not scenario.distinguishable:
            raise InputError(
                "cdj must tell jamming from other collisions. Set distinguishable, or use cnj."
            )

    def _paper_lengths(self, K: int) -> dict[str, float]:
        return {"T_C": paper_T_C(K)}

    def _theorem_lengths(self, K: int) -> dict[str, float]:
        delta, theta = self.delta, self.theta
        epsilon_1, epsilon_2 = self.gamma / (2 * e * K), self.gamma / K
        T_C = max(
            8 / theta * log(18 * K / delta),
            log(12 * K / delta) / (epsilon_1**2 * theta),
            log(24 * K / delta) / (epsilon_2**2 * theta),
            8 * K * log(4 * K**2 / delta),
            4 * K / self.epsilon**2 * log(8 * K**2 / delta),
        )
        return {"T_C": T_C}

    def _seating_regret(self, N: int) -> float:
        return N**2 * e / self.theta
