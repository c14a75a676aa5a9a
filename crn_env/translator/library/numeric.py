"""What the numerical library is built from: new arrays, and calls to C routines."""

import dataclasses
import functools

import numpy as np

from crn_env.translator import kinds
from crn_env.translator.effects import DRAW, Access
from crn_env.translator.emit import arrays, numbers, python
from crn_env.translator.emit.arrays import View
from crn_env.translator.emit.faults import present
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Array, Number
from crn_env.translator.library.registry import primitive
from crn_env.translator.runtime import routines, shapes
from crn_env.translator.values import Refusal, Value, boolean, integer, static

_NEXT_DOUBLE = 3  # its place in NumPy's bitgen_t, after the state and two other functions


@primitive
def each(t: Translator, function: Value, *operands: Value) -> Value:
    return arrays.each(t, functools.partial(t.call, function), *operands)


@primitive
def operand(t: Translator, value: Value) -> Value:
    """An array, or one of NumPy's numbers."""
    return arrays.operand(t, value)


@primitive
def item_type(t: Translator, dtype: Value) -> Value:
    """bool, int or float, from any way of naming one."""
    cls = shapes.ITEM_TYPES.get(np.dtype(dtype.known)) if dtype.is_known else None
    if cls is None:
        raise Refusal("This dtype does not compile. Use int, float (both have 64 bits) or bool.")
    return static(cls)


@primitive
def new_array(t: Translator, shape: Value, like: Value, zeroed: Value | None = None) -> Value:
    """`like` is a type, or a number or array whose type it takes."""
    if isinstance(like.kind, kinds.StaticKind):
        item = arrays.item_kind(Number(like.known))
    else:
        model = like.kind.item if isinstance(like.kind, Array) else numbers.number(t, like)[1]
        item = arrays.item_kind(model)
    shape = present(t, shape)
    lengths = [numbers.whole(t, n) for n in (shape.items if shape.is_short_tuple else [shape])]
    if not lengths:
        raise Refusal("An array with no dimensions does not compile. Use a number.")
    return arrays.new_array(t, item, lengths, zeroed is not None).value


@primitive
def or_float(t: Translator, array: Value) -> Value:
    """An array that was made from a list, and so holds floats in NumPy if the list is empty."""
    kind = View.of(array).kind
    item = dataclasses.replace(kind.item, or_float=kind.item.type is not float)
    return Value(dataclasses.replace(kind, item=item), array.words)


@primitive
def as_array(t: Translator, value: Value) -> Value:
    """The result of a function such as `np.where`, which makes an array even of one number."""
    if not isinstance(value.kind, Number):
        return value
    return Value(dataclasses.replace(value.kind, or_array=True), value.words)


@primitive
def filled_in(t: Translator, array: Value, index: Value, item: Value) -> None:
    """Set an element of a new, flat array, with no checks."""
    view = View.of(array)
    t.store(numbers.cast(t, item, view.kind.item.type), view.block, index.word, "elements")


@primitive
def reshaped(t: Translator, array: Value, shape: Value) -> Value:
    """A view of an array that is contiguous, and of the same size."""
    view, lengths = View.of(array), tuple(item.word for item in shape.items)
    multiply = functools.partial(t.op, "mul")
    strides = tuple(functools.reduce(multiply, lengths[i + 1 :], "1") for i in range(len(lengths)))
    kind = dataclasses.replace(view.kind, transposed=False)
    return View(kind, view.block, view.offset, lengths, strides).value


@primitive
def reshaped_in_python(t: Translator, array: Value, shape: Value) -> Value:
    """NumPy decides between a view and a copy."""
    kind, ndim = View.of(array).kind, len(shape.items)
    result = dataclasses.replace(kind, ndim=ndim, transposed=kind.transposed and ndim > 1)
    return python.call_python(t, np.reshape, (array, shape), result=result, is_rare=True)


