import numpy as np
import pytest

import baselines
import crn_env
from crn_env import Outcome


class Parked:
    def __init__(self, index, first=2):
        self.channel = first + index

    def act(self, outcome):
        return self.channel


@pytest.mark.parametrize("discount", [0, 0.7, 1])
def test_it_jams_the_highest_idle_rate_times_discounted_use(discount):
    K, N, J = 7, 3, 2
    scenario = {"K": K, "N": N, "J": J, "max_cycles": 300}
    env = crn_env.parallel_env(**scenario, p=[0, 0, 0, 0, 0, 0, 1])
    players = crn_env.Players(env, su="random", jammer=listener(discount))
    observations, _ = env.reset(seed=0)
    used = np.zeros((0, K))
    while env.agents:
        actions = players.act(observations)
        chosen = [int(actions[agent]) for agent in env.possible_agents]
        promise = discount ** np.arange(len(used))[::-1] @ used
        assert len(set(chosen[N:])) == J
        assert promise[chosen[N:]].sum() == pytest.approx(np.sort(promise)[-J:].sum())
        used = np.vstack([used, np.isin(np.arange(K), chosen[:N]) & (np.arange(K) < K - 1)])
        observations = env.step(actions)[0]


def listener(discount):
    return crn_env.make_policy(baselines.Listener, discount=discount)


def test_it_takes_the_best_of_the_channels_in_use():
    p, runs, slots = np.array([0.05, 0.1, 0.7, 0.2, 0.5, 0.3]), 10, 6000
    result = crn_env.evaluate(Parked, "listener", p=p, N=4, J=2, runs=runs, max_cycles=slots)
    error = np.sqrt((0.7 * 0.3 + 0.5 * 0.5) / (runs * slots / 6))
    assert result.tail_throughput.mean() == pytest.approx(0.3 + 0.5, abs=4 * error)


def test_it_does_not_take_its_own_signal_for_an_su():
    jammer, spectrum, idle = (
        baselines.Listener(K=3, radios=1),
        np.ones((1, 3), int),
        np.zeros((1, 3)),
    )
    assert jammer.act_team(np.array([Outcome.START]), 0 * spectrum, idle).tolist() == [0]
    spectrum[0, 1] = 0
    assert jammer.act_team(np.array([Outcome.CLEAR]), spectrum, idle).tolist() == [2]


def test_it_is_told_nothing_and_declares_that_it_hears_the_band():
    policy = crn_env.make_policy("listener")
    assert (policy.told, policy.uses) == ((), ("spectrum", "shared state"))


@pytest.mark.parametrize("discount", [-0.1, 1.5, "long"])
def test_a_discount_is_between_0_and_1(discount):
    with pytest.raises(ValueError, match="discount"):
        crn_env.evaluate("random", listener(discount), runs=1, max_cycles=5)


class Dodger:
    """Goes to the other of two channels after it is jammed, and otherwise tosses a coin."""

    def __init__(self, rng):
        self.rng, self.channel = rng, 0

    def act(self, outcome):
        self.channel = 1 - self.channel if outcome == Outcome.JAMMED else self.rng.integers(2)
        return self.channel


def test_with_depth_it_learns_how_an_su_reacts():
    # Once it has hit, a jammer that knows the rule follows every dodge, and never misses again.
    def kept(depth):
        jammer = crn_env.make_policy("listener", discount=1, depth=depth)
        result = crn_env.evaluate(Dodger, jammer, p=[0, 0], N=1, J=1, runs=4, max_cycles=6000)
        return result.tail_throughput.mean()

    assert kept(depth=0) > 0.4
    assert kept(depth=1) == 0
