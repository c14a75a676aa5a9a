"""Calls. A function's body is translated where it is called, with the kinds that it gets there."""

import ast
import dataclasses
import enum
import functools
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from crn_env.translator import kinds
from crn_env.translator.emit import objects, operators, python
from crn_env.translator.emit.constants import OWN_RNG, Bound, constant
from crn_env.translator.emit.faults import fail, present
from crn_env.translator.emit.python import require_pure
from crn_env.translator.flow import Frame, Translator
from crn_env.translator.library.registry import REPLACEMENTS, Primitive
from crn_env.translator.runtime import shapes
from crn_env.translator.runtime.factories import Recipe
from crn_env.translator.source import Definition, assigned_names, source_of
from crn_env.translator.syntax.attributes import set_attribute
from crn_env.translator.values import NO_VALUE, Refusal, Value, static, tuple_of

_DEEPEST = 40
Arguments = tuple[Value, ...]
Keywords = dict[str, Value]


class Closure(NamedTuple):
    """A lambda or inner function, with the call that defined it."""

    node: Definition
    frame: Frame
    defaults: Keywords


class _Mismatch(Exception):
    """The arguments of a call do not fit its function."""


def closure(t: Translator, node: Definition) -> Value:
    spec = node.args
    positional = [*spec.posonlyargs, *spec.args][::-1]
    pairs = [*zip(positional, spec.defaults[::-1], strict=False)][::-1]
    pairs += [(a, d) for a, d in zip(spec.kwonlyargs, spec.kw_defaults, strict=True) if d]
    return static(Closure(node, t.frame, {a.arg: t.evaluate(default) for a, default in pairs}))


def from_recipe(t: Translator, recipe: Recipe, held: Value) -> Value:
    """A function that __init__ made. The fields of `held` are its defaults and outer variables."""
    assert isinstance(held.kind, kinds.Object)
    source = source_of(recipe.function)
    values = {name: objects.read_field(t, held, name) for name in held.kind.fields}
    return static(Closure(source.node, Frame(source, {}, frozenset(values), None, values), values))


def call(t: Translator, function: Value, arguments: Arguments, keywords: Keywords) -> Value:
    function = present(t, function)
    if method := operators.special_method(t, getattr(function.kind, "cls", None), "__call__"):
        return call(t, static(method), (function, *arguments), keywords)
    if not isinstance(function.kind, kinds.StaticKind):
        raise Refusal(f"{kinds.describe(function.kind).capitalize()} cannot be called.")
    thing = function.known
    if isinstance(thing, Bound):
        return call(t, static(thing.function), (thing.owner, *arguments), keywords)
    if id(thing) in REPLACEMENTS:
        try:
            result = _run(t, REPLACEMENTS[id(thing)][1], arguments, keywords)
            if result.known is not NotImplemented:
                return result
        except _Mismatch:
            pass
    elif isinstance(thing, Closure | Primitive) or (
        isinstance(thing, FunctionType) and not shapes.is_library(thing)
    ):
        try:
            return _run(t, thing, arguments, keywords)
        except _Mismatch as mismatch:
            raise Refusal(f"The arguments of this call do not compile: {mismatch}.") from None
    elif isinstance(thing, type) and not shapes.is_library(thing):
        return _construct(t, thing, arguments, keywords)
    elif isinstance(thing, functools._lru_cache_wrapper):
        return _cached(t, thing, arguments, keywords)
    seeds = (*arguments, *keywords.values())
    if thing is np.random.default_rng and all(seed.kind is kinds.NONE for seed in seeds):
        raise Refusal(OWN_RNG)
    require_pure(thing)
    return python.call_python(t, thing, arguments, keywords)


def _cached(t: Translator, thing: Any, arguments: Arguments, keywords: Keywords) -> Value:
    """A call afresh equals one from the cache, if nothing that goes in or comes out can change."""
    if not all(_is_fixed(value.kind) for value in (*arguments, *keywords.values())):
        raise Refusal(
            "A cached function compiles only for numbers, strings and tuples, since an object or "
            "`rng` may change between calls. Remove the decorator, or keep the results in a dict."
        )
    result = call(t, static(thing.__wrapped__), arguments, keywords)
    if isinstance(result.kind, kinds.Array):
        return Value(dataclasses.replace(result.kind, shared=True), result.words)
    if not _is_fixed(result.kind):
        raise Refusal(
            "All callers share what a cached function returns, and could change it. Return an "
            "array or a tuple of numbers, or remove the decorator."
        )
    return result


def _is_fixed(kind: kinds.Kind) -> bool:
    match kind:
        case kinds.Maybe():
            return _is_fixed(kind.inner)
        case kinds.Tuple():
            return all(map(_is_fixed, kind.items))
        case kinds.Object() if kind.cls is tuple:
            return _is_fixed(kind.fields["items"].fields["item"])  # type: ignore[attr-defined]
        case kinds.Object() | kinds.Array():
            return kind.shared
        case kinds.StaticKind():
            return not isinstance(kind.value, Closure | Bound)
    return kind is not kinds.GENERATOR


