"""Policies made of others, which share out the radios, the runs or the slots."""

import abc
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from crn_env.game.scenario import Scenario, Side
from crn_env.game.seeds import Purpose
from crn_env.policy.base import Diagnostics, Policy, Team
from crn_env.policy.briefing import Role, Turn
from crn_env.policy.making import make_policy
from crn_env.policy.traits import Traits
from crn_env.support import checks, plugins
from crn_env.support.arrays import IntArray
from crn_env.support.errors import InputError
from crn_env.support.specifications import listed_members, listed_parts


@dataclasses.dataclass(frozen=True, kw_only=True)
class Combination(Policy):
    """It is told and uses whatever any member is and does. Its `epoch` becomes each member's."""

    @property
    @abc.abstractmethod
    def policies(self) -> tuple[Policy, ...]: ...

    @abc.abstractmethod
    def with_each(self, change: Callable[[Policy], Policy]) -> Self:
        """The same combination of changed members."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if {"su", "jammer"} <= {policy.traits.side for policy in self.policies}:
            raise InputError(f"{self.name} has both SU and jammer policies. Keep to one side.")
        if self.epoch and any(policy.epoch not in (None, self.epoch) for policy in self.policies):
            raise InputError(f"{self.name} and a member have different epochs. Keep one.")

    @property
    def kind(self) -> str:
        return plugins.registered_name(plugins.COMBINATIONS, type(self))

    @property
    def labels(self) -> list[str]:
        """The members' names, numbered where two are alike."""
        names = [policy.name for policy in self.policies]
        return [f"{n} #{i + 1}" if names.count(n) > 1 else n for i, n in enumerate(names)]

    def usual_traits(self) -> Traits:
        members = [policy.traits for policy in self.policies]
        kinds = {each.coordinated for each in members}
        return Traits(
            side=next((each.side for each in members if each.side), None),
            feedback=None,
            needs_silence=any(each.needs_silence for each in members),
            allows_crowding=all(each.allows_crowding for each in members),
            coordinated=kinds.pop() if len(kinds) == 1 else None,
        ).including(members)

    @property
    def is_native(self) -> bool:
        return all(policy.is_native for policy in self.policies)

    def describe(self) -> dict[str, Any]:
        return {"name": self.kind, **self.parameters()}

    def phase_ends(self, K: int) -> dict[str, int]:
        """The latest of the members' ends."""
        ends = [end for policy in self.policies for end in policy.phase_ends(K).items()]
        return dict(sorted(ends, key=lambda end: end[1]))

    def facing(self, su: Policy, K: int) -> Self:
        return self.with_each(lambda policy: policy.facing(su, K))

    def fitted_to(self, scenario: Scenario) -> Self:
        return self.with_each(lambda policy: policy.fitted_to(scenario))

    def check(self, scenario: Scenario, side: Side) -> None:
        self.check_part(scenario, side, len(scenario.radios(side)))

    def check_part(self, scenario: Scenario, side: Side, radios: int) -> None:
        for policy in self.policies:
            policy.check_part(scenario, side, radios)

    def _team_of(self, policy: Policy, role: Role) -> Team:
        return (policy.with_epoch(self.epoch) if self.epoch else policy).team(role)


@dataclasses.dataclass(frozen=True)
class MixedTeam(Combination):
    """Some radios of a side play one policy, and others another. Results show each part's share.

    Args:
        parts: `(policy, radios)` pairs, which take the side's radios in order and must take them
            all. A policy is anything that `make_policy` takes. As text, write "cdj:4,random:4".
        epoch: all parts start again every this many slots.
    """

    parts: Any

    def __post_init__(self) -> None:
        parts = (
            (make_policy(source), checks.whole("A part's radios", radios, 1, checks.MAX_CHANNELS))
            for source, radios in listed_parts(self.parts)
        )
        self._set(parts=tuple(parts))
        super().__post_init__()

    @property
    def policies(self) -> tuple[Policy, ...]:
        return tuple(policy for policy, _ in self.parts)

    @property
    def name(self) -> str:
        return " + ".join(f"{count} {policy.name}" for policy, count in self.parts)

    def with_each(self, change: Callable[[Policy], Policy]) -> Self:
        return dataclasses.replace(self, parts=[(change(p), count) for p, count in self.parts])

    def shares(self) -> dict[str, range]:
        """Each part's label, with its radios' numbers within the team."""
        stops = np.cumsum([count for _, count in self.parts]).tolist()
        return dict(zip(self.labels, map(range, [0, *stops], stops), strict=False))

    def team(self, role: Role) -> Team:
        members = []
        for policy, (label, own) in zip(self.policies, self.shares().items(), strict=True):
            radios = role.radios[own.start : own.stop]
            team = self._team_of(policy, dataclasses.replace(role, radios=radios))
            members.append((team, np.s_[:, own.start : own.stop], label))
        return CombinedTeam(self, role, members)

    def check_part(self, scenario: Scenario, side: Side, radios: int) -> None:
        if radios and (total := sum(count for _, count in self.parts)) != radios:
            raise InputError(
                f"The parts of {self.name} have {total} radios, but there are {radios} to play. "
                f"Change the parts, or {'N' if side == 'su' else 'J'}."
            )
        for policy, count in self.parts:
            if isinstance(policy, MixedTeam):
                raise InputError("One MixedTeam is a part of another. List all the parts in one.")
            policy.check_part(scenario, side, count)


