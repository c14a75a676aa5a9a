"""A trace, a sweep's matrix, a stored cell and a model all hold an .npy array to the same rules."""

import gzip
import io
import shutil
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

import crn_env
from crn_env.experiments import load_sweep, run_sweep

TESTS = Path(__file__).parents[1]
BITS = np.array([[1.0, 0, 0], [0, 1, 1]])


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def headed(text):
    return b"\x93NUMPY\x01\x00" + len(text).to_bytes(2, "little") + text.encode()


def declaring(array, shape):
    header = {"descr": array.dtype.str, "fortran_order": False, "shape": shape}
    return headed(repr(header)) + array.tobytes()


def rezipped(source, name, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return file.getvalue()


def with_array(source, name, save):
    return rezipped(source, name, lambda old: save(np.load(io.BytesIO(old))))


# Each entrance reads its own array, as `save` writes it.


def trace(save):
    Path("a.npy").write_bytes(save(BITS))
    assert crn_env.Trace("a.npy", ones="busy").busy().tolist() == BITS.tolist()


def archived_trace(save):
    with zipfile.ZipFile("a.npz", "w") as archive:
        archive.writestr("busy.npy", save(BITS))
    assert crn_env.Trace("a.npz", ones="busy").busy().tolist() == BITS.tolist()


def matrix(save, name="q.npy"):
    Path(name).write_bytes(save(BITS))
    scenario = {"K": 3, "N": 2, "J": 0, "max_cycles": 5, "quality": name}
    sweep = run_sweep({"su": "random", "runs": 1, "scenario": scenario}, "out", workers=1)
    assert sweep.result().scenario["quality"] == BITS.tolist()


def cell(save):
    [stored] = load_sweep(shutil.copytree(TESTS / "experiments/fixtures/results-v3", "old")).cells
    stored.path.write_bytes(with_array(stored.path, "su_successes.npy", save))
    assert stored.load().su_successes.tolist() == [[10, 0], [10, 0]]


def model(save):
    def weights(old):
        return with_array(io.BytesIO(old), "layer_0.npy", save)

    stored = TESTS / "rl/fixtures/jammer-v1.zip"
    Path("m.zip").write_bytes(rezipped(stored, "crn_env.npz", weights))
    assert crn_env.make_policy("m.zip").fingerprint() == crn_env.make_policy(stored).fingerprint()


FORMS = {
    "plain": saved,
    "by column": lambda a: saved(np.asfortranarray(a)),
    "from Python 2": lambda a: (
        declaring(a, a.shape).replace(b"': (", b"':(").replace(b")", b"L)", 1)
    ),
}
FAULTS = {
    "cut short": lambda a: saved(a)[:-1],
    "two arrays": lambda a: saved(a) * 2,
    "overstated": lambda a: declaring(a, (2, 10**7)),
    "negative": lambda a: declaring(a, tuple(-length for length in a.shape)),
    "pickled": lambda a: saved(a.astype(object)),
    "complex": lambda a: saved(a.astype(complex)),
    "an unknown version": lambda a: saved(a).replace(b"NUMPY\x01", b"NUMPY\x09", 1),
    "an open header": lambda _: headed("{'shape': ("),
    "a deep header": lambda _: headed("-" * 4000 + "1"),
    "an unhashable header": lambda _: headed("{[]: 1}"),
    "a long header": lambda _: b"\x93NUMPY\x02\x00\xff\xff\xff\x7f",
}
at_every_entrance = pytest.mark.parametrize("read", [trace, archived_trace, matrix, cell, model])


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@at_every_entrance
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FORMS)
def test_a_sound_array_is_read_quietly(read, form):
    read(FORMS[form])


@at_every_entrance
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_array_is_refused_before_its_size_is_allocated(read, fault):
    tracemalloc.start()
    try:
        with pytest.raises(crn_env.CrnError, match=r"damaged|numbers"):
            read(FAULTS[fault])
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("read", [trace, matrix])
def test_a_gzipped_array_is_read_and_its_checksum_compared(read):
    def flipped(array):
        return gzip.compress(saved(1 - array))[:-8] + gzip.compress(saved(array))[-8:]

    read(lambda array: gzip.compress(saved(array)))
    with pytest.raises(crn_env.CrnError, match="damaged"):
        read(flipped)


def test_a_long_gzipped_trace_is_read_as_far_as_its_checksum():
    Path("a.npy").write_bytes(gzip.compress(saved(np.tile(BITS, (5000, 1))))[:-8] + bytes(8))
    with pytest.raises(crn_env.CrnError, match="damaged"):
        crn_env.Trace("a.npy", ones="busy").busy()


def test_a_matrix_is_known_by_its_contents():
    matrix(saved, "q.dat")
