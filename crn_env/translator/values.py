"""Values during translation, and the two ways in which translating a path can end early."""

import dataclasses
from typing import Any, NamedTuple

from crn_env.support.errors import InputError
from crn_env.translator.code import Word
from crn_env.translator.kinds import BOOL, INT, NONE, UNSET, Kind, StaticKind, Tuple

UNKNOWN: Any = object()


class CompileError(InputError):
    """A class that cannot be compiled, or not so that it keeps its numbers."""


class UnavailableError(CompileError):
    """Something that compiling needs is missing here, through no fault of the class."""


class Unreachable(Exception):
    """The path being translated goes no further: it returns, raises, or is never taken."""


class Refusal(Exception):
    """The path does something that cannot be compiled, or not with the same numbers."""


class Place(NamedTuple):
    """A line of the user's code."""

    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}:\n    {self.text}"


@dataclasses.dataclass(frozen=True, eq=False)
class Value:
    kind: Kind
    words: tuple[Word, ...] = ()
    known: Any = UNKNOWN  # the value itself, if it is a constant
    parts: "tuple[Value, ...] | None" = None  # a tuple's items, which may be constants

    @property
    def word(self) -> Word:
        return self.words[0]

    @property
    def is_known(self) -> bool:
        return self.known is not UNKNOWN

    @property
    def is_short_tuple(self) -> bool:
        return isinstance(self.kind, Tuple) and issubclass(self.kind.cls, tuple)

    @property
    def items(self) -> "tuple[Value, ...]":
        """The items of a tuple."""
        if self.parts is not None:
            return self.parts
        assert isinstance(self.kind, Tuple)
        words = iter(self.words)
        return tuple(
            value_of(kind, *(next(words) for _ in range(kind.width))) for kind in self.kind.items
        )


NO_VALUE, NO_NAME = Value(NONE, known=None), Value(UNSET)


def value_of(kind: Kind, *words: Word) -> Value:
    if kind is NONE:
        return NO_VALUE
    return Value(kind, words, kind.value if isinstance(kind, StaticKind) else UNKNOWN)


def static(thing: Any) -> Value:
    return Value(StaticKind(thing), known=thing)


def integer(word: Word | int) -> Value:
    return Value(INT, (str(word),), word if isinstance(word, int) else UNKNOWN)


def boolean(word: Word | bool) -> Value:
    return Value(BOOL, (str(int(word)),), word) if isinstance(word, bool) else Value(BOOL, (word,))


def tuple_of(items: "list[Value] | tuple[Value, ...]", cls: type = tuple) -> Value:
    constant = cls is tuple and all(item.is_known for item in items)
    return Value(
        Tuple(tuple(item.kind for item in items), cls),
        tuple(word for item in items for word in item.words),
        tuple(item.known for item in items) if constant else UNKNOWN,
        tuple(items),
    )
