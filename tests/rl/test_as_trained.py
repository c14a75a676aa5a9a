"""A network plays with what it had in training, and training shows it what it will meet."""

import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import crn_env
from crn_env import Alternating, CrnError, MixedTeam, ObservationPolicy, Pool
from crn_env.rl import TrainedPolicy, sb3_env, team_env, train
from crn_env.rl.training.curve import learning_curve
from crn_env.rl.training.plan import plan_training
from crn_env.rl.training.settings import rival_for

GAME = {"K": 4, "N": 3, "J": 1, "max_cycles": 20}
FIXTURES = Path(__file__).parent / "fixtures"
DRAWN = crn_env.Bernoulli(p_range=(0.1, 0.9))


def on_channel_0(observations):
    return np.zeros(len(observations), int)


def planned(folder, side="su", against=None, **arguments):
    return plan_training(side, against, folder / "m.zip", None, False, arguments)


@pytest.mark.parametrize(
    ("side", "trained", "played"),
    [
        ("su", {"feedback": "ack"}, {}),
        ("su", {}, {"feedback": "full"}),
        ("su", {"feedback": "full"}, {"feedback": "full", "max_cycles": 80}),
        ("jammer", {"feedback": "full"}, {"feedback": "ack"}),
    ],
)
def test_a_network_sees_in_play_what_it_saw_in_training(side, trained, played):
    env = team_env(side, "random", features=["clock", "statistics"], **GAME | trained)
    observations, in_training, in_play = env.reset(seed=0)[0], [], []
    while env.agents:
        in_training.append([row.tolist() for row in observations.values()])
        observations = env.step(dict.fromkeys(env.agents, 0))[0]

    def network(rows):
        in_play.append(rows.tolist())
        return on_channel_0(rows)

    pair = ObservationPolicy(network, trained_on=env), "random"
    result = crn_env.evaluate(*pair[:: 1 if side == "su" else -1], runs=1, **GAME | played)
    assert in_play[:20] == in_training
    assert "clock" in getattr(result, side)["uses"]


@pytest.mark.parametrize(
    ("trained", "played", "reason"),
    [
        ({}, {"feedback": "ack"}, "has to tell a busy channel"),
        ({"distinguishable": False}, {}, "trained with distinguishable=False"),
        ({"silence": True}, {"K": 5}, "trained with K=4"),
        ({"team": False, "features": ["id"]}, {}, "trained with ids for N=1"),
        ({"side": "jammer"}, {}, "plays the jammer side"),
    ],
)
@pytest.mark.usefixtures("rl_extra")
def test_a_foreign_model_is_refused_where_the_sizes_fit_but_not_the_meaning(
    trained, played, reason
):
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", sb3_env(**{"side": "su", "games": 1} | GAME | trained))
    with pytest.raises(CrnError, match=reason):
        crn_env.evaluate(ObservationPolicy(model), "uniform", **GAME | played)


def test_a_network_that_learnt_alone_keeps_its_id_anywhere_in_a_team():
    env, ids = team_env("su", team=False, features=["id"], **GAME), set()

    def network(rows):
        ids.update(rows[:, -3:].argmax(axis=1).tolist())
        return on_channel_0(rows)

    team = MixedTeam([("random", 2), (ObservationPolicy(network, trained_on=env), 1)])
    crn_env.evaluate(team, "uniform", runs=1, **GAME)
    assert ids == {0}


def test_only_an_environment_says_how_a_network_was_trained():
    with pytest.raises(CrnError, match="trained_on must be an environment"):
        ObservationPolicy(on_channel_0, trained_on={"feedback": "ack"})


@pytest.mark.usefixtures("rl_extra")
def test_with_a_drawn_p_a_model_gets_statistics_and_knows_no_ranking(tmp_path):
    model = train("su", out=tmp_path / "m.zip", games=2, steps=32, occupancy=DRAWN, **GAME)
    assert model.model.card.scenario["features"] == ["id", "statistics"]
    assert model.told == ("id",)
    fixed = team_env("su", occupancy=DRAWN, quality=np.eye(3, 4), **GAME)
    assert ObservationPolicy(on_channel_0, trained_on=fixed).told == ("ranking",)


@pytest.mark.usefixtures("rl_extra")
def test_a_model_shows_that_it_uses_the_clock_and_is_refused_before_play(tmp_path):
    model = train("su", out=tmp_path / "m.zip", games=1, steps=64, features=["id", "clock"], **GAME)
    assert model.uses == ("clock",)
    with pytest.raises(CrnError, match="trained with ids for N=3"):
        crn_env.Players(crn_env.parallel_env(**GAME | {"N": 4}), Pool([model]), "uniform")


def test_an_epoch_does_not_make_a_pool_read_its_model_again(tmp_path):
    model = TrainedPolicy(shutil.copy(FIXTURES / "aloha-v2.zip", tmp_path))
    game = {"problem": "aloha", "runs": 2, "max_cycles": 50}
    alone = crn_env.evaluate(crn_env.make_policy(model, epoch=7), **game)
    Path(model.path).unlink()
    pooled = crn_env.evaluate(Pool([model], epoch=7), **game)
    assert pooled.su_successes.tolist() == alone.su_successes.tolist()


def test_training_episodes_reach_the_opponents_second_tactic(tmp_path):
    against = Pool(["uniform", Alternating("static", "bandit", 2000)])
    assert planned(tmp_path, against=against).task.scenario.max_cycles == 4000
    with pytest.warns(crn_env.ShortHorizonWarning, match="before its first episode does"):
        planned(tmp_path, against=against, steps=1000)


