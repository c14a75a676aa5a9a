"""A function's syntax tree, checked against the code that is loaded, and its text for workers."""

import ast
import dis
import functools
import inspect
import linecache
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any, NamedTuple, TypeVar

from crn_env.translator.runtime.shapes import is_library
from crn_env.translator.values import Place, UnavailableError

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


T = TypeVar("T")
Definition = ast.FunctionDef | ast.Lambda
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_REPEATING = ast.For | ast.While | Comprehension | Definition


class Source(NamedTuple):
    function: FunctionType
    node: Definition
    file: str
    lines: list[str]
    is_users: bool

    def place(self, node: ast.AST) -> Place:
        line = getattr(node, "lineno", self.node.lineno)
        return Place(self.file, line, self.lines[line - 1].strip())


def source_of(function: FunctionType) -> Source:
    return _source_of(function, function.__code__)


@functools.lru_cache(maxsize=2048)
def _source_of(function: FunctionType, code: CodeType) -> Source:
    is_users = not (function.__module__ or "").startswith(f"{__package__}.")
    for file, text in texts_of(function):
        if node := _definition(code, text):
            return Source(function, node, file, text.split("\n"), is_users)
    raise UnavailableError(
        f"The source of {function.__qualname__}, as it was loaded, cannot be found. Define it in a "
        "file or a notebook cell, and load the file again after an edit."
    )


def _definition(code: CodeType, text: str) -> Definition | None:
    nodes, codes = _parsed(text)
    twins = codes.get((code.co_name, code.co_firstlineno), [])
    found = nodes.get((code.co_name, code.co_firstlineno), [])
    for node, twin in zip(found, twins, strict=False):
        if _essence(twin) == _essence(code) or "@py_assert1" in code.co_varnames:  # pytest's
            return node
    # IPython's %autoreload compiles an edited function from its syntax tree, so its lines differ.
    found, twins = _named(nodes, code.co_name), _named(_parsed(text, True)[1], code.co_name)
    pairs = zip(found, twins, strict=True) if len(found) == len(twins) else ()
    return next((node for node, twin in pairs if _essence(twin) == _essence(code)), None)


Index = tuple[str, int]


def _named(table: dict[Index, list[T]], name: str) -> list[T]:
    return [each for index in sorted(table) if index[0] == name for each in table[index]]


@functools.lru_cache(maxsize=64)
def _parsed(
    text: str, respelt: bool = False
) -> tuple[dict[Index, list[Definition]], dict[Index, list[CodeType]]]:
    """The functions in a file or a notebook cell, by name and first line."""
    nodes: dict[Index, list[Definition]] = {}
    codes: dict[Index, list[CodeType]] = {}
    try:
        tree = ast.parse(ast.unparse(ast.parse(text)) if respelt else text)
        module = compile(tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    except (SyntaxError, ValueError):
        return nodes, codes
    found = [node for node in ast.walk(tree) if isinstance(node, Definition)]
    for node in sorted(found, key=lambda node: node.col_offset):
        first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
        nodes.setdefault((getattr(node, "name", "<lambda>"), first), []).append(node)
    for code in _nested(module):
        codes.setdefault((code.co_name, code.co_firstlineno), []).append(code)
    return nodes, codes


def _nested(code: CodeType) -> Iterator[CodeType]:
    for constant in filter(inspect.iscode, code.co_consts):
        yield constant
        yield from _nested(constant)


def _essence(code: CodeType) -> tuple[object, ...]:
    """What a function does. A notebook compiles a cell piecemeal, which changes how it calls."""
    skipped = ("PUSH_NULL", "EXTENDED_ARG")
    steps = [step for step in dis.get_instructions(code) if step.opname not in skipped]
    starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    return (
        code.co_varnames,
        code.co_argcount,
        code.co_kwonlyargcount,
        starred,
        *(
            (step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), _operand(step.argval))
            if step.opcode not in dis.hasjrel
            else (step.opname, sum(other.offset < step.argval for other in steps))
            for step in steps
        ),
    )


def _operand(value: object) -> object:
    if isinstance(value, CodeType):
        return _essence(value)
    return value if isinstance(value, frozenset) else repr(value)


@functools.lru_cache(maxsize=4096)
def assigned_names(node: ast.AST) -> tuple[str, ...]:
    """The names that a function's body or a loop binds, leaving out inner scopes."""
    names: dict[str, None] = {}
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Name) and not isinstance(child.ctx, ast.Load):
            names[child.id] = None
        elif isinstance(child, ast.FunctionDef):
            names[child.name] = None
        elif isinstance(child, ast.alias):
            names[child.asname or child.name.partition(".")[0]] = None
        elif not isinstance(child, ast.Lambda | ast.comprehension):
            names.update(dict.fromkeys(assigned_names(child)))
    return tuple(names)


def is_read_once(function: Definition, name: str) -> bool:
    """Whether a variable is read in one place, which runs at most once for each assignment."""

    def reads(node: ast.AST) -> int:
        names = (part for part in ast.walk(node) if isinstance(part, ast.Name))
        return sum(part.id == name and isinstance(part.ctx, ast.Load) for part in names)

    for node in ast.walk(function):
        if isinstance(node, _REPEATING) and node is not function:
            first = getattr(getattr(node, "generators", [node])[0], "iter", ast.Pass())
            own = [part.arg for part in ast.walk(node) if isinstance(part, ast.arg)]
            if reads(node) > reads(first) and name not in (*assigned_names(node), *own):
                return False
    return reads(function) == 1
