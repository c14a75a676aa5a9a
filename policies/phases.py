"""What the paper's SU algorithms share: phase lengths, regret bounds and diagnostics."""

import abc
import dataclasses
from math import e, log
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from crn_env.compiler import Records
from crn_env.policy.base import Diagnostics
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import KernelPolicy
from crn_env.support import checks


def paper_T_C(K: int) -> int:
    """CDJ's learning time in the paper's experiments, with a floor for K below 4."""
    return 1000 * max(K - 3, 1)


def short_T_C(K: int) -> int:
    """The same for CNJ and CUJ."""
    return round(paper_T_C(K) * 10 / 13)


def checked_length(name: str, slots: int | None) -> int | None:
    """A phase length, or None for the default."""
    return None if slots is None else checks.whole(name, slots, 1, checks.MAX_SLOTS)


def on_the_air(radios: Records) -> NDArray[np.bool_]:
    """Which SUs are present. One that is away restarts in every slot, so its `t` stays at 1."""
    older = radios["t"] > 1
    present: NDArray[np.bool_] = older | ~older.any(axis=1, keepdims=True)
    return present


def all_alike(values: NDArray[Any], present: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each episode, whether the SUs present hold the same (episodes, radios, ...) values."""
    values = values.reshape(*present.shape, -1)
    first = np.take_along_axis(values, present.argmax(axis=1)[:, None, None], axis=1)
    return np.asarray(((values == first).all(axis=2) | ~present).all(axis=1))


def hopping_diagnostics(radios: Records) -> Diagnostics:
    """Each SU's width and seat, and whether those present hop over one cycle of channels."""
    width, ranking, present = radios["width"], radios["ranking"], on_the_air(radios)
    cycles = np.where(np.arange(ranking.shape[-1]) < width[..., None], ranking, -1)
    agreed = all_alike(cycles, present) & ((width > 0) | ~present).all(axis=1)
    return {"width": width, "seated": radios["seated"] != 0, "agreed": agreed}


@dataclasses.dataclass(frozen=True, kw_only=True)
class PaperSU(KernelPolicy):
    """An algorithm that learns in phases of set lengths, and then hops for ever."""

    T_C: int | None = None
    phases: str = "paper"
    delta: float = 0.1
    gamma: float = 0.4
    epsilon: float = 0.05
    theta: float = 0.45

    side = "su"
    phase_names: ClassVar[dict[str, str]] = {"T_C": "CR"}

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("phases", self.phases, ("paper", "theorem"))
        self._set(**{name: checked_length(name, getattr(self, name)) for name in self.phase_names})
        checks.number("gamma", self.gamma, 0, 0.5, strict=True)
        for name in ("delta", "gamma", "epsilon", "theta"):
            checks.number(name, getattr(self, name), 1e-9, 1)

    def phase_lengths(self, K: int) -> dict[str, int]:
        """The slots in each learning phase, by name: `T_C`, and `T_O` and `T_J` if it has them.

        Args:
            K: the number of channels.
        """
        default = self._theorem_lengths(K) if self.phases == "theorem" else self._paper_lengths(K)
        return {
            name: getattr(self, name) or min(max(round(default[name]), 1), checks.MAX_SLOTS)
            for name in self.phase_names
        }

    def regret_bound(self, K: int, N: int) -> float:
        """The theorem's bound on the regret of a run of any length.

        With `phases="theorem"`, the paper claims that it holds with probability 1 - `delta`.

        Args:
            K: the number of channels.
            N: the number of SUs.
        """
        return N * sum(self.phase_lengths(K).values()) + self._seating_regret(N)

    def phase_ends(self, K: int) -> dict[str, int]:
        ends = np.cumsum(list(self.phase_lengths(K).values())).tolist()
        return dict(zip(self.phase_names.values(), ends, strict=True))

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        return self.phase_lengths(briefing.K)

    def diagnose(self, radios: Records) -> Diagnostics:
        """`phase` counts the learning phases finished. The estimates are 0 until then."""
        ends = list(self.phase_ends(int(radios["K"].flat[0])).values())
        report = hopping_diagnostics(radios)
        phase = np.searchsorted(ends, radios["t"])
        report["agreed"] &= ((phase == len(ends)) | ~on_the_air(radios)).all(axis=1)
        return {"N_hat": radios["N_hat"], "J_hat": radios["J_hat"], "phase": phase, **report}

    @abc.abstractmethod
    def _paper_lengths(self, K: int) -> dict[str, float]: ...

    @abc.abstractmethod
    def _theorem_lengths(self, K: int) -> dict[str, float]: ...

    @abc.abstractmethod
    def _seating_regret(self, N: int) -> float: ...


@dataclasses.dataclass(frozen=True, kw_only=True)
class ThreePhaseSU(PaperSU):
    """Ranks the channels, finds a seat, and counts the jammers.

    Theorems 2 and 3 differ only in the accuracy that they ask of the rates.
    """

    T_O: int | None = None
    T_J: int | None = None

    phase_names: ClassVar[dict[str, str]] = {"T_C": "CR", "T_O": "OR", "T_J": "JE"}

    @abc.abstractmethod
    def _accuracies(self, K: int) -> tuple[float, float]:
        """The theorem's epsilon_1 and epsilon_2."""

    def _paper_lengths(self, K: int) -> dict[str, float]:
        return {"T_C": short_T_C(K), "T_O": 50, "T_J": 1000}

    def _theorem_lengths(self, K: int) -> dict[str, float]:
        delta, theta = self.delta, self.theta
        epsilon_1, epsilon_2 = self._accuracies(K)
        seat_chance = theta / K * (1 - 1 / K) ** (K - 1)
        return {
            "T_C": max(
                8 / theta * log(12 * K / delta),
                log(24 * K / delta) / (epsilon_1**2 * theta),
                8 * K * log(12 * K**2 / delta),
                4 * K / self.epsilon**2 * log(24 * K**2 / delta),
            ),
            "T_O": log(delta / (3 * K)) / log(1 - seat_chance) if seat_chance < 1 else 1,
            "T_J": max(
                8 / theta * log(6 * K / delta), log(12 * K / delta) / (epsilon_2**2 * theta)
            ),
        }

    def _seating_regret(self, N: int) -> float:
        return N**2 * e
