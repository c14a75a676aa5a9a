"""Every refusal of a file names a mend. Here each is followed, and must give the right result.

A case is a file, its flags, and a step for each refusal that it meets. The last test finds every
`raise` in the readers, and fails if no case met it.
"""

import ast
import bz2
import contextlib
import dataclasses
import gzip
import io
import json
import re
import shlex
import sqlite3
import struct
import tarfile
import warnings
import zipfile
from importlib.metadata import entry_points
from pathlib import Path

import click
import numpy as np
import pytest
from scipy.io import savemat, wavfile

import crn_env
from crn_env.experiments import run_sweep
from crn_env.occupancy.lookup import make_occupancy
from crn_env.support.parsing import parse_value

CRN = entry_points(group="console_scripts")["crn"].load()
ROOT = Path(crn_env.__file__).parents[1]
READERS = [
    "crn_env/cli/inspecting.py",
    "crn_env/experiments/sweeps/document.py",
    "crn_env/experiments/sweeps/arguments.py",
    "crn_env/occupancy/lookup.py",
    "crn_env/occupancy/readers/*.py",
    "crn_env/occupancy/replay.py",
    "crn_env/occupancy/trace.py",
    "crn_env/support/archives.py",
    "crn_env/support/arrays.py",
    "crn_env/support/parsing.py",
    "hw_bridge/files/*.py",
    "hw_bridge/recording.py",
    "hw_bridge/sensed_file.py",
    "hw_bridge/sensing/judgement.py",
    "hw_bridge/sensing/plan.py",
]
WRITERS = ["hw_bridge/files/writers.py"]
# The readers catch these, and raise a refusal in their place.
INTERNAL = ("ValueError", "EOFError", "zipfile.BadZipFile")

RATES = [0, 0, 0.5, 0]
BUSY = np.outer(np.arange(20) % 2, [0, 0, 1, 0]).astype(bool)
LEVELS = np.where(BUSY, -60, -90) + np.random.default_rng(0).normal(0, 1, BUSY.shape).round(1)
HERTZ = 433e6 + 5e5 * np.arange(4)
TIME = np.arange(20 * 2560)
SAMPLES = np.random.default_rng(0).normal(0, 0.02, (TIME.size, 2)) @ [1, 1j]
SAMPLES += 0.1 * np.exp(0.25j * np.pi * TIME) * np.repeat(BUSY[:, 2], 2560)
PAIRS = (SAMPLES.view(float) * 2**15).astype("<i2").reshape(-1, 2)
CS16 = PAIRS.tobytes()
QUALITY = [[0.9, 0.2, 0.5], [0.8, 0.7, 0.1]]
T = "--threshold -75"
SENSED = "-K 4 --slot-duration 0.04"
RAW = f"{SENSED} --sample-rate 64000"


# The commands that read a file. Each gives what it read, or raises its refusal.


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            with CRN.make_context("crn", list(map(str, words))) as context:
                CRN.invoke(context)
        except click.exceptions.Exit as stop:
            refusal = stop.__context__
        else:
            return output.getvalue()
    raise refusal


def run(name, flags):
    game = ["--su", "random", "-N", 1, "-J", 0, "--runs", 1, "--max-cycles", 20]
    output = command("run", *game, "--occupancy", name, *flags)
    return list(map(float, re.search("Busy rate of each channel: (.*)", output)[1].split()))


def inspect(name, flags):
    output = command("inspect", name, *flags)
    return [float(rate) for rate in re.findall(r"^\d+ .* (\d\.\d{3}) *$", output, re.M)]


def record(name, flags):
    output = command("hw", "record", "out.csv", "--occupancy", name, *flags)
    return list(map(float, output.splitlines()[-1].split(":")[1].split()))


def record_to(name, flags):
    Path("in.cs16").write_bytes(CS16)
    command("hw", "record", name, "--occupancy", "in.cs16", *flags)
    return inspect(name, [])


def python(name, flags):
    pairs = zip(flags[::2], flags[1::2], strict=True)
    settings = {flag.strip("-").replace("-", "_"): parse_value(text) for flag, text in pairs}
    K, method = settings.pop("K", None), settings.pop("call", "busy")
    return getattr(make_occupancy(parse_value(name), **settings), method)(K).mean(axis=0).tolist()


def sweep(name, _flags):
    assert "su=random" in command("sweep", name, "--check")
    return RATES


def matrix(name, _flags):
    Path("s.toml").write_text(f'{SWEEP}[scenario]\nJ = 0\nquality = "{name}"', encoding="utf-8")
    sweep("s.toml", [])
    played = run_sweep("s.toml", "out", runs=1, workers=1)
    assert np.array_equal(played.result().scenario["quality"], QUALITY)
    return RATES


# The steps. Each takes the message, and changes the user's file, its name or the flags.


@dataclasses.dataclass
class User:
    name: str
    flags: list[str]
    patch: pytest.MonkeyPatch


def said(pattern, message):
    found = re.search(pattern, message)
    assert found, f"{pattern!r} is not in: {message}"
    return found


def add(pattern, flags=None):
    """Add the flags that the message spells out, or `flags` filled in from it."""

    def step(user, message):
        found = said(pattern, message)
        user.flags += shlex.split(found.expand(flags) if flags else found[0])

    return step


def omit(pattern, *flags):
    def step(user, message):
        said(pattern, message)
        for flag in flags:
            del user.flags[user.flags.index(flag) : user.flags.index(flag) + 2]

    return step


def save(pattern, content, name=None):
    """Save other content, which may be a function of the old and of the advice."""

    def step(user, message):
        found = said(pattern, message)
        new = content(Path(user.name).read_bytes(), found) if callable(content) else content
        user.name = found.expand(name) if name else user.name
        write(user.name, new)

    return step


