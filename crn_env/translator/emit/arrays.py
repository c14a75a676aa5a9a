"""Arrays: their layout, broadcasting, and work on each element."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence

from crn_env.translator.code import Word
from crn_env.translator.effects import Access
from crn_env.translator.emit import numbers
from crn_env.translator.emit.faults import fail_if, present
from crn_env.translator.emit.objects import SHARED, allocate
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import FLOAT, Array, Number, Object, Tuple
from crn_env.translator.values import Refusal, Value

_MOST_ELEMENTS = 2**31


@dataclasses.dataclass(frozen=True)
class View:
    """An array's words, by name. Offsets and strides count words."""

    kind: Array
    block: Word
    offset: Word
    shape: tuple[Word, ...]
    strides: tuple[Word, ...]

    @classmethod
    def of(cls, array: Value) -> "View":
        assert isinstance(array.kind, Array)
        block, offset, *rest = array.words
        ndim = array.kind.ndim
        return cls(array.kind, block, offset, tuple(rest[:ndim]), tuple(rest[ndim:]))

    @property
    def value(self) -> Value:
        kind = dataclasses.replace(self.kind, ndim=len(self.shape))
        kind = dataclasses.replace(kind, transposed=kind.transposed and kind.ndim > 1)
        return Value(kind, (self.block, self.offset, *self.shape, *self.strides))

    def permuted(self, axes: Sequence[int]) -> "View":
        moved = list(axes) != sorted(axes)
        kind = dataclasses.replace(self.kind, transposed=self.kind.transposed or moved)
        shape, strides = (tuple(row[axis] for axis in axes) for row in (self.shape, self.strides))
        return View(kind, self.block, self.offset, shape, strides)

    def position(self, t: Translator, indices: Sequence[Word]) -> Word:
        position = self.offset
        for index, stride in zip(indices, self.strides, strict=True):
            position = t.op("add nsw", position, t.op("mul nsw", index, stride))
        return position

    def load(self, t: Translator, position: Word) -> Value:
        t.effects.append(Access("read", self.kind.item.type))
        return Value(self.kind.item, (t.load(self.block, position, "elements"),))

    def store(self, t: Translator, position: Word, value: Value) -> None:
        """Write an element, cast as NumPy casts it."""
        if self.kind.shared:
            raise Refusal(SHARED)
        value, kind = numbers.number(t, value)
        infinite = value.is_known and not math.isfinite(value.known)
        if self.kind.item.mixed and kind.type is float and not infinite:
            raise Refusal(
                "This array was made from numbers that may all be ints, and would then round what "
                "is put in it. Make it with dtype=float."
            )
        if self.kind.item.or_bool and not numbers.may_be_bool(kind):
            raise Refusal(
                "This array was made from numbers that may all be bools, and would then hold only "
                "True and False. Make it with dtype=int."
            )
        if self.kind.item.or_float and kind.type is float:
            raise Refusal(
                "This array was made from a list of ints, so it rounds the floats that are put in "
                "it, unless that list was empty. Make it with dtype=float or dtype=int."
            )
        t.effects.append(Access("change", self.kind.item.type, block=self.block))
        t.store(numbers.cast(t, value, self.kind.item.type), self.block, position, "elements")


def item_kind(number: Number) -> Number:
    """What NumPy makes of a number."""
    return dataclasses.replace(number, numpy=True, member_of=None, or_array=False)


def new_array(t: Translator, item: Number, shape: Sequence[Word], zeroed: bool = False) -> View:
    # One bool among floats, as in [1.0, was_clear], does not make an array of bools.
    item = dataclasses.replace(item, or_bool=item.or_bool and item.type is int)
    strides, size = [], "1"
    for length in reversed(shape):
        strides.append(size)
        size = t.op("mul", size, length)
        beyond = t.compare("uge", t.op("or", size, length), _MOST_ELEMENTS)
        fail_if(t, beyond, ValueError, "an array cannot have a dimension of {}", length)
    block = allocate(t, size, zeroed=zeroed)
    t.effects.append(Access("make", item.type, block=block))
    return View(Array(item, len(shape)), block, "0", tuple(shape), tuple(reversed(strides)))


@contextlib.contextmanager
def every_index(t: Translator, shape: Sequence[Word]) -> Iterator[list[Word]]:
    with contextlib.ExitStack() as loops:
        yield [loops.enter_context(t.counting(length)) for length in shape]


