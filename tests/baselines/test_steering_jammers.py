"""`tunable`, `fence` and `forecaster`."""

import numpy as np
import pytest

import crn_env
from crn_env import Outcome, make_policy


@crn_env.compiled
class Cycle:
    def __init__(self, index, hops):
        self.hops, self.index = hops, index

    def act(self, outcome, clock):
        return self.hops[clock % len(self.hops)] + self.index


@crn_env.compiled
class Dodger:
    """Goes to the next of three channels after it is jammed, and otherwise to any."""

    def __init__(self, rng):
        self.rng, self.channel = rng, 0

    def act(self, outcome):
        jammed = outcome == Outcome.JAMMED
        self.channel = (self.channel + 1) % 3 if jammed else self.rng.integers(3)
        return self.channel


def tail(su, jammer, runs=4, **scenario):
    return crn_env.evaluate(su, jammer, runs=runs, max_cycles=6000, **scenario).tail_throughput


def jammed_channels(su, jammer, **scenario):
    """A row for each slot, with the SUs' channels and then the jammers'."""
    env = crn_env.parallel_env(**scenario)
    players, (observations, _), rows = crn_env.Players(env, su=su, jammer=jammer), env.reset(0), []
    while env.agents:
        actions = players.act(observations)
        rows.append([int(actions[agent]) for agent in env.possible_agents])
        observations = env.step(actions)[0]
    return np.array(rows)


def test_with_no_weights_tunable_jams_the_channels_that_have_been_used_most():
    K, N, J = 7, 3, 2
    jammer = make_policy("tunable", memory=1000)
    rows = jammed_channels("random", jammer, p=[0] * K, N=N, J=J, max_cycles=300)
    counts = np.zeros(K)
    for row in rows:
        assert len(set(row[N:])) == J
        assert counts[row[N:]].sum() == np.sort(counts)[-J:].sum()
        counts[np.unique(row[:N])] += 1


@pytest.mark.parametrize("period", [1, 7, 18, 300])
def test_tunable_finds_any_period_through_busy_slots(period):
    su = make_policy(Cycle, hops=np.random.default_rng(period).integers(4, size=period))
    jammer = make_policy("tunable", cycle=1, doubt=1)
    assert tail(su, jammer, p=[0.3] * 5, N=2, J=2).max() < 0.01


def test_tunable_learns_what_follows_a_hit_on_another_channel():
    scenario = {"p": [0] * 3, "N": 1, "J": 1}
    assert tail(Dodger, "tunable", **scenario).min() > 0.5
    assert tail(Dodger, make_policy("tunable", sequence=1), **scenario).max() == 0


@pytest.mark.parametrize("jammer", ["forecaster", {"name": "tunable", "foresight": 1}], ids=str)
def test_a_forecast_leaves_two_parked_sus_what_the_chains_say(jammer):
    # The radio takes a channel that was idle if there is one. The other is then idle with the
    # chance `stay` if both were idle, and otherwise with the chance that a busy spell ends.
    correlation, runs = 0.8, 40
    stay = (1 + correlation) / 2
    bursts = crn_env.Markov(correlation=correlation)
    kept = tail(make_policy(Cycle, hops=[0]), jammer, runs, occupancy=bursts, p=[0.5] * 3, N=2, J=1)
    assert kept.mean() == pytest.approx(
        stay / 4 + 3 * (1 - stay) / 4, abs=4 * kept.std(ddof=1) / runs**0.5
    )


@pytest.mark.parametrize(
    "jammer",
    [
        {"name": "fence", "hold": 1, "growth": 0},
        {"name": "tunable", "guard_alarm": 100, "hold": 10, "growth": 0},
    ],
    ids=str,
)
def test_a_visit_to_the_best_channel_is_guarded_against_and_then_forgotten(jammer):
    su = make_policy(Cycle, hops=[1] * 50 + [0] + [1] * 49)
    jammed = jammed_channels(su, jammer, p=[0, 1e-9, 1], N=1, J=1, max_cycles=100)[:, 1]
    assert (jammed[30:51] == 1).all()
    assert (jammed[51:58] == 0).all()
    assert (jammed[70:] == 1).all()


def test_a_streak_of_hits_sends_tunable_to_where_the_sus_still_get_through():
    # Both channels are always in use, so only the streak can tell them apart.
    su, scenario = make_policy(Cycle, hops=[0]), {"p": [0, 0.01], "N": 2, "J": 1, "max_cycles": 200}
    assert not jammed_channels(su, "tunable", **scenario)[20:, 2].any()
    jammed = jammed_channels(su, make_policy("tunable", streak=10), **scenario)[20:, 2]
    assert jammed.mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("jammer", "parameter", "value"),
    [
        ("fence", "fenced", 1.5),
        ("fence", "growth", 2),
        ("fence", "memory", 0),
        ("forecaster", "discount", 2),
        ("tunable", "guard", float("nan")),
        ("tunable", "doubt", 0),
        ("tunable", "cycle", "on"),
    ],
)
def test_a_bad_parameter_is_named(jammer, parameter, value):
    with pytest.raises(crn_env.CrnError, match=parameter):
        crn_env.evaluate("random", {"name": jammer, parameter: value}, runs=1, max_cycles=5)


@pytest.mark.parametrize("jammer", ["fence", "forecaster", "tunable"])
@pytest.mark.parametrize("p", [[0.0], [1.0], [0, 1, 0.5]])
def test_with_a_radio_on_every_channel_nothing_gets_through(jammer, p):
    assert tail("random", jammer, runs=1, p=p, N=1, J=len(p)).tolist() == [0]
