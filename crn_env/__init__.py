"""Spectrum access under jamming: a PettingZoo environment, and the tools to evaluate policies."""

from crn_env.agents.observation_policy import ObservationPolicy
from crn_env.envs import registration as _registration
from crn_env.envs.aec import env, raw_env
from crn_env.envs.parallel import parallel_env
from crn_env.envs.players import Players
from crn_env.evaluation.checking import check_policy
from crn_env.evaluation.evaluate import evaluate
from crn_env.evaluation.result import Result
from crn_env.game.modes import Mode
from crn_env.game.outcomes import Outcome
from crn_env.game.reaction import Reaction
from crn_env.game.rewards import Reward, Slot
from crn_env.game.rules.mobility import GaussMarkov, Waypoints
from crn_env.game.rules.sinr import SINR
from crn_env.game.yardsticks import best_response, game_value, known_answer, paper_optimum
from crn_env.occupancy.base import Occupancy, OccupancyStream
from crn_env.occupancy.switching import Switching
from crn_env.occupancy.synthetic import Bernoulli, Markov
from crn_env.occupancy.trace import Trace
from crn_env.policy.combinations import Alternating, MixedTeam, Pool
from crn_env.policy.compiling import compiled
from crn_env.policy.making import make_policy
from crn_env.policy.with_modes import WithModes
from crn_env.support import moved as _moved
from crn_env.support.errors import CrnError, SensingError, ShortHorizonWarning
from crn_env.support.version import __version__

__all__ = [
    "SINR",
    "Alternating",
    "Bernoulli",
    "CrnError",
    "GaussMarkov",
    "Markov",
    "MixedTeam",
    "Mode",
    "ObservationPolicy",
    "Occupancy",
    "OccupancyStream",
    "Outcome",
    "Players",
    "Pool",
    "Reaction",
    "Result",
    "Reward",
    "SensingError",
    "ShortHorizonWarning",
    "Slot",
    "Switching",
    "Trace",
    "Waypoints",
    "WithModes",
    "__version__",
    "best_response",
    "check_policy",
    "compiled",
    "env",
    "evaluate",
    "game_value",
    "known_answer",
    "make_policy",
    "paper_optimum",
    "parallel_env",
    "raw_env",
]

_registration.register()
_moved.register()
