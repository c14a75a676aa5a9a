"""Subscripts, and everything that can stand to the left of `=`."""

import ast

from crn_env.translator.emit import indexing, operators
from crn_env.translator.emit.faults import fail, fail_if, present
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Array, describe
from crn_env.translator.syntax.attributes import set_attribute
from crn_env.translator.values import Refusal, Value, integer, tuple_of


def get_item(t: Translator, owner: Value, index: Value) -> Value:
    owner = present(t, owner)
    if isinstance(owner.kind, Array):
        return indexing.get_item(t, owner, index)
    if owner.is_short_tuple:
        if indexing.is_slice(index) and all(part.is_known for part in index.items):
            return tuple_of(owner.items[slice(*(part.known for part in index.items))])
        if isinstance(index.known, int) and -len(owner.items) <= index.known < len(owner.items):
            return owner.items[index.known]
    return _special(t, "__getitem__", owner, index)


def set_item(t: Translator, owner: Value, index: Value, value: Value) -> None:
    owner = present(t, owner)
    if isinstance(owner.kind, Array):
        indexing.set_item(t, owner, index, value)
    else:
        _special(t, "__setitem__", owner, index, value)


def delete_item(t: Translator, owner: Value, index: Value) -> None:
    _special(t, "__delitem__", present(t, owner), index)


def _special(t: Translator, name: str, owner: Value, *arguments: Value) -> Value:
    if (result := operators.special(t, name, owner, *arguments)) is None:
        raise Refusal(f"This use of [...] on {describe(owner.kind)} does not compile.")
    return result


def assign(t: Translator, target: ast.expr, value: Value) -> None:
    match target:
        case ast.Name(name):
            t.frame.variables[name] = value
        case ast.Attribute(owner, name):
            set_attribute(t, t.evaluate(owner), mangled(t, name), value)
        case ast.Subscript(owner, index):
            set_item(t, t.evaluate(owner), t.evaluate(index), value)
        case ast.Tuple(parts) | ast.List(parts):
            for part, item in zip(parts, _unpacked(t, value, len(parts)), strict=True):
                assign(t, part, item)
        case _:
            raise Refusal("Unpacking with `*` does not compile. Use slices.")


def mangled(t: Translator, name: str) -> str:
    """Inside a class, `__name` stands for `_Class__name`."""
    *scopes, _ = t.frame.source.function.__qualname__.split(".")
    private = name.startswith("__") and not name.endswith("__") and scopes
    return f"_{scopes[-1].lstrip('_')}{name}" if private else name


def _unpacked(t: Translator, value: Value, count: int) -> tuple[Value, ...]:
    value, message = present(t, value), f"{count} values were expected, but there are {{}}"
    if value.is_short_tuple:
        if len(value.items) != count:
            fail(t, ValueError, message, str(len(value.items)))
        return value.items
    items = t.library("iterable", value)
    length = t.library("length", items).word
    fail_if(t, t.compare("ne", length, count), ValueError, message, length)
    return tuple(t.library("item_at", items, integer(index)) for index in range(count))
