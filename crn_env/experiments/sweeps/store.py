"""A sweep's folder: `sweep.json` lists the cells, and `cells/KEY.npz` holds each one's result."""

import dataclasses
import itertools
import json
import re
import stat
import typing
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crn_env.evaluation.result import SHARED_FIELDS, Result
from crn_env.support import checks
from crn_env.support.archives import (
    ALWAYS_ALLOWED_BYTES,
    ArrayHeader,
    allowed_bytes,
    read_member,
    read_npy,
)
from crn_env.support.errors import InputError
from crn_env.support.files import writing
from crn_env.support.parsing import MAX_CHARACTERS, parse_json
from crn_env.support.printing import steady_repr
from crn_env.support.version import __version__

MAX_EXPANSION = 250  # our own compression reaches 230, on a cell whose runs are all zeros
MAX_HEADER_VALUES = 2_000_000
MAX_HEADER_DEPTH = 100

_HEADER = "header.json"


def write_archive(path: Path, result: Result, stamp: dict[str, Any]) -> None:
    header, arrays = dict(stamp), {}
    for field in dataclasses.fields(result):
        value = getattr(result, field.name)
        if isinstance(value, np.ndarray):
            arrays[field.name] = value
        elif field.name in SHARED_FIELDS:
            header[field.name] = value
        elif value is not None:
            arrays |= {f"{field.name}.{name}": values for name, values in value.items()}
    header["arrays"] = list(arrays)
    text = json.dumps(header, default=steady_repr).encode()
    _check_depth(json.loads(text))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        # A header is never refused while it is no larger than its file.
        long = _value_count(text) > MAX_HEADER_VALUES or len(text) > ALWAYS_ALLOWED_BYTES
        method = zipfile.ZIP_STORED if long else zipfile.ZIP_DEFLATED
        archive.writestr(zipfile.ZipInfo(_HEADER), text, method, compresslevel=1)
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)


def read_header(archive: zipfile.ZipFile, file_size: int) -> dict[str, Any]:
    """The header, once the archive is known to be within the limits. Faults are `ValueError`s."""
    members = archive.infolist()
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise ValueError("it is unusually compressed")
    size, header_size = sum(m.file_size for m in members), archive.getinfo(_HEADER).file_size
    limit = max(MAX_EXPANSION * file_size, ALWAYS_ALLOWED_BYTES)
    if size > limit or header_size > allowed_bytes(file_size):
        raise ValueError(f"it would expand to {size / 1e6:,.0f} MB, past the limit for its size")
    text = read_member(archive, _HEADER)
    if _value_count(text) > max(MAX_HEADER_VALUES, file_size):
        raise ValueError(f"its header is past the limit of {MAX_HEADER_VALUES:,} values")
    header: dict[str, Any] = json.loads(text)
    _check_depth(header)
    return header


def read_result(archive: zipfile.ZipFile, header: dict[str, Any]) -> Result:
    """A field that is not stored takes its default, and one that is not known is passed over."""
    names = header["arrays"]
    if len(set(names)) != len(names):
        raise ValueError("an array is listed twice")
    runs = len(_read_array(archive, "runs", None))
    stored = {name: header[name] for name in SHARED_FIELDS if name in header}
    for name in names:
        field_name, dot, entry = name.partition(".")
        values = _read_array(archive, name, None if field_name in SHARED_FIELDS else runs)
        (stored.setdefault(field_name, {}) if dot else stored)[entry if dot else name] = values
    for field in dataclasses.fields(Result):
        if typing.get_origin(field.type) is dict and field.name not in SHARED_FIELDS:
            stored.setdefault(field.name, {})
    known = {field.name for field in dataclasses.fields(Result) if field.init}
    return Result(**{name: value for name, value in stored.items() if name in known})


def _read_array(archive: zipfile.ZipFile, name: str, rows: int | None) -> NDArray[Any]:
    def check(header: ArrayHeader) -> None:
        if header.version != (1, 0) or not header.shape:
            raise ValueError(f"{name} is not a plain array")
        if not 1 <= header.shape[0] <= checks.MAX_RUNS or rows not in (None, header.shape[0]):
            raise ValueError(f"{name} has {header.shape[0]:,} rows")

    with archive.open(f"{name}.npy") as member:
        return read_npy(member, check)


def _value_count(text: bytes) -> int:
    return sum(map(text.count, (b",", b"[", b"{")))


def _check_depth(value: Any) -> None:
    level = [value]
    for _ in range(MAX_HEADER_DEPTH):
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise ValueError(f"its settings are nested past the limit of {MAX_HEADER_DEPTH} levels")


INDEX = "sweep.json"

