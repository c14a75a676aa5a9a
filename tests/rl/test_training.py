import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import crn_env
from crn_env.rl import TrainedPolicy, train

GAME = {"p": [0.1, 0.2, 0.3, 0.6, 0.8], "N": 2, "J": 1}
TINY = "-K 5 -N 2 -J 2 --max-cycles 300 --games 8 --runs 2"


def weights(policy):
    return np.concatenate([array.ravel() for array in policy.model.network.arrays().values()])


def throughput(su, jammer, **game):
    return crn_env.evaluate(su, jammer, runs=8, max_cycles=1500, **game).successes.mean() / 1500


@pytest.mark.parametrize("algorithm", ["ppo", "dqn", "recurrent-ppo"])
@pytest.mark.usefixtures("rl_extra")
def test_sus_learn_to_beat_the_papers_optimum(algorithm, tmp_path):
    """It is 1.05, and the best response 1.3. The standard error of the mean is below 0.01."""
    game = {"p": [0.2, 0.2, 0.3, 0.4, 0.9], "N": 2, "J": 1}
    options = {"games": 16, "steps": 40_000, "algorithm": algorithm}
    sus = train("su", "informed", out=tmp_path / "su.zip", **options, **game)
    halfway = (crn_env.paper_optimum(**game) + crn_env.best_response(**game)) / 2
    assert throughput(sus, "informed", **game) > halfway


@pytest.mark.usefixtures("rl_extra")
def test_a_jammer_learns_to_predict_the_cycle(tmp_path):
    """Two SUs hop over three channels, and make 1.6 a slot. A jammer that cannot predict them
    destroys at most 0.9 * 2/3, which leaves 1.0."""
    jammer = train("jammer", "oracle", out=tmp_path / "j.zip", games=32, steps=60_000, **GAME)
    assert throughput("oracle", jammer, **GAME) < 0.93


@pytest.mark.parametrize("algorithm", ["ppo", "dqn", "recurrent-ppo"])
@pytest.mark.usefixtures("rl_extra")
def test_one_seed_trains_one_model(algorithm, tmp_path):
    options = {"out": tmp_path / "m.zip", "overwrite": True, "algorithm": algorithm, "games": 4}
    first, again, other = (train("su", seed=s, steps=500, **options, **GAME) for s in (1, 1, 2))
    assert first.fingerprint() == again.fingerprint()
    assert not np.array_equal(weights(first), weights(other))


@pytest.mark.usefixtures("rl_extra")
def test_an_interrupted_run_keeps_its_work_and_resumes(tmp_path):
    path, steps, checkpoints = tmp_path / "m.zip", [], set()

    def interrupt(made):
        steps.append(made)
        if path.exists():
            checkpoints.add(TrainedPolicy(path=path).model.card.steps)
        if sum(steps) == 400:
            raise KeyboardInterrupt

    options = {"games": 4, "steps": 512, "checkpoint_every": 128}
    with pytest.raises(KeyboardInterrupt):
        train("su", out=path, progress=interrupt, **options, **GAME)
    stopped = TrainedPolicy(path=path)
    assert checkpoints == {128, 256, 384}
    assert stopped.model.card.steps == 400

    resumed = train(resume=path, hyperparameters={"learning_rate": 1e-6})
    assert 512 <= resumed.model.card.steps < 512 + 64
    assert resumed.model.card.scenario == stopped.model.card.scenario
    assert 0 < np.abs(weights(resumed) - weights(stopped)).max() < 1e-3
    before, after = (policy.model.card.training["curve"] for policy in (stopped, resumed))
    assert after[: len(before)] == before
    assert len(after) > len(before)


@pytest.mark.usefixtures("rl_extra")
def test_the_curve_counts_successes_per_slot_without_the_warm_start(tmp_path):
    options = {"games": 3, "steps": 400, "warm_start": 7, "episode_slots": 5}
    sus = train("su", out=tmp_path / "m.zip", p=[0.0, 0.0], N=1, J=0, **options)
    assert {rate for _, rate in sus.model.card.training["curve"]} == {1}


@pytest.mark.usefixtures("rl_extra")
def test_a_changing_scenario_is_trained_on_whole_episodes(tmp_path):
    game = GAME | {"presence": [(1, 1500)], "max_cycles": 2000, "miss": 0.1, "occupancy": "markov"}
    with pytest.warns(crn_env.ShortHorizonWarning, match="8,000 steps"):
        sus = train("su", out=tmp_path / "m.zip", games=2, steps=100, **game)
    assert sus.model.card.scenario["max_cycles"] == 2000


