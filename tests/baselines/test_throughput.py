"""What the SU algorithms make of K=16, N=8 and no jammers, where 5.68 a slot is the most."""

import numpy as np
import pytest
from scipy import stats

import crn_env


def interval(values):
    """The mean over runs, and the half-width of its 95% interval."""
    return values.mean(axis=0), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


@pytest.mark.parametrize(
    ("su", "least", "runs"),
    [
        ("mctopm", 5.5, 10),
        ("selfish-klucb", 5.5, 10),
        ("selfish-thompson", 5.5, 5),
        ("musical-chairs", 5.0, 100),
    ],
)
def test_mean_throughput(su, least, runs):
    mean, margin = interval(crn_env.evaluate(su, J=0, runs=runs).successes / 30_000)
    assert least < mean - margin < 5.68


@pytest.mark.parametrize("su", ["rho-rand", "mega"])
def test_each_tenfold_of_time_loses_less_a_slot(su):
    result = crn_env.evaluate(su, J=0, max_cycles=300_000, runs=8)
    ends = np.searchsorted(result.checkpoints, [3000, 30_000, 300_000])
    loss = np.diff(result.curves["regret"][:, ends], prepend=0)
    loss /= np.diff(result.checkpoints[ends], prepend=0)
    gain, margin = interval(loss[:, :-1] / 2 - loss[:, 1:])
    assert (gain > margin).all(), "the loss a slot should at least halve"


def test_myopic_shares_the_best_channels_once_it_has_learnt_them():
    scenario = {"p": [0.9, 0.1, 0.7, 0.3, 0.5], "N": 3, "J": 0}
    result = crn_env.evaluate({"name": "myopic", "T_C": 10_000}, runs=20, **scenario)
    mean, margin = interval(result.tail_throughput)
    assert result.diagnostics["agreed"].all()
    assert abs(mean - (0.9 + 0.7 + 0.5)) < 2 * margin
    assert result.fairness.min() > 0.999


@pytest.mark.parametrize(("su", "T_C"), [("myopic", 13_000), ("musical-chairs", 3000)])
def test_the_papers_jammer_learns_for_as_long_as_they_do(su, T_C):
    assert crn_env.evaluate(su, runs=1).jammer["phase_ends"] == {"CR": T_C}


def test_rho_rand_meets_jammers_that_know_N():
    assert crn_env.evaluate("rho-rand", runs=1, max_cycles=10).jammer["name"] == "informed"
