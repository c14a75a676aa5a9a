"""Modes: what an action means, what it costs, and the bandit that learns one."""

import itertools
import json

import numpy as np
import pytest

import crn_env
from crn_env import SINR, Mode, Reward, experiments, make_policy

SLOTS, RUNS = 2000, 30

pytestmark = pytest.mark.slow


@crn_env.compiled
class Fixed:
    def __init__(self, channel=0, mode=0):
        self.choice = channel, mode

    def act(self, outcome):
        return self.choice


def fixed(channel=0, mode=0):
    return make_policy(Fixed, channel=channel, mode=mode)


def played(su, jammer=None, **scenario):
    return crn_env.evaluate(su, jammer, **{"runs": RUNS, "max_cycles": SLOTS} | scenario)


@pytest.mark.parametrize(("apart", "share"), [(0, 1), (1, 0.1), (2, 0.01), (3, 0)])
def test_success_under_rayleigh_fading_with_two_powers_and_leakage(apart, share, assert_mean):
    signal, jamming, noise, threshold, own, other = 2, 30, 0.1, 10**0.3, 0.5, 0.25
    rule = SINR(
        gains=[[signal, jamming]],
        noise=noise,
        threshold_db=3,
        fading="rayleigh",
        leakage_db=[-10, -20],
    )
    scenario = {"p": [0] * 4, "propagation": rule, "modes": [1, own], "jammer_modes": [9, other]}
    result = played(fixed(3, 1), fixed(3 - apart, 1), **scenario)
    expected = np.exp(-threshold * noise / (own * signal))
    expected /= 1 + threshold * share * other * jamming / (own * signal)
    assert_mean(result.successes / SLOTS, expected)


@pytest.mark.parametrize(("jamming", "best", "bits"), [(0, 48, 36.69), (0.5, 18, 7.835)])
def test_the_best_rate_and_the_bandit_that_finds_it(jamming, best, bits, assert_mean):
    rates = [6, 9, 12, 18, 24, 36, 48, 54]
    scenario = {
        "p": [0],
        "propagation": SINR(gains=[[1, jamming]], noise=0.01, fading="rayleigh"),
        "modes": [Mode(threshold_db=10 * np.log10(2 ** (r / 10) - 1), rate=r) for r in rates],
        "reward": Reward(success=0, bits=1),
    }
    returns = [played(fixed(0, mode), "static", **scenario).returns for mode in range(8)]
    assert rates[np.argmax(np.mean(returns, axis=1))] == best
    assert_mean(returns[rates.index(best)] / SLOTS, bits)
    learnt = played("random+modes", "static", **scenario | {"max_cycles": 20_000, "runs": 5})
    assert learnt.returns.mean() / 20_000 > 0.95 * bits
    assert rates[learnt.diagnostics["mode_shares"].mean(axis=(0, 1)).argmax()] == best


def test_an_action_is_mode_times_k_plus_channel_and_silence_comes_last():
    seen = []

    def reward(slot):
        seen.append([*slot.channels, *slot.modes, *slot.jammer_channels, *slot.jammer_modes])
        assert len(slot) == 9
        return 0

    env = crn_env.parallel_env(
        p=[0] * 3, N=1, J=1, modes=[1, 2, 3], jammer_modes=[1, 2], silence=True, reward=reward
    )
    assert [env.action_space(agent).n for agent in env.possible_agents] == [10, 7]
    env.reset(seed=0)
    for own, other in ((7, 5), (9, 6), (2, 0)):
        observations = env.step({"su_0": own, "jammer_0": other})[0]
        assert [observations[agent].argmax() for agent in env.agents] == [own, other]
        assert all(observations[a] in env.observation_space(a) for a in env.agents)
    assert seen == [[1, 2, 2, 1], [3, 0, 3, 0], [2, 0, 0, 0]]
    with pytest.raises(crn_env.CrnError, match="jammer_0 must be an integer from 0 to 6"):
        env.step({"su_0": 7, "jammer_0": 7})


