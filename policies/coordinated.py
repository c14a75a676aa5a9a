"""The paper's coordinated jammers: one attacker with J radios, never two on a channel."""

import dataclasses

from crn_env.compiler import below, step, unsigned
from crn_env.game.yardsticks import attack_width
from crn_env.support.arrays import IntArray
from policies.jamming import Attacker, InformedJammer, LearningJammer
from policies.phases import paper_T_C
from policies.steps import Ranked, collision_rate, count_slot, hoppers, rank_channels, rounded


@step
def spread_over_best(team: Ranked, width: int, channels: IntArray) -> None:
    """Give each radio a different one of the best `width` channels, at random.

    This is a partial shuffle in place, so it keeps which channels are the best, not their order.
    """
    best = team.ranking
    for radio in range(channels.size):
        pick = unsigned(radio + below(team, width - radio))
        channel = best[pick]
        best[pick] = best[radio]
        channels[radio] = best[radio] = channel


@step
def jam_together(team: Attacker, outcomes: IntArray, channels: IntArray) -> None:
    if team.t <= team.T_C:
        if team.t == 0:
            rank_channels(team)
            team.width = team.K
        else:
            for radio in range(channels.size):
                count_slot(team, channels[radio], outcomes[radio])
    if team.t == team.T_C:
        rank_channels(team)
        N_hat = rounded(hoppers(1 - collision_rate(team), team.K), 1, team.K)
        team.width = attack_width(team.K, N_hat, channels.size, True)
    spread_over_best(team, team.width, channels)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Coordinated(LearningJammer):
    """Learns the channels and N, then jams J different ones of the best N at random.

    Algorithm 2 of Sawant, Kumar, Hanawal and Darak.

    Args:
        T_C: slots of learning. The default is that of the SUs that it faces, or else CDJ's.
    """

    state = Attacker
    kernel = jam_together
    shared_state = True
    coordinated = True

    def _default_T_C(self, K: int) -> int:
        return paper_T_C(K)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Informed(InformedJammer):
    """Jams J different ones of the best N channels at random, from the first slot."""

    state = Attacker
    kernel = jam_together
    shared_state = True
    coordinated = True
