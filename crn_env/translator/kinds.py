"""Kinds: what the translator knows of a value before it runs.

A value is a row of 64-bit words, and its kind says what they mean. A variable or attribute that
holds several kinds gets their `join`. Kinds only ever widen, so the translator can go over a class
again and again until nothing changes.
"""

import dataclasses
import enum
import functools
import itertools
from collections.abc import Iterable
from typing import Any, ClassVar


class Kind:
    """The base of all kinds."""

    @property
    def pointers(self) -> tuple[bool, ...]:
        """For each word, whether it points into the heap."""
        return (False,)

    @property
    def width(self) -> int:
        return len(self.pointers)


@dataclasses.dataclass(frozen=True)
class Simple(Kind):
    name: str
    words: int = 0

    @property
    def pointers(self) -> tuple[bool, ...]:
        return (False,) * self.words


NEVER = Simple("nothing")  # what an always empty list holds
NONE = Simple("None")
UNSET = Simple("an unset name")
SYMBOL = Simple("a string", 1)  # or a member of an Enum: its place in the program's table
GENERATOR = Simple("a random generator", 1)  # the address of NumPy's own state


@dataclasses.dataclass(frozen=True)
class Number(Kind):
    """A bool, int or float. Python's and NumPy's differ in a few corners, such as 1 / 0."""

    type: type
    numpy: bool | None = False  # None: sometimes
    mixed: bool = False  # held as a float, though in Python it may be an int
    member_of: Any = None  # its IntEnum, or IntEnum itself if it is only sometimes a member
    or_bool: bool = False  # held as an int or float, though in Python it may be a bool
    or_float: bool = False  # held as an int or bool, though NumPy takes an empty list for floats
    or_array: bool = False  # in Python it may be an array with no dimensions


BOOL, INT, FLOAT = Number(bool), Number(int), Number(float)


@dataclasses.dataclass(frozen=True, eq=False)
class StaticKind(Kind):
    """One particular function, class or module. It takes no room."""

    value: Any
    pointers = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StaticKind) and other.value is self.value


@dataclasses.dataclass(frozen=True)
class Opaque(Kind):
    """Something that compiled code can carry but not use."""

    reason: str = dataclasses.field(compare=False)


@dataclasses.dataclass(frozen=True)
class Maybe(Kind):
    """A flag, then a value if the flag is set. Otherwise it is `absent`: NONE or UNSET."""

    absent: Kind
    inner: Kind

    @property
    def pointers(self) -> tuple[bool, ...]:
        return (False, *self.inner.pointers)


@dataclasses.dataclass(frozen=True)
class Tuple(Kind):
    """A few values side by side: a tuple, a named tuple, or the parts of a range or a zip."""

    items: tuple[Kind, ...]
    cls: type = tuple

    @property
    def pointers(self) -> tuple[bool, ...]:
        return tuple(flag for item in self.items for flag in item.pointers)


# The classes of `Tuple` that are only for looping over. Python uses an iterator up in one loop.
VIEWS: tuple[type, ...] = type({}.keys()), type({}.values()), type({}.items())
KEYS, VALUES, ITEMS = VIEWS
ITERATORS = (zip, enumerate, reversed, map, filter, itertools.chain)  # chain: any of itertools'


@dataclasses.dataclass(frozen=True)
class Array(Kind):
    """A block, an offset into it, the shape and the strides. Each element takes one word."""

    item: Number
    ndim: int
    shared: bool = False  # other radios hold it too
    transposed: bool = False  # its strides may be out of order, which NumPy's results follow

    @property
    def pointers(self) -> tuple[bool, ...]:
        return (True, *(False,) * (1 + 2 * self.ndim))


class Object(Kind):
    """An instance or container on the heap. Two kinds that meet become one, with one layout."""

    changes: ClassVar[int] = 0  # how often any has widened
    pointers = (True,)

    def __init__(self, cls: type, fields: dict[str, Kind] | None = None) -> None:
        self.cls, self._fields, self._shared = cls, fields or {}, False
        self._merged_into: Object | None = None

    @property
    def root(self) -> "Object":
        kind = self
        while kind._merged_into:
            kind = kind._merged_into
        return kind

    @property
    def fields(self) -> dict[str, Kind]:
        return self.root._fields

    @property
    def shared(self) -> bool:
        """Whether other radios may hold it too."""
        return self.root._shared

    def share(self) -> None:
        Object.changes += not self.shared
        self.root._shared = True

    def widen(self, name: str, kind: Kind) -> Kind:
        """Let a field hold this kind too."""
        before = self.fields.get(name, NEVER)
        after = join(before, kind)
        if after != before or name not in self.fields:
            self.fields[name] = after
            Object.changes += 1
        return after

    def merge(self, other: "Object") -> None:
        mine, theirs = self.root, other.root
        if mine is not theirs:
            theirs._merged_into = mine
            mine._shared |= theirs._shared
            Object.changes += 1
            for name in sorted(mine._fields.keys() | theirs._fields.keys()):
                lacking = name not in mine._fields or name not in theirs._fields
                mine.widen(name, theirs._fields.get(name, UNSET))
                mine.widen(name, UNSET if lacking else NEVER)

    def offset(self, name: str) -> int:
        names = list(self.fields)
        return sum(self.fields[before].width for before in names[: names.index(name)])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Object) and other.root is self.root


