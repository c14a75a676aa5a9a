"""What machine code refers to by number: symbols, heap layouts, constants and calls to Python."""

import ast
import dataclasses
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from crn_env.translator.kinds import BOOL, NEVER, Buffer, Kind, Number, Object
from crn_env.translator.runtime.shapes import KindSurvey
from crn_env.translator.values import Place, Value

# The words of a machine's context.
CODE, HOST, DUE, TOP, LIMIT, ROOT, SUCCEEDED, TURNS, ARGUMENT, ROW = range(10)
CONTEXT_WORDS = 10
TURNS_BETWEEN_POLLS = 2**22
# Requests to the host. Those from 0 up are `Tables.sites`.
GROW, PREPARE, POLL = -1, -2, -3
# Before each block of the heap come its size and its layout.
HEADER_WORDS = 2


class Root:
    """The class of the one object from which all that is in use can be reached."""

    def __init__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)


class Site(NamedTuple):
    """A place where machine code calls a Python function."""

    function: Callable[..., Any]
    arguments: tuple[Value, ...]
    keywords: tuple[str, ...]  # the names of the last arguments
    result: Kind
    place: Place
    minds_types: bool = False  # whether it can tell 1 from 1.0, or NumPy's numbers from Python's
    only_shows: bool = False  # it raises an error or prints, or makes the text for that
    is_rare: bool = False  # the library makes it only for odd arrays, such as reversed ones


class Guesses:
    """What to take for the items of a list that nothing has been put in so far.

    A later pass may find other items in it, when the guess has already widened some attribute.
    A translation that starts afresh with the same `Guesses` then guesses right.
    """

    def __init__(self) -> None:
        self._guessed: set[Hashable] = set()
        self._found: dict[Hashable, Kind] = {}

    @property
    def were_wrong(self) -> bool:
        return not self._guessed.isdisjoint(self._found)

    def item(self, site: Hashable, kind: Kind) -> Kind:
        """The kind itself, or a guess if it is NEVER."""
        if kind is NEVER:
            self._guessed.add(site)
            return self._found.get(site, BOOL)
        if isinstance(kind, Number):
            self._found[site] = kind
        return kind


@dataclasses.dataclass
class Tables:
    root: Object
    guesses: Guesses
    symbols: list[Any] = dataclasses.field(default_factory=lambda: [""])
    symbol_numbers: dict[Any, int] = dataclasses.field(default_factory=lambda: {"": 0})
    constants: list[Any] = dataclasses.field(default_factory=list)  # fields "0", "1"... of `root`
    survey: KindSurvey = dataclasses.field(default_factory=lambda: KindSurvey(all_shared=True))
    sites: list[Site] = dataclasses.field(default_factory=list)
    definitions: set[ast.AST] = dataclasses.field(default_factory=set)  # the user's functions
    layouts: dict[tuple[bool, ...], int] = dataclasses.field(default_factory=dict)
    readings: dict[Any, tuple[Callable[[], Any], Any]] = dataclasses.field(default_factory=dict)
    """Each global and class attribute that was read: how to read it again, and what it was."""

    @property
    def calls_python(self) -> bool:
        """Whether the code calls back for a value in the usual course, which is slow."""
        return not all(site.only_shows or site.is_rare for site in self.sites)

    def symbol(self, value: Any) -> int:
        number = self.symbol_numbers.setdefault(value, len(self.symbols))
        if number == len(self.symbols):
            self.symbols.append(value)
        return number

    def site(self, site: Site) -> int:
        self.sites.append(site)
        return len(self.sites) - 1

    def layout(self, kind: Object) -> int:
        """The number of the pattern of pointers in a block. 0 is for none."""
        pattern = tuple(flag for field in kind.fields.values() for flag in field.pointers)
        return self.layouts.setdefault(pattern, len(self.layouts) + 1) if any(pattern) else 0

    def read(self, key: Any, reader: Callable[[], Any]) -> Any:
        """Read something outside the instance, and note that the code depends on it."""
        value = reader()
        self.readings.setdefault(key, (reader, value))
        return value


def size_of(kind: Object, items: int = 1) -> int:
    """The words in an object, or in a buffer of so many items."""
    return sum(field.width for field in kind.fields.values()) * (items if kind.cls is Buffer else 1)
