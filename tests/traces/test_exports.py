"""Tables as instruments and other tools save them."""

import io
import re
import struct
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from crn_env import CrnError, Trace

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
BUSY = np.arange(20)[:, None] % [21, 4, 2, 1] == [20, 0, 0, 0]
LEVELS = (np.where(BUSY, -73, -98) + RNG.normal(0, 0.7, BUSY.shape)).round(1)
HERTZ = 433e6 + 5e5 * np.arange(4)
TIMES = [f"10:00:{slot:02}" for slot in range(20)]
CHANNELS = {f"ch{k + 1}": LEVELS[:, k] for k in range(4)}
BY_FREQUENCY = {f"{hz / 1e6:08.3f}": LEVELS[:, k] for k, hz in enumerate(HERTZ)}
LATITUDE = (48.1 + RNG.normal(0, 1e-4, 20)).round(5)


def text(columns, separator=",", header=True):
    lines = [list(columns)] * header + list(zip(*columns.values(), strict=True))
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


def long(keys=HERTZ, name="frequency", levels=LEVELS, **others):
    return {**others, name: np.tile(keys, 20), "power": levels.ravel()}


def rows_of(columns, rows):
    return {name: np.asarray(values)[rows] for name, values in columns.items()}


def saved(suffix, compressed=False, **variables):
    buffer = io.BytesIO()
    if suffix == ".mat":
        savemat(buffer, variables, do_compression=compressed)
    else:
        (np.savez_compressed if compressed else np.savez)(buffer, **variables)
    return buffer.getvalue(), suffix


FORMS = {
    "RF Explorer": "RF Explorer CSV data file\nStart Frequency: 433MHZ\n"
    + text(
        {"Sweep": range(20), "Date": ["1/15/2024"] * 20, "Time": TIMES}
        | {"Milliseconds": [f".{n}" for n in RNG.integers(100, 999, 20)]}
        | BY_FREQUENCY,
        "\t",
    ),
    "times after the frequencies": text(BY_FREQUENCY | {"Time": TIMES}),
    "a constant frequency": text({"freq": [868.3] * 20} | CHANNELS),
    "rtl_power_fftw": "".join(
        "# frequency [Hz] power\n" + text({"f": HERTZ, "p": row}, " ", header=False) + "\n\n"
        for row in LEVELS
    ),
    "long": text(long()),
    "long, with times": text(long(HERTZ / 1e6, "Center Freq (MHz)", time=np.repeat(TIMES, 4))),
    "long, by channel": text(long([1, 6, 11, 14], "channel")),
    "long, falling": text(long(HERTZ[::-1], levels=LEVELS[:, ::-1])),
    "long, interleaved": text(long(HERTZ[[0, 2, 1, 3]], levels=LEVELS[:, [0, 2, 1, 3]])),
    "long, shuffled": text(
        rows_of(long(), RNG.permuted(np.arange(80).reshape(20, 4), axis=1).ravel())
    ),
    "long, with bare times": text(long(t=np.repeat(1.7e9 + np.arange(20), 4)), header=False),
    "long, as an array": np.column_stack(list(long().values())),
    "a column for each sweep": text(
        {"Hz": HERTZ} | {f"sweep {n}": r for n, r in enumerate(LEVELS)}
    ),
    "a column for each time": text({"freq": HERTZ} | dict(zip(TIMES, LEVELS, strict=True))),
    "npz": saved(".npz", P=LEVELS),
    "npz with axes": saved(".npz", True, P=LEVELS, f=HERTZ, t=np.arange(20), rate=2e6, note="x"),
    "mat": saved(".mat", P=LEVELS),
    "mat with axes": saved(".mat", True, P=LEVELS, f=HERTZ, t=np.arange(20), setup={"gain": 3}),
}


def written(write, content):
    return write(*content) if isinstance(content, tuple) else write(content)


@pytest.mark.parametrize("form", FORMS)
def test_each_export_reads_by_its_name_alone(write, form, backend_for):
    trace = backend_for({"name": written(write, FORMS[form]), "threshold": -85})
    assert np.array_equal(trace.power(), LEVELS)
    assert trace.measured_rates(4) == (0, 0.25, 0.5, 1)


