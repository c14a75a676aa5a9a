"""Any network as one kind of function on NumPy arrays. This module loads no trainer.

A trainer is already loaded if one of its networks is here, so nothing is imported. Each pass stops
short of the trainer's own sampling, which would draw from torch's global random stream.
"""

import copy
import inspect
import math
import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from crn_env.engine.observations import Observations
from crn_env.support.errors import InputError

Forward = Callable[[Any, Any], tuple[Any, Any]]
"""From (runs, radios, size) observations and a state to the output and the next state.

A state is None, an array with a row for each radio of each run, or a tuple or dict of such arrays.
"""


class Adapter(NamedTuple):
    """A network's forward pass, with what can be seen of it beforehand.

    Attributes:
        inputs, outputs: the size of its observation and its number of actions, if they are known.
        gives: "values" for action values, of which the best is meant, or "probabilities", if the
            trainer says so.
    """

    forward: Forward
    inputs: int | None = None
    outputs: int | None = None
    gives: str | None = None


def each_array(function: Callable[[Any], Any], state: Any) -> Any:
    """A state with each of its arrays replaced."""
    if isinstance(state, tuple | list):
        return tuple(each_array(function, part) for part in state)
    if isinstance(state, dict):
        return {name: each_array(function, part) for name, part in state.items()}
    return None if state is None else function(state)


def is_from(value: Any, package: str) -> bool:
    """Whether a value's class, or one of its bases, belongs to a package. Nothing is imported."""
    return any(f"{cls.__module__}.".startswith(f"{package}.") for cls in type(value).__mro__)


_TORCHRL_OUTPUTS = {"logits": None, "probs": "probabilities", "action_value": "values"}


def adapt_sb3(policy: Any) -> Adapter:
    sizes = _sizes_of_spaces(policy)
    samples = hasattr(policy, "get_distribution")

    def forward(observations: Any, state: Any) -> tuple[Any, Any]:
        rows = observations.flatten(0, 1)
        if not samples:  # DQN and its kin
            return policy._predict(rows, deterministic=True), None
        if not hasattr(policy, "lstm_actor"):
            return policy.get_distribution(rows).distribution, None
        layers, _, width = policy.lstm_hidden_state_shape
        state = state or (rows.new_zeros(len(rows), layers, width),) * 2
        memory = tuple(part.transpose(0, 1).contiguous() for part in state)
        choice, memory = policy.get_distribution(rows, memory, rows.new_zeros(len(rows)))
        return choice.distribution, tuple(part.transpose(0, 1) for part in memory)

    return Adapter(forward, *sizes)


def adapt_torchrl(actor: Any) -> Adapter:
    torch, tensordict = sys.modules["torch"], sys.modules["tensordict"]
    written = [_path(key) for key in actor.out_keys]
    read = [_path(key) for key in actor.in_keys]
    # A recurrent module writes its state under "next", and is told when to clear it by "is_init".
    carried = [key for key in read if ("next", *key) in written]
    flags = [key for key in read if key[-1] == "is_init"]
    inputs = [key for key in read if key not in carried + flags]
    outputs = [key for name in _TORCHRL_OUTPUTS for key in written if key[-1] == name]
    chooser = _unusual_chooser(actor)
    if len(inputs) != 1 or not (outputs or chooser):
        raise InputError(
            "A TorchRL actor must read one observation, and write logits, probs or action_value. "
            f"This one reads {actor.in_keys} and writes {actor.out_keys}. Wrap it in a function."
        )
    run = getattr(actor, "get_dist_params", actor)

    def forward(observations: Any, state: Any) -> tuple[Any, Any]:
        radios = observations.shape[:2]
        batch = tensordict.TensorDict({inputs[0]: observations}, radios)
        for key in flags:
            batch[key] = torch.zeros(*radios, 1, dtype=torch.bool, device=observations.device)
        for key, part in zip(carried, state or (), strict=False):
            batch[key] = part.unflatten(0, radios)
        batch = run(batch)
        output = _logits_of(chooser.get_dist(batch)) if chooser else batch[outputs[0]]
        return output, tuple(batch["next", key].flatten(0, 1) for key in carried) or None

    return Adapter(forward, gives=None if chooser else _TORCHRL_OUTPUTS[outputs[0][-1]])


