import gzip
import json
import os
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crn_env
from crn_env import CrnError, Trace
from crn_env.occupancy import replay
from crn_env.occupancy import trace as choice
from crn_env.occupancy.replay import file_digest

BUSY = np.random.default_rng(0).random((60, 4)) < [0.1, 0.4, 0.6, 0.9]
GAME = {"N": 1, "J": 0}


def opened(write, **settings):
    return Trace(write(BUSY), ones="busy", **settings).open(4, None, np.random.default_rng(0))


@given(st.lists(st.integers(0, 150), min_size=1, max_size=6))
def test_a_looped_replay_is_the_same_however_it_is_read(write, reads):
    stream, blocks = opened(write, loop=True), []
    for slots in reads:
        blocks.append(stream.read(slots))
        stream = pickle.loads(pickle.dumps(stream))
    assert np.array_equal(np.concatenate(blocks), np.tile(BUSY, (15, 1))[: sum(reads)])


def test_a_replay_ends_unless_it_loops(write):
    stream = opened(write)
    assert np.array_equal(stream.read(60), BUSY)
    with pytest.raises(CrnError, match="holds 60 slots"):
        stream.read(1)


def test_a_short_trace_is_refused_before_the_episode(write):
    with pytest.raises(CrnError, match=r"--max-cycles 60 .* --loop"):
        crn_env.parallel_env(occupancy=Trace(write(BUSY), ones="busy"), max_cycles=61, **GAME)


def test_the_environment_plays_the_rows_in_order(write):
    trace = Trace(write(~BUSY), ones="free", loop=True)
    env = crn_env.parallel_env(occupancy=trace, max_cycles=90, reward="local", **GAME)
    env.reset(seed=0)
    rewards = [env.step({"su_0": slot % 4})[1]["su_0"] for slot in range(90)]
    assert rewards == [not BUSY[slot % 60, slot % 4] for slot in range(90)]


@pytest.mark.parametrize("excerpt", [None, (20, 50)])
def test_regret_is_measured_from_the_traces_own_rates(write, excerpt):
    trace = Trace(write(BUSY), ones="busy", excerpt=excerpt, loop=True)
    played = BUSY[slice(*excerpt or [None])]
    result = crn_env.evaluate(su="oracle", occupancy=trace, max_cycles=120, runs=2, **GAME)
    assert result.scenario["p"] == pytest.approx(played.mean(axis=0))
    assert result.successes == pytest.approx([120 * (1 - played[:, 0].mean())] * 2)
    assert result.regret == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("slots", [7, 60, 100, 125])
def test_p_is_that_of_the_slots_played(write, slots):
    trace = Trace(write(BUSY), ones="busy", loop=True)
    result = crn_env.evaluate(su="oracle", occupancy=trace, max_cycles=slots, runs=1, **GAME)
    assert result.scenario["p"] == pytest.approx(np.tile(BUSY, (3, 1))[:slots].mean(axis=0))
    assert result.regret == pytest.approx([0], abs=1e-9)


def test_the_rest_of_a_long_trace_changes_no_result_or_yardstick(write, run_as_json):
    """A quiet night, and then a busy day that the episode never reaches."""
    rates = np.repeat([np.linspace(0.1, 0.3, 8), np.linspace(0.9, 0.6, 8)], [6000, 54_000], axis=0)
    path = write(np.random.default_rng(0).random(rates.shape) < rates)
    flags = f"--su oracle --jammer informed --occupancy '{path}' --ones busy -N 3 -J 1 --runs 5"
    [whole], [night] = (
        run_as_json(f"{flags} --max-cycles 6000 {excerpt}") for excerpt in ("", "--excerpt 0,6000")
    )
    assert whole["runs"]["successes"] == night["runs"]["successes"]
    assert whole["yardsticks"] == night["yardsticks"]
    share = np.mean(whole["runs"]["successes"]) / 6000 / whole["yardsticks"]["game_value"]
    assert 0.95 < share < 1.05


def test_a_scenario_groups_a_wide_table_into_its_channels(write):
    levels = np.full((10, 151), -90.0)
    levels[::2, :5] = -50
    trace = Trace(write(levels), threshold=-80)
    result = crn_env.evaluate(su="random", occupancy=trace, K=16, max_cycles=10, runs=1, **GAME)
    assert result.scenario["p"] == pytest.approx([0.5] + [0] * 15)
    with pytest.raises(CrnError, match="151 channels, but K is 152"):
        crn_env.parallel_env(occupancy=trace, K=152, max_cycles=10, **GAME)


def test_a_file_is_parsed_once_for_all_runs_and_thresholds(write, monkeypatch):
    parsed, read_table = [], choice.read_table
    monkeypatch.setattr(choice, "read_table", lambda *a: parsed.append(a) or read_table(*a))
    path = write(np.where(BUSY, -60.0, -90.0))
    for threshold in (-70, -80):
        trace = Trace(path, threshold=threshold)
        crn_env.evaluate(su="random", occupancy=trace, max_cycles=60, runs=3, **GAME)
    assert len(parsed) == 1


