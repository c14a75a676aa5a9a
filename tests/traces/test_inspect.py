"""`crn inspect`, and the one line of it that a backend gives a run."""

import re

import numpy as np
import pytest
from PIL import Image

from crn_env import Trace

RNG = np.random.default_rng(0)
BUSY = RNG.random((2000, 4)) < [0, 0.1, 0.5, 0.9]
NOISE = RNG.normal(-95, 1, BUSY.shape)
LEVELS = np.where(BUSY, RNG.uniform(-85, -40, BUSY.shape), NOISE)


@pytest.fixture
def inspect(crn):
    def run(*words, code=0):
        done = crn("inspect", *words)
        assert done.exit_code == code, done.output
        return done.output

    return run


@pytest.mark.parametrize("levels", [LEVELS, LEVELS + 120, 10 ** (LEVELS / 10)], ids=range(3))
def test_the_suggested_threshold_finds_weak_and_strong_signals(write, levels, inspect):
    path = write(levels)
    threshold = re.search(r"Suggested +--threshold (\S+)\n", inspect(path))[1]
    assert np.array_equal(Trace(path, threshold=float(threshold)).busy(), BUSY)


def suggested(output):
    return float(re.search(r"Suggested +--threshold ([-.\d]+)", output)[1])


def test_a_few_dropouts_do_not_lower_the_suggestion(write, inspect):
    levels = LEVELS.copy()
    levels[:20] = -140
    assert np.array_equal(levels[20:] > suggested(inspect(write(levels))), BUSY[20:])


def test_noise_alone_is_not_split_in_two(write, inspect):
    output = inspect(write(NOISE))
    assert "no signal stands apart" in " ".join(output.split())
    assert suggested(output) > NOISE.max()


def test_it_says_what_was_read_and_left_out(write, inspect):
    path = write("time,a\x1b[31m,b\n10:00:00,-60,-90\n10:00:01,-91,-92\n10:00:02,-61,-90\n")
    output = inspect(path, "--threshold", -75)
    assert re.search(r"Slots +3\nChannels +2, from columns a.*, b\nLeft out +column 0", output)
    assert re.search(r"-60\.0 +0\.667", output)
    assert "\x1b" not in output
    assert (
        Trace(write(LEVELS), threshold=-90, excerpt=(5, 9))
        .summary(4)
        .endswith(
            "4 slots, 4 channels from columns 0, 1, 2, 3; busy above -90. "
            "Left out: the slots outside the excerpt 5:9."
        )
    )


def test_the_picture_shows_the_decisions(write, tmp_path, inspect):
    def busy_pixels(threshold):
        inspect(write(LEVELS[:50]), "--threshold", threshold, "--plot", picture, "--overwrite")
        return (np.array(Image.open(picture).convert("RGB")) == [213, 94, 0]).all(axis=2).sum()

    picture = tmp_path / "levels.png"
    ratio = (LEVELS[:50] > -90).sum() / (LEVELS[:50] > -60).sum()
    assert busy_pixels(-90) / busy_pixels(-60) == pytest.approx(ratio, rel=0.1)
    assert "--overwrite" in inspect(write(LEVELS), "--plot", picture, code=2)


def test_a_table_of_bits_is_shown_without_guessing(write, inspect):
    assert "--ones busy or --ones free" in " ".join(inspect(write(BUSY)).split())
    assert "not read from a file" in inspect("markov", code=2)


def test_one_slot_is_called_a_snapshot(write, crn, inspect):
    path = write(LEVELS[:1])
    assert "1, so the file shows no change over time" in inspect(path)
    words = ["run", "--occupancy", str(path), "--threshold", "-90", "-N", "2", "-J", "0"]
    refused = crn(*words)
    assert "always busy or always idle" in " ".join(refused.output.split())


def test_a_recording_of_few_slots_gets_a_hint(tmp_path, inspect):
    path = tmp_path / "noise_100M_250k.cf32"
    np.random.default_rng(1).normal(0, 0.01, 250_000).astype(np.float32).tofile(path)
    assert "shorter --slot-duration" in inspect(path)
    assert "Hint" not in inspect(path, "--slot-duration", 0.01)
