"""The paper's SU algorithms and jammers, and our own three algorithms.

The paper is S. Sawant, R. Kumar, M. K. Hanawal and S. J. Darak, "Learning to Coordinate in a
Decentralized Cognitive Radio Network in Presence of Jammers".
"""

from policies.cdj import CDJ
from policies.cnj import CNJ, CNJStar
from policies.coordinated import Coordinated, Informed
from policies.cuj import CUJ
from policies.growing_chairs import GrowingChairs
from policies.keyed_chairs import KeyedChairs
from policies.minimax import Minimax
from policies.uncoordinated import InformedUncoordinated, Uncoordinated

__all__ = [
    "CDJ",
    "CNJ",
    "CUJ",
    "CNJStar",
    "Coordinated",
    "GrowingChairs",
    "Informed",
    "InformedUncoordinated",
    "KeyedChairs",
    "Minimax",
    "Uncoordinated",
]
