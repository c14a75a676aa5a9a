"""Source for workers. A function travels as bytecode, and a worker has no notebook to look in."""

import inspect
import linecache
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from crn_env.translator.runtime.shapes import is_library

Sources = set[tuple[str, str]]
"""Names of files or notebook cells, with their texts."""

_received: Sources = set()


def texts_of(function: FunctionType) -> Iterator[tuple[str, str]]:
    """Where a function may have come from. The caller must check which, if any, it did."""
    yield from _texts_here(function)
    yield from sorted(_received)  # all of them, since a function may arrive without its file's name


def sources_reached(*roots: Any) -> Sources:
    """The source of the user's functions that these classes or values lead to."""
    found: Sources = set()
    seen, waiting = {}, list(roots)
    while waiting:
        if id(thing := waiting.pop()) not in seen:
            seen[id(thing)] = thing
            waiting += _leads_to(thing)
            if isinstance(thing, FunctionType) and _is_users(thing):
                found.update(_texts_here(thing))
    return found


def receive(sources: Sources) -> None:
    _received.update(sources)


def _texts_here(function: FunctionType) -> Iterator[tuple[str, str]]:
    file = function.__code__.co_filename
    if file == "<string>" and "-c" in sys.orig_argv[:-1]:
        yield file, sys.orig_argv[sys.orig_argv.index("-c") + 1]
    yield file, "".join(linecache.getlines(file, function.__globals__))
    linecache.checkcache(file)
    yield file, "".join(linecache.getlines(file, function.__globals__))


def _is_users(thing: Any) -> bool:
    return not is_library(thing) and not str(thing.__module__).startswith("crn_env.")


def _leads_to(thing: Any) -> list[Any]:
    if isinstance(thing, type):
        return [*thing.__bases__, *vars(thing).values()] if _is_users(thing) else []
    if not isinstance(thing, FunctionType):
        wrapped = ("__func__", "__wrapped__", "func", "fget", "fset")
        return [type(thing), *(getattr(thing, n) for n in wrapped if _has(thing, n))]
    if not _is_users(thing):
        return []
    names = set(_names(thing.__code__))
    parts = [value for name, value in thing.__globals__.items() if name in names]
    modules = [vars(part) for part in parts if inspect.ismodule(part)]
    parts += [module[name] for module in modules for name in names & module.keys()]
    cells = (cell for cell in thing.__closure__ or () if cell != type(cell)())
    return [*parts, *(cell.cell_contents for cell in cells), *(thing.__defaults__ or ())]


def _has(thing: Any, name: str) -> bool:
    return inspect.getattr_static(thing, name, None) is not None


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)
