"""Operators and truth, on values of any kind."""

import contextlib
import dataclasses
import enum
import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from crn_env.translator import kinds
from crn_env.translator.emit import arrays, numbers
from crn_env.translator.emit.constants import constant
from crn_env.translator.emit.faults import fail, fail_if, inner_of, present
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Array, Maybe, Number, Object, Tuple, describe
from crn_env.translator.library.registry import method_of
from crn_env.translator.runtime.shapes import SEQUENCES, is_library
from crn_env.translator.values import (
    CompileError,
    Refusal,
    Value,
    boolean,
    static,
    tuple_of,
)

TRUE, FALSE = boolean(True), boolean(False)
_TWO_NANS = (
    "In a list, tuple, dict or set, NaN equals NaN only if the two are one object, which compiled "
    "code cannot tell. Keep NaN out, as with math.isnan."
)
_ORDERS = ("lt", "le", "gt", "ge")
_SIGNS = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%"}
_SIGNS |= {"pow": "**", "matmul": "@", "and_": "&", "or_": "|", "xor": "^", "lshift": "<<"}
_SIGNS |= {"rshift": ">>", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}


def special_method(t: Translator, cls: type | None, name: str) -> Any:
    """The code of a method such as `__len__`, or None. A later edit to it is noticed."""
    find = functools.partial(method_of, cls, name)
    return t.tables.read((cls, name), find) if cls and not is_library(cls) else find()


def special(t: Translator, name: str, value: Value, *arguments: Value) -> Value | None:
    """Call a method such as `__len__`, if the value has it."""
    method = special_method(t, getattr(value.kind, "cls", None), name)
    return None if method is None else t.call(static(method), value, *arguments)


def truth(t: Translator, value: Value) -> Value:
    """What `bool` gives."""
    kind = value.kind
    if value.is_known:
        return boolean(bool(value.known))
    if isinstance(kind, Maybe):
        return t.choose(boolean(value.word), lambda: truth(t, inner_of(value)), lambda: FALSE)
    value = present(t, value)
    if isinstance(kind, Number):
        return boolean(numbers.cast(t, value, bool))
    if kind is kinds.SYMBOL:
        return boolean(t.compare("ne", value.word, 0))
    if isinstance(kind, Array):
        return truth(t, t.library("only_element", value))
    if isinstance(kind, Tuple) and issubclass(kind.cls, tuple):
        return boolean(bool(kind.items))
    if isinstance(kind, Tuple) and kind.cls in kinds.ITERATORS:
        return TRUE
    answer = special(t, "__bool__", value) or special(t, "__len__", value)
    return truth(t, answer) if answer else TRUE


def negation(t: Translator, value: Value) -> Value:
    value = truth(t, value)
    return boolean(not value.known if value.is_known else t.op("xor", value.word, 1))


def _folded(t: Translator, name: str, *values: Value) -> Value | None:
    if all(value.is_known for value in values):
        if name in ("pow", "lshift") and abs(values[1].known) > 1024:
            return None
        with contextlib.suppress(Exception), np.errstate(all="raise"):
            return constant(t, getattr(operator, name)(*(value.known for value in values)))
    return None


def unary(t: Translator, name: str, value: Value) -> Value:
    if folded := _folded(t, name, value):
        return folded
    if isinstance((value := present(t, value)).kind, Array):
        return arrays.each(t, functools.partial(numbers.unary, t, name), value)
    return special(t, f"__{name}__", value) or numbers.unary(t, name, value)


def binary(t: Translator, name: str, a: Value, b: Value) -> Value:
    """An operator, by its name in the `operator` module."""
    if folded := _folded(t, name, a, b):
        return folded
    if name in ("eq", "ne"):
        return _equality(t, name, a, b)
    a, b = present(t, a), present(t, b)
    if isinstance(a.kind, Array) or isinstance(b.kind, Array):
        if name in ("pow", "matmul"):
            return t.library(f"array_{name}", a, b)
        return arrays.each(t, functools.partial(numbers.arithmetic, t, name), a, b)
    if name == "pow":
        _require_plain_numbers(a, b)
    if a.is_short_tuple and b.is_short_tuple and name in ("add", *_ORDERS):
        return tuple_of(a.items + b.items) if name == "add" else _order(t, name, a.items, b.items)
    stem = name.rstrip("_")
    if answer := special(t, f"__{stem}__", a, b) or special(t, f"__r{stem}__", b, a):
        return answer
    if isinstance(b.known, int) and not isinstance(b.kind, Number) and name == "truediv":
        b = constant(t, float(b.known)) if b.known.bit_count() == 1 else b
    if any(isinstance(v.kind, Object | Tuple) or v.kind is kinds.SYMBOL for v in (a, b)):
        raise Refusal(
            f"`{_SIGNS[name]}` does not compile for {describe(a.kind)} and {describe(b.kind)}. "
            "Write it as a loop or, for text, as an f-string."
        )
    return numbers.arithmetic(t, name, a, b)


def _require_plain_numbers(*values: Value) -> None:
    if any(getattr(value.kind, "or_array", False) for value in values):
        raise Refusal(
            "np.where and np.array make an array even of one number, and `**`, `+=` and the like "
            "treat it as one. Wrap it in float(...) or int(...)."
        )