class Buffer:
    """The class of a block of items, whose kind is its one field, "item"."""


def sequence_kind(cls: type, item: Kind) -> Object:
    """The kind of a list, a deque or a long tuple. `limit` is a deque's maxlen, or -1."""
    items = Object(Buffer, {"item": item})
    return Object(cls, {"items": items, "start": INT, "size": INT, "limit": INT})


def join_all(kinds: Iterable[Kind]) -> Kind:
    nothing: Kind = NEVER
    return functools.reduce(join, kinds, nothing)


def join(a: Kind, b: Kind) -> Kind:
    """The narrowest kind that holds both."""
    if a is b or b is NEVER or isinstance(a, Opaque) or a == b:
        return a
    if a is NEVER or isinstance(b, Opaque):
        return b
    for absent in (UNSET, NONE):
        present = [_without(absent, kind) for kind in (a, b)]
        if present[0] is not a or present[1] is not b:
            inner = join(*present)
            return inner if isinstance(inner, Opaque) else Maybe(absent, inner)
    match a, b:
        case Number(), Number():
            return _join_numbers(a, b)
        case Array(), Array() if a.ndim == b.ndim and (a.item.type is bool) == (
            b.item.type is bool
        ):
            item = _join_numbers(a.item, b.item)
            return Array(item, a.ndim, a.shared or b.shared, a.transposed or b.transposed)
        case Tuple(), Tuple() if a.cls is b.cls and len(a.items) == len(b.items):
            return Tuple(tuple(map(join, a.items, b.items)), a.cls)
        case Tuple() | Object(), Tuple() | Object() if a.cls is b.cls is tuple:
            return _join_tuples(a, b)
        case Object(), Object() if a.cls is b.cls:
            a.merge(b)
            return a
    return Opaque(f"it is {describe(a)} at one time and {describe(b)} at another")


def _without(absent: Kind, kind: Kind) -> Kind:
    if kind is absent:
        return NEVER
    return kind.inner if isinstance(kind, Maybe) and kind.absent is absent else kind


def _join_numbers(a: Number, b: Number) -> Number:
    wider = max(a.type, b.type, key=[bool, int, float].index)
    mixed = a.mixed or b.mixed or (wider is float and a.type is not b.type)
    member_of = a.member_of if a.member_of is b.member_of else enum.IntEnum
    or_bool = wider is not bool and (a.or_bool or b.or_bool or bool in (a.type, b.type))
    or_float = wider is not float and (a.or_float or b.or_float)
    numpy = a.numpy if a.numpy == b.numpy else None
    return Number(wider, numpy, mixed, member_of, or_bool, or_float, a.or_array or b.or_array)


def _join_tuples(*kinds: Tuple | Object) -> Kind:
    """Tuples of different lengths go on the heap, like lists."""
    long = [kind for kind in kinds if isinstance(kind, Object)] or [sequence_kind(tuple, NEVER)]
    items = long[0].fields["items"]
    assert isinstance(items, Object)
    for kind in kinds:
        if isinstance(kind, Tuple):
            items.widen("item", join_all(kind.items))
        else:
            long[0].merge(kind)
    return long[0]


def describe(kind: Kind) -> str:
    """The kind, in a user's words."""
    match kind:
        case Simple():
            return kind.name
        case Number():
            return "an int" if kind.type is int else f"a {kind.type.__name__}"
        case Array():
            return f"a {kind.ndim}-D array of {kind.item.type.__name__}s"
        case Maybe():
            return describe(kind.inner)
        case Tuple() if kind.cls in ITERATORS:
            return "an iterator"
        case Tuple() | Object():
            return f"a {kind.cls.__name__}"
        case StaticKind():
            return str(getattr(kind.value, "__name__", "a function"))
    return "an object that does not compile"