@pytest.mark.parametrize(
    "content",
    [LEVELS[:, 2], saved(".mat", rssi=LEVELS[:, 2]), saved(".npz", t=range(20), x=LEVELS[:, 2])],
)
def test_a_vector_is_one_channel(write, content):
    assert np.array_equal(Trace(written(write, content)).power(), LEVELS[:, 2:3])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (text({"time": TIMES, "lat": LATITUDE, "Alt (m)": -LATITUDE} | CHANNELS), "'lat'.*'alt"),
        (text(rows_of(long(), np.arange(80).reshape(20, 4).T.ravel())), "one frequency after"),
        (text({"": [""] * 20} | BY_FREQUENCY), "read as frequencies|no numbers"),
        (text({"site": ["roof"] * 20} | BY_FREQUENCY), "read as frequencies|no numbers"),
        (text({"lat": LATITUDE, "lon": LATITUDE} | BY_FREQUENCY), "read as frequencies|'lat'"),
    ],
    ids=["position", "melted", "empty margin", "margin of words", "position and frequencies"],
)
def test_a_guess_is_announced(write, content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert np.array_equal(Trace(write(content)).power(), LEVELS)


@given(st.sets(st.integers(0, 79), min_size=1, max_size=5))
def test_lost_rows_never_mix_two_sweeps(write, lost):
    """Unless one sweep's end and the next one's start are lost together, which leaves no trace."""
    kept = [row for row in range(80) if row not in lost]
    steps = np.diff(kept)
    if ((steps > 1) & (np.diff(np.array(kept) % 4) > 0) & (np.diff(np.array(kept) // 4) > 0)).any():
        return
    whole = [slot for slot in range(20) if not lost & {*range(4 * slot, 4 * slot + 4)}]
    with warnings.catch_warnings(action="ignore"):
        assert np.array_equal(Trace(write(text(rows_of(long(), kept)))).power(), LEVELS[whole])


def test_times_keep_two_broken_sweeps_apart(write):
    columns = long(time=np.repeat(TIMES, 4))
    path = write(text(rows_of(columns, np.delete(np.arange(80), [6, 7, 8, 9]))))
    with pytest.warns(UserWarning, match="left out 2 of 20"):
        assert np.array_equal(Trace(path).power(), np.delete(LEVELS, [1, 2], axis=0))


FIRST_ROWS = {
    "frequencies": (np.r_[[HERTZ], LEVELS], None),
    "falling frequencies": (np.r_[[HERTZ[::-1]], LEVELS], None),
    "frequencies in no order": (np.r_[[[868.1, 868.3, 867.1, 867.3]], LEVELS], None),
    "channel numbers": (np.r_[[[1, 6, 11, 14]], LEVELS], None),
    "positions": (np.r_[[range(4)], LEVELS], None),
    "two captures": (np.r_[[HERTZ], LEVELS[:8], [HERTZ], LEVELS[8:]], None),
    "beside an index": (np.c_[[0, *range(20)], np.r_[[HERTZ], LEVELS]], None),
    "beside times": (np.c_[[0, *1.7e9 + np.arange(20)], np.r_[[HERTZ], LEVELS]], "1:5"),
    "beside a gap": (np.c_[[np.nan, *1.7e9 + np.arange(20)], np.r_[[HERTZ], LEVELS]], "1:5"),
    "beside two others": (np.c_[np.full((21, 2), 1e10), np.r_[[HERTZ], LEVELS]], "2:6"),
    "a slot": (LEVELS, None),
}


@pytest.mark.parametrize("first", FIRST_ROWS)
def test_arrays_and_text_agree_on_what_is_no_slot(write, first):
    values, columns = FIRST_ROWS[first]
    as_text = text(dict(enumerate(values.T)), header=False)
    told = []
    for content in (as_text, values, saved(".npz", P=values), saved(".mat", P=values)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert np.array_equal(Trace(written(write, content), columns=columns).power(), LEVELS)
        told.append(len(caught))
    assert len(set(told)) == 1


@pytest.mark.parametrize("row", [1, 21])
def test_frequencies_that_are_read_as_levels_get_a_warning_whose_advice_works(write, row):
    values = np.insert(np.r_[[HERTZ], LEVELS], row, HERTZ + 1e5, axis=0)[row > 1 :]
    with pytest.warns(UserWarning, match=r"row \d+, column 0 is 4.33\S+ which is no level.*delete"):
        Trace(write(values)).power()
    assert np.array_equal(Trace(write(values[values[:, 0] < 0])).power(), LEVELS)


def test_a_burst_in_the_first_slot_is_no_header(write):
    levels = np.r_[[[20, 60, 61]], LEVELS[:, [0, 0, 0]] + 118]
    assert np.array_equal(Trace(write(levels)).power(), levels)


def test_an_arrays_row_of_frequencies_gives_its_band(write):
    trace = Trace(write(np.r_[[HERTZ], LEVELS]), band=(433.75e6, 434.75e6))
    with pytest.warns(UserWarning, match="row 0 .* not as a slot"):
        assert trace.power(2) == pytest.approx(LEVELS[:, 2:])


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def variable(cls, *parts):
    return element(14, element(6, struct.pack("<II", cls, 0)) + b"".join(parts))


def unnamed(cls, kind, count, content):
    shape = element(5, struct.pack("<2i", 1, count))
    return variable(cls, shape, element(1, b""), element(kind, content))


# How MATLAB stores a string or a date, and the workspace that holds its contents.
OBJECT = variable(
    17, *(element(1, word) for word in (b"site", b"MCOS", b"string")), unnamed(13, 6, 6, bytes(24))
)
WORKSPACE = unnamed(9, 2, 400, bytes(range(200)) * 2)


def test_matlabs_objects_and_workspace_are_no_arrays(write):
    plain, _ = saved(".mat", P=LEVELS)
    for content in (plain + OBJECT, plain[:128] + OBJECT + plain[128:]):
        assert np.array_equal(Trace(write(content + WORKSPACE, ".mat")).power(), LEVELS)
    with pytest.raises(CrnError, match="holds no array"):
        Trace(write(saved(".mat", s={"P": LEVELS})[0] + WORKSPACE, ".mat")).power()


SETTINGS = (
    "Analyser\nModel,A1\nOptions X Y,01\nPoints,40\nGain,10\n\N{DEGREE SIGN}C,21\nDetector,Peak\n"
)
SPECTRUM = RNG.normal(-90, 3, 40).round(1)


@pytest.mark.parametrize("end", ["DATA\n", "Values,40\n", "Hz,dBm\n", "DATA\nfreq,level\n"])
def test_an_instruments_settings_above_its_spectrum_are_skipped(write, end):
    spectrum = text({"f": 2.4e9 + 1e4 * np.arange(40), "p": SPECTRUM}, header=False)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert np.array_equal(Trace(write(SETTINGS + end + spectrum)).power(), [SPECTRUM])
    assert len(caught) == (not end.endswith(("dBm\n", "level\n")))  # a guess is announced


@pytest.mark.parametrize("end", ["DATA\n", "Sweeps,20\n", "DATA\na,b,c,d\n"])
def test_settings_above_a_wide_table_are_skipped(write, end):
    path = write(SETTINGS + end + text(CHANNELS, header=False))
    assert np.array_equal(Trace(path).power(), LEVELS)


def test_damaged_first_slots_are_not_taken_for_settings(write):
    path = write("a,b\nERR,-95\nERR,-60\n" + "-90,-91\n" * 9)
    with pytest.raises(CrnError, match=r"line 2, column 0 \('a'\) is 'ERR'"):
        Trace(path).power()


@pytest.mark.parametrize("start", [0.5, 1.7e9, 1.7e12])
def test_times_below_settings_are_not_taken_for_frequencies(write, start):
    log = text({"t": start + 1000 * np.arange(40), "p": SPECTRUM}, header=False)
    path = write(f"{SETTINGS}DATA\n{log}")
    with pytest.raises(CrnError, match="--columns 1"):
        Trace(path).power()
    assert np.array_equal(Trace(path, columns=1).power().ravel(), SPECTRUM)


@pytest.mark.parametrize(("dwell", "spare"), [(20, 2), (5, 2), (20, 50)])
def test_channels_that_were_measured_in_turn_are_called_so(write, dwell, spare):
    order = np.arange(80).reshape(-1, dwell, 4).transpose(0, 2, 1).ravel()
    path = write(text(rows_of(long(), [*order, *[79] * spare])))
    with pytest.warns(UserWarning, match=f"measured in turn.*Left out {spare} rows"):
        assert np.array_equal(Trace(path).power(), LEVELS)


NOISE = RNG.normal(-100, 1, 80).round(1)
DOUBTS = {
    "several powers": (text(long(HERTZ / 1e6, "freq1") | {"noise": NOISE}), ["--columns power"]),
    "bare channel numbers": (text(long([1, 6, 11, 14]), header=False), ["--pivot 0"]),
    "bare, with several powers": (
        text(long() | {"noise": NOISE}, header=False),
        ["--pivot 0", "--columns 1"],
    ),
    "a strange column": (text(CHANNELS | {"northing": LATITUDE}), ["--columns 0:4"]),
    "two bare clocks": (
        text({"a": 5 + np.arange(20)} | CHANNELS | {"b": 1.7e9 + np.arange(20)}, header=False),
        ["--columns 1:5"],
    ),
    "bare frequencies at the left": (np.column_stack([HERTZ, LEVELS.T]), ["--pivot 0"]),
    "two variables": (saved(".mat", P=LEVELS, Q=LEVELS + 1), ["--variable P"]),
    "on its side": (saved(".npz", P=LEVELS.T, f=HERTZ), ["--transpose"]),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_is_asked_about_and_the_advice_leads_to_the_right_result(write, doubt):
    content, advice = DOUBTS[doubt]
    path, settings = written(write, content), {}
    with pytest.raises(CrnError) as asked:
        Trace(path).power()
    for words in advice:
        assert re.search(rf"{words}\b", str(asked.value))
        name, _, value = words[2:].partition(" ")
        settings[name] = int(value) if value.isdigit() else value or True
    assert np.array_equal(Trace(path, **settings).power(), LEVELS)


def test_an_odd_column_that_could_be_a_channel_is_kept_with_a_warning(write):
    with pytest.warns(UserWarning, match=r"'zigbee'.*--columns 0:4"):
        assert Trace(write(text(CHANNELS | {"zigbee": NOISE[:20]}))).power().shape == (20, 5)


def test_pivot_false_keeps_a_column_that_cycles(write):
    path = write(text(long([1, 6, 11, 14]), header=False))
    assert Trace(path, pivot=False, columns="0:2", threshold=-85).busy().shape == (80, 2)
    assert Trace(path, pivot=0, threshold=-85).busy().shape == (20, 4)


WIDE = RNG.normal(-80, 10, (20, 151)).round(2)


@pytest.mark.parametrize("K", [1, 16, 150])
def test_a_wide_table_is_grouped_by_mean_power(write, K):
    group = ((np.arange(151) + 0.5) * K / 151).astype(int)
    linear = 10 ** (WIDE / 10)
    mean = np.column_stack([linear[:, group == k].mean(axis=1) for k in range(K)])
    peak = np.column_stack([WIDE[:, group == k].max(axis=1) for k in range(K)])
    assert Trace(write(WIDE)).power(K) == pytest.approx(10 * np.log10(mean))
    assert Trace(write(linear)).power(K) == pytest.approx(mean, rel=1e-9, abs=0)
    assert np.array_equal(Trace(write(WIDE), combine="max").power(K), peak)


def test_a_table_with_frequencies_is_grouped_by_them(write):
    columns = {f"{2400 + k}": WIDE[:, k] for k in reversed(range(8))}
    trace = Trace(write(text({"time": TIMES} | columns)), band=(2401.5, 2405.5), combine="max")
    assert np.array_equal(trace.power(2), WIDE[:, 2:6].reshape(20, 2, 2).max(axis=2))


def test_grouping_asks_what_it_cannot_tell(write):
    positive = write(np.tile([10.0, 20.0], (3, 1)))
    with pytest.raises(CrnError, match="--scale db or --scale linear"):
        Trace(positive).power(1)
    assert Trace(positive, scale="linear").power(1)[0] == 15
    assert Trace(positive, scale="db").power(1)[0] == pytest.approx(10 * np.log10(55))
    with pytest.raises(CrnError, match="--combine max"):
        Trace(write(BUSY), ones="busy").busy(2)
    either = BUSY.reshape(20, 2, 2).any(axis=2)
    assert np.array_equal(Trace(write(BUSY), ones="busy", combine="max").busy(2), either)
    assert np.array_equal(Trace(write(~BUSY), ones="free", combine="max").busy(2), either)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(".mat", s={"P": LEVELS}), "not inside a struct"),
        (saved(".mat", iq=LEVELS * 1j), r"raw \.cf32"),
        ((b"MATLAB 7.3".ljust(124) + b"\0\2IM", ".mat"), "-v7"),
        (saved(".npz", P=np.array([[print, len]])), "no array of real numbers"),
        ((b"a,b\n1,2\n", ".npz"), "damaged"),
        ("RF Explorer data file\nSweep Time 433.0 433.5\n", "ends after its header"),
        ((bytes(range(256)), ".table"), "--occupancy recording --path"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_says_why(write, content, message, backend_for):
    with pytest.raises(CrnError, match=message):
        backend_for(written(write, content)).power()
