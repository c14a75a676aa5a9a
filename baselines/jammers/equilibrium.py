"""The jammer that plays its side of the game's solution."""

import dataclasses
import functools
from typing import Annotated, Any

import numpy as np

import crn_env
from baselines.jammers.base import TeamJammer
from crn_env.compiler import step, uniform
from crn_env.game.actions import ActionSpace
from crn_env.game.scenario import Scenario
from crn_env.game.solutions import Solution
from crn_env.game.yardsticks import solution_to
from crn_env.policy.base import Policy
from crn_env.policy.briefing import Briefing
from crn_env.policy.kernels import Radio
from crn_env.support.arrays import FloatArray, IntArray


@crn_env.compiled
class Equilibrium:
    """Jams each channel as often as the game's solution says, drawing afresh in every slot.

    No SUs can expect more than the game value against it, if occupancy is independent from slot to
    slot. It never adapts, so what they fall short by is the cost of their own learning.

    Where a game with modes or a reaction is solved, it plays that solution. In any other game it
    plays the paper's, which need not be an equilibrium there.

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

    @staticmethod
    def _replacement(policy: Policy, scenario: Scenario) -> Policy | None:
        solution = solution_to(scenario)
        if solution is None:
            return None
        return _Solved(solution=solution, p=scenario.known_p(policy.name), epoch=policy.epoch)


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


class Mixer(Radio):
    plays: Annotated[IntArray, "plays", "radios"]
    chances: Annotated[FloatArray, "plays"]


@step
def draw_a_play(team: Mixer, outcomes: IntArray, actions: IntArray) -> None:
    left, play = uniform(team), 0
    while play < team.chances.size - 1 and left >= team.chances[play]:
        left, play = left - team.chances[play], play + 1
    for radio in range(actions.size):
        actions[radio] = team.plays[play, radio]


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Solved(TeamJammer):
    """`Equilibrium`, where the game is not the paper's."""

    solution: Solution
    p: tuple[float, ...]  # in the order of the solution's channels

    state = Mixer
    kernel = draw_a_play
    has_modes = True
    told = ("N", "p", "the game's solution")

    @property
    def name(self) -> str:
        return "equilibrium"

    def parameters(self) -> dict[str, Any]:
        return {"epoch": self.epoch}

    def fitted_to(self, scenario: Scenario) -> Policy:
        return crn_env.make_policy(Equilibrium, epoch=self.epoch).fitted_to(scenario)

    def sizes(self, K: int) -> dict[str, int]:
        return {"plays": len(self.solution.plays)}

    def initial(self, briefing: Briefing) -> dict[str, Any]:
        """A game is solved under a shuffle only if channels differ in nothing but `p`."""
        space = ActionSpace(briefing.K, briefing.silence, len(briefing.modes))
        places, actions = np.empty(briefing.K, np.int64), np.arange(space.size)
        places[np.argsort(self.p, kind="stable")] = np.argsort(briefing.facts["p"], kind="stable")
        actions += (np.append(places, space.off_air) - np.arange(briefing.K + 1))[space.channels]
        plays = actions[np.array(self.solution.plays)[:, : briefing.radios]]
        return {"plays": plays, "chances": self.solution.chances}
