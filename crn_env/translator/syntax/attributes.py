"""Names and attributes."""

import builtins
import contextlib
import functools
import inspect
from types import FunctionType, MemberDescriptorType
from typing import Any, NamedTuple

import numpy as np

from crn_env.translator import kinds
from crn_env.translator.effects import Access
from crn_env.translator.emit import objects
from crn_env.translator.emit.arrays import View
from crn_env.translator.emit.constants import Bound, constant
from crn_env.translator.emit.faults import fail, inner_of, present, require_set
from crn_env.translator.flow import Frame, Translator
from crn_env.translator.kinds import Array, Maybe, Number, Object, Tuple, describe
from crn_env.translator.library.registry import METHODS, Primitive
from crn_env.translator.runtime import shapes
from crn_env.translator.source import is_read_once
from crn_env.translator.values import (
    NO_NAME,
    Refusal,
    Value,
    boolean,
    integer,
    static,
    tuple_of,
)

MISSING = object()


class Super(NamedTuple):
    """What `super()` gives in a method of `cls`."""

    cls: type
    owner: Value


def read_name(t: Translator, name: str) -> Value:
    frame: Frame | None = t.frame
    while frame:
        if name in frame.names:
            value = frame.variables.get(name, NO_NAME)
            if isinstance(value.kind, kinds.Opaque):
                subject = f"`{name}`" if t.frame.source.is_users else "A value in this call"
                raise Refusal(f"{subject} must keep to one type, but {value.kind.reason}.")
            _require_fresh(t, name, getattr(value.kind, "inner", value.kind))
            return require_set(t, value, UnboundLocalError, f"`{name}` has no value yet")
        frame = frame.enclosing
    function = t.frame.source.function
    thing = outside(t, (function, name), functools.partial(_global, function, name))
    if thing is MISSING:
        fail(t, NameError, f"name '{name}' is not defined")
    return constant(t, thing)


def _require_fresh(t: Translator, name: str, kind: kinds.Kind) -> None:
    """A second loop over an iterator finds it empty in Python, but full in compiled code."""
    source, is_iterator = t.frame.source, getattr(kind, "cls", None) in kinds.ITERATORS
    if is_iterator and source.is_users and not is_read_once(source.node, name):
        raise Refusal(f"The iterator `{name}` can be used only once. Wrap it in list(...).")


def _global(function: FunctionType, name: str) -> Any:
    if name in (enclosed := function.__code__.co_freevars):
        with contextlib.suppress(ValueError):
            return (function.__closure__ or ())[enclosed.index(name)].cell_contents
        return MISSING
    return function.__globals__.get(name, getattr(builtins, name, MISSING))


def outside(t: Translator, key: Any, reader: Any) -> Any:
    """Read what the user could later change, and so outdate the code."""
    return t.tables.read(key, reader) if t.frame.source.is_users else reader()


def class_member(t: Translator, cls: type, name: str, after: type | None = None) -> Any:
    def find() -> Any:
        bases = cls.__mro__[cls.__mro__.index(after) + 1 :] if after else cls.__mro__
        for base in bases:
            if (base, name) in METHODS or name in vars(base):
                return METHODS.get((base, name)) or vars(base)[name]
        return MISSING

    return find() if shapes.is_library(cls) else t.tables.read((cls, name, after), find)


def get_attribute(t: Translator, owner: Value, name: str) -> Value:
    owner = present(t, owner)
    kind = owner.kind
    if isinstance(owner.known, Super):
        after, owner = owner.known
        cls = getattr(owner.kind, "cls", owner.known)
        return _from_class(t, owner, cls, name, class_member(t, cls, name, after))
    if isinstance(kind, Object | Tuple):
        return _of_instance(t, owner, kind, name)
    if isinstance(kind, Array):
        return _of_array(t, owner, name)
    if owner.is_known:
        return _of_constant(t, owner.known, name)
    if isinstance(kind, Number) and kind.type is int and kind.member_of and name == "value":
        return integer(owner.word)
    cls = np.random.Generator if kind is kinds.GENERATOR else str
    if isinstance(kind, Number):
        cls = np.ndarray if name in ("item", "astype", "copy") else kind.type
    if callable(member := getattr(cls, name, None)):
        return static(Bound(member, owner))
    raise Refusal(f"`.{name}` of {describe(kind)} does not compile. Write it another way.")


def _of_constant(t: Translator, thing: Any, name: str) -> Value:
    if not shapes.is_library(cls := type(thing)):  # its code must not run while compiling
        member = class_member(t, cls, name)
        if isinstance(member, property):
            return t.call(static(member.fget), constant(t, thing))
    if _runs_users_code(thing, name):
        raise Refusal(f"`.{name}` comes from a hook, which does not compile. Read it in __init__.")
    if isinstance(thing, type) and not shapes.is_library(thing):
        class_member(t, thing, name)
    elif inspect.ismodule(thing):
        if thing.__name__.partition(".")[0] not in ("numpy", "math"):
            outside(t, (thing, name), lambda: vars(thing).get(name))
    else:  # such as argparse's Namespace
        outside(t, (id(thing), name), lambda: getattr(thing, name, MISSING))
    if not hasattr(thing, name):
        fail(t, AttributeError, f"{getattr(thing, '__name__', 'it')} has no attribute '{name}'")
    return constant(t, getattr(thing, name))


