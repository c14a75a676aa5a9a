"""Lists, deques and tuples. Each is `size` items of a buffer, from `start` on."""

# Compiled containers have members that Python's lack.
# mypy: disable-error-code="attr-defined"

import copy
import operator
from collections import deque
from typing import Any

import numpy as np

from crn_env.translator.kinds import ITERATORS
from crn_env.translator.library import primitives as p
from crn_env.translator.library.iteration import iterable, slice_bounds
from crn_env.translator.library.registry import METHODS, method, replaces

ALL, CHANGEABLE = (list, deque, tuple), (list, deque)


@method("__len__", *ALL)
def _size(self: Any) -> Any:
    return self.size


def _start(self: Any) -> Any:
    """Only a deque's is ever above 0, which spares the others a step for each item."""
    return self.start if isinstance(self, deque) else 0


@method("item_at", *ALL)
def _item(self: Any, index: int) -> Any:
    return p.peek(self.items, index, _start(self))


def put(self: Any, index: int, item: Any) -> None:
    p.poke(self.items, index, item, _start(self))


def _move_house(self: Any, start: int) -> None:
    roomier = p.new_buffer(start + 2 * self.size + 4, self.items)
    for index in range(self.size):
        p.poke(roomier, start + index, _item(self, index))
    self.items, self.start = roomier, start


@method("append", *CHANGEABLE)
def append(self: Any, item: Any) -> None:
    p.changing(self)
    if self.start + self.size == p.capacity(self.items):
        _move_house(self, 0)
    put(self, self.size, item)
    self.size += 1
    if isinstance(self, deque) and 0 <= self.limit < self.size:
        self.start, self.size = self.start + 1, self.size - 1


@method("appendleft", deque)
def _appendleft(self: Any, item: Any) -> None:
    p.changing(self)
    if self.start == 0:
        _move_house(self, self.size + 4)
    self.start -= 1
    put(self, 0, item)
    self.size += self.size != self.limit


@method("extend __iadd__", *CHANGEABLE)
def extend(self: Any, items: Any) -> Any:
    if isinstance(items, ITERATORS):  # one at a time, as it may look at what has been added
        for item in items:
            append(self, item)
        return self
    may_be_itself = isinstance(self, deque) and isinstance(items, deque)
    items = list_of(items) if may_be_itself else iterable(items)
    for index in range(len(items)):
        append(self, p.item_at(items, index))
    return self


@replaces(list)
def list_of(items: Any = ()) -> Any:
    return extend(p.new(list), items)


@replaces(tuple)
def _tuple_of(items: Any = ()) -> Any:
    return items if isinstance(items, tuple) else extend(p.new(tuple), items)


@replaces(deque)
def _deque_of(iterable: Any = (), maxlen: Any = None) -> Any:
    made = p.new(deque)
    made.limit = -1 if maxlen is None else p.whole(maxlen)
    return extend(made, iterable)


def _maxlen(self: Any) -> Any:
    return None if self.limit < 0 else self.limit


METHODS[deque, "maxlen"] = property(_maxlen)


def _empty_like(self: Any) -> Any:
    if isinstance(self, deque):
        return _deque_of((), _maxlen(self))
    return p.new(list if isinstance(self, list) else tuple)


@method("copy", *CHANGEABLE)
def _copy(self: Any) -> Any:
    return extend(_empty_like(self), self)


@method("__getitem__", *ALL)
def _get(self: Any, index: Any) -> Any:
    if not isinstance(index, slice):
        return p.item_at(self, p.checked_index(index, len(self)))
    if isinstance(self, deque):
        p.fail(TypeError, "a deque cannot be sliced; wrap it in list(...)")
    start, step, count = slice_bounds(len(self), *p.parts_of(index))
    part = _empty_like(self)
    for turn in range(count):
        append(part, p.item_at(self, start + turn * step))
    return part


