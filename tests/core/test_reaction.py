"""Jammers that listen and then strike, against closed forms and a brute-force search."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import crn_env
from crn_env import Outcome, Reaction, experiments, make_policy

SLOTS, RUNS = 2000, 30

pytestmark = pytest.mark.slow


@crn_env.compiled
class Sitting:
    def __init__(self, channels):
        self.channels = channels

    def act_team(self, outcomes):
        return self.channels


def throughput(su, jammer, **scenario):
    return crn_env.evaluate(su, jammer, runs=RUNS, max_cycles=SLOTS, **scenario).successes / SLOTS


@pytest.mark.parametrize("jammer", ["coordinated", "uncoordinated", "listener", "bandit"])
@pytest.mark.parametrize("more", [{}, {"miss": 0.2, "false_alarm": 0.1, "feedback": "full"}])
@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_a_width_of_one_is_the_usual_game(jammer, more):
    su = make_policy("cuj", T_C=500)
    usual, reactive = (
        crn_env.evaluate(su, jammer, K=6, N=3, J=2, runs=3, max_cycles=4000, reaction=each, **more)
        for each in (None, Reaction(width=1))
    )
    for name, curve in usual.curves.items():
        assert np.array_equal(reactive.curves[name], curve)


def test_each_jammer_in_turn_strikes_the_first_su_that_is_left():
    reward = crn_env.Reward(success=0, jammer_energy=-1)
    env = crn_env.parallel_env(p=[0, 0, 0, 1, 0, 0], N=4, J=3, reaction=3, reward=reward)
    env.reset(seed=0)
    actions = dict(zip(env.agents, [0, 1, 2, 3, 5, 0, 3], strict=True))
    observations, rewards, *_ = env.step(actions)
    outcomes = [Outcome(observations[agent][6:].argmax()).name for agent in env.agents]
    assert outcomes[:4] == ["JAMMED", "JAMMED", "CLEAR", "BUSY"]
    assert outcomes[4:] == ["COLLISION", "COLLISION", "BUSY"]
    assert list(rewards.values())[4:] == [-1, -1, 0]


@pytest.mark.parametrize(("detect", "value"), [(1, 1.728), (0.9, 1.818)])
def test_jammers_that_watch_the_whole_band(detect, value, assert_mean):
    reaction = Reaction(16, detect)
    known = crn_env.game_value(reaction=reaction)
    assert known == pytest.approx(value, abs=5e-4)
    assert_mean(
        throughput(make_policy(Sitting, channels=range(8)), "uniform", reaction=reaction), known
    )


def value_by_brute_force(p, N, J, width, detect):
    """SUs may share channels here, which the solver takes to be useless."""
    K, rows = len(p), []
    for chosen in itertools.combinations_with_replacement(range(K), N):
        used, row = sorted(set(chosen)), []
        for starts in itertools.product(range(K), repeat=J):
            total = 0
            for states in itertools.product(("busy", "missed", "detected"), repeat=len(used)):
                chance = 1
                for k, state in zip(used, states, strict=True):
                    idle = {"missed": 1 - detect, "detected": detect}
                    chance *= p[k] if state == "busy" else (1 - p[k]) * idle[state]
                left = {k: state for k, state in zip(used, states, strict=True) if state != "busy"}
                for start in starts:
                    watched = ((start + offset) % K for offset in range(width))
                    left.pop(next((k for k in watched if left.get(k) == "detected"), None), None)
                total += chance * sum(chosen.count(k) == 1 for k in left)
            row.append(total)
        rows.append(row)
    size, columns = np.shape(rows)
    constraints = np.c_[-np.transpose(rows), np.ones(columns)], np.zeros(columns)
    return -linprog([0] * size + [-1], *constraints, [[1] * size + [0]], [1]).fun


@pytest.mark.parametrize("width", [1, 2, 3, 5])
def test_the_value_is_that_of_a_brute_force_search_and_equilibrium_holds_sus_to_it(
    width, assert_mean
):
    p = [0.1, 0.6, 0.2, 0.3, 0.5]
    scenario = {"p": p, "N": 3, "J": 2, "reaction": Reaction(width, 0.8)}
    known = crn_env.known_answer(**scenario)
    assert known == pytest.approx(value_by_brute_force(p, 3, 2, width, 0.8))
    seats = (make_policy(Sitting, channels=each) for each in itertools.combinations(range(5), 3))
    assert_mean(
        max((throughput(su, "equilibrium", **scenario) for su in seats), key=np.mean), known
    )


@pytest.mark.parametrize(
    "scenario",
    [
        {"reaction": 4},
        {"problem": "reactive", "shuffle": True},
        {"problem": "reactive", "miss": 0.1},
        {"problem": "reactive", "occupancy": "markov"},
    ],
    ids=str,
)
def test_no_value_is_given_where_it_is_not_known(scenario):
    assert crn_env.known_answer(**scenario) is None
    with pytest.raises(crn_env.CrnError, match="reaction"):
        crn_env.game_value(**scenario)


def test_the_search_gives_shares_of_the_reactive_games_value():
    found = experiments.exploit("random", problem="reactive", max_cycles=200, budget=20, runs=2)
    assert found.game_value == crn_env.known_answer(problem="reactive")
    assert not found.caveat


@pytest.mark.parametrize(
    ("reaction", "message"),
    [
        (17, "only K=16 channels"),
        (0, "width must be"),
        (1.5, "width must be"),
        ({"detect": 2}, "detect must be"),
        ({"wdith": 2}, "Did you mean 'width'"),
    ],
)
def test_a_bad_reaction_is_refused(reaction, message):
    with pytest.raises(crn_env.CrnError, match=message):
        crn_env.parallel_env(reaction=reaction)


def test_the_flag_and_a_sweep_give_a_reaction(run_as_json, tmp_path):
    flags = "--su random --jammer uniform --runs 2 --max-cycles 50"
    [found] = run_as_json(f"{flags} --reaction width=3,detect=0.5")
    assert found["scenario"]["reaction"] == {"width": 3, "detect": 0.5}
    document = {"su": ["random"], "jammer": ["uniform"], "runs": 2}
    document |= {"scenario": {"max_cycles": 50, "reaction": {"detect": 0.5}}}
    document["grid"] = {"reaction.width": [3, 16]}
    sweep = experiments.run_sweep(document, tmp_path / "out", workers=1)
    assert [row["successes"] for row in sweep.rows()][:2] == found["runs"]["successes"]


def test_an_answer_for_predictable_jammers_is_not_called_the_game_value():
    scenario = {"problem": "waterfall", "reaction": 1}
    result = crn_env.evaluate("random", "uniform", runs=1, max_cycles=5, **scenario)
    assert "only an upper bound" in result._repr_html_()
    assert crn_env.game_value(**scenario) == pytest.approx(2 / 9)


def test_a_tournament_keeps_the_order_on_which_the_value_rests(crn):
    flags = "--problem reactive --su random --jammer equilibrium --runs 2 --max-cycles 50"
    assert "game value 0.915" in " ".join(crn(f"tournament {flags} --workers 1").stdout.split())
