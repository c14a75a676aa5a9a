"""NumPy's functions that make, copy, rearrange and join arrays."""

from collections import deque
from typing import Any

import numpy as np

from crn_env.translator.library import numeric as n
from crn_env.translator.library import primitives as p
from crn_env.translator.library.registry import exported, replaces
from crn_env.translator.values import CompileError


def _model(value: Any, dtype: Any) -> Any:
    return value if dtype is None else n.item_type(dtype)


def _fill(array: Any, value: Any) -> Any:
    """Give every element of a new array one value."""
    if not p.is_number(value):
        array[...] = value
        return array
    for index in range(array.size):
        n.filled_in(array, index, value)
    return array


@replaces(np.zeros, np.empty)
def _zeros(shape: Any, dtype: Any = float) -> Any:
    return n.new_array(shape, n.item_type(dtype), True)


@replaces(np.ones)
def _ones(shape: Any, dtype: Any = float) -> Any:
    return _full(shape, 1, dtype)


@replaces(np.full)
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _fill(n.new_array(shape, _model(n.operand(fill_value), dtype)), fill_value)


@replaces(np.full_like)
def _full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    if dtype is None:
        if p.is_mixed(n.operand(a)) and p.type_of(fill_value) is float:
            p.refuse("The array that this copies may hold only ints. Add dtype=float.")
        return n.as_array(n.each(lambda x: p.typed_like(fill_value, x), a))
    return n.as_array(n.each(lambda _: p.cast(fill_value, n.item_type(dtype)), a))


@replaces(np.zeros_like, np.empty_like)
def _zeros_like(a: Any, dtype: Any = None) -> Any:
    return _full_like(a, 0, dtype)


@replaces(np.ones_like)
def _ones_like(a: Any, dtype: Any = None) -> Any:
    return _full_like(a, 1, dtype)


@replaces(np.arange)
def _arange(start: Any, stop: Any = None, step: Any = 1, dtype: Any = int) -> Any:
    if p.type_of(start) is float or p.type_of(stop) is float or p.type_of(step) is float:
        return NotImplemented
    values = range(start) if stop is None else range(start, stop, step)
    out = n.new_array(len(values), n.item_type(dtype))
    for index, value in enumerate(values):
        n.filled_in(out, index, value)
    return out


@replaces(np.linspace)
def _linspace(start: Any, stop: Any, num: Any = 50, endpoint: Any = True) -> Any:
    if not (p.is_number(start) and p.is_number(stop)):
        return NotImplemented
    out, span, steps = n.new_array(num, float), float(stop) - float(start), num - bool(endpoint)
    step = span / steps if steps > 0 else span
    for index in range(num):
        offset = index * step if step or steps < 1 else index / steps * span
        n.filled_in(out, index, stop if index == steps > 0 else offset + start)
    return out


def _innermost(items: Any) -> Any:
    """A stand-in for the numbers in nested lists."""
    if p.is_number(items) or isinstance(items, np.ndarray):
        return items
    if not isinstance(items, list | tuple | range | deque):
        p.refuse("Compiled code needs numbers here. Wrap a set, view or iterator in list(...).")
    return _innermost(p.model_item(items))


def _shape(items: Any) -> Any:
    if isinstance(items, np.ndarray):
        return items.shape
    if p.is_number(p.model_item(items)):
        return (len(items),)
    if len(items) == 0:
        p.fail(CompileError, "An array of no rows has one dimension fewer. Test for that first.")
    return (len(items),) + _shape(p.not_none(items[0]))  # noqa: RUF005


def pour(out: Any, index: int, items: Any, shape: Any) -> int:
    if len(shape) == 0:
        n.filled_in(out, index, items)
        return index + 1
    if len(items) != shape[0]:
        p.fail(ValueError, "the rows of an array differ in length: {} and {}", len(items), shape[0])
    for place in range(shape[0]):
        index = pour(out, index, p.item_at(p.not_none(items), place), shape[1:])
    return index


@exported
def array_from(items: Any, dtype: Any = None) -> Any:
    """A new array in C order."""
    model = _model(_innermost(items), dtype)
    out = n.new_array(_shape(items), model)
    pour(out, 0, items, out.shape)
    is_typed = dtype is not None or isinstance(items, np.ndarray) or p.is_short_tuple(items)
    return out if is_typed else n.or_float(out)


@replaces(np.array, np.copy, np.ndarray.astype)
def _array(values: Any, dtype: Any = None) -> Any:
    values = p.not_none(values)
    if not isinstance(values, np.ndarray) and not p.is_number(values):
        return array_from(values, dtype)
    made = n.each(lambda x: x if dtype is None else p.cast(x, n.item_type(dtype)), values)
    return n.as_array(made)


@replaces(np.fromiter)
def _fromiter(items: Any, dtype: Any, count: Any = -1) -> Any:
    values = []
    if count:
        for item in items:
            values.append(item)
            if len(values) == count:
                break
    if count > len(values):
        p.fail(ValueError, "{} items were expected, but there are {}", count, len(values))
    return array_from(values, dtype)


@replaces(np.asarray)
def _asarray(a: Any, dtype: Any = None) -> Any:
    fits = dtype is None or (p.type_of(a) is n.item_type(dtype) and not p.is_mixed(a))
    return n.as_array(n.operand(a)) if fits else _array(a, dtype)


