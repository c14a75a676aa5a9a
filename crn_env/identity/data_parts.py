"""The parts of everything that is not code: containers, arrays, networks and other objects."""

import copyreg
import dataclasses
import enum
import functools
import hashlib
import itertools
import pickle
import re
import sys
import types
import weakref
from collections.abc import Iterable, Iterator
from types import CellType, FunctionType, MethodType
from typing import Any

import numpy as np

from crn_env.identity.code_parts import (
    Parts,
    Unknown,
    added_attributes,
    annotation_text,
    is_annotation,
    read_bytecode,
    users_parts,
)
from crn_env.identity.library_parts import library_parts
from crn_env.identity.origins import Origin, defined_by_user, origin_by_name
from crn_env.support.configured import Configured
from crn_env.support.printing import steady_repr

_DEPTH = 4
_MOST_PARTS = 32


def in_order(items: Iterable[Any]) -> list[Any]:
    """Sorted by a sketch of their contents, since both hashes and `repr` can hold addresses.

    Items with one sketch may come in either order. That can cost a replay, but never merges keys.
    """
    return sorted(items, key=_sketch)


def _sketch(value: Any, depth: int = _DEPTH) -> str:
    if type(value) in (str, int, float, bytes, bool, type(None)) or isinstance(value, type):
        return repr(value)
    name = type(value).__qualname__
    if not depth:
        return name
    if isinstance(value, set | frozenset):
        return f"{name}{sorted(_sketch(item, depth - 1) for item in value)}"
    parts = itertools.islice(_parts(value), _MOST_PARTS)
    return f"{name}({', '.join(_sketch(part, depth - 1) for part in parts)})"


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, dict):
        return itertools.chain.from_iterable(dict.items(value))
    if isinstance(value, FunctionType):
        code = value.__qualname__, read_bytecode(value.__code__).digest
        return *code, value.__defaults__, *(value.__closure__ or ())
    if isinstance(value, CellType):
        return () if value == CellType() else (value.cell_contents,)
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if (attributes := object.__getstate__(value)) and not isinstance(value, str | int):
        return _parts(attributes)
    return (steady_repr(value),)


CACHED_FUNCTION = type(functools.cache(len))

_ATTRIBUTES: dict[type, tuple[str, ...]] = {
    classmethod: ("__func__",),
    functools.cached_property: ("func",),
    property: ("fget", "fset", "fdel"),
    staticmethod: ("__func__",),
    types.GetSetDescriptorType: ("__name__",),
    types.MemberDescriptorType: ("__name__",),
    types.MethodType: ("__func__", "__self__"),
}
_SET_BY_ENUM = re.compile("_.*_")
_CONSTANTS = (tuple, frozenset, re.Pattern, np.dtype, np.number, np.bool_)


class Unread(str):
    """A setting of an object that has its own `fingerprint`, which says what files it reads."""


def data_parts(value: Any) -> Parts:
    """All that an object holds, apart from its type. It raises if that cannot be found."""
    kind = type(value)
    if kind is list:
        return [("", tuple(value))]
    if kind is tuple:
        return [("", item) for item in value]
    if kind in (set, frozenset):  # its own order differs from process to process
        return [("", item) for item in in_order(value)]
    if kind in (dict, types.MappingProxyType):
        return [part for key, item in value.items() for part in (("", key), (_name(key), item))]
    if kind in _ATTRIBUTES:
        return [("", getattr(value, name)) for name in _ATTRIBUTES[kind]]
    if kind is CACHED_FUNCTION:
        return [("", value.__wrapped__), *added_attributes(value)]
    if is_frozen(value):
        return _settings(value) + _contents(value)
    if isinstance(value, enum.Enum):
        return [("", value.name), ("", value.value), *member_attributes(value).items()]
    if kind in (np.ndarray, np.memmap) or isinstance(value, np.generic):
        header = repr((value.dtype, value.shape, value.flags.fnc))
        return [("", header), ("", _array_contents(np.asarray(value)))]
    if isinstance(value, weakref.ref):
        return [("", value())]
    if isinstance(value, np.dtype):
        return [("", repr(value))]
    if is_annotation(value):
        return [("", part) for part in (annotation_text(value), *users_parts(value))]
    if any(value is stream for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__)):
        return []
    return library_parts(value) or _pickled_parts(value)


