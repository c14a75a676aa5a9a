"""The paper's uncoordinated jammers: J radios that know nothing of each other."""

import dataclasses

from crn_env.compiler import below, step, unsigned
from crn_env.game.yardsticks import attack_width
from policies.jamming import Attacker, InformedJammer, LearningJammer
from policies.phases import short_T_C
from policies.steps import all_radios, collision_rate, still_ranking


@step
def jam_alone(me: Attacker, outcome: int) -> int:
    if still_ranking(me, outcome):
        return below(me, me.K)
    if me.t == me.T_C:
        others = all_radios(collision_rate(me), me.K) - 1
        me.width = attack_width(me.K, others, 1, False)
    return int(me.ranking[unsigned(below(me, me.width))])


@dataclasses.dataclass(frozen=True, kw_only=True)
class Uncoordinated(LearningJammer):
    """Each learns the channels and N + J, then jams one of the best N + J - 1 at random.

    From the section on CUJ in Sawant, Kumar, Hanawal and Darak.

    Args:
        T_C: slots of learning. The default is that of the SUs that it faces, or else CUJ's.
    """

    state = Attacker
    kernel = jam_alone
    coordinated = False

    def _default_T_C(self, K: int) -> int:
        return short_T_C(K)


@dataclasses.dataclass(frozen=True, kw_only=True)
class InformedUncoordinated(InformedJammer):
    """Each jams one of the best N + J - 1 channels at random, from the first slot."""

    state = Attacker
    kernel = jam_alone
    coordinated = False