@primitive
def is_contiguous(t: Translator, array: Value) -> Value:
    view, answer, size = View.of(array), "1", "1"
    for length, stride in zip(view.shape[::-1], view.strides[::-1], strict=True):
        fits = t.op("or", t.compare("eq", stride, size), t.compare("sle", length, 1))
        answer, size = t.op("and", answer, fits), t.op("mul", size, length)
    return boolean(answer)


@primitive
def runs_backwards(t: Translator, value: Value) -> Value:
    """Whether it is an array with a negative stride, for which NumPy uses other routines."""
    if not isinstance(value.kind, Array):
        return boolean(False)
    signs = functools.reduce(functools.partial(t.op, "or"), View.of(value).strides)
    return boolean(t.compare("slt", signs, 0))


@primitive
def address(t: Translator, array: Value) -> Value:
    view = View.of(array)
    t.effects.append(Access("read", view.kind.item.type))
    return integer(t.op("add", view.block, t.op("shl", view.offset, 3)))


@primitive
def byte_stride(t: Translator, array: Value) -> Value:
    return integer(t.op("shl", View.of(array).strides[0], 3))


@primitive
def scratch(t: Translator, *values: Value) -> Value:
    """The address of some numbers on the stack."""
    return integer(t.scratch([value.word for value in values]))


@primitive
def zeroed_scratch(t: Translator, count: Value) -> Value:
    return integer(t.scratch([0] * count.known))


@primitive
def float_at(t: Translator, place: Value) -> Value:
    return Value(Number(float, numpy=True), (t.load(place.word, 0),))


def _call(
    t: Translator, name: str, result: type | None, values: tuple[Value, ...], effects: str
) -> Value:
    returns = "void" if result is None else "double" if result is float else "i64"
    types = ["double" if getattr(v.kind, "type", int) is float else "i64" for v in values]
    words = [
        t.double(v.word) if k == "double" else v.word for v, k in zip(values, types, strict=True)
    ]
    t.declarations[f"declare {returns} @{name}({', '.join(types)}) nounwind {effects}"] = None
    call = f"call {returns} @{name}({', '.join(map(' '.join, zip(types, words, strict=True)))})"
    if result is None:
        t.block.append(call)
        return integer(0)
    return Value(Number(result), (t.from_double(call) if result is float else t.emit(call),))


@primitive
def routine(t: Translator, name: Value, result: Value, *values: Value) -> Value:
    """Call a C function that `routines.address_of` knows."""
    family, _, member = name.known.partition(".")
    if family == "random":
        t.effects.append(DRAW)
    effects = {"math": "readnone willreturn", "random": "inaccessiblememonly"}.get(family, "")
    return _call(
        t,
        routines.PREFIX + name.known,
        result.known,
        values,
        "" if member == "binomial" else effects,
    )


@primitive
def instruction(t: Translator, name: Value, *values: Value) -> Value:
    """An operation on floats that is exactly defined, such as sqrt or floor."""
    return _call(t, f"llvm.{name.known}.f64", float, values, "")


@primitive
def ufunc_loop(t: Translator, name: Value, places: Value, count: Value, strides: Value) -> None:
    """Run a ufunc's own inner loop for floats."""
    data = f"@{routines.PREFIX}data.{name.known}"
    t.declarations[f"declare void {data}()"] = None
    tables = [t.scratch(words) for words in (places.words, count.words, strides.words)]
    arguments = tuple(map(integer, (*tables, t.emit(f"ptrtoint void ()* {data} to i64"))))
    _call(t, f"{routines.PREFIX}loop.{name.known}", None, arguments, "")


@primitive
def next_double(t: Translator, rng: Value) -> Value:
    t.effects.append(DRAW)
    state, function = (t.load(rng.word, offset, "generator") for offset in (0, _NEXT_DOUBLE))
    pointer = t.emit(f"inttoptr i64 {function} to double (i64)*")
    call = f"call double {pointer}(i64 {state}) nounwind inaccessiblememonly"
    return Value(kinds.FLOAT, (t.from_double(call),))
