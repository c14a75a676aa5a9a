"""Other people's captures: what their receivers did to them, and how their tools saved them."""

import gzip
import io
import json
import lzma
import re
import struct
import tarfile
import warnings
import zipfile

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.io import wavfile

import crn_env
from crn_env import CrnError
from crn_env.occupancy.readers import limits
from hw_bridge import Recording
from hw_bridge.recording import open_iq
from hw_bridge.sensing.meter import Meter
from hw_bridge.sensing.plan import BandPlan

pytestmark = pytest.mark.filterwarnings("error")

RATE, SLOT = 64_000, 2560
PLAN = {"sample_rate": RATE, "slot_duration": SLOT / RATE}
TRUTH = np.outer(np.arange(20) % 2, [0, 0, 1, 0]).astype(bool)


def capture(truth=TRUTH, *, passband=1.0, bands=None, snr=15, seed=0):
    """Noise of power 1e-3, and in busy slots noise-like signals in `bands`, as (slots, SLOT)."""
    rng, K = np.random.default_rng(seed), truth.shape[1]
    frequency = np.fft.fftfreq(SLOT)
    if bands is None:
        bands = passband * ((np.arange(K)[:, None] + [0.25, 0.75]) / K - 0.5)
    inside = np.array([(low <= frequency) & (frequency < high) for low, high in bands])
    power = np.where(abs(frequency) <= passband / 2, 1 + 10 ** (snr / 10) * (truth @ inside), 1e-4)
    white = rng.standard_normal((len(truth), 2 * SLOT)).view(complex)
    return np.fft.ifft(white * np.sqrt(power * SLOT * 5e-4))


def floats(samples):
    return samples.astype("<c8").ravel().view("<f4")


def integers(dtype, samples=None):
    half = 2 ** (8 * np.dtype(dtype).itemsize - 1)
    zero = half - 0.5 if np.dtype(dtype).kind == "u" else 0
    values = floats(capture() if samples is None else samples) * half + zero
    return values.round().clip(np.iinfo(dtype).min, np.iinfo(dtype).max).astype(dtype)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def write(content, name="in.cf32"):
        path = tmp_path_factory.mktemp("capture") / name
        if isinstance(content, np.ndarray):
            content = (floats(content) if content.dtype.kind == "c" else content).tobytes()
        path.write_bytes(content)
        return path

    return write


