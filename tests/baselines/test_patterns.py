"""The jammers of the literature that follow a pattern: `sweep`, `comb`, `follower` and `markov`."""

import numpy as np
import pytest

import crn_env
from crn_env import make_policy


def channels_played(su, jammer, K, J, slots, seed=0, **scenario):
    """The SU's channel in each slot, and the jammers'."""
    env = crn_env.parallel_env(**{"p": [0] * K, "N": 1, "J": J, "max_cycles": slots} | scenario)
    players, (observations, _), rows = crn_env.Players(env, su, jammer), env.reset(seed), []
    while env.agents:
        actions = players.act(observations)
        rows.append([int(actions[agent]) for agent in env.possible_agents])
        observations = env.step(actions)[0]
    return np.array(rows)[:, 0], np.array(rows)[:, 1:]


def test_a_sweep_moves_by_its_step_from_a_start_that_each_run_draws():
    jammer, starts = make_policy("sweep", step=2, dwell=3, random_start=True), set()
    for seed in range(30):
        jammed = channels_played("random", jammer, 5, 3, 12, seed)[1]
        starts.add(start := jammed[0, 0])
        assert (jammed == (start + np.arange(12)[:, None] // 3 * 2 + np.arange(3)) % 5).all()
    assert starts == set(range(5))


def test_a_comb_is_drawn_again_on_time_and_covers_the_band_evenly():
    draws, K, J = 400, 7, 3
    jammed = channels_played("random", make_policy("comb", redraw=4), K, J, 4 * draws)[1]
    combs = jammed[::4]
    assert (jammed == combs.repeat(4, axis=0)).all()
    assert all(len(set(comb)) == J for comb in combs)
    error = np.sqrt(J / K * (1 - J / K) / draws)
    assert np.bincount(combs.ravel()) / draws == pytest.approx([J / K] * K, abs=4 * error)


def test_only_a_comb_that_stays_put_is_predictable():
    assert make_policy("comb").predictable
    assert not make_policy("comb", redraw=4).predictable
    assert not make_policy("markov").predictable


@pytest.mark.parametrize("delay", [1, 2, 9])
def test_a_follower_jams_where_the_su_was_so_many_slots_ago(delay):
    used, jammed = channels_played("random", make_policy("follower", delay=delay), 6, 1, 200)
    assert (jammed[delay:, 0] == used[:-delay]).all()


def test_a_follower_with_a_delay_cannot_hear_an_su_that_a_primary_user_kept_silent():
    jammer = make_policy("follower", delay=1)
    assert "spectrum" in jammer.uses
    assert not make_policy("follower").uses
    used, jammed = channels_played("random", jammer, 3, 1, 200, p=[0, 0, 1])
    assert 2 in used
    assert 2 not in jammed


@crn_env.compiled
class OneStepAhead:
    """Takes any channel but the one to which the jammer usually moves."""

    def __init__(self, K):
        self.K, self.channel = K, 0

    def act(self, outcome, spectrum):
        for channel in range(self.K):
            if spectrum[channel] and (channel != self.channel or outcome > crn_env.Outcome.CLEAR):
                self.channel = channel
                break
        return self.channel


def test_the_best_answer_to_the_markov_jammer_makes_what_theory_says():
    K, advance, slots, runs = 8, 0.8, 5000, 20
    jammer = make_policy("markov", advance=advance)
    result = crn_env.evaluate(
        OneStepAhead, jammer, p=[0] * K, N=1, J=1, runs=runs, max_cycles=slots
    )
    best = 1 - (1 - advance) / K
    error = np.sqrt(best * (1 - best) / (slots * runs))
    assert result.successes.mean() / slots == pytest.approx(best, abs=4 * error)


def test_a_markov_jammer_that_always_moves_on_is_a_sweep():
    jammed = channels_played("random", make_policy("markov", advance=1), 7, 2, 20)[1]
    assert (jammed == (jammed[0, 0] + 2 * np.arange(20)[:, None] + np.arange(2)) % 7).all()


@pytest.mark.parametrize(
    ("jammer", "parameter", "value"),
    [
        ("sweep", "step", 0),
        ("sweep", "random_start", "maybe"),
        ("comb", "redraw", -1),
        ("follower", "delay", 1001),
        ("markov", "advance", 1.5),
    ],
)
def test_a_bad_parameter_is_named(jammer, parameter, value):
    with pytest.raises(crn_env.CrnError, match=parameter):
        crn_env.evaluate("random", {"name": jammer, parameter: value}, runs=1, max_cycles=5)