def _unusual_chooser(actor: Any) -> Any:
    """The part that draws an actor's action, unless it draws straight from its logits or probs."""
    for part in actor.modules():
        if "distribution_class" in vars(part):
            kind = getattr(part.distribution_class, "__name__", None)
            as_named = list(part.dist_keys) == [_path(key)[-1] for key in part.in_keys]
            if not (as_named and kind in ("Categorical", "OneHotCategorical")):
                return part
    return None


def _logits_of(distribution: Any) -> Any:
    choices = list(getattr(distribution, "dists", {"action": distribution}).values())
    if len(choices) != 1 or not hasattr(choices[0], "logits"):
        raise InputError(
            "A TorchRL actor must draw one of the actions, but this one draws from a "
            f"{type(distribution).__name__}. Wrap it in a function that returns the actions."
        )
    return choices[0].logits


def adapt_rllib(module: Any) -> Adapter:
    torch, sizes = sys.modules["torch"], _sizes_of_spaces(module)
    initial = module.get_initial_state()

    def forward(observations: Any, state: Any) -> tuple[Any, Any]:
        rows = observations.flatten(0, 1)
        batch = {"obs": rows}
        if initial:
            state = state or each_array(
                lambda part: rows.new_zeros(len(rows), *part.shape), initial
            )
            batch = {"obs": rows[:, None], "state_in": state}
        answer = module.forward_inference(batch)
        output = answer["action_dist_inputs" if "action_dist_inputs" in answer else "actions"]
        return (output.squeeze(1), answer["state_out"]) if initial else (output, None)

    def is_zero(part: Any) -> None:
        if torch.as_tensor(part).any():
            raise InputError("The RLModule's initial state must be zero. Wrap it in a function.")

    each_array(is_zero, initial)
    return Adapter(forward, *sizes)


def facts_by_design(module: Any) -> tuple[str, ...]:
    """What a TorchRL multi-agent network gives a radio beyond its own observation."""
    teams = [part for part in module.modules() if hasattr(part, "n_agents")]
    known = {
        "id": any(not getattr(part, "share_params", True) for part in teams),
        "teammates' observations": any(getattr(part, "centralized", False) for part in teams),
    }
    return tuple(fact for fact, is_known in known.items() if is_known)


def _sizes_of_spaces(network: Any) -> tuple[int, int]:
    if not hasattr(network.action_space, "n") or not network.observation_space.shape:
        raise InputError(
            f"This network maps {network.observation_space} to {network.action_space}, but one "
            "radio maps a vector to a Discrete action. Train on sb3_env, team_env, SU-v0 or "
            "Jammer-v0."
        )
    return math.prod(network.observation_space.shape), int(network.action_space.n)


def _path(key: Any) -> tuple[str, ...]:
    return (key,) if isinstance(key, str) else tuple(key)


_TRAINERS = {"stable_baselines3": adapt_sb3, "tensordict": adapt_torchrl, "ray": adapt_rllib}
_STATE_NAMES = ("state", "hidden", "memory", "hx", "h")
_LIKE_A_STATE = re.compile(r"state|hid|mem|carry|rnn|lstm|gru|(^|_)h[xcs0]*($|_)", re.IGNORECASE)


def network_inside(source: Any) -> Any:
    """The network in a trainer's object, without the environments and buffers beside it."""
    if is_from(source, "stable_baselines3") and hasattr(source, "get_env"):
        return source.policy
    if is_from(source, "ray") and not is_torch_module(source):
        raise InputError('Pass one RLModule, as in algorithm.get_module("shared").')
    if not callable(source) or inspect.isclass(source):
        raise InputError(
            "ObservationPolicy takes a torch module, a stable-baselines3 model, or a function of a "
            f"batch of observations, not {source!r}."
        )
    return source


def is_torch_module(network: Any) -> bool:
    return "torch" in sys.modules and isinstance(network, sys.modules["torch"].nn.Module)


def is_from_trainer(network: Any) -> bool:
    return any(is_from(network, package) for package in _TRAINERS)


def adapter_for(network: Any) -> Adapter:
    if not is_torch_module(network):
        return Adapter(_to_arrays(_on_rows(network)))
    module = _copy_for_playing(network)
    adapt = next((f for package, f in _TRAINERS.items() if is_from(module, package)), _adapt_plain)
    adapter = adapt(module)
    return adapter._replace(forward=_to_arrays(_on_tensors(module, adapter.forward)))


