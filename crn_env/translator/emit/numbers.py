"""Arithmetic on single numbers, as Python and NumPy each do it."""

import dataclasses

from crn_env.translator.code import Word, float_bits
from crn_env.translator.emit.faults import fail_if, present
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Number, describe
from crn_env.translator.values import CompileError, Refusal, Value, static

EXACT = 2**53  # floats hold every integer up to this
TOO_BIG = "An integer outgrew the 64 bits of compiled code. Keep it smaller, as with `% 2**31`."
INT_OR_FLOAT = (
    "A variable that holds both ints and floats has reached 2**53, where floats are rounded. "
    "Start it as a float, such as 1.0, or keep it an int throughout."
)
EIGHT_BITS = "NumPy gives an 8-bit integer for bools here. Use .astype(int) or int(...) first."
_ROUNDED_TIE = "An integer above 2**53 is too near this float to compare. Use int(...) on both."
_ZERO_OR_NAN = (
    "NumPy's `//` and `%` by zero give 0 for ints, but inf or NaN for floats, and these may be "
    "either. Test the divisor first."
)
_ON_FLOATS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_ON_BITS = {"and_": "and", "or_": "or", "xor": "xor"}
_RELATIONS = {"eq": "eq", "ne": "ne", "lt": "slt", "le": "sle", "gt": "sgt", "ge": "sge"}


def number(t: Translator, value: Value) -> tuple[Value, Number]:
    value = present(t, value)
    if isinstance(value.known, int) and not isinstance(value.kind, Number):
        raise Refusal(TOO_BIG)
    if not isinstance(value.kind, Number):
        raise Refusal(f"Compiled code needs a number here, not {describe(value.kind)}.")
    return value, value.kind


def whole(t: Translator, value: Value) -> Word:
    """A value that Python would take as an index."""
    value, kind = number(t, value)
    if kind.type is not float:
        return value.word
    if not kind.mixed:
        raise Refusal("A float is used where an integer is needed. Wrap it in int(...).")
    word = cast(t, value, int)
    same = relate(t, "eq", value, Value(Number(int), (word,)))
    fail_if(t, t.op("xor", same.word, 1), TypeError, "a float was used where an integer is needed")
    return word


def cast(t: Translator, value: Value, target: type) -> Word:
    """What `bool`, `int` or `float` makes of a number."""
    value, kind = number(t, value)
    if kind.type is target or (kind.type, target) == (bool, int):
        return value.word
    if target is float:
        if value.is_known:
            return str(float_bits(float(value.known)))
        return t.from_double(f"sitofp i64 {value.word} to double")
    if kind.type is int:
        return t.compare("ne", value.word, 0)
    real = t.double(value.word)
    if target is bool:
        return t.widen_bit(t.emit(f"fcmp une double {real}, 0.0"))
    size = t.op("and", value.word, 2**63 - 1)
    message = "cannot convert NaN, infinity or a float beyond 64 bits to an integer"
    error = CompileError if t.handlers else ValueError  # Python may raise another, or none
    fail_if(t, t.compare("uge", size, float_bits(2.0**63)), error, message)
    return t.emit(f"fptosi double {real} to i64")


def require_exact(t: Translator, word: Word, message: str) -> None:
    beyond = t.compare("ugt", t.op("add", word, EXACT - 1), 2 * EXACT - 2)
    fail_if(t, beyond, CompileError, message)


def _is_numpy(a: Number, b: Number) -> bool | None:
    return True if a.numpy or b.numpy else a.numpy if a.numpy == b.numpy else None


def may_be_bool(kind: Number) -> bool:
    return kind.type is bool or kind.or_bool


def relate(t: Translator, relation: str, a: Value, b: Value) -> Value:
    (a, first), (b, second) = number(t, a), number(t, b)
    if float in (first.type, second.type):
        x, y = (t.double(cast(t, value, float)) for value in (a, b))
        for value, kind in ((a, first), (b, second)):
            is_small = value.is_known and abs(value.known) <= EXACT
            if kind.type is int and not kind.numpy and not is_small:
                tie = t.widen_bit(t.emit(f"fcmp oeq double {x}, {y}"))
                rounded = _is_inexact(t, cast(t, value, float))
                fail_if(t, t.op("and", rounded, tie), CompileError, _ROUNDED_TIE)
        order = "u" if relation == "ne" else "o"
        word = t.widen_bit(t.emit(f"fcmp {order}{relation} double {x}, {y}"))
    else:
        word = t.compare(_RELATIONS[relation], a.word, b.word)
    return Value(Number(bool, _is_numpy(first, second)), (word,))