def test_energy_is_paid_for_a_transmission_and_the_game_stays_zero_sum():
    reward = Reward(success=1, bits=2, energy=-0.5, jammer_energy=-0.25)
    modes = [Mode(1), Mode(0.2, rate=3)]
    env = crn_env.parallel_env(p=[0, 0, 1], N=2, J=2, modes=modes, jammer_modes=[4], reward=reward)
    env.reset(seed=0)
    # One SU succeeds in mode 1, and one is kept silent. So is one jammer, and the other pays 1.
    rewards = env.step({"su_0": 3, "su_1": 2, "jammer_0": 1, "jammer_1": 2})[1]
    own = 1 + 2 * 3 - 0.5 * 0.2
    assert list(rewards.values()) == pytest.approx([own + 0.5, 0.5, -own / 2 - 1, -own / 2])


@pytest.mark.parametrize("su", ["cdj", "aloha", "exp3", "growing-chairs", "mctopm"])
@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_a_policy_that_returns_only_a_channel_plays_unchanged(su):
    scenario = {"K": 3, "N": 4 if su == "aloha" else 2, "J": 1, "silence": True, "runs": 2}
    scenario["propagation"] = SINR.random_links(scenario["N"], 1, fading="rayleigh")
    usual = played(su, "bandit", **scenario)
    with_modes = played(su, "bandit", modes=[1, 0.01], jammer_modes=[1, 7, 8], **scenario)
    with_equal_modes = played(f"{su}+modes", "bandit+modes", modes=[1, 1], **scenario)
    for result in (with_modes, with_equal_modes):
        assert np.array_equal(result.su_successes, usual.su_successes)


def test_what_adds_nothing_gives_the_same_game():
    def result(rule, **more):
        rule = SINR.random_links(4, fading="rician", **rule)
        return played("exp3", problem="sinr", propagation=rule, runs=2, **more)

    nothing = {"leakage_db": [], "fading_correlation": 0, "mobility": crn_env.GaussMarkov(speed=0)}
    usual, spelt_out = result({}), result(nothing, modes=[Mode()], jammer_modes=[1])
    assert spelt_out.scenario == usual.scenario
    assert np.array_equal(spelt_out.returns, usual.returns)


def test_a_kernel_is_shown_the_channel_where_the_user_chose_its_mode():
    def successes(mode):
        env = crn_env.parallel_env(K=4, N=2, J=0, modes=[1, 2, 3], max_cycles=300)
        players, (observations, _) = crn_env.Players(env, "selfish-klucb"), env.reset(seed=1)
        while env.agents:
            actions = {agent: 4 * mode + each for agent, each in players.act(observations).items()}
            observations, *_, infos = env.step(actions)
        return infos["su_0"]["successes"]

    assert successes(2) == successes(0)


class Team:
    def __init__(self, modes, answer):
        self.loudest = int(np.argmax([mode.power for mode in modes]))
        self.answer = answer

    def act_team(self, outcomes):
        return self.answer or [(radio, self.loudest) for radio in range(len(outcomes))]


@crn_env.compiled
class CompiledTeam(Team):
    def act_team(self, outcomes):
        return [(radio, self.loudest) for radio in range(len(outcomes))]


@pytest.mark.parametrize("cls", [Team, CompiledTeam])
def test_a_team_returns_a_pair_for_each_radio(cls):
    scenario = {"p": [0] * 2, "N": 2, "J": 0, "modes": [1, 5, 2], "reward": Reward(energy=1)}
    assert played(make_policy(cls, answer=None), runs=1, **scenario).returns.tolist() == [6 * SLOTS]


