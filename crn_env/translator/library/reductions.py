"""NumPy's sums, extremes and products. Floats are added in NumPy's order, by its own loop."""

from typing import Any

import numpy as np

from crn_env.translator.library import numeric as n
from crn_env.translator.library import primitives as p
from crn_env.translator.library.making import flat
from crn_env.translator.library.registry import exported, replaces
from crn_env.translator.library.ufuncs import greater_of, lesser_of

_BUFFER = 8192  # NumPy may add up a longer array piece by piece
_COUNT = np.count_nonzero([1])  # Python's int in some versions, NumPy's in others


def _reduce(function: Any, a: Any, axis: Any, keepdims: Any, model: Any) -> Any:
    """Apply a function of a 1-D array to the whole of `a`, or along an axis of a 2-D one."""
    if a.ndim == 1 and not keepdims:
        if axis is not None:
            p.checked_index(axis, 1)
        return function(a)
    if axis is None:
        return NotImplemented if keepdims else function(flat(a))
    if a.ndim != 2 or not p.is_constant(axis):
        return NotImplemented
    p.checked_index(axis, 2)
    lines = a if axis % 2 else a.T
    out = n.new_array(len(lines), model)
    for index, line in enumerate(lines):
        n.filled_in(out, index, function(line))
    return (out[:, None] if axis % 2 else out[None, :]) if keepdims else out


def _reduction(function: Any, item: type | None, *originals: Any) -> None:
    """`item` is the type of the result, or None for that of the elements."""

    @replaces(*originals)
    def reduction(a: Any, axis: Any = None, *, keepdims: Any = False) -> Any:
        a = flat(a) if p.is_number(a) else n.operand(a)
        return _reduce(function, a, axis, keepdims, a if item is None else item)


def _extreme(a: Any, pick: Any) -> Any:
    if a.size == 0:
        p.fail(ValueError, "an empty array has no maximum or minimum")
    best = a[0]
    for item in a:
        best = pick(best, item)
    return best


def _place_of_extreme(a: Any, greatest: bool) -> Any:
    if a.size == 0:
        p.fail(ValueError, "an empty array has no argmax or argmin")
    best, record = 0, a[0]
    for index, item in enumerate(a):
        if item != item:
            return np.int64(index)
        if item > record if greatest else item < record:
            best, record = index, item
    return np.int64(best)


def _one_by_one(a: Any) -> Any:
    total = p.typed_like(0, p.model_item(a) + 0)
    for item in a:
        total += item
    return total


def _product(a: Any) -> Any:
    total = p.typed_like(1, p.model_item(a) + 0)
    for item in a:
        total *= item
    return total


_reduction(lambda a: _extreme(a, greater_of), None, np.max, np.amax, np.ndarray.max)
_reduction(lambda a: _extreme(a, lesser_of), None, np.min, np.amin, np.ndarray.min)
_reduction(lambda a: _place_of_extreme(a, True), int, np.argmax, np.ndarray.argmax)
_reduction(lambda a: _place_of_extreme(a, False), int, np.argmin, np.ndarray.argmin)
_reduction(lambda a: np.bool_(any(a)), bool, np.any, np.ndarray.any)
_reduction(lambda a: np.bool_(all(a)), bool, np.all, np.ndarray.all)
_reduction(lambda a: p.typed_like(sum(bool(x) for x in a), _COUNT), int, np.count_nonzero)


def _pairwise(a: Any) -> Any:
    if a.size < 8:
        return _one_by_one(a)
    total = n.scratch(0.0)
    n.ufunc_loop("add", (total, n.address(a), total), a.size, (0, n.byte_stride(a), 0))
    return p.typed_like(n.float_at(total), p.model_item(a))