def both(*steps):
    return lambda user, message: [step(user, message) for step in steps]


def paste(user, message):
    """Run the line of Python in the message, and go on with the file that it writes."""
    code = said("`(.*)`", message)[1].replace("NAME", "levels")
    modules = {name: pytest.importorskip(name) for name in re.findall("numpy|pandas|h5py", code)}
    exec(code, modules)
    user.name = said(r'"((?:new|levels)\.\w+)"', code)[1]


def rename(user, message):
    new = Path(user.name).with_suffix(said(r"[Rr]ename it to (\.\w+)", message)[1])
    user.name = str(Path(user.name).rename(new))


def unpack(pattern="Unpack it"):
    def step(user, message):
        said(pattern, message)
        if zipfile.is_zipfile(user.name):
            with zipfile.ZipFile(user.name) as archive:
                files = {name: archive.read(name) for name in archive.namelist()}
        else:
            with tarfile.open(user.name) as archive:
                files = {info.name: archive.extractfile(info).read() for info in archive}
        write("", files)
        user.name = next(iter(files))

    return step


def upgrade(user, message):
    said("Upgrade crn-env", message)
    user.patch.setattr("crn_env.occupancy.readers.rows.TABLE_VERSION", 2)


def calibrate(pattern):
    def step(user, message):
        said(pattern, message)
        flags = ["--occupancy", user.name, *shlex.split(RAW), "--overwrite"]
        command("hw", "calibrate", "n.json", *flags)

    return step


def edit_line(new, pattern=r"line (\d+)\b.*[Dd]elete"):
    def edited(old, found):
        lines = old.splitlines(keepends=True)
        lines[int(found[1]) - 1] = new(lines[int(found[1]) - 1])
        return b"".join(lines)

    return save(pattern, edited)


def set_keys(old, found):
    document = json.loads(old)
    document["global"] |= {found[1]: found[2], found[3]: int(found[4])}
    return json.dumps(document)


delete_line = edit_line(lambda line: b"")
gunzip = save("[Gg]unzip|Unpack it", lambda old, _: gzip.decompress(old))


# The files.


def write(name, content):
    for each, data in content.items() if isinstance(content, dict) else [(name, content)]:
        if isinstance(data, np.ndarray):
            np.save(each, data)
        elif data is not None:
            Path(each).write_bytes(data.encode() if isinstance(data, str) else data)


def table(values, start=""):
    return "".join(start + ",".join(map(str, row)) + "\n" for row in np.asarray(values).tolist())


def saved(writer, *arguments, **named):
    buffer = io.BytesIO()
    writer(buffer, *arguments, **named)
    return buffer.getvalue()


def gz(content):
    return gzip.compress(content.encode() if isinstance(content, str) else content, 1)


def mat(compressed=False, **variables):
    return saved(savemat, variables, do_compression=compressed)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tar(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def sigmf(data=CS16, captures=({},), notes="", **core):
    core = {"datatype": "ci16_le", "sample_rate": 64000} | core
    header, *captures = ({f"core:{key}": c[key] for key in c} for c in (core, *captures))
    meta = json.dumps({"global": header, "captures": captures, "annotations": [notes]})
    return {"a.sigmf-meta": meta.encode(), "a.sigmf-data": data}


def exported(module, suffix):
    """The levels as a library that need not be installed writes them."""

    def content():
        library, path = pytest.importorskip(module), f"theirs.{suffix}"
        if module == "h5py":
            with library.File(path, "w") as file:
                file["levels"] = LEVELS
        else:
            frame = pytest.importorskip("pandas").DataFrame(LEVELS, columns=list("abcd"))
            getattr(frame, f"to_{suffix}")(path)
        return Path(path).read_bytes()

    return content


def database():
    with contextlib.closing(sqlite3.connect("theirs.db")) as connection:
        connection.execute("create table levels (a, b, c, d)")
    return Path("theirs.db").read_bytes()


def with_line(number, line, text):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[: number - 1], line + "\n", *lines[number - 1 :]])


CSV, BITS = table(LEVELS), table(BUSY * 1)
NAMED = "ch1,ch2,ch3,ch4\n" + CSV
TIMED = "time,a,b,c,d\n" + table(LEVELS, "10:00:00,")
LONG = np.c_[np.tile(HERTZ, 20), LEVELS.ravel()]
BY_FREQUENCY = "freq,power\n" + table(LONG)
SIDEWAYS = table(np.c_[HERTZ / 1e6, LEVELS.T])
WIDE = np.repeat(LEVELS, 2, axis=1)
HOP = "2024-01-31, 10:00:00, 1000000, 5000000, 1000000, 8, "
FAR_HOP = HOP.replace("1000000, 5000000", "21e6, 25e6")
NEXT_HOP = HOP.replace("1000000, 5000000", "5e6, 9e6")
LOG = table(LEVELS, HOP)
GAPPED = "".join(table([row], HOP) + table([row], FAR_HOP) for row in LEVELS)
HALF_NAN = "".join(table([row], HOP) + table([row * np.nan], NEXT_HOP) for row in LEVELS)
NPY, NPZ, MAT = saved(np.save, LEVELS), saved(np.savez, P=LEVELS), mat(P=LEVELS)
PADDED = {"P": LEVELS, "pad": np.zeros((300, 300))}
MANY = {"P": LEVELS} | {f"x{n}": 0 for n in range(1000)}
WAV = saved(wavfile.write, 64000, PAIRS)
FOUR_CHUNKS = WAV[:36] + 4 * (b"JUNK" + bytes(4)) + WAV[36:]
WAV_24 = WAV[:28] + struct.pack("<IHH", 6 * 64000, 6, 24) + WAV[36:]
SIGMF, TWO_REAL = sigmf(), sigmf(datatype="ri16_le", num_channels=2)
TWO_COMPLEX = sigmf(np.c_[PAIRS, PAIRS[::-1]].tobytes(), num_channels=2)
SWEEP = 'su = "random"\n'