def operand(t: Translator, value: Value) -> Value:
    """What NumPy makes of a value: an array, or one of its own numbers."""
    value = present(t, value)
    if isinstance(value.kind, Object | Tuple):
        return t.library("array_from", value)
    if isinstance(value.kind, Array):
        return value
    value, kind = numbers.number(t, value)
    return dataclasses.replace(value, kind=item_kind(kind))


def common_shape(t: Translator, views: Sequence[View]) -> list[Word]:
    shape: list[Word] = []
    for axis in range(-max(len(view.shape) for view in views), 0):
        first, *others = (view.shape[axis] for view in views if len(view.shape) >= -axis)
        for other in others:
            first = t.select(t.compare("eq", first, 1), other, first)
        shape.append(first)
    return shape


def stretched(t: Translator, view: View, shape: Sequence[Word]) -> View:
    """The array, broadcast to a shape."""
    extra = len(shape) - len(view.shape)
    if extra < 0:
        raise Refusal("This array has more dimensions than the place that it is put in.")
    strides = ["0"] * extra
    for length, stride, wanted in zip(view.shape, view.strides, shape[extra:], strict=True):
        if length != wanted:
            single = t.compare("eq", length, 1)
            misfit = t.op("xor", t.op("or", single, t.compare("eq", length, wanted)), 1)
            message = "operands could not be broadcast together: lengths {} and {}"
            fail_if(t, misfit, ValueError, message, length, wanted)
            stride = t.select(single, 0, stride)
        strides.append(stride)
    return View(view.kind, view.block, view.offset, tuple(shape), tuple(strides))


def each(t: Translator, function: Callable[..., Value], *values: Value) -> Value:
    """Apply a function of numbers to arrays, element by element, as a ufunc does."""
    operands = [operand(t, value) for value in values]
    views = {i: View.of(v) for i, v in enumerate(operands) if isinstance(v.kind, Array)}
    if not views:
        return operand(t, function(*operands))
    shape = common_shape(t, list(views.values()))
    views = {i: stretched(t, view, shape) for i, view in views.items()}
    out = _laid_out_like(t, new_array(t, item_kind(FLOAT), shape), list(views.values()))
    with every_index(t, shape) as indices:
        for i, view in views.items():
            operands[i] = view.load(t, view.position(t, indices))
        result, kind = numbers.number(t, function(*operands))
        t.store(result.word, out.block, out.position(t, indices), "elements")
    made = dataclasses.replace(out.kind, item=item_kind(kind))
    return dataclasses.replace(out, kind=made).value


def _laid_out_like(t: Translator, out: View, views: list[View]) -> View:
    """NumPy lays a result out by columns if its operands are, and later sums follow the layout."""
    if not any(view.kind.transposed for view in views):
        return out
    if len(out.shape) > 2:
        raise Refusal("Arithmetic on a transposed array of over two dimensions needs a .copy().")
    some, every = "0", "1"
    for view in views:
        down, across = (
            t.select(t.compare("slt", s, 0), t.op("sub", 0, s), s) for s in view.strides
        )
        silent = t.op("or", t.compare("eq", down, 0), t.compare("eq", across, 0))
        some = t.op("or", some, t.op("xor", silent, 1))
        every = t.op("and", every, t.op("or", silent, t.compare("slt", down, across)))
    by_columns = t.op("and", some, every)
    strides = (t.select(by_columns, 1, out.strides[0]), t.select(by_columns, out.shape[0], 1))
    kind = dataclasses.replace(out.kind, transposed=True)
    return dataclasses.replace(out, kind=kind, strides=strides)


def filler(
    t: Translator, value: Value, shape: Sequence[Word], overlaps: bool = True
) -> Callable[[list[Word]], Value]:
    """What an assignment puts at each index. An array that may overlap is copied first."""
    value = operand(t, value)
    if not isinstance(value.kind, Array):
        return lambda _: value
    source = View.of(each(t, lambda element: element, value) if overlaps else value)
    source = stretched(t, source, shape)
    return lambda indices: source.load(t, source.position(t, indices))


def assign(t: Translator, target: View, value: Value, overlaps: bool = True) -> None:
    element = filler(t, value, target.shape, overlaps)
    with every_index(t, target.shape) as indices:
        target.store(t, target.position(t, indices), element(indices))