def test_a_lone_learner_trains_and_is_judged_among_its_mixed_teammates(tmp_path):
    mates = MixedTeam([("random", 1), ("mctopm", 1)])
    plan = planned(tmp_path, team=False, teammates=mates, **GAME)
    assert plan.match(crn_env.make_policy("exp3")).su.name == "1 exp3 + 1 random + 1 mctopm"

    lone = ObservationPolicy(on_channel_0)
    expected = crn_env.evaluate(MixedTeam([(lone, 1), *mates.parts]), "informed", runs=1, **GAME)
    env = team_env("su", team=False, teammates=mates, **GAME)
    env.reset(seed=0)
    infos = [env.step({"su_0": 0})[-1] for _ in range(20)]
    assert infos[-1]["su_0"]["successes"] == expected.successes[0]


def test_a_jammers_teammates_are_the_usual_opponent_of_a_class_too():
    assert team_env("jammer", "exp3", team=False).task.teammates.name == "informed"


class Undeclared(crn_env.Occupancy):
    def open(self, K, p, rng):
        return crn_env.Markov().open(K, p, rng)


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ({"problem": "waterfall", "against": "sweep"}, ["known answer"]),
        ({"problem": "waterfall", "against": "listener"}, []),
        ({}, ["paper's optimum", "best response", "game value"]),
        ({"occupancy": "markov"}, []),
        ({"occupancy": Undeclared()}, []),
    ],
)
def test_the_learning_curve_shows_only_the_yardsticks_that_hold(arguments, shown, tmp_path):
    card = TrainedPolicy(FIXTURES / "aloha-v2.zip").model.card
    [axes] = learning_curve(card, planned(tmp_path, **arguments)).axes
    assert [line.get_label().rpartition(" ")[0] for line in axes.lines[1:]] == shown


@pytest.mark.parametrize(
    ("first", "again", "argument", "change"),
    [
        ("--side su --occupancy markov", "--p_range 0,1", "occupancy", {"p_range": [0, 1]}),
        (
            "--problem gilbert-elliott --correlation 0.3",
            "--problem gilbert-elliott --correlation 0.6",
            "occupancy",
            {"correlation": 0.6},
        ),
        ("--problem sinr -N 2 --noise 0.5", "--fading none", "propagation", {"fading": "none"}),
    ],
)
@pytest.mark.usefixtures("rl_extra")
def test_a_flag_on_resuming_changes_only_its_own_parameter(crn, first, again, argument, change):
    crn(f"train {first} --games 2 --steps 16 --max-cycles 20 --runs 0")
    before = TrainedPolicy("su.zip").model.card.scenario[argument]
    crn(f"train --resume su.zip {again} --steps 200 --runs 0")
    assert TrainedPolicy("su.zip").model.card.scenario[argument] == before | change


def test_the_rival_on_switching_reaches_the_known_answer_for_any_subset(tmp_path, assert_mean):
    game = {"problem": "switching", "occupancy": crn_env.Switching(subset=4), "max_cycles": 600}
    plan = planned(tmp_path, **game)
    result = crn_env.evaluate(rival_for(plan.task, plan.scenario), runs=20, **game)
    assert_mean(result.tail_throughput, 0.9)


@pytest.mark.parametrize("running", [False, True])
def test_setting_max_cycles_sets_the_clock_in_training_and_in_play(running):
    env, seen = team_env("su", "uniform", features=["clock"], **GAME), []
    if running:
        env.reset(seed=0)
    env.max_cycles = 10
    if not running:
        env.reset(seed=0)
    observations = env.step(dict.fromkeys(env.agents, 0))[0]

    def network(rows):
        seen.append(rows[0, -1])
        return on_channel_0(rows)

    crn_env.evaluate(ObservationPolicy(network, trained_on=env), "uniform", runs=1, **GAME)
    assert observations["su_0"][-1] == seen[1] == np.float32(0.1)


def test_a_gymnasium_environment_passes_on_its_max_cycles():
    env = gymnasium.make("crn_env/SU-v0", features=["clock"], warm_start=3, **GAME)
    with pytest.raises(CrnError, match="The warm start takes 3 slots"):
        env.set_wrapper_attr("max_cycles", 3)
    env.set_wrapper_attr("max_cycles", 5)
    env.reset(seed=0)
    assert [env.step(0)[3] for _ in range(2)] == [False, True]
    assert ObservationPolicy(on_channel_0, trained_on=env).origin.max_cycles == 5


@pytest.mark.parametrize(
    "make",
    [
        crn_env.parallel_env,
        crn_env.env,
        lambda: team_env("su"),
        lambda: gymnasium.make("crn_env/SU-v0").unwrapped,
    ],
)
def test_setting_the_render_mode_takes_effect(make):
    env = make()
    env.render_mode = "ansi"
    env.reset(seed=0)
    assert "primary user" in env.render()


def test_a_scenario_that_does_not_fit_the_spaces_cannot_be_set():
    env = crn_env.parallel_env(K=8, N=2, J=0)
    with pytest.raises(CrnError, match="Make a new environment"):
        env.scenario = crn_env.parallel_env(K=4, N=2, J=0).scenario
    env.scenario = crn_env.parallel_env(p=[0] * 8, N=2, J=0).scenario
    env.reset(seed=0)
    assert env.step({"su_0": 0, "su_1": 7})[-1]["su_0"]["successes"] == 2
