"""`crn train`."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from crn_env.agents.trained import TrainedPolicy
from crn_env.cli import options
from crn_env.cli.display import print_results, progress_bar
from crn_env.envs.task import OTHER_SIDE, training_opponent
from crn_env.evaluation.evaluate import play_runs
from crn_env.game.scenario import SIDES, Side, problem_default
from crn_env.occupancy.lookup import make_occupancy
from crn_env.rl.api import carry_out, require_trainers
from crn_env.rl.training.plan import (
    TrainingPlan,
    code_to_name_again,
    flags_for,
    plan_training,
    stored_sources,
)
from crn_env.rl.training.settings import EPISODE_SLOTS, RECIPES, rival_for
from crn_env.support import checks
from crn_env.support.errors import InputError, SensingError
from crn_env.support.parsing import parse_value
from crn_env.support.printing import printable, shell_command

_RUNS = 20
_TRAINING_FLAGS = (
    "algorithm",
    "steps",
    "seed",
    "games",
    "episode_slots",
    "checkpoint_every",
    "warm_start",
)


@click.command(context_settings=options.TAKES_PARAMETERS, epilog=options.PARAMETERS_HELP)
@click.option(
    "--side",
    type=click.Choice(SIDES, case_sensitive=False),
    help="Who learns.  [default: su, with --problem]",
)
@click.option(
    "--against",
    metavar="POLICY",
    help="A name, file.py:Class, model.zip, or pool with --members static,bandit.  "
    "[default: the problem's, or else informed for SUs and oracle for jammers]",
)
@click.option(
    "--algorithm", "--algo", metavar="NAME", help=f"{', '.join(RECIPES)}.  [default: ppo]"
)
@click.option(
    "--steps",
    metavar="INTEGER",
    help="How long to train, in all. A step is one slot of one radio.  "
    "[default: 0.5 to 4 million, by problem and algorithm]",
)
@click.option("--seed", metavar="INTEGER", help="One seed trains one model.  [default: 0]")
@click.option("-o", "--out", metavar="FILE", help="The model.  [default: su.zip or jammer.zip]")
@click.option("--plot", metavar="FILE", help="The learning curve.  [default: beside the model]")
@click.option("--overwrite", is_flag=True, help="Replace the model and the plot.")
@click.option("--resume", metavar="FILE", help="Train a model further. Its flags are the defaults.")
@click.option(
    "--checkpoint-every",
    metavar="STEPS",
    help="How often the model is written.  [default: a tenth of the steps]",
)
@click.option("--runs", type=int, help=f"Runs of the final evaluation, or 0.  [default: {_RUNS}]")
@click.option(
    "--warm-start",
    metavar="SLOTS",
    help="Scripted slots before each episode.  [default: the opponent's learning phases]",
)
@click.option(
    "--episode-slots",
    metavar="SLOTS",
    help=f"A training episode, after the warm start.  [default: {EPISODE_SLOTS} or more]",
)
@click.option("--games", metavar="INTEGER", help="Games played at once.")
@click.option(
    "--set",
    "tuned",
    metavar="NAME=VALUE",
    multiple=True,
    help="A hyperparameter, such as gamma=0.9. Repeatable.",
)
@options.scenario_options
@click.pass_context
def train(
    context: click.Context,
    /,
    side: Side | None,
    against: str | None,
    out: str | None,
    plot: str | None,
    overwrite: bool,
    resume: str | None,
    runs: int | None,
    tuned: Sequence[str],
    **flags: Any,
) -> None:
    """Train SUs or jammers by reinforcement learning.

    All radios of the side share one network. A --problem brings its own reward, features and
    opponent. Otherwise the defaults are --reward local and the features that suit the side and the
    algorithm. Write --features none for the base observation.
    """
    texts = {name: flags.pop(name) for name in _TRAINING_FLAGS}
    settings = {name: parse_value(text) for name, text in texts.items() if text is not None}
    settings["hyperparameters"] = dict(map(_hyperparameter, tuned))
    resumed = TrainedPolicy(path=resume) if resume else None
    if resumed:
        side = side or resumed.traits.side
    elif flags["problem"]:
        side = side or "su"
    opponent, scenario = _game(context.args, flags, side, against, resumed)
    plan = plan_training(side, opponent, out, resume, overwrite, scenario | settings)
    require_trainers()
    from crn_env.reporting import plots
    from crn_env.rl.training.curve import learning_curve

    plot_path = plot or plan.out.with_suffix(".png")
    # A model that is resumed in place takes its own plot along.
    overwrite = overwrite or (plot is None and plan.out.exists())
    plots.check_plot_path(plot_path, overwrite=overwrite)
    if runs is None:
        runs = 1 if plan.scenario.occupancy.live else _RUNS
    checks.whole("runs", runs, 0, checks.MAX_RUNS)

    policy = _train(plan)
    plots.save_figure(learning_curve(policy.model.card, plan), plot_path, overwrite=overwrite)
    click.echo(f"Wrote {plan.out} and {plot_path}", err=True)
    if runs:
        _evaluate(plan, policy, runs)


def _hyperparameter(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes NAME=VALUE, such as gamma=0.9, not {text!r}.")
    return name.replace("-", "_"), parse_value(value)


def _game(
    extra: Sequence[str],
    flags: dict[str, Any],
    side: Side | None,
    against: str | None,
    resumed: TrainedPolicy | None,
) -> tuple[Any, dict[str, Any]]:
    """The opponent and the scenario's arguments. A resumed model fills in what they leave out."""
    if side and not resumed:
        against = against or training_opponent(side, flags["problem"])
    sources: dict[str, list[str]] = {OTHER_SIDE[side]: [against]} if side and against else {}
    # A flag such as --correlation changes the occupancy or the rule that the model has already.
    usual = {"occupancy": problem_default(flags["problem"], "occupancy")}
    usual |= stored_sources(resumed, flags["problem"]) if resumed and extra else {}
    usual = {name: source for name, source in usual.items() if flags[name] is None}
    if "occupancy" in usual:
        usual["occupancy"] = make_occupancy(usual["occupancy"])
    scenario, chosen = options.configure(extra, flags | usual, **sources)
    for name, source in usual.items():
        if scenario[name] == source:
            del scenario[name]
    if scenario.get("features") == ["none"]:
        scenario["features"] = []
    return chosen[OTHER_SIDE[side]][against] if side and against else None, scenario


