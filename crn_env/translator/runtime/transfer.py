"""Python objects into the heap and back, with what is one object staying one object."""

import enum
import functools
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crn_env.translator import kinds
from crn_env.translator.code import float_bits
from crn_env.translator.kinds import Array, Buffer, Kind, Maybe, Number, Object, Tuple
from crn_env.translator.runtime import factories, shapes
from crn_env.translator.runtime.heap import Heap, words
from crn_env.translator.tables import HEADER_WORDS, Tables, size_of

ABSENT: Any = object()  # an attribute that is not set
_DTYPES = {cls: dtype for dtype, cls in shapes.ITEM_TYPES.items()}


class Misfit(Exception):
    """A value is not of the kind that the code was compiled for."""


class Store:
    """A heap, and the Python objects that its words stand for."""

    def __init__(self, tables: Tables, heap: Heap) -> None:
        self.tables, self.heap = tables, heap
        self.held: dict[int, Any] = {0: None}
        self.shared: dict[int, Any] = {}  # by id: what has been copied, and others may change

    def hold(self, key: int, value: Any) -> int:
        self.held[key] = value
        return key


class Writer:
    """`blocks` are arrays that are on the heap already, and `shared` is as for a `Machine`."""

    def __init__(
        self,
        store: Store,
        blocks: dict[int, tuple[Any, int]] | None = None,
        shared: Mapping[int, Any] | None = None,
    ) -> None:
        self._store, self._shared = store, shared or {}
        self._blocks = blocks or {}  # by id: an array, which must stay alive, and its address
        self._objects: dict[int, tuple[Any, int, Object]] = {}
        self._item_types: dict[int, tuple[Any, type]] = {}

    def write(self, value: Any, kind: Kind) -> list[int]:
        if value is shapes.HOLE:
            return [0] * kind.width
        if isinstance(kind, kinds.Opaque):
            return [0 if value is ABSENT else self._store.hold(id(value), value)]
        if isinstance(kind, Maybe):
            if value is (None if kind.absent is kinds.NONE else ABSENT):
                return [0] * kind.width
            return [1, *self.write(value, kind.inner)]
        if isinstance(kind, Object):
            return [self._object(value, kind)]
        if isinstance(kind, Tuple):
            parts = value if type(value) is tuple else shapes.tuple_parts(value)
            if type(value) is not kind.cls or parts is None or len(parts) != len(kind.items):
                raise Misfit
            return [w for pair in zip(parts, kind.items, strict=True) for w in self.write(*pair)]
        own = kinds.UNSET if value is ABSENT else shapes.simple_kind(value)
        if own is None or kinds.join(kind, own) != kind:
            raise Misfit
        if isinstance(kind, Number):
            if kind.type is float and float(value) != value == value:
                raise Misfit
            return [float_bits(value) if kind.type is float else int(value)]
        if isinstance(kind, Array):
            return self._array(value, kind)
        if kind is kinds.GENERATOR:
            return [self._store.hold(value.bit_generator.ctypes.bit_generator.value, value)]
        return [self._store.tables.symbol(value)] if kind is kinds.SYMBOL else []

    def _object(self, value: Any, kind: Object) -> int:
        if id(value) in self._objects and kind.cls is not tuple:
            if self._objects[id(value)][2] != kind:
                raise Misfit
            return self._objects[id(value)][1]
        if kind.cls is Buffer:
            contents = [(item, kind.fields["item"]) for item in value]
        else:
            fields = shapes.fields_of(value) if type(value) is kind.cls else None
            if fields is None or fields.keys() - kind.fields.keys():
                raise Misfit
            if id(value) in self._shared and not kind.shared:
                raise Misfit
            contents = [(fields.get(name, ABSENT), field) for name, field in kind.fields.items()]
        size = size_of(kind, len(contents))
        address = self._store.heap.allocate(size, self._store.tables.layout(kind))
        self._objects[id(value)] = value, address, kind
        self._note_original(value, address)
        words(address, size)[:] = [word for pair in contents for word in self.write(*pair)]
        return address

    def _array(self, array: NDArray[Any], kind: Array) -> list[int]:
        owner = shapes.owner_of(array)
        if id(owner) in self._shared and not kind.shared:
            raise Misfit
        # Ints that become floats get a block of their own, which a change to them would not reach.
        _, held_as = self._item_types.setdefault(id(owner), (owner, kind.item.type))
        if held_as is not kind.item.type and not kind.shared:
            raise Misfit
        if array.dtype != _DTYPES[kind.item.type]:
            owner = array = array.astype(float)
        # A bool that came from the heap has a word to itself.
        unit = owner.itemsize
        is_dense = owner.flags.forc or owner.flags.owndata
        is_view = id(owner) in self._blocks or (owner.dtype == array.dtype and is_dense)
        if not is_view or any(stride % unit for stride in array.strides):
            owner = array = array.copy()
            unit = array.itemsize
        if id(owner) not in self._blocks:
            address = self._store.heap.allocate(owner.size, 0)
            dtype = np.float64 if kind.item.type is float else np.int64
            np.frombuffer(words(address, owner.size), dtype)[:] = owner.ravel("K")
            self._blocks[id(owner)] = owner, address
            self._note_original(owner, address)
        offset = (array.ctypes.data - owner.ctypes.data) // unit if array.size else 0
        strides = [stride // unit for stride in array.strides]
        return [self._blocks[id(owner)][1], offset, *array.shape, *strides]

    def _note_original(self, value: Any, address: int) -> None:
        if self._shared.get(id(value)) is not None:
            self._store.shared[id(value)] = self._store.heap.originals[address] = value


class Reader:
    """With `in_place`, arrays are views of the heap, good until it is next collected.

    Otherwise a shared object is read as its original, so that its other holders see a change to it.

    Some kinds leave a number's type open: 1 or 1.0, 1 or True, Python's or NumPy's. It is then read
    as the first of each pair, or as the second if `contrary`, and `has_guessed` is set.
    """

    def __init__(self, store: Store, in_place: bool = False, contrary: bool = False) -> None:
        self._store, self._in_place, self._contrary = store, in_place, contrary
        self.has_guessed = False
        self._objects: dict[int, Any] = {} if in_place else dict(store.heap.originals)
        self.blocks: dict[int, tuple[Any, int]] = {}  # as a `Writer` takes them

    def read(self, source: Iterator[int], kind: Kind) -> Any:
        own = [next(source) for _ in range(kind.width)]
        match kind:
            case Maybe():
                return self.read(iter(own[1:]), kind.inner if own[0] else kind.absent)
            case Number():
                return self._number(own[0], kind)
            case Tuple():
                rest = iter(own)
                parts = [self.read(rest, item) for item in kind.items]
                return tuple(parts) if kind.cls is tuple else kind.cls(*parts)
            case Array():
                return self._array(own, kind)
            case Object() if kind.cls is Buffer:
                return functools.partial(self._item, own[0], kind.fields["item"])
            case Object():
                return (
                    self._objects[own[0]] if own[0] in self._objects else self._object(own[0], kind)
                )
            case kinds.StaticKind():
                return kind.value
            case kinds.Opaque() | kinds.GENERATOR:
                return self._store.held[own[0]] if own[0] else ABSENT
            case kinds.SYMBOL:
                return self._store.tables.symbols[own[0]]
        return None if kind is kinds.NONE else ABSENT

    def _number(self, word: int, kind: Number) -> Any:
        value = struct.unpack("d" if kind.type is float else "q", struct.pack("q", word))[0]
        if kind.member_of not in (None, enum.IntEnum):
            return kind.member_of(value)
        cls, other = kind.type, kind.type
        if kind.mixed and value.is_integer() and abs(value) <= 2**53:
            cls = int
        elif kind.or_bool and value in (0, 1):
            other = bool
        self.has_guessed |= cls is not other or kind.numpy is None
        cls = other if self._contrary else cls
        is_numpys = self._contrary if kind.numpy is None else kind.numpy
        return (_DTYPES[cls].type if is_numpys else cls)(value)

    def _array(self, own: list[int], kind: Array) -> NDArray[Any]:
        address, offset, *rest = own
        dtype = _DTYPES[kind.item.type]
        if address not in self._objects:
            size = words(address - 8 * HEADER_WORDS, 1)[0]
            block = np.frombuffer(words(address, size), np.int64 if dtype.kind == "b" else dtype)
            self._objects[address] = block if self._in_place else block.astype(dtype)
            self.blocks[id(block)] = block, address
        block, shape = self._objects[address].ravel("K"), rest[: kind.ndim]
        if 0 in shape:
            return np.empty(shape, dtype)
        strides = [stride * block.itemsize for stride in rest[kind.ndim :]]
        array: NDArray[Any] = np.ndarray(shape, dtype, block, offset * block.itemsize, strides)
        if self._in_place and kind.shared:
            array.flags.writeable = False
        return array

    def _object(self, address: int, kind: Object) -> Any:
        cls: Any = kind.cls
        source = iter(words(address, words(address - 8 * HEADER_WORDS, 1)[0]))
        if shapes.is_ordinary(cls):
            made = self._objects[address] = cls.__new__(cls)
            for name, field in kind.fields.items():
                if (value := self.read(source, field)) is not ABSENT:
                    object.__setattr__(made, name, value)
            return made
        if cls in shapes.MAPPINGS:
            self._objects[address] = cls()  # already now, since its factory may hold it
        fields = {name: self.read(source, field) for name, field in kind.fields.items()}
        if cls in shapes.SEQUENCES:
            items = map(fields["items"], range(fields["start"], fields["start"] + fields["size"]))
            made = cls(items, fields["limit"]) if fields["limit"] >= 0 else cls(items)
        elif cls in shapes.SETS:
            marks = shapes.Items(map(fields["marks"], range(fields["mask"] + 1)))
            keys = shapes.Items(
                fields["keys_"](slot) if mark == shapes.FILLED else shapes.HOLE
                for slot, mark in enumerate(marks)
            )
            made = shapes.set_from(cls, fields | {"marks": marks, "keys_": keys})
        else:
            made = self._objects[address]
            dict.update(made, zip(fields["keys_"], fields["values_"], strict=True))
            if "factory" in fields:
                made.default_factory = factories.put_together(fields["factory"], fields["held"])
        self._objects[address] = made
        return made

    def _item(self, buffer: int, kind: Kind, index: int) -> Any:
        return self.read(iter(words(buffer + 8 * index * kind.width, kind.width)), kind)
