import itertools

import numpy as np
import pytest
from scipy import stats

import baselines
import crn_env
from crn_env import Outcome

JAMMERS = ("uniform", "static", "sweep", "follower", "bandit", "predictor")
BEST_TEN = 0.92 - 0.06 * np.arange(10)  # the idle rates of the channels that `oracle` hops over


def tail(su, jammer, runs=20, **scenario):
    """The mean, and about four standard errors."""
    tails = crn_env.evaluate(su, jammer, runs=runs, **scenario).tail_throughput
    return tails.mean(), 2 * stats.t.ppf(0.975, runs - 1) * stats.sem(tails)


@pytest.mark.parametrize(
    ("su", "jammer", "expected"),
    [
        ("random", "uniform", 8 * 0.47 * (15 / 16) ** 7 * (12 / 16)),
        ("random", "sweep", 8 * 0.47 * (15 / 16) ** 7 * (12 / 16)),
        ("oracle", "uniform", 0.8 * BEST_TEN.sum() * (12 / 16)),
        ("oracle", "static", 0.8 * BEST_TEN[4:].sum()),
    ],
)
def test_what_the_blind_jammers_leave(su, jammer, expected):
    mean, tolerance = tail(su, jammer)
    assert abs(mean - expected) < tolerance


def test_static_finds_the_best_channels_wherever_they_are():
    mean, tolerance = tail("oracle", "static", shuffle=True)
    assert abs(mean - 2.544) < tolerance


@pytest.mark.parametrize("jammer", JAMMERS)
@pytest.mark.parametrize("J", [3, 6])
def test_no_two_radios_share_a_channel(history, jammer, J):
    channels = history("oracle", jammer, K=6, N=2, J=J, max_cycles=1100)[0][:, 2:]
    assert (np.diff(np.sort(channels)) > 0).all()


def test_sweep_goes_round_the_band(history):
    channels = history("random", baselines.Sweep(dwell=2), K=5, N=1, J=2, max_cycles=8)[0][:, 1:]
    assert channels.tolist() == np.repeat([[0, 1], [2, 3], [4, 0], [1, 2]], 2, axis=0).tolist()


def test_follower_stays_while_it_hits(script):
    radios = script(baselines.Follower(patience=3), "jammer", episodes=20, J=4)
    busy, hit, miss = Outcome.BUSY, Outcome.COLLISION, Outcome.CLEAR
    outcomes = [hit, busy, busy, hit, busy, busy, busy, busy, miss]
    for slot, outcome in enumerate(outcomes):
        last = radios.channels
        assert ((radios.see(outcome) != last) == (slot in (6, 8))).all()


@pytest.mark.parametrize("jammer", ["bandit", "predictor"])
def test_learners_find_the_best_of_the_seated_sus(jammer):
    mean, tolerance = tail("mctopm", jammer, runs=8)
    assert mean < BEST_TEN[4:8].sum() + tolerance


def test_bandit_does_about_as_well_untold_as_static():
    assert tail("oracle", "bandit")[0] < 1.02 * 2.544


def test_predictor_comes_close_to_knowing_the_cycle():
    # Such a jammer leaves the worst four of the eight channels in use, whichever those are.
    floor = np.mean([sum(used[4:]) for used in itertools.combinations(BEST_TEN, 8)])
    mean, tolerance = tail("oracle", "predictor")
    assert floor - tolerance < mean < 1.03 * floor


@pytest.mark.parametrize(("K", "N", "J"), [(8, 3, 1), (16, 8, 4), (32, 13, 4), (64, 20, 8)])
def test_predictor_finds_the_period(K, N, J):
    result = crn_env.evaluate("oracle", "predictor", K=K, N=N, J=J, runs=4, max_cycles=15_000)
    assert (result.jammer_diagnostics["period"] == result.diagnostics["width"][:, :1]).all()


def test_predictor_catches_a_cycle_that_starts_late():
    result = crn_env.evaluate("cdj", "predictor", N=4, J=2, runs=20)
    agreed = result.diagnostics["agreed"]
    assert agreed.any()
    assert (result.jammer_diagnostics["period"] == result.diagnostics["width"][:, :1])[agreed].all()