@dataclasses.dataclass(frozen=True)
class Pool(Combination):
    """One member is drawn for each run, or each training episode, and plays the whole side.

    The draw depends only on the seed and the run, so all who face the pool meet the same members.
    The diagnostic `member` says which one played each run.

    Args:
        members: anything that `make_policy` takes. As text, write "static,bandit,jammer.zip".
        epoch: the member starts again every this many slots.
    """

    members: Any

    def __post_init__(self) -> None:
        self._set(members=tuple(map(make_policy, listed_members("members", self.members))))
        super().__post_init__()

    @property
    def policies(self) -> tuple[Policy, ...]:
        return tuple(self.members)

    @property
    def name(self) -> str:
        return f"pool of {', '.join(policy.name for policy in self.members)}"

    def with_each(self, change: Callable[[Policy], Policy]) -> Self:
        return dataclasses.replace(self, members=[change(policy) for policy in self.members])

    def drawn(self, role: Role) -> IntArray:
        """The number of the member that plays each episode."""
        purpose = Purpose.SU_POOL if role.side == "su" else Purpose.JAMMER_POOL
        # A pool within a pool, beside one or after one has to draw by itself.
        stream = role.radios.start + (_nesting(self, Pool) << 16) + (bool(role.turn.start) << 30)
        generators = (run.generator(purpose, stream) for run in role.runs)
        return np.array([generator.integers(len(self.members)) for generator in generators])

    def team(self, role: Role) -> Team:
        drawn = self.drawn(role)
        members = []
        for index in np.unique(drawn):
            rows = np.flatnonzero(drawn == index)
            members.append((self._team_of(self.members[index], role.in_episodes(rows)), rows, None))
        return CombinedTeam(self, role, members, {"member": drawn})


@dataclasses.dataclass(frozen=True)
class Alternating(Combination):
    """A side that changes tactics at a chosen slot. Each tactic starts afresh when it takes over.

    Args:
        first, second: anything that `make_policy` takes.
        at: the slot at which `second` takes over.
        repeat: swap again every `at` slots.
        epoch: the tactic in play starts again every this many slots.
    """

    first: Any
    second: Any
    at: int
    repeat: bool = False

    def __post_init__(self) -> None:
        self._set(
            first=make_policy(self.first),
            second=make_policy(self.second),
            at=checks.whole("at", self.at, 1, checks.MAX_SLOTS),
            repeat=checks.flag("repeat", self.repeat),
        )
        if _nesting(self, Alternating) > 1:
            raise InputError("A tactic of an alternating policy cannot itself alternate.")
        super().__post_init__()

    @property
    def policies(self) -> tuple[Policy, ...]:
        return self.first, self.second

    @property
    def name(self) -> str:
        if self.repeat:
            return f"{self.first.name} and {self.second.name} by turns of {self.at}"
        return f"{self.first.name} then {self.second.name} at {self.at}"

    def phase_ends(self, K: int) -> dict[str, int]:
        return {}

    def with_each(self, change: Callable[[Policy], Policy]) -> Self:
        return dataclasses.replace(self, first=change(self.first), second=change(self.second))

    def team(self, role: Role) -> Team:
        period = 2 * self.at if self.repeat else Turn().period
        # A policy that plays in both tactics would otherwise repeat its own random draws.
        first, second = ({each.name for each in all_within(policy)} for policy in self.policies)
        roles = (
            dataclasses.replace(role, turn=Turn(0, self.at, period)),
            dataclasses.replace(
                role, turn=Turn(self.at, period, period), spare_streams=bool(first & second)
            ),
        )
        members = [
            (self._team_of(policy, own), np.s_[:], None)
            for policy, own in zip(self.policies, roles, strict=True)
        ]
        return CombinedTeam(self, role, members)


class CombinedTeam(Team):
    """Each member comes with its part of this team's arrays, and a label for its diagnostics."""

    def __init__(
        self,
        policy: Combination,
        role: Role,
        members: Sequence[tuple[Team, Any, str | None]],
        diagnostics: Diagnostics | None = None,
    ) -> None:
        super().__init__(policy, role)
        self.routine = None  # each member has its own
        self._members, self._diagnostics = members, diagnostics or {}

    def _choose(self, clock: int, actions: IntArray, outcomes: IntArray) -> IntArray:
        everyones = self.readings
        for team, own, _ in self._members:
            readings = {name: values[own] for name, values in everyones.items()}
            actions[own] = team.act(clock, actions[own], outcomes[own], readings)
        return actions

    def players(self) -> list[Team]:
        return [player for team, _, _ in self._members for player in team.players()]

    def diagnostics(self) -> Diagnostics:
        return self._diagnostics | {
            f"{name} of {label}": values
            for team, _, label in self._members
            if label
            for name, values in team.diagnostics().items()
        }


def all_within(policy: Policy) -> Iterator[Policy]:
    """The policy and, at any depth, those that it is made of."""
    yield policy
    for member in policy.policies if isinstance(policy, Combination) else ():
        yield from all_within(member)


def _nesting(policy: Policy, kind: type) -> int:
    """How many of this kind stand one within another."""
    members = policy.policies if isinstance(policy, Combination) else ()
    return isinstance(policy, kind) + max((_nesting(member, kind) for member in members), default=0)
