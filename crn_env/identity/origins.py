"""Whose code a module is: ours, an installed library's or the user's."""

import enum
import functools
import re
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from typing import Any

INSTALL_FOLDER = Path(__file__).resolve().parents[2]
OUR_PACKAGES = ("crn_env", "policies", "baselines", "hw_bridge")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_ALWAYS_LIBRARIES = {"llvmlite", "numba", "numpy", "scipy", "torch"}  # even in a source checkout


class Origin(enum.Enum):
    OURS = enum.auto()
    LIBRARY = enum.auto()
    USER = enum.auto()


def origin_of(namespace: Mapping[str, Any]) -> Origin:
    """The origin of the module that has these globals."""
    name, file = str(namespace.get("__name__")), namespace.get("__file__")
    package = name.partition(".")[0]
    if package == "__main__":
        return Origin.USER
    if not isinstance(file, str):  # built in, made on the fly, a notebook or a namespace package
        if package in sys.stdlib_module_names:
            return Origin.LIBRARY
        if name != package and package in sys.modules:
            return origin_of(vars(sys.modules[package]))
        file = next(iter(namespace.get("__path__", ())), None)
    return _origin(package, file) if file else Origin.USER


def origin_by_name(module_name: object) -> Origin:
    """The origin of a class's `__module__`. A file that was run is not among the imported."""
    if not isinstance(module_name, str):
        return Origin.USER
    module = sys.modules.get(module_name) or sys.modules.get(module_name.partition(".")[0])
    return origin_of(getattr(module, "__dict__", {"__name__": module_name}))


def defined_by_user(cls: type, *names: str) -> bool:
    """Whether a class of the user's, among this one and its bases, defines any of these names."""
    bases = (base for base in cls.__mro__ if not vars(base).keys().isdisjoint(names))
    return any(origin_by_name(base.__module__) is Origin.USER for base in bases)


def _is_in_library(file: Path) -> bool:
    """Whether a file lies among the installed packages."""
    resolved = file.resolve()
    if not _LIBRARY_FOLDERS.isdisjoint([*file.parts, *resolved.parts]):
        return True
    return any(path.name in _installed_in(path.parent) for path in (resolved, *resolved.parents))


@functools.cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The packages and modules that `pip install --target` has put in a folder."""
    try:
        files = folder.glob("*.dist-info/RECORD")
        records = [file.read_text(encoding="utf-8", errors="replace") for file in files]
    except OSError:
        return frozenset()
    return frozenset(re.findall("^[^/,\n]+", "\n".join(records), re.MULTILINE))


@functools.cache
def _origin(package: str, file: str) -> Origin:
    path = Path(file).resolve()
    if package in OUR_PACKAGES and path.is_relative_to(INSTALL_FOLDER / package):
        return Origin.OURS
    if package in _ALWAYS_LIBRARIES:
        return Origin.LIBRARY
    standard = package in sys.stdlib_module_names and path.is_relative_to(
        Path(sysconfig.get_path("stdlib")).resolve()
    )
    native = path.suffix in (".so", ".pyd")
    return Origin.LIBRARY if standard or native or _is_in_library(Path(file)) else Origin.USER
