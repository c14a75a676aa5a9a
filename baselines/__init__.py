"""Competing SU algorithms, and jammers beyond the paper's."""

from baselines.aloha import Aloha
from baselines.belief_myopic import BeliefMyopic
from baselines.exp3 import EXP3
from baselines.game_of_thrones import GameOfThrones
from baselines.jammers.bandit import Bandit
from baselines.jammers.comb import Comb
from baselines.jammers.equilibrium import Equilibrium
from baselines.jammers.fence import Fence
from baselines.jammers.follower import Follower
from baselines.jammers.forecaster import Forecaster
from baselines.jammers.listener import Listener
from baselines.jammers.markov import MarkovJammer
from baselines.jammers.predictor import Predictor
from baselines.jammers.static import Static
from baselines.jammers.sweep import Sweep
from baselines.jammers.tunable import Tunable
from baselines.jammers.uniform import Uniform
from baselines.keyed_uniform import KeyedUniform
from baselines.mctopm import MCTopM
from baselines.mega import MEGA
from baselines.move_on import MoveOn
from baselines.musical_chairs import MusicalChairs
from baselines.myopic import Myopic
from baselines.oracle import Oracle
from baselines.quietest import Quietest
from baselines.random_hopping import Random
from baselines.rho_rand import RhoRand
from baselines.selfish import SelfishKLUCB, SelfishThompson
from baselines.sic_mmab import SICMMAB
from baselines.whittle import Whittle

__all__ = [
    "EXP3",
    "MEGA",
    "SICMMAB",
    "Aloha",
    "Bandit",
    "BeliefMyopic",
    "Comb",
    "Equilibrium",
    "Fence",
    "Follower",
    "Forecaster",
    "GameOfThrones",
    "KeyedUniform",
    "Listener",
    "MCTopM",
    "MarkovJammer",
    "MoveOn",
    "MusicalChairs",
    "Myopic",
    "Oracle",
    "Predictor",
    "Quietest",
    "Random",
    "RhoRand",
    "SelfishKLUCB",
    "SelfishThompson",
    "Static",
    "Sweep",
    "Tunable",
    "Uniform",
    "Whittle",
]
