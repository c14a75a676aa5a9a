import copy
import json
import pickle
import zipfile
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import crn_env
from crn_env import CrnError
from crn_env.agents.network import explore
from crn_env.rl import TrainedPolicy, save_model, sb3_env, train

STORED = Path(__file__).parent / "fixtures" / "jammer-v1.zip"
GAME = {"p": [0.1, 0.2, 0.3, 0.6, 0.8], "N": 2, "J": 1}


@pytest.fixture(scope="module", params=["ppo", "dqn", "recurrent-ppo"])
def sus(request, tmp_path_factory, rl_extra, all_features):
    path = tmp_path_factory.mktemp("model") / "su.zip"
    options = {"features": all_features, "max_cycles": 60, "games": 4, "steps": 1000}
    return train("su", out=path, algorithm=request.param, **options, **GAME)


def test_the_network_computes_what_stable_baselines3_does(sus, all_features):
    import torch
    from sb3_contrib import RecurrentPPO
    from stable_baselines3 import DQN, PPO

    loaders = {"PPO": PPO, "DQN": DQN, "RecurrentPPO": RecurrentPPO}
    policy, network = loaders[sus.model.card.algorithm].load(sus.path).policy, sus.model.network
    env = sb3_env("su", games=3, features=all_features, **GAME)
    env.seed(0)
    observations, rng = env.reset(), np.random.default_rng(0)
    memory = np.zeros((2, 6, network.memory_size), np.float32)
    state = tuple(torch.zeros(2, 1, 6, network.memory_size))
    for _ in range(25):
        ours, seen = torch.tensor(network.scores(observations, memory)), torch.tensor(observations)
        if hasattr(policy, "q_net"):
            theirs = policy.q_net(seen)
        elif network.memory_size:
            choice, state = policy.get_distribution(seen, state, torch.zeros(6))
            ours, theirs = ours.log_softmax(1), choice.distribution.logits
        else:
            ours, theirs = ours.log_softmax(1), policy.get_distribution(seen).distribution.logits
        torch.testing.assert_close(ours, theirs, atol=1e-5, rtol=1e-4)
        observations = env.step(rng.integers(5, size=6))[0]


def test_a_run_is_the_same_alone_in_a_batch_and_in_pettingzoo(sus, evaluate_alone):
    game = GAME | {"max_cycles": 200, "presence": [(1, 20, 150)]}
    together = crn_env.evaluate(sus, "informed", runs=5, seed=4, **game)
    alone = evaluate_alone(pickle.loads(pickle.dumps(sus)), "informed", runs=5, seed=4, **game)
    np.testing.assert_array_equal(alone.curves["successes"], together.curves["successes"])

    env = crn_env.parallel_env(features=["clock"], **game)
    players = crn_env.Players(env, su=str(sus.path), jammer="informed")
    observations, successes = env.reset(seed=4)[0], []
    while env.agents:
        observations, *_, infos = env.step(players.act(observations))
        successes.append(infos["su_0"]["successes"])
    np.testing.assert_array_equal(successes, together.curves["successes"][0])


def test_a_restart_forgets_everything(sus):
    env = crn_env.parallel_env(**GAME)
    used, fresh = crn_env.Players(env, sus), crn_env.Players(env, sus)
    for run in range(30):
        observations = start = copy.deepcopy(env.reset(seed=None if run else 0)[0])
        for _ in range(40):
            observations = env.step(used.act(observations) | {"jammer_0": 0})[0]
        observations = start
        for _ in range(10):
            chosen = used.act(observations)
            assert chosen == fresh.act(observations)
            observations = env.step(chosen | {"jammer_0": 0})[0]


def test_channels_are_drawn_with_the_networks_probabilities():
    """In one slot, by 40,000 radios. The next slot's observations show what they drew."""
    chances, seen = np.array([0.5, 0.3, 0.2, 1e-30]), []

    def network(rows):
        seen.append(rows[:, :4].copy())
        return np.tile(np.log(chances) + 200, (len(rows), 1)).astype(np.float32)

    game = {"K": 3, "N": 4000, "J": 0, "silence": True, "max_cycles": 5, "runs": 10}
    crn_env.evaluate(crn_env.ObservationPolicy(network), **game)
    chosen = np.concatenate(seen[4::5])
    assert len(chosen) == 40_000
    assert chosen.mean(axis=0) == pytest.approx(chances, abs=4 * 0.5 / 40_000**0.5)


def test_exploring_spreads_its_share_over_all_channels():
    draws = 40_000
    keys, chosen = np.random.default_rng(0).integers(2**62, size=draws), np.zeros(draws, np.int64)
    explore(0.4, 4, keys, 3, chosen)
    expected = pytest.approx([0.7, 0.1, 0.1, 0.1], abs=4 * 0.5 / draws**0.5)
    assert np.bincount(chosen) / draws == expected


