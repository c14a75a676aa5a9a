"""An episode's state in compiled code: its channels, and the score and regret so far.

The optimum that regret is measured from is the problem's known answer, or else the paper's. It
changes in the middle of a run when SUs join or leave, or when the busy rates do.
"""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from crn_env.compiler import Records, accessor, address_of, entry, step
from crn_env.game.outcomes import CLEAR, outcomes_of_events
from crn_env.game.premises import changed_arguments
from crn_env.game.rewards import TERMS
from crn_env.game.scenario import ARGUMENTS, SIDES, Scenario
from crn_env.game.seeds import Purpose, Run
from crn_env.game.slot import FloatPerRadio, Medium, PerRadio, su_total
from crn_env.support.arrays import FloatArray, IntArray


class Game(Medium):
    """`rewards.py` keeps the fields from `pays_terms` on."""

    optimum: float  # in successes a slot, now
    optimum_since: int
    optimum_before: float  # summed over the slots before `optimum_since`
    checkpoints_reached: int

    detailed: bool  # there is anything for the loop's `_finish` to do
    full_feedback: bool
    counts_hops: bool
    pays_terms: bool
    pays_named: bool  # the named rewards too are paid in every slot, since a policy asks for them
    kind: int
    terms: Annotated[FloatArray, len(TERMS)]
    utility: int
    last_channel: PerRadio  # -1 until an SU has chosen one
    hopped: PerRadio
    earned: FloatPerRadio  # an SU's own terms so far
    returns: FloatPerRadio
    harm_done: PerRadio


game_at = accessor(Game)

# A number in `Medium` that has the name of a scenario argument holds that argument.
_COPIED = [name for name in ARGUMENTS if Medium.__annotations__.get(name) in (int, float, bool)]
_KEYS = [name for name in Medium.__annotations__ if name.endswith("_key")]
# With any other argument changed, a slot takes the slower path that asks `_sense` of each radio.
_BEYOND_SENSING = (
    *("K", "N", "J", "p", "occupancy", "shuffle", "presence", "quality", "propagation"),
    *("max_cycles", "distinguishable", "feedback", "coordinated", "reward", "features"),
    *("render_mode", "problem", "level_db", "detector_samples"),
)


def has_plain_sensing(scenario: Scenario) -> bool:
    """Whether every radio that is present is known to transmit exactly when its channel is idle."""
    return not changed_arguments(scenario.arguments(), _BEYOND_SENSING)


def new_games(
    scenario: Scenario, runs: Sequence[Run], orders: Sequence[IntArray], finds_harm: bool
) -> Records:
    """A `Game` for each run, before its first slot."""
    K, N, has_quality = scenario.K, scenario.N, scenario.quality is not None
    off_air, full = scenario.space_of("su").off_air, scenario.feedback == "full"
    modes, reaction = [m for side in SIDES for m in scenario.modes_of(side)], scenario.reaction
    has_terms = not isinstance(scenario.reward, str)
    state = scenario.propagation.fresh_state().words
    sizes = {"places": off_air + 1, "links": N * has_quality, "rule_words": state.size}
    games = Records(Game, (len(runs),), K=K, radios=N + scenario.J, modes=len(modes), **sizes)
    games.update(**{name: getattr(scenario, name) for name in _COPIED})
    games.update(
        off_air=off_air,
        outcome_of=outcomes_of_events(scenario.feedback, scenario.distinguishable),
        present=True,
        finds_harm=finds_harm,
        full_feedback=full,
        detailed=any([finds_harm, full, has_quality, reaction, has_terms]),
        su_modes=len(scenario.modes_of("su")),
        powers=[mode.power for mode in modes],
        thresholds=[0 if m.threshold_db is None else 10 ** (m.threshold_db / 10) for m in modes],
        rates=[mode.rate for mode in modes],
        power=1,
        set_level=10 ** (scenario.level_db / 10),
        rule_state=state,
    )
    if reaction:
        games.update(watched=reaction.width, detect=reaction.detect)
    if has_quality:
        games["quality"] = np.array(scenario.quality)[:, np.array(orders)].swapaxes(0, 1)
    errs = bool(scenario.false_alarm or scenario.miss)
    # These keys cost as much as a hundred slots, so they are made only where results rest on them.
    purposes: dict[str, Purpose | Literal[False]] = {
        "sensing_key": errs and Purpose.SENSING,
        "band_key": errs and Purpose.BAND,
        "quality_key": has_quality and Purpose.QUALITY,
        "fading_key": scenario.propagation.is_random and Purpose.FADING,
    }
    for name in _KEYS:
        purpose = purposes.get(name)
        games[name] = [run.words(purpose)[0] if purpose else run.named_key(name) for run in runs]
    return games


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
