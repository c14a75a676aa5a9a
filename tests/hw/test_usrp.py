"""The live backend, through real libuhd."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import crn_env
import policies
from crn_env import SensingError
from hw_bridge import USRP, Recording

WARM_UP_SLOTS = 32  # as docs/hardware.md says
pytestmark = pytest.mark.uhd

RELEASED = ["open", "start", "stop", "close"]
GAME = {"su": "random", "jammer": "informed", "N": 4, "J": 2, "p": [0.5] * 9}

# Tests run on every profile unless, like these, they are slow and not about the radio itself.
on_an_n200 = pytest.mark.parametrize("profile", ["n200"])


@pytest.fixture
def usrp(radio, counter):
    """A backend on the counter's samples. The virtual radio outruns any game, hence the buffer."""

    def make(faults=None, **settings):
        device = radio(**{"rx": counter.path} | (faults or {}))
        defaults = {"slot_duration": 0.005, "buffer": 1000, "timeout": 0.3}
        return USRP(device=device, **defaults | settings)

    return make


def opened(backend, K=9):
    return closing(backend.open(K, None, np.random.default_rng()))


@on_an_n200
@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_the_papers_experiment_equals_the_run_on_the_true_occupancy(crn, radio, tmp_path):
    p = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    crn(
        *("hw", "transmit", "--output", "pu.sigmf-meta", "-p", ",".join(map(str, p))),
        *("--slots", WARM_UP_SLOTS + 7000, "--slot-duration", 0.005),
        *("--snr", 10, "--drift", 20, "--delay", 0.012345, "--frequency-offset", 18_700),
        *("--dc-spike", 20, "--roll-off", 3),
    )
    truth = np.loadtxt("pu.truth.csv", int, delimiter=",", skiprows=2)[WARM_UP_SLOTS:]
    np.save("truth.npy", truth)
    samples = tmp_path / "pu.sigmf-data"
    live = USRP(device=radio(rx=samples), slot_duration=0.005, buffer=7000, record="heard.csv")
    game = {"su": policies.CNJ(T_C=3000), "K": 8, "N": 4, "J": 2, "max_cycles": 7000, "runs": 1}

    try:
        sensed = crn_env.evaluate(occupancy=live, p=truth.mean(axis=0), **game)
    finally:
        samples.unlink()  # over 500 MB
    true = crn_env.evaluate(
        occupancy={"name": "trace", "path": "truth.npy", "ones": "busy"}, **game
    )

    assert np.array_equal(np.loadtxt("heard.csv", int, delimiter=",", skiprows=2), truth)
    assert sensed.lost_slots == 0
    assert np.array_equal(sensed.su_successes, true.su_successes)
    for name, curve in true.curves.items():
        assert np.allclose(sensed.curves[name], curve)
    assert radio.events() == RELEASED


@on_an_n200
def test_the_levels_of_a_radio_are_the_power_that_was_sent(crn, radio, tmp_path):
    slots, snr = 200, 13
    crn(
        *("hw", "transmit", "--output", "pu.sigmf-meta", "-K", 5, "--snr", snr),
        *("--slots", WARM_UP_SLOTS + slots, "--slot-duration", 0.005),
    )
    busy = crn_env.Trace("pu.truth.csv", excerpt=(WARM_UP_SLOTS, WARM_UP_SLOTS + slots)).busy()
    heard = []

    class Listener:
        def act(self, outcome, levels):
            heard.append(levels)
            return 0

    def live():
        return USRP(device=radio(rx=tmp_path / "pu.sigmf-data"), slot_duration=0.005, buffer=1000)

    game = {"K": 5, "N": 1, "J": 0, "max_cycles": slots, "runs": 1}
    crn_env.evaluate(Listener, occupancy=live(), **game)
    levels, busy = np.array(heard[1:]), busy[:-1]
    assert levels[~busy].mean() == pytest.approx(0, abs=0.2)
    assert levels[busy].mean() == pytest.approx(10 * np.log10(1 + 10 ** (snr / 10)), abs=0.5)

    model = Path(__file__).parents[1] / "rl" / "fixtures" / "levels-v3.zip"
    assert crn_env.evaluate(model, occupancy=live(), modes=[1, 0.25], **game).successes[0] > 0


