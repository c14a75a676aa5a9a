"""NumPy's functions that join arrays."""

from typing import Any

import numpy as np

from crn_env.translator.library import numeric as n
from crn_env.translator.library import primitives as p
from crn_env.translator.library.making import array_from, flat, pour
from crn_env.translator.library.registry import replaces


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
