"""A file past a limit is refused before it is parsed, and a damaged one without a traceback."""

import gzip
import io
import warnings

import numpy as np
import pytest
from scipy.io import savemat

from crn_env import CrnError, Trace
from crn_env.occupancy.readers import limits, rows

ROWS = b"1,0,0\n0,0,1\n" * 200
HOP = b"2024-01-31, 10:00:00, 1000000, 5000000, 1000000, 8, -60, -90, -90, -60\n"


def packed(save, values):
    buffer = io.BytesIO()
    save(buffer, values)
    return buffer.getvalue()


def npz(values):
    return packed(lambda file, P: np.savez_compressed(file, P=P), values)


def mat(values, compressed=True):
    return packed(lambda file, P: savemat(file, {"P": P}, do_compression=compressed), values)


@pytest.mark.parametrize(
    ("limit", "content", "suffix"),
    [
        ("MAX_VALUES", ROWS, ".csv"),
        ("MAX_VALUES", gzip.compress(ROWS), ".gz"),
        ("MAX_VALUES", gzip.compress(ROWS.replace(b"\n", b"\r")), ".gz"),
        ("MAX_VALUES", gzip.compress(HOP * 200), ".gz"),
        ("MAX_VALUES", np.zeros((100, 3)), ""),
        ("MAX_VALUES", npz(np.zeros((100, 3))), ".npz"),
        ("MAX_VALUES", mat(np.zeros((100, 3))), ".mat"),
        ("MAX_LINES", gzip.compress(ROWS), ".gz"),
        ("MAX_BYTES", ROWS, ".csv"),
        ("MAX_BYTES", gzip.compress(ROWS), ".gz"),
        ("MAX_COMMENTS", gzip.compress(b"\n" * 1000), ".gz"),
        ("MAX_LINE_LENGTH", gzip.compress(b"0," * 1000), ".gz"),
        ("MAX_CELLS", b"0," * 1000, ".csv"),
        ("MAX_COLUMNS", b"0," * 1000, ".csv"),
    ],
    ids=range(14),
)
def test_a_file_past_a_limit_is_refused_unparsed(
    write, monkeypatch, limit, content, suffix, bad_input
):
    split, lines = rows._split, []
    monkeypatch.setattr(rows, "_split", lambda *given: lines.append(given[1]) or split(*given))
    monkeypatch.setattr(limits, limit, 200)
    with bad_input(match=r"limit (is|of) 200\b"):
        Trace(write(content, suffix), ones="busy").busy(3)
    assert max(lines, default=0) <= 100  # the head, which gives the width


@pytest.mark.parametrize(
    ("content", "suffix"),
    [
        (gzip.compress(ROWS * 100), ".gz"),
        (npz(np.zeros((10_000, 3))), ".npz"),
        (mat(np.zeros((10_000, 3))), ".mat"),
    ],
    ids=range(3),
)
def test_a_file_that_expands_too_far_is_refused(write, monkeypatch, content, suffix, bad_input):
    monkeypatch.setattr(limits, "_ALWAYS_UNPACKED", 1000)
    with bad_input(match=r"unpacks to more|would expand"):
        Trace(write(content, suffix), ones="busy").busy()


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_damaged_array_file_is_read_or_refused_cleanly(write, suffix):
    rng, refused = np.random.default_rng(0), 0
    whole = npz(np.eye(3)) if suffix == ".npz" else mat(np.eye(3), compressed=False)
    for place in range(120 * (suffix == ".mat"), len(whole)):
        content = bytearray(whole)
        content[place] = rng.choice([0, 8, 14, 127, 255])
        try:
            with warnings.catch_warnings(action="ignore"):
                assert Trace(write(bytes(content), suffix), ones="busy").busy().size
        except CrnError as error:
            assert isinstance(error, ValueError)
            refused += 1
    assert refused > 20
