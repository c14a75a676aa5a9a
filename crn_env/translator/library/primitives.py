"""What the library is built from: errors, questions about kinds, and containers' storage."""

import dataclasses
from typing import Any

from crn_env.translator import kinds
from crn_env.translator.effects import Access
from crn_env.translator.emit import faults, indexing, numbers, objects, operators, python
from crn_env.translator.emit.arrays import View
from crn_env.translator.emit.constants import constant
from crn_env.translator.emit.faults import present
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Array, Buffer, Maybe, Number, Object, describe
from crn_env.translator.library.registry import exported, primitive, replaces
from crn_env.translator.runtime import shapes
from crn_env.translator.syntax import calls
from crn_env.translator.values import (
    Refusal,
    Value,
    boolean,
    integer,
    static,
    tuple_of,
    value_of,
)

_FIRST = integer(0)


@primitive
def fail(t: Translator, error: Value, message: Value, *values: Value) -> None:
    faults.fail(t, error.known, message.known, *(value.word for value in values))


@primitive
def refuse(t: Translator, message: Value) -> None:
    raise Refusal(message.known)


@primitive
def in_python(t: Translator, function: Value, /, *arguments: Value, **keywords: Value) -> Value:
    """For the odd case, beside a branch that compiles the usual one."""
    return python.call_python(t, function.known, arguments, keywords, is_rare=True)


@primitive
def not_none(t: Translator, value: Value) -> Value:
    return present(t, value)


@primitive
def whole(t: Translator, value: Value) -> Value:
    word = numbers.whole(t, value)
    return integer(int(value.known) if isinstance(value.known, int) else word)


@primitive
def checked_index(t: Translator, index: Value, length: Value) -> Value:
    return integer(indexing.checked_index(t, index, length.word))


@primitive
def same(t: Translator, a: Value, b: Value) -> Value:
    return operators.same_item(t, a, b)


@primitive
def function_from(t: Translator, factory: Value, held: Value) -> Value:
    """A defaultdict's factory, from its two fields."""
    return factory if held.kind is kinds.NONE else calls.from_recipe(t, factory.known, held)


@primitive
def is_constant(t: Translator, value: Value) -> Value:
    return boolean(value.is_known)


@primitive
def is_short_tuple(t: Translator, value: Value) -> Value:
    return boolean(value.is_short_tuple)


@primitive
def is_number(t: Translator, value: Value) -> Value:
    return boolean(isinstance(getattr(value.kind, "inner", value.kind), Number))


@primitive
def type_of(t: Translator, value: Value) -> Value:
    """bool, int or float, for a number or an array."""
    kind = getattr(value.kind, "inner", value.kind)
    return static(getattr(getattr(kind, "item", kind), "type", object))


@primitive
def is_mixed(t: Translator, value: Value) -> Value:
    """Whether a number, or an array's items, may be int or float in Python."""
    kind = getattr(value.kind, "inner", value.kind)
    return boolean(getattr(getattr(kind, "item", kind), "mixed", False))


@primitive
def may_be_bool(t: Translator, value: Value) -> Value:
    """Whether a number, or an array's items, may be bools in Python though held otherwise."""
    return boolean(getattr(getattr(value.kind, "item", value.kind), "or_bool", False))


@primitive
def is_special(t: Translator, value: Value) -> Value:
    """Whether a number may be a member of an enum, or an array with no dimensions."""
    kind = numbers.number(t, value)[1]
    return boolean(kind.member_of is not None or kind.or_array)


@primitive
def is_numpys(t: Translator, value: Value) -> Value:
    """Whether a number is one of NumPy's: True, False, or None for sometimes."""
    numpy = numbers.number(t, value)[1].numpy
    return value_of(kinds.NONE) if numpy is None else boolean(numpy)


@primitive
def cast(t: Translator, value: Value, cls: Value) -> Value:
    """As one of Python's own numbers."""
    return Value(Number(cls.known), (numbers.cast(t, value, cls.known),))


@primitive
def typed_like(t: Translator, value: Value, model: Value) -> Value:
    """A number, as the same kind as another."""
    kind = numbers.number(t, model)[1]
    return Value(kind, (numbers.cast(t, value, kind.type),))


@primitive
def as_python(t: Translator, value: Value) -> Value:
    value, kind = numbers.number(t, value)
    return Value(dataclasses.replace(kind, numpy=False), value.words)


@replaces(len)
@exported
@primitive
def length(t: Translator, items: Value) -> Value:
    items = present(t, items)
    t.effects.require_current(items.words)
    if items.is_short_tuple:
        return integer(len(items.items))
    if isinstance(items.kind, Array):
        return integer(View.of(items).shape[0])
    if (count := operators.special(t, "__len__", items)) is None:
        raise Refusal(f"Compiled code needs a sequence here, not {describe(items.kind)}.")
    return count


