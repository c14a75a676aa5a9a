"""The environment, `evaluate` and the batched environment, over mixes of the wider model."""

import copy
import json
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test

import crn_env
from crn_env import Mode, Outcome, Reward
from crn_env.game.problems import PROBLEMS
from crn_env.game.scenario import FEATURES, make_scenario

SLOTS = 30


class Restless:
    """Acts on everything that it is given, so that any difference between drivers shows."""

    def __init__(self, K, rng, silence, modes):
        self.channels, self.modes, self.rng, self.total = K + silence, len(modes), rng, 0

    def act(self, outcome, spectrum, busy, levels, reward):
        self.total += outcome + int(spectrum @ np.arange(spectrum.size)) + int(busy.sum())
        self.total += int(1000 * (levels @ np.arange(1, levels.size + 1) + reward))
        return (self.total + (self.rng.random() < 0.2)) % self.channels, self.total % self.modes


@crn_env.compiled
class CompiledRestless(Restless):
    pass


def weighted_sum(slot):
    return slot.success * 2.0 - slot.hopped + slot.sinr.clip(max=5) + slot.busy.sum() - slot.modes


@st.composite
def scenarios(draw):
    K, silence = draw(st.integers(2, 4)), draw(st.booleans())
    N, J = draw(st.integers(1, K + 2 * silence)), draw(st.integers(0, 2))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    fading = st.sampled_from(
        [
            {},
            {"fading": "rayleigh"},
            {"fading": "rician"},
            {"fading": "rician", "fading_correlation": 0.7},
        ]
    )
    route = crn_env.Waypoints(rng.uniform(0, 70, (3, 2 * N + J, 2)), every=4, loop=True)
    physics = st.fixed_dictionaries(
        {},
        optional={
            "leakage_db": st.just([-3, -10]),
            "mobility": st.sampled_from([crn_env.GaussMarkov(speed=9, area=(70, 70)), route]),
        },
    )
    links = st.builds(lambda a, b: crn_env.SINR.random_links(N, J, **a, **b), fading, physics)
    priced = Reward(bits=1, energy=-0.3, jammer_energy=-0.2)
    options = {
        "feedback": st.sampled_from(["ack", "full"]),
        "quality": st.just(rng.random((N, K))),
        "propagation": links,
        "reward": st.sampled_from(
            [
                "local",
                weighted_sum,
                Reward(hop=-0.1, interference=-1),
                Reward(utility="log"),
                priced,
            ]
        ),
        "features": st.sets(st.sampled_from(FEATURES)),
        "occupancy": st.sampled_from(
            [
                crn_env.Markov(correlation=-0.3),
                crn_env.Markov(correlation=0.5, p_range=(0, 1)),
                crn_env.Switching(advance=0.5),
            ]
        ),
        "shuffle": st.just(True),
        "miss": st.just(0.2),
        "false_alarm": st.just(0.1),
        "presence": st.just([(0, 4, 11), (0, 19)]),
        "modes": st.just([Mode(1), Mode(0.1, rate=0.5), Mode(3)]),
        "jammer_modes": st.just([0.2, 5]),
        "reaction": st.builds(crn_env.Reaction, st.integers(1, K), st.sampled_from([0.7, 1])),
        "detector_samples": st.just(3),
    }
    chosen = draw(st.fixed_dictionaries({}, optional=options))
    if "features" in chosen and "propagation" not in chosen:
        chosen["features"] -= {"sinr"}
    return {"K": K, "N": N, "J": J, "silence": silence, "max_cycles": SLOTS, **chosen}


SU_POLICIES = [
    *(Restless, CompiledRestless, "selfish-thompson", "selfish-thompson+modes"),
    crn_env.WithModes(crn_env.Alternating(Restless, {"name": "exp3", "epoch": 7}, at=12)),
]


