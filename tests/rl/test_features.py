import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from crn_env import Outcome
from crn_env.engine.observations import Observer
from crn_env.model.scenario import FEATURES, make_scenario

K, N, J, SLOTS = 3, 2, 3, 50


def slot(channel, outcome):
    return [k == channel and outcome != Outcome.START for k in range(K)] + [
        o == outcome for o in Outcome
    ]


def energy(channel, outcome):
    """What the band is made to carry in a slot: any pattern that varies will do."""
    return [outcome != Outcome.START and (k + channel + outcome) % 2 for k in range(K)]


def documented(features, index, clock, past):
    """The layout of docs/environment.md, from a radio's whole past since its start."""
    newest_first = [*reversed(past), *[(0, Outcome.START)] * 17]
    visits = [[Outcome.CLEAR] + [o for c, o in past if c == k] for k in range(K)]
    parts = {
        "id": [i == index for i in range(max(N, J))],
        "statistics": [1 - seen.count(Outcome.BUSY) / len(seen) for seen in visits]
        + [seen.count(Outcome.CLEAR) / len(seen) for seen in visits],
        "history": [x for earlier in newest_first[1:17] for x in slot(*earlier)],
        "clock": [clock / SLOTS],
        "spectrum": [x for recent in newest_first[:8] for x in energy(*recent)],
    }
    return slot(*newest_first[0]) + [
        x for name in FEATURES if name in features for x in parts[name]
    ]


@given(
    features=st.sets(st.sampled_from(FEATURES)),
    index=st.integers(0, J - 1),
    slots=st.lists(st.tuples(st.integers(0, K - 1), st.integers(1, 4)), min_size=20, max_size=40),
    restart=st.integers(0, 40),
)
def test_features_follow_the_documented_layout(features, index, slots, restart):
    observer = Observer(make_scenario(K, N, J, max_cycles=SLOTS, features=features), 1, [index])
    past = []
    for clock, (channel, outcome) in enumerate(slots):
        outcome = 0 if clock in (0, restart) else outcome
        past = [*past, (channel, outcome)] if outcome else []
        band = {"spectrum": np.array([[energy(channel, outcome)]], np.int64)}
        seen = observer.observe(clock, np.array([[channel]]), np.array([[outcome]]), band)
        np.testing.assert_allclose(seen[0, 0], documented(features, index, clock, past), atol=1e-6)
