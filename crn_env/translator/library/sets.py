"""Sets, with the hash table that CPython has, so that a set of integers keeps CPython's order.

A set is `faithful` while its table is known to be the same. One that came from Python with other
keys is `stale` until its keys have been put where our own hashes look for them.
"""

# Compiled containers have members that Python's lack.
# mypy: disable-error-code="union-attr"

from typing import Any

from crn_env.translator.library import primitives as p
from crn_env.translator.library.dicts import hash_of
from crn_env.translator.library.iteration import in_any_order
from crn_env.translator.library.registry import exported, method, replaces
from crn_env.translator.runtime.shapes import EMPTY, FILLED, REMOVED
from crn_env.translator.values import CompileError

ALL = (set, frozenset)
_NEIGHBOURS = 9  # slots that are tried after each jump
_UNORDERED = "Compiled code cannot repeat the order of this set. Use sorted(...), or a list."


@exported
def new_set(cls: type = set) -> Any:
    self = p.new(cls)
    self.marks, self.keys_ = p.new_buffer(8), p.new_buffer(8)
    p.poke(self.marks, 0, EMPTY)
    self.added = 0  # which a loop over the set watches
    self.mask, self.fill, self.used, self.faithful, self.stale = 7, 0, 0, True, False
    return self


def _probe(self: Any, key: Any, compare: bool) -> tuple[int, bool]:
    """The slot that holds the key, or else the one that it would go in; and which it is."""
    rest, free = hash_of(key), -1
    first = rest & self.mask
    while True:
        for slot in range(first, first + 1 + _NEIGHBOURS * (first + _NEIGHBOURS <= self.mask)):
            mark = p.peek(self.marks, slot)
            if mark == EMPTY:
                return (slot if free < 0 else free), False
            if mark == REMOVED:
                free = slot
            elif compare and p.same(p.peek(self.keys_, slot), key):
                return slot, True
        rest = (rest >> 5) & (2**59 - 1)
        first = (first * 5 + 1 + rest) & self.mask


def _find(self: Any, key: Any) -> tuple[int, bool]:
    if not p.holds_integers(self.keys_) and self.stale:
        _resize(self, 2 * self.used)
    return _probe(self, key, True)


def _place(self: Any, slot: int, key: Any) -> None:
    self.fill += p.peek(self.marks, slot) == EMPTY
    self.used, self.added = self.used + 1, self.added + 1
    p.poke(self.marks, slot, FILLED)
    p.poke(self.keys_, slot, key)


def _resize(self: Any, more_than: int) -> None:
    marks, keys, before, size = self.marks, self.keys_, self.mask + 1, 8
    while size <= more_than:
        size *= 2
    self.marks, self.keys_ = p.new_buffer(size, marks), p.new_buffer(size, keys)
    self.mask, self.fill, self.used, self.stale = size - 1, 0, 0, False
    for slot in range(before):
        if p.peek(marks, slot) == FILLED:
            _place(self, _probe(self, p.peek(keys, slot), False)[0], p.peek(keys, slot))


def _make_room(self: Any) -> None:
    _resize(self, self.used * (2 if self.used > 50_000 else 4))


@method("add", set)
def _add(self: Any, key: Any) -> None:
    p.changing(self)
    slot, found = _find(self, key)
    if not found:
        fill = self.fill
        _place(self, slot, key)
        is_integer = p.type_of(key) is int or p.type_of(key) is bool
        self.faithful &= bool(is_integer and key is not None)
        if self.fill > fill and self.fill * 5 >= self.mask * 3:
            _make_room(self)


@method("discard", set)
def _discard(self: Any, key: Any) -> bool:
    p.changing(self)
    slot, found = _find(self, key)
    if found:
        p.poke(self.marks, slot, REMOVED)
        self.used -= 1
    return found


@method("remove", set)
def _remove(self: Any, key: Any) -> None:
    if not _discard(self, key):
        raise KeyError(key)


@method("clear", set)
def _clear(self: Any) -> None:
    p.changing(self)
    self.marks, self.keys_ = p.new_buffer(8, self.marks), p.new_buffer(8, self.keys_)
    self.mask, self.fill, self.used, self.faithful, self.stale = 7, 0, 0, True, False


@method("__len__", *ALL)
def _size(self: Any) -> Any:
    return self.used


