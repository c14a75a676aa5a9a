"""The functions that a `Program` starts from. Like the library, they are only ever translated.

`inputs` holds a `Named` for each further argument that the class names, and `chosen` and `outcomes`
are the addresses of a word for each radio.
"""

from typing import Any, NamedTuple

import numpy as np

from crn_env.translator.emit import arrays, objects
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import FLOAT, INT, Array, Object
from crn_env.translator.library import primitives as p
from crn_env.translator.library.registry import primitive
from crn_env.translator.values import Value, integer, static


class BadChoice(Exception):
    """What the class returned, which is not an action, or not one for each radio."""


class Named(NamedTuple):
    """An argument that is read from a receiver's row of words."""

    name: str
    per_channel: bool
    is_float: bool


CLOCK = Named("clock", False, False)
"""The one argument that is in no row. It comes last."""


class Sizes(NamedTuple):
    """What may differ between teams that share their code."""

    radios: int
    channels: int  # K, or one more if channel K stands for silence
    modes: int
    start: int  # the outcome of a first slot; `act` is given members of its IntEnum
    K: int = 0
    inputs: int = 0  # the address of (rows, receivers, width) words
    receivers: int = 0
    width: int = 0
    places: tuple[int, ...] = ()  # where each input starts in a receiver's words
    played: int = 0  # the address of a word for each row: how often it has acted
    arguments: Any = None  # those of `__init__` for each place, if the code is to call it


@primitive
def _word(t: Translator, address: Value, index: Value) -> Value:
    return integer(t.load(address.word, index.word, "engine"))


@primitive
def _set_word(t: Translator, address: Value, index: Value, word: Value) -> None:
    t.store(word.word, address.word, index.word, "engine")


@primitive
def _copy_of(t: Translator, address: Value, shape: Value, strides: Value, is_float: Value) -> Value:
    """A new array or, if `shape` is empty, a Python number."""
    number = FLOAT if is_float.known else INT
    if not shape.words:
        return Value(number, (t.load(address.word, "0", "elements"),))
    kind = Array(arrays.item_kind(number), len(shape.words))
    return arrays.each(
        t, lambda x: x, Value(kind, (address.word, "0", *shape.words, *strides.words))
    )


@primitive
def _call_with(
    t: Translator, method: Value, first: Value, inputs: Value, supply: Value, clock: Value
) -> Value:
    given = {}
    for index, named in enumerate(inputs.items):
        name = named.items[0].known
        given[name] = clock if name == CLOCK.name else t.call(supply, named, integer(index))
    return t.call(method, first, **given)


@primitive
def _made_anew(t: Translator, instance: Value, arguments: Value) -> Value:
    assert isinstance(instance.kind, Object) and isinstance(arguments.kind, Object)
    given = {name: objects.read_field(t, arguments, name) for name in arguments.kind.fields}
    return t.call(static(instance.kind.cls), **given)


def _renew(instances: Any, sizes: Any, row: int, place: int) -> None:
    if _word(sizes.played, row):  # before that, the instance from Python is still new
        old, arguments = p.item_at(instances, place), p.item_at(sizes.arguments, place)
        instances[place] = _made_anew(old, arguments)


def _input(named: Any, start: int, sizes: Any, receiver: int, shape: Any, strides: Any) -> Any:
    """`shape` and `strides` are those of the receivers."""
    address = sizes.inputs + 8 * (receiver * sizes.width + start)
    if named.per_channel:
        return _copy_of(address, shape + (sizes.K,), strides + (1,), named.is_float)  # noqa: RUF005
    return _copy_of(address, shape, strides, named.is_float)


def _below(value: Any, count: int, choice: Any) -> Any:
    is_integer = p.is_number(value) and (p.type_of(value) is int or p.is_mixed(value))
    if not (is_integer and value is not None and 0 <= value < count and value == int(value)):
        raise BadChoice(choice)
    return int(value)


def _checked(own: Any, sizes: Any, choice: Any) -> Any:
    """As `ActionSpace.chosen`."""
    if isinstance(own, tuple) and len(own) == 2:
        channel, mode = _below(own[0], sizes.channels, choice), _below(own[1], sizes.modes, choice)
    else:
        channel, mode = _below(own, sizes.channels, choice), 0
    return sizes.modes * sizes.K if channel == sizes.K else mode * sizes.K + channel


def each_radio(
    instances: Any, inputs: Any, sizes: Any, row: int, clock: int, chosen: int, outcomes: int
) -> None:
    for radio in range(sizes.radios):
        place = row * sizes.radios + radio

        def supply(named: Any, index: int, place: int = place) -> Any:
            return _input(named, sizes.places[index], sizes, place, (), ())

        if sizes.arguments is not None and _word(outcomes, radio) == sizes.start:
            _renew(instances, sizes, row, place)
        method = p.item_at(instances, place).act
        outcome = p.typed_like(_word(outcomes, radio), sizes.start)
        action = _call_with(method, outcome, inputs, supply, clock)
        _set_word(chosen, radio, _checked(action, sizes, action))


def whole_team(
    instances: Any, inputs: Any, sizes: Any, row: int, clock: int, chosen: int, outcomes: int
) -> None:
    def supply(named: Any, index: int) -> Any:
        shape, strides = (sizes.receivers,), (sizes.width,)
        return _input(named, sizes.places[index], sizes, row * sizes.receivers, shape, strides)

    seen = _copy_of(outcomes, (sizes.radios,), (1,), False)
    if sizes.arguments is not None and (seen == sizes.start).all():
        _renew(instances, sizes, row, row)
    actions = _call_with(p.item_at(instances, row).act_team, seen, inputs, supply, clock)
    if not isinstance(actions, list | tuple | range | np.ndarray) or len(actions) != sizes.radios:
        raise BadChoice(actions)
    for radio, action in enumerate(actions):
        _set_word(chosen, radio, _checked(action, sizes, actions))