@pytest.mark.usefixtures("rl_extra")
def test_a_live_radio_trains_one_game_and_is_released(tmp_path):
    open_streams = set()

    class Quiet(crn_env.OccupancyStream):
        def read(self, slots):
            assert (slots, len(open_streams)) == (1, 1)
            return np.zeros((1, 3), dtype=bool)

        def close(self):
            open_streams.discard(self)

    class Radio(crn_env.Occupancy):
        live = True

        def open(self, K, p, rng):
            open_streams.add(stream := Quiet())
            return stream

    game = {"K": 3, "N": 1, "J": 0, "occupancy": Radio(), "max_cycles": 20}
    sus = train("su", "uniform", out=tmp_path / "m.zip", steps=50, **game)
    assert crn_env.evaluate(sus, "uniform", **game).successes.tolist() == [20]
    assert not open_streams
    with pytest.raises(crn_env.CrnError, match="one game at a time"):
        train("su", "uniform", out=tmp_path / "two.zip", games=2, **game)


@pytest.mark.usefixtures("rl_extra")
def test_the_command_trains_the_sides_in_turn(crn):
    output = crn(f"train --side jammer --against cdj --T_C 100 --steps 1e3 {TINY}")
    assert "episodes start at slot 100" in output
    assert all(name in output for name in ("jammer.zip", "coordinated", "paper's optimum"))
    assert Path("jammer.png").read_bytes().startswith(b"\x89PNG")
    crn(f"train --side su --against jammer.zip --steps 500 --features none {TINY}")
    crn("train --resume jammer.zip --against su.zip --steps 2000 --runs 0")
    card = TrainedPolicy(path="jammer.zip").model.card
    assert (card.against["name"], card.scenario["K"]) == ("su.zip", 5)
    assert "su.zip is told ranking" in crn(
        "run --su su.zip --jammer jammer.zip -K 5 -N 2 -J 2 --max-cycles 150"
    )

    kept = Path("su.zip").read_bytes()
    assert "--overwrite" in crn("train --side su", code=2)
    assert "larger total" in crn("train --resume su.zip", code=2)
    assert "cannot resume with N=3" in crn("train --resume su.zip -N 3 --steps 900", code=2)
    assert "cannot start" in crn("train --resume su.zip --steps 900 --set net_arch=[3]", code=2)
    assert Path("su.zip").read_bytes() == kept


@pytest.mark.parametrize(
    "flags, reason",
    [
        ("", "--side"),
        ("--side su --algorithm a2c", "Choices: ppo"),
        ("--side su --steps 0", "steps must be"),
        ("--side su --runs -1", "runs must be"),
        ("--side su --out su.pt", "su.zip"),
        ("--side su --plot curve.doc", "plot format"),
        ("--side su --set gama=0.9", "Did you mean 'gamma'"),
        ("--side su --set gamma", "NAME=VALUE"),
        ("--side su --set gamma=2", "gamma must be"),
        ("--side su --set ent_coef=much", "ent_coef must be"),
        ("--side jammer -K 4096", "Lower"),
        ("--resume gone.zip", "no model gone.zip"),
    ],
)
@pytest.mark.usefixtures("rl_extra")
def test_the_command_refuses_before_it_writes(crn, flags, reason):
    assert reason in crn(f"train {flags}", code=2)
    assert list(Path().iterdir()) == []


def test_without_the_extra_only_training_is_missing():
    program = f"""
import runpy, sys
sys.modules.update(torch=None, stable_baselines3=None, sb3_contrib=None)
import crn_env, crn_env.rl, gymnasium
gymnasium.make_vec("crn_env/SUTeam-v0", 2).reset()
model = {str(Path(__file__).parent / "fixtures" / "jammer-v1.zip")!r}
print(crn_env.evaluate("oracle", model, runs=1, max_cycles=10, **{GAME}))
sys.argv[1:] = ["train", "--side", "su"]
runpy.run_module("crn_env", run_name="__main__")
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "<Result" in ran.stdout
    assert ran.returncode == 1
    assert ran.stderr.strip().endswith('pip install "/path/to/crn-env[rl]"')
    assert "Traceback" not in ran.stderr