def _train(plan: TrainingPlan) -> TrainedPolicy:
    task, steps = plan.task, plan.steps - plan.steps_done
    warm = f"; episodes start at slot {task.warm_start:,}" if task.warm_start else ""
    click.echo(
        f"Training the {task.side} side{printable(plan.setting)} with "
        f"{plan.settings.algorithm} for {steps:,} steps "
        f"(features: {', '.join(task.scenario.features) or 'none'}{warm})",
        err=True,
    )
    started, before = time.perf_counter(), _written_at(plan.out)
    try:
        with progress_bar("Training", steps) as advance:
            policy = carry_out(plan, advance)
    except (KeyboardInterrupt, SensingError):
        if _written_at(plan.out) != before:
            model = TrainedPolicy(path=plan.out)
            code = [flags_for(argument, model) for argument in code_to_name_again(model)]
            again = " ".join(["crn train --resume", shell_command([str(plan.out)]), *code])
            click.echo(f"Wrote {plan.out}. To go on: {again}", err=True)
        raise
    click.echo(f"Trained in {time.perf_counter() - started:.0f} s.", err=True)
    return policy


def _written_at(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _evaluate(plan: TrainingPlan, policy: TrainedPolicy, runs: int) -> None:
    """The model and, on the same primary users, the scripted policy that it should beat."""
    matches = [plan.match(policy)]
    if not plan.scenario.occupancy.live and (rival := rival_for(plan.task, plan.scenario)):
        matches.append(plan.match(rival))
    with progress_bar("Evaluating", len(matches) * runs * plan.scenario.max_cycles) as advance:
        results = [play_runs(m, plan.settings.seed, range(runs), 1, advance) for m in matches]
    print_results(results)
