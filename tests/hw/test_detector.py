"""The energy detector against its closed form, and its noise floor against the known noise."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hw_bridge.sensing.channelizer import Block, Channelizer, independent_samples
from hw_bridge.sensing.detector import NoiseFloor, estimate_floor, thresholds
from hw_bridge.sensing.meter import Meter
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.transmitter import SUBCARRIER_POWER

pytestmark = pytest.mark.filterwarnings("error")

FREE = BandPlan(K=8, subcarriers=512, slot_duration=0.002, beacon=False)
PAPER = BandPlan(K=8, slot_duration=0.01)


@pytest.fixture(scope="module")
def powers(signal, in_blocks):
    def measure(plan, rows, **link):
        return np.array([s.power for s in Meter(plan, in_blocks(signal(plan, rows, **link)))])

    return measure


@pytest.fixture(scope="module")
def decide(signal, in_blocks):
    """Decisions and floor, calibrated on the signal itself."""

    def run(plan, rows, **link):
        meter = Meter(plan, in_blocks(signal(plan, rows, **link)))
        slots = list(meter)
        floor = estimate_floor(meter, slots, 0)
        return np.array([slot.power for slot in slots]) > thresholds(plan, floor, 1e-8, 0), floor

    return run


@pytest.fixture(scope="module")
def noise(powers):
    """Idle slots' powers, in units of the true noise power."""
    return powers(FREE, np.zeros((4000, 8)), snr=0) / SUBCARRIER_POWER


def assert_rate(hits, expected):
    assert stats.binomtest(int(hits.sum()), hits.size, expected).pvalue > 1e-4


def known_floor(power):
    return NoiseFloor(np.full(8, power), np.full(8, 1e9))


def test_a_slot_is_worth_its_time_bandwidth_product(noise):
    n = independent_samples(FREE)
    product = np.array([bins.size for bins in FREE.bins]) * FREE.frames / 2
    assert np.all((product < n) & (n < 1.15 * product))
    assert noise.mean(axis=0) == pytest.approx(1, abs=4 / np.sqrt(n.min() * len(noise)))
    assert (noise.var(axis=0) * n).mean() == pytest.approx(1, abs=4 * np.sqrt(2 / noise.size))


@pytest.mark.parametrize("pfa", [0.1, 0.01, 0.001])
def test_false_alarms_come_at_the_chosen_rate(noise, pfa):
    assert_rate(noise > thresholds(FREE, known_floor(1.0), pfa, 0), pfa)


def test_a_floor_from_one_slot_still_gives_the_chosen_rate(noise):
    floor = NoiseFloor(noise[0::2], independent_samples(FREE))
    assert_rate(noise[1::2] > thresholds(FREE, floor, 0.01, 0), 0.01)


@pytest.mark.parametrize("snr", [-20, -15, -12, -10, -8, -6, -4, 0, 10])
def test_detection_follows_the_closed_form(powers, snr):
    n, ratio = independent_samples(FREE), 10 ** (snr / 10)
    limits = thresholds(FREE, known_floor(SUBCARRIER_POWER / ratio), 0.01, 0)
    expected = stats.ncx2.sf(stats.chi2.isf(0.01, 2 * n), 2 * n, 2 * n * ratio).mean()
    assert_rate(powers(FREE, np.ones((400, 8)), snr=snr, seed=1) > limits, expected)


@pytest.mark.parametrize("always", [[0], [3], [7], [2, 3, 4], range(8)])
def test_an_always_busy_channel_is_not_taken_for_noise(decide, always):
    truth = np.random.default_rng(0).random((40, 8)) < 0.5
    truth[:, always] = True
    busy, floor = decide(PAPER, truth, snr=5, roll_off=10, dc_spike=30, frequency_offset=18_700)
    assert np.array_equal(busy, truth)
    assert np.flatnonzero(floor.never_idle).tolist() == list(always)


def test_an_always_busy_signal_wider_than_a_channel_is_not_taken_for_noise(signal, in_blocks):
    wide = BandPlan(K=2, guard=0.05, slot_duration=0.002, beacon=False)
    meter = Meter(FREE, in_blocks(signal(wide, [[0, 1]] * 40, snr=10)))
    assert estimate_floor(meter, list(meter), 1).never_idle.tolist() == [False] * 4 + [True] * 4


@pytest.mark.parametrize("K", [8, 16])
def test_a_neighbour_20_db_stronger_leaves_an_idle_channel_idle(decide, K):
    # Slots of the paper's length, where a leak of 5% of the noise would show.
    plan = BandPlan(K=K)
    truth = np.random.default_rng(0).random((12, K)) < 0.6
    truth[:3] = False
    busy, _ = decide(plan, truth * np.resize([1, 100], K), snr=10)
    assert np.array_equal(busy, truth)


def test_each_channel_has_its_own_floor_under_roll_off(decide):
    _, floor = decide(FREE, np.zeros((200, 8)), snr=0, roll_off=12, dc_spike=40)
    angles = np.pi * (np.arange(512) / 512 - 0.5)
    response = (1 - (1 - 10**-0.6) * np.sin(angles) ** 8) ** 2
    expected = [SUBCARRIER_POWER * response[bins].mean() for bins in FREE.bins]
    assert not floor.never_idle.any()
    assert floor.power == pytest.approx(expected, rel=4 / np.sqrt(floor.samples.min() / 2))


def test_the_droop_of_a_cic_filter_is_not_taken_for_a_signal(signal, in_blocks):
    noise = signal(FREE, np.zeros((50, 8)), snr=0)
    drooped = np.fft.ifft(np.fft.fft(noise) * np.sinc(np.fft.fftfreq(noise.size)) ** 4)
    meter = Meter(FREE, in_blocks(drooped.astype(np.complex64)))
    assert not estimate_floor(meter, list(meter), 0).never_idle.any()


@pytest.mark.parametrize("channel", [0, 5])
def test_channels_rise_with_frequency(channel):
    hertz = -1e6 + 2e6 * (channel + 1.5) / 9
    tone = np.exp(2j * np.pi * hertz / 2e6 * np.arange(20_000)).astype(np.complex64)
    [slot] = Meter(PAPER, [Block(0, tone)], follow_beacon=False)
    assert slot.power.argmax() == channel


def test_the_waveform_stays_below_full_scale(signal):
    assert np.abs(signal(BandPlan(K=8), np.ones((5, 8)))).max() < 1


@given(st.lists(st.integers(1, 2999), unique=True, max_size=12), st.integers(0, 100))
def test_frames_do_not_depend_on_how_samples_are_cut(cuts, tick):
    plan = BandPlan(K=2, subcarriers=64)
    samples = np.random.default_rng(0).standard_normal(6000, np.float32).view(np.complex64)
    first, whole = Channelizer(plan).spectra(Block(tick, samples))
    channelizer, edges = Channelizer(plan), [0, *sorted(cuts), 3000]
    frames = {}
    for start, stop in pairwise(edges):
        number, spectra = channelizer.spectra(Block(tick + start, samples[start:stop]))
        frames.update(enumerate(spectra.copy(), number))
    assert list(frames) == list(range(first, first + len(whole)))
    assert np.allclose(list(frames.values()), whole, atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"K": 200}, "Lower K or guard"),
        ({"subcarriers": 1000}, "power of two"),
        ({"slot_duration": 0.001}, "from 0.0041 to 16.7 seconds"),
        ({"bandwidth": 3e6}, "bandwidth must be"),
        ({"beacon": "yes"}, "true or false"),
    ],
)
def test_an_impossible_plan_is_refused(settings, message, bad_input):
    with bad_input(match=message):
        BandPlan(**{"K": 8} | settings)