def _runs_users_code(thing: Any, name: str) -> bool:
    if shapes.is_library(thing if inspect.ismodule(thing) else type(thing)):
        return False
    found = inspect.getattr_static(thing, name, MISSING)
    if found is MISSING:
        return "__getattr__" in dir(thing)
    return hasattr(type(found), "__get__") and not shapes.is_library(type(found))


def _of_array(t: Translator, array: Value, name: str) -> Value:
    view = View.of(array)
    match name:
        case "shape":
            return tuple_of([integer(length) for length in view.shape])
        case "size":
            return integer(functools.reduce(functools.partial(t.op, "mul"), view.shape))
        case "ndim":
            return integer(len(view.shape))
        case "T":
            return view.permuted(range(len(view.shape))[::-1]).value
        case "dtype" if not view.kind.item.mixed:
            return static(np.dtype(view.kind.item.type))
    if not callable(member := getattr(np.ndarray, name, None)) or name == "resize":
        raise Refusal(f"`.{name}` of an array does not compile.")
    return static(Bound(member, array))


def _of_instance(t: Translator, owner: Value, kind: Object | Tuple, name: str) -> Value:
    if isinstance(kind, Tuple) and name in getattr(kind.cls, "_fields", ()):
        return owner.items[kind.cls._fields.index(name)]  # type: ignore[attr-defined]
    if name == "__class__":
        return static(kind.cls)
    is_container = not shapes.is_ordinary(kind.cls)
    if (
        isinstance(kind, Tuple)
        or name not in kind.fields
        or (is_container and t.frame.source.is_users)
    ):
        return _from_class(t, owner, kind.cls, name, class_member(t, kind.cls, name))
    field = objects.read_field(t, owner, name)
    if isinstance(field.kind, kinds.Opaque):
        raise Refusal(f"The attribute `{name}` cannot be used: {field.kind.reason}.")
    if field.kind is not kinds.UNSET and getattr(field.kind, "absent", None) is not kinds.UNSET:
        return field
    return t.choose(
        boolean(field.word if isinstance(field.kind, Maybe) else False),
        lambda: inner_of(field),
        lambda: _from_class(t, owner, kind.cls, name, class_member(t, kind.cls, name)),
    )


def _from_class(t: Translator, owner: Value, cls: type, name: str, member: Any) -> Value:
    if member is MISSING or isinstance(member, MemberDescriptorType):
        fail(t, AttributeError, f"'{cls.__name__}' object has no attribute '{name}'")
    if isinstance(member, property):
        return t.call(static(member.fget), owner)
    if isinstance(member, functools.cached_property):
        value = t.call(static(member.func), owner)
        set_attribute(t, owner, name, value)
        return value
    if isinstance(member, staticmethod):
        return constant(t, member.__func__)
    if isinstance(member, classmethod):
        return static(Bound(member.__func__, static(cls)))
    if isinstance(member, FunctionType | Primitive) or member is object.__init__:
        return static(Bound(member, owner))
    if hasattr(type(member), "__get__"):
        raise Refusal(f"`.{name}` of {describe(owner.kind)} does not compile.")
    return constant(t, member)


def has_attribute(t: Translator, owner: Value, name: str) -> Value:
    kind = present(t, owner).kind
    if not isinstance(kind, Object) or not shapes.is_ordinary(kind.cls):
        raise Refusal(f"hasattr and getattr do not compile for {describe(kind)}.")
    member = class_member(t, kind.cls, name)
    if member is not MISSING and not isinstance(member, MemberDescriptorType):
        return boolean(True)
    field = kind.fields.get(name, kinds.UNSET)
    if isinstance(field, kinds.Opaque):
        raise Refusal(f"The attribute `{name}` cannot be used: {field.reason}.")
    if isinstance(field, Maybe) and field.absent is kinds.UNSET:
        return boolean(objects.read_field(t, present(t, owner), name).word)
    return boolean(field is not kinds.UNSET)


def set_attribute(t: Translator, owner: Value, name: str, value: Value) -> None:
    owner = present(t, owner)
    kind = owner.kind
    if isinstance(kind, kinds.StaticKind):
        raise Refusal(objects.SHARED)
    if not isinstance(kind, Object):
        raise Refusal(f"Setting `.{name}` of {describe(kind)} does not compile.")
    if shapes.is_ordinary(kind.cls):
        if isinstance(member := class_member(t, kind.cls, name), property):
            if member.fset is None:
                fail(t, AttributeError, f"property '{name}' has no setter")
            t.call(static(member.fset), owner, value)
            return
        if kind.shared:
            raise Refusal(objects.SHARED)
        t.effects.append(Access("change", kind, name))
        if name not in kind.fields:
            kind.widen(name, kinds.UNSET)
    objects.write_field(t, owner, name, value)
