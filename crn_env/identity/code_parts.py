"""The parts of functions, classes and modules: what their code does, names and cannot name."""

import builtins
import dis
import functools
import hashlib
import importlib
import importlib.util
import inspect
import re
import sys
import types
import typing
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from crn_env.identity.origins import Origin, origin_by_name, origin_of
from crn_env.support.printing import steady_repr
from crn_env.support.user_code import places


def is_annotation(value: Any) -> bool:
    """Whether it is one such as `int | None` or `ClassVar[bool]`. A plain class is not."""
    from_typing = type(value).__module__ in ("typing", "typing_extensions")
    from_typing = from_typing and not isinstance(value, type)  # `Protocol` has a metaclass there
    return from_typing or isinstance(value, types.UnionType | types.GenericAlias)


def users_parts(annotation: Any) -> list[Any]:
    """The user's classes and objects inside it, since `Mine[int]()` makes a `Mine`."""
    if is_annotation(annotation):
        inside = typing.get_origin(annotation), *typing.get_args(annotation)
        return sorted((part for each in inside for part in users_parts(each)), key=annotation_text)
    is_code = isinstance(annotation, type | types.FunctionType)
    module = (annotation if is_code else type(annotation)).__module__
    return [annotation] if origin_by_name(module) is Origin.USER else []


def annotation_text(annotation: Any, *, nested: bool = False) -> str:
    """Like its `repr`, but with one spelling for each union inside it.

    `typing` hands back any equal annotation that it has seen, so `ClassVar[str | None]` may come
    out as a library's `ClassVar[Optional[str]]`.
    """
    origin = typing.get_origin(annotation)
    if origin is None and type(annotation) is not list:  # a list is a `Callable`'s parameters
        return steady_repr(annotation)
    arguments = annotation if origin is None else typing.get_args(annotation)
    texts = [annotation_text(argument, nested=True) for argument in arguments]
    if origin in (typing.Union, types.UnionType):
        return " | ".join(sorted(texts) if nested else texts)
    return f"{origin!r}{texts}"


Dotted = tuple[str, ...]

_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_LOADS_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
_HAS_DOCSTRING = getattr(inspect, "CO_HAS_DOCSTRING", 0)  # a flag from Python 3.14 on


class Import(NamedTuple):
    """An import inside a function. A relative `module` starts with dots."""

    module: str
    names: tuple[str, ...]


class Bytecode(NamedTuple):
    """`digest` ignores file names, line numbers, comments and docstrings.

    `globals` has each global with the attributes that follow it, such as `("np", "zeros")`.
    `names` has the name of every global, attribute and import.
    """

    digest: bytes
    globals: tuple[Dotted, ...]
    imports: tuple[Import, ...]
    strings: tuple[str, ...]
    names: frozenset[str]


@functools.lru_cache(maxsize=8192)
def read_bytecode(code: CodeType) -> Bytecode:
    """The code of a function, with that of the functions defined inside it."""
    instructions = [i for i in dis.get_instructions(code) if i.opname != "EXTENDED_ARG"]
    steps: list[object] = []
    names: list[Dotted] = []
    imports: list[Import] = []
    strings: list[str] = []
    used = set(code.co_names)
    after_global = False
    for place, instruction in enumerate(instructions):
        operation, argument = instruction.opname, instruction.argval
        if operation in _LOADS_GLOBAL:
            names.append((argument,))
        elif after_global and operation in _LOADS_ATTRIBUTE:
            names[-1] += (argument,)
        elif operation == "IMPORT_NAME":
            level, wanted = (earlier.argval for earlier in instructions[place - 2 : place])
            imports.append(Import("." * level + argument, wanted or ()))
        after_global = operation in _LOADS_GLOBAL or (
            after_global and operation in _LOADS_ATTRIBUTE
        )

        if isinstance(argument, CodeType):
            inner = read_bytecode(argument)
            names += inner.globals
            imports += inner.imports
            strings += inner.strings
            used |= inner.names
            steps.append(inner.digest)
        elif instruction.opcode in dis.hasconst:
            constant = code.co_consts[instruction.arg or 0]
            held = constant if isinstance(constant, tuple) else (constant,)
            strings += (item for item in held if isinstance(item, str))
            steps.append((operation, _spelt(constant)))
        else:
            steps.append((operation, instruction.arg, argument))
    signature = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_varnames
    whole = repr((steps, signature, code.co_flags & ~_HAS_DOCSTRING, code.co_exceptiontable))
    digest = hashlib.sha256(whole.encode()).digest()
    return Bytecode(
        digest, _distinct(names), _distinct(imports), _distinct(strings), frozenset(used)
    )


def _spelt(constant: Any) -> str:
    """The order of a set differs from process to process."""
    is_set = isinstance(constant, frozenset)
    return f"set {sorted(map(_spelt, constant))}" if is_set else repr(constant)


def _distinct(items: list[Any]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(items))


_BY_MODULE = {
    "builtins": ("globals", "eval", "exec", "__import__"),
    "importlib": ("import_module",),
    "os": ("environ", "getenv"),
    "sys": ("argv", "modules"),
}


def untraceable_values() -> dict[int, tuple[str, Any]]:
    """Each with its name, by its id. A program may replace them, as it does `sys.argv`."""
    return {
        id(value := vars(sys.modules[module])[name]): (f"{module}.{name}", value)
        for module, names in _BY_MODULE.items()
        for name in names
    }


def is_untraceable(value: Any) -> bool:
    places = _BY_MODULE.items()
    return any(value is vars(sys.modules[owner])[name] for owner, names in places for name in names)