LIMITS = "crn_env.occupancy.readers.limits"
LITTLE_ROOM = {f"{LIMITS}._ALWAYS_UNPACKED": 1000}
A_PART = "Save a part of it as a new file"
AGAIN = "Copy (or save )?it again"
A_ROW_EACH = "needs a row for each slot"


@dataclasses.dataclass(eq=False)
class Case:
    name: str
    content: object
    flags: str
    steps: tuple
    readers: tuple
    limits: dict
    rates: list


def case(name, content, flags, *steps, by=(run, inspect), limits=None, rates=RATES):
    """`limits` lowers some, so that a small file passes them."""
    return Case(name, content, flags, steps, by, limits or {}, rates)


def capture(name, content, flags, *steps, **more):
    return case(name, content, flags, *steps, **{"by": (run, inspect, record)} | more)


def in_a_sweep(content, *steps, **more):
    return case("s.toml", content, "", *steps, by=[sweep], **more)


def as_a_matrix(name, content, *steps, **more):
    return case(name, content, "", *steps, by=[matrix], **more)


KINDS_OF_FILE = [
    case("a.xlsx", zipped({"[Content_Types].xml": ""}), T, save("Excel.*as CSV", CSV, "a.csv")),
    case("a.csv", zipped({"xl/workbook.xml": ""}), T, save("Excel.*as CSV", CSV)),
    case("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0", T, save("Excel.*as CSV", CSV, "a.csv")),
    case(
        "a.ods",
        zipped({"mimetype": "opendocument.spreadsheet"}, 0),
        T,
        save("OpenDocument.*as CSV", CSV, "a.csv"),
    ),
    case("a.db", database, T, save("SQLite.*as CSV", CSV, "a.csv")),
    case("a.h5", b"\x89HDF\r\n\x1a\n", T, save(r"HDF5.*numpy\.save", LEVELS, "levels.npy")),
    case("a.parquet", b"PAR1\x15\0", T, save(r"Parquet.*to_csv", CSV, "levels.csv")),
    case("a.h5", exported("h5py", "h5"), T, paste),
    case("a.parquet", exported("pyarrow", "parquet"), T, paste),
    case("a.feather", exported("pyarrow", "feather"), T, paste),
    case("a.zip", zipped({"a.csv": CSV}), T, unpack()),
    case(
        "a.bz2",
        bz2.compress(CSV.encode()),
        T,
        save("Unpack it", lambda old, _: bz2.decompress(old), "a"),
    ),
    case("a.tar", tar({"a.csv": CSV.encode()}), T, unpack()),
    case("a.tar.gz", gz(tar({"a.csv": CSV.encode()})), T, unpack()),
    case("a.gz", gz(MAT), T, both(gunzip, rename)),
    case("a.data", MAT, T, rename),
    case("a.data", NPZ, T, rename),
    case("a.dat", MAT, "", both(rename, add("", T))),
    case("a.sound", WAV, SENSED, rename),
    case("a.samples", CS16, RAW, rename, add(r"look most like (\w+)", r"--format \1")),
    case(
        "a.samples",
        CS16,
        f"{RAW} --format cs16",
        add("(--occupancy recording --path) FILE", r"\1 a.samples"),
    ),
    case(
        "a.gz",
        gz(CS16),
        "",
        both(gunzip, rename, add("", RAW)),
        add(r"look most like (\w+)", r"--format \1"),
    ),
    case(
        "recording",
        {"a.dat": CSV},
        "--path a.dat",
        both(omit("name alone", "--path"), save("", None, "a.dat"), add("", T)),
    ),
    case("trace", {"a.csv": CSV}, T, add("Pass (--path)", r"\1 a.csv")),
    case("trase", {"a.csv": CSV}, f"{T} --path a.csv", save(r"mean '(\w+)'", None, r"\1")),
    case("markov", {"a.csv": BITS}, "", save("Name a table", None, "a.csv"), by=[inspect]),
    case(
        "--threshold=-75", {"a.csv": CSV}, "", save("file comes first", None, "a.csv"), by=[inspect]
    ),
    case("5", {"a.csv": CSV}, T, save("must be a name, a file", None, "a.csv"), by=[python]),
    case("trace", {"a.csv": CSV}, f"{T} --path 5", add("must name a file", "--path a.csv")),
    case("b.csv", {"a.csv": CSV}, T, save("Check the path", None, "a.csv")),
    case("trace", {"a.csv": CSV}, f"{T} --path .", add("Name one", "--path a.csv")),
]

MEANINGS = [
    case("a.csv", CSV, "", add("Pass (--threshold) LEVEL", r"\1 -75"), by=[run]),
    case("a.csv", table(1 - BUSY), "", add("--ones free"), by=[run]),
    case("a.csv", CSV, "--ones busy", both(omit("not --ones", "--ones"), add("--threshold", T))),
    case("a.csv", BITS + "0,0,2,0\n", "--ones busy", edit_line(lambda _: b"", r"line (\d+).*Mend")),
    case(
        "a.csv",
        BITS,
        T,
        both(omit("Omit --threshold", "--threshold"), add("--ones", "--ones busy")),
    ),
    case(
        "a.csv",
        "busy_0,busy_1,busy_2,busy_3\n" + BITS,
        "--ones free",
        omit("Omit --ones", "--ones"),
    ),
    case(
        "a.csv", BITS, "--ones busy --call power", add(r"Use (\w+)\(\)", r"--call \1"), by=[python]
    ),
    case("a.csv", table(np.repeat(BUSY * 1, 2, 1)), "--ones busy -K 4", add("--combine max")),
    case("a.csv", BITS, "--ones busy -K 2", omit("Omit K", "-K")),
    case("a.npy", WIDE + 100, "--threshold 25 -K 4", add("--scale db")),
    case("a.csv", CSV, f"{T} -K 5", omit("Omit K", "-K")),
    case("a.csv", CSV, f"{T} --excerpt 0,30", add(r"holds (\d+) slots. End", r"--excerpt 0,\1")),
    case(
        "a.csv",
        table(np.tile(LEVELS, (200, 1))),
        f"{T} --excerpt 20",
        add(r"such as ([\d,]+),", r"--excerpt \1"),
    ),
    case("a.csv", table(LEVELS[:10]), T, add(r"--max-cycles \d+"), by=[run]),
    case("a.csv", table(LEVELS[:10]), T, add("--loop"), by=[run]),
    case("a.csv", table(LEVELS[1:2]), T, add("--loop"), by=[run], rates=[0, 0, 1, 0]),
]

