"""Training with silence, other feedback, SINR, rewards, problems and combined opponents."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

import crn_env
from crn_env import CrnError, MixedTeam, Pool
from crn_env.rl import TrainedPolicy, save_model, sb3_env, team_env, train

SMALL = {"K": 4, "N": 2, "J": 2, "max_cycles": 30}
TINY = "--games 2 --steps 64 --max-cycles 40"
FIXTURES = Path(__file__).parent / "fixtures"


class Sitter:
    def __init__(self, channel=0):
        self.channel = channel

    def act(self, outcome):
        return self.channel


def sitter(channel):
    return crn_env.make_policy(Sitter, channel=channel)


@pytest.mark.parametrize(
    "against",
    [
        Pool(["static", "sweep", sitter(1)]),
        MixedTeam([("bandit", 1), (sitter(2), 1)]),
        Pool(["uniform", MixedTeam([("follower", 1), ("sweep", 1)])]),
    ],
    ids=["pool", "mixed", "both"],
)
@pytest.mark.usefixtures("rl_extra")
def test_every_environment_meets_the_opponents_of_evaluate(against):
    """The learners sit on channel 1, and episode i is run i of the seed."""
    game = SMALL | {"N": 1, "reward": "local"}
    expected = crn_env.evaluate(sitter(1), against, runs=6, seed=5, **game).successes.tolist()
    single = gymnasium.make("crn_env/SU-v0", against=against, **game)
    vector = gymnasium.make_vec("crn_env/SU-v0", 2, against=against, **game)
    shared, played = sb3_env("su", against, games=2, **game), []
    shared.seed(5)
    shared.reset()
    for seed in [5] + [None] * 5:
        single.reset(seed=seed)
        vector.reset(seed=seed)
        steps = [
            (single.step(1)[1], vector.step([1, 1])[1][0], shared.step(np.array([1, 1]))[1][0])
            for _ in range(30)
        ]
        played.append(np.sum(steps, axis=0))
    assert np.transpose(played).tolist() == [expected] * 3


@pytest.mark.usefixtures("rl_extra")
def test_each_game_and_each_episode_draws_from_the_pool(assert_mean):
    game = {"p": [0, 0], "N": 1, "J": 1, "max_cycles": 1, "reward": "local"}
    env = sb3_env("su", Pool([sitter(0), sitter(1)]), games=40, **game)
    env.seed(0)
    env.reset()
    free = np.array([env.step(np.zeros(40, int))[1] for _ in range(20)])
    assert_mean(free.ravel(), 0.5)
    assert free.std(axis=0).all() and free.std(axis=1).all()


@pytest.mark.usefixtures("rl_extra")
def test_a_reward_function_pays_as_the_terms_that_it_spells_out():
    rewards = crn_env.Reward(hop=-0.25), lambda slot: slot.success - 0.25 * slot.hopped
    terms, function = (sb3_env("su", games=3, reward=r, warm_start=4, **SMALL) for r in rewards)
    for env in (terms, function):
        env.seed(0)
        env.reset()
    for actions in np.random.default_rng(0).integers(4, size=(40, 6)):
        assert terms.step(actions)[1].tolist() == function.step(actions)[1].tolist()


@pytest.mark.parametrize(
    ("trained", "played"),
    [
        ({"problem": "aloha"}, {}),
        ({"problem": "aloha"}, {"feedback": "full"}),
        ({"problem": "sinr", "feedback": "full"}, {}),
        ({"problem": "waterfall", "miss": 0.2}, {"silence": True}),
    ],
)
@pytest.mark.usefixtures("rl_extra")
def test_a_saved_model_plays_as_in_training_even_if_more_is_on_offer(
    trained, played, tmp_path, all_features
):
    import torch
    from stable_baselines3 import PPO

    from crn_env.engine.observations import layout_of
    from crn_env.rl.channel_policy import ChannelPolicy

    game = trained | {"max_cycles": 60}
    env = sb3_env("su", games=1, features=all_features, **game)
    model = PPO(ChannelPolicy, env, policy_kwargs={"layout": layout_of(env.task.scenario)}, seed=1)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.3 if weights.numel() > 100 else 0.01)
    policy = crn_env.make_policy(save_model(model, tmp_path / "m.zip"), greedy=True)
    env.seed(2)
    observations, successes = env.reset(), []
    for _ in range(59):
        observations = env.step(model.predict(observations, deterministic=True)[0])[0]
        successes.append(env.batch.successes[0])
    result = crn_env.evaluate(policy, runs=1, seed=2, **game | played)
    assert result.curves["successes"][0, :59].tolist() == successes
    assert successes[-1] and "spectrum" in result.su["uses"]


@pytest.mark.parametrize(
    ("trained", "played", "reason"),
    [
        ({"silence": True}, {}, "needs to be able to stay silent"),
        ({"feedback": "full"}, {}, "has to see every collision"),
        ({}, {"feedback": "ack"}, "has to tell a busy channel"),
        ({}, {"N": 5, "silence": True}, "was trained with ids for N=2"),
    ],
)
@pytest.mark.usefixtures("rl_extra")
def test_a_model_is_refused_by_name_where_it_cannot_play(trained, played, reason, tmp_path):
    model = train("su", out=tmp_path / "m.zip", games=2, steps=32, **SMALL | trained)
    with pytest.raises(CrnError, match=f"m.zip {reason}"):
        crn_env.evaluate(model, "uniform", **SMALL | played)


def test_a_model_can_be_a_part_of_a_larger_team():
    """Its teammate sits on a channel that is always busy, and so changes nothing."""
    model = TrainedPolicy(FIXTURES / "jammer-v1.zip", greedy=True)
    game = {"p": [0.1, 0.2, 0.3, 0.6, 1], "N": 2, "max_cycles": 100, "runs": 3}
    alone = crn_env.evaluate("random", model, J=1, **game)
    second = crn_env.evaluate("random", MixedTeam([(sitter(4), 1), (model, 1)]), J=2, **game)
    assert second.successes.tolist() == alone.successes.tolist()


def test_a_stored_model_of_version_2_plays_as_it_did():
    model = TrainedPolicy(FIXTURES / "aloha-v2.zip")
    assert (model.feedback, model.needs_silence) == ("ack", True)
    result = crn_env.evaluate(model, problem="aloha", runs=2, max_cycles=200)
    assert result.successes.tolist() == [170, 189]


@pytest.mark.usefixtures("rl_extra")
def test_the_command_trains_and_resumes_each_problem(crn, problem, baselines_of):
    output = crn(f"train --problem {problem} {TINY} --runs 1")
    assert f"on {problem}" in output
    assert problem == "paper" or baselines_of(problem)[0] in output
    first = TrainedPolicy("su.zip").model.card
    crn("train --resume su.zip --steps 200 --runs 0")
    card = TrainedPolicy("su.zip").model.card
    assert (card.scenario, card.against) == (first.scenario, first.against)
    usual = {
        "waterfall": "comb",
        "power": "equilibrium",
        "reactive": "equilibrium",
        "uav": "markov",
    }
    assert card.against["name"] == usual.get(problem, "informed")


@pytest.mark.parametrize(
    "flags", ["pool --members static,sweep", "mixed --parts bandit:1,uniform:3"]
)
@pytest.mark.usefixtures("rl_extra")
def test_the_command_trains_and_resumes_against_a_combination(crn, flags):
    crn(f"train --side su --against {flags} {TINY} --runs 1")
    first = TrainedPolicy("su.zip").model.card.against
    crn("train --resume su.zip --steps 300 --runs 0")
    assert TrainedPolicy("su.zip").model.card.against == first
    assert first["name"] == flags.split()[0]


@pytest.mark.usefixtures("rl_extra")
def test_code_in_a_reward_or_a_pool_must_be_named_again_to_resume(crn):
    Path("mine.py").write_text(
        "def pay(slot): return slot.success\nclass Low:\n    def act(self, outcome): return 0\n"
    )
    reward, pool = "--reward mine.py:pay", "--against pool --members mine.py:Low,static"
    crn(f"train --side su {reward} {pool} {TINY} --runs 0")
    again = "train --resume su.zip --steps 300 --runs 0"
    assert "mine.py:Low as against" in crn(f"{again} {reward}", code=2)
    assert "pass --reward" in crn(f"{again} {pool}", code=2)
    crn(f"{again} {reward} {pool}")


@pytest.mark.usefixtures("rl_extra")
def test_a_network_as_the_opponent_must_be_given_again_to_resume(tmp_path):
    pool = Pool([crn_env.ObservationPolicy(lambda rows: rows[:, :4].argmin(axis=1)), "static"])
    model = train("su", pool, out=tmp_path / "m.zip", games=2, steps=32, **SMALL)
    with pytest.raises(CrnError, match=r"pass against=\.\.\."):
        train(resume=model.path, steps=64)
    assert train(against=pool, resume=model.path, steps=64).model.card.steps == 64


def test_a_problem_names_the_opponent_of_either_side(baselines_of):
    assert team_env("su", problem="waterfall").task.opponent.name == "comb"
    jammers = team_env("jammer", problem="waterfall").task
    assert jammers.opponent.name == baselines_of("waterfall")[0]


@pytest.mark.usefixtures("rl_extra")
def test_more_sus_than_channels_learn_that_one_must_stay_silent(tmp_path):
    sus = train(problem="aloha", out=tmp_path / "m.zip", games=32, steps=100_000)
    result = crn_env.evaluate(sus, problem="aloha", runs=4, max_cycles=500)
    assert result.successes.mean() / 500 > 0.95 * 2