def in_place(t: Translator, name: str, a: Value, b: Value) -> Value:
    """An operator such as `+=`, which changes an array or a container rather than make one."""
    a = present(t, a)
    _require_plain_numbers(a)
    by_array = isinstance(getattr(b.kind, "inner", b.kind), Array)
    if by_array and getattr(a.kind, "cls", None) in SEQUENCES:
        return binary(t, name, a, b)  # NumPy gets in first, and makes an array
    if not isinstance(a.kind, Array):
        return special(t, f"__i{name.rstrip('_')}__", a, b) or binary(t, name, a, b)
    result = arrays.View.of(binary(t, name, a, b))
    if kinds.join(a.kind.item, result.kind.item).type is not a.kind.item.type:  # type: ignore[attr-defined]
        raise Refusal(f"NumPy does not put {describe(result.kind)} into {describe(a.kind)}.")
    arrays.assign(t, arrays.View.of(a), result.value, overlaps=False)
    return a


def same_item(t: Translator, a: Value, b: Value) -> Value:
    """How a container compares its items: as `a is b or a == b`, which matters only for NaN."""
    if all(getattr(getattr(v.kind, "inner", v.kind), "type", None) is float for v in (a, b)):
        x, y = (
            t.widen_bit(t.emit(f"fcmp uno double {t.double(v.words[-1])}, 0.0")) for v in (a, b)
        )
        fail_if(t, t.op("and", x, y), CompileError, _TWO_NANS)
    return truth(t, binary(t, "eq", a, b))


def _order(t: Translator, name: str, a: Sequence[Value], b: Sequence[Value]) -> Value:
    if not a or not b:
        return boolean(bool(getattr(operator, name)(len(a), len(b))))
    same = same_item(t, a[0], b[0])
    return t.choose(
        same, lambda: _order(t, name, a[1:], b[1:]), lambda: binary(t, name, a[0], b[0])
    )


def _equality(t: Translator, name: str, a: Value, b: Value) -> Value:
    for first, second in ((a, b), (b, a)):
        if isinstance(first.kind, Maybe):
            return t.choose(
                boolean(first.word),
                functools.partial(_equality, t, name, inner_of(first), second),
                functools.partial(_equality, t, name, constant(t, None), second),
            )
    if kinds.NONE in (a.kind, b.kind):
        if isinstance(a.kind, Array) or isinstance(b.kind, Array):
            fail(t, CompileError, "NumPy compares each element with None. Test with `is None`.")
        return boolean((a.kind is b.kind) == (name == "eq"))
    a, b = present(t, a), present(t, b)
    if isinstance(a.kind, Array) or isinstance(b.kind, Array):
        return arrays.each(t, functools.partial(numbers.relate, t, name), a, b)
    if isinstance(a.kind, Number) and isinstance(b.kind, Number):
        return numbers.relate(t, name, a, b)
    if name == "ne" and (answer := special(t, "__ne__", a, b)):
        return answer
    same = _same_contents(t, a, b)
    return same if name == "eq" else negation(t, same)


def _same_contents(t: Translator, a: Value, b: Value) -> Value:
    if a.is_short_tuple and b.is_short_tuple:
        return _all_equal(t, a.items, b.items) if len(a.items) == len(b.items) else FALSE
    classes: list[Any] = [getattr(value.kind, "cls", None) for value in (a, b)]
    if classes[0] is classes[1] or set(classes) == {set, frozenset}:
        if dataclasses.is_dataclass(classes[0]) and classes[0].__eq__ is not object.__eq__:
            raise Refusal(
                "`==` on dataclasses does not compile. Compare their fields, or use `is`."
            )
        if answer := special(t, "__eq__", a, b):
            return answer
    if any(cls and cls.__eq__ is not object.__eq__ for cls in classes):
        raise Refusal(f"`==` between {describe(a.kind)} and {describe(b.kind)} does not compile.")
    if type(a.kind) is not type(b.kind) or classes[0] is not classes[1]:
        return FALSE
    return boolean(t.compare("eq", a.word, b.word)) if a.words else boolean(a.kind == b.kind)


def _all_equal(t: Translator, a: Sequence[Value], b: Sequence[Value]) -> Value:
    if not a:
        return TRUE
    same = same_item(t, a[0], b[0])
    return t.choose(same, lambda: _all_equal(t, a[1:], b[1:]), lambda: FALSE)


def identity(t: Translator, a: Value, b: Value) -> Value:
    """`a is b`."""
    if a.is_known and b.is_known:
        return boolean(a.known is b.known)
    for first, second in ((a, b), (b, a)):
        if second.kind is kinds.NONE and not isinstance(first.kind, kinds.Opaque):
            return negation(t, boolean(first.word)) if isinstance(first.kind, Maybe) else FALSE
        if isinstance(first.kind, Maybe):
            return t.choose(
                boolean(first.word),
                functools.partial(identity, t, inner_of(first), second),
                functools.partial(identity, t, constant(t, None), second),
            )
        if isinstance(second.known, enum.Enum) and second.kind is kinds.SYMBOL:
            return truth(t, _equality(t, "eq", first, second))
        if isinstance(second.known, bool) and first.kind == kinds.BOOL:
            return _equality(t, "eq", first, second)
    a, b = present(t, a), present(t, b)
    enums = {getattr(value.kind, "member_of", None) for value in (a, b)}
    if enums.isdisjoint({None, enum.IntEnum}):
        return _equality(t, "eq", a, b) if len(enums) == 1 else FALSE
    if enums != {None}:
        raise Refusal("`is` never finds a plain number to be a member of an enum. Use `==` here.")
    if isinstance(a.kind, Object) and isinstance(b.kind, Object):
        return boolean(t.compare("eq", a.word, b.word))
    if isinstance(a.kind, kinds.StaticKind) or isinstance(b.kind, kinds.StaticKind):
        return FALSE
    raise Refusal("`is` compiles for None, objects and members of an Enum. Use `==` here.")