def arithmetic(t: Translator, name: str, a: Value, b: Value) -> Value:
    """A binary operator, by its name in the `operator` module."""
    if name in _RELATIONS:
        return relate(t, name, a, b)
    (a, first), (b, second) = number(t, a), number(t, b)
    numpy, types = _is_numpy(first, second), {first.type, second.type}
    on_bools = may_be_bool(first) and may_be_bool(second)
    or_float = first.or_float or second.or_float
    if name in _ON_BITS:
        word = t.op(_ON_BITS[name], whole(t, a), whole(t, b))
        kind = Number(bool, numpy) if types == {bool} else Number(int, numpy, or_bool=on_bools)
        return Value(dataclasses.replace(kind, or_float=or_float), (word,))
    if types == {bool} and numpy and name == "sub":
        raise Refusal("NumPy does not subtract bools. Use `^`, or make one of them an int.")
    if types == {bool} and numpy is not False and name not in ("add", "sub", "mul", "truediv"):
        raise Refusal(EIGHT_BITS)
    if on_bools and numpy is not False and name in ("add", "mul"):
        if types == {bool} and (numpy or name == "mul"):
            return arithmetic(t, "or_" if name == "add" else "and_", a, b)
        message = "True + True is 2 in Python, but True in NumPy. Wrap one of them in int(...)."
        if name == "add":
            ones = (t.compare("eq", cast(t, v, float), float_bits(1.0)) for v in (a, b))
            fail_if(t, t.op("and", *ones), CompileError, message)
    if name in ("truediv", "floordiv", "mod") and not numpy and not (b.is_known and b.known):
        zero = t.op("xor", cast(t, b, bool), 1)
        fail_if(t, zero, *_DIVISION_BY_ZERO[numpy])
    surely = any(kind.type is float and not kind.mixed for kind in (first, second))
    if name in ("floordiv", "mod") and numpy and not surely and (float in types or or_float):
        fail_if(t, t.op("xor", cast(t, b, bool), 1), CompileError, _ZERO_OR_NAN)
    if name in ("truediv", "floordiv") and second.mixed:
        message = "This divisor may be the int 0 or the float -0.0. Start it as a float."
        fail_if(t, t.compare("eq", b.word, float_bits(-0.0)), CompileError, message)
    negative_power = name == "pow" and b.is_known and b.known < 0
    if name in ("lshift", "rshift") or not (float in types or name == "truediv" or negative_power):
        word = _on_integers(t, name, whole(t, a), whole(t, b), bool(numpy))
        or_bool = on_bools and name == "mul" and numpy is not False
        return Value(Number(int, numpy, or_bool=or_bool, or_float=or_float), (word,))
    if types == {int} and not numpy and not (b.is_known and int(b.known).bit_count() == 1):
        for value in (a, b):
            require_exact(t, value.word, "`/` on integers above 2**53 does not compile: use `//`.")
    x, y = (Value(Number(float), (cast(t, value, float),)) for value in (a, b))
    if name in _ON_FLOATS:
        word = t.from_double(f"{_ON_FLOATS[name]} double {t.double(x.word)}, {t.double(y.word)}")
    elif name in ("floordiv", "mod", "pow"):
        word = t.library(f"float_{name}", x, y, static(numpy)).word
        for whole_one, other, its_word in ((first, second, x), (second, first, y)):
            if name == "pow" and (promotes := _promotes(whole_one, other)) is not False:
                plain = Value(Number(float), (word,))
                word = t.library("promoted_pow", x, y, plain, its_word, static(promotes)).word
    else:
        raise Refusal("This operator needs arrays.")
    mixed = not (surely or name == "truediv" or negative_power)
    if mixed:
        _require_no_rounding(t, word, a, b)
    return Value(Number(float, numpy, mixed), (word,))


def _promotes(a: Number, b: Number) -> bool | None:
    """Whether `a` is one of NumPy's integers and `b` one of Python's floats. None: sometimes."""
    if a.numpy is False or (a.type is float and not a.mixed) or b.numpy or b.type is not float:
        return False
    return True if a.numpy and b.numpy is False and not (a.mixed or b.mixed) else None


