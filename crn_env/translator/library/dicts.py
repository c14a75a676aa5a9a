"""Dicts: a list of keys and a list of values, in order of insertion, and an index into them."""

from collections import Counter, defaultdict
from typing import Any

from crn_env.translator.kinds import ITEMS, KEYS, VALUES
from crn_env.translator.library import primitives as p
from crn_env.translator.library.registry import exported, method, replaces
from crn_env.translator.library.sequences import put

ALL = (dict, defaultdict, Counter)
_MODULUS = 2**61 - 1
_SCATTER = 0x9E3779B97F4A7C15 - 2**64


def hash_of(key: Any) -> Any:
    """Equal keys have equal hashes, and a whole number has the one that CPython gives it."""
    if key is None:
        return 0
    key = p.not_none(key)
    if isinstance(key, tuple):
        code = p.word_of(len(key))
        for item in key:
            code = code * _SCATTER + hash_of(item)
        return int(code ^ code >> 32)
    if p.type_of(key) is float and abs(key) < 2.0**63 and key == int(key):
        return _reduced(p.word_of(int(key)))
    return _reduced(p.word_of(key))


def _reduced(word: Any) -> int:
    if not 0 <= word < _MODULUS:
        word = word % (_MODULUS if word > 0 else -_MODULUS)
        word -= word == -1
    return int(word)


def _empty(cls: type) -> Any:
    self = p.new(cls)
    self.keys_, self.values_, self.index, self.slots = [], [], p.new_buffer(0), 0
    return self


@exported
def new_dict() -> Any:
    return _empty(dict)


def _first_slot(self: Any, key: Any) -> int:
    return int(p.word_of(hash_of(key)) * _SCATTER >> 32) & (self.slots - 1)  # type: ignore[no-any-return]


def _find(self: Any, key: Any) -> tuple[int, int]:
    """The key's slot in the index, and its place in the lists or -1."""
    if self.slots <= 2 * len(self.keys_):
        _build_index(self)
    slot = _first_slot(self, key)
    while (entry := p.peek(self.index, slot)) and not p.same(p.item_at(self.keys_, entry - 1), key):
        slot = (slot + 1) & (self.slots - 1)
    return slot, entry - 1


def _build_index(self: Any) -> None:
    self.slots = 16
    while self.slots < 4 * len(self.keys_):
        self.slots *= 2
    # Each deletion comes here, so a new index each time would fill the memory within one slot.
    if p.capacity(self.index) < self.slots:
        self.index = p.new_buffer(self.slots, self.index)
    for slot in range(self.slots):
        p.poke(self.index, slot, 0)
    for entry, key in enumerate(self.keys_, 1):
        slot = _first_slot(self, key)
        while p.peek(self.index, slot):
            slot = (slot + 1) & (self.slots - 1)
        p.poke(self.index, slot, entry)


def _add(self: Any, slot: int, key: Any, value: Any) -> Any:
    self.keys_.append(key)
    self.values_.append(value)
    p.poke(self.index, slot, len(self.keys_))
    return value


@method("__setitem__", *ALL)
def _set(self: Any, key: Any, value: Any) -> None:
    p.changing(self)
    slot, place = _find(self, key)
    if place < 0:
        _add(self, slot, key, value)
    else:
        put(self.values_, place, value)


@method("__getitem__", *ALL)
def _get(self: Any, key: Any) -> Any:
    place = _find(self, key)[1]
    if place >= 0:
        return p.item_at(self.values_, place)
    if isinstance(self, defaultdict) and self.factory is not None:  # type: ignore[attr-defined]
        value = p.function_from(self.factory, self.held)()  # type: ignore[attr-defined]
        _set(self, key, value)
        return value
    if not isinstance(self, Counter):
        raise KeyError(key)
    return 0


@method("get", *ALL)
def _get_or(self: Any, key: Any, default: Any = None) -> Any:
    place = _find(self, key)[1]
    return default if place < 0 else p.item_at(self.values_, place)


@method("setdefault", *ALL)
def _setdefault(self: Any, key: Any, default: Any = None) -> Any:
    p.changing(self)
    slot, place = _find(self, key)
    return _add(self, slot, key, default) if place < 0 else p.item_at(self.values_, place)


@method("__delitem__", *ALL)
def _delete(self: Any, key: Any) -> None:
    _pop(self, key, None if isinstance(self, Counter) else ...)


@method("pop", *ALL)
def _pop(self: Any, key: Any, default: Any = ...) -> Any:
    p.changing(self)
    place = _find(self, key)[1]
    if place < 0:
        if default is ...:
            raise KeyError(key)
        return default
    self.slots = 0
    self.keys_.pop(place)
    return self.values_.pop(place)


@method("clear", *ALL)
def _clear(self: Any) -> None:
    p.changing(self)
    self.keys_.clear()
    self.values_.clear()
    self.slots = 0


@method("__contains__", *ALL)
def _contains(self: Any, key: Any) -> bool:
    return _find(self, key)[1] >= 0


@method("__len__", *ALL)
def _size(self: Any) -> int:
    return len(self.keys_)


@method("keys", *ALL)
def _keys(self: Any) -> Any:
    return p.bundle(KEYS, self.keys_)


@method("values", *ALL)
def _values(self: Any) -> Any:
    return p.bundle(VALUES, self.values_)


@method("items", *ALL)
def _items(self: Any) -> Any:
    return p.bundle(ITEMS, zip(self.keys_, self.values_, strict=False))


@method("update", dict, defaultdict)
def _update(self: Any, other: Any) -> None:
    for key, value in other.items() if isinstance(other, dict) else other:
        self[key] = value


@method("__or__", dict)
def _union(self: Any, other: Any) -> Any:
    if type(self) is not dict or isinstance(other, defaultdict):
        p.refuse("`|` compiles for plain dicts. Use dict(...) on both.")
    return _absorb(_copy(self), other)


@method("__ior__", dict)
def _absorb(self: Any, other: Any) -> Any:
    if isinstance(self, Counter):
        p.refuse("`|` on a Counter does not compile. Write it as a loop.")
    _update(self, other)
    return self


@method("__eq__", dict, defaultdict)
def _equal(self: Any, other: Any) -> bool:
    return len(self) == len(other) and all(
        k in other and p.same(other[k], v) for k, v in self.items()
    )


@method("update", Counter)
def _tally(self: Any, other: Any) -> None:
    for key in other:
        self[key] += other[key] if isinstance(other, dict) else 1


@method("most_common", Counter)
def _most_common(self: Any, n: Any = None) -> Any:
    return sorted(self.items(), key=lambda pair: pair[1], reverse=True)[
        : None if n is None else max(n, 0)
    ]


@method("copy", dict)
def _copy(self: Any) -> Any:
    return _dict_of(self)


@replaces(dict)
def _dict_of(pairs: Any = ()) -> Any:
    _update(made := new_dict(), pairs)
    return made


@replaces(defaultdict)
def _defaultdict_of(factory: Any) -> Any:
    if not isinstance(factory, type):
        p.refuse("A defaultdict made during play, even by a lambda, needs a class such as float.")
    made = _empty(defaultdict)
    made.factory, made.held = factory, None
    return made


@replaces(Counter)
def _counter_of(items: Any = ()) -> Any:
    _tally(made := _empty(Counter), items)
    return made
