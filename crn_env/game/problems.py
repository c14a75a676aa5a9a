"""The field's standard problems, each with its model, its known answer and its usual players."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from crn_env.game import answers, solutions
from crn_env.game.inputs import of_the_band
from crn_env.game.modes import Mode
from crn_env.game.reaction import Reaction
from crn_env.game.rewards import Reward
from crn_env.game.rules.mobility import GaussMarkov
from crn_env.game.rules.sinr import SINR
from crn_env.game.solutions import Solution
from crn_env.occupancy.base import Rates
from crn_env.occupancy.switching import Switching
from crn_env.occupancy.synthetic import Markov
from crn_env.support import checks

if TYPE_CHECKING:
    from crn_env.game.scenario import Scenario

Arguments = dict[str, Any]

_SHORTER_TRAINING = 500_000  # PPO's SUs stop improving within half of this


class Problem:
    """A set of defaults for the scenario's arguments, and what is known of the game they make.

    Attributes:
        sizes: the usual K, N and J.
        baselines: the SU policies that play when none is named, the strongest first.
        opponent: the jammer that they meet. With None, each meets its usual one.
        sparring_su: the SU policy that jammers learn against, if it is not the first baseline.
        ppo_steps: how long PPO trains its SUs, if the usual time is needlessly long.
        covers: the departures from the paper's model that `answer` allows for, and "jammers".
    """

    summary: ClassVar[str]
    source: ClassVar[str]
    sizes: ClassVar[tuple[int, int, int]]
    baselines: ClassVar[tuple[str, ...]]
    opponent: ClassVar[str | None] = None
    sparring_su: ClassVar[str | None] = None
    ppo_steps: ClassVar[int | None] = None
    covers: ClassVar[tuple[str, ...]] = ()

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        """The other arguments, for the sizes that are played."""
        return {}

    def answer(self, scenario: "Scenario", p: Rates) -> float | None:
        """The most successes a slot that SUs can make, or None if this problem's theory is silent.

        It is asked of any scenario that departs only as `covers` allows, whatever its name.
        """
        solution = self.solution(scenario, p)
        return solution.successes if solution else None

    def solution(self, scenario: "Scenario", p: Rates) -> Solution | None:
        """If the answer is that of a game against the best jammers, how that is played."""
        return None

    def fitted(self, baseline: str, scenario: "Scenario") -> Arguments:
        """The parameters with which one of the `baselines` is at its best."""
        return {}


class Paper(Problem):
    summary = "SUs that cannot talk to each other share the band with primary users and jammers."
    source = "Sawant, Kumar, Hanawal and Darak"
    sizes = 16, 8, 4
    baselines = "cdj", "cnj", "cuj"
    sparring_su = "oracle"


class _Assignment(Problem):
    """With independent slots and no jammers, each SU had best keep a channel of its own."""

    covers = "quality", "crowding"

    def answer(self, scenario: "Scenario", p: Rates) -> float | None:
        if not _has_independent_slots(scenario):
            return None
        quality = np.ones((scenario.N, 1)) if scenario.quality is None else scenario.quality
        return answers.best_assignment(np.array(quality) * (1 - np.array(p)))


class Bandits(_Assignment):
    summary = "Multi-player bandits: no jammers, and every collision is seen."
    source = "Besson and Kaufmann, 2018"
    sizes = 9, 6, 0
    baselines = "mctopm", "selfish-thompson", "sic-mmab"

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        return {"p": _even_rates(K), "feedback": "full", "reward": "local"}


class Heterogeneous(_Assignment):
    summary = "Each SU has its own success rate on each channel."
    source = "Bistritz and Leshem, 2018"
    sizes = 5, 4, 0
    baselines = "selfish-thompson", "game-of-thrones"

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        quality = np.random.default_rng(0).uniform(0.05, 0.95, (N, K)).round(2)
        return {"p": [0] * K, "quality": quality, "feedback": "full", "reward": "local"}


class GilbertElliott(Problem):
    summary = "One SU senses one of several channels whose states persist from slot to slot."
    source = "Zhao, Krishnamachari and Liu, 2008"
    sizes = 4, 1, 0
    baselines = "belief-myopic", "whittle", "random"
    ppo_steps = _SHORTER_TRAINING

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        return {"p": [0.5] * K, "occupancy": Markov(correlation=0.6), "reward": "local"}

    def answer(self, scenario: "Scenario", p: Rates) -> float | None:
        correlations = scenario.occupancy.correlations(scenario.K) or (0,)
        if not (scenario.N == len(set(p)) == len(set(correlations)) == 1 and correlations[0]):
            return None
        chain, heard = (scenario.K, p[0], correlations[0]), of_the_band(scenario.features)
        if not heard:
            return answers.myopic_throughput(*chain)
        hears_all = heard == ("spectrum",) and not scenario.miss
        return answers.full_view_throughput(*chain) if hears_all else None


class SwitchingSubsets(Problem):
    summary = "One subset of the channels is idle, and it moves on in a fixed order."
    source = "Wang, Liu, Gomes and Krishnamachari, 2018"
    sizes = 16, 1, 0
    baselines = "move-on", "random", "selfish-thompson"

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        return {"occupancy": Switching(), "reward": Reward(failure=-1)}

    def answer(self, scenario: "Scenario", p: Rates) -> float | None:
        turns = scenario.occupancy
        if not isinstance(turns, Switching) or scenario.N > 1:
            return None
        return 1.0 if turns.subset == scenario.K else max(turns.advance, 1 - turns.advance)

    def fitted(self, baseline: str, scenario: "Scenario") -> Arguments:
        """move-on is the best policy only if it steps over a whole subset."""
        if baseline == "move-on" and isinstance(scenario.occupancy, Switching):
            return {"stride": scenario.occupancy.subset}
        return {}


class Aloha(_Assignment):
    summary = "More SUs than channels, who may stay silent and see only acknowledgements."
    source = "Naparstek and Cohen, 2019"
    sizes = 2, 3, 0
    baselines = "selfish-thompson", "aloha"
    ppo_steps = _SHORTER_TRAINING

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        return {"p": [0] * K, "silence": True, "feedback": "ack", "reward": Reward(utility="sum")}


class Waterfall(Problem):
    summary = "One SU sees the whole band's recent past, pays for each hop and dodges a jammer."
    source = "Liu, Xu and others, 2018"
    sizes = 9, 1, 7
    baselines = "selfish-thompson", "exp3", "random"
    opponent = "comb"
    ppo_steps = _SHORTER_TRAINING
    covers = ("jammers",)

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        return {"p": [0] * K, "features": ["spectrum"], "reward": Reward(hop=-0.2)}

    def answer(self, scenario: "Scenario", p: Rates) -> float | None:
        """Only the problem's name says that the jammer is meant to be predictable."""
        one_is_always_free = 0 < scenario.J < scenario.K and not any(p)
        is_meant = scenario.problem == "waterfall" and scenario.N == 1
        return 1.0 if is_meant and one_is_always_free else None


