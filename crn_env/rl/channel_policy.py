"""PPO's network for spectrum access. This module loads torch.

Stored models name this module and `Layout` in their pickles, so `PPO.load` needs both to stay put.
"""

from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import MlpExtractor
from torch import nn

from crn_env.engine.observations import Layout
from crn_env.game.outcomes import Outcome

# Adam moves each weight by about the learning rate a step, and these few must grow large.
_SLOT_GAIN, _RATE_GAIN = 10.0, 30.0


class ChannelExtractor(MlpExtractor):
    """An MLP, and a score for each channel from weights that all the channels share."""

    def __init__(self, layout: Layout, **mlp: Any) -> None:
        super().__init__(layout.size - len(layout.history), **mlp)
        self.layout = layout
        self.slot_weights = nn.Parameter(torch.zeros(layout.slots, len(Outcome)))
        self.rate_weights = nn.Parameter(torch.zeros(len(layout.statistics) // layout.K, 1))

    def shared_weights(self) -> tuple[torch.Tensor, torch.Tensor]:
        """What a visit of each age and outcome adds to its channel, and what each rate does."""
        return _SLOT_GAIN * self.slot_weights, _RATE_GAIN * self.rate_weights

    def forward_actor(self, features: torch.Tensor) -> Any:
        K, rows, (per_visit, per_rate) = self.layout.K, len(features), self.shared_weights()
        history, statistics = self.layout.history, self.layout.statistics
        last = features[:, : self.layout.actions + len(Outcome)]
        earlier = features[:, history.start : history.stop]
        slots = torch.cat([last, earlier], dim=1).view(rows, self.layout.slots, -1)
        worth = (slots[..., self.layout.actions :] * per_visit).sum(dim=2)
        space = self.layout.action_space
        scores = torch.bmm(worth[:, None], space.by_channel(slots[..., : space.size]))[:, 0]
        rates = features[:, statistics.start : statistics.stop].reshape(rows, len(per_rate), K)
        scores = scores + (rates * per_rate).sum(dim=1)
        # Off the air gets the mean, so that these weights only rank the channels.
        scores = torch.cat([scores, scores.mean(dim=1, keepdim=True)], dim=1)[:, space.channels]
        return self.policy_net(self._without_history(features)), scores

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        return super().forward_critic(self._without_history(features))

    def _without_history(self, features: torch.Tensor) -> torch.Tensor:
        history = self.layout.history
        return torch.cat([features[:, : history.start], features[:, history.stop :]], dim=1)


class ChannelPolicy(ActorCriticPolicy):
    """Adds to an MLP's logits what the radio's past on each channel says of that channel.

    A rule such as "return to where I hit ten slots ago" or "prefer a high clear rate" is then one
    weight, where an MLP must learn it anew for each channel.
    """

    mlp_extractor: ChannelExtractor

    def __init__(self, *args: Any, layout: Layout, **options: Any) -> None:
        self.layout = layout
        super().__init__(*args, **options)

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = ChannelExtractor(
            self.layout, net_arch=self.net_arch, activation_fn=self.activation_fn, device="cpu"
        )

    def _get_action_dist_from_latent(self, latent_pi: Any) -> Any:
        hidden, scores = latent_pi
        return self.action_dist.proba_distribution(self.action_net(hidden) + scores)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"layout": self.layout}