@on_an_n200
def test_a_trained_model_plays_on_a_radio(crn, radio, tmp_path):
    crn(
        *("hw", "transmit", "--output", "pu.sigmf-meta", "-K", 5, "--snr", 10),
        *("--slots", WARM_UP_SLOTS + 200, "--slot-duration", 0.005),
    )
    live = USRP(device=radio(rx=tmp_path / "pu.sigmf-data"), slot_duration=0.005, buffer=1000)
    truth = crn_env.Trace("pu.truth.csv", excerpt=(WARM_UP_SLOTS, WARM_UP_SLOTS + 200))
    model = Path(__file__).parents[1] / "rl" / "fixtures" / "jammer-v1.zip"
    game = {"K": 5, "N": 2, "J": 1, "max_cycles": 200, "runs": 1}
    sensed, true = (crn_env.evaluate("random", model, occupancy=o, **game) for o in (live, truth))
    assert sensed.jammed[0] > 0
    assert np.array_equal(sensed.curves["jammed"], true.curves["jammed"])


def test_the_environment_steps_on_a_radio(usrp, counter, radio):
    env = crn_env.parallel_env(K=9, N=1, J=0, max_cycles=20, occupancy=usrp())
    env.reset(seed=0)
    rows = []
    while env.agents:
        *_, infos = env.step({"su_0": 0})
        rows.append(env.state()[:9] > 0)
    assert np.array_equal(rows, counter.truth[WARM_UP_SLOTS:][:20])
    assert infos["su_0"]["lost_slots"] == 0
    assert radio.events() == RELEASED


@pytest.mark.parametrize(
    "fault",
    [
        {"drop": 1234},
        {"drop": 1234, "inline_overflow": 1},
        {"drop": 57_777},
        {"drop": 1_500_000},
    ],
)
def test_an_overflow_loses_counted_slots_and_keeps_the_grid(usrp, counter, profile, fault):
    at, restart = 1_000_003, 100_000 * (profile == "x310")
    with opened(usrp({"overflow_at": at} | fault)) as stream:
        numbers = counter.numbers(stream.read(150))
    missing = sorted(set(range(numbers[0], numbers[-1])) - set(numbers))
    touched = range((at - 6340) // 10_000, (at + fault["drop"] + restart - 6340) // 10_000 + 1)
    assert (np.diff(numbers) > 0).all()
    assert stream.lost_slots == len(missing)
    assert set(touched[1:-1]) <= set(missing) <= set(touched)


@pytest.mark.parametrize("profile", ["x310"])
@pytest.mark.parametrize("inline", [{}, {"inline_overflow": 1}])
def test_a_late_restart_is_asked_for_again(usrp, counter, radio, inline):
    with opened(usrp({"overflow_at": 1_006_340, "drop": 0, "late": 2} | inline)) as stream:
        numbers = counter.numbers(stream.read(150))
    assert numbers.tolist() == [*range(WARM_UP_SLOTS, 100), *range(110, 192)]
    assert stream.lost_slots == 10
    assert radio.events() == ["open", "start", "late", "start", "late", "start", "stop", "close"]


@pytest.mark.parametrize("profile", ["x310"])
def test_restarts_that_are_always_late_end_the_run(usrp):
    backend = usrp({"overflow_at": 1_000_000, "late": 10**12}, timeout=0.1)
    with opened(backend) as stream, pytest.raises(SensingError, match="last status: late"):
        stream.read(150)


def test_a_slow_consumer_gets_the_newest_slots_and_a_count_of_the_rest(usrp, counter, radio):
    with opened(usrp(buffer=4)) as stream:
        first = counter.numbers(stream.read(1))[0]
        wait_for(lambda: "close" in radio.events())
        assert counter.numbers(stream.read(4)).tolist() == [396, 397, 398, 399]
        assert stream.lost_slots == 395 - first
        with pytest.raises(SensingError, match="no samples"):
            stream.read(1)


def test_a_radio_in_real_time_gives_slots_in_order(usrp, counter):
    with opened(usrp({"speed": 1}, timeout=3)) as stream:
        numbers = counter.numbers(stream.read(40))
    assert numbers.tolist() == list(range(WARM_UP_SLOTS, WARM_UP_SLOTS + 40))


@on_an_n200
def test_a_rate_that_the_radio_rounds_is_reported_and_used(radio, signal, counter, tmp_path):
    plan = type(counter.plan)(K=9, slot_duration=0.005, sample_rate=100e6 / 49, beacon=False)
    signal(plan, counter.truth, snr=10).tofile(tmp_path / "in.cf32")
    device = radio(rx=tmp_path / "in.cf32")
    free = USRP(device=device, sample_rate=2.048e6, slot_duration=0.005, beacon=False, buffer=400)
    with pytest.warns(UserWarning, match="2,040,816"), opened(free) as stream:
        assert np.array_equal(stream.read(360), counter.truth[WARM_UP_SLOTS:][:360])


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({}, "no samples for 0.3 s"),
        ({"unplug_at": 1_000_000}, "stopped streaming.*unplugged"),
        ({"overflow_at": 1_000_000, "overflow_every": 5000}, "overflows so often"),
        ({"unlock_at": 700_000}, "oscillator is not locked"),
    ],
)
def test_a_fault_keeps_the_results_and_releases_the_radio(usrp, radio, tmp_path, faults, message):
    backend = usrp(faults, record=tmp_path / "run.csv")
    with pytest.raises(SensingError, match=message) as raised:
        crn_env.evaluate(occupancy=backend, max_cycles=1000, **GAME)
    slots = raised.value.partial_result.slots[0]
    assert slots > 0
    assert len((tmp_path / "run.csv").read_text().splitlines()) == 2 + slots
    assert radio.events() == RELEASED


