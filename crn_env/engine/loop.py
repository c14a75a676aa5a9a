"""The compiled loop: teams choose, the rule decides the slot, and the score is kept."""

from crn_env.compiler import address_of, call_pointer, entry, rare_step, words_at
from crn_env.engine.rewards import count_hops, pay_named, pay_terms
from crn_env.engine.state import Game, game_at, regret_of
from crn_env.game.outcomes import CLEAR, COLLISION, JAMMED
from crn_env.game.slot import (
    apply_quality,
    reveal_hidden_collisions,
    settle_unprovoked,
    su_total,
    transmit,
)
from crn_env.occupancy.base import Busy
from crn_env.policy.native import Handle, handle_at, run_team
from crn_env.policy.routine import begin_slot, routine_at
from crn_env.support.arrays import FloatArray, IntArray

CURVES = ("successes", "collisions", "jammed", "regret")


@entry
def play(
    games: IntArray,
    busy: Busy,
    measured: FloatArray,
    first: int,
    stop: int,
    teams: IntArray,
    rule: int,
    constants: IntArray,
    checkpoints: IntArray,
    curves: FloatArray,
) -> int:
    """Play rows `first` to `stop` of each episode's occupancy. Radios of no team stay as set.

    `measured` holds the levels of the same slots, if any game `is_measured`.
    Returns -1, or the index of a team that has a fault.
    """
    for episode in range(len(games)):
        address = address_of(games[episode])
        game = game_at(address)
        for slot in range(first, stop):
            for index in range(len(teams)):
                team = handle_at(address_of(teams[index]))
                actions = words_at(address_of(game.actions) + 8 * team.first, team.radios)
                outcomes = words_at(address_of(game.outcomes) + 8 * team.first, team.radios)
                row = episode if team.ordinary else _prepare(address, team, episode)
                if row >= 0 and not run_team(teams[index], row, game.slot, actions, outcomes):
                    return index
            transmit(game, busy[episode, slot])
            call_pointer(rule, address, address_of(constants), 0, 0, 0)
            if game.detailed:
                _finish(game, measured, episode, slot)
            game.slot += 1
            reached = game.checkpoints_reached
            if reached < checkpoints.size and game.slot == checkpoints[reached]:
                point = curves[episode, reached]
                point[0], point[1] = su_total(game, CLEAR), su_total(game, COLLISION)
                point[2], point[3] = su_total(game, JAMMED), regret_of(game)
                game.checkpoints_reached += 1
    return -1


@rare_step
def _prepare(address: int, team: Handle, episode: int) -> int:
    """Set up what the team is to see. Returns its row for this episode, or -1 if it sits out."""
    game, row = game_at(address), episode
    if team.rows:
        row = words_at(team.rows, team.episodes)[episode] if episode < team.episodes else -1
    if row >= 0 and team.routine:
        actions = words_at(address_of(game.actions) + 8 * team.first, team.radios)
        outcomes = words_at(address_of(game.outcomes) + 8 * team.first, team.radios)
        if not begin_slot(routine_at(team.routine), game.slot, actions, outcomes):
            return -1
    if row >= 0 and team.inputs:
        readers, width = words_at(team.readers, 2 * team.inputs), team.input_width
        for index in range(team.inputs):
            out = team.input_words + 8 * (row * team.receivers * width + readers[2 * index + 1])
            call_pointer(readers[2 * index], address, team.first, team.receivers, out, width)
    return row


@rare_step
def _finish(game: Game, measured: FloatArray, episode: int, slot: int) -> None:
    """The parts of a slot that the paper's model does without."""
    for channel in range(game.K if game.is_measured else 0):
        game.measured[channel] = measured[episode, slot, channel]
    if game.watched:
        settle_unprovoked(game)
    if len(game.quality):
        apply_quality(game)
    if game.full_feedback:
        reveal_hidden_collisions(game)
    if game.finds_harm:
        for jammer in range(game.N, game.channels.size):
            game.harm_done[jammer] += game.harm[jammer]
    if game.counts_hops:
        count_hops(game)
    if game.pays_terms:
        pay_terms(game)
    if game.pays_named:
        pay_named(game)


@entry
def read_in_all(games: IntArray, reader: int, first: int, out: IntArray) -> None:
    """Fill `out`, which is (episodes, radios, size), with one input, from radio `first` on."""
    _, radios, size = out.shape
    for episode in range(len(games)):
        game, words = address_of(games[episode]), address_of(out[episode])
        call_pointer(reader, game, first, radios, words, size)