def _copy_for_playing(module: Any) -> Any:
    """A copy, so that switching off dropout leaves the user's own module as it was."""
    torch = sys.modules["torch"]

    class Detaching(torch.overrides.TorchFunctionMode):  # type: ignore[misc, name-defined]
        """Torch refuses to copy a computed tensor, such as an activation that a module keeps."""

        def __torch_function__(self, f: Any, _types: Any, args: Any = (), named: Any = None) -> Any:
            if f is torch.Tensor.__deepcopy__ and not args[0].is_leaf:
                return args[0].detach().clone()
            return f(*args, **named or {})

    optimizer = vars(module).get("optimizer")  # stable-baselines3's, which playing does not need
    try:
        with Detaching():
            return copy.deepcopy(module, {id(optimizer): optimizer}).eval()
    except (RuntimeError, TypeError) as error:
        raise InputError(
            f"{type(module).__name__} is copied before it plays, but cannot be ({error}). Take "
            "that part out of the module, or pass a function that calls the module."
        ) from error


def _adapt_plain(module: Any) -> Adapter:
    return Adapter(_on_rows(module), _width(module, 0, "in"), _width(module, -1, "out"))


def _width(module: Any, end: int, way: str) -> int | None:
    """Only a layer that surely comes first, or last, gives the size of the input or output."""
    nn = sys.modules["torch"].nn
    while type(module) is nn.Sequential and len(module):
        module = module[end]
    return (getattr(module, f"{way}_features") or None) if isinstance(module, nn.Linear) else None


def _second_argument(network: Any) -> inspect.Parameter | None:
    call = getattr(network, "forward", network)
    if is_torch_module(network) and hasattr(call, "schema"):  # TorchScript, which lists self too
        later = call.schema.arguments[2:]
        if not later or later[0].default_value is not None:
            return None
        return inspect.Parameter(later[0].name, inspect.Parameter.POSITIONAL_ONLY, default=None)
    try:
        signature = inspect.signature(call)
    except (TypeError, ValueError):
        return None
    second = list(signature.parameters.values())[1:2]
    return second[0] if second and second[0].kind is second[0].POSITIONAL_OR_KEYWORD else None


def _on_rows(network: Any) -> Forward:
    """An optional second argument is a state only by its name, since it could be a mask."""
    must = may = False
    if second := _second_argument(network):
        must = second.default is second.empty or second.name in _STATE_NAMES
        may = second.default is None and bool(_LIKE_A_STATE.search(second.name))
    per_agent = hasattr(network, "n_agents")  # TorchRL's multi-agent networks keep radios apart

    def forward(observations: Any, state: Any) -> tuple[Any, Any]:
        rows = observations if per_agent else observations.reshape(-1, observations.shape[-1])
        answer = network(rows, state) if must or may else network(rows)
        if (must or may) and isinstance(answer, tuple | list) and len(answer) == 2:
            return answer[0], answer[1]
        if must:
            raise InputError("A network that takes a state must return (output, next state).")
        return answer, None

    return forward


def _on_tensors(module: Any, forward: Forward) -> Forward:
    torch = sys.modules["torch"]
    like = next((p for p in module.parameters() if p.is_floating_point()), torch.zeros(0))

    def on_arrays(observations: Observations, state: Any) -> tuple[Any, Any]:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # their number changes the rounding, and workers have fewer
        try:
            with torch.no_grad():
                state = each_array(lambda part: torch.as_tensor(part, device=like.device), state)
                return forward(torch.from_numpy(observations).to(like), state)
        finally:
            torch.set_num_threads(threads)

    return on_arrays


def _to_arrays(forward: Forward) -> Forward:
    def giving_arrays(observations: Observations, state: Any) -> tuple[Any, Any]:
        output, state = forward(observations, state)
        return _as_array(output), each_array(_as_array, state)

    return giving_arrays


def _as_array(value: Any) -> Any:
    if (torch := sys.modules.get("torch")) is None:
        return value
    if isinstance(value, torch.distributions.Categorical):
        value = value.logits
    if not isinstance(value, torch.Tensor):
        return value
    return (value.float() if value.dtype is torch.bfloat16 else value).numpy(force=True)