@method("__setitem__", *CHANGEABLE)
def _set(self: Any, index: Any, item: Any) -> None:
    p.changing(self)
    if not isinstance(index, slice):
        put(self, p.checked_index(index, self.size), item)
        return
    if p.parts_of(index)[2] is not None:
        p.refuse("Assigning to a list's slice with a step does not compile. Use a loop.")
    start, _, count = slice_bounds(self.size, *p.parts_of(index))
    rest = list_of(item) + self[start + count :]
    self.size = start
    extend(self, rest)


@method("__delitem__", *CHANGEABLE)
def _delete(self: Any, index: Any) -> None:
    if isinstance(index, slice):
        _set(self, index, ())
    else:
        pop(self, index)


@method("pop", *CHANGEABLE)
def pop(self: Any, index: Any = -1) -> Any:
    p.changing(self)
    index = p.checked_index(index, self.size)
    item = _item(self, index)
    self.size -= 1
    if isinstance(self, deque) and index == 0:
        self.start += 1
    else:
        for place in range(index, self.size):
            put(self, place, _item(self, place + 1))
    return item


@method("popleft", deque)
def _popleft(self: Any) -> Any:
    return pop(self, 0)


@method("insert", list)
def _insert(self: Any, index: Any, item: Any) -> None:
    index, _, count = slice_bounds(self.size, index, None, None)
    append(self, item)
    for place in range(index + count, index, -1):
        put(self, place, _item(self, place - 1))
    put(self, index, item)


@method("clear", *CHANGEABLE)
def _clear(self: Any) -> None:
    p.changing(self)
    self.start = self.size = 0


@method("reverse", *CHANGEABLE)
def _reverse(self: Any) -> None:
    for index in range(self.size // 2):
        self[index], self[-1 - index] = self[-1 - index], self[index]


@method("rotate", deque)
def _rotate(self: Any, n: Any = 1) -> None:
    for _ in range(-n % max(self.size, 1)):
        append(self, pop(self, 0))


@method("index", *ALL, range)
def _index(self: Any, wanted: Any, start: Any = 0) -> Any:
    for index in range(slice_bounds(len(self), start, None, None)[0], len(self)):
        if p.same(p.item_at(self, index), wanted):
            return index
    return p.fail(ValueError, "the value is not in the list")


@method("remove", *CHANGEABLE)
def _remove(self: Any, wanted: Any) -> None:
    pop(self, _index(self, wanted))


@method("count", *ALL)
def _count(self: Any, wanted: Any) -> int:
    count = 0
    for item in self:
        count += p.same(item, wanted)
    return count


@method("__add__", *ALL)
def _add(self: Any, other: Any) -> Any:
    if not isinstance(other, tuple if isinstance(self, tuple) else type(self)):
        p.fail(TypeError, "`+` joins only sequences of one type, such as two lists")
    return extend(_copy(self), other)


@method("__mul__ __rmul__", *ALL)
def _repeat(self: Any, times: Any) -> Any:
    made = _empty_like(self)
    for _ in range(times):
        extend(made, self)
    return made


@method("__imul__", list)
def _repeat_in_place(self: Any, times: Any) -> Any:
    self[:] = _repeat(self, times)
    return self


@method("__eq__", *ALL)
def _equal(self: Any, other: Any) -> bool:
    return len(self) == len(other) and all(p.same(a, b) for a, b in zip(self, other, strict=False))


@method("__lt__", *ALL)
def _less(self: Any, other: Any) -> Any:
    for a, b in zip(self, other, strict=False):
        if not p.same(a, b):
            return operator.lt(a, b)
    return len(self) < len(other)


@method("__gt__", *ALL)
def _greater(self: Any, other: Any) -> Any:
    return _less(other, self)


@replaces(copy.copy)
def _shallow_copy(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.copy(value)  # which, unlike the method, keeps the layout
    return value if p.is_number(value) or isinstance(value, tuple | str) else value.copy()
