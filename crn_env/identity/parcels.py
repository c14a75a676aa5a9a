"""Sending an object to a worker, so that it behaves there exactly as it does here.

The user's code travels whole, as it is loaded: a worker may lack the files, or hold an older import
of them. Our code and libraries travel by name, and the worker proves that it holds the same.
"""

import enum
import functools
import io
import marshal
import pickle
import sys
import uuid
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any, Generic, TypeVar, cast

import cloudpickle  # type: ignore[import-untyped,unused-ignore]
import numpy as np

from crn_env.identity import Fingerprint, Fingerprinter, differing_packages
from crn_env.identity.code_parts import added_attributes
from crn_env.identity.data_parts import (
    CACHED_FUNCTION,
    member_attributes,
    own_attributes,
)
from crn_env.identity.library_parts import added_to_table, is_jitted
from crn_env.identity.origins import Origin, defined_by_user, origin_by_name, origin_of
from crn_env.support.errors import CrnError
from crn_env.support.user_code import searched_folders

_WHERE_A_MODULE_IS = ("__package__", "__path__", "__file__")
_REMADE = ("__builtins__", "__loader__", "__spec__")
_PICKLING = ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")


def pickled_whole(value: Any) -> bytes:
    """What `pickle.loads` turns into a copy that needs none of the user's files."""
    with io.BytesIO() as file, ExitStack() as cleanup:
        _Pickler(file, cleanup).dump(value)
        return file.getvalue()


class _Call:
    """Unpickles as what the function returns. It is called once, however often it is held."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


class _Pickler(cloudpickle.CloudPickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, cleanup: ExitStack) -> None:
        super().__init__(file)
        self._cleanup = cleanup
        self._modules: dict[int, _Call] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and origin_of(vars(value)) is Origin.USER:
            # As state, not as an argument, since modules may import each other.
            state = {name: item for name, item in vars(value).items() if name not in _REMADE}
            return _itself, (self._module(vars(value)),), state
        if isinstance(value, CodeType):  # with its file's name, which `@compiled` needs
            return marshal.loads, (marshal.dumps(value),)
        is_code = isinstance(value, type | FunctionType | CACHED_FUNCTION) or is_jitted(value)
        if is_code and origin_by_name(value.__module__) is Origin.USER:
            return self._reduce_code(value)
        if type(value) is functools.cached_property:  # without its lock
            return type(value), (value.func,), {"attrname": value.attrname}
        if attributes := _attributes_at_risk(value):
            make, arguments, usual, items, pairs = (*value.__reduce_ex__(4), None, None, None)[:5]
            return make, arguments, (usual, attributes), items, pairs, _restore
        return super().reducer_override(value)

    def _reduce_code(self, value: Any) -> Any:
        """Cloudpickle and Numba would revive a copy that they met before, or overwrite it."""
        if isinstance(value, CACHED_FUNCTION):
            return (
                _cached,
                (value.__wrapped__, value.cache_parameters()),
                dict(added_attributes(value)),
            )
        if hasattr(value, "py_func"):
            states = value._reduce_states() | {"uuid": uuid.uuid4().hex}
            return functools.partial(type(value)._rebuild, **states), ()
        name = value.__module__
        if name in sys.modules and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self._cleanup.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        if isinstance(value, FunctionType) and origin_of(value.__globals__) is Origin.USER:
            self._module(value.__globals__)
        reduced = super().reducer_override(value)
        # An exception keeps its id, so that it comes back as the class that the user catches.
        if isinstance(value, type) and not issubclass(value, BaseException) and _whole(reduced):
            make, (*definition, _tracking_id, extra), *state = reduced
            if issubclass(value, enum.Enum):  # cloudpickle keeps only each member's value
                members = {name: member_attributes(m) for name, m in value.__members__.items()}
                state = [(state[-1], state[0], members), None, None, _restore_enum]
            return make, (*definition, None, extra), *state
        return reduced

    def _module(self, namespace: dict[str, Any]) -> _Call:
        """An empty module whose attributes are also its functions' globals, as they are here."""
        if id(namespace) not in self._modules:
            where = {name: namespace[name] for name in _WHERE_A_MODULE_IS if name in namespace}
            module = _Call(_empty_module, str(namespace.get("__name__")), where)
            self._modules[id(namespace)] = module
            self.globals_ref[id(namespace)] = _Call(vars, module)
        return self._modules[id(namespace)]


