"""Models among modes: older ones, and one that was stored with modes and levels."""

from pathlib import Path

import numpy as np
import pytest

import crn_env
from crn_env.rl import TrainedPolicy, train

FIXTURES = Path(__file__).parent / "fixtures"
MODES = [1, 0.25]
RECORDED = [90, 87]  # the successes of two runs, when the model was stored
GAME = {"K": 5, "N": 1, "J": 1, "max_cycles": 200, "runs": 2}


@pytest.mark.parametrize(
    ("sides", "scenario"),
    [
        ({"su": FIXTURES / "aloha-v2.zip"}, {"problem": "aloha"}),
        ({"su": "oracle", "jammer": FIXTURES / "jammer-v1.zip"}, {"K": 5, "N": 2, "J": 1}),
    ],
)
def test_an_older_model_plays_in_the_first_mode(sides, scenario):
    usual, with_modes = (
        crn_env.evaluate(**sides, **scenario, runs=2, max_cycles=300, **more)
        for more in ({}, {"modes": [1, 2, 3], "jammer_modes": [1, 2]})
    )
    assert np.array_equal(usual.su_successes, with_modes.su_successes)
    assert np.array_equal(usual.collisions, with_modes.collisions)


def test_a_model_of_version_3_plays_as_it_did_and_only_with_its_modes():
    model = FIXTURES / "levels-v3.zip"
    result = crn_env.evaluate(model, "sweep", modes=MODES, **GAME)
    assert (result.successes.tolist(), result.su["uses"]) == (RECORDED, ["levels"])
    for modes in (None, [1, 0.5], [1, 0.25, 0.1]):
        with pytest.raises(crn_env.CrnError, match=r"levels-v3.zip was trained with modes=\[Mode"):
            crn_env.evaluate(model, "sweep", modes=modes, **GAME)


@pytest.mark.usefixtures("rl_extra")
@pytest.mark.parametrize("side", ["su", "jammer"])
def test_both_forward_passes_agree_and_training_resumes(side, tmp_path):
    import torch
    from stable_baselines3 import PPO

    scenario = {"problem": "uav", "K": 3, "N": 2, "J": 1, "jammer_modes": [1, 2], "silence": True}
    scenario["features"] = ["levels", "sinr", "history", "statistics"]
    train(side, out=tmp_path / "first.zip", steps=4096, **scenario)
    stored = train(resume=tmp_path / "first.zip", out=tmp_path / "more.zip", steps=8192)
    network = TrainedPolicy(stored.path).model.network
    assert network.layout.actions == {"su": 13, "jammer": 7}[side]

    env = crn_env.rl.team_env(side, **scenario)
    env.reset(seed=0)
    rows = [
        env.step(dict.fromkeys(env.agents, slot % network.layout.actions))[0][f"{side}_0"]
        for slot in range(30)
    ]
    ours = network.scores(np.array(rows), np.zeros((2, 30, 0), np.float32))
    theirs = PPO.load(stored.path).policy.get_distribution(torch.tensor(np.array(rows)))
    logits = theirs.distribution.logits.detach().numpy()
    assert ours - ours[:, :1] == pytest.approx(logits - logits[:, :1], abs=1e-4)
