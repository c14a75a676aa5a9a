"""Leaving machine code for Python: to raise an error, or to ask something of the host."""

import functools
from typing import NoReturn

from crn_env.translator import kinds
from crn_env.translator.code import Word
from crn_env.translator.flow import Exit, Translator
from crn_env.translator.tables import ARGUMENT, HOST, POLL, SUCCEEDED, Site
from crn_env.translator.values import (
    NO_VALUE,
    CompileError,
    Refusal,
    Unreachable,
    Value,
    integer,
    value_of,
)

CONTEXT = "%context"
PRELUDE = f"""
define internal i64 @host(i64 %context, i64 %request, i64 %argument) noinline cold nounwind {{
  %words = inttoptr i64 %context to i64*
  %succeeded = getelementptr i64, i64* %words, i64 {SUCCEEDED}
  store i64 0, i64* %succeeded
  %place = getelementptr i64, i64* %words, i64 {HOST}
  %address = load i64, i64* %place
  %passed = getelementptr i64, i64* %words, i64 {ARGUMENT}
  store i64 %argument, i64* %passed
  %host = inttoptr i64 %address to i64 (i64)*
  call i64 %host(i64 %request)
  %result = load i64, i64* %succeeded
  ret i64 %result
}}
define internal void @fault(i64 %context, i64 %site, i64 %a, i64 %b) noinline cold nounwind {{
  %first = alloca i64, i64 2
  %second = getelementptr i64, i64* %first, i64 1
  store i64 %a, i64* %first
  store i64 %b, i64* %second
  %address = ptrtoint i64* %first to i64
  call i64 @host(i64 %context, i64 %site, i64 %address)
  ret void
}}
"""


def ask_host(t: Translator, request: int, argument: Word | int = 0) -> None:
    """Call the host, and stop if it fails."""
    # A poll leaves the heap alone, so loops may keep what they have read in registers.
    effects = "inaccessiblememonly" if request == POLL else ""
    succeeded = t.emit(f"call i64 @host(i64 {CONTEXT}, i64 {request}, i64 {argument}) {effects}")
    failed, t.block = t.branch(t.compare("eq", succeeded, 0), unlikely=True)
    failed.append("ret i64 0")


def catch(t: Translator, error: type[BaseException]) -> None:
    """End the path at the `except` clause for this error, if there is one."""
    for errors, frame, raised in t.handlers:
        if issubclass(error, errors) and error is not CompileError:
            raised.append(Exit(t.block, dict(frame.variables), NO_VALUE))
            raise Unreachable


def fail(t: Translator, error: type[Exception], message: str, *numbers: Word) -> NoReturn:
    """Raise an error when the code runs. The message has a `{}` for each of up to two numbers."""
    catch(t, error)
    a, b, *_ = *numbers, "0", "0"
    raiser = functools.partial(_raise, error, message)
    site = t.tables.site(
        Site(raiser, (integer(a), integer(b)), (), kinds.NONE, t.place, only_shows=True)
    )
    t.block += [f"call void @fault(i64 {CONTEXT}, i64 {site}, i64 {a}, i64 {b})", "ret i64 0"]
    raise Unreachable


def fail_if(
    t: Translator, condition: Word, error: type[Exception], message: str, *numbers: Word
) -> None:
    t.block, onward = t.branch(condition, unlikely=True)
    try:
        fail(t, error, message, *numbers)
    except Unreachable:
        t.block = onward


def _raise(error: type[Exception], message: str, *numbers: int) -> NoReturn:
    raise error(message.format(*numbers))


def require_set(t: Translator, value: Value, error: type[Exception], message: str) -> Value:
    """The value of a variable or attribute, which may not have been assigned."""
    return _unwrapped(t, value, kinds.UNSET, error, message)


def present(t: Translator, value: Value) -> Value:
    """A value that is about to be used, and so must not be None."""
    return _unwrapped(t, value, kinds.NONE, TypeError, "None was used where a value is needed")


def _unwrapped(
    t: Translator, value: Value, absent: kinds.Kind, error: type[Exception], message: str
) -> Value:
    kind = value.kind
    if kind is absent or kind is kinds.NEVER:
        fail(t, error, message)
    if isinstance(kind, kinds.Opaque):
        raise Refusal(f"A value here cannot be used: {kind.reason}.")
    if isinstance(kind, kinds.Maybe) and kind.absent is absent:
        fail_if(t, t.compare("eq", value.word, 0), error, message)
        return inner_of(value)
    return value


def inner_of(value: Value) -> Value:
    """What a `Maybe` holds if its flag is set."""
    assert isinstance(value.kind, kinds.Maybe)
    return value_of(value.kind.inner, *value.words[1:])
