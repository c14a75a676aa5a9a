"""A value's fingerprint: the walk through all of its parts, and the files that they name."""

import dataclasses
import functools
import hashlib
import os
import pickle
from collections.abc import Iterator
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from crn_env.identity import code_parts
from crn_env.identity.code_parts import LateImport, Parts, Unknown, untraceable_values
from crn_env.identity.data_parts import (
    Unread,
    data_parts,
    is_constant,
    is_frozen,
    reads_files,
)
from crn_env.identity.installed import OURS, installed_name, package_digest
from crn_env.identity.library_parts import is_jitted
from crn_env.identity.origins import Origin, origin_by_name, origin_of
from crn_env.support.configured import Configured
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


_ATOMS = frozenset({type(None), bool, int, float, complex, bytes, range, type(...)})
# What our own code computes with. Its functions are not opened, so the walk would not meet these.
_ALWAYS_USED = ("python", "numba", "numpy", "scipy")


@dataclasses.dataclass
class Fingerprint:
    """A value's digest, and what was met on the way.

    Attributes:
        digest: it changes with anything that the value holds or names, unless there is `unknown`.
        unknown: why the value cannot be identified, if so.
        untraceable: how it reaches values that it does not name, if it does. A worker lacks them.
        has_users_code: whether it reaches any code but ours, Python's and NumPy's.
        packages: the digest of each installed package that it uses, which a worker must match.
        files: the digest of each file that it names.
        readers: each object with a `fingerprint` of its own, and what that returned.
        late_imports: the user's modules that its functions import when they are called.
    """

    digest: bytes = b""
    unknown: str | None = None
    untraceable: str | None = None
    has_users_code: bool = False
    packages: dict[str, bytes | None] = dataclasses.field(default_factory=dict)
    files: dict[Path, bytes] = dataclasses.field(default_factory=dict)
    readers: list[tuple[Configured, str]] = dataclasses.field(default_factory=list)
    late_imports: set[str] = dataclasses.field(default_factory=set)

    def absorb(self, other: "Fingerprint") -> bytes:
        """Take in the findings about a part, and give its digest."""
        self.unknown = self.unknown or other.unknown
        self.untraceable = self.untraceable or other.untraceable
        self.has_users_code |= other.has_users_code
        self.packages |= other.packages
        self.files |= other.files
        self.readers += other.readers
        self.late_imports |= other.late_imports
        return other.digest


class _Place(NamedTuple):
    """Where a part was found: its nearest name, and the folder of the user's code that holds it."""

    name: str = "it"
    folder: Path | None = None


