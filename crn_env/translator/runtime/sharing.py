"""Which parts of an instance are also held from outside it.

Compiled code works on a copy. A change to such a part would not reach its other holder, be that a
global, another radio or a list in which the user keeps the instances. So it is refused.
"""

import collections
import gc
import io
import pickle
import sys
import weakref
from collections.abc import Container, Iterable
from types import CellType, FunctionType
from typing import Any

import numpy as np

from crn_env.translator.runtime import shapes

_HOLDERS: tuple[type, ...] = (*shapes.SEQUENCES, *shapes.MAPPINGS, *shapes.SETS)
_HOLDERS += (np.ndarray, CellType, FunctionType)


def held_elsewhere(owners: list[Any], own: Iterable[Any] = ()) -> dict[int, Any]:
    """The objects, by id, that have more references than one of the `owners` accounts for.

    Nothing but the list should hold the owners. What is in `own` is never counted as shared.
    """
    shared: dict[int, Any] = {}
    for place in range(len(owners)):
        parts, inner = _reached([owners[place]], shared)
        parts[0] = object()  # it shows how many references the counting itself makes
        counts = {key: sys.getrefcount(parts[key]) - inner[key] for key in parts}
        outside = [
            part
            for key, part in parts.items()
            if counts[key] > counts[0] or weakref.getweakrefcount(part)
        ]
        shared |= _reached(outside, shared)[0]
    for each in own:
        shared.pop(id(each), None)
    return shared


def snapshot(objects: list[Any]) -> bytes:
    """Changes with all that compiled code can read of these objects. None of their code is run."""
    _Snapshot(file := io.BytesIO()).dump(objects)
    return file.getvalue()


class _Snapshot(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if value is object:
            return NotImplemented
        if isinstance(value, np.ndarray | np.generic):
            return object, (), (value.shape, value.tobytes())
        if isinstance(value, list | tuple):
            return object, (), list(value)
        return object, (), shapes.fields_of(value) or id(value)


def generators_in(instance: Any) -> list[np.random.Generator]:
    parts = _reached([instance], ())[0].values()
    return [part for part in parts if isinstance(part, np.random.Generator)]


def _reached(roots: list[Any], known: Container[int]) -> tuple[dict[int, Any], dict[int, int]]:
    """All that the roots lead to, by id, and how many references to each were met on the way."""
    parts: dict[int, Any] = {}
    references: dict[int, int] = collections.Counter()
    while roots:
        if _may_be_shared(part := roots.pop()) and id(part) not in known:
            references[id(part)] += 1
            if id(part) not in parts:
                parts[id(part)] = part
                roots += _held_by(part)
    return parts, references


def _may_be_shared(value: Any) -> bool:
    """Whether it is copied whole. What anything else holds, as an OrderedDict does, is shared."""
    cls: Any = type(value)
    if cls in shapes.NUMBERS:
        return False
    is_holder = (
        cls in _HOLDERS or shapes.is_named_tuple(cls) or issubclass(cls, np.random.Generator)
    )
    is_go_between = cls.__name__ == "DummyArray"  # the base of a sliding window
    return is_holder or is_go_between or shapes.is_ordinary(cls)


def _held_by(value: Any) -> list[Any]:
    if isinstance(value, FunctionType):
        return [value.__closure__, value.__defaults__, value.__kwdefaults__]
    if isinstance(value, np.ndarray):
        return [value.base]
    held = [] if isinstance(value, np.random.Generator) else gc.get_referents(value)
    # The one function that is copied is a defaultdict's factory.
    factory = value.default_factory if type(value) is collections.defaultdict else None
    return [part for part in held if type(part) is not FunctionType or part is factory]
