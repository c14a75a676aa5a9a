"""A training run, new or resumed, checked before torch is loaded."""

import dataclasses
import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crn_env.agents.model_file import OBSERVED, Card, read_checkpoint
from crn_env.agents.observation_policy import ObservationPolicy
from crn_env.agents.trained import TrainedPolicy, named_code
from crn_env.envs.task import Task, make_task
from crn_env.evaluation.match import Match
from crn_env.game.problems import checked_problem
from crn_env.game.rewards import described_reward
from crn_env.game.rules.mobility import Waypoints
from crn_env.game.scenario import SCENARIO_ARGUMENTS, SIDES, Scenario, Side, problem_default
from crn_env.policy.base import Policy
from crn_env.policy.combinations import Alternating, MixedTeam, all_within
from crn_env.policy.making import make_policy
from crn_env.rl.training.settings import EPISODE_SLOTS, Settings, scenario_defaults, usual_steps
from crn_env.support import checks, plugins
from crn_env.support.configured import plain
from crn_env.support.errors import InputError, ShortHorizonWarning
from crn_env.support.files import PathLike, check_destination
from crn_env.support.parsing import parse_json
from crn_env.support.printing import shell_command

_MOST_OBSERVED = 2**23
_MOST_BUFFERED = 2**32
_SETTINGS = [field.name for field in dataclasses.fields(Settings)]


@dataclasses.dataclass(frozen=True)
class TrainingPlan:
    """`task` has the short episodes of training, and `scenario` the full ones."""

    task: Task
    scenario: Scenario
    settings: Settings
    steps: int
    games: int
    out: Path
    resumed: TrainedPolicy | None
    asked: dict[str, Any]
    """The arguments as JSON values, which a resumed run takes as its defaults."""

    @property
    def steps_done(self) -> int:
        return self.resumed.model.card.steps if self.resumed else 0

    @property
    def setting(self) -> str:
        """The problem and the opponent, if there are any, as in " on waterfall against comb"."""
        problem = f" on {self.scenario.problem}" if self.scenario.problem else ""
        return problem + (f" against {self.task.opponent.name}" if self.scenario.J else "")

    def match(self, policy: Policy) -> Match:
        """Full episodes, with this policy in the learners' place."""
        task, mates = self.task, self.task.teammates
        if others := len(self.scenario.radios(task.side)) - len(task.learners):
            parts = mates.parts if isinstance(mates, MixedTeam) else [(mates, others)]
            policy = MixedTeam([(policy, len(task.learners)), *parts])
        pair = policy, task.opponent
        return Match(self.scenario, *(pair if task.side == "su" else pair[::-1]))