@method("__contains__", *ALL)
def _contains(self: Any, key: Any) -> bool:
    return _find(self, key)[1]


@method("members", *ALL)
def _members(self: Any) -> Any:
    return [p.peek(self.keys_, s) for s in range(self.mask + 1) if p.peek(self.marks, s) == FILLED]


@method("in_order", *ALL)
def _in_order(self: Any) -> Any:
    members = _members(self)
    if not p.is_number(p.model_item(members)):
        p.refuse(_UNORDERED)
    if not self.faithful and self.used > 1:
        p.fail(CompileError, _UNORDERED)
    return members


def _is_hashed(other: Any) -> bool:
    """CPython has short cuts for these, but not for a defaultdict or a Counter."""
    return isinstance(other, set | frozenset) or (isinstance(other, dict) and type(other) is dict)


@method("update __ior__", set)
def _update(self: Any, other: Any) -> Any:
    other = p.not_none(other)
    if _is_hashed(other) and len(other) and (self.fill + len(other)) * 5 >= self.mask * 3:
        _resize(self, 2 * (self.used + len(other)))
    if isinstance(other, set | frozenset):
        if self.fill == 0 and self.mask == other.mask and other.fill == other.used:
            p.changing(self)
            for slot in range(self.mask + 1):
                if p.peek(other.marks, slot) == FILLED:
                    _place(self, slot, p.peek(other.keys_, slot))
            self.faithful, self.stale = other.faithful, other.stale
            return self
        self.faithful &= other.faithful
        other = _members(other)
    for key in other:
        _add(self, key)
    return self


@replaces(set)
def _set_of(items: Any = ()) -> Any:
    return _update(new_set(), items)


@exported
def set_of_constants(items: Any) -> Any:
    """Python builds `{1, 2, 3}` another way, and so in another order."""
    made = _set_of(items)
    made.faithful = False
    return made


@replaces(frozenset)
def _frozen(items: Any = ()) -> Any:
    return items if isinstance(items, frozenset) else _update(new_set(frozenset), items)


@method("copy", *ALL)
def _copy(self: Any) -> Any:
    return _update(new_set(type(self)), self)


@method("union __or__", *ALL)
def _union(self: Any, other: Any) -> Any:
    return _update(_copy(self), other)


def _kept(self: Any, source: Any, other: Any, wanted: bool) -> Any:
    """A new set of the members of `source` that are in `other`, or that are not."""
    made, is_set = new_set(type(self)), isinstance(source, set | frozenset)
    for key in _members(source) if is_set else source:
        if (key in other) == wanted:
            _add(made, key)
    made.faithful &= source.faithful if is_set else True
    return made


@method("intersection __and__", *ALL)
def _intersection(self: Any, other: Any) -> Any:
    if isinstance(other, set | frozenset) and len(other) > len(self):
        return _kept(self, self, other, True)
    return _kept(self, other, self, True)


@method("intersection_update __iand__", set)
def _intersect(self: Any, other: Any) -> Any:
    p.changing(self)
    made = _intersection(self, other)
    self.marks, self.keys_, self.mask = made.marks, made.keys_, made.mask
    self.fill, self.used, self.faithful, self.stale = made.fill, made.used, made.faithful, False
    return self


@method("difference_update __isub__", set)
def _subtract(self: Any, other: Any) -> Any:
    for key in _members(other) if isinstance(other, set | frozenset) else other:
        _discard(self, key)
    if self.fill - self.used > self.mask // 4:
        _make_room(self)
    return self


@method("difference __sub__", *ALL)
def _difference(self: Any, other: Any) -> Any:
    if _is_hashed(other) and len(self) >> 2 <= len(other):
        return _kept(self, self, other, False)
    return _subtract(_copy(self), other)


@method("issubset __le__", *ALL)
def _is_subset(self: Any, other: Any) -> bool:
    return all(key in other for key in _members(self))


@method("issuperset __ge__", *ALL)
def _is_superset(self: Any, other: Any) -> bool:
    return all(key in self for key in in_any_order(other))


@method("isdisjoint", *ALL)
def _is_disjoint(self: Any, other: Any) -> bool:
    return not any(key in other for key in _members(self))


@method("__eq__", *ALL)
def _equal(self: Any, other: Any) -> bool:
    return len(self) == len(other) and _is_subset(self, other)
