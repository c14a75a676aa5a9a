"""Records: annotated classes that compiled code reads and writes like plain objects.

    class Counter(Record):
        total: int
        visits: Ints                                # one for each channel
        moves: Annotated[FloatArray, "K", 2]        # any shape, from named sizes and numbers

A record is a row of 64-bit words: the scalars, each array's place and shape, then the arrays. Sizes
are thus data, and one compilation serves every K. Fields start at zero. Indices are not checked.
"""

import functools
import hashlib
import math
import typing
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from crn_env.support.arrays import FloatArray, IntArray

Ints = Annotated[IntArray, "K"]
Floats = Annotated[FloatArray, "K"]

_WORD = ir.IntType(64)
_KINDS = {int: "int64", bool: "boolean", float: "float64", IntArray: "int64", FloatArray: "float64"}


class Record:
    """Subclass this and annotate the fields. Inherit from several records to combine them."""


R = TypeVar("R", bound=Record)


class _Field(NamedTuple):
    kind: str
    shape: tuple[str | int, ...]
    word: int


@functools.cache
def _layout(record: type) -> tuple[dict[str, _Field], int]:
    """The fields, and the number of words before the arrays."""
    fields, word = {}, 0
    for name, hint in typing.get_type_hints(record, include_extras=True).items():
        kind, *shape = typing.get_args(hint) or (hint,)
        fields[name] = _Field(_KINDS[kind], tuple(shape), word)
        word += 1 + len(shape)
    return fields, word


class Records:
    """A block of records, seen from Python: `records["visits"]` is a writable view."""

    def __init__(self, record: type, count: tuple[int, ...], **sizes: int) -> None:
        fields, width = _layout(record)
        header = np.zeros(width, np.int64)
        self._places: dict[str, tuple[int, tuple[int, ...], bool]] = {}
        for name, field in fields.items():
            shape = tuple(sizes[size] if isinstance(size, str) else size for size in field.shape)
            self._places[name] = (width if shape else field.word, shape, field.kind == "float64")
            if shape:
                header[field.word : field.word + 1 + len(shape)] = (width, *shape)
                width += math.prod(shape)
        self.words: IntArray = np.zeros((*count, width), np.int64)
        self.words[..., : header.size] = header

    def __getitem__(self, name: str) -> NDArray[Any]:
        start, shape, is_float = self._places[name]
        words = self.words.view(np.float64) if is_float else self.words
        return words[..., start : start + math.prod(shape)].reshape(words.shape[:-1] + shape)

    def __setitem__(self, name: str, value: Any) -> None:
        self[name][...] = value

    def update(self, **values: Any) -> None:
        for name, value in values.items():
            self[name] = value


def accessor(record: type[R]) -> Callable[[int], R]:
    """A function, for compiled code, that sees the words at an address as this record."""
    record_type = _RecordType(record)

    @intrinsic
    def at(_context: Any, address: Any) -> Any:
        def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], _WORD.as_pointer())

        return record_type(types.int64), generate

    at.record_layout = record_type.name
    return typing.cast(Callable[[int], R], at)


def array_at(context: Any, builder: Any, array_type: Any, first: Any, shape: list[Any]) -> Any:
    """Emit a C-ordered array over words that someone else owns."""
    array = context.make_array(array_type)(context, builder)
    strides = [_WORD(8)]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.bitcast(first, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=_WORD(8), meminfo=None
    )
    return array._getvalue()


class _RecordType(types.Type):
    def __init__(self, record: type) -> None:
        self.fields = _layout(record)[0]
        digest = hashlib.sha256(repr(self.fields).encode()).hexdigest()[:12]
        super().__init__(f"{record.__name__}_{digest}")


@register_model(_RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record_type: _RecordType) -> None:
        super().__init__(manager, record_type, _WORD.as_pointer())


def _type_of(field: _Field) -> Any:
    scalar = getattr(types, field.kind)
    return types.Array(scalar, len(field.shape), "C") if field.shape else scalar


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _RecordType

    def generic_resolve(self, record_type: _RecordType, name: str) -> Any:
        return _type_of(record_type.fields[name]) if name in record_type.fields else None


def _scalar_place(context: Any, builder: Any, record: Any, field: _Field) -> tuple[Any, Any]:
    stored = types.float64 if field.kind == "float64" else types.int64
    place = builder.gep(record, [_WORD(field.word)])
    return builder.bitcast(place, context.get_value_type(stored).as_pointer()), stored


@lower_getattr_generic(_RecordType)
def _read(context: Any, builder: Any, record_type: _RecordType, record: Any, name: str) -> Any:
    field = record_type.fields[name]
    if not field.shape:
        place, stored = _scalar_place(context, builder, record, field)
        return context.cast(builder, builder.load(place), stored, _type_of(field))
    header = []
    for word in range(field.word, field.word + 1 + len(field.shape)):
        header.append(builder.load(builder.gep(record, [_WORD(word)])))
        # An array never moves or grows, so LLVM may lift these loads out of loops.
        header[-1].set_metadata("invariant.load", builder.module.add_metadata([]))
    return array_at(context, builder, _type_of(field), builder.gep(record, header[:1]), header[1:])


@lower_setattr_generic(_RecordType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = signature.args[0].fields[name]
    if field.shape:
        raise TypeError(f"{name} is an array: assign to its elements")
    place, stored = _scalar_place(context, builder, arguments[0], field)
    builder.store(context.cast(builder, arguments[1], signature.args[1], stored), place)
