"""From a stable-baselines3 model to a model file. This module loads torch."""

from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.dqn.policies import DQNPolicy

from crn_env.agents.model_file import Card, add_to_archive
from crn_env.agents.network import ACTIVATIONS, Network
from crn_env.agents.wrappers import task_of
from crn_env.engine.observations import Layout
from crn_env.rl.channel_policy import ChannelPolicy
from crn_env.support.errors import InputError
from crn_env.support.files import PathLike, atomic_path


def write_model(
    model: Any,
    path: PathLike,
    *,
    overwrite: bool,
    training: dict[str, Any] | None = None,
    resumed_with_ranking: bool = False,
) -> None:
    if model.get_env() is None:
        raise InputError("The model needs its crn-env environment. Call model.set_env(env) first.")
    if (task := task_of(model)) is None:
        raise InputError(
            "The model's environment does not say which side it plays. Train on team_env, "
            "sb3_env, SU-v0 or Jammer-v0, and with SuperSuit keep num_cpus at 1."
        )
    network = _network_of(model.policy, task.layout)
    if not network.is_sound():
        raise InputError(
            "Only a network with finite weights that maps one radio's observation to its channel "
            "can be saved as a policy. Train on sb3_env, SU-v0 or Jammer-v0."
        )
    card = Card(
        side=task.side,
        radios=len(task.learners),
        scenario=task.scenario.describe(),
        against=task.opponent.describe(),
        algorithm=type(model).__name__,
        activation=network.activation,
        exploration=getattr(model, "exploration_final_eps", None),
        steps=model.num_timesteps,
        warm_start=task.warm_start,
        teammates=task.teammates.describe(),
        training=training,
        resumed_with_ranking=resumed_with_ranking,
    )
    with atomic_path(path, overwrite=overwrite) as scratch:
        model.save(scratch)
        add_to_archive(scratch, card, network)


def _network_of(policy: Any, layout: Layout) -> Network:
    if isinstance(policy, DQNPolicy):
        modules = list(policy.q_net.q_net)
    elif isinstance(policy, ActorCriticPolicy):
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    else:
        modules = []
    lstm, activation = getattr(policy, "lstm_actor", None), policy.activation_fn.__name__
    plain = policy.features_extractor_class is FlattenExtractor and activation in ACTIVATIONS
    if not modules or not plain or (lstm and lstm.num_layers > 1):
        raise InputError(
            "Only MlpPolicy, or MlpLstmPolicy with one LSTM layer, with ReLU or Tanh, can be "
            "saved as a policy. Give any other model to crn_env.ObservationPolicy."
        )
    linear = [module for module in modules if isinstance(module, torch.nn.Linear)]
    tensors = {f"layer_{i}": torch.vstack([m.weight.T, m.bias]) for i, m in enumerate(linear)}
    if lstm:
        bias = lstm.bias_ih_l0 + lstm.bias_hh_l0
        tensors["lstm"] = torch.vstack([lstm.weight_ih_l0.T, lstm.weight_hh_l0.T, bias])
    if isinstance(policy, ChannelPolicy):
        tensors["per_visit"], tensors["per_rate"] = policy.mlp_extractor.shared_weights()
    arrays = {name: tensor.detach().cpu().numpy() for name, tensor in tensors.items()}
    return Network.from_arrays(layout, activation, arrays)
