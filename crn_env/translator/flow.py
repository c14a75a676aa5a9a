"""One pass over a class: the variables, and how branches and loops bring them together.

Every call is translated in place, so a pass yields one function. A pass whose guesses at kinds
prove too narrow widens them, and is thrown away.
"""

import abc
import ast
import collections
import contextlib
import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from crn_env.support.errors import CrnError
from crn_env.translator.code import Block, Code, Word
from crn_env.translator.effects import Effects
from crn_env.translator.kinds import NEVER, Array, Kind, Object, Opaque, join, join_all
from crn_env.translator.tables import Tables
from crn_env.translator.values import (
    NO_NAME,
    NO_VALUE,
    Place,
    Refusal,
    Unreachable,
    Value,
    value_of,
)

T = TypeVar("T")
Arm = Callable[[], Value | None]


class Exit(NamedTuple):
    """The open end of a path."""

    block: Block
    variables: dict[str, Value]
    value: Value


@dataclasses.dataclass
class Loop:
    breaks: list[Exit] = dataclasses.field(default_factory=list)
    continues: list[Exit] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Frame:
    """One call of a function, or one comprehension."""

    source: Any  # the `Source` of the outermost function
    memory: dict[Hashable, Any]  # what earlier passes learnt about this very call
    names: frozenset[str] = frozenset()  # its local variables
    enclosing: "Frame | None" = None
    variables: dict[str, Value] = dataclasses.field(default_factory=dict)
    loops: list[Loop] = dataclasses.field(default_factory=list)
    returns: list[Exit] = dataclasses.field(default_factory=list)
    node: ast.AST | None = None
    visits: collections.Counter[Hashable] = dataclasses.field(default_factory=collections.Counter)


class Handler(NamedTuple):
    """An `except` clause, and the paths that raise what it catches."""

    errors: tuple[type[BaseException], ...]
    frame: Frame
    raised: list[Exit]


