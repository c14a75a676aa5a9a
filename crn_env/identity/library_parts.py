"""The parts of libraries' objects whose pickles say too little, or hold more than behaviour.

The extra is addresses, logs and counters, which differ from one process to the next.
"""

import copy
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from crn_env.identity.code_parts import Parts

_SAID_BY_THEIR_TEXT = ("llvmlite.ir.types.", "numba.core.types.")
# What a stable-baselines3 model keeps only to learn and to log.
_SB3_TRAINING = frozenset(
    {"env", "replay_buffer", "rollout_buffer", "ep_info_buffer", "ep_success_buffer"}
    | {"start_time", "tensorboard_log", "verbose", "_custom_logger", "_logger"}
)
_SB3_LAST_BATCH = ("distribution", "distributions", "gaussian_actions", "_latent_sde")


def library_parts(value: Any) -> Parts:
    """No parts means that its pickle will do."""
    if is_jitted(value):
        return _jitted(value)
    for base in map(_full_name, type(value).__mro__):
        if base.startswith(_SAID_BY_THEIR_TEXT):
            return [("", str(value))]
        if base in _READERS:
            return _READERS[base](value)
    return []


def is_jitted(value: Any) -> bool:
    """Whether it is Numba's wrapper of a function."""
    is_numbas = str(type(value).__module__).startswith("numba.")
    return is_numbas and "__wrapped__" in getattr(value, "__dict__", ())


def added_to_table(value: Any) -> dict[str, Any]:
    """The attributes that the user has set on a pandas table, which its pickle leaves out."""
    table: Any = getattr(sys.modules.get("pandas.core.generic"), "NDFrame", ())
    if not isinstance(value, table):
        return {}
    own = {*table._internal_names_set, "_attrs"}
    return {name: item for name, item in vars(value).items() if name not in own}


def _full_name(cls: type) -> str:
    return f"{cls.__module__}.{cls.__name__}"


def _jitted(function: Any) -> Parts:
    declared = None if getattr(function, "_can_compile", True) else repr(function.signatures)
    options = [sorted(getattr(function, name, {}).items()) for name in ("targetoptions", "locals")]
    return [("", function.__wrapped__), ("", options), ("", declared)]


def _tensor(tensor: Any) -> Parts:
    header = repr((tensor.dtype, tensor.shape, tensor.device, tensor.requires_grad))
    values = tensor.detach().cpu()
    values = values.dequantize() if values.is_quantized else values
    contents = values.reshape(-1).contiguous().view(sys.modules["torch"].uint8).numpy()
    return [("", header), ("", contents), *vars(tensor).items()]


def _torch_module(module: Any) -> Parts:
    held = _settled(vars(module))
    return list(held.items()) if any(held[name] is not vars(module)[name] for name in held) else []


def _sb3_network(network: Any) -> Parts:
    held = _settled(vars(network)) | {"optimizer": None}
    if (sampler := held.get("action_dist")) is not None:
        settings = {n: item for n, item in vars(sampler).items() if n not in _SB3_LAST_BATCH}
        held["action_dist"] = type(sampler), settings
    return list(held.items())


def _sb3_model(model: Any) -> Parts:
    return [part for part in _settled(vars(model)).items() if part[0] not in _SB3_TRAINING]


def _settled(attributes: dict[str, Any]) -> dict[str, Any]:
    """A network's attributes, without the generators of its spaces or the numbers of its hooks.

    Torch numbers all the hooks of a process in one series.
    """
    hooks = {
        name: table
        for name, table in attributes.items()
        if name.startswith("_") and "hooks" in name and isinstance(table, dict) and table
    }
    numbers = list(dict.fromkeys(number for table in hooks.values() for number in table))
    return {name: _without_generator(item) for name, item in attributes.items()} | {
        name: {numbers.index(number): hook for number, hook in table.items()}
        for name, table in hooks.items()
    }


def _without_generator(value: Any) -> Any:
    """A Gymnasium space seeds itself at random when it is first sampled, as for a trial input."""
    if type(value) is dict and any(map(_is_space, value.values())):  # such as a DQN's `net_args`
        return {name: _without_generator(item) for name, item in value.items()}
    if not _is_space(value):
        return value
    space = copy.copy(value)
    space._np_random = None
    if isinstance(inner := vars(space).get("spaces"), dict):
        space.spaces = _without_generator(dict(inner))
    elif isinstance(inner, tuple):
        space.spaces = tuple(map(_without_generator, inner))
    return space


def _is_space(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("gymnasium"), "Space", ()))


def _distribution(distribution: Any) -> Parts:
    """Unless it was given a generator it holds NumPy's global one, even to work out a `cdf`."""
    held = dict(distribution.__getstate__())
    if held.get("_random_state") is not np.random.mtrand._rand:
        return []
    return list((held | {"_random_state": None}).items())


def _search_tree(tree: Any) -> Parts:
    return [
        ("", (tree.data, tree.indices, tree.leafsize, tree.boxsize)),
        *getattr(tree, "__dict__", {}).items(),
    ]


def _table(table: Any) -> Parts:
    return [("", table.__getstate__()), *added_to_table(table).items()]


_READERS: dict[str, Callable[[Any], Parts]] = {
    "pandas.core.generic.NDFrame": _table,
    "scipy.spatial._ckdtree.cKDTree": _search_tree,
    "scipy.stats._distn_infrastructure.rv_generic": _distribution,
    "scipy.stats._multivariate.multi_rv_generic": _distribution,
    "stable_baselines3.common.base_class.BaseAlgorithm": _sb3_model,
    "stable_baselines3.common.policies.BaseModel": _sb3_network,
    "torch.Tensor": _tensor,
    "torch.nn.modules.module.Module": _torch_module,
    "torch.utils.hooks.RemovableHandle": lambda _handle: [("", None)],
}
