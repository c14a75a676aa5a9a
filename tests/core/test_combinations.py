import copy
import json

import numpy as np
import pytest

import crn_env
from crn_env import Alternating, MixedTeam, Outcome, Pool

GAME = {"K": 6, "N": 4, "J": 2, "max_cycles": 120, "coordinated": True}


class Counter:
    """Its channel is the number of slots since it started, so a restart shows."""

    def __init__(self, K):
        self.K, self.slots = K, -1

    def act(self, outcome):
        self.slots += 1
        return self.slots % self.K


class Own:
    def __init__(self, index):
        self.index = index

    def act(self, outcome):
        return self.index


class Last:
    def __init__(self, K):
        self.K = K

    def act(self, outcome):
        return self.K - 1


def test_a_team_of_like_parts_is_that_policy():
    whole = crn_env.evaluate("mctopm", "informed", runs=3, **GAME)
    split = crn_env.evaluate(MixedTeam([("mctopm", 1), ("mctopm", 3)]), "informed", runs=3, **GAME)
    assert np.array_equal(split.su_successes, whole.su_successes)
    assert np.array_equal(split.parts["mctopm #1"], whole.su_successes[:, 0])
    assert np.array_equal(split.parts["mctopm #2"], whole.su_successes[:, 1:].sum(axis=1))
    assert split.su["told"] == whole.su["told"]


def test_each_part_of_the_jammers_is_credited_with_what_it_prevented():
    jammers = MixedTeam([(Own, 1), (Last, 1)])
    result = crn_env.evaluate(Own, jammers, p=[0, 0, 0], N=2, J=2, max_cycles=10, runs=1)
    assert [counts.tolist() for counts in result.jammer_parts.values()] == [[10], [0]]


def test_each_run_of_a_pool_is_that_run_against_the_member_drawn():
    members = ["static", Counter, "bandit"]
    pooled = crn_env.evaluate("selfish-thompson", Pool(members), runs=12, **GAME)
    drawn = pooled.jammer_diagnostics["member"]
    each = [crn_env.evaluate("selfish-thompson", m, runs=12, **GAME).successes for m in members]
    assert set(drawn) == {0, 1, 2}
    assert pooled.successes.tolist() == np.array(each)[drawn, range(12)].tolist()


def test_a_pool_draws_evenly_and_an_inner_one_by_itself():
    scenario = {"p": [0, 0], "N": 1, "J": 1, "max_cycles": 1, "runs": 400}
    result = crn_env.evaluate(Own, Pool([Pool([Last, Own]), Last]), **scenario)
    assert abs(result.successes.mean() - 3 / 4) < 4 * (3 / 16 / 400) ** 0.5


@pytest.mark.parametrize(
    ("repeat", "expected"), [(False, [0, 1, 2, 0, 1, 2, 3, 4]), (True, [0, 1, 2, 0, 1, 2, 0, 1])]
)
def test_each_tactic_starts_afresh_at_its_turn(repeat, expected, stepped):
    for first, second in ((Counter, "sweep"), ("sweep", Counter)):
        jammer = Alternating(first, second, 3, repeat=repeat)
        channels, _ = stepped("random", jammer, K=6, N=1, J=1, max_cycles=8)
        assert channels[:, 1].tolist() == expected


COMBINED = {
    "mixed": (MixedTeam([("rho-rand", 2), (Counter, 1), ("random", 1)], epoch=50), "follower"),
    "pools": (Pool(["mctopm", "random", Counter]), Pool(["bandit", "informed"])),
    "turns": ("selfish-thompson", Alternating("static", Pool(["bandit", Counter]), 25, True)),
    "nested": (
        Pool([MixedTeam({"mctopm": 2, Counter: 2}), "oracle"]),
        MixedTeam("sweep:1,bandit:1"),
    ),
}


@pytest.mark.parametrize(("su", "jammer"), COMBINED.values(), ids=COMBINED)
def test_a_run_is_the_same_alone_in_a_batch_and_in_the_environment(su, jammer, evaluate_alone):
    together = crn_env.evaluate(su, jammer, runs=6, seed=3, **GAME)
    alone = evaluate_alone(su, jammer, runs=6, seed=3, **GAME)
    env = crn_env.parallel_env(**GAME)
    players = crn_env.Players(env, su, jammer)
    for run in range(6):
        observations, _ = env.reset(seed=None if run else 3)
        successes = np.zeros(4)
        for slot in range(120):
            if slot == 60:
                env, players = copy.deepcopy((env, players))
            observations = env.step(players.act(observations))[0]
            successes += [observations[f"su_{su}"][6 + Outcome.CLEAR] for su in range(4)]
        assert together.su_successes[run].tolist() == alone.su_successes[run].tolist()
        assert together.su_successes[run].tolist() == successes.tolist()


def test_on_workers_and_from_flags(crn):
    su, jammer = MixedTeam([("mctopm", 3), ("random", 1)]), Pool(["static", "bandit"])
    result = crn_env.evaluate(su, jammer, runs=4, workers=2, **GAME)
    line = "run --su mixed --parts mctopm:3,random:1 --jammer pool --members static,bandit"
    line += " -K 6 -N 4 -J 2 --max-cycles 120 --runs 4"
    [stored] = json.loads(crn(f"{line} --json").stdout)["results"]
    assert stored["parts"] == {name: counts.tolist() for name, counts in result.parts.items()}
    assert f"{result.parts['random'].mean():.0f}" in crn(line).stdout
    assert crn_env.make_policy(jammer.describe()) == jammer


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MixedTeam([("cdj", 4), ("random", 3)]), "have 7 radios, but there are 8"),
        (lambda: MixedTeam(["cdj"]), "A part is a policy and its radios"),
        (lambda: MixedTeam([("cdj", 4), ("bandit", 4)]), "both SU and jammer"),
        (lambda: Pool([]), "must list 1 to"),
        (lambda: Pool(["static"]), "plays the jammer side"),
        (lambda: Pool([{"name": "cdj", "epoch": 5}], epoch=7), "different epochs"),
        (lambda: Alternating(Alternating("cdj", "cnj", 5), "cdj", 9), "cannot itself alternate"),
        (lambda: "pool", "needs the parameter members"),
    ],
)
def test_a_combination_that_cannot_work_is_refused(make, message):
    with pytest.raises(crn_env.CrnError, match=message):
        crn_env.evaluate(make(), runs=1)