@replaces(np.sum, np.ndarray.sum)
def _sum(a: Any, axis: Any = None, *, keepdims: Any = False) -> Any:
    a = flat(a) if p.is_number(a) else n.operand(a)
    model = p.model_item(a) + 0
    if p.type_of(a) is not float:
        return _reduce(_one_by_one, a, axis, keepdims, model)
    if not p.is_constant(axis) or (keepdims if axis is None or a.ndim == 1 else a.ndim > 2):
        return NotImplemented
    if a.size > _BUFFER or not (a.ndim == 1 or n.is_contiguous(a)):
        return p.in_python(np.sum, a, axis, keepdims=keepdims)
    if a.ndim == 2 and axis is not None and axis % 2 == 0 and a.shape[1] > 1:
        return _reduce(_one_by_one, a, axis, keepdims, model)
    return _reduce(_pairwise, a, axis, keepdims, model)


@replaces(np.mean, np.ndarray.mean)
def _mean(a: Any, axis: Any = None, *, keepdims: Any = False) -> Any:
    a = flat(a) if p.is_number(a) else n.operand(a)
    if p.type_of(a) is int:  # NumPy adds them as floats, which do not wrap around
        a = a.astype(float)
    return np.sum(a, axis, keepdims=keepdims) / (a.size if axis is None else a.shape[axis])


@replaces(np.average)
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return np.mean(a, axis)
    if p.is_number(a) or not p.is_constant(axis):
        return NotImplemented
    a, weights = n.operand(a), np.asarray(weights, float)
    if weights.ndim != 1 or a.ndim > (1 if axis is None else 2):
        return NotImplemented
    if len(weights) != a.shape[axis or 0]:
        p.fail(ValueError, "there are {} weights for {} values", len(weights), a.shape[axis or 0])
    if (total := weights.sum()) == 0:
        p.fail(ZeroDivisionError, "the weights sum to zero")
    return (
        np.sum(a * (weights[:, None] if a.ndim == 2 and axis % 2 == 0 else weights), axis) / total
    )


@replaces(np.var, np.ndarray.var)
def _var(a: Any, *, ddof: Any = 0) -> Any:
    deviations = n.operand(a) - _mean(a)
    return _sum(deviations * deviations) / max(deviations.size - ddof, 0)


@replaces(np.std, np.ndarray.std)
def _std(a: Any, *, ddof: Any = 0) -> Any:
    return np.sqrt(_var(a, ddof=ddof))


@replaces(np.prod, np.ndarray.prod)
def _prod(a: Any) -> Any:
    return _product(flat(a)) if n.operand(a).ndim == 1 else NotImplemented


@replaces(np.cumsum, np.ndarray.cumsum)
def _cumsum(a: Any) -> Any:
    a = flat(a)
    total = p.typed_like(-0.0, p.model_item(a) + 0)
    out = n.new_array(a.size, total)
    for index, item in enumerate(a):
        total += item
        n.filled_in(out, index, total)
    return out


def _inner(a: Any, b: Any) -> Any:
    if a.size != b.size:
        p.fail(ValueError, "a dot product needs equal lengths, not {} and {}", a.size, b.size)
    if p.type_of(a) is not float and p.type_of(b) is not float:
        return np.any(a * b) if p.type_of(a * b) is bool else _one_by_one(a * b)
    a, b, total = np.asarray(a, float), np.asarray(b, float), n.scratch(0.0)
    if n.byte_stride(a) != 8 or n.byte_stride(b) != 8 or a.size < 2:
        return p.in_python(np.dot, a, b)
    n.routine("dot.float64", None, n.address(a), 8, n.address(b), 8, total, a.size, 0)
    return n.float_at(total)


@replaces(np.dot, np.ndarray.dot)
def _dot(a: Any, b: Any) -> Any:
    if p.is_number(a) or p.is_number(b):
        return NotImplemented
    a, b = n.operand(a), n.operand(b)
    return _inner(a, b) if a.ndim == b.ndim == 1 else NotImplemented


@exported
def array_matmul(a: Any, b: Any) -> Any:
    a, b = n.operand(a), n.operand(b)
    if a.ndim == b.ndim == 1 and n.is_contiguous(a) and n.is_contiguous(b):
        return _inner(a, b)
    return p.in_python(np.matmul, a, b) if a.ndim == b.ndim == 1 else np.matmul(a, b)


@replaces(np.array_equal)
def _array_equal(a: Any, b: Any) -> bool:
    a, b = n.operand(a), n.operand(b)
    return bool(a.shape == b.shape and np.all(a == b))
