"""What training takes from the scenario: a reward, features, steps and a policy to compare with."""

from collections.abc import Iterator, Mapping
from typing import Any

from crn_env.game.premises import has_the_papers_rule
from crn_env.game.problems import is_standard_problem, problem_named
from crn_env.game.rewards import AnyReward
from crn_env.game.scenario import Scenario, Side, make_scenario
from crn_env.occupancy.lookup import make_occupancy
from crn_env.policy.base import Policy
from crn_env.policy.making import make_policy
from crn_env.rl.environments.task import Task
from crn_env.rl.training.settings import Settings
from crn_env.support.errors import InputError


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
