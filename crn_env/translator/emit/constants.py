"""Literals, globals and class attributes."""

import io
from types import MethodType
from typing import Any, NamedTuple

from crn_env.translator import kinds
from crn_env.translator.code import float_bits
from crn_env.translator.emit.faults import CONTEXT
from crn_env.translator.emit.objects import read_field
from crn_env.translator.flow import Translator
from crn_env.translator.library.registry import Primitive
from crn_env.translator.runtime import shapes
from crn_env.translator.tables import ROOT
from crn_env.translator.values import NO_VALUE, Refusal, Value, static, tuple_of

OWN_RNG = "Only the radio's own `rng`, which __init__ can ask for, gives numbers that repeat."


class Bound(NamedTuple):
    """A method, and the value that it was taken from."""

    function: Any
    owner: Value


def constant(t: Translator, thing: Any) -> Value:
    """A Python object from outside the instance. Compiled code can read it, but not change it."""
    kind = shapes.simple_kind(thing)
    if thing is None:
        return NO_VALUE
    if isinstance(kind, kinds.Number):
        return Value(kind, (str(float_bits(thing) if kind.type is float else int(thing)),), thing)
    if kind is kinds.SYMBOL:
        return Value(kind, (str(t.tables.symbol(thing)),), thing)
    if isinstance(thing, Primitive):
        return static(thing)
    if kind is kinds.GENERATOR:
        raise Refusal(OWN_RNG)
    if isinstance(thing, MethodType) and not shapes.is_library(thing.__func__):
        return static(Bound(thing.__func__, constant(t, thing.__self__)))
    if (parts := shapes.tuple_parts(thing)) is not None:
        return tuple_of([constant(t, part) for part in parts], type(thing))
    if isinstance(kind, kinds.Opaque) and type(thing) is not int:
        raise Refusal(f"A constant here cannot be used: {kind.reason}.")
    is_table = isinstance(kind, kinds.Array) or (not kind and shapes.fields_of(thing) is not None)
    if is_table:
        return _table(t, thing)
    # Operators on constants are worked out while compiling, which must not run the user's code.
    is_known = kind or issubclass(type(thing), Bound | io.IOBase)
    if not (is_known or shapes.is_library(thing) or shapes.is_library(type(thing))):
        raise Refusal(f"A constant here cannot be used: a {type(thing).__name__} does not compile.")
    return static(thing)


def root(t: Translator) -> Value:
    return Value(t.tables.root, (t.load(CONTEXT, ROOT, "root"),))


def _table(t: Translator, thing: Any) -> Value:
    tables = t.tables
    number = next((i for i, known in enumerate(tables.constants) if known is thing), None)
    if number is None:
        number = len(tables.constants)
        tables.constants.append(thing)
        tables.root.widen(str(number), tables.survey.kind_of(thing))
    return read_field(t, root(t), str(number))
