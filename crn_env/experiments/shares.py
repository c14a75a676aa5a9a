"""Throughput as a share of the game value, which differs by run where `p` is drawn afresh."""

import numpy as np

from crn_env.compiler import FloatArray
from crn_env.evaluation.result import Result
from crn_env.evaluation.summary import Interval, caveat_of, interval
from crn_env.game.premises import IF_AS_THE_PAPER
from crn_env.game.yardsticks import game_value


def game_values(result: Result) -> FloatArray:
    """One value or, if each run drew its own busy probabilities, one for each run."""
    p, N, J = (result.scenario[name] for name in "pNJ")
    rates = [p] if result.drawn_p is None else result.drawn_p.tolist()
    return np.array([game_value(p=each, N=min(N, len(p)), J=J) for each in rates])


def caveat_of_shares(result: Result) -> str:
    """What `game_values` assumes that is not known of this result, or "" if it holds."""
    return caveat_of(result) if result.known_answer is None else IF_AS_THE_PAPER


def game_value_words(caveat: str) -> str:
    return f"the game value {caveat}".strip()


def share_of(throughput: FloatArray, values: FloatArray) -> Interval:
    """The mean throughput over the mean of the `game_values`, with the interval of that ratio.

    A run that drew good channels raises both, so its luck is taken out of the interval.
    """
    luck = throughput.mean() * (values / values.mean() - 1)
    return interval((throughput - luck) / values.mean())