def untraceable_use(modules: Iterable[str], names: Collection[str]) -> str | None:
    """The first in a function that uses these names, and has these modules in local variables."""
    pairs = ((module, name) for module in modules for name in _BY_MODULE.get(module, ()))
    uses = [f"{module}.{name}" for module, name in pairs if name in names]
    return next(iter(uses + ["__subclasses__"] * ("__subclasses__" in names)), None)


Parts = list[tuple[str, Any]]
"""Each part of a value, with its name, or with "" if it has none."""

# These change no behaviour, or Python fills them in as it goes.
_BOOKKEEPING = re.compile(
    "__(annotat.*|builtins|cached|dict|doc|file|firstlineno|loader|module|path|slotnames|spec"
    "|warningregistry|weakref)__|_abc_impl|_value2member_map_"
)
_SET_BY_FUNCTOOLS = re.compile("__.*__|_clear_cache|cache_parameters|dispatch|register|registry")


class Unknown(NamedTuple):
    """A part that cannot be identified. `reason` follows the name of its holder."""

    reason: str
    is_untraceable: bool = False


class LateImport(NamedTuple):
    """A module of the user's that a function imports only when it is called."""

    name: str


def uses(untraceable: str) -> Unknown:
    return Unknown(f"uses {untraceable}", is_untraceable=True)


def function_parts(function: FunctionType, opens_ours: bool) -> Parts:
    scope = function.__globals__
    origin, name = origin_of(scope), function.__code__.co_qualname
    by_name = origin is Origin.LIBRARY or (origin is Origin.OURS and not opens_ours)
    in_library: Parts = []
    if by_name:
        in_library = _in_library(function)
        if name == "singledispatch.<locals>.wrapper":  # its closure caches the types that it met
            return [*in_library, ("", vars(function)["registry"]), *added_attributes(function)]
        if "<" not in name:  # without its attributes, since torch marks even Python's own functions
            return in_library
    parts: Parts = [
        ("", function.__name__),
        ("", function.__defaults__),
        ("", function.__kwdefaults__),
        *vars(function).items(),
    ]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            parts.append((name, cell.cell_contents))
        except ValueError:  # not assigned yet
            continue
    if by_name:  # such as a decorator's wrapper, around what is in its closure
        return parts + in_library
    bytecode = read_bytecode(function.__code__)
    if origin is Origin.USER:
        held = [*(part for _, part in parts), *(function.__defaults__ or ())]
        modules = [part.__name__ for part in held if isinstance(part, ModuleType)]
        modules += (statement.module.partition(".")[0] for statement in bytecode.imports)
        if use := untraceable_use(modules, bytecode.names):
            parts.append(("", uses(use)))
        for statement in bytecode.imports:
            parts += _imported(statement, scope)
        parts += (("", string) for string in bytecode.strings)  # one may name a file
    for dotted in bytecode.globals:
        parts += _global(dotted, scope)
    return [*parts, ("", bytecode.digest)]


def added_attributes(wrapper: Any) -> Parts:
    """Those that the user has set on a function under `functools.cache` or `singledispatch`."""
    return [part for part in vars(wrapper).items() if not _SET_BY_FUNCTOOLS.fullmatch(part[0])]


def _in_library(function: FunctionType) -> Parts:
    """Its name and its module. Several functions can have one name, and lambdas one line too."""
    code, module = function.__code__, sys.modules.get(str(function.__globals__.get("__name__")))
    body = read_bytecode(code).digest if code.co_name == "<lambda>" else code.co_firstlineno
    return [("", code.co_qualname), ("", body), ("", module)]


def class_parts(cls: type) -> Parts:
    annotations = {name: annotation_text(a) for name, a in inspect.get_annotations(cls).items()}
    header = (cls.__name__, type(cls), cls.__bases__, repr(annotations))
    return [("", header), *members(cls)]


def members(holder: type | ModuleType) -> Parts:
    return [member for member in vars(holder).items() if not _BOOKKEEPING.fullmatch(member[0])]


def _global(dotted: Dotted, scope: dict[str, Any]) -> Parts:
    """The value of `name.attribute...`, as far as it goes through modules."""
    name, *attributes = dotted
    value = scope[name] if name in scope else vars(builtins).get(name)
    while attributes and isinstance(value, ModuleType) and attributes[0] in vars(value):
        attribute = vars(value)[attributes[0]]
        if origin_of(vars(value)) is Origin.LIBRARY and not is_untraceable(attribute):
            break
        name, value = attributes.pop(0), attribute
    if is_untraceable(value):
        return [("", uses(".".join(dotted)))]
    return [(name, value)] if dotted[0] in scope and name != "__file__" else []


def _imported(statement: Import, scope: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    try:
        name = importlib.util.resolve_name(statement.module, scope.get("__package__"))
        package = name.partition(".")[0]
        top = importlib.import_module(package)
        if origin_of(vars(top)) is not Origin.USER:
            yield package, top
            return
        module = __import__(name, fromlist=statement.names or ["__name__"])
    except Exception:  # noqa: BLE001 - the function will meet the same error, if it is called
        folder, top_name = Path(scope.get("__file__") or "").parent, statement.module.split(".")[0]
        if top_name and any(p.exists() for p in places(folder, top_name)):
            yield "", Unknown(f"imports {top_name}, which belongs at the top of its file")
        return
    if origin_of(vars(module)) is Origin.USER:
        yield "", LateImport(name)
    yield name, module
    if not statement.names:
        yield package, top