@settings(max_examples=150)
@given(
    scenarios(),
    st.sampled_from(SU_POLICIES),
    st.sampled_from([Restless, "follower", "bandit+modes", crn_env.Pool(["sweep", Restless])]),
)
def test_the_three_drivers_are_identical(scenario, su, jammer):
    N, scenario = scenario["N"], scenario | {"coordinated": True}
    env = crn_env.parallel_env(**scenario)
    players = crn_env.Players(env, su, jammer)
    batch = gymnasium.make_vec("crn_env/SUTeam-v0", 2, against=jammer, **scenario)
    observations, _ = env.reset(seed=8)
    batched, _ = batch.reset(seed=7)
    sus, total = env.possible_agents[:N], 0.0
    while env.agents:
        assert batched[1].tolist() == np.concatenate([observations[a] for a in sus]).tolist()
        actions = players.act(observations)
        observations, rewards, *_, infos = env.step(actions)
        batched, paid, *_ = batch.step(np.array([[0] * N, [actions[a] for a in sus]]))
        assert paid[1] == pytest.approx(sum(rewards[agent] for agent in sus))
        total += paid[1]

    result = crn_env.evaluate(su, jammer, runs=2, seed=8, **scenario)
    assert result.successes[0] == infos["su_0"]["successes"]
    assert result.regret[0] == pytest.approx(infos["su_0"]["regret"])
    assert result.returns[0] == pytest.approx(total / N)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_checkers_pass_on_every_problem(problem):
    scenario = {"problem": problem, "max_cycles": 20}
    parallel_api_test(crn_env.parallel_env(**scenario), num_cycles=30)
    parallel_seed_test(lambda: crn_env.parallel_env(**scenario), num_cycles=20)
    api_test(crn_env.env(**scenario), num_cycles=30)
    for name in ("SU-v0", "SUTeam-v0"):
        check_env(gymnasium.make(f"crn_env/{name}", **scenario).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_problem_survives_its_description_and_a_copy(problem):
    env = crn_env.parallel_env(problem=problem, render_mode="ansi")
    assert make_scenario(**env.scenario.describe()) == env.scenario
    env.reset(seed=1)
    actions = dict.fromkeys(env.agents, 1)
    env.step(actions)
    copies = env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    pictures = [[(e.step(actions)[1], e.render()) for _ in range(9)] for e in copies]
    assert pictures[0] == pictures[1] == pictures[2]


def test_pickled_copies_of_a_fresh_environment_face_their_own_primary_users():
    def later_episode(env):
        env.reset()
        return tuple(env.step({"su_0": 0})[0]["su_0"][1 + Outcome.BUSY] for _ in range(64))

    env = crn_env.parallel_env(p=[0.5], N=1, J=0)
    env.reset(seed=0)
    pickled = {later_episode(pickle.loads(pickle.dumps(env))) for _ in range(4)}
    copied = {later_episode(copy.deepcopy(env)) for _ in range(4)}
    assert (len(pickled), copied) == (4, {later_episode(env)})
    assert later_episode(pickle.loads(pickle.dumps(env))) == later_episode(env)


def sinr(**parameters):
    return {"K": 3, "N": 2, "J": 1, "propagation": {"name": "sinr", **parameters}}


PLACES = {"senders": [(0, 0), (9, 9), (5, 5)], "receivers": [(1, 1), (8, 8)]}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"K": 2, "N": 3, "J": 0}, "With silence=True"),
        ({"K": 2, "N": 1, "J": 3, "silence": True}, "J=3 is more than"),
        ({"feedback": "acks"}, "Did you mean 'ack'"),
        ({"problem": "alhoa"}, "Did you mean 'aloha'"),
        ({"K": 3, "N": 2, "J": 0, "quality": np.ones((3, 2))}, "3 by 2, but it must be N=2 by K=3"),
        ({"quality": [[0.5, np.nan]]}, r"quality\[1\] is nan"),
        ({"quality": [[0.5], [1, 1]]}, "rows of equal length"),
        ({"quality": 1.5}, "from 0 to 1"),
        (sinr(gains=np.ones((2, 2))), "must be 2 by 3"),
        (sinr(gains=np.ones((3, 2))), "must be 2 by 3"),
        (sinr(gains=np.full((2, 3), -70)), "If these are decibels"),
        (sinr(gains=np.full((2, 3), np.inf)), r"gains\[0, 0\] is inf"),
        (sinr(gains=np.ones((2, 3), complex)), "real numbers"),
        (sinr(gains=np.ones((2, 3)), noise=-1), "noise must be"),
        (sinr(gains=np.ones((2, 3)), power=3), "Omit power"),
        (sinr(gains=np.ones((2, 3)), fading="rice"), "Did you mean 'rician'"),
        (sinr(), "either gains, or the positions"),
        (sinr(**PLACES, power=-20), "power is -20"),
        (sinr(**PLACES, power=[1, 2]), "2 values, but there are 3 senders"),
        (sinr(**PLACES) | {"J": 0}, "places 2 links and 1 jammers"),
        ({"reward": Reward(rate=1)}, "needs propagation"),
        ({"reward": {"hops": 1}}, "Did you mean 'hop'"),
        ({"reward": lambda: 0}, "takes one argument"),
        ({"occupancy": crn_env.Markov(correlation=-0.5)}, "at least -0.087"),
        ({"occupancy": crn_env.Switching(subset=3)}, "do not split"),
        ({"occupancy": crn_env.Bernoulli(p_range=(0, 1)), "p": [0.1] * 9}, "Omit p"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(scenario, message):
    with pytest.raises(crn_env.CrnError, match=message):
        crn_env.parallel_env(**scenario)


class Quiet:
    needs_silence = True

    def act(self, outcome):
        return 0


@pytest.mark.parametrize(
    ("su", "scenario", "message"),
    [
        ("cdj", {"feedback": "ack"}, "has to tell a busy channel from a collision"),
        ("mctopm", {"K": 4, "silence": True}, "cannot play N=8 SUs on K=4"),
        (Quiet, {}, "needs to be able to stay silent"),
        ("random", {"reward": lambda slot: [1, 2]}, "must return N=8 finite numbers"),
        ("random", {"reward": lambda slot: slot.sinr + np.nan}, "finite numbers"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(su, scenario, message):
    with pytest.raises(crn_env.CrnError, match=message):
        crn_env.evaluate(su, "uniform", max_cycles=5, runs=1, **scenario)


def test_reset_does_not_ignore_a_scenario_argument():
    with pytest.raises(crn_env.CrnError, match="cannot change p"):
        crn_env.parallel_env().reset(options={"p": [0.5] * 16})


def test_the_flags_say_what_the_arguments_say(crn, tmp_path):
    (tmp_path / "pay.py").write_text("def twice(slot):\n    return 2 * slot.success\n")
    line = "run --su random --jammer uniform --problem sinr -N 3 -J 1 --runs 2 --max-cycles 50"
    terms, function = (
        json.loads(crn(f"{line} --fading none --reward {reward} --json").stdout)["results"][0]
        for reward in ("success=2", "pay.py:twice")
    )
    rule = crn_env.SINR.random_links(3, 1, threshold_db=0)
    result = crn_env.evaluate(
        "random", "uniform", problem="sinr", propagation=rule, runs=2, max_cycles=50
    )
    assert terms["runs"]["returns"] == function["runs"]["returns"]
    assert terms["runs"]["returns"] == pytest.approx(2 * result.successes / 3)
    assert all(name in crn("list").stdout for name in PROBLEMS)


def test_watch_plays_the_problems_own_policy(crn):
    done = crn("watch --problem aloha --slots 2 --fps 1000")
    assert [row.split()[0] for row in done.stdout.splitlines()[-2:]] == ["0", "1"]
