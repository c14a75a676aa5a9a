"""Carrying out a plan: its model, the training loop and its checkpoints. Loads torch."""

import contextlib
import inspect
import io
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import stable_baselines3 as sb3
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule
from torch import nn

from crn_env.agents.model_file import read_checkpoint
from crn_env.engine.observations import Layout
from crn_env.rl.channel_policy import ChannelPolicy
from crn_env.rl.shared_policy import SharedPolicyEnv
from crn_env.rl.training.plan import TrainingPlan
from crn_env.rl.training.saving import write_model
from crn_env.rl.training.settings import Settings
from crn_env.support import checks
from crn_env.support.errors import InputError, SensingError
from crn_env.support.files import PathLike

_NETWORK_OPTIONS = ("net_arch", "lstm_hidden_size")
_NOT_TUNABLE = ("self", "policy", "env", "seed", "policy_kwargs", "device", "_init_setup_model")


class DQN(sb3.DQN):
    """Radios explore one by one. In SB3's all explore at once, which hides a team's habits."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> Any:
        actions, state = self.policy.predict(observation, state, episode_start, deterministic)
        rng = self.action_space.np_random
        exploring = rng.random(actions.shape) < (0 if deterministic else self.exploration_rate)
        anywhere = rng.integers(self.action_space.n, size=actions.shape)  # type: ignore[attr-defined]
        return np.where(exploring, anywhere, actions), state


_CLASSES: dict[str, tuple[Any, Any]] = {
    "ppo": (sb3.PPO, ChannelPolicy),
    "dqn": (DQN, "MlpPolicy"),
    "recurrent-ppo": (RecurrentPPO, "MlpLstmPolicy"),
}


def build_model(plan: TrainingPlan, env: SharedPolicyEnv) -> Any:
    """A fresh model, or one with the weights and optimizer of the model being resumed."""
    settings, layout = plan.settings, plan.task.layout
    algorithm, policy = _CLASSES[settings.algorithm]
    options = _checked_options(settings, algorithm)
    network = {name: options.pop(name) for name in _NETWORK_OPTIONS if name in options}
    if policy is ChannelPolicy:
        network["layout"] = layout
    rate = options["learning_rate"]
    options["learning_rate"] = LinearSchedule(rate, rate / 50, 1.0)
    if "n_steps" in options:
        options.setdefault("batch_size", options["n_steps"] * env.num_envs)

    tensors = _tensors_of(plan.resumed.path) if plan.resumed else None
    # Training never meets the episodes of a small seed, so evaluation's are fresh.
    entropy = np.random.SeedSequence([settings.seed, plan.steps_done]).generate_state(2).tolist()
    try:
        model = algorithm(
            policy,
            env,
            policy_kwargs={"activation_fn": nn.ReLU, **network},
            seed=entropy[0],
            device="cpu",
            **options,
        )
        if tensors:
            model.set_parameters(tensors, device="cpu")
    except (AssertionError, RuntimeError, TypeError, ValueError) as error:
        first_line = str(error).partition("\n")[0]
        raise InputError(
            f"{algorithm.__name__} cannot start with {dict(settings.hyperparameters)}: "
            f"{first_line} Change the hyperparameters."
        ) from error
    env.seed(2**60 + entropy[1])
    if not plan.resumed:
        _tell_radios_apart(model.policy, layout)
    model.num_timesteps = plan.steps_done
    if not (model.verbose or model.tensorboard_log):
        model.set_logger(Logger(None, []))  # the default leaves a folder behind
    return model


def _checked_options(settings: Settings, algorithm: Any) -> dict[str, Any]:
    """SB3 would meet most bad values only in its first update."""
    arguments = inspect.signature(algorithm).parameters
    tunable = [name for name in arguments if name not in _NOT_TUNABLE]
    known = [*settings.recipe.hyperparameters, *tunable]
    checks.known_keys("hyperparameter", settings.hyperparameters, known)
    options = settings.options()
    for name in options.keys() & arguments.keys():
        value, usual = options[name], arguments[name].default
        is_number = type(usual) in (int, float) and not (callable(value) or isinstance(value, bool))
        if is_number or (isinstance(value, str | list) and name != "tensorboard_log"):
            checks.number(name, value)
    return options


def _tensors_of(path: PathLike) -> Any:
    """The stored weights and optimizer. Torch's `weights_only` loader runs no code."""
    try:
        return {
            name: torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
            for name, content in read_checkpoint(path).items()
        }
    except (EOFError, RuntimeError, pickle.UnpicklingError) as error:
        raise InputError(
            f"{path} is damaged, or holds more than tensors. Copy or train it again."
        ) from error


def _tell_radios_apart(policy: Any, layout: Layout) -> None:
    """Start each id with large weights. Radios that start alike take long to share channels out."""
    actor = getattr(policy, "lstm_actor", policy)
    first = next(layer for layer in actor.modules() if isinstance(layer, nn.Linear | nn.LSTM))
    nn.init.normal_(next(first.parameters())[:, layout.id.start : layout.id.stop])


_CURVE_POINTS = 100
_CHECKPOINTS = 10


def learn(plan: TrainingPlan, progress: Callable[[int], object] | None = None) -> None:
    """Train, and write the model. Ctrl-C or a radio's fault writes it too."""
    threads = torch.get_num_threads()
    # Networks this small gain nothing from threads, and their number would change the result.
    torch.set_num_threads(1)
    try:
        with contextlib.closing(SharedPolicyEnv(plan.task, plan.games)) as env:
            model, recorder = build_model(plan, env), _Recorder(plan, env, progress)
            try:
                model.learn(plan.steps - plan.steps_done, recorder, reset_num_timesteps=False)
            except (KeyboardInterrupt, SensingError):
                if model.num_timesteps > plan.steps_done:
                    recorder.save()
                raise
            recorder.save()
    finally:
        torch.set_num_threads(threads)


class _Recorder(BaseCallback):
    """Keeps the SUs' successes per slot in the training games, and writes checkpoints."""

    def __init__(
        self, plan: TrainingPlan, env: SharedPolicyEnv, progress: Callable[[int], object] | None
    ) -> None:
        super().__init__()
        self._plan, self._env, self._progress = plan, env, progress
        earlier = plan.resumed and plan.resumed.model.card.training
        self._curve: list[list[float]] = list(earlier["curve"]) if earlier else []
        self._saved_at = self._marked_at = plan.steps_done
        self._successes = 0.0

    def _on_rollout_start(self) -> None:
        every = self._plan.settings.checkpoint_every or self._plan.steps / _CHECKPOINTS
        if self.model.num_timesteps - self._saved_at >= every:
            self._write()

    def _on_step(self) -> bool:
        if self.num_timesteps - self._marked_at >= self._plan.steps / _CURVE_POINTS:
            self._mark()
        if self._progress:
            self._progress(self._env.num_envs)
        return True

    def save(self) -> None:
        self._mark()
        self._write()

    def _mark(self) -> None:
        steps, successes = self.model.num_timesteps, self._env.batch.all_successes
        if slots := (steps - self._marked_at) / len(self._plan.task.learners):
            self._curve.append([steps, (successes - self._successes) / slots])
        self._marked_at, self._successes = steps, successes

    def _write(self) -> None:
        plan = self._plan
        record = {"algorithm": plan.settings.algorithm, "asked": plan.asked, "curve": self._curve}
        ranking = plan.resumed is not None and plan.resumed.model.card.knows_ranking
        write_model(
            self.model, plan.out, overwrite=True, training=record, resumed_with_ranking=ranking
        )
        self._saved_at = self.model.num_timesteps
