"""Clocks, filters and timestamps of an N200, a B200 and an X310, through real libuhd."""

import itertools
import re
import warnings
from contextlib import closing

import numpy as np
import pytest

from hw_bridge import USRP, Recording
from hw_bridge.radio.host import load_uhd
from hw_bridge.radio.streams import Receiver
from hw_bridge.sensing.plan import BandPlan
from hw_bridge.usrp import actual_plan, tuning_of

WARM_UP_SLOTS = 32  # as docs/hardware.md says
pytestmark = pytest.mark.uhd

K = 8
SLOT_SAMPLES = 10_000
TWENTY_MINUTES = 1200
CELLULAR_RATES = [1.92e6, 3.84e6, 7.68e6, 15.36e6, 23.04e6]


@pytest.fixture
def sensed(radio, signal, tmp_path):
    """Check that a live run at this rate gets every slot and channel of a known signal right."""

    def check(rate, bandwidth=None, **tuning):
        band = {"sample_rate": rate, "slot_duration": SLOT_SAMPLES / rate, "bandwidth": bandwidth}
        truth = np.random.default_rng(0).random((WARM_UP_SLOTS + 30, K)) < 0.5
        signal(BandPlan(K=K, **band), truth, snr=10).tofile(tmp_path / "in.cf32")
        usrp = USRP(device=radio(rx=tmp_path / "in.cf32"), buffer=100, **band, **tuning)
        with closing(usrp.open(K, None, None)) as stream:
            assert np.array_equal(stream.read(20), truth[WARM_UP_SLOTS:][:20])
        assert stream.lost_slots == 0

    return check


@pytest.mark.parametrize(
    ("profile", "asked", "clock", "rate"),
    [
        ("n200", 2.048e6, 100e6, 100e6 / 49),
        ("n200", 100e6 / 129, 100e6, 100e6 / 130),
        ("b200", 2e6, 32e6, 2e6),
        ("b200", 15.36e6, 61440000.04787, 61440000.04787 / 4),
        ("b200", 20e6, 20e6, 20e6),
        ("x310", 1.92e6, 200e6, 200e6 / 104),
    ],
)
def test_the_profiles_have_the_real_clocks(radio, asked, clock, rate):
    device = load_uhd().usrp.MultiUSRP(radio())
    device.set_rx_rate(asked)
    assert device.get_master_clock_rate() == pytest.approx(clock, abs=1e-5, rel=0)
    assert device.get_rx_rate() == pytest.approx(rate, abs=1e-5, rel=0)


@pytest.mark.parametrize("profile", ["b200"])
@pytest.mark.parametrize("rate", [1.92e6, 15.36e6])
def test_twenty_minutes_of_samples_follow_on_without_a_gap(radio, rate):
    following = 0
    with Receiver(tuning_of(USRP(device=radio(blank=1), sample_rate=rate))) as receiver:
        for tick, samples in receiver.blocks():
            assert tick == following
            following += samples.size
            if following > TWENTY_MINUTES * rate:
                break


@pytest.mark.parametrize("profile", ["b200"])
@pytest.mark.parametrize("rate", [1.92e6, 15.36e6])
def test_a_gap_of_twenty_minutes_is_measured_to_the_sample(radio, rate):
    drop = round(TWENTY_MINUTES * rate)
    device = radio(blank=1, overflow_at=1000, overflow_every=1000, drop=drop)
    with Receiver(tuning_of(USRP(device=device, sample_rate=rate))) as receiver:
        ticks = [block.tick for block in itertools.islice(receiver.blocks(), 4)]
    assert ticks == [gaps * (1000 + drop) for gaps in range(4)]


