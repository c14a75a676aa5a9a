"""The built-in functions that go through a whole sequence: `any`, `sum`, `max`, `sorted`."""

import sys
from typing import Any

import numpy as np

from crn_env.translator.library import primitives as p
from crn_env.translator.library.iteration import in_any_order, iterable
from crn_env.translator.library.registry import exported, method, replaces
from crn_env.translator.values import CompileError

_SUM_IS_COMPENSATED = sys.version_info >= (3, 12)
# The flavours of a number. A running total has the highest so far, unless one was _OTHER.
_OTHER, _INT, _INT_OR_FLOAT, _FLOAT, _ANY = range(5)
_UNCLEAR_SUM = (
    "sum() rounds ints, Python's floats and NumPy's each in its own way, and these may be of "
    "several types. Use np.sum or a loop, or keep to one type."
)


@replaces(any)
def _any(items: Any) -> bool:
    return any(item for item in in_any_order(items))


@replaces(all)
def _all(items: Any) -> bool:
    return all(item for item in in_any_order(items))


@replaces(sum)
def _sum(items: Any, start: Any = 0) -> Any:
    """From Python 3.12, `sum` makes up for rounding where it adds two of Python's floats.

    It stops doing so at the first number that is neither such a float nor an int.
    """
    total, lost, addition = start, 0.0, _OTHER
    if _SUM_IS_COMPENSATED:
        is_bool = p.type_of(start) is bool or p.may_be_bool(start)
        addition = _ANY if is_bool else _flavour(start)
    for item in items:
        if p.is_number(start) and isinstance(item, np.ndarray):
            p.refuse("sum() of arrays does not compile. Use np.sum(..., axis=0), or a loop.")
        before, total = total, total + item
        if _SUM_IS_COMPENSATED and p.is_number(item) and p.is_number(total):
            flavour, error = _flavour(item), _rounding_error(before, item, total)
            if flavour == _FLOAT and addition == _FLOAT:
                lost += error
            elif (error and min(flavour, addition) > _INT) or (lost and flavour in (_OTHER, _ANY)):
                p.fail(CompileError, _UNCLEAR_SUM)
            addition = _OTHER if _OTHER in (flavour, addition) else max(addition, flavour)
    return total + lost if lost and np.isfinite(lost) else total


def _flavour(number: Any) -> int:
    """What a number is in Python, as far as compiled code can tell."""
    if not p.is_number(number) or p.is_numpys(number):
        return _OTHER
    if p.is_numpys(number) is None or p.is_special(number):
        return _ANY
    if p.type_of(number) is not float:
        return _INT
    return _INT_OR_FLOAT if p.is_mixed(number) and np.floor(float(number)) == number else _FLOAT


def _rounding_error(before: Any, item: Any, total: Any) -> float:
    if p.type_of(total) is not float or not np.isfinite(total):
        return 0.0
    a, b, rounded = float(before), float(item), float(total)
    return (a - rounded) + b if abs(a) >= abs(b) else (b - rounded) + a


def _extreme(values: Any, key: Any, default: Any, greatest: bool) -> Any:
    if len(values) > 1 and key is None:
        best = values[0]
        for value in values[1:]:
            best = value if (value > best if greatest else value < best) else best
        return best
    items = values if len(values) > 1 else values[0]
    items = iterable(in_any_order(items) if key is None else items)
    if len(items) == 0:
        return p.fail(ValueError, "the sequence is empty") if default is ... else default
    best = p.item_at(items, 0)
    record = best if key is None else key(best)
    for index in range(1, len(items)):
        item = p.item_at(items, index)
        score = item if key is None else key(item)
        if score > record if greatest else score < record:
            best, record = item, score
    return best


@replaces(max)
def _max(*values: Any, key: Any = None, default: Any = ...) -> Any:
    return _extreme(values, key, default, True)


@replaces(min)
def _min(*values: Any, key: Any = None, default: Any = ...) -> Any:
    return _extreme(values, key, default, False)


@exported
def best_of(pick: Any, pairs: Any, default: Any) -> Any:
    """`max` or `min`, of items that are paired with their keys."""
    if default is not ... and not pairs:
        return default
    return pick(pairs, key=lambda pair: pair[1])[0]


@replaces(sorted)
def _sorted(items: Any, key: Any = None, reverse: Any = False) -> Any:
    items = list(in_any_order(items) if key is None else items)
    keys = items if key is None else [key(item) for item in items]
    for one in keys:
        if one != one:
            p.fail(CompileError, "Sorting NaN gives an order that compiled code cannot repeat.")
    return [p.item_at(items, index) for index in _stable_order(keys, reverse)]


@method("sort", list)
def _sort(self: Any, key: Any = None, reverse: Any = False) -> None:
    for index, item in enumerate(_sorted(self, key, reverse)):
        self[index] = item


def _stable_order(keys: Any, reverse: Any) -> Any:
    """A merge sort. Every stable sort gives the same order."""
    count, width = len(keys), 1
    order, merged = np.arange(count), np.empty(count, int)
    while width < count:
        for low in range(0, count, 2 * width):
            middle, high = min(low + width, count), min(low + 2 * width, count)
            left, right = low, middle
            for place in range(low, high):
                from_right = left == middle
                if left < middle and right < high:
                    a, b = p.item_at(keys, order[left]), p.item_at(keys, order[right])
                    from_right = bool(a < b if reverse else b < a)
                merged[place] = order[right if from_right else left]
                left, right = left + (not from_right), right + from_right
        order, merged, width = merged, order, 2 * width
    return order