@pytest.mark.parametrize(
    ("su", "message"),
    [
        (make_policy(Team, answer=[(0, 2), (1, 0)]), "mode must be an integer from 0 to 1"),
        (make_policy(Team, answer=[(0, 0.5), (1, 0)]), "mode must be an integer"),
        (make_policy(Team, answer=[(2, 0), (1, 0)]), "must be an integer from 0 to 1"),
        (make_policy(Team, answer=[3, 1]), "must be an integer from 0 to 1"),
        (make_policy(Team, answer=(np.array([0, 1]), np.array([1, 1]))), "must be an integer"),
        (fixed(0, 2), "mode must be an integer from 0 to 1"),
        (fixed(0, -1), "mode must be an integer from 0 to 1"),
    ],
)
@pytest.mark.filterwarnings("ignore::crn_env.policy.compiling.UncompiledWarning")
def test_a_bad_choice_is_refused(su, message):
    with pytest.raises(crn_env.CrnError, match=message):
        played(su, K=2, N=2, J=0, modes=[1, 2], runs=1)


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        ([1, 0], "silence=True"),
        ([-3], "For decibels"),
        ([float("nan")], "finite"),
        ([{"power": 1, "rate": -1}], "rate must be"),
        ([{"powr": 1}], "Did you mean 'power'"),
        ([{"threshold_db": 3}], "which the rule collision would ignore"),
        (["loud"], "power must be"),
        ([1] * 65, "at most 64"),
        (Mode(), "must be a list"),
    ],
)
def test_a_bad_mode_is_refused(modes, message):
    with pytest.raises(crn_env.CrnError, match=message):
        crn_env.parallel_env(modes=modes)


def test_a_class_keeps_a_parameter_that_it_calls_modes():
    class WithDefault:
        def __init__(self, modes=3):
            self.channel = modes

        def act(self, outcome):
            return self.channel

    class Without(WithDefault):
        def __init__(self, modes):
            self.channel = modes

    for su in (WithDefault, make_policy(Without, modes=3)):
        assert played(su, p=[1, 1, 1, 0], N=1, J=0, runs=1).successes.tolist() == [SLOTS]


def test_the_flags_and_a_sweep_give_modes_and_wrap_a_policy(run_as_json, tmp_path):
    scenario = {"K": 3, "N": 1, "J": 0, "reward": {"energy": -0.5}, "max_cycles": 200}
    su = crn_env.WithModes(make_policy("exp3", epoch=90))
    expected = played(su, modes=[1, 0.5], runs=2, **scenario).returns.tolist()
    flags = "--su exp3+modes --epoch 90 -K 3 -N 1 -J 0 --reward energy=-0.5 --max-cycles 200"
    for modes in ("1,0.5", "'" + json.dumps([{"power": 1}, {"power": 0.5}]) + "'"):
        [found] = run_as_json(f"{flags} --runs 2 --modes {modes}")
        assert (found["su"]["name"], found["runs"]["returns"]) == ("exp3+modes", expected)
    document = {"su": [{"name": "exp3+modes", "epoch": 90}], "scenario": scenario, "runs": 2}
    document["grid"] = {"modes": [[1, 0.5], [{"power": 2}]]}
    sweep = experiments.run_sweep(document, tmp_path / "out", workers=1)
    assert [row["returns"] for row in sweep.rows()][:2] == expected


def test_the_value_of_the_power_game_is_that_of_the_matrix_that_play_gives(assert_mean):
    from scipy.optimize import linprog

    rule = SINR(gains=[[1, 2]], noise=0.05, threshold_db=2, fading="rician", leakage_db=[-6])
    scenario = {"p": [0.1, 0.4], "propagation": rule, "silence": True}
    scenario |= {"modes": [Mode(1, rate=2), Mode(0.3, -3)], "jammer_modes": [1, 0.2]}
    scenario["reward"] = Reward(failure=-0.1, bits=0.5, energy=-0.6, jammer_energy=-0.4)
    choices = [fixed(*each) for each in [*itertools.product(range(2), range(2)), (2, 0)]]
    runs = np.array([[played(a, b, **scenario).returns for b in choices] for a in choices]) / SLOTS
    payoffs, size = runs.mean(axis=2), len(choices)
    bounds = [(0, 1)] * size + [(None, None)]
    constraints = np.c_[-payoffs.T, np.ones(size)], np.zeros(size), [[1] * size + [0]], [1]
    value = -linprog([0] * size + [-1], *constraints, bounds).fun
    known = crn_env.known_answer(measure="reward", **scenario)
    assert known == pytest.approx(value, abs=4 * runs.std(axis=2, ddof=1).max() / RUNS**0.5)

    against_the_best = [played(su, "equilibrium", **scenario) for su in choices]
    best = max(against_the_best, key=lambda result: result.returns.mean())
    assert_mean(best.returns / SLOTS, known)
    assert best.reward_regret == pytest.approx(known * SLOTS - best.returns)
    assert "the game's solution" in best.jammer["told"]


