"""The floor that any algorithm should beat."""

import dataclasses
from typing import Any

from crn_env.compiler import below, step
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy, Radio


@step
def hop_at_random(me: Radio, outcome: int) -> int:
    return below(me, me.K)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Random(KernelPolicy):
    """Picks any channel at random in every slot. It can also play as uncoordinated jammers."""

    state = Radio
    kernel = hop_at_random
    coordinated = False
    feedback = None
    allows_crowding = True

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {}
