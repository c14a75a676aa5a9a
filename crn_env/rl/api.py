"""The entry points that need the `rl` extra. Each loads it only when called."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from crn_env.agents.adapters import is_from
from crn_env.agents.trained import TrainedPolicy
from crn_env.envs.task import make_task
from crn_env.game.scenario import ScenarioArguments, Side
from crn_env.rl.training.plan import TrainingPlan, plan_training
from crn_env.support.errors import InputError, require_extra
from crn_env.support.files import PathLike

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def train(
    side: Side | None = None,
    against: Any = None,
    *,
    out: PathLike | None = None,
    resume: PathLike | None = None,
    overwrite: bool = False,
    progress: Callable[[int], object] | None = None,
    algorithm: str | None = None,
    steps: float | None = None,
    seed: int | None = None,
    games: int | None = None,
    episode_slots: int | None = None,
    checkpoint_every: int | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    team: bool | None = None,
    teammates: Any = None,
    warm_start: bool | int | None = None,
    **scenario: Unpack[ScenarioArguments],
) -> TrainedPolicy:
    """Train one network that all the radios of a side share, save it, and return it as a policy.

    An argument that is left at None takes a resumed model's value, or else the default named here.

    Args:
        side: who learns, "su" or "jammer". With a `problem`, the default is "su".
        against: the other side's policy, as for `team_env`.
        out: the model's file: by default `su.zip`, `jammer.zip` or the file being resumed.
        resume: a model to train further.
        overwrite: replace `out` if it exists.
        progress: called with the number of steps made since its last call.
        algorithm: "ppo" (the default), "dqn" or "recurrent-ppo".
        steps: how many to learn from in all, those of a resumed model included. A step is one slot
            of one radio. The default is 1.5 million, or 4 million for DQN. PPO's SUs take half a
            million on the problems gilbert-elliott, aloha and waterfall.
        seed: one seed trains one model. The default is 0.
        games: how many are played at once. The default is enough for 256 radios, or for 128 with
            "recurrent-ppo".
        episode_slots: the length of a training episode after the warm start. The default is 1000
            or a fifth of the warm start, or the whole episode if the scenario changes over time.
        checkpoint_every: steps between writes of `out`; by default a tenth of `steps`.
        hyperparameters: arguments of the stable-baselines3 class, and `net_arch`.
        team: if False, only the side's first radio learns.
        teammates: the policy of the side's scripted radios, as for `team_env`.
        warm_start: the scripted slots before each episode. The default, True, is as many as the
            opponent's learning phases take.
        scenario: as for `crn_env.parallel_env`. The default `reward` is the problem's, or else
            "local". The default `features` are the problem's, and those that suit the learner.
    """
    arguments = {
        "algorithm": algorithm,
        "steps": steps,
        "seed": seed,
        "games": games,
        "episode_slots": episode_slots,
        "checkpoint_every": checkpoint_every,
        "hyperparameters": hyperparameters,
        "team": team,
        "teammates": teammates,
        "warm_start": warm_start,
        **scenario,
    }
    return carry_out(plan_training(side, against, out, resume, overwrite, arguments), progress)


def carry_out(plan: TrainingPlan, progress: Callable[[int], object] | None) -> TrainedPolicy:
    require_trainers()
    from crn_env.rl.training.learning import learn

    learn(plan, progress)
    return TrainedPolicy(path=plan.out)


def sb3_env(
    side: Side,
    against: Any = None,
    *,
    games: int = 32,
    team: bool = True,
    teammates: Any = None,
    warm_start: bool | int = False,
    **scenario: Unpack[ScenarioArguments],
) -> "VecEnv":
    """A stable-baselines3 `VecEnv` in which each learning radio of each game is one environment.

    Args:
        side: who learns, "su" or "jammer".
        against: the other side's policy, as for `team_env`.
        games: how many are played at once, up to 4096.
        team: if False, only the side's first radio learns.
        teammates: the policy of the side's scripted radios, as for `team_env`.
        warm_start: the scripted slots before each episode, as for `team_env`.
        scenario: as for `crn_env.parallel_env`.
    """
    require_extra("stable_baselines3", "rl")
    from crn_env.rl.shared_policy import SharedPolicyEnv

    task = make_task(
        side, against, team=team, teammates=teammates, warm_start=warm_start, **scenario
    )
    return SharedPolicyEnv(task, games)


def save_model(model: Any, path: PathLike, *, overwrite: bool = False) -> TrainedPolicy:
    """Save a stable-baselines3 model that was trained on a crn-env environment, as a policy.

    Args:
        model: a PPO, A2C, DQN or RecurrentPPO that still has its environment.
        path: the zip file to write.
        overwrite: replace the file if it exists.
    """
    if not (is_from(model, "stable_baselines3") and hasattr(model, "get_env")):
        raise InputError(
            "save_model takes a stable-baselines3 model, such as a PPO, and this is of the class "
            f"{type(model).__name__}. Pass the model itself. For any other network, make its "
            "crn_env.ObservationPolicy in a Python file, and name that as file.py:name."
        )
    from crn_env.rl.training.saving import write_model

    write_model(model, path, overwrite=overwrite)
    return TrainedPolicy(path=path)


def require_trainers() -> None:
    for module in ("stable_baselines3", "sb3_contrib"):
        require_extra(module, "rl")