@exported
@primitive
def item_at(t: Translator, items: Value, index: Value) -> Value:
    """An item of a sequence, at an index that is within its bounds."""
    if isinstance(items.kind, Array):
        return indexing.get_item(t, items, index)
    if not items.is_short_tuple:
        if (item := operators.special(t, "item_at", items, index)) is None:
            raise Refusal(f"A loop over {describe(items.kind)} does not compile.")
        return item
    kind = t.meet("item", items.items)
    words = ["0"] * kind.width
    for place, item in enumerate(items.items):
        here, converted = t.compare("eq", index.word, place), t.convert(item, kind)
        words = [t.select(here, *pair) for pair in zip(converted.words, words, strict=True)]
    return value_of(kind, *words)


@primitive
def bundle(t: Translator, cls: Value, *parts: Value) -> Value:
    """A range, a zip and the like, as its parts."""
    return tuple_of(parts, cls.known)


@primitive
def at_once(t: Translator, make: Value) -> Value:
    """The list from `make()`, in place of items that Python makes only as they are needed."""
    start = len(t.effects)
    t.effects.made_early((items := t.call(make)).word, start)
    return items


@primitive
def has_effects(t: Translator, function: Value) -> Value:
    """Whether a call would draw or change anything. It is translated, but never runs."""
    start = len(t.effects)
    t.choose(boolean("0"), lambda: t.call(function) and None, lambda: None)
    return boolean(bool(t.effects.changes_since(start)))


@primitive
def parts_of(t: Translator, value: Value) -> Value:
    return tuple_of(value.items)


@primitive
def new(t: Translator, cls: Value) -> Value:
    """An empty sequence, or an object whose fields the caller must set."""
    if cls.known in shapes.SEQUENCES:
        kind = t.remember(cls.known, lambda: kinds.sequence_kind(cls.known, kinds.NEVER))
        return objects.sequence_of(t, kind, (), "16")
    return objects.new_object(t, t.remember(cls.known, lambda: Object(cls.known)))


@primitive
def changing(t: Translator, container: Value) -> None:
    if getattr(container.kind, "shared", False):
        raise Refusal(objects.SHARED)
    parts = container.kind, *getattr(container.kind, "fields", {}).values()
    t.effects.extend(Access("change", part) for part in parts if isinstance(part, Object))


@primitive
def new_buffer(t: Translator, count: Value, like: Value | None = None) -> Value:
    kind = like.kind if like else t.remember(Buffer, lambda: Object(Buffer, {"item": kinds.NEVER}))
    assert isinstance(kind, Object)
    return objects.new_object(t, kind, count.word)


@primitive
def capacity(t: Translator, buffer: Value) -> Value:
    width = buffer.kind.fields["item"].width  # type: ignore[attr-defined]
    return integer(t.op("udiv", t.load(buffer.word, -2, "header"), width) if width else 2**40)


@primitive
def holds_integers(t: Translator, buffer: Value) -> Value:
    kind = buffer.kind.fields["item"]  # type: ignore[attr-defined]
    return boolean(kind is kinds.NEVER or (isinstance(kind, Number) and kind.type is not float))


@primitive
def peek(t: Translator, buffer: Value, index: Value, start: Value = _FIRST) -> Value:
    item = objects.read_field(t, _from(t, buffer, start), "item", index.word)
    return (
        present(t, item)
        if item.kind is kinds.NEVER or isinstance(item.kind, kinds.Opaque)
        else item
    )


@primitive
def poke(t: Translator, buffer: Value, index: Value, item: Value, start: Value = _FIRST) -> None:
    objects.write_field(t, _from(t, buffer, start), "item", item, index.word)


def _from(t: Translator, buffer: Value, start: Value) -> Value:
    """The part of a buffer from an item on. Loops can work this out once."""
    width = buffer.kind.fields["item"].width  # type: ignore[attr-defined]
    return Value(buffer.kind, (t.op("add", buffer.word, t.op("mul", start.word, 8 * width)),))


@primitive
def model_item(t: Translator, items: Value) -> Any:
    """A stand-in for an item of a list or tuple, to ask about its kind. Never read from it."""
    if items.is_short_tuple:
        kind = t.meet("item", items.items)
    elif isinstance(items.kind, Array):
        kind = items.kind.item
    else:
        fields: Any = getattr(items.kind, "fields", {})
        kind = fields["items"].fields["item"] if "items" in fields else kinds.INT
    kind = kind.inner if isinstance(kind, Maybe) else kind
    kind = t.tables.guesses.item((t.place, *t.calls), kind)
    return present(t, Value(kind, ("0",) * kind.width))


@primitive
def word_of(t: Translator, value: Value) -> Value:
    """The bits of a float, or the number of a symbol."""
    if not (isinstance(value.kind, Number) or value.kind is kinds.SYMBOL):
        raise Refusal(f"Keys must be numbers, strings or tuples, not {describe(value.kind)}.")
    return Value(Number(int, numpy=True), value.words)


@primitive
def computed(t: Translator, function: Value, value: Value) -> Value:
    """A function of a constant, worked out during translation."""
    return constant(t, function.known(value.known))
