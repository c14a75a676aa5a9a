"""The standard problems' baselines, against closed forms and numerical solutions."""

import inspect
import itertools
import math
import shutil

import numpy as np
import pytest

import baselines
import crn_env
from baselines.whittle import whittle_index

SLOTS = 30_000


def assert_rate(result, expected):
    """The successes a slot are within four standard errors of the expected value."""
    rates = result.successes / result.slots
    assert abs(rates.mean() - expected) <= 4 * rates.std(ddof=1) / math.sqrt(rates.size)


def chains(after_busy, after_idle):
    """Scenario arguments for channels with these chances of being idle next."""
    correlation = np.subtract(after_idle, after_busy)
    p = 1 - after_busy / (1 - correlation)
    return {
        "problem": "gilbert-elliott",
        "p": p,
        "occupancy": crn_env.Markov(correlation=correlation),
    }


@pytest.mark.parametrize("su", ["belief-myopic", "whittle"])
@pytest.mark.parametrize(
    ("after_busy", "after_idle", "K", "expected"),
    [
        (0.2, 0.8, 2, 0.65),
        (0.2, 0.8, 3, 0.69379),
        (0.2, 0.8, 4, 0.70737),
        (0.2, 0.8, 8, 0.71417),
        (0.8, 0.4, 2, 0.66939),
        (0.8, 0.4, 3, 0.67442),
    ],
)
def test_gilbert_elliott_throughput(su, after_busy, after_idle, K, expected):
    assert_rate(
        crn_env.evaluate(su, runs=30, **chains([after_busy] * K, [after_idle] * K)), expected
    )


def numerical_index(belief, after_busy, after_idle, ages=40, discount=1 - 1e-6):
    """By bisection on the pay for resting, with policy iteration for each pay."""
    beliefs = np.empty((3, ages))  # each row is where a belief drifts to while the channel rests
    beliefs[:, 0] = after_busy, after_idle, belief
    for age in range(ages - 1):
        beliefs[:, age + 1] = after_busy + (after_idle - after_busy) * beliefs[:, age]
    beliefs, states = beliefs.ravel(), np.eye(3 * ages)
    older = np.arange(3 * ages) + (np.arange(3 * ages) % ages < ages - 1)
    if_sensed = np.outer(1 - beliefs, states[0]) + np.outer(beliefs, states[ages])
    low, high, senses = 0.0, 1.0, np.ones(3 * ages, bool)
    for _ in range(16):
        pay, before = (low + high) / 2, None
        while not np.array_equal(senses, before):
            moves = np.where(senses[:, None], if_sensed, states[older])
            value = discount * np.linalg.solve(
                states - discount * moves, np.where(senses, beliefs, pay)
            )
            before, senses = senses, beliefs + if_sensed @ value > pay + value[older]
        low, high = (pay, high) if senses[2 * ages] else (low, pay)
    return low


@pytest.mark.parametrize(
    ("after_busy", "after_idle"), [(0.2, 0.8), (0.1, 0.7), (0.8, 0.4), (0.6, 0.1)]
)
def test_whittles_index_is_the_numerical_solution(after_busy, after_idle):
    correlation = after_idle - after_busy
    for belief in (0.05, 0.15, 0.23, 0.32, 0.45, 0.55, 0.6, 0.7, 0.9):
        index = whittle_index(belief, after_busy / (1 - correlation), correlation)
        assert index == pytest.approx(numerical_index(belief, after_busy, after_idle), abs=1e-4)


def test_whittle_beats_myopic_where_sensing_teaches_something():
    # The myopic SU never leaves channel 0, which is idle more often but has no memory.
    scenario = chains([0.6, 0.05], [0.6, 0.95]) | {"runs": 10, "shuffle": True}
    assert_rate(crn_env.evaluate("belief-myopic", **scenario), 0.6)
    assert (crn_env.evaluate("whittle", **scenario).successes > 0.7 * SLOTS).all()


@pytest.mark.parametrize("su", ["belief-myopic", "whittle"])
def test_several_sus_take_the_likeliest_channels(su):
    assert_rate(crn_env.evaluate(su, problem="bandits", runs=20, max_cycles=2000), 3.9)