def sense(path, K=4, **settings):
    """The decisions, and every warning as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        busy = Recording(path, **PLAN | settings).busy(K)
    return busy, "\n".join(str(warning.message) for warning in caught)


def scaled(start, stop, factor, samples=None):
    """The capture, with the slots from `start` to `stop` multiplied."""
    samples = (capture() if samples is None else samples).ravel()
    samples[round(start * SLOT) : round(stop * SLOT)] *= factor
    return samples


FAULTS = {
    "a dropout within a slot": (scaled(6.1, 6.9, 0), TRUTH, "silent for part of 1 of 20"),
    "a faint dropout": (scaled(6, 7, 0.01), TRUTH, "falls below its usual noise in 1 of"),
    "a gap of zeros": (scaled(5, 7, 0), np.delete(TRUTH, [5, 6], 0), "looks like a dropout"),
    "a squelch": (capture() * TRUTH[:, 2:3], TRUTH, "looks like a squelch"),
    "a quiet start": (scaled(0, 1.5, 0.5), TRUTH, "falls below"),
    "a step up": (scaled(8.4, 20, 3), TRUTH, "change of gain"),
    "a step down": (scaled(14, 20, 0.1), TRUTH, "change of gain"),
    "half the band": (capture(passband=0.5), TRUTH, "cannot hear channels 0, 3.*bandwidth 32000"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_floor_survives_and_a_warning_says_what(save, fault):
    samples, truth, warning = FAULTS[fault]
    with pytest.warns(UserWarning, match=warning):
        assert np.array_equal(Recording(save(samples), **PLAN).busy(4), truth)


@pytest.mark.parametrize("fill", [0, 127, 128, 255])
def test_a_dropout_of_any_value_makes_nothing_busy(save, fill):
    values = integers("u1")
    values[2 * 15_500 : 2 * 16_300] = fill
    assert np.array_equal(sense(save(values, "in.cu8"))[0], TRUTH)


def test_the_advice_of_each_warning_leads_to_the_right_result(save):
    assert sense(save(capture(passband=0.5)), bandwidth=32_000)[1] == ""
    assert np.array_equal(sense(save(capture(passband=0.5)), bandwidth=32_000)[0], TRUTH)
    gated = save(scaled(4, 5, 0))
    assert np.array_equal(sense(gated, squelch=True)[0], TRUTH)
    assert len(sense(save(capture() * TRUTH[:, 2:3]), squelch=False)[0]) == 10


@pytest.mark.parametrize("decibels", [6, 25])
@pytest.mark.parametrize("on", [slice(10, 40), slice(0, 14), slice(2, 40)], ids=str)
def test_a_lasting_signal_as_wide_as_the_band_is_found_by_the_advised_threshold(save, on, decibels):
    """It cannot be told from a change of gain, or its pauses from dropouts."""
    truth = np.zeros((40, 4), bool)
    truth[on] = True
    path = save(scaled(on.start, on.stop, 10 ** (decibels / 20), capture(np.zeros((40, 4)))))
    threshold = re.search(r"--threshold (\S+\d)", sense(path)[1])[1]
    assert np.array_equal(sense(path, threshold=float(threshold))[0], truth)


def test_a_plateau_that_is_a_signal_is_found_by_the_advised_threshold(save):
    path = save(capture(np.ones((20, 1)), bands=[(-0.35, 0.35)], snr=20))
    threshold = re.search(r"--threshold (\S+\d)", sense(path, 8)[1])[1]
    assert sense(path, 8, threshold=float(threshold))[0].mean(axis=0).tolist() == [0, *[1] * 6, 0]


def test_a_threshold_is_in_db_of_full_scale(save, bad_input):
    path = save(capture(np.zeros((20, 4))))  # -30 dBFS
    assert not sense(path, threshold=-29)[0].any()
    busy, warning = sense(path, threshold=-31)
    assert busy.all()
    assert "100% of all channels and slots are busy" in warning
    with bad_input(match="replaces"):
        Recording(path, threshold=-20, margin=1)


@pytest.mark.parametrize(
    ("band", "channels"), [((-0.02, 0.02), [1, 2]), ((0.475, 0.495), [3]), ((-0.27, -0.255), [0])]
)
def test_a_strangers_signal_is_sensed_across_the_whole_band(save, band, channels):
    busy, warning = sense(save(capture(TRUTH[:, 2:3], bands=[band])))
    assert np.array_equal(busy, TRUTH[:, 2:3] & np.isin(range(4), channels))
    assert not warning


def test_bursts_as_wide_as_the_band_are_signals(save):
    on = np.random.default_rng(1).random((60, 1)) < 0.7
    busy, warning = sense(save(capture(on, bands=[(-0.5, 0.5)])))
    assert np.array_equal(busy, np.tile(on, 4))
    assert "read as a wide signal" in warning


def test_a_steady_signal_in_the_middle_is_no_passband(save):
    busy, warning = sense(save(capture(np.ones((20, 1)), bands=[(-0.2, 0.2)], snr=20)))
    assert busy.mean(axis=0).tolist() == [0, 1, 1, 0]
    assert "never stops" in warning


def test_false_alarms_in_a_strangers_file_come_at_the_chosen_rate(save):
    busy, warning = sense(save(capture(np.zeros((1500, 4)))), 8, pfa=0.01, margin=0)
    assert stats.binomtest(int(busy.sum()), busy.size, 0.01).pvalue > 1e-4
    assert not warning


def test_p_is_that_of_the_slots_played(save):
    truth = np.repeat([[1, 0, 0, 0], [0, 1, 0, 0]], [5, 15], axis=0)
    recording = Recording(save(capture(truth)), **PLAN)
    result = crn_env.evaluate("oracle", occupancy=recording, K=4, N=1, J=0, max_cycles=10, runs=1)
    assert result.scenario["p"] == pytest.approx([0.5, 0.5, 0, 0])


def test_new_samples_are_not_played_against_old_rates(save, bad_input):
    path = save(capture())
    env = crn_env.parallel_env(occupancy=Recording(path, **PLAN), K=4, N=1, J=0, max_cycles=20)
    floats(capture(TRUTH[:, ::-1])).tofile(path)
    with bad_input(match="has changed"):
        env.reset(seed=0)


STRETCH = st.tuples(st.floats(0, 40), st.floats(0.02, 15))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    passband=st.sampled_from([1, 1, 0.8, 0.5, 0.3]),
    steps=st.lists(st.tuples(st.floats(0, 40), st.floats(-20, 20) | st.floats(-4, 4)), max_size=2),
    dropouts=st.lists(st.tuples(STRETCH, st.sampled_from([0, 0, 0.01, 0.5])), max_size=2),
    name=st.sampled_from(["in.cf32", "in.cs16"]),
)
def test_a_damaged_capture_is_right_or_warned_of(save, seed, passband, steps, dropouts, name):
    truth = np.random.default_rng(seed).random((40, 4)) < [0.1, 0.3, 0.5, 0.8]
    samples = capture(truth, passband=passband, seed=seed) / 30
    for start, decibels in steps:
        samples = scaled(start, 40, 10 ** (decibels / 20), samples)
    for (start, length), factor in dropouts:
        samples = scaled(start, start + length, factor, samples)
    content = samples if name == "in.cf32" else integers("<i2", samples)
    busy, warning = sense(save(content, name), bandwidth=passband * RATE)
    assert warning or np.array_equal(busy, truth)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(5, 35), st.floats(-20, 20), st.integers(0, 38))
def test_one_step_and_one_gap_are_put_right(save, seed, step, decibels, gap):
    truth = np.random.default_rng(seed).random((40, 4)) < [0.1, 0.3, 0.5, 0.8]
    samples = scaled(step, 40, 10 ** (decibels / 20), capture(truth, seed=seed))
    busy, warning = sense(save(scaled(gap, gap + 1, 0, samples)))
    assert np.array_equal(busy, np.delete(truth, gap, 0)), warning


@pytest.mark.parametrize("decibels", [-3, 2, 3])
def test_a_step_too_small_to_show_in_one_slot_is_followed(save, decibels):
    for seed in range(8):
        truth = np.random.default_rng(seed).random((40, 4)) < [0, 0.3, 0.5, 0.8]
        samples = scaled(20, 40, 10 ** (decibels / 20), capture(truth, passband=0.3, seed=seed))
        busy, warning = sense(save(samples), bandwidth=0.3 * RATE)
        assert np.array_equal(busy, truth)
        assert "change of gain" in warning


def weak(seed, slots=80, rates=(0.3, 0.8, 0.8, 0), snr=6):
    """A narrow passband makes a slot worth few samples, which puts the threshold high."""
    truth = np.random.default_rng(seed).random((slots, 4)) < rates
    return truth, capture(truth, passband=0.3, snr=snr, seed=seed)


SLIGHT_FAULTS = {
    "none, and a weaker signal": (3, (0, 0, 1)),
    "a slight step up": (6, (23, 80, 1.19)),
    "a slight step down": (6, (23, 80, 0.84)),
    "a fade within a slot": (6, (8.48, 8.86, 0.01)),
    "a fade of a whole slot": (6, (4.77, 5.95, 0.5)),
}


@pytest.mark.parametrize("fault", SLIGHT_FAULTS)
def test_weak_signals_are_never_missed_in_silence(save, fault):
    snr, damage = SLIGHT_FAULTS[fault]
    for seed in range(8):
        truth, samples = weak(seed, snr=snr)
        busy, warning = sense(save(scaled(*damage, samples)), bandwidth=0.3 * RATE)
        assert warning or np.array_equal(busy, truth), seed


def test_the_advised_threshold_finds_weak_signals(save):
    truth = np.random.default_rng(0).random((80, 4)) < 0.4
    path = save(capture(truth, snr=1.5))
    busy, warning = sense(path)
    assert (truth & ~busy).any()
    assert re.search("too high for noise.*--margin 0 --pfa 1e-5", warning)
    busy, warning = sense(path, margin=0, pfa=1e-5)
    assert np.array_equal(busy, truth)
    assert not warning


def test_weak_signals_that_are_all_found_get_no_warning(save):
    """Nor do they pass for a rise of the whole band, when all channels are busy at once."""
    for seed in range(12):
        truth, samples = weak(seed, rates=0.6, snr=8)
        busy, warning = sense(save(samples), bandwidth=0.3 * RATE)
        assert np.array_equal(busy, truth)
        assert not warning


def test_bursts_that_end_within_a_slot_get_no_warning(save):
    ticks = np.arange(80 * SLOT)
    bursts = (ticks / SLOT % 7.13 < 3.4) * np.exp(2j * np.pi * 0.12 * ticks)
    busy, warning = sense(save(capture(np.zeros((80, 4))).ravel() + 0.04 * bursts))  # 8 dB
    assert busy.mean(axis=0) == pytest.approx([0, 0, 0.55, 0], abs=0.05)
    assert not warning


def with_bursts(start, length, amplitude, samples=None):
    """A tone in channel 2, for a moment of every second slot."""
    samples = capture(np.zeros((20, 4))) if samples is None else samples
    samples[1::2, start : start + length] += amplitude * np.exp(0.25j * np.pi * np.arange(length))
    return samples


@pytest.mark.parametrize("subcarriers", [64, 256, 1024])
@pytest.mark.parametrize(("length", "amplitude"), [(256, 0.1), (256, 1), (32, 0.4)])
def test_a_burst_is_found_anywhere_in_its_slot_and_in_no_other(
    save, subcarriers, length, amplitude
):
    for start in (0, 100, 300, 1200, 1700, 2100, SLOT - length - 50, SLOT - length):
        path = save(with_bursts(start, length, amplitude))
        busy, _ = sense(path, subcarriers=subcarriers)
        channels = [2] if amplitude == 1 else slice(None)  # so loud a click does fill the band
        assert np.array_equal(busy[:, channels], TRUTH[:, channels]), start


def test_a_burst_at_the_end_of_a_slot_has_its_true_mean_power(save):
    levels = Recording(save(with_bursts(SLOT - 300, 256, 0.5)), **PLAN).inspection(4).levels
    assert levels[1::2, 2] == pytest.approx(10 * np.log10(4 * 0.25 * 256 / SLOT), abs=0.3)


@pytest.mark.parametrize("block", [1000, 4096, 2**17])
@pytest.mark.parametrize("slot", [SLOT, SLOT + 333.3])
def test_bursts_at_borders_do_not_depend_on_how_samples_are_cut(in_blocks, block, slot):
    plan = BandPlan(K=4, sample_rate=RATE, slot_duration=slot / RATE, guard=0, beacon=False)
    ticks = np.arange(round(16 * slot))
    on = (ticks / slot % 4 > 1.93) & (ticks / slot % 4 < 1.99) | (ticks / slot % 4 < 0.06)
    samples = capture(np.zeros((20, 4))).ravel()[ticks] + 0.4 * on * np.exp(0.25j * np.pi * ticks)
    gap = slice(round(6 * slot) + 1, round(8 * slot))
    samples = samples.astype("c8")
    blocks = in_blocks(samples[: gap.start], block) + in_blocks(
        samples[gap.stop :], block, gap.stop
    )
    busy = {slot.number: slot.power[2] > 2e-3 for slot in Meter(plan, blocks)}
    assert busy == {number: number % 4 < 2 for number in range(16) if number not in (6, 7)}


def test_a_burst_at_a_border_is_found_beside_a_stronger_signal(save):
    steady = 0.3 * np.exp(0.77j * np.pi * np.arange(20 * SLOT)).reshape(20, SLOT)
    busy, _ = sense(save(with_bursts(SLOT - 256, 256, 0.2) + steady))
    assert np.array_equal(busy, TRUTH | (np.arange(4) == 3))


@pytest.mark.parametrize("snr", [20, 35, 49])
def test_a_strong_signal_that_switches_at_the_borders_stays_in_its_slots(save, snr):
    assert np.array_equal(sense(save(capture(snr=snr) + 0.3))[0], TRUTH)


@pytest.mark.parametrize("on", [slice(10, 30), slice(5, 35), slice(20, 60)], ids=str)
def test_lasting_traffic_as_wide_as_the_band_is_no_change_of_gain(save, on):
    truth, decibels = np.zeros((60 if on.stop > 40 else 40, 4), bool), np.zeros((60, 1))
    truth[on] = True
    for seed in range(5):
        decibels[on] = np.random.default_rng(seed).uniform(7, 10, decibels[on].shape)
        samples = capture(np.zeros(truth.shape), seed=seed) * 10 ** (decibels[: len(truth)] / 20)
        busy, warning = sense(save(samples))
        assert np.array_equal(busy, truth)
        assert "read as a wide signal" in warning


def test_a_gain_that_rises_and_comes_back_is_followed(save):
    truth = np.tile(TRUTH, (4, 1))
    for seed in range(5):
        busy, warning = sense(save(scaled(25, 55, 2.5, capture(truth, seed=seed))))
        assert np.array_equal(busy, truth)
        assert "change of gain" in warning


def test_noise_that_wanders_as_a_real_receivers_gets_no_warning(save):
    decibels = np.random.default_rng(0).uniform(-0.6, 0.6, (400, 1))
    busy, warning = sense(save(capture(np.zeros((400, 4))) * 10 ** (decibels / 20)), 8)
    assert not busy.any()
    assert not warning


def test_a_calibration_made_at_a_higher_gain_is_told(crn, save):
    idle = save(10 * capture(np.zeros((20, 4)), seed=1))
    crn("hw", "calibrate", "n.json", "--occupancy", idle, "-K", 4, "--sample-rate", RATE)
    busy, warning = sense(save(capture()), calibration="n.json")
    assert not busy.any()
    assert "calibration was made at this gain" in warning


def test_a_weak_signal_that_seldom_stops_is_told(save):
    on = np.arange(200)[:, None] % 100 > 0
    warning = sense(save(capture(on, bands=[(-0.45, 0.05)], snr=2)), 8)[1]
    assert "signal that seldom stops" in warning


def test_a_click_that_spreads_a_strong_signal_is_told(save):
    path = save(scaled(7.4, 7.45, 0.01, capture(snr=49)))
    busy, warning = sense(path)
    assert (busy & ~TRUTH).any()
    margin = re.search(r"spill.*--margin (\d+)", warning)[1]
    assert np.array_equal(sense(path, margin=int(margin))[0], TRUTH)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("audio.cf32", capture().real * (1 + 1j)),
        ("no Q.cf32", scaled(0, 3, 0).real + 0j),
        ("32 bits.cs16", integers("<i4")),
    ],
    ids=["audio", "no Q", "32 bits"],
)
def test_samples_that_are_not_iq_are_told(save, name, content):
    assert "holds IQ samples and not audio" in sense(save(content, name))[1]


def wav(values):
    buffer = io.BytesIO()
    wavfile.write(buffer, RATE, values.reshape(-1, 2))
    return buffer.getvalue()


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content


def in_many_chunks(whole):
    """As a KiwiSDR writes it, with a time stamp before every 512 samples."""
    pieces = (whole[start : start + 2048] for start in range(44, len(whole), 2048))
    return whole[:36] + b"".join(chunk(b"kiwi", bytes(10)) + chunk(b"data", p) for p in pieces)


def metadata(captures=({"core:sample_start": 0},), **header):
    header = {"core:datatype": "ci16_le", "core:sample_rate": RATE} | header
    return json.dumps({"global": header, "captures": captures, "annotations": []}).encode()


def tar(**files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


WAV = wav(integers("<i2"))
PAIR = {"../a/a.sigmf-data": integers("<i2").tobytes(), "../a/a.sigmf-meta": metadata()}
FILES = {
    "SDRSharp_20240115_100000Z_433000000Hz_IQ.wav": WAV,
    "8-bit.WAV": wav(integers("u1")),
    "float.wav": wav(floats(capture())),
    "kiwi.wav": in_many_chunks(WAV),
    "hdsdr.wav": WAV[:36] + chunk(b"auxi", bytes(68)) + WAV[36:] + chunk(b"LIST", b"INFO"),
    "gqrx_20240115_100000_433000000_64000_fc.raw": capture(),
    "name-f4.330000e+08-s6.400000e+04-t20240115100000.cfile": capture(),
    "HackRF-20240115_100000-433_92MHz-64KSps-2MHz.complex16s": integers("i1"),
    "RTL-SDR-433MHz-0_064MSps-1MHz.complex16u": integers("u1"),
    "a_64ksps.complex32s": integers("<i2"),
    "a_64ksps.complex32u": integers("<u2"),
    "a_0.064Msps.complex": capture(),
    "a.sigmf": tar(**PAIR),
    "a.sigmf.gz": gzip.compress(tar(**PAIR), 1),
    "a.sigmf.xz": lzma.compress(tar(**PAIR), preset=0),
    "a.sigmf.zip": zipped(**PAIR),
}


@pytest.mark.parametrize("name", FILES)
def test_each_file_reads_by_its_name_alone(save, name, backend_for):
    path = save(FILES[name], name)
    recording = backend_for({"name": path, "slot_duration": SLOT / RATE}, K=4)
    assert np.array_equal(recording.busy(4), TRUTH)
    assert "20 slots, 4 channels" in recording.summary(4)
    assert list(path.parent.iterdir()) == [path]
    assert not (path.parent.parent / "a").exists()


def test_an_archive_from_the_sigmf_library_is_read(save):
    data = save(integers("<i2"), "in.sigmf-data")
    header = {"core:datatype": "ci16_le", "core:sample_rate": RATE}
    theirs = sigmf.SigMFFile(data_file=data, global_info=header)
    theirs.add_capture(0)
    theirs.archive(str(data.with_name("theirs.sigmf")))
    assert np.array_equal(sense(data.with_name("theirs.sigmf"))[0], TRUTH)


@pytest.mark.parametrize("size", [0, 4000, 2**31, 2**32 - 1])
def test_a_wav_whose_size_was_never_written_is_read_whole(save, size):
    busy, warning = sense(save(WAV[:40] + struct.pack("<I", size) + WAV[44:], "in.wav"))
    assert np.array_equal(busy, TRUTH)
    assert "not closed properly" in warning


@pytest.mark.parametrize(
    "meta",
    [
        metadata([{"core:sample_start": 12_800}], **{"core:offset": 12_800}),
        metadata([{"core:sample_start": 10**12}], **{"core:offset": 10**12}),
        metadata([{"core:sample_start": 0}], **{"core:offset": 12_800}),
        metadata(
            [{"core:sample_start": n, "core:frequency": 433e6 + n / 1e7} for n in (0, 25_600)]
        ),
    ],
    ids=["offset", "later part", "offset ignored by its tool", "jitter in the frequency"],
)
def test_sigmf_offsets_and_tunings(save, meta):
    path = save(meta, "in.sigmf-meta")
    integers("<i2").tofile(path.with_suffix(".sigmf-data"))
    assert np.array_equal(Recording(path, slot_duration=SLOT / RATE).busy(4), TRUTH)


def test_a_rate_that_the_name_leaves_open_is_asked_for(save):
    assert open_iq(save(capture(), "take_1_5Msps.cf32")).sample_rate is None


TYPES = {"cs8": integers("i1"), "cu8": integers("u1"), "cs16": integers("<i2"), "cf32": capture()}


@pytest.mark.parametrize("true", [">i2", ">f4", "<i4", "<f8"])
@pytest.mark.parametrize("level", [0.1, 1])
def test_a_type_that_is_not_read_is_right_once_it_is_converted_as_advised(
    save, true, level, bad_input, backend_for
):
    samples = level * capture()
    values = integers(true, samples) if "i" in true else samples.ravel().view(float).astype(true)
    with bad_input(match=f'convert it with `numpy.fromfile.".*in.bin", "{true}"'):
        backend_for({"name": save(values, "in.bin"), **PLAN}, K=4)
    with pytest.raises(UserWarning, match=f'fromfile.".*in.cs16", "{true}"'):
        Recording(path := save(values, "in.cs16"), **PLAN).busy(4)
    converted = save(np.fromfile(path, true).astype("<f4"), "new.cf32")
    assert np.array_equal(Recording(converted, **PLAN).busy(4), TRUTH)


@pytest.mark.parametrize("true", TYPES)
def test_a_wrong_sample_type_is_told_with_the_right_one(save, true, bad_input, backend_for):
    path = save(TYPES[true], "in.bin")
    with bad_input(match=f"look most like {true}"):
        backend_for({"name": path, **PLAN}, K=4)
    assert sense(path, format=true)[1] == ""
    for named in TYPES.keys() - {true}:
        with pytest.raises(UserWarning, match=f"read as {named}.*--format {true}"):
            Recording(path, format=named, **PLAN).busy(4)


def test_clipping_is_told(save):
    assert "are clipped" in sense(save(integers("i1", 12 * capture()), "in.cs8"))[1]


def test_a_calibration_keeps_the_guard_that_it_was_made_with(crn, save):
    idle, flags = save(capture(np.zeros((20, 4)), seed=1)), ["-K", 4, "--sample-rate", RATE]
    for guard in ([], ["--guard", 0.25]):
        crn("hw", "calibrate", "n.json", "--occupancy", idle, *flags, *guard, "--overwrite")
        busy, warning = sense(save(capture()), calibration="n.json")
        assert np.array_equal(busy, TRUTH)
        assert not warning


def test_inspect_describes_and_draws_a_recording(crn, save):
    path = save(scaled(5, 7, 0), "gqrx_20240115_100000_433000000_64000_fc.raw")
    with warnings.catch_warnings(action="always"):
        output = crn("inspect", path, "-K", 4, "--slot-duration", 0.04, "--plot", "levels.png")
    for words in ("raw cf32", "2 silent slots", "433 to 433.016 MHz", "Wrote levels.png"):
        assert words in output
    threshold = float(output.split("Suggested  --threshold ")[1].split(",")[0])
    assert np.array_equal(sense(path, threshold=threshold)[0], np.delete(TRUTH, [5, 6], 0))


def test_silent_slots_at_the_start_hide_no_lost_ones(save):
    resumed = {"core:sample_start": 10 * SLOT, "core:global_index": 12 * SLOT}
    path = save(metadata([{"core:sample_start": 0}, resumed]), "in.sigmf-meta")
    integers("<i2", scaled(0, 3, 0)).tofile(path.with_suffix(".sigmf-data"))
    with pytest.warns(UserWarning, match="silent in 3 of 20"):
        assert Recording(path, **PLAN).inspection(4).left_out == ["3 silent slots", "2 lost slots"]


@pytest.mark.parametrize(
    ("name", "rate", "K", "label"),
    [
        ("in.cf32", RATE, 2, "0 to 32 kHz"),
        ("in_868.95M_64k.cf32", RATE, 2, "868.95 to 868.982 MHz"),
        ("in_14.1M_1k.cf32", 1000, 16, "14.100438 to 14.1005 MHz"),
    ],
)
def test_frequencies_have_the_digits_that_they_need(save, name, rate, K, label):
    path = save(capture(np.zeros((20, 4))), name)
    assert (
        Recording(path, sample_rate=rate, slot_duration=SLOT / rate).inspection(K).labels[-1]
        == label
    )


SILENCE = {"a.sigmf-data": bytes(10**6), "a.sigmf-meta": metadata()}
REFUSALS = [
    ("a.sigmf.gz", gzip.compress(tar(**SILENCE)), "unpacks to more"),
    ("a.sigmf.zip", zipped(**SILENCE), "would expand"),
    ("a.sigmf", tar(**{str(n): b"" for n in range(1001)}), "1,000 files"),
    ("a.sigmf", tar(**{"n" * 10**5: b""}), "headers are too long"),
    ("a.sigmf", tar(**PAIR, **{"b.sigmf-meta": metadata()}), "2 recordings"),
    ("a.sigmf", tar(**{"a.sigmf-meta": metadata()}), "lacks the samples"),
    ("a.sigmf", tar(**PAIR)[:100_000], "damaged"),
    ("a.sigmf", tar(**{"a.sigmf-meta": b"[" * 10**5}), "nested deeper"),
    ("a.sigmf-meta", b"[" * 10**5, "nested deeper"),
    ("a.sigmf-meta", b'{"global": ' + b"9" * 401 + b"}", "digits"),
    ("a.wav", WAV[:22] + b"\1\0" + WAV[24:], "IQ has two"),
    ("a.wav", WAV[:20], "damaged"),
    ("a.wav", bytes(100), "no WAV file"),
]


@pytest.mark.parametrize(("name", "content", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_a_bad_container_is_refused_with_its_cause(
    save, monkeypatch, name, content, message, bad_input
):
    monkeypatch.setattr(limits, "_ALWAYS_UNPACKED", 1000)
    with bad_input(match=message):
        Recording(save(content, name), **PLAN).busy(4)


def test_too_many_slots_are_refused_before_they_are_sensed(save, monkeypatch, bad_input):
    monkeypatch.setattr(limits, "MAX_VALUES", 79)
    with bad_input(match="limit is 79 values"):
        Recording(save(np.full(20 * SLOT, np.nan, complex)), **PLAN).busy(4)


@pytest.mark.parametrize("name", ["8-bit.WAV", "a.sigmf.zip"])
def test_a_damaged_header_is_read_or_refused_cleanly(save, name):
    refused = 0
    for place in range(48):
        content = bytearray(FILES[name])
        content[place] ^= 0xFF
        try:
            assert sense(save(bytes(content), name))[0].size
        except CrnError:
            refused += 1
    assert refused > 8
