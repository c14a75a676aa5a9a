"""What happens before a team chooses: it may sit the slot out, restart, or be told less."""

from crn_env.compiler import Record, Records, accessor, address_of, entry, step
from crn_env.game.actions import channel_and_mode
from crn_env.game.outcomes import FEEDBACKS, START, narrowed
from crn_env.policy.briefing import Role, Turn
from crn_env.support.arrays import IntArray


class Routine(Record):
    epoch: int
    turn_start: int
    turn_stop: int
    turn_period: int
    narrows: bool
    feedback_given: int
    feedback_wanted: int
    silent_action: int
    amends: bool
    drops_modes: bool
    K: int
    modes: int


routine_at = accessor(Routine)


def routine_for(
    role: Role, epoch: int, feedback: str | None, observes: bool, drops_modes: bool, amends: bool
) -> Records | None:
    """None if there is nothing to do."""
    given, wanted = role.feedback, feedback or role.feedback
    narrows = wanted != given or (given == "full" and not observes)
    if not (epoch or narrows or drops_modes or role.turn != Turn()):
        return None
    routine = Records(Routine, ())
    routine.update(
        epoch=epoch,
        turn_start=role.turn.start,
        turn_stop=role.turn.stop,
        turn_period=role.turn.period,
        narrows=narrows,
        feedback_given=FEEDBACKS.index(given),
        feedback_wanted=FEEDBACKS.index(wanted),
        silent_action=role.space.silent_action,
        amends=amends,
        drops_modes=drops_modes,
        K=role.space.K,
        modes=role.space.modes,
    )
    return routine


@step
def begin_slot(routine: Routine, clock: int, actions: IntArray, outcomes: IntArray) -> bool:
    """Make the last slot's actions and outcomes what the team is to see. False if it sits out."""
    place = clock if clock < routine.turn_period else clock % routine.turn_period
    if not routine.turn_start <= place < routine.turn_stop:
        return False
    if place == routine.turn_start or (routine.epoch > 0 and clock % routine.epoch == 0):
        for radio in range(outcomes.size):
            actions[radio], outcomes[radio] = actions[radio] * routine.amends, START
    elif routine.narrows:
        given, wanted = routine.feedback_given, routine.feedback_wanted
        for radio in range(outcomes.size):
            silent = actions[radio] == routine.silent_action
            outcomes[radio] = narrowed(outcomes[radio], silent, given, wanted)
    for radio in range(actions.size if routine.drops_modes else 0):
        actions[radio] = channel_and_mode(actions[radio], routine.K, routine.modes)[0]
    return True


def begin_in_all(routine: Records, clock: int, actions: IntArray, outcomes: IntArray) -> bool:
    """`begin_slot`, for (episodes, radios) arrays."""
    return _begin(routine.words, clock, actions.reshape(-1), outcomes.reshape(-1))


@entry
def _begin(routine: IntArray, clock: int, actions: IntArray, outcomes: IntArray) -> bool:
    return begin_slot(routine_at(address_of(routine)), clock, actions, outcomes)
