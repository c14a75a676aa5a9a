"""The wrappers that a network was trained behind. This module loads no trainer.

A policy plays without them, so only those that are known to leave its observations and actions
alone pass in silence. Classes are known by their package and their name.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import gymnasium
import numpy as np

from crn_env.agents.adapters import is_from
from crn_env.identity.origins import defined_by_user
from crn_env.support.errors import InputError

_HARMLESS = {
    "crn_env": "LearnerEnv LearnerVectorEnv SharedPolicyEnv team_env",
    "gymnasium": (
        "Autoreset DictInfoToList FlattenObservation HumanRendering NormalizeReward OrderEnforcing "
        "PassiveEnvChecker RecordEpisodeStatistics RecordVideo RenderCollection RewardWrapper "
        "SyncVectorEnv TimeLimit VectorRewardWrapper"
    ),
    "pettingzoo": "BaseParallelWrapper OrderEnforcingWrapper parallel_to_aec_wrapper",
    "ray": "ParallelPettingZooEnv",
    "stable_baselines3": (
        "DummyVecEnv Monitor SubprocVecEnv VecCheckNan VecMonitor VecVideoRecorder"
    ),
    "supersuit": "ConcatVecEnv MarkovVectorEnv SB3VecEnvWrapper black_death_par",
    "torchrl": (
        "Compose DoubleToFloat GymWrapper InitTracker PettingZooWrapper RewardClipping "
        "RewardScaling RewardSum StepCounter TensorDictPrimer TransformedEnv"
    ),
}
# These exist to make such a change, so they are refused where an unknown one gets a warning.
_CHANGING = {
    "gymnasium": (
        "ActionWrapper FrameStackObservation MaxAndSkipObservation ObservationWrapper "
        "VectorActionWrapper VectorObservationWrapper"
    ),
    "stable_baselines3": "VecFrameStack VecNormalize",
    "torchrl": "ObservationTransform VecNorm VecNormV2",
}
_STEPPING = {"reset", "step", "step_async", "step_wait", "observation", "_step", "_call"}
# Where these libraries keep what they wrap.
_INNER = ("venv", "vec_envs", "envs", "par_env", "env", "aec_env", "_env", "base_env")
_MEND = (
    "give crn_env.ObservationPolicy a function that makes the same change and then calls the "
    "network, with trained_on an environment that has no wrappers"
)


def task_of(network: Any, env: Any = None) -> Any:
    """The learning task of `env`, or else of a stable-baselines3 model's own environment.

    None if that is no training environment of ours. Raises `InputError`, or warns, if the network
    may have learnt from other observations or actions than the task's.
    """
    task, doubts, given = None, [], [env]
    # A model's own `predict` makes no change, so it is checked as the model is.
    if is_predict := _is_sb3s_predict(network):
        network = network.__self__
    if is_from(network, "stable_baselines3"):
        given.insert(0, getattr(network, "env", None))
        if is_from(getattr(network, "policy", network), "sb3_contrib.common.maskable"):
            doubts.append(_doubt_about_masks(network))
    for outermost in (each for each in given if each is not None):
        layers = list(_layers(outermost))
        if (task := _task_inside(layers[-1])) is None and outermost is env:
            raise InputError(
                "trained_on must be an environment from crn_env.rl.team_env, sb3_env or "
                f"gymnasium.make, not a {type(env).__name__}."
            )
        for layer in (layer for layer in layers if not _is_harmless(layer)):
            # A function may be the very one that makes the change.
            if _is_changing(layer) and not _is_function(network):
                raise _refusal(type(layer).__name__)
            doubts += [type(layer).__name__] * (task is not None)
        doubts += _doubts_in_processes(layers[-1]) if task else []
    if doubts:
        warnings.warn(
            f"The policy plays without {', '.join(dict.fromkeys(doubts))}. If that changes "
            f"observations or actions, the policy will not play as it was trained: {_MEND}.",
            stacklevel=4,
        )
    elif is_from(network, "stable_baselines3") and _was_normalized(network):
        warnings.warn(
            "This model seems to have learnt behind VecNormalize or another wrapper that scales "
            f"observations, and the policy plays without it. If so, {_MEND}.",
            stacklevel=4,
        )
    return None if is_predict and env is None else task


def _is_sb3s_predict(network: Any) -> bool:
    model = getattr(network, "__self__", None)
    is_method = is_from(model, "stable_baselines3")
    return is_method and not defined_by_user(type(model), network.__name__)


def _doubt_about_masks(model: Any) -> str:
    """Only a model that has just learnt can show that it needed none."""
    last = getattr(model, "rollout_buffer", None)
    if last and last.full and last.action_masks.all():
        return "action masks"
    raise InputError(
        "A policy plays without the action masks of MaskablePPO. Train a PPO, which has none, or "
        f"{_MEND}. The function can set a masked action's logit to minus infinity."
    )


def _layers(env: Any) -> Iterator[Any]:
    """From the outermost wrapper to the environment itself."""
    while env is not None:
        yield env
        if is_from(env, "crn_env"):
            return
        own = getattr(env, "__dict__", {})
        parts = {**own, **own.get("_modules", {})}  # TorchRL's are torch modules
        if is_from(parts.get("_transform"), "torchrl"):
            steps = parts["_transform"].modules()
            yield from (step for step in steps if hasattr(step, "transform_env_device"))
        inner = next((parts[name] for name in _INNER if name in parts), None)
        if inner is None and (unwrapped := getattr(env, "unwrapped", env)) is not env:
            inner = unwrapped
        env = inner[0] if isinstance(inner, list) else inner


def _task_inside(env: Any) -> Any:
    if _is_in_processes(env):
        task = env.get_attr("task", 0)[0] if env.has_attr("task") else None
    else:
        task = getattr(env, "task", None)
    return task if hasattr(task, "learners") else None


def _is_listed(cls: type, table: Mapping[str, str]) -> bool:
    return cls.__name__ in table.get(cls.__module__.partition(".")[0], "").split()


def _is_harmless(layer: Any) -> bool:
    """A subclass of a harmless class is harmless, unless it steps in a way of its own."""
    for cls in type(layer).__mro__:
        if _is_listed(cls, {"stable_baselines3": "VecNormalize"}):
            return not layer.norm_obs
        if _is_listed(cls, _HARMLESS):
            return True
        if _STEPPING & vars(cls).keys():
            break
    return False


def _is_changing(layer: Any) -> bool:
    is_listed = any(_is_listed(cls, _CHANGING) for cls in type(layer).__mro__)
    return is_listed and getattr(layer, "__dict__", {}).get("norm_obs", True)


def _is_function(network: Any) -> bool:
    return not (is_from(network, "torch") or is_from(network, "stable_baselines3"))


def _is_in_processes(env: Any) -> bool:
    return hasattr(env, "remotes") and is_from(env, "stable_baselines3")


def _doubts_in_processes(env: Any) -> list[str]:
    """Gymnasium writes a wrapped environment as <Outer<Inner<...>>>."""
    if not _is_in_processes(env):
        return []
    for name in _CHANGING["gymnasium"].split():
        kind = getattr(gymnasium, name, None) or getattr(gymnasium.wrappers, name, None)
        if kind and any(env.env_is_wrapped(kind)):
            raise _refusal(f"its {name}")
    names = re.findall(r"<(\w+)(?=<)", env.env_method("__str__", indices=0)[0])
    return [name for name in names if name not in " ".join(_HARMLESS.values()).split()]


def _was_normalized(model: Any) -> bool:
    """A checkpoint keeps no wrappers, but it keeps the last observations. Ours lie in [0, 1]."""
    if isinstance(last := getattr(model, "_last_obs", None), np.ndarray):
        return bool(last.min() < 0 or last.max() > 1)
    # Loading with an environment drops those. An on-policy model has these only from VecNormalize.
    if hasattr(model, "replay_buffer") or getattr(model, "_last_original_obs", None) is None:
        return False
    return model.get_vec_normalize_env() is None


def _refusal(wrapper: str) -> InputError:
    return InputError(
        f"A policy plays without {wrapper}, which changes observations or actions. Train without "
        f"it, or {_MEND}."
    )
