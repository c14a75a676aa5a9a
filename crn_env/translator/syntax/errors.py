"""`raise` and `try`. An error that is caught is a jump to its `except` clause."""

import ast
import functools
from typing import Any, NoReturn

from crn_env.translator import kinds
from crn_env.translator.emit import faults, python
from crn_env.translator.flow import Exit, Handler, Translator
from crn_env.translator.values import Refusal, Unreachable

# Compiled code raises these just where Python does.
_CATCHABLE = (KeyError, IndexError, ValueError, ZeroDivisionError, OverflowError, StopIteration)


def run_raise(t: Translator, cls: Any, parts: list[ast.expr]) -> NoReturn:
    if not (isinstance(cls, type) and issubclass(cls, BaseException)):
        raise Refusal("`raise` compiles in the form `raise SomeError(message)`.")
    with t.showing():
        arguments = tuple(map(t.evaluate, parts))
    faults.catch(t, cls)
    with t.showing():
        python.call_python(t, functools.partial(_throw, cls), arguments, result=kinds.NONE)
    raise Unreachable


def _throw(cls: type[BaseException], *arguments: Any) -> NoReturn:
    raise cls(*arguments)


def run_try(t: Translator, node: ast.Try) -> None:
    if node.finalbody:
        raise Refusal("`finally` does not compile. Put its lines after the `try`.")
    outer, own = t.handlers, [Handler(_caught(t, clause), t.frame, []) for clause in node.handlers]
    t.handlers = own + outer
    finished = t.attempt(lambda: t.run(node.body))
    t.handlers = outer

    def follow(paths: list[Exit], body: list[ast.stmt]) -> None:
        t.merge(paths)
        t.run(body)

    ends = t.attempt(functools.partial(follow, finished, node.orelse))
    for handler, clause in zip(own, node.handlers, strict=True):
        ends += t.attempt(functools.partial(follow, handler.raised, clause.body))
    t.merge(ends)


def _caught(t: Translator, clause: ast.ExceptHandler) -> tuple[Any, ...]:
    named = t.evaluate(clause.type).known if clause.type else None
    errors = named if isinstance(named, tuple) else (named,)
    if not all(error in _CATCHABLE for error in errors):
        t.place = t.frame.source.place(clause)
        names = ", ".join(error.__name__ for error in _CATCHABLE)
        raise Refusal(f"`except` compiles only for {names}. Test for other cases with `if`.")
    if any(isinstance(part, ast.Name) and part.id == clause.name for part in ast.walk(clause)):
        raise Refusal(f"The error in `except ... as {clause.name}` cannot be used. Leave it out.")
    return errors
