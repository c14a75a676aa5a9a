"""A saved model as a policy, which runs none of the code that it may name."""

import copy
import dataclasses
import os
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from crn_env.agents.model_file import ModelFile, read_model
from crn_env.agents.network import explore
from crn_env.agents.team import forgetting, sample_softmax, slots_since_start
from crn_env.engine.observations import Observer
from crn_env.game.outcomes import START
from crn_env.game.scenario import Scenario, Side
from crn_env.policy.base import Policy, Team
from crn_env.policy.briefing import Role
from crn_env.policy.making import make_policy
from crn_env.policy.traits import Traits
from crn_env.support import checks, plugins
from crn_env.support.arrays import IntArray
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike


def named_code(value: Any, file_readers: str = plugins.POLICY_FILES) -> str | None:
    """The first "file.py:Class", "module:Class" or repr of an object, at any depth of a value.

    Args:
        value: a JSON value.
        file_readers: the entry-point group of the data files that it may name, colons and all.
    """
    if isinstance(value, str):
        # A pool's members can be one text, whose suffix is only that of the last.
        names = value.split(",") if file_readers == plugins.POLICY_FILES else [value]
        is_code = any(":" in name and not plugins.for_file(file_readers, name) for name in names)
        return value if is_code or value.startswith("<") else None
    if isinstance(value, Mapping):
        value = [*value.values(), *value]  # a mixed team's parts can be keys
    items = value if isinstance(value, list) else []
    return next(filter(None, (named_code(item, file_readers) for item in items)), None)


@dataclasses.dataclass(frozen=True)
class TrainedPolicy(Policy):
    """A model from `crn train` or `save_model`. Each radio runs the network on its own past.

    It builds the features that it was trained with, whatever the environment's are, and gets no
    more feedback than it had in training. If it was trained after a warm start, the same scripted
    policy plays those slots for it: an opponent that learnt beside the network would learn
    something else than the network was trained on.

    Args:
        path: the model's zip file.
        greedy: always take the best action, in place of drawing one as in training.
        warm_start: how many slots are scripted. The default is as in training.
        epoch: start again every this many slots.
    """

    path: PathLike
    _: dataclasses.KW_ONLY
    greedy: bool = False
    warm_start: int | None = None
    model: ModelFile = dataclasses.field(init=False, repr=False, compare=False)

    allows_crowding = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            path=os.fspath(self.path),
            greedy=checks.flag("greedy", self.greedy),
            model=read_model(self.path),
        )
        slots = self.model.card.warm_start if self.warm_start is None else self.warm_start
        self._set(warm_start=checks.whole("warm_start", slots, 0, checks.MAX_SLOTS))

    @property
    def name(self) -> str:
        return os.fspath(self.path)

    def usual_traits(self) -> Traits:
        card, origin = self.model.card, self.model.card.origin
        known = {"id": "id" in origin.features, "ranking": card.knows_ranking}
        traits = Traits(
            side=card.side,
            told=tuple(fact for fact, is_known in known.items() if is_known),
            feedback=origin.own_feedback,
            needs_silence=self.model.network.layout.silence,
        )
        in_warm_start = [self.stand_in().traits] if self.warm_start else []
        return traits.naming(origin.features).including(in_warm_start)

    def stand_in(self) -> Policy:
        """Who plays the warm start. Only an installed policy, so that a file runs no code."""
        described = self.model.card.teammates or {}
        if described.get("name") not in plugins.registered(plugins.POLICIES):
            raise InputError(
                f"The warm start of {self.name} needs {described.get('name')}, which is not an "
                "installed policy. Set warm_start to 0."
            )
        if code := named_code(described):
            raise InputError(
                f"The warm start of {self.name} needs {code}, and a model runs no code by itself. "
                "Set warm_start to 0."
            )
        return make_policy(described)

    def phase_ends(self, K: int) -> dict[str, int]:
        return {"warm start": self.warm_start} if self.warm_start else {}

    def with_epoch(self, epoch: int) -> Self:
        """A copy, since the file may have changed or gone since it was read."""
        twin = copy.copy(self)
        twin._set(epoch=epoch)
        return twin

    def check(self, scenario: Scenario, side: Side) -> None:
        self.check_part(scenario, side, len(scenario.radios(side)))

    def check_part(self, scenario: Scenario, side: Side, radios: int) -> None:
        super().check(scenario, side)
        if self.warm_start:
            self.stand_in().check(scenario, side)
        self.model.card.origin.check(self.name, scenario, radios)

    def fingerprint(self) -> str:
        return self.model.digest

    def team(self, role: Role) -> Team:
        return _TrainedTeam(self, role)

    def __reduce__(self) -> tuple[Any, ...]:
        # The network travels whole: a worker may have another working folder, or no such file.
        return object.__new__, (type(self),), vars(self)


class _TrainedTeam(Team):
    observes = True

    def __init__(self, policy: TrainedPolicy, role: Role) -> None:
        super().__init__(policy, role, has_modes=policy.model.network.layout.modes > 1)
        self._greedy, self._model = policy.greedy, policy.model
        self._warm_start = policy.warm_start or 0
        self._stand_in = None
        if policy.warm_start:
            # Its outcomes pass through this team, which has narrowed them already.
            origin = policy.model.card.origin
            scenario = origin.with_own_modes(role.scenario)
            narrowed = dataclasses.replace(scenario, feedback=origin.own_feedback)
            self._stand_in = policy.stand_in().team(dataclasses.replace(role, scenario=narrowed))
        card = policy.model.card
        ids = card.origin.ids(role)
        self._observer = Observer(card.observed_scenario, card.side, len(role.runs), ids)
        self._was_away = card.origin.was_away
        self._keys = role.stream_keys().reshape(-1)
        self._memory = np.zeros((2, self._keys.size, policy.model.network.memory_size), np.float32)

    def _choose(self, clock: int, actions: IntArray, outcomes: IntArray) -> IntArray:
        slot = slots_since_start(self, clock)
        if self._stand_in:
            if slot < self._warm_start:
                return self._stand_in.act(clock, actions, outcomes, self.readings)
            if slot == self._warm_start:
                outcomes[:] = START
        observations = self._observer.observe(clock, actions, outcomes, self.readings)
        if self._memory.size:
            self._memory[:, forgetting(outcomes, self._was_away, slot == self._warm_start)] = 0
        scores = self._model.network.scores(observations.reshape(actions.size, -1), self._memory)
        exploration = 0.0 if self._greedy else self._model.card.exploration
        if exploration is None:
            sample_softmax(scores, self._keys, clock, actions.reshape(-1))
        else:
            actions[:] = scores.argmax(axis=1).reshape(actions.shape)
            explore(exploration, scores.shape[1], self._keys, clock, actions.reshape(-1))
        return actions