@pytest.mark.usefixtures("rl_extra")
def test_a_model_of_your_own_becomes_a_policy(tmp_path):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    env = gymnasium.make("crn_env/Jammer-v0", max_cycles=50, **GAME)
    model = PPO("MlpPolicy", env, seed=0)
    save_model(model, tmp_path / "own.zip")
    jammer = TrainedPolicy(path=tmp_path / "own.zip", greedy=True)
    (observation, info), over = env.reset(seed=1), False
    while not over:
        observation, _, _, over, info = env.step(model.predict(observation, deterministic=True)[0])
    result = crn_env.evaluate("oracle", jammer, runs=1, seed=1, max_cycles=50, **GAME)
    assert result.successes[0] == info["successes"]

    model.save(tmp_path / "bare.zip")
    with pytest.raises(CrnError, match="save_model"):
        crn_env.make_policy(tmp_path / "bare.zip")
    with pytest.raises(CrnError, match="one radio's observation"):
        save_model(PPO("MlpPolicy", gymnasium.make("crn_env/SUTeam-v0")), tmp_path / "team.zip")
    with pytest.raises(CrnError, match="VecNormalize"):
        save_model(PPO("MlpPolicy", VecNormalize(sb3_env("su", games=1))), tmp_path / "scaled.zip")


@pytest.mark.usefixtures("rl_extra")
def test_a_model_replays_the_warm_start_that_it_was_trained_after(tmp_path, all_features):
    from stable_baselines3 import PPO

    cdj, game = {"name": "cdj", "T_C": 150}, GAME | {"max_cycles": 200}
    env = gymnasium.make(
        "crn_env/Jammer-v0", against=cdj, warm_start=True, features=all_features, **game
    )
    model = PPO("MlpPolicy", env, seed=0)
    jammer = crn_env.make_policy(save_model(model, tmp_path / "m.zip"), greedy=True)
    observation, info = env.reset(seed=1)
    successes = [info["successes"]]
    for _ in range(50):
        observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
        successes.append(info["successes"])

    def played(policy):
        return crn_env.evaluate(cdj, policy, runs=1, seed=1, **game).curves["successes"][0].tolist()

    assert played(jammer)[149:] == successes
    assert played(jammer)[:150] == played("coordinated")[:150]
    assert played(crn_env.make_policy(jammer, warm_start=0))[:150] != played(jammer)[:150]


@pytest.mark.usefixtures("rl_extra")
def test_the_stored_format_still_plays_and_resumes(tmp_path):
    """It predicts the cycle, so it leaves less than the 1.0 of any jammer that does not."""
    jammer = crn_env.make_policy(STORED)
    assert (jammer.side, jammer.told) == ("jammer", ("id", "ranking"))
    assert crn_env.make_policy(jammer.describe()) == jammer
    steps = jammer.model.card.steps + 1
    for policy in (jammer, train(resume=STORED, out=tmp_path / "more.zip", steps=steps)):
        result = crn_env.evaluate("oracle", policy, runs=8, max_cycles=1000, **GAME)
        assert result.successes.mean() < 930


@pytest.mark.parametrize(
    "su, jammer, game, reason",
    [
        ("oracle", STORED, {"K": 8}, "trained with K=5, and cannot play K=8"),
        ("oracle", STORED, GAME | {"J": 2}, "ids for J=1"),
        (STORED, "informed", GAME, "plays the jammer side"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(su, jammer, game, reason):
    with pytest.raises(CrnError, match=reason):
        crn_env.evaluate(su, jammer, **game)


@pytest.mark.parametrize(
    "edit, reason",
    [
        (lambda card: card.update(format_version=4), "Upgrade"),
        (lambda card: card.update(radios=5), "more radios than its scenario"),
        (lambda card: card.pop("side"), "damaged"),
        (lambda card: card.update(warm_start=5, teammates={"name": "a.py:B"}), "not an installed"),
        (lambda card: card["scenario"].update(K=7), "do not fit"),
        (lambda card: card["scenario"].update(features=["id", "statistics"]), "do not fit"),
    ],
)
def test_an_altered_file_is_refused(edit, reason, tmp_path):
    with zipfile.ZipFile(STORED) as source, zipfile.ZipFile(tmp_path / "m.zip", "w") as copy:
        card = json.loads(source.read("crn_env.json"))
        edit(card)
        copy.writestr("crn_env.json", json.dumps(card))
        copy.writestr("crn_env.npz", source.read("crn_env.npz"))
    with pytest.raises(CrnError, match=reason):
        crn_env.evaluate("oracle", tmp_path / "m.zip", **GAME)


@pytest.mark.parametrize("kept", [0, 3000])
def test_a_file_cut_short_is_refused(kept, tmp_path):
    (tmp_path / "m.zip").write_bytes(STORED.read_bytes()[:kept])
    with pytest.raises(CrnError, match="damaged"):
        TrainedPolicy(path=tmp_path / "m.zip")


def test_a_worker_needs_no_copy_of_the_file(tmp_path):
    (tmp_path / "m.zip").write_bytes(STORED.read_bytes())
    sent = pickle.dumps(TrainedPolicy(tmp_path / "m.zip"))
    (tmp_path / "m.zip").unlink()
    assert pickle.loads(sent).fingerprint() == TrainedPolicy(STORED).fingerprint()
