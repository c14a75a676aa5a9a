"""What `crn train` can be asked for, and its defaults. This module needs no extra."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from crn_env.envs.task import Task
from crn_env.game.premises import has_the_papers_rule
from crn_env.game.problems import is_standard_problem, problem_named
from crn_env.game.rewards import AnyReward
from crn_env.game.scenario import Scenario, Side, make_scenario
from crn_env.game.seeds import checked_seed
from crn_env.occupancy.lookup import make_occupancy
from crn_env.policy.base import Policy
from crn_env.policy.making import make_policy
from crn_env.support import checks
from crn_env.support.errors import InputError


class Recipe(NamedTuple):
    """An algorithm's defaults. `radios` learn at once, in as many games as that takes."""

    steps: int
    radios: int
    hyperparameters: dict[str, Any]


# Samples are nearly free, so PPO uses each once, in one batch a rollout. A choice pays off in its
# own slot, so the future is mostly noise, and gamma is small.
RECIPES = {
    "ppo": Recipe(
        steps=1_500_000,
        radios=256,
        hyperparameters={
            "learning_rate": 3e-3,
            "n_steps": 8,
            "n_epochs": 1,
            "gamma": 0.1,
            "gae_lambda": 0.8,
            "ent_coef": 0.005,
            "net_arch": {"pi": [64], "vf": [32]},
        },
    ),
    "dqn": Recipe(
        steps=4_000_000,
        radios=256,
        hyperparameters={
            "learning_rate": 2e-3,
            "buffer_size": 50_000,
            "learning_starts": 0,
            "batch_size": 1024,
            "train_freq": 2,
            "gamma": 0.0,
            "target_update_interval": 20_000,
            "exploration_fraction": 0.8,
            "exploration_initial_eps": 0.5,
            "exploration_final_eps": 0.002,
            "net_arch": [64],
        },
    ),
    "recurrent-ppo": Recipe(
        steps=1_500_000,
        radios=128,
        hyperparameters={
            "learning_rate": 5e-3,
            "n_steps": 16,
            "n_epochs": 1,
            "gamma": 0.1,
            "gae_lambda": 0.8,
            "ent_coef": 0.02,
            "net_arch": [],
            "lstm_hidden_size": 64,
        },
    ),
}
EPISODE_SLOTS = 1000

_COUNTS = ("n_steps", "batch_size", "n_epochs", "buffer_size", "train_freq")
_SHARES = ("learning_rate", "gamma", "gae_lambda", "exploration_final_eps")
_MOST_LAYERS, _WIDEST_LAYER = 32, 4096


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """How to train. None means the default. `train` explains each."""

    algorithm: str = "ppo"
    steps: int | None = None
    seed: int = 0
    games: int | None = None
    episode_slots: int | None = None
    checkpoint_every: int | None = None
    hyperparameters: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        folded = str(self.algorithm).lower().replace("_", "").replace("-", "")
        name = {name.replace("-", ""): name for name in RECIPES}.get(folded, self.algorithm)
        checked: dict[str, Any] = {
            "algorithm": checks.one_of("algorithm", name, RECIPES),
            "seed": checked_seed(self.seed),
        }
        for count in ("steps", "games", "episode_slots", "checkpoint_every"):
            if getattr(self, count) is not None:
                checked[count] = checks.whole(count, getattr(self, count), 1, checks.MAX_SLOTS)
        vars(self).update(checked)

    @property
    def recipe(self) -> Recipe:
        return RECIPES[self.algorithm]

    def options(self) -> dict[str, Any]:
        """The hyperparameters with their defaults, checked as far as they can be without torch."""
        options = {**self.recipe.hyperparameters, **self.hyperparameters}
        for name, value in options.items():
            if name in _COUNTS:
                options[name] = checks.whole(name, value, 1, 10**8)
            elif name in _SHARES:
                checks.number(name, value, 0, 1)
            elif name == "lstm_hidden_size":
                options[name] = checks.whole(name, value, 1, _WIDEST_LAYER)
            elif name == "net_arch" and isinstance(value, dict):
                options[name] = {part: _checked_widths(widths) for part, widths in value.items()}
            elif name == "net_arch":
                options[name] = _checked_widths(value)
        return options


def _checked_widths(value: Any) -> list[int]:
    widths = value if isinstance(value, list | tuple) else [value]
    if len(widths) > _MOST_LAYERS:
        raise InputError(f"net_arch has {len(widths):,} layers, and the limit is {_MOST_LAYERS}.")
    return [checks.whole("A width in net_arch", width, 1, _WIDEST_LAYER) for width in widths]


def usual_steps(task: Task, settings: Settings) -> int:
    is_ppo_su = task.side == "su" and settings.algorithm == "ppo"
    return (is_ppo_su and problem_named(task.scenario.problem).ppo_steps) or settings.recipe.steps


def scenario_defaults(side: Side, algorithm: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The reward and the features to train with, if the scenario's arguments name none."""
    # Only PPO's network gains from a history, and only with something to predict.
    wanted = {"id": True, "statistics": _good_channels_move(given), "history": side == "jammer"}
    reward: AnyReward = "local"
    features: tuple[str, ...] = ()
    if is_standard_problem(given.get("problem")):
        scenario = make_scenario(**given)
        reward, features = scenario.reward, scenario.features
        wanted["id"] = len(scenario.radios(side)) > 1
        correlations = scenario.occupancy.correlations(scenario.K)
        wanted["history"] |= correlations is None or any(correlations)  # the PUs have a memory
    wanted["history"] &= algorithm == "ppo"
    return {"reward": reward, "features": [*features, *(name for name in wanted if wanted[name])]}


def _good_channels_move(given: Mapping[str, Any]) -> bool:
    """Whether the learners have to find them anew in each episode."""
    drawn = "occupancy" in given and make_occupancy(given["occupancy"]).draws_rates
    return drawn or bool(given.get("shuffle"))


def rival_for(task: Task, scenario: Scenario) -> Policy | None:
    """The scripted policy that the learners should beat: the first usual one that can play."""
    for source in _usual_policies(task, scenario):
        policy = make_policy(source).fitted_to(scenario)
        try:
            policy.check(scenario, task.side)
        except InputError:
            continue
        return policy
    return None


def _usual_policies(task: Task, scenario: Scenario) -> Iterator[Any]:
    problem = problem_named(scenario.problem)
    is_the_papers = has_the_papers_rule(scenario.arguments())
    if task.side == "su":
        if is_standard_problem(scenario.problem):
            for name in problem.baselines:
                yield make_policy(name, **problem.fitted(name, scenario))
        elif is_the_papers:
            yield "oracle"
        yield from ("selfish-thompson", "random")
        return
    if problem.opponent:
        yield problem.opponent
    if "CR" in task.opponent.phase_ends(scenario.K):  # the paper's jammers learn while SUs do
        yield task.teammates
    if is_the_papers:
        yield "informed" if scenario.coordinated else "informed-uncoordinated"
    yield "bandit"