@pytest.mark.parametrize(("K", "N", "expected"), [(2, 3, 8 / 9), (3, 10, 3 * 0.9**9), (4, 2, 1.5)])
def test_aloha(K, N, expected):
    assert_rate(crn_env.evaluate("aloha", problem="aloha", K=K, N=N, runs=20), expected)


@pytest.mark.parametrize("subset", [1, 2, 4, 8])
def test_moving_on_reaches_the_answer_to_switching(subset):
    su = crn_env.make_policy("move-on", stride=subset)
    occupancy = crn_env.Switching(subset=subset)
    assert_rate(crn_env.evaluate(su, problem="switching", occupancy=occupancy, runs=20), 0.9)


@pytest.mark.parametrize(
    ("K", "J", "free"), [(9, 7, {2, 6}), (16, 12, {2, 6, 10, 14}), (5, 4, {2}), (3, 3, set())]
)
def test_the_combs_gaps(K, J, free, script):
    jammers = script("comb", "jammer", K=K, N=1, J=J)
    assert jammers.see(crn_env.Outcome.CLEAR)[0].tolist() == sorted({*range(K)} - free)


def test_against_the_comb_a_learner_always_gets_through_and_chance_seldom():
    assert_rate(crn_env.evaluate("random", problem="waterfall", runs=20), 2 / 9)
    for su in ("selfish-thompson", "exp3"):
        assert crn_env.evaluate(su, problem="waterfall", runs=3).tail_throughput.min() > 0.998