@replaces(np.ndarray.copy)
def _copy(a: Any) -> Any:
    return a if p.is_number(a) else array_from(a)


@replaces(np.ndarray.fill)
def _fill_method(a: Any, value: Any) -> None:
    a[...] = value


@replaces(np.ndarray.tolist)
def _tolist(a: Any) -> Any:
    return [p.as_python(item) if a.ndim == 1 else _tolist(item) for item in a]


@replaces(np.ndarray.item)
@exported
def only_element(a: Any) -> Any:
    if p.is_number(a):
        return p.as_python(a)
    if a.size != 1:
        p.fail(ValueError, "an array of {} elements is not one value; use any() or all()", a.size)
    return p.as_python(a.ravel()[0])


@replaces(np.ravel, np.ndarray.ravel)
def _ravel(a: Any) -> Any:
    a = n.operand(a)
    return n.reshaped(a if n.is_contiguous(a) else array_from(a), (a.size,))


def flat(a: Any) -> Any:
    """The elements in order, for reading."""
    a = n.operand(a)
    return np.full(1, a) if p.is_number(a) else a if a.ndim == 1 else _ravel(a)


@replaces(np.ndarray.flatten)
def _flatten(a: Any) -> Any:
    return n.reshaped(array_from(a), (a.size,))


@replaces(np.reshape, np.ndarray.reshape)
def _reshape(a: Any, *shape: Any) -> Any:
    a, known, size = n.operand(a), 1, 1
    lengths: Any = ()
    shape = shape[0] if p.is_short_tuple(shape[0]) else shape
    for length in shape:
        known *= 1 if length == -1 else p.whole(length)
    for length in shape:
        lengths += (a.size // max(known, 1) if length == -1 else p.whole(length),)
        size *= lengths[-1]
    if size != a.size or min(lengths) < 0:
        p.fail(ValueError, "cannot reshape an array of size {} into one of size {}", a.size, size)
    return n.reshaped(a, lengths) if n.is_contiguous(a) else n.reshaped_in_python(a, lengths)


@replaces(np.transpose, np.ndarray.transpose)
def _transpose(a: Any) -> Any:
    return n.operand(a).T


@replaces(np.roll)
def _roll(a: Any, shift: Any) -> Any:
    a = n.operand(a)
    return (
        a[(np.arange(a.size) - p.whole(shift)) % max(a.size, 1)] if a.ndim == 1 else NotImplemented
    )


@replaces(np.flip)
def _flip(m: Any) -> Any:
    return n.operand(m)[::-1] if n.operand(m).ndim == 1 else NotImplemented


@replaces(np.diff)
def _diff(a: Any) -> Any:
    a = n.operand(a)
    return NotImplemented if p.type_of(a) is bool else a[..., 1:] - a[..., :-1]


@replaces(np.outer)
def _outer(a: Any, b: Any) -> Any:
    return flat(a)[:, None] * flat(b)


def _dimensions(items: Any) -> Any:
    """Those of an array made from the items. It reads none, so they may be a stand-in."""
    if isinstance(items, np.ndarray):
        return items.ndim
    return 0 if p.is_number(items) else 1 + _dimensions(p.model_item(items))


@replaces(np.stack)
def _stack(arrays: Any) -> Any:
    return array_from(arrays) if _dimensions(arrays) == 2 else NotImplemented


@replaces(np.column_stack)
def _column_stack(tup: Any) -> Any:
    return array_from(tup).T.copy() if _dimensions(tup) == 2 else NotImplemented


@replaces(np.vstack)
def _vstack(tup: Any) -> Any:
    if not p.is_short_tuple(tup):
        return _stack(tup)
    parts: Any = ()
    rows, width, in_order = 0, 0, True
    for part in tup:
        block = n.operand(part)
        if p.is_number(block) or block.ndim > 2:
            return NotImplemented
        if parts and block.shape[-1] != width:
            p.fail(ValueError, "rows of lengths {} and {} do not stack", width, block.shape[-1])
        rows, width = rows + (len(block) if block.ndim == 2 else 1), block.shape[-1]
        in_order &= block.ndim == 1 or n.is_contiguous(block)
        parts += (flat(block),)
    # NumPy lays the result out as the blocks are, and later sums follow the layout.
    return (
        n.reshaped(_concatenate(parts), (rows, width)) if in_order else p.in_python(np.vstack, tup)
    )


@replaces(np.concatenate, np.hstack)
def _concatenate(arrays: Any) -> Any:
    if not p.is_short_tuple(arrays):
        return _join_list(arrays) if _dimensions(arrays) == 2 else NotImplemented
    model, size = n.operand(False), 0
    for part in arrays:
        if n.operand(part).ndim != 1:
            return NotImplemented
        model = model * p.typed_like(0, p.model_item(n.operand(part)))
        size += len(part)
    out, index = n.new_array(size, model), 0
    for part in arrays:
        index = pour(out, index, part, (len(part),))
    return out


def _join_list(arrays: Any) -> Any:
    return array_from([item for part in arrays for item in part])


@replaces(np.append)
def _append(arr: Any, values: Any) -> Any:
    return _concatenate((flat(arr), flat(values)))
