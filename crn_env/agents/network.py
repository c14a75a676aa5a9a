"""A trained network, run without torch.

A matrix library rounds differently for each batch size, which would change a run's trajectory
with its company. Here each row is summed alone, in one order, and its many zeros are skipped.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crn_env.compiler import entry, keyed_uniform
from crn_env.engine.observations import Layout
from crn_env.game.outcomes import Outcome
from crn_env.support.arrays import IntArray

Matrix = NDArray[np.float32]

ACTIVATIONS: dict[str, Callable[[Matrix], Matrix]] = {
    "ReLU": lambda values: np.maximum(values, 0, out=values),
    "Tanh": lambda values: np.tanh(values, out=values),
}
_OPTIONAL = ("lstm", "per_visit", "per_rate")


@dataclasses.dataclass(frozen=True, eq=False)
class Network:
    """Dense layers, in each of which the rows are the inputs, and then the bias.

    Attributes:
        lstm: a layer before those. Its inputs are the observation and its own last output, and
            its columns are the input, forget, cell and output gates.
        per_visit, per_rate: the weights of `ChannelPolicy` that all channels share. If they are
            there, the layers do not see the history.
    """

    layout: Layout
    activation: str
    layers: tuple[Matrix, ...]
    lstm: Matrix | None = None
    per_visit: Matrix | None = None
    per_rate: Matrix | None = None

    @property
    def memory_size(self) -> int:
        return 0 if self.lstm is None else self.lstm.shape[1] // 4

    def arrays(self) -> dict[str, Matrix]:
        optional = {name: getattr(self, name) for name in _OPTIONAL}
        named = {f"layer_{index}": layer for index, layer in enumerate(self.layers)}
        return named | {name: array for name, array in optional.items() if array is not None}

    @classmethod
    def from_arrays(cls, layout: Layout, activation: str, arrays: Mapping[str, Any]) -> "Network":
        packed = {name: np.ascontiguousarray(arrays[name], np.float32) for name in arrays}
        optional = {name: packed.pop(name, None) for name in _OPTIONAL}
        layers = tuple(packed[f"layer_{index}"] for index in range(len(packed)))
        return cls(layout, activation, layers, **optional)

    def is_sound(self) -> bool:
        """Whether the weights are finite and fit the layout. Compiled code relies on the shapes."""
        layout, arrays = self.layout, self.arrays()
        if not all(array.ndim == 2 and np.isfinite(array).all() for array in arrays.values()):
            return False
        shapes, inputs = {}, layout.size
        if self.per_visit is not None:
            rates = len(layout.statistics) // layout.K
            shapes = {"per_visit": (layout.slots, len(Outcome)), "per_rate": (rates, 1)}
            inputs -= len(layout.history)
        elif memory := self.memory_size:
            shapes, inputs = {"lstm": (inputs + memory + 1, 4 * memory)}, memory
        widths = [inputs, *(layer.shape[1] for layer in self.layers[:-1]), layout.actions]
        for index, (before, after) in enumerate(itertools.pairwise(widths)):
            shapes[f"layer_{index}"] = (before + 1, after)
        return self.activation in ACTIVATIONS and shapes == {n: a.shape for n, a in arrays.items()}

    def scores(self, observations: Matrix, memory: Matrix) -> Matrix:
        """Logits or action values. `memory` is (2, rows, memory_size), and is updated."""
        values, history, rates = observations, self.layout.history, self.layout.statistics
        if self.per_visit is not None:
            values = np.concatenate([values[:, : history.start], values[:, history.stop :]], axis=1)
        if self.lstm is not None:
            output, cell = memory
            gates = _dense(np.concatenate([values, output], axis=1), self.lstm)
            write, keep, fresh, read = np.split(gates, 4, axis=1)
            cell[:] = _sigmoid(keep) * cell + _sigmoid(write) * np.tanh(fresh)
            values = output[:] = _sigmoid(read) * np.tanh(cell)
        for layer in self.layers[:-1]:
            values = ACTIVATIONS[self.activation](_dense(values, layer))
        scores = _dense(values, self.layers[-1])
        if self.per_visit is not None and self.per_rate is not None:
            shared = self.per_visit, history.start, self.per_rate, rates.start
            _add_shared(observations, self.layout.K, *self._action_channels, *shared, scores)
        return scores

    @functools.cached_property
    def _action_channels(self) -> tuple[IntArray, int]:
        return self.layout.action_space.channels, self.layout.action_space.off_air


def _sigmoid(values: Matrix) -> Matrix:
    values[:] = (np.tanh(values / 2) + 1) / 2
    return values


def _dense(inputs: Matrix, layer: Matrix) -> Matrix:
    outputs = np.empty((len(inputs), layer.shape[1]), np.float32)
    _multiply(inputs, layer, outputs)
    return outputs


@entry
def _multiply(inputs: Matrix, layer: Matrix, outputs: Matrix) -> None:
    for row in range(len(inputs)):
        values, sums = inputs[row], outputs[row]
        for unit in range(sums.size):
            sums[unit] = layer[values.size, unit]
        for source in range(values.size):
            value = values[source]
            if value != 0:
                weights = layer[source]
                for unit in range(sums.size):
                    sums[unit] += value * weights[unit]


@entry
def _add_shared(
    observations: Matrix,
    K: int,
    channel_of: IntArray,
    off_air: int,
    per_visit: Matrix,
    history_at: int,
    per_rate: Matrix,
    rates_at: int,
    scores: Matrix,
) -> None:
    """Each action gains what its channel does. One that is on no channel gains their mean."""
    actions, outcomes = scores.shape[1], per_visit.shape[1]
    for row in range(len(scores)):
        seen, sums, added = observations[row], scores[row], 0.0
        for age in range(len(per_visit)):
            slot = seen[history_at + (age - 1) * (actions + outcomes) if age else 0 :]
            worth = np.float32(0)
            for outcome in range(outcomes):
                worth += slot[actions + outcome] * per_visit[age, outcome]
            for taken in range(actions):
                if slot[taken] and channel_of[taken] != off_air:
                    added += worth * slot[taken]
                    for action in range(actions):
                        if channel_of[action] == channel_of[taken]:
                            sums[action] += worth * slot[taken]
        for rate in range(len(per_rate)):
            rates = seen[rates_at + rate * K :]
            for channel in range(K):
                added += per_rate[rate, 0] * rates[channel]
            for action in range(actions):
                if channel_of[action] != off_air:
                    sums[action] += per_rate[rate, 0] * rates[channel_of[action]]
        for action in range(actions):
            if channel_of[action] == off_air:
                sums[action] += added / K


@entry
def explore(rate: float, actions: int, keys: IntArray, clock: int, chosen: IntArray) -> None:
    """Replace each row's action, with this probability, by any action."""
    for row in range(len(chosen)):
        draw = keyed_uniform(keys[row], clock)
        if draw < rate:
            chosen[row] = min(int(actions * draw / rate), actions - 1)
