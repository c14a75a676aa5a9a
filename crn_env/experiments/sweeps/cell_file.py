"""A result as a zip archive: a JSON header with what its runs share, and a .npy for each array."""

import dataclasses
import json
import typing
import zipfile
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
from crn_env.support.printing import steady_repr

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
