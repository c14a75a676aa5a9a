"""Whole runs, against the yardsticks."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crn_env
from baselines import Bandit
from baselines.jammers.bandit import jam_by_hit_rate
from crn_env.compiler import step
from policies import Minimax

VALUE = crn_env.game_value()
Q = 1 - np.array(crn_env.parallel_env().scenario.p)


def play(jammer, su="minimax", runs=20, **scenario):
    return crn_env.evaluate(su, jammer, runs=runs, seed=5, **scenario)


def surely_above(values, bound):
    return values.mean() - 3 * values.std(ddof=1) / values.size**0.5 > bound


@step
def lure_then_hunt(team, outcomes, channels):
    jam_by_hit_rate(team, outcomes, channels)
    if team.t % 40_000 < 16_000:
        for radio in range(channels.size):
            channels[radio] = radio


@dataclasses.dataclass(frozen=True, kw_only=True)
class Ambush(Bandit):
    kernel = lure_then_hunt


@pytest.mark.parametrize("jammer", ["coordinated", "follower", "bandit", "predictor"])
def test_it_keeps_the_value_and_shares_it_fairly(jammer):
    result = play(jammer)
    assert surely_above(result.tail_throughput, 0.95 * VALUE)
    assert result.fairness.min() > 0.99


@pytest.mark.parametrize(
    ("jammer", "best"),
    [("informed", 3.14), ("static", Q[4:12].sum()), ("uniform", 0.75 * Q[:8].sum())],
)
def test_it_takes_the_best_response_from_jammers_that_do_not_adapt(jammer, best):
    assert surely_above(play(jammer, shuffle=True).tail_throughput, 0.95 * best)


@pytest.mark.parametrize(
    "scenario", [{"N": 7, "J": 6}, {"K": 8, "N": 4, "J": 2}, {"N": 16}, {"N": 1, "J": 1}]
)
def test_the_same_defaults_serve_other_scenarios(scenario):
    result = play("bandit", **scenario)
    assert surely_above(result.tail_throughput, 0.92 * crn_env.game_value(**scenario))


def test_repeated_ambushes_cost_no_more_than_one_lost_bet():
    result = play(Ambush(), max_cycles=160_000, runs=6)
    start_up, lost_bet, plain_round = 4960, 2 * 2400, 2400
    assert surely_above(
        result.successes, 0.97 * VALUE * (160_000 - start_up - lost_bet - plain_round)
    )
    assert (result.diagnostics["stake"] == 0).all()


def test_most_runs_survive_a_bet_that_is_jammed_too_heavily_to_call_off():
    result = play(Ambush(), J=6)
    assert np.quantile(result.tail_throughput, 0.3) > 0.95 * crn_env.game_value(J=6)


def test_a_plain_round_mends_disagreement():
    before, after = (
        play(Ambush(), J=7, runs=40, max_cycles=slots).diagnostics["same_pools"]
        for slots in (40_000, 44_000)
    )
    assert not before.all()
    assert after[~before].mean() > 0.5


@pytest.mark.parametrize(("K", "N", "J"), [(16, 8, 4), (5, 5, 2), (20, 3, 0), (23, 11, 3)])
def test_the_sus_count_themselves_and_hear_the_same_pool(K, N, J):
    found = play("uniform", K=K, N=N, J=J, max_cycles=10_000).diagnostics
    assert (found["N_hat"] == N).all()
    assert (np.sort(found["rank"]) == np.arange(N)).all()
    assert found["same_pools"].all()
    assert (found["pool_size"] >= N).all()


def test_the_leader_counts_the_jammers():
    assert (play("bandit").diagnostics["jammers_seen"] == 4).all()


def test_false_alarms_do_not_empty_a_seat():
    found = play("uniform", false_alarm=0.05, runs=40).diagnostics
    assert (found["N_hat"] == 8).all(axis=1).mean() >= 0.9


def test_an_epoch_counts_the_sus_again():
    leaving = [(6, 0, 9000), (7, 0, 9000)]
    result = play("uniform", Minimax(epoch=10_000), presence=leaving, max_cycles=20_000)
    assert (result.diagnostics["N_hat"][:, :6] == 6).all()
    assert surely_above(result.tail_throughput, crn_env.game_value(N=6))


def test_it_makes_no_use_of_telling_jams_from_collisions():
    told, untold = (play("bandit", runs=3, distinguishable=flag) for flag in (True, False))
    assert np.array_equal(told.su_successes, untold.su_successes)
    assert told.su["told"] == ["key"]


def test_a_key_of_ones_own_replaces_the_runs():
    def successes(key):
        return play("bandit", Minimax(key=key), runs=2, max_cycles=6000).successes.tolist()

    assert successes(1) == successes(1)
    assert successes(None) != successes(1) != successes(2**63 - 1)


def test_a_slot_at_a_time_it_plays_as_in_the_compiled_loop():
    scenario = {"K": 4, "N": 2, "J": 1, "max_cycles": 2000}
    su = Minimax(patience=0.2)
    env = crn_env.parallel_env(**scenario, reward="local")
    players = crn_env.Players(env, su=su, jammer="static")
    observations, successes = env.reset(seed=5)[0], 0
    while env.agents:
        observations, rewards, *_ = env.step(players.act(observations))
        successes += rewards["su_0"] + rewards["su_1"]
    assert successes == play("static", su, runs=1, **scenario).successes[0]


@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
@given(st.data())
def test_any_scenario_gives_channels_in_range_and_a_rank_below_the_count(data):
    p = data.draw(st.lists(st.sampled_from([0, 0.1, 0.5, 0.99, 1]), min_size=1, max_size=20))
    K = len(p)
    N, J = data.draw(st.integers(1, K)), data.draw(st.integers(0, K))
    su = Minimax(patience=0.1, epoch=data.draw(st.sampled_from([None, 1, 1500])))
    late = data.draw(st.sampled_from([(), [(0, 700)], [(0, 0, 700)]]))
    errors = data.draw(st.sampled_from([0, 0.3, 1]))
    scenario = {"p": p, "N": N, "J": J, "presence": late, "false_alarm": errors, "miss": errors}
    found = play("uniform", su, runs=2, max_cycles=5000, **scenario).diagnostics
    assert ((found["rank"] >= 0) & (found["rank"] < np.maximum(found["N_hat"], 1))).all()
    assert (found["N_hat"] <= K).all()


def test_the_most_channels():
    result = play("uniform", Minimax(patience=0.1), runs=1, K=4096, N=2, J=1, max_cycles=130_000)
    assert result.successes[0] > 0.3 * 130_000


@pytest.mark.parametrize(
    "bad", [{"key": -1}, {"key": 2**63}, {"key": "secret"}, {"patience": 0}, {"patience": np.nan}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(crn_env.CrnError, match=next(iter(bad))):
        Minimax(**bad)
