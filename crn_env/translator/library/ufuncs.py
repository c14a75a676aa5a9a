"""NumPy's functions of each element."""

import math
import operator
from typing import Any

import numpy as np

from crn_env.translator.emit.numbers import EIGHT_BITS
from crn_env.translator.library import numeric as n
from crn_env.translator.library import primitives as p
from crn_env.translator.library.registry import exported, replaces
from crn_env.translator.values import CompileError

_ROUNDING_KEEPS_INTEGERS = np.floor(np.arange(1)).dtype.kind == "i"


def _real(x: Any) -> float:
    if p.type_of(x) is bool or p.may_be_bool(x):
        p.refuse("This may be a bool, for which NumPy gives a 16-bit float. Make it a float first.")
    return float(x)


def _unary(ufunc: Any, function: Any) -> None:
    replaces(ufunc)(lambda x: n.each(function, x))


def _binary(ufunc: Any, function: Any) -> None:
    replaces(ufunc)(lambda a, b: n.each(function, a, b))


def _conversion(dtype: type, cls: type) -> None:
    replaces(dtype)(lambda x: np.asarray(x, cls) if isinstance(x, np.ndarray) else n.each(cls, x))


def _runs_backwards(x: Any) -> Any:
    """NumPy has other routines for a reversed array of floats, but not for one of ints."""
    if p.is_mixed(x) and n.runs_backwards(x):
        p.fail(CompileError, "This reversed array may hold ints or floats. Give it dtype=float.")
    return n.runs_backwards(x)


def _by_own_loop(name: str) -> None:
    """Stand in for a function whose last bit depends on the routine, by calling NumPy's."""
    ufunc = getattr(np, name)

    def of_each(x: Any) -> Any:
        if not isinstance(x := n.operand(x), np.ndarray):
            place = n.scratch(_real(x), 0, 0, 0, 0, 0, 0, 0, 0, 0)
            n.ufunc_loop(name, (place, place + 72), 1, (8, 8))
            return n.float_at(place + 72)
        if _runs_backwards(x):
            return p.in_python(ufunc, x)
        out = n.each(_real, x)
        n.ufunc_loop(name, (n.address(out), n.address(out)), out.size, (8, 8))
        return out

    replaces(ufunc)(of_each)


