"""Installed code, ours and libraries', which is known by its name and a digest of its package."""

import functools
import hashlib
import importlib
import itertools
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from crn_env.identity.data_parts import CACHED_FUNCTION
from crn_env.identity.library_parts import is_jitted
from crn_env.identity.origins import INSTALL_FOLDER, OUR_PACKAGES, Origin, origin_by_name, origin_of

OURS = "crn-env"
"""The name under which our four packages count as one."""

_FILES_IN_A_SMALL_LIBRARY = 100
_LOADED_AT = time.time()


def installed_name(value: Any) -> tuple[str, str] | None:
    """For code that is installed, the package that provides it and its own full name."""
    if isinstance(value, ModuleType):
        origin = origin_of(vars(value))
        return None if origin is Origin.USER else (_package(value.__name__, origin), value.__name__)
    if not (isinstance(value, type | FunctionType | CACHED_FUNCTION) or is_jitted(value)):
        return None  # before asking it anything, since its own `__getattr__` may answer
    module, name = getattr(value, "__module__", ""), getattr(value, "__qualname__", "")
    origin, reference = origin_by_name(module), f"{module}:{name}"
    if origin is Origin.USER:  # Cython's and pybind11's own classes claim modules with no file
        return ("python", reference) if _is_written_in_c(value) else None
    # A class that a library made on request, as `make_dataclass` does, is the user's.
    found = getattr(sys.modules.get(module), "__dict__", {}).get(name) is value
    return (_package(module, origin), reference) if found or _is_written_in_c(value) else None


def package_digest(name: str) -> bytes | None:
    """None if its files may be other than what is loaded."""
    return _our_source.digest() if name == OURS else library_digest(name)


def differing_packages(digests: Mapping[str, bytes | None]) -> list[str]:
    """Those that this process lacks, or holds in another form."""
    different = []
    for name, digest in digests.items():
        try:
            if package_digest(name) != digest:
                different.append(name)
        except ImportError:
            different.append(name)
    return different


class _OurSource:
    """Our Python files as they were when crn-env was imported.

    Many modules are imported later, and any may be reloaded. So each is checked once it is there.
    """

    def __init__(self) -> None:
        files = (file for name in OUR_PACKAGES for file in (INSTALL_FOLDER / name).rglob("*.py"))
        self._written: dict[Path, int | None] = {}
        self._checked: dict[str, object] = {}
        whole = hashlib.sha256()
        for name, file in sorted((f.relative_to(INSTALL_FOLDER).as_posix(), f) for f in files):
            if "/." not in name:  # editors keep hidden copies
                self._written[file] = _written_at(file)
                source = file.read_bytes().replace(b"\r\n", b"\n")
                whole.update(f"{name} {len(source)} ".encode() + source)
        self._digest = whole.digest()

    def digest(self) -> bytes | None:
        for name, module in sys.modules.copy().items():
            if not name.startswith(OUR_PACKAGES):
                continue
            spec = getattr(module, "__spec__", None)  # a reload makes a new one
            if spec is not self._checked.get(name) and origin_of(vars(module)) is Origin.OURS:
                file = Path(module.__file__ or "").resolve()
                if module.__file__ and _written_at(file) != self._written.get(file, 0):
                    return None
            self._checked[name] = spec
        return self._digest


def _written_at(file: Path) -> int | None:
    return file.stat().st_mtime_ns if file.exists() else None


_our_source = _OurSource()


@functools.cache
def library_digest(name: str) -> bytes | None:
    """Its version and, for a small one, its source: it may be the user's own, reinstalled."""
    if name == "python":
        return str(sys.implementation.cache_tag).encode()
    was_loaded, module = name in sys.modules, importlib.import_module(name)
    version = vars(module).get("__version__")
    folders = [Path(folder) for folder in getattr(module, "__path__", ())]
    sources = (file for folder in folders for file in folder.rglob("*.py"))
    files = list(itertools.islice(sources, _FILES_IN_A_SMALL_LIBRARY + 1 if version else None))
    if version and len(files) > _FILES_IN_A_SMALL_LIBRARY:
        files = []
    elif not folders and getattr(module, "__file__", None):
        files = [Path(str(module.__file__))]
    if was_loaded and any(file.stat().st_ctime > _LOADED_AT for file in files):
        return None
    digest = hashlib.sha256(str(version).encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.digest()


def _package(module: str, origin: Origin) -> str:
    package = OURS if origin is Origin.OURS else module.partition(".")[0]
    return "python" if package in sys.stdlib_module_names else package


def _is_written_in_c(value: Any) -> bool:
    heap_type, immutable = 1 << 9, 1 << 8
    if not isinstance(value, type):
        return False
    return not value.__flags__ & heap_type or bool(value.__flags__ & immutable)
