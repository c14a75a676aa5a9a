import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import crn_env
from crn_env import Outcome

K, N, J, SLOTS = 3, 2, 3, 50
FEATURES = ("id", "statistics", "history", "clock", "spectrum")
AGENTS = ("su_0", "su_1", "jammer_0", "jammer_1", "jammer_2")


def slot(channel, outcome):
    return [k == channel and outcome != Outcome.START for k in range(K)] + [
        o == outcome for o in Outcome
    ]


def documented(features, index, clock, past, bands):
    """The layout of docs/environment.md, from a radio's whole past since its start."""
    newest_first = [*reversed(past), *[(0, Outcome.START)] * 17]
    visits = [[Outcome.CLEAR] + [o for c, o in past if c == k] for k in range(K)]
    parts = {
        "id": [i == index for i in range(max(N, J))],
        "statistics": [1 - seen.count(Outcome.BUSY) / len(seen) for seen in visits]
        + [seen.count(Outcome.CLEAR) / len(seen) for seen in visits],
        "history": [x for earlier in newest_first[1:17] for x in slot(*earlier)],
        "clock": [clock / SLOTS],
        "spectrum": [x for band in [*reversed(bands), *[[0] * K] * 8][:8] for x in band],
    }
    return slot(*newest_first[0]) + [
        x for name in FEATURES if name in features for x in parts[name]
    ]


@given(
    side=st.sampled_from(["su", "jammer"]),
    features=st.sets(st.sampled_from(FEATURES)),
    index=st.integers(0, J - 1),
    seed=st.integers(0, 999),
    slots=st.integers(20, 40),
    away=st.integers(1, 40),
)
def test_features_follow_the_documented_layout(side, features, index, seed, slots, away):
    """An SU is away for one slot, and then starts afresh."""
    index %= N if side == "su" else J
    agent, stays = f"{side}_{index}", [(index % N, 0, away), (index % N, away + 1)]
    env = crn_env.parallel_env(
        K, N, J, p=[0.2, 0.3, 0.4], max_cycles=SLOTS, features=features, presence=stays
    )
    seen, past, bands = env.reset(seed=seed)[0][agent], [], []
    for clock, channels in enumerate(np.random.default_rng(seed).integers(K, size=(slots, N + J))):
        np.testing.assert_allclose(seen, documented(features, index, clock, past, bands), atol=1e-6)
        actions = dict(zip(AGENTS, channels, strict=True))
        seen = env.step(actions)[0][agent]
        if side == "su" and clock == away:
            past, bands = [], []
        else:
            past.append((actions[agent], seen[K : K + len(Outcome)].argmax()))
            bands.append(env.state()[: 3 * K].reshape(3, K).any(axis=0))