@pytest.mark.parametrize(("slots", "message"), [(0, "Found no beacon"), (60, "beacon was lost")])
def test_noise_is_never_played_as_idle_slots(usrp, counter, tmp_path, slots, message):
    noise = np.random.default_rng(1).normal(0, 0.045, 2_000_000).astype("f4").view("c8")
    np.concatenate([counter.samples[: slots * 10_000], noise]).tofile(tmp_path / "in.cf32")
    rows = []
    with opened(usrp({"rx": tmp_path / "in.cf32"})) as stream:  # noqa: SIM117
        with pytest.raises(SensingError, match=message):
            while True:
                rows.append(stream.read(1)[0])
    assert len(rows) <= max(slots - WARM_UP_SLOTS, 0)


@pytest.mark.parametrize(
    ("faults", "settings", "error", "message"),
    [
        ({"driver": "absent"}, {}, SensingError, "find_devices.*uhd_images_downloader"),
        ({"unlock_at": 0}, {}, SensingError, "oscillator is not locked"),
        ({}, {"frequency": 935}, ValueError, "cannot tune to 935 Hz"),
        ({}, {"antenna": "RX3"}, ValueError, "Did you mean 'RX2'"),
        ({}, {"calibration": "absent.json"}, ValueError, "Cannot read absent.json"),
    ],
)
def test_a_radio_that_cannot_start_says_why(usrp, radio, faults, settings, error, message):
    with pytest.raises(crn_env.CrnError, match=message) as caught:
        opened(usrp(faults, **settings))
    assert isinstance(caught.value, error)
    assert radio.events() in ([], ["open", "close"])


@pytest.mark.parametrize("faults", [{"slow_lock": 3}, {"no_sensor": 1}])
def test_a_slow_or_absent_lock_sensor_is_no_fault(usrp, counter, faults):
    with opened(usrp(faults)) as stream:
        assert counter.numbers(stream.read(1)) == WARM_UP_SLOTS


def test_one_radio_serves_one_episode_at_a_time(usrp):
    with opened(usrp()):
        for _ in range(2):
            with pytest.raises(SensingError, match="already using"):
                opened(usrp())
    with opened(usrp()) as stream:
        assert stream.read(1).shape == (1, 9)


def test_a_dropped_stream_releases_the_radio(usrp, radio):
    threads, interval = threading.active_count(), sys.getswitchinterval()
    usrp({"speed": 0.5}).open(9, None, np.random.default_rng()).read(1)
    gc.collect()
    assert radio.events() == RELEASED
    assert threading.active_count() == threads
    assert sys.getswitchinterval() == pytest.approx(interval, rel=1e-3)