COLUMNS = [
    case("a.csv", CSV, f"{T} --columns 1:6", add(r"from 0 to (\d)", r"--columns 0:\1,\1")),
    case("a.csv", CSV, f"{T} --columns a,b", add(r"--columns 0:\d")),
    case(
        "a.csv",
        NAMED,
        f"{T} --columns ch1,ch2,ch3,hc4",
        add(r"mean '(\w+)'", r"--columns ch1,ch2,ch3,\1"),
    ),
    case(
        "a.csv",
        TIMED.replace("a,b,c,d", "dB,dB,dB,dB"),
        f"{T} --columns dB",
        add(r"they are (\S+)\.", r"--columns \1"),
    ),
    case("a.csv", CSV, f"{T} --columns 1,1", add("different names or positions", "--columns 0:4")),
    case("a.csv", "lat,lon,alt,gain\n" + CSV, T, add("Choose with (--columns)", r"\1 0:4")),
    case("a.csv", table(np.c_[5 + np.arange(20), LEVELS]), T, add(r"--columns \S+")),
    case(
        "a.npy",
        np.r_[[[0, *HERTZ]], np.c_[1.7e9 + np.arange(20), LEVELS]],
        T,
        add(r"--columns \S+"),
    ),
    case(
        "a.csv",
        "ch1,ch2,ch3,ch4,north\n" + table(np.c_[LEVELS, [48] * 20]),
        T,
        add(r"--columns 0:\d"),
    ),
    case("a.csv", SIDEWAYS, T, add("--pivot 0")),
    case("a.csv", SIDEWAYS, f"{T} --transpose", add("--pivot 0")),
    case("a.csv", table(np.c_[np.tile([1, 6, 11, 14], 20), LEVELS.ravel()]), T, add("--pivot 0")),
    case(
        "a.csv",
        "freq,power,noise\n" + table(np.c_[LONG, LONG[::-1, 1]]),
        T,
        add(r"(--pivot \d) and one of (--columns \w+)", r"\1 \2"),
    ),
    case(
        "a.csv",
        ",".join(["freq", *"abcdefghijklmnopqrsu"]) + "\n" + SIDEWAYS,
        T,
        add("--transpose"),
    ),
    case("a.csv", BY_FREQUENCY, f"{T} --pivot 0,1", add("one column's", "--pivot 0")),
    case("a.npy", LEVELS[:, 2], f"{T} --pivot 0", add("--pivot false"), by=[inspect], rates=[0.5]),
    case("a.csv", BY_FREQUENCY + "nan,-90\n", T, save("delete them", BY_FREQUENCY)),
    case(
        "a.csv", BY_FREQUENCY + "1e9,-90\n", T, save("delete those of any frequency", BY_FREQUENCY)
    ),
    case(
        "a.csv",
        "channel,power\n" + table(np.c_[list("ABCD") * 20, LEVELS.ravel()]),
        T,
        save(
            "give each channel a number",
            lambda old, _: old.translate(bytes.maketrans(b"ABCD", b"1234")),
        ),
    ),
    case("a.csv", CSV, f"{T} --band 1,2", omit("Omit band", "--band")),
    case(
        "a.csv", BY_FREQUENCY, f"{T} --band 432.75e6,434.75e6", add("Give K", "-K 4"), by=[python]
    ),
    case("a.npy", np.tile(LEVELS.T, 250), T, add("--transpose", "--transpose true"), by=[python]),
    case("a.npy", np.repeat(LEVELS, 1025, 1), T, add("give K", "-K 4"), by=[python]),
    case(
        "a.csv",
        table(LEVELS.T),
        T,
        save("row for each slot and fewer columns", CSV),
        limits={f"{LIMITS}.MAX_COLUMNS": 10},
    ),
]

