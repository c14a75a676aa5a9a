"""`check_policy`: tests of a user's class, which compare every radio's action in every slot."""

import dataclasses
import pickle
import random
from typing import Any, NamedTuple, Unpack

import numpy as np

from crn_env.engine.episodes import Episodes
from crn_env.evaluation.match import Match, make_match
from crn_env.game.scenario import ScenarioArguments, Side
from crn_env.game.seeds import Run, checked_seed
from crn_env.policy.base import Diagnostics
from crn_env.policy.combinations import all_within
from crn_env.policy.compiling import (
    SWITCH,
    DifferenceWarning,
    compiled,
    retreat_after,
    retreats_noted,
    uncompiled,
)
from crn_env.policy.making import make_policy
from crn_env.policy.native import NativeTeam
from crn_env.policy.plain import PlainPolicy
from crn_env.support.arrays import IntArray
from crn_env.support.errors import CrnError, InputError

_SLOTS = 3000
_COMPANY = (1, 0, 2)  # run 0 is neither the first nor the last to write to what the runs share
_MOST_CHOICES = 10**7  # of one run, all of which are kept
_KEEP_STATE = (
    "Keep a radio's state in self, and not in a global, a class attribute, a default argument or "
    "a file. To share state, write act_team."
)


class _Played(NamedTuple):
    """The side's actions as (runs, slots, radios), and what it reported."""

    actions: IntArray
    diagnostics: Diagnostics
    is_compiled: bool

    def only(self, row: int) -> "_Played":
        reports = {name: values[[row]] for name, values in self.diagnostics.items()}
        return self._replace(actions=self.actions[[row]], diagnostics=reports)


def check_policy(
    policy: Any, opponent: Any = None, *, seed: int = 0, **scenario: Unpack[ScenarioArguments]
) -> None:
    """Test a class of your own, print a line for each test, and raise `CrnError` if one fails.

    A run must repeat from its seed, be the same alone and among other runs, and be the same
    compiled and plain. A class that does not compile passes, and the reason is printed. Only the
    code that these few runs reach is tested, so give the scenario that you mean to use.

    Args:
        policy: the class, or what `make_policy` makes of it. It need not be marked `@compiled`.
        opponent: the other side's policy. The class plays the SUs unless its `side` is "jammer".
        seed: the seed of the runs.
        scenario: as for `parallel_env`. By default a run has 3000 slots, and offers the feedback
            and silence that the class declares.
    """
    own = make_policy(policy)
    if not isinstance(own, PlainPolicy):
        raise InputError(f"check_policy tests a class with act or act_team. {own.name} is not one.")
    side: Side = own.traits.side or "su"
    match, seed = _match_for(own, side, opponent, scenario), checked_seed(seed)

    def plain(*runs: int) -> _Played:
        with uncompiled():
            return _play(match, side, seed, runs)

    everyone = (each for team in match.policies.values() for each in all_within(team))
    classes = {each.cls: each.name for each in everyone if isinstance(each, PlainPolicy)}
    # A built-in opponent, whose name has no colon, is above suspicion.
    suspects = " or ".join(dict.fromkeys([own.name, *(n for n in classes.values() if ":" in n)]))
    generators = _global_generators()
    first, again = plain(0), plain(0)
    if difference := _difference(first, again):
        if _global_generators() != generators:
            mend = "It draws from np.random or random. Draw only from the `rng` of __init__."
        else:
            mend = (
                f"It leaks state, or has a generator that is not seeded from `rng`. {_KEEP_STATE}"
            )
        raise CrnError(f"{suspects} does not repeat: in two plays of one run, {difference}. {mend}")
    print("Repeatable: a run gives the same choices when it is played again.")

    together = plain(*_COMPANY)
    if difference := _difference(first, together.only(_COMPANY.index(0))):
        raise CrnError(
            f"{suspects} leaks state between runs: alone and among others, {difference}. "
            f"{_KEEP_STATE}"
        )
    print("No leaked state: a run gives the same choices alone and among others.")
    sides = match.policies | {side: _marked(own)}
    with uncompiled(*classes):  # all but the marked subclass, so any warning is about that
        print(_compiled_verdict(Match(match.scenario, *sides.values()), side, seed, together))


def _match_for(own: PlainPolicy, side: Side, opponent: Any, scenario: ScenarioArguments) -> Match:
    needs: dict[str, Any] = {"max_cycles": _SLOTS}
    if own.traits.needs_silence:
        needs["silence"] = True
    if own.traits.feedback == "full":
        needs["feedback"] = "full"
    sides = (own, opponent or "uniform") if side == "su" else (opponent or "random", own)
    match = make_match(*sides, **needs | dict(scenario))
    radios = len(match.scenario.radios(side))
    if match.scenario.occupancy.live or not radios:
        raise InputError(
            f"check_policy needs runs that repeat, with radios for {own.name} to play."
        )
    if radios * match.scenario.max_cycles > _MOST_CHOICES:
        raise InputError(
            f"check_policy keeps every choice. Lower max_cycles to {_MOST_CHOICES // radios:,}."
        )
    return match


def _marked(own: PlainPolicy) -> PlainPolicy:
    """A subclass is marked, so that the user's class stays as it is."""
    cls: type = compiled(type(own.cls.__name__, (own.cls,), {}))
    return dataclasses.replace(own, cls=cls, reference=own.name)


def _compiled_verdict(match: Match, side: Side, seed: int, expected: _Played) -> str:
    policy = match.policies[side]
    with retreats_noted() as noted:
        try:
            found = _play(match, side, seed, _COMPANY)
        except Exception as error:
            if not (retreat := retreat_after(error)):
                raise
            retreat.warn()
            found = expected
    if found.is_compiled:
        if difference := _difference(expected, found):
            raise CrnError(
                f"{policy.name} differs when compiled: plain and compiled, {difference}. Do not "
                "mark it @compiled. This is a fault in crn-env, which we want to hear of."
            )
        return "Compiled: it gives the same choices and diagnostics with @compiled as without."
    if not noted:
        return f"Not compiled: {SWITCH} turns compiling off."
    if isinstance(noted[-1], DifferenceWarning):
        raise CrnError(str(noted[-1]))
    return f"Not compiled: {noted[-1]}"


def _play(match: Match, side: Side, seed: int, runs: tuple[int, ...]) -> _Played:
    scenario = match.scenario
    radios = scenario.radios(side)
    actions = np.empty((len(runs), scenario.max_cycles, len(radios)), np.int64)
    with Episodes(scenario, [Run(seed, number) for number in runs]) as episodes:
        teams = match.teams(episodes)
        for slot in range(scenario.max_cycles):
            episodes.advance(1, list(teams.values()))
            actions[:, slot] = episodes.actions[:, radios.start : radios.stop]
    return _Played(actions, teams[side].diagnostics(), isinstance(teams[side], NativeTeam))


def _difference(a: _Played, b: _Played) -> str | None:
    """The first way in which two plays of the same runs differ."""
    first, second = (each.actions.swapaxes(0, 1) for each in (a, b))
    for place in map(tuple, np.argwhere(first != second)[:1]):
        return f"radio {place[2]} chose {first[place]} and {second[place]} in slot {place[0]}"
    for name in a.diagnostics | b.diagnostics:
        x, y = (each.diagnostics.get(name, np.nan) for each in (a, b))
        if not (np.array_equal(x, y, equal_nan=True) or np.isnan(x).all() & np.isnan(y).all()):
            return f"its diagnostic {name!r} had other values"
    return None


def _global_generators() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002
