"""NumPy's indexing: by integers, slices, new axes, arrays of indices and masks."""

import dataclasses
from typing import NamedTuple

from crn_env.translator import kinds
from crn_env.translator.code import Word
from crn_env.translator.emit import arrays, numbers
from crn_env.translator.emit.arrays import View
from crn_env.translator.emit.faults import fail_if, present
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import INT, Array, Number, Tuple
from crn_env.translator.values import NO_VALUE, Refusal, Value, integer, static, tuple_of

_EVERYTHING = tuple_of([NO_VALUE] * 3, slice)


class Selection(NamedTuple):
    """A view, and the offsets that arrays of indices add to it, whose axes go in at `axis`."""

    view: View
    offsets: View | None
    axis: int

    @property
    def shape(self) -> tuple[Word, ...]:
        picked = self.offsets.shape if self.offsets else ()
        return self.view.shape[: self.axis] + picked + self.view.shape[self.axis :]

    def position(self, t: Translator, indices: list[Word]) -> Word:
        assert self.offsets
        end = self.axis + len(self.offsets.shape)
        offset = self.offsets.load(t, self.offsets.position(t, indices[self.axis : end])).word
        return t.op("add", self.view.position(t, indices[: self.axis] + indices[end:]), offset)


def checked_index(t: Translator, index: Value, length: Word) -> Word:
    """An index within its bounds, counted from the start."""
    word = numbers.whole(t, index)
    inside = t.block
    t.block, onward = t.branch(t.compare("uge", word, length), unlikely=True)
    from_end = t.op("add", word, length)
    message = "index {} is out of bounds for a length of {}"
    fail_if(t, t.compare("uge", from_end, length), IndexError, message, word, length)
    sources = [(word, inside), (from_end, t.block)]
    t.jump(onward)
    t.block = onward
    return t.phi(sources)


def is_slice(value: Value) -> bool:
    return isinstance(value.kind, Tuple) and value.kind.cls is slice


def get_item(t: Translator, array: Value, index: Value) -> Value:
    chosen = _select(t, View.of(array), index)
    view, offsets, axis = chosen
    if offsets is None:
        return view.value if view.shape else view.load(t, view.offset)
    if not view.shape:  # the result is laid out as the indices are
        return arrays.each(
            t, lambda at: view.load(t, t.op("add", view.offset, at.word)), offsets.value
        )
    # In NumPy's result, the axes that were picked come first in memory.
    count, ndim = len(offsets.shape), len(chosen.shape)
    out = arrays.new_array(t, view.kind.item, offsets.shape + view.shape)
    out = out.permuted([*range(count, count + axis), *range(count), *range(count + axis, ndim)])
    with arrays.every_index(t, out.shape) as indices:
        element = view.load(t, chosen.position(t, indices))
        t.store(element.word, out.block, out.position(t, indices), "elements")
    return out.value


def set_item(t: Translator, array: Value, index: Value, value: Value) -> None:
    chosen = _select(t, View.of(array), index)
    if chosen.offsets:
        element = arrays.filler(t, value, chosen.shape)
        with arrays.every_index(t, chosen.shape) as indices:
            chosen.view.store(t, chosen.position(t, indices), element(indices))
    elif chosen.shape:
        arrays.assign(t, chosen.view, value)
    else:
        chosen.view.store(t, chosen.view.offset, value)


def _select(t: Translator, view: View, index: Value) -> Selection:
    parts = _parts(t, view, index)
    offset, axis = view.offset, 0
    shape: list[Word] = []
    strides: list[Word] = []
    offsets: Value | None = None
    picks: list[tuple[int, int]] = []  # of each integer or array: its place, and the axes before it
    for place, part in enumerate(parts):
        if part.kind is kinds.NONE:
            shape.append("1")
            strides.append("0")
            continue
        length, stride = view.shape[axis], view.strides[axis]
        axis += 1
        if is_slice(part):
            if any(item.kind is not kinds.NONE for item in part.items):
                bounds = t.library("slice_bounds", integer(length), *part.items)
                start, step, length = bounds.words
                offset = t.op("add", offset, t.op("mul", start, stride))
                stride = t.op("mul", stride, step)
            shape.append(length)
            strides.append(stride)
            continue
        picks.append((place, len(shape)))
        if isinstance(part.kind, Array):
            offsets = _add_offsets(t, offsets or integer(0), part, length, stride)
        else:
            offset = t.op(
                "add nsw", offset, t.op("mul nsw", checked_index(t, part, length), stride)
            )
    rest = dataclasses.replace(view, offset=offset, shape=tuple(shape), strides=tuple(strides))
    if offsets is None:
        return Selection(rest, None, 0)
    together = picks[-1][0] - picks[0][0] == len(picks) - 1
    return Selection(rest, View.of(offsets), picks[0][1] if together else 0)


def _add_offsets(t: Translator, so_far: Value, indices: Value, length: Word, stride: Word) -> Value:
    def add(offset: Value, index: Value) -> Value:
        step = t.op("mul", checked_index(t, index, length), stride)
        return Value(INT, (t.op("add", offset.word, step),))

    return arrays.each(t, add, so_far, indices)


def _parts(t: Translator, view: View, index: Value) -> list[Value]:
    """One part for each axis, besides new axes. A mask becomes the indices where it is true."""
    if isinstance(index.kind, kinds.Object) and index.kind.cls is tuple:
        raise Refusal("A tuple of unknown length cannot be an index. Write a[i, j].")
    given = []
    for part in index.items if index.is_short_tuple else [index]:
        # None adds an axis. What is only sometimes None stops the compiled run when it is.
        if is_slice(part) or part.known is Ellipsis or part.kind is kinds.NONE:
            given.append(part)
        else:
            given.append(_as_index(t, present(t, part)))
    spare = len(view.shape) - sum(map(_axes_taken, given))
    if spare < 0:
        raise Refusal(f"There are too many indices for a {len(view.shape)}-D array.")
    parts: list[Value] = []
    for part in given:
        if part.known is Ellipsis:
            parts, spare = parts + [_EVERYTHING] * spare, 0
        elif isinstance(part.kind, Number) and numbers.may_be_bool(part.kind):
            raise Refusal("To NumPy, an index of True or False is a mask. Wrap it in int(...).")
        elif isinstance(part.kind, Array) and part.kind.item.or_bool:
            raise Refusal("This index may be a mask or hold integers. Give it dtype=bool or int.")
        elif isinstance(part.kind, Array) and part.kind.item.type is bool:
            axis = sum(before.kind is not kinds.NONE for before in parts)
            for own, wanted in zip(View.of(part).shape, view.shape[axis:], strict=False):
                message = "a mask of length {} does not match an axis of length {}"
                fail_if(t, t.compare("ne", own, wanted), IndexError, message, own, wanted)
            parts += t.library("nonzero", part).items
        else:
            parts.append(part)
    return parts + [_EVERYTHING] * spare


def _axes_taken(part: Value) -> int:
    if isinstance(part.kind, Array) and part.kind.item.type is bool:
        return part.kind.ndim
    return int(part.kind is not kinds.NONE and part.known is not Ellipsis)


def _as_index(t: Translator, part: Value) -> Value:
    buffer = getattr(part.kind, "fields", {}).get("items")
    if isinstance(buffer, kinds.Object) and buffer.fields.get("item") is kinds.NEVER:
        return t.library("array_from", part, static(int))  # a list that is always empty
    return part if isinstance(part.kind, Number) else arrays.operand(t, part)
