"""A class's machine code: passes over it until its kinds settle, then LLVM."""

import ast
import importlib
import pkgutil
import threading
from collections.abc import Callable, Container, Hashable, Sequence
from types import BuiltinMethodType, MethodType, MethodWrapperType
from typing import Any

from crn_env.translator import kinds, library
from crn_env.translator.emit import faults, objects
from crn_env.translator.emit.constants import constant, root
from crn_env.translator.flow import Translator
from crn_env.translator.kinds import Object
from crn_env.translator.library.registry import EXPORTS
from crn_env.translator.runtime import linker
from crn_env.translator.runtime.shapes import KindSurvey
from crn_env.translator.source import Source, source_of
from crn_env.translator.syntax import calls, expressions, statements
from crn_env.translator.tables import Guesses, Root, Tables
from crn_env.translator.values import CompileError, Place, Value, integer, static

for _module in pkgutil.iter_modules(library.__path__):
    importlib.import_module(f"{library.__name__}.{_module.name}")

_MOST_PASSES = 100
_MOST_BLOCKS = 200_000
_ARGUMENTS = ("%a", "%b", "%c", "%d")
_COMPARED_BY_VALUE = int, float, str, MethodType, BuiltinMethodType, MethodWrapperType
_LOCK = threading.RLock()  # `Object.changes` counts for all threads


class Program:
    """`driver(instances, settings, sizes, a, b, c, d)`, compiled for instances like the samples.

    Args:
        driver: a function in the Python that compiles. `instances` is a list, and a to d are ints.
        settings: a constant for the driver.
        sizes: an example of a value for the driver that each `Machine` sets for itself.
        samples: instances whose attributes show what to expect.
        shared: the ids of objects that are also held elsewhere, which may not be changed.
    """

    def __init__(
        self,
        driver: Callable[..., Any],
        settings: Any,
        sizes: Any,
        samples: Sequence[Any],
        shared: Container[int],
    ) -> None:
        self.driver, self.settings, self.cls = driver, settings, type(samples[0])
        with _LOCK:
            guesses = Guesses()
            try:
                text = self._settle(sizes, samples, shared, guesses)
            except CompileError:
                if not guesses.were_wrong:
                    raise
                text = self._settle(sizes, samples, shared, guesses)
        try:
            self.address, self._engine = linker.link(text)
        except RuntimeError as error:
            raise CompileError(
                "Its translation is not valid. If a variable is given a method or lambda in only "
                "one branch, set it before the branch. Otherwise this is a fault in crn-env, which "
                f"we want to hear of: {str(error).splitlines()[0]}"
            ) from None
        # A fault may give two classes one translation, which is right for only one of them.
        sources = sorted(map(ast.dump, self.tables.definitions))
        self.identity = linker.identity(text, self.cls.__qualname__, *sources)

    def is_current(self) -> bool:
        """Whether the globals, class attributes and functions that it read are still the same."""
        return all(_unchanged(reader(), value) for reader, value in self.tables.readings.values())

    def _settle(
        self, sizes: Any, samples: Sequence[Any], shared: Container[int], guesses: Guesses
    ) -> str:
        self.tables, survey = Tables(Object(Root), guesses), KindSurvey(shared)
        self.tables.root.widen("instances", survey.kind_of(list(samples)))
        self.tables.root.widen("sizes", survey.kind_of(sizes))
        memory: dict[Hashable, Any] = {}
        for _ in range(_MOST_PASSES):
            before = Object.changes
            self.tables.sites.clear()
            self.tables.layouts.clear()
            t = _Pass(self.tables, memory, source_of(self.driver))  # type: ignore[arg-type]
            text = t.translate(self.driver, self.settings)
            if Object.changes == before:
                if t.refusals:
                    raise refusal_at(*t.refusals[0])
                return text
        raise CompileError("Its types never settle. Keep each attribute and variable to one type.")


def _unchanged(now: Any, before: Any) -> bool:
    """A method, or what a property works out, is a new object each time that it is read."""
    if now is before or type(now) is not type(before):
        return now is before
    return isinstance(now, _COMPARED_BY_VALUE) and bool(now == before)


def refusal_at(place: Place, reason: str) -> CompileError:
    return CompileError(f"{place}\n{reason}" if place.file else reason)


class _Pass(Translator):
    def __init__(self, tables: Tables, memory: dict[Hashable, Any], source: Source) -> None:
        super().__init__(tables, memory)
        self.frame.source = source

    def translate(self, driver: Any, settings: Any) -> str:
        def play() -> None:
            instances, sizes = (
                objects.read_field(self, root(self), n) for n in ("instances", "sizes")
            )
            given = instances, constant(self, settings), sizes, *map(integer, _ARGUMENTS)
            self.call(static(driver), *given)
            self.block.append("ret i64 1")

        self.attempt(play)
        parameters = ", ".join(f"i64 {name}" for name in (faults.CONTEXT, *_ARGUMENTS))
        function = f"define i64 @play({parameters}) nounwind {{\n{self.body()}\n}}"
        return "\n".join([faults.PRELUDE, *self.declarations, function, self.metadata()])

    def _at(self, node: ast.AST, translate: Callable[[Any, Any], Any]) -> Any:
        frame, outer, place = self.frame, self.frame.node, self.place
        frame.node = node
        if frame.source.is_users:
            self.place = frame.source.place(node)
            self.tables.definitions.add(frame.source.node)
        result = translate(self, node)
        frame.node, self.place = outer, place
        return result

    def evaluate(self, node: ast.expr) -> Value:
        value: Value = self._at(node, expressions.evaluate)
        return value

    def run(self, body: list[ast.stmt]) -> None:
        if len(self.blocks) > _MOST_BLOCKS:
            raise CompileError("It is too large to compile, with each call written out in place.")
        for statement in body:
            self._at(statement, statements.run)

    def call(self, function: Value, /, *arguments: Value, **keywords: Value) -> Value:
        return calls.call(self, function, arguments, keywords)

    def library(self, name: str, /, *arguments: Value) -> Value:
        return self.call(static(EXPORTS[name]), *arguments)

    def convert(self, value: Value, kind: kinds.Kind) -> Value:
        return objects.convert(self, value, kind)