for _name in ("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "tan", "tanh"):
    _by_own_loop(_name)


def _rounding(name: str) -> None:
    def rounded(x: Any) -> Any:
        if p.type_of(x) is not float and _ROUNDING_KEEPS_INTEGERS:
            return x
        return p.typed_like(n.instruction(name, float(x)), x if p.type_of(x) is float else 0.0)

    _unary(getattr(np, name), rounded)


for _name in ("floor", "ceil", "trunc"):
    _rounding(_name)


def promoted(chosen: Any, a: Any, b: Any) -> Any:
    """One of two numbers, in the dtype that holds both."""
    return p.typed_like(chosen, n.operand(a) * n.operand(b))


def greater_of(a: Any, b: Any) -> Any:
    return promoted(a, a, b) if a > b or a != a else promoted(b, a, b)


def lesser_of(a: Any, b: Any) -> Any:
    return promoted(a, a, b) if a < b or a != a else promoted(b, a, b)


_unary(np.sqrt, lambda x: n.instruction("sqrt", _real(x)))
_unary(np.rint, lambda x: n.instruction("rint", _real(x)))
_unary(np.absolute, abs)
_unary(np.negative, lambda x: -x)
_unary(np.invert, lambda x: ~x)
_unary(np.square, lambda x: p.refuse(EIGHT_BITS) if p.type_of(x) is bool else x * x)
_unary(np.sign, lambda x: p.typed_like(x if x != x else int(x > 0) - int(x < 0), x))
_unary(np.logical_not, lambda x: not x)
_unary(np.isnan, math.isnan)
_unary(np.isinf, math.isinf)
_unary(np.isfinite, math.isfinite)
_conversion(np.float64, float)
_conversion(np.int64, int)
_conversion(np.bool_, bool)
_binary(np.maximum, greater_of)
_binary(np.minimum, lesser_of)
_binary(np.logical_and, lambda a, b: bool(a) & bool(b))
_binary(np.logical_or, lambda a, b: bool(a) | bool(b))
_binary(np.logical_xor, lambda a, b: bool(a) ^ bool(b))
for _ufunc, _name in {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.divide: "truediv",
    np.mod: "mod",
    np.floor_divide: "floordiv",
    np.equal: "eq",
    np.not_equal: "ne",
    np.less: "lt",
    np.less_equal: "le",
    np.greater: "gt",
    np.greater_equal: "ge",
}.items():
    _binary(_ufunc, getattr(operator, _name))


@replaces(np.where)
def _where(condition: Any, x: Any = None, y: Any = None) -> Any:
    if x is None:
        return np.nonzero(condition)
    chosen = n.each(lambda c, a, b: promoted(a, a, b) if c else promoted(b, a, b), condition, x, y)
    return n.as_array(chosen)


@replaces(np.clip, np.ndarray.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    raised = a if a_min is None else np.maximum(a, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


@replaces(np.isclose)
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    def close(x: Any, y: Any) -> Any:
        return bool(abs(float(x) - y) <= atol + rtol * abs(y) and math.isfinite(y)) or bool(x == y)

    return n.each(close, a, b)


def _power_by_own_loop(base: Any, exponent: Any, stride: int) -> Any:
    """NumPy's loop takes short cuts when the exponent's stride is 0."""
    place = n.scratch(float(base), float(exponent), 0, 0, 0, 0, 0, 0, 0, 0, 0)
    n.ufunc_loop("power", (place, place + 8, place + 80), 1, (8, stride, 8))
    return p.typed_like(n.float_at(place + 80), base * exponent)


@exported
def promoted_pow(base: float, exponent: float, plain: float, integer: float, surely: Any) -> Any:
    """`**` between a NumPy integer and a Python float goes through the routine for arrays."""
    if not surely and integer != np.floor(integer):
        return plain
    result = _power_by_own_loop(base, exponent, 0)
    if not surely and result != plain and plain == plain:
        p.fail(
            CompileError, "NumPy and Python round this power differently. Use float(...) on both."
        )
    return result


def _is_repeated(exponent: Any, base: Any) -> bool:
    """Whether NumPy may give its loop a stride of 0 for these exponents, and take a short cut."""
    return bool(exponent.size == 1 or (not p.is_number(base) and base.shape != exponent.shape))


@replaces(np.power)
def _power(base: Any, exponent: Any) -> Any:
    base, exponent = n.operand(base), n.operand(exponent)
    if p.type_of(base) is not float and p.type_of(exponent) is not float:
        return n.each(lambda x, y: x**y, base, exponent)
    if _runs_backwards(base) or _runs_backwards(exponent):
        return p.in_python(np.power, base, exponent)
    if isinstance(exponent, np.ndarray) and _is_repeated(exponent, base):
        return p.in_python(np.power, base, exponent)
    stride = 8 if isinstance(exponent, np.ndarray) else 0
    return n.each(lambda x, y: _power_by_own_loop(x, y, stride), base, exponent)


@exported
def array_pow(base: Any, exponent: Any) -> Any:
    """`**` takes short cuts of its own."""
    if p.type_of(base) is bool and p.is_number(exponent):
        p.refuse(EIGHT_BITS)
    if p.type_of(base) is float and p.is_number(exponent):
        if exponent == 1:
            return base * p.typed_like(1, exponent)
        if exponent == 2:
            return base * base * p.typed_like(1, exponent)
        if exponent == 0.5:
            return np.sqrt(base)
        if exponent == -1:
            return 1 / base
    return _power(base, exponent)


@replaces(np.finfo)
def _finfo(dtype: Any) -> Any:
    return p.computed(np.finfo, n.item_type(dtype))


@replaces(np.iinfo)
def _iinfo(dtype: Any) -> Any:
    return p.computed(np.iinfo, n.item_type(dtype))