def test_default_flags_tune_at_every_rate(radio, profile):
    for rate in [*range(1_000_000, 25_000_001, 100_000), *CELLULAR_RATES]:
        usrp = USRP(device=radio(), sample_rate=rate)
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            with Receiver(tuning_of(usrp)) as receiver:
                taken, offset = (
                    actual_plan(usrp, 16, receiver).sample_rate,
                    receiver.passband.offset,
                )
        assert receiver.frequency == pytest.approx(935e6, abs=1)
        assert len(doubts) == (taken != rate)
        assert all("--sample-rate" in str(doubt.message) for doubt in doubts)
        assert taken == rate or profile != "b200"
        fastest_with_an_offset = {"n200": 40e6 / 3, "b200": 15.36e6, "x310": 40e6}[profile]
        assert offset == pytest.approx(taken * (taken <= fastest_with_an_offset), abs=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", [1e6, 12.5e6, 20e6, 25e6])
def test_every_channel_is_heard_at_any_rate(sensed, rate):
    sensed(rate)


@pytest.mark.parametrize("rate", [12.5e6, 25e6])
def test_every_channel_is_sent_at_any_rate(crn, radio, rate):
    band = {"sample_rate": rate, "slot_duration": SLOT_SAMPLES / rate}
    output = crn(
        *("hw", "transmit", "--on-air", "--frequency", 915e6, "--device", radio(tx="sent.cf32")),
        *("--sample-rate", rate, "--slot-duration", band["slot_duration"]),
        *("-p", ",".join(["0.5"] * K), "--slots", 40, "--truth", "truth.csv"),
    )
    sent = np.fromfile("sent.cf32", np.complex64)
    noise = np.random.default_rng(0).normal(0, 0.04, 2 * sent.size).astype("f4").view("c8")
    (sent + noise).tofile("heard.cf32")
    heard = Recording("heard.cf32", beacon=True, **band).busy(K)
    assert np.array_equal(heard, np.loadtxt("truth.csv", delimiter=",", skiprows=2))
    assert "Warning" not in output


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("profile", ["b200"])
def test_a_rate_within_a_sample_a_second_is_the_rate_asked_for(sensed):
    sensed(1.6e6, bandwidth=1.6e6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("profile", "frequency"), [("n200", 4399.5e6), ("n200", 395e6), ("b200", 5999.5e6)]
)
def test_at_the_end_of_its_range_the_oscillator_still_avoids_the_channels(sensed, frequency):
    sensed(2e6, frequency=frequency)


@pytest.mark.parametrize(
    ("profile", "flags", "mend"),
    [
        ("n200", ["--sample-rate", 20e6, "--lo-offset", 20e6], "Leave out --lo-offset"),
        ("n200", ["--frequency", 380.5e6], "Give a --frequency"),
        ("n200", ["--sample-rate", 50e6], "Lower --sample-rate, or give --bandwidth 40000e3"),
        ("b200", ["--sample-rate", 20e6, "--lo-offset", 20e6], "--lo-offset of 20,000,000"),
        ("b200", ["--sample-rate", 20e6, "--lo-offset", 5e6], "Leave out --lo-offset"),
        ("x310", ["--lo-offset", 60e6], "Leave out --lo-offset"),
    ],
)
def test_channels_outside_the_filter_are_refused_everywhere(crn, radio, flags, mend):
    flags = ["--device", radio(tx="sent.cf32"), "--frequency", 915e6, *flags]
    assert re.search(f"FAIL  tuning .*{mend}", crn("hw", "doctor", *flags, code=1))
    for command in (["calibrate", "a.json"], ["record", "a.csv"], ["transmit", "--on-air"]):
        assert mend in crn("hw", *command, *flags, code=2)
    assert not {"start", "end_burst"} & set(radio.events())


@pytest.mark.parametrize("profile", ["n200"])
def test_the_bandwidth_that_is_advised_works(sensed, bad_input):
    with bad_input(match="--bandwidth") as raised:
        sensed(50e6)
    sensed(50e6, bandwidth=float(re.search(r"--bandwidth (\w+)", str(raised.value))[1]))


@pytest.mark.parametrize("profile", ["b200"])
def test_a_rate_beyond_the_radio_names_the_flag(crn, radio):
    assert "--sample-rate" in crn("hw", "doctor", "--device", radio(), "--sample-rate", 7e7, code=1)


def test_an_oscillator_within_a_channel_is_warned_of(radio):
    usrp = USRP(device=radio(), lo_offset=440e3)
    with pytest.warns(UserWarning, match="within a channel.*--lo-offset"):
        usrp.open(K, None, None).close()
