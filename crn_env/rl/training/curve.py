"""The learning curve. This module loads matplotlib."""

import numpy as np
from matplotlib.figure import Figure

from crn_env.agents.model_file import Card
from crn_env.envs.task import Task
from crn_env.evaluation.summary import YARDSTICK_LABELS
from crn_env.game.premises import caveat
from crn_env.game.yardsticks import answer_to, yardsticks_of
from crn_env.policy.pairing import declarations
from crn_env.reporting.plots import line_style, literal
from crn_env.rl.training.plan import TrainingPlan


def _yardsticks_of(task: Task) -> dict[str, float]:
    """The known answer, or else the paper's yardsticks, where all their assumptions hold."""
    scenario, answer = task.scenario, answer_to(task.scenario)
    declared = declarations(scenario, task.opponent if task.side == "su" else None)
    described = scenario.describe()
    holds = not caveat(described, declared, (), answered=answer is not None)
    return yardsticks_of(described, answer) if holds and not scenario.occupancy.draws_rates else {}


def learning_curve(card: Card, plan: TrainingPlan) -> Figure:
    """The SUs' throughput in the training games, beside the yardsticks of their scenario."""
    assert card.training is not None
    scenario, setting = plan.task.scenario, plan.setting
    steps, rates = np.transpose(card.training["curve"])
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(steps / 1e6, rates, label="in training", markevery=10, **line_style(0))
    for index, (name, value) in enumerate(_yardsticks_of(plan.task).items(), 1):
        style = line_style(index)
        style.update(marker="", linewidth=1.2)
        axes.axhline(value, label=f"{YARDSTICK_LABELS[name]} {value:.3f}", **style)
    learners, better = ("SUs", "higher") if card.side == "su" else ("jammers", "lower")
    sizes = f"K={scenario.K}, N={scenario.N}, J={scenario.J}"
    axes.set_title(literal(f"{card.algorithm} {learners}{setting}, {sizes}"), wrap=True)
    axes.set_xlabel("million steps")
    axes.set_ylabel(f"SU successes per slot ({better} is better)")
    axes.set_xlim(left=0)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, columnspacing=1)
    return figure
