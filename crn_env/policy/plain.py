"""A user's own policy: a plain Python class, for one radio or for a whole team.

The translator is imported only where it is used, since it is slow to import and may be off.
"""

import collections
import dataclasses
import inspect
import logging
import time
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from crn_env.game.scenario import Scenario
from crn_env.policy import signature
from crn_env.policy.base import Diagnostics, Policy, Team
from crn_env.policy.briefing import Role
from crn_env.policy.compiling import (
    SWITCH,
    Retreat,
    is_marked,
    is_wanted,
    retreat_after,
    untested_version,
)
from crn_env.policy.instances import Roster
from crn_env.policy.signature import own_parameters
from crn_env.policy.traits import Traits
from crn_env.support import checks, plugins
from crn_env.support.arrays import IntArray
from crn_env.support.configured import plain
from crn_env.support.declarations import declares
from crn_env.support.errors import InputError

_SECONDS_BEFORE_HINT = 10.0
_seconds_spent: collections.defaultdict[str, float] = collections.defaultdict(float)
_refusals: dict[int, Retreat] = {}  # by a policy's id, so that each episode need not try again


@dataclasses.dataclass(frozen=True, kw_only=True)
class PlainPolicy(Policy):
    """Wraps a class with `act` or `act_team`, whose methods name what they need."""

    cls: type
    reference: str
    settings: Mapping[str, Any]

    def __post_init__(self) -> None:
        super().__post_init__()
        signature.warn_of_hidden_inputs(self.cls, self.reference)
        own = own_parameters(self.cls)
        # A class may be older than the scenario's modes, and mean a parameter by that name.
        given = self.settings.keys() - ({"modes"} & {*signature.supplied_arguments(self.cls)})
        checks.known_keys(f"{self.cls.__name__} parameter", sorted(given), [*own, "epoch"])
        for name, default in own.items():
            if default is inspect.Parameter.empty and name not in self.settings:
                raise InputError(
                    f"{self.reference} needs a value for {name}. Give one, or a default. "
                    f"Only these are filled in for it: {', '.join(signature.SUPPLIED)}."
                )

    @property
    def name(self) -> str:
        registered = plugins.registered_name(plugins.POLICIES, self.cls)
        return self.reference if ":" in registered else registered

    def usual_traits(self) -> Traits:
        cls, as_team = self.cls, signature.plays_as_team(self.cls)
        traits = Traits(feedback=None, allows_crowding=True).as_declared_by(cls)
        # A team can count its own radios. To one radio alone, their number gives away N or J.
        facts = signature.DECLARED + ("radios",) * (not as_team)
        told = tuple(name for name in signature.supplied_arguments(cls) if name in facts)
        traits = traits.changed(told=told, one_receiver=traits.one_receiver and as_team)
        if any(self.settings.get(name) for name in getattr(cls, "unpredictable_with", ())):
            traits = traits.changed(predictable=False, block_movement=())
        named = signature.named_inputs(cls, self.reference)
        return traits.naming(named, *["shared state"] * as_team)

    @property
    def is_native(self) -> bool:
        return is_marked(self.cls) and is_wanted(self.cls) and not untested_version()

    def fitted_to(self, scenario: Scenario) -> Policy:
        """A built-in class may hand over to another policy, by a method `_replacement`."""
        replacement = declares(self.cls, "_replacement") and self.cls._replacement(self, scenario)  # type: ignore[attr-defined]
        return replacement or self

    def parameters(self) -> dict[str, Any]:
        return dict(plain({"epoch": self.epoch, **own_parameters(self.cls), **self.settings}))

    def team(self, role: Role) -> Team:
        roster = Roster(self.cls, self.name, self.settings, role)
        if not (is_marked(self.cls) and is_wanted(self.cls) and roster.rows and roster.width):
            return _PlainTeam(self, role, roster)
        if untested := untested_version():
            reason = f"{self.name} is not compiled. {untested} {SWITCH}=always tries all the same."
            Retreat(self.cls, reason).warn()
            return _PlainTeam(self, role, roster)
        if id(self) not in _refusals:
            from crn_env.policy.translated import TranslatedTeam

            try:
                return TranslatedTeam(self, role, roster)
            except InputError as error:
                if not (retreat := retreat_after(error)):
                    raise
                _refusals[id(self)] = retreat
                weakref.finalize(self, _refusals.pop, id(self), None)
        _refusals[id(self)].warn()
        return _PlainTeam(self, role, roster)

    def __reduce__(self) -> tuple[Any, ...]:
        cls, fields = self.cls, (self.reference, self.settings, self.epoch)
        reference = f"{cls.__module__}:{cls.__qualname__}"
        if reference in plugins.registered(plugins.POLICIES).values():
            # A worker finds a built-in by reference, even where a user's policies.py hides it.
            return _rebuild, (reference, set(), *fields)
        sources = set()
        if self.is_native:
            from crn_env.translator import sources_reached

            sources = sources_reached(cls, *self.settings.values())
        return _rebuild, (cls, sources, *fields)


def _rebuild(
    cls: Any, sources: set[tuple[str, str]], reference: str, settings: Any, epoch: int | None
) -> PlainPolicy:
    cls = plugins.load(cls) if isinstance(cls, str) else cls
    policy = PlainPolicy(cls=cls, reference=reference, settings=settings, epoch=epoch)
    if sources and policy.is_native:
        from crn_env.translator import receive

        receive(sources)
    return policy


class _PlainTeam(Team):
    def __init__(self, policy: PlainPolicy, role: Role, roster: Roster) -> None:
        super().__init__(policy, role)
        self._roster, self._needs_hint = roster, not is_marked(policy.cls)
        self._instances: list[list[Any]] = [[None] * roster.width for _ in role.runs]

    def _choose(self, clock: int, actions: IntArray, outcomes: IntArray) -> IntArray:
        roster, began, chosen = self._roster, time.perf_counter(), []
        size = len(self.role.radios) if roster.as_team else 1
        given = roster.inputs_in(self.input_words) if self.inputs else {}
        for row, (instances, seen) in enumerate(
            zip(self._instances, outcomes.tolist(), strict=True)
        ):
            for seat, starts in enumerate(roster.starting(seen)[: roster.width]):
                if starts or instances[seat] is None:
                    instances[seat] = roster.new(row, seat)
                own = seen[seat : seat + size]
                chosen += roster.choice(instances[seat], own, clock, given, row, seat)
        if self._needs_hint:
            self._count_time(time.perf_counter() - began)
        return np.array(chosen, dtype=np.int64).reshape(actions.shape)

    def diagnostics(self) -> Diagnostics:
        instances = [instance for row in self._instances for instance in row]
        return self._roster.diagnostics(instances) if self._roster.reports else {}

    def _count_time(self, seconds: float) -> None:
        roster, before = self._roster, _seconds_spent[self._roster.name]
        _seconds_spent[roster.name] += seconds
        if not before < _SECONDS_BEFORE_HINT <= _seconds_spent[roster.name]:
            return
        if not is_wanted(roster.cls) or untested_version():
            return
        from crn_env.policy.translated import would_gain

        if would_gain(roster, self, self._instances[0]):
            # Not a warning, which a program may have made an error.
            logging.getLogger("crn_env").warning(
                "Hint: %s runs in Python. Put @crn_env.compiled above its class to get the same "
                "numbers many times as fast.",
                roster.name,
            )
