"""Python's functions of single numbers, and the `math` module."""

import math
from typing import Any

import numpy as np

from crn_env.translator.library import numeric as n
from crn_env.translator.library import primitives as p
from crn_env.translator.library.registry import exported, replaces
from crn_env.translator.values import CompileError

_DOMAIN = "math domain error"


def _single(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) else value


@replaces(int)
def _int(value: Any = 0) -> Any:
    return NotImplemented if isinstance(value, str) else p.cast(_single(value), int)


@replaces(float)
def _float(value: Any = 0.0) -> Any:
    if p.is_constant(value):
        return p.computed(float, value)
    return NotImplemented if isinstance(value, str) else p.cast(_single(value), float)


@replaces(bool)
def _bool(value: Any = False) -> bool:
    return not not value  # noqa: SIM208


@replaces(abs)
def absolute(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return n.each(absolute, value)
    if p.type_of(value) is float:
        return p.typed_like(n.instruction("fabs", p.not_none(value)), value)
    if p.type_of(value) is bool:
        return int(value) if p.is_numpys(value) is False else value
    return -value if value < 0 else +value


@replaces(round)
def _round(number: Any, ndigits: Any = None) -> Any:
    if ndigits is not None:
        return NotImplemented
    return int(n.instruction("rint", float(number)) if p.type_of(number) is float else number)


@replaces(divmod)
def _divmod(a: Any, b: Any) -> Any:
    return a // b, a % b


@replaces(pow)
def _pow(base: Any, exponent: Any) -> Any:
    return base**exponent


@exported
def integer_pow(base: Any, exponent: Any) -> Any:
    if exponent < 0:
        p.fail(CompileError, "An int to a negative power is a float. Write the base as a float.")
    result = p.typed_like(1, base)
    while exponent:
        if exponent & 1:
            result *= base
        exponent >>= 1
        if exponent:
            base *= base
    return result


@exported
def float_pow(base: float, exponent: float, is_numpys: bool | None) -> Any:
    result = n.routine("math.pow", float, base, exponent)
    if not is_numpys and not math.isfinite(result) and math.isfinite(base + exponent):
        if is_numpys is None:
            p.fail(
                CompileError, "This power is an error in Python, but not in NumPy. Use np.power."
            )
        if not base:
            p.fail(ZeroDivisionError, "0.0 cannot be raised to a negative power")
        if math.isnan(result):
            p.fail(CompileError, "This power is a complex number, which does not compile.")
        p.fail(OverflowError, "this power is too large")
    return result


@exported
def float_mod(a: float, b: float, _is_numpys: bool) -> Any:
    rest = n.routine("math.fmod", float, a, b)
    if not rest:
        return math.copysign(0.0, b)
    return rest + b if (b < 0) != (rest < 0) else rest


@exported
def float_floordiv(a: float, b: float, _is_numpys: bool) -> Any:
    if not b:
        return float(np.float64(a) / b)
    rest = n.routine("math.fmod", float, a, b)
    quotient = (a - rest) / b - (rest != 0 and (b < 0) != (rest < 0))
    if not quotient:
        return math.copysign(0.0, a / b)
    floor = n.instruction("floor", quotient)
    return floor + (quotient - floor > 0.5)


@replaces(math.sqrt)
def _sqrt(x: Any) -> Any:
    if x < 0:
        p.fail(ValueError, _DOMAIN)
    return n.instruction("sqrt", float(x))


def _from_c(name: str) -> None:
    """Stand in for a function that `math` takes straight from the C library."""
    routine = f"math.{name}"

    @replaces(getattr(math, name))
    def function(x: Any) -> Any:
        result = n.routine(routine, float, float(x))
        if not math.isnan(x) if math.isnan(result) else math.isinf(result) and math.isfinite(x):
            p.fail(OverflowError, "math range error") if result > 0 else p.fail(ValueError, _DOMAIN)
        return result


for _name in (
    "exp",
    "expm1",
    "log2",
    "log10",
    "log1p",
    "sin",
    "cos",
    "tan",
    "atan",
    "tanh",
    "erf",
    "erfc",
):
    _from_c(_name)


@replaces(math.log)
def _log(x: Any, base: Any = None) -> Any:
    if x <= 0:
        p.fail(ValueError, _DOMAIN)
    natural = n.routine("math.log", float, float(x))
    return natural if base is None else natural / _log(base)


@replaces(math.pow)
def _math_pow(base: Any, exponent: Any) -> Any:
    base, exponent = float(base), float(exponent)
    if math.isfinite(base + exponent) and (exponent % 1 if base < 0 else not base and exponent < 0):
        p.fail(ValueError, _DOMAIN)
    return base**exponent


def _is_read_as_float(x: Any) -> bool:
    return p.type_of(x) is float or p.is_numpys(x) is True


@replaces(math.floor)
def _floor(x: Any) -> int:
    return int(n.instruction("floor", float(x)) if _is_read_as_float(x) else x)


@replaces(math.ceil)
def _ceil(x: Any) -> int:
    return int(n.instruction("ceil", float(x)) if _is_read_as_float(x) else x)


@replaces(math.fabs)
def _fabs(x: Any) -> Any:
    return abs(float(x))


@replaces(math.copysign)
def _copysign(x: Any, sign: Any) -> Any:
    return n.instruction("copysign", float(x), float(sign))


@replaces(math.isnan)
def _isnan(x: Any) -> bool:
    return bool(x != x)


@replaces(math.isinf)
def _isinf(x: Any) -> bool:
    return abs(float(x)) == math.inf


@replaces(math.isfinite)
def _isfinite(x: Any) -> bool:
    return abs(float(x)) < math.inf


@replaces(math.gcd)
def _gcd(a: Any, b: Any) -> Any:
    a, b = abs(p.whole(a)), abs(p.whole(b))
    while b:
        a, b = b, a % b
    return a


@replaces(int.bit_length)
def _bit_length(value: Any) -> int:
    rest, count = abs(value), 0
    while rest:
        rest, count = rest >> 1, count + 1
    return count