def is_constant(value: Any) -> bool:
    """Whether it cannot change, so that it makes no difference if an equal one is the same object.

    Python and its libraries decide that by caches, whose state differs from process to process.
    """
    return is_annotation(value) or (
        isinstance(value, _CONSTANTS) and not hasattr(value, "__dict__")
    )


def is_frozen(value: Any) -> bool:
    return bool(getattr(getattr(type(value), "__dataclass_params__", None), "frozen", False))


def reads_files(value: Any) -> bool:
    """Whether it has a `fingerprint` of its own."""
    return isinstance(value, Configured) and type(value).fingerprint is not Configured.fingerprint


def member_attributes(member: enum.Enum) -> dict[str, Any]:
    """Those that its own `__init__`, or the user, has set on a member of an enumeration."""
    return {name: item for name, item in vars(member).items() if not _SET_BY_ENUM.fullmatch(name)}


def own_attributes(value: Any) -> dict[str, Any]:
    """All that is in its `__dict__` and its slots, whatever its `__getstate__` says."""
    state: Any = object.__getstate__(value)
    tables = state if type(state) is tuple else (state,)
    return {name: item for table in tables if table for name, item in dict.items(table)}


def _name(key: Any) -> str:
    return key if type(key) is str else ""


def _settings(value: Any) -> Parts:
    if reads_files(value):  # the rest is worked out from these, or says where the files are now
        given = {name: getattr(value, name) for name in value.parameter_names()}
        return [(name, Unread(v) if isinstance(v, str) else v) for name, v in given.items()]
    held = {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
    for name, item in getattr(value, "__dict__", {}).items():
        # What the user's own property has cached may come from a global that has changed since.
        cached = isinstance(getattr(type(value), name, None), functools.cached_property)
        if not cached or defined_by_user(type(value), name):
            held[name] = item
    return list(held.items())


def _array_contents(array: Any) -> Any:
    if array.dtype.hasobject:
        return array.tolist()
    if array.dtype.names:  # the padding between fields holds whatever was in memory
        return tuple(_array_contents(array[name]) for name in array.dtype.names)
    return hashlib.sha256(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data).digest()


def _contents(value: Any) -> Parts:
    """The items of a subclass of a container, whatever its own methods say."""
    if isinstance(value, dict):
        return [("", dict(dict.items(value)))]
    if isinstance(value, list):
        return [("", list.copy(value))]
    return [("", set(value))] if isinstance(value, set | frozenset) else []


def _pickled_parts(value: Any) -> Parts:
    """What `pickle` would store, since that is what an object says that it consists of."""
    if isinstance(value, set | frozenset):  # its pickle lists the items as they come
        return [*_contents(value), *own_attributes(value).items()]
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):  # a library's own constant or function
        pickle.dumps(value)  # raises unless that name leads back to it
        module = getattr(value, "__module__", None)
        if module and origin_by_name(module) is Origin.USER:
            return [("", Unknown(f"is a {type(value).__name__} that is known only by its name"))]
        return [("", reduced), ("", sys.modules.get(module or ""))]
    parts: Parts = [("", list(part) if isinstance(part, Iterator) else part) for part in reduced]
    if origin_by_name(type(value).__module__) is Origin.USER:  # its `__getstate__` may omit some
        parts += own_attributes(value).items()
        if defined_by_user(type(value), "__reduce__", "__reduce_ex__", "__iter__", "items"):
            parts += _contents(value)
    return parts
