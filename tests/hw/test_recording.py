"""IQ files as occupancy."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import sigmf

import crn_env
from crn_env import CrnError
from hw_bridge import USRP, Recording
from hw_bridge.recording import open_iq

FIXTURES = Path(__file__).parent / "fixtures"
PLAN = {"sample_rate": 2e6, "slot_duration": 0.005, "beacon": True}
SHORT = ["-K", 8, "--slots", 60, "--slot-duration", 0.005]


def table(path):
    return np.loadtxt(path, int, delimiter=",", skiprows=2).astype(bool)


@pytest.fixture
def floats(counter):
    """I and Q of the counter's first 50 slots."""
    return counter.samples[:506_400].view(np.float32)


@pytest.fixture
def stored(tmp_path):
    """A copy of the stored recording, after `edit(metadata)`."""

    def copy(edit=lambda _: None):
        document = json.loads((FIXTURES / "v1.sigmf-meta").read_text())
        edit(document)
        shutil.copy(FIXTURES / "v1.sigmf-data", tmp_path)
        (tmp_path / "v1.sigmf-meta").write_text(json.dumps(document))
        return tmp_path / "v1.sigmf-meta"

    return copy


@pytest.mark.parametrize("link", [[], ["--snr", 10, "--drift", 20, "--delay", 0.0171]])
def test_only_the_occupancy_changes_between_model_and_recording(crn, link):
    crn("hw", "transmit", "--output", "pu.sigmf-meta", "--seed", 3, *SHORT, *link)
    game = {"su": "random", "N": 4, "J": 0, "max_cycles": 60, "runs": 1, "seed": 3}
    model = crn_env.evaluate(K=8, **game)
    for source in ("pu.sigmf-meta", "pu.sigmf-data", "pu.truth.csv"):
        result = crn_env.evaluate(occupancy=source, **game)
        assert np.array_equal(result.su_successes, model.su_successes)
        assert result.scenario["p"] == pytest.approx(table("pu.truth.csv").mean(axis=0))


def test_the_sigmf_library_reads_what_we_write(crn):
    crn("hw", "transmit", "--output", "pu.sigmf-meta", "--frequency", 433.92e6, *SHORT)
    theirs = sigmf.fromfile("pu.sigmf-meta")
    theirs.validate()
    ours = np.concatenate([block.samples for block in open_iq("pu.sigmf-meta").blocks()])
    assert np.array_equal(theirs.read_samples(), ours)
    assert theirs.get_captures()[0]["core:frequency"] == 433.92e6


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "zero"),
    [
        ("cf32_be", ">f4", 1, 0),
        ("cf64_le", "<f8", 1, 0),
        ("ci16_le", "<i2", 2**15, 0),
        ("ci16_be", ">i2", 2**15, 0),
        ("ci8", "i1", 128, 0),
        ("cu8", "u1", 128, 128),
    ],
)
def test_we_read_what_the_sigmf_library_writes(
    tmp_path, counter, floats, datatype, dtype, scale, zero
):
    (floats * scale + zero).astype(dtype).tofile(tmp_path / "in.sigmf-data")
    header = {"core:datatype": datatype, "core:sample_rate": 2e6}
    theirs = sigmf.SigMFFile(data_file=tmp_path / "in.sigmf-data", global_info=header)
    theirs.add_capture(0)
    theirs.tofile(tmp_path / "in.sigmf-meta")
    ours = next(open_iq(tmp_path / "in.sigmf-meta").blocks()).samples
    assert np.allclose(ours.view(np.float32), floats[: 2 * ours.size], atol=1.01 / max(scale, 128))
    recording = Recording(tmp_path / "in.sigmf-meta", slot_duration=0.005, beacon=True)
    assert np.array_equal(recording.busy(9), counter.truth[:50])


@pytest.mark.parametrize(
    ("name", "dtype", "scale", "zero", "settings"),
    [
        ("in.cf32", "<f4", 1, 0, {}),
        ("IN.CS16", "<i2", 2**15, 0, {}),
        ("in_868.95M_2000k.cu8", "u1", 128, 127.9, {"sample_rate": None}),
        ("in.bin", "i1", 128, 0, {"format": "cs8"}),
    ],
)
def test_raw_files(tmp_path, counter, floats, name, dtype, scale, zero, settings):
    (floats * scale + zero).astype(dtype).tofile(tmp_path / name)
    assert np.array_equal(Recording(tmp_path / name, **PLAN | settings).busy(9), counter.truth[:50])


def test_a_capture_that_stopped_within_a_sample_is_read(tmp_path, counter, floats):
    (tmp_path / "in.cf32").write_bytes(floats.tobytes()[:-3])
    with pytest.warns(UserWarning, match="middle of a sample"):
        assert np.array_equal(Recording(tmp_path / "in.cf32", **PLAN).busy(9), counter.truth[:50])


def test_headers_and_gaps_in_a_foreign_dataset(tmp_path, counter):
    parts = counter.samples[:200_000], counter.samples[250_000:506_400]
    (tmp_path / "in.dat").write_bytes(b"".join(b"HEADER" + part.tobytes() for part in parts) + b"!")
    header = {"core:datatype": "cf32_le", "core:dataset": "in.dat", "core:trailing_bytes": 1}
    captures = [
        {"core:sample_start": start, "core:global_index": 777 + tick, "core:header_bytes": 6}
        for start, tick in [(0, 0), (200_000, 250_000)]
    ]
    (tmp_path / "in.sigmf-meta").write_text(json.dumps({"global": header, "captures": captures}))
    stream = Recording(tmp_path / "in.sigmf-meta", **PLAN).open(9, None, None)
    assert counter.numbers(stream.read(19)).tolist() == list(range(19))
    assert stream.lost_slots == 0
    assert counter.numbers(stream.read(25)).tolist() == list(range(25, 50))
    assert stream.lost_slots == 6