TEXT = [
    case("a.csv", "", T, save("Check the capture", CSV)),
    case("a.csv", "a,b,c,d\n", T, save(A_ROW_EACH, NAMED)),
    case("a.csv", "time,1,2,3,4\n", T, save(A_ROW_EACH, TIMED)),
    case("a.csv", "a,b,c,d\n-90,-90,-90", f"{T} --columns 0:4", save(A_ROW_EACH, NAMED)),
    case(
        "a.csv", "Survey,roof\n" + CSV, T, edit_line(b"#".__add__, r"line (\d+).*start it with #")
    ),
    case(
        "a.csv",
        "a,b,c,d\n" + CSV.replace(".", ","),
        T,
        save("Decimal commas need semicolons", NAMED.replace(",", ";").replace(".", ",")),
    ),
    case("a.csv", with_line(5, "-90,-90,-90,-90,-90", CSV), T, delete_line),
    case("a.csv", with_line(5, "-90,x,-90,-90", CSV), T, delete_line),
    case("a.csv", with_line(5, "-90,nan,-90,-90", CSV), T, delete_line),
    case("a.csv", with_line(5, "\0\0\0", CSV), T, delete_line),
    case("a.csv", TIMED + "Total,1,1,1,1\n", T, delete_line),
    case("a.csv", TIMED + "Total,1,1,1,1\n", T, edit_line(b"#".__add__, r"line (\d+).*it with #")),
    case("a.csv", "# crn-occupancy 2\n" + CSV, T, upgrade),
    case("a.csv", '"' + "x" * 200_000 + '"\n' + CSV, T, save(AGAIN, CSV)),
    case("a.gz", gz(CSV * 99)[:-8] + bytes(8), T, save(AGAIN, gz(CSV))),
    case("a.gz", b"\x1f\x8b" + bytes(20), T, save(AGAIN, gz(CSV))),
    case("a.gz", gz(CSV * 500), T, gunzip, limits=LITTLE_ROOM),
    case(
        "a.csv", "#\n" * 20 + CSV, T, save("Delete them", CSV), limits={f"{LIMITS}.MAX_COMMENTS": 9}
    ),
    *(
        case("a.csv", content, T, save(A_PART, CSV), limits={f"{LIMITS}.{limit}": most})
        for content, limit, most in [
            (CSV * 3, "MAX_BYTES", 1000),
            (CSV * 3, "MAX_VALUES", 100),
            (CSV * 3, "MAX_LINES", 30),
            (table(np.tile(LEVELS, 9)), "MAX_LINE_LENGTH", 100),
            (table(np.tile(LEVELS, 9)), "MAX_CELLS", 9),
        ]
    ),
]

LOGS = [
    case("a.csv", LOG, T, add(r"Lower K to (\d+)", r"-K \1")),
    case("a.csv", LOG, T, add("Give K", "-K 4"), by=[python]),
    case("a.csv", LOG, f"{T} -K 4 --band 1.1e6,1.2e6", add("wider (--band)", r"\1 1e6,5e6")),
    case("a.csv", LOG, f"{T} -K 4 --band 1e6,9e6", add(r"--band [\d,]+")),
    case("a.csv", LOG, f"{T} -K 4 --columns 6:10", omit("Omit columns", "--columns")),
    case("a.csv", GAPPED, f"{T} -K 4", add("Choose a (--band)", r"\1 1e6,5e6")),
    case("a.csv", HALF_NAN, f"{T} -K 4", add("avoid them with (--band)", r"\1 1e6,5e6")),
    case(
        "a.csv",
        LOG * 2 + table(LEVELS, FAR_HOP),
        f"{T} -K 4",
        save(
            r"line (\d+).*split it there",
            lambda old, found: b"".join(old.splitlines(True)[: int(found[1]) - 1]),
        ),
    ),
    case("a.csv", table(LEVELS[:, :2], HOP), f"{T} -K 4", save("with no column removed", LOG)),
    case(
        "a.csv",
        GAPPED,
        f"{T} -K 4",
        save("Scan a narrower band", LOG),
        limits={"crn_env.occupancy.readers.scanner_logs._MOST_HOPS": 1},
    ),
]

ARRAYS = [
    case("a.npy", NPY[:-5], T, save(AGAIN, NPY)),
    case("a.npy", LEVELS[None], T, save(r"shape \(slots, channels\)", LEVELS)),
    case(
        "a.npy",
        SAMPLES,
        "",
        both(
            add("", RAW),
            save(r'astype\("complex64"\).tofile\("(\S+)"', SAMPLES.astype("c8").tobytes(), r"\1"),
        ),
    ),
    case("a.npy", LEVELS, f"{T} --variable P", omit("Omit variable", "--variable")),
    case("a.npz", NPZ, f"{T} --variable 5", add("must be a name", "--variable P")),
    case("a.npz", NPZ, f"{T} --variable p", add(r"mean '(\w+)'", r"--variable \1")),
    *(
        case(
            "a.npz",
            saved(np.savez, **{name: LEVELS, "Q": WIDE}),
            T,
            add("(--variable .*?) for", r"\1"),
        )
        for name in ("P", "my levels", "0")
    ),
    case("a.npz", saved(np.savez, P=LEVELS.T, f=HERTZ), T, add("--transpose")),
    case("a.npz", saved(np.savez, **MANY), T, save("only those that are needed", NPZ)),
    case(
        "a.npz",
        saved(np.savez_compressed, **PADDED),
        f"{T} --variable P",
        save("without compression", saved(np.savez, **PADDED)),
        limits=LITTLE_ROOM,
    ),
    case(
        "a.npz",
        zipped({"P.npy": NPY}, zipfile.ZIP_BZIP2),
        T,
        save("the usual way", zipped({"P.npy": NPY})),
    ),
    case("a.mat", mat(data={"P": LEVELS}), T, save("a variable of their own", MAT)),
    case(
        "a.mat", saved(savemat, {"P": LEVELS}, format="4"), T, save("with -v7", mat(True, P=LEVELS))
    ),
    case("a.mat", mat(**MANY), T, save("the levels alone", MAT)),
    case(
        "a.mat",
        mat(True, **PADDED),
        f"{T} --variable P",
        save("with -v6", mat(**PADDED)),
        limits=LITTLE_ROOM,
    ),
]

