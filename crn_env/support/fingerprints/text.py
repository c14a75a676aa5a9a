"""Text and paths, which may name files."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePath

from crn_env.support.files import located_in

_LONGEST_PATH = 4096


def named_paths(text: str | PurePath, code_folder: Path | None) -> Iterator[Path]:
    """Where a file of this name would be: in the working folder, or beside the code."""
    if isinstance(text, str) and (len(text) > _LONGEST_PATH or not {".", os.sep} & set(text)):
        return
    for folder in filter(None, (Path.cwd(), code_folder)):
        yield located_in(folder, text)


def portable(text: str, *folders: Path | None) -> str:
    """The text, without the first of these folders that it starts with."""
    for folder in filter(None, folders):
        if f"{text}{os.sep}".startswith(f"{folder}{os.sep}"):
            return f"<folder>{text.removeprefix(str(folder))}"
    return text


def contents_of(path: Path) -> bytes | None:
    """The digest of a regular file, or None if there is none to read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except (OSError, ValueError):
        return None
