"""Where a network was trained, as far as that decides what its observations mean."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from crn_env.game.modes import USUAL_MODES, Mode
from crn_env.game.presence import slots_present
from crn_env.game.scenario import MODES_ARGUMENT, Scenario, Side
from crn_env.policy.briefing import Role, feedback_of
from crn_env.support.errors import InputError


class Origin(NamedTuple):
    """`radios` of the `side` shared the network.

    `was_away` says that one of them sat out some slots. No trainer clears a recurrent state there,
    since the episode goes on. The five fields before it are the scenario's arguments, and `modes`
    are those of its side.
    """

    side: Side
    radios: int
    knows_ranking: bool
    K: int
    features: tuple[str, ...]
    feedback: str
    distinguishable: bool
    max_cycles: int
    was_away: bool = False
    modes: tuple[Mode, ...] = USUAL_MODES

    @classmethod
    def of(cls, scenario: Scenario, side: Side, radios: int, knows_ranking: bool) -> "Origin":
        played = slots_present(scenario.presence, scenario.N, scenario.max_cycles)[:radios]
        was_away = side == "su" and bool(played.min() < scenario.max_cycles)
        modes = scenario.modes_of(side)
        arguments = {name: getattr(scenario, name) for name in cls._fields[3:-2]}
        return cls(side, radios, knows_ranking, **arguments, was_away=was_away, modes=modes)

    @property
    def own_feedback(self) -> str:
        """What its own radios got, which for jammers is not the scenario's `feedback`."""
        return feedback_of(self.feedback, self.side)

    def with_own_modes(self, scenario: Scenario) -> Scenario:
        """The scenario, with the modes that its side had in training."""
        modes: dict[str, Any] = {MODES_ARGUMENT[self.side]: self.modes}
        return dataclasses.replace(scenario, **modes)

    def check(self, name: str, scenario: Scenario, radios: int) -> None:
        """Raise `InputError` if these radios would see what training never showed them."""
        sees_jamming = self.side == "su" and self.feedback != "ack"
        for argument in ("K", "distinguishable") if sees_jamming else ("K",):
            trained, asked = getattr(self, argument), getattr(scenario, argument)
            if trained != asked:
                raise InputError(
                    f"{name} was trained with {argument}={trained}, and cannot play "
                    f"{argument}={asked}. Set {argument}={trained}, or train another."
                )
        if self.modes not in (USUAL_MODES, scenario.modes_of(self.side)):
            argument = MODES_ARGUMENT[self.side]
            raise InputError(
                f"{name} was trained with {argument}={list(self.modes)}, and cannot play others. "
                f"Give the scenario those {argument}, or train another."
            )
        if "id" in self.features and radios > self.radios:
            count = "N" if self.side == "su" else "J"
            raise InputError(
                f"{name} was trained with ids for {count}={self.radios}, and cannot play {radios} "
                f"radios. Lower {count}, make it a part of a MixedTeam, or train another."
            )

    def ids(self, role: Role) -> range:
        """A part of a mixed team keeps its numbers within the side, if training had those ids."""
        return role.indices if role.indices.stop <= self.radios else range(len(role.radios))


def has_fixed_ranking(scenario: Mapping[str, Any]) -> bool:
    """Whether, in a described scenario, the same channels are the good ones in every episode."""
    occupancy = scenario.get("occupancy")
    if isinstance(occupancy, Mapping) and occupancy.get("p_range"):
        differ = scenario.get("quality") or occupancy.get("changes")
        if not differ and np.isscalar(occupancy.get("correlation", 0)):
            return False
    return not scenario["shuffle"]