CAPTURES = [
    capture("a.bin", CS16, RAW, add(r"look most like (\w+)", r"--format \1")),
    capture("a.bin", PAIRS.astype(">i2").tobytes(), RAW, paste),
    capture("a.cs16", CS16, SENSED, add("Pass (--sample-rate)", r"\1 64000")),
    capture("b.cs16", {"a.cs16": CS16}, RAW, save("Check the path", None, "a.cs16")),
    capture("a.cs16", bytes(len(CS16)), RAW, save("Check the receiver", CS16)),
    capture("a.cs16", CS16, f"{RAW} --threshold -25 --margin 1", omit("Omit those", "--margin")),
    capture(
        "a.cs16",
        CS16,
        "--slot-duration 0.04 --sample-rate 64000",
        add("Give K", "-K 4"),
        by=[python],
    ),
    capture("a.cs16", CS16, f"{RAW} --slot-duration 9", add("Lower (slot_duration)", r"--\1 0.04")),
    capture(
        "a.cs16",
        CS16,
        f"{RAW} --beacon --subcarriers 256",
        add("set (beacon) to (false)", r"--\1 \2"),
    ),
    capture(
        "a.cs16", CS16, f"{RAW} --subcarriers 1000", add(r"such as (\d+)", r"--subcarriers \1")
    ),
    capture("a.cs16", CS16, f"{RAW} -K 400", add("Lower K", "-K 4")),
    capture(
        "a.cs16",
        CS16,
        f"{RAW} --slot-duration 0.001",
        add("must be from 0.032 to", "--slot-duration 0.04"),
    ),
    capture(
        "a.cs16", CS16, f"{RAW} -K 8", add("lower K", "-K 4"), limits={f"{LIMITS}.MAX_VALUES": 99}
    ),
    capture(
        "a.cs16",
        CS16,
        f"{RAW} --calibration 5",
        both(calibrate("file's path"), add("", "--calibration n.json")),
    ),
    capture(
        "a.cs16",
        {"a.cs16": CS16, "n.json": "{}"},
        f"{RAW} --calibration n.json",
        calibrate("a calibration from `crn hw calibrate`"),
    ),
    capture(
        "a.cs16",
        {
            "a.cs16": CS16,
            "n.json": Path(__file__).with_name("fixtures").joinpath("v1.noise.json").read_bytes(),
        },
        f"{RAW} --calibration n.json",
        calibrate("Calibrate again"),
    ),
    capture("out.txt", None, RAW, save(r"Name a (\.csv)", None, r"out\1"), by=[record_to]),
    capture("a.wav", CS16, RAW, rename, add(r"look most like (\w+)", r"--format \1")),
    capture("a.wav", WAV, f"{SENSED} --format cu8", omit("Omit format", "--format")),
    capture("a.wav", WAV[:20], SENSED, save(AGAIN, WAV)),
    capture(
        "a.wav", saved(wavfile.write, 64000, PAIRS[:, 0]), SENSED, save("record the baseband", WAV)
    ),
    capture("a.wav", WAV_24, SENSED, save("Save it as 16-bit", WAV)),
    capture(
        "a.wav",
        FOUR_CHUNKS,
        SENSED,
        save(A_PART, WAV),
        limits={"hw_bridge.files.wav.MAX_CHUNKS": 4},
    ),
]

META = "a.sigmf-meta"
TO_COMPLEX = save(r'set "(\S+)" to "(\S+)" and "(\S+)" to (\d)', set_keys)
SIGMF_FILES = [
    capture(META, TWO_REAL, SENSED, TO_COMPLEX),
    capture("a.sigmf", tar(TWO_REAL), SENSED, unpack(), TO_COMPLEX),
    capture(META, TWO_COMPLEX, SENSED, both(paste, add("", RAW))),
    capture(META, sigmf(datatype="ri16_le"), SENSED, save("Record I and Q", SIGMF)),
    capture(META, sigmf(datatype="short"), SENSED, save("a type that SigMF names", SIGMF)),
    capture(META, SIGMF, f"{SENSED} --format cu8", omit("Omit format", "--format")),
    capture(
        META,
        sigmf(CS16 * 2, [{"frequency": 1e8}, {"sample_start": TIME.size, "frequency": 2e8}]),
        SENSED,
        save("one file a frequency", sigmf(captures=[{"frequency": 1e8}])),
    ),
    capture(META, sigmf(captures=[{"sample_start": 9}, {}]), SENSED, save("Mend their", SIGMF)),
    capture(META, SIGMF | {META: "{}"}, SENSED, save("lacks 'global'. Mend it", SIGMF)),
    capture(META, SIGMF | {META: "{"}, SENSED, save("Mend it", SIGMF)),
    capture(META, SIGMF | {META: gz(SIGMF[META])[:-9]}, SENSED, save(AGAIN, SIGMF)),
    capture(META, SIGMF | {META: "[" * 10**5}, SENSED, save("Flatten it", SIGMF)),
    capture(META, SIGMF | {META: "9" * 5000}, SENSED, save("digits. Mend it", SIGMF)),
    capture(
        META,
        sigmf(notes="x" * 999),
        SENSED,
        save("Shorten it", SIGMF),
        limits={"crn_env.support.parsing.MAX_CHARACTERS": 500},
    ),
    capture("a.sigmf", tar(SIGMF | {"b.sigmf-meta": b""}), SENSED, unpack()),
    capture("a.sigmf", tar({META: SIGMF[META]}), SENSED, save("Pack it again", tar(SIGMF))),
    capture("a.sigmf", tar(SIGMF)[:100_000], SENSED, save(AGAIN, tar(SIGMF))),
    capture(
        "a.sigmf.zip",
        zipped(SIGMF, 0).replace(CS16[:99], bytes(99)),
        SENSED,
        save(AGAIN, zipped(SIGMF)),
    ),
    capture(
        "a.sigmf",
        tar(SIGMF | {"b": b""}),
        SENSED,
        unpack(),
        limits={"crn_env.support.archives.MAX_MEMBERS": 2},
    ),
    capture(
        "a.sigmf.gz", gz(tar(SIGMF | {"b": bytes(9 * 10**6)})), SENSED, unpack(), limits=LITTLE_ROOM
    ),
    capture(
        "a.sigmf",
        tar(sigmf(notes="x" * 999)),
        SENSED,
        save("Remove its annotations", tar(SIGMF)),
        limits={"hw_bridge.files.sigmf_reader.MAX_CHARACTERS": 500},
    ),
]

