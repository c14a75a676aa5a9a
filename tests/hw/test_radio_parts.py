"""The parts of the radio code that need no UHD."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crn_env import SensingError
from hw_bridge import transmitter as waveform
from hw_bridge.radio.streams import Timeline
from hw_bridge.sensing.plan import BandPlan


@pytest.mark.parametrize("broken", ["libpyuhd", "usrp"])
def test_bindings_that_import_without_their_parts_are_refused(crn, tmp_path, monkeypatch, broken):
    """As from UHD 4.9, whose package swallows the error."""
    package = tmp_path / "uhd"
    package.mkdir()
    for part in ("__init__", "libpyuhd", "types", "usrp"):
        code = "raise ImportError('libuhd.so.4.9.0 is missing')" if part == broken else ""
        (package / f"{part}.py").write_text(code)
        name = f"uhd.{part}".removesuffix(".__init__")
        monkeypatch.setitem(sys.modules, name, None)  # so that the stand-in is dropped afterwards
        del sys.modules[name]
    monkeypatch.syspath_prepend(tmp_path)
    verdict = crn("hw", "doctor", code=1).splitlines()[-1]
    assert verdict.startswith("FAIL  bindings")
    assert "libuhd.so.4.9.0 is missing" in verdict


@pytest.mark.parametrize("error", [-1e-6, 1e-6])
def test_an_error_in_the_rate_never_adds_up_to_a_gap(error):
    timeline, ticks = Timeline(), range(0, 10**8, 30_000)
    stamps = [round((tick + 123_456) * (1 + error)) for tick in ticks]
    assert [timeline.place(stamp, 30_000) for stamp in stamps] == list(ticks)


@pytest.mark.parametrize("stamp", [None, 1098])
def test_a_missing_or_backward_timestamp_is_refused(stamp):
    timeline = Timeline()
    timeline.place(1000, 100)
    with pytest.raises(SensingError, match="missing or ran backwards"):
        timeline.place(stamp, 100)


@given(st.integers(128, 1500), st.integers(1, 700))
def test_the_waveform_is_the_same_in_pieces_of_any_size(slot_samples, piece_samples):
    plan = BandPlan(K=2, subcarriers=64, slot_duration=slot_samples / 2e6, beacon=False)

    def pieces_of(size):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(waveform, "PIECE_SAMPLES", size)
            slots = waveform.slots_in_pieces(plan, [[1, 0], [1, 1]], np.random.default_rng(0))
            return list(map(list, slots))

    for pieces, (whole,) in zip(pieces_of(piece_samples), pieces_of(10**6), strict=True):
        assert max(piece.size for piece in pieces) < piece_samples + 2 * 80  # two symbols
        assert np.allclose(np.concatenate(pieces), whole, rtol=0, atol=1e-6)
