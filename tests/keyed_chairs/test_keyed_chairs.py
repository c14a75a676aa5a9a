import itertools

import numpy as np
import pytest
from scipy import stats

import crn_env
from crn_env import Outcome
from policies import KeyedChairs
from policies.keyed_chairs import keyed_bits

P = np.array([0.1, 0.2, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9])
SMALL = {"p": P, "N": 3, "J": 2}


def play(jammer, runs=8, **scenario):
    return crn_env.evaluate("keyed-chairs", jammer, runs=runs, seed=11, **scenario)


def at_least(values, bound):
    margin = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return values.mean() + 2 * margin > bound


def test_it_is_told_only_the_key():
    policy = crn_env.make_policy("keyed-chairs")
    assert (policy.told, policy.uses) == (("key",), ("clock",))


@pytest.mark.parametrize("key", [0, 12345, 2**63 - 1])
def test_a_table_says_nothing_of_later_ones_or_of_another_keys(key):
    tables, others = (
        [keyed_bits(k, slot) >> 28 for slot in range(20_000)] for k in (key, key ^ 2**40)
    )
    for first, second in [(tables, others), *((tables[:-lag], tables[lag:]) for lag in (1, 2, 16))]:
        pairs = np.bincount(16 * np.array(first) + second, minlength=256)
        assert stats.chisquare(pairs).pvalue > 1e-4


def test_a_latecomer_sits_at_the_same_table():
    early, late = (KeyedChairs(4, 99, np.random.default_rng(seed)) for seed in (0, 1))
    tables = set()
    for clock in range(1500):
        early.act(Outcome.BUSY if clock else Outcome.START, clock)
        if clock >= 700:
            late.act(Outcome.BUSY if clock > 700 else Outcome.START, clock)
            assert late.table == early.table
            tables.add(late.table)
    assert tables == set(range(16))


@pytest.mark.parametrize(
    "jammer",
    [
        "equilibrium",
        "bandit",
        {"name": "listener", "discount": 0.7},
        {"name": "listener", "discount": 1},
        {"name": "listener", "depth": 2},
        {"name": "alternating", "first": "static", "second": "listener", "at": 3000},
    ],
    ids=str,
)
def test_it_keeps_most_of_the_game_value_and_shares_it_fairly(jammer):
    result = play(jammer, **SMALL)
    assert at_least(result.successes / result.slots, 0.96 * crn_env.game_value(**SMALL))
    assert result.fairness.mean() > 0.95


@pytest.mark.parametrize(("J", "best"), [(0, 0.9 + 0.8 + 0.7), (2, 0.7 + 0.55 + 0.4)])
def test_it_takes_the_best_channels_that_a_static_jammer_leaves(J, best):
    assert at_least(play("static", **SMALL | {"J": J}).tail_throughput, 0.98 * best)


def test_it_follows_new_idle_rates_without_a_restart():
    occupancy = crn_env.Bernoulli(changes={10_000: P[::-1]})
    result = play("uniform", occupancy=occupancy, **SMALL)
    assert at_least(result.tail_throughput, 0.96 * (0.9 + 0.8 + 0.7) * (1 - 2 / 8))


def test_a_newcomer_finds_the_free_chair():
    result = play("uniform", runs=4, p=P, N=3, J=0, presence=[(2, 300)], max_cycles=6000)
    assert at_least(result.tail_throughput, 0.96 * (0.9 + 0.8 + 0.7))


def test_it_plays_alike_whether_or_not_jamming_can_be_told_apart():
    told, untold = (play("listener", max_cycles=2000, distinguishable=d) for d in (True, False))
    assert told.su_successes.tolist() == untold.su_successes.tolist()


@pytest.mark.parametrize(("K", "busy"), list(itertools.product([1, 3], [0, 1])))
def test_a_full_band_that_is_always_or_never_idle(K, busy):
    tail = play("uniform", p=[busy] * K, N=K, J=0, max_cycles=3000).tail_throughput
    assert tail.mean() == pytest.approx(K * (1 - busy), abs=0.02 * K)