Q = table(QUALITY)
SWEEPS = [
    as_a_matrix("p.csv", {"q.csv": Q}, save(r"Name a (\.csv)", None, r"q\1")),
    as_a_matrix("q.npy", Q, save("with numpy.save", np.array(QUALITY))),
    as_a_matrix("q.npy", np.array(QUALITY, complex), save("real numbers", np.array(QUALITY))),
    as_a_matrix("q.npy", np.array([QUALITY]), save("rows of equal length", np.array(QUALITY))),
    as_a_matrix("q.csv", table(np.multiply(QUALITY, 100)), save("must lie from 0 to 1", Q)),
    as_a_matrix("q.csv", gz(Q)[:-9], save(AGAIN, gz(Q))),
    as_a_matrix(
        "q.csv",
        Q * 9,
        save("only the matrix", Q),
        limits={"crn_env.experiments.sweeps.arguments.MAX_ENTRIES": 6},
    ),
    as_a_matrix("q.csv", table(QUALITY, "su,"), save("leave out the rows' names", Q)),
    as_a_matrix("q.csv", "PAR1,PAR2,PAR3\n", save("Save the matrix", "PAR1,PAR2,PAR3\n" + Q)),
    as_a_matrix("q.csv", "0,1,2\n" + Q, save("first row.*Remove it", lambda old, _: old[6:])),
    as_a_matrix("q.xlsx", zipped({"[Content_Types].xml": ""}), save("as CSV", Q, "q.csv")),
    in_a_sweep(gz(SWEEP)[:-9], save(AGAIN, SWEEP)),
    in_a_sweep(NPY, save("Name one that is", SWEEP, "t.toml")),
    *(
        in_a_sweep(text.encode(code), save("Save it as UTF-8", text))
        for text, code in [(f'{SWEEP}title = "é"', "cp1252"), (f'{SWEEP}title = "表"', "sjis")]
    ),
    in_a_sweep("su = \u201crandom\u201d", save("straight quotes", SWEEP)),
    in_a_sweep('su =\u00a0"random"', save("Retype the spaces", SWEEP)),
    in_a_sweep('su =\u3000"random"', save("Retype the spaces", SWEEP)),
    in_a_sweep("su = random", save("needs quotes", SWEEP)),
    in_a_sweep(f"{SWEEP}scenario.shuffle = True", save("lower case", lambda old, _: old.lower())),
    in_a_sweep(f"{SWEEP}runs = 1,000", save("no comma", lambda old, _: old.replace(b",", b""))),
    in_a_sweep(
        f'{SWEEP}title = "a\\q"', save("'single quotes'", lambda old, _: old.replace(b'"', b"'"))
    ),
    in_a_sweep(f"{SWEEP}scenario = 4", save("table of keys", f"{SWEEP}scenario = {{ N = 4 }}")),
    in_a_sweep(f"{SWEEP}runs = 2\nRuns = 2", save("Keep one", f"{SWEEP}runs = 2")),
    in_a_sweep(f"{SWEEP}grid.N = []", save("at least one value", f"{SWEEP}grid.N = [4]")),
    in_a_sweep(f"{SWEEP}grid.N = {[4] * 10_001}", save("Split the sweep", f"{SWEEP}grid.N = [4]")),
    in_a_sweep(f"{SWEEP}title = 4", save("text in quotes", f'{SWEEP}title = "4"')),
    in_a_sweep(
        f"{SWEEP}grid.N = {[4] * 99}",
        save("Split it", f"{SWEEP}grid.N = [4]"),
        limits={"crn_env.support.parsing.MAX_VALUES": 50},
    ),
    in_a_sweep(f"{SWEEP}{'a.' * 40}b = 1", save("Flatten it", SWEEP)),
    in_a_sweep(f"su = {'[' * 40}{']' * 40}", save("Flatten it", SWEEP)),
    in_a_sweep(f"{SWEEP}runs = {'9' * 400}", save("digits. Mend it", f"{SWEEP}runs = 9")),
    case(
        "a.csv",
        CSV,
        f"--threshold {'9' * 400}",
        both(omit("digits. Mend it", "--threshold"), add("", T)),
    ),
]

CASES = [*KINDS_OF_FILE, *MEANINGS, *COLUMNS, *TEXT, *LOGS, *ARRAYS, *CAPTURES, *SIGMF_FILES]
CASES += SWEEPS


def places(error):
    """The file and line that raised this error, and each error behind it."""
    while error:
        frame = error.__traceback__
        while frame and frame.tb_next:
            frame = frame.tb_next
        if frame:
            yield Path(frame.tb_frame.f_code.co_filename).resolve(), frame.tb_lineno
        error = error.__context__


def follow(case, read, patch):
    """Go through the case's refusals with one command. Return where they were raised."""
    for target, value in case.limits.items():
        patch.setattr(target, value)
    write(case.name, case.content() if callable(case.content) else case.content)
    user, met = User(case.name, shlex.split(case.flags), patch), set()
    for step in case.steps:
        with pytest.raises(crn_env.CrnError) as refusal:
            read(user.name, list(user.flags))
        met |= {*places(refusal.value)}
        step(user, str(refusal.value))
    assert read(user.name, user.flags) == case.rates
    return met


def a_file_that_changes(_patch):
    write("a.csv", CSV)
    trace = crn_env.Trace("a.csv", threshold=-75)
    scenario = {"occupancy": trace, "N": 1, "J": 0, "max_cycles": 20}
    env = crn_env.parallel_env(**scenario)
    write("a.csv", table(LEVELS[:, ::-1]))
    with pytest.raises(crn_env.CrnError, match="Start again") as refusal:
        env.reset(seed=0)
    assert crn_env.parallel_env(**scenario).reset(seed=0)[0]
    return {*places(refusal.value)}