class Fingerprinter:
    """Takes fingerprints at one moment: it remembers what it has seen, and so misses later edits.

    Args:
        folder: paths inside it count from it, so that a project can move.
        for_compiling: walk our code as the user's is, so that an edit recompiles only what uses it.
    """

    def __init__(self, folder: Path | None = None, *, for_compiling: bool = False) -> None:
        self._folder, self._for_compiling = folder, for_compiling
        self._seen: dict[tuple[int, _Place], tuple[Any, Fingerprint]] = {}
        self._untraceable = untraceable_values()
        self._contents = functools.cache(contents_of)
        self._text = functools.lru_cache(None, typed=True)(self._read_text)
        self._package = functools.cache(package_digest)

    def of(self, value: Any) -> Fingerprint:
        found = self._walk(value, _Place(), outermost=True)
        found.has_users_code |= bool(found.packages.keys() - {OURS, "python", "numpy"})
        for name in () if self._for_compiling else (OURS, *_ALWAYS_USED):
            found.packages[name] = self._package(name)
        packages = sorted(found.packages.items())
        found.digest = hashlib.sha256(found.digest + repr(packages).encode()).digest()
        if changed := [name for name, digest in packages if digest is None]:
            found.unknown = f"{changed[0]} was edited or installed again, so Python needs a restart"
        return found

    def _walk(self, root: Any, start: _Place, *, outermost: bool = False) -> Fingerprint:
        """The `outermost` walk looks up all but settings, since many values share their parts."""
        found, digest = Fingerprint(), hashlib.sha256()
        numbers: dict[int, tuple[int, Any]] = {}  # holding each keeps its id from being reused
        waiting = [("", root, start)]
        while waiting:
            name, value, place = waiting.pop()
            if id(value) in self._untraceable:
                value = code_parts.uses(self._untraceable[id(value)][0])
            kind, token = type(value), object()
            if kind in _ATOMS or (kind is tuple and _ATOMS.issuperset(map(type, value))):
                token = value
            elif kind in (str, Unread) or isinstance(value, PurePath):
                token = found.absorb(self._text(value, kind is Unread, place.folder))
            elif kind is Unknown:
                why, token = f"{place.name} {value.reason}", None
                found.absorb(Fingerprint(b"", why, why if value.is_untraceable else None))
            elif kind is LateImport:
                found.late_imports.add(token := value.name)
            elif id(value) in numbers:
                token = "again", numbers[id(value)][0]
            elif installed := self._installed(value):
                found.packages[installed[0]] = self._package(installed[0])
                token = "installed", installed[1]
            elif _is_shared(value, outermost) and (outermost or value is not root):
                token = found.absorb(self._shared(value, place._replace(name=name or place.name)))
            else:
                if not is_constant(value):
                    numbers[id(value)] = len(numbers), value
                place = _place_of(value, place._replace(name=name or place.name))
                parts = self._parts(value, found)
                waiting += ((name, part, place) for name, part in reversed(parts))
                token = "parts", len(parts)
            digest.update(_as_bytes((name, kind.__name__, token)))
        found.digest = digest.digest()
        return found

    def _installed(self, value: Any) -> tuple[str, str] | None:
        installed = installed_name(value)
        return None if installed and installed[0] == OURS and self._for_compiling else installed

    def _shared(self, value: Any, place: _Place) -> Fingerprint:
        if (id(value), place) not in self._seen:
            self._seen[id(value), place] = value, self._walk(value, place)
        return self._seen[id(value), place][1]

    def _parts(self, value: Any, found: Fingerprint) -> Parts:
        try:
            if isinstance(value, FunctionType | type | ModuleType):
                found.has_users_code = True
                if isinstance(value, FunctionType):
                    return code_parts.function_parts(value, self._for_compiling)
                if isinstance(value, type):
                    return code_parts.class_parts(value)
                return code_parts.members(value)
            parts = [("", type(value)), *data_parts(value)]
        except Exception:  # noqa: BLE001 - an object's own pickling can raise anything
            return [("", Unknown(f"is or holds a {type(value).__name__}, which cannot be read"))]
        if reads_files(value):
            found.readers.append((value, value.fingerprint()))
            parts.append(("", Unread(found.readers[-1][1])))
        if self._for_compiling and _is_compiled_by_user(value):
            parts.append(("", Unknown("keeps machine code, whose globals may have changed since")))
        return parts

    def _read_text(self, value: Any, unread: bool, folder: Path | None) -> Fingerprint:
        """Text, with the contents of any file that it names."""
        paths = () if unread else named_paths(value, folder)
        files = {path: contents for path in paths if (contents := self._contents(path))}
        text = portable(str(value), self._folder, folder)
        return Fingerprint(ascii((text, list(dict.fromkeys(files.values())))).encode(), files=files)


def _as_bytes(step: object) -> bytes:
    try:
        return repr(step).encode()
    except ValueError:  # Python refuses to write out a very long integer
        return pickle.dumps(step)


def _is_compiled_by_user(value: Any) -> bool:
    is_users = is_jitted(value) and origin_by_name(value.__module__) is Origin.USER
    return is_users and bool(getattr(value, "overloads", ()))


def _is_shared(value: Any, outermost: bool) -> bool:
    if outermost:
        return type(value) not in (tuple, list, dict) and not is_frozen(value)
    return type(value) is np.ndarray and not value.dtype.hasobject


def _place_of(value: Any, place: _Place) -> _Place:
    scope = value.__globals__ if isinstance(value, FunctionType) else None
    scope = vars(value) if isinstance(value, ModuleType) else scope
    if scope is None or origin_of(scope) is not Origin.USER:
        return place
    file = scope.get("__file__")
    name = getattr(value, "__qualname__", place.name)
    return _Place(name, Path(file).absolute().parent if file else None)
