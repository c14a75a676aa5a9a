"""Every kind of policy on what the detector senses, from a recording and from a live radio."""

import numpy as np
import pytest

import crn_env
from hw_bridge import USRP, Recording

SPECTRUM_SLOTS = 8  # as docs/environment.md says
WARM_UP_SLOTS = 32  # as docs/hardware.md says
K, SLOTS = 9, 60
GAME = {"K": K, "J": 0, "max_cycles": SLOTS}
# With so many false alarms, what is sensed cannot be mistaken for what was sent.
DETECTOR = {"slot_duration": 0.005, "pfa": 0.2, "margin": 0}


class Band:
    """A backend on the counter's samples. `sensed()` gives its decisions once they are played."""

    def __init__(self, backend, sensed, truth):
        self.backend, self._sensed, self._truth = backend, sensed, truth

    def sensed(self):
        rows = self._sensed()[:SLOTS]
        assert 0.02 < np.mean(rows != self._truth[:SLOTS]) < 0.3
        return rows


@pytest.fixture
def profile():
    return "b200"


@pytest.fixture(params=["recording", pytest.param("radio", marks=pytest.mark.uhd)])
def band(request, counter, radio, tmp_path):
    if request.param == "recording":
        recording = Recording(counter.path, sample_rate=2e6, beacon=True, **DETECTOR)
        return Band(recording, lambda: recording.busy(K), counter.truth)
    device, log = radio(rx=counter.path, tx=tmp_path / "sent.cf32"), tmp_path / "heard.csv"
    usrp = USRP(device=device, buffer=400, record=log, **DETECTOR)
    return Band(usrp, crn_env.Trace(log).busy, counter.truth[WARM_UP_SLOTS:])


def test_the_spectrum_feature_shows_the_latest_sensed_slots(band):
    env = crn_env.parallel_env(
        N=1, silence=True, features=["spectrum"], occupancy=band.backend, **GAME
    )
    env.reset(seed=0)
    seen = [env.step({"su_0": K})[0]["su_0"][-SPECTRUM_SLOTS * K :] for _ in range(SLOTS)]
    env.close()
    sensed = np.pad(band.sensed(), [(SPECTRUM_SLOTS - 1, 0), (0, 0)])
    for slot, spectrum in enumerate(seen):
        assert np.array_equal(spectrum.reshape(-1, K), sensed[slot : slot + SPECTRUM_SLOTS][::-1])


@pytest.mark.parametrize("neighbour", [3, K], ids=["sending", "silent"])
def test_a_plain_policy_hears_the_band_and_a_silent_su_adds_nothing(band, tmp_path, neighbour):
    heard = []

    class Listener:
        def __init__(self, index):
            self.listens = index == 0

        def act(self, outcome, spectrum):
            if self.listens:
                heard.append(np.array(spectrum))
            return K if self.listens else neighbour

    result = crn_env.evaluate(Listener, N=2, silence=True, occupancy=band.backend, runs=1, **GAME)
    sensed, sent = band.sensed(), np.arange(K) == neighbour
    assert np.array_equal(heard[1:], (sensed | sent)[:-1])
    assert result.su_successes[0].tolist() == [0, (~sensed & sent).sum()]
    assert not any(file.stat().st_size for file in tmp_path.glob("sent.cf32"))


class LastIdle:
    """Takes a channel that carried no energy in the last slot, searching from a random one."""

    def __init__(self, K, rng):
        self.K, self.rng = K, rng

    def act(self, outcome, spectrum):
        start = self.rng.integers(self.K)
        for step in range(self.K):
            if not spectrum[(start + step) % self.K]:
                return (start + step) % self.K
        return start


@crn_env.compiled
class CompiledLastIdle(LastIdle):
    pass


class Convoy:
    def __init__(self, K):
        self.K, self.slot = K, 0

    def act_team(self, outcomes):
        self.slot += 1
        return [(self.slot + radio) % self.K for radio in range(len(outcomes))]


def quietest_lately(observations):
    return -observations[:, -SPECTRUM_SLOTS * K :].reshape(-1, SPECTRUM_SLOTS, K).sum(axis=1)


POLICIES = {
    "compiled": CompiledLastIdle,
    "act_team": Convoy,
    "MixedTeam": crn_env.MixedTeam([(LastIdle, 1), ("random", 1)]),
    "Pool": crn_env.Pool([Convoy, "random"]),
    "ObservationPolicy": crn_env.ObservationPolicy(quietest_lately, features=["spectrum"]),
}


@pytest.mark.parametrize("kind", POLICIES)
def test_each_kind_of_policy_plays_as_on_a_table_of_what_was_sensed(band, tmp_path, kind):
    game = GAME | {"su": POLICIES[kind], "jammer": "uniform", "N": 2, "J": 1, "runs": 1}
    played = crn_env.evaluate(occupancy=band.backend, **game)
    np.save(tmp_path / "sensed.npy", band.sensed())
    table = crn_env.evaluate(occupancy=crn_env.Trace(tmp_path / "sensed.npy", ones="busy"), **game)
    assert played.successes[0] > 0
    assert np.array_equal(played.su_successes, table.su_successes)
    for curve in ("successes", "collisions", "jammed"):
        assert np.array_equal(played.curves[curve], table.curves[curve])
