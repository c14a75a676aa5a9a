"""How Python objects look to compiled code: their fields, and their kinds."""

import collections
import copyreg
import ctypes
import dataclasses
import enum
import functools
import sys
import weakref
from collections.abc import Container
from types import (
    BuiltinFunctionType,
    FunctionType,
    MethodDescriptorType,
    ModuleType,
    SimpleNamespace,
    WrapperDescriptorType,
)
from typing import Any

import numpy as np

from crn_env.translator import kinds
from crn_env.translator.kinds import Array, Buffer, Kind, Number, Object, Opaque, Tuple
from crn_env.translator.runtime import factories

SEQUENCES = (list, collections.deque, tuple)
MAPPINGS = (dict, collections.defaultdict, collections.Counter)
SETS = (set, frozenset)
EMPTY, FILLED, REMOVED = range(3)  # the slots of a set
HOLE = object()  # a place in a buffer that holds nothing
LONGEST_TUPLE = 8  # a longer one goes on the heap
ITEM_TYPES = {np.dtype(bool): bool, np.dtype(np.int64): int, np.dtype(np.float64): float}
NUMBERS: dict[type, Number] = {cls: Number(cls) for cls in (bool, int, float)} | {
    dtype.type: Number(cls, numpy=True) for dtype, cls in ITEM_TYPES.items()
}
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "torch", "pandas", "numba"}
_TUPLE_METHODS = [f"__{name}__" for name in ("eq", "ne", "lt", "le", "gt", "ge", "add", "bool")]
_TUPLE_METHODS += ["__len__", "__iter__", "__getitem__", "__contains__"]
_sets_from_the_heap: dict[int, dict[str, Any]] = {}


class Items(list[Any]):
    """The contents of a `Buffer`."""


def is_library(thing: Any) -> bool:
    """Whether a class or function belongs to Python or a well-known package, not to the user."""
    module = thing.__name__ if type(thing) is ModuleType else getattr(thing, "__module__", None)
    return str(module).partition(".")[0] in _LIBRARIES  # for Cython's own types it is no string


@functools.lru_cache(maxsize=256)
def is_ordinary(cls: type) -> bool:
    """Whether instances of a class are nothing but their attributes."""
    hooks = ["__getattr__", "__getattribute__", "__new__", "__del__"]
    is_frozen = getattr(getattr(cls, "__dataclass_params__", None), "frozen", False)
    hooks += [] if is_frozen else ["__setattr__"]
    bases = [base for base in cls.__mro__[:-1] if base.__module__ not in ("abc", "typing")]
    if cls is SimpleNamespace or not bases:
        return cls is SimpleNamespace
    members = [type(member) for base in bases for member in vars(base).values()]
    if any(hasattr(own, "__set__") and not is_library(own) for own in members):
        return False
    return not any(is_library(b) or _is_in_c(b) or vars(b).keys() & hooks for b in bases)


def _is_in_c(cls: type) -> bool:
    in_c = WrapperDescriptorType | MethodDescriptorType
    return any(isinstance(m, in_c) and m.__objclass__ is cls for m in vars(cls).values())


def fields_of(value: Any) -> dict[str, Any] | None:
    """The fields of an object that can live on the heap."""
    cls: Any = type(value)
    if cls in SEQUENCES:
        limit = getattr(value, "maxlen", None)
        limit = -1 if limit is None else limit
        return {"items": Items(value), "start": 0, "size": len(value), "limit": limit}
    if cls in SETS:
        return _sets_from_the_heap.get(id(value)) or _set_fields(value)
    if cls in MAPPINGS:
        fields = {
            "keys_": list(value),
            "values_": list(value.values()),
            "index": Items(),
            "slots": 0,
        }
        if cls is collections.defaultdict:
            return fields | factories.taken_apart(value.default_factory)
        return fields
    if is_ordinary(cls):
        slots = copyreg._slotnames(cls)  # type: ignore[attr-defined]
        held = {name: getattr(value, name) for name in slots if hasattr(value, name)}
        return {**getattr(value, "__dict__", {}), **held}
    return None


def set_from(cls: Any, fields: dict[str, Any]) -> Any:
    """A set that gets its table back, and so its order, if it returns to compiled code."""
    made = cls(key for key in fields["keys_"] if key is not HOLE)
    _sets_from_the_heap[id(made)] = fields
    weakref.finalize(made, _sets_from_the_heap.pop, id(made))
    return made


