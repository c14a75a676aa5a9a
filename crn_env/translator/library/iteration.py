"""What a loop can go over, besides containers: ranges, zips, maps and the like."""

# Compiled containers have members that Python's lack.
# mypy: disable-error-code="union-attr, attr-defined"

import itertools
from collections import deque
from typing import Any

import numpy as np

from crn_env.translator.kinds import ITERATORS, VIEWS
from crn_env.translator.library import primitives as p
from crn_env.translator.library.registry import exported, method, replaces
from crn_env.translator.values import CompileError

_SPARE_ITEM = (
    "Python would call this map's function once more, and it draws random numbers or changes "
    "something. Give the inputs equal lengths, or put the shortest first."
)


class _Watched:
    """A loop over a dict, set or deque: its items, itself, and its `_stamp` at the start."""


@exported
def iterable(items: Any) -> Any:
    """Something with a length and `item_at`, in the order in which Python loops over it."""
    items = p.not_none(items)
    if isinstance(items, set | frozenset):
        return p.bundle(_Watched, items.in_order(), items, _stamp(items))
    if isinstance(items, itertools.chain):
        return p.parts_of(items)[0]
    if isinstance(items, filter):
        return p.at_once(lambda: list(items))
    if isinstance(items, (dict, deque, VIEWS)):
        inner = items.keys_ if isinstance(items, dict) else items
        inner = p.parts_of(items)[0] if isinstance(items, VIEWS) else inner
        return p.bundle(_Watched, inner, inner, _stamp(inner))
    return items


def _stamp(items: Any) -> Any:
    """What shows a change, even one that leaves the length as it was."""
    if isinstance(items, set | frozenset):
        return len(items), items.added
    return (len(items), items.start) if isinstance(items, deque) else len(items)


@method("__len__", _Watched)
def _length_if_unchanged(self: Any) -> int:
    items, container, stamp = p.parts_of(self)
    if _stamp(container) != stamp:
        p.fail(RuntimeError, "a dict, set or deque changed during iteration")
    return len(items)


@method("item_at", _Watched)
def _watched_item(self: Any, index: int) -> Any:
    return p.item_at(p.parts_of(self)[0], index)


def in_any_order(items: Any) -> Any:
    items = p.not_none(items)
    return items.members() if isinstance(items, set | frozenset) else items


@exported
def slice_bounds(length: int, start: Any, stop: Any, step: Any) -> tuple[int, int, int]:
    """The first index of a slice, its step, and its length."""
    step = 1 if step is None else p.whole(step)
    low, high = (0, length) if step > 0 else (-1, length - 1)
    first = (low if step > 0 else high) if start is None else _clipped(start, length, low, high)
    end = (high if step > 0 else low) if stop is None else _clipped(stop, length, low, high)
    return first, step, len(range(first, end, step))


def _clipped(index: Any, length: int, low: int, high: int) -> Any:
    index = p.whole(index)
    return max(index + length, low) if index < 0 else min(index, high)


@replaces(range)
def _range(start: Any, stop: Any = None, step: Any = 1) -> Any:
    if stop is None:
        return p.bundle(range, 0, p.whole(start), 1)
    if step == 0:
        p.fail(ValueError, "a step cannot be zero")
    return p.bundle(range, p.whole(start), p.whole(stop), p.whole(step))


@method("__len__", range)
def _range_length(self: Any) -> Any:
    start, stop, step = p.parts_of(self)
    count = stop - start if p.is_constant(step) and step == 1 else -((start - stop) // step)
    return count if count > 0 else 0


@method("item_at", range)
def _range_item(self: Any, index: int) -> Any:
    start, _, step = p.parts_of(self)
    return start + index * step


@method("__getitem__", range)
def _range_get(self: Any, index: Any) -> Any:
    return _range_item(self, p.checked_index(index, len(self)))


@replaces(enumerate)
def _enumerate(items: Any, start: Any = 0) -> Any:
    return p.bundle(enumerate, iterable(items), p.whole(start))


@replaces(reversed)
def _reversed(items: Any) -> Any:
    return p.bundle(reversed, iterable(items), len(items))


@method("__len__", enumerate, map, *VIEWS)
def _length_of_first_part(self: Any) -> int:
    return len(p.parts_of(self)[0])


@method("item_at", enumerate)
def _numbered_item(self: Any, index: int) -> Any:
    items, start = p.parts_of(self)
    return start + index, p.item_at(items, index)


@method("__len__", reversed)
def _length_at_start(self: Any) -> Any:
    return p.parts_of(self)[1]


@method("item_at", reversed)
def _item_from_end(self: Any, index: int) -> Any:
    items, length = p.parts_of(self)
    if length - index > len(items):
        p.fail(CompileError, "This sequence shrank during a reversed loop. Loop over a copy.")
    return p.item_at(items, length - 1 - index)


@replaces(zip)
def _zip(*sequences: Any, strict: bool = False) -> Any:
    parts: Any = ()
    for sequence in sequences:
        parts += (iterable(sequence),)
        if strict and len(parts[-1]) != len(parts[0]):
            p.fail(ValueError, "the arguments of zip() differ in length")
    return p.bundle(zip, *parts)


def _require_no_spare_item(items: Any, later: Any) -> None:
    """Python's zip makes one more of the items before it finds that a later input has ended."""
    is_lazy = isinstance(items, (map, zip, enumerate))
    if is_lazy and p.has_effects(lambda: p.item_at(items, 0)) and len(items) > len(later):
        p.fail(CompileError, _SPARE_ITEM)


@method("__len__", zip)
def _shortest(self: Any) -> int:
    shortest, earlier = len(p.parts_of(self)[0]), p.parts_of(self)[:1]
    for part in p.parts_of(self)[1:]:
        for items in earlier:
            _require_no_spare_item(items, part)
        earlier += (part,)
        shortest = min(shortest, len(part))
    return shortest


@method("item_at", zip)
def _zipped_item(self: Any, index: int) -> Any:
    row: Any = ()
    for part in p.parts_of(self):
        row += (p.item_at(part, index),)
    return row


@replaces(map)
def _map(function: Any, *sequences: Any) -> Any:
    return p.bundle(map, zip(*sequences, strict=False), function)


@method("item_at", map)
def _mapped_item(self: Any, index: int) -> Any:
    rows, function = p.parts_of(self)
    return function(*p.item_at(rows, index))


@replaces(filter)
def _filter(test: Any, items: Any) -> Any:
    return p.bundle(filter, test, items if isinstance(items, filter) else iterable(items))


@exported
def contains(items: Any, wanted: Any) -> Any:
    if isinstance(items, np.ndarray):
        return wanted is not None and bool(np.any(items == p.not_none(wanted)))
    if isinstance(items, (list, deque, tuple, range, ITERATORS, VIEWS)):
        return any(p.same(item, wanted) for item in items)
    return bool(items.__contains__(wanted))


@exported
def stop() -> None:
    p.fail(StopIteration, "no item was found")


@exported
def enum_member(value: Any, members: Any) -> Any:
    if value not in members:
        p.fail(ValueError, "{} is not a member of the enum", p.whole(value))
    return p.typed_like(value, members[0])
