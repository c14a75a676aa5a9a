"""What these jammers have in common."""

import dataclasses
from typing import Any

import numpy as np

from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy


@dataclasses.dataclass(frozen=True, kw_only=True)
class TeamJammer(KernelPolicy):
    """One attacker with J radios. Its state is `Ranked`, and starts in channel order."""

    side = "jammer"
    shared_state = True
    coordinated = True

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {"ranking": np.arange(briefing.K)}
