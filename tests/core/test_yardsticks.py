import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import crn_env


@st.composite
def games(draw):
    p = draw(st.lists(st.integers(0, 20).map(lambda n: n / 20), min_size=1, max_size=5))
    return {"p": p, "N": draw(st.integers(1, len(p))), "J": draw(st.integers(0, min(len(p), 3)))}


def unjammed_by_enumeration(p, N, J, coordinated):
    """Each channel's rate, best first, averaged over every choice that the jammers can make."""
    K = len(p)
    if coordinated:
        attacks = list(itertools.combinations(range(max(N, J)), J))
    else:
        attacks = list(itertools.product(range(min(N + J - 1, K)), repeat=J))
    escapes = [np.mean([k not in attack for attack in attacks]) for k in range(K)]
    return (1 - np.sort(p)) * escapes


@given(games(), st.booleans())
def test_op_and_the_best_response_match_brute_force(game, coordinated):
    rates, N = unjammed_by_enumeration(**game, coordinated=coordinated), game["N"]
    hopping = max(N * rates[:width].mean() for width in range(N, len(rates) + 1))
    sitting = max(sum(chosen) for chosen in itertools.combinations(rates, N))
    assert crn_env.paper_optimum(**game, coordinated=coordinated) == pytest.approx(hopping)
    assert crn_env.best_response(**game, coordinated=coordinated) == pytest.approx(sitting)


@given(games())
def test_the_game_value_is_that_of_the_full_matrix_game(game):
    q = 1 - np.array(game["p"])
    seatings, attacks = (list(itertools.combinations(range(len(q)), game[n])) for n in "NJ")
    payoff = np.array([[sum(q[k] for k in s if k not in a) for s in seatings] for a in attacks])
    solution = linprog(
        c=[0] * len(seatings) + [-1],
        A_ub=np.c_[-payoff, np.ones(len(attacks))],
        b_ub=np.zeros(len(attacks)),
        A_eq=[[1] * len(seatings) + [0]],
        b_eq=[1],
    )
    assert crn_env.game_value(**game) == pytest.approx(-solution.fun, abs=1e-7)


def test_the_default_scenario():
    assert crn_env.paper_optimum() == pytest.approx(2.928)
    assert crn_env.best_response() == pytest.approx(3.14)
    assert crn_env.game_value() == pytest.approx(2.86475, abs=1e-5)
    assert crn_env.paper_optimum(coordinated=False) == pytest.approx(3.8795, abs=1e-4)
    assert crn_env.best_response(coordinated=False) == pytest.approx(3.8795, abs=1e-4)


def test_the_default_probabilities():
    def default_p(K):
        return crn_env.parallel_env(K=K, N=1, J=0).scenario.p

    assert default_p(16) == pytest.approx(np.linspace(0.08, 0.98, 16))
    assert default_p(1) == (0.5,)
    assert default_p(5) == pytest.approx([0.38, 0.44, 0.5, 0.56, 0.62])
    assert 0 < min(default_p(4096)) < max(default_p(4096)) < 1