@pytest.mark.parametrize(
    "change",
    [
        {"miss": 0.1},
        {"N": 2},
        {"occupancy": "markov"},
        {"reward": Reward(hop=-0.1)},
        {"reaction": 2},
        {"propagation": SINR(gains=[[1, 1]], fading="rayleigh", fading_correlation=0.5)},
    ],
    ids=str,
)
def test_the_power_game_has_no_answer_beyond_its_model(change):
    for measure in ("successes", "reward"):
        assert crn_env.known_answer(problem="power", measure=measure) is not None
        assert crn_env.known_answer(problem="power", measure=measure, **change) is None


@crn_env.compiled
class Dodger:
    """Hops only when a sweep of width M that moves by one is about to reach it."""

    def __init__(self, K, J):
        self.K, self.stay = K, K - J

    def act(self, outcome, clock):
        return (clock // self.stay * self.stay - 1) % self.K


def test_the_best_reward_against_a_sweep():
    scenario = {"problem": "waterfall", "runs": 1, "max_cycles": 6000}
    result = played(Dodger, make_policy("sweep", step=1), J=3, **scenario)
    assert result.known_reward == pytest.approx(1 - 0.2 / (9 - 3))
    assert result.reward_regret == pytest.approx([-0.2])  # the first channel costs no hop
    known = {
        "sweep": 0.8,
        "comb": 1,
        "markov": None,
        make_policy("sweep", dwell=4): 0.95,
        "static": 1,
    }
    for jammer, reward in known.items():
        assert played("random", jammer, **scenario).known_reward == pytest.approx(reward)
    # Where a hop costs more than it saves, it is best to sit the jammer out.
    dear = played("random", "sweep", reward=Reward(hop=-5), **scenario)
    assert dear.known_reward == pytest.approx(2 / 9)


def test_a_cost_of_failure_turns_the_known_answer_into_a_reward(assert_mean):
    result = played("move-on", problem="switching")
    assert result.known_reward == pytest.approx(0.9 - 0.1)
    assert played("random", problem="bandits", runs=1).known_reward is None


def test_a_mode_that_began_badly_gets_another_chance():
    modes = [Mode(rate=1, threshold_db=-30), Mode(rate=5, threshold_db=17)]
    rule = SINR(gains=[[1]], noise=0.01, fading="rayleigh")
    scenario = {"p": [0], "propagation": rule, "modes": modes, "reward": Reward(success=0, bits=1)}
    assert (played("random+modes", **scenario).returns / SLOTS > 2.5).all()  # of 5 exp(-0.5)


def test_equilibrium_follows_a_shuffle(assert_mean):
    class OnTheBest:
        def __init__(self, p):
            self.channel = p.argmin()

        def act(self, outcome):
            return self.channel, 1

    result = played(OnTheBest, problem="power", shuffle=True, max_cycles=1000)
    assert_mean(result.returns / 1000, result.known_reward)


def test_a_sweep_that_restarts_has_no_known_reward():
    scenario = {"problem": "waterfall", "runs": 1, "max_cycles": 5}
    assert played("random", make_policy("sweep", epoch=1), **scenario).known_reward is None
    assert played("random", make_policy("comb", epoch=1), **scenario).known_reward == 1


def test_what_ranks_by_successes_says_that_it_ignores_energy(crn):
    flags = "--problem power --su random --runs 2 --max-cycles 50"
    for command in (
        f"tournament {flags} --jammer uniform --workers 1",
        f"exploit {flags} --budget 20",
    ):
        assert "only successes count here" in " ".join(crn(command).stdout.split())
    assert "discounted UCB" in crn("list exp3+modes").stdout
