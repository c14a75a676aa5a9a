"""Regret: the optimum summed over the slots played, less the SUs' successes.

The optimum is the problem's known answer, or else the paper's. It changes in the middle of a run
when SUs join or leave, or when the busy rates do.
"""

import numpy as np

from crn_env.compiler import FloatArray, IntArray, Records, address_of, entry, step
from crn_env.engine.state import Game, game_at
from crn_env.game.outcomes import CLEAR
from crn_env.game.slot import su_total


@step
def _optimum_so_far(game: Game) -> float:
    return game.optimum_before + game.optimum * (game.slot - game.optimum_since)


@step
def regret_of(game: Game) -> float:
    return _optimum_so_far(game) - su_total(game, CLEAR)


def set_optimum(games: Records, optimum: list[float]) -> None:
    """Measure from these successes a slot from now on: one value, or one for each game."""
    _set_optimum(games.words, np.broadcast_to(optimum, len(games.words)).astype(np.float64))


@entry
def _set_optimum(games: IntArray, optimum: FloatArray) -> None:
    for episode in range(len(games)):
        game = game_at(address_of(games[episode]))
        game.optimum_before = _optimum_so_far(game)
        game.optimum, game.optimum_since = optimum[episode], game.slot
