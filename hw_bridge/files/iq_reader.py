"""Choosing a recording's reader by the name of its file."""

import functools
from pathlib import Path

from crn_env.support.errors import InputError
from crn_env.support.files import PathLike, file_stamp
from hw_bridge.files.iq_file import IQFile, file_size
from hw_bridge.files.paths import is_sigmf, sigmf_paths
from hw_bridge.files.raw import RAW_FORMATS, open_raw
from hw_bridge.files.sigmf_archive import ARCHIVE_SUFFIXES
from hw_bridge.files.sigmf_reader import open_sigmf, open_sigmf_archive
from hw_bridge.files.wav import open_wav


def open_iq(path: PathLike, raw_format: str | None = None) -> IQFile:
    """A file's layout, from its metadata or else from `raw_format` and its name."""
    path = Path(path)
    if is_sigmf(path) and (raw_format is None or path.suffix.lower() == ".sigmf-meta"):
        file = open_sigmf(*sigmf_paths(path))
    elif path.name.lower().endswith((".wav", *ARCHIVE_SUFFIXES)):
        file_size(path)
        file = _open_container(path, file_stamp(path))
    else:
        return open_raw(path, raw_format)
    if raw_format is not None and file.component != RAW_FORMATS[raw_format]:
        raise InputError(f"{path} says that it is {file.kind}, not {raw_format}. Omit format.")
    return file


@functools.lru_cache(maxsize=4)
def _open_container(path: Path, _stamp: object) -> IQFile:
    return open_wav(path) if path.suffix.lower() == ".wav" else open_sigmf_archive(path)