class SpatialReuse(Problem):
    summary = "Links in a square, with path loss and fading. Those far apart can share a channel."
    source = "Chang and others, 2019"
    sizes = 6, 6, 0
    baselines = "selfish-thompson", "random"
    covers = "propagation", "crowding"

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        return {
            "p": _even_rates(K),
            "propagation": SINR.random_links(N, J, fading="rician", threshold_db=0),
            "silence": True,
            "miss": 0.1,
            "reward": Reward(success=0, rate=1, interference=-2),
        }

    def answer(self, scenario: "Scenario", p: Rates) -> float | None:
        rule = scenario.propagation
        if not (isinstance(rule, SINR) and rule.is_plain_apart_from()):
            return None
        if not _has_independent_slots(scenario):
            return None
        return answers.best_reuse(rule, scenario.N, p, scenario.silence)


class PowerControl(Problem):
    summary = "One SU and one jammer each choose a channel and a power, and pay for their energy."
    source = "the power control games of Altman, Avrachenkov and Garnaev, 2007"
    sizes = 4, 1, 1
    baselines = "selfish-thompson+modes", "exp3+modes", "random"
    opponent = "equilibrium"
    ppo_steps = _SHORTER_TRAINING
    covers = "jammers", "propagation", "modes", "jammer_modes"

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        gains, modes = np.ones((N, N + J)), [Mode(1), Mode(0.3), Mode(0.1)]
        return {
            "p": [round(channel / K, 12) for channel in range(K)],
            "propagation": SINR(gains=gains, noise=0.01, threshold_db=0, fading="rayleigh"),
            "modes": modes,
            "jammer_modes": modes,
            "reward": Reward(energy=-0.7, jammer_energy=-0.1),
        }

    def solution(self, scenario: "Scenario", p: Rates) -> Solution | None:
        rule, modes = scenario.propagation, (scenario.modes_of("su"), scenario.modes_of("jammer"))
        terms = scenario.reward if isinstance(scenario.reward, Reward) else Reward()
        is_meant = scenario.problem == "power" or scenario.modes or scenario.jammer_modes
        if not (is_meant and scenario.N == scenario.J == 1 and isinstance(rule, SINR)):
            return None
        is_plain = rule.is_plain_apart_from(*["leakage_db"] * (not scenario.shuffle))
        is_priced = terms.uses_only("success", "failure", "bits", "energy", "jammer_energy")
        if not (is_plain and is_priced and _has_independent_slots(scenario)) or scenario.miss:
            return None
        return solutions.solve_duel(p, rule, modes, scenario.silence, terms)