def _set_fields(members: Any) -> dict[str, Any]:
    """A set's hash table, slot for slot, since the order in which it is looped over follows it."""
    fill, used, mask, table = (ctypes.c_ssize_t * 4).from_address(
        id(members) + object.__basicsize__
    )
    entries = (ctypes.c_ssize_t * (2 * mask + 2)).from_address(table)
    pairs = zip(entries[::2], entries[1::2], strict=True)
    marks = [EMPTY if not key else REMOVED if code == -1 else FILLED for key, code in pairs]
    in_order = iter(members)
    keys = [next(in_order) if mark == FILLED else HOLE for mark in marks]
    integers = all(isinstance(key, int | np.integer) for key in members)
    fields = {"marks": Items(marks), "keys_": Items(keys), "mask": mask, "fill": fill}
    return {**fields, "used": used, "added": 0, "faithful": integers, "stale": not integers}


def is_static(value: Any) -> bool:
    if isinstance(value, FunctionType):
        return value.__closure__ is None and "<locals>" not in value.__qualname__
    if isinstance(value, BuiltinFunctionType):
        return isinstance(value.__self__, ModuleType)
    return isinstance(
        value, type | ModuleType | np.ufunc | np.dtype | type(np.sum) | factories.Recipe
    )


def tuple_parts(value: Any) -> tuple[Any, ...] | None:
    """The parts of something that is held as a few values side by side."""
    if isinstance(value, range):
        return value.start, value.stop, value.step
    short = type(value) is tuple and len(value) <= LONGEST_TUPLE
    return tuple(value) if short or is_named_tuple(type(value)) else None


def is_named_tuple(cls: type) -> bool:
    """Whether it is one, and leaves to `tuple` all that compiled code does to tuples by itself."""
    return hasattr(cls, "_make") and all(
        getattr(cls, name, None) is getattr(tuple, name, None) for name in _TUPLE_METHODS
    )


def owner_of(array: Any) -> Any:
    """The array in whose memory this one lies. A sliding window has a go-between for a base."""
    owner = link = array
    while (link := getattr(link, "base", None)) is not None:
        owner = link if isinstance(link, np.ndarray) else owner
    return owner


def simple_kind(value: Any) -> Kind | None:
    """The kind of a value that has no parts."""
    if value is None or value is HOLE:
        return kinds.NONE if value is None else kinds.NEVER
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        return Opaque("it is an integer of more than 64 bits")
    if kind := NUMBERS.get(type(value)):
        return kind
    if isinstance(value, enum.IntEnum):
        return Number(int, member_of=type(value))
    if isinstance(value, enum.Enum) and isinstance(value, enum.Flag | int | float):
        return Opaque(f"it is a {type(value).__name__}, and only Enum and IntEnum compile")
    if type(value) in (str, np.str_) or isinstance(value, enum.Enum):
        return kinds.SYMBOL
    if isinstance(value, np.random.Generator):
        return kinds.GENERATOR
    if type(value) is np.ndarray and value.dtype in ITEM_TYPES and value.ndim:
        transposed = list(value.strides) != sorted(value.strides, reverse=True)
        return Array(NUMBERS[value.dtype.type], value.ndim, not value.flags.writeable, transposed)
    if isinstance(value, np.ndarray) and value.dtype in ITEM_TYPES:
        what = f"a {type(value).__name__}" if value.ndim else "an array with no dimensions"
        return Opaque(f"it is {what}, and only plain arrays compile")
    if isinstance(value, np.ndarray | np.generic):
        return Opaque(f"its dtype is {value.dtype}, and only int, float and bool compile")
    return kinds.StaticKind(value) if is_static(value) else None


class KindSurvey:
    """Finds the kinds of values. `shared` holds the ids of what is also held elsewhere."""

    def __init__(self, shared: Container[int] = (), all_shared: bool = False) -> None:
        self._shared, self._all_shared = shared, all_shared
        self.seen: dict[int, tuple[Any, Kind]] = {}

    def kind_of(self, value: Any) -> Kind:
        kind = simple_kind(value)
        if isinstance(kind, Array):
            owner = owner_of(value)
            return dataclasses.replace(kind, shared=kind.shared or self._is_shared(owner))
        if kind is kinds.GENERATOR and self._is_shared(value):
            return Opaque("all radios share this generator. Use the radio's own `rng`")
        if kind:
            return kind
        if (parts := tuple_parts(value)) is not None:
            return Tuple(tuple(map(self.kind_of, parts)), type(value))
        if isinstance(value, Items):
            return Object(Buffer, {"item": kinds.join_all(map(self.kind_of, value))})
        if id(value) in self.seen:
            return self.seen[id(value)][1]
        if (fields := fields_of(value)) is None:
            return Opaque(f"it is a {type(value).__name__}, which does not compile")
        made = Object(type(value))
        self.seen[id(value)] = value, made
        if self._is_shared(value):
            made.share()
        for name, field in fields.items():
            made.widen(name, self.kind_of(field))
        return made

    def _is_shared(self, value: Any) -> bool:
        return self._all_shared or id(value) in self._shared
