"""Blocks on the heap: making them, and reading and writing their fields."""

from crn_env.translator import kinds
from crn_env.translator.code import Word
from crn_env.translator.effects import Access
from crn_env.translator.emit import numbers
from crn_env.translator.emit.faults import CONTEXT, ask_host, inner_of
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Array, Kind, Maybe, Number, Object, Opaque, Tuple
from crn_env.translator.runtime.shapes import is_ordinary, is_static
from crn_env.translator.tables import GROW, HEADER_WORDS, LIMIT, TOP, size_of
from crn_env.translator.values import Refusal, Value, integer, tuple_of, value_of

SHARED = (
    "This changes something that all radios share, or that is also kept outside the instance: a "
    "global, a class attribute, a parameter or a cached result. Give each radio its own copy in "
    "__init__, or use act_team."
)


def allocate(t: Translator, size: Word | int, layout: int = 0, zeroed: bool = False) -> Word:
    """The address of a new block of so many words."""
    length = t.op("add", size, HEADER_WORDS)
    room = t.op("sub", t.load(CONTEXT, LIMIT, "heap"), t.load(CONTEXT, TOP, "heap"))
    t.block, enough = t.branch(t.compare("ult", t.op("lshr", room, 3), length), unlikely=True)
    ask_host(t, GROW, length)
    t.jump(enough)
    t.block = enough
    top = t.load(CONTEXT, TOP, "heap")
    t.store(t.op("add", top, t.op("shl", length, 3)), CONTEXT, TOP, "heap")
    t.store(size, top, 0, "header")
    t.store(layout, top, 1, "header")
    address = t.op("add", top, 8 * HEADER_WORDS)
    if zeroed:
        with t.counting(str(size)) as index:
            t.store(0, address, index)
    return address


def new_object(t: Translator, kind: Object, items: Word | int = 1) -> Value:
    """An object, or a buffer of so many items. Zeros mean that no attribute is set yet."""
    t.effects.append(Access("make", kind))
    size = t.op("mul", items, size_of(kind))
    return Value(kind, (allocate(t, size, t.tables.layout(kind), zeroed=True),))


def _place(t: Translator, owner: Value, name: str, item: Word | None) -> tuple[Word | int, str]:
    """Where in its block a field starts, and its region."""
    assert isinstance(owner.kind, Object)
    start = t.op("mul", item, size_of(owner.kind)) if item else owner.kind.offset(name)
    return start, f"{owner.kind.cls.__name__}.{name}"


def read_field(t: Translator, owner: Value, name: str, item: Word | None = None) -> Value:
    """A field of an object, or one item of a buffer."""
    assert isinstance(owner.kind, Object)
    t.effects.append(Access("read", owner.kind, name if is_ordinary(owner.kind.cls) else ""))
    kind, (start, region) = owner.kind.fields[name], _place(t, owner, name, item)
    offsets = (t.op("add", start, word) for word in range(kind.width))
    return value_of(kind, *(t.load(owner.word, offset, region) for offset in offsets))


def write_field(
    t: Translator, owner: Value, name: str, value: Value, item: Word | None = None
) -> None:
    assert isinstance(owner.kind, Object)
    _require_storable(value.kind)
    kind = owner.kind.widen(name, value.kind)
    if isinstance(kind, Opaque):
        subject = "An item of this container" if item else f"The attribute `{name}`"
        raise Refusal(f"{subject} must keep to one type that compiles, but {kind.reason}.")
    words, (start, region) = convert(t, value, kind).words, _place(t, owner, name, item)
    for offset, word in enumerate(words):
        t.store(word, owner.word, t.op("add", start, offset), region)


def _require_storable(kind: Kind) -> None:
    if isinstance(kind, kinds.StaticKind) and not is_static(kind.value):
        if isinstance(kind.value, int):
            raise Refusal(numbers.TOO_BIG)
        raise Refusal("A method or lambda cannot be stored. Store a string that names the mode.")
    if isinstance(kind, Tuple):
        if kind.cls in kinds.ITERATORS + kinds.VIEWS:
            raise Refusal(f"To store {kinds.describe(kind)}, wrap it in list(...).")
        for item in kind.items:
            _require_storable(item)


def convert(t: Translator, value: Value, kind: Kind) -> Value:
    """The value, as a kind that its own has been joined into."""
    own = value.kind
    if own == kind:
        return value
    if isinstance(kind, Opaque) or own is kinds.NEVER or own is getattr(kind, "absent", None):
        return Value(kind, ("0",) * kind.width)
    if isinstance(kind, Maybe):
        if not (isinstance(own, Maybe) and own.absent is kind.absent):
            return Value(kind, ("1", *convert(t, value, kind.inner).words))
        # An absent value is all zeros, which converts harmlessly.
        inner = convert(t, inner_of(value), kind.inner)
        return Value(kind, (value.word, *inner.words))
    if isinstance(kind, Number):
        if kind.type is float and own.type is int and not value.is_known:  # type: ignore[attr-defined]
            numbers.require_exact(t, value.word, numbers.INT_OR_FLOAT)
        return Value(kind, (numbers.cast(t, value, kind.type),))
    if isinstance(kind, Tuple):
        items = [convert(t, *pair) for pair in zip(value.items, kind.items, strict=True)]
        return Value(kind, tuple_of(items).words)
    if isinstance(kind, Object) and isinstance(own, Tuple):
        return sequence_of(t, kind, value.items)
    if isinstance(kind, Array) and isinstance(own, Array) and own.item.type is not kind.item.type:
        raise Refusal("An array holds ints at one time and floats at another. Keep to one dtype.")
    return Value(kind, value.words)


def sequence_of(t: Translator, kind: Object, items: tuple[Value, ...], room: Word = "0") -> Value:
    """A new list, deque or long tuple with these items, and room for more."""
    buffer_kind = kind.fields["items"]
    assert isinstance(buffer_kind, Object)
    made, buffer = new_object(t, kind), new_object(t, buffer_kind, t.op("add", room, len(items)))
    for name, field in (("items", buffer), ("size", integer(len(items))), ("limit", integer(-1))):
        write_field(t, made, name, field)
    for index, item in enumerate(items):
        write_field(t, buffer, "item", item, str(index))
    return made
