import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import crn_env
from crn_env import Outcome
from policies import GrowingChairs
from policies.growing_chairs import CALLS, TsallisINF

P = np.array([0.1, 0.2, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9])
SMALL = {"p": P, "N": 3, "J": 2}
WIDE = {"p": np.linspace(0.1, 0.9, 24), "J": 12}


def play(jammer, runs=6, **scenario):
    return crn_env.evaluate("growing-chairs", jammer, runs=runs, seed=11, **scenario)


def at_least(values, bound):
    margin = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return values.mean() + 2 * margin > bound


def shares(jammer, runs=6, **scenario):
    result = play(jammer, runs, **scenario)
    return result.su_successes / result.slots[:, None] / crn_env.game_value(**scenario)


def test_it_is_told_only_the_key():
    policy = crn_env.make_policy("growing-chairs")
    assert (policy.told, policy.uses) == (("key",), ("clock",))


def test_all_go_to_one_channel_until_the_roll_call_ends():
    sus = [GrowingChairs(64, 7, np.random.default_rng(seed)) for seed in range(4)]
    outcomes = [Outcome.START, *[Outcome.BUSY, Outcome.COLLISION] * CALLS]
    chosen = [{su.act(outcome, clock) for su in sus} for clock, outcome in enumerate(outcomes)]
    assert [len(each) for each in chosen[:-1]] == [1] * 2 * CALLS
    assert len(chosen[-1]) > 1
    assert not any(su.is_alone for su in sus)


@pytest.mark.parametrize(("joins", "is_alone"), [(0, True), (5, False)])
def test_only_a_success_in_the_roll_call_shows_an_su_that_it_is_alone(joins, is_alone):
    su = GrowingChairs(4, 7, np.random.default_rng(0))
    for clock, outcome in enumerate([Outcome.START, Outcome.JAMMED, Outcome.CLEAR], start=joins):
        su.act(outcome, clock)
    assert su.is_alone == is_alone


def test_a_lone_su_draws_from_the_minimiser_that_defines_tsallis_inf():
    rng, learner = np.random.default_rng(0), TsallisINF(4, np.random.default_rng(1))
    for _ in range(300):
        channel = learner.choose()
        learner.learn(channel, bool(rng.random() < [0.8, 0.6, 0.3, 0.0][channel]))
    learner.choose()
    solution = optimize.minimize(
        lambda w: w @ learner.losses - 4 * np.sqrt(w).sum() / (2 / np.sqrt(301)),
        np.full(4, 0.25),
        bounds=[(1e-9, 1)] * 4,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert learner.chances == pytest.approx(solution.x, abs=1e-4)


def test_a_lone_sus_estimates_of_the_losses_are_unbiased():
    chances, succeeds, expected = np.array([0.7, 0.29, 0.01]), [True, False, False], np.zeros(3)
    for chosen, chance in enumerate(chances):
        learner = TsallisINF(3, np.random.default_rng(0))
        learner.chances, learner.rate = chances, 0.2  # so the last channel gets no guess
        learner.learn(chosen, succeeds[chosen])
        expected += chance * learner.losses
    assert expected == pytest.approx([0, 1, 1])


JAMMERS = [
    "equilibrium",
    "fence",
    "bandit",
    {"name": "listener", "discount": 1},
    {"name": "listener", "discount": 0.8, "depth": 2},
    {"name": "alternating", "first": "static", "second": "listener", "at": 9000},
]


@pytest.mark.parametrize("jammer", JAMMERS, ids=str)
def test_it_keeps_most_of_the_game_value_and_shares_it_fairly(jammer):
    kept = shares(jammer, **SMALL)
    assert at_least(kept.sum(axis=1), 0.96)
    assert at_least(3 * kept.min(axis=1), 0.85)


@pytest.mark.parametrize("jammer", ["listener", "fence", "equilibrium"])
@pytest.mark.parametrize("N", [1, 3, 22])
def test_it_holds_on_a_heavily_jammed_band_however_crowded(N, jammer):
    assert at_least(shares(jammer, runs=4, N=N, **WIDE).sum(axis=1), 0.9)


@pytest.mark.parametrize(("J", "best"), [(0, 0.9 + 0.8 + 0.7), (2, 0.7 + 0.55 + 0.4)])
def test_it_takes_the_best_channels_that_a_static_jammer_leaves(J, best):
    assert at_least(play("static", **SMALL | {"J": J}).tail_throughput, 0.98 * best)


@pytest.mark.parametrize(
    ("presence", "N"), [([(2, 8000)], 3), ([(1, 8000), (2, 8000)], 3), ([(0, 0, 8000)], 2)]
)
def test_it_reaches_the_value_of_the_game_that_is_left_when_sus_join_or_leave(presence, N):
    tail = play("listener", presence=presence, **SMALL).tail_throughput
    assert at_least(tail, 0.96 * crn_env.game_value(**SMALL | {"N": N}))


@pytest.mark.parametrize(("K", "busy"), list(itertools.product([1, 3], [0, 1])))
def test_a_full_band_that_is_always_or_never_idle(K, busy):
    tail = play("uniform", p=[busy] * K, N=K, J=0, max_cycles=3000).tail_throughput
    assert tail.mean() == pytest.approx(K * (1 - busy), abs=0.02 * K)
