"""Playing a network: every radio of every run in one call, each with its own random stream."""

import dataclasses
from math import exp
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crn_env.agents.adapters import adapter_for, each_array, is_from_trainer, is_torch_module
from crn_env.compiler import entry, keyed_uniform
from crn_env.engine.observations import Observations, Observer
from crn_env.game.outcomes import START
from crn_env.policy.base import Team
from crn_env.policy.briefing import Role
from crn_env.support.arrays import IntArray
from crn_env.support.errors import CrnError, InputError


@entry
def sample_softmax(
    logits: NDArray[np.float32], keys: IntArray, clock: int, chosen: IntArray
) -> None:
    """Draw each row's action from that row's own stream. The logits are overwritten."""
    for row in range(len(logits)):
        weights, total = logits[row], 0.0
        top = weights[0]
        for logit in weights:
            top = max(top, logit)
        for channel in range(weights.size):
            weights[channel] = exp(weights[channel] - top)
            total += weights[channel]
        left, channel = total * keyed_uniform(keys[row], clock), 0
        while channel < weights.size - 1 and left >= weights[channel]:
            left -= weights[channel]
            channel += 1
        chosen[row] = channel


if TYPE_CHECKING:
    from crn_env.agents.observation_policy import ObservationPolicy

_RUNS_IN_A_BLOCK, _ROWS_IN_A_BLOCK = 64, 512  # at most


@dataclasses.dataclass
class _Block:
    """Episodes that share a call. `shown` names the episode in each of its places."""

    episodes: IntArray
    places: IntArray
    shown: IntArray
    state: Any = None


