import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import crn_env
from crn_env import CrnError
from crn_env.game.arguments import FEATURES
from crn_env.rl import sb3_env, team_env

GYMNASIUM_IDS = [name for name in gymnasium.registry if name.startswith("crn_env/")]
SMALL = {"K": 6, "N": 3, "J": 2, "max_cycles": 40}
HARD = SMALL | {
    "features": set(FEATURES) - {"sinr"},
    "shuffle": True,
    "occupancy": "markov",
    "false_alarm": 0.1,
    "miss": 0.1,
    "presence": [(0, 15, 30)],
    "reward": "local",
}

WIDE = SMALL | {
    "K": 5,
    "N": 6,
    "silence": True,
    "feedback": "full",
    "features": set(FEATURES) - {"sinr"},
    "miss": 0.1,
    "propagation": crn_env.SINR.random_links(6, 2, fading="rayleigh"),
    "reward": crn_env.Reward(hop=-0.25, failure=-1),
}


class Drifter:
    def __init__(self, K, rng):
        self.K, self.rng = K, rng

    def act(self, outcome):
        return self.rng.integers(self.K)


@pytest.mark.parametrize(
    "side, other, policy", [("su", "jammer", "informed"), ("jammer", "su", "oracle")]
)
def test_the_team_view_is_the_full_game_with_players(side, other, policy):
    view, full = team_env(side, policy, **HARD), crn_env.parallel_env(**HARD)
    players, rng = crn_env.Players(full, **{other: policy}), np.random.default_rng(0)
    assert view.agents == []
    seen, everything = view.reset(seed=3), full.reset(seed=3)
    assert view.agents == [agent for agent in full.agents if agent.startswith(side)]
    while full.agents:
        actions = {agent: rng.integers(6) for agent in view.agents}
        seen = view.step(actions)
        everything = full.step(actions | players.act(everything[0]))
        assert data_equivalence(seen, tuple({a: part[a] for a in actions} for part in everything))
        np.testing.assert_array_equal(view.state(), full.state())
    assert view.agents == []


@pytest.mark.parametrize(
    "game",
    [
        SMALL,
        HARD | {"warm_start": 10},
        SMALL | {"against": Drifter, "teammates": Drifter},
        WIDE | {"against": "random", "teammates": "random", "warm_start": 3},
    ],
)
@pytest.mark.parametrize("name", GYMNASIUM_IDS)
def test_the_vector_env_equals_separate_environments(name, game):
    batch = gymnasium.make_vec(name, 3, **game)
    separate = gymnasium.make_vec(name, 3, vectorization_mode="sync", **game)
    assert not isinstance(batch, gymnasium.vector.SyncVectorEnv)
    assert batch.metadata["autoreset_mode"] == separate.metadata["autoreset_mode"]
    assert batch.observation_space == separate.observation_space
    assert batch.action_space == separate.action_space
    for seed in (7, None, [4, None, 2]):
        assert data_equivalence(batch.reset(seed=seed), separate.reset(seed=seed), exact=True)
        batch.action_space.seed(0)
        for _ in range(90):
            actions = batch.action_space.sample()
            ours, theirs = batch.step(actions), separate.step(actions)
            np.testing.assert_array_equal(ours[0], theirs[0])
            assert data_equivalence(ours, theirs)


