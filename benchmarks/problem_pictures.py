"""The picture on each problem's page: the model on the left, and its baselines on the right.

python benchmarks/problem_pictures.py [PROBLEM ...]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from scipy.optimize import linear_sum_assignment

import crn_env
from crn_env.envs.waterfall import ROWS, Mark
from crn_env.evaluation.summary import interval
from crn_env.game.problems import PROBLEMS
from crn_env.game.yardsticks import solution_to
from crn_env.reporting.plots import draw_throughput

FOLDER = Path(__file__).parent.parent / "docs/images/problems"
PRICED = "power", "uav"
MARKS = {mark.symbol: mark for mark in Mark}


def draw_slots(axes, problem, su, jammer=None, after=0):
    """What happened on each channel in a few slots, read from the environment's own rendering."""
    env = crn_env.parallel_env(problem=problem, render_mode="ansi")
    players = crn_env.Players(env, su=su, jammer=jammer)
    observations, _ = env.reset(seed=1)
    for _ in range(after + ROWS):
        observations, *_ = env.step(players.act(observations))
    marks = [[MARKS[s] for s in row.split()[1:]] for row in env.render().splitlines()[-ROWS:]]
    colours = np.array([[to_rgb(mark.paper) for mark in row] for row in marks]).swapaxes(0, 1)
    slots, channels = np.arange(ROWS + 1) + after - 0.5, np.arange(len(colours) + 1) - 0.5
    axes.pcolormesh(slots, channels, colours, edgecolors="#eeeeee", linewidth=0.3)
    axes.set(xlabel=f"slot, as {su} plays", ylabel="channel")
    axes.locator_params(integer=True, nbins=5)
    shown = [mark for mark in Mark if any(mark in row for row in marks)]
    keys = [Patch(facecolor=mark.paper, edgecolor="grey", label=mark.label) for mark in shown]
    axes.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def draw_idle_rates(axes, scenario):
    idle = 1 - np.array(scenario.p)
    best = idle >= np.sort(idle)[-scenario.N]
    axes.bar(range(scenario.K), idle, color=np.where(best, Mark.SUCCESS.paper, Mark.PU.paper))
    axes.set(xlabel="channel", ylabel="idle rate", title=f"The best {scenario.N} channels")
    axes.set_xticks(range(scenario.K))


def draw_quality(axes, scenario):
    quality = np.array(scenario.quality)
    axes.imshow(quality, cmap="Blues", vmin=0, vmax=1.8, aspect="auto")
    for (su, channel), chance in np.ndenumerate(quality):
        axes.text(channel, su, f"{chance:.2f}", ha="center", va="center")
    for su, channel in zip(*linear_sum_assignment(quality, maximize=True), strict=True):
        axes.add_patch(Rectangle((channel - 0.45, su - 0.45), 0.9, 0.9, fill=False, linewidth=2))
    axes.set(xlabel="channel", ylabel="SU", title="Success rates, and the best assignment")
    axes.locator_params(integer=True)


def draw_strategy(axes, scenario):
    """How often the equilibrium jammer takes each channel in each mode."""
    solution, chances = solution_to(scenario), np.zeros(scenario.space_of("jammer").size)
    chances[np.ravel(solution.plays)] = solution.chances
    below = 0
    for mode, shares in zip(scenario.jammer_modes, chances.reshape(-1, scenario.K), strict=True):
        axes.bar(range(scenario.K), shares, bottom=below, label=f"power {mode.power:g}")
        below += shares
    axes.set(xlabel="channel", ylabel="the best jammer's chance", xticks=range(scenario.K))
    axes.set_ylim(0, 1.1 * below.max())
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


MODELS = {
    "paper": lambda axes, _: draw_slots(axes, "paper", "cdj", "coordinated", after=14_000),
    "bandits": draw_idle_rates,
    "heterogeneous": draw_quality,
    "gilbert-elliott": lambda axes, _: draw_slots(axes, "gilbert-elliott", "belief-myopic"),
    "switching": lambda axes, _: draw_slots(axes, "switching", "move-on", after=50),
    "aloha": lambda axes, _: draw_slots(axes, "aloha", "aloha"),
    "waterfall": lambda axes, _: draw_slots(axes, "waterfall", "selfish-thompson", "comb"),
    "sinr": lambda axes, scenario: scenario.propagation.plot(axes),
    "power": draw_strategy,
    "reactive": lambda axes, _: draw_slots(axes, "reactive", "growing-chairs", "equilibrium", 5000),
    "uav": lambda axes, scenario: scenario.propagation.plot(axes),
}


def draw_rewards(axes, results, sus):
    means, margins = np.transpose([interval(each.returns / each.slots) for each in results])
    axes.barh(sus, means, xerr=margins, color=Mark.SUCCESS.paper, height=0.6)
    if known := results[0].known_reward:
        axes.axvline(known, color="black", linewidth=1, linestyle=(0, (8, 3)), label="known answer")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    axes.set_xlabel("an SU's reward a slot")
    axes.invert_yaxis()


def draw_scores(axes, problem):
    sus, jammer = PROBLEMS[problem].baselines, None
    yardstick, value = "known answer", crn_env.known_answer(problem=problem)
    if problem == "paper":
        sus, jammer = ("selfish-thompson", "cdj", "random"), "informed"
        yardstick, value = "game value", crn_env.game_value()
    results = [crn_env.evaluate(su, jammer, problem=problem, runs=20) for su in sus]
    if problem in PRICED:
        draw_rewards(axes, results, sus)
        return
    draw_throughput(axes, results, sus)
    axes.axhline(value, color="black", linewidth=1, linestyle=(0, (8, 3)), label=yardstick)
    axes.set(xlabel="slot", ylabel="successes a slot", ylim=(0, 1.2 * value))
    axes.locator_params(axis="x", nbins=4)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or PROBLEMS:
        figure = Figure(figsize=(9, 3.3), layout="constrained")
        left, right = figure.subplots(1, 2)
        MODELS[name](left, crn_env.parallel_env(problem=name).scenario)
        draw_scores(right, name)
        figure.savefig(FOLDER / f"{name}.png", dpi=100)