def _require_no_rounding(t: Translator, result: Word, *operands: Value) -> None:
    """Numbers that are held as floats may be ints in Python, where no result is ever rounded."""
    may_round = "0"
    for value in operands:
        if value.kind.type is int:  # type: ignore[attr-defined]
            may_round = t.op("or", may_round, _is_inexact(t, cast(t, value, float)))
    t.block, onward = t.branch(t.op("or", may_round, _is_inexact(t, result)), unlikely=True)
    may_be_ints = "1"
    for value in operands:
        if value.kind.type is float:  # type: ignore[attr-defined]
            # Beyond 2**53, only a real float gets into such a variable.
            real = t.double(t.select(_is_inexact(t, value.word), float_bits(0.5), value.word))
            back = t.emit(f"sitofp i64 {t.emit(f'fptosi double {real} to i64')} to double")
            is_whole = t.widen_bit(t.emit(f"fcmp oeq double {real}, {back}"))
            may_be_ints = t.op("and", may_be_ints, is_whole)
    fail_if(t, may_be_ints, CompileError, INT_OR_FLOAT)
    t.jump(onward)
    t.block = onward


def _is_inexact(t: Translator, word: Word) -> Word:
    return t.compare("uge", t.op("and", word, 2**63 - 1), float_bits(EXACT))


_DIVISION_BY_ZERO: dict[bool | None, tuple[type[Exception], str]] = {
    False: (ZeroDivisionError, "division by zero"),
    None: (
        CompileError,
        "Division by zero is an error for Python's numbers but not for NumPy's, and this may be "
        "either. Test the divisor first, or wrap it in np.float64(...).",
    ),
}


def _on_integers(t: Translator, name: str, a: Word, b: Word, wraps: bool) -> Word:
    """NumPy's integers wrap around, and Python's grow, which compiled code can only refuse."""
    if name in ("add", "sub", "mul"):
        if wraps:
            return t.op(name, a, b)
        intrinsic = f"{{i64, i1}} @llvm.s{name}.with.overflow.i64"
        t.declarations[f"declare {intrinsic}(i64, i64)"] = None
        pair = t.emit(f"call {intrinsic}(i64 {a}, i64 {b})")
        word, overflow = (t.emit(f"extractvalue {{i64, i1}} {pair}, {part}") for part in (0, 1))
        fail_if(t, t.widen_bit(overflow), CompileError, TOO_BIG)
        return word
    if name in ("floordiv", "mod"):
        return _divide(t, name, a, b, wraps)
    if name == "pow":
        operands = (Value(Number(int, wraps), (word,)) for word in (a, b))
        return t.library("integer_pow", *operands).word
    if name not in ("lshift", "rshift"):
        raise Refusal("This operator needs arrays.")
    fail_if(t, t.compare("slt", b, 0), ValueError, "negative shift count")
    far = t.compare("sgt", b, 63)
    count = t.select(far, 63, b)
    if name == "rshift":
        return t.op("ashr", a, count)
    word = t.select(far, 0, t.op("shl", a, count))
    if not wraps:
        fail_if(t, t.compare("ne", t.op("ashr", word, count), a), CompileError, TOO_BIG)
    return word


def _divide(t: Translator, name: str, a: Word, b: Word, wraps: bool) -> Word:
    # The processor traps on 0, and on -1 with the least integer. Both answers are a * b or 0.
    trap = t.compare("ult", t.op("add", b, 1), 2)
    divisor = t.select(trap, 1, b)
    rest = t.op("srem", a, divisor)
    rounds = t.op("and", t.compare("ne", rest, 0), t.compare("slt", t.op("xor", rest, b), 0))
    if name == "mod":
        return t.select(rounds, t.op("add", rest, b), rest)
    product = _on_integers(t, "mul", a, t.select(trap, b, 0), wraps)
    return t.select(trap, product, t.op("sub", t.op("sdiv", a, divisor), rounds))


def unary(t: Translator, name: str, value: Value) -> Value:
    """`-`, `+` or `~`."""
    value, kind = number(t, value)
    if (kind.type is bool or (kind.or_bool and name == "invert")) and kind.numpy is not False:
        if name != "invert" or kind.numpy is None or kind.or_bool:
            raise Refusal("NumPy and Python differ on this operator for bools. Use `not` or int().")
        return Value(kind, (t.op("xor", value.word, 1),))
    if name == "invert":
        return Value(Number(int, kind.numpy), (t.op("xor", whole(t, value), -1),))
    if kind.type is float:
        return (
            Value(kind, (t.from_double(f"fneg double {t.double(value.word)}"),))
            if name == "neg"
            else value
        )
    word = _on_integers(t, "sub" if name == "neg" else "add", "0", value.word, bool(kind.numpy))
    return Value(Number(int, kind.numpy), (word,))
