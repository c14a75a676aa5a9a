import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crn_env
import policies
from policies import steps as estimators

RUNS = 400

# From an independent implementation, over 400 runs: successes, their deviation, the tail; the
# shares of runs with N right, with J right, and agreed; and the tail of those that agreed.
REFERENCE = {
    "cdj": (61977, 6563, 2.27, 0.90, 1.00, 0.14, 2.927),
    "cnj": (58399, 6840, 2.01, 0.31, 0.44, 0.06, 2.923),
    "cuj": (66067, 14126, 2.35, 0.12, 0.12, 0.11, 3.885),
}


@pytest.mark.parametrize("su", REFERENCE)
@pytest.mark.slow
def test_the_reference_figures(su, assert_mean):
    successes, deviation, tail, *shares, agreed_tail = REFERENCE[su]
    result = crn_env.evaluate(su, runs=RUNS)
    found = result.diagnostics
    assert_mean(result.successes, successes, deviation / RUNS**0.5)
    assert_mean(result.tail_throughput, tail, result.tail_throughput.std() / RUNS**0.5)
    events = (found["N_hat"] == 8).all(1), (found["J_hat"] == 4).all(1), found["agreed"]
    for happened, share in zip(events, shares, strict=True):
        assert_mean(happened, share, math.sqrt(share * (1 - share) / RUNS))
    flat = result.tail_throughput[found["agreed"]]
    assert_mean(flat, agreed_tail, flat.std() / (RUNS * shares[2]) ** 0.5)


@pytest.mark.parametrize(("N", "successes", "deviation"), [(4, 7637, 500), (5, 9511, 727)])
def test_the_usrp_experiment(N, successes, deviation, assert_mean):
    scenario = {"p": np.arange(2, 10) / 10, "N": N, "J": 2, "max_cycles": 7000}
    result = crn_env.evaluate(policies.CNJ(T_C=3000), runs=RUNS, **scenario)
    assert_mean(result.successes, successes, deviation / RUNS**0.5)


@pytest.mark.parametrize("algorithm", [policies.CDJ, policies.CNJ, policies.CUJ])
@pytest.mark.slow
def test_the_theorems_hold_with_their_phase_lengths(algorithm):
    su = algorithm(phases="theorem")
    slots = round(1.25 * sum(su.phase_lengths(16).values()))
    result = crn_env.evaluate(su, max_cycles=slots, runs=20)
    # A slot's successes are a sum of at most 8 indicators, so their variance is at most 2.
    error = math.sqrt(2 / (slots // 6))
    optimum = crn_env.paper_optimum(coordinated=result.scenario["coordinated"])
    flat = np.abs(result.tail_throughput - optimum) < 4 * error
    bounded = result.curves["regret"].max(axis=1) < su.regret_bound(K=16, N=8)
    assert (flat & bounded).mean() >= 1 - su.delta


def test_phase_lengths():
    assert policies.CDJ().phase_lengths(16) == {"T_C": 13000}
    assert policies.CDJ().phase_lengths(2) == {"T_C": 1000}
    assert policies.CUJ(T_J=7).phase_lengths(16) == {"T_C": 10000, "T_O": 50, "T_J": 7}
    # At K=16 the term for estimating N is the largest in Theorem 1.
    T_C = (2 * math.e * 16 / 0.4) ** 2 / 0.45 * math.log(12 * 16 / 0.1)
    assert policies.CDJ(phases="theorem").phase_lengths(16) == {"T_C": round(T_C)}


def test_jammers_learn_for_as_long_as_the_sus_they_face():
    result = crn_env.evaluate(policies.CNJ(T_C=700), runs=1, max_cycles=2000)
    assert result.jammer["phase_ends"] == {"CR": 700}


@pytest.mark.parametrize(
    ("su", "jammer", "scenario", "per_slot"),
    [
        ("random", policies.Coordinated(T_C=10**6), {}, 7.52 / 2 * (15 / 16) ** 7 * 0.75),
        ("random", "random", {}, 7.52 / 2 * (15 / 16) ** 11),
        ("oracle", "informed", {"shuffle": True}, 2.928),
        ("oracle", "informed-uncoordinated", {}, 5.68 * (10 / 11) ** 4),
        ("oracle", None, {"J": 0}, 5.68),
    ],
)
@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_closed_form_throughputs(su, jammer, scenario, per_slot, assert_mean):
    assert_mean(crn_env.evaluate(su, jammer, **scenario).tail_throughput, per_slot)


def test_cnj_star_hops_over_its_estimate_of_n():
    found = crn_env.evaluate("cnj-star", runs=5).diagnostics
    assert np.array_equal(found["width"], found["N_hat"])


def test_ties_rank_the_lower_channel_first(stepped):
    su = policies.CDJ(T_C=200)
    channels, _ = stepped(su, None, p=[1, 0, 0, 0], N=1, J=0, max_cycles=220)
    assert set(channels[200:, 0]) == {1}


@given(st.integers(1, 40), st.integers(0, 5), st.data())
def test_estimates_are_possible_on_any_counts(K, transmissions, data):
    collisions = data.draw(st.integers(0, transmissions))
    jams = data.draw(st.integers(0, collisions))
    collision_rate = estimators.rate(collisions, transmissions)
    J = estimators.coordinated_jammers(estimators.rate(jams, transmissions), K)
    assert 0 <= J <= K
    assert 1 <= estimators.sus_beside(J, collision_rate, K) <= K
    assert 1 <= estimators.all_radios(collision_rate, K) <= 2 * K


@given(st.integers(2, 40), st.data())
def test_estimators_invert_the_exact_rates(K, data):
    N, J = data.draw(st.integers(1, K)), data.draw(st.integers(0, K - 1))
    assert estimators.sus_beside(J, 1 - (1 - J / K) * (1 - 1 / K) ** (N - 1), K) == N
    assert estimators.all_radios(1 - (1 - 1 / K) ** (N + J - 1), K) == N + J


def test_estimates_round_half_up():
    assert [estimators.rounded(x, 0, 9) for x in (0.5, 1.5, 2.5, 2.49)] == [1, 2, 3, 2]