def _run(t: Translator, thing: Any, arguments: Arguments, keywords: Keywords) -> Value:
    if isinstance(thing, Primitive):
        try:
            _signature(thing.emit).bind(t, *arguments, **keywords)
        except TypeError as error:
            raise _Mismatch(error) from None
        return thing.emit(t, *arguments, **keywords) or NO_VALUE
    if isinstance(thing, Closure):
        node, source, enclosing = thing.node, thing.frame.source, thing.frame
        variables = _bind(node.args, arguments, keywords, thing.defaults.get)
    else:
        source, enclosing = source_of(thing), None
        if source.is_users:
            for part in ("__code__", "__defaults__", "__kwdefaults__"):
                t.tables.read((thing, part), functools.partial(getattr, thing, part))
        node = source.node
        variables = _bind(node.args, arguments, keywords, functools.partial(_default, t, thing))
    if (source.is_users and node in t.calls) or len(t.calls) > _DEEPEST:
        raise Refusal("A function that calls itself does not compile. Write it as a loop.")
    names = frozenset((*variables, *assigned_names(node)))
    caller, place = t.frame, t.place
    t.frame = frame = Frame(source, t.remember(node, dict), names, enclosing, variables)
    t.calls.append(node)
    body = node.body
    ends = t.attempt(lambda: t.run(body) if isinstance(body, list) else t.evaluate(body))
    frame.node = node
    result = t.merge([end._replace(variables={}) for end in (*frame.returns, *ends)])
    if _holds_closure(result.kind, frame) and source.is_users:
        raise Refusal("Returning a function, or a map or filter of one, does not compile.")
    t.calls.pop()
    t.frame, t.place = caller, place
    return result


def _holds_closure(kind: kinds.Kind, frame: Frame) -> bool:
    """Whether it needs the variables of a call that has ended."""
    if isinstance(kind, kinds.Tuple):
        return any(_holds_closure(item, frame) for item in kind.items)
    thing = getattr(kind, "value", None)
    return isinstance(thing, Closure) and thing.frame is frame


_signature = functools.cache(inspect.signature)


def _default(t: Translator, function: FunctionType, name: str) -> Value | None:
    code, defaults = function.__code__, function.__defaults__ or ()
    named = dict(zip(code.co_varnames[: code.co_argcount][::-1], defaults[::-1], strict=False))
    named |= function.__kwdefaults__ or {}
    return constant(t, named[name]) if name in named else None


def _bind(
    spec: ast.arguments,
    arguments: Arguments,
    keywords: Keywords,
    default: Callable[[str], Value | None],
) -> Keywords:
    positional = [parameter.arg for parameter in (*spec.posonlyargs, *spec.args)]
    names = positional + [parameter.arg for parameter in spec.kwonlyargs]
    bound = dict(zip(positional, arguments, strict=False))
    if len(arguments) > len(positional) and not spec.vararg:
        raise _Mismatch("there are too many")
    for name in keywords.keys() - (set(names) - bound.keys()):
        raise _Mismatch(f"`{name}` is not expected")
    for name in names[len(bound) :]:
        if (value := keywords.get(name) or default(name)) is None:
            raise _Mismatch(f"`{name}` is missing")
        bound[name] = value
    if spec.vararg:
        bound[spec.vararg.arg] = tuple_of(arguments[len(positional) :])
    if spec.kwarg:
        bound[spec.kwarg.arg] = Value(kinds.Opaque("it is a `**` argument"), ("0",))
    return bound


def _construct(t: Translator, cls: Any, arguments: Arguments, keywords: Keywords) -> Value:
    if issubclass(cls, enum.IntEnum):
        return t.library("enum_member", *arguments, tuple_of([constant(t, m) for m in cls]))
    if shapes.is_named_tuple(cls):
        given = _fields(t, cls, arguments, keywords)
        defaults = {name: constant(t, value) for name, value in cls._field_defaults.items()}
        return tuple_of([(defaults | given)[name] for name in cls._fields], cls)
    if not shapes.is_ordinary(cls):
        raise Refusal(f"A {cls.__name__} cannot be made in compiled code. Use a plain class.")
    made = objects.new_object(t, t.remember(cls, lambda: kinds.Object(cls)))
    init = operators.special_method(t, cls, "__init__")
    if dataclasses.is_dataclass(cls) and init and init.__code__.co_filename.startswith("<string"):
        _, *parameters = _signature(init).parameters
        if set(parameters) - {field.name for field in dataclasses.fields(cls)}:
            raise Refusal("An InitVar does not compile. Make it an ordinary field.")
        given = _fields(t, cls, arguments, keywords)
        for field in dataclasses.fields(cls):
            if field.name not in given and field.default_factory is not dataclasses.MISSING:
                given[field.name] = t.call(static(field.default_factory))
            if field.name in given or field.default is not dataclasses.MISSING:
                value = given.get(field.name) or constant(t, field.default)
                set_attribute(t, made, field.name, value)
        operators.special(t, "__post_init__", made)
    elif init:
        call(t, static(init), (made, *arguments), keywords)
    return made


def _fields(t: Translator, cls: Any, arguments: Arguments, keywords: Keywords) -> Keywords:
    try:
        return dict(_signature(cls).bind(*arguments, **keywords).arguments)
    except TypeError as error:
        fail(t, TypeError, f"{cls.__name__}: {error}")