def test_exp3_keeps_within_its_regret_bound_when_the_best_channel_changes():
    swap = crn_env.Bernoulli(changes={SLOTS // 3: [0.9, 0.1, 0.5]})
    result = crn_env.evaluate("exp3", p=[0.1, 0.9, 0.5], N=1, J=0, occupancy=swap, runs=20)
    best_fixed_channel = SLOTS * (0.1 / 3 + 0.9 * 2 / 3)
    assert best_fixed_channel - result.successes.mean() < 2 * math.sqrt(SLOTS * 3 * math.log(3))


def test_keyed_uniform_keeps_its_guarantee():
    idle = np.sort(1 - np.array(crn_env.parallel_env().scenario.p))
    guarantee = 8 / 16 * idle[:-4].sum()
    assert guarantee == pytest.approx(2.10)
    scenario = {"runs": 20, "max_cycles": 5000}
    assert_rate(crn_env.evaluate("keyed-uniform", "static", **scenario), guarantee)
    assert crn_env.evaluate("keyed-uniform", "predictor", **scenario).successes.mean() > 2.10 * 5000


def test_keyed_sus_stay_apart_when_one_comes_late():
    scenario = {"p": [0] * 4, "N": 4, "J": 0, "presence": [(1, 30)], "max_cycles": 100, "runs": 3}
    assert crn_env.evaluate("keyed-uniform", **scenario).successes.tolist() == [370] * 3


def test_sic_mmab_reaches_the_figure_of_its_authors_code():
    result = crn_env.evaluate("sic-mmab", problem="bandits", runs=20)
    assert (result.successes > 3.5 * SLOTS).all()


@pytest.mark.parametrize("N", [1, 2, 3, 5])
def test_sic_mmab_settles_on_exactly_the_best_channels(N):
    p = np.array([0, 1, 0, 0, 1] if N == 3 else [0.5, 0.75, 0, 1, 0.25])
    result = crn_env.evaluate("sic-mmab", problem="bandits", p=p, N=N, shuffle=True, runs=20)
    tails = result.tail_throughput
    assert abs(tails.mean() - np.sort(1 - p)[-N:].sum()) <= 4 * tails.std(ddof=1) / 20**0.5
    assert (result.curves["collisions"][:, -1] == result.curves["collisions"][:, 150]).all()


def test_game_of_thrones_finds_the_best_assignment_where_selfish_sus_stick():
    # Every SU likes channel 0 best, but SU 2 has nothing else.
    quality = np.array([[0.9, 0.8, 0.2], [0.9, 0.3, 0.8], [0.8, 0.1, 0.1]])
    best = max(itertools.permutations(range(3)), key=lambda c: quality[range(3), c].sum())
    scenario = {"problem": "heterogeneous", "quality": quality, "runs": 30}

    def found(su):
        tails = crn_env.evaluate(su, **scenario).tail_throughput
        return np.mean(np.abs(tails - quality[range(3), best].sum()) < 0.05)

    assert found("game-of-thrones") >= 0.9
    assert found("selfish-thompson") < 0.9


def test_no_baseline_beats_the_one_that_a_problem_lists_first(standard_problem, baselines_of):
    measure = "returns" if standard_problem in ("power", "uav") else "successes"  # energy costs
    first, *others = (
        getattr(crn_env.evaluate(su, problem=standard_problem, runs=10), measure)
        for su in baselines_of(standard_problem)
    )
    for other in others:
        lead = first - other
        assert lead.mean() >= -3 * lead.std(ddof=1) / math.sqrt(lead.size)


COPYABLE = {
    "Aloha": {"problem": "aloha"},
    "BeliefMyopic": {"problem": "gilbert-elliott"},
    "Comb": {"problem": "waterfall"},
    "EXP3": {"problem": "waterfall"},
    "GameOfThrones": {"problem": "heterogeneous"},
    "KeyedUniform": {"jammer": "uniform"},
    "MoveOn": {"problem": "switching"},
    "SICMMAB": {"problem": "bandits"},
    "Whittle": chains([0.6, 0.05, 0.8], [0.6, 0.95, 0.4]),
}


@pytest.mark.parametrize("name", COPYABLE)
def test_a_copy_of_the_file_plays_the_same_compiled_or_not(name, tmp_path):
    cls = getattr(baselines, name)
    copy = shutil.copy(inspect.getfile(cls), tmp_path / f"my_{name}.py")
    source = copy.read_text(encoding="utf-8")
    assert "baselines" not in source
    assert "from crn_env." not in source  # which would be a private module
    uncompiled = tmp_path / f"slow_{name}.py"
    uncompiled.write_text(source.replace("@crn_env.compiled\n", ""), encoding="utf-8")

    original, *copies = (
        crn_env.evaluate(**{cls.side: policy}, **COPYABLE[name], runs=1, max_cycles=4000)
        for policy in (cls, f"{copy}:{name}", f"{uncompiled}:{name}")
    )
    for result in copies:
        assert np.array_equal(result.curves["successes"], original.curves["successes"])


@pytest.mark.parametrize(
    ("su", "scenario", "reason"),
    [
        ("aloha", {}, "stay silent"),
        ("sic-mmab", {}, "see every collision"),
        ("game-of-thrones", {}, "see every collision"),
        ("whittle", {"feedback": "ack"}, "tell a busy channel from a collision"),
        ("mctopm", {"feedback": "ack"}, "tell a busy channel from a collision"),
        ("belief-myopic", {"problem": "switching"}, "correlation"),
        ("keyed-uniform", {"problem": "aloha"}, "cannot play N=3"),
        ("sic-mmab", {"problem": "aloha", "feedback": "full"}, "cannot play N=3"),
        ({"name": "move-on", "stride": 0}, {}, "^stride must be"),
        ({"name": "game-of-thrones", "epsilon": "x"}, {"feedback": "full"}, "^epsilon must be"),
        ({"name": "game-of-thrones", "compete_slots": 0}, {"feedback": "full"}, "^compete_slots"),
    ],
)
def test_it_is_refused_where_it_cannot_work(su, scenario, reason):
    with pytest.raises(crn_env.CrnError, match=reason):
        crn_env.evaluate(su, runs=1, **scenario)


@pytest.mark.parametrize("su", ["random", "selfish-klucb", "selfish-thompson", "exp3", "aloha"])
def test_these_need_only_acknowledgements_and_allow_more_sus_than_channels(su):
    assert (crn_env.evaluate(su, problem="aloha", runs=2, max_cycles=500).successes > 250).all()