class Reactive(Problem):
    summary = "Each jammer watches a few channels, and strikes an SU within the slot."
    source = "the reactive jammer of Xu, Trappe, Zhang and Wood, 2005"
    sizes = 8, 3, 2
    baselines = "selfish-thompson", "growing-chairs", "random"
    opponent = "equilibrium"
    covers = "jammers", "reaction"

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        return {"p": _even_rates(K), "reaction": Reaction(min(2, K), 0.9), "reward": "local"}

    def solution(self, scenario: "Scenario", p: Rates) -> Solution | None:
        if not (scenario.reaction and scenario.J and _has_independent_slots(scenario)):
            return None
        # A miss can waste a strike, and shuffling changes which channels are watched together.
        width = scenario.reaction.width
        if width > 1 and (scenario.miss or (scenario.shuffle and width < scenario.K)):
            return None
        return solutions.solve_reactive(p, scenario.N, scenario.J, scenario.reaction)


class Drones(Problem):
    summary = "Flying links choose a channel and a power from a waterfall in decibels."
    source = "the UAV anti-jamming literature, whose usual values it takes"
    sizes = 8, 4, 2
    baselines = "quietest+modes", "selfish-thompson+modes", "random+modes"
    opponent = "markov"

    def defaults(self, K: int, N: int, J: int) -> Arguments:
        modes = [Mode(power) for power in (1, 0.5, 0.25, 0.125)]
        links = SINR.random_links(
            N,
            J,
            side=GaussMarkov.area,
            lengths=(40, 80),
            power=10**3.6,  # 36 dBm
            noise=10**-11.4,
            path_loss_db=(41.1, 20.9),
            threshold_db=5,
            fading="rayleigh",
            fading_correlation=0.95,
            leakage_db=[-17],
            mobility=GaussMarkov(),
        )
        return {
            "p": [0] * K,
            "propagation": links,
            "modes": modes,
            "jammer_modes": modes,
            "features": ["levels", "sinr"],
            "reward": Reward(energy=-0.5, hop=-0.1),
        }


PROBLEMS: dict[str, Problem] = {
    "paper": Paper(),
    "bandits": Bandits(),
    "heterogeneous": Heterogeneous(),
    "gilbert-elliott": GilbertElliott(),
    "switching": SwitchingSubsets(),
    "aloha": Aloha(),
    "waterfall": Waterfall(),
    "sinr": SpatialReuse(),
    "power": PowerControl(),
    "reactive": Reactive(),
    "uav": Drones(),
}


def _even_rates(K: int) -> list[float]:
    return [round((channel + 1) / (K + 1), 12) for channel in range(K)]


def _has_independent_slots(scenario: "Scenario") -> bool:
    correlations = scenario.occupancy.correlations(scenario.K)
    return correlations is not None and not any(correlations)


def problem_named(name: object) -> Problem:
    """The problem, where None is the paper's."""
    return PROBLEMS[checked_problem(name) or "paper"]


def is_standard_problem(name: object) -> bool:
    """Whether a problem other than the paper's is named, whose defaults then come first."""
    return problem_named(name) is not PROBLEMS["paper"]


def usual_su(problem: object) -> str:
    """The SU policy that plays where only one is wanted and none is named."""
    return problem_named(problem).baselines[0]


def checked_problem(name: object) -> str | None:
    if name is None:
        return None
    spelt = name.lower().replace("_", "-") if isinstance(name, str) else name
    return checks.one_of("problem", spelt, PROBLEMS)
