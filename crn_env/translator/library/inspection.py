"""`isinstance`, `getattr`, `print` and the like, which take values of any kind."""

import enum
import functools
import operator
import sys

import numpy as np

from crn_env.translator import kinds
from crn_env.translator.emit import faults, operators, python
from crn_env.translator.emit.faults import present
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Array, Maybe, Number, Object, Tuple, describe
from crn_env.translator.library.registry import primitive, replaces
from crn_env.translator.runtime import shapes
from crn_env.translator.syntax import attributes
from crn_env.translator.values import (
    Refusal,
    Value,
    boolean,
    static,
)

_NUMBER_CLASSES = {kind: cls for cls, kind in shapes.NUMBERS.items()}


def _classes(kind: kinds.Kind) -> list[type]:
    """The classes that a value of this kind may have."""
    if isinstance(kind, Number):
        flavours = (False, True) if kind.numpy is None else (kind.numpy,)
        types = (int, float) if kind.mixed else (int, bool) if kind.or_bool else (kind.type,)
        return [_NUMBER_CLASSES[Number(cls, numpy)] for cls in types for numpy in flavours]
    if isinstance(kind, Object | Tuple | Array):
        return [getattr(kind, "cls", np.ndarray)]
    return [type(None) if kind is kinds.NONE else str if kind is kinds.SYMBOL else object]


@replaces(isinstance)
@primitive
def _isinstance(t: Translator, value: Value, cls: Value) -> Value:
    if isinstance(value.kind, Maybe):
        inner = functools.partial(_isinstance.emit, t, faults.inner_of(value), cls)
        return t.choose(boolean(value.word), inner, lambda: boolean(isinstance(None, cls.known)))
    if value.is_known:
        return boolean(isinstance(value.known, cls.known))
    value = value if value.kind is kinds.NONE else present(t, value)
    answers = {issubclass(own, cls.known) for own in _classes(value.kind)}
    if len(answers) > 1 or isinstance(cls.known, enum.EnumMeta):
        raise Refusal("isinstance cannot tell here, as compiled code keeps no such difference.")
    return boolean(answers.pop())


@replaces(type)
@primitive
def _type(t: Translator, value: Value) -> Value:
    if not isinstance((kind := present(t, value).kind), Object | Tuple):
        raise Refusal(f"type(...) of {describe(kind)} does not compile.")
    return static(kind.cls)


@replaces(hasattr)
@primitive
def _hasattr(t: Translator, owner: Value, name: Value) -> Value:
    if not name.is_known:
        raise Refusal("The name of an attribute must be written out. Use a dict.")
    return attributes.has_attribute(t, owner, name.known)


@replaces(getattr)
@primitive
def _getattr(t: Translator, owner: Value, name: Value, default: Value | None = None) -> Value:
    read = functools.partial(attributes.get_attribute, t, owner, name.known)
    found = _hasattr.emit(t, owner, name)
    return t.choose(found, read, lambda: default) if default else read()


for _name in "add sub mul truediv floordiv mod pow and_ or_ xor eq ne lt le gt ge".split():  # noqa: SIM905
    replaces(getattr(operator, _name))(
        primitive(lambda t, a, b, name=_name: operators.binary(t, name, a, b))
    )


@replaces(print)
@primitive
def _print(t: Translator, /, *values: Value, **options: Value) -> Value:
    if "file" in options and not any(options["file"].known is s for s in (sys.stdout, sys.stderr)):
        raise Refusal("Printing to a file does not compile. Keep a list, for diagnostics.")
    with t.showing():
        return python.call_python(t, print, values, options, kinds.NONE)