@pytest.mark.parametrize("tick", [-(10**12), 10**12], ids=["old file", "new file"])
def test_an_edit_is_noticed_though_size_and_date_stay(write, monkeypatch, tick):
    monkeypatch.setattr(replay, "_COARSEST_TICK_NS", tick)
    path = write("busy_0,busy_1\n0,1\n")
    trace, before = Trace(path), path.stat()
    fingerprint = trace.fingerprint()
    assert trace.busy().tolist() == [[0, 1]]
    while path.stat().st_ctime_ns == before.st_ctime_ns or "1,0" not in path.read_text():
        path.write_text("busy_0,busy_1\n1,0\n")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert trace.busy().tolist() == [[1, 0]]
    assert trace.fingerprint() != fingerprint


def test_new_rows_are_not_played_against_old_rates(write):
    path = write(BUSY)
    env = crn_env.parallel_env(occupancy=Trace(path, ones="busy"), max_cycles=60, **GAME)
    np.save(path, ~BUSY)
    with pytest.raises(CrnError, match="has changed"):
        env.reset(seed=0)


def test_the_digest_follows_contents_and_not_names(write):
    assert file_digest(write("ab")) == file_digest(write("ab"))
    assert file_digest(write("a"), write("b")) != file_digest(write("ab"), write(""))


def test_callers_cannot_alter_the_cached_trace(write):
    trace = Trace(write(np.where(BUSY, -60.0, -90.0)), threshold=-70)
    trace.power()[:] = 0
    with pytest.raises(ValueError, match="read-only"):
        trace.busy()[:] = True
    assert np.array_equal(trace.busy(), BUSY)


def test_a_relative_path_survives_a_change_of_folder(write, monkeypatch, tmp_path):
    path = write(BUSY)
    monkeypatch.chdir(path.parent)
    sent = pickle.dumps(Trace(path.name, ones="busy"))
    monkeypatch.chdir(tmp_path)
    assert np.array_equal(pickle.loads(sent).busy(), BUSY)


@pytest.mark.filterwarnings("ignore:.*read as frequencies")
def test_a_description_rebuilds_the_trace(write, backend_for):
    path = write(np.r_[[433e6 + 1e6 * np.arange(4)], np.where(BUSY, -60, -90)])
    trace = Trace(path, threshold=-75, columns="0:4", band=[433e6, 436e6], excerpt=[2.0, 9.0])
    assert backend_for(json.loads(json.dumps(trace.describe())), K=2) == trace
    bits = Trace(write(BUSY), ones="busy", columns="1:3")
    assert backend_for(json.loads(json.dumps(bits.describe()))) == bits


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"path": 3}, "must name a file"),
        ({"path": "absent.csv"}, "Cannot read"),
        ({"path": "."}, "not a regular file"),
        ({"ones": "idle"}, "Choices: busy, free"),
        ({"threshold": "high"}, "threshold must be"),
        ({"band": 9e8}, "two numbers"),
        ({"band": (2, [1])}, "high end"),
        ({"band": (2, 1)}, "high end"),
        ({"combine": "sum"}, "Choices: mean, max"),
        ({"columns": "1,1"}, "different"),
        ({"columns": "0:999999999"}, "1 to 65536"),
        ({"pivot": True}, "one column"),
        ({"variable": 3}, "must be a name"),
        ({"variable": "P"}, "no variables"),
        ({"scale": "watts"}, "Choices: db, linear"),
        ({"columns": -1}, "position"),
        ({"excerpt": (5, 5)}, "excerpt's stop"),
        ({"excerpt": (0, 61)}, "holds 60 slots"),
        ({"loop": "yes"}, "true or false"),
    ],
)
def test_bad_settings_are_refused(write, settings, message):
    with pytest.raises(CrnError, match=message):
        Trace(**{"path": write(BUSY), "ones": "busy"} | settings).busy()


def test_the_command_cuts_a_gzipped_log_into_channels_and_prints_their_rates(write, crn):
    sweeps = ["-60, -90, -90, -60", "-60, -90, -60, -60"]
    text = "".join(f"2024-01-31, 10:00:00, 1000000, 5000000, 1000000, 8, {s}\n" for s in sweeps)
    path = write(gzip.compress(text.encode()), ".csv.gz")
    flags = "--threshold -75 --band 1e6,4e6 -K 3 -N 1 -J 0 --loop --max-cycles 10 --su random"
    done = crn("run", "--occupancy", path, *flags.split())
    assert done.exit_code == 0, done.output
    assert "Busy rate of each channel: 1.00 0.00 0.50" in done.output