def plan_training(
    side: Side | None,
    against: Any,
    out: PathLike | None,
    resume: PathLike | None,
    overwrite: bool,
    arguments: Mapping[str, Any],
) -> TrainingPlan:
    given = {"side": side, "against": against, **arguments}
    asked = {name: value for name, value in given.items() if value is not None}
    resumed = None if resume is None else TrainedPolicy(path=resume)
    if resumed:
        asked = with_stored(asked, resumed)
    if "side" not in asked and "problem" not in asked:
        raise InputError("Say which side learns (--side su or --side jammer), or name a --problem.")
    side = asked.setdefault("side", "su")
    checks.one_of("side", side, SIDES)
    for name in ("against", "teammates"):
        if isinstance(asked.get(name), Mapping):  # it may hold text that only a policy can read
            asked[name] = make_policy(asked[name])
    settings = Settings(**{name: asked[name] for name in _SETTINGS if name in asked})
    scenario = {name: asked[name] for name in SCENARIO_ARGUMENTS if name in asked}
    defaults = scenario_defaults(side, settings.algorithm, scenario)
    defaults["warm_start"] = True
    full = make_task(**defaults | {n: v for n, v in asked.items() if n not in _SETTINGS})
    task, team = _shortened(full, settings.episode_slots), len(full.learners)
    usual_games = 1 if task.scenario.occupancy.live else max(settings.recipe.radios // team, 1)
    plan = TrainingPlan(
        task=task,
        scenario=full.scenario,
        settings=settings,
        steps=settings.steps or usual_steps(task, settings),
        games=settings.games or usual_games,
        out=_destination(out or resume or f"{task.side}.zip", resume, overwrite),
        resumed=resumed,
        asked=storable(asked | {"features": full.scenario.features}),
    )
    _check_size(plan)
    if resumed:
        _check_resumable(plan, resumed)
    if settings.episode_slots is None and (_changes_over_time(task.scenario) or _last_switch(task)):
        _warn_of_unseen_slots(plan)
    return plan


def _changes_over_time(scenario: Scenario) -> bool:
    changing = scenario.presence or scenario.occupancy.rate_changes()
    return bool(changing) or "clock" in scenario.features


def _last_switch(task: Task) -> int:
    """The slot by which every scripted policy has changed tactics once, or 0 if none does."""
    scripted = (*all_within(task.opponent), *all_within(task.teammates))
    return max((policy.at for policy in scripted if isinstance(policy, Alternating)), default=0)


def _shortened(task: Task, slots: int | None) -> Task:
    """Short episodes show the learner many openings, and many draws of its opponent."""
    if slots is None and _changes_over_time(task.scenario):
        return task
    # Warm starts must not take over the time, and a second tactic is met for as long as the first.
    slots = slots or max(EPISODE_SLOTS, task.warm_start // 5, 2 * _last_switch(task))
    end = min(task.warm_start + slots, task.scenario.max_cycles)
    return dataclasses.replace(task, scenario=task.scenario.changed(max_cycles=end))


def _check_size(plan: TrainingPlan) -> None:
    radios, size = plan.games * len(plan.task.learners), plan.task.layout.size
    if radios * size > _MOST_OBSERVED:
        raise InputError(
            f"{radios:,} radios with {size:,} observed values each exceed the limit of "
            f"{_MOST_OBSERVED:,} a slot. Lower games, or use fewer features."
        )
    options = plan.settings.options()
    kept = options.get("buffer_size", radios * options.get("n_steps", 1)) * size
    if kept > _MOST_BUFFERED:
        raise InputError(
            f"Training would keep {kept:,} observed values, and the limit is {_MOST_BUFFERED:,}. "
            "Lower n_steps or buffer_size."
        )
    # A card past the limits could be written, but not opened again.
    card = json.dumps([plan.scenario.describe(), plan.asked], default=repr)
    try:
        parse_json(card, "The model's card")
    except InputError as error:
        if isinstance(getattr(plan.scenario.propagation, "mobility", None), Waypoints):
            raise InputError(
                "The radios' paths are too long to be stored in a model. Thin them out to 100,000 "
                "numbers, as in crn_env.Waypoints(positions[::10], every=10)."
            ) from error
        raise


def _warn_of_unseen_slots(plan: TrainingPlan) -> None:
    slots = plan.task.scenario.max_cycles - plan.task.warm_start
    needed = slots * plan.games * len(plan.task.learners)
    if plan.steps < needed:
        warnings.warn(
            f"The scenario changes over time, but training ends before its first episode does, "
            f"at {needed:,} steps. Raise steps, or lower games or max_cycles.",
            ShortHorizonWarning,
            stacklevel=4,
        )


def _destination(out: PathLike, resume: PathLike | None, overwrite: bool) -> Path:
    path = Path(out)
    if path.suffix.lower() != ".zip":
        raise InputError(f"A model's name must end in .zip, as in {path.stem or 'model'}.zip.")
    in_place = resume is not None and path.resolve() == Path(resume).resolve()
    return check_destination(path, overwrite=overwrite or in_place)


def _check_resumable(plan: TrainingPlan, resumed: TrainedPolicy) -> None:
    read_checkpoint(resumed.path)
    card: Card = resumed.model.card
    before, now = card.observed_scenario, plan.scenario
    assert card.training is not None
    fixed: dict[str, tuple[Any, Any]] = {
        "side": (card.side, plan.task.side),
        "algorithm": (card.training["algorithm"], plan.settings.algorithm),
        **{n: (getattr(before, n), getattr(now, n)) for n in OBSERVED},
    }
    for name, (old, new) in fixed.items():
        if old != new:
            raise InputError(
                f"{resumed.name} was trained with {name}={old}, and cannot resume with "
                f"{name}={new}. Leave {name} out, or train a new model."
            )
    if card.steps >= plan.steps:
        raise InputError(
            f"{resumed.name} has had {card.steps:,} steps. To train it further, give a larger "
            f"total, such as --steps {2 * card.steps}."
        )


def storable(asked: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments as JSON values. What only Python can give again is named in angle brackets."""
    stored: dict[str, Any] = plain(asked)
    for name in ("against", "teammates"):
        if _holds_network(asked.get(name)):
            stored[name] = f"<{asked[name].name}>"
    if callable(asked.get("reward")):
        stored["reward"] = f"<{described_reward(asked['reward'])}>"
    return stored


def _holds_network(policy: object) -> bool:
    within = all_within(policy) if isinstance(policy, Policy) else ()
    return any(isinstance(each, ObservationPolicy) for each in within)


def with_stored(asked: dict[str, Any], resumed: TrainedPolicy) -> dict[str, Any]:
    """The arguments, with the model's as their defaults. Code that the model names is refused."""
    stored = _stored_arguments(resumed)
    for argument, code in code_to_name_again(resumed).items():
        if argument not in asked:
            mend = flags_for(argument, resumed) or f"{argument}=... to crn_env.rl.train."
            raise InputError(
                f"{resumed.name} was trained with {code} as {argument}. That is Python code, which "
                f"a model never runs by itself. If you trust it, pass {mend}"
            )
    tuned = {**stored.get("hyperparameters", {}), **asked.get("hyperparameters", {})}
    return stored | asked | {"hyperparameters": tuned}


def stored_sources(model: TrainedPolicy, problem: object) -> dict[str, Any]:
    """The occupancy and any SINR that it would resume with, under this problem or else its own."""
    stored = _stored_arguments(model)
    own = checked_problem(stored.get("problem"))
    problem = checked_problem(problem) or own
    sources = {}
    if "occupancy" not in code_to_name_again(model):
        sources["occupancy"] = stored.get("occupancy", problem_default(problem, "occupancy"))
    rule = model.model.card.scenario.get("propagation")
    keeps_rule = problem == own or "propagation" in stored
    if keeps_rule and isinstance(rule, dict) and rule.get("name") == "sinr":
        sources["propagation"] = rule
    return sources


def code_to_name_again(model: TrainedPolicy) -> dict[str, str]:
    """Each stored argument that names a Python file, module or class, with that name."""
    stored = _stored_arguments(model)
    found = {name: named_code(stored.get(name)) for name in ("against", "teammates", "reward")}
    # An occupancy's parameters are paths and addresses, while a policy's may be other policies.
    occupancy = stored.get("occupancy")
    source = occupancy.get("name") if isinstance(occupancy, Mapping) else occupancy
    found["occupancy"] = named_code(source, plugins.OCCUPANCY_FILES)
    return {name: code for name, code in found.items() if code}


def flags_for(argument: str, model: TrainedPolicy) -> str:
    """The flags that give a stored argument again, with its parameters, or "" if none can."""
    stored = _stored_arguments(model)[argument]
    if argument == "reward":
        return "--reward FILE.py:FUNCTION"
    parameters = dict(stored) if isinstance(stored, Mapping) else {"name": stored}
    name = parameters.pop("name", None)
    if argument == "teammates" or not isinstance(name, str) or '"<' in json.dumps(stored):
        return ""
    words = [f"--{argument}", name]
    for parameter, value in parameters.items():
        if value is not None:
            words += [f"--{parameter}", value if isinstance(value, str) else json.dumps(value)]
    return shell_command(words)


def _stored_arguments(model: TrainedPolicy) -> dict[str, Any]:
    training = model.model.card.training
    if training is None:
        raise InputError(f"{model.name} was not made by crn train, which cannot resume it.")
    return dict(training["asked"])
