"""The shares, against the linear programme and against counting."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crn_env
from policies.minimax.plan import channel_at, lay_out, lay_out_evenly, safest_pool


@st.composite
def games(draw):
    rate = st.floats(0.001, 1) | st.sampled_from([0.25, 0.5])
    q = np.array(draw(st.lists(rate, min_size=1, max_size=7)))
    return q, draw(st.integers(1, q.size)), draw(st.integers(0, q.size))


def edges_of(q, pool, N):
    edges = np.empty(q.size)
    lay_out(q, np.array(pool, np.int64), N, edges)
    return edges


def worst_case(q, edges, J):
    """By trying every set of J channels."""
    carried = q * np.diff(edges, prepend=0)
    sets = itertools.combinations(range(q.size), J)
    return carried.sum() - max(carried[list(jammed)].sum() for jammed in sets)


@given(games())
def test_the_safe_pool_keeps_its_guarantee_and_no_pool_has_a_better_one(game):
    q, N, J = game
    pool = np.zeros(q.size, np.int64)
    guarantee = safest_pool(q, N, J, pool)
    assert worst_case(q, edges_of(q, pool, N), J) == pytest.approx(guarantee, abs=1e-9)
    for other in itertools.product((0, 1), repeat=q.size):
        if sum(other) >= N:
            assert worst_case(q, edges_of(q, other, N), J) <= guarantee + 1e-9
    assert guarantee <= crn_env.game_value(p=1 - q, N=N, J=J) + 1e-6


def test_the_safe_pool_is_all_but_worth_the_game_value():
    q = 1 - np.array(crn_env.parallel_env().scenario.p)
    pool = np.zeros(16, np.int64)
    assert safest_pool(q, 8, 4, pool) == pytest.approx(crn_env.game_value(), rel=0.001)
    assert pool.tolist() == [1] * 10 + [0] * 6


@given(games(), st.randoms(use_true_random=False))
def test_places_get_different_channels_each_as_often_as_its_share(game, random):
    q, N, _ = game
    pool = np.zeros(q.size, np.int64)
    pool[random.sample(range(q.size), random.randint(N, q.size))] = 1
    edges, spins = edges_of(q, pool, N), (np.arange(500) + 2**-0.5) / 500
    assert edges[-1] == pytest.approx(N)

    chosen = np.array([[channel_at(edges, N, spin, i) for i in range(N)] for spin in spins])
    assert all(len(set(slot)) == N for slot in chosen)
    assert pool[chosen].all()
    for place in range(N):
        used = np.bincount(chosen[:, place], minlength=q.size) / spins.size
        assert used == pytest.approx(np.diff(edges, prepend=0) / N, abs=2 / spins.size)


def test_a_plain_round_uses_all_channels_alike():
    edges = np.empty(5)
    lay_out_evenly(2, edges)
    assert np.diff(edges, prepend=0) == pytest.approx([0.4] * 5)
