"""`ObservationPolicy`: any trainer's network as a policy."""

import dataclasses
from collections.abc import Iterable
from typing import Any, cast

from crn_env.agents.adapters import adapter_for, facts_by_design, is_torch_module, network_inside
from crn_env.agents.origin import Origin, has_fixed_ranking
from crn_env.agents.team import NetworkTeam
from crn_env.agents.wrappers import task_of
from crn_env.engine.observations import Layout, layout_of
from crn_env.game.arguments import checked_features
from crn_env.game.scenario import Scenario, Side
from crn_env.policy.base import Policy, Team
from crn_env.policy.briefing import Role
from crn_env.policy.traits import Traits
from crn_env.support import checks
from crn_env.support.errors import InputError


@dataclasses.dataclass(frozen=True)
class ObservationPolicy(Policy):
    """Any trainer's network as a policy. Each radio runs it on its own observations.

    The network gets a float32 batch with one row for each radio of each run. For each row it
    returns an action, or a logit for each action; those are sampled from the radio's own random
    stream. A network that takes a second argument is recurrent: it gets None at first, returns
    `(output, state)`, and gets that state back. The state is an array with the same rows, or a
    tuple or dict of such arrays, and a radio's row is set to zero when it starts afresh. An SU
    that joins starts afresh, unless its network learnt with SUs that were away.

    The policy holds your network and not a copy, so further training changes how it plays.

    Args:
        network: a torch module, a stable-baselines3 model, a TorchRL actor, an RLlib module, or
            any function of a NumPy batch.
        features: those that it was trained with. They are built for it, whatever the
            environment's are. The default is those of `trained_on`, or else those of the scenario
            that it plays.
        trained_on: the environment that it learnt in, such as a `team_env`. It then gets the
            feedback, the clock and the ids of that training, and is refused where it cannot. The
            default is a stable-baselines3 model's own environment, if it still has one.
        greedy: take the highest output, in place of sampling. Set it for a Q-network of your own.
            The trainers' Q-networks are always greedy.
        probabilities: the network ends in a softmax, so it returns probabilities and not logits.
        knows: what the weights hold that a radio could not know, for reports to show. Name
            "ranking" if it was trained on channels that were not shuffled. With `trained_on`,
            that is done for you.
        label: its name in tables. The default is that of the network's class or function.
        fixed_blocks: call the network on blocks of one size, in which a run always has the same
            rows and spare rows are copies. Matrix libraries round differently for each size of
            batch, so only then is a run sure to be the same alone and among others. The default is
            True for a torch module, and False for a function.
        epoch: start again every this many slots.
    """

    network: Any
    features: Iterable[str] | None = None
    _: dataclasses.KW_ONLY
    trained_on: Any = None
    greedy: bool = False
    probabilities: bool = False
    knows: Iterable[str] | None = None
    label: str | None = None
    fixed_blocks: bool | None = None

    allows_crowding = True
    opponent = "informed"

    def __post_init__(self) -> None:
        super().__post_init__()
        features, knows = self.features, self.knows
        knows = [knows] if isinstance(knows, str) else list(knows or ())
        origin = self.trained_on
        if not isinstance(origin, Origin):
            origin = _origin_of(task_of(self.network, self.trained_on))
        if origin:
            features = origin.features if features is None else features
            knows += ["ranking"] * origin.knows_ranking
        if (network := network_inside(self.network)) is not self.network:
            self._set(label=self.label or type(self.network).__name__)
        self._set(
            network=network,
            trained_on=origin,
            features=None if features is None else checked_features(features),
            greedy=checks.flag("greedy", self.greedy),
            probabilities=checks.flag("probabilities", self.probabilities),
            knows=tuple(dict.fromkeys(map(str, knows))) or None,
        )
        if self.fixed_blocks is not None:
            checks.flag("fixed_blocks", self.fixed_blocks)

    @property
    def name(self) -> str:
        own = getattr(self.network, "__name__", type(self.network).__name__)
        return str(self.label or ("network" if own == "<lambda>" else own))

    def usual_traits(self) -> Traits:
        features, origin = tuple(self.features or ()), self.origin
        by_design = facts_by_design(self.network) if is_torch_module(self.network) else ()
        told = [*["id"] * ("id" in features), *by_design, *(self.knows or ())]
        side, feedback = (origin.side, origin.own_feedback) if origin else (None, None)
        traits = Traits(side=side, told=tuple(dict.fromkeys(told)), feedback=feedback)
        return traits.naming(features)

    @property
    def origin(self) -> Origin | None:
        """All that is kept of `trained_on`."""
        return cast(Origin | None, self.trained_on)

    def parameters(self) -> dict[str, Any]:
        """Without the network and its origin, and what `name` and `told` show."""
        hidden = ("network", "trained_on", "label", "knows")
        return {name: value for name, value in super().parameters().items() if name not in hidden}

    def fitted_to(self, scenario: Scenario) -> "ObservationPolicy":
        if self.features is not None:
            return self
        return dataclasses.replace(self, features=scenario.features)

    def check(self, scenario: Scenario, side: Side) -> None:
        self.check_part(scenario, side, len(scenario.radios(side)))

    def check_part(self, scenario: Scenario, side: Side, radios: int) -> None:
        super().check(scenario, side)
        adapter, layout = adapter_for(self.network), layout_of(self.observed(scenario), side)
        if adapter.inputs not in (None, layout.size):
            raise InputError(
                f"{self.name} takes {adapter.inputs} inputs, but {self.sizes(scenario, side)}"
            )
        if adapter.outputs not in (None, layout.actions):
            raise InputError(
                f"{self.name} has {adapter.outputs} outputs, but a radio has {layout.actions} "
                f"actions with K={scenario.K}{_modes(layout)} and silence={scenario.silence}. Give "
                "the scenario that it was trained with."
            )
        if self.origin:
            self.origin.check(self.name, scenario, radios)

    def observed(self, scenario: Scenario) -> Scenario:
        """The scenario, as far as it shapes the observations that the network is to get."""
        if origin := self.origin:
            scenario = dataclasses.replace(
                origin.with_own_modes(scenario),
                feedback=origin.feedback,
                max_cycles=origin.max_cycles,
            )
        return dataclasses.replace(scenario, features=tuple(self.features or ()))

    def sizes(self, scenario: Scenario, side: Side) -> str:
        """The end of an error about the input's size."""
        layout = layout_of(self.observed(scenario), side)
        return (
            f"an observation has {layout.size} values with "
            f"K={scenario.K}{_modes(layout)}, N={scenario.N}, J={scenario.J}, "
            f"silence={scenario.silence}, "
            f"feedback={self.observed(scenario).feedback!r} and "
            f"features={list(self.features or ())}. Give the features and the scenario that it "
            "was trained with."
        )

    def team(self, role: Role) -> Team:
        return NetworkTeam(self.fitted_to(role.scenario), role)


def _modes(layout: Layout) -> str:
    return f", {layout.modes} modes" * (layout.modes > 1)


def _origin_of(task: Any) -> Origin | None:
    if task is None:
        return None
    ranking = has_fixed_ranking(task.scenario.describe())
    return Origin.of(task.scenario, task.side, len(task.learners), ranking)
