"""What the paper's algorithms would do if they learnt the truth at once."""

import dataclasses
from typing import Any

from crn_env.compiler import Records
from crn_env.game.yardsticks import best_width
from crn_env.policy.base import Diagnostics
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy
from policies.phases import hopping_diagnostics
from policies.steps import Hopping, hop, true_ranking


@dataclasses.dataclass(frozen=True, kw_only=True)
class Oracle(KernelPolicy):
    """Knows the first p only, and hops over its best N* channels, as the paper's SUs aim to.

    While `p` stays as it began, it makes the optimum of Sawant, Kumar, Hanawal and Darak, from
    which regret is measured. It never learns of a change. Other policies can beat it.
    """

    state = Hopping
    kernel = hop
    side = "su"
    opponent = "informed"
    told = ("p", "N", "J", "coordinated")

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        p, N, J, coordinated = (briefing.facts[name] for name in self.told)
        ranking = true_ranking(p)
        return {"ranking": ranking, "width": best_width(1 - p[ranking], N, J, coordinated)[0]}

    def diagnose(self, radios: Records) -> Diagnostics:
        return hopping_diagnostics(radios)