# Version 2 of a cell adds `returns`, `parts`, `jammer_parts`, `drawn_p` and `known_answer`, which
# a reader of version 1 would take for damage. A cell of version 1 gets `Result`'s defaults.
# Version 3 adds `opening`, `declared` and `known_reward` to the header. An older cell has none.
_FORMAT_VERSIONS = {"crn-sweep": 1, "crn-cell": 3}
_INDEX_FIELDS: dict[str, Any] = {
    "crn_env_version": str,
    "title": str,
    "seed": int,
    "compare": str | None,
    "cells": list,
}


class DamagedError(InputError):
    """A stored file that is not as it was written."""


class GoneError(InputError, FileNotFoundError):
    """A cell whose file is not there."""


def cell_path(folder: Path, key: str) -> Path:
    return folder / "cells" / f"{key}.npz"


def write_cell(path: Path, result: Result, opening: str | None = None) -> None:
    stamp = {**_stamp("crn-cell"), "key": path.stem, "opening": opening}
    with writing(path) as scratch:
        write_archive(scratch, result, stamp)


def read_cell(path: Path) -> Result:
    """The archive's checksums reveal any damage."""
    with _opened(path) as (archive, header):
        return read_result(archive, header)


def read_opening(path: Path) -> object:
    """The digest of the cell's first slots, or None."""
    with _opened(path) as (_, header):
        return header.get("opening")


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    if not path.exists():
        raise GoneError(
            f"Results are missing from {path.parent.parent}: there is no cells/{path.name}. If the "
            "folder was moved, open it with load_sweep. If not, run the sweep or tournament again."
        )
    size = _size_of(path)
    with path.open("rb") as file, _damage_in(path), zipfile.ZipFile(file) as archive:
        header = _stamped(read_header(archive, size), "crn-cell", path)
        if header["key"] != path.stem:
            raise ValueError("it holds another cell")
        yield archive, header


def write_index(folder: Path, contents: dict[str, Any], dropped: str | None = None) -> Path | None:
    """Write `sweep.json`. An old one that lists other cells is kept under another name.

    Returns that name, if the new list lacks any of its cells. The key `dropped` does not count.
    """
    path, index = folder / INDEX, stamped_index(contents)
    text = json.dumps(index, indent=1) + "\n"
    parse_json(text, "The sweep's list of cells")  # refused now, not when the work is done
    try:
        old = read_index(path) if path.exists() else index
    except DamagedError:
        old = {"cells": [{"key": "unreadable"}]}
    if path.exists() and old == index:
        return None
    before, now = ({cell["key"] for cell in each["cells"]} for each in (old, index))
    lacking, kept = before - now - {dropped}, None
    with writing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
        if lacking or (before != now and not dropped):
            names = (folder / f"sweep-{number}.json" for number in itertools.count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
    return kept if lacking else None


def stamped_index(contents: dict[str, Any]) -> dict[str, Any]:
    """What `read_index` gives once these contents are written."""
    return {**_stamp("crn-sweep"), **json.loads(json.dumps(contents))}


def read_index(path: Path) -> dict[str, Any]:
    if _size_of(path) > MAX_CHARACTERS:
        raise DamagedError(f"{path} is larger than the limit of {MAX_CHARACTERS:,} bytes.")
    stored = path.read_bytes()
    with _damage_in(path):
        try:
            document = parse_json(stored.decode(json.detect_encoding(stored)), "it")
        except InputError as error:
            raise ValueError(str(error).partition(". ")[0].rstrip(".")) from error
        index = _stamped(document, "crn-sweep", path)
        for name, kinds in _INDEX_FIELDS.items():
            if not isinstance(index[name], kinds):
                raise ValueError(f"its {name} is of the wrong type")
        if len(index["cells"]) > checks.MAX_CELLS:
            raise ValueError(f"it lists more than the limit of {checks.MAX_CELLS:,} cells")
        if not all(map(_is_listed_rightly, index["cells"])):
            raise ValueError("a cell is listed wrongly")
        return index


def _is_listed_rightly(cell: dict[str, Any]) -> bool:
    coordinates = cell["coordinates"]
    simple = all(isinstance(value, int | float | str) for value in coordinates.values())
    return bool(simple and "su" in coordinates and re.fullmatch("[0-9a-f]{1,64}", cell["key"]))


def _size_of(path: Path) -> int:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):  # a pipe or a device would be read for ever
        raise DamagedError(f"{path} is not a regular file.")
    return status.st_size


def _stamp(kind: str) -> dict[str, Any]:
    version = _FORMAT_VERSIONS[kind]
    return {"format": kind, "format_version": version, "crn_env_version": __version__}


def _stamped(document: dict[str, Any], kind: str, path: Path) -> dict[str, Any]:
    if document["format"] != kind:
        raise ValueError(f"its format is not {kind}")
    checks.format_version(str(path), document["format_version"], _FORMAT_VERSIONS[kind])
    return document


@contextmanager
def _damage_in(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, json and NumPy each have several kinds
        raise DamagedError(f"{path} is damaged ({error}).") from error