def test_a_short_recording_is_an_error_unless_it_loops(stored, bad_input):
    game = {"su": "random", "N": 1, "J": 0, "max_cycles": 100, "runs": 1}
    with bad_input(match=r"holds 12 slots.*--loop"):
        crn_env.evaluate(occupancy=stored(), **game)
    assert crn_env.evaluate(occupancy=Recording(stored(), loop=True), **game).slots == 100


def test_an_edited_file_is_noticed(tmp_path, counter, floats):
    floats.tofile(tmp_path / "in.cf32")
    recording = Recording(tmp_path / "in.cf32", **PLAN)
    before, slots = recording.fingerprint(), len(recording.busy(9))
    floats[:-200_000].tofile(tmp_path / "in.cf32")
    assert recording.fingerprint() != before
    assert len(recording.busy(9)) == slots - 10


def test_backends_survive_being_described_and_pickled(stored, backend_for):
    for backend in (Recording(stored(), pfa=0.01), USRP(gain=3, record=Path("run.csv"))):
        assert backend_for(json.loads(json.dumps(backend.describe()))) == backend
        assert pickle.loads(pickle.dumps(backend)) == backend


def test_version_1_files_open():
    truth = table(FIXTURES / "v1.truth.csv")
    assert np.array_equal(Recording(FIXTURES / "v1.sigmf-meta").busy(), truth)
    calibrated = Recording(FIXTURES / "v1.sigmf-meta", calibration=FIXTURES / "v1.noise.json")
    assert np.array_equal(calibrated.busy(), truth)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_saved_on_windows(stored, encoding):
    path = stored()
    path.write_text(json.dumps(json.loads(path.read_text()), indent=1), encoding, newline="\r\n")
    assert np.array_equal(Recording(path).busy(), table(FIXTURES / "v1.truth.csv"))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d["global"]["crn:sensing"].update(format_version=2), "Upgrade crn-env"),
        (lambda d: d["global"].update({"core:datatype": "rf32_le"}), "complex samples"),
        (lambda d: d["global"].update({"core:num_channels": 2}), "one channel"),
        (lambda d: d["global"].update({"core:dataset": "gone.bin"}), "no such file"),
        (lambda d: d["global"].pop("core:datatype"), "lacks 'core:datatype'"),
        (lambda d: d["global"]["crn:sensing"]["plan"].update(K=-1), "K must be"),
        (lambda d: d.update(captures=[{"core:frequency": f} for f in (1e8, 2e8)]), "retuned"),
        (lambda d: d.update(captures=[{"core:sample_start": s} for s in (9, 0)]), "out of order"),
        (lambda d: d.update(captures=7), "is not SigMF metadata"),
    ],
)
def test_bad_metadata_is_explained(stored, edit, message, bad_input):
    with bad_input(match=message):
        Recording(stored(edit)).busy()


@pytest.mark.parametrize(
    ("name", "content", "settings", "message"),
    [
        ("in.cf32", np.ones(50_000), {"sample_rate": None}, "does not say its sample rate"),
        ("in.iq", np.ones(50_000), {}, "Set format"),
        ("in.cf32", np.ones(0), {"beacon": False}, "shorter than a slot"),
        ("in.cf32", np.ones(500_000), {}, "no beacon"),
        ("in.cf32", np.zeros(50_000), {"beacon": False}, "pure silence"),
        ("in.cf32", np.full(50_000, np.nan), {}, "not finite"),
    ],
)
def test_unusable_samples_are_explained(tmp_path, name, content, settings, message):
    content.astype("f4").tofile(tmp_path / name)
    with pytest.raises(CrnError, match=message):
        Recording(tmp_path / name, **PLAN | settings).busy(8)


def test_relative_paths_survive_another_working_folder(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FIXTURES / "v1.noise.json", tmp_path)
    recording = Recording(stored().name, calibration="v1.noise.json")
    expected, sent = recording.busy(), pickle.dumps(recording)
    monkeypatch.chdir(tmp_path.parent)
    np.testing.assert_array_equal(pickle.loads(sent).busy(), expected)


def test_a_cut_gzipped_calibration_is_explained(stored, tmp_path, bad_input):
    cut = tmp_path / "noise.json.gz"
    cut.write_bytes(gzip.compress((FIXTURES / "v1.noise.json").read_bytes())[:-20])
    with bad_input(match="damaged gzip"):
        Recording(stored(), calibration=cut).busy()


def test_a_calibration_must_fit(stored, tmp_path, bad_input):
    calibration = FIXTURES / "v1.noise.json"
    with bad_input(match=r"guard=0\.25, not 0\.5.*Calibrate again"):
        Recording(stored(), guard=0.5, calibration=calibration).busy()
    retuned = stored(lambda d: d["captures"][0].update({"core:frequency": 1e9}))
    with bad_input(match="frequency="):
        Recording(retuned, calibration=calibration).busy()
    newer = json.loads(calibration.read_text()) | {"format_version": 2}
    (tmp_path / "newer.json").write_text(json.dumps(newer))
    with bad_input(match="Upgrade crn-env"):
        Recording(stored(), calibration=tmp_path / "newer.json").busy()