@pytest.mark.parametrize("side", ["su", "jammer"])
@pytest.mark.usefixtures("rl_extra")
def test_the_sb3_env_equals_separate_environments(side):
    batch = sb3_env(side, games=2, warm_start=10, **HARD)
    separate = [team_env(side, warm_start=10, **HARD) for _ in range(2)]
    rng = np.random.default_rng(0)

    def joined(steps, part):
        return [value for step in steps for value in step[part].values()]

    batch.seed(5)
    starts = [env.reset(seed=5 + game) for game, env in enumerate(separate)]
    np.testing.assert_array_equal(batch.reset(), joined(starts, 0))
    for slot in range(1, 70):
        actions = rng.integers(6, size=(2, batch.num_envs // 2))
        observations, rewards, dones, infos = batch.step(actions.ravel())
        steps = [
            env.step(dict(zip(env.agents, row, strict=True)))
            for env, row in zip(separate, actions, strict=True)
        ]
        np.testing.assert_array_equal(rewards, joined(steps, 1))
        assert dones.dtype == bool
        assert dones.tolist() == joined(steps, 3) == [slot % 30 == 0] * batch.num_envs
        assert all("mark" not in info for info in infos)
        infos[0]["mark"] = True
        assert "mark" not in infos[1]
        if dones.all():
            last = [info["terminal_observation"] for info in infos]
            np.testing.assert_array_equal(last, joined(steps, 0))
            steps = [env.reset() for env in separate]
        np.testing.assert_array_equal(observations, joined(steps, 0))
    assert not batch.has_attr("no_such_thing")


@pytest.mark.usefixtures("rl_extra")
def test_truncation_bootstraps():
    """Every slot pays 1, so the value is 1 / (1 - gamma) = 5. With no bootstrap it is 1.8."""
    import torch
    from stable_baselines3 import PPO

    env = sb3_env("su", games=16, p=[0.0], N=1, J=0, max_cycles=2, reward="local")
    model = PPO("MlpPolicy", env, 0.02, n_steps=4, batch_size=64, gamma=0.8, seed=0).learn(2500)
    values = model.policy.predict_values(torch.as_tensor(env.reset()))
    assert values.mean().item() == pytest.approx(5, abs=0.2)


def test_the_warm_start_is_the_papers_learning_phase():
    cdj = {"name": "cdj", "T_C": 3000}
    game = {"K": 8, "N": 4, "J": 2}
    env = gymnasium.make(
        "crn_env/JammerTeam-v0", against=cdj, warm_start=True, max_cycles=3400, **game
    )
    observation, info = env.reset(seed=2)
    with pytest.warns(crn_env.ShortHorizonWarning):
        paper = crn_env.evaluate(cdj, runs=1, seed=2, max_cycles=3000, **game)
    assert info["successes"] == paper.successes[0]
    assert observation.reshape(2, -1)[:, 8].all()  # the learners have seen nothing yet

    # SUs that have learnt keep off the worst channel.
    env = team_env("jammer", cdj, warm_start=True, max_cycles=3400, **game)
    env.reset(seed=2)
    slots = visits = 0
    while env.agents:
        env.step(dict.fromkeys(env.agents, 0))
        slots, visits = slots + 1, visits + env.state()[8 + 7]
    assert (slots, visits) == (400, 0)


def test_refused_actions_change_nothing():
    env = team_env("jammer", "random", **SMALL)
    env.reset(seed=0)
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    good = {"jammer_0": 0, "jammer_1": 1}
    for bad in ({"jammer_0": 0}, good | {"jammer_1": 6}, good | {"su_0": 0}, [0, 1]):
        with pytest.raises(CrnError):
            env.step(bad)
    while env.agents:
        step = env.step(good)
        assert all(data_equivalence(step, twin.step(good)) for twin in twins)
    with pytest.raises(CrnError, match="reset"):
        env.step(good)


@pytest.mark.parametrize(
    "actions",
    [
        [[0, 6]] * 3,
        [[0, -1]] * 3,
        [[0.5, 1]] * 3,
        [[0, 1]],
        [[0, 1, 2]] * 2,
        [[0], [0, 1], []],
        None,
    ],
)
def test_the_batch_refuses_bad_actions(actions):
    batch = gymnasium.make_vec("crn_env/JammerTeam-v0", 3, **SMALL)
    with pytest.raises(CrnError, match="reset"):
        batch.step(actions)
    batch.reset(seed=0)
    with pytest.raises(CrnError, match="integer"):
        batch.step(actions)


@pytest.mark.parametrize(
    "arguments, reason",
    [
        ({"side": "sus"}, "Did you mean 'su'"),
        ({"side": "jammer", "J": 0}, "no jammer"),
        ({"side": "su", "against": "cdj"}, "plays the su side"),
        ({"side": "jammer", "against": "cdj", "warm_start": True, "max_cycles": 99}, "13,000"),
        ({"side": "su", "warm_start": -1}, "warm_start"),
    ],
)
def test_impossible_tasks_are_refused(arguments, reason):
    with pytest.raises(CrnError, match=reason):
        team_env(**arguments)
