"""What the paper's jammers share: how long they learn, or what they are told instead."""

import abc
import dataclasses
from typing import Any, ClassVar, Self

from crn_env.compiler import Records
from crn_env.game.yardsticks import attack_width
from crn_env.policy.base import Diagnostics, Policy
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy
from policies.phases import checked_length
from policies.steps import Ranking, true_ranking


class Attacker(Ranking):
    width: int  # it attacks this many of the best channels


@dataclasses.dataclass(frozen=True, kw_only=True)
class LearningJammer(KernelPolicy):
    """Hops at random for `T_C` slots, then attacks the channels that it found best."""

    T_C: int | None = None

    side = "jammer"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(T_C=checked_length("T_C", self.T_C))

    def facing(self, su: Policy, K: int) -> Self:
        return dataclasses.replace(self, T_C=self.T_C or su.phase_ends(K).get("CR"))

    def phase_ends(self, K: int) -> dict[str, int]:
        return {"CR": self.T_C or self._default_T_C(K)}

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return {"T_C": self.phase_ends(briefing.K)["CR"]}

    def diagnose(self, radios: Records) -> Diagnostics:
        return {"width": radios["width"]}

    @abc.abstractmethod
    def _default_T_C(self, K: int) -> int: ...


@dataclasses.dataclass(frozen=True, kw_only=True)
class InformedJammer(KernelPolicy):
    """A learning jammer whose learning ended, with the truth, before the first slot."""

    side = "jammer"
    told = ("p", "N", "J")
    coordinated: ClassVar[bool | None]

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        facts = briefing.facts
        width = attack_width(briefing.K, facts["N"], facts["J"], bool(self.coordinated))
        return {"T_C": -1, "ranking": true_ranking(facts["p"]), "width": width}
