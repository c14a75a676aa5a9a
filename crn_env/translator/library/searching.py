"""NumPy's sorting, searching and counting."""

from typing import Any

import numpy as np

from crn_env.translator.library import numeric as n
from crn_env.translator.library import primitives as p
from crn_env.translator.library.making import flat
from crn_env.translator.library.registry import exported, replaces
from crn_env.translator.values import CompileError


def _line_order(a: Any, stable: bool) -> Any:
    """NumPy's own sort, since the order in which it leaves ties depends on the processor."""
    values, order = (a if n.is_contiguous(a) else a.copy()), np.arange(a.size)
    arguments = n.address(values), n.address(order), a.size, 0
    if a.size > 1:
        dtype = ".float64" if p.type_of(a) is float else ".int64"
        n.routine(("stable_argsort" if stable else "argsort") + dtype, None, *arguments)
    return order


@replaces(np.argsort, np.ndarray.argsort)
def _argsort(a: Any, axis: Any = -1, kind: Any = None, *, stable: Any = False) -> Any:
    a, stable = n.operand(a), stable or kind == "stable" or kind == "mergesort"
    if not p.is_constant(stable) or not p.is_constant(axis) or axis is None or a.ndim > 2:
        return NotImplemented
    if not stable and p.may_be_bool(a):
        p.refuse("The order of ties depends on whether these are bools or ints. Use dtype=int.")
    if not stable and (p.type_of(a) is bool or p.is_mixed(a) or kind == "heapsort"):
        return _of_either_dtype(a) if a.ndim == 1 and p.is_mixed(a) else NotImplemented
    if a.ndim == 1:
        return _line_order(a, stable)
    if axis % 2 == 0:
        return NotImplemented
    out = np.empty(a.shape, int)
    for row in range(len(a)):
        out[row] = _line_order(a[row], stable)
    return out


def _of_either_dtype(a: Any) -> Any:
    """Whole numbers may be ints or floats in Python, which NumPy might sort differently."""
    order = _line_order(a, False)
    is_whole = np.all(np.abs(a) < 2**53) and np.all(a == np.floor(a))
    if is_whole and np.any(order != _line_order(a.astype(int), False)):
        p.fail(CompileError, "The order of these ties depends on the dtype. Use dtype=float.")
    return order


@replaces(np.sort)
def _sort(a: Any) -> Any:
    a = n.operand(a)
    return a[_line_order(a, False)] if a.ndim == 1 else NotImplemented


@replaces(np.ndarray.sort)
def _sort_in_place(a: Any) -> None:
    a[...] = np.sort(a)


@replaces(np.unique)
def _unique(ar: Any) -> Any:
    ordered = _sort(flat(ar))
    repeats = np.zeros(ordered.size, bool)
    repeats[1:] = (ordered[1:] == ordered[:-1]) | np.isnan(ordered[:-1])
    return ordered[~repeats]


@replaces(np.flatnonzero)
def _flatnonzero(a: Any) -> Any:
    a = flat(a)
    out, count = n.new_array(a.size, int), 0
    for index, item in enumerate(a):
        n.filled_in(out, count, index)
        count += bool(item)
    return n.reshaped(out, (count,))


@replaces(np.nonzero, np.ndarray.nonzero)
@exported
def nonzero(a: Any) -> Any:
    return _unravel_index(_flatnonzero(a), n.operand(a).shape)


@replaces(np.unravel_index)
def _unravel_index(indices: Any, shape: Any) -> Any:
    indices = n.operand(indices)
    if len(shape) == 1:
        return (indices,)
    return _unravel_index(indices // shape[-1], shape[:-1]) + (indices % shape[-1],)  # noqa: RUF005


def _insertion_point(a: Any, value: Any, right: bool) -> int:
    low, high = 0, a.size
    while low < high:
        middle = (low + high) >> 1
        if not _before(value, a[middle]) if right else _before(a[middle], value):
            low = middle + 1
        else:
            high = middle
    return low


def _before(a: Any, b: Any) -> Any:
    return a < b or (b != b and a == a)


@replaces(np.searchsorted, np.ndarray.searchsorted)
def _searchsorted(a: Any, v: Any, side: Any = "left") -> Any:
    a = n.operand(a)
    for index in range(0 if p.is_number(v) else a.size - 1):
        if _before(a[index + 1], a[index]):  # NumPy starts each search from the last one's answer
            p.fail(CompileError, "np.searchsorted needs an array that is sorted. Sort it first.")
    return n.each(lambda value: _insertion_point(a, value, side == "right"), v)


@replaces(np.bincount)
def _bincount(x: Any, weights: Any = None, minlength: Any = 0) -> Any:
    x = n.operand(x)
    if weights is not None and len(weights) != x.size:
        p.fail(ValueError, "there are {} weights for {} values", len(weights), x.size)
    size = max(p.whole(minlength), p.whole(x.max()) + 1 if x.size else 0)
    out = np.zeros(size, int) if weights is None else np.zeros(size)
    for index, item in enumerate(x):
        if item < 0:
            p.fail(ValueError, "np.bincount takes no negative numbers")
        out[p.whole(item)] += 1 if weights is None else weights[index]
    return out


@replaces(np.isin)
def _isin(element: Any, test_elements: Any) -> Any:
    wanted = flat(test_elements)
    return n.each(lambda item: any(item == other for other in wanted), element)
