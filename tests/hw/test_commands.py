"""`crn hw` on files."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from hw_bridge import USRP, Recording

PLAN = ["-K", 4, "--slot-duration", 0.01]
TRANSMIT = ["hw", "transmit", *PLAN, "--slots", 30, "--output", "pu.sigmf-meta"]


@pytest.fixture(autouse=True)
def _no_uhd(monkeypatch):
    """Wherever UHD is installed, nothing here may reach a radio."""
    monkeypatch.setitem(sys.modules, "uhd", None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Choose one of"),
        (["--frequency", 935e6], "Choose one of"),
        (["--on-air"], "licensed spectrum"),
        (["--on-air", "--frequency", 935e6, "--output", "a.sigmf-meta"], "Choose one of"),
        (["--on-air", "--frequency", 935e6, "--snr", 3], "only with --output"),
        (["--output", "a.sigmf-meta", "--gain", 3], "only with --on-air"),
        (["--output", "a.cf32"], "must end in .sigmf-meta"),
        (["--output", "a.sigmf-meta", "--slots", 10**11], "GB are free"),
        (["--output", "a.sigmf-meta", "--snr", "nan"], "snr must be"),
        (["--output", "a.sigmf-meta", "--occupancy", "usrp"], "not a radio"),
    ],
)
def test_transmit_refuses(crn, words, message):
    assert message in crn("hw", "transmit", *words, code=2)
    assert not list(Path().iterdir())


def test_transmit_overwrites_only_when_asked(crn):
    crn(*TRANSMIT)
    before = Path("pu.truth.csv").read_text()
    assert "--overwrite" in crn(*TRANSMIT, "--seed", 1, code=2)
    assert Path("pu.truth.csv").read_text() == before
    crn(*TRANSMIT, "--seed", 1, "--overwrite")
    assert Path("pu.truth.csv").read_text() != before


def test_a_trace_goes_through_the_transmitter_and_comes_back(crn):
    crn(*TRANSMIT, "--occupancy", "markov", "--correlation", 0.5)
    crn(*TRANSMIT[:-1], "again.sigmf-meta", "--occupancy", "pu.truth.csv", "--snr", 10)
    assert "30 slots, 0 lost" in crn("hw", "record", "heard.csv", "--occupancy", "again.sigmf-meta")
    assert Path("heard.csv").read_text() == Path("pu.truth.csv").read_text()


def test_a_calibration_reveals_an_always_busy_channel_below_the_noise(crn):
    crn(*TRANSMIT[:-1], "idle.sigmf-meta", "-p", "0,0,0,0", "--snr", -5, "--seed", 1)
    crn(*TRANSMIT, "-p", "0,1,0,0", "--snr", -5, "--slot-duration", 0.03)
    assert "Warning" not in crn("hw", "calibrate", "noise.json", "--occupancy", "idle.sigmf-meta")
    assert Recording("pu.sigmf-meta", calibration="noise.json").measured_rates(4) == (0, 1, 0, 0)


def test_calibrate_warns_of_a_signal_that_never_stops(crn):
    crn(*TRANSMIT, "-p", "0,0.5,1,0", "--snr", 10)
    output = crn("hw", "calibrate", "noise.json", "--occupancy", "pu.sigmf-meta")
    assert "always on in channel 2," in output
    floor = json.loads(Path("noise.json").read_text())["floor"]
    power, samples = (np.delete(floor[name], 2) for name in ("power", "samples"))
    assert power == pytest.approx(0.004, rel=4 / np.sqrt(samples.min()))


def test_the_spectrogram_boxes_busy_slots_only(crn):
    def boxed_pixels(p):
        crn(*TRANSMIT, "-p", p, "--snr", 10, "--overwrite")
        crn("hw", "spectrogram", "pu.sigmf-meta", "pu.png", "--start", 5, "--overwrite")
        red, _, blue = np.array(Image.open("pu.png").convert("RGB"), int).T
        return np.sum(red - blue > 100)

    none, one, two = map(boxed_pixels, ["0,0,0,0", "1,0,0,0", "1,0,1,0"])
    assert one > 10 * none  # the legend has a box
    assert two - one == pytest.approx(one - none, rel=0.2)
    assert "ends before" in crn(
        "hw", "spectrogram", "pu.sigmf-meta", "b.png", "--start", 30, code=2
    )


@pytest.mark.parametrize("words", [["hw", "doctor"], ["run", "--occupancy", "usrp"]])
def test_missing_bindings_come_with_their_mend(crn, words):
    assert "apt-get install python3-uhd" in crn(*words, code=1)


@pytest.mark.parametrize(
    "settings",
    [{"frequency": "935 MHz"}, {"pfa": 2}, {"buffer": 0}, {"record": "run.wav"}, {"device": 5}],
)
def test_bad_settings_are_refused_before_a_radio_is_touched(settings, bad_input):
    with bad_input(match=next(iter(settings))):
        USRP(**settings)


def test_importing_is_light():
    heavy = "{'uhd', 'matplotlib', 'sigmf', 'scipy.fft'}"
    script = f"import sys, hw_bridge.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
