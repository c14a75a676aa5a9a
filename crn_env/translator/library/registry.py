"""Which of the library's functions stands for which of Python's or NumPy's."""

import dataclasses
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

F = TypeVar("F")

REPLACEMENTS: dict[int, tuple[Any, Any]] = {}  # by id: the original, and what stands for it
METHODS: dict[tuple[type, str], Any] = {}
EXPORTS: dict[str, Any] = {}


@dataclasses.dataclass(frozen=True, slots=True)
class Primitive:
    """A function that emits code. It takes the translator, then the values of its arguments."""

    emit: Callable[..., Any]


def primitive(emit: Callable[..., Any]) -> Any:
    return Primitive(emit)


def replaces(*originals: Any) -> Callable[[F], F]:
    """Compile this in place of the originals. To leave a call to them, return NotImplemented."""

    def register(function: F) -> F:
        REPLACEMENTS.update({id(original): (original, function) for original in originals})
        return function

    return register


def method(names: str, *classes: type) -> Callable[[F], F]:
    """Compile this as the methods with these names."""

    def register(function: F) -> F:
        METHODS.update({(cls, name): function for cls in classes for name in names.split()})
        return function

    return register


def exported(function: F) -> F:
    """Let the translator call this by name."""
    EXPORTS[getattr(function, "emit", function).__name__] = function  # type: ignore[union-attr]
    return function


def method_of(cls: type | None, name: str) -> Any:
    """The code of a method, be it the user's or the library's, or None."""
    for base in cls.__mro__ if cls else ():
        if (base, name) in METHODS:
            return METHODS[base, name]
        if name in vars(base):
            found = inspect.getattr_static(base, name)
            return found if isinstance(found, FunctionType) else None
    return None