def _blocks(role: Role, fixed: bool) -> list[_Block]:
    everyone = np.arange(len(role.runs))
    if not fixed:
        return [_Block(everyone, everyone, everyone)]
    size = min(max(_ROWS_IN_A_BLOCK // len(role.radios), 1), _RUNS_IN_A_BLOCK)
    takers: list[dict[int, int]] = []
    for episode, run in enumerate(role.runs):
        place = (run.seed + run.number) % size  # games in training differ only in their seeds
        if (block := next((block for block in takers if place not in block), None)) is None:
            takers.append(block := {})
        block[place] = episode
    return [
        _Block(
            np.array(list(block.values())),
            np.array(list(block)),
            np.array([block.get(place, min(block.values())) for place in range(size)]),
        )
        for block in takers
    ]


def slots_since_start(team: Team, clock: int) -> int:
    """A team starts afresh with each of its turns, and with each epoch."""
    in_turn = clock % team.role.turn.period - team.role.turn.start
    return min(in_turn, clock % team.epoch) if team.epoch else in_turn


def forgetting(outcomes: IntArray, through_absence: bool, is_first_slot: bool) -> Any:
    """Which radios' recurrent states are cleared. `START` shows a restart and an absence alike."""
    return (outcomes == START).ravel() & (is_first_slot or not through_absence)


class NetworkTeam(Team):
    observes = True

    def __init__(self, policy: "ObservationPolicy", role: Role) -> None:
        observed = policy.observed(role.scenario)
        self._space = observed.space_of(role.side)
        super().__init__(policy, role, has_modes=self._space.modes > 1)
        self._policy, self._adapter = policy, adapter_for(policy.network)
        ids = policy.origin.ids(role) if policy.origin else role.indices
        self._observer = Observer(observed, role.side, len(role.runs), ids)
        self._keys = role.stream_keys()
        fixed = policy.fixed_blocks
        self._blocks = _blocks(role, is_torch_module(policy.network) if fixed is None else fixed)
        self._gives = "probabilities" if policy.probabilities else self._adapter.gives
        self._has_answered = False
        origin = policy.origin
        self._through_absence = origin.was_away if origin else is_from_trainer(policy.network)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_adapter": None}  # it holds closures, which pickle refuses

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _adapter=adapter_for(state["_policy"].network))

    def _choose(self, clock: int, actions: IntArray, outcomes: IntArray) -> IntArray:
        observations = self._observer.observe(clock, actions, outcomes, self.readings)
        for block in self._blocks:
            if block.state is not None:
                is_first = slots_since_start(self, clock) == 0
                self._forget(
                    block, forgetting(outcomes[block.shown], self._through_absence, is_first)
                )
            output = self._output(block, observations[block.shown])[block.places]
            actions[block.episodes] = self._actions(output, self._keys[block.episodes], clock)
        self._has_answered = True
        return actions

    def _forget(self, block: _Block, restarted: Any) -> None:
        def cleared(part: Any) -> Any:
            if np.shape(part)[:1] != restarted.shape:
                raise InputError(
                    f"The state of {self._policy.name} has shape {np.shape(part)}, but it needs "
                    f"a row for each of the {restarted.size} observations. Put that axis first."
                )
            part = np.array(part)
            part[restarted] = 0
            return part

        block.state = each_array(cleared, block.state)

    def _output(self, block: _Block, observations: Observations) -> Any:
        """The network's output, as (places, radios) actions or (places, radios, actions) logits."""
        name, scenario = self._policy.name, self.role.scenario
        try:
            answer, block.state = self._adapter.forward(observations, block.state)
        except (RuntimeError, ValueError, IndexError) as error:
            if self._has_answered or isinstance(error, CrnError):
                raise
            raise InputError(
                f"{name} failed on its first batch ({str(error).strip().rstrip('.')}). If its "
                f"input size is the cause: {self._policy.sizes(scenario, self.role.side)}"
            ) from error
        if isinstance(answer, tuple):
            raise InputError(
                f"{name} returned a tuple. Return only its actions or its logits. If it is "
                "recurrent, name its second argument state, and return (output, next state)."
            )
        output, radios = np.asarray(answer), observations.shape[:2]
        rows, is_whole = radios[0] * radios[1], output.dtype.kind in "iu"
        if is_whole and output.shape in ((rows,), (rows, 1), radios):
            return output.reshape(radios)
        if output.dtype.kind == "f" and output.shape in (
            (rows, self._space.size),
            (*radios, self._space.size),
        ):
            return output.reshape(*radios, -1)
        raise InputError(
            f"For {rows} observations, {name} returned {output.dtype} values of shape "
            f"{output.shape}. It must return {rows} whole actions, or {rows} rows of "
            f"{self._space.size} logits, one for each action."
        )

    def _actions(self, output: Any, keys: IntArray, clock: int) -> Any:
        name = self._policy.name
        if output.ndim == 2:
            return self._space.all_checked(f"The action of {name}", output)
        # A logit of minus infinity rules its action out, which is allowed. The first test is quick.
        if not (np.isfinite(output).all() or np.isfinite(output.max(axis=-1)).all()):
            raise InputError(f"{name} returned values that are NaN or infinite, in slot {clock}.")
        if self._policy.greedy or self._gives == "values":
            return output.argmax(axis=-1)
        if self._gives == "probabilities":
            if not _are_probabilities(output, within=0.02):  # room for half precision
                raise InputError(
                    f"{name} returned rows that are negative or do not sum to 1, in slot {clock}. "
                    "If they are logits, leave out probabilities=True."
                )
            with np.errstate(divide="ignore"):
                output = np.log(output)
        elif not self._has_answered and _are_probabilities(output, within=1e-5):
            raise InputError(
                f"{name} returned rows that sum to 1, which as logits would play nearly at "
                "random. If they are probabilities, set probabilities=True."
            )
        if output.dtype != np.float32:  # large logits would lose their differences
            output = output - output.max(axis=-1, keepdims=True)
        logits = np.array(output.reshape(keys.size, -1), np.float32, order="C")
        chosen = np.empty_like(keys)
        sample_softmax(logits, keys.reshape(-1), clock, chosen.reshape(-1))
        return chosen


def _are_probabilities(output: Any, within: float) -> bool:
    return bool(output.min() >= 0 and np.abs(output.sum(axis=-1) - 1).max() < within)