def _attributes_at_risk(value: Any) -> dict[str, Any]:
    """The user's attributes on an object, if its usual pickle drops them or cannot set them.

    Those of an array, a table, a `defaultdict` and a `Counter` drop them. Setting them begins by
    asking the empty object for `__setstate__`, which trips a `__getattr__`.
    """
    cls = type(value)
    if added := added_to_table(value):
        return added
    if isinstance(value, np.ndarray | dict):
        at_risk = origin_by_name(cls.__module__) is Origin.USER
    else:
        at_risk = not isinstance(value, type) and defined_by_user(cls, "__getattr__")
    return own_attributes(value) if at_risk and not defined_by_user(cls, *_PICKLING) else {}


def _restore(value: Any, stored: tuple[Any, dict[str, Any]]) -> None:
    state, attributes = stored
    if state is not None and hasattr(type(value), "__setstate__"):
        value.__setstate__(state)
    _set_attributes(value, attributes)


def _restore_enum(cls: Any, stored: tuple[Any, Any, dict[str, Any]]) -> None:
    restore, state, members = stored
    restore(cls, state)
    for name, attributes in members.items():
        _set_attributes(cls[name], attributes)


def _set_attributes(value: Any, attributes: dict[str, Any]) -> None:
    for name, item in attributes.items():
        if isinstance(getattr(type(value), str(name), None), MemberDescriptorType):
            object.__setattr__(value, name, item)
        else:
            vars(value)[name] = item


def _whole(reduced: Any) -> bool:
    return reduced is not NotImplemented and len(reduced) > 2


def _empty_module(name: str, where: dict[str, Any]) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(where)
    return module


def _itself(value: Any) -> Any:
    return value


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


T = TypeVar("T")


class Parcel(Generic[T]):
    """An object as bytes, so that a failure to rebuild it is an ordinary error of its job."""

    def __init__(self, contents: T, fingerprint: Fingerprint) -> None:
        late = {name for dotted in fingerprint.late_imports for name in _with_packages(dotted)}
        self._pickled = pickled_whole((contents, {name: sys.modules[name] for name in late}))
        self._packages = fingerprint.packages
        self._folders = searched_folders()

    def open(self) -> T:
        """The contents, or `CrnError` if this process would run them with other code."""
        sys.path.extend(folder for folder in self._folders if folder not in sys.path)
        if different := differing_packages(self._packages):
            raise CrnError(
                f"A worker holds other code than this process, in {', '.join(different[:3])}. "
                "If that was edited or upgraded, restart Python and any Dask workers. On a "
                "cluster, install the same versions of Python and the packages on every node."
            )
        contents, modules = pickle.loads(self._pickled)
        sys.modules.update(modules)
        return cast(T, contents)


def packed(contents: T, name: str, fingerprint: Fingerprint | None = None) -> Parcel[T] | None:
    """A parcel or, with a warning that names them, None if the contents cannot be sent."""
    fingerprint = fingerprint or Fingerprinter().of(contents)
    if fingerprint.untraceable:
        obstacle = f"{fingerprint.untraceable}, which may give something else there"
    elif None in fingerprint.packages.values():
        obstacle = f"{fingerprint.unknown}"
    else:
        try:
            return Parcel(contents, fingerprint)
        except Exception as error:  # noqa: BLE001 - an object's own pickling can raise anything
            obstacle = str(error)
    warnings.warn(
        f"{name} cannot be sent to workers ({obstacle}), so it is played in this process.",
        stacklevel=2,
    )
    return None


def _with_packages(name: str) -> list[str]:
    return [name.rsplit(".", depth)[0] for depth in range(name.count(".") + 1)]
