"""A disk cache of compiled code that never runs stale code and never fails a run.

Numba's own cache misses an edit to a callee in another file, raises where nothing is writable, and
raises on a damaged file. This one is keyed by a fingerprint of all that a function reaches.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from crn_env.identity import Fingerprinter

# Numba finds much of this folder through its registries, where no fingerprint can follow.
_MACHINERY = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()


def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of a function as loaded, with the functions, constants and records it uses.

    If any of those cannot be identified, it is different every time.
    """
    return known_fingerprint(function) or uuid.uuid4().hex[:20]


def known_fingerprint(function: Callable[..., Any]) -> str | None:
    found = Fingerprinter(for_compiling=True).of((function, _MACHINERY, numba, np))
    return None if found.unknown else found.digest.hex()[:20]


@functools.cache
def cache_folder() -> Path | None:
    """The first usable of NUMBA_CACHE_DIR, the user's cache folder and a private temporary one."""
    user = os.getuid() if hasattr(os, "getuid") else None
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    for parent, name in ((home, "crn-env"), (None, f"crn-env-{user}")):
        with contextlib.suppress(OSError, RuntimeError):
            folder = Path(parent or tempfile.gettempdir()).expanduser() / name
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is run, so someone else's folder will not do.
            if user in (None, folder.lstat().st_uid):
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None
