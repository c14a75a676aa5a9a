"""A sweep's folder: `sweep.json` lists the cells, and `cells/KEY.npz` holds each one's result."""

import itertools
import json
import re
import stat
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from crn_env.evaluation.result import Result
from crn_env.experiments.sweeps.cell_file import read_header, read_result, write_archive
from crn_env.support import checks
from crn_env.support.errors import InputError
from crn_env.support.files import writing
from crn_env.support.parsing import MAX_CHARACTERS, parse_json
from crn_env.support.version import __version__

INDEX = "sweep.json"

# Version 2 of a cell adds `returns`, `parts`, `jammer_parts`, `drawn_p` and `known_answer`, which
# a reader of version 1 would take for damage. A cell of version 1 gets `Result`'s defaults.
# Version 3 adds `opening` and `declared` to the header. An older cell has neither.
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