class Translator(Code, abc.ABC):
    """The state of one pass."""

    def __init__(self, tables: Tables, memory: dict[Hashable, Any]) -> None:
        super().__init__()
        self.tables = tables
        self.frame = Frame(None, memory)
        self.calls: list[ast.AST] = []  # the functions being translated, outermost first
        self.handlers: list[Handler] = []  # those in force, innermost first
        self.place = Place("", 0, "")
        self.only_shows = False  # within `print` or `raise`, where text decides nothing
        self.effects = Effects()
        self.refusals: list[tuple[Place, str]] = []

    @abc.abstractmethod
    def evaluate(self, node: ast.expr) -> Value: ...

    @abc.abstractmethod
    def run(self, statements: list[ast.stmt]) -> None: ...

    @abc.abstractmethod
    def call(self, function: Value, /, *arguments: Value, **keywords: Value) -> Value: ...

    @abc.abstractmethod
    def library(self, name: str, /, *arguments: Value) -> Value:
        """Call a function that the library exports."""

    @abc.abstractmethod
    def convert(self, value: Value, kind: Kind) -> Value:
        """The value, as a kind that its own has been joined into."""

    def remember(self, topic: Hashable, first: Callable[[], T]) -> T:
        """What earlier passes kept at this point of this call."""
        frame = self.frame
        frame.visits[frame.node, topic] += 1
        key = (frame.node, topic, frame.visits[frame.node, topic])
        if key not in frame.memory:
            frame.memory[key] = first()
        kept: T = frame.memory[key]
        return kept

    @contextlib.contextmanager
    def showing(self, holds: bool = True) -> Iterator[None]:
        """Translate the arguments of `print` or of an error."""
        before, self.only_shows = self.only_shows, self.only_shows or holds
        try:
            yield
        finally:
            self.only_shows = before

    def exit(self, value: Value | None = None) -> Exit:
        return Exit(self.block, dict(self.frame.variables), value or NO_VALUE)

    def resume(self, end: Exit) -> None:
        self.block, self.frame.variables = end.block, dict(end.variables)

    def attempt(self, arm: Arm) -> list[Exit]:
        """Translate a path, and give its end if it has one."""
        frame, node, depth, place = self.frame, self.frame.node, len(self.calls), self.place
        try:
            return [self.exit(arm())]
        except Unreachable:
            return []
        except Refusal as refusal:
            # A later pass, with wider kinds, may get through.
            self.refusals.append((self.place, str(refusal)))
            return []
        except CrnError:
            raise
        except Exception as error:  # noqa: BLE001 - as from an import, or a call on a constant
            reason = f"{type(error).__name__}: {error}"
            self.refusals.append((self.place, f"This does not compile ({reason})."))
            return []
        finally:
            self.frame, frame.node, self.place = frame, node, place
            del self.calls[depth:]

    def choose(self, condition: Value, yes: Arm, no: Arm) -> Value:
        if condition.is_known:
            return (yes() if condition.known else no()) or NO_VALUE
        before, ends = self.frame.variables, []
        for block, arm in zip(self.branch(condition.word), (yes, no), strict=True):
            self.resume(Exit(block, before, NO_VALUE))
            ends += self.attempt(arm)
        return self.merge(ends)

    def merge(self, ends: list[Exit]) -> Value:
        """Go on from where these paths meet."""
        if not ends:
            raise Unreachable
        if len(ends) == 1:
            self.resume(ends[0])
            return ends[0].value
        names = dict.fromkeys(name for end in ends for name in end.variables)
        columns = {name: [end.variables.get(name, NO_NAME) for end in ends] for name in names}
        columns[""] = [end.value for end in ends]
        merged = {name: column[0] for name, column in columns.items() if _agree(column)}
        kinds = {name: self.meet(name, columns[name]) for name in columns if name not in merged}
        meeting, arrivals = self.new_block(), []
        for row, end in enumerate(ends):
            self.block = end.block
            values = {name: self.convert(columns[name][row], kinds[name]) for name in kinds}
            arrivals.append((values, self.block))
            self.jump(meeting)
        self.block = meeting
        for name, kind in kinds.items():
            sources = [[(w, block) for w in values[name].words] for values, block in arrivals]
            merged[name] = value_of(kind, *map(self.phi, zip(*sources, strict=True)))
        value = merged.pop("")
        self.frame.variables = merged
        return value

    def meet(self, name: str, values: Sequence[Value]) -> Kind:
        """The kind of a variable that may hold any of these."""
        key = (self.frame.node, "tuples", name)
        kind = join_all([self.frame.memory.get(key, NEVER), *(value.kind for value in values)])
        if getattr(kind, "cls", None) is tuple and isinstance(kind, Object):
            self.frame.memory[key] = kind  # or each pass would make a new one, and never settle
        arrays = [value.kind for value in values if isinstance(value.kind, Array)]
        if len({array.item.type for array in arrays}) > 1:
            return Opaque("it is an array of one dtype at one time, and of another at another")
        return kind

    def loop(self, assigned: Iterable[str], turn: Arm) -> list[Exit]:
        """Repeat `turn`, which may assign to these names. Returns the paths that break out."""
        frame, entering = self.frame, {}
        kinds: dict[str, Kind] = self.remember("loop", dict)
        for name in assigned:
            value = frame.variables.get(name, NO_NAME)
            kinds[name] = join(kinds.get(name, NEVER), value.kind)
            entering[name] = self.convert(value, kinds[name])
        before, header = self.block, self.new_block()
        self.jump(header)
        self.block = header
        for name, value in entering.items():
            words = [self.emit(f"phi i64 [{word}, %{before[0]}]") for word in value.words]
            frame.variables[name] = value_of(kinds[name], *words)
        frame.loops.append(loop := Loop())
        ends = self.attempt(turn) + loop.continues
        frame.loops.pop()
        for end in ends:
            self.block = end.block
            words_back: list[Word] = []
            for name in entering:
                value = end.variables.get(name, NO_NAME)
                kinds[name] = join(kinds[name], value.kind)
                Object.changes += kinds[name] != entering[name].kind
                words_back += self.convert(value, kinds[name]).words
            if all(kinds[name] == value.kind for name, value in entering.items()):
                for line, word in enumerate(words_back, 1):
                    header[line] += f", [{word}, %{self.block[0]}]"
            self.jump(header)
        return loop.breaks


def _agree(values: list[Value]) -> bool:
    first = values[0]
    return all(v is first or (v.words == first.words and v.kind == first.kind) for v in values)