def a_recording_of_no_played_slot(_patch):
    plan = {"K": 4, "sample_rate": 64000, "slot_duration": 0.04, "guard": 0, "beacon": False}
    notes = {"format_version": 1, "plan": plan, "pfa": None, "margin": None, "floor": None}
    document = json.loads(SIGMF[META])
    document["global"]["crn:sensing"] = notes | {"played": [[90, 99]]}
    write("", SIGMF | {META: json.dumps(document)})
    with pytest.raises(crn_env.CrnError, match="no whole slot") as refusal:
        inspect(META, [])
    write("a.sigmf-data", CS16 * 5)
    assert inspect(META, []) == pytest.approx([0, 0, 4 / 9, 0], abs=1e-3)
    return {*places(refusal.value)}


def levels_of_no_known_scale_or_floor(_patch):
    np.save("a.npy", np.where(BUSY, 30.0, 3.0))

    def loudest(**settings):
        trace = crn_env.Trace("a.npy", threshold=10, **settings)
        env = crn_env.parallel_env(occupancy=trace, N=1, J=0, max_cycles=20, features=["levels"])
        env.reset(seed=0)
        return 80 * max(env.step({"su_0": 0})[0]["su_0"][9:].max() for _ in range(2))

    with pytest.raises(crn_env.CrnError, match="--scale linear") as no_scale:
        loudest()
    with pytest.raises(crn_env.CrnError, match="--floor LEVEL") as bad_floor:
        loudest(scale="linear", floor=0)
    assert loudest(scale="linear", floor=3) == pytest.approx(10)
    return {*places(no_scale.value), *places(bad_floor.value)}


STORIES = [a_file_that_changes, a_recording_of_no_played_slot, levels_of_no_known_scale_or_floor]


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The places of a case's refusals. Each case is played once, whichever test asks first."""
    met = {}

    def in_a_new_folder(play, *arguments):
        with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
            patch.chdir(tmp_path_factory.mktemp("advice"))
            return play(*arguments, patch)

    def places_of(case):
        if case in STORIES:
            return in_a_new_folder(case)
        if case not in met:
            met[case] = set().union(*(in_a_new_folder(follow, case, by) for by in case.readers))
        return met[case]

    return places_of


@pytest.mark.parametrize(
    "case", CASES + STORIES, ids=lambda c: getattr(c, "__name__", "") or f"{c.name} {c.flags}"[:60]
)
def test_the_advice_leads_to_the_right_result(followed, case):
    assert followed(case)


def refusals():
    files = {path for pattern in READERS for path in ROOT.glob(pattern)}
    for path in sorted(files - {ROOT / name for name in WRITERS}):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            raised = isinstance(node, ast.Raise) and node.exc
            if raised and not ast.unparse(raised).startswith(INTERNAL):
                yield path.resolve(), node.lineno


def test_no_refusal_has_untried_advice(followed):
    met = set()
    for case in CASES + STORIES:
        with contextlib.suppress(pytest.skip.Exception):
            met |= followed(case)
    every = set(refusals())
    assert len(every) > 100
    untried = sorted(f"{path.relative_to(ROOT)}:{line}" for path, line in every - met)
    assert not untried, "Add a case that follows the advice of each."


def test_the_least_slot_duration_that_is_advised_is_allowed(crn):
    write("a.cs16", CS16)
    flags = ["inspect", "a.cs16", "-K", 4, "--sample-rate", 2e6, "--slot-duration"]
    least = said(r"must be from (\S+) to", crn(*flags, 1e-4, code=2))[1]
    assert f"slot of {least} s" in crn(*flags, least)


@pytest.mark.parametrize("name", ["a.dat", "a.bin", "a.table", "a"])
@pytest.mark.parametrize("content", [CSV, CSV.encode("utf-16"), gz(CSV), NPY], ids=range(4))
def test_a_table_is_read_under_a_name_that_tells_nothing(crn, name, content):
    write(name, content)
    assert inspect(name, []) == run(name, T.split()) == RATES
    assert inspect(name, ["--occupancy", "trace"]) == RATES
    assert inspect("--occupancy", ["trace", "--path", name]) == RATES


@pytest.mark.parametrize("held", [".sigmf-data", ".sigmf-meta", ".csv"])
def test_a_recording_is_whole_once_the_file_beside_a_locked_one_is_renamed(crn, monkeypatch, held):
    def as_on_windows(scratch, path):
        if path.suffix == held:
            raise PermissionError(13, "Access is denied")
        return replace(scratch, path)

    transmit = ["hw", "transmit", "--slots", 9, "--slot-duration", 0.005, "--overwrite", "--output"]
    crn(*transmit, "a.sigmf-meta", "-p", "0,1")
    crn(*transmit, "b.sigmf-meta", "-p", "0,1,1")
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", as_on_windows)
    kept = said(r"saved as (\S+)\.", crn(*transmit, "a.sigmf-meta", "-p", "0,1,1", code=2))[1]
    replace(Path(kept), kept.replace("-new", ""))
    for suffix in (".sigmf-data", ".sigmf-meta", ".truth.csv"):
        assert Path(f"a{suffix}").read_bytes() == Path(f"b{suffix}").read_bytes()


def test_the_flags_for_silent_slots_do_what_the_warning_says(crn):
    gated = PAIRS.reshape(20, -1).copy()
    gated[4] = 0
    gated.tofile("a.cs16")
    with warnings.catch_warnings(action="always"):
        assert "pass --squelch" in crn("inspect", "a.cs16", *RAW.split())
    assert run("a.cs16", [*RAW.split(), "--squelch"]) == RATES
