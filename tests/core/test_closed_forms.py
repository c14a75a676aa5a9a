"""The wider model against closed forms and brute force."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import crn_env
from crn_env import Outcome
from crn_env.game.answers import success_chance


def fixed(channels):
    """Each radio of every run stays on its own one of these channels."""
    return crn_env.ObservationPolicy(lambda rows: np.resize(channels, len(rows)))


def occupancy_of(backend, p, slots, seed=0, piece=None):
    stream = backend.open(len(p), p, np.random.default_rng(seed))
    piece = piece or slots
    return np.concatenate([stream.read(piece) for _ in range(slots // piece)])


GAINS = np.array([[10, 1, 0.5], [2, 8, 3]])


def test_rayleigh_fading(assert_mean):
    h, noise = 10**0.3, 0.7
    rule = crn_env.SINR(gains=GAINS, noise=noise, threshold_db=3, fading="rayleigh")
    result = crn_env.evaluate("random", "random", p=[0], propagation=rule, silence=True)
    own, others = GAINS.diagonal(), np.array([[1, 0.5], [2, 3]])
    expected = np.exp(-h * noise / own) / (1 + h * others / own[:, None]).prod(axis=1)
    assert_mean(result.su_successes / 30000, expected)


def test_rician_fading(assert_mean):
    rule = crn_env.SINR(gains=GAINS, noise=2, threshold_db=3, fading="rician", rician_factor=4)
    alone = stats.ncx2(2, 2 * 4).sf(10**0.3 * 2 / 10 * 2 * (4 + 1))
    assert success_chance(rule, 10, np.zeros(0)) == pytest.approx(alone, abs=1e-5)
    result = crn_env.evaluate("random", "random", p=[0], propagation=rule, silence=True)
    expected = [success_chance(rule, GAINS[su, su], np.delete(GAINS[su], su)) for su in (0, 1)]
    assert_mean(result.su_successes / 30000, expected)


def test_gains_follow_from_positions():
    rule = crn_env.SINR(senders=[(0, 0), (30, 40)], receivers=[(30, 0)], power=[20, 100])
    loss_db = 41 + 22.7 * np.log10([30, 40])
    assert rule.mean_gains()[0] == pytest.approx([20, 100] * 10 ** (-loss_db / 10))
    scenario = crn_env.parallel_env(propagation=rule).scenario
    assert (scenario.N, scenario.J) == (1, 1)


def test_the_layout_is_drawn_with_every_radio():
    from matplotlib.figure import Figure

    rule = crn_env.SINR.random_links(5, 2)
    lengths = np.linalg.norm(np.subtract(rule.senders[:5], rule.receivers), axis=1)
    assert np.all((lengths >= 20) & (lengths <= 40))
    assert [len(line.get_xdata()) for line in rule.plot(Figure().subplots()).lines] == [5, 5, 2]
    [image] = crn_env.SINR(gains=GAINS).plot(Figure().subplots()).images
    assert np.allclose(image.get_array(), 10 * np.log10(GAINS))


@pytest.mark.parametrize("silence", [True, False])
def test_the_answer_under_sinr_is_the_best_of_all_assignments(silence, assert_mean):
    scenario = {"problem": "sinr", "p": [0.1, 0.5, 0.6, 0.9], "N": 4, "silence": silence}
    rule = crn_env.parallel_env(**scenario).scenario.propagation
    gains, idle = rule.mean_gains(), [0.9, 0.5, 0.4, 0.1, 0]
    chances = {
        (su, others): success_chance(rule, gains[su, su], gains[su, list(others)])
        for su in range(4)
        for count in range(4)
        for others in itertools.combinations({*range(4)} - {su}, count)
    }

    def worth(channels):
        return sum(
            idle[own] * chances[su, tuple(j for j in range(4) if channels[j] == own and j != su)]
            for su, own in enumerate(channels)
        )

    best = max(itertools.product(range(4 + silence), repeat=4), key=worth)
    assert crn_env.known_answer(**scenario) == pytest.approx(worth(best))
    result = crn_env.evaluate(fixed(best), max_cycles=1000, **scenario)
    assert_mean(result.regret, 0)


def test_quality_and_the_best_assignment(assert_mean, run_as_json):
    scenario = crn_env.parallel_env(problem="heterogeneous").scenario
    quality = np.array(scenario.quality)
    best = max(itertools.permutations(range(5), 4), key=lambda c: quality[range(4), c].sum())
    result = crn_env.evaluate(fixed(best), problem="heterogeneous", max_cycles=1000)
    [printed] = run_as_json("--problem heterogeneous --su random --max-cycles 9 --runs 1")
    assert result.known_answer == pytest.approx(quality[range(4), best].sum())
    assert printed["yardsticks"] == {"known_answer": result.known_answer}
    assert_mean(result.su_successes / 1000, quality[range(4), best])
    assert result.collisions.sum() == 0


def test_quality_is_shuffled_with_its_channels():
    class Best:
        def __init__(self, p):
            self.channel = int(np.argmin(p))

        def act(self, outcome):
            return self.channel

    scenario = {"p": [1, 0, 1], "N": 1, "J": 0, "quality": [[0, 1, 0]], "max_cycles": 5}
    assert crn_env.evaluate(Best, shuffle=True, runs=12, **scenario).successes.tolist() == [5] * 12


@pytest.mark.parametrize(
    ("scenario", "answer"),
    [
        ({"problem": "bandits"}, 3.9),
        ({"problem": "switching"}, 0.9),
        ({"problem": "aloha"}, 2),
        ({"problem": "waterfall"}, 1),
        ({"problem": "gilbert-elliott", "K": 2}, 0.65),
        ({"problem": "gilbert-elliott", "K": 3}, 0.69379),
        ({"problem": "gilbert-elliott"}, 0.70737),
        ({"problem": "gilbert-elliott", "K": 8}, 0.71417),
        *(
            ({"problem": "gilbert-elliott", "p": [3 / 7] * K, "occupancy": chain}, answer)
            for chain in [crn_env.Markov(correlation=-0.4)]
            for K, answer in ((2, 0.66939), (3, 0.67442), (4, None))
        ),
        ({"problem": "paper"}, None),
        ({"problem": "bandits", "J": 1}, None),
        ({"problem": "aloha", "false_alarm": 0.1}, None),
        ({"problem": "switching", "N": 2}, None),
        ({"problem": "gilbert-elliott", "p": [0.4, 0.5]}, None),
    ],
)
def test_known_answers(scenario, answer):
    assert crn_env.known_answer(**scenario) == pytest.approx(answer, abs=1e-5)


@pytest.mark.parametrize(
    ("scenario", "shown"),
    [
        ({}, ["paper's optimum", "best response", "game value"]),
        ({"problem": "bandits"}, ["known answer"]),
        ({"problem": "sinr", "J": 2}, []),
        ({"quality": 0.5}, []),
        ({"K": 4, "silence": True}, []),
        ({"false_alarm": 0.1}, []),
        ({"presence": [(0, 5)]}, []),
        ({"occupancy": "markov"}, []),
        ({"problem": "gilbert-elliott"}, ["known answer"]),
        ({"problem": "waterfall"}, []),
        ({"problem": "waterfall", "jammer": "sweep"}, ["known answer"]),
    ],
)
def test_a_yardstick_is_shown_only_where_it_is_true(scenario, shown, yardsticks_shown):
    result = crn_env.evaluate("random", max_cycles=9, runs=1, **{"jammer": "uniform"} | scenario)
    assert yardsticks_shown(result) == shown


def test_chains_of_either_sign(assert_mean):
    p, correlation = np.array([3 / 7, 0.5, 0.3, 0.5]), np.array([-0.4, -1, 0.6, 0])
    chain = crn_env.Markov(correlation=correlation)
    runs = np.array([occupancy_of(chain, tuple(p), 2000, seed) for seed in range(200)])
    assert_mean(runs[:, 0], p)
    assert_mean(runs.mean(axis=1), p)
    assert_mean((runs[:, 1:] & runs[:, :-1]).mean(axis=1), p * (p + correlation * (1 - p)))
    assert np.array_equal(runs[0], occupancy_of(chain, tuple(p), 2000, piece=8))


@pytest.mark.parametrize("subset", [1, 2, 4, 8])
def test_the_idle_subset_moves_on_in_order(subset):
    backend = crn_env.Switching(subset=subset)
    idle = ~occupancy_of(backend, (0,) * 16, 20000)
    first = idle.argmax(axis=1)
    assert np.array_equal(idle, np.arange(16) // subset == first[:, None] // subset)
    moves = np.diff(first) % 16 // subset
    assert set(moves) == {0, 1}
    assert abs(moves.mean() - 0.9) < 4 * (0.9 * 0.1 / moves.size) ** 0.5
    assert np.array_equal(~idle, occupancy_of(backend, (0,) * 16, 20000, piece=50))


def test_regret_is_measured_from_each_runs_own_p(assert_mean, run_as_json):
    drawn = crn_env.Bernoulli(p_range=(0.1, 0.9))
    result = crn_env.evaluate(
        "oracle", K=6, N=1, J=0, occupancy=drawn, shuffle=True, max_cycles=999
    )
    assert stats.kstest(result.drawn_p.ravel(), stats.uniform(0.1, 0.8).cdf).pvalue > 1e-3
    optimum = 1 - result.drawn_p.min(axis=1)
    assert result.regret + result.successes == pytest.approx(999 * optimum)
    assert_mean(result.regret, 0)
    [printed] = run_as_json(
        "--su oracle -K 6 -N 1 -J 0 --p_range 0.1,0.9 --shuffle --max-cycles 999"
    )
    assert printed["yardsticks"]["game_value"] == pytest.approx(optimum.mean())


def test_the_spectrum_errs_as_sensing_does(assert_mean):
    env = crn_env.parallel_env(
        p=[0, 1], N=2, J=0, silence=True, features=["spectrum"], false_alarm=0.1, miss=0.3
    )
    env.reset(seed=0)
    heard = np.array(
        [[row[8:10] for row in env.step({"su_0": 2, "su_1": 2})[0].values()] for _ in range(3000)]
    )
    assert_mean(heard, [[0.1, 0.7]] * 2)
    assert_mean(heard.prod(axis=1), [0.01, 0.49])  # the radios err independently


@pytest.mark.parametrize(
    ("su", "feedbacks"),
    [("mctopm", ["sensing", "full"]), ("selfish-thompson", ["ack", "sensing", "full"])],
)
def test_a_policy_gets_only_the_feedback_that_it_declares(su, feedbacks):
    scenario = {"K": 5, "N": 3, "J": 1, "quality": 0.8, "max_cycles": 500, "runs": 3}
    first, *others = (crn_env.evaluate(su, feedback=f, **scenario) for f in feedbacks)
    for other in others:
        assert np.array_equal(first.su_successes, other.su_successes)


def test_a_plain_policy_sees_collisions_on_busy_channels_under_full_feedback():
    seen = set()

    class Stubborn:
        def act(self, outcome):
            seen.add(outcome)
            return 0

    crn_env.evaluate(Stubborn, p=[1, 1], N=2, J=0, feedback="full", max_cycles=3, runs=1)
    assert seen == {Outcome.START, Outcome.COLLISION}


def test_results_side_by_side_keep_the_yardstick_of_their_own_jammer(crn):
    def shown(jammers):
        line = f"run --problem waterfall --su random --jammer {jammers} --max-cycles 9 --runs 1"
        table = crn(f"{line} --plot a.svg --overwrite").stdout
        return table, "known answer 1.00" in Path("a.svg").read_text(encoding="utf-8")

    table, is_drawn = shown("uniform,sweep")
    assert "known answer 1.000" in table and "only an upper bound" in table
    assert not is_drawn
    assert shown("comb,sweep")[1]