@on_an_n200
def test_a_recorded_run_replays_exactly_with_its_losses(usrp, radio, signal, counter, tmp_path):
    # So weak that many decisions are wrong, and a replay must repeat each mistake.
    weak = counter.truth * 0.01
    signal(counter.plan, weak, snr=10, delay=0.001).tofile(tmp_path / "weak.cf32")
    faults = {"rx": tmp_path / "weak.cf32", "overflow_at": 3_600_001, "drop": 33_333}
    path = tmp_path / "run.sigmf-meta"
    with opened(usrp(faults, buffer=80, pfa=0.1, margin=0, record=path)) as stream:
        first = stream.read(1)
        wait_for(lambda: "close" in radio.events())
        heard = np.concatenate([first, stream.read(79)])
    assert 0.05 < np.mean(heard[-30:] != counter.truth[-31:-1]) < 0.5
    with opened(Recording(path)) as replay:
        assert np.array_equal(replay.read(80), heard)
    assert len(Recording(path).busy()) == 80
    assert replay.lost_slots == stream.lost_slots > 0


@on_an_n200
def test_each_episode_gets_its_own_recording_and_none_is_overwritten(usrp, tmp_path, bad_input):
    path = tmp_path / "run.csv"
    backend, game = usrp(record=path), {"su": "random", "K": 9, "N": 4, "J": 0, "max_cycles": 50}
    opened(backend).thing.close()  # an episode with no slots leaves no file
    live = crn_env.evaluate(occupancy=backend, runs=2, **game)
    replayed = crn_env.evaluate(occupancy=path, runs=1, **game)
    assert sorted(file.name for file in tmp_path.glob("*.csv")) == ["run-2.csv", "run.csv"]
    assert np.array_equal(replayed.su_successes[0], live.su_successes[0])
    with bad_input(match=r"run\.csv exists"):
        opened(usrp(record=path))


@on_an_n200
def test_ctrl_c_keeps_the_results_and_the_recording(radio, counter, tmp_path):
    device, path = radio(rx=counter.path, speed=0.1), tmp_path / "run.csv"
    script = f"""
import os, signal, crn_env, hw_bridge
played = []
def progress(slots):
    played.append(slots)
    if len(played) == 5:
        os.kill(os.getpid(), signal.SIGINT)
radio = hw_bridge.USRP(device={device!r}, slot_duration=0.005, record={str(path)!r})
try:
    crn_env.evaluate("random", K=9, N=1, J=0, occupancy=radio, progress=progress)
except KeyboardInterrupt as stop:
    print(stop.partial_result.slots[0])
"""
    assert python(script).stdout.split() == ["5"]
    assert len(path.read_text().splitlines()) == 2 + 5
    assert radio.events() == RELEASED


@on_an_n200
def test_a_full_disk_keeps_the_results(radio, counter, tmp_path):
    device, path = radio(rx=counter.path), tmp_path / "run.sigmf-meta"
    script = f"""
import resource, crn_env, hw_bridge
resource.setrlimit(resource.RLIMIT_FSIZE, (8_000_000, 8_000_000))
radio = hw_bridge.USRP(device={device!r}, slot_duration=0.005, record={str(path)!r}, buffer=400)
try:
    crn_env.evaluate("random", K=9, N=1, J=0, occupancy=radio)
except crn_env.CrnError as fault:
    print(fault.partial_result.slots[0], fault)
"""
    slots, message = python(script).stdout.split(maxsplit=1)
    assert int(slots) > 50
    assert message.startswith("Cannot write the recording")
    assert radio.events() == RELEASED


@on_an_n200
def test_a_program_that_dies_with_the_radio_open_does_not_crash(radio, counter):
    device = radio(rx=counter.path, speed=0.5)
    script = f"""
import hw_bridge
stream = hw_bridge.USRP(device={device!r}, slot_duration=0.005).open(9, None, None)
stream.read(1)
1 / 0
"""
    assert python(script).returncode == 1
    assert radio.events() == RELEASED


@on_an_n200
def test_numpy_2_gets_a_message_and_no_crash(radio, counter):
    script = "import runpy; runpy.run_module('crn_env', run_name='__main__')"
    words = ["hw", "doctor", "--device", radio(rx=counter.path)]
    ended = python(script, *words, PYTHONPATH=os.environ["CRN_NUMPY_2"])
    assert ended.returncode == 1
    assert "would crash under NumPy 2" in ended.stdout
    assert "numpy==1.26.4" in ended.stdout
    assert radio.events() == []


def python(script, *arguments, **environment):
    return subprocess.run(
        [sys.executable, "-c", script, *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=120,
        # A shell starts its background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
